"""MiniSEED, with the StationXML beside it, and SAC, both through ObsPy."""

import io
import re
import struct
import warnings
from typing import Any

import numpy as np

from fragilis.inputs.accounts import Entry, give_account
from fragilis.inputs.errors import import_extra, warn
from fragilis.inputs.units import GRAVITY, acceleration_factor
from fragilis.motions.formats.base import RecordFile, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.formats.stationxml import Sensor, check_sensitivity, sensor_of
from fragilis.motions.record import Record

STRONGEST_SHAKING = 10 * GRAVITY
"""In m/s². No ground motion on record comes near it."""
NEAR_SURFACE = 5.0
"""In m. Sensors in vaults and postholes lie within it."""
_RECORD_START = re.compile(rb"[\d \x00]{6}[DRQM][ \x00]")
_SHORTEST_RECORD = 128
"""In bytes. The length of every record of MiniSEED is a power of two."""
_SEISMOMETER = "H"
"""The second letter of a channel's code."""
_HARMLESS_WARNINGS = ("fractional second", "Number of blockettes", "Failed to decode", "Inconsistent word order")
"""Words of those of ObsPy's warnings that are about a header's form, and leave every sample as it was recorded."""
_SAC_HEADER_BYTES = 632
_SAC_VERSION_OFFSET = 304
"""Where the field NVHDR starts, in bytes. NPTS is the third integer after it."""
_SAC_TIME_SERIES = 1
"""A code of the field IFTYPE."""
_SAC_OTHER_CONTENT = {6: "displacement", 7: "velocity", 50: "volts"}
"""Codes of the field IDEP."""


def _sac_samples(file: RecordFile) -> int | None:
    """The stated number of samples, if the header's version field says that this is SAC."""
    if len(file.data) < _SAC_HEADER_BYTES:
        return None
    for byte_order in "<>":
        version, _, _, samples = struct.unpack_from(f"{byte_order}4i", file.data, _SAC_VERSION_OFFSET)
        if version in (6, 7):
            return int(samples)
    return None


def _is_sac(file: RecordFile) -> bool:
    return _sac_samples(file) is not None


def _is_miniseed(file: RecordFile) -> bool:
    """Whether a file is binary, and starts with a sequence number of six digits and a letter for the data's quality."""
    return _RECORD_START.match(file.data) is not None and b"\0" in file.data[:64]


def _traces(file: RecordFile, kind: str) -> list[Any]:
    """The file's channels as ObsPy traces. `kind` is ObsPy's name for the format."""
    try:
        with warnings.catch_warnings(action="ignore"):
            obspy = import_extra("obspy", "obspy", f"{file.path}: reading {kind}")
        fatal_warning = UserWarning if kind == "MSEED" else SyntaxWarning
        with warnings.catch_warnings(action="error", category=fatal_warning):
            for words in _HARMLESS_WARNINGS:
                warnings.filterwarnings("ignore", f".*{words}")
            traces = list(obspy.read(io.BytesIO(file.data), format=kind))
    except Exception as error:  # ObsPy raises bare exceptions, and only warns of damaged samples
        if isinstance(error.__cause__, ImportError):  # ObsPy is missing, which is no fault of the file
            raise
        raise file.error(f"not readable as {kind} ({error}); download the file again") from None
    if len({trace.id for trace in traces}) < len(traces):
        raise file.error("a channel has gaps or overlaps; merge or trim it first")
    return traces


def _record(file: RecordFile, trace: Any, gain: float, units: str | None, vertical: bool) -> Record:
    """A trace as a record. `gain` is the number of counts in one of `units`."""
    values = np.asarray(trace.data, dtype=float)
    return file.record(
        (values - values.mean()) / gain,  # a digitiser's offset is not ground motion
        float(f"{trace.stats.delta:.7g}"),  # SAC holds the step in single precision
        units,
        trace.stats.channel,
        vertical=vertical or is_vertical(trace.stats.channel),
        station=trace.id[:-1],  # its last letter is the direction
        start=trace.stats.starttime.timestamp,
    )


@record_format(_is_miniseed)
def read_miniseed(file: RecordFile) -> list[Record]:
    """The channels that measure acceleration: counts over the sensor's overall sensitivity, or values as they stand."""
    records = []
    entries = []
    traces = _traces(file, "MSEED")
    if _is_cut_short(file.data, traces):
        raise file.error("its last record is cut short; download the file again")
    for trace in traces:
        if trace.data.dtype.kind not in "if":  # the text of a station's log
            entries.append(Entry(trace.id))
            continue
        sensor = sensor_of(file, trace)
        if sensor and not sensor.measures_acceleration:
            warn(f"{file.path}: passed over {trace.id}, which measures {sensor.input_units}")
            entries.append(Entry(trace.id))
            continue
        if _holds_counts(file, trace, sensor):
            records.append(_record_of_counts(file, trace, sensor))
            entries.append(Entry(trace.id, f"a record, at {sensor}"))
        else:
            records.append(_corrected_record(file, trace, sensor))
            entries.append(Entry(trace.id, "a record that is corrected already, in the units given"))
        if sensor:
            _warn_if_not_at_surface(trace, sensor)
    if not records:
        raise file.holds("velocity or another quantity")
    give_account(file.path, "MiniSEED", entries)
    return records


def _is_cut_short(data: bytes, traces: list[Any]) -> bool:
    """Whether a file ends inside a record. ObsPy drops such a record, and does not always warn of it."""
    from obspy.io.mseed.util import get_record_information

    if all(len(data) % trace.stats.mseed.record_length == 0 for trace in traces):
        return False
    if len(data) % _SHORTEST_RECORD:
        return True
    # The records may differ in length, or be followed by padding, so the last one has to tell its own.
    last_start = next(start for start in range(len(data), -1, -_SHORTEST_RECORD) if _RECORD_START.match(data, start))
    last_record = data[last_start:]
    try:
        with warnings.catch_warnings(action="ignore"):
            return bool(get_record_information(io.BytesIO(last_record))["record_length"] > len(last_record))
    except Exception:  # ObsPy raises bare exceptions
        return True


def _holds_counts(file: RecordFile, trace: Any, sensor: Sensor | None) -> bool:
    """Whether a trace's values are the digitiser's, rather than accelerations from which the response is removed.

    Counts are whole numbers. Once filtered they are not, but they are then still far too large for accelerations.
    """
    values = np.asarray(trace.data, dtype=float)
    if not np.any(values % 1):
        return True
    if sensor and sensor.sensitivity == 1:  # the StationXML describes the corrected values, and so gives their unit
        return True
    unit_size = acceleration_factor(file.units or file.listed().units or "cm/s2", "units")
    return bool(np.abs(values - values.mean()).max() * unit_size > STRONGEST_SHAKING)


def _record_of_counts(file: RecordFile, trace: Any, sensor: Sensor | None) -> Record:
    if sensor is None:
        raise file.error(
            f"holds raw counts without a response; put beside it the StationXML file for {trace.id}, "
            f"with an epoch that covers {trace.stats.starttime.date}"
        )
    check_sensitivity(file, trace.id, sensor)
    return _record(file, trace, sensor.sensitivity, sensor.input_units, sensor.is_vertical)


def _corrected_record(file: RecordFile, trace: Any, sensor: Sensor | None) -> Record:
    """A trace whose response is removed already. Neither it nor the StationXML says to which unit."""
    if not file.units and not file.listed().units:
        raise file.error(
            f"{trace.id} holds fractions and not counts, so its response seems to be removed already; "
            "pass --units or set [records] units (g, m/s2, cm/s2). If they are counts, round them"
        )
    if sensor is None and trace.stats.channel[1:2] == _SEISMOMETER:
        warn(f"{file.path}: {trace.id} is a seismometer's channel; check that it holds acceleration, and not velocity")
    return _record(file, trace, gain=1.0, units=None, vertical=bool(sensor and sensor.is_vertical))


def _warn_if_not_at_surface(trace: Any, sensor: Sensor) -> None:
    """Warn of a sensor in a borehole or a building, once for all its channels."""
    if abs(sensor.depth) > NEAR_SURFACE:
        side = "below" if sensor.depth > 0 else "above"
        warn(
            f"the sensor {trace.id[:-1]} lies {abs(sensor.depth):g} m {side} the ground, as its StationXML says; "
            "leave its files out if you want motions at the surface"
        )


@record_format(_is_sac)
def read_sac(file: RecordFile) -> list[Record]:
    """The file's one component, in the units that the user gives."""
    file.count(_sac_samples(file) or 0)  # refuse an absurd length before ObsPy reads it
    (trace,) = _traces(file, "SAC")
    header = trace.stats.sac
    if header.get("iftype", _SAC_TIME_SERIES) != _SAC_TIME_SERIES:
        raise file.holds("a spectrum")
    if not header.get("leven", 1):
        raise file.error("the samples are at uneven time steps; resample the record")
    if content := _SAC_OTHER_CONTENT.get(header.get("idep")):
        raise file.holds(content)
    degrees_from_up = header.get("cmpinc", 90)
    # The format says nm/s², but producers write g or cm/s² under the same flag: the user must say.
    return [_record(file, trace, gain=1.0, units=None, vertical=abs(degrees_from_up - 90) > 45)]
