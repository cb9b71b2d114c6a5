"""Mistakes that Fragilis might make with a script, made on purpose inside a worker."""

from dataclasses import replace

from fragilis.scripts import capture, session, ties
from fragilis.scripts.corrected import correct
from fragilis.scripts.recipe import Command, replay
from fragilis.workbench.checks import likeness


def check_with_edit(model, old, new):
    """The check of a replay in which one command is another, as if Fragilis had noted it wrongly."""
    recipe = capture.witness(model)
    assert old in recipe.commands
    commands = [new if command == old else command for command in recipe.commands]
    replay(command for command in commands if command)
    return likeness.check_replay(recipe, "")


def check_with_rigid_mending(model):
    """The check of ties whose mending also ties the rotations."""
    recipe = correct(capture.capture(model), None)
    commands = [
        Command(name, (*words, 3)) if name in ties.TIES else Command(name, words) for name, words in recipe.commands
    ]
    return likeness.check_mended_ties(model, replace(recipe, commands=tuple(commands)))


def discover_with_few_steps(model):
    limit = session.MAX_TRIAL_STEPS
    session.MAX_TRIAL_STEPS = 120
    try:
        return capture.discover(model)[1].modal_ratios
    finally:
        session.MAX_TRIAL_STEPS = limit
