"""What a script found around it when it first ran. This travels with the model, so every later run finds the same."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

FULL_PATH = re.compile(r"/|\\\\|[A-Za-z]:[/\\]")
"""How a full path begins: with a slash, or on Windows with a server or a drive."""


class Entry(NamedTuple):
    """A file or folder of the user's, without its content."""

    is_folder: bool
    size: int = 0
    """In bytes."""
    modified: float = 0.0
    """In s since 1970."""


@dataclass(frozen=True)
class Surroundings:
    """The user's files and folders that a script came across, by their full paths with forward slashes."""

    entries: Mapping[str, Entry | None]
    """What lay at each path that the script named; None if nothing did."""
    listings: Mapping[str, Mapping[str, bool]]
    """The names in each folder that the script used, in the system's order, and whether each is a folder."""

    def hashed(self) -> None:
        """Nothing of this outdates a cached result: what shapes the model is among its sources and sightings."""


class Sighting(NamedTuple):
    """A file or folder that a script found or listed, but did not read."""

    name: str
    is_folder: bool
    size: int | None
    """In bytes; None for a folder, and for a file that the script saw only in a listing."""


def name_in_key(name: str) -> str:
    """A file's name in the key of a run. Of a full path only the end counts, so that a library may be moved."""
    if FULL_PATH.match(name):
        return "/" + name.rpartition("/")[2]
    return name
