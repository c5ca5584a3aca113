"""What a function can reach outside itself, read from its bytecode."""

from __future__ import annotations

import dis
import os
import sys
from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from inspect import getattr_static
from types import CodeType, FrameType, FunctionType, GenericAlias, ModuleType
from typing import Any, NamedTuple, SupportsAbs

from .libraries import LIBRARIES

MISSING: Any = type("Missing", (), {})()
CACHED: Any = type(lru_cache(len))
_ALIASES: Any = GenericAlias, type(SupportsAbs[float])


class Reach(NamedTuple):
    paths: tuple[tuple[str, ...], ...]  # global and free names that are read, each with its attributes
    assigned: tuple[str, ...]  # global and free names that are assigned
    imports: tuple[str, ...]  # modules that it imports as it runs; a relative one starts with a dot


@lru_cache(maxsize=1024)
def reach_of(code: CodeType) -> Reach:
    paths: list[list[str]] = []
    assigned, imports, constants = [], [], [0, 0]
    open_path = False
    for instruction in dis.get_instructions(code):
        name, argument = instruction.opname, instruction.argval
        outside = name.endswith(("_GLOBAL", "_NAME")) or (
            name.endswith("_DEREF") and argument in code.co_freevars
        )
        if name in ("LOAD_CONST", "LOAD_SMALL_INT"):
            constants.append(argument)
        elif name == "IMPORT_NAME":
            imports.append("." * constants[-2] + argument)
        elif outside and name.startswith("LOAD"):
            paths.append([argument])
            open_path = True
            continue
        elif outside:
            assigned.append(argument)
        elif open_path and name in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR", "EXTENDED_ARG"):
            paths[-1] += [argument] if name != "EXTENDED_ARG" else []
            if name != "STORE_ATTR":
                continue
            assigned.append(paths[-1][0])
        open_path = False
    own = set(code.co_cellvars)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            nested, hidden = reach_of(inner), own & set(inner.co_freevars)
            paths += [list(path) for path in nested.paths if path[0] not in hidden]
            assigned += [name for name in nested.assigned if name not in hidden]
            imports += nested.imports
    return Reach(tuple(dict.fromkeys(map(tuple, paths))), tuple(assigned), tuple(imports))


def minds_identity(code: CodeType, function: FunctionType) -> bool:
    """Whether code in a function could tell an object from an equal one, or swap its workings."""
    if code.co_qualname == "__create_fn__.<locals>.__eq__":
        return False  # a dataclass's, which from Python 3.13 starts with the shortcut `self is other`
    for name, *attributes in _identity_operands(code):
        if name in code.co_freevars and code is not function.__code__:
            return True
        value = outside_value(function, name)
        for attribute in attributes:
            is_holder = isinstance(value, type | ModuleType)
            value = getattr_static(value, attribute, MISSING) if is_holder else MISSING
        is_computed = hasattr(type(value), "__get__") and not callable(value)
        if value is None or value is MISSING or is_computed:  # it may yet be assigned
            return True
        if not (type(value).__eq__ is object.__eq__ or isinstance(value, Enum)):
            return True
    return False


@lru_cache(maxsize=1024)
def _identity_operands(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """The right side of each `is` that could matter, as a path from a global or free name. "" is anything."""
    found: list[tuple[str, ...]] = []
    unknown = ("",)
    path: tuple[str, ...] = unknown
    for step in dis.get_instructions(code):
        name, argument = step.opname, step.argval
        path = unknown if step.is_jump_target else path
        if name == "IS_OP" and path != ("None",) and path[-1] != "__class__":
            found.append(path)
        elif name == "STORE_ATTR" and argument.endswith("__"):
            found.append(unknown)
        if name == "LOAD_GLOBAL" or (name == "LOAD_DEREF" and argument in code.co_freevars):
            path = (argument,)
        elif name == "LOAD_ATTR":
            path += (argument,)
        elif name != "EXTENDED_ARG":
            path = ("None",) if name == "LOAD_CONST" and argument in (None, True, False, ...) else unknown
    asks = not {"is_", "is_not"}.isdisjoint(code.co_names) or ("id",) in reach_of(code).paths
    return (*found, unknown) if asks else tuple(found)


def outside_value(function: FunctionType, name: str) -> Any:
    """The current value of one of a function's free, global or builtin names."""
    free = function.__code__.co_freevars
    if name in free and function.__closure__:
        try:
            return function.__closure__[free.index(name)].cell_contents
        except ValueError:
            return MISSING
    return function.__globals__.get(name, function.__builtins__.get(name, MISSING))  # type: ignore[attr-defined]


def reader_of(frame: FrameType) -> Callable[[str], Any]:
    """Gives the current value of a name, as the code that is running sees it."""
    variables, code = frame.f_locals, frame.f_code

    def read(name: str) -> Any:
        if name in variables or name in code.co_varnames or name in code.co_cellvars:
            return variables.get(name, MISSING)
        return frame.f_globals.get(name, frame.f_builtins.get(name, MISSING))

    return read


def through_modules(value: Any, attributes: Any) -> Any:
    """Follow attributes for as long as they belong to modules."""
    for attribute in attributes:
        if not isinstance(value, ModuleType):
            break
        value = getattr(value, attribute, MISSING)
    return value


def generic_class(value: Any) -> Any:
    """The class that calling `Box[float]` makes, or None for anything else."""
    return value.__origin__ if type(value) in _ALIASES and getattr(value, "_inst", True) else None


def is_users(value: Any) -> bool:
    """Whether a function, class or module is the user's own, rather than a library's."""
    file: Any
    if type(value) is FunctionType:
        module, file = value.__globals__.get("__name__"), value.__code__.co_filename
    else:
        module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        file = getattr(
            value if isinstance(value, ModuleType) else sys.modules.get(module or ""), "__file__", None
        )
    package = str(module).partition(".")[0]
    if package not in LIBRARIES:
        return not str(file).endswith((".so", ".pyd"))
    # A user's own select.py or statistics.py shares its name with a standard module, but not its place.
    return (
        package in sys.stdlib_module_names
        and str(file).endswith(".py")
        and not str(file).startswith(_STANDARD)
    )


_STANDARD = os.path.dirname(os.__file__)
