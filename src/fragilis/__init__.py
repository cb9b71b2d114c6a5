"""Seismic fragility curves from parallel OpenSees campaigns. The names in `__all__` are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "1.0.0"

# Loaded on first use, so that importing the package costs nothing.
_HOMES = {
    "fragility.curves": ("Curve", "Surface"),
    "inputs.errors": ("FragilisWarning", "InputError"),
    "motions.record": ("Record",),
    "results.outputs": ("Outputs",),
    "results.folder": ("load_results",),
    "results.results": ("Results",),
    "study.compare": ("compare_estimators",),
    "study.run": ("Plan", "plan_study", "run_study"),
    "tasks.calibrate": ("calibrate_model",),
    "tasks.capacity": ("estimate_capacity",),
    "tasks.decisions": ("assess_risk", "export_results", "safety_factor"),
    "tasks.models": ("model_cyclic", "model_history", "model_modes", "model_pushover"),
    "tasks.records": ("measure_records", "read_records", "simulate_suite"),
    "tasks.tables": ("fit_table",),
}

__all__ = [
    "Curve", "FragilisWarning", "InputError", "Outputs", "Plan", "Record", "Results", "Surface", "assess_risk",
    "calibrate_model", "compare_estimators", "estimate_capacity", "export_results", "fit_table", "load_results",
    "measure_records", "model_cyclic", "model_history", "model_modes", "model_pushover", "plan_study", "read_records",
    "run_study", "safety_factor", "simulate_suite",
]  # fmt: skip

if TYPE_CHECKING:
    from fragilis.fragility.curves import Curve, Surface
    from fragilis.inputs.errors import FragilisWarning, InputError
    from fragilis.motions.record import Record
    from fragilis.results.folder import load_results
    from fragilis.results.outputs import Outputs
    from fragilis.results.results import Results
    from fragilis.study.compare import compare_estimators
    from fragilis.study.run import Plan, plan_study, run_study
    from fragilis.tasks.calibrate import calibrate_model
    from fragilis.tasks.capacity import estimate_capacity
    from fragilis.tasks.decisions import assess_risk, export_results, safety_factor
    from fragilis.tasks.models import model_cyclic, model_history, model_modes, model_pushover
    from fragilis.tasks.records import measure_records, read_records, simulate_suite
    from fragilis.tasks.tables import fit_table


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"fragilis.{module}"), name)
    raise AttributeError(f"module 'fragilis' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
