"""The part of a user's module that some of its functions need: their classes, imports, constants and helpers."""

from __future__ import annotations

import ast
import copy
import inspect
import random
import re
import sys
from collections import defaultdict
from contextlib import suppress
from importlib.util import resolve_name
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ...errors import NotExpressibleError, printable
from ...runtime.libraries import package_of
from ...runtime.reach import MISSING, is_users, reach_of, through_modules
from ..frames import SCOPES, bound_name, own_nodes
from ..sources import Source
from ..symbols import Function, LiveSymbols

_GENERATORS = np.random.Generator, np.random.RandomState, random.Random
_SHARED_STATE = re.compile(r"\bsys\.path\b|\brandom\.(?!default_rng|RandomState|Random\b)")


class Piece(NamedTuple):
    """A statement of the module, or a definition that was lifted out of one."""

    source: Source
    node: Any


class Excerpt:
    """Of one namespace: a file, or all the cells of a notebook."""

    def __init__(self, namespace: dict[str, Any], symbols: LiveSymbols) -> None:
        self.namespace, self.symbols = namespace, symbols
        self.pieces: dict[Piece, None] = {}
        self.names: set[str] = set()
        self.made_elsewhere: dict[str, str] = {}  # a statement for each name that no piece binds
        self._outlines: dict[Source, _Outline] = {}
        self._pending: list[tuple[str, Source]] = []

    def add(self, function: Function) -> None:
        self._define(function)
        while self._pending:
            self._supply(*self._pending.pop())

    def add_names_of(self, wrapped: Any, source: Source) -> None:
        """As in `pick = selective(plain)`."""
        for name in self._outline(source).writers:
            if _is_selective(value := self.namespace.get(name, MISSING)) and value.__wrapped__ is wrapped:
                self._pending.append((name, source))

    def resolved(self, node: Any) -> Any:
        """What a dotted name stands for."""
        name, *attributes = ast.unparse(node).partition("(")[0].split(".")
        return through_modules(self.namespace.get(name), attributes)

    def is_compiler(self, decorator: Any) -> bool:
        """Whether the sweep looks through this decorator, and runs what is beneath."""
        value = self.resolved(decorator)
        return callable(value) and package_of(value) in ("autosi_compile", "numba")

    def absolute(self, text: str) -> str:
        """With its relative imports spelt out, since the module may be saved anywhere."""

        def spelt_out(found: re.Match[str]) -> str:
            with suppress(ImportError):
                return f"{found[1]}{resolve_name(found[2], self.namespace.get('__package__'))} import"
            return found[0]

        return re.sub(r"(?m)^(\s*from +)(\.[\w.]*) +import", spelt_out, text)

    def _outline(self, source: Source) -> _Outline:
        if source not in self._outlines:
            self._outlines[source] = _Outline(source, self.namespace)
        return self._outlines[source]

    def _define(self, function: Function) -> None:
        """A method comes with its class, and a closure with the function that makes it."""
        node, code = function.node, function.code
        outermost = self._outline(function.source).outermost[node]
        is_local = code and code.co_qualname.endswith(f"<locals>.{code.co_name}") and not code.co_freevars
        if is_local and function.name not in self.namespace and function.name not in self.names:
            outer = set(map(bound_name, set(ast.walk(outermost)) - set(ast.walk(node))))
            outermost = node if outer.isdisjoint(self._reads(node)) else outermost
        self._keep(Piece(function.source, outermost))

    def _keep(self, piece: Piece) -> None:
        if piece in self.pieces:
            return
        self.pieces[piece] = None
        source, node = piece
        self.names |= {node.name} if hasattr(node, "name") else set()
        self._pending += [(name, source) for name in self._reads(node)]
        outline = self._outline(source)
        if node in outline.order and (
            isinstance(node, ast.Import | ast.ImportFrom) or node in outline.shared
        ):
            for other in outline.shared:  # draws hang on earlier draws, and imports on sys.path
                if outline.order[other] < outline.order[node]:
                    if node in outline.shared or "sys.path" in ast.unparse(other):
                        self._keep(Piece(source, other))

    def _reads(self, node: Any) -> list[str]:
        """The globals that a piece needs."""
        node = ast.copy_location(ast.Expr(node), node) if isinstance(node, ast.Lambda) else copy.copy(node)
        if isinstance(node, ast.FunctionDef):
            node.decorator_list = [given for given in node.decorator_list if not self.is_compiler(given)]
        code = compile(ast.Module([node], []), "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        return [path[0] for path in reach_of(code).paths]

    def _supply(self, name: str, source: Source) -> None:
        if (
            name in self.names
            or name == "__name__"
            or (value := self.namespace.get(name, MISSING)) is MISSING
        ):
            return
        self.names.add(name)
        if (outline := self._outline(source)).writers.get(name) and name not in outline.results:
            for statement in outline.writers[name]:
                self._keep(Piece(source, statement))
        elif function := self._defined_here(name, value):
            self._define(function)
        else:
            self.made_elsewhere[name] = _statement_for(name, value)

    def _defined_here(self, name: str, value: Any) -> Function | None:
        """A function from another cell, or a method of a class from one."""
        members = vars(value).values() if isinstance(value, type) and is_users(value) else [value]
        for function in (inspect.unwrap(member) for member in members if callable(member)):
            if type(function) is FunctionType and function.__globals__ is self.namespace:
                if function.__qualname__.partition(".")[0] == name:
                    with suppress(NotExpressibleError):
                        return self.symbols.function(function)
        return None


class _Outline:
    """The top level of one file or cell."""

    def __init__(self, source: Source, namespace: dict[str, Any]) -> None:
        self.outermost: dict[Any, Any] = {}  # by function, the definition that holds it
        self.writers: dict[str, list[Any]] = defaultdict(list)
        self.results: set[str] = set()  # importing the module must not select or test, so these are not made
        self.shared: dict[Any, None] = {}  # statements that use the global random state, or sys.path
        self.order = {statement: place for place, statement in enumerate(source.tree.body)}
        for statement in self.order:
            nodes = [statement, *(() if isinstance(statement, SCOPES) else own_nodes(statement))]
            for scope in (node for node in nodes if isinstance(node, SCOPES)):
                self.outermost |= {inner: scope for inner in ast.walk(scope) if isinstance(inner, SCOPES)}
            if isinstance(statement, ast.If) and "__main__" in ast.unparse(statement.test):
                continue
            read = {node.id for node in nodes if isinstance(node, ast.Name) and not bound_name(node)}
            bound = _bound_by(nodes)
            changed = {name for node in nodes if (name := _changed_by(node, namespace))}
            if any(name in self.results or _is_selective(namespace.get(name)) for name in read):
                self.results |= bound
                continue
            generators = {name for name in read if isinstance(namespace.get(name), _GENERATORS)}
            for name in bound | changed | generators:
                self.writers[name].append(statement)
            attributes = (ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute))
            if any(map(_SHARED_STATE.search, attributes)):
                self.shared[statement] = None


def _bound_by(nodes: list[Any]) -> set[str]:
    inner = {part for node in nodes if isinstance(node, ast.comprehension) for part in ast.walk(node.target)}
    return {name for node in nodes if node not in inner and (name := bound_name(node))}


def _changed_by(node: Any, namespace: dict[str, Any]) -> str | None:
    """The name in `name[k] = v`, `name.k = v` or the statement `name.update(v)`."""
    is_call = isinstance(node, ast.Expr) and isinstance(getattr(node.value, "func", None), ast.Attribute)
    if not is_call and not isinstance(getattr(node, "ctx", None), ast.Store):
        return None
    root = node.value.func if is_call else node
    while isinstance(root, ast.Attribute | ast.Subscript):
        root = root.value
    name = None if root is node else getattr(root, "id", None)
    if is_call:  # the method of anything else may write a file, or draw
        is_direct = node.value.func.value is root
        return name if is_direct and type(namespace.get(name or "")) in (list, dict, set) else None
    return None if isinstance(namespace.get(name or ""), ModuleType) else name


def _is_selective(value: Any) -> bool:
    return hasattr(type(value), "__selective__")


def _statement_for(name: str, value: Any) -> str:
    if isinstance(value, ModuleType):
        return f"import {value.__name__}" + f" as {name}" * (value.__name__ != name)
    home, own = (getattr(value, key, None) if callable(value) else None for key in ("__module__", "__name__"))
    home = "numpy" if isinstance(value, np.ufunc) and not home else home
    if own and home != "__main__" and getattr(sys.modules.get(home or ""), own, None) is value:
        return f"from {home} import {own}" + f" as {name}" * (own != name)
    if type(value) in (int, float, bool, str, tuple, list, dict, set, type(None)):
        with suppress(ValueError, SyntaxError):
            if len(text := repr(value)) < 1000 and ast.literal_eval(text) == value:
                return f"{name} = {text}"
    return f"{name} = ...  # made elsewhere, of type {printable(type(value).__name__)}"
