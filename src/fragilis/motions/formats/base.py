"""What every reader shares: the file in hand, the registry, and the checks of a header against its values."""

import dataclasses
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from fragilis.inputs.accounts import Entry
from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.text import decode
from fragilis.inputs.units import ACCELERATION_UNITS, GRAVITY, acceleration_factor, split_factor
from fragilis.motions.formats.directions import is_named_vertical, is_vertical
from fragilis.motions.formats.headers import agrees_with, to_float
from fragilis.motions.record import MAX_SAMPLES, Record

PEAK_TOLERANCE = 0.03
"""By how much a header's peak may differ from that of the values: it may date from before the last filtering."""
_HEAD_CHARACTERS = 6000
_LINE_CHARACTERS = 200


class NotAnAccelerogram(InputError):
    """A file that is plainly something else. It is passed over in a folder, and refused when it is named."""


@dataclass(frozen=True)
class ListedFacts:
    """What a list that lies beside a record file, such as an index or a column of time steps, says of that record."""

    source: str = ""
    """The name of the list's file."""
    step: float | None = None
    count: int | None = None
    """The number of samples."""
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
    listed: Callable[[], ListedFacts] = ListedFacts
    """What the lists beside it say. Both are functions, so that other files are read only if a reader asks."""
    entries: list[Iterable[Entry]] = dataclasses.field(default_factory=list)
    """What its reader made of its lines and columns, for the account of it."""

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def head(self) -> str:
        """The start of the text, by which a format is recognised."""
        return self.text[:_HEAD_CHARACTERS].lstrip()

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def header_text(self, start: int, stop: int) -> str:
        """The lines from index `start` up to `stop` as one text, with overlong lines cut."""
        return "\n".join(line[:_LINE_CHARACTERS] for line in self.lines[start:stop])

    def error(self, message: str) -> InputError:
        """An error to raise, which names this file."""
        return InputError(f"{self.path}: {message}")

    def holds(self, what: str) -> NotAnAccelerogram:
        """The error to raise for a file of something else, such as "velocity" or "a spectrum"."""
        return NotAnAccelerogram(f"{self.path}: holds {what}, not an accelerogram; use the acceleration file")

    def field(self, pattern: str, text: str, what: str) -> str:
        """The first group of `pattern` in a header's text. If it is absent, the error says that `what` is missing."""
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
        """The values, if there are as many as the header states."""
        if values.size != stated:
            cause = "cut short" if values.size < stated else "edited or joined to another"
            raise self.error(
                f"the header states {stated:,} values, but the file holds {values.size:,}; "
                f"it was probably {cause}, so download it again"
            )
        return values

    def check_peak(self, record: Record, stated: str | None, units: str | None, may_be_scaled: bool = False) -> Record:
        """The record, if it reaches the peak that its header states. `stated` is that peak as it is written there.

        Pass `may_be_scaled` if the format leaves no doubt of which values are whose. Another peak then means that they
        were scaled, which is only warned of, unless the factor is one between units.
        """
        if not units:
            return record
        unit_size = acceleration_factor(units, str(self.path))
        if not stated:
            return record
        peak = np.abs(record.acceleration).max() / unit_size
        if agrees_with(peak, stated, PEAK_TOLERANCE):
            return record
        mismatch = f"the header states a peak of {stated.strip()} {units}, but the values reach {peak:.4g}"
        if not may_be_scaled or _differ_by_units(peak, stated):
            raise self.error(f"{mismatch}. Check their units; if they were scaled on purpose, correct that figure")
        warn(f"{self.path}: {mismatch}; they are taken as they stand")
        return record

    def check_duration(self, record: Record, stated: str | None) -> Record:
        """The record, if it lasts as long as its header states, within 1 % and two samples. `stated` is in s."""
        samples = record.acceleration.size
        duration = samples * record.dt
        if stated and not agrees_with(duration, stated, 0.01 + 2 / samples):
            raise self.error(
                f"the header states a duration of {stated.strip()} s, but {samples:,} samples at {record.dt:g} s "
                f"last {duration:.5g} s. Check the step; if it was cut on purpose, correct that figure"
            )
        return record

    def unit_factor(self, stated: str | None) -> float:
        """What turns the values into m/s². The file's units come first, then those of a list, then the user's."""
        user_factor = acceleration_factor(self.units, "units") if self.units else None
        if stated is None and split_factor(self.units or "")[0] is None:
            stated = self.listed().units
        if stated is None:
            if user_factor is None:
                raise self.error(
                    "the file does not state its units; pass --units or set [records] units (g, m/s2, cm/s2)"
                )
            return user_factor
        factor = acceleration_factor(stated, str(self.path))
        if user_factor is not None and user_factor != factor:
            warn(f"units '{self.units}' are not applied to files that state their own ({stated.lower()})")
        return factor

    def time_step(self, stated: float | None) -> float:
        """The time step in s. The file's step comes first, then that of a list, then the user's."""
        if stated is None:
            listed = self.listed()
            if listed.trouble:
                raise self.error(listed.trouble)
            stated = listed.step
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
        """A record of these values, with the step and units that the file states, or None where it does not.

        `facts` are further fields of `Record`. Unless they say whether it is vertical, the component's name tells
        that, or else the file's.
        """
        if "vertical" not in facts:
            facts["vertical"] = is_vertical(component) if component.strip() else is_named_vertical(self.path)
        step = self.time_step(dt)
        acceleration = values * self.unit_factor(units)
        return Record(str(self.path), step, acceleration, component.strip(), **facts)


def _differ_by_units(peak: float, stated: str) -> bool:
    """Whether a peak would agree with the stated one, had some unit been mixed up with g, m/s² or cm/s²."""
    ratios = [unit / usual for unit in ACCELERATION_UNITS.values() for usual in (GRAVITY, 1.0, 0.01)]
    return any(agrees_with(peak * ratio**power, stated, 0.001) for ratio in ratios for power in (1, -1))


Reader = Callable[[RecordFile], list[Record]]
FORMATS: list[tuple[Callable[[RecordFile], object], Reader]] = []
"""Each format's test and reader. The first whose test passes reads a file."""


def record_format(recognises: Callable[[RecordFile], object]) -> Callable[[Reader], Reader]:
    """Register a reader, with a test that tells its files by their content."""

    def register(reader: Reader) -> Reader:
        FORMATS.append((recognises, reader))
        return reader

    return register


def head_has(pattern: str) -> Callable[[RecordFile], object]:
    """A test for `record_format`: whether the start of a file matches this pattern."""
    return lambda file: re.search(pattern, file.head, re.IGNORECASE | re.MULTILINE)


def sections(file: RecordFile, pattern: str) -> list[tuple[int, int]]:
    """The start and stop of each range of lines that begins with a line matching `pattern`: one per channel."""
    opening = re.compile(pattern, re.IGNORECASE)
    starts = [index for index, line in enumerate(file.lines) if opening.search(line[:_LINE_CHARACTERS])]
    if not starts:
        raise file.error("no channel header is whole; download the file again")
    stops = [*starts[1:], len(file.lines)]
    return list(zip(starts, stops, strict=True))


def find_line(file: RecordFile, pattern: str) -> int:
    """The index of the first line that matches `pattern`."""
    start, _ = sections(file, pattern)[0]
    return start
