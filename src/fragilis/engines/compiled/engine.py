"""The compiled kernel as an engine: what it can take, and what becomes of a run that it cannot finish.

Every worker imports this module. It imports the kernel late, so that a worker of OpenSees does not load numba.
"""

import numpy as np

from fragilis.demands.catalogue import Catalogue
from fragilis.demands.summaries import Peak, Residual, SpectralPeak
from fragilis.engines.interface import Engine
from fragilis.engines.modes import Modes
from fragilis.engines.opensees.engine import OPENSEES
from fragilis.engines.runs import Batch, Outcome, Run, Settings
from fragilis.motions.record import Motion, Record
from fragilis.runtime.watchdog import clock_stopped
from fragilis.runtime.workers import isolated
from fragilis.structures.files import parse_model
from fragilis.structures.models import Model, Parametric
from fragilis.structures.user import UserModel

SUMMARIES = (Peak, Residual, SpectralPeak)
"""Those that the kernel keeps as it steps."""


class CompiledEngine(Engine):
    """Steps many runs at once, each in one lane of the processor's vectors."""

    name = "compiled"
    batch_size = 512
    trial_size = 32  # four for each lane
    looks_ahead = False
    leaks_memory = False
    warms_slowly = True
    auditor = OPENSEES

    def solver_name(self) -> str:
        return self.name

    def model_obstacles(self, model: Model) -> list[str]:
        if isinstance(model, Parametric):
            from fragilis.engines.compiled.parametric import obstacles_of

            return obstacles_of(model)
        assert isinstance(model, UserModel)
        if model.found.compile_obstacles is None:  # it has not been tried, so this is a forecast
            return isolated(model.file, _obstacles_at_rest, model)
        return list(model.found.compile_obstacles)

    def demand_obstacles(self, model: Model, demands: Catalogue, vertical: bool) -> list[str]:
        obstacles = [f"the demand {demand.name}" for demand in demands.columns if demand.summary not in SUMMARIES]
        if vertical and isinstance(model, Parametric):
            obstacles.append("a vertical component on a stick")
        return obstacles

    def admit(self, model: UserModel, modes: Modes) -> UserModel:
        """The model with what stands in the way of compiling it among its findings. Call it inside a worker."""
        with clock_stopped():
            from fragilis.engines.compiled.admission import obstacles_at_rest, obstacles_in_trial

        obstacles = obstacles_at_rest(model) or obstacles_in_trial(model, modes, self.solver_name())
        return model.with_findings(compile_obstacles=tuple(obstacles))

    def warm_up(self) -> None:
        # One kernel serves all models, so a few steps of any model compile it, or load it from numba's cache.
        model = parse_model({"kind": "oscillator", "period": 0.1, "damping": {"ratio": 0.05}}, "")
        rest = Motion("", (Record("", 0.01, np.zeros(2)),))
        self.outcomes(Batch([Run(model, rest, 1.0, Settings(self.name))]))

    def outcomes(self, batch: Batch) -> list[Outcome]:
        from fragilis.engines.compiled.groups import analyse_all

        outcomes = analyse_all(batch, self.solver_name())
        # A law can jump, and a step that lands in the jump has no equilibrium. The kernel does not split a step to get
        # past it. So such a run goes to OpenSees and its fallbacks, as does one that leaves what a compiled law covers.
        for index, run in enumerate(batch):
            if outcomes[index].status == "unconverged":
                (outcomes[index],) = OPENSEES.outcomes(Batch([run]))
        return outcomes


def _obstacles_at_rest(model: UserModel) -> list[str]:
    from fragilis.engines.compiled.admission import obstacles_at_rest

    return obstacles_at_rest(model)


COMPILED = CompiledEngine()
