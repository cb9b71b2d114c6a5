"""The corrected recipe as a value, and how often a worker runs a script to get it."""

import math

import pytest

from fragilis.engines.opensees.building import modes_in_opensees
from fragilis.scripts.capture import capture
from fragilis.scripts.corrected import correct
from fragilis.structures.corrections import Change
from fragilis.structures.files import load_model
from fragilis.structures.paths import with_values
from own_models import own_model
from processes import creating
from support import posix

CHAIN = """import openseespy.opensees as ops
stiffness = 400.0
ops.model("basic", "-ndm", 1, "-ndf", 1)
for node in (1, 2, 3, 4):
    ops.node(node, 0.0)
ops.fix(1, 1)
ops.mass(4, 1.0)
ops.uniaxialMaterial("Elastic", 1, stiffness)
ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
ops.equalDOF(2, 3, 1)
ops.equalDOF(3, 4, 1)
"""


def test_a_recipe_travels_between_processes_and_ties_a_chain_to_its_master(tmp_path, worker):
    model = load_model(own_model(tmp_path, CHAIN, heights=[1.0]))
    original = worker.call(capture, model)
    recipe = worker.call(correct, original, None)
    assert recipe.original == original
    assert recipe == worker.call(correct, original, None)
    assert [words for name, words in recipe.commands if name == "equalDOF"] == [(2, 3, 1), (2, 4, 1)]
    assert [(tie.retained, tie.constrained) for tie in recipe.ties] == [(2, 3), (3, 4)]
    assert [correction.change for correction in recipe.corrections] == [Change.TIES_TO_MASTERS]


@posix
def test_a_worker_runs_the_script_once_for_each_sampled_structure(tmp_path, worker):
    (log := tmp_path / "runs").mkdir()
    source = CHAIN + f"import ctypes, time\n{creating(log, 'time.time_ns()')}\n"
    folder = tmp_path / "model"
    nominal = load_model(own_model(folder, source, heights=[1.0]))
    for stiffness in (100.0, 900.0, 100.0, 900.0, 100.0):  # as the records of a crossed design come
        sample = with_values(nominal, {("parameters", "stiffness"): stiffness}, "the sample")
        period = worker.call(modes_in_opensees, sample).periods[0]
        assert period == pytest.approx(2 * math.pi / math.sqrt(stiffness))
    assert len(list(log.iterdir())) == 2
