"""Where each expression and variable of one function is used."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from .frames import Findings, bound_name, own_nodes, variables_of
from .liveness import captured
from .syntax import assigned_name


class Usage:
    def __init__(self, function: Any, findings: Findings) -> None:
        self.findings = findings
        self.decided = findings.decided  # expressions whose values hang on decisions that may go unrecorded
        self.nodes = list(own_nodes(function))
        self.parents: dict[Any, Any] = {
            child: node for node in ast.walk(function) for child in ast.iter_child_nodes(node)
        }
        own, shared = variables_of(function)
        self.private = own - shared - {node.arg for node in self.nodes if isinstance(node, ast.arg)}
        self.uncaptured = own - captured(function)
        self.loads: dict[str, list[Any]] = defaultdict(list)
        self.stores: dict[str | None, list[Any]] = defaultdict(list)
        self.answers: dict[Any, Any] = {}  # to questions that each mention of a variable raises again
        for node in self.nodes:
            self.stores[bound_name(node)].append(node)
            if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Store):
                self.loads[node.id].append(node)
            elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
                self.loads[node.target.id].append(node.target)

    def uses(self, node: Any) -> list[Any]:
        """The expression itself or, if it is only assigned to a private variable, each read of that."""
        name = assigned_name(self.parents[node])
        return self.loads[name] if name in self.private else [node]

    def ancestors(self, node: Any) -> Iterator[Any]:
        while (node := self.parents.get(node)) is not None:
            yield node
