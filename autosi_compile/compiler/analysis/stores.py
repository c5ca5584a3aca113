"""Variables, and what assignments put into arrays, containers and objects."""

from __future__ import annotations

import ast
from typing import Any

from ..facts import PLAIN, Arguments, Fact
from ..frames import variables_of
from ..symbols import Function, Instance
from ..syntax import has_slice, string_of
from .arithmetic import Arithmetic


class Stores(Arithmetic):
    # Variables

    def _home(self, name: str) -> Any:
        """The heap key of a variable that functions share."""
        function: Function | None = self.frame.function
        while function is not None and name not in variables_of(function.node)[0]:
            function = function.enclosing
        return (self.frame.function.source.file if function is None else function.node), name

    def set_variable(self, name: str, fact: Fact) -> None:
        own, shared = variables_of(self.frame.function.node)
        if name in own:
            self.frame.variables.own[name] = fact
        if name in shared or name not in own:
            self.heap.store(self._home(name) if name in own else ("rebound", self._home(name)), fact)

    def _Name(self, node: ast.Name) -> Fact:
        home = self._home(node.id)
        if home[0] is self.frame.function.node:
            fact = self.frame.variables.get(node.id) or PLAIN
        elif isinstance(home[0], ast.AST):
            fact = self.heap.load(home) or PLAIN
        else:
            fact = self.symbol_fact(self.frame.function.scope(node.id), ("global", *home))
        rebound = self.heap.load(("rebound", home))
        return fact if rebound is None else self.heap.join(fact, rebound)

    def symbol_fact(self, symbol: Any, place: Any = None) -> Fact:
        if symbol is None or isinstance(symbol, Instance):
            return Fact(place=place, symbols=frozenset([symbol] if symbol else []))
        return Fact(symbols=frozenset([symbol]))

    def define(self, node: Any) -> Fact:
        outer = self.frame.function
        function = self.definitions.setdefault(
            node, Function(node, outer.source, outer.scope, enclosing=outer)
        )
        return Fact(symbols=frozenset([function]))

    # Assignments

    def assign(self, target: ast.expr, fact: Fact) -> None:
        if isinstance(target, ast.Name):
            self.set_variable(target.id, self.step(fact, target, f"assigned to `{target.id}`"))
        elif isinstance(target, ast.Starred):
            self.assign(target.value, self.collection(target, [fact]))
        elif isinstance(target, ast.Tuple | ast.List):
            exact = fact.items is not None and len(fact.items) == len(target.elts)
            items = fact.items if fact.items and exact else [self.iterate(fact, target)] * len(target.elts)
            for element, item in zip(target.elts, items):
                self.assign(element, self.heap.part(fact, item))
        elif isinstance(target, ast.Attribute):
            self.value(target.value)
            self.heap.enter(("field", target.attr), self.step(fact, target, f"stored as `.{target.attr}`"))
        elif isinstance(target, ast.Subscript):
            self._assign_item(target, fact)

    def _assign_item(self, target: ast.Subscript, fact: Fact) -> None:
        array, key = self.value(target.value), self.key(target.slice)
        self.require_tracked(self.heap.deep(key), target, "an index")
        if self.special(array, "__setitem__", [key, fact], target) is not None:
            return
        if array.container and isinstance(target.slice, ast.Slice):
            fact = self.heap.element(fact)
        if (name := string_of(target.slice)) is not None:
            self.heap.enter(("key", name), fact)
        stored, many = self.heap.deep(fact), has_slice(target.slice)
        if array.dtype == "whole" and stored.degree:
            # NumPy converts one number with int(), which is a decision, but many as raw memory.
            if stored.array or (many and not stored.scalar):
                message = "an array of data is stored in one of whole numbers"
                self.require_tracked(
                    self.taint(target, "SI302", message, stored, stored.array), target, "that array"
                )
            self.note_conditions(stored, target)
            fact = self.outcome(stored)
        elif many and not array.container and not stored.carries and not stored.scalar:
            self.heap.store(array.place, Fact(patchy=True))
        self.write(array, fact, target)

    def write(self, array: Fact, fact: Fact, node: Any) -> None:
        """A store into an array or a container."""
        if array.container:
            self.heap.enter(array.place, fact)
            return
        if array.taints and not array.degree:
            self.require_tracked(array, node, "an array that is written to")
        stored = self.heap.deep(fact)._replace(symbols=fact.symbols, scalar=False, array=False)
        if stored.curve == "root" and fact.scalar and not stored.ratio:
            stored = stored._replace(curve="roots")
        if stored.carries and array.place is not None:
            self.heap.written.add(array.place)
            if type(array.place) is tuple and array.place[0] == "global":
                self.report(node, "SI305", "data are stored in a global, which only a run can vouch for")
        if stored.carries or stored.decided or stored.symbols:
            self.heap.store(array.place, self.step(stored, node, "stored in an array"))

    # Containers and objects

    def collection(self, node: Any, elements: list[Fact]) -> Fact:
        for element in elements:
            self.heap.store(self.at(node), element)
        return Fact(container=True, place=self.at(node))

    def tuple_of(self, node: Any, items: list[Fact]) -> Fact:
        shallow = (
            item if not any(inner.items for inner in item.items or ()) else self.heap.flatten(item)
            for item in items
        )
        return Fact(container=True, place=("tuple", self.at(node)), items=tuple(shallow))

    def iterate(self, fact: Fact, node: Any) -> Fact:
        if (iterator := self.special(fact, "__iter__", [], node)) is not None:
            return self.special(iterator, "__next__", [], node) or self.heap.element(iterator)
        if fact.dtype == "dict":
            return Fact(decided=fact.decided)  # keys never hold data
        if not fact.container:
            self.require_tracked(fact, node, "a loop")
        element = self.heap.part(fact, self.heap.element(fact))
        return element.doubted() if element.patchy else element

    def key(self, node: Any) -> Fact:
        """An index or a key. Data are floats, so they cannot be an index and must be hashed."""
        key = self.value(node)
        if key.is_data:
            return self.taint(node, "SI205", "a number computed from the data is used as a key", key)
        return key

    def hashed(self, fact: Fact, node: Any) -> None:
        whole = self.heap.deep(fact)
        if whole.carries:
            self.require_tracked(
                self.taint(node, "SI205", "a number computed from the data is hashed", whole), node
            )

    def special(self, receiver: Fact, name: str, others: list[Fact], node: Any) -> Fact | None:
        """The result of a method of the user's class, or None if the receiver has none of this name."""
        if not receiver.symbols:
            return None
        methods = [symbol.of.member(name) for symbol in receiver.symbols if isinstance(symbol, Instance)]
        arguments = Arguments([receiver, *others], {})
        results = [
            self.call_function(method, arguments, node) for method in methods if isinstance(method, Function)
        ]
        return self.heap.join_all(results) if results else None
