"""The globals, closure cells and class attributes that a function can reach."""

from __future__ import annotations

import functools
import os
import re
import sys
import threading
from abc import ABCMeta
from collections import defaultdict, deque
from contextlib import suppress
from enum import EnumMeta
from importlib.util import resolve_name
from inspect import ismemberdescriptor
from operator import attrgetter
from types import (
    CellType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple

import numpy as np

from ..kinds import is_pandas
from ..runtime.libraries import package_of
from ..runtime.reach import CACHED, MISSING, is_users, minds_identity, reach_of
from .quiet import Offstage, is_artist
from .sharing import (
    GENERATORS,
    GLOBAL_GENERATORS,
    can_be_copied,
    holds_values,
    is_equipment,
    is_installed,
    is_local,
    is_shared,
    wrapped_by,
)
from .storage import buffers, may_change, shares_memory

NAMESPACES = ModuleType, type
IMMUTABLE = (int, float, complex, str, bytes, type(None), range, np.generic, np.ufunc, CodeType, *NAMESPACES)
ENVIRONMENT = frozenset(("environ", "getenv"))
# Code with one of these can read a value whose name is a string.
_READS_BY_NAME = frozenset(("getattr", "attrgetter", "vars", "__dict__", "globals"))
_BY_NAME = _READS_BY_NAME | {"hasattr"}
_EVALUATES = frozenset("eval exec query dmatrix dmatrices model_matrix from_formula".split())
# The most elements in a value that is kept although no code names it.
SMALL = 200


class Slot(NamedTuple):
    """A place outside the function's arguments where it finds a value."""

    holder: Any  # a module's namespace, the environment, a closure cell, a class or a function
    name: str

    def get(self) -> Any:
        if type(self.holder) is dict or self.holder is os.environ:
            return self.holder.get(self.name, MISSING)
        if isinstance(self.holder, type):
            return vars(self.holder).get(self.name, MISSING)
        try:
            return (
                self.holder.cell_contents
                if type(self.holder) is CellType
                else getattr(self.holder, self.name)
            )
        except ValueError:  # an empty cell
            return MISSING

    def set(self, value: Any) -> None:
        if type(self.holder) is dict or self.holder is os.environ:
            if value is MISSING:
                self.holder.pop(self.name, None)
            else:
                self.holder[self.name] = value
        elif value is MISSING and isinstance(self.holder, type):
            delattr(self.holder, self.name)
        elif isinstance(self.holder, type):
            type.__setattr__(self.holder, self.name, value)
        elif type(self.holder) is not CellType:
            setattr(self.holder, self.name, value)
        elif value is not MISSING:
            self.holder.cell_contents = value


class Surroundings:
    """Finds the slots that a function, its helpers and its arguments' methods can reach.

    An `untracked` function may use any installed package. Its code is not searched, but its objects are.
    """

    def __init__(self, roots: Any, untracked: bool = False) -> None:
        self.untracked = untracked
        self.artists: list[Any] = []  # Matplotlib's, on which only the first run may draw
        self.slots: dict[tuple[int, str], Slot] = {}
        self.arrays: list[tuple[str, Any]] = []
        # Objects that runs use as they are.
        self.shared: dict[int, Any] = {id(generator): generator for generator in GLOBAL_GENERATORS}
        self.methods: list[Any] = []  # bound to objects that runs copy, which `deepcopy` would leave behind
        self.codes: list[CodeType] = []
        self.minds_identity = False
        self.has_namespaces = False  # classes or modules, which can gain attributes
        self.mentioned: list[Slot] = []  # globals that are reached only through a string
        self._docstrings: set[Any] = set()
        self._texts: set[str] = set()
        self._globals: dict[int, dict[str, Any]] = {}
        self._namespaces: list[dict[str, Any]] = []
        self._seen: dict[int, Any] = {}
        for name, root in roots:
            self._visit(root, name)
        # A module may be read under any name, so take each attribute that some code mentions.
        count = None
        while self._namespaces and count != (count := (len(self.codes), len(self._namespaces))):
            words = self.words()
            lookups = [code for code in self.codes if _READS_BY_NAME.intersection(code.co_names)]
            strings, looked_up = _strings(self.codes), _strings(lookups)
            for namespace in list(self._namespaces):
                names = words & namespace.keys()
                if words & _BY_NAME:
                    names |= {name for name in strings if not _may_be_data(namespace.get(name))}
                    names |= looked_up
                for name in sorted(names):
                    self._loose_slot(namespace, name)
        self.named_arrays = list(self.arrays)
        if untracked:
            self._mentioned_globals()
        words = self.words()
        if self._namespaces:
            reads = words & _READS_BY_NAME or attrgetter in map(type, self._seen.values())
            for namespace in self._namespaces if reads or words & _BY_NAME else ():
                self._settings(namespace, SMALL if reads else 0)
        for name in sorted(_strings(self.codes)) if words & ENVIRONMENT else ():
            self._slot(os.environ, name)

    def _mentioned_globals(self) -> None:
        """Formulas, pandas' queries and `eval` look their names up in the caller's module."""
        texts = self._texts | (_texts_in(tuple(code.co_consts for code in self.codes)) - self._docstrings)
        if self.words().isdisjoint(_EVALUATES) and not any(map(_is_formula, texts)):
            return
        names = {name for text in texts for name in re.findall(r"[^\W\d]\w*", text)}
        count = len(self.slots)
        for namespace in list(self._globals.values()):
            for name in sorted(names & namespace.keys()):
                self._loose_slot(namespace, name)
        self.mentioned = [slot for slot in list(self.slots.values())[count:] if type(slot.holder) is dict]

    def _settings(self, namespace: dict[str, Any], room: int) -> None:
        """Small values, whose names code may compute; and any that share memory with what runs copy."""
        for name in sorted(name for name in namespace if not name.startswith("_")):
            if _is_setting(namespace[name], room):
                self._slot(namespace, name)
        copied = [array for _, array in self.arrays] if room else []
        for name in sorted(namespace) if copied else ():
            if any(
                shares_memory(array, other) for array in _arrays_in(namespace[name], 2) for other in copied
            ):
                self._loose_slot(namespace, name)

    def draws(self) -> bool:
        """Whether the code seems to use random numbers."""
        named = {"random", "default_rng", "rvs", "sample", "KFold", "StratifiedKFold"} & self.words()
        return bool(named or self._generators())

    def holds_generator(self) -> bool:
        """Other than the global ones, of which each process has its own."""
        return any(map(holds_values, self._generators()))

    def _generators(self) -> list[Any]:
        owners = (
            getattr(value, "__self__", value) if callable(value) else value for value in self._seen.values()
        )
        return [owner for owner in owners if isinstance(owner, GENERATORS)]

    def reaches(self, value: Any) -> bool:
        return id(value) in self._seen

    def words(self) -> set[str]:
        """The names and attributes in the user's code."""
        return {name for code in self.codes for name in code.co_names}

    def _slot(self, holder: Any, name: str) -> Any:
        slot = self.slots.setdefault((id(holder), name), Slot(holder, name))
        self._visit(value := slot.get(), name)
        return value

    def _loose_slot(self, holder: Any, name: str) -> None:
        """One that the function may never read, so a value that cannot be copied is no error."""
        if (id(holder), name) not in self.slots and id(value := self._slot(holder, name)) not in self.shared:
            if not can_be_copied(value, self.shared):
                self.shared[id(value)] = value

    def _is_own(self, value: Any) -> bool:
        return is_users(value) and not (self.untracked and is_installed(value))

    def _visit(self, value: Any, name: str) -> None:
        kind = type(value)
        if kind is str and self.untracked:
            self._texts.add(value)
        if id(value) in self._seen or (isinstance(value, IMMUTABLE) and not isinstance(value, NAMESPACES)):
            return
        self._seen[id(value)] = value
        if isinstance(value, np.ndarray) or is_pandas(value):
            self.arrays.append((name, value))
            if value.ndim == 1 and value.dtype == object:
                self._visit(tuple(filter(callable, value)), name)
            if self.untracked and type(value) is np.ndarray and value.size and is_artist(value.flat[0]):
                self._visit(tuple(value.flat), name)
            for part in buffers(value) if self.untracked else ():
                if part.dtype == object:
                    self._visit(tuple(filter(_is_worth_a_look, part.flat)), name)
        elif isinstance(value, list | tuple | set | frozenset | dict | deque):
            if _holds_numbers(value):
                self.arrays.append((name, value))
            for item in (*value, *value.values()) if isinstance(value, dict) else value:
                self._visit(item, name)
            if kind is defaultdict or self._is_own(kind):
                self._object(value, name)
        elif kind is FunctionType and self._is_own(value):
            self._function(value)
        elif kind is MethodType and (self._is_own(value.__func__) or self._is_stateful(value.__self__)):
            self._visit((value.__func__, value.__self__), name)
        elif callable(value) and hasattr(kind, "__self__") and holds_values(value.__self__):
            self.methods.append(value)
            self._visit(value.__self__, name)
        elif isinstance(value, functools.partial):
            self._visit((value.func, value.args, value.keywords), name)
        elif isinstance(value, type):
            self._class(value)
        elif isinstance(value, ModuleType):
            self.shared[id(value)] = value
            if self._is_own(value) and is_local(vars(value).get("__file__")):
                self._namespaces.append(vars(value))
                self.has_namespaces = True
        elif kind is threading.local:
            self.shared[id(value)] = value
            self._namespaces.append(vars(value))
            self.has_namespaces = True
        elif not self._is_own(kind) and is_shared(value) and not self._is_stateful(value):
            self.shared[id(value)] = value
            self._visit(wrapped_by(value), name)
            if self.untracked:
                self._held_by(value)
        elif self.untracked or is_users(kind) or package_of(kind) in sys.stdlib_module_names:
            self._object(value, name)

    def _is_stateful(self, value: Any) -> bool:
        """A library's object that calls may change, such as a model, and that each run can have a copy of."""
        if not self.untracked or isinstance(value, (*NAMESPACES, GENERATORS)) or is_equipment(value):
            return False
        if hasattr(type(value), "rvs"):  # a law, which may have a generator of its own
            return holds_values(getattr(value, "random_state", None))
        return not (callable(value) and hasattr(value, "__name__")) and can_be_copied(value, self.shared)

    def _held_by(self, shared: Any) -> None:
        if is_artist(shared):
            with Offstage():
                self.artists += [shared] if can_be_copied(shared, {}) else []
        elif type(shared) is FunctionType and (inner := getattr(shared, "__wrapped__", None)) is not None:
            if type(inner) is MethodType or (type(inner) is FunctionType and self._is_own(inner)):
                for name, cell in zip(shared.__code__.co_freevars, shared.__closure__ or ()):
                    if isinstance(Slot(cell, name).get(), dict | list | set | MethodType):
                        self._loose_slot(cell, name)  # a library's decorator may keep a cache, or the model
        elif hasattr(type(shared), "__selective__"):  # it may wrap a model's method, or a partial
            for name in ("__wrapped__", "event") if hasattr(shared, "by_value") else ():
                if not isinstance(getattr(shared, name), FunctionType | None):
                    self._slot(shared, name)

    def _object(self, value: Any, name: str) -> None:
        self._visit(type(value), name)
        for attribute, item in _attributes(value).items():
            self._visit(item, f"{name}.{attribute}")

    def _function(self, function: FunctionType) -> None:
        self.codes += (codes := _codes_in(function.__code__))
        self._docstrings.add(function.__doc__)
        self._globals[id(function.__globals__)] = function.__globals__
        self.minds_identity |= any(minds_identity(code, function) for code in codes)
        reach = reach_of(function.__code__)
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        for name, *attributes in (*reach.paths, *((name,) for name in reach.assigned)):
            if name in cells or name in function.__globals__ or name in reach.assigned:
                value = self._slot(cells.get(name, function.__globals__), name)
                for attribute in attributes:
                    if not (isinstance(value, ModuleType) and self._is_own(value)):
                        break
                    value = self._slot(vars(value), attribute)
        for name in ("__code__", "__defaults__", "__kwdefaults__", "__dict__"):  # autoreload swaps them
            if getattr(function, name):
                self._slot(function, name)
        if ("globals",) in reach.paths:
            self._namespaces.append(function.__globals__)
        for name in reach.imports:
            with suppress(ImportError):
                name = resolve_name(name, function.__globals__.get("__package__"))
                self._visit((sys.modules.get(name), sys.modules.get(name.partition(".")[0])), name)

    def _class(self, cls: type) -> None:
        for owner in filter(self._is_own, cls.__mro__):
            self.has_namespaces = True
            for name, member in list(vars(owner).items()):
                if name in ("__dict__", "__annotations__") or name.startswith("__dataclass"):
                    continue
                if isinstance(owner, EnumMeta) or (name.endswith("__") and not callable(member)):
                    self._visit(member, name)
                elif type(owner) not in (type, ABCMeta) and (name[0] == "_" or not _is_setting(member, 0)):
                    self._visit(member, name)  # the workings of another metaclass
                elif isinstance(member, np.ndarray | list | dict | set | int | float | None | CACHED):
                    self._slot(owner, name)
                else:
                    self._loose_slot(owner, name)


def _strings(codes: list[CodeType]) -> set[str]:
    return {part for code in codes for part in code.co_consts if type(part) is str and part.isidentifier()}


def _is_formula(value: Any) -> bool:
    return type(value) is str and "~" in value


def _is_worth_a_look(cell: Any) -> bool:
    """A cell of a table that may hold state, data or names."""
    is_fit = hasattr(type(cell), "predict") or hasattr(type(cell), "save")
    return may_change(cell) or callable(cell) or is_pandas(cell) or is_fit or _is_formula(cell)


def _texts_in(constant: Any) -> set[str]:
    if type(constant) in (tuple, frozenset):
        return set().union(*map(_texts_in, constant))
    return {constant} if type(constant) is str else set()


def _codes_in(code: CodeType) -> list[CodeType]:
    return [code, *(inner for part in code.co_consts if type(part) is CodeType for inner in _codes_in(part))]


def _is_setting(value: Any, room: int) -> bool:
    """A number or a string, or containers of no more than `room` of them."""
    if type(value) is np.ndarray:
        return 0 < room >= value.size and not value.dtype.hasobject
    if type(value) in (list, tuple, set, dict) and 0 < room >= len(value):
        items = (*value, *value.values()) if type(value) is dict else value
        return all(_is_setting(item, (room - 1) // len(value)) for item in items)
    return isinstance(value, int | float | str | np.generic | None)


def _arrays_in(value: Any, depth: int) -> list[Any]:
    if depth and type(value) in (list, tuple, dict) and len(value) <= SMALL:
        items = value.values() if type(value) is dict else value
        return [array for item in items for array in _arrays_in(item, depth - 1)]
    return [value] if isinstance(value, np.ndarray) or is_pandas(value) else []


def _may_be_data(value: Any) -> bool:
    """A string such as "y", far from any lookup, is too weak a sign that the data are read a second time."""
    return isinstance(value, np.ndarray) or is_pandas(value) or _holds_numbers(value)


def _holds_numbers(value: Any) -> bool:
    """Whether this could be a copy of the data. Short tuples are options."""
    if not (type(value) is list and value or type(value) is tuple and len(value) > 2):
        return False
    first = value[0][0] if type(value[0]) in (list, tuple) and value[0] else value[0]
    return isinstance(first, int | float)


def _attributes(value: Any) -> dict[str, Any]:
    declared = (
        name
        for cls in type(value).__mro__
        for name, member in vars(cls).items()
        if ismemberdescriptor(member)
    )
    return {name: getattr(value, name, None) for name in declared} | getattr(value, "__dict__", {})
