"""A function and its helpers, compiled under one set of assumptions."""

from __future__ import annotations

import ast
import threading
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from ..errors import NotExpressibleError
from ..runtime.origins import nested_code
from ..runtime.reach import is_users
from .analysis import analyse
from .frames import Findings
from .loading import bind, load
from .native.registry import NativeLoops
from .plan import Plan, Variant
from .size import within_limits
from .subject import Subject
from .symbols import Function


class Section(NamedTuple):
    """One emitted function."""

    function: Function
    code: CodeType  # the original's
    text: str
    alias: str  # of the runtime in that text


class Program:
    """Helpers that the analysis can name are compiled at once, and any others when they are first called."""

    def __init__(self, subject: Subject, variant: Variant, native: bool | str) -> None:
        self.subject, self.variant = subject, variant
        self.native = NativeLoops(subject.symbols, native)
        self.hot_loop = self.native.hot_loop
        self.function, self.event, self.shortcuts = subject.function, subject.event, variant.shortcuts
        self.self_contained = subject.findings.self_contained
        self.files: set[str] = set()
        self._codes: dict[int, tuple[CodeType, CodeType | None]] = {}  # by the original's id
        self._emitted: dict[int, CodeType] = {}
        self._inert: dict[int, CodeType] = {}
        self._unforeseen: set[int] = set()  # emitted code whose original the analysis never read
        self.sections: list[Section] = []
        self._lock = threading.RLock()
        if too_large := [found for found in subject.findings.diagnostics.values() if found.code == "SI307"]:
            raise NotExpressibleError(too_large)
        self._compile_reached(subject.entry, subject.findings)

    def _compile_reached(self, entry: Function, findings: Findings) -> None:
        involved = _involved(findings) | {entry.node}
        for function in findings.functions.values():
            wanted = function.node in involved or not self.variant.specialised
            if wanted and function.code is not None and id(function.code) not in self._codes:
                self._compile(function, function.code, findings, involved, self.variant)

    def _compile(
        self, function: Function, code: CodeType, findings: Findings, involved: Any, variant: Variant
    ) -> None:
        from .rewrite import rewrite  # libcst takes a while to import

        source = function.source
        with within_limits(function.node, source):
            plan = Plan(function.node, source, findings, variant, involved)
            text, alias, origins = rewrite(function.node, source, plan)
            compiled = load(text, alias, origins, code, source)
        self._emitted.update({id(inner): inner for inner in nested_code(compiled)})
        if function.node not in self.subject.findings.functions:
            self._unforeseen.update(map(id, nested_code(compiled)))
        self.native.add(compiled, function, plan)
        for helper in plan.inert_helpers:
            nested = (inner for inner in nested_code(compiled) if inner.co_name == helper.name)
            self._inert.update({id(inner): inner for inner in ([helper.code] if helper.code else nested)})
        self.files.add(source.file)
        self.sections.append(Section(function, code, text, alias))
        self._codes[id(code)] = code, compiled

    def counterpart(self, function: FunctionType) -> Callable[..., Any] | None:
        code = function.__code__
        if id(code) in self._emitted:
            return function
        if id(code) not in self._codes:
            with self._lock:
                self._compile_late(function)
        compiled = self._codes[id(code)][1]
        return None if compiled is None else bind(compiled, function)

    def may_miss_data(self, code: CodeType) -> bool:
        return bool(self._unforeseen) and id(code) not in self._unforeseen

    def is_inert(self, function: FunctionType) -> bool:
        return id(function.__code__) in self._inert

    def _compile_late(self, value: FunctionType) -> None:
        """A method or callback: nothing is known of its arguments, or of what it closes over."""
        code = value.__code__
        if id(code) in self._codes:
            return
        function = self.subject.symbols.of(value) if is_users(value) else None
        if not isinstance(function, Function):
            self._codes[id(code)] = code, None
            return
        findings = analyse(function, None, importer=self.subject.imported)
        self._compile(function, code, findings, set(), self.variant._replace(specialised=False))


def _involved(findings: Findings) -> set[Any]:
    """The definitions that hold data or make calls that matter, and those that call them."""
    bodies = {definition: set(ast.walk(definition)) for definition in findings.functions}
    marked = findings.carriers | findings.dispatched
    involved = {
        definition
        for definition, nodes in bodies.items()
        if not nodes.isdisjoint(marked)
        or (not nodes.isdisjoint(findings.decided) and any(isinstance(node, ast.While) for node in nodes))
    }
    while True:
        calls = {
            call for call, callees in findings.callees.items() if any(f.node in involved for f in callees)
        }
        callers = {definition for definition, nodes in bodies.items() if not nodes.isdisjoint(calls)}
        if callers <= involved:
            return involved
        involved |= callers
