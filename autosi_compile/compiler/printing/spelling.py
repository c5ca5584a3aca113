"""Shorter spellings of emitted code: `_si.argmax(v)` for `_si.call(np.argmax, v)`, and no lists of names.

The sweep runs the long form, which looks the callee up as the user's code does, whatever it is rebound to.
"""

from __future__ import annotations

import ast
import re
from types import ModuleType
from typing import Any

import libcst as cst
from libcst.helpers import get_full_name_for_node

from ...runtime.printed import OPERATION_NAMES
from ...runtime.reach import outside_value, through_modules
from ...runtime.table import OPERATIONS, lookup, resolve
from ..frames import SCOPES, bound_name
from ..program import Section

_SHORT = {dotted: name for name, dotted in OPERATION_NAMES.items()} | {"builtins.abs": "abs"}


class States:
    """The lists of names that loops and logged values are checked by, kept for the end of the module."""

    def __init__(self, text: str) -> None:
        self.taken = set(re.findall(r"\w+", text))
        self.tables: dict[str, dict[str, Any]] = {}

    def moved(self, name: str, arguments: dict[str, Any]) -> cst.Arg:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        self.tables[name] = {
            keyword: ast.literal_eval(f"({cst.Module([]).code_for_node(value)})")
            for keyword, value in arguments.items()
        }
        return cst.Arg(cst.Name(name), star="**")


def respelt(section: Section, defined: set[str], methods: set[str], states: States) -> str:
    """`defined` are the module's own functions and classes, and `methods` the names of its tracked methods."""
    return cst.parse_module(section.text).visit(_Speller(section, defined, methods, states)).code


class _Speller(cst.CSTTransformer):
    def __init__(self, section: Section, defined: set[str], methods: set[str], states: States) -> None:
        self.alias, self.states = section.alias, states
        self.function: Any = section.function.value
        nodes = [node for node in ast.walk(section.function.node) if node is not section.function.node]
        inner = {bound_name(node) for node in nodes if isinstance(node, SCOPES)}
        self.variables = {bound_name(node) for node in nodes if not isinstance(node, SCOPES)}
        self.defined, self.methods = (defined | inner) - self.variables, methods | (inner - {None})

    def _is_runtime(self, node: Any, name: str) -> bool:
        function = getattr(node, "func", None)
        if not isinstance(function, cst.Attribute) or not isinstance(function.value, cst.Name):
            return False
        return (function.value.value, function.attr.value) == (self.alias, name)

    def leave_Call(self, original_node: cst.Call, updated_node: cst.Call) -> cst.Call:
        node = updated_node
        if self._is_runtime(node, "mark"):
            arguments = dict(
                zip(("reads", "plain", "reads_unread"), (argument.value for argument in node.args))
            )
            return node.with_changes(args=[self.states.moved(f"_logged{len(self.states.tables)}", arguments)])
        if self._is_runtime(node, "call") and (callee := self._known(node.args[0].value)):
            node = node.with_changes(func=callee, args=node.args[1:])
            if len(node.args) == 1 and isinstance(node.args[0].value, cst.GeneratorExp):
                is_alone = not (
                    node.args[0].keyword or node.args[0].star or isinstance(node.args[0].comma, cst.Comma)
                )
                return node.with_changes(args=[_bare(node.args[0])]) if is_alone else node
        elif self._is_runtime(node, "matmul") or self._is_runtime(node, "times"):
            operands = (
                _bare(arg) if isinstance(arg.value, cst.BinaryOperation) else arg for arg in node.args
            )
            return node.with_changes(args=list(operands))
        return node

    def leave_WithItem(self, original_node: cst.WithItem, updated_node: Any) -> cst.WithItem:
        loop = updated_node.item
        if not self._is_runtime(loop, "Loop") or not any(argument.keyword for argument in loop.args):
            return updated_node
        keywords = {argument.keyword.value: argument.value for argument in loop.args if argument.keyword}
        state = self.states.moved(updated_node.asname.name.value.replace("_loop", "_state"), keywords)
        arguments = [*(argument for argument in loop.args if not argument.keyword), state]
        return updated_node.with_changes(item=loop.with_changes(args=arguments))

    def _known(self, callee: Any) -> Any:
        if isinstance(callee, cst.Name) and callee.value in self.defined:
            return callee
        root = callee
        while isinstance(root, cst.Attribute):
            root = root.value
        if isinstance(root, cst.Name) and root.value not in self.variables:
            *attributes, last = (get_full_name_for_node(callee) or "").split(".")
            owner = through_modules(outside_value(self.function, root.value), attributes[1:])
            if not attributes or isinstance(owner, ModuleType):
                return self._operation(getattr(owner, last, None) if attributes else owner, last)
        name = callee.attr.value if isinstance(callee, cst.Attribute) else None
        return callee if name in self.methods or f".{name}" in OPERATIONS else None

    def _operation(self, function: Any, written: str) -> Any:
        if (entry := lookup(function)) is None:
            return None
        is_as_written = written in OPERATION_NAMES and resolve(OPERATION_NAMES[written]) is function
        name = written if is_as_written else _SHORT.get(entry.name)
        return name and cst.Attribute(cst.Name(self.alias), cst.Name(name))


def _bare(argument: cst.Arg) -> cst.Arg:
    """Without brackets of its own, unless they hold a comment or a line break."""
    value = argument.value
    spaces = (
        *(left.whitespace_after for left in value.lpar),
        *(right.whitespace_before for right in value.rpar),
    )
    if not all(isinstance(space, cst.SimpleWhitespace) for space in spaces):
        return argument
    return argument.with_changes(value=value.with_changes(lpar=(), rpar=()))
