"""Which expressions have no effects, and which values are only logged, so need no conditions."""

from __future__ import annotations

import ast
from typing import Any

from ..runtime.table import Effect
from .usage import Usage, assigned_name, called_name, sole_argument

_LOGGERS = {"debug", "info", "warning", "set_postfix", "set_description"}
_SYNTAX = (
    *(ast.Name, ast.Constant, ast.Tuple, ast.List, ast.UnaryOp, ast.Compare, ast.keyword, ast.Slice),
    *(ast.JoinedStr, ast.FormattedValue, ast.expr_context, ast.operator, ast.unaryop, ast.cmpop),
)
_FIELDS = {"T", "shape", "size", "ndim", "pi", "inf", "nan"}
_RESIZING = {"nonzero", "flatnonzero", "argwhere"}
# Another elementwise function's second argument is its output array.
_BINARY = {"maximum", "minimum", "fmax", "fmin", "power", "add", "subtract", "multiply", "divide", "round"}


def is_inert(expression: Any, usage: Usage, allowed: Any = ()) -> bool:
    """Whether it changes nothing, runs none of the user's code, and raises the same whatever it decides."""
    return all(node in allowed or _is_inert_node(node, usage) for node in ast.walk(expression))


def _is_inert_node(node: Any, usage: Usage) -> bool:
    decided, parent = usage.findings.decided, usage.parents[node]
    if isinstance(node, ast.Call):
        return _is_inert_call(node, usage)
    if isinstance(node, ast.Attribute):  # any other might be a property
        callee = isinstance(parent, ast.Call) and parent.func is node
        return callee or node.attr in _FIELDS or node.attr == "linalg"
    if isinstance(node, ast.Subscript):
        return node.slice not in decided and node.value not in decided
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):  # Python's numbers raise at 0 ** -1
        return isinstance(node.right, ast.Constant) or not (node.left in decided or node.right in decided)
    if isinstance(node, ast.BinOp):
        return not (isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod) and node.right in decided)
    return isinstance(node, _SYNTAX)


def _is_inert_call(node: ast.Call, usage: Usage) -> bool:
    findings, name, parent = usage.findings, called_name(node), usage.parents[node]
    operation = findings.operations.get(node)
    if node in findings.callees or any(keyword.arg in ("out", "file", None) for keyword in node.keywords):
        return False
    if operation is None:
        return name == "len" or (
            name == "format" and isinstance(getattr(node.func, "value", None), ast.Constant)
        )
    if operation.names[0] in ("builtins.max", "builtins.min", "builtins.sum"):
        consumes_iterator = len(node.args) == 1 and node.args[0] in findings.containers
        return (
            not consumes_iterator and not node.keywords and any(arg in findings.carriers for arg in node.args)
        )
    if name in _RESIZING:  # what is computed from the result might raise when it is empty
        return isinstance(parent, ast.FormattedValue) or called_name(parent) in ("print", "len", *_LOGGERS)
    if name in ("int", "round") and len(node.args) == 1:  # these raise on NaN
        return node.args[0] not in findings.carriers
    if operation.effect is Effect.SINK:
        return True
    return operation.total and len(node.args) <= (2 if not operation.elementwise or name in _BINARY else 1)


def logger_calls(usage: Usage) -> list[Any]:
    """Statements that look like calls of a logger. Only a run can tell whether they are."""
    calls = (node.value for node in usage.nodes if isinstance(node, ast.Expr))
    return [call for call in calls if called_name(call) in _LOGGERS and isinstance(call.func, ast.Attribute)]  # type: ignore[attr-defined]


def only_logged(usage: Usage, loggers: list[Any]) -> list[Any]:
    """Expressions whose values go nowhere but to prints, loggers, and variables or lists that are not read."""
    candidates: dict[Any, str] = {}  # each with the variable that receives it
    for node in usage.nodes:
        if (name := assigned_name(node)) and is_inert(node.value, usage):
            candidates[node.value] = name
        elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
            call: Any = node.value
            operation = usage.findings.operations.get(call)
            name = getattr(getattr(call.func, "value", None), "id", "")
            appends = called_name(call) == "append" and sole_argument(call) and _is_private_list(name, usage)
            if operation and operation.effect is Effect.SINK and is_inert(call, usage):
                candidates[call] = ""
            elif (appends or call in loggers) and is_inert(call, usage, allowed=[call]):
                candidates[call] = name if appends else ""
    while True:
        covered = {node for expression in candidates for node in ast.walk(expression)}
        receivers = filter(None, candidates.values())
        needed = {
            name for name in receivers if name not in usage.private or not covered >= {*usage.loads[name]}
        }
        if not needed:
            return list(candidates)
        candidates = {expression: name for expression, name in candidates.items() if name not in needed}


def _is_private_list(name: str, usage: Usage) -> bool:
    stores = (node for node in usage.nodes if isinstance(node, ast.Name) and node.id == name)
    parents = [usage.parents[node] for node in stores if isinstance(node.ctx, ast.Store)]
    return bool(parents) and all(assigned_name(node) and isinstance(node.value, ast.List) for node in parents)
