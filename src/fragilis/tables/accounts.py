"""The sentences that tell how the columns of a table of runs were understood."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import listing
from fragilis.inputs.tables import Table
from fragilis.inputs.units import split_header
from fragilis.tables import columns
from fragilis.tables.columns import Holds
from fragilis.tables.scaling import Scaling


def give_account_of(table: Table, read_as: str, uses: Mapping[str, str]) -> None:
    """Tell the use of each column and each remark, for `--explain`."""
    uses = {**dict.fromkeys(table.unit_sources, "the unit of columns that state none"), **uses}
    entries = [Entry(header, uses.get(header, ""), columns.heading_of(header)) for header in table.headers]
    entries += [Entry(line, uses.get(line, "")) for line in table.remarks]
    give_account(table.source, f"a table of {read_as}, with {len(table):,} rows", entries)


def describe_measures(headers: Sequence[str], named: Sequence[str]) -> str:
    """Sentences on the measures that are fitted, and on what is unknown of those that the user has not `named`."""
    sentences = [f"Measures: {listing(headers, 8)}."]
    found = [header for header in headers if header not in named]
    guessed = [header for header in found if not columns.measure_in(header) and not columns.definition_of(header)]
    if guessed:
        sentences.append(
            f"The headings {listing(map(repr, guessed), 4)} name no known measure; if one is a response, name the "
            "measures with --measure."
        )
    unknown = [
        f"{listing(map(repr, words))} in '{header}'"
        for header in found
        if header not in guessed and (words := columns.unknown_words(split_header(header)[0]))
    ]
    if unknown:
        sentences.append(f"Not understood: {listing(unknown)}.")
    return " ".join(sentences)


def describe_runs(table: Table, result: str, statuses: Sequence[str], scaling: Scaling, marks: Sequence[str]) -> str:
    """Sentences on the columns of records and statuses, and on the `marks` in that of the result."""
    sentences = []
    if scaling.record:
        sentences.append(f"Records: '{scaling.record}'.")
    else:
        sentences.append("No column names the records (--record), so each row counts as one.")
    if scaling.parted_by:
        sentences.append(f"Their traces are told apart by {listing(map(repr, scaling.parted_by))}.")
    if statuses:
        sentences.append(f"Statuses: {listing(map(repr, statuses))}.")
    if marks:
        sentences.append(f"In '{result}', read {listing(marks)}.")
    if table.unit_sources:
        sentences.append(f"Units are taken from {listing(map(repr, sorted(table.unit_sources)))}.")
    if any(cell.endswith("%") for cell in table.text(result)):
        sentences.append("Percentages are read as ratios.")
    return " ".join(sentences)


def describe_unused(unused: Mapping[str, Holds], cure: str = " --measure names any that is one.") -> list[str]:
    """A paragraph on the columns that are not used, by what they hold; none if all those with a header are."""
    headers_by_kind = defaultdict(list)
    for header, holds in unused.items():
        if header:
            headers_by_kind[holds].append(header)
    if not headers_by_kind:
        return []
    parts = []
    for holds, headers in headers_by_kind.items():
        most_named = 12 if holds in (Holds.UNKNOWN, Holds.GROUP) else 4
        parts.append(f"{listing(headers, most_named)} ({holds})")
    return [f"Not ranked as measures: {'; '.join(parts)}.{cure}"]
