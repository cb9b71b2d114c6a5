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
from fragilis.inputs.units import ACCELERATION_UNITS, GRAVITY, acceleration_factor
from fragilis.motions.formats.directions import is_named_vertical, is_vertical
from fragilis.motions.record import MAX_SAMPLES, Record

NUMBER = r"[-+]?(?:\d{1,30}(?:[.,]\d{0,30})?|[.,]\d{1,30})(?:[eEdD][-+]?\d{1,4})?"
PEAK_TOLERANCE = 0.03
"""Headers may state the peak from before the last filtering or resampling."""


class NotAnAccelerogram(InputError):
    """A file that is plainly something else. It is passed over in a folder, and refused when it is named."""


@dataclass(frozen=True)
class Listed:
    """What a list beside a record says of it."""

    source: str = ""
    step: float | None = None
    count: int | None = None
    units: str | None = None
    trouble: str = ""
    """Why a list of steps that lies there cannot be used."""


@dataclass(frozen=True)
class RecordFile:
    """A file from a folder or an archive, with what the user said of files that do not state their units or step."""

    path: PurePath
    data: bytes
    units: str | None = None
    dt: float | None = None
    metadata: Callable[[], Iterable[bytes]] = tuple
    """The contents of the XML files beside it."""
    listed: Callable[[], Listed] = Listed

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

    def check_peak(self, record: Record, stated: str | None, units: str | None, sure: bool = False) -> Record:
        """`stated` is the header's peak as it is written there, if it has one.

        A reader is `sure` if its format leaves no doubt of which values are whose. Another peak then means that they
        were scaled, which is only warned of, unless the factor is one between units.
        """
        size = acceleration_factor(units, str(self.path)) if units else 0.0
        if not stated or not size or is_near(peak := np.abs(record.acceleration).max() / size, stated, PEAK_TOLERANCE):
            return record
        text = f"the header states a peak of {stated.strip()} {units}, but the values reach {peak:.4g}"
        ratios = [first / second for first in ACCELERATION_UNITS.values() for second in (GRAVITY, 1.0, 0.01)]
        if not sure or any(is_near(peak * ratio**sign, stated, 0.001) for ratio in ratios for sign in (1, -1)):
            raise self.error(f"{text}. Check their units; if they were scaled on purpose, correct that figure")
        warn(f"{self.path}: {text}; they are taken as they stand")
        return record

    def check_duration(self, record: Record, stated: str | None) -> Record:
        """`stated` is the header's length in s as it is written there, if it has one."""
        length = record.acceleration.size * record.dt
        if stated and not is_near(length, stated, 0.01 + 2 / record.acceleration.size):
            raise self.error(
                f"the header states a duration of {stated.strip()} s, but {record.acceleration.size:,} samples at "
                f"{record.dt:g} s last {length:.5g} s. Check the step; if it was cut on purpose, correct that figure"
            )
        return record

    def factor(self, stated: str | None) -> float:
        """What turns the values into m/s². The file's own units win."""
        given = acceleration_factor(self.units, "units") if self.units else None
        if (stated := stated or self.listed().units) is None:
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
        if stated is None and self.listed().trouble:
            raise self.error(self.listed().trouble)
        if (stated := self.listed().step if stated is None else stated) is None:
            if self.dt is None:
                raise self.error("the file does not state its time step; pass --dt or set [records] dt (in seconds)")
            return self.dt
        if self.dt is not None and not math.isclose(self.dt, stated, rel_tol=1e-3):
            warn(f"the time step {self.dt:g} s is not applied to files that state their own ({stated:g} s)")
        return stated

    def record(
        self, values: np.ndarray, dt: float | None, units: str | None, component: str = "", **facts: Any
    ) -> Record:
        facts.setdefault("vertical", is_vertical(component) if component.strip() else is_named_vertical(self.path))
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


def to_float(text: str) -> float:
    """A header's number; NaN if it is not one."""
    try:
        return float(text.lower().replace(",", ".").replace("d", "e"))
    except ValueError:
        return math.nan


def is_near(value: float, stated: str, share: float) -> bool:
    """Whether a value has the size that a header states, within a share and its last digit. 0 and -999 are none."""
    number = abs(to_float(stated))
    digits, _, exponent = stated.strip().lower().replace("d", "e").replace(",", ".").partition("e")
    last = to_float(f"1e{int(exponent or 0) - len(digits.partition('.')[2])}") if number > 0 else 0.0
    return not number > 0 or to_float(stated) == -999 or abs(value - number) <= share * number + last


def find_text(pattern: str, text: str) -> str | None:
    """The number that follows `pattern`, as it is written."""
    match = re.search(f"{pattern}[ \t]*({NUMBER})", text, re.IGNORECASE | re.MULTILINE)
    return match[match.re.groups] if match else None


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
    return to_float(find_text(pattern, text) or "")


def sections(file: RecordFile, pattern: str) -> list[tuple[int, int]]:
    """The line ranges that each begin with a line matching `pattern`: one per channel."""
    opening = re.compile(pattern, re.IGNORECASE)
    starts = [index for index, line in enumerate(file.lines) if opening.search(line[:200])]
    if not starts:
        raise file.error("no channel header is whole; download the file again")
    return list(zip(starts, [*starts[1:], len(file.lines)], strict=True))
