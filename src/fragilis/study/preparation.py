"""From a study file to a campaign that is ready to run. Everything that can be checked beforehand is checked here."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fragilis.campaigns.campaign import Campaign
from fragilis.campaigns.design import Design
from fragilis.campaigns.ida import Limit
from fragilis.campaigns.intensities import Intensities
from fragilis.campaigns.sampling import Samples
from fragilis.demands.catalogue import Catalogue, catalogue_of
from fragilis.engines.dispatch import engine_named, with_fine_step
from fragilis.engines.modes import Modes
from fragilis.engines.runs import Settings
from fragilis.fragility.ranking.sweeps import sweep_periods
from fragilis.hazard.curves import Hazard
from fragilis.hazard.files import load_hazard
from fragilis.inputs.errors import InputError, listing, under, warn
from fragilis.measures.periods import Periods
from fragilis.measures.registry import Measure, for_shaking, parse_measure, parse_measures
from fragilis.runtime.calls import desk
from fragilis.runtime.workers import available_cores, isolated
from fragilis.structures.files import load_model
from fragilis.structures.models import Model
from fragilis.structures.paths import find_values, with_values
from fragilis.study.collapse import collapse_limit, collapse_rule
from fragilis.study.equipment import study_watches
from fragilis.study.file import Study, load_study
from fragilis.study.question import Asked, asked_answer
from fragilis.study.records import Shaking, study_shaking
from fragilis.study.states import State
from fragilis.workbench.checks.verdicts import Check, require_passed
from fragilis.workbench.examination import examine, idle_parameters
from fragilis.workbench.inspection import check_vertical

COLLAPSE = "collapse"


@dataclass(frozen=True)
class Prepared:
    """A study with everything read and checked, ready to run."""

    path: Path
    study: Study
    modes: Modes
    periods: dict[str, float]
    """T1, and those of T2, Tx and Ty that the model has."""
    shaking: Shaking
    demands: Catalogue
    states: list[State]
    measures: list[Measure]
    """The campaign's intensities hold these, Sa at the periods of `sweep`, any ground peaks, and last the duration."""
    sweep: np.ndarray
    campaign: Campaign
    hazard: Hazard | None
    jobs: int
    checks: list[Check]
    """Of a user's model."""
    answer: Asked

    @property
    def period(self) -> float:
        return self.periods["T1"]

    @property
    def model_path(self) -> Path:
        return self.path.parent / self.study.model


def prepare(
    path: Path, engine: str | None, jobs: int | None, comparing: bool = False, starting: bool = False
) -> Prepared:
    """Read a study and all that it names, and check it.

    When `comparing`, only the one measure of that comparison is taken. When a campaign is `starting` from nothing,
    a worker gets ready meanwhile.
    """
    if jobs is not None and not 1 <= jobs <= 1024:
        raise InputError(f"--jobs must be from 1 to 1024, but is {jobs}")
    study, jobs = load_study(path), jobs or available_cores()
    design, model_path = study.campaign, path.parent / study.model
    chosen_engine = engine_named(engine or design.engine)
    if refusal := chosen_engine.model_refusal(load_model(model_path)):
        raise InputError(f"{model_path}: {refusal}")
    if starting and jobs > 1 and chosen_engine.warms_slowly:
        desk().start_worker(chosen_engine.warm_up)
    model, modes, checks = examine(model_path, True, design.time_limit)
    require_passed(checks, model_path)
    if study.records.direction not in model.directions:
        raise InputError(f"{path}: records.direction is y, but the model has only x; remove it")
    shaking = study_shaking(path, study, modes, len(model.directions) == 2, jobs)
    study, motions, directions, period = shaking.study, shaking.gathered.motions, shaking.directions, shaking.period
    design, periods = study.campaign, _named_periods(period, model, modes, directions)
    if vertical := study.records.components == 3:
        check_vertical(model, modes, model_path)
    with under(path):
        watches = study_watches(study, modes, directions + "z" * vertical)
        demands = catalogue_of(model, modes.heights, directions, vertical, watches)
        demands.check_names()
    if refusal := chosen_engine.demands_refusal(demands, vertical):
        raise InputError(f"{path}: {refusal}")
    with under(path, "limit_states"):
        states = [State.of(state, demands) for state in study.limit_states]
    with under(path, "campaign.collapse"):
        collapse = collapse_rule(design, model, demands, directions, model_path)
    settings = Settings(chosen_engine.name, directions, design.time_step, collapse, vertical, watches)
    settings = with_fine_step(model, modes, settings)
    with under(path, "campaign.measure"):
        scaling = None if design.kind == "cloud" else scaling_measure(design.measure, periods)
        scaling = scaling and for_shaking(scaling, settings.all_directions)
    with under(path, "measures"):
        names = [study.compare.measure] if comparing else study.measures.names
        if study.answer.measure and not comparing:
            names = [*names, study.answer.measure]
        measures = parse_measures([*names, *([scaling.name] if scaling else [])], periods)
        measures = [for_shaking(item, settings.all_directions) for item in measures]
    with under(path, "uncertainty"):
        samples = Samples(model, study.uncertainty, len(motions)) if study.uncertainty else None
        if samples and model.has_script:
            _check_sampled(model, samples.paths, model_path, design.time_limit)
    hazard = load_hazard(study.hazard, path.parent, periods) if study.hazard else None
    with under(path):
        answer = Asked() if comparing else asked_answer(study, states, hazard, measures, periods, shaking.combine)
    sweep = np.empty(0) if comparing else sweep_periods(period)
    swept = [replace(parse_measure("Sa(T1)", value), name=f"sweep {value:g}") for value in sweep.tolist()]
    further = [*swept, *_ground_peaks(measures, directions), parse_measure("D5-95")]
    intensities = Intensities(motions, [*measures, *further], shaking.gathered.combine, jobs)
    nominal = bool(study.uncertainty and study.uncertainty.nominal and not comparing)
    limits = _limits(states, settings, design.unconverged)
    campaign = Campaign(design, model, settings, intensities, scaling, limits, samples, nominal)
    with under(path, "campaign"):
        if not campaign.expected_runs:
            raise InputError("max_scale leaves no run to make; raise it")
    _check_periods(modes, design, directions, model_path)
    return Prepared(
        path,
        study,
        modes,
        periods,
        shaking,
        demands,
        states,
        measures,
        sweep,
        campaign,
        hazard,
        jobs,
        checks,
        answer,
    )


def _ground_peaks(measures: list[Measure], directions: str) -> list[Measure]:
    """Each horizontal component's PGA, unless the measure PGA is that. Loss tools need it, and it is not ranked."""
    if len(directions) == 2:
        return [replace(parse_measure(f"PGA:{axis}"), name=f"ground_acceleration_{axis}") for axis in directions]
    if any(item.name == "PGA" for item in measures):
        return []
    return [replace(parse_measure("PGA"), name="ground_acceleration")]


def _named_periods(period: float, model: Model, modes: Modes, directions: str) -> dict[str, float]:
    periods = {"T1": period} | {f"T{way}": modes.main_periods(way)[0] for way in model.directions}
    return periods | dict(zip(["T2"], modes.excited_periods(directions)[1:], strict=False))


def _check_sampled(model: Model, paths: list[str], where: Path, time_limit: float) -> None:
    """A variable that the script overwrites, or never uses, would only seem to be sampled."""
    changed = {}
    for path in paths:
        values = {
            place: 1.5 * value or 1.0 for place, value in find_values(model, path).items() if place[0] == "parameters"
        }
        if values:
            changed[path] = with_values(model, values, path)
    if changed and (idle := isolated(where, idle_parameters, model, changed, time_limit=time_limit)):
        warn(f"changing {listing(idle)} changes nothing that {model.script_name} builds, so sampling it has no effect")


def scaling_measure(name: str, periods: Periods) -> Measure:
    measure = parse_measure(name, periods)
    if not measure.degree:
        raise InputError(
            f"{measure.name} does not grow with amplitude, so records cannot be scaled by it; choose another"
        )
    return measure


def _limits(states: list[State], settings: Settings, unconverged: str) -> dict[str, Limit]:
    limits = {state.name: state.limit for state in states}
    if settings.collapse:
        demand, threshold = settings.collapse
        for state in states:
            if state.demand == demand and state.threshold > threshold:
                warn(f"{state.name}: its threshold lies beyond the collapse limit, so its curve is that of collapse")
        name = COLLAPSE
        while name in limits:
            name += " (limit)"
        limits[name] = collapse_limit(settings.collapse)
    return {name: replace(limit, unconverged=unconverged) for name, limit in limits.items()}


def _check_periods(modes: Modes, design: Design, directions: str, where: Path) -> None:
    period = min(modes.main_periods(directions))
    if not 0.01 <= period <= 12:
        warn(f"{where}: T1 = {period:.3g} s is unusual; check the model's masses, stiffnesses and units")
    if design.time_step and design.time_step > period / 20 and period / 20 < 0.02:
        warn(
            f"time_step = {design.time_step:g} s is coarse for T1 = {period:.3g} s; demands may be off by 10 % or more"
        )
