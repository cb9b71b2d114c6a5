"""How each run of a table ended, from a column of words, a flag, a return code, or a mark in place of its demand."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fragilis.engines.runs import STATUSES
from fragilis.inputs.errors import InputError, suggestion, warn
from fragilis.inputs.numbers import MISSING, is_number, parse_number
from fragilis.inputs.tables import Table
from fragilis.tables.columns import key_of

SENTINEL_GAP = 50
"""A repeated largest demand that is this many times the next stands for collapse, as 999 does."""
_TRUTH = dict.fromkeys(("true", "yes", "y", "wahr", "vrai"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "falsch", "faux"), 0.0
)
_SPELLINGS = {
    "ok": r"ok|converged|finished|completed?|done|success(ful)?|stable|survived|(no|non|not)collapsed?",
    "collapsed": r"c|col|collapsed?|dynamicinstability",
    "unconverged": r"(un|no|non|not)(converged|convergence|convergent|finished)|diverged|incomplete",
    "crashed": r"crashed",
}
_NEGATED = r"(is|if|has|did)?(un|no|non|not|in)(col|conv|finish|complet)|diverg"
_SEVERITY = ("ok", "crashed", "unconverged", "collapsed")


def truth_values(table: Table, header: str) -> np.ndarray:
    """A column of yes and no, or of numbers, as numbers."""
    cells = [cell.lower() for cell in table.text(header)]
    if any(cell in _TRUTH for cell in cells) and all(cell in _TRUTH or cell in MISSING for cell in cells):
        return np.array([_TRUTH.get(cell, np.nan) for cell in cells])
    return table.numbers(header)


def status_of_word(cell: str) -> str:
    """The status that a word stands for; empty if it is none."""
    word = re.sub(r"[\W_]", "", cell.lower())
    return next((status for status, pattern in _SPELLINGS.items() if re.fullmatch(pattern, word)), "")


def _number(cell: str) -> float:
    """Of a flag or a code; NaN for anything else."""
    try:
        return _TRUTH[cell.lower()] if cell.lower() in _TRUTH else parse_number(cell, "," if "," in cell else ".")
    except ValueError:
        return np.nan


def _flag_meanings(header: str) -> tuple[str, str] | None:
    """What false and true mean, if the header says."""
    key = key_of(header)
    if "collaps" in key:
        meanings = ("ok", "collapsed")
    elif re.search(r"converg|finish|complet|success|diverg", key):
        meanings = ("unconverged", "ok")
    else:
        return None
    return meanings[::-1] if re.search(_NEGATED, key) else meanings


def status_columns(table: Table, taken: Collection[str]) -> list[str]:
    """The columns that say how the runs ended: by their header, or by holding only words for that."""
    found = []
    for header in table.headers:
        cells = set(table.text(header)) if header and header not in taken else set()
        cells, key = {cell for cell in cells if cell.lower() not in MISSING}, key_of(header)
        named = re.fullmatch(r"(run|analysis|solver)?status|ok|conv(index|flag)?|(exit|return|error)code", key)
        if not cells or (len(cells) > 12 and not named):
            continue
        flags = all(_number(cell) in (0, 1) or _number(cell) < 0 or status_of_word(cell) for cell in cells)
        in_words = all(map(status_of_word, cells)) and any(len(cell) > 1 for cell in cells)
        if named or in_words or (flags and _flag_meanings(header)):
            found.append(header)
    return found


def column_statuses(table: Table, header: str, words: Mapping[str, str]) -> np.ndarray:
    """Each row's status by one column. `words` are the user's own meanings for its values."""
    cells, meanings = table.text(header), _flag_meanings(header)
    numbers = {cell: _number(cell) for cell in set(cells)}
    found = [number for number in numbers.values() if not np.isnan(number)]
    # OpenSees returns 0 for success and a negative number for failure. Otherwise a 0 can mean either.
    codes = all(number <= 0 for number in found) and (meanings is None or any(found))
    known = {}
    for cell, number in numbers.items():
        given = [status for word, status in words.items() if word.lower() == cell.lower() or _number(word) == number]
        if given or status_of_word(cell):
            known[cell] = given[0] if given else status_of_word(cell)
        elif codes and number <= 0:
            known[cell] = (
                "ok" if number == 0 else "collapsed" if meanings and "collapsed" in meanings else "unconverged"
            )
        elif number in (0, 1) and (meanings or (cell.lower() in _TRUTH and key_of(header) == "ok")):
            known[cell] = (meanings or ("unconverged", "ok"))[int(number)]
    if "ok" not in known.values() or meanings == ("ok", "collapsed"):  # only the runs that ended badly are marked
        known |= {cell: "ok" for cell in numbers if cell.lower() in MISSING}
    if (row := next((row for row, cell in enumerate(cells) if cell not in known), None)) is not None:
        raise InputError(
            f"{table.place(row)}: it is not known what '{cells[row][:40]}' in column '{header}' says of the run. "
            f'Say so with --status-word "{cells[row][:40]}=MEANING", and likewise for each such value, where the '
            f"meaning is {', '.join(STATUSES[:-1])} or {STATUSES[-1]}"
        )
    return np.array([known[cell] for cell in cells])


def checked_words(words: Mapping[str, str]) -> dict[str, str]:
    """The user's meanings for a column's values, each as one of our statuses."""
    for meaning in words.values():
        if not status_of_word(meaning):
            raise InputError(f"--status-word: '{meaning}' is not a status; {suggestion(meaning, STATUSES)}")
    return {str(word).strip(): status_of_word(meaning) for word, meaning in words.items()}


def marked_demands(
    table: Table, header: str, words: Mapping[str, str], codes: bool
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """A column of demands, NaN where a mark stands in place of one; the statuses that those marks give; the marks.

    With `codes`, the numbers among the user's `words` are marks too, as no column of statuses claims them.
    """
    cells, own = table.text(header), {word.lower(): status for word, status in words.items() if not is_number(word)}
    odd = {cell for cell in cells if not is_number(cell)}
    marks = {cell: own.get(cell.lower()) or status_of_word(cell) for cell in sorted(odd)}
    marks = {cell: status for cell, status in marks.items() if status not in ("", "ok")}
    marks |= {cell: "collapsed" for cell in sorted(odd) if cell.lower().lstrip("+") in ("inf", "infinity", "∞")}
    rows = (
        [(line, ["" if cell in marks else cell for cell in row]) for line, row in table.rows] if marks else table.rows
    )
    demands = replace(table, rows=rows).numbers(header)
    statuses = np.array([marks.get(cell, "ok") for cell in cells], dtype="U11")
    for word, status in words.items() if codes else ():
        if status != "ok" and (coded := demands == _number(word)).any():
            marks[word], statuses[coded], demands[coded] = status, status, np.nan
    distinct, repeats = np.unique(demands[demands > 0], return_counts=True)
    if distinct.size > 3 and repeats[-1] > 1 and distinct[-1] > SENTINEL_GAP * distinct[-2]:
        marks[f"{distinct[-1]:g}"], sentinel = "collapsed", demands == distinct[-1]
        statuses[sentinel], demands[sentinel] = "collapsed", np.nan
    return demands, statuses, [f"'{cell}' as {status}" for cell, status in marks.items()]


def check_unread_flags(table: Table, headers: Collection[str], demands: np.ndarray | None) -> None:
    """A column such as `failed` may speak of the structure, which the demand shows too, or of the analysis."""
    for header in headers if demands is not None else ():
        groups = pd.Series(demands).groupby(table.text(header)).agg(["min", "max"]).sort_values("min")
        named = re.fullmatch(
            r"(is|has|run|analysis)?(fail(ed|ure)?|error|result|outcome|state)?(flag)?", key_of(header)
        )
        if (
            named
            and header
            and 2 <= len(groups) <= 4
            and not (groups["min"].iloc[1:].to_numpy() > groups["max"].iloc[:-1]).all()
        ):
            warn(
                f"the column '{header}' is not used. If it says how each run ended, add --status \"{header}\" "
                f'and give the meaning of each value as in --status-word "{groups.index[0]}=unconverged"'
            )


def worst(statuses: list[np.ndarray], count: int) -> np.ndarray:
    """Each row's status where several columns speak of it. A collapse outweighs the rest."""
    result = np.full(count, "ok", dtype="U11")
    for status in _SEVERITY[1:]:
        for column in statuses:
            result[column == status] = status
    return result
