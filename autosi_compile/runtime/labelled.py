"""pandas Series and DataFrames that hold data: a tracked array with labels beside it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import ordering
from .algebraic import Form
from .arrays import wrap
from .recorder import Untrackable, refuse
from .value import Value, run, untracked


def is_pandas(value: Any) -> bool:
    return hasattr(type(value), "iloc")


def with_labels(values: Any, axes: list[Any]) -> Any:
    if not axes or not isinstance(values, np.ndarray):
        return values
    if isinstance(values, Value):
        return Labelled(values, axes)
    pandas = sys.modules["pandas"]
    return (pandas.Series if len(axes) == 1 else pandas.DataFrame)(values, *axes)


def _require_equal(first: Any, second: Any) -> None:
    if not first.equals(second):
        raise Untrackable("SI201", "pandas would align these by label; take .to_numpy() of both first")


def elementwise_axes(operands: Any) -> list[Any]:
    """The labels of an elementwise result."""
    all_axes = sorted((operand.axes for operand in operands if is_pandas(operand)), key=len)
    for axes in all_axes:
        for own, shared in zip(axes[::-1], all_axes[-1][::-1]):
            _require_equal(own, shared)
    return all_axes[-1] if all_axes else []


def product_axes(a: Any, b: Any) -> list[Any]:
    """The labels of a @ b."""
    if is_pandas(a) and is_pandas(b):
        _require_equal(a.axes[-1], b.axes[0])
    axes = [*(a.axes[:-1] if is_pandas(a) else ()), *(b.axes[1:] if is_pandas(b) else ())]
    return axes if len(axes) == np.ndim(a) + np.ndim(b) - 2 else []


class _Indexer:
    def __init__(self, owner: Labelled, name: str) -> None:
        self.owner, self.name = owner, name

    def __getitem__(self, key: Any) -> Any:
        return self.owner.moved(lambda positions: getattr(positions, self.name)[key])


class Labelled(Value):
    """pandas does the label work itself, on a Series or DataFrame of positions or ranks."""

    def __init__(self, values: Any, axes: list[Any]) -> None:
        self.values, self.axes, self.index = values, axes, axes[0]
        if len(axes) == 2:
            self.columns = axes[1]

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(with_labels(np.zeros(self.shape), self.axes))

    @property
    def form(self) -> Form:
        return self.values.form

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def moved(self, step: Callable[[Any], Any]) -> Any:
        positions = step(with_labels(self.form.positions(), self.axes))
        return with_labels(wrap(self.form.take(np.asarray(positions))), getattr(positions, "axes", []))

    def __getitem__(self, key: Any) -> Any:
        return self.moved(lambda positions: positions[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        refuse("SI302", "a pandas object that holds data is written to; take .to_numpy() first")

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values.tolist() if self.ndim == 1 else self.columns)

    def __copy__(self) -> Labelled:
        return Labelled(self.values.copy(), self.axes)

    def copy(self, deep: bool = True) -> Labelled:
        return self.__copy__()

    def to_numpy(self, dtype: Any = None, copy: bool = False) -> Any:
        return self.values.astype(dtype or float, copy=copy)

    def astype(self, dtype: Any) -> Any:
        return with_labels(self.values.astype(dtype), self.axes)

    def abs(self) -> Any:
        return np.abs(self)  # type: ignore[call-overload]

    def dot(self, other: Any) -> Any:
        return self @ other

    @property
    def T(self) -> Any:
        return Labelled(self.values.T, self.axes[::-1])

    iloc = property(lambda self: _Indexer(self, "iloc"))
    loc = property(lambda self: _Indexer(self, "loc"))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(self.__class__, name):
            raise AttributeError(name)
        return untracked(Untrackable("SI201", f"pandas' .{name} of the data cannot be tracked"), False)


def _reduction(name: str, **defaults: Any) -> None:
    def method(self: Labelled, axis: int = 0, **options: Any) -> Any:
        result = run(f"numpy.{name}", self.values, axis, **{**defaults, **options})
        return with_labels(result, self.axes[:axis] + self.axes[axis + 1 :])

    setattr(Labelled, name, method)


def _by_position(name: str) -> None:
    def method(self: Labelled, *args: Any, **kwargs: Any) -> Any:
        return self.moved(lambda positions: getattr(positions, name)(*args, **kwargs))

    setattr(Labelled, name, method)


def _by_rank(name: str, returns_elements: bool) -> None:
    def method(self: Labelled, *args: Any, **kwargs: Any) -> Any:
        ranks = with_labels(ordering.ranks(self.form, None), self.axes)
        if not returns_elements:
            return getattr(ranks, name)(*args, **kwargs)
        chosen = getattr(ranks.reset_index(drop=True), name)(*args, **kwargs)
        return self.iloc[chosen.index.to_numpy()]

    setattr(Labelled, name, method)


for _name in ("sum", "mean", "max", "min", "median"):
    _reduction(_name)
for _name in ("std", "var"):
    _reduction(_name, ddof=1)
for _name in ("drop", "head", "tail", "squeeze"):
    _by_position(_name)
for _name in ("idxmax", "idxmin", "argsort", "rank"):
    _by_rank(_name, False)
for _name in ("nlargest", "nsmallest", "sort_values"):
    _by_rank(_name, True)
