"""pandas Series and DataFrames that hold data: a tracked array with labels beside it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import Any

import numpy as np

from ..kinds import is_pandas
from . import ordering
from .algebraic import Form
from .arrays import wrap
from .recorder import Untrackable, refuse
from .untracked import untracked
from .value import Value, run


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


# On a pandas object, NumPy calls the method of the same name, which keeps labels and skips NaN.
DELEGATED = {f"numpy.{name}" for name in "sum mean var std max min argmax argmin cumsum clip round".split()}


def delegate(name: str, series: Any, *args: Any, **kwargs: Any) -> Any:
    if series.ndim > 1:
        raise Untrackable(
            "SI201", f"{name} of a DataFrame of data depends on the version of pandas; use its method"
        )
    if name.endswith(("var", "std")):
        kwargs.setdefault("ddof", 0)
    return getattr(series, name.removeprefix("numpy."))(*args, **kwargs)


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
        if self.ndim > 1 or np.ndim(value):
            refuse("SI302", "a pandas object that holds data is written to; take .to_numpy() first")
        self.values[np.asarray(with_labels(self.form.positions(), self.axes)[key])] = value

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values.tolist() if self.ndim == 1 else self.columns)

    def __contains__(self, label: Any) -> bool:
        return label in self.axes[-1]

    def items(self) -> Iterator[tuple[Any, Any]]:
        return ((label, self[label]) for label in self.axes[-1])

    def clip(self, lower: Any = None, upper: Any = None) -> Any:
        return with_labels(self.values.clip(lower, upper), self.axes)

    def round(self, decimals: int = 0) -> Any:
        return with_labels(self.values.round(decimals), self.axes)

    def cumsum(self, axis: int = 0) -> Any:
        missing = np.isnan(self.values)
        return with_labels(
            np.where(missing, np.nan, np.where(missing, 0, self.values).cumsum(axis)), self.axes
        )

    def quantile(self, q: float = 0.5) -> Any:
        if self.ndim > 1 or np.ndim(q):
            return self.__getattr__("quantile")
        return np.quantile(self.values[~np.isnan(self.values)], q)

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
        skipping = "nan" if np.isnan(self.values).any() else ""
        result = run(f"numpy.{skipping}{name}", self.values, axis, **{**defaults, **options})
        return with_labels(result, self.axes[:axis] + self.axes[axis + 1 :])

    setattr(Labelled, name, method)


def _in_place(name: str) -> None:
    def method(self: Labelled, other: Any) -> Any:
        self.values[...] = getattr(self, f"__{name}__")(other)
        return self

    setattr(Labelled, f"__i{name}__", method)


def _by_position(name: str) -> None:
    def method(self: Labelled, *args: Any, **kwargs: Any) -> Any:
        return self.moved(lambda positions: getattr(positions, name)(*args, **kwargs))

    setattr(Labelled, name, method)


def _by_rank(name: str, returns_elements: bool) -> None:
    def method(self: Labelled, *args: Any, **kwargs: Any) -> Any:
        ranks = with_labels(ordering.ranks(self.form, None), self.axes)
        if self.ndim > 1:
            return self.__getattr__(name)
        if not returns_elements:
            return getattr(ranks, name)(*args, **kwargs)
        chosen = getattr(ranks.reset_index(drop=True), name)(*args, **kwargs)
        return self.iloc[chosen.index.to_numpy()]

    setattr(Labelled, name, method)


for _name in ("sum", "mean", "max", "min", "median"):
    _reduction(_name)
for _name in ("std", "var"):
    _reduction(_name, ddof=1)
for _name in ("add", "sub", "mul", "truediv", "pow"):
    _in_place(_name)
for _name in (
    "cumprod",
    "prod",
    "take",
    "repeat",
    "transpose",
    "any",
    "all",
):  # ndarray's would drop the labels
    setattr(Labelled, _name, property(methodcaller("__getattr__", _name)))
for _name in ("drop", "head", "tail", "squeeze", "reset_index"):
    _by_position(_name)
for _name in ("idxmax", "idxmin", "argmax", "argmin", "argsort", "rank"):
    _by_rank(_name, False)
for _name in ("nlargest", "nsmallest", "sort_values"):
    _by_rank(_name, True)
