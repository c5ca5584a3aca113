"""From anything that a function may hold to a form."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from ..forms.algebraic import Algebraic, Form, constant
from ..forms.basis import AFFINE
from ..forms.lazy import join
from ..recorder import Untrackable
from .lines import Line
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
        if set(map(type, value)) == {Line}:
            return Algebraic(np.array([(part.a, part.b) for part in value]), AFFINE)
        parts = [form_of(part) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError("setting an array element with a sequence: the shape is inhomogeneous")
        joined = join(parts)
        return joined.take(joined.positions().reshape(len(parts), *parts[0].shape))
    if isinstance(value, np.matrix | np.ma.MaskedArray) or np.iscomplexobj(value):
        kind = "complex numbers" if np.iscomplexobj(value) else f"a {type(value).__name__}"
        raise Untrackable("SI201", f"the data are combined with {kind}")
    return constant(value)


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
