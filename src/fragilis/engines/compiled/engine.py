"""The compiled kernels as an engine: what they can take, and what becomes of a run that they cannot finish.

Every worker imports this module. It imports the kernels late, so that a worker of OpenSees does not load numba.
"""

import numpy as np

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.summaries import Peak, Residual, SpectralPeak
from fragilis.engines.assembly import Assembly
from fragilis.engines.interface import Engine
from fragilis.engines.opensees.engine import OPENSEES
from fragilis.engines.runs import Batch, Outcome, Run, Settings
from fragilis.motions.record import Motion, Record
from fragilis.structures.files import parse_model
from fragilis.structures.models import Model, Parametric

SUMMARIES = (Peak, Residual, SpectralPeak)
"""Those that the kernel keeps as it steps."""
CURE = f"use --engine {OPENSEES.name}"


class CompiledEngine(Engine):
    """Steps many runs of a parametric model at once, each in one lane of the processor's vectors."""

    name = "compiled"
    batch_size = 512
    trial_size = 64  # four groups of lanes
    looks_ahead = False
    leaks_memory = False
    warms_slowly = True
    auditor = OPENSEES

    def solver_name(self) -> str:
        return self.name

    def model_refusal(self, model: Model) -> str:
        if obstacle := _obstacle(model):
            return f"the compiled engine cannot run this model, as {obstacle}; {CURE}"
        return ""

    def demands_refusal(self, demands: Catalogue, vertical: bool) -> str:
        if vertical:
            return f"the compiled engine takes no vertical component; {CURE}"
        for demand in demands.columns:
            if demand.summary not in SUMMARIES:
                return f"the compiled engine has no kernel for the demand {demand.name}; {CURE}"
        return ""

    def warm_up(self) -> None:
        # One kernel serves all models, so a few steps of any model compile it, or load it from numba's cache.
        model = parse_model({"kind": "oscillator", "period": 0.1, "damping": {"ratio": 0.05}}, "")
        rest = Motion("", (Record("", 0.01, np.zeros(2)),))
        self.outcomes(Batch([Run(model, rest, 1.0, Settings(self.name))]))

    def outcomes(self, batch: Batch) -> list[Outcome]:
        from fragilis.engines.compiled.groups import analyse_all

        outcomes = analyse_all(batch, self.solver_name())
        # The hysteretic law can jump, and a step that lands in the jump has no equilibrium. Lanes in step cannot
        # split a step to get past it, so such a run, about one in a thousand, goes to OpenSees and its fallbacks.
        for index, run in enumerate(batch):
            if outcomes[index].status == "unconverged":
                (outcomes[index],) = OPENSEES.outcomes(Batch([run]))
        return outcomes


def _obstacle(model: Model) -> str:
    """What keeps a model from being compiled. Empty if nothing does."""
    from fragilis.engines.compiled.lane_laws.base import LAWS, known_stiffness

    if not isinstance(model, Parametric):
        language = "Tcl" if model.kind == "tcl" else "Python"
        return f"it is a {language} model"
    materials = Assembly(model).materials
    if any(known_stiffness(material) is None for material in materials):
        return "a spring has the law 'opensees'"
    # An elastic material needs no law: it is part of the stiffness matrix.
    if lawless := {material.name for material in materials} - {"Elastic", *LAWS}:
        return f"it has no kernel for the material {min(lawless)}"
    if model.damping.stiffness == "committed":
        return "it is damped on the committed stiffness"
    return ""


COMPILED = CompiledEngine()
