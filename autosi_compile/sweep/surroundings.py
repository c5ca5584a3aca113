"""The globals, closure cells and class attributes that a function can reach."""

from __future__ import annotations

import functools
import io
from abc import ABCMeta
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..kinds import is_pandas
from ..runtime.libraries import Conduct, conduct_of_name, package_of
from ..runtime.reach import CACHED, MISSING, is_users, reach_of

IMMUTABLE = (int, float, complex, str, bytes, type(None), range, np.generic, ModuleType, type, np.ufunc)
# The packages that define selective functions. They are the user's own, even where they are installed.
SELECTIVE_PACKAGES: set[str] = set()


class Slot(NamedTuple):
    """A place outside the function's arguments where it finds a value."""

    holder: Any  # a module's namespace, a closure cell, a class or a function
    name: str

    def get(self) -> Any:
        if type(self.holder) is dict:
            return self.holder.get(self.name, MISSING)
        try:
            return (
                self.holder.cell_contents
                if type(self.holder) is CellType
                else getattr(self.holder, self.name)
            )
        except ValueError:  # an empty cell
            return MISSING

    def set(self, value: Any) -> None:
        if type(self.holder) is dict:
            if value is MISSING:
                self.holder.pop(self.name, None)
            else:
                self.holder[self.name] = value
        elif type(self.holder) is not CellType:
            setattr(self.holder, self.name, value)
        elif value is not MISSING:
            self.holder.cell_contents = value


class Surroundings:
    """Finds the slots that a function, its helpers and its arguments' methods can reach."""

    def __init__(self, roots: Any) -> None:
        self.slots: dict[tuple[int, str], Slot] = {}
        self.arrays: list[tuple[str, Any]] = []
        self.shared: dict[int, Any] = {}  # objects that runs use as they are
        self._seen: dict[int, Any] = {}
        for name, root in roots:
            self._visit(root, name)

    def _slot(self, holder: Any, name: str) -> Any:
        slot = self.slots.setdefault((id(holder), name), Slot(holder, name))
        self._visit(value := slot.get(), name)
        return value

    def _visit(self, value: Any, name: str) -> None:
        kind = type(value)
        if id(value) in self._seen or (isinstance(value, IMMUTABLE) and not isinstance(value, type)):
            return
        self._seen[id(value)] = value
        if isinstance(value, np.ndarray) or is_pandas(value):
            self.arrays.append((name, value))
        elif isinstance(value, list | tuple | set | dict):
            if type(value) is list and value and isinstance(value[0], int | float):
                self.arrays.append((name, value))
            for item in value.values() if isinstance(value, dict) else value:
                self._visit(item, name)
        elif kind is FunctionType and is_users(value):
            self._function(value)
        elif kind is MethodType and is_users(value.__func__):
            self._visit((value.__func__, value.__self__), name)
        elif isinstance(value, functools.partial):
            self._visit((value.func, value.args, value.keywords), name)
        elif kind in (staticmethod, classmethod, property):
            self._visit(value.fget if kind is property else value.__func__, name)
        elif isinstance(value, type):
            self._class(value)
        elif is_users(kind) or kind.__name__ == "SimpleNamespace":
            self._visit(kind, name)
            for attribute, item in getattr(value, "__dict__", {}).items():
                self._visit(item, f"{name}.{attribute}")
        elif isinstance(value, io.IOBase) or callable(value) or value is MISSING or _is_equipment(kind):
            self.shared[id(value)] = value
            self._visit(getattr(value, "__wrapped__", None), name)

    def _function(self, function: FunctionType) -> None:
        reach = reach_of(function.__code__)
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        for name, *attributes in (*reach.paths, *((name,) for name in reach.assigned)):
            if name in cells or name in function.__globals__ or name in reach.assigned:
                value = self._slot(cells.get(name, function.__globals__), name)
                for attribute in attributes:
                    if not (isinstance(value, ModuleType) and is_users(value)):
                        break
                    value = self._slot(vars(value), attribute)
        for name in ("__defaults__", "__kwdefaults__", "__dict__"):
            if getattr(function, name):
                self._slot(function, name)

    def _class(self, cls: type) -> None:
        for owner in filter(is_users, cls.__mro__):
            for name, member in vars(owner).items():
                is_state = isinstance(member, np.ndarray | list | dict | set | int | float | None | CACHED)
                if is_state and type(owner) in (type, ABCMeta) and not name.endswith("__"):
                    self._slot(owner, name)
                elif name not in ("__dict__", "__annotations__") and not name.startswith("__dataclass"):
                    self._visit(member, name)


def _is_equipment(kind: type) -> bool:
    """Locks, loggers, progress bars and figures: a function uses them, but reads no values from them."""
    return package_of(kind) == "thread" or conduct_of_name(package_of(kind), "") is Conduct.SHOWS
