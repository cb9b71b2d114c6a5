"""Incremental dynamic analysis (Vamvatsikos and Cornell 2002): finding and reading a trace's crossings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fragilis.campaigns.runner import FAILED, Trace
from fragilis.engines.runs import Outcome

MIN_SCALE = 1e-6
MAX_FAILURES = 3
"""Failed runs in one bracket, or in a row at the top, before the search there is given up."""
SMALLEST_FILLED_GAP = 1.06
COVER_STEP = 1.8


@dataclass(frozen=True)
class Limit:
    """A limit state or the collapse limit, as a campaign watches it."""

    parts: Mapping[str, float]
    """Its demands, each with its threshold. It is reached when any is passed."""
    is_collapse: bool = False
    unconverged: str = "unknown"
    """Or "collapse", if a run that does not converge reaches every limit."""

    @property
    def threshold(self) -> float:
        """The value of `peak` past which the limit is reached."""
        return next(iter(self.parts.values())) if len(self.parts) == 1 else 1.0

    def times(self, factor: float) -> "Limit":
        """The same limit with each threshold multiplied by this."""
        return replace(self, parts={name: factor * threshold for name, threshold in self.parts.items()})

    def peak(self, outcome: Outcome) -> float:
        """Its demand up to where the run ended; for several, the largest ratio of a demand to its threshold."""
        if outcome.demands is None:
            return math.nan
        if len(self.parts) == 1:
            return outcome.demands[next(iter(self.parts))]
        return float(np.fmax.reduce([outcome.demands[name] / threshold for name, threshold in self.parts.items()]))

    def demand(self, outcome: Outcome) -> float:
        """The `peak` of a run that reached its end."""
        return self.peak(outcome) if outcome.status == "ok" else math.nan

    def reached(self, outcome: Outcome) -> bool | None:
        """Whether a run reached the limit.

        None if the run cannot tell. An unconverged run tells only if it had passed the threshold by then.
        """
        if outcome.status == "collapsed" or (outcome.status, self.unconverged) == ("unconverged", "collapse"):
            return True
        passed = bool(self.peak(outcome) > self.threshold)
        return passed if passed or outcome.status == "ok" else None


@dataclass(frozen=True)
class Crossing:
    """Scale factors round the first crossing: `lower` is 0 if no run stayed below, `upper` infinite if none crossed."""

    lower: float
    upper: float
    estimate: float
    """The capacity's scale factor, or for a censored trace the highest that it survived."""
    interpolated: bool = False
    """False where the run above gave no demand, as after a collapse: the estimate is then only the bracket's middle."""

    @property
    def censored(self) -> bool:
        return math.isinf(self.upper)


def first_crossing(trace: Trace, limit: Limit) -> Crossing:
    """Where a trace first reaches a limit, interpolated in log-log between the runs on either side."""
    verdicts = {scale: limit.reached(outcome) for scale, outcome in trace.points.items()}
    upper = min((scale for scale, reached in verdicts.items() if reached), default=math.inf)
    lower = max((scale for scale, reached in verdicts.items() if reached is False and scale < upper), default=0.0)
    if math.isinf(upper):
        return Crossing(lower, upper, lower or math.nan)
    above = limit.demand(trace.points[upper])
    if lower == 0:  # along the line from the origin
        return Crossing(lower, upper, upper * (limit.threshold / above if above > 0 else 0.5), above > 0)
    below = limit.demand(trace.points[lower])
    share = math.log(limit.threshold / below) / math.log(above / below) if above > below > 0 else 0.5
    return Crossing(lower, upper, lower * (upper / lower) ** share, above > below > 0)


def crossings_by_threshold(traces: Sequence[Trace], limit: Limit, factors: np.ndarray) -> np.ndarray:
    """The fields of each trace's `Crossing` with the threshold times each factor, (field, trace, factor)."""
    limits = [limit.times(factor) for factor in factors]
    crossings = [first_crossing(trace, one) for trace in traces for one in limits]
    fields = np.array([(found.lower, found.upper, found.estimate, found.interpolated) for found in crossings])
    return fields.T.reshape(4, len(traces), len(limits))


@dataclass(frozen=True)
class Tracer:
    """Chooses the scale factors of an adaptive IDA.

    Hunt upward, close each bracket, and fill the gaps in which an earlier crossing could hide.
    """

    limits: Sequence[Limit]
    ratio: float
    """A bracket is closed when its scale factors are within this ratio."""
    max_scale: float
    max_runs: int

    def wanted(self, trace: Trace) -> list[float]:
        """The scale factors to run next for this trace; none once all its crossings are bracketed."""
        if not trace.points:
            return [min(1.0, self.max_scale)]
        crossings = [(limit, first_crossing(trace, limit)) for limit in self.limits]
        scales = self._hunt(trace, [(limit, crossing) for limit, crossing in crossings if crossing.censored])
        for limit, crossing in crossings:
            scales += self._bracket(trace, limit, crossing) or self._fill(trace, limit, crossing)
        return self._allowed(trace, scales)

    def likely(self, trace: Trace) -> list[float]:
        """The hunt's next steps, should it keep doubling."""
        top = max(self.wanted(trace), default=0.0)
        if top < max(trace.points, default=0.0):
            return []
        return [top * factor for factor in (2, 4) if 0 < top * factor < self.max_scale]

    def covering(self, trace: Trace, low: float, high: float) -> list[float]:
        """The scale factors still to run so that this trace spans `low` to `high`, to be read at common levels."""
        if scales := self.wanted(trace):
            return scales
        known = sorted(trace.points)
        sound = [scale for scale in known if trace.points[scale].status == "ok"]
        if not sound:
            return []
        collapsed = any(outcome.status == "collapsed" for outcome in trace.points.values())
        if not collapsed and sound[-1] < high and len(known) - known.index(sound[-1]) <= MAX_FAILURES:
            scales.append(min(known[-1] * COVER_STEP, self.max_scale))
        if sound[0] > low and known.index(sound[0]) < MAX_FAILURES:
            scales.append(known[0] / COVER_STEP**2)
        gaps = [(a, b) for a, b in pairwise(known) if b > low and a < high and b / a > COVER_STEP**2 * 1.01]
        return self._allowed(trace, scales + [math.sqrt(a * b) for a, b in gaps])

    def _allowed(self, trace: Trace, scales: list[float]) -> list[float]:
        chosen: list[float] = []
        for scale in scales:
            fresh = all(abs(math.log(scale / other)) > 1e-6 for other in (*trace.points, *chosen))
            if fresh and scale >= MIN_SCALE:
                chosen.append(scale)
        return chosen[: max(0, self.max_runs - len(trace.points))]

    def _hunt(self, trace: Trace, uncrossed: list[tuple[Limit, Crossing]]) -> list[float]:
        top = max(trace.points)
        factors = []
        for limit, crossing in uncrossed:
            if sum(scale > crossing.lower for scale in trace.points) >= MAX_FAILURES:
                continue
            if crossing.lower == 0:  # nothing has worked yet: a weaker shaking might
                return [min(trace.points) / 3]
            demand = limit.demand(trace.points[top])
            # Aim where a proportional response would just cross; after a failed run, only a little higher.
            factors.append(1.25 if math.isnan(demand) else limit.threshold / max(demand, 1e-300) * self.ratio**0.5)
        return [min(top * min(max(min(factors), 1.15), 2.0), self.max_scale)] if factors else []

    def _bracket(self, trace: Trace, limit: Limit, crossing: Crossing) -> list[float]:
        lower, upper, guess = crossing.lower, crossing.upper, crossing.estimate
        failed = sorted(scale for scale in trace.points if lower < scale < upper)
        if crossing.censored:
            return []
        if upper <= lower * self.ratio or len(failed) >= MAX_FAILURES:
            return []
        if lower == 0:
            return [min(max(guess / self.ratio**0.5, upper / 100), 0.85 * min([upper, *failed]))]
        if failed:
            a, b = max(pairwise([lower, *failed, upper]), key=lambda gap: gap[1] / gap[0])
            return [math.sqrt(a * b)]
        reach = self.ratio**0.99
        # A run right beside an end means that the last attempt to close there missed: halve instead.
        if any(lower / self.ratio < scale < lower or upper < scale < upper * self.ratio for scale in trace.points):
            guess = math.sqrt(lower * upper)
        if upper / lower < reach**2:
            return [min(max(guess, upper / reach), lower * reach)]
        return [min(max(guess, lower * reach), upper / reach)]

    def _fill(self, trace: Trace, limit: Limit, crossing: Crossing) -> list[float]:
        """Halve each gap in which a demand that rose and fell in proportion to the scale would touch the threshold."""
        below = sorted(scale for scale in trace.points if scale <= crossing.lower)
        return [
            math.sqrt(a * b)
            for a, b in pairwise(below)
            if b / a > SMALLEST_FILLED_GAP
            and limit.demand(trace.points[a]) * limit.demand(trace.points[b]) * b / a > limit.threshold**2
        ]


def common_levels(capacities: np.ndarray, count: int = 20) -> np.ndarray:
    """Levels at which to read every trace, spanning the capacities found with a margin on both sides."""
    return np.geomspace(np.nanmin(capacities) / 2, np.nanmax(capacities) * 1.25, count)


def read_trace(trace: Trace, limit: Limit, scales: np.ndarray, collapse: Limit | None) -> tuple[np.ndarray, list[str]]:
    """The limit's demand and a status at each scale, between the runs in log-log. Past the runs, the status is empty.

    Above the last sound run of a trace that stopped converging, the demand is the largest that it had reached by then.
    """
    end = first_crossing(trace, collapse or replace(limit, parts={next(iter(limit.parts)): math.inf}))
    peaks = sorted(
        (scale, max(limit.peak(outcome), 1e-300), outcome.status == "ok")
        for scale, outcome in trace.points.items()
        if outcome.demands is not None and scale < end.upper
    )
    demands = np.full(scales.size, np.nan)
    if known := [(scale, peak) for scale, peak, sound in peaks if sound]:
        x, y = np.log(known).T
        demands = np.exp(np.interp(np.log(scales), x, y, left=np.nan, right=np.nan if end.censored else y[-1]))
    fallen = np.zeros(scales.size, bool) if end.censored else scales >= end.estimate
    top = trace.points[max(trace.points)].status
    statuses = np.where(fallen, "collapsed", np.where(np.isnan(demands), top if top in FAILED else "", "ok"))
    if top == "unconverged" and peaks:
        reached = np.append(np.nan, np.fmax.accumulate([peak for _, peak, _ in peaks]))
        demands = np.where(
            statuses == top, reached[np.searchsorted([row[0] for row in peaks], scales, "right")], demands
        )
    return np.where(fallen, np.nan, demands), statuses.tolist()
