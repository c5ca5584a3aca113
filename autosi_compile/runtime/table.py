"""The one table of operations, read by the runtime, the analysis and the docs."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import reduce
from typing import Any

import numpy as np

from ..kinds import is_sparse


class Effect(Enum):
    """What an operation does to the degree of its operands."""

    SAME = "keeps the degree"
    SQUARE = "doubles the degree"
    PRODUCT = "adds the degrees"
    RATIO = "ratio"
    POWER = "multiplies the degree"
    ANY = "degree depends on the size"
    ROOT = "square root"
    NORM = "root of a sum of squares"
    MONOTONE = "monotone map"
    PLAIN = "plain result"
    HOLDS = "passes its arguments on"
    TEXT = "untracked text"
    SINK = "skipped in reruns"
    FRESH = "fresh entropy"


@dataclass(frozen=True)
class Operation:
    """`name` is a dotted path, `.name` for a method of arrays, or `Class.name` for another method."""

    name: str
    names: tuple[str, ...]  # all that share its rule
    call: Callable[..., Any]
    rule: Callable[..., Any]  # what `call` runs, under the judge, once it has dealt with `out` and `dtype`
    effect: Effect
    group: str
    records: bool = False  # it may record conditions
    always: bool = False  # data may hide in its callables or iterators, so it runs without visible data too
    aliases: bool = False  # the result may share memory with the first argument
    writes: bool = False  # it writes to its first argument
    reduces: bool = False  # without an axis, the result is a scalar
    sums: bool = False  # it adds elements up
    total: bool = False  # whether it raises never depends on the values of the data

    def is_called(self, name: str | None) -> bool:
        """By one of its own names, or by another of NumPy's, as `abs` is."""
        return self.name.rpartition(".")[2] == name or lookup(vars(np).get(name or "")) is self

    @property
    def draws(self) -> bool:
        """Whether it may use a random state that a run must replay."""
        return self.group in ("chance", "splits") and self.effect is not Effect.FRESH

    @property
    def elementwise(self) -> bool:
        return self.group in ("elementwise", "closeness", "maths")


OPERATIONS: dict[str, Operation] = {}

# Keyed by identity, so that any alias works. The callable is kept so that its id stays taken.
_by_identity: dict[int, tuple[Any, Operation]] = {}
_unresolved: dict[str, list[str]] = {}


def register(operation: Operation) -> None:
    name = operation.name
    OPERATIONS[name] = operation
    if not is_method(name):
        _unresolved.setdefault(name.rpartition(".")[0], []).append(name)


def is_method(name: str) -> bool:
    owner = name.partition(".")[0]
    return owner in ("", "ufunc", "list") or owner[0].isupper() or owner.endswith("_gen")


def lookup(function: Any) -> Operation | None:
    """The entry for a callable. Modules are never imported for it: the user has imported what they call."""
    found = _by_identity.get(id(function))
    if found is None and not _unresolved.keys().isdisjoint(sys.modules.keys()):
        _resolve_imported()
        found = _by_identity.get(id(function))
    return None if found is None else found[1]


def _resolve_imported() -> None:
    for module in list(_unresolved):
        if module in sys.modules:
            for name in _unresolved.get(module, []):
                if (function := resolve(name)) is not None:
                    _by_identity[id(function)] = function, OPERATIONS[name]
            _unresolved.pop(module, None)


def real_function(name: str) -> Callable[..., Any]:
    """What an entry stands for. A method takes its receiver first."""
    attribute = name.rpartition(".")[2]

    def real(*args: Any, **kwargs: Any) -> Any:
        if name == "numpy.matmul" and any(map(is_sparse, args)):
            return args[0] @ args[1]  # the operator comes here too
        if not is_method(name):
            return resolve(name)(*args, **kwargs)
        member = getattr(args[0], attribute)
        if attribute in ("loc", "iloc"):
            return member[args[1]]
        return member if attribute in ("values", "T") else member(*args[1:], **kwargs)

    return real


def resolve(name: str) -> Any:
    """The object with this dotted name in an imported package, or None where this version lacks it."""
    package, *path = name.split(".")
    return reduce(lambda owner, part: getattr(owner, part, None), path, sys.modules.get(package))
