"""Linear combinations of the nodes' freedoms, and the unknowns that are left once supports and ties have had theirs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

Key = TypeVar("Key")

Freedom = tuple[int, int]
"""A node, and one of its freedoms, counted from 1."""
Row = dict[Freedom, float]
"""A sum of freedoms, each with its factor, such as the deformation of a spring."""

_ROUNDING = 1e-12
"""A factor that is this share of the terms that gave it is what rounding has left of zero."""


def combine(terms: Iterable[tuple[float, Mapping[Key, float]]]) -> dict[Key, float]:
    """The sum of these multiples of rows, without the factors that cancel."""
    total: dict[Key, float] = {}
    for multiple, row in terms:
        for key, factor in row.items():
            term = multiple * factor
            total[key] = total.get(key, 0.0) + term
            if abs(total[key]) <= _ROUNDING * abs(term):
                del total[key]
    return total


class Unknowns:
    """Each freedom of the nodes as a sum of those that are still free."""

    def __init__(self, freedoms: Iterable[Freedom]) -> None:
        self._rows: dict[Freedom, Row] = {freedom: {freedom: 1.0} for freedom in freedoms}
        self._followers: dict[Freedom, set[Freedom]] = defaultdict(set, {freedom: {freedom} for freedom in self._rows})
        """For each free freedom, those in whose rows it may stand."""

    def in_free(self, row: Row) -> Row:
        """A row in terms of the free freedoms."""
        return combine((factor, self._rows[freedom]) for freedom, factor in row.items())

    def is_held(self, freedom: Freedom) -> bool:
        """Whether a freedom is fixed, or tied to such."""
        return not self._rows[freedom]

    def hold(self, row: Row) -> None:
        """Keep this sum at zero, which takes one freedom from the free ones. Ties may form chains, and repeat."""
        row = self.in_free(row)
        if not row:
            return
        taken = max(row, key=lambda freedom: abs(row[freedom]))
        for follower in self._followers.pop(taken):
            if share := self._rows[follower].get(taken):
                self._rows[follower] = combine([(1.0, self._rows[follower]), (-share / row[taken], row)])
                for freedom in self._rows[follower]:
                    self._followers[freedom].add(follower)

    def numbers(self) -> dict[Freedom, int]:
        """The free freedoms, numbered from 0."""
        return {freedom: number for number, freedom in enumerate(self._followers)}
