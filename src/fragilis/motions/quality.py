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
"""The velocity drifts if its mean over the last tenth of the record is more than this share of its peak."""


def check_motions(motions: Sequence[Motion]) -> None:
    """Warn of odd records among those of the motions, of each once however many motions scale it."""
    by_name = {record.name: record for motion in motions for record in motion.records}
    check_records(list(by_name.values()))


def check_records(records: Sequence[Record]) -> None:
    """Warn of records whose numbers suggest wrong units, a duplicate or a missing correction."""
    problems: dict[str, list[str]] = defaultdict(list)
    first_with_shape: dict[str, str] = {}
    for record in records:
        record = record._loaded()
        peak = np.abs(record.acceleration).max()
        if not PLAUSIBLE_PEAKS[0] <= peak / GRAVITY <= PLAUSIBLE_PEAKS[1]:
            problems["with an unusual peak; check the units"].append(f"{record.name} ({peak / GRAVITY:.3g} g)")
        if peak == 0:
            continue
        shape = (record.acceleration / peak).round(3) + 0.0  # adding 0 turns -0 into 0, which has other bytes
        twin = first_with_shape.setdefault(digest(shape), record.name)
        if twin != record.name:
            problems["duplicating another, perhaps scaled"].append(f"{record.name} (as {twin})")
        if _drifts(record.velocity):
            problem = "whose velocity drifts, which spoils PGV, PGD and CAD; consider a baseline correction"
            problems[problem].append(record.name)
    for problem, names in problems.items():
        warn(f"{counted(len(names), 'record')} {problem}: {listing(names)}")


def _drifts(velocity: np.ndarray) -> bool:
    last_tenth = velocity[-max(1, velocity.size // 10) :]
    return bool(abs(last_tenth.mean()) > DRIFTING_SHARE * np.abs(velocity).max())
