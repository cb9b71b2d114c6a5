"""The JSON events of the NHERI SimCenter's tools: `Events` with `timeSeries`, or one motion with `data_x` and so on."""

import json
from typing import Any

import numpy as np

from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import NotAnAccelerogram, RecordFile, head_has, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.record import Record

_VERTICAL_FREEDOM = 3


@record_format(head_has(r'\A[{\[]\s*["{]'))
def read_simcenter(file: RecordFile) -> list[Record]:
    """The time series of every event. All JSON comes here, and is passed over unless it has one."""
    records = []
    try:
        content = json.loads(file.text)
        events = content.get("Events", [content]) if isinstance(content, dict) else []
        for number, event in enumerate(events, 1):
            records += _read_event(file, event, content, number)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        if '"dT"' in file.text:  # with a time step, it was meant to be an event
            raise file.error(f"not a whole SimCenter event ({error}); export it again") from None
        records = []
    if not records:
        raise NotAnAccelerogram(f"{file.path}: holds JSON without a time series, so it is not an accelerogram")
    return records


def _stated_units(*objects: dict[str, Any]) -> str | None:
    """The unit of acceleration of the first JSON object that has one: as a text, or in a table of units."""
    for json_object in objects:
        stated = json_object.get("units")
        if isinstance(stated, dict):
            stated = stated.get("acceleration") or stated.get("acc") or f"{stated.get('length')}/{stated.get('time')}2"
        if isinstance(stated, str):
            unit = normal_unit(stated)
            if unit in ACCELERATION_UNITS:
                return unit
    return None


def _read_event(file: RecordFile, event: dict[str, Any], content: dict[str, Any], number: int) -> list[Record]:
    """A record for each time series of the event with this number. `content` is the whole file's."""
    all_series = event.get("timeSeries")
    if not all_series:
        all_series = [{"name": axis, "data": event[f"data_{axis}"]} for axis in "xyz" if f"data_{axis}" in event]
    # A load pattern says along which degree of freedom a series acts.
    freedoms = {pattern.get("timeSeries"): pattern.get("dof") for pattern in event.get("pattern", [])}
    records = []
    for series in all_series:
        name = str(series.get("name", ""))
        values = np.array(series["data"], dtype=float) * float(series.get("factor", 1.0))
        if "numSteps" in event and len(all_series) == 1:  # with several it is that of the longest
            file.check_count(values, file.count(event["numSteps"]))
        vertical = freedoms[name] == _VERTICAL_FREEDOM if name in freedoms else is_vertical(name)
        stated_step = series.get("dT", event.get("dT"))
        step = None if stated_step is None else float(stated_step)
        units = _stated_units(series, event, content)
        records.append(file.record(values, step, units, name, vertical=vertical, station=f"{file.path} {number}"))
    return records
