"""Arguments with which an operation of the table cannot be tracked, where the source shows them."""

from __future__ import annotations

import inspect
from functools import cache
from typing import Any

from ...runtime.operations.lasso import LINEAR_IN, MOVING_RIDGE, holds_the_data
from ...runtime.operations.products import METRICS
from ...runtime.operations.shapes import PAD_MODES
from ...runtime.table import Operation
from ..facts import Fact
from ..syntax import argument, last_name, literal, string_of

# The positions of arguments that must not depend on the data.
_PLAIN_ONLY = {
    "interp": (0, 1),
    "polyfit": (0,),
    "quantile": (1,),
    "percentile": (1,),
    **dict.fromkeys(("solve_triangular", "cho_solve", "lu_solve", "solveh_banded", "spsolve"), (0,)),
}
# Options that are chosen by a string: their keyword, their position and the choices that are tracked.
_CHOICES = {
    "cdist": ("metric", 2, METRICS),
    "pdist": ("metric", 1, METRICS),
    "norm": ("ord", 1, {"fro"}),
    "pad": ("mode", 2, PAD_MODES),
}


def untrackable_use(
    operation: Operation, operands: list[Fact], keywords: dict[str, Fact], node: Any
) -> str | None:
    """Why this call on data cannot be tracked, or None."""
    name = operation.names[0].rpartition(".")[2]
    for position in _PLAIN_ONLY.get(name, ()):
        if position < len(operands) and operands[position].is_data:
            return f"argument {position + 1} of {name} depends on the data"
    if name == "view" and (len(operands) > 1 or keywords):
        return ".view reads the data as bytes"
    if name in _CHOICES and last_name(getattr(node, "func", None)):
        keyword, position, tracked = _CHOICES[name]
        choice = string_of(argument(node, keyword, position))
        if choice is not None and choice not in tracked:
            return f"{name} with {keyword}={choice!r} cannot be tracked"
    accepted = _accepted_keywords(operation.rule)
    for keyword in keywords if accepted is not None else ():
        if keyword not in (accepted or ()):
            return f"{name} of the data cannot be tracked with `{keyword}=`"
    return _lasso_limit(operation, operands, keywords, node) if operation.group == "lasso" else None


def _lasso_limit(
    operation: Operation, operands: list[Fact], keywords: dict[str, Fact], node: Any
) -> str | None:
    given = dict(zip(inspect.signature(operation.rule).parameters, operands), **keywords)
    moving = {name for name, fact in given.items() if fact.is_data and not fact.patchy}
    if fixed := sorted(moving.difference(LINEAR_IN)):
        return holds_the_data(fixed[0])
    if (ratio := literal(argument(node, "l1_ratio"))) is None or not 0 < ratio < 1:
        return None
    spread = any(keyword.arg is None for keyword in node.keywords)
    is_counted = type(literal(argument(node, "alphas"))) is int or not ("alphas" in given or spread)
    by_default = operation.names[0].endswith("_cv") and is_counted and "y" in moving
    return MOVING_RIDGE if by_default or moving - {"y"} else None


@cache
def _accepted_keywords(rule: Any) -> set[str] | None:
    """The keywords of an entry's rule, or None if it takes any."""
    parameters = inspect.signature(rule).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    return {"out", "dtype", *(parameter.name for parameter in parameters)}
