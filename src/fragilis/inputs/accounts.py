"""How each file was understood, in one form for all readers. `--explain` prints it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from fragilis.inputs.headings import Heading


@dataclass(frozen=True)
class Entry:
    """One column, line or choice of rows in a file, and what was made of it."""

    text: str
    """What stands in the file."""
    use: str = ""
    """What it gives, in a few words such as "the levels"; empty if it is not used."""
    heading: Heading | None = None
    """What its words say, if they were read as a heading."""


@dataclass(frozen=True)
class Account:
    """How one file was understood."""

    file: str
    read_as: str
    """What it was taken for, such as "a hazard curve of 14 levels"."""
    entries: tuple[Entry, ...] = ()

    def __str__(self) -> str:
        used = [entry for entry in self.entries if entry.use]
        unused = [f"`{_cut(entry.text)}`" for entry in self.entries if not entry.use]
        lines = [f"{self.file}: {self.read_as}"]
        for entry in used:
            parts = _parts(entry.heading) if entry.heading else []
            said = f" ({', '.join(parts)})" if parts else ""
            lines.append(f"  `{_cut(entry.text)}`: {entry.use}{said}")
        if unused:
            lines.append(f"  not used: {', '.join(unused)}")
        return "\n".join(lines)


def _cut(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= 80 else text[:77] + "..."


def _parts(heading: Heading) -> list[str]:
    """What a heading says, part by part."""
    parts = [heading.measure or " ".join(heading.quantities), heading.statistic]
    if heading.unit and heading.unit.kind != "rate":
        factor = "" if heading.factor == 1 else f"{heading.factor:g} "
        parts.append(f"in {factor}{heading.unit.name}")
    if heading.component:
        parts.append(f"component {heading.component}")
    if heading.years:
        parts.append("annual" if heading.years == 1 else f"in {heading.years:g} years")
    if heading.damping:
        parts.append(f"{100 * heading.damping:g} % damping")
    if heading.left_over:
        parts.append(f"not understood: {' '.join(heading.left_over)}")
    return [part for part in parts if part]


_collected: ContextVar[dict[Account, None] | None] = ContextVar("accounts", default=None)
"""The accounts of the innermost `explain_files`, in their order and each once."""


def give_account(file: object, read_as: str, entries: Iterable[Entry] = ()) -> None:
    """Tell how a file was understood, if anybody asks. Only then are the `entries` gone through."""
    collected = _collected.get()
    if collected is not None:
        collected[Account(str(file), read_as, tuple(entries))] = None


@contextmanager
def explain_files() -> Iterator[list[Account]]:
    """Gather how each file was understood that is read inside a `with` block, as `--explain` does for a command.

    Returns
    -------
    list
        An account of each file, once the block has ended. It prints as text, and has the `file`, what that was
        `read_as`, and `entries` for its columns and lines, each with its `text` and its `use`.

    Examples
    --------
    >>> import fragilis, pathlib
    >>> _ = pathlib.Path("pulse.csv").write_text("t [ms],AccNS [0.1 gal]\\n0,0\\n10,900\\n20,-900\\n30,0\\n")
    >>> with fragilis.explain_files() as accounts:
    ...     records = fragilis.read_records("pulse.csv")
    >>> [(entry.text, entry.use) for entry in accounts[0].entries[:2]]
    [('t [ms]', 'the times'), ('AccNS [0.1 gal]', 'a record')]
    """
    accounts: list[Account] = []
    collected: dict[Account, None] = {}
    token = _collected.set(collected)
    try:
        yield accounts
    finally:
        _collected.reset(token)
        accounts += collected
