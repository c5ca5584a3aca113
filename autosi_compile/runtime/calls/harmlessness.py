"""Tries code that has no rule on copies, and refuses it if it does more than return a result."""

from __future__ import annotations

import copy
import inspect
import pickle
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from types import BuiltinMethodType, ModuleType
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..judging.outlines import key_of
from ..judging.stand_ins import StandIns
from ..libraries import LIBRARIES, name_of, package_of
from ..recorder import Untrackable, current, refuse
from ..reuse.state import NotReusable, State
from ..values.conversion import holds_data
from ..values.protocols import Value
from ..values.typed import rounded_to
from ..values.untracked import Untracked

_SEEDS = frozenset({"rng", "random_state", "seed"})


def _with_flags_named(function: Any, args: Any, kwargs: dict[str, Any]) -> dict[str, Any]:
    """The keywords, and the options that were switched on by position."""
    if any(type(given) in (bool, int) and given == 1 for given in args[1:]):
        with suppress(TypeError, ValueError):
            bound = inspect.signature(function).bind_partial(*args).arguments
            return {
                word: True for word, given in bound.items() if type(given) in (bool, int) and given
            } | kwargs
    return kwargs


def may_write(function: Any, args: Any, kwargs: dict[str, Any]) -> bool:
    """Whether a numerical function may have been given an output array, or leave to work in place."""
    later = (*args[1:], *kwargs.values())
    outputs = (
        isinstance(given, np.ndarray) and (isinstance(given, Value) or given.flags.writeable)
        for given in later
    )
    words = _with_flags_named(function, args, kwargs)
    return any(outputs) or any(word.startswith(("copy", "overwrite", "inplace")) for word in words)


def try_once(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    """As the judge does: for the first call of its kind at a line, and where the audit asks."""
    recorder = current()
    verdicts = {} if recorder.thorough else recorder.verdicts
    if (key := key_of(recorder, name_of(function), args, kwargs)) not in verdicts or _callbacks(args, kwargs):
        try:
            _try_on_copies(function, args, kwargs)
            verdicts[key] = None
        except Untrackable:  # an argument has no numbers
            draws = name_of(function).endswith("rvs") or not _SEEDS.isdisjoint(kwargs)
            if draws or _callbacks(args, kwargs):
                refuse("SI301", f"{name_of(function)} has no rule, and may do more than return a result")


def prove_harmless(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    options = _with_flags_named(function, args, kwargs)
    leave = (value for word, value in options.items() if word.startswith(("overwrite", "inplace")))
    if any(leave) and not is_fixed(args):  # whether it does write may hang on the numbers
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
    owner, own = _receiver(function), None
    if owner is not None:
        function = getattr(own := _isolated(owner), function.__name__)
    fixed = is_fixed((args, kwargs))
    try:
        with nullcontext() if fixed else _unchanged_reach(_callbacks(args, kwargs), name):
            result = function(*trial[0], **trial[1])
    except Exception as error:
        if fixed:
            raise
        refuse("SI303", f"{name} cannot be tracked, and on some data it raises {type(error).__name__}")
    if not (fixed or owner is None or _unchanged(_isolated(owner), own)):
        refuse("SI301", f"{name} has no rule, and changes the object that it belongs to")
    if not _unchanged(given, trial):
        refuse("SI301", f"{name} has no source or rule, and may write to its arguments")
    if result is None and "assert" in name and not fixed:
        refuse("SI303", f"{name} cannot be tracked, and is there to raise")
    if state != _random_state(function):
        refuse("SI301", f"{name} has no source or rule, and draws random numbers as it works on the data")


def _receiver(function: Any) -> Any:
    """The object whose method this is, if it could change."""
    owner = getattr(function, "__self__", None)
    return None if isinstance(owner, ModuleType | type | str | bytes | np.generic) else owner


def _callbacks(args: Any, kwargs: dict[str, Any]) -> list[Any]:
    """The arguments through which a library could store numbers where the function can read them."""
    given = (value for value in (*args, *kwargs.values()) if callable(value))
    return [
        value
        for value in given
        if not isinstance(value, type | Untracked)
        and (isinstance(value, BuiltinMethodType | partial) or package_of(value) not in LIBRARIES)
    ]


@contextmanager
def _unchanged_reach(callbacks: list[Any], name: str) -> Iterator[None]:
    try:
        state = State(callbacks, None, (), {}, {})
        yield
        if not state.record(None)[1]:
            return
    except NotReusable:
        pass
    refuse("SI301", f"{name} has no rule, and calls back code that may keep what it is given")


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


def is_fixed(value: Any) -> bool:
    """Whether all the data in a nest of containers are the same at every z."""
    if type(value) is Untracked:
        return False
    if isinstance(value, Value):
        try:
            return value.constant() is not None
        except Untrackable:
            return False
    items = value.values() if isinstance(value, dict) else value.flat if type(value) is np.ndarray else value
    return not holds_data(value) or all(map(is_fixed, items))
