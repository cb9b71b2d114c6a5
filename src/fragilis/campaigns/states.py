"""A limit state on the demands of one model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fragilis.campaigns.ida import Limit
from fragilis.demands.registry import Demand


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
