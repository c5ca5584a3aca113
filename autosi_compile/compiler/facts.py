"""What the analysis knows about one value, and the store of what arrays and containers hold."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..errors import Position
from ..runtime.basis import MAX_DEGREE

UNKNOWN = 999  # a degree that the source does not fix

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
    curve: str = ""  # "root" (shared by all elements), "roots" (one for each) or "map" (log, exp...)
    scalar: bool = False
    guessed: bool = False  # it may hold no data at all
    decided: bool = False  # plain, but the result of a decision on the data
    container: bool = False  # a list, dict, generator or object, whose contents are in the heap
    place: Any = None  # its memory, as a key of the heap
    items: tuple[Fact, ...] | None = None  # of a tuple
    taints: frozenset[Taint] = frozenset()
    symbols: frozenset[Any] = frozenset()
    products: frozenset[Any] = frozenset()  # multiplications inside loops that it came through
    trail: tuple[Step, ...] = ()  # how the data got here; last, so that comparisons can leave it out

    @property
    def carries(self) -> bool:
        return bool(self.degree or self.taints)

    def doubted(self) -> Fact:
        taints = frozenset(taint._replace(certain=False) for taint in self.taints)
        return self._replace(taints=taints, guessed=bool(self.degree))

    def signature(self) -> tuple[Any, ...]:
        """Equal for facts that differ only in their trails."""
        items = self.items and tuple(item.signature() for item in self.items)
        return (*self._replace(items=None)[:-1], items)


PLAIN = Fact()
ANY_DATA = Fact(UNKNOWN, guessed=True)


def add_degrees(first: int, second: int) -> int:
    return first + second if first + second <= MAX_DEGREE else UNKNOWN


def blend(first: Fact, second: Fact) -> Fact:
    """A new number or array computed from two values."""
    sure = any(fact.degree and not fact.guessed for fact in (first, second))
    return Fact(
        degree=max(first.degree, second.degree),
        ratio=first.ratio or second.ratio,
        curve=max(first.curve, second.curve, key=["", "root", "roots", "map"].index),
        scalar=first.scalar and second.scalar,
        guessed=not sure and bool(first.degree or second.degree),
        decided=first.decided or second.decided,
        taints=first.taints | second.taints,
        products=first.products | second.products if len(first.products) < 16 else first.products,
        trail=first.trail if first.taints or (first.trail and not second.taints) else second.trail,
    )


class Heap:
    """Memory that may be shared, merged into classes by union-find, with what each class holds."""

    def __init__(self) -> None:
        self.parents: dict[Any, Any] = {}
        self.contents: dict[Any, Fact] = {}
        self.written: set[Any] = set()  # places that data are stored into, as into an array
        self.raises: dict[Any, int] = {}
        self.changed = False

    def find(self, place: Any) -> Any:
        root = place
        while root in self.parents:
            root = self.parents[root]
        while place in self.parents:
            self.parents[place], place = root, self.parents[place]
        return root

    def merge(self, first: Any, second: Any) -> Any:
        if first is None or second is None:
            return second if first is None else first
        kept, dropped = self.find(first), self.find(second)
        if kept != dropped:
            self.parents[dropped] = kept
            if dropped in self.contents:
                self.store(kept, self.contents.pop(dropped))
            self.changed |= kept in self.contents
        return first

    def join(self, first: Fact, second: Fact) -> Fact:
        """A value that may be either."""
        if first is second:
            return first
        items = None
        if first.items is not None and second.items is not None and len(first.items) == len(second.items):
            items = tuple(map(self.join, first.items, second.items))
        elif first.items is not None or second.items is not None:
            if PLAIN in (first._replace(scalar=False), second._replace(scalar=False)):
                return first if first.items is not None else second
            first, second = self.flatten(first), self.flatten(second)
        joined = blend(first, second)
        # A seed or generator that is only a default may never be used.
        taints = frozenset(
            taint._replace(certain=False)
            if taint.code == "SI101" and (taint not in first.taints or taint not in second.taints)
            else taint
            for taint in joined.taints
        )
        return joined._replace(
            container=(first.container or second.container) and not joined.carries,
            place=self.merge(first.place, second.place),
            items=items,
            taints=taints,
            symbols=first.symbols | second.symbols,
        )

    def flatten(self, fact: Fact) -> Fact:
        """A tuple, forgetting which item is which."""
        if fact.items is None:
            return fact
        for item in fact.items:
            self.store(fact.place, item)
        return fact._replace(items=None)

    def store(self, place: Any, value: Fact) -> None:
        """Add to what a place may hold."""
        if place is None:
            return
        value = self._shallow(value)
        old = self.contents.get(self.find(place))
        new = value if old is None else self.join(old, value)
        if old is not None:
            if new.taints and any(fact.degree and not fact.taints for fact in (old, value)):
                new = new.doubted()._replace(guessed=new.guessed)  # only some elements are untracked
            if new.degree > old.degree:
                self.raises[place] = self.raises.get(place, 0) + 1
                new = new._replace(degree=UNKNOWN) if self.raises[place] > 3 else new
            if self._settled(new) == self._settled(old):
                return
        self.contents[self.find(place)] = new
        self.changed = True

    def _shallow(self, fact: Fact) -> Fact:
        """Tuples nest one level deep in the heap, so that the analysis ends."""
        return fact if fact.items is None else fact._replace(items=tuple(map(self.flatten, fact.items)))

    def _settled(self, fact: Fact) -> Any:
        items = fact.items and tuple(item._replace(place=self.find(item.place)) for item in fact.items)
        return fact._replace(place=self.find(fact.place), items=items).signature()

    def load(self, place: Any) -> Fact | None:
        return None if place is None else self.contents.get(self.find(place))

    def element(self, fact: Fact) -> Fact:
        """What indexing or iterating gives."""
        if fact.items is not None:
            return self.any_of(fact.items)
        if fact.container:
            held = self.load(fact.place) or PLAIN
            return held._replace(decided=held.decided or fact.decided)
        held = self.load(fact.place) or PLAIN
        return self.deep(fact)._replace(place=fact.place, symbols=held.symbols, scalar=False)

    def any_of(self, facts: Any) -> Fact:
        """One of several values, unknown which."""
        facts = list(facts)
        joined = facts[0] if facts else PLAIN
        for fact in facts[1:]:
            joined = self.join(joined, fact)
        deep = [self.deep(fact) for fact in facts]
        mixed = (
            any(fact.carries for fact in deep) and len({(bool(f.degree), bool(f.taints)) for f in deep}) > 1
        )
        return joined.doubted() if mixed else joined

    def deep(self, fact: Fact, depth: int = 0) -> Fact:
        """All the data in a value, as if it were made into one array."""
        parts = list(fact.items or ())
        if (held := self.load(fact.place)) is not None:
            parts.append(held)
        if not parts or depth > 4:
            return blend(fact, fact)
        result = fact
        for part in parts:
            result = blend(result, self.deep(part, depth + 1))
        return result._replace(scalar=False)
