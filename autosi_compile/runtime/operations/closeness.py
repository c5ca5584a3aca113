"""Comparisons within a tolerance, which record only what their answers need."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..forms import monotone
from ..forms.algebraic import Algebraic, Form, constant
from ..forms.arithmetic import add, multiply, resolved, subtract
from ..forms.comparison import ZERO, signs
from ..forms.lazy import ABS, Mapped, choose, forced, is_constant
from ..recorder import Untrackable, current
from ..table import Effect
from ..values.conversion import form_of
from ..values.lines import scalar_of
from .define import operation, plain


def _forms(a: Any, b: Any, rtol: Any, atol: Any) -> list[Form]:
    if any(type(tolerance) in (int, float) and not tolerance >= 0 for tolerance in (rtol, atol)):
        raise Untrackable("SI201", "a tolerance is negative or NaN")
    return [forced(form_of(part)) for part in (a, b, rtol, atol)]


def _is_magnitude(form: Form) -> bool:
    return type(form) is Mapped and form.map is ABS and form.unshifted and bool(np.all(form.scale >= 0))


def _within(a: Form, b: Form, rtol: Form, atol: Form) -> np.ndarray:
    """|a - b| <= atol + rtol |b|. Beside an unevaluated `abs` that is two comparisons, which leave it so."""
    if _is_magnitude(b) and is_constant(rtol):
        one = constant(1.0)
        lower, upper = (
            subtract(multiply(b, subtract(one, rtol)), atol),
            add(multiply(b, add(one, rtol)), atol),
        )
    else:
        allowed = add(multiply(monotone.absolute(b), rtol), atol)
        if not (_is_magnitude(a) and type(b) is Algebraic):
            return signs(monotone.absolute(subtract(a, b)), allowed) <= 0
        allowed = resolved(allowed)
        lower, upper = subtract(b, allowed), add(b, allowed)
    return (signs(a, lower) >= 0) & (signs(a, upper) <= 0)


@operation("isclose", Effect.PLAIN, records=True, total=True)
def isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> Any:
    left, right, *tolerances = _forms(a, b, rtol, atol)
    values = left.values(), right.values()
    finite = np.isfinite(values[0]) & np.isfinite(values[1])
    if finite.all():
        return plain(_within(left, right, *tolerances))
    within = _within(choose(finite, left, ZERO), choose(finite, right, ZERO), *tolerances)
    return plain(np.where(finite, within, np.isclose(*values, equal_nan=equal_nan)))


@operation("allclose", Effect.PLAIN, records=True, total=True)
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8, equal_nan: bool = False) -> bool:
    """One pair that is far apart settles it."""
    forms = _forms(a, b, rtol, atol)
    if current().shortcuts:
        left, right, relative, absolute = (form.values() for form in forms)
        with np.errstate(all="ignore"):
            margins = np.abs(left - right) - (absolute + relative * np.abs(right))
        if margins.size and 0 < margins.flat[best := margins.argmax()] < np.inf:
            left, right, relative, absolute = (_element(form, margins.shape, best) for form in forms)
            if abs(left - right) > abs(right) * relative + absolute:
                return False
    return bool(np.all(isclose(a, b, rtol, atol, equal_nan)))


def _element(form: Any, shape: tuple[int, ...], position: Any) -> Any:
    if form.shape:
        form = (form if form.shape == shape else form.flat(shape)).take(position)
    return form.c[0] if is_constant(form) else scalar_of(form)
