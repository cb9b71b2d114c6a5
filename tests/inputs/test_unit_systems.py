"""Systems of units, against the conversion factors of NIST Special Publication 811."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fragilis.inputs.unit_systems import unit_system


@pytest.mark.parametrize(
    ("system", "unit", "factor"),
    [
        ("kip-in", "N", 4448.222),
        ("Kips, Inches, sec", "MPa", 6.894757),
        ("lbf-ft", "N·m", 1.355818),
        ("ft-lb", "N/m", 14.59390),
        ("kgf-cm", "kPa", 98.0665),
        ("N-mm-s", "kNm", 1e-6),
        ("kN-mm", "1/m", 1000),
        ("kN-mm", "N/mm²", 1000),
        ("SI", "rad", 1),
    ],
)
def test_a_value_is_converted(system, unit, factor):
    assert unit_system(system).into(unit) == pytest.approx(factor, rel=1e-6)


@given(st.text("kNmipft-/·2 ,", max_size=8))
def test_any_text_is_a_system_or_refused_with_the_cure(text):
    try:
        assert unit_system(unit_system(text).name) == unit_system(text)
    except ValueError as error:
        assert "write a force" in str(error)
    assert (unit_system("kip-in").into(text) or 1) > 0
