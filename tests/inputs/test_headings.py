"""Headings, taken apart."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragilis.inputs.headings import read_heading
from fragilis.inputs.unit_systems import unit_system
from fragilis.inputs.vocabulary import HAZARD, PUSHOVER, RECORD, Role
from support import G


@pytest.mark.parametrize(
    ("text", "size"),
    [
        *[(text, 0.01) for text in ("Acc/gal", "a (CM/SEC/SEC)", "acc_cm_s2", "acc [cm·s⁻²]", "acc in 10^-2 m/s2")],
        *[(text, G / 1000) for text in ("acc (milli-g)", "Acc_mg", "g x 1e-3", "acc [x10⁻³ g]", "acc [g/1000]")],
        *[(text, 0.1) for text in ("tenths of m/s2", "acc (1/10 m/s/s)", "acc [10 gal]", "m/s2 x 0.1")],
        ("acc in percent of g", G / 100),
        ("Acc N m/s2", 1.0),
        ("acc in/s2", 0.0254),
    ],
)
def test_a_unit_has_its_size_with_its_factor(text, size):
    heading = read_heading(text, RECORD)
    assert heading.scale == pytest.approx(size) and not heading.left_over


@pytest.mark.parametrize(
    "text",
    ["g x 1000", "acc [g] x 10^-3", "acc x 0.1 [g]", "acc [g/LSB]", "acc in zorks of g", "log acc [g]", "g (gal)"],
)
def test_what_leaves_a_unit_in_doubt_is_unclear(text):
    assert read_heading(text, RECORD).unclear


@pytest.mark.parametrize(
    ("text", "measure"),
    [
        ("Peak velocity (kine)", "PGV"),
        ("Sa_1.0s_RotD50", "Sa(1.0)"),
        ("Sa at frequency 5 Hz [g]", "Sa(0.2)"),
        ("0.2 s spectral acceleration, 5% damped", "Sa(0.2)"),
        ("SA0P2", "Sa(0.2)"),
        ("Sa(T1=0.8s,ξ=5%)", "Sa(0.8)"),
        ("SaAvg(0.2T1, 3*T1)", "AvgSA(0.2T1, 3T1)"),
    ],
)
def test_a_measure_is_known_however_it_is_written(text, measure):
    heading = read_heading(text, HAZARD)
    assert (heading.measure, heading.left_over) == (measure, ())


def test_a_reader_learns_of_every_part_that_it_has_no_use_for():
    heading = read_heading("median PoE in 50 yr (%), zork", HAZARD)
    assert (heading.quantity, heading.years, heading.scale) == ("probability", 50, 0.01)
    assert heading.other_than(Role.QUANTITY, Role.TIME_SPAN, Role.UNIT) == ["zork", "median"]


def test_a_kip_is_the_same_in_a_heading_and_in_a_model():
    assert read_heading("V [kips]", PUSHOVER).scale == unit_system("kip-in").force == pytest.approx(4448.2216152605)


@given(st.lists(st.sampled_from([*"gsx/()[]%^*-.,_ 0123T", "Sa", "in", "10", "e999", "yr", "Hz", "of", "⁻", "٣"])))
def test_any_text_is_a_heading_and_an_unknown_word_in_it_is_left_over(pieces):
    heading = read_heading("".join(pieces) + " (qq zork)", HAZARD)
    assert "zork" in " ".join(heading.left_over)
