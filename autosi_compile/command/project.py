"""What names stand for, worked out from source alone. It gives the symbols that `LiveSymbols` would."""

from __future__ import annotations

import ast
import builtins
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Any

from ..compiler.symbols import Applied, Class, Foreign, Function, Instance, Module
from ..compiler.syntax import (
    argument,
    declared_fields,
    method_binding,
    positional_parameters,
    string_of,
)
from ..runtime.reach import MISSING
from .modules import Dotted, Modules
from .namespaces import Binding, Namespace, Place
from .trusted import exports, library_symbol

MAX_DEPTH = 40  # of names that are defined by other names

_SELECTIVE = {Dotted("autosi_compile.selective"), Dotted("autosi_compile.decorator.selective")}
# Library wrappers that the runtime sees through, by the last part of their names.
_TRANSPARENT = set(
    "wraps cache lru_cache cached_property staticmethod classmethod property abstractmethod final override "
    "vectorize jit njit dataclass total_ordering".split()
)


@dataclass(frozen=True)
class Selector:
    """`selective`, with the options that it has been given so far."""

    options: dict[str, tuple[ast.expr, Place]] = field(default_factory=dict)


@dataclass(frozen=True)
class Wrapping:
    """A library's decorator that has been given its options, and leaves the function's meaning alone."""


class Project:
    """Values are symbols, or else a Namespace, Dotted, Selector or Wrapping. None is a plain value."""

    def __init__(self) -> None:
        self.modules = Modules()
        self.wrapped: dict[Function, Function] = {}  # by a decorator's wrapper, the function beneath
        self._values: dict[Any, Any] = {}
        self._homes: dict[Any, Namespace] = {}  # where each function is defined, and each class's body
        self._symbols: dict[Any, Any] = {}
        self._depth = 0

    # For the analysis

    def symbol(self, value: Any) -> Any:
        if isinstance(value, Dotted | Namespace) and value not in self._symbols:
            self._symbols[value] = (
                library_symbol(value.name)
                if isinstance(value, Dotted)
                else Module(lambda name: self.symbol(self.member(value, name)))
            )
        if isinstance(value, Dotted | Namespace):
            return self._symbols[value]
        return None if isinstance(value, Selector | Wrapping) else value

    def importer(self, function: Function, node: Any, alias: ast.alias) -> Any:
        """What an import inside a function binds."""
        while function.enclosing is not None:
            function = function.enclosing
        return self.symbol(self._imported(node, alias, self._homes[function].path))

    # Names

    def lookup(self, name: str, place: Place) -> Any:
        namespace: Namespace | None = place.namespace
        order = place.order
        while namespace is not None:
            if (value := self._own(namespace, name, order)) is not MISSING:
                return value
            namespace, order = namespace.parent, float("inf")
        return Dotted(f"builtins.{name}") if hasattr(builtins, name) and not name.startswith("_") else None

    def _own(self, namespace: Namespace, name: str, order: float = float("inf")) -> Any:
        every = namespace.bindings.get(name, [])
        end = bisect_left(every, order, key=lambda binding: binding.place.order)
        if bindings := every[max(end - 2, 0) : end]:
            value = self._bound(bindings[-1])
            earlier = self._bound(bindings[-2]) if bindings[-1].conditional and len(bindings) > 1 else value
            # Only a run knows which side of an `if` defined it.
            return (
                value if earlier == value or earlier is None else _tracking(earlier, value) or Foreign(name)
            )
        if name in namespace.parameters:
            return namespace.parameters[name]
        for star in reversed(namespace.bindings.get("*", ())):
            module = self.modules.imported(star.statement.module or "", star.statement.level, namespace.path)
            if isinstance(module, Namespace) and not name.startswith("_"):
                if (value := self._once((module, name), MISSING, self._own, module, name)) is not MISSING:
                    return value
            elif isinstance(module, Dotted):
                if (dotted := Dotted(f"{module.name}.{name}")) in _SELECTIVE or exports(module.name, name):
                    return dotted
        return MISSING

    def _once(self, key: Any, meanwhile: Any, compute: Any, *arguments: Any) -> Any:
        """Remember a value. A definition that leads back to itself gets `meanwhile`."""
        if key not in self._values:
            if self._depth >= MAX_DEPTH:
                return meanwhile
            self._values[key] = meanwhile
            self._depth += 1
            try:
                self._values[key] = compute(*arguments)
            finally:
                self._depth -= 1
        return self._values[key]

    def _bound(self, binding: Binding) -> Any:
        statement, node, place, _ = binding
        if isinstance(node, ast.alias):
            return self._once(node, None, self._imported, statement, node, place.namespace.path)
        if node is statement:
            return self._once((node, place.namespace), None, self.decorated, node, place, node.decorator_list)
        return self._once((node, place.namespace), None, self.evaluate, node, place)

    def _imported(self, statement: Any, alias: ast.alias, path: str) -> Any:
        if isinstance(statement, ast.Import):
            return self.modules.imported(
                alias.name if alias.asname else alias.name.partition(".")[0], 0, path
            )
        return self.member(self.modules.imported(statement.module or "", statement.level, path), alias.name)

    def member(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Namespace):
            value = self._own(owner, name)
            # `from . import name` in a package's __init__.py leads back to itself.
            return self.modules.submodule(owner, name) if value is MISSING or value is None else value
        if isinstance(owner, Dotted | Foreign):
            return self.modules.submodule(owner, name)
        if isinstance(owner, Instance):
            method = owner.of.member(name)
            binds = isinstance(method, Function) and method.binding == "instance"
            return Applied((method, owner)) if binds else method
        if isinstance(owner, Function) and name == "__wrapped__":
            return self.wrapped.get(owner, owner)
        return owner.member(name) if isinstance(owner, Class) else None

    # Expressions and definitions

    def evaluate(self, node: Any, place: Place) -> Any:
        if isinstance(node, ast.Name):
            value = self.lookup(node.id, place)
        elif isinstance(node, ast.Attribute):
            value = self.member(self.evaluate(node.value, place), node.attr)
        elif isinstance(node, ast.Lambda):
            value = self._function(node, place)
        elif isinstance(node, ast.IfExp):
            value = _tracking(self.evaluate(node.body, place), self.evaluate(node.orelse, place))
        elif isinstance(node, ast.Subscript):  # Box[float]
            value = generic if isinstance(generic := self.evaluate(node.value, place), Class) else None
        else:
            value = self._call(node, place) if isinstance(node, ast.Call) else None
        if isinstance(node, ast.Name) and node.id == "selective" and self._is_unbound(node.id, place):
            return Selector()  # as after %run, or where the cell that imports it comes later
        return Selector() if isinstance(value, Dotted) and value in _SELECTIVE else value

    def _is_unbound(self, name: str, place: Place) -> bool:
        """Whether nothing binds it, unless that is an import further down."""
        namespace = place.namespace
        while namespace.parent is not None:
            if name in namespace.parameters or name in namespace.bindings:
                return False
            namespace = namespace.parent
        is_imported = all(
            isinstance(binding.value, ast.alias) for binding in namespace.bindings.get(name, ())
        )
        return is_imported and self.lookup(name, place) is None

    def decorated(self, node: Any, place: Place, decorators: list[ast.expr]) -> Any:
        """A function or class, under these of its decorators."""
        value: Any = (
            self._class(node, place) if isinstance(node, ast.ClassDef) else self._function(node, place)
        )
        for decorator in reversed(decorators):
            if isinstance(decorator, ast.Attribute) and decorator.attr in ("setter", "deleter"):
                return self.evaluate(decorator.value, place)
            wrapper = self._applied(self.evaluate(decorator, place), [value], {})
            value = wrapper or (value if isinstance(value, Class) else Foreign(f"@{ast.unparse(decorator)}"))
        if isinstance(value, Function) and place.namespace.owner and not isinstance(node, ast.ClassDef):
            value.owner, value.binding = place.namespace.owner, method_binding(node)
        return value

    def _function(self, node: Any, place: Place) -> Function:
        outside = Place(place.namespace.visible, place.source)
        function = Function(node, place.source, lambda name: self.symbol(self.lookup(name, outside)))
        if place.namespace.owner and not isinstance(node, ast.Lambda):
            function.owner, function.binding = place.namespace.owner, method_binding(node)
        self._homes[function] = place.namespace
        return function

    def class_body(self, node: ast.ClassDef, place: Place) -> Namespace:
        return self._homes[self._class(node, place)]

    def _class(self, node: ast.ClassDef, place: Place) -> Class:
        body = place.namespace.inside(node, place.source)

        def member(name: str) -> Any:
            return self.symbol(self._own(body, name)) if name in body.bindings else None

        bases = [base for written in node.bases if isinstance(base := self.evaluate(written, place), Class)]
        inherited = (name for base in bases for name in base.fields)
        body.owner = cls = Class(node.name, member, bases, (*inherited, *declared_fields(node)))
        self._homes[cls] = body
        return cls

    def _call(self, node: ast.Call, place: Place) -> Any:
        callee = self.evaluate(node.func, place)
        if callee is None:
            return None
        first = self.evaluate(argument(node, "fn", 0), place)
        if callee == Dotted("functools.partial") and isinstance(first, Selector):
            return with_options(first, node, place)
        if isinstance(callee, Selector):
            return first if argument(node, "fn", 0) else with_options(callee, node, place)
        if callee == Dotted("collections.namedtuple"):
            names = argument(node, "field_names", 1)
            words = string_of(names) or " ".join(string_of(name) or "" for name in getattr(names, "elts", ()))
            return Class("namedtuple", lambda name: None, [], tuple(words.replace(",", " ").split()))
        args = [first, *(self.evaluate(given, place) for given in node.args[1:])][: len(node.args)]
        keywords = {given.arg: self.evaluate(given.value, place) for given in node.keywords if given.arg}
        return self._applied(callee, args, keywords)

    def _applied(self, callee: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
        """The result of a call, where that is a function, a decorator or an object of the user's."""
        first = args[0] if args else None
        if isinstance(callee, Selector | Wrapping):
            return first
        if isinstance(callee, Class):
            return Instance(callee)
        if isinstance(callee, Function):
            return self._returned(callee, args, keywords)
        if callee == Dotted("functools.partial") and args:
            named = tuple((name, self.symbol(value)) for name, value in keywords.items())
            return Applied(tuple(map(self.symbol, args)), named)
        name = callee.name.rpartition(".")[2] if isinstance(callee, Dotted) else ""
        if name in _TRANSPARENT:
            return first if first is not None and name != "wraps" else Wrapping()
        return None

    def _returned(self, function: Function, args: list[Any], keywords: dict[str, Any]) -> Any:
        """What a decorator or a factory returns, if it has just one return statement."""
        given = dict(zip((parameter.arg for parameter in positional_parameters(function.node)), args))
        body = self._homes[function].inside(function.node, function.source, {**given, **keywords})
        returns = [(node.value, place) for node, place, _ in body.statements if isinstance(node, ast.Return)]
        busy = "returning", function.node
        if len(returns) != 1 or busy in self._values:
            return None
        result = self._once(busy, None, self.evaluate, *returns[0])
        self._values.pop(busy, None)
        if isinstance(result, Function) and args and isinstance(args[0], Function):
            if self._homes[result] is body and getattr(
                result.node, "decorator_list", None
            ):  # functools.wraps
                self.wrapped[result] = args[0]
        return result


def _tracking(*choices: Any) -> Selector | None:
    """Of several values that a run chooses between, a `selective` to check by; if possible, not the grid's."""
    selectors = [
        Selector() if isinstance(value, Dotted) and value in _SELECTIVE else value for value in choices
    ]
    found = (value for value in selectors if isinstance(value, Selector))
    return min(
        found, key=lambda value: string_of(value.options.get("method", [None])[0]) == "grid", default=None
    )


def with_options(selector: Selector, call: ast.Call, place: Place) -> Selector:
    return Selector(
        {**selector.options, **{given.arg or "**": (given.value, place) for given in call.keywords}}
    )
