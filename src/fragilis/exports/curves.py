"""Choosing the curves to export, and checking them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from fragilis.fragility.curves import Curve, Mixture, curve_of
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.units import conversion
from fragilis.measures.identity import Identity
from fragilis.reports.cautions import warnings_of
from fragilis.results.results import Results, answer_of

TAIL = 1e-4
"""Curves must be in order from this probability on the first to its complement on the last."""
FAR_TAILS = (1e-12, 1 - 1e-7)
"""The exported range. Weak shaking is so frequent that even a probability of 1e-4 there would add much to the risk."""
DISCRETE_LEVELS = 250
NO_CROSSING, SLIGHT_CROSSING = 1e-6, 0.01
"""Gaps in probability between curves that are out of order."""


@dataclass(frozen=True)
class Export:
    """Curves in the target's unit, mildest limit state first."""

    name: str
    measure: str
    spelling: str
    unit: str
    factor: float
    curves: dict[str, Curve]
    results: Results
    discrete: bool = False
    """Whether the user asked for tabulated curves."""

    def span(self, tails: tuple[float, float] = FAR_TAILS) -> tuple[float, float]:
        ends = [curve.intensity(tails) for curve in self.curves.values()]
        return float(np.min(ends)), float(np.max(ends))

    def overshoots(self, tails: tuple[float, float]) -> np.ndarray:
        """For each two neighbouring curves, by how much the more severe one's probability passes the other's."""
        chances = [curve.probability(np.geomspace(*self.span(tails), 2000)) for curve in self.curves.values()]
        return np.diff(chances, axis=0).max(axis=1)

    @property
    def lognormal(self) -> bool:
        """Whether medians and βs describe the curves: none is a collapse mixture, and none crosses another."""
        mixed = any(isinstance(curve, Mixture) for curve in self.curves.values())
        return not mixed and not (self.overshoots(FAR_TAILS) > NO_CROSSING).any()

    def tabulated(self) -> tuple[np.ndarray, np.ndarray]:
        """Levels, and each curve's probabilities there. A limit state is at least as likely as a more severe one.

        The levels follow each curve's own rise, and go far down its tail, from which much of a mixture's risk comes.
        """
        low, high = special.ndtri(FAR_TAILS)
        shares = special.ndtr(np.linspace(low, high, DISCRETE_LEVELS))
        own = np.concatenate([curve.intensity(shares) for curve in self.curves.values()])
        levels = np.unique([float(f"{level:.7g}") for level in (*own, *np.geomspace(own.min(), own.max(), 50))])
        chances = np.array([curve.probability(levels) for curve in self.curves.values()])
        return levels, np.maximum.accumulate(chances[::-1])[::-1]


Speller = Callable[[Identity], tuple[str, str] | None]


def prepare_export(
    results: Results, to: str, spell: Speller, measure: str | None, method: str | None, states: Sequence[str]
) -> Export:
    """Take the answer's curves, convert them to the tool's unit, and check their order."""
    t1 = results.facts.named_periods
    known = [name for name in dict.fromkeys(results.fragility["measure"]) if spell(Identity.of(name, t1))]
    answer = answer_of(results, measure, method, states)
    if any(state.depends_on_levels or not state.curve for state in answer.states):
        raise InputError("; ".join(warnings_of(answer)))
    measure = answer.measure
    rows = [state.row for state in answer.states]
    found = spell(Identity.of(str(measure), t1))
    if found is None:
        cure = "add PGA or Sa(T1) to the study's measures, and run it again"
        if results.facts.kind == "table":
            cure = "head its column with its name, period and unit, as in `Sa(0.8) [g]`, and fit the table again"
        cure = f"choose with --measure: {listing(known, 20)}" if known else cure
        raise InputError(f"{to} does not know the measure {measure}; {cure}")
    if found[0] == "AvgSA":
        warn(f"OpenQuake takes the periods of AvgSA from its job file: set them to those of {measure}")
    for warning in warnings_of(answer):
        warn(warning)
    factor = conversion(rows[0]["unit"], found[1].replace("mps", "m/s"), str(measure))
    rows.sort(key=lambda row: row["median"])
    curves = {row["limit_state"]: curve_of(row, factor) for row in rows}
    export = Export(results.facts.name, str(measure), *found, factor, curves, results)
    demands = {state.name: state.demand for state in results.facts.limit_states}
    _check_crossing(export, to, demands, any(row["method"] == "local" for row in rows))
    return export


def _check_crossing(export: Export, to: str, demands: Mapping[str, str], local: bool) -> None:
    """Local fits each have a β of their own, so they cross somewhere. The tabulated curves put that right.

    It is sound where the more severe state implies the milder: on one demand, or as collapse, which has none.
    """
    gaps = export.overshoots((TAIL, 1 - TAIL))
    for (mild, severe), gap in zip(pairwise(export.curves), gaps, strict=True):
        implied = severe not in demands or demands.get(mild) == demands[severe]
        if local and implied and gap > SLIGHT_CROSSING:
            warn(
                f"the curves of '{mild}' and '{severe}' cross by up to {gap:.0%}; the export makes '{mild}' at least "
                f"as likely as '{severe}'. More runs, or --method shared-beta, would avoid that"
            )
        elif gap > (SLIGHT_CROSSING if local else NO_CROSSING):
            raise InputError(
                f"the curves of '{mild}' and '{severe}' cross inside the exported range; {to} "
                "would give a negative probability. For limit states "
                "on one demand, set [fit] shared_beta = true (or fit with --shared-beta), rerun, and export with "
                "--method shared-beta; otherwise export them apart with --limit-state"
            )
