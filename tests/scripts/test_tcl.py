"""Tcl models, with the forms of commands that only Tcl has."""

import sys

import numpy as np
import pytest

from fragilis import InputError, model_history, model_modes
from fragilis.scripts import tcl
from fragilis.scripts.capture import capture
from fragilis.structures.files import load_model
from fragilis.workbench.examination import examine
from own_models import TCL, own_model
from support import MODELS, write_at2

COLUMN = """model basic -ndm 2 -ndf 3
node 1 0 0; node 2 0 3; fix 1 1 1 1; mass 2 1e4 0 0
uniaxialMaterial Elastic 1 3e10
section Elastic 1 3e10 0.1 1e-3
proc bars {tag} {
    set y 0.1
    section fiberSec $tag {
        foreach side {1 -1} {fiber [expr $side*$y] 0 0.05 1}
    }
}
bars 2
geomTransf Linear 1
set rule "Lobatto 2 4"
rayleigh 1 0 0 0
"""
PERIOD = 2 * np.pi * np.sqrt(1e4 * 27 / (3 * 3e7))


def period(model):
    return model_modes(model).table["period [s]"][0]


@pytest.mark.parametrize(
    "element",
    [
        "nonlinearBeamColumn 1 1 2 4 2 1",
        "forceBeamColumn 1 1 2 1 $rule",
        "forceBeamColumn 1 1 2 1 HingeRadau 1 0.3 2 0.3 1 -iter 10 1e-12",
        "forceBeamColumn 1 1 2 3 -sections 1 2 1 1",
        "dispBeamColumn 1 1 2 3 2 1 -integration Lobatto",
        "beamWithHinges 1 1 2 2 0.3 2 0.3 3e10 0.1 1e-3 1",
    ],
)
def test_each_form_of_a_beam_gives_the_cantilevers_period(tmp_path, element):
    assert period(own_model(tmp_path, f"{COLUMN}element {element}\n", "c.tcl")) == pytest.approx(PERIOD, rel=1e-6)


@pytest.mark.parametrize(
    ("element", "sway"),
    [
        ("gradientInelasticBeamColumn 1 1 2 7 1 3 2 0.1 0.1 0.4 1", 0.00158348),
        ("gradientInelasticBeamColumn 1 1 2 5 1 3 1 0.05 0.15 0.4 1 -integration Lobatto", 0.00152522),
        ("forceBeamColumn 1 1 2 1 RegularizedHinge Lobatto 4 3 0.3 0.03 3 0.5 0.05 3", 0.00100459),
        ("dispBeamColumnWithSensitivity 1 1 2 3 3 1", 0.001),
    ],
)
def test_a_beam_whose_words_differ_in_openseespy_sways_as_in_the_opensees_executable(tmp_path, worker, element, sway):
    """The sways under 10 kN are those of OpenSees 3.8.0."""
    source = f"""{COLUMN}section Elastic 3 3e10 0.1 3e-3; element {element}
pattern Plain 1 Linear {{load 2 1e4 0 0}}; integrator LoadControl 1.0; analysis Static; analyze 1
mass 1 [nodeDisp 2 1] 0 0
"""
    recipe = worker.call(capture, load_model(own_model(tmp_path, source, "c.tcl", floors=[9])))
    assert recipe.named("mass")[-1].words[1] == pytest.approx(sway, rel=1e-5)


def test_end_sections_that_openseespy_would_place_otherwise_are_refused(tmp_path, worker):
    source = COLUMN + "element gradientInelasticBeamColumn 1 1 2 7 1 2 1 0.3 0.3 0.4 1"
    with pytest.raises(InputError, match="make each end an element of its own"):
        worker.call(capture, load_model(own_model(tmp_path, source, "c.tcl")))


def test_series_names_a_material_as_well_as_a_time_series(tmp_path, worker):
    source = COLUMN + "uniaxialMaterial Series 3 1 1; timeSeries Series 1 -dt 1 -values {0 1}; pattern Plain 1 1 {}"
    recipe = worker.call(capture, load_model(own_model(tmp_path, source, "c.tcl")))
    assert [recipe.named(name)[-1].words[0] for name in ("uniaxialMaterial", "timeSeries")] == ["Series", "Path"]


def test_sourced_files_are_found_as_on_the_authors_machine_and_nothing_is_written(tmp_path):
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "Column.tcl").write_bytes(("# Stütze\n" + COLUMN).replace("\n", "\r\n").encode("cp1252"))
    (tmp_path / "library" / "inertia.txt").write_text("1e-3")
    source = f"""cd "D:/Projects/Pier/library"
source column.tcl
set file [open inertia.txt]; gets $file inertia; close $file
file mkdir H:/results out; set file [open {{{tmp_path.as_posix()}/log.txt}} w]; puts $file started
file delete inertia.txt
element elasticBeamColumn 1 1 2 0.1 3e10 $inertia 1
puts [lindex [eigen -fullGenLapack 1] 0]; print node 2; prp 0 0 1; display 1 0 1
exit
"""
    model = own_model(tmp_path, source, "model/c.tcl")
    before = sorted(tmp_path.rglob("*"))
    assert period(model) == pytest.approx(PERIOD, rel=1e-6)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        (COLUMN + "nod 3 0 0\n", {}, r'c\.tcl, line 15: invalid command name "nod"'),
        (COLUMN + "bars 2\n", {}, r"c\.tcl, line 15, in line 3 of bars: OpenSees refuses `section fiberSec 2`"),
        ("\nsource lost.tcl\n", {}, r"c\.tcl, line 2: couldn't read file \"lost\.tcl\".*check the path"),
        (TCL, {"parameters": {"strenght": 1}}, "did you mean 'strength'"),
    ],
    ids=range(4),
)
def test_an_error_names_the_file_and_line(tmp_path, source, keys, message):
    with pytest.raises(InputError, match=message):
        period(own_model(tmp_path, source, "c.tcl", **keys))


def test_a_main_guard_runs_and_a_variables_nominal_value_is_the_one_that_is_used(tmp_path):
    source = (
        COLUMN
        + """namespace eval pier {variable modulus 1.0}
set inertia 5.0; if {$argc == 0} {set inertia 1e-3}
if {$argv0 eq [info script]} {element elasticBeamColumn 1 1 2 0.1 $pier::modulus $inertia 1}
"""
    )
    model = own_model(tmp_path, source, "c.tcl", parameters={"pier::modulus": 3e10})
    assert period(model) == pytest.approx(PERIOD, rel=1e-6)
    assert examine(model, checked=False).model.found.variables["inertia"] == 1e-3


def test_a_parameters_text_stays_text(tmp_path):
    source = COLUMN + "set name x\nelement elasticBeamColumn 1 1 2 0.1 3e10 [expr {[string length $name] * 1e-4}] 1\n"
    model = own_model(tmp_path, source, "c.tcl", parameters={"name": "[exit] $a{"})
    assert period(model) == pytest.approx(PERIOD, rel=1e-6)


def test_without_tcl_the_message_gives_the_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "tkinter", None)
    with pytest.raises(InputError, match="apt install python3-tk"):
        tcl._interpreter()


def test_the_shipped_frame_moves_as_in_the_opensees_executable(tmp_path):
    """Under its own sine, OpenSees 3.8.0 gives the roof a peak of 2.35966 in."""
    time = np.arange(0, 2.0001, 0.005)
    record = write_at2(tmp_path / "sine.AT2", 0.2 * 9.80665 * np.sin(2 * np.pi * time / 0.5), dt=0.005)
    history = model_history(MODELS / "rc_frame.toml", record, time_step=0.005).table
    assert history["roof_displacement [m]"].abs().max() == pytest.approx(2.35966 * 0.0254, rel=0.001)
