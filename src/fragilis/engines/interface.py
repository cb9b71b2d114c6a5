"""What every engine offers. Code outside `engines/` asks these questions, and never which engine it has."""

from abc import ABC, abstractmethod

from fragilis.demands.catalogue import Catalogue
from fragilis.engines.runs import Batch, Outcome
from fragilis.structures.models import Model


class Engine(ABC):
    """A way to compute runs: what it can take, the outcomes of a batch, and the facts that a scheduler needs."""

    name: str
    """As a study file and `--engine` spell it. It is part of the key of every stored run."""
    batch_size: int
    """The most runs that a worker is given at a time."""
    trial_size: int
    """How many runs must be timed together to learn what one of them costs in a campaign."""
    looks_ahead: bool
    """Whether idle workers should start on runs that an IDA will probably ask for."""
    leaks_memory: bool
    """Whether a worker grows from run to run, so that it has to be replaced now and then."""
    warms_slowly: bool
    """Whether `warm_up` takes so long that a worker should do it while the study is still being read."""
    auditor: "Engine | None" = None
    """The engine that repeats a few runs of each campaign as a check. None if this engine is the reference."""

    @abstractmethod
    def solver_name(self) -> str:
        """What `Outcome.solver` says of the runs that this engine solves itself, with the version if that matters."""

    def model_obstacles(self, model: Model) -> list[str]:
        """All in a model that keeps this engine from running it, each as a noun: "the material Concrete01"."""
        return []

    def demand_obstacles(self, model: Model, demands: Catalogue, vertical: bool) -> list[str]:
        """The same for a study's demands. `vertical` says whether the ground moves vertically too."""
        return []

    @abstractmethod
    def warm_up(self) -> None:
        """Load or compile all that a first run would have to. Call it inside a worker."""

    @abstractmethod
    def outcomes(self, batch: Batch) -> list[Outcome]:
        """The outcome of each run, in the batch's order. Call it inside a worker."""
