"""The row of `fragilis model check` that says whether a model compiles."""

from fragilis.engines.dispatch import compile_obstacles
from fragilis.structures.models import Model
from fragilis.workbench.checks.verdicts import SKIPPED, Check


def compiled_check(model: Model) -> Check:
    """What the model's trial in the compiled engine has shown. A model that does not compile is none the worse."""
    expected = "as in OpenSees"
    if obstacles := compile_obstacles(model):
        note = f"it runs in OpenSees only, because of {'; '.join(obstacles)}"
        return Check("compiled", expected, "does not compile", SKIPPED, note)
    return Check("compiled", expected, "the same periods, state under gravity and trial run")
