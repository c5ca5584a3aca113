"""Which of the user's assignments a printed module may keep. Importing it must do no harm, and give the live value."""

from __future__ import annotations

import ast
import builtins
import collections
import functools
import inspect
import logging
import math
import re
import typing
import warnings
from types import ModuleType
from typing import Any

import numpy as np

from ...runtime.libraries import package_of
from ...runtime.reach import MISSING, through_modules
from ..frames import bound_name, own_nodes
from ..sources import Source
from ..syntax import is_dotted
from .values import Unwritable, Writer, is_same

_NUMPY = "array asarray arange linspace logspace geomspace eye ones zeros full diag sqrt log log2 log10 exp"
_BUILTINS = (
    "abs bool dict enumerate float frozenset int len list max min range round set sorted str sum tuple zip"
)
# These only compute, so the expression can be tried.
_PURE = [
    *(getattr(np, name) for name in _NUMPY.split()),
    *(getattr(builtins, name) for name in _BUILTINS.split()),
    *filter(callable, (value for name, value in vars(math).items() if not name.startswith("_"))),
]
# These make something that cannot be compared, and do nothing else.
_MAKERS = [
    *(functools.partial, functools.cache, collections.namedtuple, typing.TypeVar, typing.ParamSpec),
    *(logging.getLogger, re.compile, np.vectorize, np.random.default_rng, np.random.RandomState),
]


def resolved(node: Any, namespace: dict[str, Any]) -> Any:
    """What a dotted name stands for."""
    if not is_dotted(node):
        return MISSING
    name, *attributes = ast.unparse(node).split(".")
    owner = through_modules(namespace.get(name, vars(builtins).get(name, MISSING)), attributes[:-1])
    if not attributes:
        return owner
    return getattr(owner, attributes[-1], MISSING) if isinstance(owner, ModuleType) else MISSING


def unwrapped(value: Any) -> Any:
    try:
        return inspect.unwrap(value) if callable(value) else value
    except Exception:
        return value


def assignment_of(name: str, source: Source, namespace: dict[str, Any]) -> Any:
    """The statement `name = ...` of this source, if it may be kept."""
    for statement in assignments_in(source).get(name, []):
        nodes = list(own_nodes(ast.Expr(statement.value)))
        inner = {bound_name(node) for node in nodes}
        parts = {node.value for node in nodes if isinstance(node, ast.Attribute)}
        paths = {ast.unparse(node): node for node in nodes if is_dotted(node) and node not in parts}
        operands = {path: resolved(node, namespace) for path, node in paths.items() if path not in inner}
        if name in operands or any(isinstance(node, ast.NamedExpr | ast.Await) for node in nodes):
            continue
        if any(operand is MISSING for operand in operands.values()):
            continue
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        makers = [call for call in calls if not _is_pure(call, namespace)]
        if makers or isinstance(statement.value, ast.Subscript) and callable(namespace[name]):
            harmless = (
                _makes(c, namespace) or _is_factory(c, namespace[name], source, namespace) for c in makers
            )
            is_steady = all(_bindings(source)[other] <= 1 for other in (name, *operands))
            if (statement.value in makers or not makers) and is_steady and all(harmless):
                return statement
        elif all(_is_simple(operand, bool(calls)) for operand in operands.values()):
            if _gives(statement.value, source, namespace, name):
                return statement
    return None


@functools.lru_cache(maxsize=16)
def _bindings(source: Source) -> collections.Counter[str | None]:
    """How many places bind each global."""
    declared = (name for node in ast.walk(source.tree) if isinstance(node, ast.Global) for name in node.names)
    return collections.Counter([*map(bound_name, own_nodes(source.tree)), *declared])


@functools.lru_cache(maxsize=16)
def assignments_in(source: Source) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for node in own_nodes(source.tree):
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            target, *others = node.targets if isinstance(node, ast.Assign) else [node.target]
            if isinstance(target, ast.Name) and not others:
                found.setdefault(target.id, []).append(node)
    return found


def _is_pure(call: ast.Call, namespace: dict[str, Any]) -> bool:
    callee = resolved(call.func, namespace)
    writes = isinstance(callee, np.ufunc) and (call.keywords or len(call.args) > 1)
    takes_code = any(isinstance(node, ast.Lambda) for node in ast.walk(call))
    return any(callee is pure for pure in _PURE) and not writes and not takes_code


def _makes(call: ast.Call, namespace: dict[str, Any]) -> bool:
    callee = resolved(call.func, namespace)
    is_selective = package_of(callee) == "autosi_compile" and getattr(callee, "__name__", "") == "selective"
    return is_selective or any(callee is maker for maker in _MAKERS)


def _is_factory(call: ast.Call, made: Any, source: Source, namespace: dict[str, Any]) -> bool:
    """Whether it calls the user's function that defines this very closure, and does nothing else."""
    name = ast.unparse(call.func)
    definitions = [node for node in own_nodes(source.tree) if getattr(node, "name", "") == name]
    calls = (node for found in definitions for node in own_nodes(found) if isinstance(node, ast.Call))
    is_maker = len(definitions) == 1 and getattr(unwrapped(made), "__qualname__", "").startswith(
        f"{name}.<locals>."
    )
    return is_maker and all(_is_pure(inner, namespace) or _makes(inner, namespace) for inner in calls)


def _is_simple(value: Any, beside_calls: bool) -> bool:
    """Whether the module will have it too, and nothing in the expression can make it run the user's code."""

    def refer(part: Any) -> str:
        if not any(part is pure for pure in _PURE) and (beside_calls or not inspect.isroutine(part)):
            raise Unwritable
        return ""

    try:
        return len(Writer(refer).write(value)) < 1000
    except Unwritable:
        return False


def _gives(expression: Any, source: Source, namespace: dict[str, Any], name: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            code = compile(ast.Expression(expression), source.file, "eval")
            return is_same(eval(code, dict(namespace)), namespace[name])
    except Exception:
        return False
