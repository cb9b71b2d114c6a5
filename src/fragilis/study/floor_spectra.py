"""`floor_spectra.csv`: the spectra of the floors' motions over a campaign's runs, level by level."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from fragilis.campaigns.ida import first_crossing
from fragilis.campaigns.runner import Runner, Trace, rounded
from fragilis.demands.broadening import broaden
from fragilis.demands.equipment import Watch
from fragilis.inputs.errors import counted, warn
from fragilis.inputs.units import GRAVITY
from fragilis.motions.oscillator import spectrum
from fragilis.study.preparation import Prepared

GROUND_RUNS = 300
"""The ground's spectrum is the median of at most this many of a level's runs."""
Points = list[tuple[Trace, float]]
"""Runs, by their trace and scale."""


def _ida_levels(prepared: Prepared, traces: list[Trace]) -> list[float]:
    """The median capacity of each limit state, to two digits."""
    campaign, levels = prepared.campaign, set()
    for state in prepared.states:
        found = [(trace.motion, first_crossing(trace, campaign.limits[state.name]).estimate) for trace in traces]
        if capacities := [campaign.level_of(motion, scale) for motion, scale in found if scale > 0]:
            levels.add(float(f"{np.median(capacities):.2g}"))
    return sorted(levels)


def runs_by_level(prepared: Prepared, runner: Runner) -> dict[float, Points]:
    """The runs of each level. A cloud has one, which is 0; an adaptive IDA has none, so they are made here."""
    campaign, groups = prepared.campaign, defaultdict(list)
    if (asked := prepared.study.floor_spectra) is None:
        return {}
    traces = [trace for trace in campaign.traces if trace.sample or campaign.samples is None]
    fixed = [] if campaign.design.adaptive else campaign.fixed
    if campaign.design.adaptive and campaign.scaling:
        levels = asked.levels or _ida_levels(prepared, traces)
        for motion in range(len(campaign.motions)):
            scales = campaign.intensities.scales_for(motion, campaign.scaling, np.array(levels)).tolist()
            pairs = zip(map(rounded, scales), levels, strict=True)
            fixed.append({scale: level for scale, level in pairs if scale <= campaign.tracer.max_scale})
        traces = [Trace(trace.motion, trace.sample) for trace in traces]
        count = len(traces) * len(levels)
        runner.complete("Floor spectra", traces, campaign.make_run, lambda trace: list(fixed[trace.motion]), count)
    for trace in traces:
        for scale, level in fixed[trace.motion].items():
            groups[level if level > 0 else 0.0].append((trace, scale))
    return dict(sorted(groups.items()))


class _Ground:
    """The records' own spectra, at the frequencies of the floors'."""

    def __init__(self, prepared: Prepared) -> None:
        self.campaign, self.known = prepared.campaign, dict[tuple[str, float], np.ndarray]()

    def median(self, watch: Watch, points: Points) -> np.ndarray:
        """In g, by direction and frequency."""
        periods, spectra = 1 / np.array(watch.frequencies), []
        for trace, scale in points[:: 1 + (len(points) - 1) // GROUND_RUNS]:
            source = self.campaign.motions[trace.motion]
            if (key := (source.fingerprint, watch.damping)) not in self.known:
                records = source.load().records
                self.known[key] = np.array([spectrum(own, periods, watch.damping) for own in records])
            spectra.append(scale * self.known[key])
        return np.asarray(np.median(spectra, axis=0)) / GRAVITY


def _spectra(prepared: Prepared, groups: dict[float, Points]) -> Iterator[pd.DataFrame]:
    campaign, demands, asked, ground = (
        prepared.campaign,
        prepared.demands,
        prepared.study.floor_spectra,
        _Ground(prepared),
    )
    assert asked is not None
    for watch, (level, points) in product((own for own in campaign.settings.watches if not own.name), groups.items()):
        sound = [(trace, scale) for trace, scale in points if trace.points[scale].status == "ok"]
        if not sound:
            continue
        frequencies, under = np.array(watch.frequencies), ground.median(watch, sound)
        for place, direction in enumerate(campaign.settings.all_directions):
            first = demands.index[watch.ordinates(direction)[0].name]
            own = slice(first, first + frequencies.size)
            spectra = [demands.values_of(trace.points[scale].demands)[own] for trace, scale in sound]
            median, upper = np.quantile(spectra, [0.5, 0.84], axis=0)
            yield pd.DataFrame(
                {
                    "floor": watch.floor,
                    "direction": direction,
                    "damping": watch.damping,
                    "level": level or np.nan,
                    "frequency [Hz]": frequencies,
                    "median [g]": median,
                    "p84 [g]": upper,
                    "broadened [g]": broaden(frequencies, median, asked.broadening),
                    "broadened_p84 [g]": broaden(frequencies, upper, asked.broadening),
                    "ground [g]": under[place],
                    "measure": campaign.scaling.name if campaign.scaling else "",
                    "runs": len(sound),
                    "left_out": len(points) - len(sound),
                }
            )


def floor_spectra_tables(prepared: Prepared, groups: dict[float, Points]) -> dict[str, pd.DataFrame]:
    """The table, if any run reached its end. Those that did not are left out, as their spectra are cut short."""
    lost = {
        level: sum(trace.points[scale].status != "ok" for trace, scale in points) / len(points)
        for level, points in groups.items()
    }
    if biased := [level for level, share in lost.items() if share > 0.1]:
        where = f" at {counted(len(biased), 'level')}, from {biased[0]:g}" if biased[0] else ""
        warn(
            f"the floor spectra{where} leave out up to {max(lost.values()):.0%} of the runs, which collapsed or "
            "failed; they are those of the structures that stood"
        )
    parts = list(_spectra(prepared, groups)) if groups else []
    if not parts:
        return {}
    table = pd.concat(parts).sort_values(["floor", "direction", "damping"], kind="stable", ignore_index=True)
    return {"floor_spectra": table}
