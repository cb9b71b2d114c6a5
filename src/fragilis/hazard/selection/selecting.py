"""From a site file to the records of each stripe."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.hazard.curves import Hazard, HazardSource
from fragilis.hazard.files import load_hazard
from fragilis.hazard.selection.candidates import OwnRecords
from fragilis.hazard.selection.components import (
    check_hazard_component,
    describe_component,
    pair_component,
    target_component,
)
from fragilis.hazard.selection.consistency import implied_hazard, stripe_rates
from fragilis.hazard.selection.flatfiles import Flatfile, read_flatfile
from fragilis.hazard.selection.grid import Grid, ordinates, period_grid, period_range
from fragilis.hazard.selection.limits import Limits, excluded, screens
from fragilis.hazard.selection.matching import Match
from fragilis.hazard.selection.models import load_models
from fragilis.hazard.selection.site import Site
from fragilis.hazard.selection.stripes import Target, Targets, spectral_hazard
from fragilis.inputs.errors import InputError, under
from fragilis.inputs.schema import validate
from fragilis.measures.registry import parse_measure
from fragilis.motions.sources import Records

_SOURCE_KEYS = {"files", "manifest", "suite", "set", "units", "dt", "pair", "processing"}


@dataclass(frozen=True)
class Suite:
    """The records of one stripe."""

    target: Target
    match: Match
    rows: np.ndarray
    """Their places in the pool."""
    scales: np.ndarray
    spectra: np.ndarray
    """ln Sa as scaled, by record and period of the grid."""
    allowed: int
    """How many candidates could serve."""
    note: str


@dataclass(frozen=True)
class Selection:
    """A site's records, stripe by stripe from the lowest."""

    path: Path
    site: Site
    grid: Grid
    pool: OwnRecords | Flatfile
    component: str
    suites: list[Suite]
    consistency: pd.DataFrame | None

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate([suite.rows for suite in self.suites])

    @property
    def statement(self) -> str:
        synthetic = " The candidates are synthetic." * bool(self.site.candidates.suite)
        return describe_component(self.site, self.component, self.pool.paired) + synthetic


def read_pool(
    path: Path, site: Site, jobs: int, takes_pairs: bool = True, vertical: bool = False
) -> OwnRecords | Flatfile:
    """The candidates of the site file at `path`, each once; with their `vertical` components if asked."""
    folder = path.parent
    if site.candidates.flatfile:
        return read_flatfile(folder / site.candidates.flatfile)
    keys = site.candidates.model_dump(include=_SOURCE_KEYS, exclude_unset=True) | (
        {"components": 3} if vertical else {}
    )
    if not takes_pairs and keys.get("pair"):
        raise InputError(f"{path}: candidates.pair = true, but the model has one direction; remove it")
    motions = validate(Records.model_validate, keys, path, "candidates").gather(folder, takes_pairs, False).motions
    return OwnRecords(list({motion.fingerprint: motion for motion in reversed(motions)}.values())[::-1], jobs)


def select(path: Path, site: Site, pool: OwnRecords | Flatfile, t1: float | None, vertical: bool = False) -> Selection:
    """Select records as the site file at `path` asks. `t1` is the structure's period."""
    folder = path.parent
    with under(path, "measure"):
        measure = parse_measure(site.measure, t1)
        ordinates(measure)
    with under(path, "periods"):
        grid = period_grid(measure, *period_range(site.periods, t1), pool.periods)
    with under(path, "model"):
        models = load_models(site, folder)
    with under(path, "component"):
        component = target_component(site, models)
        if pool.paired:
            component = pair_component(component)
            check_hazard_component(site, component)
    with under(path, "hazard"):
        hazard = spectral_hazard(site.hazard, measure.name, folder, t1) if site.hazard else None
    maker, targets = Targets(site, folder, grid, models, hazard, t1), []
    for number, stripe in enumerate(site.stripes, 1):
        with under(path, f"stripe {number}"):
            targets.append(maker.of(stripe))
    targets.sort(key=lambda target: target.level)
    if same := [lower.level for lower, upper in pairwise(targets) if upper.level < 1.0001 * lower.level]:
        raise InputError(f"{path}: two stripes are at {same[0]:.4g} g; give each its own level or return_period")
    with under(path):
        suites = _suites(site, grid, pool, component, targets, vertical)
    checks = []
    for number, source in enumerate(site.consistency, 1):
        with under(path, f"consistency {number}"):
            assert hazard is not None
            checks.append(_consistency(source, folder, t1, hazard, suites, pool, component))
    return Selection(
        path, site, grid, pool, component, suites, pd.concat(checks, ignore_index=True) if checks else None
    )


def _suites(
    site: Site, grid: Grid, pool: OwnRecords | Flatfile, component: str, targets: Sequence[Target], vertical: bool
) -> list[Suite]:
    facts = pool.facts
    files = facts.filter(["x", "y", "z"][: 2 + vertical])
    rows = np.flatnonzero(~excluded(facts, site.candidates) & (files != "").all(axis=1) & ~facts["name"].duplicated())
    spectra = pool.spectra(rows, grid.periods, component) if rows.size else np.empty((0, grid.periods.size))
    known = np.isfinite(spectra).all(axis=1)
    if not known.any():
        raise InputError("no candidate is left that has both its files and a spectrum; check the candidates")
    rows, spectra, facts = rows[known], spectra[known], facts.iloc[rows[known]]
    earthquakes = pd.factorize(facts["earthquake"].where(facts["earthquake"] != "", facts["name"]))[0]
    passes = screens(facts, site.candidates, float(grid.periods[-1]))
    limits = Limits(site, grid, spectra, passes, earthquakes, site.candidates.per_earthquake or site.count)
    suites = []
    for target in targets:
        match, note = limits.choose(target)
        scales = limits.scales(target.level)[match.rows]
        scaled = spectra[match.rows] + np.log(scales)[:, None]
        suites.append(Suite(target, match, rows[match.rows], scales, scaled, limits.allowed(target.level).size, note))
    return suites


def _consistency(
    source: HazardSource,
    folder: Path,
    t1: float | None,
    own: Hazard,
    suites: Sequence[Suite],
    pool: OwnRecords | Flatfile,
    component: str,
) -> pd.DataFrame:
    """`own` is the hazard of the conditioning measure."""
    if len(suites) < 3:
        raise InputError("the check needs three or more stripes; add some, or remove it")
    if not (name := source.measure or load_hazard(source, folder, t1).measure):
        raise InputError("its hazard does not name its measure; say which it is with `measure`")
    measure = parse_measure(name, t1)
    values = [
        suite.scales * np.exp(pool.spectra(suite.rows, ordinates(measure), component).mean(axis=1)) for suite in suites
    ]
    if not np.isfinite(values).all():
        raise InputError(f"the flatfile lacks {measure.name} for some of the records; widen `periods` to include it")
    rates = stripe_rates(own, np.array([suite.target.level for suite in suites]))
    return implied_hazard(measure.name, spectral_hazard(source, measure.name, folder, t1), rates, values)
