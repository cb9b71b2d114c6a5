"""Options that several commands share, and the reading of `NAME=VALUE` words."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fragilis.inputs.errors import InputError

Csv = Annotated[bool, Option("--csv", help="Print only the table, as CSV at full precision.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the tables and figures to this folder.")]
Formats = Annotated[list[str] | None, Option("--format", metavar="svg|pdf", help="Save figures in this format too.")]
Units = Annotated[str | None, Option(help="Of files that do not state theirs: g, m/s2, cm/s2, ...")]
Step = Annotated[float | None, Option(help="Time step in s, of files that do not state theirs.")]
Method = Annotated[str | None, Option(help="A method of fragility.csv. Default: the answer's.")]
Verbose = Annotated[bool, Option("--verbose", help="Also print the notes, and the details of the ranking.")]
Seed = Annotated[int, Option(help="Of the random numbers.")]

# Of the commands that run a campaign.
Study = Annotated[Path, Argument(help="The study file (TOML).")]
Jobs = Annotated[int | None, Option(help="Worker processes; -1 (the default) is all cores, -2 all but one.")]
Engine = Annotated[str | None, Option(metavar="opensees|compiled|auto", help="Overrides the study's engine.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
Retry = Annotated[bool, Option("--retry", help="Run again what crashed or did not converge.")]
ResultsFolder = Annotated[Path | None, Option(metavar="DIR", help="The results folder. Default: results/<study name>.")]

_NUMBER = r"-?[\d.][\d.eE+-]*"
# The options that take several values, each with the form that tells a further value from the command's argument.
_TAKES_SEVERAL = {
    "--threshold": rf"(.+=)?{_NUMBER}",
    "--drift": _NUMBER,
    "--status-word": r".*=[A-Za-z]+",
    "--at": rf".+={_NUMBER}",
    "--cov": rf".+={_NUMBER}",
    "--bounds": r".+=.+:.+",
    "--parameter": r"\w+=.*",
    "--frequency": rf"\w+={_NUMBER}",
}


def spread_values(words: list[str]) -> list[str]:
    """The command line with an option repeated before each of its values, as typer needs it.

    `--threshold 1 2` becomes `--threshold 1 --threshold 2`.
    """
    spread: list[str] = []
    for word in words:
        # After `--threshold 1`, the option is the last word but one. It is so again after each repeat.
        option = spread[-2] if len(spread) > 1 else ""
        value_form = _TAKES_SEVERAL.get(option)
        if value_form and not word.startswith("--") and re.fullmatch(value_form, word):
            spread.append(option)
        spread.append(word)
    return spread


def number(text: str, option: str) -> float:
    """The number in a value of this option."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option}: '{text}' is not a number; write it as 0.5 or 5e-1") from None


def span(text: str, option: str) -> list[float]:
    """The two numbers of `LOW:HIGH`."""
    if text.count(":") != 1:
        raise InputError(f"{option}: '{text}' is not a range; write LOW:HIGH")
    return [number(part, option) for part in text.split(":")]


def named(words: list[str] | None, option: str) -> list[tuple[str, str]]:
    """The name and the value of each `NAME=VALUE` word."""
    pairs = []
    for word in words or []:
        if "=" not in word:
            raise InputError(f"{option}: '{word}' lacks a name; write NAME=VALUE")
        name, _, value = word.rpartition("=")  # at the last `=`, as a name such as Sa(T=1) may hold one
        pairs.append((name.strip(), value.strip()))
    return pairs
