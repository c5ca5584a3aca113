"""Turns a native module's text into machine code with Numba, which is imported here alone."""

from __future__ import annotations

import hashlib
import importlib.metadata
import importlib.util
import inspect
import pickle
import sys
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from . import disk
from .kernels import MODULES
from .kernels.run import RUN, dense

ENTRY = "loop"
_dispatchers: dict[str, Any] = {}


@cache
def is_installed() -> bool:
    return importlib.util.find_spec("numba") is not None


@cache
def _versions() -> str:
    """All that machine code hangs on, but for its own text and the processor."""
    packages = [importlib.metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    constants = [
        (name, value) for module in MODULES for name, value in vars(module).items() if type(value) is float
    ]
    sources = map(inspect.getsource, (*MODULES, sys.modules[__name__]))
    return repr((sys.version, packages, constants, *sources))


def key_of(text: str) -> str:
    return hashlib.sha256((_versions() + text).encode()).hexdigest()[:40]


def interpreted(text: str) -> FunctionType:
    """The module's entry as plain Python."""
    namespace: dict[str, Any] = {}
    exec(compile(text, "<native module>", "exec"), namespace)
    return namespace[ENTRY]


def compiled(text: str) -> Callable[..., Any]:
    """The module's entry. It checks no types, so its arguments must be as annotated."""
    with warnings.catch_warnings(action="ignore"):
        (result,) = _dispatcher(interpreted(text), text).overloads.values()
    return result.entry_point


def _dispatcher(function: FunctionType, text: str) -> Any:
    import numba

    if function is dense:
        return _dense()
    is_kernel = "__file__" in function.__globals__
    is_entry = not is_kernel and function.__name__ == ENTRY
    key = key_of(text if is_entry else f"{function.__module__ if is_kernel else text} {function.__name__}")
    if key in _dispatchers:
        return _dispatchers[key]
    namespace = {**function.__globals__, "__name__": __name__}  # or Numba would store all the globals
    twin = FunctionType(function.__code__, namespace)
    twin.__qualname__ = f"{function.__name__}_{key[:16]}"  # machine code from all processes shares one table
    dispatcher = numba.njit(
        boundscheck=not is_kernel and not function.__name__.startswith("_line"),
        error_model="numpy",
        fastmath={"reassoc"} if is_kernel and function.__name__.endswith("_in_any_order") else False,
        no_cpython_wrapper=not is_entry,
        no_cfunc_wrapper=True,
    )(twin)
    if not _load(dispatcher, key):
        for name in function.__code__.co_names:
            if type(namespace.get(name)) is FunctionType:
                namespace[name] = _dispatcher(namespace[name], text)
        types = {name: eval(note, _types()) for name, note in function.__annotations__.items()}
        result = types.pop("return", None)
        dispatcher.compile(tuple(types.values()) if result is None else result(*types.values()))
        _store(dispatcher, key)
    dispatcher.disable_compile()
    return _dispatchers.setdefault(key, dispatcher)


@cache
def _dense() -> Any:
    """np.ascontiguousarray counts references, which takes as long as a product of 300 terms."""
    from numba.extending import intrinsic

    def uncounted(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.make_array(signature.return_type)(context, builder, arguments[0])
        vector.meminfo = vector.meminfo.type(None)
        return vector._getvalue()

    return intrinsic(lambda _, vector: (vector.copy(layout="C")(vector), uncounted))


def _load(dispatcher: Any, key: str) -> bool:
    """Numba's own cache knows a function by its file's date alone, and trusts what it reads."""
    from numba.core.compiler import CompileResult

    try:
        context = dispatcher.targetctx
        processor, parts = pickle.loads(disk.read(key))
        if processor != context.codegen().magic_tuple():
            return False
        context.refresh()
        result = CompileResult._rebuild(context, *parts)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        dispatcher.add_overload(result)
    except Exception:
        return False
    return True


def _store(dispatcher: Any, key: str) -> None:
    from numba.core.serialize import dumps

    try:
        (result,) = dispatcher.overloads.values()
        disk.write(key, dumps((dispatcher.targetctx.codegen().magic_tuple(), result._reduce())))
    except Exception:
        pass


@cache
def _types() -> dict[str, Any]:
    """What the names in annotations stand for."""
    import numba
    from numba import types

    class Tuple:
        def __class_getitem__(cls, items: Any) -> Any:
            return types.BaseTuple.from_types(items if type(items) is tuple else (items,))

    real = types.float64
    found = {"bool": types.boolean, "int": types.int64, "float": real, "Line": types.complex128}
    found |= {"Parabola": types.UniTuple(real, 3), "Ratio": real[:], "Scope": types.UniTuple(real, 7)}
    found |= {"Bend": types.Tuple((types.complex128, types.int64, types.boolean)), "tuple": Tuple}
    for name, element in {"Bool": "bool", "Int": "int", "Real": "float", "Line": "Line"}.items():
        found |= {f"{name}s": found[element][:], f"{name}Matrix": found[element][:, :]}
    for name in ("Parabola", "Ratio"):
        found |= {f"{name}s": real[:, :], f"{name}Matrix": real[:, :, :]}
    return {**found, "Run": numba.from_dtype(RUN)}


def new_run() -> Any:
    """Its memory is not touched until it is used."""
    return np.zeros(1, RUN).view(np.recarray)[0]
