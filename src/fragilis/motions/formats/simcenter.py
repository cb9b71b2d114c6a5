"""The JSON events of the NHERI SimCenter's tools: `Events` with `timeSeries`, or one motion with `data_x` and so on."""

import json
from typing import Any

import numpy as np

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile, head_has, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.record import Record


@record_format(head_has(r'\A[{\[]\s*["{]'))
def read_simcenter(file: RecordFile) -> list[Record]:
    try:
        content = json.loads(file.text)
        events = content.get("Events", [content]) if isinstance(content, dict) else []
        records = [record for at, event in enumerate(events, 1) for record in _event(file, event, content, at)]
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        if '"dT"' in file.text:
            raise file.error(f"not a whole SimCenter event ({error}); export it again") from None
        records = []
    if not records:
        raise NotAnAccelerogram(f"{file.path}: holds JSON without a time series, so it is not an accelerogram")
    return records


def _units(*holders: dict[str, Any]) -> str | None:
    for holder in holders:
        stated = holder.get("units")
        if isinstance(stated, dict):
            stated = stated.get("acceleration") or stated.get("acc") or f"{stated.get('length')}/{stated.get('time')}2"
        if isinstance(stated, str) and (unit := normal_unit(stated.replace("inch", "in"))) in ACCELERATION_UNITS:
            return unit
    return None


def _event(file: RecordFile, event: dict[str, Any], content: dict[str, Any], number: int) -> list[Record]:
    series = event.get("timeSeries") or [
        {"name": way, "data": event[f"data_{way}"]} for way in "xyz" if f"data_{way}" in event
    ]
    freedoms = {pattern.get("timeSeries"): pattern.get("dof") for pattern in event.get("pattern", [])}
    records = []
    for item in series:
        name, step = str(item.get("name", "")), item.get("dT", event.get("dT"))
        values = np.array(item["data"], dtype=float) * float(item.get("factor", 1.0))
        if "numSteps" in event and len(series) == 1:  # with several it is that of the longest
            file.check_count(values, file.count(event["numSteps"]))
        facts = {
            "vertical": freedoms[name] == 3 if name in freedoms else is_vertical(name),
            "station": f"{file.path} {number}",
        }
        records.append(
            file.record(values, None if step is None else float(step), _units(item, event, content), name, **facts)
        )
    return records
