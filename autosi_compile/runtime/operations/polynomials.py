"""Polynomials whose coefficients or argument hold data."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np

from ..calls import foreign
from ..calls.harmlessness import is_fixed
from ..forms.algebraic import constant
from ..recorder import Untrackable
from ..table import OPERATIONS, Effect
from ..values.arrays import wrap
from ..values.untracked import Untracked, untracked
from .define import operation
from .shapes import tracked


@operation("polyval", Effect.ANY)
def _polyval(p: Any, x: Any) -> Any:
    x = tracked(x)
    return reduce(lambda value, coefficient: value * x + coefficient, p, wrap(constant(np.zeros(x.shape))))


@operation("poly1d", Effect.SAME, imitates=False, lenient=True, records=True)
def _poly1d(c_or_r: Any) -> Any:
    """An untracked object, but for its values and its coefficients."""
    if is_fixed(c_or_r):
        return foreign.call(np.poly1d, (c_or_r,), {})
    c = OPERATIONS["numpy.atleast_1d"].call(c_or_r)
    if type(c) is Untracked:
        return Untracked(untracked(c.reason).reason, harmless=True)
    if c.ndim > 1:
        raise ValueError("Polynomial must be 1d only.")
    if not c.size or (c[:1] == 0).all():
        raise Untrackable(
            "SI201", "np.poly1d is tracked only with a vector of coefficients whose first is not zero"
        )
    message = "a poly1d of the data can be called and its coefficients read, but nothing else is tracked"
    polynomial = Untracked(Untrackable("SI201", message))
    vars(polynomial).update(
        dict.fromkeys(("c", "coef", "coeffs", "coefficients"), c),
        order=len(c) - 1,
        tracked_call=lambda val: OPERATIONS["numpy.polyval"].call(c, val),
    )
    return polynomial
