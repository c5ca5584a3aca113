"""Orders and ranks. Each is read off the values at z, then confirmed by recorded signs."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..recorder import current
from .algebraic import Form
from .comparison import signs
from .lazy import forced

# Beyond this many pairs, recording "each of these beats each of those" costs more than it saves.
MAX_PAIRS = 20_000


def confirm(form: Form, above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Record that the elements at `above` are at least those at `below`. Returns which pairs tie."""
    sign = signs(form.take(above), form.take(below))
    if np.count_nonzero(sign < 0):
        current().pinch()
    return sign == 0


def lanes(form: Form, axis: Any) -> np.ndarray:
    """The flat positions, arranged so that each lane along `axis` lies on the last axis."""
    positions = form.positions()
    if axis is None:
        return positions.reshape(-1)
    axes = axis if isinstance(axis, tuple) else (axis,)
    moved = np.moveaxis(positions, axes, range(-len(axes), 0))
    kept = moved.shape[: moved.ndim - len(axes)]
    return moved.reshape(*kept, int(np.prod(moved.shape[len(kept) :])))


def ranks(form: Form, axis: int | None = -1) -> np.ndarray:
    """Plain numbers in the same order as the elements along `axis`, with their ties and NaN.

    NumPy's own comparison-only functions, run on these, break ties just as they would on the data.
    """
    form = forced(form)
    positions = lanes(form, axis)
    values = form.values().reshape(-1)
    ordered = np.take_along_axis(positions, values[positions].argsort(axis=-1, kind="stable"), axis=-1)
    steps = np.zeros(ordered.shape)
    if ordered.shape[-1] > 1:
        tied = confirm(form, ordered[..., 1:].reshape(-1), ordered[..., :-1].reshape(-1))
        steps[..., 1:] = ~tied.reshape(ordered[..., 1:].shape)
    result = np.empty(form.size)
    result[ordered] = steps.cumsum(axis=-1)
    result[np.isnan(values)] = np.nan
    return result.reshape(form.shape)


def order_statistics(form: Form, wanted: np.ndarray, ordered: bool = True) -> np.ndarray | None:
    """The positions of a flat array's elements with the `wanted` ranks, recording no more than that.

    Without `ordered`, only the set is certified. None means that a tie leaves it to a full sort.
    """
    values = form.values()
    order = values.argsort(kind="stable")
    count = len(order)
    if not len(wanted):
        return order[wanted]
    if np.isnan(values[order[-1]]):
        return None
    # Cut the sorted array into groups; each group need only lie above the one before it.
    chosen = np.zeros(count, dtype=bool)
    chosen[wanted] = True
    starts = (chosen[1:] | chosen[:-1]) if ordered else (chosen[1:] != chosen[:-1])
    edges = [0, *(starts.nonzero()[0] + 1).tolist(), count]
    above, below = [order[:0]], [order[:0]]
    for start, middle, stop in zip(edges, edges[1:], edges[2:]):
        lower, upper = order[start:middle], order[middle:stop]
        if len(lower) * len(upper) <= MAX_PAIRS:
            above.append(upper.repeat(len(lower)))
            below.append(np.concatenate([lower] * len(upper)))
        else:
            above += [upper[:1].repeat(len(lower)), upper[1:]]
            below += [lower, upper[:1].repeat(len(upper) - 1)]
    recorder = current()
    before = recorder.mark()
    if np.count_nonzero(confirm(form, np.concatenate(above), np.concatenate(below))):
        recorder.forget_since(before)
        return None
    return order[wanted]
