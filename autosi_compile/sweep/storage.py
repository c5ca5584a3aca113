"""Where the user's arrays lie in memory: copies that keep their layout, and arrays that overlap."""

from __future__ import annotations

import copy
import sys
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..kinds import is_pandas
from ..runtime.values.layout import Order


def has_gaps(value: Any) -> bool:
    return type(value) is np.ndarray and not value.flags.forc and not value.dtype.hasobject


class Framing(NamedTuple):
    """A contiguous array and a slice of it, on which `ravel` and `reshape` copy just where they would on another."""

    picks: tuple[np.ndarray, ...]  # index the other's elements with these to fill the contiguous array
    order: Order
    key: tuple[slice, ...]


def framing(shape: tuple[int, ...], strides: tuple[int, ...], itemsize: int) -> Framing:
    order = sorted(range(len(shape)), key=lambda axis: -abs(strides[axis]))
    picks, key = [np.arange(length) for length in shape], [slice(None)] * len(shape)
    fastest_first = [axis for axis in reversed(order) if shape[axis] > 1]
    for axis, slower in zip(fastest_first, [*fastest_first[1:], None]):
        length, stride = shape[axis], abs(strides[axis])
        step = 2 if axis == fastest_first[0] and stride != itemsize else 1
        padding = slower is not None and abs(strides[slower]) != stride * length
        last = (length - 1) * step
        key[axis] = slice(last, None, -step) if strides[axis] < 0 else slice(0, last + 1, step)
        picks[axis] = np.zeros(length * step + padding, int)
        picks[axis][key[axis]] = np.arange(length)
    return Framing(np.ix_(*picks), tuple(order), tuple(key))


def laid_out(array: np.ndarray, strides: tuple[int, ...], itemsize: int) -> np.ndarray:
    """A copy with gaps where those strides, of elements of that size, leave them."""
    picks, order, key = framing(array.shape, strides, itemsize)
    whole = np.zeros([picks[axis].size for axis in order], array.dtype).transpose(np.argsort(order))
    whole[key] = array
    return whole[key]


def with_own_labels(table: Any) -> Any:
    """A shallow copy. That of pandas 2 shares the axes, whose names can be set, and of 2.1 what is in `attrs`."""
    table = table.copy(deep=False)
    table.attrs = copy.deepcopy(table.attrs)
    for name, axis in zip(("index", "columns"), table.axes):
        setattr(table, name, axis.view())
    return table


def needs_faithful_copy(value: Any, cells: bool) -> bool:
    """`deepcopy` closes an array's gaps and joins a DataFrame's blocks, and so turns copies into views."""
    frame: Any = getattr(sys.modules.get("pandas"), "DataFrame", ())
    if cells and is_pandas(value) and value.ndim == 1 and value.dtype == object:
        return any(map(may_change, value))
    return has_gaps(value) or (isinstance(value, frame) and type(value).__deepcopy__ is frame.__deepcopy__)


def faithful_copy(value: Any, copies: dict[int, Any] | None = None) -> Any:
    """With `copies`, which is `deepcopy`'s memo, the containers and models in a table's cells are copied too."""
    if type(value) is np.ndarray:
        return laid_out(value, value.strides, value.itemsize)
    frame = with_own_labels(value)
    frame._mgr = frame._mgr.apply("copy", deep=True)  # the public ways are to join, or to pickle each block
    for block in frame._mgr.blocks if copies is not None else ():
        if block.dtype == object and sys.modules["pandas"].api.types.infer_dtype(block.values) != "string":
            for index, cell in np.ndenumerate(block.values):
                if may_change(cell):
                    with suppress(Exception):  # one that cannot be copied is shared
                        block.values[index] = copy.deepcopy(cell, copies)
    return frame


def may_change(cell: Any) -> bool:
    """A container or a model. pandas' own copies share whatever is in a cell."""
    return isinstance(cell, list | dict | set | np.ndarray) or hasattr(type(cell), "get_params")


def _words(array: np.ndarray) -> np.ndarray:
    return array.ravel("K").view(np.uint8).view(np.uint8 if array.nbytes % 8 else np.uint64)


def checksum(array: np.ndarray) -> Any:
    return array.shape, int(_words(array).sum())


def is_unchanged(array: np.ndarray, after: np.ndarray) -> bool:
    is_alike = (after.shape, after.dtype) == (array.shape, array.dtype)
    return after is array or (is_alike and np.array_equal(_words(after), _words(array)))


def buffers(value: Any) -> list[np.ndarray]:
    if is_pandas(value):
        parts = [value] if value.ndim == 1 else [part for _, part in value.items()]
        return [np.asarray(part) for part in parts if not hasattr(part.dtype, "tz")]  # a slow copy
    return [value] if isinstance(value, np.ndarray) else []


def shares_memory(first: Any, second: Any) -> bool:
    others = buffers(second)
    return bool(others) and any(np.shares_memory(one, other) for one in buffers(first) for other in others)


def _addresses(array: np.ndarray) -> tuple[int, int]:
    reaches = [stride * (length - 1) for stride, length in zip(array.strides, array.shape)]
    low = array.ctypes.data + sum(min(reach, 0) for reach in reaches)
    return low, low + sum(map(abs, reaches)) + array.itemsize


def overlapping(values: list[Any]) -> set[int]:
    """The ids of the plain arrays among these that share memory with another."""
    spans = [(*_addresses(part), value, part) for value in values for part in buffers(value) if part.size]
    groups: list[list[Any]] = []
    end = 0
    for low, high, value, part in sorted(spans, key=lambda span: span[0]):
        if low >= end:
            groups.append([])
        groups[-1].append((value, part))
        end = max(end, high)
    return {
        id(value)
        for group in groups
        for value, buffer in group
        if value is buffer
        and any(other is not value and np.shares_memory(buffer, part) for other, part in group)
    }
