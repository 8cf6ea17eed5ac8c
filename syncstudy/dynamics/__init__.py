"""The Kuramoto model: simulation, locked states and the coupling that they need."""
