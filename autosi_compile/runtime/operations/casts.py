"""Copies, and conversions between arrays, lists and kinds of number."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..recorder import Untrackable, current
from ..table import Effect
from ..values.arrays import Tracked, wrap
from ..values.conversion import form_of, holds_data
from ..values.protocols import Value, as_native, run
from ..values.scalars import Boxed
from .define import is_float, operation
from .shapes import tracked

SAME, PLAIN = Effect.SAME, Effect.PLAIN


def cast(a: Any, dtype: Any) -> Any:
    """Floating types keep the tracking. Whole numbers and truth values are decisions."""
    if is_float(dtype):
        if current().thorough and np.dtype(dtype).itemsize < 8:
            current().note_tie()  # a failed audit then blames the rounding here
        return a
    kind = np.dtype(dtype).kind
    if kind in "iub":
        return (a != 0) if kind == "b" else run("numpy.trunc", a).astype(dtype)
    if kind == "O":
        cells = np.empty(a.size, dtype=object)
        for position, element in enumerate(np.ravel(a)):
            cells[position] = as_native(element)
        return cells.reshape(a.shape)
    raise Untrackable("SI205" if kind in "SU" else "SI201", f"the data are cast to {np.dtype(dtype)}")


def _has_none(value: Any) -> bool:
    return value is None or (type(value) in (list, tuple) and any(map(_has_none, value)))


@operation("array", SAME)
def _array(object: Any, dtype: Any = None, *, copy: Any = True, order: Any = None, ndmin: int = 0) -> Any:
    if type(object) in (list, tuple) and (
        np.dtype(dtype).kind == "O" or (dtype is None and _has_none(object))
    ):
        cells = np.empty(len(object), dtype="O")
        for position, element in enumerate(object):
            cells[position] = element
        if not any(np.ndim(element) for element in object):
            return cells
    if type(object) is np.ndarray and dtype is None:
        return np.array(object, copy=copy)
    array = tracked(object)
    if copy and isinstance(object, Value):
        array = _copy(array, order or "K")
    if array.ndim < ndmin:
        array = np.reshape(array, (1,) * (ndmin - array.ndim) + array.shape)
    if not array.ndim and is_float(dtype) and (copy or type(array) is not Boxed):
        return Boxed(array.form)
    return cast(array, dtype)


@operation("asarray asanyarray asarray_chkfinite real", SAME, aliases=True)
def _asarray(a: Any, dtype: Any = None, order: Any = None) -> Any:
    if type(a) is np.ndarray and dtype is None:
        return a
    return _array(a, dtype, copy=False)


operation(".conj .conjugate", SAME, aliases=True, total=True)(lambda a: a)


def _in_order(order: Any) -> Callable[..., Any]:
    def rule(a: Any, dtype: Any = None) -> Any:
        array = tracked(a)
        laid_out = type(array) is not Tracked or array.positions().flags[order]
        return cast(array if laid_out else _copy(array, order), dtype)

    return rule


operation("ascontiguousarray", SAME, aliases=True)(_in_order("C"))
operation("asfortranarray", SAME, aliases=True)(_in_order("F"))


@operation("copy", SAME, total=True)
def _copy(a: Any, order: Any = "K") -> Any:
    return wrap(form_of(a).copy())  # the judge gives it the real one's order


operation(".copy", SAME, total=True)(lambda a, order="C": _copy(a, order))


@operation(".astype astype", SAME, aliases=True, records=True)
def _astype(a: Any, dtype: Any, *, copy: bool = True) -> Any:
    return cast(_copy(a) if copy else a, dtype)


def _scalar_type(name: str) -> None:
    effect = SAME if is_float(name) else PLAIN
    operation(name, effect, records=effect is PLAIN)(lambda x: cast(_copy(x), name))


for _name in ("float64", "float32", "int64", "int32", "bool_"):
    _scalar_type(_name)


@operation("fromiter", SAME, always=True)
def _fromiter(iter: Any, dtype: Any, count: int = -1) -> Any:
    items = list(iter) if count < 0 else [item for _, item in zip(range(count), iter)]
    if len(items) < count:
        raise ValueError("iterator too short")
    return run("numpy.array", items, dtype) if holds_data(items) else np.fromiter(items, dtype, count)


@operation(".item", SAME)
def _item(a: Any, *index: int) -> Any:
    return as_native(a if not index else np.ravel(a)[index[0]] if len(index) == 1 else a[index])


@operation(".tolist", SAME, total=True)
def _tolist(a: Any) -> Any:
    if type(a) is np.ndarray:
        return a.tolist()
    return [_tolist(part) for part in a] if a.ndim else a.as_native()
