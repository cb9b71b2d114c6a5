"""A script's commands on time series and load patterns, as they enter the draft."""

from typing import Any

from fragilis.inputs.errors import warn
from fragilis.scripts.draft import Draft, LoadPattern
from fragilis.scripts.patterns import shakes_sideways
from fragilis.scripts.recipe import Command, fix_command, with_previous
from fragilis.scripts.sandbox import Sandbox
from fragilis.solver.library import opensees
from fragilis.structures.corrections import Change, Correction

_STATIC_SERIES = ("Constant", "ConstantSeries", "Linear", "LinearSeries")


def define_series(draft: Draft, command: Command) -> None:
    """Make a record's series only once a load needs it, so that the file of the script's own may be missing."""
    draft.series[command.words[1]] = command
    if command.words[0] in _STATIC_SERIES:
        draft.carry_out(command)


def remove_series(draft: Draft, command: Command, tag: int) -> None:
    series = draft.series.pop(tag, None)
    if series is None or series.words[0] in _STATIC_SERIES:  # any other has not been made yet
        draft.carry_out(command)


def define_pattern(draft: Draft, command: Command, sandbox: Sandbox, is_structure: bool) -> None:
    """Note a load pattern with its series, unless it is the script's own ground motion.

    `is_structure` says whether the draft is the model file's structure, and not a model for some test.
    """
    pattern_type, tag, *_ = command.words
    series_tags = command.words[2:3] if pattern_type == "Plain" else command.after("-accel")
    series = draft.series.get(series_tags[0]) if series_tags else None
    is_static = series is not None and series.words[0] in _STATIC_SERIES
    is_vertical = pattern_type == "UniformExcitation" and not shakes_sideways(command, draft.space)
    is_rising_weight = is_vertical and series is not None and _is_ramp(series)
    if pattern_type != "Plain" and not is_static and not is_rising_weight and is_structure:
        draft.has_ground_motion = True
        draft.add_correction(Correction(Change.GROUND_MOTION_LEFT_OUT))
        return
    if series and not is_static:
        del draft.series[series_tags[0]]  # so that it is made only once
        draft.carry_out(_with_files_read(series, sandbox))
    draft.carry_out(command)
    draft.patterns[tag] = LoadPattern([len(draft.commands) - 1])
    if shakes_sideways(command, draft.space) and is_structure:
        # A steady or rising acceleration is made, as a static analysis may push with it.
        draft.has_ground_motion = True
        draft.trial_patterns.add(tag)


def _is_ramp(series: Command) -> bool:
    """Whether a series lists its values, and they only ever grow in size, as no record's do."""
    sizes = [abs(value) for value in series.after("-values")]
    return any(sizes) and sizes == sorted(sizes)


def sort_out_at_shaking(draft: Draft, lateral: list[int]) -> None:
    """Decide which sideways loads are part of the structure, now that the script's own shaking begins under them.

    `lateral` are those that are not held. One with a constant series lasts, as earth pressure does. Any other would
    grow throughout the shaking, so it is left from a pushover.
    """
    for tag in lateral:
        words = draft.commands_of(tag)[0].words  # pattern Plain tag series
        series = draft.series.get(words[2]) if words[0] == "Plain" else None
        if series and series.words[0].startswith("Constant"):
            draft.trial_patterns.discard(tag)
        else:
            draft.trial_patterns.add(tag)
    for tag, pattern in draft.patterns.items():
        if pattern.is_held and tag in draft.trial_patterns and draft.is_lateral(tag):
            warn(
                f"the script shakes its model under load pattern {tag}, but that is left out, as a pushover or a "
                "dynamic trial applied it; if it is meant to last, apply it by LoadControl before loadConst"
            )


def _with_files_read(series: Command, sandbox: Sandbox) -> Command:
    """A time series with the numbers of its files written out, so that the recipe needs no file."""
    words: list[Any] = []
    for flag, word in with_previous(series.words):
        if flag in ("-filePath", "-fileTime"):
            words[-1] = "-values" if flag == "-filePath" else "-time"
            words += map(float, sandbox.readable(str(word)).read_bytes().split())
        else:
            words.append(word)
    return Command(series.name, tuple(words))


def remove_pattern(draft: Draft, command: Command, tag: int) -> None:
    """Note the removal of a load pattern. That of a trial is instead taken out of the draft, with its analyses."""
    pattern = draft.patterns.pop(tag, None)
    draft.pushdown_patterns.discard(tag)
    if pattern is None:  # such as a ground motion, which was never made
        return
    if pattern.trial_indices or tag in draft.trial_patterns:
        opensees().remove(command.words[0], tag)
        draft.take_back(pattern.indices + pattern.trial_indices)
        draft.trial_patterns.discard(tag)
    else:
        draft.carry_out(command)


def fix_moved_support(draft: Draft, command: Command) -> None:
    """Fix a support that the script moves, since it is one that the ground carries."""
    node, freedom, *_ = command.words
    if freedom not in (opensees().getFixedDOFs(node) or []):
        draft.carry_out(fix_command(node, [freedom]))


def hold_patterns(draft: Draft, command: Command) -> None:
    """Note a `loadConst`, which keeps the loads that have been analysed as they are."""
    draft.carry_out(command)
    for tag in draft.growing_patterns:
        pattern = draft.patterns[tag]
        if not pattern.is_analysed:
            _define_again(draft, tag)
            continue
        pattern.is_held = True
        if pattern.trial_indices:  # it was no trial after all, but a lateral load that is meant to stay
            draft.trial_patterns.discard(tag)


def _define_again(draft: Draft, tag: int) -> None:
    """Move a pattern to after the `loadConst` that would freeze it at zero, so that it is applied later."""
    commands = draft.commands_of(tag)
    draft.take_back(draft.patterns.pop(tag).indices)
    opensees().remove("loadPattern", tag)
    draft.patterns[tag] = LoadPattern([len(draft.commands)])
    for command in commands:
        draft.carry_out(command)
    draft.add_correction(Correction.of(Change.PATTERN_APPLIED, tag))
