"""The state that all parts of the analysis share, and how they report what they find.

The analysis is one object, built up in layers. Each module adds one subject to the class before it:

    walker, arithmetic, stores, expressions, helpers, containers, effects, calls, statements, entry
"""

from __future__ import annotations

from typing import Any

from ...errors import Diagnostic
from ..facts import PLAIN, UNKNOWN, Arguments, Fact, Step, Taint
from ..frames import Findings, Frame
from ..silencing import silenced_codes
from ..sources import Source
from ..symbols import Function
from .heap import Heap

MAX_TRAIL = 8
_DOUBTS = {
    "SI202": "cannot tell whether that stays within what can be compared",
    "SI203": "cannot tell whether the degree stays within its limit",
}


class Walker:
    frame: Frame

    def __init__(self) -> None:
        self.heap = Heap()
        self.findings = Findings()
        self.sources: dict[str, Source] = {}
        self.allocations: set[Any] = set()  # the places of new plain arrays
        self.definitions: dict[Any, Any] = {}  # symbols of nested functions and classes
        self.summaries: dict[Any, dict[Any, Fact]] = {}  # results, by function and then by arguments
        self.active: list[Any] = []  # the functions being walked
        self.optional_returns: set[Any] = set()  # results that the arguments may rule out
        self.decides = False  # something is, or may be, decided on the data

    # Later layers supply these.

    def value(self, node: Any) -> Fact:
        raise NotImplementedError

    def call_value(self, callee: Fact, arguments: Arguments, node: Any) -> Fact:
        raise NotImplementedError

    def call_function(self, function: Function, arguments: Arguments, node: Any) -> Fact:
        raise NotImplementedError

    def walk_body(self, node: Any) -> None:
        raise NotImplementedError

    # Memory

    def at(self, node: Any) -> Any:
        """The place of what a node allocates. A helper has one for each way that data reach it."""
        return node, self.frame.carrying

    def everything(self, arguments: Arguments) -> Fact:
        """All the data that a call is given."""
        given = (*arguments.positional, *arguments.keywords.values(), arguments.spread or PLAIN)
        return self.heap.deep(Fact(items=given))

    # Reporting

    def report(self, node: Any, code: str, message: str, trail: tuple[Step, ...] = ()) -> None:
        self._add(Taint(code, message, self.frame.function.source.position(node)), _notes(trail))

    def _add(self, taint: Taint, notes: list[str]) -> None:
        """Keep one finding for each place: the first, unless that was only a doubt."""
        code, message, position, certain = taint
        if not certain and code != "SI305":
            doubt = _DOUBTS.get(code, "cannot tell whether that reaches a decision")
            code, message = "SI305", f"{message}; {doubt}"
        key = position[:3], code if code.startswith("SI4") else ""
        known = self.findings.diagnostics.get(key)
        if known is None or (known.code == "SI305" and code != "SI305"):
            source = self.sources.get(position.file, self.frame.function.source)
            found = Diagnostic.at(position, code, message, notes, source.lines[position.line - 1])
            self.findings.diagnostics[key] = found
            if found.severity == "warning" and code in silenced_codes(source.text).get(position.line, ()):
                self.findings.silenced.add(found)

    def taint(self, node: Any, code: str, message: str, source: Fact, certain: bool = True) -> Fact:
        """The untracked result of an operation on `source`."""
        if source.taints and not source.degree:
            return Fact(taints=source.taints, trail=source.trail)
        certain = certain and not source.guessed
        if self.frame.guarded and certain and not self.frame.optional and code != "SI101":
            self.report(
                node, "SI303", f"{message}, and an except clause would hide whether it raises", source.trail
            )
        taint = Taint(
            code, message, self.frame.function.source.position(node), certain and not self.frame.optional
        )
        return Fact(taints=source.taints | {taint}, trail=source.trail)

    def suspect(self, node: Any, code: str, message: str, fact: Fact) -> Fact:
        """A result that is tracked or not, depending on sizes or values that only a run has."""
        if any(taint.code == code for taint in fact.taints):
            return fact
        taint = Taint(code, message, self.frame.function.source.position(node), False)
        return fact._replace(taints=fact.taints | {taint})

    def require_tracked(self, fact: Fact, node: Any, use: str = "a decision") -> None:
        for taint in sorted((fact.doubted() if self.frame.optional and fact.taints else fact).taints):
            reached = f"it reaches {use} at {self.frame.function.source.position(node)}"
            self._add(taint, [*_notes(fact.trail), reached])

    def note_conditions(self, fact: Fact, node: Any) -> None:
        if fact.degree:
            degree = UNKNOWN if fact.roots and fact.ratio else fact.degree
            self.findings.degrees[node] = max(degree, self.findings.degrees.get(node, 0))

    def decide(self, fact: Fact, node: Any) -> None:
        self.require_tracked(fact, node)
        self.decides |= bool(fact.degree)

    def outcome(self, fact: Fact) -> Fact:
        """The plain result of a decision. It is untracked if its operand was."""
        self.decides |= bool(fact.degree)
        return Fact(
            decided=fact.decided or fact.carries, taints=fact.taints, trail=fact.trail if fact.taints else ()
        )

    def step(self, fact: Fact, node: Any, text: str) -> Fact:
        """Extend a value's trail."""
        position = self.frame.function.source.position(node)
        if not fact.trail or any(seen[:2] == position[:2] for seen, _ in fact.trail):
            return fact
        kept = (
            fact.trail
            if len(fact.trail) < MAX_TRAIL
            else (*fact.trail[: MAX_TRAIL // 2], *fact.trail[MAX_TRAIL // 2 + 1 :])
        )
        return fact._replace(trail=(*kept, (position, text)))


def _notes(trail: tuple[Step, ...]) -> list[str]:
    return [f"{position}: {text}" for position, text in trail]
