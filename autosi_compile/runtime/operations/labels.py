"""The methods of pandas values. Each rule lists its keywords, and returns bare numbers.

The judge runs pandas itself on every call, which supplies the labels and types.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..calls import dispatch
from ..forms import ordering
from ..judging.judge import Call, judged
from ..recorder import Untrackable
from ..table import Effect
from ..values.conversion import form_of, holds_data
from ..values.labelled import Labelled, copies_on_write, labelled_like, require_aligned
from ..values.protocols import run
from .define import operation
from .shapes import tracked

SAME, PLAIN = Effect.SAME, Effect.PLAIN


def method(names: str, effect: Effect = SAME, frames: bool = True, **traits: bool) -> Any:
    owners = ("Series", "DataFrame") if frames else ("Series",)
    return operation(
        " ".join(f"{owner}.{name}" for owner in owners for name in names.split()), effect, **traits
    )


def _on(values: np.ndarray, a: Any) -> Any:
    """A real object of these numbers with the labels of `a`."""
    return labelled_like(values, a.like if type(a) is Labelled else a)


def _require_plain(*options: Any) -> None:
    if holds_data(options) or any(map(callable, options)):
        raise Untrackable("SI201", "pandas is given data or a function where only labels can be tracked")


def _axis(axis: Any) -> Any:
    return {"index": 0, "rows": 0, "columns": 1}.get(axis, axis)


@operation("pandas.Series", SAME, aliases=True)
def _series(data: Any, index: Any = None, dtype: Any = None, name: Any = None) -> Any:
    _require_plain(index, name)
    if (isinstance(data, dict) or is_pandas(data)) and index is not None:
        raise Untrackable("SI201", "pandas would align these data by label")
    values = tracked(list(data.values()) if isinstance(data, dict) else data)
    if not values.ndim:
        values = values * np.ones(1 if index is None else len(index))
    return values.astype(dtype or float, copy=copies_on_write())


# Moving elements: pandas does it, on positions.


def _moved(a: Any, step: Callable[[Any], Any], *options: Any) -> Any:
    _require_plain(*options)

    def on_positions(positions: np.ndarray) -> np.ndarray:
        moved = np.asarray(step(_on(positions, a)))
        if not moved.size:
            return moved.astype(int)
        if moved.dtype.kind != "i":
            raise Untrackable("SI201", "pandas mixes labels or missing values into the data here")
        return moved.copy() if copies_on_write() else moved

    return tracked(a).rearranged(on_positions)


def _filled(a: Any, step: Callable[[Any], Any], *options: Any) -> Any:
    """The same, where pandas fills in NaN."""
    _require_plain(*options)
    values = tracked(a)
    positions = np.asarray(step(_on(values.form.positions().astype(float), a)))
    return np.append(values, np.nan)[np.nan_to_num(positions, nan=-1).astype(int)]


def _parts(key: Any) -> Any:
    return key if type(key) is tuple else (key,)


method("__getitem__", aliases=True)(lambda a, key: _moved(a, lambda p: p[key], *_parts(key)))
method("loc", aliases=True)(lambda a, key: _moved(a, lambda p: p.loc[key], *_parts(key)))
method("iloc", aliases=True)(lambda a, key: _moved(a, lambda p: p.iloc[key], *_parts(key)))
operation("DataFrame.T DataFrame.transpose", SAME, aliases=True)(lambda a: _moved(a, lambda p: p.T))
method("head", aliases=True)(lambda a, n=5: _moved(a, lambda p: p.head(n), n))
method("tail", aliases=True)(lambda a, n=5: _moved(a, lambda p: p.tail(n), n))
method("squeeze", aliases=True)(lambda a, axis=None: _moved(a, lambda p: p.squeeze(axis)))
method("copy", aliases=True)(lambda a, deep=True: _moved(a, lambda p: p.copy(deep)))
method("take")(lambda a, indices, axis=0: _moved(a, lambda p: p.take(indices, axis), indices))
method("reset_index")(lambda a, *, drop=False: _moved(a, lambda p: p.reset_index(drop=drop)))
method("sort_index")(lambda a, *, ascending=True: _moved(a, lambda p: p.sort_index(ascending=ascending)))
method("reindex")(lambda a, index: _filled(a, lambda p: p.reindex(index), index))
method("shift")(lambda a, periods=1: _filled(a, lambda p: p.shift(periods), periods))
method("diff")(lambda a, periods=1: tracked(a) - _filled(a, lambda p: p.shift(periods), periods))
method("dropna", frames=False)(lambda a: tracked(a)[~np.isnan(tracked(a))])


@method("drop")
def _drop(
    a: Any,
    labels: Any = None,
    *,
    axis: Any = 0,
    index: Any = None,
    columns: Any = None,
    errors: str = "raise",
) -> Any:
    def step(positions: Any) -> Any:
        return positions.drop(labels, axis=axis, index=index, columns=columns, errors=errors)

    return _moved(a, step, labels, index, columns)


# Leaving pandas


def exposed(a: Any) -> Any:
    """The numbers of a pandas value, read-only where pandas makes them so."""
    return tracked(a).rearranged(lambda positions: np.asarray(_on(positions, a), positions.dtype))


method("values", aliases=True)(lambda a: exposed(a))
method("to_numpy", aliases=True)(
    lambda a, dtype=None, copy=False: exposed(a).astype(dtype or float, copy=copy)
)
method("astype", records=True)(lambda a, dtype: tracked(a).astype(dtype))
method("tolist to_list", frames=False)(lambda a: tracked(a).tolist())
method("item", frames=False)(lambda a: tracked(a).item())


# Elementwise


method("abs", records=True)(lambda a: np.abs(tracked(a)))
method("round", PLAIN, records=True)(lambda a, decimals=0: np.round(tracked(a), decimals))
method("isna isnull", PLAIN)(lambda a: np.isnan(tracked(a)))
method("notna notnull", PLAIN)(lambda a: ~np.isnan(tracked(a)))


def _operand(a: Any, other: Any) -> Any:
    """A number, or an array that matches `a` element for element."""
    if callable(other) or isinstance(other, dict) or form_of(other).shape not in ((), a.shape):
        raise Untrackable(
            "SI201", "pandas is given something other than a number or an array of the same shape"
        )
    require_aligned((a, other))
    return tracked(other)


@method("where")
def _where(a: Any, cond: Any, other: Any = np.nan) -> Any:
    return np.where(_operand(a, cond), tracked(a), _operand(a, other))


@method("mask")
def _mask(a: Any, cond: Any, other: Any = np.nan) -> Any:
    return np.where(_operand(a, cond), _operand(a, other), tracked(a))


@method("fillna")
def _fillna(a: Any, value: Any) -> Any:
    return np.where(np.isnan(tracked(a)), _operand(a, value), tracked(a))


@method("clip", records=True)
def _clip(a: Any, lower: Any = None, upper: Any = None) -> Any:
    def bound(given: Any, default: float) -> Any:
        limit = _operand(a, np.nan if given is None else given)
        return np.where(np.isnan(limit), default, limit)

    low, high = bound(lower, -np.inf), bound(upper, np.inf)
    if a.size and np.isneginf(low).all() and np.isposinf(high).all():
        raise Untrackable("SI201", ".clip has no bounds, so pandas may return the object itself")
    if np.any(low > high):
        raise Untrackable("SI201", "the lower bound of .clip lies above the upper one")
    return np.clip(tracked(a), low, high)


@method("dot", Effect.PRODUCT, sums=True)
def _dot(a: Any, other: Any) -> Any:
    require_aligned((a, other), product=True)
    return np.dot(tracked(a), tracked(other))


# Reductions


def _reduce(name: str, a: Any, axis: Any, skipna: bool, **options: Any) -> Any:
    values, axis = tracked(a), _axis(axis)
    if not values.size and name != "sum":
        return np.full(np.zeros(values.shape).sum(axis).shape, np.nan)[()]
    return run(f"numpy.{'nan' if skipna and np.isnan(values).any() else ''}{name}", values, axis, **options)


def _reduction(name: str, **traits: Any) -> None:
    method(name, **traits)(lambda a, axis=0, skipna=True: _reduce(name, a, axis, skipna))


def _spread(name: str, effect: Effect) -> None:
    rule = method(name, effect, records=True, sums=True)
    rule(lambda a, axis=0, skipna=True, ddof=1: _reduce(name, a, axis, skipna, ddof=ddof))


for _name in ("sum", "mean"):
    _reduction(_name, sums=True)
for _name in ("max", "min", "median"):
    _reduction(_name, records=True)
_spread("var", Effect.SQUARE)
_spread("std", Effect.NORM)
method("count", PLAIN)(lambda a, axis=0: np.sum(~np.isnan(tracked(a)), _axis(axis)))


@method("cumsum", sums=True)
def _cumsum(a: Any, axis: Any = 0) -> Any:
    missing = np.isnan(tracked(a))
    return np.where(missing, np.nan, np.where(missing, 0, tracked(a)).cumsum(_axis(axis or 0)))


@method("quantile", frames=False, records=True)
def _quantile(a: Any, q: Any = 0.5, interpolation: Any = "linear") -> Any:
    present = tracked(a)[~np.isnan(tracked(a))]
    return np.quantile(present, q, method=interpolation) if present.size else np.full(np.shape(q), np.nan)[()]


# Orders: pandas finds them, on ranks.


def _ranks(a: Any) -> Any:
    return _on(ordering.ranks(form_of(a), None), a)


def _winner(name: str, frames: bool) -> None:
    rule = method(name, PLAIN, frames, records=True)
    rule(lambda a, axis=0, skipna=True: getattr(_ranks(a), name)(axis, skipna))


for _name in ("idxmax", "idxmin", "argmax", "argmin"):
    _winner(_name, _name.startswith("idx"))
method("argsort", PLAIN, False, records=True)(
    lambda a, axis=0, kind="quicksort": _ranks(a).argsort(axis, kind)
)


@method("rank", PLAIN, records=True)
def _rank(
    a: Any,
    axis: Any = 0,
    method: str = "average",
    *,
    na_option: str = "keep",
    ascending: bool = True,
    pct: bool = False,
) -> Any:
    return _ranks(a).rank(axis, method, na_option=na_option, ascending=ascending, pct=pct)


def _order(name: str, a: Any, **options: Any) -> Any:
    """The positions that a method picks. Its own labels would hang on the rounding at an edge."""

    def positions(series: Any, **options: Any) -> Any:
        return getattr(series.reset_index(drop=True), name)(**options).index.to_numpy(copy=True)

    def on_ranks(series: Any, **options: Any) -> Any:
        return positions(_ranks(series), **options)

    call = Call(f"Series.{name}", positions, on_ranks, keeps_labels=True)
    return judged(call, (a,), options) if holds_data(a) else positions(a, **options)


def _extremes(name: str) -> None:
    rule = method(name, frames=False, imitates=False, records=True)
    rule(lambda a, n=5, keep="first": a.take(_order(name, a, n=n, keep=keep)))


_extremes("nlargest")
_extremes("nsmallest")


@method("sort_values", frames=False, imitates=False, records=True)
def _sort_values(
    a: Any,
    *,
    ascending: bool = True,
    kind: str = "quicksort",
    na_position: str = "last",
    ignore_index: bool = False,
    key: Any = None,
) -> Any:
    keys = a if key is None else dispatch.call(key, a.copy())
    if not is_pandas(keys) or keys.shape != a.shape:
        raise Untrackable("SI201", "the key of .sort_values must return a Series of the same length")
    result = a.take(_order("sort_values", keys, ascending=ascending, kind=kind, na_position=na_position))
    return result.reset_index(drop=True) if ignore_index else result
