"""What a reader must know about a curve, as values. `reports/cautions.py` has the words for each.

A table of fits has a column `cautions`, with a tuple of these for each row. So a caution belongs to one curve, and goes
wherever that curve goes. The names of the classes and of their fields are stored in results folders: keep them.
"""

from typing import Literal

from fragilis.runtime.packing import Storable

Cause = Literal[
    "no_failures", "no_survivals", "separation", "singular", "too_few_rows", "unclear_slope", "falling_pair",
    "collinear", "constant_measure", "no_demand", "too_few_standing", "constant_demand", "no_capacity",
    "uncertain_threshold", "one_record", "not_fitted",
]  # fmt: skip
"""Why a method gives no curve."""
Unusable = Literal["zero", "negative", "empty", "infinite"]
Unfinished = Literal["unconverged", "crashed"]
Outcomes = Literal["failures", "survivals"]


class Caution(Storable):
    """Something to know about one curve."""

    @property
    def matters(self) -> bool:
        """Whether it could change a decision. Those that could are warnings; the others are only notes."""
        return True


class Remark(Caution):
    """A caution that explains a curve, and casts no doubt on it."""

    @property
    def matters(self) -> bool:
        return False


Cautions = tuple[Caution, ...]


# Why there is no curve.


class NoCurve(Caution):
    """The data give no curve by this method."""

    cause: Cause
    measure: str = ""
    """The one at fault, where that is a measure."""


class Unreadable(Caution):
    """The measure's column could not be read."""

    message: str


# How the rows were treated.


class UnusableValues(Caution):
    """Rows in which a measure or the demand has no logarithm."""

    count: int
    records: str
    """The first few of them."""
    value: Unusable
    column: str
    kept: bool = False
    """A demand of zero is a survival, so it stays in a fit to outcomes."""

    @property
    def matters(self) -> bool:
        return not self.kept


class UnfinishedRuns(Remark):
    """Runs that did not reach their end. Whoever made or read the runs has warned of them."""

    count: int
    records: str
    status: Unfinished
    counted_as_failed: bool


class CollapsesModelled(Remark):
    """Collapses entered through a fitted probability of collapse."""

    count: int


class Censored(Remark):
    """Traces of an IDA that never reached the limit state."""

    count: int


class LowerPartFitted(Remark):
    """With an uncertain threshold, an IDA's curve is fitted to this share of the capacities, up to this intensity."""

    share: float
    intensity: float


class Penalised(Remark):
    """The curve is Firth's."""


class ReadingMatters(Caution):
    """The curve changes with how the runs that did not converge are read. A median is None without a curve."""

    reading: str
    median: float | None
    beta: float | None
    other_reading: str
    other_median: float | None
    other_beta: float | None


# What the curve rests on.


class Extrapolated(Caution):
    """The runs all had one outcome, or the median lies outside their intensities."""

    unseen: Literal["failure", "survival"] | None = None
    median_ratio: float | None = None
    """Of the median to the nearest intensity, if it lies outside them."""
    threshold_ratio: float | None = None
    """Of the threshold to the nearest demand, if all are on one side of it."""


class FewRecords(Caution):
    """Few records failed, or few survived."""

    outcome: Outcomes
    count: int
    records: int
    last_intensity: float
    """The strongest that was run if failures are few, and otherwise the weakest."""
    probability: float
    """Of the curve there."""


class NoIntervals(Caution):
    """There are too few records to resample, or too many resamples give no curve."""

    least_records: int | None = None
    undefined_share: float | None = None
    by_station: bool = False
    """Whether it is stations that are too few, each with several records."""


class RoughIntervals(Caution):
    """In this share of the resamples, failures and survivals do not overlap."""

    share: float


class LevelDependent(Caution):
    """The curve is in another measure than the one that was scaled, and changes with that one's levels."""

    scaled: str


class Insufficient(Caution):
    """At a given intensity, the demand still depends on these properties of the records, the clearest first."""

    covariates: tuple[str, ...]


# The curve against the runs, the other methods and the other limit states.


class Rival(Storable):
    """A method's curve, with its test against the runs."""

    method: str
    median: float
    beta: float
    expected_failures: float
    observed_failures: float
    p_fit: float


class Misfit(Caution):
    """The curve fails the test against its own runs."""

    curve: Rival
    better: Rival | None
    """Another method's curve that passes, if there is one."""


class MethodsDisagree(Caution):
    """Other methods' curves lie further from this one than their intervals allow."""

    curve: Rival
    others: tuple[Rival, ...]
    no_failures: bool


class OtherMethod(Caution):
    """The method that should have given the curve gave none, so the next one stands in."""

    wanted: str
    used: str
    reason: NoCurve | None


class BelowFloor(Caution):
    """The lognormal takes this share of its rate from intensities at which every run was far from failing."""

    floor: float
    share: float


class Crossing(Caution):
    """Somewhere a more severe limit state is more likely than this one."""

    severe: str
    intensity: float
    overlap: float
    """The largest excess of its probability, which is at that intensity."""
    curable: bool
    """Whether the two curves can be fitted with a shared β."""


class Mended(Caution):
    """An export raises this curve wherever a more severe limit state is more likely."""

    crossing: Crossing
    is_serious: bool
    rate_gain: float | None
    """The share that this adds to the annual rate under a power law of `hazard_slope`, if that is noticeable."""
    hazard_slope: float


# The place of a measure or pair in the ranking.


class OtherRows(Remark):
    """It is not ranked, as AICs of different rows do not compare."""


class NearlyCollinear(Remark):
    """The two measures of a pair are almost the same."""


class Searched(Remark):
    """A search of these same runs found the measure, so its β includes some luck."""


class NotShownBetter(Remark):
    """The best that a search found does not beat the listed measures on records left out."""

    rival: str


class AtEndOfSearch(Remark):
    """The best period is at an end of those searched."""

    shortest: float
    longest: float


class PartlySearched(Remark):
    """Only so many of the motions took part in the search."""

    motions: int


class NoSearch(Remark):
    """A search needs so many records, whose demands differ."""

    least_records: int


# Sensitivity.


class NoEffects(Remark):
    """The effects of so many parameters need so many samples, or so many runs near the limit state."""

    cause: Literal["too_few_samples", "too_few_runs"]
    parameters: int
    needed: int


class NoMainParameter(Remark):
    """No effect is clearly the largest."""


class MoveTogether(Remark):
    """The parameter is fully correlated with these others, so they have one effect."""

    others: tuple[str, ...]


class OnlyExplained(Remark):
    """No nominal run could be set beside the sampled ones, so `beta_model` is only what the effects explain."""


class NominalNeverFails(Remark):
    """The nominal model's curve is extrapolated from runs that all survived."""


class NoNominalCurve(Remark):
    """The nominal model's runs give no curve by the answer's method."""

    reason: NoCurve | None


# HCLPF.


class NoUncertainty(Remark):
    """Neither the structure nor the threshold is uncertain, so β_U is zero."""


class Inseparable(Remark):
    """β_R cannot be told from β_U."""

    cause: Literal["no_nominal_runs", "too_few_pairs", "flat_demand"]


class FewSamples(Remark):
    """β_U rests on few sampled structures."""

    count: int


class MixtureTail(Remark):
    """The dispersions are those of the lognormal through a collapse mixture's median and 1 % point."""


class ShiftedTail(Remark):
    """HCLPF is that of a lognormal in the intensity above the curve's floor."""


class ContraryTail(Caution):
    """The runs below the median put the 1 % point elsewhere than the curve does."""

    of_runs: float
    of_curve: float


class FarBelowRuns(Caution):
    """No run comes near HCLPF."""

    hclpf: float
    weakest_run: float


# Annual rates.


class OutsideHazard(Caution):
    """This share of the rate comes from beyond the ends of the hazard's table."""

    share: float
    lowest: float
    highest: float


class RateBeyondRuns(Caution):
    """This share of the rate comes from intensities below all the runs, or above them all."""

    side: Literal["below", "above"]
    share: float
    last_intensity: float


class StoredNote(Caution):
    """The note of a curve from release 1.0 or 1.1, which stored only words."""

    words: str
