"""The sparse factors L·D·Lᵀ of a symmetric matrix: finding them once, solving with them, and changing them."""

import heapq

import numpy as np

from fragilis.engines.compiled.arrays import Factors
from fragilis.runtime.lanes import Lanes, Rows, cached_kernel, lane_kernel


def eliminate(size: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, list[list[int]]]:
    """An order of the freedoms that keeps L sparse, for a matrix with entries in these places.

    The freedom with the fewest neighbours goes first (minimum degree). Returns each freedom's place in the order, and
    for each column of L the rows of its entries.
    """
    neighbours: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        if row != column:
            neighbours[row].add(column)
            neighbours[column].add(row)
    queue = sorted((len(others), freedom) for freedom, others in enumerate(neighbours))
    places: dict[int, int] = {}
    while queue:
        degree, freedom = heapq.heappop(queue)
        if freedom in places or degree != len(neighbours[freedom]):  # an outdated entry
            continue
        places[freedom] = len(places)
        for other in neighbours[freedom]:  # they all become neighbours of each other
            neighbours[other] |= neighbours[freedom]
            neighbours[other] -= {other, freedom}
            heapq.heappush(queue, (len(neighbours[other]), other))
    pattern = [sorted(places[other] for other in neighbours[freedom]) for freedom in places]
    return np.array([places[freedom] for freedom in range(size)]), pattern


@cached_kernel([], error_model="numpy", _nrt=False)
def factorise(column_starts: np.ndarray, rows: np.ndarray, lower: np.ndarray, pivots: np.ndarray) -> None:
    """Turn one matrix, given below its diagonal and on it, into L and D."""
    for j in range(pivots.size):
        end = column_starts[j + 1]
        for entry in range(column_starts[j], end):
            # Eliminating the freedom j changes the column i, which has an entry wherever this one has.
            i = rows[entry]
            multiplier = lower[entry] / pivots[j]
            pivots[i] -= multiplier * lower[entry]
            target = np.int64(column_starts[i])
            for below in range(np.int64(entry) + 1, np.int64(end)):
                while rows[target] != rows[below]:
                    target += 1
                lower[target] -= multiplier * lower[below]
            lower[entry] = multiplier


@lane_kernel
def forward(table: Rows, factors: Factors, i: int, x: Rows, value: Lanes) -> Lanes:
    """Row i of the solution of L·y = r, from that row of r. The rows before it stand in x."""
    lower = table + factors.lower
    for place in range(factors.row_starts[np.uint64(i)], factors.row_starts[np.uint64(i + 1)]):
        value -= lower[factors.row_entries[np.uint64(place)]] * x[factors.row_columns[np.uint64(place)]]
    return value


@lane_kernel
def backward(table: Rows, factors: Factors, j: int, x: Rows) -> Lanes:
    """Row j of the solution of D·Lᵀ·x = y. The rows after it stand in x, and so does row j of y."""
    lower = table + factors.lower
    value = x[j] * table[factors.inverse_pivots + j]
    first = np.int64(factors.column_starts[np.uint64(j)])
    # The nearest row was found last, so it is taken last.
    for entry in range(np.int64(factors.column_starts[np.uint64(j + 1)]) - 1, first - 1, -1):
        value -= lower[entry] * x[factors.rows[np.uint64(entry)]]
    return value


@lane_kernel
def add_outer_product(table: Rows, factors: Factors, first: int, weight: Lanes) -> None:
    """Make the factors those of A + weight·w·wᵀ, by method C1 of Gill, Golub, Murray and Saunders (1974).

    The vector w stands in `factors.work` from its row `first` on, and is used up. Only the columns on the way from that
    row to the root of the elimination tree change. A lane with no weight keeps its factors to the last bit.
    """
    lower = table + factors.lower
    w = table + factors.work
    j = np.int64(first)
    while True:
        share = w[j]
        w[j] = 0.0
        pivot = table[factors.pivots + j]
        new_pivot = pivot + weight * share * share
        inverse = 1.0 / new_pivot
        table[factors.pivots + j] = new_pivot
        table[factors.inverse_pivots + j] = inverse
        gain = weight * share * inverse
        weight *= pivot * inverse
        start = factors.column_starts[np.uint64(j)]
        end = factors.column_starts[np.uint64(j + 1)]
        if start == end:
            return
        for entry in range(start, end):
            i = factors.rows[np.uint64(entry)]
            left = w[i] - share * lower[entry]
            w[i] = left
            lower[entry] += gain * left
        j = np.int64(factors.rows[start])
