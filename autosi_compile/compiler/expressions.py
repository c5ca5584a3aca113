"""The analysis of expressions, variables and stores."""

from __future__ import annotations

import ast
from typing import Any

from ..errors import Diagnostic
from ..runtime.reach import MISSING
from ..runtime.table import OPERATIONS, Effect
from .facts import PLAIN, UNKNOWN, Fact, Heap, Step, Taint, add_degrees, blend
from .frames import Findings, Frame, Variables, variables_of
from .symbols import Class, Foreign, Function, Instance, Library, Module, library

MAX_TRAIL = 8
_ABOUT_SHAPE = {"shape", "size", "ndim", "dtype", "index", "columns", "name"}
_VIEWS = {"T", "real", "values", "iloc", "loc", "flat"}
_EFFECTS = {
    ast.Mult: Effect.PRODUCT,
    ast.MatMult: Effect.PRODUCT,
    ast.Div: Effect.RATIO,
    ast.Pow: Effect.POWER,
}


class Expressions:
    frame: Frame

    def __init__(self) -> None:
        self.heap = Heap()
        self.findings = Findings()
        self.allocations: set[Any] = set()  # calls and operators that give a new plain value
        self.definitions: dict[Any, Any] = {}  # symbols of nested functions and classes
        self.compares_equal = False

    def call(self, node: ast.Call) -> Fact:
        raise NotImplementedError

    def call_function(
        self, function: Function, args: list[Fact], keywords: Any, spread: Any, node: Any
    ) -> Fact:
        raise NotImplementedError

    # Reporting

    def report(self, node: Any, code: str, message: str, trail: tuple[Step, ...] = ()) -> None:
        self._add(Taint(code, message, self.frame.function.source.position(node)), _notes(trail))

    def _add(self, taint: Taint, notes: list[str]) -> None:
        code, message, position, certain = taint
        if not certain and code != "SI305":
            code, message = "SI305", f"{message}; cannot tell whether that reaches a decision"
        sources = {function.source.file: function.source for function in self.findings.functions.values()}
        text = sources.get(position.file, self.frame.function.source).lines[position.line - 1]
        diagnostics = self.findings.diagnostics
        if code != "SI305" or (position, taint.code) not in diagnostics:
            if code != "SI305":
                diagnostics.pop((position, "SI305"), None)
            diagnostics.setdefault((position, code), Diagnostic.at(position, code, message, notes, text))

    def taint(self, node: Any, code: str, message: str, source: Fact, certain: bool = True) -> Fact:
        """The untracked result of an operation on `source`."""
        if source.taints and not source.degree:
            return Fact(taints=source.taints, trail=source.trail)
        certain = certain and not source.guessed
        if self.frame.guarded and certain and code != "SI101":
            self.report(
                node, "SI303", f"{message}, and an except clause would hide whether it raises", source.trail
            )
        taint = Taint(code, message, self.frame.function.source.position(node), certain)
        return Fact(taints=source.taints | {taint}, trail=source.trail)

    def require_tracked(self, fact: Fact, node: Any, use: str = "a decision") -> None:
        for taint in sorted(fact.taints):
            reached = f"it reaches {use} at {self.frame.function.source.position(node)}"
            self._add(taint, [*_notes(fact.trail), reached])

    def note_conditions(self, fact: Fact, node: Any) -> None:
        if fact.degree:
            degree = UNKNOWN if fact.curve == "root" and fact.ratio else fact.degree
            self.findings.degrees[node] = max(degree, self.findings.degrees.get(node, 0))

    def decide(self, fact: Fact, node: Any) -> None:
        self.require_tracked(fact, node)
        self.compares_equal |= bool(fact.degree)

    def outcome(self, fact: Fact) -> Fact:
        """The plain result of a decision. It is untracked if its operand was."""
        self.compares_equal |= bool(fact.degree)
        return Fact(
            decided=fact.decided or fact.carries, taints=fact.taints, trail=fact.trail if fact.taints else ()
        )

    def test(self, node: ast.expr) -> Fact:
        fact = self.value(node)
        if not fact.container:
            self.decide(self.heap.deep(fact), node)
        return fact

    def step(self, fact: Fact, node: Any, text: str) -> Fact:
        """Extend a value's trail."""
        position = self.frame.function.source.position(node)
        if not fact.trail or any(seen[:2] == position[:2] for seen, _ in fact.trail):
            return fact
        kept = fact.trail if len(fact.trail) < MAX_TRAIL else fact.trail[:-1]
        return fact._replace(trail=(*kept, (position, text)))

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

    def assign(self, target: ast.expr, fact: Fact) -> None:
        if isinstance(target, ast.Name):
            self.set_variable(target.id, self.step(fact, target, f"assigned to `{target.id}`"))
        elif isinstance(target, ast.Starred):
            self.assign(target.value, self.collection(target, [fact]))
        elif isinstance(target, ast.Tuple | ast.List):
            exact = fact.items is not None and len(fact.items) == len(target.elts)
            for index, element in enumerate(target.elts):
                self.assign(
                    element, fact.items[index] if fact.items and exact else self.iterate(fact, target)
                )
        elif isinstance(target, ast.Attribute):
            self.value(target.value)
            self.heap.store(("field", target.attr), fact)
        elif isinstance(target, ast.Subscript):
            array, key = self.value(target.value), self._key(target.slice)
            self.require_tracked(self.heap.deep(key), target, "an index")
            if array.container and isinstance(target.slice, ast.Slice):
                fact = self.heap.element(fact)
            if type(name := getattr(target.slice, "value", None)) is str:
                self.heap.store(("key", name), fact)
            self.write(array, fact, target)

    def write(self, array: Fact, fact: Fact, node: Any) -> None:
        """A store into an array or a container."""
        if array.container:
            self.heap.store(array.place, fact)
            return
        stored = self.heap.deep(fact)._replace(symbols=fact.symbols, scalar=False)
        if stored.curve == "root" and fact.scalar and not stored.ratio:
            stored = stored._replace(curve="roots")
        if stored.carries and array.place is not None:
            self.heap.written.add(array.place)
            if type(array.place) is tuple and array.place[0] == "global":
                self.report(node, "SI305", "data are stored in a global, which only a run can vouch for")
        if stored.carries or stored.decided or stored.symbols:
            self.heap.store(array.place, self.step(stored, node, "stored in an array"))

    def define(self, node: Any) -> Fact:
        outer = self.frame.function
        function = self.definitions.setdefault(
            node, Function(node, outer.source, outer.scope, enclosing=outer)
        )
        return Fact(symbols=frozenset([function]))

    # Expressions

    def value(self, node: Any) -> Fact:
        handler = getattr(self, f"_{type(node).__name__}", None)
        fact = PLAIN if handler is None else handler(node)
        whole = fact if fact.place is None and fact.items is None else self.heap.deep(fact)
        if whole.carries:
            self.findings.carriers.add(node)
        if not fact.carries and fact.place is node and not fact.container:
            self.allocations.add(node)
        if whole.decided:
            self.findings.decided.add(node)
        if fact.container:
            self.findings.containers.add(node)
        return fact

    def _Constant(self, node: ast.Constant) -> Fact:
        return Fact(scalar=True)

    def _Call(self, node: ast.Call) -> Fact:
        return self.call(node)

    def _Lambda(self, node: ast.Lambda) -> Fact:
        return self.define(node)

    def _Starred(self, node: ast.Starred) -> Fact:
        return self.iterate(self.value(node.value), node)

    def _NamedExpr(self, node: ast.NamedExpr) -> Fact:
        self.assign(node.target, fact := self.value(node.value))
        return fact

    def _IfExp(self, node: ast.IfExp) -> Fact:
        test = self.test(node.test)
        either = self.heap.join(self.value(node.body), self.value(node.orelse))
        return either._replace(decided=either.decided or test.decided)

    def _BoolOp(self, node: ast.BoolOp) -> Fact:
        fact = self.value(node.values[-1])
        for operand in node.values[:-1]:
            fact = self.heap.join(fact, self.test(operand))
        return fact

    def _UnaryOp(self, node: ast.UnaryOp) -> Fact:
        if isinstance(node.op, ast.Not):
            fact = self.test(node.operand)
            return Fact(decided=fact.decided or fact.carries)
        return self.heap.deep(self.value(node.operand))._replace(place=node)

    def _Compare(self, node: ast.Compare) -> Fact:
        facts = [self.value(operand) for operand in (node.left, *node.comparators)]
        result = PLAIN
        for operator, left, right in zip(node.ops, facts, facts[1:]):
            if isinstance(operator, ast.Is | ast.IsNot):
                doubtful = (taint for fact in (left, right) for taint in fact.taints if taint.code == "SI301")
                result = blend(result, Fact(taints=frozenset(doubtful), decided=left.decided))
                continue
            if isinstance(operator, ast.In | ast.NotIn):
                if left.carries:
                    self.report(node, "SI305", "`in` hashes the data if this is a set or a dict", left.trail)
                right = Fact(decided=right.decided) if right.container and not left.carries else right
            difference = self._sum(node, self.heap.deep(left), self.heap.deep(right), comparing=True)
            if isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
                self.note_conditions(difference, node)
            result = blend(result, self.outcome(difference))
        return result

    def _BinOp(self, node: ast.BinOp) -> Fact:
        left, right = self.value(node.left), self.value(node.right)
        lists = [fact for fact in (left, right) if fact.container]
        if (
            isinstance(node.op, ast.Mod)
            and isinstance(node.left, ast.Constant)
            and type(node.left.value) is str
        ):
            return self.formatted(node, self.heap.deep(right))
        if lists and (
            len(lists) == 2 or (isinstance(node.op, ast.Mult) and not left.carries and not right.carries)
        ):
            return self.collection(node, [self.heap.element(fact) for fact in lists])
        return self.arithmetic(node, node.op, left, right)._replace(place=node)

    def arithmetic(self, node: Any, operator: ast.operator, left: Fact, right: Fact) -> Fact:
        left, right = self.heap.deep(left), self.heap.deep(right)
        if isinstance(operator, ast.FloorDiv | ast.Mod):
            self.note_conditions(both := blend(left, right), node)
            return self.outcome(both) if isinstance(operator, ast.FloorDiv) else both
        effect = _EFFECTS.get(type(operator))
        if effect is None:
            return self._sum(node, left, right)
        if isinstance(operator, ast.MatMult):
            left, right = self.summed(node, left), self.summed(node, right)
        exponent = getattr(node, "right", None) or node.value
        return self.product(node, effect, left, right, literal(exponent))

    def _sum(self, node: Any, left: Fact, right: Fact, comparing: bool = False) -> Fact:
        total = blend(left, right)
        if not (left.degree and right.degree):
            return total
        if left.ratio or right.ratio:
            total = total._replace(
                degree=UNKNOWN if left.ratio and right.ratio else add_degrees(left.degree, right.degree)
            )
        if (left.curve == "map") != (right.curve == "map"):
            return self.taint(
                node, "SI202", "a logarithm or other map of the data meets the data itself", total, False
            )
        if not comparing and left.curve == right.curve == "map":
            if isinstance(node.op, ast.Add):
                return self.taint(
                    node, "SI202", "logarithms or other maps of the data are added", total, False
                )
        elif not comparing and isinstance(node, ast.AugAssign) and right.curve == "root" and right.scalar:
            if self.frame.in_loop and not right.ratio and left.curve:
                return self.taint(
                    node, "SI202", "square roots of the data are added up in a loop", total, False
                )
        return total

    def summed(self, node: Any, fact: Fact) -> Fact:
        """The elements of an array, about to be added up."""
        if fact.curve in ("roots", "map") and fact.degree:
            kind = "square roots" if fact.curve == "roots" else "logarithms or other maps"
            return self.taint(node, "SI202", f"many {kind} of the data may be added up here", fact, False)
        return fact

    def product(self, node: Any, effect: Effect, left: Fact, right: Fact, exponent: Any = None) -> Fact:
        result = blend(left, right)
        if effect is Effect.POWER:
            if right.degree:
                if not left.degree:
                    return result._replace(curve="map")
                return self.taint(node, "SI201", "the exponent depends on the data", result)
            if not left.degree or exponent == 1:
                return result
            if exponent is not None and exponent != round(exponent):
                return (
                    self.rooted(result)
                    if 2 * exponent == round(2 * exponent)
                    else result._replace(curve="map")
                )
            degree = (
                UNKNOWN if exponent is None else add_degrees(0, left.degree * max(abs(round(exponent)), 1))
            )
            result = result._replace(degree=degree, ratio=result.ratio or (exponent or 0) < 0)
            if exponent == 2 and left.curve in ("root", "roots") and not left.ratio:
                result = result._replace(curve="", degree=left.degree)
        elif not right.degree or (effect is Effect.PRODUCT and not left.degree):
            return result
        elif "map" in (left.curve, right.curve):
            return self.taint(
                node, "SI202", "a logarithm or other map of the data is multiplied or divided", result, False
            )
        elif effect is Effect.RATIO and not (left.ratio or right.ratio):
            result = result._replace(ratio=True)
        else:
            result = result._replace(
                degree=add_degrees(left.degree, right.degree), ratio=result.ratio or effect is Effect.RATIO
            )
        if not self.frame.in_loop:
            return result
        if node in result.products:
            self.report(
                node, "SI402", "this result is fed back into itself, so its degree grows", result.trail
            )
        return result._replace(products=result.products | {node})

    def rooted(self, fact: Fact) -> Fact:
        return (
            fact._replace(curve=("root" if fact.scalar else "roots") if fact.curve != "map" else "map")
            if fact.degree
            else fact
        )

    def formatted(self, node: Any, fact: Fact) -> Fact:
        if not fact.carries:
            return Fact(decided=fact.decided, scalar=True)
        guarded, self.frame.guarded = self.frame.guarded, False  # formatting does not raise
        result = self.taint(node, "SI205", "the data are formatted as text", fact)
        self.frame.guarded = guarded
        return result

    def _JoinedStr(self, node: ast.JoinedStr) -> Fact:
        parts = [self.value(part.value) for part in node.values if isinstance(part, ast.FormattedValue)]
        return self.formatted(node, self.heap.deep(Fact(items=tuple(parts))))

    def _key(self, node: Any) -> Fact:
        key = self.value(node)
        if key.degree and key.scalar and not key.guessed:
            return self.taint(node, "SI205", "a number computed from the data is used as a key", key)
        if key.degree and not key.guessed:
            self.report(node, "SI305", "this index or key may hold the data themselves", key.trail)
        return key

    def _Slice(self, node: ast.Slice) -> Fact:
        parts = [self.value(part) for part in (node.lower, node.upper, node.step) if part is not None]
        return self.heap.deep(Fact(items=tuple(parts)))

    def _Subscript(self, node: ast.Subscript) -> Fact:
        base = self.value(node.value)
        if is_joiner(node):
            return self.heap.deep(self.value(node.slice))._replace(place=node)
        key = self.heap.deep(self._key(node.slice))
        if not base.carries:
            self.require_tracked(key, node, "an index")
        index = literal(node.slice)
        if base.items is not None and type(index) is int and -len(base.items) <= index < len(base.items):
            return base.items[index]
        if base.container and isinstance(node.slice, ast.Slice):
            return self.heap.flatten(base)
        if base.container and type(getattr(node.slice, "value", None)) is str:
            if (entry := self.heap.load(("key", node.slice.value))) is not None:  # type: ignore[attr-defined]
                return entry
        element = self.heap.element(base)
        return element._replace(taints=element.taints | key.taints, decided=element.decided or key.decided)

    def iterate(self, fact: Fact, node: Any) -> Fact:
        if not fact.container:
            self.require_tracked(fact, node, "a loop")
        return self.heap.element(fact)

    def _Attribute(self, node: ast.Attribute) -> Fact:
        return self.attribute(self.value(node.value), node)

    def attribute(self, base: Fact, node: ast.Attribute) -> Fact:
        name = node.attr
        found = [fact for symbol in base.symbols if (fact := self._member(symbol, base, node)) is not None]
        if (field := self.heap.load(("field", name))) is not None and not base.degree:
            found.append(field)
        if found:
            fact, *others = found
            for other in others:
                fact = self.heap.join(fact, other)
            return fact
        whole = self.heap.deep(base)
        if name in _ABOUT_SHAPE:
            return Fact(taints=base.taints, decided=base.decided)
        if base.container:
            return self.heap.element(base).doubted()
        if name in _VIEWS or not whole.carries:
            return whole._replace(place=base.place if name in _VIEWS else ("attribute", name))
        if f".{name}" in OPERATIONS or whole.guessed:
            return whole.doubted()
        return self.taint(node, "SI201", f".{name} of the data cannot be tracked", whole)

    def _member(self, symbol: Any, base: Fact, node: ast.Attribute) -> Fact | None:
        name = node.attr
        if isinstance(symbol, Library):
            value = getattr(symbol.value, name, MISSING)
            opaque = value is MISSING or isinstance(value, int | float | str | None)
            return Fact(scalar=True) if opaque else self.symbol_fact(library(value))
        if isinstance(symbol, Foreign):
            return self.symbol_fact(Foreign(f"{symbol.name}.{name}"[:200], symbol.sourceless))
        if isinstance(symbol, Module):
            return self.symbol_fact(symbol.members(name), ("global", symbol, name))
        if isinstance(symbol, Class | Instance):
            member = (symbol.of if isinstance(symbol, Instance) else symbol).member(name)
            if isinstance(member, Function) and isinstance(symbol, Instance):
                return (
                    self.call_function(member, [base], {}, None, node)
                    if member.binding == "property"
                    else None
                )
            return None if member is None else self.symbol_fact(member)
        return None

    def collection(self, node: Any, elements: list[Fact]) -> Fact:
        for element in elements:
            self.heap.store(node, element)
        return Fact(container=True, place=node)

    def _Tuple(self, node: ast.Tuple) -> Fact:
        items = [self.value(element) for element in node.elts]
        if any(isinstance(element, ast.Starred) for element in node.elts):
            return self.collection(node, items)
        return self.tuple_of(node, items)

    def tuple_of(self, node: Any, items: list[Fact]) -> Fact:
        shallow = (
            item if not any(inner.items for inner in item.items or ()) else self.heap.flatten(item)
            for item in items
        )
        return Fact(container=True, place=("tuple", node), items=tuple(shallow))

    def _List(self, node: ast.List) -> Fact:
        items = [self.value(element) for element in node.elts]
        return self.collection(node, [self.heap.any_of(items)] if items else [])

    def hashed(self, fact: Fact, node: Any) -> None:
        whole = self.heap.deep(fact)
        if whole.carries:
            self.require_tracked(
                self.taint(node, "SI205", "a number computed from the data is hashed", whole), node
            )

    def _Set(self, node: ast.Set) -> Fact:
        self.hashed(fact := self._List(node), node)  # type: ignore[arg-type]
        return fact

    def _Dict(self, node: ast.Dict) -> Fact:
        values = []
        for key, value in zip(node.keys, node.values):
            values.append(self.value(value) if key is not None else self.heap.element(self.value(value)))
            if key is not None:
                self.hashed(self.value(key), key)
                if type(getattr(key, "value", None)) is str:
                    self.heap.store(("key", key.value), values[-1])  # type: ignore[attr-defined]
        return self.collection(node, [self.heap.any_of(values)] if values else [])

    def _ListComp(self, node: Any) -> Fact:
        frame = self.frame
        outer = frame.variables
        frame.variables = Variables(outer)
        decided = False
        for generator in node.generators:
            self.assign(generator.target, self.iterate(self.value(generator.iter), generator.iter))
            decided |= any([self.test(condition).decided for condition in generator.ifs])  # noqa: C419
        if isinstance(node, ast.DictComp):
            self.hashed(self.value(node.key), node.key)
        element = self.value(node.value if isinstance(node, ast.DictComp) else node.elt)
        if isinstance(node, ast.SetComp):
            self.hashed(element, node)
        targets = {
            name.id for g in node.generators for name in ast.walk(g.target) if isinstance(name, ast.Name)
        }
        outer.own.update({name: fact for name, fact in frame.variables.own.items() if name not in targets})
        frame.variables = outer
        return self.collection(node, [element])._replace(decided=decided)

    _SetComp = _DictComp = _GeneratorExp = _ListComp

    def _Yield(self, node: Any) -> Fact:
        fact = self.value(node.value) if node.value is not None else PLAIN
        element = self.iterate(fact, node) if isinstance(node, ast.YieldFrom) else fact
        self.frame.returns.append((node, self.collection(self.frame.function.node, [element])))
        return PLAIN

    _YieldFrom = _Yield


def literal(node: Any) -> Any:
    """The number that a node spells out, or None."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return None if (inner := literal(node.operand)) is None else -inner
    return node.value if isinstance(node, ast.Constant) and type(node.value) in (int, float) else None


def is_joiner(node: ast.Subscript) -> bool:
    """np.r_[...] or np.c_[...]"""
    return getattr(node.value, "attr", getattr(node.value, "id", "")) in ("r_", "c_")


def _notes(trail: tuple[Step, ...]) -> list[str]:
    return [f"{position}: {text}" for position, text in trail]
