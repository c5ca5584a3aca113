"""What makes two calls alike to the judge: all about their arguments but the numbers."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ..forms.coefficients import all_finite
from ..recorder import Recorder, Untrackable
from ..values.arrays import Tracked
from ..values.conversion import SEQUENCES
from ..values.labelled import Labelled
from ..values.protocols import Value
from ..values.typed import TypedArray

_OPTIONS = frozenset({int, bool, str, type(None), type, np.ufunc, np.int64, range})
_WHOLE = np.integer, np.bool_
_FLOATS = frozenset({float, np.float64, np.float32})


def key_of(recorder: Recorder, name: str, args: Any, kwargs: dict[str, Any]) -> tuple[Any, ...]:
    site: Any = recorder.site()
    key = (name, site and (id(site[0]), site[1]), *map(_outline, args))
    if not kwargs:
        return key
    floats = (value for value in kwargs.values() if type(value) in _FLOATS)
    return key + (*kwargs, *map(_outline, kwargs.values()), *floats)


def _outline(value: Any) -> Any:
    kind = type(value)
    if kind is Tracked:
        shape = value.shape
        return (
            shape if len(shape) == 1 else (shape, (value.positions() if value.c is None else value.c).strides)
        )
    if kind is np.ndarray:
        return (value.shape, value.dtype, value.strides) if value.ndim else (kind, _outline(value[()]))
    if kind in _OPTIONS or isinstance(value, np.dtype) or issubclass(kind, _WHOLE):
        return kind, value
    if kind in _FLOATS:  # a whole one may be a count, and a negative or NaN tolerance means something else
        return kind, value >= 0, float(value).is_integer() and str(value)
    if kind is tuple:
        return kind, *map(_outline, value)
    if kind is list:
        return kind, *[type(item) if type(item) in (int, float) else _outline(item) for item in value]
    if kind is TypedArray:
        return value.dtype, _outline(value.bare)
    if isinstance(value, Value) and kind is not Labelled:
        return kind, value.native, value.shape, value.dtype  # type: ignore[attr-defined]
    return kind


def is_finite(value: Any) -> bool:
    """Whether a nest of arguments holds no NaN or infinity at the run's point."""
    if isinstance(value, Value):
        with suppress(Untrackable):  # a lazy value records its conditions here, as NaN may hang on them
            return all_finite(value.form.values())
        return False
    if isinstance(value, SEQUENCES):
        return all(map(is_finite, value))
    if isinstance(value, float | np.floating) or (type(value) is np.ndarray and value.dtype.kind == "f"):
        return all_finite(np.asarray(value))
    return True
