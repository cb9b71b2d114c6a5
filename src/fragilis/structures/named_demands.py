"""A `[demands.NAME]` table of a user's model."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fragilis.inputs.schema import Positive, Schema, listed

MAX_NAMED = 100
MAX_PLACES = 2000
"""The most pairs of nodes, or elements, in one demand."""

_KEYS_BY_KIND = {
    "drift": {"direction", "height"},
    "displacement": {"direction"},
    "elements": {"response", "component", "unit"},
}
"""A table has one of these three keys, and may have those that go with it."""
# A unit stands between brackets in a column's heading, so it has none itself, and no control characters.
_UNIT_PATTERN = r"^[^\[\]\x00-\x1f]*$"


def _paired(value: Any) -> Any:
    """One pair may be written without the outer brackets."""
    is_one_pair = isinstance(value, list) and value and not isinstance(value[0], list)
    return [value] if is_one_pair else value


Pairs = Annotated[
    list[Annotated[list[int], Field(min_length=2, max_length=2)]],
    BeforeValidator(_paired),
    Field(min_length=1, max_length=MAX_PLACES),
]
RecorderWords = Annotated[list[str | int | float], BeforeValidator(listed), Field(min_length=1, max_length=12)]


class NamedDemand(Schema):
    """A drift or displacement between pairs of nodes, or a response of elements: the largest of them all."""

    drift: Pairs | None = None
    displacement: Pairs | None = None
    direction: Literal["", "x", "y", "z", "resultant"] = ""
    height: Positive | None = None
    elements: Annotated[list[int], BeforeValidator(listed), Field(min_length=1, max_length=MAX_PLACES)] | None = None
    response: RecorderWords | None = None
    component: Annotated[int, Field(ge=1)] | None = None
    unit: Annotated[str, Field(max_length=20, pattern=_UNIT_PATTERN)] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = {key for key, value in self if value is not None}
        if not self.direction:
            given.remove("direction")
        kinds = given & set(_KEYS_BY_KIND)
        if len(kinds) != 1:
            raise ValueError("needs exactly one of drift, displacement and elements")
        (kind,) = kinds
        if extra := sorted(given - _KEYS_BY_KIND[kind] - {kind}):
            raise ValueError(f"has {extra[0]}, which does not go with {kind}; remove it")
        if kind == "elements" and not {"response", "unit"} <= given:
            raise ValueError('needs response, the words of an element recorder, and unit, such as "rad" or "-"')
        if any(first == second for first, second in self.drift or self.displacement or []):
            raise ValueError("pairs a node with itself; name a support as the first node")
        return self
