"""Which values are only logged or never read, so that their decisions need no conditions."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, NamedTuple

from ..runtime.table import Effect
from .frames import Findings, bound_name, variables_of
from .inertness import LOGGERS, is_inert
from .liveness import paths_in
from .symbols import Function
from .syntax import assigned_name, assignments, called_name, literal, sole_argument
from .usage import Usage

_SHOWING = {"print", "format", "append", "len", *LOGGERS}
_SUMMARIES = {"sum", "mean", "abs", "float", "round", "norm", "count_nonzero"}
_FAULT_SETTERS = {"errstate", "seterr", "simplefilter", "filterwarnings"}
# These decide nothing.
_ARITHMETIC = (
    *(ast.Constant, ast.Tuple, ast.Slice, ast.Subscript, ast.BinOp, ast.UnaryOp, ast.expr_context),
    *(ast.Add, ast.Sub, ast.Mult, ast.Div, ast.MatMult, ast.USub),
)
_MAX_HELPER_DEPTH = 3


def logger_calls(usage: Usage) -> list[Any]:
    """Statements that look like calls of a logger. Only a run can tell whether they are."""
    calls = (node.value for node in usage.nodes if isinstance(node, ast.Expr))
    return [call for call in calls if called_name(call) in LOGGERS and isinstance(call.func, ast.Attribute)]  # type: ignore[attr-defined]


class Logged(NamedTuple):
    wrapper: str  # the runtime's function that forgets its conditions
    reads: list[str]  # dotted names, for a run to check
    plain: list[str]  # the names in it and in its helpers that are taken to hold no data
    reads_unread: bool  # one of them is a variable whose conditions are forgotten too


def only_logged(usage: Usage, loggers: list[Any]) -> tuple[dict[Any, Logged], list[Any]]:
    """Expressions that decide, and whose values go nowhere but to prints, loggers, and unread variables or lists.

    Also the calls that this takes for a logger's.
    """
    at_most = _unread(_with_settled(usage, set()), loggers)
    receivers = _unread(_with_settled(usage, set(at_most.values())), loggers)
    deciding = {
        node for node in usage.parents if node in usage.findings.degrees or node in usage.findings.callees
    }
    reads = {node: _reads(node, usage) for node in receivers}
    # From an expression to its variable, and from that to those that read it.
    flows: dict[Any, list[Any]] = defaultdict(list)
    for node, name in receivers.items():
        flows[node].append(name)
        for path in reads[node]:
            flows[path.partition(".")[0]].append(node)
    wrapped = _reachable((node for node in receivers if not deciding.isdisjoint(ast.walk(node))), flows)
    readers = {node for name in wrapped if isinstance(name, str) for node in flows[name]}
    found = {
        node: Logged(
            "tallied" if _tally(usage.parents[node], usage) else "unrecorded",
            reads[node],
            _plain(node, usage.findings),
            node in readers,
        )
        for node in receivers
        if node in wrapped
    }
    return found, [call for call in loggers if call in receivers and found]


def _reads(node: Any, usage: Usage) -> list[str]:
    """Without the method of a list or a logger, which is checked in other ways."""
    is_method = isinstance(usage.parents[node], ast.Expr) and isinstance(node.func, ast.Attribute)
    parts = [*node.args, *node.keywords] if is_method else [node]
    return sorted({path for part in parts for path in paths_in(part)})


def _plain(expression: Any, findings: Findings) -> list[str]:
    scopes = [(expression, frozenset[str]())]
    scopes += [(helper.node, variables_of(helper.node)[0]) for helper in helpers_in(expression, findings)]
    names = ((node, own) for scope, own in scopes for node in ast.walk(scope) if isinstance(node, ast.Name))
    return sorted({node.id for node, own in names if node.id not in own and node not in findings.carriers})


def helpers_in(node: Any, findings: Findings) -> Iterator[Function]:
    """Those that a logged expression calls, and those that they call."""
    for call in ast.walk(node):
        for helper in findings.callees.get(call, ()):
            yield helper
            for statement in helper.node.body:
                yield from helpers_in(statement, findings)


def _with_settled(usage: Usage, unread: set[str]) -> Usage:
    """A decision that was made outside a logged expression keeps its conditions, so is no risk inside it."""

    def is_settled(node: Any) -> bool:
        if isinstance(node, ast.Name):
            sliced = getattr(usage.parents[node], "value", None) is node and node in usage.findings.decided
            is_order = sliced and isinstance(usage.parents[node], ast.Subscript)  # it may be ranked only now
            return node.id not in unread and (node in usage.findings.carriers or not is_order)
        if isinstance(node, ast.Attribute):
            return node.attr == "T" and is_settled(node.value)
        return isinstance(node, _ARITHMETIC) and all(map(is_settled, ast.iter_child_nodes(node)))

    narrowed = copy(usage)
    narrowed.decided = {node for node in usage.nodes if node in usage.decided and not is_settled(node)}
    return narrowed


def _unread(usage: Usage, loggers: list[Any]) -> dict[Any, str]:
    """Each such expression, with the variable that receives it."""
    sets_faults = any(called_name(node) in _FAULT_SETTERS for node in usage.nodes)
    candidates: dict[Any, str] = {}
    targets: set[Any] = set()  # mentions of a variable that only write to it
    for node in usage.nodes:
        if (name := assigned_name(node)) and _is_inert(node.value, usage):
            candidates[node.value] = name
        elif (target := _tally(node, usage)) and not sets_faults and _is_inert(node.value, usage):
            candidates[node.value] = target.id
            targets.add(target)
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            call: Any = node.value
            operation = usage.findings.operations.get(call)
            name = getattr(getattr(call.func, "value", None), "id", "")
            appends = (
                called_name(call) == "append" and sole_argument(call) and _starts_as(name, _is_list, usage)
            )
            if operation and operation.effect is Effect.SINK and _is_inert(call, usage):
                candidates[call] = ""
            elif (appends or call in loggers) and _is_inert(call, usage, allowed=[call]):
                candidates[call] = name if appends else ""
    covered = set(targets)
    feeders: dict[str, list[str]] = defaultdict(list)  # by variable, those that its values read
    for expression, name in candidates.items():
        covered.update(parts := list(_safely_read(expression, usage, sets_faults)))
        feeders[name] += [part.id for part in parts if isinstance(part, ast.Name)]
    is_read = (n for n in feeders if n and (n not in usage.private or not covered >= {*usage.loads[n]}))
    needed = _reachable(is_read, feeders)
    return {expression: name for expression, name in candidates.items() if name not in needed}


def _reachable(starts: Iterable[Any], edges: dict[Any, list[Any]]) -> set[Any]:
    found, pending = set(), list(starts)
    while pending:
        if (item := pending.pop()) not in found:
            found.add(item)
            pending += edges.get(item, ())
    return found


def _tally(node: Any, usage: Usage) -> ast.Name | None:
    """The variable of `total += ...` or `losses[i] = ...`, where it is the function's own number or array."""
    if isinstance(node, ast.AugAssign) and isinstance(node.op, ast.Add) and isinstance(node.target, ast.Name):
        return node.target if _starts_as(node.target.id, _is_number, usage) else None
    target = node.targets[0] if isinstance(node, ast.Assign) and len(node.targets) == 1 else None
    if isinstance(target, ast.Subscript) and isinstance(target.value, ast.Name):
        return target.value if _starts_as(target.value.id, _is_blank_array, usage) else None
    return None


def _is_list(node: Any) -> bool:
    return isinstance(node, ast.List)


def _is_number(node: Any) -> bool:
    return literal(node) is not None


def _is_blank_array(node: Any) -> bool:
    is_blank = called_name(node) in ("zeros", "empty") and ast.unparse(node.func).startswith(
        ("np.", "numpy.")
    )
    return is_blank and sole_argument(node) is not None


def _starts_as(name: str, is_fresh: Any, usage: Usage) -> bool:
    """Whether each assignment to the variable gives it a new object that nothing else refers to."""

    def starts_afresh(store: Any) -> bool:
        statement: Any = next((node for node in usage.ancestors(store) if isinstance(node, ast.stmt)), None)
        if isinstance(statement, ast.AugAssign):
            return is_fresh is _is_number and statement.target is store
        pairs = (
            assignments(statement) if type(statement) is ast.Assign and len(statement.targets) == 1 else ()
        )
        return any(target is store and is_fresh(value) for target, value in pairs)

    if (name, is_fresh) not in usage.answers:
        usage.answers[name, is_fresh] = bool(usage.stores[name]) and all(
            map(starts_afresh, usage.stores[name])
        )
    return usage.answers[name, is_fresh]


def _is_inert(expression: Any, usage: Usage, allowed: Any = (), depth: int = 0) -> bool:
    helpers = [node for node in ast.walk(expression) if node in usage.findings.callees]
    return is_inert(expression, usage, [*allowed, *helpers]) and all(
        depth < _MAX_HELPER_DEPTH and _is_inert_helper(call, usage, depth + 1) for call in helpers
    )


def _is_inert_helper(call: Any, usage: Usage, depth: int) -> bool:
    """Whether this calls one known function, of plain assignments and a `return`, that are all inert."""
    (function, *others) = (callee.node for callee in usage.findings.callees[call])
    if others or not isinstance(function, ast.FunctionDef) or function.decorator_list:
        return False
    if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.func.id != function.name:
        return False
    if any(node is not function for node in usage.stores[function.name]):
        return False
    body: list[Any] = function.body[ast.get_docstring(function) is not None :]
    *steps, last = body or [None]
    if not isinstance(last, ast.Return) or last.value is None or not all(map(assigned_name, steps)):
        return False
    inside = Usage(function, usage.findings)
    arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
    if depth == 1 and usage.decided.isdisjoint(arguments):
        own = {bound_name(node) for node in inside.nodes if isinstance(node, ast.arg)}
        inside = _with_settled(inside, {*map(assigned_name, steps), *(inside.loads.keys() - own)})
    values = [statement.value for statement in (*steps, last)]
    return all(_is_inert(value, inside, (), depth) for value in values)


def _safely_read(node: Any, usage: Usage, sets_faults: bool) -> Iterator[Any]:
    """A variable's conditions are forgotten at its assignment, so no later step may raise on some of its values."""
    yield node
    parts = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        name = None if node in usage.findings.callees else called_name(node)
        parts = parts if name in _SHOWING or (name in _SUMMARIES and not sets_faults) else []
    elif isinstance(node, ast.BinOp):
        divides = isinstance(node.op, ast.Div) and literal(node.right)
        total = divides or isinstance(node.op, ast.Add | ast.Sub | ast.Mult)
        parts = parts if total and not sets_faults else []
    for part in parts:
        yield from _safely_read(part, usage, sets_faults)
