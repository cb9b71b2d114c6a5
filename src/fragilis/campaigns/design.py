"""The `[campaign]` table of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fragilis.inputs.schema import Positive, Schema

DEFAULT_MAX_SCALE = 50.0


class Collapse(Schema):
    """The demand, and the value of it, that ends a run as a collapse."""

    demand: str
    threshold: Positive


class Design(Schema):
    """The kind of campaign, its engine, and how the records are scaled."""

    kind: Literal["cloud", "stripes", "ida"] = "cloud"
    engine: Literal["opensees", "compiled", "auto"] = "opensees"
    time_step: Annotated[float, Field(ge=1e-6)] | None = None
    """In seconds, in place of the one chosen from the model's period."""
    measure: str = "Sa(T1)"
    """The intensity measure by which stripes and IDA scale the records."""
    levels: Annotated[list[Positive], Field(min_length=1, max_length=2000)] | None = None
    collapse: Collapse | None = None
    unconverged: Literal["unknown", "collapse"] = "unknown"
    """How to read a run that did not converge before it had passed a threshold."""
    tolerance: Annotated[float, Field(ge=0.001, le=0.5)] = 0.02
    """The relative width to which an adaptive IDA closes the bracket round each capacity."""
    max_scale: Positive | None = None
    max_runs: Annotated[int, Field(ge=2, le=1000)] = 60
    """For one trace of an adaptive IDA."""
    time_limit: Annotated[float, Field(gt=0, le=1e6)] = 3600.0
    """In seconds, for one run."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        """Refuse a key that this kind of campaign would ignore."""
        unused = set()
        if self.kind == "cloud":
            unused |= {"levels", "max_scale"}
        if not self.adaptive:
            unused |= {"tolerance", "max_runs"}
        if given := sorted(unused & self.model_fields_set):
            kind = "an ida with levels" if self.kind == "ida" else f"kind = '{self.kind}'"
            raise ValueError(f"has {given[0]}, which means nothing for {kind}; remove it, or change the kind")
        return self

    @property
    def adaptive(self) -> bool:
        """Whether it is an IDA that chooses its scale factors as it goes."""
        return self.kind == "ida" and self.levels is None
