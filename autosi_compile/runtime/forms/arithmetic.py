"""Elementwise arithmetic between any two forms, keeping maps unevaluated where that is possible."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import copysign, isfinite
from typing import Any

import numpy as np

from ..recorder import Untrackable, current, faults_raise
from . import algebraic
from .algebraic import Algebraic, Form, constant, scaled
from .basis import MAX_DEGREE
from .coefficients import all_finite, some
from .lazy import (
    ABS,
    EXP,
    LOG,
    SQRT,
    Cells,
    Deferred,
    Mapped,
    cell_form,
    cells_of,
    choose,
    forced,
    is_constant,
    packed,
)

# These functions test types with `is`, for speed, which mypy cannot narrow on both branches.
AnyForm = Any


def each(operation: Callable[..., Form], *forms: Form) -> Form:
    """Apply an operation to one element at a time."""
    operands = np.broadcast_arrays(*(cells_of(form) for form in forms))
    results = np.empty(operands[0].size, dtype=object)
    results[:] = [operation(*map(cell_form, cells)) for cells in zip(*(cells.flat for cells in operands))]
    return packed(results.reshape(operands[0].shape))


def resolved(form: AnyForm) -> AnyForm:
    """The form as an Algebraic, or as Cells. This records the signs under an `abs`."""
    form = forced(form)
    if type(form) is not Mapped:
        return form
    if form.map is ABS:
        inner = resolved(form.inner)
        if type(inner) is Cells:
            return each(resolved, form)
        live = inner if type(form.scale) is float and form.scale else scaled(inner, form.scale != 0)
        inner = scaled(inner, form.scale * own_signs(live))
        if current().careful:  # abs(-0.0) is 0.0
            inner = choose(np.asarray(inner.c.any(axis=-1)), inner, constant(0.0 * form.scale))
        return inner if form.unshifted else algebraic.add(inner, constant(form.shift))
    if not np.any(form.scale):
        return constant(np.broadcast_to(form.shift, form.shape))
    if form.map.settle:
        return constant(form.scale * form.map.settle(form.inner) + form.shift)
    if form.map is not SQRT:
        raise Untrackable(
            "SI202",
            f"{form.map.name} of the data can be scaled, shifted and compared, but not combined like this",
        )
    if form.shape:
        return each(resolved, form)
    root = algebraic.square_root(resolved(form.inner))
    return algebraic.add(scaled(root, form.scale), constant(form.shift))


def stepped(form: AnyForm) -> AnyForm:
    """A coarsely rounded value as its plain steps. Arithmetic on a step is rounded, which decides comparisons."""
    if type(form) is Mapped and form.map.settle:
        with suppress(Untrackable):
            return resolved(form)
    return form


def own_signs(a: Algebraic) -> np.ndarray:
    """Record and return each element's sign. Infinities and NaN are constants."""
    if (is_finite := a.is_finite()) and a.basis.polynomial:
        return algebraic.polynomial_signs(a.c.copy(), a.basis)
    rows = a.c.reshape(-1, a.basis.size)
    if is_finite:
        return algebraic.signs(Algebraic(rows, a.basis)).reshape(a.shape)
    signs = np.sign(a.values()).reshape(-1)
    finite = np.isfinite(rows[:, 0])
    signs[finite] = algebraic.signs(Algebraic(rows[finite], a.basis))
    return signs.reshape(a.shape)


def _unpacked(operation: Callable[[Any, Any], Form], a: AnyForm, b: AnyForm) -> Form:
    """The last resort of a binary operation: defer it, take it cell by cell, or evaluate its maps."""
    if Deferred in (type(a), type(b)):
        if not a.shape and not b.shape:
            left, right = a.copy(), b.copy()
            result = Deferred(lambda: operation(forced(left), forced(right)), operands=(a, b))
            return result if result.depth < Deferred.MAX_DEPTH and not faults_raise() else result.force()
        return operation(forced(a), forced(b))
    if Cells in (type(a), type(b)):
        return each(operation, a, b)
    return operation(resolved(a), resolved(b))


def _numbers(form: AnyForm) -> Any:
    return form.c.item(0) if form.c.ndim == 1 else form.c[..., 0].copy()


def rescaled(a: AnyForm, scale: Any, shift: Any) -> Form | None:
    """scale * a + shift for a lazy a and plain floats or arrays, if that can stay lazy."""
    uniform = type(scale) is not np.ndarray and type(shift) is not np.ndarray
    if type(a) is Mapped and a.map.settle and (np.any(np.abs(scale) != 1) or np.any(shift)):
        if is_constant(a := stepped(a)):
            return constant(a.values() * scale + shift)
    if type(a) is Mapped and uniform and isfinite(scale + shift) and (scale or a.unshifted):
        return Mapped(a.map, a.inner, a.scale * scale, a.shift * scale + shift)
    if not (isfinite(scale) if uniform else np.isfinite(scale).all()):
        return None
    if type(a) is Mapped:
        if a.map is ABS and type(scale) is np.ndarray and some(scale < 0) and some(scale > 0):
            return None  # no comparison sees through that, and each use would evaluate it again
        shape = np.broadcast_shapes(a.shape, np.shape(scale), np.shape(shift))
        inner = a.inner if shape == a.shape else a.inner.take(np.broadcast_to(a.positions(), shape))
        shift = a.shift * scale + shift
        scale = a.scale * scale if np.isfinite(shift).all() else np.isfinite(shift) * a.scale * scale
        return Mapped(a.map, inner, scale, shift)
    if type(a) is not Deferred or a.versus is None or not uniform or not scale:
        return None
    if a.depth >= Deferred.MAX_DEPTH or not isfinite(shift):
        return None
    versus = a.versus

    def compute() -> Form:
        form = a.force()
        form = scaled(form, scale) if type(form) is Algebraic else multiply(form, constant(scale))
        return add(form, constant(shift)) if shift else form

    return Deferred(
        compute, lambda level: copysign(1.0, scale) * versus(float((level - shift) / scale)), (a,)
    )


def negative(a: AnyForm) -> Form:
    return Algebraic(-a.c, a.basis) if type(a) is Algebraic else multiply(a, constant(-1.0))


def add(a: AnyForm, b: AnyForm) -> Form:
    if type(a) is Algebraic and type(b) is Algebraic:
        return algebraic.add(a, b)
    if is_constant(a):
        a, b = b, a
    if is_constant(b) and (lazy := rescaled(a, 1.0, _numbers(b))):
        return lazy
    if type(a) is Mapped and type(b) is Mapped and a.map is b.map is LOG:
        return _add_logarithms(a, b)
    for curved, other in ((a, b), (b, a)):
        if (
            type(curved) is Mapped
            and curved.map is LOG
            and type(other) is Algebraic
            and not is_constant(other)
        ):
            if is_constant(other := algebraic.simplified(other)):
                return add(curved, other)
    return _unpacked(add, a, b)


def subtract(a: AnyForm, b: AnyForm) -> Form:
    if type(a) is Algebraic and type(b) is Algebraic:
        return algebraic.add(a, b, -1)
    return add(a, negative(b))


def _add_logarithms(a: Mapped, b: Mapped) -> Form:
    """c log r + c' log r' is one logarithm when c : c' is a ratio of small whole numbers."""
    if a.shape or b.shape:
        return each(add, a, b)
    if not a.scale or not b.scale:
        return add(a, resolved(b)) if a.scale else add(resolved(a), b)
    ratio = Fraction(b.scale / a.scale).limit_denominator(MAX_DEGREE)
    if abs(ratio.numerator) > MAX_DEGREE or abs(ratio * a.scale / b.scale - 1) > algebraic.TIE:
        raise Untrackable("SI202", "logarithms of the data are added with different weights")
    a, b = _near_one(a), _near_one(b)
    inner = multiply(power(a.inner, ratio.denominator), power(b.inner, ratio.numerator))
    total = Mapped(LOG, inner, a.scale / ratio.denominator, a.shift + b.shift)
    cancels = type(inner) is Algebraic and is_constant(algebraic.simplified(inner))
    return constant(total.values()) if cancels else total


def _near_one(logarithm: Mapped) -> Mapped:
    """The same value with an argument whose powers do not overflow, whatever the units of the data."""
    inner: Any = logarithm.inner
    size = float(np.abs(inner.c).max()) if type(inner) is Algebraic else 1.0
    if 1e-3 < size < 1e3 or not 0 < size < np.inf:
        return logarithm
    size = 2.0 ** round(np.log2(size))
    return Mapped(
        LOG, scaled(inner, 1 / size), logarithm.scale, logarithm.shift + logarithm.scale * np.log(size)
    )


def _with_sentinels(operation: Any, plain: np.ufunc, a: Algebraic, b: Algebraic, special: Any) -> Form:
    """Where `special`, the result is a constant (inf, NaN or 0) that depends only on the signs."""
    one = constant(1.0)
    regular = operation(choose(special, one, a), choose(special, one, b))
    stand_ins = []
    for operand in (a, b):
        part: Any = choose(special, operand, one)
        stand_ins.append(np.where(part.varies(), own_signs(part), part.c[..., 0]))
    return choose(special, constant(plain(*stand_ins)), regular)


def multiply(a: AnyForm, b: AnyForm) -> Form:
    if type(a) is Algebraic and type(b) is Algebraic:
        if not (a.is_finite() and b.is_finite()):
            special = ~(np.isfinite(a.values()) & np.isfinite(b.values()))
            return _with_sentinels(multiply, np.multiply, a, b, special)
        if a.basis.size == 1 or b.basis.size == 1:
            return scaled(a, b.c[..., 0]) if b.basis.size == 1 else scaled(b, a.c[..., 0])
        return algebraic.multiply(a, b)
    if is_constant(a):
        a, b = b, a
    if is_constant(b) and (lazy := rescaled(a, _numbers(b), 0.0)):
        return lazy
    return _under_one_map(multiply, np.multiply, a, b) or _unpacked(multiply, a, b)


def divide(a: AnyForm, b: AnyForm) -> Form:
    if type(a) is Algebraic and type(b) is Algebraic:
        zero = ~b.c.any(axis=-1)
        if np.count_nonzero(zero) and b.basis.size > 1:
            current().require_care()
        if np.count_nonzero(zero) or not (a.is_finite() and b.is_finite()):
            special = zero | ~(np.isfinite(a.values()) & np.isfinite(b.values()))
            return _with_sentinels(divide, np.divide, a, b, special)
        if b.is_constant():
            return Algebraic(a.c / b.c[..., :1], a.basis)
        if not b.shape:
            return algebraic.multiply(a, algebraic.reciprocal(b))
        return multiply(a, each(algebraic.reciprocal, b))
    if (steps := stepped(a)) is not a:
        return divide(steps, b)
    if is_constant(b) and (lazy := rescaled(a, np.divide(1.0, _numbers(b)), 0.0)):
        return lazy
    if is_constant(a) and type(b) is Mapped and b.map is EXP and b.unshifted and np.all(b.scale):
        return multiply(a, Mapped(EXP, negative(b.inner), 1 / b.scale))
    return _under_one_map(divide, np.divide, a, b) or _unpacked(divide, a, b)


def _under_one_map(operation: Any, plain: np.ufunc, a: AnyForm, b: AnyForm) -> Form | None:
    """A product or ratio of two roots is one root; likewise for `abs` and `exp`."""
    if not (type(a) is Mapped and type(b) is Mapped and a.unshifted and b.unshifted and np.all(b.scale)):
        return None
    if a.map is b.map is EXP:
        inner = (add if plain is np.multiply else subtract)(a.inner, b.inner)
    elif a.map not in (ABS, SQRT) or b.map not in (ABS, SQRT) or (a.map, b.map) == (SQRT, ABS):
        return None
    else:
        inner = operation(a.inner, b.inner if a.map is b.map else resolved(Mapped(SQRT, b.inner)))
    return Mapped(a.map, inner, plain(a.scale, b.scale)) if all_finite(inner.values()) else None


def power(a: AnyForm, exponent: int) -> Form:
    if exponent == 0:
        return constant(np.ones(a.shape))
    if exponent == 1:
        return a.copy()
    if type(a) is Deferred:
        return Deferred(lambda: power(a.force(), exponent), operands=(a,))
    if type(a) is Mapped and a.unshifted and a.map in (ABS, SQRT) and exponent % 2 == 0:
        inner = power(a.inner, exponent if a.map is ABS else exponent // 2)
        return multiply(inner, constant(np.power(a.scale, float(exponent))))
    if exponent < 0:
        return power(divide(constant(1.0), a), -exponent)
    half = a if exponent < 4 else power(a, exponent // 2)
    square = multiply(half, half)
    return multiply(square, a) if exponent % 2 else square
