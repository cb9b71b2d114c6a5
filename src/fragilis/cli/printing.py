"""Tables and messages on the terminal. Tables go to stdout, everything about them to stderr."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd

    from fragilis import Outputs, Results

MEASURES_SHOWN = 3


def say(text: str) -> None:
    """Print a remark to standard error, which keeps it out of a table that is piped on."""
    print(text, file=sys.stderr)


def print_warnings(warnings: Sequence[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        say(f"warning: {warning}")


def print_table(table: "pd.DataFrame", csv: bool = False) -> None:
    """Print a table as CSV, or aligned and without its empty columns."""
    from fragilis.inputs.saving import csv_text
    from fragilis.reports.wording import cell

    if csv:
        sys.stdout.write(csv_text(table))
        return
    columns = []
    for name in table.columns:
        cells = [str(name), *map(cell, table[name])]
        if any(cells[1:]):
            width, align = max(map(len, cells)), str.rjust if table[name].dtype.kind in "fiu" else str.ljust
            columns.append([align(text, width) for text in cells])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def print_outputs(outputs: "Outputs", csv: bool, table: "pd.DataFrame | None" = None) -> None:
    """Print the main table and the warnings. On a terminal, `table` stands in for the main one."""
    print_table(outputs.table if csv or table is None else table, csv)
    print_warnings(outputs.warnings)
    if outputs.folder:
        say(f"Files are in {outputs.folder}")


def hazard_line(check: "pd.DataFrame") -> str:
    """How the hazard was read, with levels that a person can hold against a map."""
    rows = check.dropna(subset="level")
    levels = " and ".join(
        f"{row.level:.3g} {row.unit}".rstrip() + f" at {row.return_period:,.4g} years" for row in rows.itertuples()
    )
    return f"The hazard is read as {check['read_as'].iloc[0]}: {check['measure'].iloc[0] or 'the level'} is {levels}."


def _print_wrapped(lines: Sequence[str]) -> None:
    for line in lines:
        print(textwrap.fill(line, 116, subsequent_indent="  "))


def print_answer(results: "Results") -> None:
    """The best measures of each limit state by its leading method, and the verdicts on them."""
    from fragilis.reports import wording

    if len(results.best):
        print()
        print_table(wording.answer_table(results, MEASURES_SHOWN))
        print()
    _print_wrapped(wording.verdicts(results))


def print_recommendation(results: "Results") -> None:
    """Which measure to use, if there was more than one to choose from."""
    from fragilis.reports.recommendation import recommendations

    is_choice = results.fragility["measure"].nunique() > 1 or "tuned_measures" in results.tables
    if is_choice and (advice := recommendations(results)):
        print("\nRecommendation")
        _print_wrapped([f"{state}: {' '.join(sentences)}" for state, sentences in advice.items()])
        print()


def print_summary(results: "Results") -> None:
    """Print what `fragilis run` found."""
    from fragilis.reports import wording

    tables, facts = results.tables, results.facts
    runs = f"{len(results.demands):,} runs ({wording.status_counts(results.demands['status'])})"
    nominal = f" and {len(tables['nominal_demands']):,} of the nominal model" if "nominal_demands" in tables else ""
    made = len(results.demands) + len(tables.get("nominal_demands", ()))
    nominal += " and more for floor spectra" * ("floor_spectra" in tables and results.computed + results.reused > made)
    print(f"{facts.name}: {facts.kind} of {runs}{nominal}; {results.computed:,} computed, {results.reused:,} reused.")
    print(f"T1 = {facts.period:.4g} s." + " The records are synthetic." * facts.synthetic)
    _print_wrapped([facts.repeated] if facts.repeated else [])
    if "audit" in tables:
        print(f"Audit: {wording.audit_verdict(tables['audit'])}.")
    print_answer(results)
    lines = []
    for row in tables["uncertainty"].dropna(subset="beta_model").itertuples() if "uncertainty" in tables else []:
        cause = f", mostly from {row.main_parameter}" if row.main_parameter else ""
        lines.append(
            f"{row.limit_state}: in {row.measure}, the nominal model's β is {row.beta_nominal:.2g}. Under any one "
            f"record, the sampled structures scatter by {row.beta_model:.2g}{cause}."
        )
    for _, row in tables["risk"].dropna(subset="annual_rate").iterrows() if "risk" in tables else []:
        lines.append(f"{row['limit_state']}: annual rate {wording.with_interval(row, 'annual_rate')}.")
    _print_wrapped(lines + ([hazard_line(tables["hazard_check"])] if "hazard_check" in tables else []))
    print_warnings(results.warnings)
    if facts.hint and results.computed:
        say(f"note: {facts.hint}")
    print_recommendation(results)
    assert results.folder is not None
    report = results.folder / "report.html"
    print(f"Results are in {results.folder}" + (f"; open {report}" if report.exists() else ""))


@contextmanager
def resumable() -> Iterator[None]:
    """Turn Ctrl-C during a campaign into a message on how to go on."""
    try:
        yield
    except KeyboardInterrupt:
        say("Interrupted. Finished runs are stored: run the same command to go on.")
        raise typer.Exit(130) from None
