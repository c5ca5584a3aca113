"""What is known of the line so far: stretches inside and outside the region, and the gaps between."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from typing import Any, NamedTuple

from ..errors import Position
from ..runtime.recorder import position_of
from ..solver.intervals import Interval, complement, meets, merge
from .runner import Piece


class Stretch(NamedTuple):
    """Neighbouring pieces on the same side of the region's edge. Only the two at the ends are kept."""

    low: float
    high: float
    inside: bool
    first: Piece
    last: Piece

    def edges(self) -> list[tuple[float, Position]]:
        """Each end, with the place of the condition that changes there."""
        return [(self.low, position_of(self.first.low_site)), (self.high, position_of(self.last.high_site))]


class Coverage:
    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self.blurred: list[Interval] = []  # slivers that rounding hides; they stay unsearched
        self.costs: Counter[Any] = Counter()  # runs, by the site of the condition that ended each
        self.runs = 0
        self.degree = 0
        self.tie: Any = None
        self.assumed = False  # as for a piece

    def add(self, stretch: Stretch) -> None:
        """Insert the parts of a stretch that are not covered yet."""
        start = max(bisect_left(self.stretches, stretch.low, key=lambda known: known.low) - 1, 0)
        covered = ((known.low, known.high) for known in self.stretches[start:] if known.low < stretch.high)
        for low, high in complement(covered, stretch.low, stretch.high):
            index = bisect_left(self.stretches, low, key=lambda known: known.low)
            self.stretches.insert(index, stretch._replace(low=low, high=high))
            self._join(index)
            self._join(index - 1)

    def _join(self, index: int) -> None:
        if 0 <= index < len(self.stretches) - 1:
            left, right = self.stretches[index : index + 2]
            if meets(left.high, right.low):
                if left.inside == right.inside:
                    self.stretches[index : index + 2] = [left._replace(high=right.high, last=right.last)]
                else:
                    self.stretches[index] = left._replace(high=right.low)

    def absorb(self, other: Coverage) -> None:
        for stretch in other.stretches:
            self.add(stretch)
        self.blurred += other.blurred
        self.costs += other.costs
        self.runs += other.runs
        self.degree = max(self.degree, other.degree)
        self.tie = self.tie or other.tie
        self.assumed |= other.assumed

    @property
    def region(self) -> list[Interval]:
        return [(stretch.low, stretch.high) for stretch in self.stretches if stretch.inside]

    @property
    def searched(self) -> list[Interval]:
        return merge((stretch.low, stretch.high) for stretch in self.stretches)

    def gaps(self, low: float, high: float) -> list[Interval]:
        return complement(((stretch.low, stretch.high) for stretch in self.stretches), low, high)

    def open_gaps(self, low: float, high: float, reserved: Any = ()) -> list[Interval]:
        """The gaps that another run could narrow."""
        if not self.blurred and not reserved:
            return self.gaps(low, high)
        return complement(merge([*self.searched, *self.blurred, *reserved]), low, high)

    def costs_by_position(self) -> Counter[Any]:
        costs: Counter[Any] = Counter()
        for site, runs in self.costs.items():
            if site is not None:
                costs[position_of(site)._replace(column=1)] += runs
        return costs
