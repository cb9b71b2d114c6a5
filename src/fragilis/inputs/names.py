"""A line of column names, where spaces part both the names and their words."""

import re

from fragilis.inputs.terms import Term, plain_text, read_terms
from fragilis.inputs.vocabulary import Role, Vocabulary

_BEFORE_A_QUANTITY = (Role.QUANTITY, Role.QUALIFIER, Role.TIME_SPAN, Role.STATISTIC)


def spaced_names(line: str, width: int, vocabulary: Vocabulary | None = None) -> list[str]:
    """The line as a name for each of `width` columns; empty if it does not come apart into so many.

    Wide gaps decide first. Then a bracket stays with the word before it, and last the meaning of the words decides.
    """
    line = line.strip()
    splittings = [re.split(r"\s*\t\s*|\s{2,}", line), re.findall(r"(?:[^\s\[(]|\s*[\[(][^\])]*[\])])+", line)]
    if vocabulary:
        splittings.append(_names_by_meaning(line, vocabulary))
    return next(([name.strip() for name in names] for names in splittings if len(names) == width), [])


def _names_by_meaning(line: str, vocabulary: Vocabulary) -> list[str]:
    """`Load step Roof displacement (m) Base shear` as three names. Each has one quantity, and may end in its unit."""
    text = plain_text(line)
    starts = [0]
    name: list[Term] = []
    for term in read_terms(line, vocabulary):
        if name and not term.bracket and " " in term.lead and _begins_another(name, term):
            starts.append(text.rindex(" ", 0, term.start))
            name = []
        name.append(term)
    return [text[start:end] for start, end in zip(starts, [*starts[1:], len(text)], strict=True)]


def _begins_another(name: list[Term], term: Term) -> bool:
    """Whether this term begins another name, after those of the name so far."""
    last = name[-1]
    if last.role == Role.UNIT and last.bracket:
        return True
    has_quantity = any(word.role == Role.QUANTITY or word.means(Role.QUALIFIER, "level") for word in name)
    is_joined = last.text.lower() in ("of", "at", "in") and last.role == Role.FILLER
    return has_quantity and not is_joined and term.role in _BEFORE_A_QUANTITY
