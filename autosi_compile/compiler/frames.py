"""The variables of one function as the analysis walks it, and the results that it gathers."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ..errors import Diagnostic
from .facts import Fact
from .sources import FUNCTION_NODES
from .symbols import Function

SCOPES = (*FUNCTION_NODES, ast.ClassDef)


def own_nodes(node: ast.AST) -> Iterator[Any]:
    """All nodes below this one, without entering the functions and classes that it defines."""
    pending = list(ast.iter_child_nodes(node))
    while pending:
        child = pending.pop()
        yield child
        if not isinstance(child, SCOPES):
            pending.extend(ast.iter_child_nodes(child))


def bound_name(node: Any) -> str | None:
    """The variable that a node assigns or deletes, if any."""
    if isinstance(node, ast.Name):
        return None if isinstance(node.ctx, ast.Load) else node.id
    if isinstance(node, ast.alias):
        return (node.asname or node.name).partition(".")[0]
    if isinstance(node, ast.arg):
        return node.arg
    return getattr(node, "rest", None) if isinstance(node, ast.MatchMapping) else getattr(node, "name", None)


@lru_cache(maxsize=256)
def variables_of(function: Any) -> tuple[frozenset[str], frozenset[str]]:
    """A function's own variables, and the names that functions inside it mention."""
    nodes = list(own_nodes(function))
    outside = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
    own = {name for node in nodes if (name := bound_name(node))} - outside
    inner = (node for node in nodes if isinstance(node, (*SCOPES, ast.GeneratorExp)))
    shared = {name.id for node in inner for name in ast.walk(node) if isinstance(name, ast.Name)}
    return frozenset(own), frozenset(shared)


@lru_cache(maxsize=256)
def options_of(function: Any) -> frozenset[str]:
    """The parameters that a function never assigns to."""
    nodes = list(own_nodes(function))
    assigned = {bound_name(node) for node in nodes if not isinstance(node, ast.arg)}
    return frozenset(node.arg for node in nodes if isinstance(node, ast.arg) and node.arg not in assigned)


class Variables:
    """Assignments layered over those of the enclosing branch, so that a branch costs only its own size."""

    def __init__(self, parent: Variables | None = None) -> None:
        self.parent = parent
        self.own: dict[str, Fact] = {}

    def get(self, name: str) -> Fact | None:
        layer: Variables | None = self
        while layer is not None:
            if name in layer.own:
                return layer.own[name]
            layer = layer.parent
        return None

    def since(self, ancestor: Variables) -> dict[str, Fact]:
        if self is ancestor or self.parent is None:
            return {}
        return {**self.parent.since(ancestor), **self.own}


@dataclass
class LoopExits:
    base: Variables
    breaks: list[dict[str, Fact]] = field(default_factory=list)
    continues: list[dict[str, Fact]] = field(default_factory=list)


@dataclass
class Frame:
    function: Function
    call: Any = None  # the node that called it
    carrying: tuple[bool, ...] = ()  # which of its arguments hold data
    variables: Variables = field(default_factory=Variables)
    loops: list[LoopExits] = field(default_factory=list)
    returns: list[tuple[Any, Fact]] = field(default_factory=list)
    settled: dict[Any, dict[str, Fact]] = field(default_factory=dict)  # what each loop last assigned
    optional: int = 0  # how many tests of options it is under, here or in a caller
    in_loop: bool = False  # here or in a caller
    guarded: bool = False  # under an except clause, here or in a caller


@dataclass
class Findings:
    """What the analysis learnt. The rewrite and the checker both read it."""

    carriers: set[Any] = field(default_factory=set)  # expressions that may hold data
    containers: set[Any] = field(default_factory=set)  # expressions that are lists, dicts or tuples
    decided: set[Any] = field(default_factory=set)  # expressions whose value a decision on data gave
    dispatched: set[Any] = field(default_factory=set)  # calls that must go through the runtime
    buffers: set[Any] = field(default_factory=set)  # plain arrays that will receive data
    degrees: dict[Any, int] = field(default_factory=dict)  # of the conditions that a node records
    ratios: set[Any] = field(default_factory=set)  # divisions by data
    operations: dict[Any, Any] = field(default_factory=dict)  # table entries, by call
    callees: dict[Any, set[Function]] = field(default_factory=dict)  # the user's functions, by call
    functions: dict[Any, Function] = field(default_factory=dict)  # all that were reached, by node
    diagnostics: dict[Any, Diagnostic] = field(default_factory=dict)
    silenced: set[Diagnostic] = field(default_factory=set)  # warnings that a comment hides
    self_contained: bool = True  # it cannot print, or draw from the global random state

    def sorted_diagnostics(self) -> list[Diagnostic]:
        return sorted(
            set(self.diagnostics.values()) - self.silenced,
            key=lambda found: (found.file, found.line, found.column, found.code),
        )

    @property
    def degree(self) -> int:
        return max(self.degrees.values(), default=0)
