"""Every command of a script is replayed, is known to be harmless, or is refused by name."""

import pytest

from fragilis import InputError
from fragilis.scripts import commands
from fragilis.scripts.capture import capture
from fragilis.scripts.recipe import Command
from fragilis.scripts.ties import as_equal_dof
from fragilis.solver.library import command_names
from fragilis.structures.files import load_model
from own_models import BODY, GRAVITY, HEAD, own_model

ONLY_IN_3_8 = {"equationConstraint", "sectionResponseType"}


def test_each_command_of_the_installed_opensees_is_listed_once(worker):
    listed = [*commands.REPLAYED, *commands.ANSWERED, *commands.IGNORED, *commands.REFUSED]
    assert sorted(listed) == sorted(set(worker.call(command_names)) | ONLY_IN_3_8)


def test_a_command_of_a_later_opensees_is_refused_by_name():
    assert "`tieEverything` is newer" in commands.why_refused("tieEverything")


def test_a_refused_command_is_named_with_its_line_though_the_script_catches_errors(tmp_path, worker):
    model = load_model(own_model(tmp_path, HEAD + "try: ops.partition()\nexcept: pass\n" + BODY))
    with pytest.raises(InputError, match=r"line 4: .*`partition` is refused.*one process"):
        worker.call(capture, model)


def test_a_series_that_is_removed_can_be_defined_again(tmp_path, worker):
    again = 'ops.timeSeries("Linear", 7); ops.remove("timeSeries", 7); ops.timeSeries("Constant", 7)\n'
    recipe = worker.call(capture, load_model(own_model(tmp_path, HEAD + BODY + again + GRAVITY)))
    assert Command("remove", ("timeSeries", 7)) in recipe.commands


def test_an_equation_is_a_tie_only_if_it_makes_two_nodes_move_alike():
    assert as_equal_dof(Command("equationConstraint", (12, 1, 2.0, 11, 1, -2.0))) == ("equalDOF", (11, 12, 1))
    for words in [(12, 1, 1.0, 11, 1, -0.5), (12, 1, 1.0, 11, 2, -1.0), (12, 1, 1.0, 11, 1, -0.5, 13, 1, -0.5)]:
        assert as_equal_dof(Command("equationConstraint", words)) is None
