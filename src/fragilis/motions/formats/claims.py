"""What a free-form header says of its values, held against them."""

import re

import numpy as np

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import PEAK_TOLERANCE, RecordFile
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.headers import NUMBER, agrees_with, to_float
from fragilis.motions.record import Record

_UNIT = r"[a-z%][\w/^²*]{0,10}"
_PEAK = re.compile(
    r"\b(?:pga|(?:peak|max(?:imum|\.)?)[ _](?:ground[ _]|abs\w*\.? )?acc\w*\.?)"
    rf"[ _]?(?:[\[(]({_UNIT})[\])])?[ \t]*[=:]?[ \t]*({NUMBER})[ \t]*[\[(]?({_UNIT})?",
    re.IGNORECASE,
)
"""`PGA (g): 0.35` or `Peak acceleration = 343 cm/s2`. The groups are a unit before, the number, and a unit after."""
_DURATION = re.compile(
    rf"(?:^\W*|[,;]\s*|\s\s|total )(?:record )?(?:duration|record length)\s*(?:[\[(]s(?:ec)?[\])])?\s*[=:]\s*({NUMBER})"
    r"\s*(?:s(?:ec\w*)?\b|$|[,;])",
    re.IGNORECASE,
)
"""`Duration: 40 s` or `total record length (s) = 40`, but not a duration of another kind: `significant duration: 9`."""
_CHANNELS = re.compile(r"(?:number|no\.) of (?:channels|components)\s*[=:]\s*(\d{1,3})\b", re.IGNORECASE)
_COMPONENT = re.compile(r"\b(?:comp(?:onent)?|orientation|direction|channel|stream)\s*[=:]\s*([^\s,;]+)", re.IGNORECASE)
_DIP = re.compile(rf"\bdip\s*(?:[\[(]\w+[\])])?\s*[=:]\s*({NUMBER})", re.IGNORECASE)
_ABOUT_SOMETHING_ELSE = re.compile(
    r"target|original|seed|scal|design|before|hazard|threshold|trigger|range", re.IGNORECASE
)
"""A figure on such a line need not be that of the values."""


def stated_component(header: list[str]) -> tuple[str, bool]:
    """The name of a lone component, and whether the header shows it to be vertical."""
    text = "\n".join(header)
    named = _COMPONENT.search(text)
    if named:
        return named[1], is_vertical(named[1]) or _sensor_dips_steeply(text)
    return "", _sensor_dips_steeply(text) or _is_titled_vertical(text)


def _sensor_dips_steeply(header: str) -> bool:
    """Whether the header gives the sensor a dip of more than 45°."""
    if re.search(r"(?i)strike|rake|fault", header):  # the dip would be the fault's
        return False
    dip = _DIP.search(header)
    return dip is not None and abs(to_float(dip[1])) > 45


def _is_titled_vertical(header: str) -> bool:
    """Whether the header speaks of a vertical component, and of no horizontal one."""
    vertical = re.search(r"(?i)\b(vertical|up-down)[ _](component|acc|direction|motion)", header)
    horizontal = re.search("(?i)horizontal", header)
    return vertical is not None and horizontal is None


def check_claims(file: RecordFile, header: list[str], records: list[Record], units: str | None) -> None:
    """Refuse records that a peak, a duration or a number of channels in their header contradicts."""
    for line in header:
        if _ABOUT_SOMETHING_ELSE.search(line):
            continue
        for unit_before, peak, unit_after in _PEAK.findall(line):
            peak_unit = _first_acceleration_unit(unit_before, unit_after)
            _check_stated_peak(file, records, units, peak, peak_unit)
        if duration := _DURATION.search(line):
            file.check_duration(records[0], duration[1])
        channels = _CHANNELS.search(line)
        if channels and len(records) > int(channels[1]):
            raise file.error(
                f"the header states {channels[1]} channels, but {len(records)} columns of accelerations were found; "
                "name the columns on a line above them, or write one value to a row"
            )


def _first_acceleration_unit(*words: str) -> str | None:
    """The first of these words that is a unit of acceleration, in its normal spelling."""
    for word in words:
        if normal_unit(word) in ACCELERATION_UNITS:
            return normal_unit(word)
    return None


def _check_stated_peak(
    file: RecordFile, records: list[Record], values_unit: str | None, stated: str, stated_unit: str | None
) -> None:
    """Refuse the file unless one of its records has this peak."""
    if stated_unit:
        unit_sizes = [ACCELERATION_UNITS[stated_unit]]
    else:  # a figure without its unit is in that of the values, or in g
        unit_sizes = [file.unit_factor(values_unit), ACCELERATION_UNITS["g"]]
    peaks = [float(np.abs(record.acceleration).max()) for record in records]
    if not any(agrees_with(peak / size, stated, PEAK_TOLERANCE) for peak in peaks for size in unit_sizes):
        strongest = records[int(np.argmax(peaks))]
        file.check_peak(strongest, stated, stated_unit or values_unit or file.units or "g")
