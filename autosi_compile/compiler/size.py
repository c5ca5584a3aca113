"""How large a function may be. Below these limits, the time to compile it is linear in its size."""

from __future__ import annotations

import ast
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from ..errors import Diagnostic, NotExpressibleError
from .frames import SCOPES
from .sources import Source
from .syntax import statements_in, statements_under

MAX_STATEMENTS = 5000
MAX_BRANCHES = 500  # of `elif`, each of which Python nests in the one before
MAX_NESTING = 250  # of expressions

_FRAMES = 12 * (MAX_BRANCHES + MAX_NESTING)  # libcst takes several for each level
_LOCK = threading.RLock()


def require_compilable(function: Any, source: Source) -> None:
    if found := excess(function):
        raise _refusal(*found, source)


@contextmanager
def within_limits(function: Any, source: Source) -> Iterator[None]:
    """For compiling a function. Emitted code nests more deeply, so it may meet Python's own limits first."""
    require_compilable(function, source)
    try:
        with room_to_recurse():
            yield
    except (RecursionError, MemoryError, SyntaxError) as error:
        if isinstance(error, SyntaxError) and "too many" not in error.msg:
            raise
        message = "with its decisions rewritten, this function is nested too deeply for Python"
        raise _refusal(function, message, source) from None


def _refusal(node: Any, message: str, source: Source) -> NotExpressibleError:
    position = source.position(node)
    return NotExpressibleError(
        [Diagnostic.at(position, "SI307", message, source=source.lines[node.lineno - 1])]
    )


@lru_cache(maxsize=256)
def excess(function: Any) -> tuple[Any, str] | None:
    """Where a function passes a limit, and which."""
    branches: dict[Any, int] = defaultdict(int)
    for count, node in enumerate(statements_in(function), 1):
        if count > MAX_STATEMENTS:
            return function, f"this function has more than {MAX_STATEMENTS:,} statements"
        if branches[node] > MAX_BRANCHES:
            return node, f"this comes after {MAX_BRANCHES} `elif` branches"
        for child in statements_under(node):
            branches[child] = branches[node] + (
                type(node) is type(child) is ast.If and node.orelse == [child]
            )
    deep = too_deep(function)
    return deep and (deep, f"this expression is nested more than {MAX_NESTING} levels deep")


def too_deep(root: Any) -> Any:
    """The first expression that is past the limit, or None."""
    pending: list[tuple[Any, int]] = [(root, 0)]
    while pending:
        node, depth = pending.pop()
        depth += isinstance(node, ast.expr)
        if depth > MAX_NESTING:
            return node
        is_short = getattr(node, "lineno", 0) == getattr(node, "end_lineno", 1) and not isinstance(
            node, SCOPES
        )
        if (
            not is_short or depth + node.end_col_offset - node.col_offset > MAX_NESTING
        ):  # a level takes a letter
            pending += [(child, depth) for child in ast.iter_child_nodes(node)]
    return None


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """Enough stack for the deepest code that the limits allow."""
    with _LOCK:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + _FRAMES)
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)
