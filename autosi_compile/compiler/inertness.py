"""Which expressions have no effects, and raise the same whatever they decide."""

from __future__ import annotations

import ast
import re
from typing import Any

from ..runtime.table import Effect, Operation
from .frames import Findings
from .syntax import argument, assigned_name, called_name, literal, sole_argument
from .usage import Usage

LOGGERS = {"debug", "info", "warning", "set_postfix", "set_description"}
_SYNTAX = (
    *(ast.Name, ast.Constant, ast.Tuple, ast.List, ast.UnaryOp, ast.keyword, ast.Slice),
    *(ast.JoinedStr, ast.FormattedValue, ast.expr_context, ast.operator, ast.unaryop, ast.cmpop),
)
_FIELDS = {"T", "shape", "size", "ndim", "pi", "inf", "nan"}
_WRITING = ("out", "copy", "overwrite", "inplace")
_NESTED_FIELD = re.compile(r"{[^}]*{")
_RESIZING = {"nonzero", "flatnonzero", "argwhere"}
# Another elementwise function's second argument is its output array.
_BINARY = {"maximum", "minimum", "fmax", "fmin", "power", "add", "subtract", "multiply", "divide", "round"}


def leaves_arguments(call: Any, operation: Operation | None) -> bool:
    """Whether this call is known to write to none of its arguments."""
    if operation is None or operation.writes or any(isinstance(arg, ast.Starred) for arg in call.args):
        return False
    if operation.always and (call.keywords or len(call.args) < 2 or called_name(call) not in ("max", "min")):
        return False  # it may run a callback or a generator
    name, is_method = called_name(call), operation.name.startswith(".")
    inputs = 3 if name in ("clip", "where") else 2 if not operation.elementwise or name in _BINARY else 1
    keywords = (keyword.arg or "out" for keyword in call.keywords)
    return len(call.args) + is_method <= inputs and not any(word.startswith(_WRITING) for word in keywords)


def is_length(call: Any, findings: Findings) -> bool:
    return isinstance(call.func, ast.Name) and call.func.id == "len" and call not in findings.callees


def is_inert(expression: Any, usage: Usage, allowed: Any = ()) -> bool:
    """Whether it changes nothing, runs none of the user's code, and raises the same whatever it decides."""
    return all(node in allowed or _is_inert_node(node, usage) for node in ast.walk(expression))


def _is_inert_node(node: Any, usage: Usage) -> bool:
    decided, parent = usage.decided, usage.parents[node]
    if isinstance(node, ast.Call):
        return _is_inert_call(node, usage)
    if isinstance(node, ast.Attribute):  # any other might be a property
        callee = isinstance(parent, ast.Call) and parent.func is node
        return callee or node.attr in _FIELDS or node.attr == "linalg"
    if isinstance(node, ast.Subscript):
        return node.slice not in decided and node.value not in decided
    if isinstance(node, ast.BinOp):
        return not {node.left, node.right} & decided or _takes_any_number(node, usage)
    if isinstance(node, ast.Compare):
        return _is_inert_comparison(node, usage)
    if isinstance(node, ast.FormattedValue) and node.format_spec:
        return decided.isdisjoint(ast.walk(node.format_spec))
    return isinstance(node, _SYNTAX)


def _is_inert_comparison(node: ast.Compare, usage: Usage) -> bool:
    """A chain may skip an operand that raises, and `in` or a pair of tuples an item that does."""
    operands = node.left, *node.comparators
    if any(isinstance(op, ast.In | ast.NotIn) for op in node.ops) and usage.decided & {*operands}:
        return False
    return usage.findings.containers.isdisjoint(operands) and all(
        literal(operand) is not None for operand in operands[2:]
    )


def _takes_any_number(node: ast.BinOp, usage: Usage) -> bool:
    """In Python 1 / 0, 0 ** -1 and 1 << -1 raise, (-1) ** 0.5 is complex, and a list times n changes length."""
    if isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod):
        return node.right not in usage.decided
    if isinstance(node.op, ast.Pow):
        return type(getattr(node.right, "value", None)) is int
    total = isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.MatMult | ast.BitAnd | ast.BitOr)
    return total and usage.findings.containers.isdisjoint((node.left, node.right))


def _is_inert_call(node: ast.Call, usage: Usage) -> bool:
    findings, name = usage.findings, called_name(node)
    operation = findings.operations.get(node)
    if node in findings.callees or any(keyword.arg in ("out", "file", None) for keyword in node.keywords):
        return False
    if operation is None:
        template: Any = getattr(getattr(node.func, "value", None), "value", None)
        is_format = name == "format" and type(template) is str
        return name == "len" or (is_format and not _NESTED_FIELD.search(template))
    if name == "where" and any(getattr(arg, "value", 0) is None for arg in node.args):
        return False  # an array of objects
    if not operation.is_called(name):
        return False  # a variable, which may hold other functions too
    if operation.effect is Effect.SINK:
        return True
    if operation.names[0] in ("builtins.max", "builtins.min", "builtins.sum"):
        # Only of an array: an iterator is used up, and among other arguments the winner decides the type.
        return (given := sole_argument(node)) in findings.carriers and given not in findings.containers
    options = [*node.args[not operation.name.startswith(".") :], *(word.value for word in node.keywords)]
    if any(option in usage.decided and option not in findings.carriers for option in options):
        return False  # as an axis or an exponent, it may be out of range
    takes_operands = operation.elementwise or operation.effect in (Effect.PRODUCT, Effect.NORM, Effect.SQUARE)
    settings = [word.value for word in node.keywords] if takes_operands else options
    if not findings.carriers.isdisjoint(settings):
        return False  # and so may a quantile's level, or a weight
    if operation.name == "builtins.float" and not all(_is_numeric(arg, usage) for arg in node.args):
        return False
    if name in _RESIZING or (name == "where" and len(node.args) != 3):
        return _is_only_shown(node, usage)  # a later step might raise if it is empty
    if operation.name in ("builtins.int", "builtins.round") and literal(argument(node, "ndigits", 1)) is None:
        return all(map(_is_count, node.args))  # these raise on NaN
    return operation.total and leaves_arguments(node, operation)


def _is_only_shown(node: Any, usage: Usage) -> bool:
    """Whether it, or its length, goes straight into text or to a print or a logger."""
    parent = usage.parents[node]
    if isinstance(parent, ast.Call) and is_length(parent, usage.findings):
        parent = usage.parents[parent]
    is_printed = called_name(parent) in ("print", *LOGGERS) and parent not in usage.findings.callees
    return is_printed or isinstance(parent, ast.FormattedValue)


def _is_numeric(node: Any, usage: Usage) -> bool:
    """Whether it is surely not text that a decision has chosen."""
    if node not in usage.decided or node in usage.findings.carriers:
        return True
    values = [node]
    if isinstance(node, ast.Name) and node.id in usage.private:
        stores = (usage.parents[other] for other in usage.stores[node.id])
        values = [store.value if assigned_name(store) else None for store in stores]
    return all(
        getattr(usage.findings.operations.get(value), "sums", False) or _is_count(value) for value in values
    )


def _is_count(node: Any) -> bool:
    """A truth value, a position, or a sum of truth values."""
    if called_name(node) in ("sum", "count_nonzero"):
        return isinstance(node.args[0] if node.args else getattr(node.func, "value", None), ast.Compare)
    return isinstance(node, ast.Compare) or called_name(node) in ("argmax", "argmin", "len")
