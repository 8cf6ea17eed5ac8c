"""Designing a graph: the optimisation models, thresholding and refinement."""
