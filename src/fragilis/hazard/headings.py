"""What a heading says that a hazard curve's numbers are. Every word of it must be accounted for."""

import re
from dataclasses import dataclass

import numpy as np

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.units import is_unit, split_header

RATE = "rate"
PROBABILITY = "probability"
PERIOD = "return period"
CURE = (
    'say what they are with --holds (in a study, hazard.holds), such as "annual rate", "return period" or '
    '"probability in 50 years"'
)

# These patterns are for text that `_plain` has put in lower case.
_KIND_WORDS = {
    PERIOD: r"return[ -]?periods?|recurrence(?: intervals?| periods?)?|\b(?:rp|tr|mri|ari)\b",
    PROBABILITY: r"\b(?:prob(?:ability|abilities)?|chance|poes?|pe|pex|p|aep|apoe|ape|likelihood)\b",
    RATE: r"\b(?:rates?|freq(?:uency|uencies)?|lambda|lamda|nu|maf|mafe|mare|afe|afoe|aroe)\b|λ|ν",
}
# In running text, a lone `p` does not count as a probability.
_KIND_WORDS_IN_REMARKS = {kind: pattern.replace("|p|", "|") for kind, pattern in _KIND_WORDS.items()}
_PERCENT = r"%|\bper ?cent(?:age)?s?\b|\bpct\b"
_YEAR = r"(?:years?|yrs?|y|annum|a)\b"
_ANNUAL = (
    r"\b(?:annual(?:ly)?|yearly|aep|apoe|ape|maf|mafe|mare|afe|afoe|aroe)\b"  # the word, or the A of an acronym
    rf"|(?:\b1 ?/|/|\bper) ?{_YEAR}"  # 1/yr, per year
    r"|\b(?:yr|year|a) ?\^? ?-1"  # yr^-1
)
_TIME_SPAN = rf"(?<![\d.^-])(\d+(?:\.\d+)?) ?{_YEAR}"  # 50 years
_TIME_SPAN_IN_REMARKS = (
    r"(?:investigation|exposure)[ _](?:time|period)\W+(\d+\.?\d*)"  # investigation_time=50
    r"|\bin (\d+\.?\d*)[ -]?(?:years?|yrs?)\b"  # in 50 years
)
_HARMLESS_WORDS = (
    r"\b(?:pg[avd]|p?sa|sd|sv|avgsa|saavg|cav|arias|fiv3|asa)\b(?: ?\([^()]*\))?"  # a measure, with its period
    r"|\b\d+ ?(?:th|st|nd|rd)\b"  # 84th
    r"|\b(?:site|col|column|curve|series) ?\w?\b"  # site A, column 2
    r"|\b(?:of|the|in|at|for|per|within|over|being|to|is|exceed\w*|exc|mean|median|average|total|hazard|seismic|site"
    r"|values?|data|im|iml|x|y|h|events?|percentile|fractile|quantile|estimate|level|ground|motion|intensity)\b"
)
_WORD_OR_SIGN = r"""\w+|[^\s\w()\[\]{}<>≥=,.:;|"'#/-]"""  # anything but spaces, brackets and punctuation
_OSCILLATOR_FREQUENCY = r"(frequency|freq\.?|f)\W*(of\W*)?[\d.]+ ?hz"

# These are for the heading of the levels, as it is written.
_NAME_THEN_WORD = re.compile(r"(?P<name>.*?)(?:\s+in\s+|[\s_,]+)(?P<word>\S+)")  # PGA in g, PGA_g
_MEASURE_NAME = re.compile(r"(?i)pg[avd]|cav|arias|(sd|sv|saavg|avgsa|fiv3|asa) ?\(.+\)|sa ?\([\d.]*(t1)?\)")
_SPECTRAL_ACCELERATION = re.compile(r"(?i)p?sa(?![a-z])|spectral acc")
_PERIOD_OR_FREQUENCY = re.compile(
    r"(?P<number>\d+\.?\d*|\.\d+) ?(?P<unit>hz|s\b|sec)"  # 0.2 s, 5 Hz
    r"|t ?= ?(?P<period>\d+\.?\d*)(?![\d.]* ?%)",  # T = 0.2, but no percentage
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Meaning:
    """What the numbers of a hazard curve are: rates, probabilities or return periods."""

    kind: str
    years: float | None = None
    """For a probability, in which time. A rate is per this time too."""
    percent: bool = False

    def __str__(self) -> str:
        if self.kind == PERIOD:
            return "return periods in years"
        name = "probabilities of exceedance" if self.kind == PROBABILITY else "rates of exceedance"
        words = f"annual {name}" if self.years == 1 else f"{name} in {self.years:g} years"
        return f"{words}, in %" if self.percent else words

    def rates(self, values: np.ndarray, where: str) -> np.ndarray:
        """Numbers of this meaning as annual rates. A probability p in t years is the rate −ln(1 − p) / t."""
        if self.percent:
            values = values / 100
        if self.kind == PROBABILITY and not 0 <= values.min() <= values.max() <= 1:
            cure = "" if self.percent else "; if they are percentages, put % in their heading or in --holds"
            raise InputError(f"{where}: probabilities must lie from 0 to 1{cure}")
        years = self.years or 1.0
        with np.errstate(divide="ignore"):
            if self.kind == PERIOD:
                return 1 / values
            if self.kind == PROBABILITY:
                return -np.log1p(-values) / years
        return values / years


@dataclass(frozen=True)
class _HeadingWords:
    """The words of a heading, sorted by what they tell."""

    kinds: list[str]
    """Which of rate, probability and return period it names."""
    percent: bool
    annual: bool
    time_span: float | None
    """In years, such as the 50 of `in 50 years`."""
    in_years: bool
    """Whether `years` stands alone, as the numbers' unit."""
    unknown: list[str]

    @property
    def kind(self) -> str | None:
        """The kind that it names, or else the one that its unit implies."""
        if self.kinds:
            return self.kinds[0]
        if self.percent or self.time_span is not None:
            return PROBABILITY
        if self.annual:
            return RATE
        return PERIOD if self.in_years else None

    @property
    def contradict(self) -> bool:
        """Whether they cannot all be true, as in `annual probability in 50 years`."""
        if len(self.kinds) > 1 or self.time_span == 0:
            return True
        if self.kind == PERIOD:
            return self.percent or self.time_span is not None
        return self.annual and self.time_span not in (None, 1)


def _plain(text: str) -> str:
    """The text as separate words in lower case."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})|_", " ", text)  # ReturnPeriod and return_period, but not PoE
    text = text.lower().replace("⁻¹", "-1")
    text = re.sub(r"\b(poe|pe|p)(?=\d)", r"\1 ", text)  # poe50
    return re.sub(r"(?<=\d)-(?=y)", " ", text)  # 50-year


def _take_out(pattern: str, text: str) -> tuple[re.Match[str] | None, str]:
    """The first match of a pattern, and the text without any of its matches."""
    return re.search(pattern, text), re.sub(pattern, " ", text)


def _sort_words(heading: str) -> _HeadingWords:
    """What a heading tells. Each word that is understood is taken out, so what remains is unknown."""
    percent, text = _take_out(_PERCENT, _plain(heading))
    # `aep` and the like tell both the kind and that it is annual, so they are not taken out yet.
    annual = re.search(_ANNUAL, text)
    time_span = None
    has_reciprocal_unit = re.search(r"\b1 ?/", text)
    if not has_reciprocal_unit:
        time_span, text = _take_out(_TIME_SPAN, text)
    kinds = []
    for kind, pattern in _KIND_WORDS.items():
        found, text = _take_out(pattern, text)
        if found:
            kinds.append(kind)
    text = re.sub(_ANNUAL, " ", text)
    in_years, text = _take_out(r"\b(?:years?|yrs?)\b", text)
    text = re.sub(_HARMLESS_WORDS, " ", text)
    return _HeadingWords(
        kinds=kinds,
        percent=bool(percent),
        annual=bool(annual),
        time_span=float(time_span[1]) if time_span else None,
        in_years=bool(in_years),
        unknown=re.findall(_WORD_OR_SIGN, text),
    )


def speaks_of_hazard(heading: str) -> bool:
    """Whether a heading is that of the rates, not of the levels. `Sa at frequency 5 Hz` is not."""
    text = re.sub(_OSCILLATOR_FREQUENCY, "", _plain(heading))
    patterns = (*_KIND_WORDS.values(), _ANNUAL, r"exceed|year|(?<![a-z])yrs?\b")
    return any(re.search(pattern, text) for pattern in patterns)


def years_in(remarks: str) -> float | None:
    """The time in years that the lines above a table give its probabilities; None unless they give just one."""
    matches = re.findall(_TIME_SPAN_IN_REMARKS, remarks.lower())
    spans = {float(as_setting or in_words) for as_setting, in_words in matches}
    if len(spans) == 1 and min(spans) > 0:
        return spans.pop()
    return None


def read_heading(heading: str, where: str, remarks: str = "") -> Meaning | None:
    """What a heading says that the numbers under it are; None if it says nothing.

    `remarks` are the lines above it, which may give a probability's years.
    """
    words = _sort_words(heading)
    if words.unknown or words.contradict:
        fault = f"'{words.unknown[0]}' in it is not understood" if words.unknown else "it says two things"
        raise InputError(f"{where}: the numbers are headed '{heading[:80]}', but {fault}; {CURE}")
    if words.kind is None:
        return None
    years = words.time_span
    if years is None and words.kind == PROBABILITY and not words.annual:
        years = years_in(remarks)
        if years is None:
            raise InputError(f"{where}: '{heading[:80]}' does not say in how many years; {CURE}")
    return Meaning(words.kind, years or 1.0, words.percent)


def read_option(holds: str, where: str) -> Meaning:
    """What `--holds` says that the numbers are. It is read as a heading."""
    meaning = read_heading(holds, f"{where}: --holds")
    if meaning is None:
        raise InputError(f"{where}: '{holds}' does not tell what the numbers are; {CURE}")
    return meaning


def read_unheaded(values: np.ndarray, where: str, remarks: str, are_rates: bool = False) -> Meaning:
    """What numbers are whose heading says nothing: by the lines above the table, or else by how they run.

    `values` are in the order of their levels. `are_rates` tells that the file's layout is known to hold rates.
    """
    return _meaning_by_remarks(remarks, where) or _meaning_by_values(values, where, are_rates)


def _meaning_by_remarks(remarks: str, where: str) -> Meaning | None:
    """What the lines above a table say that its numbers are; None if they give no sign of probabilities either."""
    text = _plain(remarks)
    kinds = [kind for kind, pattern in _KIND_WORDS_IN_REMARKS.items() if re.search(pattern, text)]
    years = years_in(remarks)
    annual = re.search(_ANNUAL, text)
    percent = "%" in text or "percent" in text
    # In `10 % in 50 years` or `5 % damping`, the sign is not the numbers' unit.
    quotes_a_percentage = re.search(r"\d ?%", text)

    if kinds == [PERIOD]:
        return Meaning(PERIOD, 1.0)
    if kinds == [RATE] and annual and not percent and not years:
        return Meaning(RATE, 1.0)
    if "investigation time" in text and years and not percent:  # as OpenQuake writes it
        return Meaning(PROBABILITY, years)
    if kinds == [PROBABILITY] and (years or annual) and not quotes_a_percentage:
        return Meaning(PROBABILITY, years or 1.0, percent)
    if PROBABILITY in kinds or years or (percent and kinds):
        raise InputError(f"{where}: the lines above the table leave open what its numbers are; {CURE}")
    return None


def _meaning_by_values(values: np.ndarray, where: str, are_rates: bool) -> Meaning:
    """Return periods if the numbers rise with the level, and annual rates if they fall."""
    if values[-1] > values[0]:
        if values.max() < 10:
            raise InputError(f"{where}: the second column rises, but is too small for return periods; head the columns")
        warn(f"{where}: nothing says what the numbers are; they rise, so they are read as return periods. Else, {CURE}")
        return Meaning(PERIOD)
    if _level_off_as_probabilities(values, are_rates):
        raise InputError(f"{where}: nothing says what the numbers are, and they level off as probabilities do; {CURE}")
    if not are_rates:
        warn(f"{where}: nothing says what the numbers are, so they are taken for annual rates. If not, {CURE}")
    return Meaning(RATE, 1.0)


def _level_off_as_probabilities(values: np.ndarray, are_rates: bool) -> bool:
    """Whether the two largest numbers lie just under 1, or under 100 %. A layout of rates needs a plainer sign."""
    largest = values.max()
    second_largest = np.sort(values)[-2:].min()
    least_share = 0.9 if are_rates else 0.5
    return any(0.9 * certain <= largest <= certain and second_largest >= least_share * certain for certain in (1, 100))


def read_levels(heading: str) -> tuple[str, str]:
    """The measure and the unit that the levels' heading names; each is empty if it names none."""
    name, unit = split_header(heading.lstrip("# "))
    parts = _NAME_THEN_WORD.fullmatch(name)
    # The `s` of `Sa 0.2 s` is the unit of the period, not of the levels.
    if not unit and parts and is_unit(parts["word"]) and parts["word"] != "s":
        name = parts["name"]
        unit = parts["word"]
    return _measure_named(name), unit


def _measure_named(name: str) -> str:
    """The measure that words such as `PGA`, `Sa at 5 Hz` or `peak ground velocity` name; empty if none."""
    if _MEASURE_NAME.fullmatch(name):
        return name
    if _SPECTRAL_ACCELERATION.match(name) and (stated := _PERIOD_OR_FREQUENCY.search(name)):
        number = float(stated["number"] or stated["period"])
        if number == 0:
            return ""
        is_frequency = stated.groupdict("")["unit"].lower() == "hz"
        period = 1 / number if is_frequency else number
        return f"Sa({period:.4g})"
    if peak := re.match(r"(?i)peak ground (acc|vel|disp)", name):
        initial = peak[1][0].upper()
        return f"PG{initial}"
    return ""
