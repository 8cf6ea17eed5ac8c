"""Model (19) with one more constraint: no link may be stronger than CAP."""

import pyomo.environ as pyo

CAP = 4.0


def customise(model):
    model.cap = pyo.Constraint(model.pairs, rule=lambda model, i, j: model.W[i, j] <= CAP)
