"""Latin hypercube samples of a model's values: the `[uncertainty]` table of a study."""

import math
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator
from scipy import special

from fragilis.engines.dispatch import check_stands
from fragilis.inputs.errors import InputError, counted, suggestion, warn
from fragilis.inputs.schema import NonNegative, Schema, Seed
from fragilis.structures.models import Model
from fragilis.structures.paths import Place, find_values, with_values

MAX_SAMPLES = 1_000_000
MAX_PARAMETERS = 200


class Parameter(Schema):
    """The distribution of one uncertain value.

    For a path to several numbers, `mean`, `std`, `low` and `high` are of the factor on all of them.
    """

    distribution: Literal["lognormal", "normal", "uniform"]
    beta: Annotated[float, Field(ge=0, le=5)] | None = None
    cov: Annotated[float, Field(ge=0, le=100)] | None = None
    mean: float | None = None
    std: NonNegative | None = None
    low: float | None = None
    high: float | None = None
    also: list[str] = Field(default_factory=list)
    """Other paths that take the same factor."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        ways = {
            "lognormal": [{"beta"}, {"cov"}, {"cov", "mean"}],
            "normal": [{"cov"}, {"std"}, {"cov", "mean"}, {"std", "mean"}],
            "uniform": [{"low", "high"}],
        }[self.distribution]
        if self.model_fields_set - {"distribution", "also"} not in ways:
            options = "; or ".join(" and ".join(sorted(way)) for way in ways)
            raise ValueError(f"is {self.distribution}, so it takes {options}")
        if self.distribution == "uniform" and (self.low or 0) > (self.high or 0):
            raise ValueError("has low above high; swap them")
        return self

    def values(self, nominal: float, shares: np.ndarray) -> np.ndarray:
        if self.low is not None and self.high is not None:
            return self.low + shares * (self.high - self.low)
        scores, mean = special.ndtri(shares), nominal if self.mean is None else self.mean
        if self.distribution == "normal":
            return mean + scores * (self.std or abs(mean) * (self.cov or 0))
        if self.beta is not None:
            return nominal * np.exp(self.beta * scores)
        beta = math.sqrt(math.log1p((self.cov or 0) ** 2))
        return mean * np.exp(beta * scores - beta**2 / 2)


class Correlation(Schema):
    """The correlation of the normal scores of each two of these parameters."""

    between: Annotated[list[str], Field(min_length=2)]
    value: Annotated[float, Field(gt=-1, le=1)]


def _flatten(table: Any, prefix: str = "") -> Any:
    """TOML reads a path without quotes as tables within tables."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        nested = isinstance(value, dict) and value and all(isinstance(inner, dict) for inner in value.values())
        flat.update(_flatten(value, f"{prefix}{key}.") if nested else {prefix + key: value})
    return flat


class Uncertainty(Schema):
    """Which of a model's values are sampled, and how the samples meet the motions."""

    samples: Annotated[int, Field(ge=2, le=MAX_SAMPLES)] | None = None
    pairing: Literal["crossed", "paired"] = "crossed"
    seed: Seed = 1
    nominal: bool = True
    """Also run the nominal model, to show what the sampling did."""
    parameters: Annotated[
        dict[str, Parameter], BeforeValidator(_flatten), Field(min_length=1, max_length=MAX_PARAMETERS)
    ]
    correlations: list[Correlation] = Field(default_factory=list)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.pairing == "crossed" and self.samples is None:
            raise ValueError("needs samples, the number of structures that each motion meets")
        for path in (path for item in self.correlations for path in item.between):
            if path not in self.parameters:
                raise ValueError(f"correlates '{path}', which is not a parameter; {suggestion(path, self.parameters)}")
        if np.linalg.eigvalsh(self.correlation()).min() < -1e-9:
            raise ValueError("has correlations that contradict each other; weaken them")
        return self

    def correlation(self) -> np.ndarray:
        """The correlation matrix of the parameters' normal scores."""
        matrix, paths = np.eye(len(self.parameters)), list(self.parameters)
        for item in self.correlations:
            places = [paths.index(path) for path in item.between]
            matrix[np.ix_(places, places)] = item.value
        np.fill_diagonal(matrix, 1)
        return matrix


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-14) ** exponent) @ vectors.T


def latin_hypercube(count: int, correlation: np.ndarray, seed: int) -> np.ndarray:
    """Shares in (0, 1), one per stratum in each column, ordered to the correlation (Iman and Conover 1982)."""
    random = np.random.default_rng(seed)  # the draws of scipy's LatinHypercube, which takes a second to import
    within = random.uniform(size=(count, len(correlation)))
    shares = (np.transpose([random.permutation(count) + 1 for _ in correlation]) - within) / count
    scores = special.ndtri(shares)
    if count > len(correlation) + 1:  # enough rows to take out the correlation that chance put in
        scores = (scores - scores.mean(axis=0)) @ _power(np.atleast_2d(np.cov(scores.T)), -0.5)
    ranks = np.argsort(np.argsort(scores @ _power(correlation, 0.5), axis=0), axis=0)
    return np.take_along_axis(np.sort(shares, axis=0), ranks, axis=0)


class Samples:
    """The sampled structures. Sample 0 is the nominal model; the drawn ones count from 1."""

    def __init__(self, model: Model, uncertainty: Uncertainty, motions: int) -> None:
        self.nominal, self.paths = model, list(uncertainty.parameters)
        self.paired = uncertainty.pairing == "paired"
        self.count = motions if self.paired else uncertainty.samples or 0
        if uncertainty.samples not in (None, self.count):
            warn(f"paired sampling draws one sample per motion, so {self.count}, not {uncertainty.samples}")
        self.shares = latin_hypercube(self.count, uncertainty.correlation(), uncertainty.seed)
        self._targets: list[tuple[dict[Place, float], float]] = []
        columns = []
        for (path, parameter), shares in zip(uncertainty.parameters.items(), self.shares.T, strict=True):
            places = find_values(model, path)
            nominal = next(iter(places.values())) if len(places) == 1 else 1.0
            for other in parameter.also:
                places |= find_values(model, other)
            columns.append(parameter.values(nominal, shares))
            if not places or (not any(places.values()) and (len(places) > 1 or not columns[-1].any())):
                raise InputError(f"'{path}' is zero in the model, so a factor on it changes nothing; give it a value")
            self._targets.append((places, nominal))
        self.values = np.array([[float(f"{value:.10g}") for value in row] for row in zip(*columns, strict=True)])
        self.model = lru_cache(maxsize=1024)(self._build)
        self.problems = {number: problem for number in range(1, self.count + 1) if (problem := self._problem(number))}
        if len(self.problems) == self.count:
            raise InputError(f"every sample makes an invalid model; narrow the distributions: {self.problems[1]}")
        if self.problems:
            warn(
                f"{counted(len(self.problems), 'sample')} of {self.count} made an invalid model and did not run, "
                "so the "
                f"distributions are truncated (see samples.csv): {next(iter(self.problems.values()))}"
            )

    def _build(self, number: int) -> Model:
        if number == 0:
            return self.nominal
        changed: dict[Place, float] = {}
        for (places, nominal), value in zip(self._targets, self.values[number - 1], strict=True):
            for place, original in places.items():  # two paths to one number both apply
                changed[place] = changed.get(place, original) / nominal * value if nominal else value
        return with_values(self.nominal, changed, f"sample {number}")

    def _problem(self, number: int) -> str:
        try:
            check_stands(self.model(number))
        except InputError as error:
            return str(error).splitlines()[0]
        return ""

    def for_motion(self, motion: int) -> list[int]:
        numbers = [motion + 1] if self.paired else range(1, self.count + 1)
        return [number for number in numbers if number not in self.problems]
