"""The order of an array's elements in memory, which decides whether `ravel` and `reshape` give views."""

from __future__ import annotations

from typing import Any

import numpy as np

Order = tuple[int, ...]


def order_of(array: np.ndarray) -> Order:
    """The axes, from the slowest to the fastest."""
    if array.flags.c_contiguous:
        return tuple(range(array.ndim))
    return tuple(sorted(range(array.ndim), key=lambda axis: -abs(array.strides[axis])))


def in_order(array: np.ndarray, order: Order) -> np.ndarray:
    """Axes past those in `order` stay the fastest."""
    axes = (*order, *range(len(order), array.ndim))
    return np.ascontiguousarray(array.transpose(axes)).transpose(np.argsort(axes))


def is_plainly_laid_out(array: Any) -> bool:
    """Whether a tracked array is in C's order."""
    if array.c is None:
        return array.ndim == 1 or array.positions().flags.c_contiguous
    return array.c.ndim == 2 or array.c.flags.c_contiguous


def is_laid_out(array: Any, order: Order) -> bool:
    held = [array.positions()] + ([] if array.c is None else [array.c[..., 0]])
    return all(_long_axes(order_of(part), part.shape) == _long_axes(order, part.shape) for part in held)


def _long_axes(order: Order, shape: tuple[int, ...]) -> list[int]:
    return [axis for axis in order if shape[axis] > 1]


def lay_out(array: Any, order: Order) -> None:
    """Reorder a new tracked array, which has no views yet."""
    array.where = in_order(array.form.positions(), order)
    if array.c is not None:
        array.c = in_order(array.c, order)


def copied_in_turn(whole: np.ndarray, sources: np.ndarray, targets: np.ndarray, key: Any) -> np.ndarray:
    """What `targets[key] = sources` would leave there, for two views of one array."""
    memory = whole.ravel("K").copy()
    source, target = (
        np.ndarray(view.shape, view.dtype, memory, view.ctypes.data - whole.ctypes.data, view.strides)
        for view in (sources, targets)
    )
    target[key] = source
    return target[key]
