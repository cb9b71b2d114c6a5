"""What results know of themselves beside their tables. It is kept in `results.json`."""

from pydantic import BaseModel, ConfigDict


class _Stored(BaseModel):
    """Every key has a default, and unknown ones are passed over, so that any release reads any other's."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class StateFacts(_Stored):
    """A limit state of the study."""

    name: str
    demand: str = ""
    """For a limit state with `any`, the column of its largest ratio of demand to threshold."""
    threshold: float = 1.0
    beta: float = 0.0
    loss_ratio: float | None = None


class Facts(_Stored):
    """How a set of results was made."""

    version: str = ""
    """Of Fragilis."""
    name: str = "fragility"
    """Of the study file or the table."""
    kind: str = "table"
    """`cloud`, `stripes` or `ida` for a study."""
    period: float | None = None
    """T1 in s."""
    periods: dict[str, float] = {}
    """Tx, Ty and T2 in s, as far as the model has them."""
    combine: str = ""
    """For pairs, the component of the measures whose names do not state one."""
    synthetic: bool = False
    """Whether Fragilis generated the records."""
    limit_states: tuple[StateFacts, ...] = ()
    repeated: str = ""
    """Why stored runs had to be made again, if any had."""
    hint: str = ""
    """Advice on making the study faster."""
    reading: tuple[str, ...] = ()
    """How `fit_table` understood its table."""

    @property
    def named_periods(self) -> dict[str, float]:
        return self.periods | ({"T1": self.period} if self.period else {})
