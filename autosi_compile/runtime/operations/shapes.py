"""Functions that move or join elements, or ask about shapes. NumPy itself does the moving, on positions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..forms.algebraic import Form, constant
from ..forms.lazy import join
from ..judging.judge import Call, judged
from ..recorder import Untrackable
from ..table import Effect, resolve
from ..values.arrays import Tracked, wrap
from ..values.conversion import form_of, holds_data
from ..values.labelled import Labelled
from ..values.protocols import Value
from ..values.scalars import Boxed
from ..values.untracked import untracked
from .define import operation

SAME, PLAIN = Effect.SAME, Effect.PLAIN
PAD_MODES = {"constant", "edge", "reflect", "symmetric", "wrap"}


def tracked(a: Any) -> Any:
    """Any array-like as a tracked array or scalar."""
    if type(a) is Labelled:
        return a.bare
    return a if isinstance(a, Value) else wrap(a if isinstance(a, Form) else form_of(a))


def move(a: Any, step: Callable[[Any], Any]) -> Any:
    a = tracked(a)
    if type(a) is Boxed:
        if a.view is None:
            a.view = wrap(a.form.take(np.zeros(1, dtype=np.intp)))
        return a.view.rearranged(lambda positions: step(positions.reshape(())))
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


@operation(".view", SAME, aliases=True)
def _view(a: Any, dtype: Any = None) -> Any:
    if dtype is not None and dtype is not np.ndarray:
        raise Untrackable("SI205", ".view reads the data as bytes")
    return move(a, np.ndarray.view)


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
    return move(v, step) if len(shape_of(v)) == 2 else gather(step, v)


def indexed_join(joiner: Any, key: Any) -> Any:
    """np.r_[...] and np.c_[...]."""
    parts = key if type(key) is tuple else (key,)
    if not holds_data(parts):
        return joiner[key]

    def rule(*parts: Any) -> Any:
        options = parts[:1] if type(parts[0]) is str else ()
        arrays = [np.r_[part] if type(part) is slice else part for part in parts[len(options) :]]
        return wrap(gather(lambda *positions: joiner[(*options, *positions)], *arrays))

    name = "numpy.r_" if joiner is np.r_ else "numpy.c_"
    try:
        return judged(Call(name, lambda *parts: joiner[parts], rule), parts, {})
    except Untrackable as reason:
        return untracked(reason)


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
    if mode not in PAD_MODES:
        raise Untrackable("SI201", f"padding with mode={mode!r} cannot be tracked")
    return gather(lambda inner: np.pad(inner, pad_width, mode), array)  # type: ignore[call-overload]


@operation("broadcast_arrays", SAME, aliases=True)
def _broadcast_arrays(*arrays: Any) -> Any:
    frame = np.empty(np.broadcast_shapes(*map(shape_of, arrays)), bool)

    def spread(positions: np.ndarray) -> np.ndarray:
        return np.broadcast_arrays(positions, frame)[0]

    return tuple(tracked(move(a, spread)) if holds_data(a) else spread(a) for a in arrays)


@operation("meshgrid", SAME)
def _meshgrid(*axes: Any, indexing: Any = "xy") -> Any:
    grids = np.meshgrid(*(form_of(axis).positions() for axis in axes), indexing=indexing)
    return tuple(wrap(form_of(axis).take(grid)) for axis, grid in zip(axes, grids))


# Questions about shape and type


@operation("shape", PLAIN, total=True)
def shape_of(a: Any) -> tuple[int, ...]:
    return a.shape if isinstance(a, Value) else form_of(a).shape


def _about_shape(name: str) -> None:
    def rule(a: Any, *args: Any, **kwargs: Any) -> Any:
        return _callable(name)(np.zeros(shape_of(a)), *args, **kwargs)

    operation(name, PLAIN, total=True)(rule)


for _name in "ndim size iscomplexobj isrealobj triu_indices_from tril_indices_from diag_indices_from".split():
    _about_shape(_name)


@operation("isscalar", PLAIN, total=True)
def _isscalar(element: Any) -> bool:
    return type(element) not in (list, tuple, dict, Boxed) and not shape_of(element)


@operation("result_type", PLAIN)
def _result_type(*arrays: Any) -> Any:
    return np.result_type(*(float if isinstance(array, Value) else array for array in arrays))
