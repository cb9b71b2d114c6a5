"""The figures that a free-form header states: the time step, and those that are held against the values."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from fragilis.inputs.accounts import Entry
from fragilis.inputs.remarks import Figure, figure_after
from fragilis.inputs.terms import Term, read_terms
from fragilis.inputs.units import GRAVITY
from fragilis.inputs.vocabulary import RECORD, Role
from fragilis.motions.formats.base import PEAK_TOLERANCE, RecordFile
from fragilis.motions.formats.directions import stated_component
from fragilis.motions.formats.headers import agrees_with
from fragilis.motions.formats.labels import units_in
from fragilis.motions.record import Record

_USES = {
    "time step": "the time step",
    "sampling rate": "the time step",
    "sample count": "the number of samples",
    "channel count": "the number of channels",
    "duration": "the duration",
    "PGA": "the peak",
}
"""What a figure gives, by its key."""


def title_entries(title: Sequence[str]) -> Iterator[Entry]:
    """The account of each line of a title."""
    for line in title:
        keys = [key for key, _ in figures_in(line) if key in _USES]
        if is_about_something_else(line):
            keys = [key for key in keys if key not in ("PGA", "duration", "channel count")]
        uses = list(dict.fromkeys(_USES[key] for key in keys))
        statements = units_in(line)
        if statements:
            uses.insert(0, "the unit")
        if any(stated_component([line])):
            uses.append("the component")
        yield Entry(line, " and ".join(uses), statements[0] if statements else None)


def figures_in(line: str) -> Iterator[tuple[str, Figure]]:
    """Each figure that a line states of the record, after the quantity of its key, such as "time step"."""
    terms = read_terms(line, RECORD)
    for place, term in enumerate(terms):
        if term.role == Role.QUANTITY and (key := _key_at(terms, place)) and (figure := figure_after(terms, place)):
            yield key, figure
        elif term.text.lower() == "fs" and (figure := figure_after(terms, place)):
            is_in_hertz = figure.unit is not None and figure.unit.kind == "frequency"
            if is_in_hertz:  # else it may be a sensor's full scale
                yield "sampling rate", figure


def _key_at(terms: Sequence[Term], place: int) -> str:
    """The quantity at this place as a key; empty if the word before it makes it that of something else."""
    key = terms[place].meaning
    words_before = [term for term in terms[:place] if term.role != Role.FILLER]
    if not words_before:
        return key
    before = words_before[-1]
    if key == "acceleration" and len(terms[place].text) > 2 and before.means(Role.QUALIFIER, "peak"):
        return "PGA"
    begins_a_clause = any(sign in terms[place].lead for sign in (",", ";", "  ", "\t"))
    is_narrowed = before.means(Role.QUALIFIER, "another") or (key == "duration" and before.role != Role.UNIT)
    return "" if is_narrowed and not begins_a_clause else key  # `original dt`, `significant duration`


def stated_step(file: RecordFile, header: Sequence[str], has_times: bool) -> float | None:
    """The time step in s that a header states, as such or as a sampling rate; None if it leaves that open.

    If it is not plain, the file is refused, unless it `has_times` in a column or the user has given a step.
    """
    steps: dict[str, float] = {}
    for line in header:
        for key, figure in figures_in(line):
            if key in ("time step", "sampling rate"):
                steps[line.strip()[:60]] = steps.get(line.strip()[:60]) or _in_seconds(key, figure)
    first = next(iter(steps.values()), None)
    doubtful = [line for line, step in steps.items() if not math.isclose(step, first or 0, rel_tol=0.01)]
    if not doubtful:
        return first
    if has_times or file.dt is not None:
        return None
    fault = "is not understood" if math.isnan(steps[doubtful[0]]) else f"contradicts a step of {first:g} s"
    raise file.error(f"`{doubtful[0]}` {fault}; pass --dt or set [records] dt (in seconds)")


def _in_seconds(key: str, figure: Figure) -> float:
    """The step of a figure; NaN if that is not plain. Its unit outranks its key, as in `Sampling rate: 10 ms`."""
    if figure.unclear or (figure.unit and figure.unit.kind not in ("time", "frequency")):
        return math.nan
    is_rate = figure.unit.kind == "frequency" if figure.unit else key == "sampling rate"
    if not is_rate:
        return figure.value / round(1 / figure.unit.size) if figure.unit else figure.value
    rate = figure.value * figure.unit.size if figure.unit else figure.value
    return 1 / rate if rate >= 1 else math.nan  # `Sampling rate: 0.01` is surely a step, but does not say so


def stated_count(header: Sequence[str]) -> float | None:
    """The number of samples that a header states."""
    return next((figure.value for line in header for key, figure in figures_in(line) if key == "sample count"), None)


def check_claims(file: RecordFile, header: Sequence[str], records: list[Record], units: str | None) -> None:
    """Refuse records that a peak, a duration or a number of channels in their header contradicts."""
    for line in header:
        if is_about_something_else(line):
            continue
        for key, figure in figures_in(line):
            if key == "PGA" and not figure.unclear:
                _check_stated_peak(file, records, units, figure)
            elif key == "duration" and not figure.unclear and (figure.unit is None or figure.unit.name == "s"):
                file.check_duration(max(records, key=lambda record: record.acceleration.size), figure.text)
            elif key == "channel count" and len(records) > figure.value:
                raise file.error(
                    f"the header states {figure.text} channels, but {len(records)} columns of accelerations were "
                    "found; name the columns on a line above them, or write one value to a row"
                )


def is_about_something_else(line: str) -> bool:
    """Whether a figure on this line need not be that of the values, as in `Target PGA = 0.9 g`."""
    terms = read_terms(line, RECORD)
    return any(term.means(Role.QUALIFIER, "another") or term.meaning in ("multiplier", "factor") for term in terms)


def _check_stated_peak(file: RecordFile, records: list[Record], values_unit: str | None, stated: Figure) -> None:
    """Refuse the file unless one of its records has this peak."""
    unit = stated.unit if stated.unit and stated.unit.kind == "acceleration" else None
    # A figure without its unit is in that of the values, or in g.
    unit_sizes = [unit.size] if unit else [file.unit_factor(values_unit), GRAVITY]
    peaks = [float(np.abs(record.acceleration).max()) for record in records]
    if not any(agrees_with(peak / size, stated.text, PEAK_TOLERANCE) for peak in peaks for size in unit_sizes):
        strongest = records[int(np.argmax(peaks))]
        file.check_peak(strongest, stated.text, unit.name if unit else values_unit or file.units or "g")
