"""From polynomial conditions to the interval around a point on which none changes sign.

Polynomials are rows of coefficients, lowest power first.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

EPSILON = float(np.finfo(float).eps)
# Further out than this, a root comes from a slope that is only rounding.
HORIZON = 1e13
# A polynomial this close to zero, relative to its terms, has no trustworthy sign.
ROUNDING = 16 * EPSILON
# A complex pair this close to the axis may be two real roots that rounding merged.
NEARLY_REAL = 1024 * EPSILON
# Roots further out than this are taken as they come.
FAR = 1e5
_BACK_OFF = np.geomspace(1e-9, 1, 19)


def evaluate(rows: np.ndarray, z: float | np.ndarray) -> np.ndarray:
    """Horner's rule. `z` is a number, or broadcasts against the rows."""
    values = rows[..., -1]
    for power in range(rows.shape[-1] - 2, -1, -1):
        values = values * z + rows[..., power]
    return values


class Nearest(NamedTuple):
    """The nearest roots below and above a point, and the rows that have them."""

    low: float
    high: float
    low_row: int = 0
    high_row: int = 0


def solve(rows: np.ndarray, z: float, reach: float = inf) -> Nearest:
    """Roots further from `z` than `reach` may be passed over.

    Where `z` is within rounding of a root, the interval is the single point (z, z).
    """
    if len(rows) <= 500 or reach < 0.1:
        return _solve_within(rows, z, reach)
    # The roots of a sample bound the nearest ones.
    low, high, first, last = _solve_within(rows[:: (step := len(rows) // 100 | 1)], z, reach)
    found = _solve_within(rows, z, min(reach, max(z - low, high - z) * (1 + 1e-6)))
    low, first = max((low, first * step), (found.low, found.low_row))
    high, last = min((high, last * step), (found.high, found.high_row))
    return Nearest(low, high, first, last)


def _solve_within(rows: np.ndarray, z: float, reach: float) -> Nearest:
    powers = np.arange(rows.shape[1], dtype=float)
    values, sizes = np.abs(rows.dot(z**powers)), np.abs(rows)
    near = None
    if reach < FAR:  # most rows cannot change by as much as their value, and need no roots
        widest = (abs(z) + reach) ** powers
        changes = widest * (1 + 1e-11 + 8 * _rounding(rows)) - abs(z) ** powers
        if not len(near := (values < sizes.dot(changes)).nonzero()[0]):
            return Nearest(-inf, inf)
        rows, values, sizes = rows[near], values[near], sizes[near]
    blurred = values < sizes.dot(_rounding(rows) * abs(z) ** powers)
    if blurred[first := int(blurred.argmax())]:
        low, high, last = z, z, first
    else:
        roots = real_roots(rows)
        below, above = np.where(roots <= z, roots, -inf), np.where(roots >= z, roots, inf)
        first, last = int(below.argmax()), int(above.argmin())
        low, high = below.item(first), above.item(last)
        first, last = first // roots.shape[1], last // roots.shape[1]
        low, high = (low if low > -HORIZON else -inf), (high if high < HORIZON else inf)
        if rows.shape[1] > 3:
            low, high = _last_trusted(rows, z, low), _last_trusted(rows, z, high)
    return Nearest(low, high, *((first, last) if near is None else (near[first], near[last])))


def _rounding(rows: np.ndarray) -> float:
    """Coefficients of a high degree come from many products, and have lost digits already."""
    return ROUNDING * max(1.0, rows.shape[-1] / 8) ** 3


def _last_trusted(rows: np.ndarray, z: float, root: float) -> float:
    """Rounding smears a cluster of roots. Stop short of it, where every sign can still be trusted."""
    if abs(root) == inf or root == z:
        return root
    points = root + (z - root) * _BACK_OFF
    sizes = evaluate(np.abs(rows)[:, None], np.abs(points))
    blurred = np.flatnonzero((np.abs(evaluate(rows[:, None], points)) < _rounding(rows) * sizes).any(axis=0))
    if not len(blurred):
        return root
    trusted = float(points[min(blurred[-1] + 1, len(points) - 1)])
    return root if abs(trusted - root) < 1e-8 * max(1.0, abs(root)) else trusted


def shifted(rows: np.ndarray, z: float) -> np.ndarray:
    """The same polynomials in powers of the distance from z."""
    rows = rows.copy()
    for start in range(rows.shape[-1] - 1):
        for power in range(rows.shape[-1] - 2, start - 1, -1):
            rows[..., power] += z * rows[..., power + 1]
    return rows


def real_roots(rows: np.ndarray) -> np.ndarray:
    """Each row's real roots, padded with NaN or infinities. A root that only touches zero counts."""
    if rows.shape[1] == 2 and np.count_nonzero(rows[:, 1]) == len(rows):
        return -rows[:, :1] / rows[:, 1:]
    with np.errstate(all="ignore"):
        if rows.shape[1] == 2:
            return -rows[:, :1] / rows[:, 1:]
        planes = np.ascontiguousarray(rows.T)  # NumPy is slow along a short last axis
        rows = (planes / np.abs(planes).max(axis=0)).T
        return _quadratic_roots(rows) if rows.shape[1] == 3 else _companion_roots(rows)


def _quadratic_roots(rows: np.ndarray) -> np.ndarray:
    constant, linear, square = rows.T
    discriminant = linear * linear - 4 * square * constant
    discriminant[np.abs(discriminant) < ROUNDING * linear * linear] = 0.0
    # This form subtracts no nearly equal numbers, and also covers square == 0.
    half = -0.5 * (linear + np.copysign(np.sqrt(discriminant), linear))
    roots = np.empty((len(rows), 2))
    roots[:, 0] = half / square
    roots[:, 1] = constant / half
    return roots


def _companion_roots(rows: np.ndarray) -> np.ndarray:
    """Eigenvalues give 1/z, so the roots near the origin, which carry the mass, are the accurate ones."""
    count, width = rows.shape
    roots = np.full((count, width), np.nan)
    live = np.flatnonzero(np.isfinite(rows).all(axis=1))
    rows = rows[live]

    zeros_at_origin = np.argmax(np.abs(rows) > 1e-150, axis=1)
    roots[live[zeros_at_origin > 0], -1] = 0.0
    padded = np.concatenate([rows, np.zeros_like(rows)], axis=1)
    reduced = np.take_along_axis(padded, zeros_at_origin[:, None] + np.arange(width), axis=1)

    companion = np.zeros((len(rows), width - 1, width - 1))
    companion[:, 0] = -reduced[:, 1:] / reduced[:, :1]
    companion[:, np.arange(1, width - 1), np.arange(width - 2)] = 1.0
    candidates = 1 / np.linalg.eigvals(companion)  # LAPACK balances, that is scales, each matrix

    polynomials = reduced[:, None, :]
    doubtful = _are_not_roots(polynomials, candidates)
    if len(poor := np.flatnonzero(doubtful.any(axis=1))):
        candidates = candidates.astype(complex)
        candidates[poor], doubtful[poor] = _refined(polynomials[poor], candidates[poor])
    points = candidates.real
    residual = evaluate(polynomials, points)
    size = evaluate(np.abs(polynomials), np.abs(points))
    real = (
        doubtful | (candidates.imag == 0) | (np.abs(residual) <= max(NEARLY_REAL, 4 * _rounding(rows)) * size)
    )
    if real.any():
        roots[live, :-1] = np.where(real, _polish(polynomials, points, residual), np.nan)
    return roots


def _are_not_roots(polynomials: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Eigenvalues can be far from any root when the coefficients differ by many orders of magnitude."""
    sizes = np.abs(points)
    allowed = NEARLY_REAL / 4 * evaluate(np.abs(polynomials), sizes)
    return (sizes < FAR) & (np.abs(evaluate(polynomials, points)) > allowed)


def _refined(polynomials: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Aberth's iteration on all the complex roots at once; and which of them it could not settle."""
    derivative = polynomials[..., 1:] * np.arange(1, polynomials.shape[-1])
    moving = _are_not_roots(polynomials, points)
    for step in range(60):
        if step == 2:  # a conjugate pair could never part into two real roots
            points = np.where(moving, points * (1 + 1e-3j), points)
        newton = evaluate(polynomials, points) / evaluate(derivative, points)
        repulsions = 1 / (points[..., None] - points[:, None, :])
        steps = newton / (1 - newton * np.where(np.isfinite(repulsions), repulsions, 0).sum(axis=-1))
        points = np.where(moving & np.isfinite(steps), points - steps, points)
        if not (moving := _are_not_roots(polynomials, points)).any():
            break
    return np.where(np.abs(points.imag) < 1e-9 * np.abs(points), points.real, points), moving


def _polish(polynomials: np.ndarray, points: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """One Newton step, kept where it is small and helps."""
    derivative = polynomials[..., 1:] * np.arange(1, polynomials.shape[-1])
    step = residual / evaluate(derivative, points)
    helps = np.abs(evaluate(polynomials, points - step)) < np.abs(residual)
    return np.where(helps & (np.abs(step) < 1e-3 * np.abs(points)), points - step, points)
