"""Calls to code that has neither source nor a rule. Their results are untracked, never plain numbers."""

from __future__ import annotations

import copy
import pickle
import sys
import warnings
from contextlib import suppress
from itertools import takewhile
from types import BuiltinFunctionType
from typing import Any

import numpy as np

from ..kinds import is_pandas
from .agreement import close
from .arrays import holds_data
from .libraries import Conduct, conduct_of, name_of, package_of
from .likeness import StandIns
from .object_columns import as_tracked, reading_natively, require_blind_to_type
from .outlines import key_of
from .probes import PROBES
from .recorder import Untrackable, current, refusal, refuse
from .table import OPERATIONS
from .typed import rounded_to
from .untracked import Untracked, text, untracked
from .value import Value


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
        if _heeds_warnings():
            refuse("SI303", "this warning holds data, and the function's own filters may raise or record it")
    if conduct is Conduct.SHOWS:
        return Untracked(Untrackable("SI301", f"{name} is given the data"))
    if name.endswith(".dot") and package in ("scipy", "pandas"):
        return OPERATIONS["numpy.matmul"].call(function.__self__, *args, **kwargs)
    if conduct is Conduct.WRITES or kwargs.get("out") is not None:
        refuse("SI301", f"{name} has no rule, and may keep the data or write them somewhere")
    if conduct is Conduct.COMPUTES:
        if may_write(args, kwargs):
            _prove_harmless(function, args, kwargs)
        else:
            _try_once(function, args, kwargs)
        if _is_constant((args, kwargs)):
            plain_args, plain_kwargs = (given := StandIns(rounded_to)).of((args, kwargs))
            counts = _references(given)
            result = function(*plain_args, **plain_kwargs)
            if not any(_is_view(result, copy) for _, copy in given.arrays.values()):
                if _references(given) != counts:
                    recorder.loans += [(recorder.site(), *pair) for pair in given.arrays.values()]
                return result
        code = "SI201" if package in ("numpy", "scipy", "math") else "SI301"
        numeric = isinstance(function, np.ufunc) or package == "math" or name.startswith("str.")
        return untracked(Untrackable(code, f"{name} of the data cannot be tracked"), numeric)
    reason = Untrackable("SI301", f"{name} has no source or rule, so what it returns cannot be tracked")
    result = untracked(reason, numeric=False)
    _prove_harmless(function, args, kwargs)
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
        if not (_is_constant(value) and close(value.constant(), np.asarray(real))):
            message = "this call keeps the memory of an array that is written to later; give it a copy"
            raise refusal(site, "SI301", message)


def _heeds_warnings() -> bool:
    """Runs ignore every warning, so any other filter in front of that one is the function's own."""
    own = takewhile(lambda entry: entry[:4] != ("ignore", None, Warning, None), warnings.filters)
    return any(action != "ignore" for action, *_ in own)


def _is_view(result: Any, array: Any) -> bool:
    """Whether a result would change with a later write to an array."""
    if isinstance(result, list | tuple):
        return any(_is_view(part, array) for part in result)
    return (isinstance(result, np.ndarray) or is_pandas(result)) and np.may_share_memory(result, array)


def may_write(args: Any, kwargs: dict[str, Any]) -> bool:
    """Whether a numerical function may have been given an output array, or leave to work in place."""
    later = (*args[1:], *kwargs.values())
    outputs = (
        isinstance(given, np.ndarray) and (isinstance(given, Value) or given.flags.writeable)
        for given in later
    )
    return any(outputs) or any(word.startswith(("copy", "overwrite", "inplace")) for word in kwargs)


def _try_once(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    """As the judge does: for the first call of its kind at a line, and where the audit asks."""
    recorder = current()
    verdicts = {} if recorder.thorough else recorder.verdicts
    if (key := key_of(recorder, name_of(function), args, kwargs)) not in verdicts:
        with suppress(Untrackable):  # an argument has no numbers
            _try_on_copies(function, args, kwargs)
            verdicts[key] = None


def _prove_harmless(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    leave = (value is True for word, value in kwargs.items() if word.startswith(("overwrite", "inplace")))
    if any(leave) and not _is_constant(args):  # whether it does write may hang on the numbers
        refuse("SI301", f"{name_of(function)} has no source or rule, and may write to its arguments")
    try:
        _try_on_copies(function, args, kwargs)
    except Untrackable:
        refuse("SI301", f"{name_of(function)} has no source or rule, and may write to its arguments")


def _try_on_copies(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    """Refuse unknown code that raises, writes to its arguments, or draws random numbers."""
    name = name_of(function)
    with current().aside():
        given = StandIns(rounded_to).of((args, kwargs))
    trial, state = _isolated(given), _random_state(function)
    try:
        result = function(*trial[0], **trial[1])
    except Exception as error:
        if _is_constant((args, kwargs)):
            raise
        refuse("SI303", f"{name} cannot be tracked, and on some data it raises {type(error).__name__}")
    if not _unchanged(given, trial):
        refuse("SI301", f"{name} has no source or rule, and may write to its arguments")
    if result is None and "assert" in name and not _is_constant((args, kwargs)):
        refuse("SI303", f"{name} cannot be tracked, and is there to raise")
    if state != _random_state(function):
        refuse("SI301", f"{name} has no source or rule, and draws random numbers as it works on the data")


def _isolated(value: Any) -> Any:
    try:
        return copy.deepcopy(value)
    except Exception as error:
        raise Untrackable("SI301", str(error)) from None


def _random_state(function: Any) -> Any:
    if isinstance(function, np.ufunc):
        return None
    _, key, *rest = np.random.get_state()
    return np.asarray(key).tobytes(), rest


def _unchanged(before: Any, after: Any) -> bool:
    if isinstance(before, dict):
        return before.keys() == after.keys() and _unchanged([*before.values()], [*after.values()])
    if isinstance(before, list | tuple):
        return len(before) == len(after) and all(map(_unchanged, before, after))
    if is_pandas(before):
        return bool(before.equals(after))
    if isinstance(before, np.ndarray):
        return before.tobytes() == after.tobytes()
    return before is after or _pickled(before) == _pickled(after)


def _pickled(value: Any) -> Any:
    try:
        return pickle.dumps(value)
    except Exception:
        return object()  # equal to nothing


def _is_constant(value: Any) -> bool:
    """Whether all the data in a nest of containers are the same at every z."""
    if type(value) is Untracked:
        return False
    if isinstance(value, Value):
        try:
            return value.constant() is not None
        except Untrackable:
            return False
    items = value.values() if isinstance(value, dict) else value.flat if type(value) is np.ndarray else value
    return not holds_data(value) or all(map(_is_constant, items))
