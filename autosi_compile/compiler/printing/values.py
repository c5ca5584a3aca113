"""A global's present value, written as Python."""

from __future__ import annotations

import dataclasses
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable
from enum import Enum
from math import isfinite
from pathlib import Path, PurePath
from types import FunctionType
from typing import Any

import numpy as np

MAX_ITEMS = 5000

_LITERALS = (int, bool, str, bytes, range, type(None), type(...))


class Unwritable(Exception):
    pass


class Writer:
    """`refer` gives the name by which the module knows a function or a class, or raises Unwritable."""

    def __init__(self, refer: Callable[[Any], str]) -> None:
        self.refer, self.room = refer, MAX_ITEMS

    def write(self, value: Any, depth: int = 0) -> str:
        kind = type(value)
        self.room -= value.size if kind is np.ndarray else 1
        if self.room < 0 or depth > 20 or (kind is int and value.bit_length() > 10_000):
            raise Unwritable

        def listed(items: Any) -> str:
            return ", ".join(self.write(item, depth + 1) for item in items)

        if kind in _LITERALS:
            return repr(value)
        if kind is float:
            return repr(value) if isfinite(value) else f'float("{value}")'
        if kind is list:
            return f"[{listed(value)}]"
        if kind is tuple:
            return f"({listed(value)}{',' * (len(value) == 1)})"
        if kind is dict:
            return "{" + ", ".join(f"{listed([key])}: {listed([item])}" for key, item in value.items()) + "}"
        if kind is np.ndarray and value.dtype.kind in "biufU" and value.dtype.itemsize and value.size:
            self.room += value.size
            dtype = "" if value.dtype in (float, bool) else f", dtype={str(value.dtype)!r}"
            return f"{self.refer(np.array)}({listed([value.tolist()])}{dtype})"
        if isinstance(value, Enum):
            return f"{self.refer(kind)}({listed([value.value])})"
        if (arguments := _arguments(value)) is not None:
            return f"{self.refer(Path if isinstance(value, Path) else kind)}({listed(arguments)})"
        if _only_stores(kind):
            names = [field.name for field in dataclasses.fields(kind)]
            if set(getattr(value, "__dict__", names)) == set(names):
                return f"{self.refer(kind)}({', '.join(f'{n}={listed([getattr(value, n)])}' for n in names)})"
        return self.refer(value)


def _only_stores(kind: Any) -> bool:
    """A dataclass whose constructor sets each field to its argument."""
    if not dataclasses.is_dataclass(kind) or hasattr(kind, "__post_init__"):
        return False
    is_generated = (
        getattr(getattr(vars(kind).get("__init__"), "__code__", None), "co_filename", "") == "<string>"
    )
    return is_generated and all(field.init for field in dataclasses.fields(kind))


def _arguments(value: Any) -> list[Any] | None:
    """Those with which its class makes it again."""
    kind = type(value)
    if kind in (set, frozenset):
        return [sorted(value, key=repr)]
    if kind in (Counter, OrderedDict, defaultdict):
        return [*([value.default_factory] if kind is defaultdict else []), dict(value)]
    if kind is complex:
        return [value.real, value.imag]
    if isinstance(value, np.bool_ | np.integer | np.float32 | np.float64):
        return [value.item()]
    if isinstance(value, tuple) and "_fields" in vars(kind):
        return list(value)
    return [str(value)] if isinstance(value, PurePath) else None


def is_same(first: Any, second: Any) -> bool:
    """Whether two values are surely alike. Lambdas are, if they come from one line."""
    kind = type(first)
    if first is second or kind is not type(second):
        return first is second
    if kind in (list, tuple, dict):
        pairs = zip(first.items(), second.items()) if kind is dict else zip(first, second)
        return len(first) == len(second) and all(is_same(*pair) for pair in pairs)
    if kind is FunctionType:
        one, other = (
            (code.co_name, code.co_filename, code.co_firstlineno)
            for code in (first.__code__, second.__code__)
        )
        return one == other and one[0] == "<lambda>"
    if isinstance(first, np.ndarray | np.generic) and not first.dtype.hasobject:
        return (first.dtype, first.shape, first.tobytes()) == (second.dtype, second.shape, second.tobytes())
    return kind in (*_LITERALS, float, complex, set, frozenset) and bool(first == second)
