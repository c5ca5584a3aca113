"""What the names outside a function stand for. These come from live objects here, or from source alone
in `command.project`.
"""

from __future__ import annotations

import dataclasses
import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..errors import NotExpressibleError
from ..runtime.origins import MAGIC_FILES
from ..runtime.reach import CACHED, MISSING, generic_class, is_users, outside_value
from .sources import Source, capture, locate

# A symbol is one of the classes below, or None for a plain value.
Scope = Callable[[str], Any]

_BINDINGS: dict[type, tuple[str, str]] = {
    staticmethod: ("static", "__func__"),
    classmethod: ("class", "__func__"),
    property: ("property", "fget"),
    functools.cached_property: ("property", "func"),
}


@dataclass(eq=False)
class Function:
    node: Any
    source: Source
    scope: Scope
    owner: Class | None = None
    enclosing: Function | None = None  # set for a function defined inside one that is being analysed
    code: CodeType | None = None
    binding: str = "instance"  # or "static", "class", "property"
    value: FunctionType | None = None  # if it is live

    @property
    def name(self) -> str:
        return getattr(self.node, "name", "<lambda>")


@dataclass(eq=False)
class Class:
    name: str
    members: Scope
    bases: list[Any] = field(default_factory=list)  # the user's own only
    fields: tuple[str, ...] = ()  # of a dataclass or a named tuple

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


@dataclass(frozen=True)
class Made:
    """An object of a library's class, such as an estimator."""

    package: str
    name: str


@dataclass(frozen=True)
class Bound:
    """A method that is not called at once. Its receiver is at a place in the heap."""

    name: str
    receiver: Any


@dataclass(frozen=True)
class Partial:
    """A functools.partial that the function makes. Its callable and arguments are in the heap."""

    place: Any
    positional: int
    keywords: tuple[str, ...]


@dataclass(frozen=True)
class Applied:
    """A partial or a bound method from outside the function: the symbols of its callable and arguments."""

    positional: tuple[Any, ...]
    keywords: tuple[tuple[str, Any], ...] = ()


@dataclass(frozen=True)
class Forwarded:
    """The *args of a decorator's wrapper, which hold the data under this name."""

    data: str | None


def attribute_of(value: Any, name: str) -> Any:
    """An attribute of a library's object, or MISSING. Libraries may warn or fail as they load one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return getattr(value, name)
        except Exception:
            return MISSING


class LiveSymbols:
    """Turns live objects into symbols, reading each file once."""

    def __init__(self, sources: dict[str, Source], earlier: LiveSymbols | None = None) -> None:
        self.sources = sources
        self.known: dict[int, tuple[Any, Any]] = {}
        # By the id of its code. An earlier selection may still run a helper whose file has changed since.
        self._located: dict[int, tuple[CodeType, Any, Source]] = earlier._located if earlier else {}
        self._readings: dict[Any, tuple[Callable[[], Any], Any]] = {}
        self._is_noting = False

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Remember the names that are read. Those of a run are not noted, as it sees copies."""
        self._is_noting = True
        try:
            yield
        finally:
            self._is_noting = False

    @property
    def are_current(self) -> bool:
        """Whether each name that was read still stands for the same code."""
        return all(_fingerprint(read()) == seen for read, seen in list(self._readings.values()))

    def read(self, reader: Callable[[Any, str], Any], owner: Any, name: str) -> Any:
        value = reader(owner, name)
        if self._is_noting and (id(owner), name) not in self._readings:
            self._readings[id(owner), name] = functools.partial(reader, owner, name), _fingerprint(value)
        return value

    def function(self, value: FunctionType) -> Function:
        code = self.read(getattr, value, "__code__")  # autoreload swaps it
        if id(code) not in self._located:
            # cloudpickle erases file names, and a magic's cells share one.
            is_named = code.co_filename not in ("<dynamic-code>", *MAGIC_FILES)
            earlier = [s for file, s in self.sources.items() if file == code.co_filename or not is_named]
            node, source = locate(code, [*earlier, capture(value)])
            self.sources.setdefault(source.file, source)
            self._located[id(code)] = code, node, source
        _, node, source = self._located[id(code)]
        return Function(
            node, source, lambda name: self.of(self.read(outside_value, value, name)), code=code, value=value
        )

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
        if hasattr(type(value), "__selective__") or type(value) in (CACHED, staticmethod):
            return self.of(value.__wrapped__)
        if cls := generic_class(value):
            return self.of(cls)
        if type(value) is np.vectorize:
            return self.of(value.pyfunc)
        if type(value).__module__.startswith("numba") and hasattr(value, "py_func"):
            return self.of(value.py_func)
        if type(value) is FunctionType and is_users(value):
            try:
                return self.function(value)
            except NotExpressibleError:
                return Foreign(value.__name__, sourceless=True)
        if isinstance(value, ModuleType):
            return (
                Module(lambda name: self.of(self.read(own_attribute, value, name)))
                if is_users(value)
                else library(value)
            )
        if isinstance(value, type) and is_users(value):
            return self._class(value)
        if is_users(type(value)):
            return Instance(self.of(type(value)))
        if isinstance(value, functools.partial):
            keywords = tuple((name, self.of(given)) for name, given in value.keywords.items())
            return Applied(tuple(map(self.of, (value.func, *value.args))), keywords)
        if type(value) is MethodType and is_users(value.__func__):
            owner = self.of(value.__self__)
            if isinstance(owner, Class):
                return owner.member(value.__name__)
            return Applied((owner.of.member(value.__name__), owner)) if isinstance(owner, Instance) else None
        return library(value) if callable(value) or type(value).__module__ == "logging" else None

    def _class(self, value: type) -> Class:
        def member(name: str) -> Any:
            found = self.read(own_attribute, value, name)
            binding, inside = _BINDINGS.get(type(found), ("instance", ""))
            symbol = self.of(getattr(found, inside) if inside else found)
            if isinstance(symbol, Function):
                symbol.owner, symbol.binding = cls, binding
            return None if isinstance(symbol, Foreign) else symbol

        fields = getattr(value, "_fields", ())
        if dataclasses.is_dataclass(value):
            fields = [declared.name for declared in dataclasses.fields(value)]
        bases = [self.of(base) for base in value.__bases__ if is_users(base)]
        cls = Class(value.__name__, member, bases, tuple(fields))
        return cls


def own_attribute(owner: Any, name: str) -> Any:
    return vars(owner).get(name, MISSING)


def _fingerprint(value: Any, depth: int = 4) -> Any:
    """Equal for values that are compiled alike, such as two closures from one factory."""
    kind, parts = type(value), []
    if kind is FunctionType and is_users(value):
        parts = [value.__code__, *(outside_value(value, name) for name in value.__code__.co_freevars)]
    elif kind is functools.partial:
        parts = [value.func, *value.args, *value.keywords.values()]
    elif kind is MethodType:
        parts = [value.__func__, value.__self__]
    elif kind in _BINDINGS:
        parts = [getattr(value, _BINDINGS[kind][1])]
    elif issubclass(kind, type | ModuleType | CodeType) or (callable(value) and not is_users(kind)):
        return library(value)
    elif is_users(kind):
        parts = [kind]
    return [_fingerprint(part, depth - 1) for part in parts if depth]
