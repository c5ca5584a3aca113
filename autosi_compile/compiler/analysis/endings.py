"""Whether anything but the data can end a loop."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from typing import Any

from ..frames import SCOPES
from ..syntax import last_name


def only_data_end(loop: Any, on_data: Callable[[ast.expr], bool]) -> bool:
    """Whether every way out of a loop is a decision on the data."""
    if not isinstance(loop, ast.While) and last_name(getattr(loop.iter, "func", None)) not in (
        "count",
        "cycle",
    ):
        return False
    test = getattr(loop, "test", None)
    conditions = [] if test is None or isinstance(test, ast.Constant) else _operands(test, ast.And)
    guarded = list(_guarded_statements(loop.body))
    exits = []
    for condition in conditions:
        flag = condition.operand if isinstance(condition, ast.UnaryOp) else condition
        setters = [tests for statement, tests, _ in guarded if tests and _sets_flag(statement, flag)]
        exits += [_all_on_data(tests, on_data) for tests in setters] or [on_data(condition)]
    for statement, tests, in_inner_loop in guarded:
        if isinstance(statement, ast.Return | ast.Raise) or (
            isinstance(statement, ast.Break) and not in_inner_loop
        ):
            exits.append(_all_on_data(tests, on_data))
    return bool(exits) and all(exits)


def _all_on_data(tests: list[ast.expr], on_data: Callable[[ast.expr], bool]) -> bool:
    """Whether getting past these nested tests takes a decision on the data."""
    return any(all(map(on_data, _operands(test, ast.Or))) for test in tests)


def _guarded_statements(body: list[Any]) -> Iterator[tuple[Any, list[ast.expr], bool]]:
    """Each statement, with the nearest tests that it is under."""
    pending: list[tuple[Any, list[ast.expr], bool]] = [(statement, [], False) for statement in body]
    while pending:
        statement, tests, in_inner_loop = entry = pending.pop()
        yield entry
        if isinstance(statement, SCOPES):
            continue
        if isinstance(statement, ast.If):
            tests = [*tests[-4:], statement.test]
        in_inner_loop = in_inner_loop or isinstance(statement, ast.For | ast.While)
        blocks = (
            getattr(statement, name, ()) for name in ("body", "orelse", "handlers", "finalbody", "cases")
        )
        pending += [(inner, tests, in_inner_loop) for block in blocks for inner in block]


def _sets_flag(statement: Any, flag: Any) -> bool:
    return (
        isinstance(statement, ast.Assign)
        and isinstance(flag, ast.Name)
        and last_name(statement.targets[0]) == flag.id
        and isinstance(statement.value, ast.Constant)
    )


def _operands(test: ast.expr, operator: type) -> list[ast.expr]:
    return test.values if isinstance(test, ast.BoolOp) and isinstance(test.op, operator) else [test]
