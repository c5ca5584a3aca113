"""From anything that a function may hold to a form."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from ..forms.algebraic import Algebraic, Form, constant
from ..forms.basis import AFFINE, QUADRATIC
from ..forms.lazy import SQRT, Mapped, join
from ..recorder import Untrackable
from .lines import Line, Parabola, Root
from .protocols import Value
from .scalars import NUMBERS
from .untracked import Untracked

SEQUENCES = list, tuple, deque


def form_of(value: Any) -> Form:
    """Any array-like as a form: tracked, plain, or nested lists of both."""
    if type(value) in NUMBERS:
        return constant(value)
    if isinstance(value, Value):
        return value.form
    if type(value) is Untracked:
        raise value.reason
    if type(value) is np.ndarray and value.dtype == object:
        return form_of(value.tolist())
    if isinstance(value, SEQUENCES) and holds_data(value):
        if form := quick_form(value):
            return form
        parts = [form_of(part) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError("setting an array element with a sequence: the shape is inhomogeneous")
        joined = join(parts)
        return joined.take(joined.positions().reshape(len(parts), *parts[0].shape))
    if isinstance(value, np.matrix | np.ma.MaskedArray) or np.iscomplexobj(value):
        kind = "complex numbers" if np.iscomplexobj(value) else f"a {type(value).__name__}"
        raise Untrackable("SI201", f"the data are combined with {kind}")
    return constant(value)


def quick_form(items: Any) -> Form | None:
    """A sequence of polynomials, or of their plain roots, without a form for each."""
    kinds = set(map(type, items))
    if kinds == {Line}:
        return Algebraic(np.array([(item.a, item.b) for item in items]), AFFINE)
    if Parabola in kinds and kinds <= {Line, Parabola}:
        return Algebraic(np.array([(item.a, item.b, item.c) for item in items]), QUADRATIC)
    if Root in kinds and all(
        item.scale == 1 if type(item) is Root else type(item) is Line and not item.b and 0 < item.a < 1e150
        for item in items
    ):
        squares: Any = quick_form([item.inner if type(item) is Root else item * item for item in items])
        return Mapped(SQRT, squares)
    return None


def holds_data(value: Any) -> bool:
    """Whether a value is tracked or untracked data, or a plain container with some inside."""
    kind = type(value)
    if kind in NUMBERS:
        return False
    if kind is np.ndarray:
        return value.dtype.hasobject and any(map(holds_data, value.flat))
    if isinstance(value, Value) or kind is Untracked:
        return True
    if isinstance(value, SEQUENCES):
        return any(map(holds_data, value))
    return isinstance(value, dict) and any(map(holds_data, value.values()))
