"""Ratios measured in one run, with the answers checked. Run them with `make bench`."""
