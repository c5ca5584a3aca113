"""What the arrays, containers and objects of an analysed function hold."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

from ..facts import PLAIN, UNKNOWN, Fact, blend


class Heap:
    """Memory that may be shared, merged into classes by union-find, with what each class holds."""

    def __init__(self) -> None:
        self.parents: dict[Any, Any] = {}
        self.contents: dict[Any, Fact] = {}
        self.written: set[Any] = set()  # places that data are stored into, as into an array
        self.mixed: set[Any] = set()  # places with plain entries, beside any that hold data
        self.trees: set[Any] = set()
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
            array=first.array and second.array,
            dtype=first.dtype if first.dtype == second.dtype else "",
            place=self.merge(first.place, second.place),
            items=items,
            taints=taints,
            symbols=first.symbols | second.symbols,
        )

    def join_all(self, facts: Iterable[Fact]) -> Fact:
        return functools.reduce(self.join, list(facts) or [PLAIN])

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
            if new.degree and (place in self.mixed or old.guessed):
                new = new._replace(guessed=True)
            if new.degree > old.degree:
                self.raises[place] = self.raises.get(place, 0) + 1
                new = new._replace(degree=UNKNOWN) if self.raises[place] > 3 else new
            if self._settled(new) == self._settled(old):
                return
        self.contents[self.find(place)] = new
        self.changed = True

    def enter(self, place: Any, value: Fact) -> None:
        """Add an entry to a container or a field, where a plain one is no mere placeholder for data."""
        if place is not None and not value.scalar and not value.container and not self.deep(value).carries:
            self.mixed.add(place)
        self.store(place, value)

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
        return self.deep(fact)._replace(place=fact.place, symbols=held.symbols, scalar=False, array=False)

    def note_if_tree(self, fact: Fact) -> None:
        """A result of recursion that nests within itself, or lists its decisions beside other things."""
        parts = filter(None, (*(fact.items or ()), self.load(fact.place)))
        nests = any(self.find(part.place) == self.find(fact.place) for part in parts)
        if fact.container and (nests or self.deep(fact).decided):
            self.changed |= fact.place not in self.trees
            self.trees.add(fact.place)

    def part(self, whole: Fact, part: Fact) -> Fact:
        """What is taken out of a value, by key, attribute or unpacking."""
        is_tree = any(self.find(place) == self.find(whole.place) for place in self.trees)
        return part._replace(picked=True) if is_tree or whole.picked else part

    def any_of(self, facts: Any) -> Fact:
        """One of several values, unknown which."""
        facts = list(facts)
        deep = [self.deep(fact) for fact in facts]  # before the join merges their memory
        joined = self.join_all(facts)
        mixed = (
            any(fact.carries for fact in deep) and len({(bool(f.degree), bool(f.taints)) for f in deep}) > 1
        )
        if mixed and not joined.container and (held := self.load(joined.place)) and held.is_data:
            # The join made their memory one, so the plain ones now seem to hold data too.
            self.contents[self.find(joined.place)], self.changed = held._replace(guessed=True), True
        return joined.doubted() if mixed else joined

    def deep(self, fact: Fact) -> Fact:
        """All the data in a value, as if it were made into one array."""
        pending, seen, result = [fact], set(), blend(fact, fact)
        while pending:
            part = pending.pop()
            if part is not fact and (part.carries or part.decided or part.patchy or part.picked):
                result = blend(result, part)
            pending += reversed(part.items or ())
            if part.place is not None and (place := self.find(part.place)) not in seen:
                seen.add(place)
                if place in self.contents:
                    pending.append(self.contents[place])
        if (result.scalar and fact.items is not None) or result.array != fact.array:
            return result._replace(scalar=False, array=fact.array)
        return result
