"""Determinants, inverses, linear systems and least squares."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

from ..forms import linear
from ..recorder import Untrackable, current
from ..table import Effect, resolve
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from ..values.untracked import Untracked
from .define import operation
from .reductions import sum_of_squares
from .shapes import tracked

RATIO = Effect.RATIO
# Cofactor expansion takes 2^n steps, and the degree grows with n too.
MAX_SYSTEM = 6
# Between these condition numbers, columns are made orthonormal first. Past the second they are dependent.
ILL_CONDITIONED, SINGULAR = 30.0, 1e14


def _fixed(matrix: Any) -> Any:
    """The matrix as plain numbers, or None if it depends on the data."""
    return tracked(matrix).constant() if holds_data(matrix) else matrix


def _minors(rows: list[list[Any]], size: int) -> dict[tuple[int, ...], Any]:
    """The determinant of the rows in each choice of columns. It needs no division, so no pivoting."""
    minors: dict[tuple[int, ...], Any] = {(): np.float64(1)}
    for depth, row in enumerate(rows):
        minors = {
            columns: sum(
                (-1) ** (depth + place) * row[column] * minors[columns[:place] + columns[place + 1 :]]
                for place, column in enumerate(columns)
            )
            for columns in combinations(range(size), depth + 1)
        }
    return minors


def _small_square(a: Any) -> Any:
    a = tracked(a)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    if a.ndim > 2 or len(a) > MAX_SYSTEM:
        raise Untrackable(
            "SI203", f"a matrix that depends on the data may be at most {MAX_SYSTEM} on its shorter side"
        )
    return a


def _conditioned(a: Any) -> tuple[Any, np.ndarray]:
    """a @ change, whose columns are orthonormal on the observed data, and that fixed triangular change.

    Cofactors and normal equations lose digits that LAPACK keeps, unless the matrix is well conditioned.
    """
    recorder = current()
    with recorder.aside(), np.errstate(all="ignore"):
        recorder.z = 0.0
        observed = a.form.values()
        scaled = observed / np.linalg.norm(observed, axis=0)
    if not np.isfinite(scaled).all() or not ILL_CONDITIONED < np.linalg.cond(scaled) < SINGULAR:
        return a, np.eye(a.shape[1])
    change = np.triu(np.linalg.inv(np.linalg.qr(observed, mode="r")))
    return a @ change, change


@operation("numpy.linalg.det scipy.linalg.det", Effect.ANY, reduces=True)
def _determinant(a: Any) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.det(fixed)
    a, change = _conditioned(_small_square(a))
    return _minors([list(row) for row in a], len(a))[tuple(range(len(a)))] / np.diag(change).prod()


@operation("numpy.linalg.slogdet", Effect.MONOTONE, records=True, reduces=True)
def _slogdet(a: Any) -> tuple[Any, Any]:
    determinant = _determinant(a)
    return np.sign(determinant), np.log(np.sign(determinant) * determinant)


@operation("numpy.linalg.inv scipy.linalg.inv", RATIO, records=True)
def _inverse(a: Any, *, check_finite: bool = True) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.inv(fixed)
    a, change = _conditioned(_small_square(a))
    return change @ _by_cofactors(a)


def _by_cofactors(a: Any) -> Any:
    rows, size = [list(row) for row in a], len(a)
    cofactors = []
    for i in range(size):
        minors = _minors(rows[:i] + rows[i + 1 :], size)
        cofactors.append([(-1) ** (i + j) * minors[(*range(j), *range(j + 1, size))] for j in range(size)])
    determinant = sum(entry * cofactor for entry, cofactor in zip(rows[0], cofactors[0]))
    if determinant == 0:
        raise Untrackable("SI201", "this matrix is singular at every z, so rounding decides its inverse")
    return tracked(cofactors).T / determinant


@operation("numpy.linalg.pinv", RATIO, records=True)
def _pseudo_inverse(a: Any) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.pinv(fixed)
    a = _above_cutoff(tracked(a))
    return _pseudo_inverse(a.T).T if a.shape[0] < a.shape[1] else _fit(a, np.eye(len(a)))


@operation("scipy.linalg.pinv", RATIO, records=True)
def _scipy_pseudo_inverse(a: Any) -> Any:
    """Its cutoff is not NumPy's."""
    return _pseudo_inverse(a) if (fixed := _fixed(a)) is None else resolve("scipy.linalg.pinv")(fixed)


def _above_cutoff(a: Any, cutoff: float = 0.0) -> Any:
    """pinv and lstsq drop the smallest singular values, and the rules keep them all."""
    current().assumed = True
    if (
        a.ndim == 2
        and a.size
        and np.isfinite(values := a.form.values()).all()
        and np.linalg.cond(values) * max(cutoff, 2.3e-16 * max(a.shape), 1 / SINGULAR) > 1
    ):
        raise Untrackable("SI201", "this matrix is singular up to rounding; centre and scale its columns")
    return a


def _fit(a: Any, b: Any) -> Any:
    """The least-squares solution, for a matrix with no more columns than rows."""
    if a.ndim != 2:
        raise Untrackable("SI203", "a stack of matrices that depend on the data cannot be tracked")
    a, change = _conditioned(a)
    if a.shape[0] != a.shape[1]:
        a, b = a.T @ a, a.T @ b
    return change @ (_by_cofactors(_small_square(a)) @ b)


def _as_assumed(a: Any, kind: str | None) -> Any:
    """SciPy reads only the upper triangle of a matrix that it is told is symmetric."""
    if kind in (None, "gen", "general"):
        return a
    if kind[:3] not in ("sym", "her", "pos"):
        raise Untrackable("SI201", f"assume_a={kind!r} cannot be tracked for a matrix that holds data")
    a = np.triu(a) + np.triu(a, 1).T
    if kind[:3] == "pos" and not all(_determinant(a[:size, :size]) > 0 for size in range(1, len(a) + 1)):
        raise np.linalg.LinAlgError("Matrix is singular.")
    return a


def _solver(name: str) -> None:
    def rule(a: Any, b: Any, *args: Any, **kwargs: Any) -> Any:
        overwrite, function = kwargs.pop("overwrite_a", False), resolve(name)
        kwargs.pop("overwrite_b", None)
        if (fixed := _fixed(a)) is not None:
            solution = linear.linear(lambda plane: function(fixed, plane.copy(), *args, **kwargs), form_of(b))
            if overwrite:  # leave in the matrix what SciPy does
                function(fixed, np.zeros(form_of(b).shape), *args, overwrite_a=True, **kwargs)
            return solution
        if not name.endswith(".solve") or args or kwargs.keys() - {"assume_a", "check_finite"}:
            raise Untrackable("SI201", f"the matrix of {name} depends on the data")
        return _fit(_as_assumed(_small_square(a), kwargs.get("assume_a")), tracked(b))

    operation(name, RATIO, sums=True)(rule)


for _name in ("solve", "solve_triangular", "cho_solve", "lu_solve", "solveh_banded"):
    _solver(f"scipy.linalg.{_name}")
_solver("numpy.linalg.solve")
_solver("scipy.sparse.linalg.spsolve")


def _least_squares(name: str) -> None:
    def rule(a: Any, b: Any, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        fixed, b = _fixed(a), tracked(b)
        if fixed is None:
            cutoff = max(given or 0.0 for given in (*args[:1], kwargs.get("rcond"), kwargs.get("cond")))
            if cutoff > 1e-10:
                raise Untrackable(
                    "SI201", "a cutoff on singular values that depend on the data cannot be tracked"
                )
            a = _above_cutoff(tracked(a), cutoff)
            solution = _pseudo_inverse(a) @ b if a.shape[0] < a.shape[1] else _fit(a, b)
            rank = min(a.shape)
            singular_values = Untracked(Untrackable("SI201", "singular values cannot be tracked"), True)
            has_residuals = a.shape[0] > a.shape[1]
        else:
            a, planes = np.asarray(fixed), []

            def fit(plane: np.ndarray) -> np.ndarray:
                planes.append(resolve(name)(a, plane.copy(), *args, **kwargs))
                return planes[-1][0]

            solution = wrap(linear.linear(fit, b.form))
            _, residuals, rank, singular_values = planes[0]
            has_residuals = np.size(residuals) > 0
        if not has_residuals:
            return solution, np.empty(0) if fixed is None else residuals, rank, singular_values
        squares = sum_of_squares(b - a @ solution, 0)
        return (
            solution,
            np.atleast_1d(squares) if name.startswith("numpy") else squares,
            rank,
            singular_values,
        )

    operation(name, RATIO, sums=True)(rule)


_least_squares("numpy.linalg.lstsq")
_least_squares("scipy.linalg.lstsq")
