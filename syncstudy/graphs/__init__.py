"""Graphs as arrays, their metrics, and the families that designs are compared with."""
