"""Telling a vertical component by what it is called."""

import re
from pathlib import PurePath

_VERTICAL = re.compile(
    r"up|u|u[-_/ ]?d\d?|up[-_/ ]?do?(wn)?|upward|down|dwn|dn"  # up and down
    r"|v\d?|ver|vrt|vt|vert(i[ck]al[ei]?)?|z"
    r"|d[uü][sş]ey|上下|竖向"  # Turkish, Japanese and Chinese
    r"|[a-z][nhgl]z"  # a seismological channel code, such as HNZ
    r"|a(cc(el)?)?[_ ]?[zv]",  # a column's name, such as acc_z
    re.IGNORECASE,
)
_FILLERS = re.compile(r"comp(onent[e]?)?|dir(ection)?|chan(nel)?|axis|acc(el(eration)?)?|deg|\d+|", re.IGNORECASE)
"""Words in a component's name that tell nothing of its direction."""
_UNSURE_IN_FILE_NAMES = re.compile(r"v\d|u|dn|vt", re.IGNORECASE)
"""In a file's name these may be a version, and the like."""


def is_vertical(component: str) -> bool:
    """Whether a component's name is a vertical's, such as `UP`, `U-D`, `HNZ`, `V2`, `acc_z` or `Vertical component`."""
    name = re.sub(r"[\[(].*", "", component).strip(" -+")  # without its unit or sign
    words = [word for word in re.split(r"[\s_]+", name) if not _FILLERS.fullmatch(word)]
    return any(_VERTICAL.fullmatch(word.strip("-+.,")) for word in (name, *words))


def is_named_vertical(path: PurePath) -> bool:
    """Whether a file's name ends in a vertical's, as `ELC-UP.AT2`, `kobe_vert.txt` and `st01.UD` do."""
    _, *later_words = re.split(r"[-_. ]+", path.name)
    endings = [word for word in later_words[-2:] if not _UNSURE_IN_FILE_NAMES.fullmatch(word)]
    if any(_VERTICAL.fullmatch(word) for word in endings):
        return True
    # PEER joins the direction to the station's code, as in `TABDWN`.
    return re.search(r"[A-Z\d]{3}DWN$", path.stem) is not None
