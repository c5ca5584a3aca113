"""Where the user's arrays lie in memory: copies that keep their layout, and arrays that overlap."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas


def has_gaps(value: Any) -> bool:
    return type(value) is np.ndarray and not value.flags.forc and not value.dtype.hasobject


def laid_out(array: np.ndarray, strides: tuple[int, ...]) -> np.ndarray:
    """A copy on which `ravel` and the like copy just where they would with these strides. Gaps are cut short."""
    steps, size, unbroken = [0] * array.ndim, array.itemsize, array.itemsize
    for axis in sorted(range(array.ndim), key=lambda axis: abs(strides[axis])):
        if array.shape[axis] > 1 and (stride := abs(strides[axis])):
            steps[axis] = size + array.itemsize * (stride != unbroken)
            size, unbroken = steps[axis] * array.shape[axis], stride * array.shape[axis]
    result: np.ndarray = np.ndarray(array.shape, array.dtype, np.zeros(size, np.uint8), 0, steps)
    result = result[tuple(slice(None, None, -1 if stride < 0 else 1) for stride in strides)]
    result[...] = array
    return result


def checksum(array: np.ndarray) -> Any:
    return array.shape, int(array.ravel("K").view(np.uint8 if array.nbytes % 8 else np.uint64).sum())


def is_unchanged(array: np.ndarray, after: np.ndarray) -> bool:
    if after is array or after.shape != array.shape:
        return after is array
    has_nan = array.dtype.kind in "fc" and bool(np.isnan(array.sum()))
    return np.array_equal(after, array, equal_nan=has_nan)


def _buffers(value: Any) -> list[np.ndarray]:
    if is_pandas(value):
        return [np.asarray(value)] if value.ndim == 1 else [np.asarray(part) for _, part in value.items()]
    return [value] if isinstance(value, np.ndarray) else []


def shares_memory(first: Any, second: Any) -> bool:
    others = _buffers(second)
    return bool(others) and any(np.shares_memory(one, other) for one in _buffers(first) for other in others)


def refuse_second_way(data: Any, data_name: str, others: list[tuple[str, Any]]) -> None:
    """The sweep moves only the data argument. A second copy would stay put, and its decisions go unseen."""
    flat = np.ravel(data)
    for name, other in others:
        try:
            array = np.asarray(other)
        except ValueError:
            continue
        if array.size == flat.size:
            equals = np.array_equal(array.ravel(), flat)
        else:  # a table that has the data as one of its columns
            table = array.ndim == 2 and len(array) == flat.size > 2
            equals = table and any(
                np.array_equal(array[:, j], flat) for j in np.flatnonzero(array[0] == flat[0])
            )
        if equals or shares_memory(data, other):
            raise InputError(
                f"the function also reaches the observed data through `{name}`, which would stay fixed while "
                f"`{data_name}` moves. Let the data come in by `{data_name}` alone."
            )
