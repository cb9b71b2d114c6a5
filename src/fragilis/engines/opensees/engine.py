"""OpenSees as an engine. It takes every model and every demand, and is the reference for any other engine."""

from fragilis.engines.interface import Engine
from fragilis.engines.opensees.transient import analyse
from fragilis.engines.runs import Batch, Outcome
from fragilis.runtime.watchdog import restart_clock
from fragilis.solver.library import opensees, solver_name


class OpenSeesEngine(Engine):
    """Builds the model anew for each run, and steps it in OpenSees."""

    name = "opensees"
    batch_size = 1  # a run is long, and can end its process: each is stored as soon as it is made
    trial_size = 1
    looks_ahead = True
    leaks_memory = True  # despite `wipe`
    warms_slowly = False

    def solver_name(self) -> str:
        return solver_name()

    def warm_up(self) -> None:
        opensees()

    def outcomes(self, batch: Batch) -> list[Outcome]:
        outcomes = []
        for run in batch:
            restart_clock()
            outcomes.append(analyse(run))
        return outcomes


OPENSEES = OpenSeesEngine()
