"""Calls to code that has neither source nor a rule. Their results are untracked, never plain numbers."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .arrays import Tracked, form_of, holds_data
from .libraries import Conduct, conduct_of, name_of, package_of
from .recorder import Untrackable, current, refuse
from .table import OPERATIONS
from .untracked import Untracked, text, untracked
from .value import Value


def call(function: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    conduct = conduct_of(function)
    if conduct is Conduct.STORES:
        return function(*args, **kwargs)
    recorder, package = current(), package_of(function)
    if not holds_data((args, kwargs)):
        if package in recorder.informed:  # it has seen the data, and may hand some back
            return untracked(recorder.informed[package], numeric=False)
        return text(function(*args, **kwargs))

    name = name_of(function)
    if conduct is Conduct.SHOWS:
        return Untracked(Untrackable("SI301", f"{name} is given the data"))
    if name.endswith(".dot") and package in ("scipy", "pandas"):
        return OPERATIONS["numpy.matmul"].call(function.__self__, *args, **kwargs)
    if conduct is Conduct.WRITES or kwargs.get("out") is not None:
        refuse("SI301", f"{name} has no rule, and may keep the data or write them somewhere")
    if conduct is Conduct.COMPUTES:
        if may_write(args, kwargs):
            _prove_harmless(function, args, kwargs)
        if (plain := _replace((args, kwargs), _constant)) is not None:
            return function(*plain[0], **plain[1])
        code = "SI201" if package in ("numpy", "scipy", "math") else "SI301"
        numeric = isinstance(function, np.ufunc) or package == "math" or name.startswith("str.")
        return untracked(Untrackable(code, f"{name} of the data cannot be tracked"), numeric)
    reason = Untrackable("SI301", f"{name} has no source or rule, so what it returns cannot be tracked")
    result = untracked(reason, numeric=False)
    _prove_harmless(function, args, kwargs)
    recorder.informed[package] = reason
    return result


def may_write(args: Any, kwargs: dict[str, Any]) -> bool:
    """Whether a numerical function may have been given an output array, or leave to work in place."""
    later = (*args[1:], *kwargs.values())
    outputs = (
        type(given) is Tracked or (type(given) is np.ndarray and given.flags.writeable) for given in later
    )
    return any(outputs) or any(word.startswith(("copy", "overwrite", "inplace")) for word in kwargs)


def _prove_harmless(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    """Try unknown code on copies, and refuse it if it raises or writes to them."""
    given = _replace((args, kwargs), _numbers)
    try:
        trial = copy.deepcopy(given)
        function(*trial[0], **trial[1])
        harmless = _unchanged(given, trial)
    except Exception:
        harmless = False
    if not harmless:
        refuse("SI301", f"{name_of(function)} has no source or rule, and may write to its arguments")


def _unchanged(before: Any, after: Any) -> bool:
    if isinstance(before, dict):
        return before.keys() == after.keys() and _unchanged([*before.values()], [*after.values()])
    if isinstance(before, list | tuple):
        return len(before) == len(after) and all(map(_unchanged, before, after))
    if isinstance(before, np.ndarray):
        return before.tobytes() == after.tobytes()
    return before is after or bool(before == after)


def _constant(value: Any) -> Any:
    return None if type(value) is Untracked else value.constant()


def _numbers(value: Any) -> Any:
    return None if type(value) is Untracked else form_of(value).values()


def _replace(value: Any, convert: Any) -> Any:
    """A nest of containers with its data converted to plain numbers, or None if some cannot be."""
    if isinstance(value, Value) or type(value) is Untracked:
        try:
            numbers = convert(value)
        except Untrackable:
            return None
        return None if numbers is None else numbers[()]
    if not holds_data(value):
        return value
    items = list(value.values() if isinstance(value, dict) else value)
    replaced = [_replace(item, convert) for item in items]
    if any(new is None and old is not None for old, new in zip(items, replaced)):
        return None
    if isinstance(value, dict):
        return dict(zip(value, replaced))
    return replaced if isinstance(value, list) else tuple(replaced)
