"""The part of a user's module that some of its functions need: their classes, imports, constants and helpers.

Definitions are kept as they are written. Every other global is made to have its present value, by a statement
that can do no harm.
"""

from __future__ import annotations

import ast
import builtins
import copy
import linecache
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.util import resolve_name
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from ...errors import NotExpressibleError, printable
from ...runtime.libraries import package_of
from ...runtime.reach import MISSING, is_users, reach_of
from ..frames import SCOPES, bound_name, own_nodes
from ..sources import Source
from ..symbols import Function, LiveSymbols
from .assignments import assignment_of, assignments_in, resolved, unwrapped
from .values import Unwritable, Writer


class Piece(NamedTuple):
    """A definition or an assignment."""

    source: Source
    node: Any


class Excerpt:
    """Of one namespace: a file, or all the cells of a notebook."""

    def __init__(self, namespace: dict[str, Any], symbols: LiveSymbols) -> None:
        self.namespace, self.symbols = namespace, symbols
        self.pieces: dict[Piece, None] = {}
        self.names: dict[str, Any] = {}  # all that it defines or reads, builtins too, with their values
        self.made: dict[str, list[str]] = {}  # statements for the names that no piece binds
        self._holders: set[str] = set()  # globals that hold the user's functions
        self._pending: list[tuple[str, Source]] = []

    def add(self, function: Function) -> None:
        self._keep(self._around(function))
        while self._pending:
            self._supply(*self._pending.pop())

    def add_names_of(self, wrapped: Any, source: Source) -> None:
        """As in `pick = selective(plain)`."""
        for name, value in list(self.namespace.items()):
            if hasattr(type(value), "__selective__") and value.__wrapped__ is wrapped:
                self._pending += [(name, source)] * (name in assignments_in(source))

    def is_compiler(self, decorator: Any) -> bool:
        """Whether the sweep looks through this decorator, and runs what is beneath."""
        value = resolved(getattr(decorator, "func", decorator), self.namespace)
        return callable(value) and package_of(value) in ("autosi_compile", "numba")

    def absolute(self, statement: ast.ImportFrom) -> str:
        """The module that it imports from, spelt out, since the printed one may be saved anywhere."""
        written = "." * statement.level + (statement.module or "")
        with suppress(ImportError):
            return resolve_name(written, self.namespace.get("__package__"))
        return written

    def _around(self, function: Function) -> Piece:
        """A method comes with its class, and a closure with the function that makes it."""
        node, code = function.node, function.code
        outermost = _outermost(function.source)[node]
        is_local = code and code.co_qualname.endswith(f"<locals>.{code.co_name}") and not code.co_freevars
        if is_local and function.name not in self.namespace and function.name not in self.names:
            outer = set(map(bound_name, set(ast.walk(outermost)) - set(ast.walk(node))))
            outermost = node if outer.isdisjoint(self._reads(node)) else outermost
        return Piece(function.source, outermost)

    def _keep(self, piece: Piece) -> None:
        if piece not in self.pieces:
            self.pieces[piece] = None
            if name := getattr(piece.node, "name", None):
                self.names[name] = self.namespace.get(name, piece)
            self._pending += [(name, piece.source) for name in self._reads(piece.node)]

    def _reads(self, node: Any) -> list[str]:
        """The globals that a piece needs."""
        node = ast.copy_location(ast.Expr(node), node) if isinstance(node, ast.Lambda) else copy.copy(node)
        if isinstance(node, ast.FunctionDef):
            node.decorator_list = [given for given in node.decorator_list if not self.is_compiler(given)]
        code = compile(ast.Module([node], []), "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        return [path[0] for path in reach_of(code).paths]

    def _supply(self, name: str, source: Source) -> None:
        if name in self.names or name in ("__name__", "__annotations__"):
            return
        self.names[name] = value = self.namespace.get(name, vars(builtins).get(name, MISSING))
        if name not in self.namespace:
            return
        try:
            self._bind(name, value, source)
        except Exception:  # looking at the user's object can raise anything
            self.made[name] = [_placeholder(name, value)]

    def _bind(self, name: str, value: Any, source: Source) -> None:
        imports = self._imports(name, value, source)
        piece = self._definition(name, value) or self._assignment(name, value, source)
        if piece := piece or self._namesake(name, value, source, bool(imports)):
            self._keep(piece)
            return
        if imports and type(value) not in (list, dict, set):  # which may have been changed since
            self.made[name] = imports
            return
        try:
            made = [f"{name} = {Writer(lambda part: self._refer(part, source, name)).write(value)}"]
        except Unwritable:
            made = imports or [_placeholder(name, value)]
        # A decorator may enter its function in a table, which in turn needs the function.
        empty = name in self._holders and type(value) in (list, dict) and repr(type(value)())
        self.made[name] = [f"{name} = {empty}", *made] if empty else made

    def _located(self, value: Any) -> Function | None:
        if type(function := unwrapped(value)) is FunctionType and function.__globals__ is self.namespace:
            with suppress(NotExpressibleError):
                return self.symbols.function(function)
        return None

    def _definition(self, name: str, value: Any) -> Piece | None:
        members = vars(value).values() if isinstance(value, type) else [value]
        for function in filter(None, map(self._located, members)):
            if getattr(outermost := _outermost(function.source)[function.node], "name", "") == name:
                return Piece(function.source, outermost)
        return None

    def _namesake(self, name: str, value: Any, source: Source, is_imported: bool) -> Piece | None:
        """The latest definition of a class with no methods, or of a function that a decorator has replaced."""
        is_class = isinstance(value, type)
        if not (
            value.__module__ == self.namespace.get("__name__")
            if is_class
            else callable(value) and not is_imported
        ):
            return None
        for other in (*(() if "__file__" in self.namespace else _cells_with(name)), source):
            for node in reversed(_outermost(other).values()):
                if getattr(node, "name", "") == name and (is_class or node.decorator_list):
                    return Piece(other, node)
        return None

    def _assignment(self, name: str, value: Any, source: Source) -> Piece | None:
        function = self._located(value)
        for other in (source, *([function.source] if function else [])):
            if statement := assignment_of(name, other, self.namespace):
                return Piece(other, statement)
        return None

    def _imports(self, name: str, value: Any, source: Source) -> list[str]:
        """The user's own, where they gave this value."""
        found = []
        for statement, alias in _aliases(source):
            if isinstance(statement, ast.Import):
                module = alias.name if alias.asname else alias.name.partition(".")[0]
                if (
                    bound_name(alias) == name
                    and sys.modules.get(module) is value
                    and alias.name in sys.modules
                ):
                    found += [*self._path_to(alias.name, source), f"import {ast.unparse(alias)}"]
            elif bound_name(alias) in (name, "*"):
                module, alias = self.absolute(statement), ast.alias(name) if alias.name == "*" else alias
                if getattr(sys.modules.get(module), alias.name, MISSING) is value:
                    return [*self._path_to(module, source), f"from {module} import {ast.unparse(alias)}"]
        if not found and isinstance(value, ModuleType):
            found = [f"import {value.__name__}" + f" as {name}" * (value.__name__ != name)]
        elif not found and (place := _importable(value)):
            found = [f"from {place[0]} import {place[1]}" + f" as {name}" * (place[1] != name)]
        return found

    @staticmethod
    def _path_to(module: str, source: Source) -> list[str]:
        """Where the file has put a module's folder on the path."""
        top = sys.modules.get(module.partition(".")[0])
        if "sys.path" not in source.text or not is_users(top) or not (file := getattr(top, "__file__", "")):
            return []
        folder = os.path.dirname(os.path.dirname(file) if hasattr(top, "__path__") else file)
        is_elsewhere = os.path.abspath(folder) != os.path.dirname(os.path.abspath(source.file))
        return ["import sys", f"sys.path.append({os.path.abspath(folder)!r})"] * is_elsewhere

    def _refer(self, value: Any, source: Source, holder: str) -> str:
        """The name of a function or class inside the value of the global `holder`."""
        name = getattr(value, "__name__", "") if callable(value) else ""
        self._holders |= {holder} if name and is_users(value) else set()
        if name != holder and self.namespace.get(name, vars(builtins).get(name, MISSING)) is value:
            self._pending.append((name, source))
            return name
        if not (place := _importable(value)):
            raise Unwritable
        module = sys.modules[place[0]]
        if known := next((name for name, other in self.namespace.items() if other is module), None):
            self._pending.append((known, source))
        else:
            self.made[place[0]] = [f"import {place[0]}"]
        return f"{known or place[0]}.{place[1]}"


def _placeholder(name: str, value: Any) -> str:
    return f"{name} = ...  # to fill in: of type {printable(type(value).__name__)}"


def _importable(value: Any) -> tuple[str, str] | None:
    if not callable(value) or type(name := getattr(value, "__name__", None)) is not str:
        return None
    homes = package_of(value), getattr(value, "__module__", None)
    found = (home for home in homes if home and getattr(sys.modules.get(home), name, None) is value)
    return next(((home, name) for home in found if home != "__main__"), None)


@lru_cache(maxsize=16)
def _outermost(source: Source) -> dict[Any, Any]:
    """For each function and class, the one at the top level that holds it, in the order of the file."""
    scopes = sorted((node for node in own_nodes(source.tree) if isinstance(node, SCOPES)), key=source.span)
    return {inner: scope for scope in scopes for inner in ast.walk(scope) if isinstance(inner, SCOPES)}


@lru_cache(maxsize=16)
def _aliases(source: Source) -> list[tuple[Any, ast.alias]]:
    statements = (node for node in own_nodes(source.tree) if isinstance(node, ast.Import | ast.ImportFrom))
    return [
        (statement, alias) for statement in sorted(statements, key=source.span) for alias in statement.names
    ]


def _cells_with(name: str) -> Iterator[Source]:
    """The notebook's cells that may define it, latest first."""
    for file, entry in reversed(list(linecache.cache.items())):
        if len(entry) == 4 and entry[1] is None:
            if f"class {name}" in (text := "".join(entry[2])) or f"def {name}" in text:
                with suppress(SyntaxError, ValueError):
                    if (source := Source(file, text)).tree:
                        yield source
