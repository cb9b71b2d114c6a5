"""The files of ../shared/cases/records, and the agencies' files whose values their own headers give."""

import shutil
import warnings

import numpy as np
import pytest

from fragilis import measure_records, read_records
from support import DATA, SHARED, G, needs_data

pytestmark = needs_data
CASES, FORMATS = SHARED / "cases" / "records", DATA / "formats"


def read(path, **options):
    with warnings.catch_warnings(action="ignore"):
        return read_records(path, **options)


@pytest.mark.parametrize(
    ("name", "options", "steps"),
    [
        ("title_of_five_words.cor.acc", {}, [0.01]),
        ("steps_listed_apart", {"units": "g"}, [0.01, 0.005, 0.02, 0.01]),
        ("steps_listed_apart", {"units": "g", "dt": 0.01}, [0.01, 0.005, 0.02, 0.01]),
        ("steps_listed_apart/gm_3.txt", {"units": "g"}, [0.02]),
        ("index_beside", {"units": "g"}, [0.01] * 3),
        ("spectrum_beside", {"units": "g", "dt": 0.01}, [0.01]),
        ("matched.txt", {}, [0.01]),
        ("rspmatch.acc", {"units": "g"}, [0.01]),
        ("simcenter.json", {"units": "g"}, [0.01]),
    ],
)
def test_each_case_gives_its_records_of_600_samples(name, options, steps):
    found = [
        (item.dt, item.acceleration.size, np.abs(item.acceleration).max()) for item in read(CASES / name, **options)
    ]
    np.testing.assert_allclose(found, [(step, 600, 0.3 * G) for step in steps], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "step", "samples", "peaks", "vertical", "within"),
    [
        ("itaca-old", 0.005, 9400, [0.77132, 0.943, 0.61635], 2, 0.001),
        ("cwb", 0.02, 6000, [0.837, 2.273, 1.017], 0, 0.001),
        ("unam/ACAC8903.101", 0.01, 2455, [5.28, 11.90, 7.98], 0, 0.001),
        ("unam/CUP50401.012", 0.004, 17500, [0.47, 1.19, 1.22], 0, 0.005),
        ("bhrc", 0.005, 9472, None, 1, 0),
        ("renadic", 0.01, 3500, [5.1 * G, 8.4 * G, 3.5 * G], 2, 0.01),
        ("cesmd-zip", 0.02, 2000, [50.298, 40.039, 55.792], 1, 0.001),
        ("cosmos/CE23837.V1C", 0.005, 13400, [10.5 * G, 4.9 * G, 5.9 * G], 1, 0.01),
    ],
)
def test_an_agencys_file_gives_what_its_header_states(name, step, samples, peaks, vertical, within):
    """The peaks are in cm/s²."""
    records = read(FORMATS / name)
    assert [(item.dt, item.acceleration.size, item.vertical) for item in records] == [
        (step, samples, at == vertical) for at in range(3)
    ]
    if peaks:
        assert [100 * np.abs(item.acceleration).max() for item in records] == pytest.approx(peaks, rel=within)


def test_bhrc_values_are_in_tenths_of_g():
    assert read(FORMATS / "bhrc")[0].acceleration[0] == pytest.approx(0.921041e-2 * G / 10)


def test_old_itaca_records_have_the_spectra_that_lie_beside_them():
    found = measure_records(FORMATS / "itaca-old", measures=["Sa(1)"]).table["Sa(1) [g]"]
    assert (G * found[:2]).tolist() == pytest.approx([0.02236, 0.02751], rel=0.01)


def test_a_horizontal_that_starts_later_pairs_as_before_the_cut(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        obspy = pytest.importorskip("obspy")
    for path in (FORMATS / "mseed").glob("BK*"):
        shutil.copyfile(path, tmp_path / path.name)

    def measured():
        return measure_records(tmp_path, combine="rotd50", measures=["Sa(1)"]).table["Sa(1) [g]"][0]

    before, path = measured(), next(tmp_path.glob("*HNN*"))
    stream = obspy.read(path)
    stream.trim(stream[0].stats.starttime + 2).write(path, format="MSEED")
    assert measured() == pytest.approx(before, rel=0.002)
