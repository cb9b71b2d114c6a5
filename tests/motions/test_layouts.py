"""One record in hundreds of layouts: each is read right or refused, and each refusal's cure works."""

import json
import subprocess
import sys
import warnings
import zipfile

import numpy as np
import pytest

from fragilis import InputError, Record, measure_records, read_records
from fragilis.motions.record import Motion
from support import G, posix, shaking

VALUES = shaking(5, seconds=6.0)
UNITS = {"g": G, "m/s2": 1.0, "cm/s2": 0.01, "gal": 0.01, "in/s2": 0.0254}
TITLES = [
    "", "", "Northridge 1994", "Accelaration time series in {unit}", "Acceleration record for site A",
    "acc data of Kobe", "Time history matched to spectrum: design.txt", "Station 12, Magnitude 6.7",
    "# Target PGA = 0.9 g", "x y z", "PGA = {peak:.4g} {unit}", "Duration: 6.0 s", "Number of points = 600",
    "Component: 090", "Units: {unit}",
    "Significant duration = 2.5 s", "Max acceleration ({unit}): {peak:.4g}", "Vs30 (m/s) = 360", "a b c d e",
]  # fmt: skip
NEIGHBOURS = {
    "notes.txt": "Downloaded in 2020.\nSee report 12, page 3.\n",
    "spectrum.txt": "".join(f"{0.02 * n:.2f} {0.3 + 0.2 * np.sin(n / 9):.4f}\n" for n in range(1, 99)),
    "Sd.csv": "Period (s),Sd (cm)\n" + "".join(f"{0.1 * n:.1f},{0.05 * n**1.5:.3f}\n" for n in range(60)),
    "events.csv": "".join(f"{900 + n},{5 + n % 4 / 2},{3.5 * n + 1},{200 + 7 * n}\n" for n in range(40)),
    "scales.txt": "1.25\n",
    "settings.json": '{"damping": 0.05}',
}


def lay_out(folder, seed):
    """Write the record and its neighbours. Returns the options that its user would know to give."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    unit, form, width = pick(*UNITS), pick(".6f", ".7E", "15.7E", ".8g"), pick(1, 1, 1, 3, 4, 5, 8)
    values, timed = VALUES / UNITS[unit], width == 1 and pick(True, False)
    separator, comma = pick((" ", False), ("\t", False), (",", False), (";", True), ("\t", True))
    cells = np.array([format(value, form) for value in values]).reshape(-1, width).tolist()
    rows = [[f"{at / 100:.2f}"] * timed + row for at, row in enumerate(cells)]
    body = [separator.join(cell.replace(".", "," if comma else ".") for cell in row) for row in rows]
    head = [pick(*TITLES).format(unit=unit, peak=np.abs(values).max()) for _ in range(pick(0, 1, 2, 3))]
    step = pick("header", "option", "index", "lists") if not timed else "column"
    head += [pick("dt = 0.01", "Time step (s): 0.01", "Sampling rate: 100 Hz", "DT=10 ms")] * (step == "header")
    labels = pick([], [], ["Time [s]"] * timed + [f"Acc [{unit}]"], ["t"] * timed + ["acc"]) if width == 1 else []
    if not timed and not labels and pick(*[False] * 5, True):
        body[0] = pick("acc ", "data: ", "Kobe ") + body[0]
    ending, encoding = pick("\n", "\r\n"), pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    text = ending.join([*head, *[separator.join(labels)] * bool(labels), *body, *pick([], [""], ["END"])])
    (folder / "gm_1.txt").write_bytes(text.encode(encoding))
    lists = {
        "index": {"info.csv": pick("gm_1,0.01\n", "file;npts;dt\ngm_1.txt;600;0,01\n", "gm_1.txt 600 0.01\n")},
        "lists": {"names.txt": "gm_1.txt\n", "dts.txt": "0.01\n", "npts.txt": "600\n"},
    }
    for name, content in (lists.get(step, {}) | {key: own for key, own in NEIGHBOURS.items() if pick(0, 0, 1)}).items():
        (folder / name).write_text(content)
    return {"units": unit, "dt": 0.01 if step == "option" else None}


def test_no_layout_of_a_record_is_misread(tmp_path):
    refusals = []
    for seed in range(400):
        (folder := tmp_path / str(seed)).mkdir()
        try:
            with warnings.catch_warnings(action="ignore"):
                records = read_records(folder, **lay_out(folder, seed))
        except InputError as error:
            refusals.append(f"{seed}: {error}")
            continue
        assert [(item.dt, item.acceleration.size, item.vertical) for item in records] == [(0.01, 600, False)], seed
        np.testing.assert_allclose(records[0].acceleration, VALUES, atol=2e-5, err_msg=str(seed))
    causes = ("may be the first value", "run on from row to row", "may be components")
    assert len(refusals) < 40 and not [text for text in refusals if not any(cause in text for cause in causes)]


COLUMN = "".join(f"{value / G:.6f}\n" for value in VALUES)
ROWS = "".join(" ".join(f"{value / G:.6f}" for value in row) + "\n" for row in VALUES.reshape(-1, 3))
PAIR = {"a.txt": COLUMN, "b.txt": COLUMN}
GIVEN = {"units": "g", "dt": 0.01}


@pytest.mark.parametrize(
    ("files", "options", "message", "cured_files", "cured_options"),
    [
        ({"a.txt": "PGA = 0.3 g\n" + COLUMN}, GIVEN | {"units": "m/s2"}, "peak of 0.3 g.*Check their units", {}, GIVEN),
        ({"a.txt": "PGA = 0.6 g\n" + COLUMN}, GIVEN, "correct that figure", {"a.txt": "PGA = 0.3 g\n" + COLUMN}, {}),
        ({"a.txt": "Duration = 6 s\n" + COLUMN}, GIVEN | {"dt": 0.02}, "last 12 s. Check the step", {}, GIVEN),
        ({"a.txt": "Kobe " + COLUMN}, GIVEN, "on a line of its own", {"a.txt": "Kobe\n" + COLUMN}, {}),
        ({"a.txt": "x y z\n" + ROWS}, GIVEN, "if that line is a title, remove it", {"a.txt": ROWS}, {}),
        ({"a.txt": "acc [g] x 10^-3\n" + COLUMN}, GIVEN, "apply it to the values", {"a.txt": "acc [g]\n" + COLUMN}, {}),
        (PAIR | {"dts.txt": "0.01\n0.02\n"}, GIVEN, "file name before its step", {"dts.txt": "a 0.01\nb 0.02\n"}, {}),
        (
            PAIR | {"i.txt": "a 0.01 0.05\nb 0.02 0.04\n"},
            GIVEN,
            "head the right one `dt`",
            {"i.txt": "name dt pga\na 0.01 0.05\nb 0.02 0.04\n"},
            {},
        ),
        (
            PAIR | {"i.txt": "name npts\na 700\nb 600\n"},
            GIVEN,
            "correct the list",
            {"i.txt": "name npts\na 600\nb 600\n"},
            {},
        ),
        (
            {"a.txt": "".join(f"{1 + value / G:.6f}\n" for value in VALUES)},
            GIVEN,
            "take its offset off",
            {"a.txt": COLUMN},
            {},
        ),
    ],
    ids=range(10),
)
def test_the_cure_of_a_refusal_works(tmp_path, files, options, message, cured_files, cured_options):
    def read(files, options):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        return read_records(tmp_path, **options)[0]

    with pytest.raises(InputError, match=message):
        read(files, options)
    record = read(cured_files, options | cured_options)
    assert record.dt == 0.01
    np.testing.assert_allclose(record.acceleration, VALUES, atol=1e-5)


def test_a_list_in_an_archive_serves_its_records_and_each_file_is_accounted_for(tmp_path, cli):
    files = {"1.th": COLUMN, "2.th": COLUMN, "steps.json": json.dumps({"1": 0.01, "2": 0.005})} | NEIGHBOURS
    with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"set/{name}", text)
    outputs = measure_records(tmp_path / "set.zip", units="g", measures=["PGA"])
    assert outputs.table["dt [s]"].tolist() == [0.01, 0.005] and len(outputs.tables["files"]) == len(files)
    printed = cli("measures", tmp_path / "set.zip", "--units", "g", "--measure", "PGA").err
    assert "steps.json: gave the time steps" in printed and "spectrum.txt: passed over: holds no negative" in printed


@pytest.mark.parametrize(
    ("name", "head", "vertical"),
    [
        *[
            ("a.txt", f"Component: {word}", True)
            for word in ("UP", "U-D", "DWN", "V", "Vertical", "Z", "HNZ", "V2", "düşey")
        ],
        *[
            (name, "", True)
            for name in ("kobe_UP.txt", "ELC-DWN.dat", "st01.UD", "gm_vert.acc", "gm.HNZ.txt", "a_z.txt")
        ],
        ("a.txt", "Channel: 1\nAzimuth: 0\nDip: -90", True),
        ("a.txt", "Vertical component of Kobe", True),
        ("a.txt", "Strike: 120\nDip: 80\nRake: 0 degrees", False),
        ("kobe_UP.txt", "Component: 090", False),
        *[(name, "", False) for name in ("gm_v2.txt", "upland.txt", "z.txt", "setup.txt")],
    ],
)
def test_a_vertical_is_known_by_its_names_and_its_dip(tmp_path, name, head, vertical):
    (tmp_path / name).write_text(f"{head}\n{COLUMN}", encoding="utf-8")
    assert read_records(tmp_path / name, **GIVEN)[0].vertical == vertical


def test_components_are_aligned_by_their_starts_unless_they_share_no_time():
    whole, cut = Record("x", 0.01, VALUES, start=100.0), Record("y", 0.01, VALUES[50:], start=100.5)
    np.testing.assert_array_equal(Motion.of("m", whole, cut).samples()[1], np.append(np.zeros(50), VALUES[50:]))
    later = Record("y", 0.01, VALUES, start=9000.0)
    np.testing.assert_array_equal(Motion.of("m", whole, later).samples()[1], VALUES)


@posix
@pytest.mark.parametrize("row", [b"-0.012\n", b"0.1 -0.2 0.3 -0.4 0.5\n"], ids=["column", "rows"])
def test_a_text_of_millions_of_samples_is_refused_within_a_small_memory(tmp_path, row):
    (tmp_path / "long.txt").write_bytes(row * (8_500_000 // len(row.split())))
    limited = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (2**30,) * 2)\n"
    words = [sys.executable, "-c", limited + "from fragilis.cli import main; main()", "measures"]
    ended = subprocess.run(
        [*words, tmp_path / "long.txt", "--units", "g", "--dt", "0.01"], capture_output=True, text=True
    )
    assert ended.returncode == 2 and "at most 2,000,000 samples" in ended.stderr and "trim it" in ended.stderr
