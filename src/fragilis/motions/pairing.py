"""Which components shake a structure, alone or in pairs."""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from fragilis.inputs.errors import InputError, counted, listing, warn
from fragilis.motions.record import Motion, MotionSource, Record, overlap


def single_motions(records: Sequence[Record]) -> list[Motion]:
    """Each record as a motion of its own."""
    return [Motion.of(record.name, record) for record in records]


def horizontals(records: Sequence[Record]) -> list[Record]:
    """The records that are not vertical."""
    verticals = [record.name for record in records if record.vertical]
    if len(verticals) == len(records):
        raise InputError(f"{listing(verticals)}: only vertical components; add horizontals, or set vertical = true")
    if verticals:
        warn(f"left out {counted(len(verticals), 'vertical component')}: {listing(verticals)}")
    return [record for record in records if not record.vertical]


def _are_of_one_event(first: Record, second: Record) -> bool:
    """Of two records of one station."""
    return overlap(first, second) or math.isnan(first.start + second.start)


def _recordings(records: Sequence[Record]) -> list[list[Record]]:
    """The records by sensor and event."""
    stations: dict[str, list[list[Record]]] = defaultdict(list)
    for record in records:
        events = stations[record.station or record.name]
        if own := next((members for members in events if _are_of_one_event(members[0], record)), None):
            own.append(record)
        else:
            events.append([record])
    return [members for events in stations.values() for members in events]


def station_numbers(motions: Sequence[MotionSource]) -> dict[str, int]:
    """A number for each motion's name, from 0. The components that one station recorded in one earthquake share one.

    They are known by their headers, or by having been given as a pair. Each synthetic motion has its own.
    """
    recorded = [motion for motion in motions if isinstance(motion, Motion)]
    recordings: dict[tuple[str, str], int] = {}
    firsts = {(motion.components[0].station, motion.components[0].name): motion.components[0] for motion in recorded}
    for number, members in enumerate(_recordings(list(firsts.values()))):
        if _are_components(members):
            recordings |= {(record.station, record.name): number for record in members}
    groups: dict[str, object] = {}
    for motion in motions:
        group: object = motion.name
        if isinstance(motion, Motion) and motion.split_from:
            group = ("pair", motion.split_from)
        elif isinstance(motion, Motion):
            first = motion.components[0]
            group = recordings.get((first.station, first.name), motion.name)
        groups.setdefault(motion.name, group)
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups.values()))}
    return {name: numbers[group] for name, group in groups.items()}


def _are_components(records: Sequence[Record]) -> bool:
    """Whether these are the directions of one sensor, and not the columns of a suite, or files with one title."""
    horizontal_count = sum(not record.vertical for record in records)
    directions = {record.component for record in records}
    return len(directions) == len(records) > 1 and horizontal_count <= 2


def pair_records(records: Sequence[Record]) -> list[Motion]:
    """Pair the two horizontals of each sensor and event. The first in file order acts along x."""
    pairs, alone = [], []
    for members in _recordings(records):
        names = [record.name for record in members]
        if len(members) == 1:
            alone += names
        elif len(members) > 2 or members[0].component == members[1].component:
            raise InputError(
                f"{listing(names)}: the same station and event, but not two different horizontals; "
                "remove the extra files, or pair them in a manifest"
            )
        else:
            _check_right_angle(*members)
            pairs.append(members)
    if not pairs:
        raise InputError(f"{listing(alone)}: their headers show no pairs; list the pairs in a manifest (columns x, y)")
    if alone:
        warn(f"left out {counted(len(alone), 'component')} without a partner: {listing(alone)}")
    shared = [pair_name(first.name, second.name) for first, second in pairs]
    uses = Counter(shared)
    return [
        Motion.of(name if uses[name] == 1 else pair[0].name, *pair) for name, pair in zip(shared, pairs, strict=True)
    ]


def pair_name(first: str, second: str) -> str:
    """What two names share, less the start of an azimuth: `YER270` and `YER360` give `YER`."""
    shared = os.path.commonprefix([first, second])  # noqa: RUF071
    if re.fullmatch(r".*\d{3}", first) and len(shared) > len(first) - 3:
        shared = first[:-3]
    return shared.rstrip("_-. ") or first


def _check_right_angle(first: Record, second: Record) -> None:
    if first.component.isdecimal() and second.component.isdecimal():
        angle = (int(first.component[:4]) - int(second.component[:4])) % 180
        if abs(angle - 90) > 5:
            warn(f"{first.name} and {second.name} are paired, but lie {angle}° apart, not 90°")


def with_verticals(motions: Sequence[Motion], records: Sequence[Record]) -> list[Motion]:
    """Give each motion the vertical that its sensor recorded in that event."""
    verticals: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        if record.vertical and record.station:
            verticals[record.station].append(record)
    firsts = [motion.components[0] for motion in motions]
    found = [[record for record in verticals[first.station] if _are_of_one_event(first, record)] for first in firsts]
    if lacking := [motion.name for motion, own in zip(motions, found, strict=True) if len(own) != 1]:
        raise InputError(
            f"{listing(lacking)}: the headers do not show one vertical of the same station and event; add it, or "
            "list the components in a manifest (columns x, y, z)"
        )
    return [motion.with_vertical(own[0]) for motion, own in zip(motions, found, strict=True)]
