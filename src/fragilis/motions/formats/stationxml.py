"""What the StationXML files beside a MiniSEED file say of a channel, checked against itself."""

import io
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fragilis.inputs.units import Unit, find_unit
from fragilis.motions.formats.base import RecordFile

STAGE_TOLERANCE = 0.05
"""By how much the product of the stages' gains may differ from the overall sensitivity."""
EPOCH_TOLERANCE = 0.005
"""By how much two descriptions of one channel may differ: data centres round the sensitivity differently."""
_VOLTS = ("v", "volt", "volts", "mv")


@dataclass(frozen=True)
class Sensor:
    """One epoch of a channel."""

    sensitivity: float
    """The overall one, in counts for one of `input_units`."""
    input_units: str
    """As they are written, such as `M/S**2`."""
    output_units: str
    of_stages: float | None
    """The sensitivity that the stages give, in the same units. None unless all of them are there."""
    is_vertical: bool
    depth: float
    """In m below the ground's surface."""
    start: str
    """The day on which the epoch begins."""

    @property
    def unit(self) -> Unit | None:
        return find_unit(self.input_units)

    @property
    def measures_acceleration(self) -> bool:
        return self.unit is not None and self.unit.kind == "acceleration"

    def __str__(self) -> str:
        return f"{self.sensitivity:.6g} counts per {self.input_units}"


def is_stationxml(data: bytes) -> bool:
    return b"FDSNStationXML" in data[:2000]


def sensor_of(file: RecordFile, trace: Any) -> Sensor | None:
    """The sensor that recorded an ObsPy trace; None if no StationXML gives its sensitivity at that time."""
    sensors = [_sensor(channel) for channel in _epochs(file, trace.stats)]
    if not sensors:
        return None
    first, *others = sensors
    for other in others:
        if (first.measures_acceleration or other.measures_acceleration) and not _are_alike(first, other):
            raise file.error(
                f"two epochs of {trace.id} in the StationXML cover this record, and differ: {_epoch_words(first)}, "
                f"and {_epoch_words(other)}. Remove the wrong one, or give it an endDate before the record"
            )
    return first


def check_sensitivity(file: RecordFile, channel_id: str, sensor: Sensor) -> None:
    """Refuse a sensitivity that does not lead to counts, or that the response's own stages contradict."""
    if sensor.output_units.lower() in _VOLTS:
        raise file.error(
            f"the StationXML gives the sensitivity of {channel_id} in {sensor.output_units}, without the digitiser; "
            "download its whole response (level=response)"
        )
    # A reversed polarity may stand in only one of the two, and changes no peak.
    if sensor.of_stages and abs(abs(sensor.of_stages / sensor.sensitivity) - 1) > STAGE_TOLERANCE:
        raise file.error(
            f"the StationXML gives {channel_id} an overall sensitivity of {sensor}, but the gains of its stages "
            f"multiply to {sensor.of_stages:.6g}. Ask the network which is right, and correct the sensitivity "
            "or delete the stages"
        )


@lru_cache(maxsize=4)
def _inventory(data: bytes) -> Any:
    """ObsPy's reading of a StationXML file, which is slow, and which every channel of a station asks for."""
    import obspy

    with warnings.catch_warnings(action="ignore"):
        return obspy.read_inventory(io.BytesIO(data), format="STATIONXML")


def _epochs(file: RecordFile, stats: Any) -> Iterator[Any]:
    """The epochs of a trace's channel that have a sensitivity and hold for any of its time, from all the files."""
    for data in file.metadata():
        if not is_stationxml(data) or stats.station.encode() not in data:
            continue
        try:
            inventory = _inventory(data)
        except Exception as error:  # whatever the XML parser raises
            raise file.error(f"the StationXML beside it is not readable ({error}); download it again") from None
        for network in inventory.select(stats.network, stats.station, channel=stats.channel):
            for station in network:
                if _holds_during(station, stats):
                    yield from (channel for channel in station if _is_of(channel, stats))


def _is_of(channel: Any, stats: Any) -> bool:
    """Whether an epoch of a channel with the right code gives the sensitivity of this trace."""
    is_same_place = channel.location_code.strip("- ") == stats.location.strip("- ")  # `--` stands for none
    has_sensitivity = channel.response and getattr(channel.response.instrument_sensitivity, "value", 0)
    return bool(is_same_place and has_sensitivity and _holds_during(channel, stats))


def _holds_during(epoch: Any, stats: Any) -> bool:
    """Whether an epoch overlaps a trace. One that ends just as the trace starts does not."""
    begins_later = epoch.start_date is not None and epoch.start_date >= stats.endtime
    has_ended = epoch.end_date is not None and epoch.end_date <= stats.starttime
    return not begins_later and not has_ended


def _sensor(channel: Any) -> Sensor:
    overall = channel.response.instrument_sensitivity
    return Sensor(
        sensitivity=float(overall.value),
        input_units=str(overall.input_units),
        output_units=str(overall.output_units),
        of_stages=_sensitivity_of_stages(channel.response),
        is_vertical=abs(channel.dip or 0) > 45,
        depth=float(channel.depth or 0),
        start=str(channel.start_date.date) if channel.start_date else "no date",
    )


def _sensitivity_of_stages(response: Any) -> float | None:
    """The product of the stages' gains, in the units of the overall sensitivity. None if some are missing.

    An accelerometer's response is flat, so it does not matter at which frequency each gain is stated.
    """
    stages = response.response_stages
    overall = response.instrument_sensitivity
    if not stages or not all(stage.stage_gain for stage in stages):
        return None
    if str(stages[-1].output_units).lower() in _VOLTS:  # only the sensor is described
        return None
    product = math.prod(float(stage.stage_gain) for stage in stages)
    if not stages[0].input_units:
        return product
    stage_unit = find_unit(stages[0].input_units)
    overall_unit = find_unit(str(overall.input_units))
    if stage_unit is None or overall_unit is None or stage_unit.kind != overall_unit.kind:
        return None
    return product * overall_unit.size / stage_unit.size


def _are_alike(first: Sensor, second: Sensor) -> bool:
    """Whether two epochs would make the same record of the same counts."""
    if first.unit is None or second.unit is None or first.unit.kind != second.unit.kind:
        return False
    ratio = (first.sensitivity / first.unit.size) / (second.sensitivity / second.unit.size)
    return abs(ratio - 1) <= EPOCH_TOLERANCE and first.is_vertical == second.is_vertical


def _epoch_words(sensor: Sensor) -> str:
    direction = "vertical" if sensor.is_vertical else "horizontal"
    return f"{sensor} from {sensor.start}, {direction}"
