"""Intensity measures, in one registry. Importing the definitions registers them."""

from fragilis.measures import history, spectral

__all__ = ["history", "spectral"]
