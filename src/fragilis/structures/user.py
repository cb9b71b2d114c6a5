"""The model file of a user's own script, in Python or Tcl."""

import json
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from fragilis.inputs.errors import suggestion
from fragilis.inputs.schema import Positive, Schema
from fragilis.inputs.unit_systems import UnitSystem, unit_system
from fragilis.motions.record import digest
from fragilis.structures.corrections import Correction
from fragilis.structures.damping import Damping
from fragilis.structures.models import MAX_STOREYS, Model
from fragilis.structures.named_demands import MAX_NAMED, NamedDemand
from fragilis.structures.surroundings import FULL_PATH, Sighting, Surroundings, name_in_key

Words = Annotated[
    list[str | int | float],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=20),
]
"""The arguments of an OpenSees command. A single name may be written without a list."""


def _command_line(value: Any) -> Any:
    """A command line as a list of texts. It may be given as one text, or with numbers in the list."""
    if isinstance(value, str):
        return shlex.split(value.replace("\\", "\\\\"))  # a backslash is part of a path, and escapes nothing
    if isinstance(value, list):
        return [str(word) if type(word) in (int, float) else word for word in value]
    return value


class Solver(Schema):
    """The `[solver]` table of a user's model. Each key holds the words of that OpenSees command."""

    system: Words | None = None
    numberer: Words | None = None
    constraints: Words | None = None
    test: Words | None = None
    algorithm: Words | None = None
    integrator: Words | None = None

    @model_validator(mode="after")
    def _complete_test(self) -> Self:
        if self.test and (len(self.test) < 2 or isinstance(self.test[1], str)):
            raise ValueError('has a test without its tolerance; write it as ["NormDispIncr", 1e-6, 50]')
        return self


@dataclass(frozen=True)
class Findings:
    """What loading and examining a user's model has shown. It travels with the model, to every worker."""

    home: str = "/model"
    """The script's folder."""
    beside: str = "."
    """The model file's folder, as a path from the script's."""
    surroundings: Surroundings | None = None
    """The files and folders that the script came across; None before it has run."""
    sightings: tuple[Sighting, ...] = ()
    """What the script found or listed without reading it, if that shapes the model."""
    files_sighted: tuple[Sighting, ...] = ()
    """The files that it found or listed, whether or not that shapes the model with these parameters."""
    search_path: tuple[str, ...] = ()
    """The user's own folders among those from which Python imports, as PYTHONPATH names them."""
    environment: Mapping[str, str | None] = field(default_factory=dict)
    """The variables of the environment that the script asked for; None for one that was not set."""
    variables: Mapping[str, float] = field(default_factory=dict)
    """The numbers that the script sets at its top level."""
    stops_early: bool = False
    """Whether the script changes nothing after its first pushover or other trial begins, so that it can stop there."""
    mends_ties_early: bool = False
    """Whether ties are mended while the script runs, since it builds on what its own analyses give."""
    corrections: tuple[Correction, ...] = ()
    """What Fragilis does otherwise than as the script is written."""
    shaken_by_loads: bool = False
    """Whether the ground's inertia forces are applied as nodal loads, since some element gets its own wrong."""
    settles: bool = False
    """Whether the model needs a static step to come into balance, as under a prestress that was never analysed."""
    damps_moved_modes: bool = False
    """Whether Rayleigh's ratio goes to the first two modes that the ground moves, and not to modes 1 and 2."""
    damps_committed: bool = False
    """Whether Rayleigh damping takes the committed stiffness, as the initial one would brake corotational members."""
    mode_count: int = 12
    """How many modes to find."""
    system: str = "BandGeneral"
    """The faster of OpenSees' linear solvers that take any matrix."""
    symmetric_system: str = ""
    """A still faster one for the time histories; empty unless the tangent is known to be symmetric."""
    vertical_period: float | None = None
    """In s; None if no mass is free to move vertically, or if the model was not checked."""
    total_mass: float = 0.0
    """In kg."""
    main_damping: float = 1.0
    """The least damping ratio of the main modes; 1 where dampers or the script leave it unknown."""
    compile_obstacles: tuple[str, ...] | None = None
    """All that keeps the compiled engine from running it; None if that was not tried."""
    level_floors: tuple[int, ...] = ()
    """The floors' nodes that are held vertically, as a diaphragm's centre is."""


UNCONFIRMED = "confirm:"
"""Stands before the units that `fragilis model init` proposes."""
CHECKS = ("replay", "units", "gravity", "mass", "ties", "base_shear", "damping", "superposition")
"""The names of the checks of a user's model, in the order in which they are listed."""
_DEMAND_NAME = re.compile(r"[^\W\d_][\w-]{0,59}")
"""A letter of any alphabet, and then up to 59 letters, digits, underscores or hyphens."""


class UserModel(Model):
    """A user's own script or function. It carries its source, so that it can travel and edits are noticed."""

    kind: Literal["python", "tcl"]
    file: str
    function: str = "build"
    arguments: Annotated[list[str], BeforeValidator(_command_line)] = Field(default_factory=list)
    """The script's command line, after its own name."""
    start_in: str | None = None
    """The script's working directory, as a path from the model file's folder; once loaded, from the script's."""
    units: str | None = None
    floors: Annotated[list[int], Field(min_length=1, max_length=MAX_STOREYS)]
    base: int | None = None
    """The foundation's node, from which drifts are measured; by default the lowest support."""
    heights: list[Positive] | None = None
    dimensions: Literal[2, 3] = 2
    up: Literal["", "y", "z"] = ""
    """The vertical axis of a model in space; z by default."""
    files: list[str] = Field(default_factory=list)
    """Patterns for further files that the script needs."""
    stop_at_trial: bool = False
    """The user's word that the model is complete where the script's first pushover or other trial begins."""
    damping: Damping | None = None
    """If given, it replaces the script's own."""
    solver: Solver = Solver()
    waive: list[str] = Field(default_factory=list)
    parameters: dict[str, Any] = Field(default_factory=dict)
    demands: Annotated[dict[str, NamedDemand], Field(max_length=MAX_NAMED)] = Field(default_factory=dict)
    sources: dict[str, bytes] = Field(default_factory=dict, exclude=True, repr=False)
    """The content of the script and of each file that it reads, by its full path or that from the script's folder."""
    found: InstanceOf[Findings] = Field(default=Findings(), exclude=True, repr=False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.units is not None and (not self.units or self.units.startswith(UNCONFIRMED)):
            example = self.units.removeprefix(UNCONFIRMED).strip() or "kN-m"
            raise ValueError(f'has units that are not confirmed; state those of the script, as in units = "{example}"')
        system = self.unit_system  # refuses units that it does not know
        if self.heights is not None and len(self.heights) != len(self.floors):
            raise ValueError(f"has {len(self.floors)} floors but {len(self.heights)} heights; give one per storey")
        if unknown := [name for name in self.waive if name not in CHECKS]:
            raise ValueError(f"waives '{unknown[0]}', which is no check; {suggestion(unknown[0], CHECKS)}")
        if not self.is_python and self.function != "build":
            raise ValueError("has function, which is for Python; write a Tcl file that sources and calls it")
        for name, demand in self.demands.items():
            self._check_demand(name, demand, system)
        return self

    def _check_demand(self, name: str, demand: NamedDemand, system: UnitSystem) -> None:
        if not _DEMAND_NAME.fullmatch(name):
            raise ValueError(f"has the demand '{name}'; name it by a letter and then letters, digits, _ or -")
        if demand.direction == "y" and self.dimensions == 2:
            raise ValueError(f"has demands.{name} along y, but is plane; the vertical is written z")
        if demand.unit and system.name != "N-m" and system.into(demand.unit) is None:
            raise ValueError(
                f"has demands.{name} in '{demand.unit}', which cannot be converted from {system.name}; "
                'write it in forces, lengths and seconds, such as "kN·m", "1/m", "MPa" or "rad"'
            )

    @property
    def is_python(self) -> bool:
        """Whether the script is in Python. If not, it is in Tcl."""
        return self.kind == "python"

    @property
    def total_mass(self) -> float:
        return self.found.total_mass

    @property
    def script_name(self) -> str:
        return self.file

    @property
    def has_script(self) -> bool:
        return True

    @property
    def script_values(self) -> dict[str, Any]:
        return {**self.found.variables, **self.parameters}

    @property
    def demand_tables(self) -> Mapping[str, NamedDemand]:
        return self.demands

    @property
    def corrections(self) -> tuple[Correction, ...]:
        return self.found.corrections

    @property
    def can_move_vertically(self) -> bool:
        return True

    @property
    def vertically_fixed_floors(self) -> tuple[int, ...]:
        return self.found.level_floors

    @property
    def waived_checks(self) -> list[str]:
        return self.waive

    @property
    def attachments(self) -> dict[str, Any]:
        # These go to a structure with other parameters, which may heed a file that this one found and ignored.
        found = replace(self.found, sightings=self.found.sightings or self.found.files_sighted)
        return {"sources": self.sources, "found": found}

    @property
    def unit_system(self) -> UnitSystem:
        return unit_system(self.units or "N-m")

    @cached_property
    def fingerprint(self) -> str:
        # Runs that were stored without a correction are wrong, and must not be found again.
        corrections = [correction.key for correction in self.found.corrections if correction.key]
        return digest(*self._definition(), *corrections)

    @cached_property
    def script_fingerprint(self) -> str:
        """The fingerprint without the corrections, and so the same before and after the model is examined."""
        return digest(*self._definition())

    def _definition(self) -> list[str]:
        """Texts of all that shapes the structure: the model file's keys, and then each file of the script."""
        keys = {key: value for key, value in self.description().items() if key not in ("demands", "waive", "units")}
        if self.unit_system.name != "N-m":  # under their one name, however they were spelled
            keys["units"] = self.unit_system.name
        return [json.dumps(keys, sort_keys=True, default=str), *self._inputs()]

    def _inputs(self) -> list[str]:
        """Texts of all that the script learns from outside.

        A file that it looked for in vain has none. The script is run again by every command, and so once that file
        exists, it has one.
        """
        near = sorted(name for name in self.sources if not FULL_PATH.match(name))
        far = [name for name in self.sources if FULL_PATH.match(name)]  # as they were read, since two may end alike
        texts = [f"{name_in_key(name)} {self.sources[name].hex()}" for name in near + far]
        texts += [f"found {name_in_key(name)} {is_folder} {size}" for name, is_folder, size in self.found.sightings]
        for name, value in sorted(self.found.environment.items()):
            if value is not None and not FULL_PATH.match(value):  # a path counts by the files that it leads to
                texts.append(f"environment {name}={value}")
        return texts

    def with_findings(self, sources: Mapping[str, bytes] | None = None, **findings: Any) -> Self:
        """The model with these files added to its sources, and these fields of `Findings` set."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        fields["sources"] = {**self.sources, **(sources or {})}
        fields["found"] = replace(self.found, **findings)
        return self.model_construct(**fields)  # a copy would carry the cached fingerprints along

    def with_corrections(self, *corrections: Correction) -> Self:
        """The model with these corrections after those that it has."""
        return self.with_findings(corrections=(*self.found.corrections, *corrections))

    @property
    def directions(self) -> str:
        return "xy" if self.dimensions == 3 else "x"
