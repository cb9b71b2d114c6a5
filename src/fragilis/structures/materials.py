"""What every spring law of the model files is: a table that stands for uniaxial materials of OpenSees."""

from dataclasses import dataclass

from fragilis.inputs.schema import NonNegative, Schema


@dataclass(frozen=True)
class Material:
    """A uniaxial material by its OpenSees name and arguments."""

    name: str
    arguments: tuple[float | int | str, ...]
    stiffness: float | None
    """At rest; None if only OpenSees can tell."""
    structural: bool = True
    """False for friction, which counts neither in the modes nor in Rayleigh damping."""


def elastic(stiffness: float) -> Material:
    """A linear material."""
    return Material("Elastic", (stiffness,), stiffness)


class Law(Schema):
    """A spring's law. A subclass with a literal `law` key is a new one."""

    dashpot: NonNegative = 0.0
    """A viscous coefficient in parallel with the spring."""

    def materials(self) -> tuple[Material, ...]:
        """The materials whose forces add up to the spring's, apart from its dashpot."""
        raise NotImplementedError
