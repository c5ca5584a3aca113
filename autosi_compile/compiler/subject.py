"""A live function with its options, and what the analysis found in it."""

from __future__ import annotations

import ast
import sys
from types import FunctionType
from typing import Any

from ..errors import Position
from ..runtime.reach import is_users
from .analysis import analyse
from .frames import own_nodes
from .symbols import Foreign, Function, LiveSymbols


class Subject:
    """What the user asked to have compiled."""

    def __init__(
        self, function: Any, data: str | None, event: Any, allow_constant: bool, symbols: LiveSymbols
    ) -> None:
        self.function, self.data, self.event, self.allow_constant = function, data, event, allow_constant
        self.symbols = symbols
        self.entry = self._entry()
        event_symbol = None if event is None else self.symbols.of(event) or Foreign("event")
        self.findings = analyse(self.entry, data, event_symbol, allow_constant, self.imported)

    def _entry(self) -> Function:
        function = self.function
        while type(function) is not FunctionType or not is_users(function):
            inner = (getattr(function, name, None) for name in ("__func__", "func", "py_func", "__wrapped__"))
            found = next(filter(None, inner), None)
            if found is None and type(function) is FunctionType:
                break
            function = found or type(function).__call__
        entry = self.symbols.of(function)
        if not isinstance(entry, Function):
            entry = self.symbols.function(function)  # raises, with the reason
        owner = getattr(self.function, "__self__", None)
        *path, name = function.__qualname__.split(".")
        cls = type(owner) if owner is not None else function.__globals__.get(path[-1]) if path else None
        if isinstance(cls, type) and is_users(cls):
            self.symbols.of(cls).member(name)  # tells the function which class it belongs to
        return entry

    def output_position(self) -> Position:
        """The return statement to blame for an output that is not discrete."""
        for found in self.findings.sorted_diagnostics():
            if found.code == "SI204":
                return Position(found.file, found.line, found.column)
        returns = [node for node in own_nodes(self.entry.node) if isinstance(node, ast.Return)]
        return self.entry.source.position(max(returns, key=lambda node: node.lineno, default=self.entry.node))

    def imported(self, function: Function, node: Any, alias: ast.alias) -> Any:
        """What an import inside a function binds, if its module is loaded already."""
        if isinstance(node, ast.Import):
            module = sys.modules.get(alias.name if alias.asname else alias.name.partition(".")[0])
            return Foreign(alias.name) if module is None else self.symbols.of(module)
        module = None if node.level else sys.modules.get(node.module)
        if module is None or not hasattr(module, alias.name):
            return Foreign(f"{node.module}.{alias.name}")
        return self.symbols.of(self.symbols.read(_attribute, module, alias.name))


def _attribute(module: Any, name: str) -> Any:
    return getattr(module, name, None)
