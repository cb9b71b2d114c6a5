"""Filling a registry from the modules of a package, so that a new module needs no mention anywhere else."""

import importlib
import pkgutil


def import_modules(package: str) -> None:
    """Import every module of the package, in the order of their names."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")
