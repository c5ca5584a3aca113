"""A function and its helpers, compiled under one set of assumptions."""

from __future__ import annotations

import ast
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

from ..errors import NotExpressibleError, Position
from ..runtime.reach import is_users
from .analysis import analyse
from .frames import Findings, own_nodes
from .loading import bind, load
from .plan import Plan, Variant
from .sources import locate, nested_code
from .symbols import Foreign, Function, LiveSymbols

HEADER = '''"""The tracking version of a selection function, as the sweep runs it.

Here the data are functions of z, the position along the test line. Each decision on them records a
condition: a polynomial in z that must keep its sign. Code that sees no data is left as it was written.

    _si.gt(a, b), _si.lt, ...    a > b, a < b, ...; records where the answer would change
    _si.call(f, x)               f(x); `abs`, `argmax`, `sort` and their kin record their choices
    _si.matmul(A, v), _si.times  A @ v and A * v for a plain A; records nothing
    _si.buffer(array)            a new array that will receive data
    _si.once(lambda: ...)        a costly value that holds no data; later runs look it up
    _si.Loop(...)                skips the passes that an earlier run has shown to be the same at this z
"""
'''


class _Symbols(LiveSymbols):
    def function(self, value: FunctionType) -> Function:
        """cloudpickle erases file names on the way to a worker, so look through all the known sources."""
        code = value.__code__
        if code.co_filename == "<dynamic-code>":
            for source in list(self.sources.values()):
                with suppress(NotExpressibleError):
                    locate(code, source)
                    self.sources[code.co_filename] = source
        return super().function(value)


class Subject:
    """What the user asked to have compiled."""

    def __init__(
        self, function: Any, data: str | None, event: Any, allow_constant: bool, sources: Any
    ) -> None:
        self.function, self.data, self.event, self.allow_constant = function, data, event, allow_constant
        self.symbols = _Symbols(sources)
        self.entry = self._entry()
        event_symbol = None if event is None else self.symbols.of(event) or Foreign("event")
        arguments = ast.walk(self.entry.node.args)
        named = any(isinstance(node, ast.arg) and node.arg == data for node in arguments)
        self.findings = analyse(
            self.entry, data if named else None, event_symbol, allow_constant, self.imported
        )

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
        return self.symbols.of(getattr(module, alias.name))


class Program:
    """Helpers that the analysis can name are compiled at once, and any others when they are first called."""

    def __init__(self, subject: Subject, variant: Variant) -> None:
        self.subject, self.variant = subject, variant
        self.function, self.event, self.shortcuts = subject.function, subject.event, variant.shortcuts
        self.self_contained = subject.findings.self_contained
        self.files: set[str] = set()
        self._codes: dict[int, tuple[CodeType, CodeType | None]] = {}  # by the original's id
        self._emitted: dict[int, CodeType] = {}
        self._sections: list[str] = []
        self._aliases: list[str] = []
        self._lock = threading.RLock()
        self._compile_reached(subject.entry, subject.findings)

    @property
    def source(self) -> str:
        imports = "".join(f"import autosi_compile.runtime.emitted as {alias}\n" for alias in self._aliases)
        return "\n\n".join([f"{HEADER}\n{imports}", *self._sections])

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
        text, alias, origins = rewrite(
            function.node, source, Plan(function.node, source, findings, variant, involved)
        )
        compiled = load(text, alias, origins, code, source)
        self._emitted.update({id(inner): inner for inner in nested_code(compiled)})
        self.files.add(source.file)
        self._aliases += [] if alias in self._aliases else [alias]
        name = os.path.basename(source.file)
        self._sections.append(f"# {code.co_qualname}, from {name!r}, line {function.node.lineno}\n{text}")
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
