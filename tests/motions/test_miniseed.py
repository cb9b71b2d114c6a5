"""MiniSEED files and their StationXML, both written by ObsPy."""

import io
import struct
import warnings

import numpy as np
import pytest

from fragilis import InputError, measure_records
from fragilis.inputs.accounts import explain_files
from support import SHARED, G, needs_data, shaking

with warnings.catch_warnings(action="ignore"):
    obspy = pytest.importorskip("obspy")
    from obspy.core import inventory

START = obspy.UTCDateTime(2021, 6, 1)
SENSITIVITY = 400_000.0
GROUND = shaking(1, peak=0.3)
COUNTS = np.round(SENSITIVITY * GROUND + 77).astype(np.int32)


def miniseed(values=COUNTS, channel="HNE", location=""):
    header = {"delta": 0.01, "network": "XX", "station": "SYN", "location": location, "channel": channel}
    data = io.BytesIO()
    obspy.Trace(values, header | {"starttime": START}).write(data, format="MSEED", reclen=512)
    return data.getvalue()


def epoch(sensitivity=SENSITIVITY, units="M/S**2", output="COUNTS", gains=(), location="", depth=0.0, **dates):
    """`gains` are those of a flat sensor, from m/s² to V, and of its digitiser."""
    stages = []
    if gains:
        laplace = "LAPLACE (RADIANS/SECOND)"
        stages.append(inventory.PolesZerosResponseStage(1, gains[0], 1, "M/S**2", "V", laplace, 1, [], []))
    if len(gains) > 1:
        stages.append(inventory.PolesZerosResponseStage(2, gains[1], 1, "V", "COUNTS", laplace, 1, [], []))
    overall = inventory.InstrumentSensitivity(sensitivity, 1, units, output)
    response = inventory.Response(instrument_sensitivity=overall, response_stages=stages)
    return inventory.Channel("HNE", location, 0, 0, 0, depth, response=response, **dates)


@pytest.fixture
def measured(tmp_path):
    def measure(*epochs, data=None, **options):
        (tmp_path / "record.mseed").write_bytes(data or miniseed())
        for number, channel in enumerate(epochs):
            station = inventory.Station("SYN", 0, 0, 0, [channel])
            inventory.Inventory([inventory.Network("XX", [station])]).write(f"{number}.xml", "STATIONXML")
        return measure_records(tmp_path, measures=["PGA"], **options)

    return measure


def is_the_ground(outputs):
    return outputs.table["PGA [g]"].tolist() == pytest.approx([0.3], rel=1e-3) and not outputs.warnings


def test_the_peak_is_that_of_obspys_own_removal_of_the_whole_response(measured):
    with explain_files() as accounts:
        ours = measured(epoch(gains=(2.0, 200_000.0))).table["PGA [g]"][0]
    (trace,) = obspy.read("record.mseed")
    trace.remove_response(obspy.read_inventory("0.xml"), output="ACC", taper=False)
    assert ours == pytest.approx(np.abs(trace.data).max() / G, rel=1e-3)
    assert "400000 counts per M/S**2" in "".join(map(str, accounts))


@pytest.mark.parametrize(
    "channel",
    [
        epoch(4e-4, "NM/S**2"),
        epoch(4e-4, "nm/s**2", gains=(2.0, 200_000.0)),
        epoch(4000.0, "CM/S/S"),
        epoch(gains=(2.08, 200_000.0)),
        epoch(gains=(-2.0, 200_000.0)),
        epoch(gains=(2.0,)),
        epoch(location="--"),
        epoch(depth=2.0),
    ],
    ids=["nm", "stages in m", "cm", "stages 4 % off", "reversed", "no digitiser stage", "dashes", "vault"],
)
def test_a_sound_response_is_read_without_a_word(measured, channel):
    assert is_the_ground(measured(channel))


@pytest.mark.parametrize(
    ("epochs", "message"),
    [
        ([epoch(100_000.0, gains=(2.0, 200_000.0))], "sensitivity of 100000 counts .* multiply to 400000"),
        ([epoch(gains=(2.12, 200_000.0))], "multiply to 424000"),
        ([epoch(2.0, output="V", gains=(2.0,))], "without the digitiser"),
        ([epoch(100_000.0), epoch(start_date=START - 100)], "two epochs .* 100000 counts .* 400000 counts"),
        ([epoch(end_date=START + 1), epoch(100_000.0, start_date=START + 1)], "two epochs"),
        ([epoch(units="M/S"), epoch()], "two epochs"),
        ([epoch(end_date=START - 100)], "raw counts without a response.*covers 2021-06-01"),
        ([epoch(units="M/S")], "velocity"),
    ],
    ids=["stages", "stages 6 % off", "volts", "overlap", "change within", "other sensor", "ended", "velocity"],
)
def test_a_response_that_leaves_the_size_in_doubt_is_refused(measured, epochs, message):
    with pytest.raises(InputError, match=message):
        measured(*epochs)


def test_epochs_that_agree_or_only_touch_the_record_are_no_trouble(measured):
    assert is_the_ground(measured(epoch(100_000.0, end_date=START), epoch(start_date=START), epoch(4e-4, "NM/S**2")))


@pytest.mark.parametrize("epochs", [[], [epoch()]], ids=["alone", "with its StationXML"])
def test_values_that_are_corrected_already_take_the_users_units_and_no_sensitivity(measured, epochs):
    data = miniseed((100 * GROUND).astype(np.float32))
    assert is_the_ground(measured(*epochs, data=data, units="cm/s2"))
    with pytest.raises(InputError, match=r"holds fractions and not counts.*--units"):
        measured(*epochs, data=data)


def test_filtered_counts_are_still_counts_and_a_sensitivity_of_one_gives_the_unit(measured):
    filtered = miniseed(SENSITIVITY * GROUND)
    assert is_the_ground(measured(epoch(), data=filtered))
    assert measured(epoch(), data=filtered, units="g").table["PGA [g]"][0] == pytest.approx(0.3, rel=1e-3)
    assert is_the_ground(measured(epoch(1.0), data=miniseed(GROUND)))


def test_a_start_time_rounded_up_is_read_and_a_file_that_is_cut_or_damaged_is_not(measured):
    data = bytearray(miniseed())
    struct.pack_into(">HHBBBxH", data, 20, 2021, 151, 23, 59, 59, 10_000)
    assert is_the_ground(measured(epoch(), data=bytes(data)))
    for missing in (1, 100, 128, 256, 300, 384, 450, 511):
        with pytest.raises(InputError, match="download the file again"):
            measured(data=bytes(data[:-missing]))
    assert is_the_ground(measured(data=bytes(data) + b"000009".ljust(128)))  # a blank record is padding
    data[200] ^= 0x10
    with pytest.raises(InputError, match="download the file again"):
        measured(data=bytes(data))


def test_a_buried_sensor_is_named_with_its_depth(measured):
    (warning,) = measured(epoch(location="10", depth=120.0), data=miniseed(location="10")).warnings
    assert "XX.SYN.10.HN lies 120 m below" in warning


@needs_data
def test_the_cases_from_the_field():
    def case(name, **options):
        return measure_records(SHARED / "cases" / name, measures=["PGA"], **options)

    with pytest.raises(InputError, match=r"100000 counts .* 400000"):
        case("field/stages_disagree")
    with pytest.raises(InputError, match="two epochs"):
        case("files/overlapping_epochs")
    rounded_up = case("field/clock_rounded_up")
    assert rounded_up.table["samples"].tolist() == [200]
    for outputs in (rounded_up, case("field/already_corrected", units="m/s2"), case("files/sensitivity_in_nm")):
        assert outputs.table["PGA [g]"].tolist() == pytest.approx([0.3], rel=1e-3)
    (warning,) = case("field/borehole", combine="geomean").warnings
    assert "XX.DEMO.10.HN lies 120 m below" in warning
