"""Finding a test between the parts of rounded data, where the gap that rounding leaves would pass for an effect.

`weights` are those of the tested statistic. `speeds` say how the search moves the data, and differ from them under
a covariance.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .event import Event
from .outputs import Raised

# Tied data hold an edge off by their own spacing. That matters within this many spacings.
SPACINGS = 20
# Real clusters have fewer values than this on the two steps where they meet.
CROWD = 10
MOST_COLUMNS = 10
TRIALS = 5


class Split(NamedTuple):
    step: float  # of the rounding
    is_crowded: bool


def reach_of_ties(data: np.ndarray, speeds: np.ndarray) -> float:
    """If the search parts tied data by their values, how near an edge is too near: a few steps. Otherwise 0."""
    split = _split(data.reshape(-1), speeds.reshape(-1), speeds)
    return 0.0 if split is None else SPACINGS * split.step / float(np.ptp(speeds))


def cuts_through_ties(event: Event, weights: np.ndarray, speeds: np.ndarray) -> bool:
    """In all the data, or in a column that decides the event alone. A short search may never meet the edge."""

    def is_cut(*part: slice | int) -> bool:
        split = _split(data[part].reshape(-1), weights[part].reshape(-1), speeds[part])
        return split is not None and split.is_crowded

    data = event.observation.data
    return is_cut() or any(
        is_cut(slice(None), column) and _decides_alone(event, column)
        for column in _parted_columns(data, weights)
    )


def compares_rounded_groups(event: Event, weights: np.ndarray, speeds: np.ndarray) -> bool:
    """Whether tied rows were grouped by their values in any way. A sum has gaps that no one column shows."""
    data = event.observation.data
    if not data.ndim:
        return False
    rows, weights, speeds = (array.reshape(len(data), -1) for array in (data, weights, speeds))
    weights = weights[:, np.ptp(weights, axis=0).argmax()]
    ends = (np.abs(weights - end) < 1e-6 * abs(end) for end in (weights.min(), weights.max()))
    few, many = sorted(map(np.flatnonzero, ends), key=len)
    if len(few) < 2 or not weights.min() < 0 < weights.max():
        return False
    moving = np.sort(rows[:, speeds.any(axis=0)], axis=0)
    repeats = np.count_nonzero(np.diff(moving, axis=0) == 0, axis=0)
    if not ((repeats > len(rows) / 3) & (repeats < len(rows) - 1)).any():
        return False
    # Such a grouping changes whenever a row is put at the other group's centre.
    places, centre = np.arange(len(rows))[:, None], rows[few].mean(axis=0)
    moved = (np.where(places == row, centre, rows) for row in many[:: len(many) // TRIALS + 1])
    return not any(event.holds(event.observation.attempted(table)) for table in moved)


def _parted_columns(data: np.ndarray, weights: np.ndarray) -> Iterator[int]:
    """The columns of a table whose weights follow their values most closely, in any units."""
    if data.ndim != 2 or data.shape[1] == 1:
        return
    varying = np.flatnonzero((np.ptp(weights, axis=0) > 0) & (np.ptp(data, axis=0) > 0))
    first, second = (
        (table - table.mean(axis=0)) / table.std(axis=0) for table in (data[:, varying], weights[:, varying])
    )
    yield from varying[np.abs((first * second).sum(axis=0)).argsort()[-MOST_COLUMNS:]]


def _decides_alone(event: Event, column: int) -> bool:
    """Whether no shuffle of the other columns is seen to undo the event."""
    data, rng = event.observation.data, np.random.default_rng(0)
    kept = np.arange(data.shape[1]) == column
    outputs = (
        event.observation.attempted(np.where(kept, data, rng.permutation(data))) for _ in range(TRIALS)
    )
    return all(type(output) is Raised or event.holds(output) for output in outputs)


def _split(data: np.ndarray, weights: np.ndarray, speeds: np.ndarray) -> Split | None:
    """None unless many data are tied, and the weights are a function of their values."""
    if len(data) < 6:
        return None
    order = data.argsort()
    gaps, weights = np.diff(data[order]), weights[order]
    tied = _ties(gaps, float(np.linalg.norm(speeds)))
    if not max(3, len(data) / 5) <= np.count_nonzero(tied) < len(gaps):
        return None
    least = 1e-6 * np.abs(weights).max()
    parted = np.abs(np.diff(weights)) > least
    levels = np.cumsum(np.append(0, ~tied))
    sizes = np.bincount(levels)[levels]
    weighted = np.unique(levels[(sizes > 1) & (np.abs(weights) > least)])
    if parted[tied].any() or not parted.any() or len(weighted) < 3:
        return None
    step = float(np.quantile(gaps[~tied], 0.25))
    return Split(step, bool((parted & (gaps < 1.5 * step) & (sizes[:-1] + sizes[1:] >= CROWD)).any()))


def _ties(gaps: np.ndarray, deviation: float) -> np.ndarray:
    """Which gaps between sorted data are far too small for noise of this size, as after arithmetic or jitter."""
    tolerance = deviation / (50 * len(gaps) + 50)
    if len(gaps) > 50:  # enough to tell clumps, with much of the range empty between them
        central = np.sort(gaps[len(gaps) // 10 : -(len(gaps) // 10)])
        empty = 10 * float(central[len(central) // 2])  # continuous data leave few gaps this long
        wide = min(empty, deviation / 20)
        if np.mean(central > wide) < 1 / 4 and central[central > empty].sum() > central.sum() / 3:
            tolerance = max(tolerance, wide) if _are_narrow(gaps, wide, deviation) else tolerance
    return gaps <= tolerance


def _are_narrow(gaps: np.ndarray, wide: float, deviation: float) -> bool:
    """Whether the clumps between wide gaps are much tighter than the noise, unlike real clusters."""
    return bool(np.bincount(np.cumsum(gaps > wide), np.where(gaps > wide, 0, gaps)).max() < deviation / 4)
