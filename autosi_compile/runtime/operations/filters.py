"""SciPy's linear filters, which the real function applies to each coefficient plane."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..forms import arithmetic, linear
from ..forms.algebraic import Form, constant
from ..recorder import Untrackable
from ..table import Effect, resolve
from ..values.conversion import form_of, holds_data
from .define import operation


def _filtered(name: str, word: str, signal: Any, **options: Any) -> Form:
    """`word` is the real function's name for the signal. Padding with a number, `cval`, adds a constant."""
    if holds_data(options):
        raise Untrackable("SI201", f"only the signal of {name.rpartition('.')[2]} may depend on the data")
    function, form = partial(resolve(name), **options), form_of(signal)
    unpadded = partial(function, cval=0.0) if options.get("cval") else function
    result = linear.linear(lambda plane: unpadded(**{word: plane}), form)
    if unpadded is function:
        return result
    return arithmetic.add(result, constant(function(**{word: np.zeros(form.shape)})))


@operation("scipy.ndimage.gaussian_filter1d", Effect.SAME, sums=True, lenient=True)
def _gaussian(
    input: Any,
    sigma: Any,
    axis: int = -1,
    order: int = 0,
    *,
    mode: str = "reflect",
    cval: float = 0.0,
    truncate: float = 4.0,
    radius: Any = None,
) -> Form:
    options = {
        "axis": axis,
        "order": order,
        "mode": mode,
        "cval": cval,
        "truncate": truncate,
        "radius": radius,
    }
    return _filtered("scipy.ndimage.gaussian_filter1d", "input", input, sigma=sigma, **options)


@operation("scipy.ndimage.uniform_filter1d", Effect.SAME, sums=True, lenient=True)
def _uniform(
    input: Any, size: int, axis: int = -1, *, mode: str = "reflect", cval: float = 0.0, origin: int = 0
) -> Form:
    options = {"axis": axis, "mode": mode, "cval": cval, "origin": origin}
    return _filtered("scipy.ndimage.uniform_filter1d", "input", input, size=size, **options)


@operation("scipy.signal.savgol_filter", Effect.SAME, sums=True, lenient=True)
def _savgol(
    x: Any,
    window_length: int,
    polyorder: int,
    deriv: int = 0,
    delta: float = 1.0,
    axis: int = -1,
    mode: str = "interp",
    cval: float = 0.0,
) -> Form:
    options = {
        "polyorder": polyorder,
        "deriv": deriv,
        "delta": delta,
        "axis": axis,
        "mode": mode,
        "cval": cval,
    }
    return _filtered("scipy.signal.savgol_filter", "x", x, window_length=window_length, **options)


@operation("scipy.signal.lfilter", Effect.SAME, sums=True, lenient=True)
def _lfilter(b: Any, a: Any, x: Any, axis: int = -1) -> Form:
    if not holds_data((b, a)) and (np.iscomplexobj(b) or np.iscomplexobj(a)):
        raise Untrackable("SI201", "the data are combined with complex numbers")
    return _filtered("scipy.signal.lfilter", "x", x, b=b, a=a, axis=axis)
