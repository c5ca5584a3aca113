"""Data that the plain function holds as integers or narrow floats: a float64 value with that type beside it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..forms.algebraic import Form
from ..forms.lazy import Map, Mapped
from ..recorder import current, refuse
from .arrays import FLOAT, Tracked, wrap
from .conversion import SEQUENCES, form_of, holds_data
from .lines import Line
from .protocols import NumpyValue, Value, run
from .scalars import Number, Scalar
from .untracked import Untracked

TRUNCATES = "the data are whole numbers, so this truncates or overflows. Convert them with .astype(float)"


class Typed(NumpyValue):
    """Every operation on one goes to the table, where the real function says what type comes out."""

    def __init__(self, bare: Any, dtype: np.dtype) -> None:
        self.bare, self.dtype, self.native = bare, dtype, bare.native
        note_precision(dtype)

    @property
    def form(self) -> Form:
        return self.bare.form

    @property
    def shape(self) -> tuple[int, ...]:
        return self.bare.shape

    def as_native(self) -> Any:
        return typed(self.bare.as_native(), FLOAT if self.dtype.kind == "f" else np.dtype(int))

    def __neg__(self) -> Any:
        return run("numpy.negative", self)


class TypedNumber(Typed, Number):
    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return int if self.native else self.dtype.type


def _in_place(name: str) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        result = run(f"numpy.{name}", self, other, out=self)
        return result if is_pandas(result) else self

    return method


def _widening(operate: Callable[[Any, Any], Any], general: Callable[[Any, Any], Any]) -> Any:
    """Beside an array of float64 the type is lost at once, so the quick arithmetic applies."""
    return lambda self, other: operate(self.bare, other) if type(other) is Tracked else general(self, other)


class TypedArray(Typed):
    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return np.ndarray

    def __len__(self) -> int:
        return len(self.bare)

    def __iter__(self) -> Iterator[Any]:
        return (typed(part, self.dtype) for part in self.bare)

    def __contains__(self, value: Any) -> bool:
        return bool(np.any(self == value))

    def __copy__(self) -> Any:
        return typed(self.bare.__copy__(), self.dtype)

    def __getitem__(self, key: Any) -> Any:
        return typed(self.bare[key], self.dtype)

    def __setitem__(self, key: Any, value: Any) -> None:
        require_fit(value, self.dtype)
        if self.dtype.kind == "f" and current().thorough:
            current().note_tie()  # a failed audit then blames the rounding here
        self.bare[key] = _bare(value)
        with_constants_rounded(self.bare, self.dtype)

    T = property(lambda self: typed(self.bare.T, self.dtype))
    flat = property(lambda self: typed(self.bare.flat, self.dtype))

    __add__, __sub__ = _widening(operator.add, Value.__add__), _widening(operator.sub, Value.__sub__)
    __iadd__, __isub__, __imul__, __itruediv__ = map(_in_place, ("add", "subtract", "multiply", "divide"))
    __ifloordiv__, __imod__, __ipow__ = map(_in_place, ("floor_divide", "remainder", "power"))


def _bare(value: Any) -> Any:
    if isinstance(value, SEQUENCES) and holds_data(value):
        return [*map(_bare, value)]
    return value.bare if isinstance(value, Typed) else value


def typed(value: Any, dtype: np.dtype) -> Any:
    if dtype == FLOAT or not isinstance(value, Value):
        return value
    return (TypedArray if isinstance(value, np.ndarray) else TypedNumber)(value, dtype)


def note_precision(dtype: np.dtype) -> None:
    if dtype.kind == "f" and dtype != FLOAT:
        recorder = current()
        recorder.precision = max(recorder.precision, float(np.finfo(dtype).eps))


def with_constants_rounded(value: Any, dtype: np.dtype) -> Any:
    """Narrow floats hold 0.1 as another number, and for elements that do not move that can be followed."""
    if dtype.kind != "f" or dtype == FLOAT:
        return value
    if type(value) is Line and not value.b:
        return Line(float(_narrowed(np.array(value.a), dtype)), 0.0, value.native)
    if type(value) is Tracked and value.c is not None and value.c.flags.writeable:
        c = value.form.c  # type: ignore[attr-defined]
        fixed = ~c[..., 1:].any(axis=-1)
        c[fixed, 0] = _narrowed(c[fixed, 0], dtype)
    form = (
        value.form
        if type(value) is Scalar or (type(value) is Tracked and type(value.held) is Mapped)
        else None
    )
    if type(form) is Mapped and form.map.name == "round":
        return wrap(Mapped(_narrow_steps(form.map, dtype), form.inner, form.scale, form.shift))
    return value


@cache
def _narrow_steps(stairs: Map, dtype: np.dtype) -> Map:
    def narrowed(numbers: Any) -> Any:
        return rounded_to(numbers, dtype).astype(float)

    def steps_around(level: Any) -> Any:
        step = stairs.forward(level)
        return stairs.inverse(np.nextafter(step, step + np.sign(level - narrowed(step))))

    settle: Any = stairs.settle
    return Map(
        "narrow round",
        lambda numbers: narrowed(stairs.forward(numbers)),
        steps_around,
        settle=lambda form: narrowed(settle(form)),
    )


def _narrowed(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    is_largest = np.abs(numbers) == np.finfo(float).max  # as nan_to_num writes for an infinity
    return rounded_to(np.where(is_largest, np.sign(numbers) * np.finfo(dtype).max, numbers), dtype)


def require_fit(value: Any, dtype: np.dtype) -> None:
    """Refuse to store, among whole numbers, what may not be one."""
    if dtype.kind == "f" or type(value) is Untracked:
        return
    if isinstance(value, list | tuple) and holds_data(value):
        for part in value:
            require_fit(part, dtype)
    elif not (isinstance(value, Value) and np.can_cast(getattr(value, "dtype", FLOAT), dtype)):
        numbers = value.constant() if isinstance(value, Value) else form_of(value).values()
        if numbers is None or not np.array_equal(numbers, rounded_to(numbers, dtype)):
            refuse("SI302", TRUNCATES)


def rounded_to(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """The nearest numbers of a type."""
    with np.errstate(all="ignore"):
        if dtype.kind != "f":
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
            numbers = np.clip(np.rint(numbers), float(low), float(high))
        return np.asarray(numbers).astype(dtype, copy=False)
