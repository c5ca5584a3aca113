"""Allocating arrays, which are tracked from the start as they may receive data, and writing to them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..forms.algebraic import constant
from ..forms.lazy import choose
from ..recorder import Untrackable
from ..table import Effect
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from ..values.protocols import run
from .casts import cast
from .define import is_float, operation
from .shapes import shape_of, tracked

SAME, PLAIN = Effect.SAME, Effect.PLAIN


def _like(name: str, fill: float) -> None:
    def rule(a: Any, dtype: Any = None, *, shape: Any = None) -> Any:
        return _full_like(a, fill, dtype, shape=shape)

    operation(name, SAME, total=True)(rule)


@operation("full_like", SAME, total=True)
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    dtype = dtype or (float if holds_data(a) else np.asarray(a).dtype)
    return _full(shape_of(a) if shape is None else shape, fill_value, dtype)


@operation("full", SAME)
def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    if not holds_data(fill_value) and not is_float(dtype):
        return np.full(shape, fill_value, dtype)
    return cast(wrap(choose(np.ones(shape, dtype=bool), form_of(fill_value), constant(0.0))), dtype)


_like("zeros_like", 0.0)
_like("ones_like", 1.0)
operation("empty_like", SAME, imitates=False, total=True)(
    lambda prototype, *args, **kwargs: run("numpy.zeros_like", prototype, *args, **kwargs)
)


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
    if (values := tracked(val)).size:
        a[np.diag_indices(min(a.shape), a.ndim)] = np.resize(values, min(a.shape)) if values.ndim else val


@operation("putmask", SAME, writes=True)
def _putmask(a: Any, mask: Any, values: Any) -> None:
    _copyto(a, np.resize(tracked(values), a.shape), where=mask)


@operation("put_along_axis", SAME, writes=True)
def _put_along_axis(arr: Any, indices: Any, values: Any, axis: int | None) -> None:
    positions = np.take_along_axis(np.arange(arr.size).reshape(arr.shape), indices, axis)
    arr[np.unravel_index(positions, arr.shape)] = values


@operation("put .put", SAME, writes=True)
def _put(a: Any, ind: Any, v: Any) -> None:
    if not tracked(v).size:
        return
    positions = np.arange(a.size)[np.ravel(ind).astype(int)]
    a[np.unravel_index(positions, a.shape)] = np.resize(tracked(v), positions.shape)
