"""A plain matrix times the coefficients of a tracked vector, remembered where the matrix cannot change."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..recorder import current

# From this many elements on, a matrix takes one matrix-vector product per plane, and is kept between runs.
LARGE_MATRIX = 30_000


def shared_product(matrix: np.ndarray, c: np.ndarray, memory: Any) -> np.ndarray:
    """An iteration repeats its last product whenever a step leaves the vector as it was."""
    (last_matrix, last_key, product), key = memory.last_product, c.tobytes()
    if matrix is not last_matrix or key != last_key or len(c) != matrix.shape[1]:
        product = matrix.dot(c) if matrix.size < LARGE_MATRIX else large_product(matrix, c)
        memory.last_product = matrix, key, product
    return product.copy()


def large_product(matrix: np.ndarray, c: np.ndarray) -> np.ndarray:
    def multiply() -> np.ndarray:
        product = np.empty((len(matrix), c.shape[1]))
        for column, plane in enumerate(np.ascontiguousarray(c.T)):
            product[:, column] = matrix @ plane
        return product

    memory = current().memory
    return multiply() if memory is None else memory.product(matrix, c, multiply)
