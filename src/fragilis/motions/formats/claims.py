"""What a free-form header says of its values, held against them."""

import re

import numpy as np

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import NUMBER, PEAK_TOLERANCE, RecordFile, is_near, to_float
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.record import Record

_UNIT = r"[a-z%][\w/^²*]{0,10}"
_PEAK = re.compile(
    r"\b(?:pga|(?:peak|max(?:imum|\.)?)[ _](?:ground[ _]|abs\w*\.? )?acc\w*\.?)"
    rf"[ _]?(?:[\[(]({_UNIT})[\])])?[ \t]*[=:]?[ \t]*({NUMBER})[ \t]*[\[(]?({_UNIT})?",
    re.IGNORECASE,
)
_DURATION = re.compile(
    rf"(?:^\W*|[,;]\s*|\s\s|total )(?:record )?(?:duration|record length)\s*(?:[\[(]s(?:ec)?[\])])?\s*[=:]\s*({NUMBER})"
    r"\s*(?:s(?:ec\w*)?\b|$|[,;])",
    re.IGNORECASE,
)
_CHANNELS = re.compile(r"(?:number|no\.) of (?:channels|components)\s*[=:]\s*(\d{1,3})\b", re.IGNORECASE)
_COMPONENT = re.compile(r"\b(?:comp(?:onent)?|orientation|direction|channel|stream)\s*[=:]\s*([^\s,;]+)", re.IGNORECASE)
_DIP = re.compile(rf"\bdip\s*(?:[\[(]\w+[\])])?\s*[=:]\s*({NUMBER})", re.IGNORECASE)
_OF_ANOTHER = re.compile(r"target|original|seed|scal|design|before|hazard|threshold|trigger|range", re.IGNORECASE)
"""A figure on such a line need not be that of the values."""


def stated_component(header: list[str]) -> tuple[str, bool]:
    """The name of a lone component, and whether the header shows it to be vertical."""
    text = "\n".join(header)
    name = found[1] if (found := _COMPONENT.search(text)) else ""
    dip = None if re.search(r"(?i)strike|rake|fault", text) else _DIP.search(text)
    titled = re.search(r"(?i)\b(vertical|up-down)[ _](component|acc|direction|motion)", text) and not re.search(
        "(?i)horizontal", text
    )
    return name, is_vertical(name) or bool(dip and abs(to_float(dip[1])) > 45) or bool(titled and not name)


def check_claims(file: RecordFile, header: list[str], records: list[Record], units: str | None) -> None:
    """Refuse records that a peak, a duration or a number of channels in their header contradicts."""
    peaks = [float(np.abs(record.acceleration).max()) for record in records]
    for line in (line for line in header if not _OF_ANOTHER.search(line)):
        for before, number, after in _PEAK.findall(line):
            unit = next((unit for unit in map(normal_unit, (before, after)) if unit in ACCELERATION_UNITS), None)
            # A figure without its unit is in that of the values, or in g.
            sizes = [ACCELERATION_UNITS[unit]] if unit else [file.factor(units), ACCELERATION_UNITS["g"]]
            if not any(is_near(peak / size, number, PEAK_TOLERANCE) for peak in peaks for size in sizes):
                file.check_peak(records[int(np.argmax(peaks))], number, unit or units or file.units or "g")
        if duration := _DURATION.search(line):
            file.check_duration(records[0], duration[1])
        if (channels := _CHANNELS.search(line)) and len(records) > int(channels[1]):
            raise file.error(
                f"the header states {channels[1]} channels, but {len(records)} columns of accelerations were found; "
                "name the columns on a line above them, or write one value to a row"
            )
