"""A study's results: in memory, and as the tables of a results folder."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from fragilis.fragility.curves import Curve, Surface, curve_of
from fragilis.fragility.lookup import curve_row, first_with, level_free, level_trouble, matching_rows
from fragilis.fragility.ranking import Key
from fragilis.hazard.curves import Hazard
from fragilis.inputs.errors import InputError, suggestion, warn
from fragilis.inputs.tables import bare_key
from fragilis.results.facts import Facts
from fragilis.risk.assessment import Fitted, Risk, fitted_risk


@dataclass(repr=False)
class Results:
    """What `run_study`, `fit_table` and `load_results` return.

    Attributes
    ----------
    tables
        Data frames by name. Each is also a CSV file of that name, with units in its headers.
    warnings
        Sentences to read before quoting any number.
    folder
        Where the files are; None if none were written.
    computed, reused
        How many runs this call made, and how many it found in the store.
    facts
        How the results were made: `name`, `kind`, `period` (T1 in s), `synthetic`, `limit_states` and `version`.
    resamples
        By limit state, method and measure: the bootstrap's medians and βs as two rows, then any mixture's parts.

    Examples
    --------
    >>> import fragilis, pandas
    >>> stripes = pandas.DataFrame({"PGA [g]": [0.2, 0.4, 0.8], "runs": 40, "collapse": [4, 20, 36]})
    >>> results = fragilis.fit_table(stripes, failures="collapse", trials="runs")
    >>> results.best[["method", "measure"]].values.tolist()
    [['likelihood', 'PGA']]
    """

    tables: dict[str, pd.DataFrame]
    warnings: list[str]
    folder: Path | None = None
    computed: int = 0
    reused: int = 0
    facts: Facts = field(default_factory=Facts)
    resamples: dict[Key, np.ndarray] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"Results({', '.join(self.tables)}; {len(self.warnings)} warnings)"

    @property
    def demands(self) -> pd.DataFrame:
        """A row per run: its record, scale, status, measures and demands."""
        return self._table("demands")

    @property
    def fragility(self) -> pd.DataFrame:
        """A row per limit state, method and measure: the curve, its intervals and its scores."""
        return self._table("fragility")

    @property
    def vector_fragility(self) -> pd.DataFrame:
        """A row per limit state, method and pair of measures."""
        return self._table("vector_fragility")

    @property
    def capacities(self) -> pd.DataFrame:
        """For an IDA, a row per trace and limit state."""
        return self._table("capacities")

    @property
    def best(self) -> pd.DataFrame:
        """For each limit state that has a curve, the best-ranked row of its leading method.

        A curve that depends on the levels chosen for stripes or an IDA is never among them.
        """
        ranked = level_free(self.fragility[self.fragility["rank"].notna()])
        return ranked.drop_duplicates("limit_state").reset_index(drop=True)

    @property
    def reading(self) -> list[str]:
        """For results of `fit_table`, how the table was understood, in sentences."""
        return list(self.facts.reading)

    def curve(self, limit_state: str, measure: str | None = None, method: str | None = None) -> Curve:
        """The curve of a limit state; by default in the best measure, by the leading method."""
        row = curve_row(self.fragility, limit_state, measure, method)
        if words := level_trouble(row):
            warn(words)
        return curve_of(row)

    def surface(
        self, limit_state: str, first: str | None = None, second: str | None = None, method: str | None = None
    ) -> Surface:
        """The surface of a limit state over two measures.

        By default the first-ranked pair. Its `probability` takes the measures in the order named here.
        """
        rows = matching_rows(matching_rows(self.vector_fragility, "limit_state", limit_state), "method", method)
        for name in filter(None, (first, second)):
            holds = [rows[column].map(bare_key) == bare_key(name) for column in ("measure_1", "measure_2")]
            if not (holds[0] | holds[1]).any():
                raise InputError(f"no pair with '{name}'; {suggestion(name, [*rows['measure_1'], *rows['measure_2']])}")
            rows = rows[holds[0] | holds[1]]
        row = first_with(rows, "c1", f"no surface for {limit_state}")
        slopes = [float(row["c2"]), float(row["c3"])]
        return Surface(
            float(row["c1"]), *(slopes[::-1] if first and bare_key(first) == bare_key(row["measure_2"]) else slopes)
        )

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            raise InputError(f"these results have no table '{name}'; they have {', '.join(self.tables)}")
        return self.tables[name]


def results_risk(results: Results, hazard: Hazard, measure: str | None, method: str | None) -> Risk:
    ratios = {state.name: state.loss_ratio for state in results.facts.limit_states}
    fitted = Fitted(results.fragility, results.resamples, results.facts.named_periods, ratios)
    return fitted_risk(fitted, hazard, measure, method)
