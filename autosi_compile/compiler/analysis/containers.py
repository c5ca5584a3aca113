"""Calls that only move values about: methods of lists and dicts, and builtins such as zip, map and max."""

from __future__ import annotations

import ast
from typing import Any

from ..facts import ANY_DATA, NUMBER, PLAIN, Arguments, Fact, blend, naming
from ..symbols import Bound, Function, Instance, Library, Partial
from ..syntax import COMPARISONS, OPERATORS, argument, literal, string_of
from .helpers import Helpers

_ADDING = set("append appendleft add insert setdefault heappush heappushpop heapreplace insort".split())
_EXTENDING = {"extend", "update"}
_TAKING = set("pop popleft get __getitem__ getitem next heappop setdefault heappushpop heapreplace".split())
_SEARCHING = set(
    "index count remove sort heapify insort bisect bisect_left bisect_right any all bool".split()
)
_ASKING = set("len range id callable issubclass keys clear reverse slice super".split())
_COPYING = set(
    "list tuple dict set frozenset reversed iter values deque copy deepcopy SimpleNamespace".split()
)
CONTAINER_METHODS = _ADDING | _EXTENDING | _TAKING | _SEARCHING | {"items", "values"}


class Containers(Helpers):
    def call_back(self, arguments: Arguments, node: Any) -> Fact | None:
        """Run the callables among a library call's arguments on the elements of the others."""
        given = [*arguments.positional, *arguments.keywords.values()]
        callbacks = [fact for fact in given if any(map(_is_callback, fact.symbols))]
        if not callbacks:
            return None
        self.findings.dispatched.add(node)
        others = [fact for fact in given if fact not in callbacks and not fact.scalar]
        others = [fact for fact in others if fact in arguments.positional] or others
        element = self.heap.any_of(map(self.heap.element, others))
        passed = Arguments([element], {}, element)
        return self.heap.any_of(self.call_value(callback, passed, node) for callback in callbacks)

    def operator_call(self, name: str, arguments: Arguments, node: Any) -> Fact | None:
        """The functions of `operator`, and the builtins that stand for operators."""
        if len(arguments.positional) != 2:
            return None
        left, right = arguments.positional
        if name in COMPARISONS:
            return self.compared(node, COMPARISONS[name], left, right)
        if name == "divmod":
            return self.tuple_of(
                node, [self.operate(node, kind, left, right) for kind in (ast.FloorDiv, ast.Mod)]
            )
        if name in OPERATORS and not left.container:
            return self.operate(node, OPERATORS[name], left, right, literal(argument(node, "exp", 1)))
        return None

    def container_call(self, name: str, arguments: Arguments, node: Any) -> Fact:
        """For a method, the receiver is the first argument."""
        heap, args, first = self.heap, arguments.positional, arguments.first
        if name == "partial" and args:
            return self._partial(arguments, node)
        if name in ("getattr", "setattr") and len(args) > 1:
            return self._named_attribute(name, arguments, node)
        given = self.everything(arguments)
        if name in _ADDING | _EXTENDING:
            self._insert(name, arguments, node)
        if name in _SEARCHING or name.startswith("heap"):
            compared = self._key_of(
                arguments, heap.element(first) if "key" in arguments.keywords else given, node
            )
            self.decide(compared, node)
            self.note_conditions(compared, node)
            if name not in _TAKING:
                return Fact(decided=compared.carries or compared.decided)
        if name in _ASKING or name in (_ADDING | _EXTENDING) - _TAKING:
            if name in ("len", "range"):
                self.require_tracked(Fact(taints=first.taints, trail=first.trail), node)
            return Fact(decided=given.decided and name == "range", scalar=name == "len")
        if name in _TAKING:
            entry = heap.load(("key", string_of(argument(node, "key", 0)))) if first.container else None
            return heap.any_of([entry or heap.element(first), *args[1 if name == "next" else 2 :]])
        if name in ("copy", "deepcopy") and not first.container:
            return given._replace(place=self.at(node), symbols=first.symbols, dtype=first.dtype)
        if name in ("copy", "deepcopy", "tuple") and (first.items is not None or first.symbols):
            return first
        if name in ("wraps", "lru_cache", "cache"):
            return Fact(symbols=first.symbols) if name != "wraps" else PLAIN
        return self._gathered(name, arguments, given, node)

    def _insert(self, name: str, arguments: Arguments, node: Any) -> None:
        for keyword, fact in arguments.keywords.items() if name == "update" else ():
            self.heap.enter(("key", keyword), fact)
            self.heap.enter(arguments.first.place, fact)
        if len(arguments.positional) > 1:
            last = arguments.positional[-1]
            added = last if name in _ADDING else self.heap.element(last)
            if name in ("add", "setdefault"):
                self.hashed(arguments.positional[1], node)
            self.heap.enter(arguments.first.place, self.step(added, node, "stored in a container"))

    def _gathered(self, name: str, arguments: Arguments, given: Fact, node: Any) -> Fact:
        """A new container or iterator of the arguments' elements."""
        heap, first, (args, keywords, spread) = self.heap, arguments.first, arguments
        if name in ("set", "frozenset", "fromkeys", "Counter"):
            self.hashed(self.iterate(first, node), node)
        if name in ("enumerate", "items"):
            second = heap.element(first) if name == "items" else self.iterate(first, node)
            return self.collection(node, [self.tuple_of(node, [NUMBER, second])])
        if name in ("zip", "product") and spread is None and "repeat" not in keywords:
            return self.collection(node, [self.tuple_of(node, [self.iterate(fact, node) for fact in args])])
        for keyword, fact in keywords.items():
            heap.enter(("field", keyword), fact)
            heap.enter(("key", keyword), fact)
        if name == "defaultdict":
            inner = [self.collection(("default", node), [])] if _makes_containers(first) else []
            return self.collection(node, inner)._replace(dtype="dict")
        if name not in _COPYING:
            # Which elements come out, and in what nesting, is not modelled.
            self.decides |= given.carries
            mixture = blend(heap.deep(self.call_back(arguments, node) or PLAIN), given).doubted()
            return self.collection(node, [mixture._replace(array=False, symbols=heap.element(first).symbols)])
        of_values = name in ("values", "copy", "deepcopy", "dict")
        elements = [heap.element(fact) if of_values else self.iterate(fact, node) for fact in args]
        if (
            name == "dict"
            and elements
            and first.dtype != "dict"
            and len(pair := elements[0].items or ()) == 2
        ):
            self.hashed(pair[0], node)
            elements[0] = pair[1]
        elements += [*keywords.values(), *([spread] if spread else [])]
        kind = "dict" if name == "dict" else first.dtype if "copy" in name else ""
        copied = self.collection(node, [heap.any_of(elements)] if elements else [])
        return copied._replace(decided=first.decided, dtype=kind)

    def _partial(self, arguments: Arguments, node: Any) -> Fact:
        place = "partial", self.at(node)
        for key, fact in (*enumerate(arguments.positional), *arguments.keywords.items()):
            self.heap.store((place, key), fact)
        return naming(Partial(place, len(arguments.positional), tuple(arguments.keywords)))

    def _named_attribute(self, name: str, arguments: Arguments, node: Any) -> Fact:
        attribute = string_of(argument(node, "name", 1))
        if attribute is None:
            if not self.everything(arguments).carries:
                return Fact(place=self.at(node))
            self.report(node, "SI305", f"cannot tell which attribute {name}() uses")
            return ANY_DATA
        if name == "setattr":
            self.heap.enter(("field", attribute), arguments.positional[-1])
            return PLAIN
        spelt_out = self.definitions.setdefault(
            node, ast.copy_location(ast.Attribute(node.args[0], attribute), node)
        )
        found = self.attribute(arguments.first, spelt_out)
        return (
            self.heap.join(found.doubted(), arguments.positional[2])
            if len(arguments.positional) > 2
            else found
        )

    def _key_of(self, arguments: Arguments, element: Fact, node: Any) -> Fact:
        """What a sort or a search compares."""
        key = arguments.keywords.get("key", NUMBER)
        if key.symbols:
            self.findings.dispatched.add(node)
            element = self.call_value(key, Arguments([element], {}), node)
        compared = self.heap.deep(element)
        # Of a tuple, the first item may settle it. A key that is not known may pick any part.
        if element.items and not self.heap.deep(element.items[0]).taints or not (key.symbols or key.scalar):
            self.decides |= not key.scalar
            return blend(compared, self.heap.deep(key)).doubted()
        return compared

    def higher_order(self, name: str, arguments: Arguments, node: Any) -> Fact:
        """min, max, sorted, map and their kin."""
        heap, args = self.heap, arguments.positional
        if name in ("min", "max") and len(args) > 1:
            element = heap.join_all(args)
        else:
            element = self.iterate(args[-1], node) if args else self.everything(arguments)
        if name in ("map", "starmap", "reduce", "apply_along_axis"):
            called = self._mapped(name, arguments, node)
            return self.collection(node, [called]) if name.endswith("map") else called
        if name in ("filter", "takewhile"):
            compared = heap.deep(self.call_back(arguments, node) or element)
        else:
            compared = self._key_of(arguments, element, node)
        rivals = (
            [heap.deep(fact) for fact in args]
            if name in ("min", "max") and "key" not in arguments.keywords
            else []
        )
        difference = self.added(node, *(rivals if len(rivals) == 2 else (compared, compared)), comparing=True)  # type: ignore[misc]
        self.decide(difference, node)
        self.note_conditions(difference, node)
        element = element._replace(decided=element.decided or compared.carries)
        return element if name in ("min", "max") else self.collection(node, [element])

    def _mapped(self, name: str, arguments: Arguments, node: Any) -> Fact:
        others = arguments.positional[1:]
        if name == "apply_along_axis":
            passed = Arguments(others[1:], arguments.keywords, arguments.spread)
            result = self.heap.deep(self.call_value(arguments.first, passed, node))
            curve = "roots" if result.curve == "root" else result.curve
            return result._replace(place=self.at(node), scalar=False, curve=curve)
        elements = [self.iterate(fact, node) for fact in others[: 1 if name == "reduce" else None]] or [PLAIN]
        if name == "starmap":
            items = elements[0].items
            passed = Arguments([*items], {}) if items else Arguments([], {}, self.heap.element(elements[0]))
            return self.call_value(arguments.first, passed, node)
        if name == "map":
            return self.call_value(arguments.first, Arguments(elements, {}, arguments.spread), node)
        total, was_in_loop = self.heap.join_all([*others[1:], elements[0]]), self.frame.in_loop
        self.frame.in_loop = True
        for _ in range(2):
            total = self.call_value(arguments.first, Arguments([total, elements[0]], {}), node)
        self.frame.in_loop = was_in_loop
        return total


def _makes_containers(factory: Fact) -> bool:
    return not any(getattr(symbol, "identity", 0) in (id(int), id(float)) for symbol in factory.symbols)


def _is_callback(symbol: Any) -> bool:
    if isinstance(symbol, Library):
        return callable(symbol.value) and (not isinstance(symbol.value, type) or symbol.value is str)
    if isinstance(symbol, Instance):
        return symbol.of.member("__call__") is not None
    return isinstance(symbol, Function | Bound | Partial)
