"""The analysis of expressions other than calls. Each `_Node` method handles that class of `ast`."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...runtime.reach import MISSING
from ...runtime.table import OPERATIONS
from ..facts import NUMBER, PLAIN, Arguments, Fact, blend, naming
from ..frames import Variables, options_of, variables_of
from ..symbols import Bound, Class, Foreign, Function, Instance, Library, Module, attribute_of, library
from ..syntax import NAMES, has_slice, is_joiner, last_name, literal, string_of
from .stores import Stores

_ABOUT_SHAPE = {"shape", "size", "ndim", "dtype", "index", "columns", "name"}
_VIEWS = {"T", "real", "values", "iloc", "loc", "flat"}
_LOOKUPS = {"get", "__getitem__", "append"}  # methods that are passed as callbacks, or given a short name


class Expressions(Stores):
    def value(self, node: Any) -> Fact:
        handler = getattr(self, f"_{type(node).__name__}", None)
        fact = PLAIN if handler is None else handler(node)
        if (
            fact.scalar
            and fact.decided
            and fact.place is not None
            and not fact.carries
            and not fact.container
        ):
            fact = fact._replace(place=None)  # or a join would make it share what the other side holds
        whole = fact if fact.place is None and fact.items is None else self.heap.deep(fact)
        if whole.carries:
            self.findings.carriers.add(node)
            self.decides |= self.frame.guarded  # whether it raises is a decision
        if not fact.carries and not fact.container and fact.place == self.at(node):
            self.allocations.add(fact.place)
        if whole.decided:
            self.findings.decided.add(node)
        if fact.container:
            self.findings.containers.add(node)
        return fact

    def _Constant(self, node: ast.Constant) -> Fact:
        return Fact(scalar=True, dtype="complex") if type(node.value) is complex else NUMBER

    def _Await(self, node: ast.Await) -> Fact:
        return self.value(node.value)

    def _Lambda(self, node: ast.Lambda) -> Fact:
        return self.define(node)

    def _Starred(self, node: ast.Starred) -> Fact:
        return self.iterate(self.value(node.value), node)

    def _NamedExpr(self, node: ast.NamedExpr) -> Fact:
        self.assign(node.target, fact := self.value(node.value))
        return fact

    # Decisions

    def test(self, node: ast.expr) -> Fact:
        fact = self.value(node)
        if not fact.container:
            self.decide(self.heap.deep(fact), node)
        return fact

    def is_option(self, test: ast.expr) -> bool:
        """Whether a test, already evaluated, is on arguments alone. A run may never take one of its sides."""
        if test in self.findings.carriers or test in self.findings.decided:
            return False
        function = self.frame.function.node
        names = {node.id for node in ast.walk(test) if isinstance(node, ast.Name)}
        return names & variables_of(function)[0] <= options_of(function)

    @contextmanager
    def optionally(self, optional: bool) -> Iterator[None]:
        """Code that a run may never reach, so that no error in it is certain."""
        self.frame.optional += optional
        yield
        self.frame.optional -= optional

    def _IfExp(self, node: ast.IfExp) -> Fact:
        test = self.test(node.test)
        optional = self.is_option(node.test)
        with self.optionally(optional):
            sides = [self.value(node.body), self.value(node.orelse)]
        either = self.heap.any_of(sides) if optional else self.heap.join_all(sides)
        return either._replace(decided=either.decided or test.decided)

    def _BoolOp(self, node: ast.BoolOp) -> Fact:
        facts, optional = [], False
        for operand in node.values:
            with self.optionally(optional):
                facts.append(self.value(operand) if operand is node.values[-1] else self.test(operand))
            if optional:
                facts[-1] = facts[-1].doubted()
            optional = optional or self.is_option(operand)
        return self.heap.join_all(facts)

    def _UnaryOp(self, node: ast.UnaryOp) -> Fact:
        if isinstance(node.op, ast.Not):
            fact = self.test(node.operand)
            return Fact(decided=fact.decided or fact.carries)
        return self.heap.deep(self.value(node.operand))._replace(place=self.at(node))

    def _Compare(self, node: ast.Compare) -> Fact:
        operands = [node.left, *node.comparators]
        facts = [self.value(operand) for operand in operands]
        result = PLAIN
        for operator, left, right, searched in zip(node.ops, facts, facts[1:], node.comparators):
            if isinstance(operator, ast.Is | ast.IsNot):
                # What unknown code returned might be None.
                unknown = (taint for fact in (left, right) for taint in fact.taints if taint.code == "SI301")
                result = blend(result, Fact(taints=frozenset(unknown), decided=left.decided))
                continue
            if isinstance(operator, ast.In | ast.NotIn):
                if left.degree and not isinstance(searched, ast.List | ast.Tuple):
                    self.report(node, "SI305", "`in` hashes the data if this is a set or a dict", left.trail)
                right = Fact(decided=right.decided) if right.container and not left.carries else right
            overloaded = self._overloaded(node, type(operator), left, right)
            result = blend(result, overloaded or self.compared(node, type(operator), left, right))
        return result

    def compared(self, node: Any, operator: type, left: Fact, right: Fact) -> Fact:
        difference = self.added(node, self.heap.deep(left), self.heap.deep(right), comparing=True)
        if left.container or right.container:  # the first items may settle it
            difference = difference.doubted()
        if operator in (ast.Lt, ast.LtE, ast.Gt, ast.GtE):
            self.note_conditions(difference, node)
        return self.outcome(difference)

    # Operators and text

    def _overloaded(self, node: Any, operator: type, left: Fact, right: Fact) -> Fact | None:
        name = NAMES.get(operator)
        return self.special(left, f"__{name}__", [right], node) or self.special(
            right, f"__r{name}__", [left], node
        )

    def _BinOp(self, node: ast.BinOp) -> Fact:
        left, right, operator = self.value(node.left), self.value(node.right), type(node.op)
        if operator is ast.Mod and string_of(node.left) is not None:
            return self.formatted(node, self.heap.deep(right))
        if overloaded := self._overloaded(node, operator, left, right):
            return overloaded
        if operator is ast.Add and left.items is not None and right.items is not None:
            if len(left.items) + len(right.items) <= 8:
                return self.tuple_of(node, [*left.items, *right.items])
        lists = [fact for fact in (left, right) if fact.container]
        if len(lists) == 2 or (lists and operator is ast.Mult and not left.carries and not right.carries):
            return self.collection(node, [self.heap.any_of(map(self.heap.element, lists))])
        result = self.operate(node, operator, left, right, literal(node.right))
        if operator is ast.Div and result.degree and _is_own_sign(node):
            result = self.outcome(self.heap.deep(left))
            self.findings.ratios.discard(node)
        of_matrix = operator is ast.MatMult and last_name(node.left) == "T"
        return result._replace(place=self.at(node), array=result.array or of_matrix)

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

    # Subscripts and attributes

    def _Slice(self, node: ast.Slice) -> Fact:
        parts = [self.value(part) for part in (node.lower, node.upper, node.step) if part is not None]
        return self.heap.deep(Fact(items=tuple(parts)))

    def _Subscript(self, node: ast.Subscript) -> Fact:
        base = self.value(node.value)
        return self.heap.part(base, self._item(base, node))

    def _item(self, base: Fact, node: ast.Subscript) -> Fact:
        if is_joiner(node):
            return self.heap.deep(self.value(node.slice))._replace(place=self.at(node))
        given = self.key(node.slice)
        if item := self.special(base, "__getitem__", [given], node):
            return item
        key = self.heap.deep(given)
        if not self.heap.deep(base).carries or base.container:
            self.require_tracked(key, node, "an index")
        index = literal(node.slice)
        if base.items is not None and type(index) is int and -len(base.items) <= index < len(base.items):
            return base.items[index]
        if base.container and isinstance(node.slice, ast.Slice):
            return self._sliced(base, node.slice)
        if base.container and (entry := self.heap.load(("key", string_of(node.slice)))) is not None:
            return entry
        element = self.heap.element(base)
        if not base.container:
            element = (element.doubted() if element.patchy else element)._replace(
                array=has_slice(node.slice), dtype=base.dtype
            )
        return element._replace(taints=element.taints | key.taints, decided=element.decided or key.decided)

    def _sliced(self, base: Fact, index: ast.Slice) -> Fact:
        parts = index.lower, index.upper, index.step
        if base.items is None:
            return base
        if all(part is None or type(literal(part)) is int for part in parts) and literal(index.step) != 0:
            return self.tuple_of(index, list(base.items[slice(*map(literal, parts))]))
        return self.collection(index, [self.heap.element(base)])

    def _Attribute(self, node: ast.Attribute) -> Fact:
        base = self.value(node.value)
        return self.heap.part(base, self.attribute(base, node))

    def attribute(self, base: Fact, node: ast.Attribute) -> Fact:
        name = node.attr
        found = [fact for symbol in base.symbols if (fact := self._member(symbol, base, node)) is not None]
        in_library = any(isinstance(symbol, Library | Foreign) for symbol in base.symbols)
        if (field := self.heap.load(("field", name))) is not None and not base.degree and not in_library:
            # Fields are known by name alone, so this one may belong to another kind of object.
            found.append(
                field
                if base.container or base.symbols or name not in _ABOUT_SHAPE | _VIEWS
                else field.doubted()
            )
        if found:
            return self.heap.join_all(found)
        whole = self.heap.deep(base)
        if name in _ABOUT_SHAPE:
            return Fact(taints=base.taints, decided=base.decided)
        if name in _LOOKUPS:
            return self._bound(base, node)
        if base.container:
            return self.heap.element(base).doubted()
        if name in _VIEWS or not whole.carries:
            return whole._replace(place=base.place if name in _VIEWS else ("attribute", name))
        if f".{name}" in OPERATIONS:
            return self._bound(base, node)
        if whole.guessed:
            return whole.doubted()
        return self.taint(
            node, "SI205" if name == "data" else "SI201", f".{name} of the data cannot be tracked", whole
        )

    def _bound(self, receiver: Fact, node: ast.Attribute) -> Fact:
        self.heap.store(place := ("receiver", self.at(node)), receiver)
        return naming(Bound(node.attr, place))

    def _member(self, symbol: Any, base: Fact, node: ast.Attribute) -> Fact | None:
        name = node.attr
        if isinstance(symbol, Library):
            value = attribute_of(symbol.value, name)
            opaque = value is MISSING or isinstance(value, int | float | str | None)
            return NUMBER if opaque else naming(library(value))
        if isinstance(symbol, Foreign):
            return naming(Foreign(f"{symbol.name}.{name}"[:200], symbol.sourceless))
        if isinstance(symbol, Module):
            return self.symbol_fact(symbol.members(name), ("global", symbol, name))
        if isinstance(symbol, Class | Instance):
            member = (symbol.of if isinstance(symbol, Instance) else symbol).member(name)
            if isinstance(member, Function) and isinstance(symbol, Instance):
                if member.binding == "property":
                    return self.call_function(member, Arguments([base], {}), node)
                return self._bound(base, node)
            return None if member is None else self.symbol_fact(member)
        return None

    # Displays and comprehensions

    def _Tuple(self, node: ast.Tuple) -> Fact:
        items = [self.value(element) for element in node.elts]
        if any(isinstance(element, ast.Starred) for element in node.elts):
            return self.collection(node, items)
        return self.tuple_of(node, items)

    def _List(self, node: ast.List) -> Fact:
        items = [self.value(element) for element in node.elts]
        return self.collection(node, [self.heap.any_of(items)] if items else [])

    def _Set(self, node: ast.Set) -> Fact:
        self.hashed(fact := self._List(node), node)  # type: ignore[arg-type]
        return fact

    def _Dict(self, node: ast.Dict) -> Fact:
        values = []
        for key, value in zip(node.keys, node.values):
            values.append(self.value(value) if key is not None else self.heap.element(self.value(value)))
            if key is not None:
                self.hashed(self.value(key), key)
                if (name := string_of(key)) is not None:
                    self.heap.enter(("key", name), values[-1])
        return self.collection(node, [self.heap.any_of(values)] if values else [])._replace(dtype="dict")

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
        kind = "dict" if isinstance(node, ast.DictComp) else ""
        return self.collection(node, [element])._replace(decided=decided, dtype=kind)

    _SetComp = _DictComp = _GeneratorExp = _ListComp

    def _Yield(self, node: Any) -> Fact:
        fact = self.value(node.value) if node.value is not None else PLAIN
        element = self.iterate(fact, node) if isinstance(node, ast.YieldFrom) else fact
        self.frame.returns.append((node, self.collection(self.frame.function.node, [element])))
        return PLAIN

    _YieldFrom = _Yield


def _is_own_sign(node: ast.BinOp) -> bool:
    """v / abs(v), or the other way up."""
    return any(
        isinstance(call, ast.Call)
        and last_name(call.func) in ("abs", "absolute", "fabs")
        and [*map(ast.dump, call.args)] == [ast.dump(other)]
        for call, other in ((node.left, node.right), (node.right, node.left))
    )
