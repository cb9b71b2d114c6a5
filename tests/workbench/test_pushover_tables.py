"""Pushover curves as other programs write them."""

import numpy as np
import pytest

from fragilis import InputError
from fragilis.inputs.errors import collect_warnings
from fragilis.inputs.unit_systems import unit_system
from fragilis.workbench.pushover_tables import read_pushover
from support import SHARED

CURVE = np.array([[0, 0], [0.02, 200], [0.04, 350], [0.06, 420], [0.08, 440]])


def rows(form, curve=CURVE):
    return "".join(form.format(at=at, m=m, mm=1000 * m, kn=kn) + "\n" for at, (m, kn) in enumerate(curve))


def read(folder, text, units=None):
    (folder / "curve.txt").write_text(text)
    return read_pushover(folder / "curve.txt", units and unit_system(units)) / [1, 1000]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("TABLE:  Curve\nStep\tMonitored Displ\tBase Force\tA-IO\n\tmm\tKN\t\n" + rows("{at}\t{mm}\t{kn}\t9"), None),
        ("Vb (kN);roof_disp_mm\n" + rows("-{kn:.0f};{mm:.0f}"), None),
        ("u,V\n" + rows("{m},{kn}"), "kN-m"),
        (rows("{kn} {mm}", CURVE[1:]), "kN-mm"),
    ],
    ids=["design program", "spreadsheet", "no units", "recorder"],
)
def test_each_layout_gives_the_curve(tmp_path, text, units):
    np.testing.assert_allclose(read(tmp_path, text, units), CURVE)


def test_the_cures_of_the_refusals_work(tmp_path):
    with pytest.raises(InputError, match="pass --units"):
        read(tmp_path, rows("{kn} {m}"))
    np.testing.assert_allclose(read(tmp_path, rows("{kn} {m}"), "kN-m"), CURVE)
    uneven = rows("{m},{kn}", CURVE[[0, 1, 3, 4]])
    with pytest.raises(InputError, match="under a first line such as"):
        read(tmp_path, uneven)
    np.testing.assert_allclose(read(tmp_path, "roof_displacement [m],base_shear [kN]\n" + uneven), CURVE[[0, 1, 3, 4]])


@pytest.mark.skipif(not (SHARED / "cases").is_dir(), reason="../shared/cases is absent")
def test_the_shared_table_has_six_points_up_to_660_kilonewtons():
    curve = read_pushover(SHARED / "cases" / "records" / "pushover.txt", None)
    assert len(curve) == 6 and curve[-1].tolist() == [0.3, 660e3]


def test_the_offset_that_gravity_leaves_is_taken_off(tmp_path):
    np.testing.assert_allclose(read(tmp_path, "u [m],V [kN]\n" + rows("{m},{kn}", CURVE - np.array([0.002, 0]))), CURVE)


def test_a_title_may_give_the_units(tmp_path):
    np.testing.assert_allclose(read(tmp_path, "Units: kN, mm\nStep,Disp,Shear\n" + rows("{at},{mm},{kn}")), CURVE)


def test_even_steps_of_load_are_no_displacement(tmp_path):
    by_load = np.array([[0, 0], [0.01, 100], [0.02, 200], [0.04, 300], [0.09, 400]])
    np.testing.assert_allclose(read(tmp_path, rows("{kn} {m}", by_load), "kN-m"), by_load)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("u [m],V [kN]\n" + rows("{m},{kn}", CURVE + np.array([0, 100])), "starts at the origin"),
        ("u [m],V [kN]\n" + rows("{mm},{kn}"), "reaches 80 m"),
        ("Foo bar Disp Shear\n" + rows("{at} {m} {kn}"), "4 names stand over 3 columns"),
        ("Step Disp Shear\nm kN\n" + rows("{at} {m} {kn}"), "2 units stand under 3 names"),
        ("Disp X,Shear Y\n" + rows("{m},{kn}"), "different directions"),
        ("Disp,Shear (kN x 1000)\n" + rows("{m},{kn}"), "'x 1000' in .* is not understood"),
        ("Case,Disp,Shear\n" + rows("Modal,{m},{kn}") + rows("Uniform,{m},{kn}"), r"each 'Case' \(Modal, Uniform\)"),
    ],
    ids=range(7),
)
def test_what_is_not_one_plain_push_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, "kN-m")


@pytest.mark.parametrize("form", ["{remark}\n{table}", "{table}{remark}\n"], ids=["title", "footnote"])
def test_a_remark_is_heeded_above_and_below_the_curve(tmp_path, form):
    def with_remark(remark, units=None):
        return read(tmp_path, form.format(remark=remark, table="u,V\n" + rows("{mm},{kn}")), units)

    np.testing.assert_allclose(with_remark("# units: mm, kN"), CURVE)
    np.testing.assert_allclose(with_remark("# forces in kN", "kN-mm"), CURVE)
    for remark, cause in [("# Scale factor: 2", "a factor"), ("# V x 10", "a factor"), ("# in kip", "another unit")]:
        with pytest.raises(InputError, match=cause):
            with_remark(remark, "kN-mm")


@pytest.mark.parametrize(
    "text",
    [
        "Uy (m),Vy (kN)\n" + rows("{m},{kn}"),
        "# Pushover in Y direction\nu (m),V (kN)\n" + rows("{m},{kn}"),
        "Load case,u (m),V (kN)\n" + rows("PUSH-Y,{m},{kn}"),
    ],
    ids=["heading", "title", "column"],
)
def test_a_curve_of_the_other_direction_gets_a_warning(tmp_path, text):
    (tmp_path / "curve.txt").write_text(text)
    for direction, count in (("x", 1), ("y", 0)):
        with collect_warnings() as warnings:
            read_pushover(tmp_path / "curve.txt", None, direction)
        assert len(warnings) == count
