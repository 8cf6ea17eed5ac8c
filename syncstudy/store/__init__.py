"""The store: a journal of results, and the Zarr tables built from it."""
