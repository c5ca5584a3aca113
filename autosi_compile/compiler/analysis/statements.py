"""The analysis of statements: branches are joined, and loops are repeated until their facts settle."""

from __future__ import annotations

import ast
from collections.abc import Callable
from typing import Any

from ..facts import PLAIN, UNKNOWN, Arguments, Fact, naming
from ..frames import LoopExits, Variables, bound_name
from ..symbols import Class, Foreign, Function
from ..syntax import declared_fields, literal, method_binding, raises_on_float_errors, suppresses
from .calls import Calls
from .endings import only_data_end

MAX_PASSES = 12

Importer = Callable[[Function, Any, ast.alias], Any]


class Statements(Calls):
    """Each `_Node` method returns False if control cannot go on to the next statement."""

    importer: Importer | None = None

    def walk_body(self, node: Any) -> None:
        if isinstance(node, ast.Lambda):
            self.frame.returns.append((node.body, self.value(node.body)))
        else:
            self._block(node.body)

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

    def _merge(self, outcomes: list[dict[str, Fact]], optional: bool = False) -> bool:
        """Make each variable the join of its values in the outcomes. Returns whether one changed."""
        variables, changed = self.frame.variables, False
        values: dict[str, list[Fact]] = {}
        for outcome in outcomes:
            for name, fact in outcome.items():
                values.setdefault(name, []).append(fact)
        for name, facts in values.items():
            before = variables.get(name)
            if before is not None and len(facts) < len(outcomes):
                facts.insert(0, before)
            distinct = {id(fact): fact for fact in facts}.values()
            joined = self.heap.any_of(distinct) if optional else self.heap.join_all(distinct)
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
        if old.container and not old.symbols:
            if old.items is not None:
                self.assign(node.target, old := self.collection(node, [self.heap.element(old)]))
            self.heap.store(old.place, self.heap.element(operand))
            return
        result = self._overloaded(node, type(node.op), old, operand)
        if result is None:
            result = self.operate(node, type(node.op), old, operand, literal(node.value))
            if not old.scalar and not old.dtype and not old.taints:
                self.write(old, result, node)
            result = result._replace(
                place=old.place, dtype=old.dtype if isinstance(node.target, ast.Name) else ""
            )
        self.assign(node.target, result)

    def _Return(self, node: ast.Return) -> bool:
        fact = self.value(node.value) if node.value else PLAIN
        self.frame.returns.append((node.value or node, fact))
        if self.frame.optional:
            self.optional_returns.add(node.value)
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

    def _If(self, node: Any) -> bool:
        """A chain of `elif` is walked as one statement, since it can be longer than the stack is deep."""
        frame, outcomes, optional, offers_choice = self.frame, [], False, False
        base = frame.variables
        while True:
            with self.optionally(optional):
                self.test(node.test)
            optional = optional or self.is_option(node.test)
            chained = len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If)
            for block in [node.body] if chained else [node.body, node.orelse]:
                frame.variables = Variables(base)
                with self.optionally(optional):
                    if self._block(block):
                        outcomes.append(frame.variables.since(base))
                frame.variables = base
                offers_choice |= optional and bool(block) and _returns_a_result(block[-1])
            if not chained:
                break
            node = node.orelse[0]
        self._merge(outcomes, optional)
        frame.optional += offers_choice  # the rest of the function is now the other choice
        return bool(outcomes)

    def _For(self, node: ast.For) -> None:
        iterable = self.value(node.iter)
        self._loop(node, lambda: self.assign(node.target, self.iterate(iterable, node.iter)))

    _AsyncFor = _For

    def _While(self, node: ast.While) -> None:
        self._loop(node, lambda: self.test(node.test))

    def _loop(self, node: Any, head: Callable[[], Any]) -> None:
        frame = self.frame
        base, was_in_loop = frame.variables, frame.in_loop
        frame.in_loop = True
        # Starting from an inner loop's last result keeps nested loops from multiplying their passes.
        self._merge([{}, frame.settled.get(node, {})])
        for visit in range(MAX_PASSES):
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
        else:
            self.report(node, "SI305", "the analysis of this loop did not settle")
        frame.settled[node] = {
            name: base.own[name] for outcome in (at_head, *exits.continues) for name in outcome
        }
        frame.in_loop = was_in_loop
        self._branches(lambda: self._block(node.orelse), lambda: True)
        self._merge([{}, *exits.breaks])
        if only_data_end(node, lambda test: test in self.findings.decided or test in self.findings.carriers):
            self.report(node, "SI401", "only the data end this loop, so it may not end on all data")

    def _widened(self, outcome: dict[str, Fact]) -> dict[str, Fact]:
        """A degree that still rises after two passes is not fixed by the source."""
        known = self.frame.variables
        return {
            name: fact._replace(degree=UNKNOWN)
            if 0 < (known.get(name) or fact).degree < fact.degree
            else fact
            for name, fact in outcome.items()
        }

    def _With(self, node: ast.With) -> None:
        for item in node.items:
            manager = self.value(item.context_expr)
            if item.optional_vars is not None:
                self.assign(item.optional_vars, manager)
        was_guarded = self.frame.guarded
        self.frame.guarded |= suppresses(node)
        self._block(node.body)
        self.frame.guarded = was_guarded
        if (
            was_guarded
            and raises_on_float_errors(node)
            and not self.findings.carriers.isdisjoint(ast.walk(node))
        ):
            self.report(
                node, "SI305", "a floating-point error on the data may be raised here, and then caught"
            )

    _AsyncWith = _With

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
                fact = self.call_value(self.value(decorator), Arguments([fact], {}), decorator)
        self.set_variable(node.name, fact)

    _AsyncFunctionDef = _FunctionDef

    def _ClassDef(self, node: ast.ClassDef) -> None:
        methods = {
            s.name: next(iter(self.define(s).symbols)) for s in node.body if isinstance(s, ast.FunctionDef)
        }
        bases = [
            symbol for base in node.bases for symbol in self.value(base).symbols if isinstance(symbol, Class)
        ]
        cls = self.definitions.get(node) or Class(node.name, methods.get, bases, declared_fields(node))
        self.definitions[node] = cls
        for method in methods.values():
            method.owner, method.binding = cls, method_binding(method.node)
        self.set_variable(node.name, naming(cls))

    def _Import(self, node: Any) -> None:
        for alias in node.names:
            symbol = self.importer(self.frame.function, node, alias) if self.importer else Foreign(alias.name)
            self.set_variable(bound_name(alias) or "", Fact(symbols=frozenset([symbol] if symbol else [])))

    _ImportFrom = _Import


def _returns_a_result(statement: ast.stmt) -> bool:
    """As against a guard, which returns None or something empty."""
    return isinstance(statement, ast.Return) and any(
        isinstance(node, ast.Name) and node.id not in ("np", "numpy", "int") for node in ast.walk(statement)
    )
