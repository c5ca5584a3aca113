"""Functions that move, copy, join or allocate elements. NumPy itself does the moving, on positions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..algebraic import Form, constant
from ..arrays import Tracked, form_of, holds_data, wrap
from ..forms import choose, join
from ..labelled import Labelled
from ..recorder import Untrackable
from ..scalars import Boxed
from ..table import Effect, resolve
from ..value import Value, as_native, run
from .define import is_float, operation

SAME, PLAIN = Effect.SAME, Effect.PLAIN


def tracked(a: Any) -> Any:
    """Any array-like as a tracked array or scalar."""
    if type(a) is Labelled:
        return a.values
    return a if isinstance(a, Value) else wrap(form_of(a))


def move(a: Any, step: Callable[[Any], Any]) -> Any:
    a = tracked(a)
    return a.rearranged(step) if type(a) is Tracked else a.form.take(step(np.zeros((), dtype=np.intp)))


def _callable(name: str) -> Callable[..., Any]:
    return resolve(f"numpy.ndarray{name}" if name.startswith(".") else f"numpy.{name}")


def _mover(name: str) -> None:
    function = _callable(name)

    def rule(a: Any, *args: Any, **kwargs: Any) -> Any:
        return move(a, lambda positions: function(positions, *args, **kwargs))

    operation(name, SAME, aliases=True)(rule)


for _name in """
    reshape ravel transpose swapaxes moveaxis rollaxis squeeze expand_dims broadcast_to flip fliplr flipud
    rot90 roll take take_along_axis repeat tile delete diagonal resize split array_split hsplit vsplit dsplit
    matrix_transpose
    .reshape .ravel .flatten .transpose .swapaxes .squeeze .take .repeat .diagonal .compress
""".split():
    _mover(_name)


@operation("numpy.lib.stride_tricks.sliding_window_view", SAME, aliases=True)
def _windows(x: Any, window_shape: Any, axis: Any = None) -> Any:
    return move(x, lambda positions: np.lib.stride_tricks.sliding_window_view(positions, window_shape, axis))


def _at_least(name: str) -> None:
    def rule(*arrays: Any) -> Any:
        results = tuple(move(a, _callable(name)) if holds_data(a) else _callable(name)(a) for a in arrays)
        return results[0] if len(results) == 1 else results

    operation(name, SAME, aliases=True)(rule)


for _name in ("atleast_1d", "atleast_2d", "atleast_3d"):
    _at_least(_name)


@operation("compress", SAME)
def _compress(condition: Any, a: Any, axis: int | None = None) -> Any:
    return move(a, lambda positions: np.compress(condition, positions, axis))


@operation("extract", SAME)
def _extract(condition: Any, arr: Any) -> Any:
    return move(arr, lambda positions: np.extract(condition, positions))


def gather(function: Callable[..., Any], *arrays: Any) -> Form:
    """Apply a function that moves the elements of several arrays about, and fills in zeros."""
    forms = [constant([0.0]), *map(form_of, arrays)]
    starts = np.cumsum([form.size for form in forms]).tolist()
    return join(forms).take(function(*(form.positions() + start for form, start in zip(forms[1:], starts))))


def _joiner(name: str) -> None:
    def rule(arrays: Any, *args: Any, **kwargs: Any) -> Form:
        return gather(lambda *parts: _callable(name)(parts, *args, **kwargs), *arrays)

    operation(name, SAME)(rule)


def _filler(name: str) -> None:
    operation(name, SAME)(lambda a, k=0: gather(lambda positions: _callable(name)(positions, k), a))


for _name in "concatenate stack vstack hstack dstack column_stack".split():
    _joiner(_name)
for _name in ("diagflat", "tril", "triu"):
    _filler(_name)


@operation("diag", SAME, aliases=True)
def _diag(v: Any, k: int = 0) -> Any:
    step = partial(np.diag, k=k)
    return move(v, step) if len(_shape(v)) == 2 else gather(step, v)


def indexed_join(joiner: Any, key: Any) -> Any:
    """np.r_[...] and np.c_[...]."""
    parts = key if type(key) is tuple else (key,)
    if not holds_data(parts):
        return joiner[key]
    options = parts[:1] if type(parts[0]) is str else ()
    arrays = [np.r_[part] if type(part) is slice else part for part in parts[len(options) :]]
    return wrap(gather(lambda *positions: joiner[(*options, *positions)], *arrays))


@operation("block", SAME)
def _block(arrays: Any) -> Form:
    leaves: list[Any] = []

    def skeleton(nest: Any) -> Any:
        if type(nest) is list:
            return [skeleton(part) for part in nest]
        leaves.append(nest)
        return len(leaves) - 1

    def filled(nest: Any, parts: Any) -> Any:
        return [filled(part, parts) for part in nest] if type(nest) is list else parts[nest]

    layout = skeleton(arrays)
    return gather(lambda *parts: np.block(filled(layout, parts)), *leaves)


@operation("append", SAME)
def _append(arr: Any, values: Any, axis: int | None = None) -> Form:
    return gather(lambda old, new: np.append(old, new, axis), arr, values)


@operation("insert", SAME)
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Form:
    return gather(lambda old, new: np.insert(old, obj, new, axis), arr, values)


@operation("pad", SAME)
def _pad(array: Any, pad_width: Any, mode: str = "constant", *, constant_values: Any = 0) -> Form:
    if mode == "constant":
        return gather(
            lambda inner, fill: np.pad(inner, pad_width, constant_values=fill), array, constant_values
        )
    if mode not in ("edge", "reflect", "symmetric", "wrap"):
        raise Untrackable("SI201", f"padding with mode={mode!r} cannot be tracked")
    return gather(lambda inner: np.pad(inner, pad_width, mode), array)  # type: ignore[call-overload]


@operation("broadcast_arrays", SAME, aliases=True)
def _broadcast_arrays(*arrays: Any) -> Any:
    shape = np.broadcast_shapes(*map(_shape, arrays))
    return tuple(np.broadcast_to(tracked(array), shape) for array in arrays)


@operation("meshgrid", SAME)
def _meshgrid(*axes: Any, indexing: Any = "xy") -> Any:
    grids = np.meshgrid(*(form_of(axis).positions() for axis in axes), indexing=indexing)
    return tuple(wrap(form_of(axis).take(grid)) for axis, grid in zip(axes, grids))


# Copies and casts


def cast(a: Any, dtype: Any) -> Any:
    """Floating types keep the tracking. Whole numbers and truth values are decisions."""
    if is_float(dtype):
        return a
    kind = np.dtype(dtype).kind
    if kind in "iub":
        return (a != 0) if kind == "b" else run("numpy.trunc", a).astype(dtype)
    if kind == "O":
        cells = np.empty(a.size, dtype=object)
        for position, element in enumerate(np.ravel(a)):
            cells[position] = element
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
    copied = wrap(form_of(a).copy())
    if order != "K" and copied.ndim > 1:
        copied.where = np.asarray(np.arange(copied.size).reshape(copied.shape), order=order)
    return copied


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
    return _array(items, dtype) if holds_data(items) else np.fromiter(items, dtype, count)


@operation(".item", SAME)
def _item(a: Any, *index: int) -> Any:
    return as_native(a if not index else np.ravel(a)[index[0]] if len(index) == 1 else a[index])


@operation(".tolist", SAME, total=True)
def _tolist(a: Any) -> Any:
    if not isinstance(a, Value):
        return a.tolist()
    return [_tolist(part) for part in a] if a.ndim else a.as_native()


# Allocation. These results are likely to receive data, so they are tracked from the start.


def _like(name: str, fill: float) -> None:
    def rule(a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
        return _full_like(a, fill, dtype, shape=shape)

    operation(name, SAME, total=True)(rule)


@operation("full_like", SAME, total=True)
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    dtype = dtype or (float if holds_data(a) else np.asarray(a).dtype)
    return _full(_shape(a) if shape is None else shape, fill_value, dtype)


@operation("full", SAME)
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if not holds_data(fill_value) and not is_float(dtype):
        return np.full(shape, fill_value, dtype)
    return cast(wrap(choose(np.ones(shape, dtype=bool), form_of(fill_value), constant(0.0))), dtype)


_like("zeros_like empty_like", 0.0)
_like("ones_like", 1.0)


@operation("linspace", SAME)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    weights = np.linspace(0, 1, num, endpoint)
    return start + np.multiply.outer(weights, tracked(stop) - start)


@operation("geomspace", SAME, records=True)
def _geomspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    ratio = float(np.ravel(form_of(stop / start).values())[0])
    if not np.all(stop == start * ratio):
        raise Untrackable("SI201", "the ratio of geomspace's ends depends on the data")
    return start * np.geomspace(1, ratio, num, endpoint)


@operation("logspace", SAME, records=True)
def _logspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, base: float = 10.0) -> Any:
    return _geomspace(base**start, base**stop, num, endpoint)


# Writes


@operation(".fill", SAME, writes=True)
def _fill(a: Any, value: Any) -> None:
    a[...] = value


@operation("copyto", SAME, writes=True)
def _copyto(dst: Any, src: Any, *, where: Any = True) -> None:
    dst[...] = src if where is True else np.where(where, src, dst)


@operation("fill_diagonal", SAME, writes=True)
def _fill_diagonal(a: Any, val: Any) -> None:
    a[np.diag_indices(min(a.shape), a.ndim)] = val


@operation("putmask", SAME, writes=True)
def _putmask(a: Any, mask: Any, values: Any) -> None:
    _copyto(a, np.resize(tracked(values), a.shape), where=mask)


@operation("put_along_axis", SAME, writes=True)
def _put_along_axis(arr: Any, indices: Any, values: Any, axis: int | None) -> None:
    positions = np.take_along_axis(np.arange(arr.size).reshape(arr.shape), indices, axis)
    arr[np.unravel_index(positions, arr.shape)] = values


@operation("put .put", SAME, writes=True)
def _put(a: Any, ind: Any, v: Any) -> None:
    positions = np.ravel(ind) % a.size
    a[np.unravel_index(positions, a.shape)] = np.resize(tracked(v), positions.shape)


# Questions about shape and type


@operation("shape", PLAIN, total=True)
def _shape(a: Any) -> tuple[int, ...]:
    return a.shape if isinstance(a, Value) else form_of(a).shape


def _about_shape(name: str) -> None:
    def rule(a: Any, *args: Any, **kwargs: Any) -> Any:
        return _callable(name)(np.zeros(_shape(a)), *args, **kwargs)

    operation(name, PLAIN, total=True)(rule)


for _name in "ndim size iscomplexobj isrealobj triu_indices_from tril_indices_from diag_indices_from".split():
    _about_shape(_name)


@operation("isscalar", PLAIN, total=True)
def _isscalar(element: Any) -> bool:
    return type(element) not in (list, tuple, dict, Boxed) and not _shape(element)


@operation("result_type", PLAIN)
def _result_type(*arrays: Any) -> Any:
    return np.result_type(*(float if isinstance(array, Value) else array for array in arrays))
