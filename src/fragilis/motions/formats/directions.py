"""Telling a vertical component by what it is called."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePath

from fragilis.inputs.headings import read_heading
from fragilis.inputs.remarks import figure_after
from fragilis.inputs.terms import Term, read_terms
from fragilis.inputs.vocabulary import RECORD, Role

_UNSURE_IN_FILE_NAMES = ("u", "dn", "vt")
"""In a file's name these may be a version, and the like."""
_JOINED_DOWN = re.compile(r"[A-Z\d]{3}DWN$")
"""PEER joins the direction to the station's code, as in `TABDWN`."""


def _is_upright(term: Term) -> bool:
    return term.means(Role.COMPONENT, "vertical", "up")


def is_vertical(component: str) -> bool:
    """Whether a component's name is a vertical's, such as `UP`, `U-D`, `HNZ`, `V2`, `AccUD` or `Z-axis`."""
    if _JOINED_DOWN.search(component):
        return True
    # The V of `Acc (V)` may be a volt.
    return any(_is_upright(term) and not (term.bracket and term.text == "V") for term in read_terms(component, RECORD))


def is_horizontal(component: str) -> bool:
    """Whether a component's name is surely a horizontal's, such as `090`, `EW`, `N45E` or `HN1`."""
    is_azimuth = len(component) == 3 and component.isdecimal()
    is_south = component.upper() == "S"  # in a heading, that is a second
    named = read_heading(component, RECORD).component
    return is_azimuth or is_south or named in ("horizontal", "north", "east", "h1", "h2")


def is_named_vertical(path: PurePath) -> bool:
    """Whether a file's name ends in a vertical's, as `ELC-UP.AT2`, `kobe_vert.txt` and `st01.UD` do."""
    _, *later_words = re.split(r"[-_. ]+", path.name)
    for word in later_words[-2:]:
        is_unsure = word.lower() in _UNSURE_IN_FILE_NAMES or re.fullmatch(r"(?i)v(er)?\d+", word)
        is_known = all(term.role != Role.UNKNOWN for term in read_terms(word, RECORD))
        if is_vertical(word) and is_known and not is_unsure:
            return True
    return _JOINED_DOWN.search(path.stem) is not None


def stated_component(header: Sequence[str]) -> tuple[str, bool]:
    """The name of a lone component, and whether the header shows it to be vertical."""
    for line in header:
        for key, value in pairwise(read_terms(line, RECORD)):
            if key.means(Role.QUALIFIER, "component") and any(sign in value.lead for sign in "=:"):
                name = re.split(r"[=:]\s*", line[key.start :], maxsplit=1)[-1]
                name = re.split(r"[\s,;]", name)[0]
                is_upright = is_vertical(name) or _is_upright(value)
                return name, is_upright or _sensor_dips_steeply(header)
    return "", _sensor_dips_steeply(header) or _is_titled_vertical(header)


def _sensor_dips_steeply(header: Sequence[str]) -> bool:
    """Whether the header gives the sensor a dip of more than 45°."""
    dips = []
    for terms in (read_terms(line, RECORD) for line in header):
        for place, term in enumerate(terms):
            if term.means(Role.QUANTITY, "fault"):  # the dip would be the fault's
                return False
            if term.means(Role.QUANTITY, "dip") and (figure := figure_after(terms, place)):
                dips.append(figure.value)
    return bool(dips) and dips[0] > 45


def _is_titled_vertical(header: Sequence[str]) -> bool:
    """Whether the header speaks of a vertical component, and of no horizontal one."""
    terms = [term for line in header for term in read_terms(line, RECORD)]
    names_a_horizontal = any(term.means(Role.COMPONENT, "horizontal") for term in terms)
    return any(map(speaks_of_a_vertical, header)) and not names_a_horizontal


def speaks_of_a_vertical(line: str) -> bool:
    """Whether a line has `vertical component`, `UD acceleration` or the like, or is just a heading such as `Acc_up`."""
    heading = read_heading(line, RECORD)
    is_named = heading.component == "vertical" or (heading.component == "up" and heading.quantity == "acceleration")
    if is_named and not heading.left_over and not heading.periods:
        return True
    for pair in pairwise(read_terms(line, RECORD)):
        for direction, noun in (pair, pair[::-1]):
            is_noun = noun.meaning in ("acceleration", "component") or noun.text.lower() in ("motion", "axis", "ground")
            is_clause = not any(sign in pair[1].lead for sign in ",;")
            if direction.means(Role.COMPONENT, "vertical") and is_noun and len(noun.text) > 1 and is_clause:
                return True
    return False
