"""The loops of one program that may run natively, and where their helpers are defined."""

from __future__ import annotations

import ast
from functools import partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from ...errors import NotExpressibleError
from ...runtime.native.routes import Surroundings
from ...runtime.native.tier import HotLoop
from ...runtime.native.translation import Translation
from ...runtime.origins import nested_code
from ..plan import Plan
from ..sources import Source
from ..symbols import Function, LiveSymbols
from .values import Unsupported


class Candidate(NamedTuple):
    node: Any
    function: Function  # the outermost one around it
    hot: HotLoop
    carriers: set[str]  # the names in it that may hold data


class NativeLoops:
    def __init__(self, symbols: LiveSymbols, mode: bool | str) -> None:
        self.symbols, self.mode = symbols, mode
        self.candidates: list[Candidate] = []
        self.left_out: list[tuple[Any, Source, str]] = []  # other loops, each with the reason
        self._emitted: dict[int, tuple[Source, dict[int, HotLoop]]] = {}  # by the id of emitted code

    def add(self, compiled: CodeType, function: Function, plan: Plan) -> None:
        source, by_line = function.source, {}
        self.left_out += [(loop, source, reason) for loop, reason in plan.stateless.items()]
        for edit in plan.loops.values():
            if edit.state is None:
                continue
            hot = HotLoop(partial(self._translate, edit.node, source, edit.state.exits), self.mode is True)
            names = (node for node in ast.walk(edit.node) if isinstance(node, ast.Name))
            carriers = {name.id for name in names if name in plan.findings.carriers}
            self.candidates.append(Candidate(edit.node, function, hot, carriers))
            by_line[edit.node.lineno] = hot
        self._emitted |= {id(code): (source, by_line) for code in nested_code(compiled)}

    def hot_loop(self, code: CodeType, line: int) -> HotLoop | None:
        return self._emitted[id(code)][1].get(line) if self.mode and id(code) in self._emitted else None

    def _translate(self, node: Any, source: Source, exits: Any, surroundings: Surroundings) -> Translation:
        from .loops import translate  # short jobs never need it

        return translate(node, source, exits, surroundings, self._define)

    def _define(self, function: FunctionType) -> tuple[Any, Source]:
        code = function.__code__
        if id(code) not in self._emitted:
            try:
                symbol = self.symbols.function(function)
            except NotExpressibleError:
                raise Unsupported(f"the source of {code.co_name} cannot be read") from None
            return symbol.node, symbol.source
        source = self._emitted[id(code)][0]  # it was defined inside emitted code, at its original's position
        nodes = source.definitions.get(code.co_firstlineno, [])
        if len(nodes) != 1 or getattr(nodes[0], "name", "<lambda>") != code.co_name:
            raise Unsupported(f"{code.co_name} shares its line with another function")
        return nodes[0], source
