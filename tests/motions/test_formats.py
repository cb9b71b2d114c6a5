"""Agency formats: a small synthetic file in each layout, and the agencies' own files where they are at hand."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragilis import InputError, read_records
from support import DATA, EDITS, G, damaged, needs_data, shaking

GAL = np.round(100 * shaking(1, seconds=2), 3)
GAL -= np.round(GAL.mean(), 3)


def block(values, per_line, form):
    return "".join(
        "".join(format(value, form) for value in values[at : at + per_line]) + "\n"
        for at in range(0, len(values), per_line)
    )


def peer(size_line, quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    return f"SYNTHETIC\nNoise, 1/1/2000, Site, 090\n{quantity}\n{size_line}\n" + block(GAL / 100 / G, 5, "15.7E")


def smc(kind="2 CORRECTED ACCELEROGRAM"):
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[12, 15, 16]], reals[1] = (90, 1, 200), 100
    text = f"{kind}\n*\n*\n2000 1 1\n*\nstation = Site component= 360\n*\n*\n*\n*\n*\n"
    return text + block(integers, 8, "10d") + block(reals, 5, "15.7E") + "| synthetic\n" + block(GAL, 8, "10.3f")


def cosmos(title="Corrected acceleration", units="cm/sec2(04)"):
    reals = np.full(100, -999.0)
    reals[61] = 10
    return (
        f"{title}    (Format v01.20 with 13 text lines)\nRecord of noise\nStatn No: 1\nSta Chan   1: 90 deg\n"
        f" 100 Integer-header values follow on  10 lines, Format= (10I8)\n{block([-999] * 100, 10, '8d')}"
        f" 100 Real-header values follow on  20 lines, Format= (5F15.6)\n{block(reals, 5, '15.6f')}"
        f"     200 acceleration pts, approx  2 secs, units={units},Format=(8F10.3)\n{block(GAL, 8, '10.3f')}End-of-data"
    )


def esm(content="ACCELERATION"):
    return (
        "EVENT_NAME: NOISE\nSTATION_CODE: A\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: 200\nSTREAM: HNE\n"
        f"UNITS: cm/s^2\nDATA_TYPE: {content}\n{block(GAL, 1, '.6f')}"
    )


FILES = {
    "peer west2": peer("NPTS=    200, DT=   .0100 SEC,"),
    "peer nga1": peer("200    0.0100    NPTS, DT"),
    "peer 2000": peer("NPTS=  200, DT= .01000 SEC", "ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1"),
    "esm": esm(),
    "afad": "STRONG GROUND MOTION RECORDS OF TURKIYE\nNUMBER OF DATA : 200\nSAMPLING INTERVAL (sec) : 0.01\n"
    f"RAW PGA VALUES (gal) : 1\n  N-S  E-W  U-D\n{block(np.outer(GAL, [1, 2, 3]).ravel(), 3, '14.6f')}",
    "knet": "Origin Time       2000/01/01 00:00:00\nStation Code      A\nSampling Freq(Hz) 100Hz\nDuration Time(s)  2\n"
    f"Dir.              E-W\nScale Factor      2(gal)/2000\nMemo.\n{block(1000 * GAL + 5000, 8, '9.0f')}",
    "csmip": "".join(
        f"Corrected accelerogram   1-A   Chan  {number}: {direction} Deg\n"
        f"   200 points of accel data equally spaced at 0.010 sec, in cm/sec2. (8f10.5)\n"
        f"{block(GAL / number, 8, '10.5f')}   200 points of veloc data\n{block(GAL * 0, 8, '10.5f')}/&\n"
        for number, direction in ((1, "180"), (2, "Up"))
    ),
    "cosmos": cosmos(),
    "smc": smc(),
    "geonet": "Corrected accelerogram 1_A\nSite A\n" + "-\n" * 7 + "Number of points  200\ndata at 0.010 sec\n-\n"
    "Component S16W\nAcceleration:  peak  2942 mm/s/s\n" + "-\n" * 12 + block([*10 * GAL, *[0] * 400], 10, "8.2f"),
    "itaca": "Event Date & Time : 2000-01-01\nStation Code / Name : 1 / A\nOrientation : NS\n"
    "Time Increment (s) : 0.01\n"
    f"Number of Data : 200\nPGA (m/s/s) : 2.942\nAccelaration time series in m/s/s\n{block(GAL / 100, 5, '14.7E')}",
    "cwb": "#StationCode: A\n#RecordLength(sec): 2\n#SampleRate(Hz): 100\n#AmplitudeUnit:  gal. DCoffset(corr)\n"
    "#AmplitudeMAX. N: 294.2~ -294.2\n#DataSequence: Time N(+); U(+)\n"
    + block(np.column_stack([np.arange(200) / 100, GAL, GAL]).ravel(), 3, "10.3f"),
    "unam": "ARCHIVO ESTANDAR DE ACELERACION:\nORIENTACION C1-C6 (rumbo) : /N90E/V\n"
    "INTERVALO DE MUESTREO, C1-C6 (s) : /0.01/0.01\n"
    "NUM. TOTAL DE MUESTRAS, C1-C6 : /200/200\nACEL. MAX.(Gal), C1-C6 : /294.2/294.2\n"
    "UNIDADES DE LOS DATOS : Gal (cm/s/s)\n"
    f"DATOS DE ACELERACION:\n---+\nCANAL-1 CANAL-2\nN90E V\n---+\n{block(np.repeat(GAL, 2), 2, '10.3f')}",
    "bhrc": "* VOL1DS FILE: 1\nCOMP L1\nNO. OF POINTS = 200 DURATION = 2.000\nUNITS ARE SECONDS AND G/10\n"
    + "0\n" * 23 + block(GAL / 10 / G, 10, "14.6E") + "/&",
    "renadic": "UNCORRECTED ACCELEROGRAM DATA\nCHAN  1: EW\nRENADIC\nNO. OF POINTS = 200  RECORD LENGTH = 2.000 SEC\n"
    "UNITS OF UNCOR ACCEL ARE SEC AND CM/S2.  MAX  = 0.300 G\n" + "0\n" * 22
    + block(np.column_stack([np.arange(200) / 100, GAL]).ravel(), 10, "7.2f") + "/&",
    "rspmatch": f"Time history in cm/s2 matched to spectrum: target.tgt\n 200 0.0100 20\n{block(GAL, 5, '15.6E')}",
    "simcenter": json.dumps(
        {"Events": [{"dT": 0.01, "numSteps": 200, "units": {"length": "m", "time": "sec"},
                     "timeSeries": [{"name": "accel_X", "factor": 0.01, "data": GAL.tolist()}]}]}, indent=1
    ),
    "text": "Noise\ntime [s]\tacc [cm/s2]\n" + block(np.column_stack([np.arange(200) / 100, GAL]).ravel(), 2, "12.3f"),
}  # fmt: skip


def read(folder, text, **options):
    (path := folder / "any name.xyz").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_records(path, **options)


@pytest.mark.parametrize("layout", FILES)
def test_each_layout_is_told_by_content_and_gives_its_own_units(tmp_path, layout):
    record = read(tmp_path, FILES[layout].replace("\n", "\r\n"), units="in/s2", dt=0.2)[0]
    assert record.dt == pytest.approx(0.01) and not record.vertical
    np.testing.assert_allclose(record.acceleration, GAL / 100, atol=6e-5 if layout == "renadic" else 1e-5)


@pytest.mark.parametrize("layout", ["itaca", "cwb", "unam", "geonet"])
def test_values_in_other_units_than_the_headers_peak_are_refused(tmp_path, layout):
    text = (
        FILES[layout].replace("2.942", "294.2", 1) if layout == "itaca" else FILES[layout].replace("2942", "2.942", 1)
    )
    with pytest.raises(InputError, match=r"states a peak of .* Check their units"):
        read(tmp_path, text.replace("294.2~ -294.2", "0.3~ -0.3").replace("/294.2/", "/0.3/"))


def test_values_that_were_scaled_in_a_format_that_leaves_no_doubt_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"states a peak of 1471 .* taken as they stand"):
        (record,) = read(tmp_path, FILES["geonet"].replace("2942", "1471", 1))
    np.testing.assert_allclose(record.acceleration, GAL / 100, atol=1e-5)


def test_channels_come_in_file_order_with_verticals_marked(tmp_path):
    found = [(record.component, record.vertical) for record in read(tmp_path, FILES["afad"])]
    assert found == [("N-S", False), ("E-W", False), ("U-D", True)]
    assert [record.vertical for record in read(tmp_path, FILES["csmip"])] == [False, True]


@pytest.mark.parametrize("layout", [name for name in FILES if name not in ("text", "csmip", "cosmos", "simcenter")])
def test_a_truncated_file_is_refused(tmp_path, layout):
    with pytest.raises(InputError, match=r"header states .* cut short"):
        read(tmp_path, "\n".join(FILES[layout].splitlines()[:-3]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (peer("NPTS= 200, DT= .01 SEC", "VELOCITY TIME SERIES IN UNITS OF CM/S"), "velocity"),
        (peer("NPTS= 200, DT= .01 SEC", "DISPLACEMENT TIME SERIES IN UNITS OF CM"), "displacement"),
        (peer("NPTS= 190, DT= .01 SEC"), "states 190 values, but the file holds 200"),
        (peer("NPTS= 1000000000000, DT= .01 SEC"), "from 2 to 2,000,000"),
        (peer("NPTS= 200, DT= 0 SEC"), "time step of 0 s"),
        (esm("ACCELERATION RESPONSE SPECTRUM"), "spectrum"),
        (smc("3 VELOCITY"), "velocity"),
        (cosmos("Raw acceleration counts", "counts(50)"), "raw counts"),
    ],
    ids=lambda value: value[:20] if len(value) < 50 else "",
)
def test_what_is_not_a_whole_accelerogram_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@given(st.sampled_from(sorted(FILES)), st.lists(EDITS, min_size=1, max_size=3))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_file_gives_finite_records_or_a_message(tmp_path, layout, edits):
    text = damaged(FILES[layout], edits)
    try:
        assert all(np.isfinite(record.acceleration).all() and record.dt > 0 for record in read(tmp_path, text))
    except InputError as error:
        assert "any name.xyz" in str(error)


@pytest.fixture
def obspy():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("obspy")


def seismogram(obspy, values, kind):
    trace = obspy.Trace(values, {"delta": 0.01, "network": "XX", "station": "SYN", "channel": "HNE"})
    trace.write(data := io.BytesIO(), format=kind)
    return data.getvalue()


def test_miniseed_counts_need_and_use_the_response_beside_them(tmp_path, obspy):
    from obspy.core import inventory

    counts = seismogram(obspy, np.round(1000 * GAL + 77).astype(np.int32), "MSEED")
    with pytest.raises(InputError, match="raw counts without a response"):
        read(tmp_path, counts)
    response = inventory.Response(instrument_sensitivity=inventory.InstrumentSensitivity(1e5, 1, "M/S**2", "COUNTS"))
    station = inventory.Station("SYN", 0, 0, 0, [inventory.Channel("HNE", "", 0, 0, 0, 0, response=response)])
    inventory.Inventory([inventory.Network("XX", [station])]).write(str(tmp_path / "s.xml"), "STATIONXML")
    np.testing.assert_allclose(read(tmp_path, counts)[0].acceleration, GAL / 100, atol=1e-5)


def test_sac_needs_units_from_the_user(tmp_path, obspy):
    data = seismogram(obspy, GAL.astype(np.float32), "SAC")
    with pytest.raises(InputError, match="does not state its units"):
        read(tmp_path, data)
    np.testing.assert_allclose(read(tmp_path, data, units="gal")[0].acceleration, GAL / 100, atol=1e-5)


def lacking(file):
    """What the real files do not state."""
    steps = {"text/elcentro_akchopra.dat": 0.02, "text/BM68elc.acc": 0.01, "text/A10000.dat": 0.005}
    if file in ("text/elcentro_NS_trunc.dat", "text/test_motion_dt0p01.txt"):
        return {"units": "m/s2"}
    unstated = file.startswith(("sac/", "text/")) and not file.endswith(".csv")
    return {"units": "g", "dt": steps.get(file)} if unstated else {}


@needs_data
def test_every_real_file_gives_its_known_step_length_and_peak(obspy):
    for file, rows in pd.read_csv(DATA / "formats/expected.csv").groupby("file"):
        records = read_records(DATA / "formats" / file, **lacking(file))
        found = [(record.dt, record.acceleration.size, np.abs(record.acceleration).max()) for record in records]
        np.testing.assert_allclose(found, rows[["dt_s", "npts", "pga_m_s2"]], rtol=5e-4, err_msg=file)
        assert [size for _, size, _ in found] == rows["npts"].tolist()
        if lacking(file):
            with pytest.raises(InputError, match="does not state its"):
                read_records(DATA / "formats" / file)


@needs_data
def test_real_velocities_displacements_counts_and_spectra_are_refused():
    files = [*(DATA / "formats/not-acceleration").iterdir(), *(DATA / "spectra/esm").glob("*.SA.ASC")]
    assert len(files) == 7
    for file in files:
        with pytest.raises(InputError, match="not an accelerogram"):
            read_records(file, units="g", dt=0.01)
