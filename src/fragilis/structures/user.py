"""The model file of a user's own script, in Python or Tcl."""

import json
import re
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

Words = Annotated[
    list[str | int | float],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=20),
]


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

    home: str = "model"
    """The script's folder."""
    beside: str = "."
    """The model file's folder, from there."""
    folders: tuple[str, ...] = ()
    """Those that the script expects to exist, from there."""
    variables: Mapping[str, float] = field(default_factory=dict)
    """The numbers that the script sets at its top level."""
    stops_early: bool = False
    """Whether the script changes nothing after its first pushover or other trial begins, so that it can stop there."""
    corrections: tuple[Correction, ...] = ()
    """What Fragilis does otherwise than as the script is written."""
    shaken_by_loads: bool = False
    """Whether the ground's inertia forces are applied as nodal loads, since some element gets its own wrong."""
    mode_count: int = 12
    system: str = "BandGeneral"
    vertical_period: float | None = None
    main_damping: float = 1.0
    """The least ratio of the main modes; 1 where dampers or the script leave it unknown."""
    level_floors: tuple[int, ...] = ()
    """The floors' nodes that are held vertically, as a diaphragm's centre is."""


UNCONFIRMED = "confirm:"
"""Stands before the units that `fragilis model init` proposes."""
CHECKS = ("units", "gravity", "mass", "ties", "base_shear", "damping", "superposition")


class UserModel(Model):
    """A user's own script or function. It carries its source, so that it can travel and edits are noticed."""

    kind: Literal["python", "tcl"]
    file: str
    function: str = "build"
    units: str | None = None
    floors: Annotated[list[int], Field(min_length=1, max_length=MAX_STOREYS)]
    base: int | None = None
    """The foundation's node, from which drifts are measured; by default the lowest support."""
    heights: list[Positive] | None = None
    dimensions: Literal[2, 3] = 2
    up: Literal["", "y", "z"] = ""
    """The vertical axis of a model in space; z by default."""
    files: list[str] = Field(default_factory=list)
    damping: Damping | None = None
    solver: Solver = Solver()
    waive: list[str] = Field(default_factory=list)
    parameters: dict[str, Any] = Field(default_factory=dict)
    demands: Annotated[dict[str, NamedDemand], Field(max_length=MAX_NAMED)] = Field(default_factory=dict)
    sources: dict[str, bytes] = Field(default_factory=dict, exclude=True, repr=False)
    found: InstanceOf[Findings] = Field(default=Findings(), exclude=True, repr=False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.units is not None and (not self.units or self.units.startswith(UNCONFIRMED)):
            example = self.units.removeprefix(UNCONFIRMED).strip() or "kN-m"
            raise ValueError(f'has units that are not confirmed; state those of the script, as in units = "{example}"')
        system = self.unit_system
        if self.heights is not None and len(self.heights) != len(self.floors):
            raise ValueError(f"has {len(self.floors)} floors but {len(self.heights)} heights; give one per storey")
        if unknown := [name for name in self.waive if name not in CHECKS]:
            raise ValueError(f"waives '{unknown[0]}', which is no check; {suggestion(unknown[0], CHECKS)}")
        if self.kind == "tcl" and self.function != "build":
            raise ValueError("has function, which is for Python; write a Tcl file that sources and calls it")
        for name, table in self.demands.items():
            if not re.fullmatch(r"[^\W\d_][\w-]{0,59}", name):
                raise ValueError(f"has the demand '{name}'; name it by a letter and then letters, digits, _ or -")
            if table.direction == "y" and self.dimensions == 2:
                raise ValueError(f"has demands.{name} along y, but is plane; the vertical is written z")
            if table.unit and system.name != "N-m" and system.into(table.unit) is None:
                raise ValueError(
                    f"has demands.{name} in '{table.unit}', which cannot be converted from {system.name}; "
                    'write it in forces, lengths and seconds, such as "kN·m", "1/m", "MPa" or "rad"'
                )
        return self

    @property
    def is_python(self) -> bool:
        """Whether the script is in Python. If not, it is in Tcl."""
        return self.kind == "python"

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
    def waived_checks(self) -> list[str]:
        return self.waive

    @property
    def attachments(self) -> dict[str, Any]:
        return {"sources": self.sources, "found": self.found}

    @property
    def unit_system(self) -> UnitSystem:
        return unit_system(self.units or "N-m")

    @cached_property
    def fingerprint(self) -> str:
        contents = [f"{name} {content.hex()}" for name, content in sorted(self.sources.items())]
        watched = {key: value for key, value in self.description().items() if key not in ("demands", "waive", "units")}
        if (units := self.unit_system.name) != "N-m":
            watched["units"] = units
        # Runs that were stored without a correction are wrong, and must not be found again.
        corrections = [correction.key for correction in self.found.corrections]
        return digest(json.dumps(watched, sort_keys=True, default=str), *contents, *corrections)

    def with_findings(self, sources: Mapping[str, bytes] | None = None, **findings: Any) -> Self:
        """The model with these sources and findings added."""
        news: dict[str, Any] = {
            "sources": {**self.sources, **(sources or {})},
            "found": replace(self.found, **findings),
        }
        return self.model_construct(**{name: getattr(self, name) for name in type(self).model_fields} | news)

    @property
    def directions(self) -> str:
        return "xy" if self.dimensions == 3 else "x"
