"""What the analysis knows about one value."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..errors import Position
from ..runtime.forms.basis import MAX_DEGREE

UNKNOWN = 999  # a degree that the source does not fix
MAX_MEMBERS = 32  # of each set in a fact, so that a step's cost does not grow with the function
ALGEBRAIC = ("", "root", "roots")

Step = tuple[Position, str]


class Taint(NamedTuple):
    """Why a value cannot be tracked."""

    code: str
    message: str
    position: Position
    certain: bool = True


class Fact(NamedTuple):
    degree: int = 0  # 0 for a value that holds no data
    ratio: bool = False
    # "root" (shared by all elements), "roots" (one for each), the name of a monotone map
    # ("log", "exp", or "exp+" once it is shifted), or "map" for one that cannot be named.
    curve: str = ""
    scalar: bool = False  # certainly one number
    array: bool = False  # certainly many
    patchy: bool = False  # an array of which only a part holds data
    dtype: str = ""  # "whole" or "complex" for numbers, or "dict", where that is certain
    guessed: bool = False  # it may hold no data at all
    decided: bool = False  # plain, but the result of a decision on the data
    picked: bool = False  # out of a tree, whose shape is not followed: its data may be only in other parts
    container: bool = False  # a list, dict, generator or object, whose contents are in the heap
    place: Any = None  # its memory, as a key of the heap
    items: tuple[Fact, ...] | None = None  # of a tuple
    taints: frozenset[Taint] = frozenset()
    symbols: frozenset[Any] = frozenset()
    products: frozenset[Any] = frozenset()  # multiplications inside loops that it came through
    roots: frozenset[Any] = frozenset()  # square roots that it came through
    trail: tuple[Step, ...] = ()  # how the data got here; last, so that comparisons can leave it out

    @property
    def carries(self) -> bool:
        return bool(self.degree or self.taints)

    @property
    def is_data(self) -> bool:
        return bool(self.degree) and not self.guessed

    @property
    def mapped(self) -> bool:
        return self.curve not in ALGEBRAIC

    def doubted(self) -> Fact:
        taints = frozenset(taint._replace(certain=False) for taint in self.taints)
        return self._replace(taints=taints, guessed=bool(self.degree))

    def signature(self) -> tuple[Any, ...]:
        """Equal for facts that differ only in their trails."""
        items = None if self.items is None else tuple(item.signature() for item in self.items)
        return (*self._replace(items=None)[:-1], items)


PLAIN = Fact()
NUMBER = Fact(scalar=True)
ANY_DATA = Fact(UNKNOWN, guessed=True)


class Arguments(NamedTuple):
    """What a call is given."""

    positional: list[Fact]
    keywords: dict[str, Fact]
    spread: Fact | None = None  # any one of the values behind * and **

    @property
    def first(self) -> Fact:
        return self.positional[0] if self.positional else self.spread or PLAIN

    def after(self, *leading: Fact) -> Arguments:
        return self._replace(positional=[*leading, *self.positional])


def naming(symbol: Any) -> Fact:
    return Fact(symbols=frozenset([symbol]))


def add_degrees(first: int, second: int) -> int:
    return first + second if first + second <= MAX_DEGREE else UNKNOWN


def blend(first: Fact, second: Fact) -> Fact:
    """A new number or array computed from two values."""
    return Fact(
        degree=max(first.degree, second.degree),
        ratio=first.ratio or second.ratio,
        curve=first.curve if first.curve == second.curve else _either_curve(first, second),
        scalar=first.scalar and second.scalar,
        array=first.array or second.array,
        patchy=first.patchy or second.patchy,
        guessed=bool(first.degree or second.degree) and not (first.is_data or second.is_data),
        decided=first.decided or second.decided,
        picked=first.picked or second.picked,
        taints=_union(first.taints, second.taints),
        products=_union(first.products, second.products),
        roots=_union(first.roots, second.roots),
        trail=first.trail if first.taints or (first.trail and not second.taints) else second.trail,
    )


def _either_curve(first: Fact, second: Fact) -> str:
    if not (first.mapped or second.mapped):
        return max(first.curve, second.curve, key=ALGEBRAIC.index)
    return "map" if first.degree and second.degree else first.curve or second.curve


def _union(first: frozenset[Any], second: frozenset[Any]) -> frozenset[Any]:
    if not first or len(second) >= MAX_MEMBERS > len(first):
        return second
    return first | second if second and len(first) < MAX_MEMBERS else first
