"""Where each call that may involve data goes: to the table, to a compiled helper, or to `foreign`."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Callable
from contextlib import suppress
from types import BuiltinMethodType, FunctionType, MethodDescriptorType, MethodType
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..judging.judge import Call, judged
from ..judging.stand_ins import StandIns
from ..libraries import package_of
from ..reach import CACHED, generic_class, is_users
from ..recorder import Untrackable, current
from ..table import OPERATIONS, lookup
from ..values.conversion import holds_data
from ..values.protocols import Value
from ..values.untracked import Untracked, untracked
from . import foreign, inner_loops
from .harmlessness import is_fixed
from .object_columns import as_tracked, require_blind_to_type

LISTS = {list, tuple}
_OPERATORS = {getattr(operator, name) for name in "add sub mul truediv matmul eq ne lt le gt ge".split()}


def call(function: Any, /, *args: Any, **kwargs: Any) -> Any:
    """function(*args, **kwargs), tracked."""
    kind = type(function)
    if kind is FunctionType and (counterpart := current().counterparts.get(function)):
        return counterpart(*args, **kwargs)
    if not kwargs and (rule := inner_loops.RULES.get(id(function))) and (result := rule(*args)) is not None:
        return _judged_shortcut(function, args, result) if current().thorough else result
    if kind is MethodType:
        if isinstance(function.__self__, Value):
            return function(*args, **kwargs)
        if _is_users(function.__func__):
            return call(function.__func__, function.__self__, *args, **kwargs)
        if (method := _method_entry(function)) and holds_data((args, kwargs)):
            return method.call(function.__self__, *args, **kwargs)
        if operation := lookup(function):
            return operation.call(*args, **kwargs)
    elif operation := lookup(function):
        if args and (is_pandas(args[0]) or is_pandas(args[-1])) and not operation.always:
            args = args if operation.writes else tuple(map(as_tracked, args))
            require_blind_to_type(function, args, kwargs)
        if operation.always or holds_data(args) or (kwargs and holds_data(kwargs)):
            return operation.call(*args, **kwargs)
        return function(*args, **kwargs)
    elif kind is FunctionType:
        recorder = current()
        if counterpart := recorder.program.counterpart(function):
            if recorder.memory is not None and recorder.memory.account(function.__code__).open:
                return recorder.memory.call(function, counterpart, args, kwargs)
            recorder.counterparts[function] = counterpart
            return counterpart(*args, **kwargs)
        if _is_users(getattr(function, "__wrapped__", None)) and function.__code__.co_name == "inner":
            return function(*args, **kwargs)  # a context manager used as a decorator, such as np.errstate
    elif kind is BuiltinMethodType and function in _OPERATORS:
        return with_lists(function, function is not operator.mul)(*args, **kwargs)
    elif kind is BuiltinMethodType and (method := _method_entry(function)):
        if (
            function.__name__ == "dot"
            and not kwargs
            and (result := inner_loops.dot(function.__self__, *args)) is not None
        ):
            return result
        if method.always or holds_data((function.__self__, args, kwargs)):
            return method.call(function.__self__, *args, **kwargs)
    elif kind is MethodDescriptorType and args and isinstance(args[0], Value):
        return getattr(args[0], function.__name__)(*args[1:], **kwargs)
    elif kind is Untracked:
        return function(*args, **kwargs)
    elif isinstance(function, functools.partial):
        return call(function.func, *function.args, *args, **{**function.keywords, **kwargs})
    elif kind is CACHED:
        if holds_data((args, kwargs)):
            return _cached(function, args, kwargs)
        return function(*args, **kwargs)
    elif cls := generic_class(function):
        instance = call(cls, *args, **kwargs)
        if is_users(type(instance)):
            with suppress(AttributeError):  # as `typing` does
                instance.__orig_class__ = function
        return instance
    elif isinstance(function, type):
        return _construct(function, args, kwargs)
    elif kind is staticmethod or hasattr(kind, "__selective__"):
        return call(function.__wrapped__, *args, **kwargs)
    elif kind is np.poly1d and holds_data(args) and len(args) == 1 and not kwargs:
        return OPERATIONS["numpy.polyval"].call(function.coeffs, *args)
    elif kind is np.vectorize and holds_data((args, kwargs)):
        return OPERATIONS["fallback.vectorized"].call(function, *args, **kwargs)
    elif _is_users(method := getattr(kind, "__call__", None)):  # noqa: B004
        return call(method, function, *args, **kwargs)
    if package_of(kind) == "numba" and _is_users(getattr(function, "py_func", None)):
        return call(function.py_func, *args, **kwargs)
    return foreign.call(function, args, kwargs)


def _cached(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Data that move cannot be hashed, so each run keeps its own list of such calls."""
    if is_fixed((args, kwargs)):
        args, kwargs = StandIns().of((args, kwargs))
        return function(*args, **kwargs)
    kept = current().cached.setdefault(function, [])
    place = next((place for place, (given, _) in enumerate(kept) if given == (args, kwargs)), None)
    entry = (
        ((args, kwargs), call(function.__wrapped__, *args, **kwargs)) if place is None else kept.pop(place)
    )
    kept.append(entry)
    if (room := function.cache_parameters()["maxsize"]) is not None:
        del kept[: max(len(kept) - room, 0)]
    return entry[1]


def with_lists(operate: Callable[[Any, Any], Any], scalars: bool = True) -> Callable[[Any, Any], Any]:
    """An operator whose operand may be a list of tracked numbers, which NumPy would read as an array.

    Its `scalars` do so too, except in a product.
    """

    def broadcasts(value: Any) -> bool:
        return isinstance(value, np.ndarray | np.floating if scalars else np.ndarray) or is_pandas(value)

    def apply(left: Any, right: Any) -> Any:
        if type(right) in LISTS and broadcasts(left) and holds_data(right):
            right = call(np.array, right)
        elif type(left) in LISTS and broadcasts(right) and holds_data(left):
            left = call(np.array, left)
        return operate(left, right)

    return apply


def _judged_shortcut(function: Any, args: tuple[Any, ...], result: Any) -> Any:
    try:
        return judged(Call(function.__name__, function, lambda *_: result), args, {})
    except Untrackable as reason:
        return untracked(reason)


def tracking(function: Any) -> Callable[..., Any] | None:
    """A callback that library code can call with data."""
    return None if function is None else functools.partial(call, function)


def _is_users(function: Any) -> bool:
    if hasattr(type(function), "__selective__"):
        return True
    return type(function) is FunctionType and current().program.counterpart(function) is not None


def _method_entry(method: Any) -> Any:
    owner = method.__self__ if isinstance(method.__self__, type) else type(method.__self__)
    if issubclass(owner, np.ndarray | np.generic):
        return OPERATIONS.get(f".{method.__name__}")
    return OPERATIONS.get(f"{owner.__name__}.{method.__name__}")


def _construct(cls: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    if type(cls).__call__ is type.__call__ and _is_users(cls.__init__):
        instance = cls.__new__(cls, *args, **kwargs)
        if isinstance(instance, cls):
            call(cls.__init__, instance, *args, **kwargs)
        return instance
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple | BaseException):
        return cls(*args, **kwargs)  # these only store their arguments
    return foreign.call(cls, args, kwargs)
