"""A function's return value as a plain selection, and when two selections are the same."""

from __future__ import annotations

import copy
import dataclasses
import datetime
import linecache
import operator
import re
from collections import deque
from collections.abc import Hashable, Iterator
from enum import Enum
from inspect import CO_NESTED
from pathlib import PurePath
from traceback import walk_tb
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas
from ..runtime.forms.algebraic import constant
from ..runtime.forms.arithmetic import resolved
from ..runtime.forms.comparison import equal
from ..runtime.forms.lazy import Cells, cell_form
from ..runtime.judging.agreement import distance
from ..runtime.libraries import package_of
from ..runtime.recorder import Untrackable, refuse_use
from ..runtime.reuse.state import is_runtime_alias
from ..runtime.values.conversion import form_of
from ..runtime.values.labelled import Labelled, converted_like
from ..runtime.values.protocols import Value
from ..runtime.values.untracked import Untracked

# Floats that differ by less than this share of their size may differ by rounding alone.
TOLERANCE = 1e-8
_NO_GAPS = np.zeros(0)
_SIMPLE = np.generic | int | float | complex | str | bytes | set | frozenset | None
_LABELS = datetime.date | datetime.time | datetime.timedelta | PurePath
_PANDAS_LABELS = ("pandas", "Period"), ("pandas", "Interval")


class Continuous(Exception):
    """The output varies with z inside a run's interval."""


class Raised:
    """Stands for the output where the function raises."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    @property
    def origin(self) -> Any:
        """What was raised and where. The message may change from run to run."""
        return type(self.error), [(frame.f_code, line) for frame, line in walk_tb(self.error.__traceback__)]

    def __repr__(self) -> str:
        return f"{type(self.error).__name__}({self.error})"


class Opened(NamedTuple):
    """A container, as all that a contrast could read from it."""

    kind: str
    parts: list[Any]


def _opened(value: Any, seen: dict[int, Any] | None = None) -> Opened | None:
    if type(value) is Opened:
        return value
    parts: list[Any]
    attributes = getattr(value, "__dict__", None)
    if isinstance(value, dict):
        parts = [part for item in value.items() for part in item]
    elif isinstance(value, list | tuple | deque):
        parts = list(value)
    elif isinstance(value, set | frozenset):
        return Opened("set", sorted(value, key=lambda member: (hash(member), str(member))))
    elif isinstance(value, Enum):
        return Opened(type(value).__qualname__, [value.name, str(value.value)])
    elif isinstance(value, range | slice):
        parts = [value.start, value.stop, value.step]
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value)]
        parts = [getattr(value, name) for name in names]
        attributes = {name: item for name, item in (attributes or {}).items() if name not in names}
    else:
        return _opened_array(value)
    return Opened(type(value).__qualname__, [*parts, _attached(attributes, seen)] if attributes else parts)


def _opened_array(value: Any) -> Opened | None:
    if isinstance(value, np.ma.MaskedArray):
        return Opened("masked", [np.ma.getmaskarray(value), np.ma.getdata(value)])
    if isinstance(value, np.ndarray):
        is_opened = value.dtype.hasobject or value.dtype.names
        return (
            Opened("array", [value.shape, value.dtype.names, *value.ravel().tolist()]) if is_opened else None
        )
    if is_pandas(value) and value.ndim > 1:
        return Opened(
            "DataFrame", [*value.axes, _attached(value.attrs), *(column for _, column in value.items())]
        )
    if hasattr(value, "to_numpy") and not isinstance(value, _SIMPLE):
        labels = [getattr(value, name, None) for name in ("name", "names", "columns", "dims", "coords")]
        numbers = value.to_numpy()
        if not isinstance(numbers, np.ndarray):  # a timestamp
            return None
        dtype = getattr(value, "dtype", None)
        if getattr(dtype, "kind", "") in ("i", "u") and numbers.dtype.kind == "f":  # beside a missing value
            numbers = value.to_numpy(object)
        categories = [getattr(dtype, name, None) for name in ("categories", "ordered")]
        categories += getattr(value, "levels", ())
        if is_pandas(value):
            return Opened("Series", [value.index, value.name, _attached(value.attrs), categories, numbers])
        return Opened("array", [repr(labels), categories, numbers])
    return None


def _attached(value: Any, seen: dict[int, Any] | None = None) -> Any:
    """An output's attributes may hold any object, even the output itself."""
    if isinstance(value, Value | Untracked | np.ndarray | type | _SIMPLE) or hasattr(type(value), "to_numpy"):
        return value
    seen = seen or {}
    if id(value) in seen:
        return Opened("again", [list(seen).index(id(value))])
    seen[id(value)] = value
    if (opened := _opened(value, seen) or _recipe(value)) is None:
        return seen.pop(id(value))
    parts = [_attached(part, seen) for part in opened.parts]
    if isinstance(value, list | tuple | dict | Hashable) and type(value).__eq__ is not object.__eq__:
        del seen[id(value)]  # two of these that are equal need not be one object
    return Opened(opened.kind, parts)


def _recipe(value: Any) -> Opened | None:
    """All that a copy would be made from. What has no recipe, such as a lock, equals only itself."""
    try:
        if type(value) is FunctionType:
            return _local_function(value)
        if hasattr(value, "__deepcopy__") and copy.deepcopy(value) is value:  # a marker
            return None
        recipe = value.__reduce_ex__(4)
    except Exception:
        return None
    if type(recipe) is not tuple:
        return None
    if hasattr(value, "__deepcopy__"):  # which may keep more
        recipe += (object.__getstate__(value),)
    return Opened("object", [list(part) if isinstance(part, Iterator) else part for part in recipe])


def _local_function(function: FunctionType) -> Opened | None:
    """Each run makes it anew, so it counts by its line, if it has that to itself, and by what it holds."""
    code = function.__code__
    line = linecache.getline(code.co_filename, code.co_firstlineno)
    if not (code.co_flags & CO_NESTED and line and len(re.findall(r"\blambda\b", line)) <= 1):
        return None
    cells = zip(code.co_freevars, function.__closure__ or ())
    held = {name: cell.cell_contents for name, cell in cells if not is_runtime_alias(name)}
    place = f"{code.co_name} {code.co_filename} {code.co_firstlineno} {function.__name__} {function.__doc__}"
    return Opened(place, [held, function.__defaults__, function.__kwdefaults__, vars(function)])


def tables_in(output: Any) -> list[Any]:
    if is_pandas(output):
        return [output]
    opened = None if hasattr(output, "to_numpy") else _opened(output)
    return [table for part in opened.parts for table in tables_in(part)] if opened else []


def settle(value: Any) -> Any:
    """A tracked run's output, with every tracked value in it shown to be constant and made plain."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return value
    if type(value) is Untracked:
        refuse_use(value.reason, "the output")
    if isinstance(value, Value):
        try:
            numbers = _constant_numbers(form_of(value))
        except Untrackable as reason:
            refuse_use(reason, "the output")
        if type(value) is Labelled:
            return converted_like(numbers, value.like, _truths_or_floats)
        return _truths_or_floats(numbers, value.dtype)[()]  # type: ignore[attr-defined]
    if (opened := _opened(value)) is None:
        return value
    parts = list(map(settle, opened.parts))
    return value if all(map(operator.is_, parts, opened.parts)) else Opened(opened.kind, parts)


def _truths_or_floats(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return np.asarray(numbers, bool if dtype.kind == "b" else float)


def _constant_numbers(form: Any) -> np.ndarray:
    form = resolved(form) if form.shape == () or type(form) is not Cells else form
    if type(form) is Cells:
        return np.reshape([_constant_numbers(cell_form(cell)) for cell in form.cells.flat], form.shape)
    values = form.values()
    if form.is_constant():
        return form.c[..., 0].copy()
    if form.basis.polynomial or not (equal(form, constant(values)) | np.isnan(values)).all():
        raise Continuous
    return values


def require_comparable(output: Any) -> None:
    if isinstance(output, np.ndarray | Opened | _SIMPLE) or hasattr(output, "to_numpy"):
        return
    if isinstance(output, _LABELS) or (package_of(type(output)), type(output).__name__) in _PANDAS_LABELS:
        return
    if (opened := _opened(output)) is None:
        raise InputError(
            f"the output holds a {type(output).__name__}, which cannot be compared between runs. Return "
            "numbers, arrays, strings or containers of them, or say what the selection is, "
            "as in @selective(event=lambda model: model.support_)."
        )
    for part in opened.parts[1::2] if isinstance(output, dict) else opened.parts:
        require_comparable(part)


def for_the_user(output: Any) -> Any:
    """A copy, whose sets do not show in which order they were filled."""
    copies: dict[int, Any] = {}
    pending = [output]
    while pending:
        if type(value := pending.pop()) in (set, frozenset):
            copies[id(value)] = type(value)(sorted(value, key=repr))
        elif not hasattr(value, "to_numpy") and (opened := _opened(value)):
            pending += opened.parts
    return copy.deepcopy(output, copies)


def _flatten(value: Any, outline: list[Any], numbers: list[Any]) -> None:
    """1 and 1.0 are one number, but True is not: it may mean a mask where they mean a position."""
    if isinstance(value, bool | np.bool_):
        outline.append(("truth", bool(value)))
    elif type(value) is float or (type(value) is int and abs(value) < 2**53):
        outline.append(())
        numbers.append((value,))
    elif opened := _opened(value):
        outline.append((opened.kind, len(opened.parts)))
        for part in opened.parts:
            _flatten(part, outline, numbers)
    elif isinstance(value, np.ndarray | np.number | int | float):
        array = np.asarray(value)
        if not array.size or array.dtype.kind == "f" or _are_small_integers(array):
            outline.append(array.shape)
            numbers.append(array.real.ravel() if array.size else ())
        elif array.dtype.kind == "b" and not array.ndim:
            outline.append(("truth", bool(array)))
        else:
            kind = array.dtype.str if array.dtype.kind in "bmM" else ""
            outline.append((kind, array.shape, array.tolist()))
    else:
        outline.append("pd.NA" if type(value).__name__ == "NAType" else [value])


def _are_small_integers(array: np.ndarray) -> bool:
    return array.dtype.kind in "iu" and -(2**53) < array.min() and array.max() < 2**53


def gaps_between(first: Any, second: Any) -> np.ndarray | None:
    """How far apart two outputs' numbers are. None if they differ by more than rounding could explain."""
    if (
        type(first) is type(second) is np.ndarray
        and first.dtype == second.dtype
        and first.dtype.kind in "iub"
    ):
        return _NO_GAPS if first.shape == second.shape and not np.count_nonzero(first != second) else None
    if type(first) is Raised or type(second) is Raised:
        return _NO_GAPS if type(first) is type(second) else None
    outlines: tuple[list[Any], ...] = [], []
    found: tuple[list[Any], ...] = [_NO_GAPS], [_NO_GAPS]
    for output, outline, numbers in zip((first, second), outlines, found):
        _flatten(output, outline, numbers)
    if outlines[0] != outlines[1]:
        return None
    left, right = (np.concatenate(numbers, dtype=float) for numbers in found)
    if not (gaps := distance(left, right)).any():
        return _NO_GAPS
    # Each against its own size, with a floor for elements that are only rounding beside the others.
    sizes = np.where(np.isfinite(left), np.abs(left), 0.0)
    return gaps if (gaps <= TOLERANCE * sizes + 1e-13 * sizes.max()).all() else None


def same(first: Any, second: Any) -> bool:
    """Up to rounding. Labels can be that close too, as timestamps are, so see `Observation.repeats`."""
    return gaps_between(first, second) is not None


def identical(first: Any, second: Any) -> bool:
    gaps = gaps_between(first, second)
    return gaps is not None and not gaps.size


def fractions_in(output: Any) -> np.ndarray:
    """The distinct numbers in an output that are no counts or positions."""
    found: list[Any] = [_NO_GAPS]
    _flatten(output, [], found)
    numbers = np.unique(np.concatenate(found, dtype=float))
    numbers = numbers[np.isfinite(numbers)]
    return numbers[(numbers != np.round(numbers)) | (np.abs(numbers) > 2**24)]
