"""A function's return value as a plain selection, and when two selections are the same."""

from __future__ import annotations

import dataclasses
from enum import Enum
from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas
from ..runtime.algebraic import constant
from ..runtime.arithmetic import resolved
from ..runtime.arrays import form_of, holds_data
from ..runtime.comparison import equal
from ..runtime.forms import Cells, cell_form
from ..runtime.labelled import Labelled, labelled_like
from ..runtime.recorder import Untrackable, refuse_use
from ..runtime.untracked import Untracked
from ..runtime.value import Value

# Floats in two outputs are the same if they differ by less than this, relative to the largest of them.
TOLERANCE = 1e-8


class Continuous(Exception):
    """The output varies with z inside a run's interval."""


class Raised:
    """Stands for the output where the function raises."""

    def __init__(self, error: BaseException) -> None:
        self.error = error

    def __repr__(self) -> str:
        return f"{type(self.error).__name__}({self.error})"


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
        return labelled_like(numbers, value.like) if type(value) is Labelled else numbers[()]
    if isinstance(value, np.ndarray) and holds_data(value):
        return np.array(settle(value.tolist()), dtype=object)
    return _each_part(value, settle)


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


def _each_part(value: Any, convert: Any) -> Any:
    if isinstance(value, dict):
        return {key: convert(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [convert(item) for item in value]
        return items if isinstance(value, list) else tuple.__new__(type(value), items)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [convert(getattr(value, field.name)) for field in dataclasses.fields(value)]
    return value


def require_comparable(output: Any) -> None:
    simple = (
        np.ndarray | np.generic | int | float | complex | str | bytes | set | frozenset | range | slice | Enum
    )
    if _each_part(output, require_comparable) is output and not isinstance(output, tuple):
        if not (output is None or isinstance(output, simple) or hasattr(output, "to_numpy")):
            raise InputError(
                f"the output holds a {type(output).__name__}, which cannot be compared between runs. Return "
                "numbers, arrays, strings or containers of them, or say what the selection is, "
                "as in @selective(event=lambda model: model.support_)."
            )


def same(first: Any, second: Any) -> bool:
    if type(first) is type(second) is np.ndarray and first.dtype.kind in "iub" and second.dtype.kind in "iub":
        return first.shape == second.shape and not np.count_nonzero(first != second)
    if type(first) is Raised or type(second) is Raised:
        return type(first) is type(second)
    if dataclasses.is_dataclass(first) or dataclasses.is_dataclass(second):
        first, second = _each_part(first, lambda part: part), _each_part(second, lambda part: part)
    if isinstance(first, dict) or isinstance(second, dict):
        both = isinstance(first, dict) and isinstance(second, dict) and first.keys() == second.keys()
        return both and all(same(item, second[key]) for key, item in first.items())
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        if len(first) != len(second):
            return False
        if not all(isinstance(item, float) for item in (*first, *second)):
            return all(map(same, first, second))
    if (
        is_pandas(first)
        and is_pandas(second)
        and not all(a.equals(b) for a, b in zip(first.axes, second.axes))
    ):
        return False
    try:
        left, right = np.asarray(first), np.asarray(second)
    except ValueError:  # a ragged list beside something that is not a list
        return False
    if left.shape != right.shape:
        return False
    if left.dtype.hasobject or right.dtype.hasobject:
        return bool(first == second) if not left.ndim else same(left.tolist(), right.tolist())
    if "f" not in (left.dtype.kind, right.dtype.kind) or not {left.dtype.kind, right.dtype.kind} <= set(
        "fiub"
    ):
        return bool(np.array_equal(left, right))
    finite = np.isfinite(left) & np.isfinite(right)
    if not np.array_equal(left[~finite], right[~finite], equal_nan=True):
        return False
    left, right = left[finite].astype(float), right[finite].astype(float)
    # Each against its own size, with a floor for elements that are only rounding beside the others.
    allowed = TOLERANCE * np.abs(left) + 1e-13 * np.abs(left).max(initial=0)
    return bool((np.abs(left - right) <= allowed).all())
