"""The names that a module, class or function body binds, and the statements that bind them."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ..compiler.frames import SCOPES, bound_name
from ..compiler.sources import Source
from ..compiler.symbols import Class


class Place(NamedTuple):
    """Where an expression stands: in which namespace, and after how many of its statements."""

    namespace: Namespace
    source: Source
    order: float = float("inf")  # by default, after all of them


class Binding(NamedTuple):
    statement: Any
    value: Any  # the alias, expression or definition that gives the value; None if nothing simple does
    place: Place
    conditional: bool


@dataclass(eq=False)
class Namespace:
    path: str  # of its file
    blocks: list[tuple[Source, list[Any]]]  # a notebook has one for each cell
    parent: Namespace | None = None
    prefix: str = ""  # of the qualified names in it
    parameters: dict[str, Any] = field(default_factory=dict)
    owner: Class | None = None  # set for the body of a class

    @cached_property
    def statements(self) -> list[tuple[Any, Place, str]]:
        """Each with its place, and with "if" or "except" where it may not run."""
        found = ((source, *entry) for source, body in self.blocks for entry in _flattened(body))
        return [
            (node, Place(self, source, order), under) for order, (source, node, under) in enumerate(found)
        ]

    @cached_property
    def bindings(self) -> dict[str, list[Binding]]:
        """By name, in order. Star imports are under "*"."""
        bindings: dict[str, list[Binding]] = {}
        for statement, place, under in self.statements:
            for name, value in _bound_by(statement):
                if under != "except" or name not in bindings:  # a fallback for an import that failed
                    bindings.setdefault(name, []).append(Binding(statement, value, place, bool(under)))
        return bindings

    def inside(self, definition: Any, source: Source, given: dict[str, Any] | None = None) -> Namespace:
        """The namespace of a function or class that is defined here."""
        is_class = isinstance(definition, ast.ClassDef)
        names = (
            () if is_class else (node.arg for node in ast.walk(definition.args) if isinstance(node, ast.arg))
        )
        body = [] if isinstance(definition, ast.Lambda) else definition.body
        prefix = f"{self.prefix}{getattr(definition, 'name', '<lambda>')}."
        return Namespace(
            self.path, [(source, body)], self.visible, prefix, {**dict.fromkeys(names), **(given or {})}
        )

    @property
    def visible(self) -> Namespace:
        """What functions defined here can see, which is never the body of a class."""
        return self.parent if self.owner is not None and self.parent is not None else self


def _flattened(body: list[Any]) -> Iterator[tuple[Any, str]]:
    pending = [(statement, "") for statement in reversed(body)]
    while pending:
        node, under = pending.pop()
        yield node, under
        if not isinstance(node, SCOPES):
            under = "except" if isinstance(node, ast.ExceptHandler) else under
            under = under or ("if" if isinstance(node, ast.If | ast.Match) else "")
            for name in ("finalbody", "handlers", "orelse", "cases", "body"):
                pending += [(inner, under) for inner in reversed(getattr(node, name, ()))]


def _bound_by(statement: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(statement, ast.Import | ast.ImportFrom):
        yield from ((bound_name(alias) or "", alias) for alias in statement.names)
    elif isinstance(statement, SCOPES):
        yield bound_name(statement) or "", statement
    elif isinstance(statement, ast.Assign):
        for target in statement.targets:
            yield from _assigned(target, statement.value)
    elif isinstance(statement, ast.AnnAssign) and statement.value is not None:
        yield from _assigned(statement.target, statement.value)
    elif isinstance(statement, ast.For | ast.AugAssign):
        yield from _assigned(statement.target, None)
    elif isinstance(statement, ast.With):
        for item in statement.items:
            yield from _assigned(item.optional_vars, None)


def _assigned(target: Any, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(target, ast.Name):
        yield target.id, value
    elif isinstance(target, ast.Tuple | ast.List):
        paired = isinstance(value, ast.Tuple) and len(value.elts) == len(target.elts)
        for index, element in enumerate(target.elts):
            yield from _assigned(element, value.elts[index] if paired else None)
