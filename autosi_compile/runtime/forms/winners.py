"""The largest or smallest element of an array, or of each of its lanes."""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np

from ..recorder import current
from .algebraic import TIE, Algebraic, Form, all_finite, constant, dot_last, enclosure_so_far
from .lazy import ABS, SQRT, Mapped, choose, forced
from .ordering import confirm, lanes

# From this many elements on, it pays to set aside those that cannot win anywhere on the run's interval.
CROWD = 3000


def winner(form: Form, axis: Any, largest: bool) -> Any:
    """The index of the first largest (or smallest) element in each lane along `axis`."""
    form = forced(form)
    keys = _in_same_order(form) if current().shortcuts and not current().precision else None
    if keys is not None and keys.c.size:
        rank = len(keys.shape)
        if axis is None or (rank == 1 and axis in (0, -1)):
            rows = Algebraic(keys.c.reshape(-1, keys.basis.size), keys.basis)
            if len(rows.c) < CROWD or (few := _contenders(rows, largest)) is None:
                best = _clear_winner(rows, largest)
            elif (best := _clear_winner(rows.take(few), largest)) is not None:
                return few[best]
            else:
                return few[_winner_with_ties(form.take(few), None, largest)]
        elif type(axis) is int and -rank <= axis < rank:
            c = keys.c if axis % rank == rank - 1 else np.moveaxis(keys.c, axis % rank, -2)
            best = _clear_winner(Algebraic(c, keys.basis), largest)
        else:
            best = None
        if best is not None:
            return best
    return _winner_with_ties(form, axis, largest)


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
    scale = np.max(form.scale, initial=0.0)
    live = np.equal(form.scale, scale)
    if form.map is not SQRT or not scale or np.any(np.where(live, form.shift, form.scale)):
        return None
    level = form.shift / scale  # of the elements that are constants
    keys: Any = choose(live, form.inner, constant(level * np.abs(level)))
    return keys


def _contenders(rows: Algebraic, largest: bool) -> np.ndarray | None:
    """The elements that may win somewhere on the interval that earlier conditions have left."""
    if not (ranges := enclosure_so_far(rows.basis)):
        return None
    middles, radii = ranges
    centres = rows.c.dot(-middles if largest else middles)
    reaches = np.abs(rows.c)[:, 1:] @ radii[1:]  # the first column may hold infinities
    leader = centres.argmin()
    worst = centres[leader] + reaches[leader] + 1e-9 * np.abs(rows.c[leader]).dot(np.abs(middles))
    if not (isfinite(worst) and isfinite(reaches.max())):
        return None
    centres -= reaches
    return (centres <= worst).nonzero()[0]


def _clear_winner(a: Algebraic, largest: bool) -> Any:
    """Along the last axis. None unless each rival is the winner's twin, or behind it by more than rounding."""
    c, recorder = a.c, current()
    finite = all_finite(c)
    if not a.basis.polynomial or not (finite or all_finite(c[..., 1:])):
        return None
    powers = a.basis.at(recorder.z)
    values = dot_last(c, -powers if largest else powers)
    best = values.argmin(axis=-1)
    place = best if c.ndim == 2 else (*np.indices(best.shape, sparse=True), best)
    champion, top = c[place][..., None, :], values[place][..., None]
    sizes = np.abs(champion)
    margin = 4 * TIE * sizes.max() * (1 + abs(recorder.z)) ** (len(powers) - 1)
    if not isfinite(margin):
        return None
    gaps, near = c - champion, values <= top + margin
    if np.count_nonzero(near) != best.size:
        if np.count_nonzero(gaps[near]):
            return None
        best = near.argmax(axis=-1)
    np.putmask(gaps, np.abs(gaps) < TIE / 32 * sizes, 0.0)
    gaps = gaps.reshape(-1, len(powers))
    recorder.record(gaps if finite else gaps[np.isfinite(gaps[:, 0])])
    return best
