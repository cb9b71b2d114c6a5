"""MiniSEED, with the StationXML beside it, and SAC, both through ObsPy."""

import io
import re
import struct
import warnings
from typing import Any

import numpy as np

from fragilis.inputs.errors import import_extra, warn
from fragilis.inputs.units import ACCELERATION_UNITS, normal_unit
from fragilis.motions.formats.base import RecordFile, record_format
from fragilis.motions.formats.directions import is_vertical
from fragilis.motions.record import Record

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
    return re.match(rb"[\d \x00]{6}[DRQM][ \x00]", file.data) is not None and b"\0" in file.data[:64]


def _traces(file: RecordFile, kind: str) -> list[Any]:
    """The file's channels as ObsPy traces. `kind` is ObsPy's name for the format."""
    try:
        with warnings.catch_warnings(action="ignore"):
            obspy = import_extra("obspy", "obspy", f"{file.path}: reading {kind}")
        fatal_warning = UserWarning if kind == "MSEED" else SyntaxWarning
        with warnings.catch_warnings(action="error", category=fatal_warning):
            traces = list(obspy.read(io.BytesIO(file.data), format=kind))
    except Exception as error:  # ObsPy raises bare exceptions, and only warns of a file that is cut short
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
    """The channels that measure acceleration, with their counts divided by the sensor's overall sensitivity."""
    records = []
    for trace in _traces(file, "MSEED"):
        channel = _channel_metadata(file, trace)
        sensitivity = channel.response.instrument_sensitivity
        if normal_unit(str(sensitivity.input_units)) in ACCELERATION_UNITS:
            vertical = abs(channel.dip or 0) > 45
            records.append(_record(file, trace, sensitivity.value, sensitivity.input_units, vertical))
        else:
            warn(f"{file.path}: passed over {trace.id}, which measures {sensitivity.input_units}")
    if not records:
        raise file.holds("velocity or another quantity")
    return records


def _channel_metadata(file: RecordFile, trace: Any) -> Any:
    """The trace's channel at the time of the recording, from the first StationXML beside it that has a sensitivity."""
    import obspy

    stats = trace.stats
    for data in file.metadata():
        if b"FDSNStationXML" not in data[:2000] or stats.station.encode() not in data:
            continue
        try:
            inventory = obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
        except Exception as error:  # whatever the XML parser raises
            raise file.error(f"the StationXML beside it is not readable ({error}); download it again") from None
        for network in inventory.select(stats.network, stats.station, stats.location, stats.channel, stats.starttime):
            for channel in (channel for station in network for channel in station):
                if channel.response and getattr(channel.response.instrument_sensitivity, "value", 0):
                    return channel
    raise file.error(f"holds raw counts without a response; put the StationXML file for {trace.id} beside it")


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
