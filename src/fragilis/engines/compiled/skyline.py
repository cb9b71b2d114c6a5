"""Linear algebra across lanes: a row of a sparse matrix times a vector, and A = L·D·Lᵀ inside the skyline of A.

The skyline holds each row from its first entry that is not zero up to the diagonal. L has no entries outside it.
A shear building is then tridiagonal, and a stick with a base spring has only its last rows factored again.

An index is cast to `np.uint64` wherever an array is read, which spares numba's test for a negative index.
"""

import numpy as np
from numba import njit

from fragilis.engines.compiled.arrays import Arrays
from fragilis.runtime.lanes import Lanes, Rows, rows, where


@njit(inline="always")
def add_product(starts: np.ndarray, columns: np.ndarray, values: Rows, row: int, vector: Rows, total: Lanes) -> Lanes:
    """`total` plus the product of the vector with one row of a `Sparse` matrix, which is given by its three parts."""
    for entry in range(starts[np.uint64(row)], starts[np.uint64(row + 1)]):
        total += values[entry] * vector[columns[np.uint64(entry)]]
    return total


@njit(inline="always")
def factorise(arrays: Arrays, chosen_rows: np.ndarray, springs: Rows, factors: Rows) -> None:
    """Assemble and factor these rows of A, the linear part plus the springs. `factors` gets L, and 1/D on the diagonal.

    Row by row, with G = L·D:

        G[i, j] = A[i, j] − Σ G[i, k]·L[j, k]    over k < j
        L[i, j] = G[i, j] / D[j]
        D[i]    = A[i, i] − Σ G[i, j]·L[i, j]    over j < i
    """
    first_columns = arrays.first_columns
    offsets = arrays.row_offsets
    linear = rows(arrays.linear)
    starts = arrays.tangents.starts
    columns = arrays.tangents.columns
    values = rows(arrays.tangents.values)
    for i in chosen_rows:
        row = offsets[np.uint64(i)]
        first = first_columns[np.uint64(i)]
        for j in range(first, i):
            entry = add_product(starts, columns, values, row + j, springs, linear[row + j])
            for k in range(max(first, first_columns[np.uint64(j)]), j):
                entry -= factors[row + k] * factors[offsets[np.uint64(j)] + k]
            factors[row + j] = entry  # G for now
        pivot = add_product(starts, columns, values, row + i, springs, linear[row + i])
        for j in range(first, i):
            entry = factors[row + j]
            scaled = entry * factors[offsets[np.uint64(j)] + j]
            factors[row + j] = scaled
            pivot -= entry * scaled
        factors[row + i] = 1.0 / pivot


@njit(inline="always")
def solve(first_columns: np.ndarray, offsets: np.ndarray, factors: Rows, r: Rows, x: Rows, unsettled: Lanes) -> None:
    """Solve L·D·Lᵀ·x = r in the unsettled lanes, and set their r to zero. In the others x is zero, and r stays."""
    size = first_columns.size
    for i in range(size):  # L·y = r
        value = where(unsettled, r[i], 0.0)
        r[i] -= value
        row = offsets[np.uint64(i)]
        for j in range(first_columns[np.uint64(i)], i):
            value -= factors[row + j] * x[j]
        x[i] = value
    for i in range(size):  # D·z = y
        x[i] = where(unsettled, x[i] * factors[offsets[np.uint64(i)] + i], 0.0)
    for i in range(size - 1, 0, -1):  # Lᵀ·x = z
        value = x[i]
        row = offsets[np.uint64(i)]
        for j in range(first_columns[np.uint64(i)], i):
            x[j] -= factors[row + j] * value
