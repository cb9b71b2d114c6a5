"""A campaign: its traces, and the scale factors that a cloud, stripes or an IDA give them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from fragilis.campaigns.design import DEFAULT_MAX_SCALE, Design
from fragilis.campaigns.ida import Limit, Tracer, common_levels, first_crossing
from fragilis.campaigns.intensities import Intensities
from fragilis.campaigns.runner import Runner, Trace, rounded
from fragilis.campaigns.sampling import Samples
from fragilis.engines.dispatch import engine_of
from fragilis.engines.interface import Engine
from fragilis.engines.runs import Run, Settings
from fragilis.inputs.errors import InputError, counted, listing, warn
from fragilis.measures.registry import Measure
from fragilis.motions.record import MotionSource
from fragilis.structures.models import Model

MAX_RUNS = 5_000_000
MAX_FACTOR = 1e6


@dataclass
class Campaign:
    """The runs of one model under a set of motions: which scale factors each gets, and what came of them."""

    design: Design
    model: Model
    settings: Settings
    intensities: Intensities
    scaling: Measure | None
    """What stripes and IDA scale by."""
    limits: Mapping[str, Limit]
    samples: Samples | None = None
    with_nominal: bool = True
    common_levels: dict[str, np.ndarray] = field(default_factory=dict)
    """For an adaptive IDA once it has run: where each limit state's curves are read."""

    def hashed(self) -> list[object]:
        """For the cache: its fields, and the runs that have been made."""
        return [*(getattr(self, item.name) for item in fields(self)), self.traces]

    @property
    def motions(self) -> Sequence[MotionSource]:
        return self.intensities.motions

    @property
    def engine(self) -> Engine:
        return engine_of(self.settings)

    @cached_property
    def traces(self) -> list[Trace]:
        per_motion = 1 if self.samples is None or self.samples.paired else self.samples.count
        if (size := len(self.motions) * per_motion * len(self.design.levels or [1])) > MAX_RUNS:
            raise InputError(f"{size:,} runs are past the limit of {MAX_RUNS:,}; use fewer motions, samples or levels")
        nominal = [0] if self.samples is None or self.with_nominal else []
        return [
            Trace(motion, sample)
            for motion in range(len(self.motions))
            for sample in nominal + (self.samples.for_motion(motion) if self.samples else [])
        ]

    def make_run(self, trace: Trace, scale: float) -> Run:
        model = self.samples.model(trace.sample) if self.samples else self.model
        return Run(model, self.motions[trace.motion], scale, self.settings)

    @cached_property
    def fixed(self) -> list[dict[float, float]]:
        """For each motion, its scale factors with the level of each. An adaptive IDA has none fixed."""
        if self.scaling is None:
            return [{rounded(motion.scale or 1.0): math.nan} for motion in self.motions]
        own_stripes = self.design.kind == "stripes" and any(motion.stripe > 0 for motion in self.motions)
        if own_stripes:
            return self._own_stripes(self.scaling)
        if not self.design.levels:
            raise InputError("stripes need campaign.levels, or a manifest with a column `stripe`")
        return [self._scaled(index, self.scaling, sorted(self.design.levels)) for index in range(len(self.motions))]

    def _scaled(self, index: int, measure: Measure, levels: Sequence[float]) -> dict[float, float]:
        scales = self.intensities.scales_for(index, measure, np.array(levels))
        if not scales.max() < MAX_FACTOR:
            raise InputError(f"{self.motions[index].name}: its {measure.name} is too near zero to scale; remove it")
        cap = self.design.max_scale or math.inf
        if scales.max() > cap:
            warn(f"levels that need a scale factor above max_scale = {cap:g} were not run")
        return {rounded(scale): level for scale, level in zip(scales.tolist(), levels, strict=True) if scale <= cap}

    def _own_stripes(self, measure: Measure) -> list[dict[float, float]]:
        levels = self.design.levels
        for motion in self.motions:
            if not motion.stripe > 0 or (levels and motion.stripe not in levels):
                raise InputError(f"{motion.name}: its stripe in the manifest is empty or not among campaign.levels")
        fixed = [
            {rounded(motion.scale): motion.stripe} if motion.scale else self._scaled(index, measure, [motion.stripe])
            for index, motion in enumerate(self.motions)
        ]
        off = [
            motion.name
            for index, motion in enumerate(self.motions)
            if motion.scale and abs(self.level_of(index, motion.scale) / motion.stripe - 1) > 0.1
        ]
        if off:
            warn(
                f"at the manifest's scale, the {measure.name} of {counted(len(off), 'motion')} is more than 10 % off "
                f"its stripe: {listing(off)}. Least squares uses the stripes, every other fit the true values"
            )
        return fixed

    def level_of(self, motion: int, scale: float) -> float:
        assert self.scaling is not None
        values = self.intensities.at(np.array([motion]), np.array([scale]))
        return float(values[0, self.intensities.measures.index(self.scaling)])

    @cached_property
    def tracer(self) -> Tracer:
        assert self.scaling is not None
        ratio = (1 + self.design.tolerance) ** (1 / self.scaling.degree)
        cap = self.design.max_scale or DEFAULT_MAX_SCALE
        return Tracer(list(self.limits.values()), ratio, cap, self.design.max_runs)

    @property
    def expected_runs(self) -> int:
        """How many runs the campaign needs: exact, unless it is adaptive."""
        if self.design.adaptive:
            return len(self.traces) * min(4 + 4 * len(self.limits), self.design.max_runs)
        return sum(len(self.fixed[trace.motion]) for trace in self.traces)

    def run(self, runner: Runner) -> None:
        if not self.design.adaptive:
            runner.complete(
                "Runs", self.traces, self.make_run, lambda t: list(self.fixed[t.motion]), self.expected_runs
            )
            return
        tracer = self.tracer
        likely = tracer.likely if self.engine.looks_ahead else None
        runner.complete("Tracing", self.traces, self.make_run, tracer.wanted, self.expected_runs, likely)
        if runner.missing:
            return
        assert self.scaling is not None
        motions = np.array([trace.motion for trace in self.traces])
        for name, limit in self.limits.items():
            scales = np.array([first_crossing(trace, limit).estimate for trace in self.traces])
            capacities = self.intensities.at(motions, scales)[:, self.intensities.measures.index(self.scaling)]
            if (capacities > 0).any():
                self.common_levels[name] = common_levels(capacities[capacities > 0])
        if self.common_levels:
            levels = np.concatenate(list(self.common_levels.values()))
            ends = np.array([levels.min(), levels.max()])
            spans = [self.intensities.scales_for(index, self.scaling, ends) for index in range(len(self.motions))]
            runner.complete(
                "Filling", self.traces, self.make_run, lambda t: tracer.covering(t, *spans[t.motion]), 2 * len(motions)
            )
