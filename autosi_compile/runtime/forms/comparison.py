"""The one primitive behind every decision: the sign of a difference, recorded as conditions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..recorder import current
from . import algebraic, arithmetic
from .algebraic import TIE, Algebraic, Form, constant
from .arithmetic import AnyForm, multiply, resolved, subtract
from .basis import AFFINE, QUADRATIC
from .coefficients import dot_last, every, some
from .lazy import (
    ABS,
    EXP,
    LOG,
    SQRT,
    Cells,
    Deferred,
    Map,
    Mapped,
    as_mapped,
    cell_form,
    cells_of,
    forced,
    is_constant,
)

ZERO = constant(0.0)


def signs(a: AnyForm, b: AnyForm = ZERO) -> np.ndarray:
    """sign(a - b), elementwise, which then holds on the run's whole interval.

    0 is a tie at every z, and NaN means that an operand is NaN.
    """
    if not current().shortcuts:
        a, b = _without_abs(a), _without_abs(b)
    if type(b) is Deferred and is_constant(a):
        return -signs(b, a)
    if type(a) is Deferred and a.versus and is_constant(b) and not b.shape and np.isfinite(b.c[0]):
        return np.asarray(a.versus(float(b.c[0])), dtype=float)
    a, b = forced(a), forced(b)
    if type(a) is Algebraic and type(b) is Algebraic:
        return _algebraic_signs(a, b)
    if type(a) is type(b) is Mapped and a.map is b.map and len(shape := a.shape) == 1 and shape == b.shape:
        return _mapped_signs(a, b)
    if type(a) is Mapped and type(a.scale) is type(a.shift) is float and not b.shape and is_constant(b):
        level = (float(b.c[0]) - a.shift) / a.scale if a.scale else np.nan
        if a.map.floor < level < a.map.ceiling:
            sides = _versus_inner_level(a.map, a.inner, level)
            return sides if a.scale > 0 else -sides
    if type(a) is type(b) is Mapped and {a.map, b.map} == {ABS, SQRT} and _has_square(a) and _has_square(b):
        return signs(arithmetic.power(a, 2), arithmetic.power(b, 2))
    if _is_magnitude_beside_curve(a, b):
        return _magnitude_versus(a, b)
    if _is_magnitude_beside_curve(b, a):
        return -_magnitude_versus(b, a)
    shape = a.shape if a.shape == b.shape else np.broadcast_shapes(a.shape, b.shape)
    a, b = a.flat(shape), b.flat(shape)
    if Cells in (type(a), type(b)):
        pairs = zip(cells_of(a), cells_of(b))
        return np.array([signs(cell_form(left), cell_form(right)) for left, right in pairs]).reshape(shape)
    maps = {form.map if type(form) is Mapped else None for form in (a, b) if not is_constant(form)}
    if len(maps) == 1 and (shared := maps.pop()):
        return _mapped_signs(as_mapped(a, shared), as_mapped(b, shared)).reshape(shape)
    return signs(resolved(a), resolved(b)).reshape(shape)


def _without_abs(form: Form) -> Form:
    return resolved(form) if type(form) is Mapped and form.map is ABS else form


def _has_square(a: Mapped) -> bool:
    """Whether it is positive, and squaring it gives a polynomial of modest degree."""
    plain = type(a.inner) is Algebraic and a.inner.basis in (AFFINE, QUADRATIC)
    return plain and a.unshifted and bool(np.all((a.scale > 1e-50) & (a.scale < 1e50)))


def _is_magnitude_beside_curve(a: AnyForm, b: AnyForm) -> bool:
    if (
        type(a) is not Mapped
        or a.map is not ABS
        or type(a.inner) is not Algebraic
        or type(b) is not Algebraic
    ):
        return False
    return bool(np.all((a.scale > 0) & np.isfinite(a.shift))) and b.is_finite() and not b.is_constant()


def _magnitude_versus(a: Any, b: Algebraic) -> np.ndarray:
    """|x| is the larger of x and -x, so comparing it needs no condition on the sign of x."""
    inner = algebraic.scaled(a.inner, a.scale)
    branches = [inner, Algebraic(-inner.c, inner.basis)]
    if not a.unshifted:  # taken from b instead, the shift would blur a tie with it
        shift = constant(a.shift)
        branches = [algebraic.add(branch, shift) for branch in branches]
    return np.maximum(*(_algebraic_signs(branch, b) for branch in branches))


def _algebraic_signs(a: Algebraic, b: Algebraic) -> np.ndarray:
    is_zero = b is ZERO or (b.c.shape == (1,) and not b.c.item(0))
    difference = a if is_zero else algebraic.add(a, b, -1, decisive=True)
    if (recorder := current()).precision:  # narrow floats may round two constants together, or apart
        c = difference.c
        if (~c[..., 1:].any(-1) & (np.abs(c[..., 0]) < 4 * recorder.precision * np.abs(a.c[..., 0]))).any():
            recorder.note_tie(decisive=True)
    if difference.is_finite():
        if difference.basis.polynomial and difference is not a:
            found = algebraic.polynomial_signs(difference.c, difference.basis)
        else:
            found = arithmetic.own_signs(difference)
        if not (is_zero or recorder.twins) and some(tied := found == 0) and some(tied & a.varies()):
            recorder.note_twins()
        return found
    return np.where(np.isinf(a.values()) & (a.values() == b.values()), 0.0, arithmetic.own_signs(difference))


def _times(form: AnyForm, factor: Any) -> Form:
    return form if type(factor) is float and factor == 1 else multiply(form, constant(factor))


def _mapped_signs(a: Mapped, b: Mapped) -> np.ndarray:
    """Compare flat arrays under one map, setting apart the elements that are constants."""
    if type(a.scale) is type(b.scale) is float and a.scale and b.scale:
        return _both_mapped(a, b)
    left, right = np.not_equal(a.scale, 0), np.not_equal(b.scale, 0)
    if left.all() and right.all():
        return _both_mapped(a, b)
    if not right.any() and left.all():
        return np.sign(a.scale) * _versus_level(a, (b.shift - a.shift) / a.scale)
    if not left.any() and right.all():
        return -_mapped_signs(b, a)
    if not left.any() and not right.any():
        return _algebraic_signs(resolved(a), resolved(b))
    result = np.empty(a.shape)
    cases = np.broadcast_to(2 * left + right, a.shape)
    for case in np.unique(cases):
        rows = np.flatnonzero(cases == case)
        result[rows] = signs(a.take(rows), b.take(rows))
    return result


def _versus_level(a: Mapped, level: Any) -> np.ndarray:
    """sign(map(inner) - level)."""
    level = np.broadcast_to(level, a.shape)
    result = np.where(level >= a.map.ceiling, -1.0, np.where(np.isnan(level), np.nan, 1.0))
    inside = (level > a.map.floor) & (level < a.map.ceiling)
    if len(rows := np.flatnonzero(inside)):
        result[rows] = _versus_inner_level(a.map, a.inner.take(rows), level[rows])
    if a.map in (ABS, SQRT) and not level.all():
        result[(level == 0) & equal(a.inner, ZERO)] = 0.0
    if a.map.limits and len(rows := np.flatnonzero(level == a.map.floor)):  # a product may have underflowed
        result[rows] = signs(a.inner.take(rows), constant(a.map.limits[0])) > 0
    return result


def _versus_inner_level(map: Map, inner: AnyForm, level: Any) -> Any:
    """The same, for a level that the map reaches."""
    if map.settle:
        low, high = (signs(inner, constant(end)) for end in map.inverse(level))
        if not (on_edge := low * high == 0).any():
            return (low + high) / 2
        step = map.forward(inner.values())  # a constant on a half step goes where NumPy rounds it
        sides = np.sign(step - level) * ~np.isclose(step, level, rtol=algebraic.TIE, atol=0)
        return np.where(on_edge, sides, (low + high) / 2)
    if map is not ABS:
        return signs(inner, constant(map.inverse(level)))
    if type(inner) is not Algebraic:
        return signs(inner, constant(level)) * signs(inner, constant(-level))
    if type(level) is float and inner.basis.polynomial and not (recorder := current()).precision:
        gaps = np.abs(dot_last(inner.c, inner.basis.at(recorder.z))) - level
        if every(np.abs(gaps) > 4 * TIE * level * (1 + abs(recorder.z)) ** (inner.basis.size - 1)):  # no tie
            rows = np.concatenate((inner.c, -inner.c), axis=None).reshape(-1, inner.basis.size)
            rows[:, 0] -= level
            recorder.record(rows)
            return np.sign(gaps)
    above, below = _algebraic_signs(Algebraic(np.array([inner.c, -inner.c]), inner.basis), constant(level))
    return -above * below


def _all(condition: Any) -> bool:
    return condition if type(condition) is bool else bool(condition.all())


def _both_mapped(a: Mapped, b: Mapped) -> np.ndarray:
    if a.map.settle:
        return signs(resolved(a), resolved(b))
    direction = np.sign(a.scale)
    same_scale = _all(abs(a.scale - b.scale) <= TIE * abs(a.scale))
    same_shift = _all(a.shift == b.shift)
    if same_shift and _all((a.scale > 0) == (b.scale > 0)):
        if a.map is ABS:
            left, right = _times(a.inner, abs(a.scale)), _times(b.inner, abs(b.scale))
            if type(right) is Algebraic:
                below, above = signs(left, Algebraic(np.array([right.c, -right.c]), right.basis))
                return direction * below * above
            return direction * signs(left, right) * signs(left, arithmetic.negative(right))
        if same_scale:
            return direction * signs(a.inner, b.inner)
        if a.map is SQRT:
            return direction * signs(_times(a.inner, a.scale**2), _times(b.inner, b.scale**2))
        if a.map is EXP:
            return direction * signs(arithmetic.add(a.inner, constant(np.log(a.scale / b.scale))), b.inner)
    if a.map is LOG and same_scale:
        return direction * signs(_times(a.inner, np.exp((a.shift - b.shift) / a.scale)), b.inner)
    return signs(subtract(a, b))


def _record_blur(difference: Algebraic, rounding: np.ndarray) -> None:
    """Narrow floats far from zero are equal on a whole stretch. It becomes a piece, for the audit to visit."""
    slopes = np.abs(difference.c[..., 1])
    if (wide := (slopes > 0) & (rounding > 1e-4 * slopes)).any():
        rows, reach = (
            Algebraic(difference.c[wide], difference.basis),
            np.broadcast_to(rounding, wide.shape)[wide],
        )
        steps = 2.0 ** np.floor(np.log2(reach))  # the same for nearby runs
        if (signs(rows, constant(steps)) != signs(rows, constant(-steps))).any():
            current().note_tie(decisive=True)


def equal(a: AnyForm, b: AnyForm) -> Any:
    """Whether two functions of z are identical. Others agree at single points, which have no mass."""
    a, b = forced(a), forced(b)
    if type(a) is Mapped and a.map in (ABS, SQRT) and a.unshifted and b is ZERO:
        return equal(a.inner, ZERO) | np.equal(a.scale, 0)
    if type(a) is not Algebraic or type(b) is not Algebraic:
        return signs(a, b) == 0
    difference = a if b is ZERO else algebraic.add(a, b, -1, decisive=True)
    if not difference.is_finite():
        return signs(a, b) == 0
    if not difference.basis.polynomial:
        difference = algebraic.cleared(difference)[0]
        if not difference.basis.polynomial and difference.radicands():
            return signs(a, b) == 0
    recorder = current()
    if difference.c[..., 2:].any():  # near a multiple root, rounding makes the two equal on a whole stretch
        return signs(a, b) == 0
    if recorder.precision and difference.basis.size > 1:
        _record_blur(difference, recorder.precision * np.abs(a.values()))
    differs = difference.c.any(axis=-1)
    if not recorder.degree and not (a.is_constant() and b.is_constant()):
        recorder.degree = 1
    if recorder.z == 0 and (differs & (difference.c[..., 0] == 0)).any():
        recorder.pinch()  # equal at the observed data alone: the plain function goes the other way
    return ~differs
