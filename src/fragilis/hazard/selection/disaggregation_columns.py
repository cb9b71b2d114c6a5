"""The columns of a disaggregation, found by what their headings say."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from fragilis.hazard.selection.vocabulary import DISAGGREGATION
from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.headings import Heading, read_heading
from fragilis.inputs.tables import Table
from fragilis.inputs.vocabulary import Role

_SUMMED_OVER = ("epsilon", "source", "tectonic region")
"""Quantities that divide the bins of magnitude and distance further."""
_PLAIN_PARTS = (Role.QUANTITY, Role.QUALIFIER, Role.UNIT, Role.FACTOR, Role.TIME_SPAN, Role.PERIOD)


def _heading_of(header: str) -> Heading:
    """What a header says. An `M` that stands alone is the magnitude, and no metre."""
    if header.lower() == "m":
        return replace(read_heading("magnitude", DISAGGREGATION), text=header)
    return read_heading(header, DISAGGREGATION)


@dataclass(frozen=True)
class BinColumns:
    """The headings of the columns that a disaggregation is read from."""

    magnitude: Heading
    distance: Heading
    values: list[Heading]
    """Of the bins' numbers: one column, or one for each realisation."""
    measure: Heading | None
    level: Heading | None
    probability: Heading | None
    """That of the whole level."""
    return_period: Heading | None

    @property
    def are_shares(self) -> bool:
        """Whether the bins' heading says that their numbers are in proportion to their rates."""
        return bool({"share", "rate", "annual rate"} & set(self.values[0].quantities))

    @property
    def uses(self) -> dict[str, str]:
        """What each of these columns gives, by its header."""
        headings = [
            (self.magnitude, "the magnitude"),
            (self.distance, "the distance"),
            (self.measure, "the measure"),
            (self.level, "the level"),
            (self.probability, "the level's probability"),
            (self.return_period, "the level's return period"),
            *((heading, "each bin's part in the hazard") for heading in self.values),
        ]
        return {heading.text: use for heading, use in headings if heading}

    def entries(self, table: Table) -> Iterator[Entry]:
        """For the account: each column with its use."""
        uses = self.uses
        for header in table.headers:
            heading = _heading_of(header)
            is_summed = heading.quantity in _SUMMED_OVER
            yield Entry(header, "further bins, which are summed" if is_summed else uses.get(header, ""), heading)


def _cure(header: str, plain_header: str) -> str:
    return f'add headings = {{ "{header}" = "{plain_header}" }} beside the disaggregation\'s `file`'


def _find(table: Table, quantities: set[str], usual_header: str, unit_kinds: tuple[str, ...]) -> Heading | None:
    """The one column that names some of these quantities and no other. It is refused if its heading says more."""
    headings = [_heading_of(header) for header in table.headers]
    named = [heading for heading in headings if heading.quantities and set(heading.quantities) <= quantities]
    plain = [heading for heading in named if not _further_words(heading, unit_kinds)]
    if len(plain) > 1:
        raise InputError(
            f"{table.source}: both '{plain[0].text}' and '{plain[1].text}' may be its `{usual_header}`; to pass one "
            f"over, {_cure(plain[1].text, 'unused')}"
        )
    if named and not plain:
        words = listing(map(repr, _further_words(named[0], unit_kinds)))
        raise InputError(
            f"{table.source}: {words} in '{named[0].text}' is not understood; if it changes nothing, "
            f"{_cure(named[0].text, usual_header)}"
        )
    return plain[0] if plain else None


def _further_words(heading: Heading, unit_kinds: tuple[str, ...]) -> list[str]:
    words = heading.other_than(*_PLAIN_PARTS, Role.STATISTIC)
    if heading.statistic not in ("", "mean"):
        words.append(heading.statistic)
    if heading.unit and heading.unit.kind not in unit_kinds:
        words.append(heading.unit.name)
    return words


def bin_columns(table: Table) -> BinColumns:
    """What the columns of a disaggregation hold."""
    magnitude = _find(table, {"magnitude"}, "mag", ("ratio",))
    distance = _find(table, {"distance", "rrup", "rjb"}, "dist", ("length",))
    if magnitude is None or distance is None:
        lacking = "mag" if magnitude is None else "dist"
        raise InputError(
            f"{table.source}: no column '{lacking}'; give OpenQuake's Mag_Dist, whose distances are to the rupture. If "
            f"a column holds that, {_cure('COLUMN', lacking)}"
        )
    measure = _find(table, {"measure"}, "imt", ())
    probability = _find(table, {"probability", "annual probability"}, "poe", ("ratio",))
    values = _value_columns(table)
    # Only beside a column `imt`, or beside other numbers of the bins, is `poe` that of the whole level.
    if not values and probability and not measure:
        values = [probability]
        probability = None
    if not values:
        raise InputError(
            f"{table.source}: no column of the bins' probabilities or shares (mean, rlz0, poe or contribution); give "
            f"OpenQuake's Mag_Dist. If a column holds them, {_cure('COLUMN', 'contribution')}"
        )
    return BinColumns(
        magnitude=magnitude,
        distance=distance,
        values=values,
        measure=measure,
        level=_find(table, {"level", "PGA", "Sa", "AvgSA"}, "iml", ("acceleration",)),
        probability=probability,
        return_period=_find(table, {"return period"}, "return period", ("years",)),
    )


def _value_columns(table: Table) -> list[Heading]:
    """The columns of the bins' numbers: the mean's, or else the shares, the rates, or those of all the realisations."""
    headings = [_heading_of(header) for header in table.headers]
    for heading in headings:
        if heading.statistic == "mean" and not heading.quantities and not _further_words(heading, ("ratio",)):
            return [heading]
    shares = _find(table, {"share"}, "contribution", ("ratio",))
    if found := shares or _find(table, {"rate", "annual rate"}, "rate", ("rate",)):
        return [found]
    return [heading for heading in headings if heading.quantity == "realisation" and _is_numbered(heading)]


def _is_numbered(heading: Heading) -> bool:
    return len(heading.left_over) == 1 and heading.left_over[0].isdecimal()


def check_other_columns(table: Table, columns: BinColumns, bins: pd.DataFrame) -> None:
    """Refuse an unused column that tells rows of the same bin apart, as a site does, and name any other.

    `bins` has each row's measure, level, magnitude and distance.
    """
    uses = columns.uses
    others = [_heading_of(header) for header in table.headers if header not in uses]
    further = [heading for heading in others if heading.quantity in _SUMMED_OVER and not heading.left_over]
    # Two sites have different levels at one probability, so the level tells rows apart only where nothing else does.
    has_probability = bins[["probability", "return_period"]].notna().any(axis=None)
    keys = bins.drop(columns="level") if has_probability else bins
    keys = keys.assign(**{f"bin {place}": table.text(heading.text) for place, heading in enumerate(further)})
    for heading in others:
        values = list(dict.fromkeys(table.text(heading.text)))
        cure = f'add where = {{ "{heading.text}" = "{values[0]}" }} beside the disaggregation\'s `file`'
        if heading.quantity == "tectonic region" and len(values) > 1:
            warn(f"{table.source}: the bins of {listing(values)} all go to the same models; to take one kind, {cure}")
        if heading in further or len(values) == 1 or _is_harmless(heading, len(values) == len(table)):
            continue
        parts_rows = keys.duplicated().sum() > keys.assign(other=table.text(heading.text)).duplicated().sum()
        if parts_rows:
            raise InputError(
                f"{table.source}: each bin has rows for several '{heading.text}' ({listing(values)}). To take one, "
                f"{cure}; if they are to be summed, {_cure(heading.text, 'source')}"
            )
        warn(f"{table.source}: the column '{heading.text}' is not used")


def _is_harmless(heading: Heading, differs_in_each_row: bool) -> bool:
    """Whether an unused column numbers the rows, or has the numbers of a fractile or a realisation beside the mean."""
    if not heading.text or heading.text.startswith("unused"):
        return True
    if heading.quantity == "row number":
        return differs_in_each_row
    if heading.quantity == "realisation":
        return _is_numbered(heading)
    return bool(heading.statistic) and not heading.quantities
