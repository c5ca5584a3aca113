"""How an entry is declared, and what every entry gets for free: `out`, `dtype` and clean refusals."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..algebraic import Form
from ..arrays import Tracked, wrap
from ..foreign import may_write
from ..labelled import DELEGATED, Labelled, delegate
from ..recorder import Untrackable, refuse, refuse_use
from ..table import Effect, Operation, register
from ..untracked import untracked
from ..value import Value

Rule = TypeVar("Rule", bound=Callable[..., Any])


def operation(names: str, effect: Effect, **traits: bool) -> Callable[[Rule], Rule]:
    """Enter a rule under space-separated names. A bare name is NumPy's; `.name` is an array method.

    The rule takes the callable's own arguments, and returns plain values, tracked ones or a form.
    """
    full_names = tuple(name if "." in name else f"numpy.{name}" for name in names.split())

    def define(rule: Rule) -> Rule:
        call = _with_common_arguments(rule, full_names[0], traits.get("writes", False))
        register(Operation(full_names, call, rule, effect, rule.__module__.rpartition(".")[2], **traits))
        for name in full_names:
            if name.startswith("."):
                setattr(Value, name[1:], call)
        return rule

    return define


def _with_common_arguments(rule: Callable[..., Any], name: str, writes: bool) -> Callable[..., Any]:
    code = rule.__code__
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    for_arrays = name.startswith(("numpy.", ".", "ufunc.", "scipy."))

    def call(*args: Any, **kwargs: Any) -> Any:
        out = kwargs.pop("out", None) if kwargs and for_arrays and "out" not in own else None
        try:
            if kwargs and for_arrays and "dtype" not in own and not is_float(kwargs.pop("dtype", None)):
                raise Untrackable("SI201", f"{name} of the data is tracked only with a floating dtype")
            if args and type(args[0]) is Labelled and name in DELEGATED:
                return delegate(name, *args, **kwargs)
            try:
                result = rule(*args, **kwargs)
            except TypeError:
                _require_signature(rule, name, args, kwargs)
                raise
        except Untrackable as reason:
            if writes:
                refuse_use(reason, "an array that is written to")
            result = untracked(reason)
        if isinstance(result, Form):
            result = wrap(result)
        return result if out is None else store(out, result)

    return call


def _require_signature(rule: Callable[..., Any], name: str, args: Any, kwargs: Any) -> None:
    try:
        inspect.signature(rule).bind(*args, **kwargs)
    except TypeError as error:
        message = f"{name} cannot be tracked with these arguments ({error})"
        if may_write(args, kwargs):
            refuse("SI201", message)
        raise Untrackable("SI201", message) from None


def is_float(dtype: Any) -> bool:
    return dtype is None or np.dtype(dtype).kind == "f"


def store(out: Any, result: Any) -> Any:
    (target,) = out if type(out) is tuple else (out,)
    target[...] = result
    return target


def plain(values: np.ndarray) -> Any:
    """A decision's result, as a NumPy scalar where NumPy would return one."""
    return np.asarray(values)[()]


def refuse_other_attributes() -> None:
    """Give tracked values the rest of ndarray's attributes, so that using one is refused by name."""

    def unsupported(name: str) -> property:
        def read(self: Any) -> Any:
            if name in ("tobytes", "tostring", "dumps", "data", "view"):
                code, message = "SI205", f".{name} reads the data as bytes"
            else:
                code, message = "SI201", f".{name} of the data cannot be tracked"
            if name in ("put", "resize", "setfield", "itemset", "tofile", "dump", "ctypes", "base"):
                refuse(code, message)
            return untracked(Untrackable(code, message), numeric=False)

        return property(read)

    for name in dir(np.ndarray):
        if not name.startswith("_") and name not in vars(Value):
            setattr(Value, name, unsupported(name))
    Value.real = property(lambda self: self)  # type: ignore[attr-defined]
    Value.T = property(lambda self: self)  # type: ignore[attr-defined]
    Tracked.flat = property(lambda self: self._view(None, np.ravel))  # type: ignore[attr-defined]
