"""The largest or smallest element of an array, or of each of its lanes."""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np

from ..recorder import current
from .algebraic import TIE, Algebraic, Form, enclosure_so_far
from .basis import Basis
from .coefficients import all_finite, greatest, some
from .lazy import ABS, SQRT, Mapped, forced, unpostponed
from .ordering import confirm, lanes

# From this many elements on, it pays to set aside those that cannot win anywhere on the run's interval.
CROWD = 3000


def winner(form: Form, axis: Any, largest: bool) -> Any:
    """The index of the first largest (or smallest) element in each lane along `axis`."""
    form, recorder, best = unpostponed(forced(form)), current(), None
    keys = _in_same_order(form) if recorder.shortcuts and not recorder.precision else None
    if keys is not None and keys.c.size:
        c, basis, rank = keys.c, keys.basis, keys.c.ndim - 1
        if axis is None or (rank == 1 and axis in (0, -1)):
            c = c.reshape(-1, basis.size)
            if len(c) >= CROWD and (few := _contenders(c, basis, largest)) is not None:
                best = _clear_winner(c[few], basis, largest)
                return few[_winner_with_ties(form.take(few), None, largest) if best is None else best]
            best = _clear_winner(c, basis, largest)
        elif type(axis) is int and -rank <= axis < rank:
            best = _clear_winner(
                c.transpose(axis % rank, *(i for i in range(rank + 1) if i != axis % rank)), basis, largest
            )
    return _winner_with_ties(form, axis, largest) if best is None else best


def _winner_with_ties(form: Form, axis: Any, largest: bool) -> Any:
    positions = lanes(form, axis)
    values = form.values().reshape(-1)[positions]
    best = values.argmax(axis=-1) if largest else values.argmin(axis=-1)
    champion = np.take_along_axis(positions, np.asarray(best)[..., None], axis=-1)
    rivals = positions != champion
    pair = np.broadcast_to(champion, positions.shape)[rivals], positions[rivals]
    tied = confirm(form, *(pair if largest else pair[::-1]))
    if not tied.any():
        return best
    equals = ~rivals
    equals[rivals] = tied
    return equals.argmax(axis=-1)


def _in_same_order(form: Any) -> Algebraic | None:
    """Elements that are ordered as the form's are, with no map over them."""
    if type(form) is Algebraic:
        return form
    if type(form) is not Mapped or type(form.inner) is not Algebraic or form.map is ABS or form.map.settle:
        return None
    if type(form.scale) is type(form.shift) is float:
        return form.inner if form.scale > 0 and isfinite(form.shift) else None
    if form.map is not SQRT or not form.size:
        return None
    scale, shift = (
        part if np.shape(part) == form.shape else np.full(form.shape, part)
        for part in (form.scale, form.shift)
    )
    common = greatest(scale)
    live = scale == common
    if not 1e-100 < common < 1e100 or some(live & (shift != 0)) or some(~live & (scale != 0)):
        return None
    c = form.inner.c.copy()  # the elements that are constants get their squares
    np.copyto(c[..., 0], shift * np.abs(shift) / common**2, where=~live)
    if some(fixed := ~live & np.isfinite(shift)):
        c[fixed, 1:] = 0.0
        if some((c[fixed, 0] == 0) != (shift[fixed] == 0)) or not all_finite(c[fixed, 0]):
            return None  # a square is out of range
    return Algebraic(c, form.inner.basis)


def _contenders(rows: np.ndarray, basis: Basis, largest: bool) -> np.ndarray | None:
    """The elements that may win somewhere on the interval that earlier conditions have left."""
    if not (ranges := enclosure_so_far(basis)):
        return None
    middles, radii = ranges
    centres = rows.dot(-middles if largest else middles)
    reaches = np.abs(rows)[:, 1:] @ radii[1:]  # the first column may hold infinities
    leader = centres.argmin()
    worst = centres[leader] + reaches[leader] + 1e-9 * np.abs(rows[leader]).dot(np.abs(middles))
    if not (isfinite(worst) and isfinite(greatest(reaches))):
        return None
    centres -= reaches
    return (centres <= worst).nonzero()[0]


def _clear_winner(c: np.ndarray, basis: Basis, largest: bool) -> Any:
    """Along the first axis. None unless each rival is the winner's twin, or behind it by more than rounding."""
    recorder, width, count, shape = current(), basis.size, len(c), c.shape[1:-1]
    # With the coefficients first and the lanes last, NumPy's inner loops are long.
    planes = (c.reshape(count, -1, width).transpose(2, 0, 1) if shape else c.T).copy()
    finite = all_finite(planes)
    if not basis.polynomial or not (finite or all_finite(planes[1:])):
        return None
    values = basis.at(recorder.z).dot(planes.reshape(width, -1) if shape else planes)
    values = values.reshape(count, -1) if shape else values
    best = values.argmax(axis=0) if largest else values.argmin(axis=0)
    if shape:
        places = best * len(best) + np.arange(len(best))
        champion, top = planes.reshape(width, 1, -1).take(places, axis=2), values.take(places)
    else:
        champion, top = planes[:, best : best + 1], values.item(best)
    sizes = np.abs(champion)
    margin = 4 * TIE * greatest(sizes) * (1 + abs(recorder.z)) ** (width - 1)
    if not isfinite(margin):
        return None
    gaps, near = planes - champion, values >= top - margin if largest else values <= top + margin
    if np.count_nonzero(near) != best.size:
        if np.count_nonzero(gaps[:, near]):
            return None
        best = near.argmax(axis=0)
    np.putmask(gaps, np.abs(gaps) < TIE / 32 * sizes, 0.0)
    rows = gaps.reshape(width, -1).T
    recorder.record(rows if finite else rows[np.isfinite(rows[:, 0])])
    return best.reshape(shape) if shape else best
