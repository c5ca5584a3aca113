"""Calls to code that has neither source nor a rule. Their results are untracked, never plain numbers."""

from __future__ import annotations

import sys
import warnings
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from ..judging.agreement import close
from ..judging.aliasing import is_view
from ..judging.stand_ins import StandIns
from ..libraries import Conduct, conduct_of, name_of, package_of
from ..recorder import Untrackable, current, heeds_warnings, refusal, refuse
from ..table import OPERATIONS
from ..values.conversion import holds_data
from ..values.typed import rounded_to
from ..values.untracked import Untracked, text, untracked
from .harmlessness import is_fixed, may_write, prove_harmless, try_once
from .object_columns import as_tracked, reading_natively, require_blind_to_type
from .probes import PROBES


def call(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    conduct = conduct_of(function)
    if conduct is Conduct.STORES:
        probe = PROBES.get(function) if type(function) is BuiltinFunctionType else None
        return (probe or function)(*args, **kwargs)
    recorder, package = current(), package_of(function)
    if not holds_data((args, kwargs)):
        if package in recorder.informed:  # it has seen the data, and may hand some back
            return untracked(recorder.informed[package], numeric=False)
        if conduct is not Conduct.SHOWS:
            require_blind_to_type(function, args, kwargs)
        return as_tracked(text(reading_natively(function)(*args, **kwargs)))

    name = name_of(function)
    if function is warnings.warn:  # a filter may turn it into an exception
        if heeds_warnings():
            refuse("SI303", "this warning holds data, and the function's own filters may raise or record it")
    if conduct is Conduct.SHOWS:
        return Untracked(Untrackable("SI301", f"{name} is given the data"))
    if name.endswith(".dot") and package in ("scipy", "pandas"):
        return OPERATIONS["numpy.matmul"].call(function.__self__, *args, **kwargs)
    if conduct is Conduct.WRITES or kwargs.get("out") is not None:
        refuse("SI301", f"{name} has no rule, and may keep the data or write them somewhere")
    if conduct is Conduct.COMPUTES:
        if may_write(function, args, kwargs):
            prove_harmless(function, args, kwargs)
        else:
            try_once(function, args, kwargs)
        if is_fixed((args, kwargs)):
            plain_args, plain_kwargs = (given := StandIns(rounded_to)).of((args, kwargs))
            counts = _references(given)
            result = function(*plain_args, **plain_kwargs)
            if not any(is_view(result, copy) for _, copy in given.arrays.values()):
                if _references(given) != counts:
                    recorder.loans += [(recorder.site(), *pair) for pair in given.arrays.values()]
                return result
        code = "SI201" if package in ("numpy", "scipy", "math") else "SI301"
        numeric = isinstance(function, np.ufunc) or package == "math" or name.startswith("str.")
        return untracked(Untrackable(code, f"{name} of the data cannot be tracked"), numeric)
    reason = Untrackable("SI301", f"{name} has no source or rule, so what it returns cannot be tracked")
    result = untracked(reason, numeric=False)
    prove_harmless(function, args, kwargs)
    recorder.informed[package] = reason
    return result


def _references(given: StandIns) -> list[int]:
    """These grow if a call keeps an array that it was given, or a view of one."""
    arrays = [real for _, real in given.arrays.values()]
    memories = [array.base for array in arrays if type(array) is np.ndarray and array.base is not None]
    return [sys.getrefcount(array) for array in (*arrays, *memories)]


def require_unchanged_loans() -> None:
    """An object that kept a copy of a constant array stands for one that shares the array's memory."""
    recorder = current()
    for site, value, real in recorder.loans:
        if not (is_fixed(value) and close(value.constant(), np.asarray(real))):
            message = "this call keeps the memory of an array that is written to later; give it a copy"
            raise refusal(site, "SI301", message)
