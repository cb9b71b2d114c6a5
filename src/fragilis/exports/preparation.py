"""From results to an export: the answer in a measure that the tool can name, checked and with its cautions said."""

from collections.abc import Sequence

from fragilis.exports.curves import Export
from fragilis.exports.mending import with_mended_crossings
from fragilis.exports.targets import Target
from fragilis.fragility.answer import Answer
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.units import conversion
from fragilis.reports.cautions import warnings_for, warnings_of
from fragilis.results.results import Results, answer_of


def prepare_export(
    results: Results, tool: Target, measure: str | None, method: str | None, limit_states: Sequence[str]
) -> Export:
    """The answer for this tool. Nothing is warned of until nothing is left to refuse."""
    identity = results.facts.question.identity

    def is_allowed(name: str) -> bool:
        return bool(tool.spell(identity(name))) and identity(name).is_average

    asked = answer_of(results, measure, method, limit_states)
    answer = asked
    if not measure and not is_allowed(asked.measure):
        answer = answer_of(results, None, method, limit_states, is_allowed)
    spelling = tool.spell(identity(answer.measure))
    if spelling is None:
        raise InputError(f"{tool.name} does not know the measure {answer.measure}; {_naming_cure(results, tool)}")
    _check_curves(answer, are_named=bool(limit_states))
    if tool.needs_order:
        answer = with_mended_crossings(answer, tool.name)
    name, unit = spelling
    factor = conversion(answer.unit, unit.replace("mps", "m/s"), answer.measure)

    if answer.measure != asked.measure:
        warn(
            f"the answer is in {asked.measure}, which {tool.name} does not take, so the export is in {answer.measure}. "
            f"To see these curves in the summary, {_answer_cure(results, answer.measure)}"
        )
    if left_out := [state.name for state in answer.states if not state.curve]:
        warn(f"the export leaves out what has no curve: {listing(left_out, 8)}")
    for warning in warnings_of(answer):
        warn(warning)
    return Export(results.facts.name, answer, name, unit, factor, results)


def _check_curves(answer: Answer, are_named: bool) -> None:
    """Refuse curves that depend on the levels, and a limit state with no curve unless it can be left out."""
    faulty = [state for state in answer.states if state.curve and state.depends_on_levels]
    if are_named or not answer.curves:
        faulty += [state for state in answer.states if not state.curve]
    if not faulty:
        return
    reasons = warnings_for({state.name: state.cautions for state in faulty}, answer.measure)
    reasons = reasons or [f"{listing(state.name for state in faulty)}: no curve in {answer.measure}"]
    if sound := [state.name for state in answer.states if state.curve and not state.depends_on_levels]:
        reasons.append(f"--limit-state exports the others: {listing(sound, 8)}")
    raise InputError(". ".join(reasons))


def _naming_cure(results: Results, tool: Target) -> str:
    identity = results.facts.question.identity
    if known := [name for name in dict.fromkeys(results.fragility["measure"]) if tool.spell(identity(name))]:
        return f"choose with --measure: {listing(known, 20)}"
    if results.facts.kind == "table":
        return "head its column with its name, period and unit, as in `Sa(0.8) [g]`, and fit the table again"
    return "add PGA or Sa(T1) to the study's measures, and run it again"


def _answer_cure(results: Results, measure: str) -> str:
    if results.facts.kind == "table":
        return f'fit with --answer "{measure}"'
    if results.facts.answer_is_hazards:
        return "give the study a hazard in that measure"
    return f'set [answer] measure = "{measure}"'
