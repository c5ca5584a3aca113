"""NumPy on arrays of coefficients, whose last axis is short, by the calls that cost least."""

from __future__ import annotations

from typing import Any

import numpy as np

# Below this many numbers, the count of NumPy's calls matters more than the length of their inner loops.
SMALL = 300


def some(mask: Any) -> bool:
    """mask.any(), in a tenth of the time on a small array."""
    return 1 in mask.tobytes()


def every(mask: Any) -> bool:
    return 0 not in mask.tobytes()


def greatest(numbers: np.ndarray) -> float:
    """numbers.max(), likewise."""
    return numbers.item(numbers.argmax())


def all_finite(values: np.ndarray) -> bool:
    """Not by a dot product: a long one wakes BLAS's threads, which then spin for the whole sweep."""
    return every(np.isfinite(values))


def dot_last(c: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Past two dimensions, NumPy's own `dot` takes one element at a time."""
    return c.dot(weights) if c.ndim < 3 else c.reshape(-1, len(weights)).dot(weights).reshape(c.shape[:-1])


def used_columns(c: np.ndarray) -> Any:
    """For each place on the last axis, whether any element is not zero there."""
    if c.ndim == 1:
        return c.tolist()
    if c.size < SMALL:
        return c.reshape(-1, c.shape[-1]).any(axis=0).tolist()
    return [
        first or some(c[..., column] != 0) for column, first in enumerate(c[(0,) * (c.ndim - 1)].tolist())
    ]


def sum_along(c: np.ndarray, axis: int) -> np.ndarray:
    if c.size < SMALL or axis < c.ndim - 2:
        return np.add.reduce(c, axis)
    # Beside the short axis, a reduction spends its time on starting inner loops.
    total = np.empty((*c.shape[:-2], c.shape[-1]))
    for column in range(c.shape[-1]):
        total[..., column] = np.einsum("...i->...", c[..., column])
    return total


def rows_at(c: np.ndarray, key: np.ndarray) -> np.ndarray:
    """c[key], for a vector of positions or truth values."""
    if c.size < SMALL or not c.flags.c_contiguous:
        return c[key]
    if key.dtype == bool and len(key) == len(c):
        return c.compress(key, axis=0)
    return c.take(key, axis=0) if key.dtype == np.intp else c[key]


def convolve(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Multiply polynomials, broadcasting over all axes but the last."""
    if p.ndim == q.ndim == 1:
        return np.convolve(p, q)
    if p is q and p.shape[-1] == 2:
        return squared_lines(p)
    if max(p.size, q.size) >= 4 * SMALL:
        shape = np.broadcast_shapes(p.shape[:-1], q.shape[:-1])
        product = np.zeros((*shape, p.shape[-1] + q.shape[-1] - 1))
        for i, j in np.ndindex(p.shape[-1], q.shape[-1]):
            product[..., i + j] += p[..., i] * q[..., j]
        return product
    if p.shape[-1] < q.shape[-1]:
        p, q = q, p
    first = p * q[..., :1]
    product = np.zeros((*first.shape[:-1], p.shape[-1] + q.shape[-1] - 1))
    product[..., : p.shape[-1]] = first
    for power in range(1, q.shape[-1]):
        product[..., power : power + p.shape[-1]] += p * q[..., power : power + 1]
    return product


def squared_lines(c: np.ndarray) -> np.ndarray:
    """`convolve(c, c)` for an affine array, laid out like it."""
    squares = np.empty_like(c, shape=(*c.shape[:-1], 3), order="K" if c.ndim > 2 else "C")
    offsets, slopes = c[..., 0], c[..., 1]
    np.multiply(offsets, offsets, squares[..., 0])
    np.multiply(offsets + offsets, slopes, squares[..., 1])
    np.multiply(slopes, slopes, squares[..., 2])
    return squares
