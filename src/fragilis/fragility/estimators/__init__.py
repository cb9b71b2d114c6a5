"""The estimators, a module each. Importing them registers them."""

from fragilis.fragility.estimators import capacities, likelihood, local, ordered, regression

__all__ = ["capacities", "likelihood", "local", "ordered", "regression"]
