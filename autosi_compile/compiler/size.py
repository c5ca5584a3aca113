"""How large a function may be. Below these limits, the time to compile it is linear in its size."""

from __future__ import annotations

import ast
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from ..errors import Diagnostic, NotExpressibleError
from .sources import Source

MAX_STATEMENTS = 5000
MAX_BRANCHES = 500  # of `elif`, each of which Python nests in the one before
MAX_NESTING = 250  # of expressions

_FRAMES = 12 * (MAX_BRANCHES + MAX_NESTING)  # libcst takes several for each level
_LOCK = threading.RLock()


@contextmanager
def within_limits(function: Any, source: Source) -> Iterator[None]:
    """For compiling a function. Emitted code nests more deeply, so it may meet Python's own limits first."""
    if not (found := excess(function)):
        try:
            with room_to_recurse():
                yield
            return
        except (RecursionError, MemoryError, SyntaxError) as error:
            if isinstance(error, SyntaxError) and "too many" not in error.msg:
                raise
            found = function, "with its decisions rewritten, this function is nested too deeply for Python"
    raise NotExpressibleError([Diagnostic.at(source.position(found[0]), "SI307", found[1])])


@lru_cache(maxsize=256)
def excess(function: Any) -> tuple[Any, str] | None:
    """Where a function passes a limit, and which."""
    statements = 0
    pending: list[tuple[Any, int, int]] = [(child, 0, 0) for child in ast.iter_child_nodes(function)]
    while pending:
        node, branches, depth = pending.pop()
        statements += isinstance(node, ast.stmt)
        depth += isinstance(node, ast.expr)
        if statements > MAX_STATEMENTS:
            return function, f"this function has more than {MAX_STATEMENTS:,} statements"
        if branches > MAX_BRANCHES:
            return node, f"this comes after {MAX_BRANCHES} `elif` branches"
        if depth > MAX_NESTING:
            return node, f"this expression is nested more than {MAX_NESTING} levels deep"
        for child in ast.iter_child_nodes(node):
            is_elif = type(node) is type(child) is ast.If and node.orelse == [child]
            pending.append((child, branches + is_elif, depth))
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
