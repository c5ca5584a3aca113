"""Products and distances."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...kinds import is_sparse
from ..forms import linear
from ..forms.algebraic import Form
from ..recorder import Untrackable
from ..table import Effect, resolve
from ..values.conversion import form_of, holds_data
from .define import operation
from .reductions import norm, sum_of_squares
from .shapes import gather, move, tracked

PRODUCT = Effect.PRODUCT


def _are_weights(a: Any) -> bool:
    """Plain numbers, none of them infinite: such a product hangs on the other factor's sign."""
    if is_sparse(a):
        return not np.isinf(a.data if a.format in ("csr", "csc") else a.tocoo().data).any()
    return type(a) is np.ndarray and a.dtype.kind in "fiub" and not np.isinf(a).any()


def product(function: Callable[[Any, Any], Any], a: Any, b: Any) -> Form:
    """A bilinear function. A plain operand is used as it is, so that it may be large or sparse."""
    if _are_weights(a):
        return linear.linear(lambda plane: function(a, plane), form_of(b))
    if _are_weights(b):
        return linear.linear(lambda plane: function(plane, b), form_of(a))
    return linear.bilinear(
        function, *(form_of(part.toarray() if is_sparse(part) else part) for part in (a, b))
    )


@operation("matmul numpy.linalg.matmul", PRODUCT, sums=True, total=True)
def _matmul(a: Any, b: Any) -> Any:
    return product(lambda left, right: left @ right, a, b)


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
    base = np.linalg.inv(tracked(a)) if n < 0 else tracked(a)
    return _multi_dot([np.eye(len(base)), *[base] * abs(n)])


@operation("einsum", PRODUCT, sums=True)
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if type(subscripts) is not str:
        raise Untrackable("SI201", "np.einsum is tracked only with its subscripts as a string")
    if len(operands) == 1:
        probe = np.zeros(tracked(operands[0]).shape)
        if np.may_share_memory(probe, np.einsum(subscripts, probe)):  # nothing is summed: a view
            return move(operands[0], lambda positions: np.einsum(subscripts, positions))
    moving = [
        index for index, operand in enumerate(operands) if holds_data(operand) or np.isinf(operand).any()
    ]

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


_NORMS = {"euclidean": 2, "cityblock": 1, "chebyshev": np.inf}
METRICS = {*_NORMS, "sqeuclidean", "minkowski"}


def _distances(differences: Any, metric: Any, p: float) -> Any:
    if metric == "sqeuclidean":
        return sum_of_squares(differences, -1)
    if metric not in METRICS:
        raise Untrackable("SI201", f"the metric {metric!r} cannot be tracked")
    return norm(differences, _NORMS.get(metric, p), -1)


@operation("scipy.spatial.distance.cdist", Effect.NORM, records=True, total=True)
def _cdist(XA: Any, XB: Any, metric: Any = "euclidean", *, p: float = 2) -> Any:
    return _distances(tracked(XA)[:, None, :] - tracked(XB)[None, :, :], metric, p)


@operation("scipy.spatial.distance.pdist", Effect.NORM, records=True, total=True)
def _pdist(X: Any, metric: Any = "euclidean", *, p: float = 2) -> Any:
    X = tracked(X)
    first, second = np.triu_indices(len(X), 1)
    return _distances(X[first] - X[second], metric, p)


@operation("scipy.spatial.distance.squareform", Effect.SAME)
def _squareform(X: Any, *, checks: bool = True) -> Any:
    squareform = resolve("scipy.spatial.distance.squareform")
    X = tracked(X)
    if checks and X.ndim == 2 and (np.any(X != X.T) or np.any(np.diag(X) != 0)):
        raise ValueError("Distance matrix must be symmetric, with zeros on its diagonal")
    return gather(lambda positions: squareform(positions, checks=False), X)


def _between_points(metric: str) -> None:
    effect = {"sqeuclidean": Effect.SQUARE, "euclidean": Effect.NORM}.get(metric, Effect.SAME)
    rule = operation(f"scipy.spatial.distance.{metric}", effect, records=True, reduces=True)
    rule(lambda u, v: _distances(tracked(u) - tracked(v), metric, 2))


for _name in ("sqeuclidean", *_NORMS):
    _between_points(_name)
