"""Linear and bilinear NumPy functions, applied to forms one coefficient plane at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from ..recorder import Untrackable
from . import arithmetic
from .algebraic import MAX_ROOTS, Algebraic, Form, constant, factor_terms, from_terms, term, too_many_roots
from .arithmetic import AnyForm, resolved
from .basis import CONSTANT
from .coefficients import sum_along
from .lazy import (
    LOG,
    SQRT,
    Cells,
    Deferred,
    Mapped,
    Opaque,
    cell_form,
    cells_of,
    forced,
    is_constant,
    packed,
    unpostponed,
)


def linear(function: Callable[[np.ndarray], Any], a: AnyForm) -> Form:
    """Apply a function that is linear (no constant term) in its one array."""
    a = _summable(a)
    if type(a) is Cells and np.ndim(function(np.zeros(a.shape))):
        a = _summable(unpostponed(a))
    if type(a) is Cells:
        return _by_weights(function, a)
    planes = [function(a.c[..., column]) for column in range(a.basis.size)]
    c = np.empty((*np.shape(planes[0]), len(planes)))
    for column, plane in enumerate(planes):
        c[..., column] = plane
    return Algebraic(c, a.basis)


def _summable(a: AnyForm) -> AnyForm:
    if type(a) is Mapped and a.shape and a.map in (LOG, SQRT):
        return Cells(cells_of(a))
    return resolved(a)


def _by_weights(function: Callable[[np.ndarray], Any], a: Cells) -> Form:
    """Read the function's matrix off the unit vectors, and add up only the cells that it uses."""
    results = np.zeros(np.shape(function(np.zeros(a.shape))), dtype=object)
    summands: list[list[Form]] = [[] for _ in range(results.size)]
    unit, sentinels = np.zeros(a.shape), np.zeros(a.shape)
    for position, cell in enumerate(a.cells.flat):
        unit.flat[position] = 1.0
        weights = np.array(function(unit)).reshape(-1)
        unit.flat[position] = 0.0
        if type(cell) is Deferred and not weights.all():
            cell = cell.force()  # it may be NaN
        sentinels.flat[position] = _sentinel(cell_form(cell))
        for target in np.flatnonzero(weights):
            summands[target].append(arithmetic.multiply(cell_form(cell), constant(weights[target])))
    if sentinels.any():  # a weight of zero does not cancel NaN
        for target in np.flatnonzero(np.isnan(function(sentinels))):
            summands[target].append(
                next((cell for cell in a.cells.flat if type(cell) is Opaque), constant(np.nan))
            )
    results.flat[:] = [total(parts) for parts in summands]
    return packed(results)


def _sentinel(cell: AnyForm) -> float:
    """The NaN or infinity that a scalar is, or else zero."""
    if type(cell) is Opaque:
        return np.nan  # as it may be
    level = cell.c[0] if type(cell) is Algebraic else cell.shift if type(cell) is Mapped else 0.0
    return 0.0 if np.isfinite(level) else float(level)


def total(parts: list[Form]) -> Form:
    """The sum of scalar forms. Stops early at a sum of roots that could never be compared."""

    def add(subtotal: Form, part: Form) -> Form:
        subtotal = arithmetic.add(subtotal, part)
        if type(subtotal) is Algebraic and len(subtotal.radicands()) > MAX_ROOTS:
            raise too_many_roots()
        return subtotal

    return reduce(add, parts) if parts else constant(0.0)


def bilinear(function: Callable[[np.ndarray, np.ndarray], Any], a: AnyForm, b: AnyForm) -> Form:
    """Apply a function that is linear in each of two arrays."""
    a, b = _summable(forced(a)), _summable(forced(b))
    if any(
        type(one) is Algebraic and np.isinf(one.c).any() and not is_constant(other)
        for one, other in ((a, b), (b, a))
    ):
        raise Untrackable("SI201", "a sum of products holds an infinite multiple of the data")
    if type(a) is Algebraic and a.basis is CONSTANT:
        return linear(lambda plane: function(a.c[..., 0], plane), b)
    if type(b) is Algebraic and b.basis is CONSTANT:
        return linear(lambda plane: function(plane, b.c[..., 0]), a)
    if type(b) is Cells:
        return _by_cells(function, a, b)
    if type(a) is Cells:
        return _by_cells(lambda right, left: function(left, right), b, a)

    left, right = factor_terms(a), factor_terms(b)
    if not left or not right:
        return constant(function(a.c[..., 0], b.c[..., 0]))
    terms = []
    for first, p in left:
        for second, q in right:
            planes: list[Any] = [0.0] * (p.shape[-1] + q.shape[-1] - 1)
            for i in range(p.shape[-1]):
                for j in range(q.shape[-1]):
                    planes[i + j] = planes[i + j] + function(p[..., i], q[..., j])
            product = np.stack(planes, axis=-1) if np.ndim(planes[0]) else np.array(planes)
            terms.append(term(product, first, second))
    return from_terms(terms, terms[0][1].shape[:-1])


def _by_cells(function: Callable[[np.ndarray, np.ndarray], Any], a: Form, b: Cells) -> Form:
    if any(_sentinel(forced(cell_form(cell))) for cell in b.cells.flat):
        raise Untrackable("SI201", "a sum of products holds roots of the data beside NaN or an infinity")
    result: Form = constant(function(np.zeros(a.shape), np.zeros(b.shape)))
    for position, cell in enumerate(b.cells.flat):
        unit = 1.0 * (b.positions() == position)
        part = linear(lambda plane, unit=unit: function(plane, unit), a)  # type: ignore[misc]
        result = arithmetic.add(result, arithmetic.multiply(part, cell_form(cell)))
    return result


def summed(a: AnyForm, axis: Any, keepdims: bool = False) -> Form:
    a = _summable(a)
    if type(a) is Algebraic and not keepdims:
        c, rank = a.c, a.c.ndim - 1
        if axis is None:
            c, axis, rank = c.reshape(-1, a.basis.size), 0, 1
        if type(axis) is int and -rank <= axis < rank:
            return Algebraic(sum_along(c, axis % rank), a.basis)
    return linear(lambda plane: plane.sum(axis=axis, keepdims=keepdims), a)
