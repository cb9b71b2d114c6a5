"""Which of a study's measures a hazard curve, or an export, is for.

Hazard models and loss tools are of the average horizontal component. So to them a name without a colon means that
component, whatever the study's `combine` makes of the same name.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from fragilis.fragility.fits import Fits, first_measure
from fragilis.hazard.curves import Hazard
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import bare_key
from fragilis.measures.identity import Identity
from fragilis.measures.periods import Periods, by_name

_COMPONENT_WORDS = {
    "max": "the larger component",
    "rotd100": "RotD100",
    "x": "the x component",
    "y": "the y component",
    "z": "the vertical component",
}


@dataclass(frozen=True)
class Candidates:
    """The measures among which to choose, with what must be known of their study."""

    names: Sequence[str]
    """The first is the one that a hazard without a name is taken for."""
    periods: Periods = None
    combine: str = ""
    """For pairs of components, how the measures that name no component combine them."""
    kind: str = "table"
    """As in `Facts`."""
    selected: bool = False
    """Whether the records were selected for a site."""
    searched: Collection[str] = ()
    """Those of the names that a search found."""

    @classmethod
    def of_fits(cls, fits: Fits, periods: Periods, combine: str, kind: str, selected: bool) -> "Candidates":
        """The measures of these fits."""
        # A hazard that names no measure is taken for the first, as in release 1.1, so that no program's rate changes.
        names = list(dict.fromkeys([first_measure(fits.scalar), *fits.measures]))
        searched = set(fits.scalar.loc[fits.scalar["searched"], "measure"])
        return cls(names, periods, combine, kind, selected, searched)

    def identity(self, name: str) -> Identity:
        """What this name means in the study, whose `combine` decides the component of a name without a colon."""
        return Identity.of(name, self.periods, self.combine)

    def spelled(self, wanted: str) -> str:
        """The name among these that differs from `wanted` only in letter case, spaces or unit; or else `wanted`."""
        if wanted in self.names:
            return wanted
        return next((name for name in self.names if bare_key(name) == bare_key(wanted)), wanted)

    def find(self, wanted: str) -> str | None:
        """The measure that a user means by this name, in which no colon means the average component."""
        wanted = self.spelled(wanted)
        identity = Identity.of(wanted, self.periods)
        same = [name for name in self.names if self.identity(name).is_same(identity)]
        return wanted if wanted in same else self.nearest(same, identity)

    def nearest(self, names: Sequence[str], wanted: Identity) -> str | None:
        """Of these, the nearest in period. A searched measure serves only where no listed one does."""

        def distance(name: str) -> tuple[bool, float, bool, str]:
            identity = Identity.of(name, self.periods)
            return name in self.searched, identity.gap(wanted), identity.component != wanted.component, name

        return min(names, key=distance, default=None)

    def in_other_component(self, wanted: str) -> str | None:
        """Where the average component of a measure is wanted: that measure in another, if it is here."""
        identity = Identity.of(self.spelled(wanted), self.periods)
        others = [name for name in self.names if self.identity(name).is_same_quantity(identity)]
        others = [name for name in others if not self.identity(name).is_average]
        return self.nearest(others, identity) if identity.is_average else None

    def mismatch(self, name: str, receiver: str) -> str:
        """For an error or a warning: that this measure is not of the component that a hazard or a tool is of."""
        component = _COMPONENT_WORDS[self.identity(name).component]
        return f"{name} is of {component} here, but {receiver} is of the average component"

    def with_component(self, name: str) -> str:
        """The name with its component after a colon."""
        return f"{name.partition(':')[0]}:{self.identity(name).component}"

    def component_cures(self, name: str, option: str) -> str:
        """How to get this measure's average component, and how to insist on the one that it has."""
        average = f"{name.partition(':')[0]}:geomean"
        if self.kind == "table":
            cure = f"Fit a table that has {average}"
        elif self.selected:
            cure = 'Select the records by an average component, such as component = "rotd50" in the site file'
        elif self.kind == "stripes":
            # Another component than the scaled one would give curves that depend on the levels.
            cure = f'Scale the stripes by it, with campaign.measure = "{average}", and run the study again'
        else:
            cure = f'Add "{average}" to measures.names, and run the study again (no run is repeated)'
        return f'{cure}. If you do mean this component, say {option} "{self.with_component(name)}"'


def matching_measure(hazard: Hazard, candidates: Candidates, wanted: str | None, option: str = "--measure") -> str:
    """Which of the candidates the hazard is for. `wanted` is what the user named, by way of `option`."""
    if hazard.measure:
        _check_named(hazard.measure, wanted, candidates.periods)
    name = candidates.find(wanted) if wanted else _files_measure(hazard.measure, candidates)
    if name:
        return name
    if other := candidates.in_other_component(wanted or hazard.measure):
        raise InputError(f"{candidates.mismatch(other, 'a hazard curve')}. {candidates.component_cures(other, option)}")
    if not wanted:
        raise InputError(
            f"the hazard curve is for {hazard.measure}, not for any measure of these results. "
            f"{_other_hazard_cure(hazard.measure)}"
        )
    # A near spelling is no cure here: it would be another measure than the hazard's.
    period = f" (T1 is {by_name(candidates.periods)['T1']:.3g} s)" if candidates.periods else ""
    raise InputError(
        f"{wanted} is not among the measures: {listing(candidates.names, 20)}{period}. If the hazard is for it, "
        "add it to the study's measures and run again (no run is repeated)"
    )


def hazards_measure(hazard: Hazard, candidates: Candidates, wanted: str | None, answers_measure: str) -> str:
    """Which measure of finished results the hazard is for.

    As `matching_measure`, but a hazard that names no measure may be of any component, and gets a warning for an error.
    """
    if hazard.measure:
        return matching_measure(hazard, candidates, wanted)
    if not wanted:
        _warn_of_guess(candidates, answers_measure)
        return candidates.names[0]
    spelled = candidates.spelled(wanted)
    if spelled not in candidates.names:
        return matching_measure(hazard, candidates, wanted)
    as_a_hazard_means_it = Identity.of(spelled, candidates.periods)
    if candidates.identity(spelled).is_same(as_a_hazard_means_it):
        return matching_measure(hazard, candidates, wanted)
    # The user gave the results' own plain name of another component than the average.
    mismatch = candidates.mismatch(spelled, "a hazard curve, as a rule,")
    if average := candidates.find(wanted):
        warn(
            f'{mismatch}, so {average} is taken. If yours is not, say --measure "{candidates.with_component(spelled)}"'
        )
        return average
    warn(f"{mismatch}; under such a hazard these rates are wrong. {candidates.component_cures(spelled, '--measure')}")
    return spelled


def _warn_of_guess(candidates: Candidates, answers_measure: str) -> None:
    """Warn that a hazard without a name is taken for the first measure, unless it could hardly be for another."""
    name = candidates.names[0]
    is_average = candidates.identity(name).is_average
    listed = set(candidates.names) - set(candidates.searched)
    if is_average and len(listed) == 1 and name == answers_measure:
        return
    sentences = [f"the hazard does not name its measure; it is taken to be {name}"]
    if name != answers_measure:
        sentences[0] += f", though the answer is in {answers_measure}"
    sentences.append("If not, say so with --measure")
    if not is_average:
        sentences.append(candidates.mismatch(name, "a hazard curve, as a rule,"))
    warn(". ".join(sentences))


def _files_measure(stated: str, candidates: Candidates) -> str | None:
    """The candidate that is the measure which a hazard file states, if there is one."""
    of_file = Identity.of(stated, candidates.periods)
    alike = []
    for name in candidates.names:
        identity = candidates.identity(name)
        if identity.is_same_component(of_file) and identity.gap(of_file) < math.inf:
            alike.append(name)
    return candidates.nearest(alike, of_file)


def _check_named(stated: str, wanted: str | None, periods: Periods) -> None:
    """Refuse a hazard file whose stated measure is not the one that the user named, or is too vague without that."""
    of_file = Identity.of(stated, periods)
    lacks_periods = of_file.kind == "saavg" and of_file.period is None
    if not wanted:
        if lacks_periods:
            raise InputError(
                f"the hazard curve is for {stated}, whose periods it does not list; name it with --measure"
            )
    elif lacks_periods and Identity.of(wanted).kind == "saavg":
        warn(f"the hazard file does not list the periods of its {stated}; check that they are those of {wanted}")
    elif math.isinf(Identity.of(wanted, periods).gap(of_file)) or _are_other_components(of_file, wanted):
        raise InputError(f"the hazard curve is for {stated}, not for {wanted}. {_other_hazard_cure(stated)}")


def _are_other_components(of_file: Identity, wanted: str) -> bool:
    """Whether a file states a component, and the user names another. A user's word alone is taken on trust."""
    return bool(of_file.component) and not of_file.is_same_component(Identity.of(wanted))


def _other_hazard_cure(stated: str) -> str:
    return f"Use a hazard curve for the same measure, or add {stated} to the study's measures (no run is repeated)"
