"""What a heading says that a hazard curve's numbers are. Every word of it must be accounted for."""

import re
from dataclasses import dataclass

import numpy as np

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.units import is_unit, split_header

RATE, PROBABILITY, PERIOD = "rate", "probability", "return period"
CURE = (
    'say what they are with --holds (in a study, hazard.holds), such as "annual rate", "return period" or '
    '"probability in 50 years"'
)
_YEAR = r"(?:years?|yrs?|y|annum|a)\b"
_KINDS = {
    PERIOD: r"return[ -]?periods?|recurrence(?: intervals?| periods?)?|\b(?:rp|tr|mri|ari)\b",
    PROBABILITY: r"\b(?:prob(?:ability|abilities)?|chance|poes?|pe|pex|p|aep|apoe|ape|likelihood)\b",
    RATE: r"\b(?:rates?|freq(?:uency|uencies)?|lambda|lamda|nu|maf|mafe|mare|afe|afoe|aroe)\b|λ|ν",
}
_ANNUAL = r"\b(?:annual(?:ly)?|yearly|aep|apoe|ape|maf|mafe|mare|afe|afoe|aroe)\b"
_ANNUAL += rf"|(?:\b1 ?/|/|\bper) ?{_YEAR}|\b(?:yr|year|a) ?\^? ?-1"
_MEASURE = r"\b(?:pg[avd]|p?sa|sd|sv|avgsa|saavg|cav|arias|fiv3|asa)\b(?: ?\([^()]*\))?"
_IDLE = (
    rf"{_MEASURE}|\b\d+ ?(?:th|st|nd|rd)\b|\b(?:site|col|column|curve|series) ?\w?\b|"
    r"\b(?:of|the|in|at|for|per|within|over|being|to|is|exceed\w*|exc|mean|median|average|total|hazard|seismic|site|values?|"
    r"data|im|iml|x|y|h|events?|percentile|fractile|quantile|estimate|level|ground|motion|intensity)\b"
)


@dataclass(frozen=True)
class Meaning:
    """What the numbers of a curve are."""

    kind: str
    years: float | None = None
    """For a probability, in which time. A rate is per this time too."""
    percent: bool = False

    def __str__(self) -> str:
        if self.kind == PERIOD:
            return "return periods in years"
        name = ("probabilities" if self.kind == PROBABILITY else "rates") + " of exceedance"
        return (f"annual {name}" if self.years == 1 else f"{name} in {self.years:g} years") + ", in %" * self.percent

    def rates(self, values: np.ndarray, where: str) -> np.ndarray:
        """Per year."""
        values = values / (100 if self.percent else 1)
        if self.kind == PROBABILITY and not 0 <= values.min() <= values.max() <= 1:
            cure = "; if they are percentages, put % in their heading or in --holds" * (not self.percent)
            raise InputError(f"{where}: probabilities must lie from 0 to 1{cure}")
        with np.errstate(divide="ignore"):
            if self.kind == PERIOD:
                return 1 / values
            return (-np.log1p(-values) if self.kind == PROBABILITY else values) / (self.years or 1.0)


def _plain(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})|_", " ", text).lower().replace("⁻¹", "-1")
    return re.sub(r"(?<=\d)-(?=y)|\b(?:(?<=poe)|(?<=pe))(?=\d)", " ", re.sub(r"\b(poe|pe|p)(?=\d)", r"\1 ", text))


def _taken(pattern: str, text: str) -> tuple[re.Match[str] | None, str]:
    return re.search(pattern, text), re.sub(pattern, " ", text)


def speaks_of_hazard(text: str) -> bool:
    """Whether a heading is that of the rates, not of the levels. `Sa at frequency 5 Hz` is not."""
    text = re.sub(r"(frequency|freq\.?|f)\W*(of\W*)?[\d.]+ ?hz", "", _plain(text))
    return any(re.search(pattern, text) for pattern in (*_KINDS.values(), _ANNUAL, r"exceed|year|(?<![a-z])yrs?\b"))


def years_in(remarks: str) -> float | None:
    """The time that a title gives its probabilities, as in `investigation_time=50` or `in 50 years`."""
    pattern = r"(?:investigation|exposure)[ _](?:time|period)\W+(\d+\.?\d*)|\bin (\d+\.?\d*)[ -]?(?:years?|yrs?)\b"
    found = {float(first or second) for first, second in re.findall(pattern, remarks.lower())}
    return found.pop() if len(found) == 1 and min(found) > 0 else None


def read_heading(heading: str, where: str, remarks: str = "") -> Meaning | None:
    """None if it says nothing. `remarks` are the lines above it, which may give a probability's years."""
    text = _plain(heading)
    percent, text = _taken(r"%|\bper ?cent(?:age)?s?\b|\bpct\b", text)
    annual = re.search(_ANNUAL, text)
    span, text = (
        _taken(rf"(?<![\d.^-])(\d+(?:\.\d+)?) ?{_YEAR}", text) if not re.search(r"\b1 ?/", text) else (None, text)
    )
    kinds = []
    for name, pattern in _KINDS.items():
        found, text = _taken(pattern, text)
        kinds += [name] * bool(found)
    in_years, text = _taken(r"\b(?:years?|yrs?)\b", re.sub(_ANNUAL, " ", text))
    left = re.findall(r"""\w+|[^\s\w()\[\]{}<>≥=,.:;|"'#/-]""", re.sub(_IDLE, " ", text))
    years = float(span[1]) if span else 1.0 if annual else None
    if left or len(kinds) > 1 or years == 0 or (span and annual and years != 1):
        what = f"'{left[0]}' in it is not understood" if left else "it says two things"
        raise InputError(f"{where}: the numbers are headed '{heading[:80]}', but {what}; {CURE}")
    kind = kinds[0] if kinds else PROBABILITY if percent or span else RATE if annual else PERIOD if in_years else None
    if kind == PROBABILITY and (years := years or years_in(remarks)) is None:
        raise InputError(f"{where}: '{heading[:80]}' does not say in how many years; {CURE}")
    if kind == PERIOD and (percent or span):
        raise InputError(f"{where}: the numbers are headed '{heading[:80]}', but it says two things; {CURE}")
    return Meaning(kind, years or 1.0, bool(percent)) if kind else None


def read_option(holds: str, where: str) -> Meaning:
    meaning = read_heading(holds, f"{where}: --holds")
    if meaning is None:
        raise InputError(f"{where}: '{holds}' does not tell what the numbers are; {CURE}")
    return meaning


def read_unheaded(values: np.ndarray, where: str, remarks: str, are_rates: bool = False) -> Meaning:
    """For numbers, in the order of their levels, under a heading that says nothing. A layout may say `are_rates`."""
    text = _plain(remarks)
    kinds = [kind for kind, pattern in _KINDS.items() if re.search(pattern.replace("|p|", "|"), text)]
    years, percent = years_in(remarks), "%" in text or "percent" in text
    if kinds == [PERIOD] or (kinds == [RATE] and re.search(_ANNUAL, text) and not percent and not years):
        return Meaning(kinds[0], 1.0)
    if "investigation time" in text and years and not percent:
        return Meaning(PROBABILITY, years)
    if kinds == [PROBABILITY] and (years or re.search(_ANNUAL, text)) and not re.search(r"\d ?%", text):
        return Meaning(PROBABILITY, years or 1.0, percent)
    if PROBABILITY in kinds or years or (percent and kinds):
        raise InputError(f"{where}: the lines above the table leave open what its numbers are; {CURE}")
    if values[-1] > values[0]:  # rates fall with the level
        if values.max() < 10:
            raise InputError(f"{where}: the second column rises, but is too small for return periods; head the columns")
        warn(f"{where}: nothing says what the numbers are; they rise, so they are read as return periods. Else, {CURE}")
        return Meaning(PERIOD)
    top = np.sort(values)[::-1][:2]
    if any(0.9 * whole <= top[0] <= whole and top[-1] >= (0.9 if are_rates else 0.5) * whole for whole in (1, 100)):
        raise InputError(f"{where}: nothing says what the numbers are, and they level off as probabilities do; {CURE}")
    if not are_rates:
        warn(f"{where}: nothing says what the numbers are, so they are taken for annual rates. If not, {CURE}")
    return Meaning(RATE, 1.0)


def read_levels(heading: str) -> tuple[str, str]:
    """The measure and the unit that the levels' heading names; each is empty if it names none."""
    name, unit = split_header(heading.lstrip("# "))
    if (
        not unit
        and (last := re.fullmatch(r"(.*?)(?:\s+in\s+|[\s_,]+)(\S+)", name))
        and is_unit(last[2])
        and last[2] != "s"
    ):
        name, unit = last[1], last[2]
    if re.fullmatch(r"(?i)pg[avd]|cav|arias|(sd|sv|saavg|avgsa|fiv3|asa) ?\(.+\)|sa ?\([\d.]*(t1)?\)", name):
        return name, unit
    spectral = re.match(r"(?i)p?sa(?![a-z])|spectral acc", name)
    if spectral and (found := re.search(r"(?i)(\d+\.?\d*|\.\d+) ?(hz|s\b|sec)|t ?= ?(\d+\.?\d*)(?![\d.]* ?%)", name)):
        value = float(found[1] or found[3])
        return (f"Sa({1 / value if (found[2] or '').lower() == 'hz' else value:.4g})" if value else ""), unit
    peak = re.match(r"(?i)peak ground (acc|vel|disp)", name)
    return (f"PG{peak[1][0].upper()}" if peak else ""), unit
