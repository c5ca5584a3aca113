"""Applying `abs`, roots, logarithms and other monotone maps, with their domains recorded."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NoReturn

import numpy as np

from ..recorder import current, faults_raise, refuse
from . import arithmetic
from .algebraic import TIE, Algebraic, Form, constant
from .arithmetic import AnyForm, each, multiply, resolved
from .coefficients import all_finite
from .comparison import signs
from .lazy import ABS, EXP, EXPM1, LOG, SQRT, Cells, Deferred, Map, Mapped, choose, is_constant

UNDERFLOW = float(np.log(np.finfo(float).tiny))


def _later(step: Callable[[AnyForm], Form], a: Deferred, may_fault: bool) -> Form:
    """Put a step off until its result is used, unless NumPy's warning from it would raise now."""
    lazy = Deferred(lambda: step(a.force()), operands=(a,))
    return lazy.force() if may_fault and faults_raise() else lazy


def absolute(a: AnyForm) -> Form:
    if type(a) is Algebraic and current().shortcuts and not a.is_constant() and a.is_finite():
        return Mapped(ABS, a.copy())
    if is_constant(a):
        return constant(np.abs(a.c[..., 0]))
    if type(a) is Deferred:
        return _later(absolute, a, may_fault=False)
    if type(a) is Cells:
        return each(absolute, a)
    if type(a) is Mapped:
        if a.map.floor == 0 and a.unshifted:
            return Mapped(a.map, a.inner, np.abs(a.scale))
        if a.map not in (ABS, SQRT):
            return multiply(a, constant(signs(a)))
    lazy = apply(ABS, resolved(a))
    return lazy if current().shortcuts else resolved(lazy)


def apply(map: Map, a: AnyForm) -> Form:
    """map(a), for a map that is defined everywhere or whose domain is already settled."""
    a = a if map is ABS else arithmetic.stepped(a)
    if is_constant(a):
        return constant(map.forward(a.c[..., 0]))
    if map is EXP and type(a) is Mapped and a.map is LOG and type(a.scale) is float:
        # 10 ** np.log10(x) is x, however the constants were rounded.
        exponent = round(a.scale) if abs(a.scale - round(a.scale)) < TIE else a.scale
        return multiply(power(a.inner, exponent), constant(np.exp(a.shift)))
    if type(a) is Deferred:
        return _later(partial(apply, map), a, may_fault=bool(map.limits))
    if map.flattens:
        _note_flattening(map, a)
    if map.limits:
        below, above = (side * signs(a, constant(limit)) > 0 for side, limit in zip((-1, 1), map.limits))
        if np.any(beyond := below | above):
            map.forward(a.values())  # NumPy's own warning, which the user may have made an error
            within = apply(map, choose(beyond, constant(1.0), a))
            return choose(beyond, constant(np.where(below, map.floor, map.ceiling)), within)
    if (type(a) is Algebraic and a.is_finite()) or all_finite(values := a.values()):
        return Mapped(map, a.copy())
    finite = np.isfinite(values)
    return Mapped(
        map, choose(finite, a, constant(1.0)), 1.0 * finite, np.where(finite, 0, map.forward(values))
    )


def _note_flattening(map: Map, a: AnyForm) -> None:
    """That is left to the audit, which then looks further out, and blames this line if it fails."""
    recorder = current()
    recorder.assumed = True
    if map is EXP and np.geterr()["under"] == "raise" and np.any(signs(a, constant(UNDERFLOW)) < 0):
        raise FloatingPointError("underflow encountered in exp")
    if recorder.thorough:
        with recorder.aside(), np.errstate(all="ignore"):
            values = a.values()
            flat = np.any((map.forward(values) == map.forward((1 + 1e-5) * values)) & (values != 0))
        if flat:
            recorder.note_tie()


def on_positive(map: Map, a: AnyForm) -> Form:
    """map(a) for a map of the positive numbers. Elsewhere the result is NumPy's constant."""
    if type(a) is Deferred:
        return _later(partial(on_positive, map), a, may_fault=True)
    sign = signs(a)
    inside = sign > 0
    if inside.all():
        return apply(map, a)
    # NumPy's own warning, which the user may have made an error.
    (np.sqrt if map is not LOG else np.log)(sign)
    # The square root of a zero keeps its sign.
    zero = a.c[..., 0] if map is SQRT and type(a) is Algebraic else map.forward(np.float64(0))
    outside = np.where(sign == 0, zero, np.nan)
    return choose(inside, apply(map, choose(inside, a, constant(1.0))), constant(outside))


def sqrt(a: AnyForm) -> Form:
    return on_positive(SQRT, a)


def expm1(a: AnyForm) -> Form:
    """exp(a) - 1 combines with other exponentials, but near zero it loses the digits that NumPy keeps."""
    is_small = type(a) is Algebraic and np.any(np.abs(a.c).max(axis=-1)[a.varies()] < 1e-5)
    return apply(EXPM1, a) if is_small or is_constant(a) else arithmetic.add(apply(EXP, a), constant(-1.0))


def log(a: AnyForm) -> Form:
    if type(a) is Mapped and a.unshifted and np.all(a.scale > 0):
        if a.map is EXP:
            return arithmetic.add(a.inner, constant(np.log(a.scale)))
        if a.map is SQRT:
            return arithmetic.add(multiply(log(a.inner), constant(0.5)), constant(np.log(a.scale)))
    return on_positive(LOG, a)


def power(a: AnyForm, exponent: float) -> Form:
    if exponent == round(exponent):
        return arithmetic.power(a, round(exponent))
    if type(a) is Deferred:
        return _later(partial(power, exponent=exponent), a, may_fault=True)
    if np.any(bottom := np.isneginf(a.values())):
        if exponent == 0.5:
            refuse_root_of_minus_infinity()
        return choose(bottom, constant(np.inf**exponent), power(choose(bottom, constant(1.0), a), exponent))
    if 2 * exponent == round(2 * exponent):
        return arithmetic.power(sqrt(a), round(2 * exponent))
    if exponent < 0:
        return power(arithmetic.divide(constant(1.0), a), -exponent)
    return on_positive(_root_map(exponent), a)


def refuse_root_of_minus_infinity() -> NoReturn:
    refuse("SI201", "-inf ** 0.5 is NaN or inf, by how NumPy computes it; use np.sqrt")


@cache
def _root_map(exponent: float) -> Map:
    """Cached, so that equal exponents give the same map."""
    limits = (2 ** (-1075 / exponent), 2 ** (1024 / exponent)) if exponent > 2 else None
    return Map(
        "a fractional power",
        lambda x: np.power(x, exponent),
        lambda x: x ** (1 / exponent),
        0.0,
        limits=limits,
    )


def floor(a: AnyForm) -> np.ndarray:
    """The piecewise constant floor, as plain numbers."""
    values = a.values()
    below = np.floor(values)
    # A constant within rounding of a whole number is that number.
    next_step = np.where(below + 1 > below, signs(a, constant(below + 1)), -1)
    below = below + (next_step == 0)
    if (next_step > 0).any() or (signs(a, constant(below)) < 0).any():  # `values` can lose its digits
        current().pinch()
    return below
