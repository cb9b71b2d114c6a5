"""What every reader shares: the file in hand, the registry, and the checks of a header against its values."""

import calendar
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.text import decode
from fragilis.inputs.units import acceleration_factor
from fragilis.motions.record import MAX_SAMPLES, Record

NUMBER = r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eEdD][-+]?\d{1,4})?"
_VERTICAL = re.compile(r"up|u|u-?d\d?|down|dwn|dn|v|ver|vrt|vert|vertical|z|[a-z][nhgl]z", re.IGNORECASE)


class NotAnAccelerogram(InputError):
    """A file that is plainly something else. It is passed over in a folder, and refused when it is named."""


@dataclass(frozen=True)
class RecordFile:
    """A file from a folder or an archive, with what the user said of files that do not state their units or step."""

    path: PurePath
    data: bytes
    units: str | None = None
    dt: float | None = None
    metadata: Callable[[], Iterable[bytes]] = tuple
    """The contents of the XML files beside it."""

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def head(self) -> str:
        return self.text[:6000].lstrip()

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def holds(self, what: str) -> NotAnAccelerogram:
        return NotAnAccelerogram(f"{self.path}: holds {what}, not an accelerogram; use the acceleration file")

    def field(self, pattern: str, text: str, what: str) -> str:
        match = re.search(pattern, text, re.IGNORECASE | re.MULTILINE)
        if match is None:
            raise self.error(f"the header does not state {what}; download the file again")
        return match[1].strip()

    def count(self, stated: str | float) -> int:
        """The number of samples that a header states, checked before anything is sized by it."""
        number = to_float(stated) if isinstance(stated, str) else stated
        if not 2 <= number <= MAX_SAMPLES:
            raise self.error(f"the header states {stated} samples, but a record has from 2 to {MAX_SAMPLES:,}; mend it")
        return round(number)

    def check_count(self, values: np.ndarray, stated: int) -> np.ndarray:
        if values.size != stated:
            cause = "cut short" if values.size < stated else "edited or joined to another"
            raise self.error(
                f"the header states {stated:,} values, but the file holds {values.size:,}; "
                f"it was probably {cause}, so download it again"
            )
        return values

    def factor(self, stated: str | None) -> float:
        """What turns the values into m/s². The file's own units win."""
        given = acceleration_factor(self.units, "units") if self.units else None
        if stated is None:
            if given is None:
                raise self.error(
                    "the file does not state its units; pass --units or set [records] units (g, m/s2, cm/s2)"
                )
            return given
        factor = acceleration_factor(stated, str(self.path))
        if given is not None and given != factor:
            warn(f"units '{self.units}' are not applied to files that state their own ({stated.lower()})")
        return factor

    def step(self, stated: float | None) -> float:
        if stated is None:
            if self.dt is None:
                raise self.error("the file does not state its time step; pass --dt or set [records] dt (in seconds)")
            return self.dt
        if self.dt is not None and not math.isclose(self.dt, stated, rel_tol=1e-3):
            warn(f"the time step {self.dt:g} s is not applied to files that state their own ({stated:g} s)")
        return stated

    def record(
        self, values: np.ndarray, dt: float | None, units: str | None, component: str = "", **facts: Any
    ) -> Record:
        facts.setdefault("vertical", is_vertical(component))
        return Record(str(self.path), self.step(dt), values * self.factor(units), component.strip(), **facts)


Reader = Callable[[RecordFile], list[Record]]
FORMATS: list[tuple[Callable[[RecordFile], object], Reader]] = []


def record_format(recognises: Callable[[RecordFile], object]) -> Callable[[Reader], Reader]:
    """Register a reader, with a test that tells its files by their content."""

    def register(reader: Reader) -> Reader:
        FORMATS.append((recognises, reader))
        return reader

    return register


def head_has(pattern: str) -> Callable[[RecordFile], object]:
    return lambda file: re.search(pattern, file.head, re.IGNORECASE | re.MULTILINE)


def is_vertical(component: str) -> bool:
    return _VERTICAL.fullmatch(component.strip(" -")) is not None


def to_float(text: str) -> float:
    """A header's number; NaN if it is not one."""
    try:
        return float(text.lower().replace(",", ".").replace("d", "e"))
    except ValueError:
        return math.nan


def clock_time(text: str) -> float:
    """In s, from a date and time such as `20190728_160919.870` or `8/24/14, 10:20:33.0`; NaN if there is none.

    Only differences between the components of one recording are used, so the time zone does not matter.
    """
    time = r"\D{1,3}(?P<h>[ \d]?\d):?(?P<min>[ \d]\d):?(?P<s>[ \d]{0,2}\.?\d+)"
    for date in (r"(?P<y>\d{4})[/-]?(?P<m>\d\d)[/-]?(?P<d>\d\d)", r"(?P<m>\d\d?)/ ?(?P<d>\d\d?)/(?P<y>\d{2,4})"):
        if found := re.search(date + time, text[:200]):
            with suppress(ValueError):
                year, *rest = (int(found[key]) for key in ("y", "m", "d", "h", "min"))
                return calendar.timegm((year + 2000 * (year < 100), *rest, 0)) + float(found["s"])
    return math.nan


def find_number(pattern: str, text: str) -> float:
    """The number that follows `pattern`; NaN if there is none."""
    match = re.search(f"{pattern}[ \t]*({NUMBER})", text, re.IGNORECASE | re.MULTILINE)
    return to_float(match[match.re.groups]) if match else math.nan


def sections(file: RecordFile, pattern: str) -> list[tuple[int, int]]:
    """The line ranges that each begin with a line matching `pattern`: one per channel."""
    opening = re.compile(pattern, re.IGNORECASE)
    starts = [index for index, line in enumerate(file.lines) if opening.search(line[:200])]
    if not starts:
        raise file.error("no channel header is whole; download the file again")
    return list(zip(starts, [*starts[1:], len(file.lines)], strict=True))
