"""How each run of a table ended, from a column of words, a flag or a return code."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fragilis.engines.runs import STATUSES
from fragilis.inputs.errors import InputError, suggestion, warn
from fragilis.inputs.numbers import MISSING, parse_number
from fragilis.inputs.tables import Table
from fragilis.tables.columns import heading_of, names_only, unknown_words

_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "falsch", "faux"), 0.0),
}
# These patterns are for a cell in lower case, without spaces or signs.
_SPELLINGS = {
    "ok": r"ok|converged|finished|completed?|done|success(ful)?|stable|survived|(no|non|not)collapsed?",
    "collapsed": r"c|col|collapsed?|dynamicinstability",
    "unconverged": r"(un|no|non|not)(converged|convergence|convergent|finished)|diverged|incomplete"
    r"|(didnot|didnt|failedto)converge|convergencefail(ed|ure)",
    "crashed": r"crashed",
}
_FROM_MILD_TO_SEVERE = ("crashed", "unconverged", "collapsed")
STATUS_TEXT = "U11"
"""numpy's type for text as long as "unconverged". A shorter one would cut off the statuses that are set later."""


class _Flag(NamedTuple):
    """The statuses that 0 and 1 stand for in a column."""

    if_false: str
    if_true: str


_COLLAPSE_FLAG = _Flag(if_false="ok", if_true="collapsed")
_CONVERGENCE_FLAG = _Flag(if_false="unconverged", if_true="ok")
_FLAGS = {
    "collapse": _COLLAPSE_FLAG,
    "survival": _Flag(if_false="collapsed", if_true="ok"),
    "convergence": _CONVERGENCE_FLAG,
    "complete": _CONVERGENCE_FLAG,
    "divergence": _Flag(if_false="ok", if_true="unconverged"),
}
"""By the quantity that a heading names."""


def truth_values(table: Table, header: str) -> np.ndarray:
    """A column of yes and no, or of numbers, as numbers."""
    cells = [cell.lower() for cell in table.text(header)]
    filled = [cell for cell in cells if cell in _TRUTH or cell not in MISSING]
    if filled and all(cell in _TRUTH for cell in filled):
        return np.array([_TRUTH.get(cell, np.nan) for cell in cells])
    return table.numbers(header)


def status_of_word(cell: str) -> str:
    """The status that a word stands for; empty if it is none."""
    word = re.sub(r"[\W_]", "", cell.lower())
    for status, pattern in _SPELLINGS.items():
        if re.fullmatch(pattern, word):
            return status
    return ""


def flag_number(cell: str) -> float:
    """A flag or a return code as a number; NaN for anything else."""
    if cell.lower() in _TRUTH:
        return _TRUTH[cell.lower()]
    decimal_mark = "," if "," in cell else "."
    try:
        return parse_number(cell, decimal_mark)
    except ValueError:
        return np.nan


def _flag_of(header: str) -> _Flag | None:
    """What false and true mean in a column, if its header says so and nothing else.

    Any other word may turn the sense round, as in `collapse prevented`.
    """
    heading = heading_of(header)
    named = set(heading.quantities) - {"row number", "status", "outcome"}
    if named == {"failure", "convergence"}:  # `failed to converge`
        named = {"divergence"}
    if named == {"collapse", "demand"}:  # `collapse drift 2`, by the drift of that storey
        named = {"collapse"}
    if len(named) != 1 or not named <= _FLAGS.keys() or unknown_words(header):
        return None
    flag = _FLAGS[named.pop()]
    if "not" in heading.qualifiers:
        return _Flag(if_false=flag.if_true, if_true=flag.if_false)
    return flag


def status_columns(table: Table, taken: Collection[str]) -> list[str]:
    """The columns, apart from those `taken`, that say how the runs ended."""
    return [header for header in table.headers if header and header not in taken and _holds_statuses(table, header)]


def _holds_statuses(table: Table, header: str) -> bool:
    """Whether a column says how the runs ended: by its header, as a flag, or by holding only words for that."""
    values = {cell for cell in table.text(header) if cell.lower() not in MISSING}
    if not values:
        return False
    if names_only(header, "status", "ok"):
        return True
    if len(values) > 12:
        return False
    # A column of nothing but `C` is not taken for collapses.
    if all(map(status_of_word, values)) and any(len(value) > 1 for value in values):
        return True
    if any(map(_speaks_of_the_analysis, values)) and not names_only(header, "fact"):
        return True
    are_flags = all(flag_number(value) in (0, 1) or flag_number(value) < 0 or status_of_word(value) for value in values)
    if not are_flags or _is_damage_state(table, header):
        return False
    mentions_an_ending = bool(_FLAGS.keys() & set(heading_of(header).quantities))
    return _flag_of(header) is not None or (mentions_an_ending and len(values) > 1)


def _speaks_of_the_analysis(value: str) -> bool:
    """Whether a cell is a word such as `converged` or `nonCollapse`. `collapse` and `complete` may be damage states."""
    return status_of_word(value) in ("ok", "unconverged") and not names_only(value, "complete")


def _is_damage_state(table: Table, header: str) -> bool:
    """Whether a flag is that of the damage state `complete`, and not that of a complete analysis."""
    quantities = heading_of(header).quantities
    has_milder_states = any("mild damage" in heading_of(other).qualifiers for other in table.headers)
    return "complete" in quantities and ("damage" in quantities or has_milder_states)


def column_statuses(table: Table, header: str, words: Mapping[str, str]) -> np.ndarray:
    """Each row's status by one column. `words` are the user's meanings for its values."""
    cells = table.text(header)
    values = set(cells)
    flag = _flag_of(header)
    are_return_codes = _are_return_codes(values, flag)
    status_of = {}
    for value in values:
        status = _users_status(value, words) or status_of_word(value)
        if not status and are_return_codes:
            status = _status_of_return_code(flag_number(value), flag)
        if not status:
            status = _status_of_flag(value, header, flag)
        if status:
            status_of[value] = status

    marks_only_bad_endings = "ok" not in status_of.values() or flag == _COLLAPSE_FLAG
    if marks_only_bad_endings:
        status_of |= {value: "ok" for value in values if value.lower() in MISSING}
    for row, cell in enumerate(cells):
        if cell not in status_of:
            raise InputError(
                f"{table.place(row)}: it is not known what '{cell[:40]}' in column '{header}' says of the run. "
                f'Say so with --status-word "{cell[:40]}=MEANING", and likewise for each such value, where the '
                f"meaning is {', '.join(STATUSES[:-1])} or {STATUSES[-1]}. If the column says nothing of that, add "
                f'--heading "{header}=note"'
            )
    return np.array([status_of[cell] for cell in cells])


def _users_status(value: str, words: Mapping[str, str]) -> str:
    """The status that the user gives a value, as the same word or the same number; empty if none."""
    for word, status in words.items():
        if word.lower() == value.lower() or flag_number(word) == flag_number(value):
            return status
    return ""


def _are_return_codes(values: Collection[str], flag: _Flag | None) -> bool:
    """Whether a column's numbers are as OpenSees returns them: 0 for success, and negative for failure.

    Under a flag's header, a 0 means false unless some number is negative.
    """
    numbers = np.array([flag_number(value) for value in values])
    if (numbers > 0).any():
        return False
    return flag is None or bool((numbers < 0).any())


def _status_of_return_code(code: float, flag: _Flag | None) -> str:
    """A failure is a collapse if the header speaks of collapse. Empty for NaN."""
    if code == 0:
        return "ok"
    if code < 0:
        return "collapsed" if flag and "collapsed" in flag else "unconverged"
    return ""


def _status_of_flag(value: str, header: str, flag: _Flag | None) -> str:
    """The status that a true or a false stands for; empty if it is neither, or the header does not tell."""
    # Under `ok`, only the words are clear: the number 0 may as well be a return code.
    if flag is None and names_only(header, "ok") and value.lower() in _TRUTH:
        flag = _CONVERGENCE_FLAG
    number = flag_number(value)
    if flag is None or number not in (0, 1):
        return ""
    return flag.if_true if number == 1 else flag.if_false


def checked_words(words: Mapping[str, str]) -> dict[str, str]:
    """The user's meanings for a column's values, each as one of our statuses."""
    for meaning in words.values():
        if not status_of_word(meaning):
            raise InputError(f"--status-word: '{meaning}' is not a status; {suggestion(meaning, STATUSES)}")
    return {str(word).strip(): status_of_word(meaning) for word, meaning in words.items()}


def warn_of_unread_endings(
    table: Table, unused: Collection[str], demands: np.ndarray | None, intensities: np.ndarray, has_statuses: bool
) -> None:
    """Warn of an unused column that may speak of the analysis, by its header, its words or the runs that it marks."""
    if demands is None:
        return
    for header in unused:
        if not header or header in table.restated:
            continue
        runs = pd.DataFrame({"value": table.text(header), "demand": demands, "intensity": intensities})
        counts = runs["value"].value_counts(ascending=True)
        if len(counts) < 2 or names_only(header, "damage"):
            continue
        mentions_collapse = any(names_only(value, "collapse") for value in counts.index[:4])
        is_named = len(counts) <= 4 and (names_only(header, "failure", "outcome") or mentions_collapse)
        marks_strong_runs = not has_statuses and bool(unknown_words(header)) and _marks_strong_runs(runs, counts)
        suspects = []
        if (is_named or marks_strong_runs) and not _only_sorts_the_demands(runs):
            suspects = [counts.index[0]]
        elif not has_statuses and not table.holds_numbers(header):
            suspects = [value for value in counts.index[:200] if _mentions_convergence(value)]
        if suspects:
            warn(
                f"the column '{header}' is not used. If it says how each run ended, add --status \"{header}\" "
                f'and give the meaning of each value as in --status-word "{suspects[0]}=unconverged"; if not, add '
                f'--heading "{header}=note"'
            )


def _mentions_convergence(value: str) -> bool:
    return bool({"convergence", "divergence"} & set(heading_of(value).quantities))


def _marks_strong_runs(runs: pd.DataFrame, counts: pd.Series) -> bool:
    """Whether a column has two values, of which the rarer is on average in the strongest quarter of the runs."""
    ranks = runs["intensity"].rank(pct=True)
    return len(counts) == 2 and bool(ranks[runs["value"] == counts.index[0]].mean() > 0.75)


def _only_sorts_the_demands(runs: pd.DataFrame) -> bool:
    """Whether a column's values stand for ranges of the demand, so that the demand tells the same.

    A run that broke off may have a small demand under strong shaking, which no state of the structure has.
    """
    by_value = runs.groupby("value")
    ranges = by_value["demand"].agg(["min", "max"]).assign(intensity=by_value["intensity"].median()).sort_values("min")
    are_apart = (ranges["min"].to_numpy()[1:] > ranges["max"].to_numpy()[:-1]).all()
    return bool(are_apart and ranges["intensity"].iloc[-1] >= ranges["intensity"].iloc[0])


def worst(status_by_column: list[np.ndarray], row_count: int) -> np.ndarray:
    """Each row's status where several columns speak of it. A collapse outweighs the rest."""
    worst_statuses = np.full(row_count, "ok", dtype=STATUS_TEXT)
    for status in _FROM_MILD_TO_SEVERE:
        for column in status_by_column:
            worst_statuses[column == status] = status
    return worst_statuses
