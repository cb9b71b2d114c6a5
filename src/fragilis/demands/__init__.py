"""Demands: what a run watches, and how each history becomes a number. Importing the definitions registers them."""

from fragilis.demands import standard

__all__ = ["standard"]
