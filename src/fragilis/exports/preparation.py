"""From results to an export: the answer in a measure that the tool can name, checked and with its cautions said."""

from collections.abc import Sequence

from fragilis.exports.curves import Export
from fragilis.exports.mending import with_mended_crossings
from fragilis.exports.targets import Target
from fragilis.fragility.answer import Answer
from fragilis.fragility.cautions import Cautions, LevelDependent
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.units import conversion
from fragilis.reports.cautions import warnings_for, warnings_of
from fragilis.results.results import Results, answer_of, candidates_of
from fragilis.risk.matching import Candidates


def prepare_export(
    results: Results, tool: Target, measure: str | None, method: str | None, limit_states: Sequence[str]
) -> Export:
    """The answer for this tool. Nothing is warned of until nothing is left to refuse."""
    candidates = candidates_of(results)

    def is_allowed(name: str) -> bool:
        identity = candidates.identity(name)
        return bool(tool.spell(identity)) and identity.is_average

    asked = answer_of(results, measure and _named_measure(candidates, measure, tool), method, limit_states)
    answer = asked
    if not measure and not is_allowed(asked.measure):
        answer = answer_of(results, None, method, limit_states, is_allowed)
    if not measure and not is_allowed(answer.measure):
        # If the tool can name any measure, the component is all that stands in the way.
        for name in [answer.measure, *candidates.names]:
            if name not in candidates.searched and tool.spell(candidates.identity(name)):
                raise _component_error(candidates, name, tool)
    identity = candidates.identity(answer.measure)
    spelling = tool.spell(identity)
    if spelling is None:
        raise InputError(f"{tool.name} does not know the measure {answer.measure}; {_naming_cure(candidates, tool)}")
    _check_curves(answer, are_named=bool(limit_states))
    if tool.needs_order:
        answer = with_mended_crossings(answer, tool.name)
    name, unit = spelling
    factor = conversion(answer.unit, unit.replace("mps", "m/s"), answer.measure)

    if answer.measure != asked.measure:
        obstacle = f"{tool.name} cannot name"
        if tool.spell(candidates.identity(asked.measure)):
            obstacle = "is not of the average component"
        warn(
            f"the answer is in {asked.measure}, which {obstacle}, so the export is in {answer.measure}. "
            f"To see these curves in the summary, {_answer_cure(results, answer.measure)}"
        )
    if not identity.is_average:
        warn(f"{tool.name} cannot tell which component {answer.measure} is of; give it a hazard of that same component")
    if left_out := [state.name for state in answer.states if not state.curve]:
        warn(f"the export leaves out what has no curve: {listing(left_out, 8)}")
    for warning in warnings_of(answer):
        warn(warning)
    return Export(results.facts.name, answer, name, unit, factor, results)


def _named_measure(candidates: Candidates, wanted: str, tool: Target) -> str:
    """The fitted measure that the user means. An unknown name is passed on, for the answer to refuse."""
    if name := candidates.find(wanted):
        return name
    other = candidates.in_other_component(wanted)
    if other and tool.spell(candidates.identity(other)):
        raise _component_error(candidates, other, tool)
    return wanted


def _component_error(candidates: Candidates, name: str, tool: Target) -> InputError:
    mismatch = candidates.mismatch(name, f"the shaking in {tool.name}")
    return InputError(f"{mismatch}. {candidates.component_cures(name, '--measure')}")


def _check_curves(answer: Answer, are_named: bool) -> None:
    """Refuse curves that depend on the levels, and a limit state with no curve unless it can be left out."""
    faults: dict[str, Cautions] = {}
    for state in answer.states:
        if state.curve and state.depends_on_levels:
            faults[state.name] = tuple(caution for caution in state.cautions if isinstance(caution, LevelDependent))
        elif not state.curve and (are_named or not answer.curves):
            faults[state.name] = state.cautions
    if not faults:
        return
    reasons = warnings_for(faults, answer.measure) or [f"{listing(faults)}: no curve in {answer.measure}"]
    if sound := [state.name for state in answer.states if state.curve and not state.depends_on_levels]:
        reasons.append(f"--limit-state exports the others: {listing(sound, 8)}")
    raise InputError(". ".join(reasons))


def _naming_cure(candidates: Candidates, tool: Target) -> str:
    if known := [name for name in candidates.names if tool.spell(candidates.identity(name))]:
        return f"choose with --measure: {listing(known, 20)}"
    if candidates.kind == "table":
        return "head its column with its name, period and unit, as in `Sa(0.8) [g]`, and fit the table again"
    component = "" if candidates.identity("PGA").is_average else ":geomean"
    return f"add PGA{component} or Sa(T1){component} to the study's measures, and run it again"


def _answer_cure(results: Results, measure: str) -> str:
    if results.facts.kind == "table":
        return f'fit with --answer "{measure}"'
    if results.facts.answer_is_hazards:
        return "give the study a hazard in that measure"
    return f'set [answer] measure = "{measure}"'
