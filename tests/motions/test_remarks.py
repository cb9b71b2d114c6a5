"""What the lines and columns around a text record say of it is heeded, or the file is refused."""

import numpy as np
import pytest

from fragilis import InputError, read_records
from fragilis.inputs.errors import collect_warnings
from support import G

TIMES = np.arange(101) * 0.01
WAVE = 0.3 * np.cos(2 * np.pi * 5 * TIMES)
PLACES = pytest.mark.parametrize("form", ["{remark}\n{table}", "{table}{remark}\n"], ids=["title", "footnote"])


def table(heading, *columns):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def read(folder, text, **options):
    """The peak in g, the step and whether it is vertical, of each record."""
    (folder / "record.txt").write_text(text)
    records = read_records(folder / "record.txt", **options)
    return [(round(abs(record.acceleration).max() / G, 4), record.dt, record.vertical) for record in records]


@PLACES
@pytest.mark.parametrize(
    "remark",
    [
        "# Scale factor: 0.2",
        "# Multiply values by 0.2",
        "* to be scaled by 0.2",
        "# Gain: 5",
        "# Units: g; multiply values by 0.2",
        "# Skalierungsfaktor: 0.2",
    ],
)
def test_a_factor_is_refused_until_the_units_give_it(tmp_path, form, remark):
    text = form.format(remark=remark, table=table("time,acc [g]", TIMES, 5 * WAVE))
    with pytest.raises(InputError, match="may put a factor"):
        read(tmp_path, text)
    assert read(tmp_path, text, units="0.2 g") == [(0.3, 0.01, False)]


@PLACES
@pytest.mark.parametrize(
    ("remark", "values"),
    [
        ("# converted from cm/s2 to g", table("time,acc", TIMES, WAVE)),
        ("# scaled by 2.5", table("time,acc [g]", TIMES, WAVE)),
        ("# time in milliseconds", table("time,acc [g]", 1000 * TIMES, WAVE)),
        ("# fs = 100 Hz", table("acc [g]", WAVE)),
    ],
    ids=range(4),
)
def test_a_remark_gives_what_the_headings_leave_open(tmp_path, form, remark, values):
    assert read(tmp_path, form.format(remark=remark, table=values)) == [(0.3, 0.01, False)]


def test_a_former_unit_is_not_that_of_the_values(tmp_path):
    with pytest.raises(InputError, match="does not state its units"):
        read(tmp_path, table("# Original units: g\n# Converted to SI\ntime,acc", TIMES, G * WAVE))


def test_a_constant_column_gives_the_component_and_the_unit(tmp_path):
    assert read(tmp_path, table("comp,time,acc,unit", "UD", TIMES, G * WAVE, "m/s2")) == [(0.3, 0.01, True)]


@pytest.mark.parametrize("name", ["Std dev (g)", "Absolute acceleration (g)"])
def test_a_column_of_magnitudes_is_no_record(tmp_path, name):
    with collect_warnings() as warnings:
        assert read(tmp_path, table(f"time,acc (g),{name}", TIMES, WAVE, abs(WAVE) / 2)) == [(0.3, 0.01, False)]
    assert name in warnings[0]
