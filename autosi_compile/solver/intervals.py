"""Sets of intervals, as sorted lists of (low, high) pairs."""

from __future__ import annotations

from collections.abc import Iterable

Interval = tuple[float, float]

# Two computations of one root may differ by this much, relative to its size.
RESOLUTION = 1e-12


def meets(high: float, low: float) -> bool:
    """Whether an interval that ends at `high` reaches one that starts at `low`."""
    return low <= high or low - high <= RESOLUTION * min(abs(low), abs(high))


def merge(intervals: Iterable[Interval]) -> list[Interval]:
    """The union, sorted, with neighbours joined."""
    merged: list[Interval] = []
    for low, high in sorted(intervals):
        if merged and meets(merged[-1][1], low):
            merged[-1] = (merged[-1][0], max(merged[-1][1], high))
        else:
            merged.append((low, high))
    return merged


def clip(intervals: Iterable[Interval], low: float, high: float) -> list[Interval]:
    """The parts that lie between `low` and `high`."""
    return [
        (start if start > low else low, end if end < high else high)
        for start, end in intervals
        if start < high and end > low and start < end and low < high
    ]


def complement(intervals: Iterable[Interval], low: float, high: float) -> list[Interval]:
    """What sorted, disjoint `intervals` leave uncovered between `low` and `high`."""
    edges = [low, *(edge for interval in clip(intervals, low, high) for edge in interval), high]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2]) if start < end]


def nearby(low: float, high: float) -> Interval:
    """The part of an interval within 3 of its end nearest zero."""
    nearest = min(max(0.0, low), high)
    return max(low, nearest - 3), min(high, nearest + 3)
