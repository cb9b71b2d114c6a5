"""Telling a vertical component by what it is called."""

import re
from pathlib import PurePath

_VERTICAL = re.compile(
    r"up|u|u[-_/ ]?d\d?|up[-_/ ]?do?(wn)?|upward|down|dwn|dn|v\d?|ver|vrt|vt|vert(i[ck]al[ei]?)?|z"
    r"|d[uü][sş]ey|上下|竖向|[a-z][nhgl]z|a(cc(el)?)?[_ ]?[zv]",
    re.IGNORECASE,
)
_FILLERS = re.compile(r"comp(onent[e]?)?|dir(ection)?|chan(nel)?|axis|acc(el(eration)?)?|deg|\d+|", re.IGNORECASE)


def is_vertical(component: str) -> bool:
    """For a name such as `UP`, `U-D`, `HNZ`, `V2`, `acc_z` or `Vertical component`."""
    name = re.sub(r"[\[(].*", "", component).strip(" -+")
    words = [word for word in re.split(r"[\s_]+", name) if not _FILLERS.fullmatch(word)]
    return any(_VERTICAL.fullmatch(word.strip("-+.,")) for word in (name, *words))


def is_named_vertical(path: PurePath) -> bool:
    """Whether a file's name ends in a vertical's, as `ELC-UP.AT2`, `kobe_vert.txt` and `st01.UD` do."""
    words = re.split(r"[-_. ]+", path.name)
    endings = [word for word in words[1:][-2:] if not re.fullmatch(r"(?i)v\d|u|dn|vt", word)]  # versions, and the like
    return any(_VERTICAL.fullmatch(word) for word in endings) or re.search(r"[A-Z\d]{3}DWN$", path.stem) is not None
