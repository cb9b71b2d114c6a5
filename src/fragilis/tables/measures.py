"""Which columns of a table are fitted as intensity measures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fragilis.fragility.observations import Observations
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header
from fragilis.measures.registry import MAX_MEASURES, find_definition
from fragilis.tables import columns
from fragilis.tables.columns import Holds
from fragilis.tables.layout import LEAST_TRACE_RUNS, LEAST_TRACE_SPAN, Levels, powers_along
from fragilis.tables.predictors import check_plain_values
from fragilis.tables.scaling import Scaling

GROWS_WITH = 0.3
"""The rank correlation above which a column of unknown name is taken to go with another."""
SAME_RANKS = 0.9999
"""The rank correlation above which one column is a function of another."""
FOLLOWS = 0.5
"""The rank correlation with the demand above which a column may be a response."""


def grows_with_scale(header: str) -> bool:
    """False for a measure that is known not to be a power of the scale factor, such as a duration."""
    definition = columns.definition_of(header)
    if definition:
        return bool(definition.degree)
    return columns.measure_in(header) != "Duration"


class Contents:
    """What the columns hold that have no other role, and which of them are fitted as measures.

    A column of unknown name may be a response. So it is a measure only if its values behave as those of no response
    do, or if no heading names a measure.
    """

    def __init__(
        self, table: Table, headers: Sequence[str], named: Sequence[str], demand: str | None, record: str | None
    ) -> None:
        """Judge these columns by their headings. `named` are the measures that the user names."""
        self.table = table
        self.named = named
        self.holds = {header: columns.what_it_holds(table, header, demand) for header in headers}
        self.holds |= dict.fromkeys(_in_doubt(self.holding(Holds.MEASURE)), Holds.UNKNOWN)
        mentioned = [*named, *self.holding(Holds.MEASURE, Holds.UNSCALED, Holds.LOGARITHM)]
        self.names_a_measure = any(map(grows_with_scale, mentioned))
        for header, values in _readable_columns(table, self.holding(Holds.MEASURE)).items():
            if _ignores_scale_factor(table, header, values, record):
                self.holds[header] = Holds.UNSCALED
        self.known = _readable_columns(table, [*named, *self.holding(Holds.MEASURE)])
        self.unknown = _readable_columns(table, self.holding(Holds.UNKNOWN))

    def holding(self, *kinds: Holds) -> list[str]:
        """The headers of the columns that hold one of these."""
        return [header for header, holds in self.holds.items() if holds in kinds]

    def refuse_unknown_scaling(self, record: str) -> None:
        """Refuse a table whose known measures stay the same in a record's runs, while an unknown column spans a range.

        That column may be the measure of an IDA, or a response of structures that differ.
        """
        growing = [header for header in self.known if grows_with_scale(header)]
        has_samples = any(columns.names_only(header, "sample") for header in self.table.headers)
        if not growing or not self.unknown or has_samples:
            return
        by_record = pd.DataFrame(self.known | self.unknown).groupby(np.array(self.table.text(record)))
        distinct = by_record.nunique().median()
        spans = (by_record.max() / by_record.min()).median()
        if (distinct[growing] > 1).any():
            return
        for header in self.unknown:
            if distinct[header] >= LEAST_TRACE_RUNS and spans[header] >= LEAST_TRACE_SPAN:
                raise InputError(
                    f"{self.table.source}: '{growing[0]}' is the same in all the runs of a record, while '{header}' is "
                    f'not. If the records were scaled by that, add --measure "{header}"; if they were not scaled, add '
                    "--kind cloud"
                )

    def scaling_candidates(self) -> dict[str, np.ndarray]:
        """The columns that the records may have been scaled by, the likeliest first.

        Beside a known measure, a column of unknown name must have a few levels, as no response has, and grow with it.
        """
        candidates = {header: values for header, values in self.known.items() if grows_with_scale(header)}
        with_levels = {header: values for header, values in self.unknown.items() if Levels.of(values)}
        if not self.names_a_measure:
            return with_levels or self.unknown
        reference = next(iter(candidates.values()), None)
        for header, values in with_levels.items():
            if reference is None or _rank_correlation(values, reference) > GROWS_WITH:
                candidates[header] = values
        return candidates

    def set_aside(self, scaling: Scaling, grouping: Sequence[str]) -> None:
        """Take out the columns that have turned out to name the records, their traces, or groups of rows."""
        for header in filter(None, (scaling.record, *scaling.parted_by, *grouping)):
            for found in (self.holds, self.known, self.unknown):
                found.pop(header, None)
        self.holds |= dict.fromkeys(grouping, Holds.GROUP)

    def judge_by_values(self, scaling: Scaling, points: Observations) -> None:
        """Judge the possible measures again, now that it is known how the records were scaled."""
        demands = points.demand
        results = points.outcome if demands is None else demands  # None in a table of counts
        if scaling.header and scaling.traces is not None:
            scaled = (self.known | self.unknown)[scaling.header]
            for header, values in self.known.items():
                if header not in self.named:
                    self.holds[header] = _judged_as_known(header, values, scaled, scaling.traces)
            for header, values in self.unknown.items():
                self.holds[header] = _judged_by_growth(values, scaled, scaling.traces, demands)
            has_responses = any(self.holds[header] == Holds.DEMAND for header in self.unknown)
            if has_responses and not self.names_a_measure and not scaling.levels:
                raise InputError(
                    f"{self.table.source}: no heading names a measure, and some of {listing(map(repr, self.unknown))} "
                    "must be responses; name the one that the records were scaled by with --measure"
                )
        elif not self.names_a_measure:
            self.holds |= _judged_by_likeness(self.unknown, demands)
        elif self.known and results is not None:
            for header, values in self.unknown.items():
                if not self._may_be_a_response(values, results):
                    self.holds[header] = Holds.MEASURE
        if scaling.header in self.holds:
            self.holds[scaling.header] = Holds.MEASURE

    def _may_be_a_response(self, values: np.ndarray, results: np.ndarray) -> bool:
        """Whether a column goes with the shaking or the fitted results, and is no known measure in another form."""
        with_measures = [_rank_correlation(values, measure) for measure in self.known.values()]
        with_results = _rank_correlation(values, results)
        if with_results <= SAME_RANKS and any(correlation > SAME_RANKS for correlation in with_measures):
            return False
        return any(abs(correlation) > GROWS_WITH for correlation in (*with_measures, with_results))

    def fitted_measures(self, scaled: str | None) -> list[str]:
        """The measures to fit: those that the user names, with the scaled one; or else all that were found."""
        headers = list(self.named) or self.holding(Holds.MEASURE)
        if scaled and scaled not in headers:
            headers.append(scaled)
        if len(headers) > MAX_MEASURES:
            raise InputError(
                f"{self.table.source}: {len(headers)} columns of measures; name from 1 to {MAX_MEASURES} with --measure"
            )
        if not self.named and not any(map(grows_with_scale, headers)):
            self._refuse_what_stands_for_the_measure()
        if not headers:
            raise InputError(
                f"{self.table.source}: no column holds an intensity measure of the ground motion; add one, or name it "
                "with --measure"
            )
        return headers

    def _refuse_what_stands_for_the_measure(self) -> None:
        """Say why a column cannot be fitted that was most likely meant to be, if there is one."""
        for header in self.holding(Holds.LOGARITHM):
            check_plain_values(self.table, header)
        if unscaled := self.holding(Holds.UNSCALED):
            raise InputError(
                f"{self.table.source}: {listing(map(repr, unscaled))} is of the unscaled records; multiply it by the "
                f'scale factors, or fit against those with --measure "{columns.covariate_column(self.table, "scale")}"'
            )
        for header in self.holding(Holds.UNKNOWN):
            self.table.numbers(header)  # refuses a cell that is no number


def _in_doubt(headers: Sequence[str]) -> list[str]:
    """Those of these measures whose headings have unknown words, if others have none. `Sa Dach` is that of a roof."""
    names = {header: split_header(header)[0] for header in headers}
    doubtful = [header for header, name in names.items() if columns.unknown_words(name) and not find_definition(name)]
    has_plain_measure = any(grows_with_scale(header) for header in headers if header not in doubtful)
    return doubtful if has_plain_measure else []


def _readable_columns(table: Table, headers: Sequence[str]) -> dict[str, np.ndarray]:
    """Those of these columns that hold nothing but numbers. The others are reported where they are fitted."""
    found = {}
    for header in map(table.require, headers[: MAX_MEASURES + 1]):  # refuses two of one name
        try:
            found[header] = table.numbers(header)
        except InputError:
            continue
    return found


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(pd.Series(first).corr(pd.Series(second), method="spearman"))


def _ignores_scale_factor(table: Table, header: str, values: np.ndarray, record: str | None) -> bool:
    """Whether a measure stays the same in the runs of each record, though the table's scale factor changes."""
    scale = columns.covariate_column(table, "scale")
    if not scale or not record or not grows_with_scale(header) or not (values > 0).any():
        return False
    rows = pd.DataFrame({"record": table.text(record), "measure": values, "scale": table.numbers(scale)})
    distinct = rows.groupby("record").nunique().median()
    return bool(distinct["scale"] > 1 and distinct["measure"] == 1)


def _judged_as_known(header: str, values: np.ndarray, scaled: np.ndarray, traces: np.ndarray) -> Holds:
    """A measure that should grow along the traces, and does not, was taken before the records were scaled."""
    (power,), _ = powers_along(values[:, None], scaled, traces)
    stays_constant = abs(power) < 0.01 and (values > 0).any()
    return Holds.UNSCALED if stays_constant and grows_with_scale(header) else Holds.MEASURE


def _judged_by_growth(values: np.ndarray, scaled: np.ndarray, traces: np.ndarray, demands: np.ndarray | None) -> Holds:
    """A measure grows along each trace exactly as a simple power of the scale, such as 1, 3/2 or 2."""
    (power,), (is_exact,) = powers_along(values[:, None], scaled, traces)
    if not is_exact:
        return Holds.DEMAND
    is_simple_power = power > 0.4 and abs(2 * power - round(2 * power)) < 0.02
    if not is_simple_power:
        return Holds.UNKNOWN
    if demands is not None:  # So does every response of a structure that stays linear.
        (demand_power,), (demand_is_exact,) = powers_along(demands[:, None], scaled, traces)
        if demand_is_exact and abs(demand_power - 1) < 0.01:
            return Holds.UNKNOWN
    return Holds.MEASURE


def _judged_by_likeness(unknown: Mapping[str, np.ndarray], demands: np.ndarray | None) -> dict[str, Holds]:
    """What the columns of a cloud hold if no heading names a measure, so that any of them may be one.

    One that ranks the runs just as the demand does is not. If several follow the demand, one may be a response too.
    """
    holds = dict.fromkeys(unknown, Holds.MEASURE)
    if demands is None or demands.size < 20 or len(unknown) < 2:
        return holds
    correlations = {header: _rank_correlation(values, demands) for header, values in unknown.items()}
    holds |= {header: Holds.DEMAND for header in unknown if correlations[header] > SAME_RANKS}
    followers = [header for header in unknown if holds[header] == Holds.MEASURE and correlations[header] > FOLLOWS]
    if len(followers) > 1:
        warn(
            f"{listing(map(repr, followers))} are ranked as measures, but their headings do not show that none is a "
            "response of the structure; name the measures with --measure"
        )
    return holds
