"""The methods of ufuncs, NumPy's loops over a user's function, and the way out for all the rest."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..calls import dispatch, foreign
from ..recorder import Untrackable
from ..table import Effect
from ..values.conversion import holds_data
from ..values.layout import order_of
from ..values.typed import Typed, require_fit
from .define import operation
from .reductions import accumulate
from .shapes import tracked

_REDUCTIONS: dict[Any, Any] = {np.add: np.sum, np.multiply: np.prod, np.maximum: np.max, np.minimum: np.min}


@operation("ufunc.reduce", Effect.ANY, records=True)
def _reduce(ufunc: np.ufunc, array: Any, axis: Any = 0, keepdims: bool = False) -> Any:
    if ufunc not in _REDUCTIONS:
        raise Untrackable("SI201", f"{ufunc.__name__}.reduce of the data cannot be tracked")
    return _REDUCTIONS[ufunc](array, axis, keepdims=keepdims)


@operation("ufunc.accumulate", Effect.ANY, records=True)
def _accumulate(ufunc: np.ufunc, array: Any, axis: int = 0) -> Any:
    return accumulate(ufunc, array, axis)


@operation("ufunc.reduceat", Effect.ANY, records=True)
def _reduceat(ufunc: np.ufunc, array: Any, indices: Any, axis: int = 0) -> Any:
    slices = np.moveaxis(tracked(array), axis, 0)
    np.add.reduceat(np.zeros(len(slices)), indices)  # NumPy checks the indices
    stops = [*indices[1:], len(slices)]
    parts = [_reduce(ufunc, slices[start : max(stop, start + 1)]) for start, stop in zip(indices, stops)]
    return np.stack(parts, axis)


@operation("ufunc.outer", Effect.ANY, records=True)
def _outer(ufunc: np.ufunc, a: Any, b: Any) -> Any:
    a, b = tracked(a), tracked(b)
    return ufunc(np.reshape(a, a.shape + (1,) * b.ndim), b)


@operation("ufunc.at", Effect.ANY, writes=True)
def _at(ufunc: np.ufunc, a: Any, indices: Any, b: Any) -> None:
    targets = np.arange(a.size).reshape(a.shape)[indices]
    values = np.broadcast_to(b, np.shape(targets)).flatten()  # a copy, as b may be a view of a
    for target, value in zip(np.ravel(targets), values):
        index = np.unravel_index(target, a.shape)
        a[index] = ufunc(a[index], value)


def _as_array(results: list[Any], shape: tuple[int, ...], dtype: Any = None) -> Any:
    """NumPy takes the type of all results from the first."""
    dtype = dtype or dispatch.call(np.asarray, results[0]).dtype
    if np.dtype(dtype).kind != "f" and any(isinstance(result, Typed) for result in results):
        for result in results:
            require_fit(result, np.dtype(dtype))
        dtype = None
    array = dispatch.call(np.array, results)
    return np.reshape(array if dtype is None else array.astype(dtype), shape + array.shape[1:])


@operation("apply_along_axis", Effect.HOLDS, always=True)
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *args: Any, **kwargs: Any) -> Any:
    lanes = np.moveaxis(dispatch.call(np.asarray, arr), axis, -1)
    outer = lanes.shape[:-1]
    if 0 in outer:
        raise ValueError("Cannot apply_along_axis when any iteration dimensions are 0")
    results = (dispatch.call(func1d, lanes[index], *args, **kwargs) for index in np.ndindex(outer))
    stacked = _as_array([dispatch.call(np.array, result) for result in results], outer)  # copied in turn
    inner = range(len(outer), np.ndim(stacked))
    return np.moveaxis(stacked, inner, range(axis % lanes.ndim, axis % lanes.ndim + len(inner)))


def _as_objects(argument: Any) -> np.ndarray:
    if type(cells := dispatch.call(np.asarray, argument, dtype=object)) is not np.ndarray:
        raise Untrackable("SI201", "np.vectorize is given a value that cannot be tracked")
    if holds_data(cells) and isinstance(array := dispatch.call(np.asarray, argument), Typed):
        for index, item in zip(np.ndindex(cells.shape), np.ravel(array).tolist()):
            cells[index] = item  # still marked as an integer, which other data need not be
    return cells


@operation("fallback.vectorized", Effect.HOLDS)
def _vectorized(vectorized: np.vectorize, *args: Any) -> Any:
    if vectorized.signature or vectorized.excluded or vectorized.cache or len(vectorized.otypes or "") > 1:
        raise Untrackable(
            "SI201", "np.vectorize with signature, excluded, cache or several otypes cannot be tracked"
        )
    if vectorized.otypes:
        dtype = vectorized.otypes[0]
    else:  # NumPy makes one more call, to learn the type
        arrays = [np.ravel(dispatch.call(np.asarray, argument)) for argument in args]
        if not all(map(len, arrays)):
            raise ValueError("cannot call `vectorize` on size 0 inputs unless `otypes` is set")
        if isinstance(first := dispatch.call(vectorized.pyfunc, *(array[0] for array in arrays)), tuple):
            raise Untrackable("SI201", "np.vectorize with several outputs cannot be tracked")
        dtype = dispatch.call(np.asarray, first).dtype.char
    objects = list(map(_as_objects, args))
    shape = np.broadcast_shapes(*(array.shape for array in objects))
    loop = np.frompyfunc(partial(dispatch.call, vectorized.pyfunc), len(objects), 1)
    cells: Any = loop(*map(np.atleast_1d, objects))
    if dtype == "O" or not holds_data(cells):
        return np.asarray(cells, dtype).reshape(shape)
    order = order_of(cells)
    cells = cells.transpose(order)
    return np.transpose(_as_array(list(cells.flat), cells.shape, dtype), np.argsort(order)).reshape(shape)


operation("fallback.unknown", Effect.HOLDS)(
    lambda function, args, kwargs: foreign.call(function, args, kwargs)
)
