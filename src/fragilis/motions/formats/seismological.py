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
_SAC_OTHER_CONTENT = {6: "displacement", 7: "velocity", 50: "volts"}


def _sac_samples(file: RecordFile) -> int | None:
    """The stated number of samples, if the header's version field says that this is SAC."""
    if len(file.data) >= _SAC_HEADER_BYTES:
        for order in "<>":
            version, _, _, samples = struct.unpack_from(f"{order}4i", file.data, 304)
            if version in (6, 7):
                return int(samples)
    return None


def _traces(file: RecordFile, kind: str) -> list[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            obspy = import_extra("obspy", "obspy", f"{file.path}: reading {kind}")
        with warnings.catch_warnings(action="error", category=UserWarning if kind == "MSEED" else SyntaxWarning):
            traces = list(obspy.read(io.BytesIO(file.data), format=kind))
    except Exception as error:  # ObsPy raises bare exceptions, and only warns of a file that is cut short
        if isinstance(error.__cause__, ImportError):
            raise
        raise file.error(f"not readable as {kind} ({error}); download the file again") from None
    if len({trace.id for trace in traces}) < len(traces):
        raise file.error("a channel has gaps or overlaps; merge or trim it first")
    return traces


def _record(file: RecordFile, trace: Any, gain: float, units: str | None, vertical: bool) -> Record:
    values = np.asarray(trace.data, dtype=float)
    return file.record(
        (values - values.mean()) / gain,  # a digitiser's offset is not ground motion
        float(f"{trace.stats.delta:.7g}"),
        units,
        trace.stats.channel,
        vertical=vertical or is_vertical(trace.stats.channel),
        station=trace.id[:-1],
        start=trace.stats.starttime.timestamp,
    )


@record_format(lambda file: re.match(rb"[\d \x00]{6}[DRQM][ \x00]", file.data) and b"\0" in file.data[:64])
def read_miniseed(file: RecordFile) -> list[Record]:
    records = []
    for trace in _traces(file, "MSEED"):
        channel = _channel(file, trace)
        sensitivity = channel.response.instrument_sensitivity
        if normal_unit(str(sensitivity.input_units)) in ACCELERATION_UNITS:
            vertical = abs(channel.dip or 0) > 45
            records.append(_record(file, trace, sensitivity.value, sensitivity.input_units, vertical))
        else:
            warn(f"{file.path}: passed over {trace.id}, which measures {sensitivity.input_units}")
    if not records:
        raise file.holds("velocity or another quantity")
    return records


def _channel(file: RecordFile, trace: Any) -> Any:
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


@record_format(lambda file: _sac_samples(file) is not None)
def read_sac(file: RecordFile) -> list[Record]:
    file.count(_sac_samples(file) or 0)
    (trace,) = _traces(file, "SAC")
    header = trace.stats.sac
    if header.get("iftype", 1) != 1:
        raise file.holds("a spectrum")
    if not header.get("leven", 1):
        raise file.error("the samples are at uneven time steps; resample the record")
    if content := _SAC_OTHER_CONTENT.get(header.get("idep")):
        raise file.holds(content)
    # The format says nm/s², but producers write g or cm/s² under the same flag: the user must say.
    return [_record(file, trace, 1.0, None, abs(header.get("cmpinc", 90) - 90) > 45)]
