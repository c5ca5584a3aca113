"""What can be read straight off a node, without following any value."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Any

# By the names that `operator` and special methods give them.
OPERATORS: dict[str, type] = {
    "add": ast.Add,
    "sub": ast.Sub,
    "mul": ast.Mult,
    "truediv": ast.Div,
    "matmul": ast.MatMult,
    "pow": ast.Pow,
}
COMPARISONS: dict[str, type] = {
    "lt": ast.Lt,
    "le": ast.LtE,
    "gt": ast.Gt,
    "ge": ast.GtE,
    "eq": ast.Eq,
    "ne": ast.NotEq,
}
NAMES = {node: name for name, node in (OPERATORS | COMPARISONS).items()}


def statements_under(node: Any) -> list[Any]:
    """Those of its own blocks, without a look at any expression."""
    clauses = node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())
    blocks = (getattr(clause, name, None) for clause in clauses for name in ("body", "orelse", "finalbody"))
    return [statement for block in blocks if type(block) is list for statement in block]


def statements_in(node: Any) -> Iterator[Any]:
    """At any depth, parents first."""
    pending = statements_under(node)
    while pending:
        yield (statement := pending.pop())
        pending += (
            statements_under(statement) if hasattr(statement, "body") or hasattr(statement, "cases") else ()
        )


def literal(node: Any) -> Any:
    """The number that a node spells out, or None."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return None if (inner := literal(node.operand)) is None else -inner
    return node.value if isinstance(node, ast.Constant) and type(node.value) in (int, float) else None


def is_joiner(node: ast.Subscript) -> bool:
    """np.r_[...] or np.c_[...]"""
    return name_of(node.value) in ("r_", "c_")


def suppresses(node: ast.With) -> bool:
    return any("suppress" in ast.unparse(item.context_expr) for item in node.items)


def raises_on_float_errors(node: ast.With) -> bool:
    """with np.errstate(invalid="raise")"""
    calls = (item.context_expr for item in node.items if isinstance(item.context_expr, ast.Call))
    states = (
        keyword.value for call in calls if last_name(call.func) == "errstate" for keyword in call.keywords
    )
    return "raise" in map(string_of, states)


def last_name(node: Any) -> str:
    """`inf` for np.inf or inf; for a constant, its text."""
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.UnaryOp):
        return last_name(node.operand)
    return name_of(node)


def name_of(node: Any) -> str:
    return getattr(node, "attr", getattr(node, "id", ""))


def is_dotted(node: Any) -> bool:
    """A name, or attributes of one."""
    return is_dotted(node.value) if isinstance(node, ast.Attribute) else isinstance(node, ast.Name)


def string_of(node: Any) -> str | None:
    return node.value if isinstance(node, ast.Constant) and type(node.value) is str else None


def argument(call: Any, keyword: str, position: int | None = None) -> Any:
    """The expression that a call passes by this keyword or at this position, or None."""
    for passed in getattr(call, "keywords", ()):
        if passed.arg == keyword:
            return passed.value
    positional = call.args if isinstance(call, ast.Call) else []
    return positional[position] if position is not None and 0 <= position < len(positional) else None


def called_name(node: Any) -> str:
    return name_of(node.func) if isinstance(node, ast.Call) else ""


def sole_argument(node: Any) -> Any:
    simple = isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords
    return node.args[0] if simple and not isinstance(node.args[0], ast.Starred | ast.GeneratorExp) else None


def assigned_name(node: Any) -> str:
    """The variable of `name = ...`, or an empty string."""
    simple = isinstance(node, ast.Assign) and len(node.targets) == 1 and isinstance(node.targets[0], ast.Name)
    return node.targets[0].id if simple else ""


def assignments(statement: Any) -> list[tuple[Any, Any]]:
    """Each target with its value, as far as tuples on both sides pair them."""
    pairs: list[tuple[Any, Any]] = []
    for target in statement.targets:
        paired = isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple)
        paired = paired and not any(
            isinstance(part, ast.Starred) for part in (*target.elts, *statement.value.elts)
        )
        pairs += zip(target.elts, statement.value.elts) if paired else [(target, statement.value)]
    return pairs


def has_slice(index: Any) -> bool:
    return any(isinstance(part, ast.Slice) for part in getattr(index, "elts", [index]))


def dtype_kind(node: Any) -> str:
    """ "whole", "complex" or "text" for an expression that names such a dtype."""
    name = last_name(node).lstrip("<>=|").rstrip("0123456789_")
    if name in ("int", "uint", "intp", "intc", "bool", "i", "u", "?"):
        return "whole"
    return (
        "complex" if name in ("complex", "cdouble") else "text" if name in ("str", "bytes", "U", "S") else ""
    )


def positional_parameters(function: Any) -> list[ast.arg]:
    return [*function.args.posonlyargs, *function.args.args]


def parameter_defaults(function: Any) -> dict[str, Any]:
    pairs = [
        *zip(positional_parameters(function)[::-1], function.args.defaults[::-1]),
        *zip(function.args.kwonlyargs, function.args.kw_defaults),
    ]
    return {parameter.arg: default for parameter, default in pairs if default is not None}


def declared_fields(cls: ast.ClassDef) -> tuple[str, ...]:
    """The annotated names of a class, which a dataclass or a NamedTuple takes in this order."""
    return tuple(last_name(node.target) for node in cls.body if isinstance(node, ast.AnnAssign))


def method_binding(function: Any) -> str:
    kinds = {
        "staticmethod": "static",
        "classmethod": "class",
        "property": "property",
        "cached_property": "property",
    }
    found = (kinds.get(last_name(decorator)) for decorator in function.decorator_list)
    return next(filter(None, found), "instance")
