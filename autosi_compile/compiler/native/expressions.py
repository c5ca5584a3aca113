"""Expressions. Whatever has no method here is refused."""

from __future__ import annotations

import ast
import inspect
import math
import operator
from functools import partial, reduce
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

import numpy as np

from ...runtime.native.kinds import BOOL, Group, number_kind
from ...runtime.native.routes import Route
from ...runtime.reach import MISSING, is_users
from ..sources import Source
from . import library, numbers
from .indexing import Indexing, Slice, whole_number
from .module import Module
from .values import Known, Unsupported, Value, described, is_number, literal, rank_of

MAX_STEPS = 5000

OPERATORS: dict[type, Any] = {
    ast.Add: numbers.add,
    ast.Sub: numbers.subtract,
    ast.Div: numbers.divide,
    ast.Pow: numbers.power,
    ast.FloorDiv: partial(numbers.whole_division, like=operator.floordiv),
    ast.Mod: partial(numbers.whole_division, like=operator.mod),
    ast.BitAnd: partial(numbers.logical, like=operator.and_),
    ast.BitOr: partial(numbers.logical, like=operator.or_),
}
SIGNS: dict[type, str] = {ast.Add: "", ast.Sub: "-"}
_COMPARISONS: dict[type, Any] = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt}
_COMPARISONS |= {ast.GtE: operator.ge, ast.Eq: operator.eq, ast.NotEq: operator.ne}
_HASHED = BuiltinFunctionType, FunctionType, type, np.ufunc, type(np.sum)


class Expressions(Indexing):
    def __init__(self, module: Module, key: Any, source: Source, node: Any, route: Route) -> None:
        super().__init__(module, key, source, node)
        self.route = route  # of the helper; empty for the loop itself
        self.variables: set[str] = set()
        self.known: dict[str, Known] = {}
        self.hidden: dict[str, Value] = {}  # inputs of the loop that a helper reaches by itself
        self.operands = set()

    def variable(self, name: str) -> Value:
        raise NotImplementedError

    def helper_call(self, callee: Known, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        raise NotImplementedError

    def visit(self, node: Any) -> Any:
        outer, self.node = self.node, node
        self.module.steps += 1
        try:
            if self.module.steps > MAX_STEPS:
                raise Unsupported("the loop and its helpers are too long")
            if (method := getattr(self, f"_{type(node).__name__}", None)) is None:
                raise Unsupported(f"there is no native rule for this syntax ({type(node).__name__})")
            return method(node)
        except Unsupported as reason:
            reason.where = reason.where or self.source.position(node)
            raise
        finally:
            self.node = outer

    def outside(self, route: Route) -> Any:
        if type(found := self.module.look(route)) is Value:
            self.hidden[found.code] = found
        return found

    def truth(self, node: Any) -> bool | str:
        """Code for a test, or its answer if that is the same on every call."""
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            inner = self.truth(node.operand)
            return not inner if type(inner) is bool else f"(not {inner})"
        if isinstance(node, ast.BoolOp):
            settles, codes = isinstance(node.op, ast.Or), []
            for part in map(self.truth, node.values):
                codes += [] if part is (not settles) else [part]
                if part is settles:
                    break
            if codes in ([], [settles]):
                return settles if codes else not settles
            return f"({(' or ' if settles else ' and ').join(map(str, codes))})"
        value = self.visit(node)
        if type(value) is Known and type(value.value) in (str, type(None)):
            return bool(value.value)
        if not is_number(value):
            raise Unsupported(f"the truth of {described(value)} is tested")
        if value.literal is not MISSING:
            return bool(value.literal)
        return numbers.truth(self.module.site(self.source, node), value)

    def _Constant(self, node: ast.Constant) -> Any:
        if type(node.value) in (bool, float) or (type(node.value) is int and node.value < 2**53):
            return literal(node.value)
        if type(node.value) not in (str, type(None)):
            raise Unsupported("there is no native rule for this constant")
        return Known(node.value)

    def _Name(self, node: ast.Name) -> Any:
        if (name := node.id).startswith("__"):
            raise Unsupported("a name is private to a class")
        if name in self.known:
            return self.known[name]
        if name in self.variables:
            return self.variable(name)
        if not self.route:
            return self.outside((("variable", name),))
        if name in self.module.assigned and name in self.module.surroundings[self.route].__code__.co_freevars:
            raise Unsupported(f"a helper closes over `{name}`, which the loop assigns")
        return self.outside((*self.route, ("outside", name)))

    def _Attribute(self, node: ast.Attribute) -> Any:
        return self.attribute(self.visit(node.value), node.attr)

    def attribute(self, owner: Any, name: str) -> Any:
        if type(owner) is Known and owner.route and not name.startswith("__"):
            if (owner.value is np or owner.value is math) and name == "inf":
                return literal(math.inf)
            return self.outside((*owner.route, ("attribute", name)))
        if not rank_of(owner) or name not in ("shape", "size", "T"):
            raise Unsupported(f"there is no native rule for .{name}")
        if name == "shape":
            return library.shape_of(self, owner)
        return self.size(owner) if name == "size" else self.transposed(owner)

    def _Tuple(self, node: ast.Tuple | ast.List) -> Value:
        return self.grouped(list(map(self.visit, node.elts)))

    def grouped(self, items: list[Any]) -> Value:
        parts = tuple(map(self.as_stored, items))
        if not parts or Known in map(type, parts):
            raise Unsupported("a tuple is empty, or holds more than numbers and arrays")
        code = f"({''.join(f'{part.code}, ' for part in parts)})"
        return Value(code, Group(tuple(part.kind for part in parts)), parts=parts)

    def as_stored(self, value: Any) -> Any:
        """As a variable can hold it."""
        if type(value) is Value and value.kind is None:
            raise Unsupported("a helper that returns nothing is used as a value")
        return numbers.settled(self.at, value) if is_number(value) else self.computed(value)

    def keys(self, node: Any) -> list[Any]:
        if isinstance(node, ast.Constant) and node.value is Ellipsis:
            return [Slice(":")]
        return list(map(self.visit, node.elts if isinstance(node, ast.Tuple) else [node]))

    def _Slice(self, node: ast.Slice) -> Slice:
        parts = [node.lower, node.upper, *filter(None, [node.step])]
        return Slice(":".join("" if part is None else whole_number(self.visit(part)) for part in parts))

    def _Subscript(self, node: ast.Subscript) -> Any:
        return self.subscript(self.visit(node.value), self.keys(node.slice))

    def operate(self, operation: Any, left: Any, right: Any) -> Any:
        if isinstance(operation, ast.MatMult):
            return self.matmul(left, right)
        if isinstance(operation, ast.Mult):
            return self.multiple(left, right)
        if type(operation) not in OPERATORS:
            raise Unsupported("there is no native rule for this operator")
        if type(operation) in SIGNS and (
            total := self.with_multiple(left, right, SIGNS[type(operation)], False)
        ):
            return total
        return self.elementwise(OPERATORS[type(operation)], left, right)

    def _BinOp(self, node: ast.BinOp) -> Any:
        self.operands |= {node.left, node.right}
        return self.operate(node.op, self.visit(node.left), self.visit(node.right))

    def _UnaryOp(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return self._truth_value(self.truth(node))
        value = self.visit(node.operand)
        if isinstance(node.op, ast.UAdd):
            raise Unsupported("there is no native rule for this operator")
        if isinstance(node.op, ast.USub) and type(getattr(value, "literal", None)) in (int, float):
            return literal(-value.literal)
        return self.elementwise(numbers.negative if isinstance(node.op, ast.USub) else numbers.invert, value)

    def _truth_value(self, test: bool | str) -> Value:
        return literal(test) if isinstance(test, bool) else Value(test, number_kind(bool))

    def _Compare(self, node: ast.Compare) -> Any:
        operands = list(map(self.visit, [node.left, *node.comparators]))
        steps = [self._compared(*step) for step in zip(node.ops, operands, operands[1:])]
        return steps[0] if len(steps) == 1 else self._connected("and", steps)

    def _compared(self, operation: Any, left: Any, right: Any) -> Any:
        fixed = [side.value for side in (left, right) if type(side) is Known]
        if isinstance(operation, ast.Is | ast.IsNot) and any(value is None for value in fixed):
            if all(value is not MISSING for value in fixed) and (
                len(fixed) == 2 or self._is_name(left, right)
            ):
                return literal((len(fixed) == 2 and fixed[0] is fixed[1]) == isinstance(operation, ast.Is))
        if type(operation) not in _COMPARISONS:
            raise Unsupported("there is no native rule for this comparison")
        like = _COMPARISONS[type(operation)]
        if (
            len(fixed) == 2
            and like in (operator.eq, operator.ne)
            and set(map(type, fixed)) <= {str, type(None)}
        ):
            return literal(like(*fixed))
        return self.elementwise(partial(numbers.compare, like=like), left, right)

    def _is_name(self, *sides: Any) -> bool:
        """Whether nothing is lost if these are not evaluated."""
        return all(type(side) is Known or getattr(side, "code", "").isidentifier() for side in sides)

    def _connected(self, word: str, parts: list[Any]) -> Value:
        if not all(is_number(part) and part.kind.element is BOOL for part in parts):
            raise Unsupported(f"`{word}` gives a value that is no single truth value")
        code = f" {word} ".join(part.code for part in parts)
        return Value(f"({code})", reduce(numbers.joined, (part.kind for part in parts)))

    def _BoolOp(self, node: ast.BoolOp) -> Value:
        return self._connected(type(node.op).__name__.lower(), list(map(self.visit, node.values)))

    def _IfExp(self, node: ast.IfExp) -> Any:
        test = self.truth(node.test)
        if isinstance(test, bool):
            return self.visit(node.body if test else node.orelse)
        first, second = (self.as_stored(self.visit(branch)) for branch in (node.body, node.orelse))
        if not rank_of(first) and not rank_of(second):
            return numbers.choose(self.at, test, first, second)
        rank_of(second)
        return Value(
            f"({first.code} if {test} else {second.code})", self.module.joined(first.kind, second.kind)
        )

    # Calls

    def callee(self, node: Any) -> tuple[Any, list[Any]]:
        """A rule or a Known, and any receiver."""
        if not isinstance(node, ast.Attribute):
            found = self.visit(node)
        elif type(owner := self.visit(node.value)) is Known:
            found = self.attribute(owner, node.attr)
        elif rank_of(owner) and node.attr in library.METHODS:
            return library.METHODS[node.attr], [owner]
        else:
            raise Unsupported(f"there is no native rule for .{node.attr}()")
        if type(found) is not Known:
            raise Unsupported("a number or an array is called")
        if type(found.value) is MethodType:
            function, receiver = ((*found.route, ("attribute", name)) for name in ("__func__", "__self__"))
            return self.outside(function), [self.outside(receiver)]
        if hasattr(type(found.value), "__selective__"):
            return self.outside((*found.route, ("attribute", "__wrapped__"))), []
        return library.FUNCTIONS.get(found.value, found) if type(found.value) in _HASHED else found, []

    def is_helper(self, callee: Any) -> bool:
        return type(callee) is Known and type(callee.value) is FunctionType and is_users(callee.value)

    def _Call(self, node: ast.Call) -> Any:
        callee, arguments = self.callee(node.func)
        if type(callee) is Known and not self.is_helper(callee):
            raise Unsupported(f"there is no native rule for {ast.unparse(node.func)}")
        lists = callee in (library.FUNCTIONS[np.array], library.FUNCTIONS[np.asarray])
        for argument in node.args:
            arguments.append(
                self._Tuple(argument) if lists and isinstance(argument, ast.List) else self.visit(argument)
            )
        keywords = {str(keyword.arg): self.visit(keyword.value) for keyword in node.keywords}
        if not all(keyword.arg for keyword in node.keywords):
            raise Unsupported("there is no native rule for ** in a call")
        if type(callee) is Known:
            return self.helper_call(callee, arguments, keywords)
        try:
            inspect.signature(callee).bind(self, *arguments, **keywords)
        except TypeError:
            raise Unsupported(f"{ast.unparse(node.func)} is not compiled with these arguments") from None
        return callee(self, *arguments, **keywords)
