"""What the names outside a function stand for. These come from live objects here, or from `project`."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from ..errors import NotExpressibleError
from ..runtime.reach import MISSING, is_users, outside_value
from .sources import Source, capture, locate

# A symbol is one of the classes below, or None for a plain value.
Scope = Callable[[str], Any]


@dataclass(eq=False)
class Function:
    node: Any
    source: Source
    scope: Scope
    owner: Class | None = None
    enclosing: Function | None = None  # set for a function defined inside one that is being analysed
    code: CodeType | None = None
    binding: str = "instance"  # or "static", "class", "property"

    @property
    def name(self) -> str:
        return getattr(self.node, "name", "<lambda>")


@dataclass(eq=False)
class Class:
    name: str
    members: Scope
    bases: list[Any] = field(default_factory=list)

    def inherited(self, name: str) -> Any:
        found = (base.member(name) for base in self.bases if isinstance(base, Class))
        return next((symbol for symbol in found if symbol is not None), None)

    def member(self, name: str) -> Any:
        return self.members(name) or self.inherited(name)


@dataclass(frozen=True)
class Instance:
    of: Class


@dataclass(eq=False)
class Module:
    members: Scope


@dataclass(frozen=True)
class Library:
    """A module, function or object of a library that is already imported."""

    value: Any = field(compare=False)
    identity: int = 0


def library(value: Any) -> Library:
    return Library(value, id(value))


@dataclass(frozen=True)
class Foreign:
    """Code known by its dotted name alone. `sourceless` says that a run will not find source either."""

    name: str
    sourceless: bool = False


class LiveSymbols:
    """Turns live objects into symbols, reading each file once."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self.sources = sources
        self.known: dict[int, tuple[Any, Any]] = {}

    def function(self, value: FunctionType) -> Function:
        code = value.__code__
        source = self.sources.get(code.co_filename) or self.sources.setdefault(
            code.co_filename, capture(value)
        )
        try:
            node = locate(code, source)
        except NotExpressibleError:
            source = capture(value)  # the module may have been reloaded since
            node = locate(code, source)
        return Function(node, source, lambda name: self.of(outside_value(value, name)), code=code)

    def of(self, value: Any) -> Any:
        if id(value) not in self.known:
            symbol = self._symbol(value)
            if symbol is None:
                return None
            self.known[id(value)] = value, symbol
        return self.known[id(value)][1]

    def _symbol(self, value: Any) -> Any:
        if value is MISSING:
            return None
        if hasattr(type(value), "__selective__") or type(value) is type(functools.cache(len)):
            return self.of(value.__wrapped__)
        if type(value) is FunctionType and is_users(value):
            try:
                return self.function(value)
            except NotExpressibleError:
                return Foreign(value.__name__, sourceless=True)
        if isinstance(value, ModuleType):
            return (
                Module(lambda name: self.of(vars(value).get(name, MISSING)))
                if is_users(value)
                else library(value)
            )
        if isinstance(value, type) and is_users(value):
            return self._class(value)
        if is_users(type(value)):
            return Instance(self.of(type(value)))
        if isinstance(value, functools.partial) or (type(value) is MethodType and is_users(value.__func__)):
            return None
        return library(value) if callable(value) or type(value).__module__ == "logging" else None

    def _class(self, value: type) -> Class:
        def member(name: str) -> Any:
            found = vars(value).get(name, MISSING)
            binding = {staticmethod: "static", classmethod: "class", property: "property"}.get(type(found))
            symbol = self.of(found if binding is None else getattr(found, "fget", None) or found.__func__)
            if isinstance(symbol, Function):
                symbol.owner, symbol.binding = cls, binding or "instance"
            return None if isinstance(symbol, Foreign) else symbol

        cls = Class(value.__name__, member, [self.of(base) for base in value.__bases__])
        return cls
