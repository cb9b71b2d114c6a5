"""Which of the fitted measures a hazard curve is for."""

import math

from fragilis.fragility.fits import Fits, first_measure
from fragilis.hazard.curves import Hazard
from fragilis.inputs.errors import InputError, listing, warn
from fragilis.inputs.tables import bare_key
from fragilis.measures.identity import Identity
from fragilis.measures.periods import Periods, by_name


def _own_name(wanted: str, names: list[str], t1: Periods) -> str:
    """A near spelling is no cure here: it would be another measure than the hazard's."""
    identity = Identity.of(wanted, t1)
    same = [name for name in names if bare_key(name) == bare_key(wanted)]
    alike = [name for name in names if Identity.of(name).component == identity.component]
    same = same or [name for name in alike if identity.period and math.isfinite(Identity.of(name, t1).gap(identity))]
    if not same:
        period = f" (T1 is {by_name(t1)['T1']:.3g} s)" if t1 else ""
        raise InputError(
            f"{wanted} is not among the measures: {listing(names, 20)}{period}. If the hazard is for it, "
            "add it to the study's measures and run again (no run is repeated)"
        )
    return same[0]


def hazards_measure(hazard: Hazard, fits: Fits, t1: Periods, wanted: str | None) -> str:
    """Which of the fitted measures the hazard is for. A searched one serves only where no listed one does."""
    listed = fits.scalar.loc[~fits.scalar["searched"], "measure"]
    # A hazard that names no measure is taken for the first, as in release 1.1, so that no program's rate changes.
    names = list(dict.fromkeys([first_measure(fits.scalar), *listed]))
    try:
        return matching_measure(hazard, names, t1, wanted)
    except InputError:
        return matching_measure(hazard, fits.measures, t1, wanted)


def matching_measure(hazard: Hazard, names: list[str], t1: Periods, wanted: str | None) -> str:
    """Which of these measures, best first, the hazard is for."""
    if not hazard.measure:
        if wanted is None and len(names) > 1:
            warn(f"the hazard does not name its measure; it is taken to be {names[0]}. If not, say so with --measure")
        return _own_name(wanted, names, t1) if wanted else names[0]
    theirs = Identity.of(hazard.measure, t1)
    if theirs.kind == "saavg" and theirs.period is None and Identity.of(wanted or "").kind == "saavg":
        warn(
            f"the hazard file does not list the periods of its {hazard.measure}; check that they are those of {wanted}"
        )
        return str(wanted)
    # A hazard curve is of the average component, so only the user can match it to a direction or to a maximum.
    usual = [wanted] if wanted else [name for name in names if Identity.of(name).is_average]
    gap, name = min(((Identity.of(name, t1).gap(theirs), name) for name in usual), default=(math.inf, ""))
    if theirs.kind == "saavg" and theirs.period is None and not wanted:
        raise InputError(
            f"the hazard curve is for {hazard.measure}, whose periods it does not list; name it with --measure"
        )
    if math.isinf(gap):
        ours = f"{wanted}" if wanted else "any measure of these results"
        cure = (
            "Use a hazard curve for the same measure, "
            f"or add {hazard.measure} to the study's measures (no run is repeated)"
        )
        raise InputError(f"the hazard curve is for {hazard.measure}, not for {ours}. {cure}")
    return name
