"""What `select` saw, kept so that every run starts from it and the caller's objects stay as they were."""

from __future__ import annotations

import copy
import functools
import inspect
import io
import logging
import random
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.labelled import is_pandas
from ..runtime.libraries import Conduct, conduct_of_name, package_of
from ..runtime.reach import MISSING, is_users, reach_of

# Runs swap globals, the random state and the standard streams, so one runs at a time.
LOCK = threading.RLock()
_IMMUTABLE = (int, float, complex, str, bytes, type(None), range, np.generic, ModuleType, type, np.ufunc)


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


class _Surroundings:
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
        if id(value) in self._seen or (isinstance(value, _IMMUTABLE) and not isinstance(value, type)):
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
                if isinstance(member, np.ndarray | list | dict | set | int | float) and not name.startswith(
                    "_"
                ):
                    if type(owner) is type:
                        self._slot(owner, name)
                elif name not in ("__dict__", "__annotations__") and not name.startswith("__dataclass"):
                    self._visit(member, name)


class Snapshot:
    """Arrays that the function only reads are shared, read-only, by all runs. The rest is copied for each."""

    def __init__(self, function: Any, call: inspect.BoundArguments) -> None:
        self.function, self.contained = function, function.program().self_contained
        self.data_name = data_name = function.data_name
        arguments = {**call.arguments, data_name: None}
        with LOCK:
            found = _Surroundings([("", function), ("", function.event), *arguments.items()])
            _refuse_second_way(call.arguments[data_name], data_name, found.arrays)
            self.slots, self.shared = list(found.slots.values()), found.shared
            self.random_state = np.random.get_state(), random.getstate()
            self.frozen: dict[int, np.ndarray] = {}
            self.scratch: list[np.ndarray] = []  # the arrays that the function writes to
            copies = dict(self.shared)
            self.values = [
                self._first_copy(value, name, copies)
                for name, value in (*arguments.items(), *((slot.name, slot.get()) for slot in self.slots))
            ]
        self.arrays = [
            value for value in copies.values() if type(value) is np.ndarray and not value.dtype.hasobject
        ]
        self.originals = [value for _, value in found.arrays if type(value) is np.ndarray]
        self.names = list(arguments)

    def __getstate__(self) -> dict[str, Any]:
        """Slots and ids mean nothing in another process, so they are found again there."""
        count = len(self.names)
        slots = [
            (slot.name, value) for slot, value in zip(self.slots, self.values[count:]) if _travels(value)
        ]
        shipped = {"values": self.values[:count], "slots": slots, "frozen": list(self.frozen.values())}
        return {**vars(self), **shipped, "shared": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.frozen = {id(array): array for array in state["frozen"]}
        for array in self.frozen.values():
            array.flags.writeable = False
        with LOCK:
            found = _Surroundings(
                [("", value) for value in (self.function, self.function.event, *self.values)]
            )
        self.slots, self.shared, shipped = [], found.shared, list(state["slots"])
        for slot in found.slots.values():
            names = [name for name, _ in shipped]
            if slot.name in names and _travels(slot.get()):
                self.slots.append(slot)
                self.values.append(shipped.pop(names.index(slot.name))[1])

    def _first_copy(self, value: Any, name: str, copies: dict[int, Any]) -> Any:
        try:
            return value if isinstance(value, _IMMUTABLE) else copy.deepcopy(value, copies)
        except Exception as error:
            remedy = "Pass a list instead." if isinstance(value, Iterator) else "Keep it out of the function."
            raise InputError(f"`{name}` cannot be copied for each run ({error}). {remedy}") from None

    def freeze_except(self, used: dict[int, Any]) -> None:
        """Share from now on the arrays whose copies, in `used`, came through a run unchanged."""
        for array in self.arrays:
            after = used.get(id(array), array)
            if after.shape == array.shape and np.array_equal(after, array, equal_nan=_has_nan(array)):
                array.flags.writeable = False
                self.frozen[id(array)] = array
            else:
                self.scratch.append(array)
        if self.scratch:
            self._refuse_overlap()
        self.originals = []

    def thaw(self) -> bool:
        """Copy every array for each run, as the function writes to one after all. False if that was so already."""
        was_frozen = bool(self.frozen)
        self.frozen.clear()
        self.scratch = list(self.arrays)
        return was_frozen

    def _refuse_overlap(self) -> None:
        for index, first in enumerate(self.originals):
            if any(np.shares_memory(first, second) for second in self.originals[:index]):
                raise InputError(
                    "the function writes to its inputs, and two of them share memory. Pass copies instead."
                )

    def fresh(self, copies: dict[int, Any]) -> list[Any]:
        """The values for one run. `copies` may hold replacements, and gains each copy that is made."""
        copies.update(self.shared)
        copies.update(self.frozen)
        return [
            value
            if isinstance(value, _IMMUTABLE)
            else copies[id(value)]
            if id(value) in copies
            else copy.deepcopy(value, copies)
            for value in self.values
        ]

    @contextmanager
    def restored(
        self, data: Any, copies: dict[int, Any], quiet: bool = True
    ) -> Iterator[inspect.BoundArguments]:
        """Put everything as `select` saw it, with these data, and put it back afterwards."""
        values = self.fresh(copies)
        arguments = {**dict(zip(self.names, values)), self.data_name: data}
        with LOCK, ExitStack() as undo:
            for slot, value in zip(self.slots, values[len(self.names) :]):
                undo.callback(slot.set, slot.get())
                slot.set(value)
            if not (self.contained and quiet):
                undo.callback(_set_random_state, (np.random.get_state(), random.getstate()))
                _set_random_state(self.random_state)
            if quiet:
                undo.enter_context(np.errstate(all="ignore"))
                undo.enter_context(warnings.catch_warnings(action="ignore"))
                if not self.contained:
                    _silence(undo)
            yield inspect.BoundArguments(self.function.signature, arguments)  # type: ignore[arg-type]
            if not quiet and not _is_random_state(self.random_state):
                self.contained = False  # it drew random numbers by a way that the analysis did not see


def _is_equipment(kind: type) -> bool:
    """Locks, loggers, progress bars and figures: a function uses them, but reads no values from them."""
    return package_of(kind) == "thread" or conduct_of_name(package_of(kind), "") is Conduct.SHOWS


def _travels(value: Any) -> bool:
    return not (callable(value) or value is MISSING or isinstance(value, ModuleType | io.IOBase))


def _has_nan(array: np.ndarray) -> bool:
    return array.dtype.kind in "fc" and bool(np.isnan(array.sum()))


def _is_random_state(state: Any) -> bool:
    _, key, *rest = np.random.get_state()
    return np.array_equal(key, state[0][1]) and rest == list(state[0][2:]) and random.getstate() == state[1]


def _set_random_state(state: Any) -> None:
    np.random.set_state(state[0])
    random.setstate(state[1])


def _silence(undo: ExitStack) -> None:
    undo.enter_context(redirect_stdout(io.StringIO()))
    undo.enter_context(redirect_stderr(io.StringIO()))
    undo.callback(logging.disable, logging.root.manager.disable)
    logging.disable()


def _refuse_second_way(data: Any, data_name: str, others: list[tuple[str, Any]]) -> None:
    """The sweep moves only the data argument. A second copy would stay put, and its decisions go unseen."""
    flat = np.ravel(data)
    for name, other in others:
        try:
            array = np.asarray(other)
        except ValueError:
            continue
        shares = type(data) is np.ndarray and np.shares_memory(data, array)
        if array.size == flat.size:
            equals = np.array_equal(array.ravel(), flat)
        else:  # a table that has the data as one of its columns
            table = array.ndim == 2 and len(array) == flat.size > 2
            equals = table and any(
                np.array_equal(array[:, j], flat) for j in np.flatnonzero(array[0] == flat[0])
            )
        if shares or equals:
            raise InputError(
                f"the function also reaches the observed data through `{name}`, which would stay fixed while "
                f"`{data_name}` moves. Let the data come in by `{data_name}` alone."
            )
