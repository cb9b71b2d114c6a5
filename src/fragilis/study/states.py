"""A study's limit states, with their demands found among the model's."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fragilis.campaigns.ida import Limit
from fragilis.demands.catalogue import Catalogue
from fragilis.demands.registry import Demand
from fragilis.inputs.errors import InputError
from fragilis.study.file import LimitState


@dataclass(frozen=True)
class State:
    """A limit state on one demand; or a system, which is fitted on the largest ratio of a demand to its threshold."""

    name: str
    parts: tuple[tuple[Demand, float], ...]
    """Each demand with its threshold."""
    beta: float
    """Of the threshold, with both its parts."""
    loss_ratio: float | None
    beta_r: float = 0.0

    @classmethod
    def of(cls, written: LimitState, demands: Catalogue) -> "State":
        parts = tuple((demands.find(part.demand), part.threshold) for part in written.parts)
        names = [demand.name for demand, _ in parts]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"'{written.name}' has {repeated[0]} twice in `any`; keep the lower threshold")
        beta = math.hypot(written.beta, written.beta_u, written.beta_r)
        state = cls(written.name, parts, beta, written.loss_ratio, written.beta_r)
        if state.is_system and state.demand in demands.index:
            raise InputError(f"'{written.name}' needs the column {state.demand}, which is a demand; rename either")
        return state

    @property
    def is_system(self) -> bool:
        return len(self.parts) > 1

    @property
    def limit(self) -> Limit:
        return Limit({demand.name: threshold for demand, threshold in self.parts})

    @property
    def threshold(self) -> float:
        return self.limit.threshold

    @property
    def demand(self) -> str:
        """The name of the column that it is fitted on."""
        return f"ratio_{self.name}" if self.is_system else self.parts[0][0].name

    @property
    def header(self) -> str:
        return self.demand if self.is_system else self.parts[0][0].header

    def ratios(self, runs: pd.DataFrame) -> np.ndarray:
        """The ratio of each part's demand to its threshold, as (run, part)."""
        return np.column_stack([runs[demand.header].to_numpy(float) / threshold for demand, threshold in self.parts])
