"""What is known of the line so far: stretches inside and outside the region, and the gaps between."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from typing import Any, NamedTuple

from ..errors import Position
from ..runtime.recorder import Site, Tie, position_of
from ..solver.intervals import Interval, complement, meets, merge


class Piece(NamedTuple):
    """An interval on which the output is the same, as one run certified it."""

    low: float
    high: float
    low_site: Site
    high_site: Site
    output: Any
    degree: int
    tie: Tie | None
    assumed: bool = False  # something was left to the audit, as a call that may raise or the sign of a zero
    twins: Site = None  # where two values that move were exactly equal


class Stretch(NamedTuple):
    """Neighbouring pieces on the same side of the region's edge. Only the two at the ends are kept."""

    low: float
    high: float
    inside: bool
    first: Piece
    last: Piece

    @classmethod
    def untracked(cls, low: float, high: float, inside: bool, site: Site = None) -> Stretch:
        """One that no condition bounds."""
        piece = Piece(low, high, site, site, None, 0, None)
        return cls(low, high, inside, piece, piece)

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

    def outline(self) -> Coverage:
        """A copy of what is covered, with none of the counts."""
        copied = Coverage()
        copied.stretches, copied.blurred, copied.runs = list(self.stretches), self.blurred, self.runs
        return copied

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

    def looks_inside(self, z: float) -> bool:
        """Whether the stretch nearest to a point is in the region."""
        index = bisect_left(self.stretches, z, key=lambda known: known.low)
        near = self.stretches[max(index - 1, 0) : index + 1]
        return not near or min(near, key=lambda known: max(known.low - z, z - known.high)).inside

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
