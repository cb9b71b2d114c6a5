"""Signs that a record is not what its user thinks."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fragilis.inputs.errors import counted, listing, warn
from fragilis.inputs.units import GRAVITY
from fragilis.motions.record import Motion, Record, digest

PLAUSIBLE_PEAKS = (0.001, 3.0)
"""In g. Horizontal peaks above 3 g are almost unknown, and nobody analyses a structure under 0.001 g."""
DRIFTING_SHARE = 0.25


def check_motions(motions: Sequence[Motion]) -> None:
    """Check each of their records once."""
    check_records(list({record.name: record for motion in motions for record in motion.records}.values()))


def check_records(records: Sequence[Record]) -> None:
    """Warn of records whose numbers suggest wrong units or a missing correction."""
    problems: dict[str, list[str]] = defaultdict(list)
    seen: dict[str, str] = {}
    for record in (own._loaded() for own in records):
        peak = np.abs(record.acceleration).max()
        if not PLAUSIBLE_PEAKS[0] <= peak / GRAVITY <= PLAUSIBLE_PEAKS[1]:
            problems["with an unusual peak; check the units"].append(f"{record.name} ({peak / GRAVITY:.3g} g)")
        if peak == 0:
            continue
        twin = seen.setdefault(digest((record.acceleration / peak).round(3) + 0.0), record.name)
        if twin != record.name:
            problems["duplicating another, perhaps scaled"].append(f"{record.name} (as {twin})")
        velocity = record.velocity
        if abs(velocity[-max(1, velocity.size // 10) :].mean()) > DRIFTING_SHARE * np.abs(velocity).max():
            problem = "whose velocity drifts, which spoils PGV, PGD and CAD; consider a baseline correction"
            problems[problem].append(record.name)
    for problem, names in problems.items():
        warn(f"{counted(len(names), 'record')} {problem}: {listing(names)}")
