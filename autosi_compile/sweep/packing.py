"""Pickling the user's own code by value, with the state that it reads.

A worker that imported it by name could get a module that has since been edited or reloaded, and would miss
the globals that the caller set. Installed packages still go by name.
"""

from __future__ import annotations

import builtins
import functools
import importlib.util
import io
import math
import pickle
import sys
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from ..runtime.origins import remember, text_of
from ..runtime.reach import CACHED, MISSING, is_users, reach_of
from .sharing import GLOBAL_GENERATORS, SELECTIVE_PACKAGES, is_local
from .snapshot import Snapshot
from .storage import has_gaps, laid_out
from .surroundings import ENVIRONMENT, Slot

_IDENTITY = ("__name__", "__file__", "__package__", "__path__")
_ATTRIBUTES = ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__", "__module__", "__doc__")
# Code tests for these with `is`, or seeds them under another name.
_SENTINELS = (np.nan, np.inf, math.nan, math.inf, *GLOBAL_GENERATORS)
_SENTINEL_PLACES = {id(value): place for place, value in enumerate(_SENTINELS)}


def _local_modules() -> dict[str, ModuleType]:
    """The loaded modules that are the user's, and not installed. A package with a selective function counts."""
    modules = {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and vars(module).get("__name__") == name
        and vars(module).get("__file__")
    }
    return {
        name: module
        for name, module in modules.items()
        if (is_local(module.__file__) or name.partition(".")[0] in SELECTIVE_PACKAGES) and is_users(module)
    }


class _Home:
    """Stands for one namespace, which becomes a new module in the worker."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        self.namespace = namespace

    def __reduce__(self) -> Any:
        return _new_module, ({key: self.namespace[key] for key in _IDENTITY if key in self.namespace},)


class _Cell:
    def __reduce__(self) -> Any:
        return _new_cell, ()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: Any, local: dict[str, ModuleType]) -> None:
        super().__init__(file)
        self.local = local
        self.stand_ins: dict[int, Any] = {}
        self.texts: dict[str, str] = {}  # so that each is sent once

    def _home(self, namespace: dict[str, Any]) -> _Home:
        return self.stand_ins.setdefault(id(namespace), _Home(namespace))

    def persistent_id(self, value: Any) -> int | None:
        return _SENTINEL_PLACES.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType and self._is_sent(value):
            return self._function(value)
        if kind is ModuleType and (
            value.__name__ in self.local or value.__name__ == "__main__" or self._is_bare(value)
        ):
            contents = {key: item for key, item in vars(value).items() if not key.startswith(("__", "@"))}
            if "__getattr__" in vars(value):
                contents["__getattr__"] = value.__getattr__
            return _same, (self._home(vars(value)),), contents, None, None, _fill_module
        if has_gaps(value):
            return laid_out, (value.copy(), value.strides, value.itemsize)
        if kind is Snapshot:
            slots = (slot for slot in value.mentioned if slot.get() is not MISSING)
            named = [(self._home(slot.holder), slot.name, slot.get()) for slot in slots]
            return object.__new__, (Snapshot,), {**value.with_its_code(), "globals": named}
        if kind is CACHED and self._is_sent(value.__wrapped__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if hasattr(kind, "__selective__") and hasattr(kind, "by_value"):
            return value.by_value()
        return super().reducer_override(value)

    def _is_bare(self, module: ModuleType) -> bool:
        """A folder of the user's modules, with no __init__.py."""
        return any(name.startswith(f"{module.__name__}.") for name in self.local) and is_users(module)

    def _is_sent(self, function: Any) -> bool:
        if type(function) is not FunctionType or not is_users(function):
            return False
        return function.__globals__.get("__name__") in self.local or is_local(function.__code__.co_filename)

    def _function(self, function: FunctionType) -> Any:
        reach, namespace = reach_of(function.__code__), function.__globals__
        for module in reach.imports:
            if self._is_local_import(module):
                raise pickle.PicklingError(f"{function.__qualname__} imports {module} as it runs")
        names = {*(path[0] for path in reach.paths), *reach.assigned}
        if not names.isdisjoint(("globals", "eval", "exec", "importlib", "import_module", "__import__")):
            raise pickle.PicklingError(f"{function.__qualname__} looks names up as it runs")
        if any(not ENVIRONMENT.isdisjoint(path) for path in reach.paths):
            raise pickle.PicklingError(f"{function.__qualname__} reads the environment")
        cells = function.__closure__ or ()
        held = (Slot(cell, "").get() for cell in cells)
        contents = {place: value for place, value in enumerate(held) if value is not MISSING}
        stand_ins = tuple(self.stand_ins.setdefault(id(cell), _Cell()) for cell in cells)
        state = (
            {
                name: namespace[name]
                for name in sorted(names - set(function.__code__.co_freevars))
                if name in namespace
            },
            contents,
            {name: getattr(function, name) for name in _ATTRIBUTES},
            self._submodules(function),
        )
        file, text = text_of(function)  # a worker may make it selective, and has no notebook to read
        origin = file, self.texts.setdefault(text, text)
        parts = function.__code__, origin, self._home(namespace), function.__name__, stand_ins
        return _new_function, parts, state, None, None, _fill_function

    def _is_local_import(self, module: str) -> bool:
        if not (package := module.partition(".")[0]) or package in self.local:
            return True
        spec = None if package in sys.modules else importlib.util.find_spec(package)
        if spec is None or package in sys.stdlib_module_names:
            return any(name.startswith(f"{package}.") for name in self.local)
        return is_local(spec.origin)

    def _submodules(self, function: FunctionType) -> list[Any]:
        """`import scipy.stats` binds only `scipy`, so the worker must be told to load the rest."""
        found = []
        for name, *attributes in reach_of(function.__code__).paths:
            value = function.__globals__.get(name)
            for attribute in attributes:
                if type(value) is ModuleType and type(value := vars(value).get(attribute)) is ModuleType:
                    found.append(value)
        return found


class _Unpickler(pickle.Unpickler):
    local: frozenset[str]

    def persistent_load(self, place: Any) -> Any:
        return _SENTINELS[place]

    def find_class(self, module: str, name: str) -> Any:
        if module in self.local:
            raise pickle.UnpicklingError(f"{module}.{name} can be sent only by its name")
        return super().find_class(module, name)


def pack(value: Any) -> tuple[bytes, frozenset[str]]:
    local, file = _local_modules(), io.BytesIO()
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for name, module in local.items() if name not in registered]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)  # for its classes
        _Pickler(file, local).dump(value)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue(), frozenset(local)


def unpack(packed: tuple[bytes, frozenset[str]]) -> Any:
    unpickler = _Unpickler(io.BytesIO(packed[0]))
    unpickler.local = packed[1]
    return unpickler.load()


# What the worker runs


def _new_module(identity: dict[str, Any]) -> ModuleType:
    module = ModuleType(identity.get("__name__", "__main__"))
    vars(module).update(identity, __builtins__=builtins)
    return module


def _new_cell() -> CellType:
    return CellType()


def _same(value: Any) -> Any:
    return value


def _fill_module(module: ModuleType, contents: dict[str, Any]) -> None:
    vars(module).update(contents)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _new_function(
    code: CodeType, origin: tuple[str, str], home: ModuleType, name: str, cells: tuple[CellType, ...]
) -> FunctionType:
    file, text = origin
    if text:
        remember(file, text)
    return FunctionType(_filed(code, file), vars(home), name, None, cells)


def _filed(code: CodeType, file: str) -> CodeType:
    """cloudpickle erases file names."""
    constants = (_filed(part, file) if type(part) is CodeType else part for part in code.co_consts)
    return code.replace(co_filename=file, co_consts=tuple(constants))


def _fill_function(function: Any, state: Any) -> None:
    names, contents, attributes, _ = state
    function.__globals__.update(names)
    for place, value in contents.items():
        function.__closure__[place].cell_contents = value
    for name, value in attributes.items():
        setattr(function, name, value)
