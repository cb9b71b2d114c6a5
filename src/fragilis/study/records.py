"""A study's motions: those that `[records]` names, or those selected for its site."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fragilis.engines.modes import Modes
from fragilis.inputs.errors import InputError
from fragilis.measures.registry import parse_measure
from fragilis.motions.sources import Gathered
from fragilis.study.file import Study

if TYPE_CHECKING:
    from fragilis.hazard.selection.selecting import Selection


@dataclass(frozen=True)
class Shaking:
    """The motions, with what follows from them."""

    gathered: Gathered
    directions: str
    period: float
    """T1 in the directions that are shaken."""
    study: Study
    """With what a site file settles: the stripes' measure, and the hazard."""
    selection: "Selection | None" = None

    @property
    def combine(self) -> str:
        """For pairs, the component of the measures whose names state none; empty for single components."""
        return self.gathered.combine if self.gathered.motions[0].paired else ""


def _directions(study: Study, modes: Modes, paired: bool) -> tuple[str, float]:
    directions = "xy" if paired else study.records.direction
    return directions, study.measures.period or float(np.mean(modes.main_periods(directions)))


def study_shaking(path: Path, study: Study, modes: Modes, takes_pairs: bool, jobs: int) -> Shaking:
    if not study.records.selection:
        gathered = study.records.gather(path.parent, takes_pairs)
        return Shaking(gathered, *_directions(study, modes, gathered.motions[0].paired), study)
    from fragilis.hazard.selection.manifests import selected_motions
    from fragilis.hazard.selection.selecting import read_pool, select
    from fragilis.hazard.selection.site import load_site

    where, vertical = path.parent / study.records.selection, study.records.components == 3
    if study.campaign.kind == "ida" or study.campaign.levels or study.campaign.max_scale:
        raise InputError(f"{path}: a selection sets the stripes; remove campaign.kind, levels and max_scale")
    site = load_site(where)
    pool = read_pool(where, site, jobs, takes_pairs, vertical)
    directions, period = _directions(study, modes, pool.paired and takes_pairs)
    selection = select(where, site, pool, period, vertical)
    description = f"selected by {study.records.selection}. {selection.statement}"
    description += " The first component of each pair shakes the model." * (pool.paired and not takes_pairs)
    gathered = Gathered(
        selected_motions(selection, takes_pairs, vertical),
        description.rstrip("."),
        selection.component if pool.paired else "geomean",
        synthetic=bool(site.candidates.suite),
    )
    study = _settled(path, study, selection, period, gathered.motions[0].paired)
    return Shaking(gathered, directions, period, study, selection)


def _settled(path: Path, study: Study, selection: "Selection", period: float, paired: bool) -> Study:
    """The study as stripes in the site's measure, under the site's hazard unless it has its own."""
    design, measure, hazard = study.campaign, selection.grid.measure, selection.site.hazard
    if "measure" in design.model_fields_set and parse_measure(design.measure, period).name != measure.name:
        raise InputError(f"{path}: the records are selected for {measure.name}; remove campaign.measure")
    kind = design.kind if "kind" in design.model_fields_set else "stripes"
    changes: dict[str, object] = {"campaign": design.model_copy(update={"kind": kind, "measure": measure.name})}
    changes["measures"] = study.measures.model_copy(update={"names": [*study.measures.names, measure.name]})
    if hazard and not study.hazard:
        file = hazard.file and str((selection.path.parent / hazard.file).absolute())
        # The selection has checked that its hazard is of its own component.
        name = f"{measure.name}:{selection.component}" if paired else measure.name
        changes["hazard"] = hazard.model_copy(update={"file": file, "measure": name})
    return study.model_copy(update=changes)
