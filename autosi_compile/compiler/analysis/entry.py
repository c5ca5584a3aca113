"""The one analysis: an abstract run of the function that follows the data through its statements.

It finds which expressions hold data and at what degree, which buffers receive data, and which
untrackable values reach a decision. `walker` lists the layers that it is made of.
"""

from __future__ import annotations

import ast
from typing import Any

from ..facts import ANY_DATA, Arguments, Fact, naming
from ..frames import Findings, Frame
from ..size import room_to_recurse
from ..symbols import Forwarded, Function, Instance
from ..syntax import positional_parameters
from .statements import Importer, Statements

MAX_ROUNDS = 12


def analyse(
    function: Function,
    data: str | None,
    event: Any = None,
    allow_constant: bool = False,
    importer: Importer | None = None,
) -> Findings:
    """`data` names the data parameter; None means that any may hold it. `event` is a symbol, if given.

    A decorator's wrapper may take the data among its *args. `data` then names it in the function beneath.
    """
    analysis = Analysis()
    analysis.importer = importer
    with room_to_recurse():
        return analysis.run(function, data, event, allow_constant)


class Analysis(Statements):
    def run(self, function: Function, data: str | None, event: Any, allow_constant: bool) -> Findings:
        findings = self.findings
        try:
            problem = None if self._settles(function, data, event) else "did not settle"
        except RecursionError:
            problem = "gave up: it is nested too deeply"
        self.frame = Frame(function)
        if problem:
            self.report(function.node, "SI305", f"the analysis of this function {problem}")
            self._assume_the_worst()
        if not (allow_constant or findings.degrees or findings.diagnostics or self.decides):
            self.report(function.node, "SI503", f"nothing in {function.name} is decided on the data")
        written = {self.heap.find(place) for place in self.heap.written}
        findings.buffers = {place[0] for place in self.allocations if self.heap.find(place) in written}
        return findings

    def _settles(self, function: Function, data: str | None, event: Any) -> bool:
        """Walk the function until what arrays and containers hold stops growing."""
        for _ in range(MAX_ROUNDS):
            self.heap.changed = False
            self.summaries.clear()
            self.findings.diagnostics.clear()
            self.frame = Frame(function)
            outputs = self.walk_function(function, self._parameters(function, data))
            if event is not None:
                outputs = [
                    (node, self.call_value(naming(event), Arguments([fact], {}), node))
                    for node, fact in outputs
                ]
            self._check_outputs(outputs)
            if not self.heap.changed:
                return True
        return False

    def _assume_the_worst(self) -> None:
        self.findings.self_contained = False
        for function in self.findings.functions:
            self.findings.dispatched.update(node for node in ast.walk(function) if isinstance(node, ast.Call))

    def _parameters(self, function: Function, data: str | None) -> dict[str, Fact]:
        declared, positional = function.node.args, positional_parameters(function.node)
        defaults, bound = self.defaults(function), {}
        for parameter in (*positional, *declared.kwonlyargs):
            fact = (ANY_DATA if data is None else Fact())._replace(place=parameter)
            if parameter.arg == data:
                fact = self.the_data(function, parameter.arg)
            elif function.owner and function.binding != "static" and parameter in positional[:1]:
                owner = function.owner if function.binding == "class" else Instance(function.owner)
                fact = naming(owner)._replace(place=parameter)
            elif parameter.arg in defaults:
                fact = fact._replace(symbols=defaults[parameter.arg].symbols)
            bound[parameter.arg] = fact
        for parameter in filter(None, (declared.vararg, declared.kwarg)):
            rest = [] if data in bound else [ANY_DATA._replace(symbols=frozenset([Forwarded(data)]))]
            bound[parameter.arg] = self.collection(parameter, rest)
        if data is not None and data not in bound:  # a wrapper may have its own names for the arguments
            for parameter in positional:
                if not bound[parameter.arg].symbols:
                    bound[parameter.arg] = ANY_DATA._replace(place=parameter)
        return self._with_recursive_arguments(function, bound)

    def _check_outputs(self, outputs: list[tuple[Any, Fact]]) -> None:
        wholes = [(node, self.heap.deep(output)) for node, output in outputs]
        has_choice = any(not whole.carries for _, whole in wholes)
        for node, whole in wholes:
            if has_choice and node in self.optional_returns:
                whole = whole.doubted()
            self.require_tracked(whole, node, "the output")
            if whole.picked:
                continue  # as when a tree's leaves are stripped. The first run settles it
            if whole.guessed and not self.findings.diagnostics:
                self.report(node, "SI305", "cannot tell whether the output varies continuously with the data")
            elif whole.is_data and not any(taint.certain for taint in whole.taints):
                self.report(
                    node, "SI204", "this output is computed from the data, not chosen by it", whole.trail
                )
