"""Products, linear systems and distances."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

from ...kinds import is_pandas, is_sparse
from .. import linear
from ..algebraic import Form
from ..arrays import form_of, holds_data, wrap
from ..labelled import product_axes, with_labels
from ..recorder import Untrackable
from ..table import Effect, resolve
from ..untracked import Untracked
from .define import operation
from .reductions import norm, sum_of_squares
from .shapes import gather, move, tracked

PRODUCT, RATIO = Effect.PRODUCT, Effect.RATIO
# Cofactor expansion takes 2^n steps, and the degree grows with n too.
MAX_SYSTEM = 6


def product(function: Callable[[Any, Any], Any], a: Any, b: Any) -> Form:
    """A bilinear function. A plain operand is used as it is, so that it may be large or sparse."""
    if is_sparse(a) or (type(a) is np.ndarray and a.dtype.kind in "fiub"):
        return linear.linear(lambda plane: function(a, plane), form_of(b))
    if is_sparse(b) or (type(b) is np.ndarray and b.dtype.kind in "fiub"):
        return linear.linear(lambda plane: function(plane, b), form_of(a))
    return linear.bilinear(function, form_of(a), form_of(b))


@operation("matmul numpy.linalg.matmul", PRODUCT, sums=True, total=True)
def _matmul(a: Any, b: Any) -> Any:
    result = wrap(product(lambda left, right: left @ right, a, b))
    return with_labels(result, product_axes(a, b)) if is_pandas(a) or is_pandas(b) else result


@operation("dot .dot", PRODUCT, sums=True, total=True)
def _dot(a: Any, b: Any) -> Any:
    return product(np.dot, a, b)


def _bilinear(name: str, sums: bool = True) -> None:
    def rule(a: Any, b: Any, *args: Any, **kwargs: Any) -> Form:
        function = resolve(name)
        return product(lambda left, right: function(left, right, *args, **kwargs), a, b)

    operation(name, PRODUCT, sums=sums)(rule)


for _name in "inner vdot vecdot matvec tensordot convolve correlate cross".split():
    _bilinear(f"numpy.{_name}")
_bilinear("scipy.signal.convolve")
_bilinear("numpy.outer", sums=False)
_bilinear("numpy.linalg.outer", sums=False)
_bilinear("numpy.kron", sums=False)


@operation("numpy.linalg.multi_dot", PRODUCT, sums=True)
def _multi_dot(arrays: Any) -> Any:
    return arrays[0] if len(arrays) == 1 else arrays[0] @ _multi_dot(arrays[1:])


@operation("numpy.linalg.matrix_power", Effect.ANY, sums=True)
def _matrix_power(a: Any, n: int) -> Any:
    base = _inverse(a) if n < 0 else tracked(a)
    return _multi_dot([np.eye(len(base)), *[base] * abs(n)])


@operation("einsum", PRODUCT, sums=True)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if type(subscripts) is not str:
        raise Untrackable("SI201", "np.einsum is tracked only with its subscripts as a string")
    if len(operands) == 1:
        probe = np.zeros(tracked(operands[0]).shape)
        if np.may_share_memory(probe, np.einsum(subscripts, probe)):  # nothing is summed: a view
            return move(operands[0], lambda positions: np.einsum(subscripts, positions))
    moving = [index for index, operand in enumerate(operands) if holds_data(operand)]

    def with_planes(*planes: np.ndarray) -> np.ndarray:
        chosen = dict(zip(moving, planes))
        return np.einsum(
            subscripts, *(chosen.get(i, part) for i, part in enumerate(operands)), optimize=optimize
        )

    if len(moving) <= 2:
        forms = [form_of(operands[index]) for index in moving]
        return linear.linear(with_planes, *forms) if len(forms) == 1 else linear.bilinear(with_planes, *forms)
    # Multiply the first two out, keeping all their indices, and go on with one operand fewer.
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    if not arrow or "." in subscripts:
        raise Untrackable("SI201", "np.einsum of three tracked arrays needs explicit subscripts with '->'")
    first, second, *rest = inputs.split(",")
    both = "".join(dict.fromkeys(first + second))
    pair = np.einsum(f"{first},{second}->{both}", *operands[:2])
    return np.einsum(f"{','.join([both, *rest])}->{output}", pair, *operands[2:])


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


def _small_square(a: Any) -> list[list[Any]]:
    a = tracked(a)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    if a.ndim > 2 or len(a) > MAX_SYSTEM:
        raise Untrackable(
            "SI203", f"a matrix that depends on the data may have at most {MAX_SYSTEM} rows here"
        )
    return [list(row) for row in a]


@operation("numpy.linalg.det scipy.linalg.det", Effect.ANY, reduces=True)
def _determinant(a: Any) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.det(fixed)
    rows = _small_square(a)
    return _minors(rows, len(rows))[tuple(range(len(rows)))]


@operation("numpy.linalg.slogdet", Effect.MONOTONE, records=True, reduces=True)
def _slogdet(a: Any) -> tuple[Any, Any]:
    determinant = _determinant(a)
    return np.sign(determinant), np.log(np.sign(determinant) * determinant)


@operation("numpy.linalg.inv scipy.linalg.inv", RATIO, records=True)
def _inverse(a: Any, *, check_finite: bool = True) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.inv(fixed)
    rows = _small_square(a)
    size = len(rows)
    cofactors = []
    for i in range(size):
        minors = _minors(rows[:i] + rows[i + 1 :], size)
        cofactors.append([(-1) ** (i + j) * minors[(*range(j), *range(j + 1, size))] for j in range(size)])
    determinant = sum(entry * cofactor for entry, cofactor in zip(rows[0], cofactors[0]))
    if determinant == 0:
        raise Untrackable("SI201", "this matrix is singular at every z, so rounding decides its inverse")
    return tracked(cofactors).T / determinant


@operation("numpy.linalg.pinv scipy.linalg.pinv", RATIO, records=True)
def _pseudo_inverse(a: Any) -> Any:
    if (fixed := _fixed(a)) is not None:
        return np.linalg.pinv(fixed)
    a = tracked(a)
    if a.shape[0] == a.shape[1]:
        return _inverse(a)
    return _inverse(a.T @ a) @ a.T if a.shape[0] > a.shape[1] else a.T @ _inverse(a @ a.T)


def _solver(name: str) -> None:
    def rule(a: Any, b: Any, *args: Any, **kwargs: Any) -> Any:
        kwargs.pop("overwrite_a", None), kwargs.pop("overwrite_b", None)
        function = resolve(name)
        if (fixed := _fixed(a)) is not None:
            return linear.linear(lambda plane: function(fixed, plane.copy(), *args, **kwargs), form_of(b))
        if not name.endswith(".solve") or args or kwargs.get("transposed"):
            raise Untrackable("SI201", f"the matrix of {name} depends on the data")
        return _inverse(a) @ tracked(b)

    operation(name, RATIO, sums=True)(rule)


for _name in ("solve", "solve_triangular", "cho_solve", "lu_solve", "solveh_banded"):
    _solver(f"scipy.linalg.{_name}")
_solver("numpy.linalg.solve")
_solver("scipy.sparse.linalg.spsolve")


def _least_squares(name: str) -> None:
    def rule(a: Any, b: Any, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        fixed, b = _fixed(a), tracked(b)
        if fixed is None:
            if any(
                cutoff and cutoff > 1e-10 for cutoff in (*args[:1], kwargs.get("rcond"), kwargs.get("cond"))
            ):
                raise Untrackable(
                    "SI201", "a cutoff on singular values that depend on the data cannot be tracked"
                )
            a = tracked(a)
            solution, rank = _pseudo_inverse(a) @ b, min(a.shape)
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

_NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}
METRICS = {*_NORMS, "sqeuclidean", "minkowski"}


def _distances(differences: Any, metric: Any, p: float) -> Any:
    if metric == "sqeuclidean":
        return sum_of_squares(differences, -1)
    if metric not in METRICS:
        raise Untrackable("SI201", f"the metric {metric!r} cannot be tracked")
    return norm(differences, _NORMS.get(metric, p), -1)


@operation("scipy.spatial.distance.cdist", Effect.NORM, records=True)
def _cdist(XA: Any, XB: Any, metric: Any = "euclidean", *, p: float = 2) -> Any:
    return _distances(tracked(XA)[:, None, :] - tracked(XB)[None, :, :], metric, p)


@operation("scipy.spatial.distance.pdist", Effect.NORM, records=True)
def _pdist(X: Any, metric: Any = "euclidean", *, p: float = 2) -> Any:
    X = tracked(X)
    first, second = np.triu_indices(len(X), 1)
    return _distances(X[first] - X[second], metric, p)


@operation("scipy.spatial.distance.squareform", Effect.SAME)
def _squareform(X: Any, *, checks: bool = True) -> Any:
    squareform = resolve("scipy.spatial.distance.squareform")
    return gather(lambda positions: squareform(positions, checks=False), X)


def _between_points(metric: str) -> None:
    effect = {"sqeuclidean": Effect.SQUARE, "euclidean": Effect.NORM}.get(metric, Effect.SAME)
    rule = operation(f"scipy.spatial.distance.{metric}", effect, records=True, reduces=True)
    rule(lambda u, v: _distances(tracked(u) - tracked(v), metric, 2))


for _name in ("sqeuclidean", *_NORMS):
    _between_points(_name)
