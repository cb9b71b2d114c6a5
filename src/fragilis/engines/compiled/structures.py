"""Any model as the kernel needs it: its equations, and what decides the length and the end of its runs."""

from dataclasses import dataclass

import numpy as np

from fragilis.demands.catalogue import Catalogue, catalogue_of
from fragilis.engines.assembly import Assembly
from fragilis.engines.compiled import parametric
from fragilis.engines.compiled.equations import Equations
from fragilis.engines.compiled.frames import matrices
from fragilis.engines.compiled.frames.standing import standing_frame
from fragilis.engines.opensees.recent import RecentValues
from fragilis.engines.opensees.strength import collapse_limits
from fragilis.engines.runs import Run
from fragilis.structures.models import Parametric
from fragilis.structures.user import UserModel

_KEPT_ENTRIES = 3_000_000
"""A worker keeps the structures that it has lately run, until their stiffness matrices have about so many entries."""


@dataclass(frozen=True)
class Structure:
    """One model under one set of settings."""

    equations: Equations
    catalogue: Catalogue
    limits: np.ndarray
    """For each gauge, the reading that ends a run."""
    main_period: float
    """The shortest of those along the directions that are shaken."""
    longest_period: float
    has_bouc_wen: bool


_recent: RecentValues[Structure] = RecentValues()


def structure_of(run: Run) -> Structure:
    """A run's structure. An IDA comes back to each many times, so it is made only if this worker has not lately."""
    key = (run.model.fingerprint, repr(run.model.demand_tables), run.settings)
    structure = _recent.get(key)
    if structure is None:
        structure = _make_structure(run)
        capacity = _KEPT_ENTRIES // (structure.equations.stiffness.rows.size + 1000)
        _recent.put(key, structure, max(capacity, 2))
    return structure


def _make_structure(run: Run) -> Structure:
    model = run.model
    settings = run.settings
    directions = settings.all_directions
    if isinstance(model, UserModel):
        frame = standing_frame(model)
        modes = frame.domain.modes
        catalogue = catalogue_of(model, modes.heights, settings.directions, settings.vertical, settings.watches)
        equations = matrices.equations_of(frame, directions, catalogue.gauges)
        has_bouc_wen = frame.domain.bouc_wen
    else:
        assert isinstance(model, Parametric)
        assembly = Assembly(model, parametric.stiffness_at_rest)
        modes = assembly.modes
        catalogue = catalogue_of(model, modes.heights, directions, watches=settings.watches)
        equations = parametric.equations_of(assembly, directions, catalogue.gauges)
        has_bouc_wen = assembly.has_bouc_wen
    limits = collapse_limits(run, catalogue)
    main_period = min(modes.main_periods(directions))
    return Structure(equations, catalogue, limits, main_period, float(modes.periods[0]), has_bouc_wen)
