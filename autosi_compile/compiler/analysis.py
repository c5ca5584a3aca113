"""The one analysis: an abstract run of the function that follows the data through its statements.

It finds which expressions hold data and at what degree, which buffers receive data, and which
untrackable values reach a decision. Expressions are in `expressions`, and calls in `calls`.
"""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import Any

from .calls import Calls
from .facts import ANY_DATA, PLAIN, UNKNOWN, Fact
from .frames import Findings, Frame, LoopExits, Variables, bound_name, own_nodes
from .symbols import Class, Foreign, Function, Instance

MAX_ROUNDS = 12

Importer = Callable[[Function, Any, ast.alias], Any]


def analyse(
    function: Function,
    data: str | None,
    event: Any = None,
    allow_constant: bool = False,
    importer: Importer | None = None,
) -> Findings:
    """`data` names the data parameter; None means that any may hold it. `event` is a symbol, if given."""
    return Analysis(importer).run(function, data, event, allow_constant)


class Analysis(Calls):
    def __init__(self, importer: Importer | None) -> None:
        super().__init__()
        self.importer = importer

    def run(self, function: Function, data: str | None, event: Any, allow_constant: bool) -> Findings:
        for _ in range(MAX_ROUNDS):
            self.heap.changed = False
            self.summaries.clear()
            self.findings.diagnostics.clear()
            self.frame = Frame(function)
            returns = self._enter(function, data)
            for node, output in returns:
                if event is not None:
                    output = self.call_value(Fact(symbols=frozenset([event])), [output], {}, None, node)
                self._check_output(output, node)
            if not self.heap.changed:
                break
        else:
            self.report(function.node, "SI305", "the analysis of this function did not settle")

        findings = self.findings
        if not (allow_constant or findings.degrees or findings.diagnostics or self.compares_equal):
            self.report(function.node, "SI503", f"nothing in {function.name} is decided on the data")
        written = {self.heap.find(place) for place in self.heap.written}
        findings.buffers = {node for node in self.allocations if self.heap.find(node) in written}
        return findings

    def _enter(self, function: Function, data: str | None) -> list[tuple[Any, Fact]]:
        arguments = {}
        for parameter in (node for node in own_nodes(function.node.args) if type(node) is ast.arg):
            fact = Fact(place=parameter)
            if parameter.arg == data:
                step = (function.source.position(parameter), f"the data come in as `{data}`")
                fact = fact._replace(degree=1, trail=(step,))
            elif data is None:
                fact = ANY_DATA._replace(place=parameter)
            arguments[parameter.arg] = fact
        positional = [*function.node.args.posonlyargs, *function.node.args.args]
        if function.owner and function.binding == "instance" and positional and positional[0].arg != data:
            arguments[positional[0].arg] = Fact(
                place=positional[0], symbols=frozenset([Instance(function.owner)])
            )
        for name, default in self.defaults(function).items():
            if name != data and default.symbols:
                arguments[name] = arguments[name]._replace(symbols=default.symbols)
        return self.walk_function(function, arguments)

    def _check_output(self, output: Fact, node: Any) -> None:
        if any(isinstance(symbol, Instance) for symbol in output.symbols):
            return
        whole = self.heap.deep(output)
        self.require_tracked(whole, node, "the output")
        if whole.degree and not whole.taints:
            if whole.guessed:
                self.report(node, "SI305", "cannot tell whether the output varies continuously with the data")
            else:
                self.report(
                    node, "SI204", "this output is computed from the data, not chosen by it", whole.trail
                )

    def walk_body(self, node: Any) -> None:
        if isinstance(node, ast.Lambda):
            self.frame.returns.append((node.body, self.value(node.body)))
        else:
            self._block(node.body)

    # Statements. Each returns whether control can go on to the next one.

    def _block(self, statements: list[ast.stmt]) -> bool:
        for statement in statements:
            handler = getattr(self, f"_{type(statement).__name__}", None)
            if handler is not None and handler(statement) is False:
                return False
        return True

    def _branches(self, *branches: Callable[[], bool]) -> bool:
        base, outcomes = self.frame.variables, []
        for branch in branches:
            self.frame.variables = Variables(base)
            if branch():
                outcomes.append(self.frame.variables.since(base))
        self.frame.variables = base
        self._merge(outcomes)
        return bool(outcomes)

    def _merge(self, outcomes: list[dict[str, Fact]]) -> bool:
        """Make each variable the join of its values in the outcomes. Returns whether one changed."""
        variables, changed = self.frame.variables, False
        for name in dict.fromkeys(name for outcome in outcomes for name in outcome):
            before = variables.get(name)
            joined, *others = (
                fact for outcome in outcomes if (fact := outcome.get(name, before)) is not None
            )
            for other in others:
                joined = self.heap.join(joined, other)
            changed |= before is None or joined.signature() != before.signature()
            variables.own[name] = joined
        return changed

    def _Expr(self, node: ast.Expr) -> None:
        self.value(node.value)

    def _Assign(self, node: ast.Assign) -> None:
        fact = self.value(node.value)
        for target in node.targets:
            self.assign(target, fact)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self.assign(node.target, self.value(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        old, operand = self.value(node.target), self.value(node.value)
        if old.container:
            self.heap.store(old.place, self.heap.element(operand))
            return
        result = self.arithmetic(node, node.op, old, operand)
        if not old.scalar:
            self.write(old, result, node)
        self.assign(node.target, result._replace(place=old.place))

    def _Return(self, node: ast.Return) -> bool:
        self.frame.returns.append((node.value or node, self.value(node.value) if node.value else PLAIN))
        return False

    def _Raise(self, node: ast.Raise) -> bool:
        if node.exc is not None:
            self.value(node.exc)
        return False

    def _Assert(self, node: ast.Assert) -> None:
        self.test(node.test)
        if node.msg is not None:
            self.value(node.msg)

    def _Break(self, node: ast.Break) -> bool:
        for loop in self.frame.loops[-1:]:
            loop.breaks.append(self.frame.variables.since(loop.base))
        return False

    def _Continue(self, node: ast.Continue) -> bool:
        for loop in self.frame.loops[-1:]:
            loop.continues.append(self.frame.variables.since(loop.base))
        return False

    def _If(self, node: ast.If) -> bool:
        self.test(node.test)
        return self._branches(lambda: self._block(node.body), lambda: self._block(node.orelse))

    def _For(self, node: ast.For) -> None:
        iterable = self.value(node.iter)
        self._loop(node, lambda: self.assign(node.target, self.iterate(iterable, node.iter)))
        if isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func).endswith(("count", "cycle")):
            self._check_bound(node, None)

    def _While(self, node: ast.While) -> None:
        self._loop(node, lambda: self.test(node.test))
        self._check_bound(node, node.test)

    def _loop(self, node: Any, head: Callable[[], Any]) -> None:
        frame = self.frame
        base, was_in_loop = frame.variables, frame.in_loop
        frame.in_loop = True
        for visit in range(MAX_ROUNDS):
            exits = LoopExits(base)
            frame.loops.append(exits)
            frame.variables = Variables(base)
            head()
            at_head = frame.variables.since(base)
            if self._block(node.body):
                exits.continues.append(frame.variables.since(base))
            frame.loops.pop()
            frame.variables = base
            if visit >= 2:
                exits.continues = [self._widened(outcome) for outcome in exits.continues]
            if not self._merge([{}, at_head, *exits.continues]):
                break
        frame.in_loop = was_in_loop
        self._branches(lambda: self._block(node.orelse), lambda: True)
        self._merge([{}, *exits.breaks])

    def _widened(self, outcome: dict[str, Fact]) -> dict[str, Fact]:
        """A degree that still rises after two passes is not fixed by the source."""
        known = self.frame.variables
        return {
            name: fact._replace(degree=UNKNOWN)
            if 0 < (known.get(name) or fact).degree < fact.degree
            else fact
            for name, fact in outcome.items()
        }

    def _check_bound(self, loop: Any, test: ast.expr | None) -> None:
        """Warn where every way out of a loop is a decision on the data."""
        nodes = list(own_nodes(loop))
        exits = [] if test is None or isinstance(test, ast.Constant) else _operands(test, ast.And)
        for node in nodes:
            if isinstance(node, ast.If) and any(
                isinstance(s, ast.Break | ast.Return | ast.Raise) for s in node.body
            ):
                exits += _operands(node.test, ast.Or)
        findings = self.findings

        def on_data(condition: ast.expr) -> bool:
            return condition in findings.decided or condition in findings.carriers

        if exits and all(map(on_data, exits)):
            self.report(loop, "SI401", "only the data end this loop, so it may not end on all data")

    def _With(self, node: ast.With) -> None:
        for item in node.items:
            manager = self.value(item.context_expr)
            if item.optional_vars is not None:
                self.assign(item.optional_vars, manager)
        was_guarded = self.frame.guarded
        self.frame.guarded |= suppresses(node)
        self._block(node.body)
        self.frame.guarded = was_guarded

    def _Try(self, node: ast.Try) -> bool:
        def attempt() -> bool:
            was_guarded = self.frame.guarded
            self.frame.guarded |= bool(node.handlers)
            goes_on = self._block(node.body)
            self.frame.guarded = was_guarded
            partial.update(self.frame.variables.own)
            return goes_on and self._block(node.orelse)

        def recover(handler: ast.ExceptHandler) -> bool:
            self._merge([{}, partial])
            if handler.name:
                self.set_variable(handler.name, PLAIN)
            return self._block(handler.body)

        partial: dict[str, Fact] = {}
        goes_on = self._branches(attempt, *(lambda h=handler: recover(h) for handler in node.handlers))  # type: ignore[misc]
        return self._block(node.finalbody) and goes_on

    _TryStar = _Try

    def _Match(self, node: ast.Match) -> None:
        subject = self.value(node.subject)
        self.decide(self.heap.deep(subject), node.subject)

        def case(clause: ast.match_case) -> bool:
            for pattern in ast.walk(clause.pattern):
                if name := bound_name(pattern):
                    self.set_variable(
                        name, subject if pattern is clause.pattern else self.heap.element(subject)
                    )
            if clause.guard is not None:
                self.test(clause.guard)
            return self._block(clause.body)

        self._branches(lambda: True, *(lambda c=clause: case(c) for clause in node.cases))  # type: ignore[misc]

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        fact = self.define(node)
        for decorator in reversed(node.decorator_list):
            if not ast.unparse(decorator).partition("(")[0].endswith(("wraps", "cache", "selective")):
                fact = self.call_value(self.value(decorator), [fact], {}, None, decorator)
        self.set_variable(node.name, fact)

    def _ClassDef(self, node: ast.ClassDef) -> None:
        methods = {
            s.name: next(iter(self.define(s).symbols)) for s in node.body if isinstance(s, ast.FunctionDef)
        }
        cls = self.definitions.setdefault(node, Class(node.name, methods.get))
        self.set_variable(node.name, Fact(symbols=frozenset([cls])))

    def _Import(self, node: Any) -> None:
        for alias in node.names:
            symbol = self.importer(self.frame.function, node, alias) if self.importer else Foreign(alias.name)
            self.set_variable(bound_name(alias) or "", Fact(symbols=frozenset([symbol] if symbol else [])))

    _ImportFrom = _Import


def _operands(test: ast.expr, operator: type) -> list[ast.expr]:
    return test.values if isinstance(test, ast.BoolOp) and isinstance(test.op, operator) else [test]


def suppresses(node: ast.With) -> bool:
    return any("suppress" in ast.unparse(item.context_expr) for item in node.items)
