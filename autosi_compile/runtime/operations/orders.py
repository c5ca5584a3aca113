"""Maxima, sorts, quantiles and searches."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..forms import ordering, thresholds
from ..forms.algebraic import Form, constant
from ..forms.arithmetic import stepped
from ..forms.comparison import equal, signs
from ..forms.lazy import choose, forced, is_constant
from ..forms.winners import winner
from ..recorder import Untrackable, current
from ..table import OPERATIONS, Effect, resolve
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from .define import operation, plain
from .shapes import tracked

SAME, PLAIN = Effect.SAME, Effect.PLAIN


def _kept(result: Any, shape: tuple[int, ...], axis: Any, keepdims: bool) -> Any:
    return np.reshape(result, np.zeros(shape).sum(axis, keepdims=True).shape) if keepdims else result


def _without_nan(form: Form, largest: bool) -> Form:
    return choose(np.isnan(form.values()), constant(-np.inf if largest else np.inf), form)


def _extremes(name: str, largest: bool) -> None:
    def position(a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
        form = form_of(a)
        return _kept(plain(winner(form, axis, largest)), form.shape, axis, keepdims)

    def value(
        a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None, where: Any = True
    ) -> Any:
        if where is not True:
            a = np.where(where, tracked(a), initial)
        form = stepped(form_of(a))
        if initial is not None:
            start = np.full(np.zeros(form.shape).sum(axis, keepdims=True).shape, 1.0) * initial
            return value(np.append(tracked(a), start, axis), axis, keepdims=keepdims)
        positions = ordering.lanes(form, axis)
        is_one_lane = positions.ndim == 1 and positions.size and not keepdims
        if is_one_lane and current().shortcuts and not is_constant(form):
            return wrap(thresholds.extreme([form.copy()], largest))
        best = np.asarray(winner(form, axis, largest))
        winners = np.take_along_axis(positions, best[..., None], axis=-1)[..., 0]
        return _kept(wrap(forced(form).take(winners)), form.shape, axis, keepdims)

    def nan_position(a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
        if np.isnan(tracked(a)).all(axis).any():
            raise ValueError("All-NaN slice encountered")
        return position(wrap(_without_nan(form_of(a), largest)), axis, keepdims=keepdims)

    def nan_value(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        result = value(wrap(_without_nan(form_of(a), largest)), axis, keepdims=keepdims)
        empty = np.isnan(tracked(a)).all(axis, keepdims=keepdims)
        return np.where(empty, np.nan, result) if empty.any() else result

    operation(f"arg{name} .arg{name}", PLAIN, records=True, total=True)(position)
    operation(f"{name} a{name} .{name}", SAME, records=True, reduces=True, total=True)(value)
    operation(f"nanarg{name}", PLAIN, records=True)(nan_position)
    operation(f"nan{name}", SAME, records=True, reduces=True)(nan_value)


_extremes("max", True)
_extremes("min", False)


@operation("ptp", SAME, records=True, reduces=True, total=True)
def _ptp(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = tracked(a)
    return a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)


@operation("argsort .argsort", PLAIN, records=True, total=True)
def argsort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    return np.argsort(ordering.ranks(form_of(a), axis), axis, "stable" if stable else kind)


@operation("argpartition .argpartition", PLAIN, records=True)
def argpartition(a: Any, kth: Any, axis: int | None = -1) -> np.ndarray:
    # Where the other elements land depends on all their comparisons, so the full order is recorded.
    return np.argpartition(ordering.ranks(form_of(a), axis), kth, axis)


@operation("sort", SAME, records=True, total=True)
def _sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    a = tracked(a)
    return np.take_along_axis(a, argsort(a, axis), axis)


@operation("partition", SAME, records=True)
def _partition(a: Any, kth: Any, axis: int | None = -1) -> Any:
    a = tracked(a) if axis is not None else np.ravel(tracked(a))
    axis = -1 if axis is None else axis
    ranks = ordering.ranks(a.form, axis)
    order = np.argsort(ranks, axis)
    # np.partition may arrange things differently from np.argpartition, so follow it and map the ranks back.
    places = np.argsort(np.argsort(np.partition(ranks, kth, axis), axis), axis)
    return np.take_along_axis(a, np.take_along_axis(order, places, axis), axis)


@operation(".sort", SAME, records=True, writes=True)
def _sort_in_place(a: Any, axis: int = -1, kind: Any = None) -> None:
    a[...] = _sort(a, axis)


@operation(".partition", SAME, records=True, writes=True)
def _partition_in_place(a: Any, kth: Any, axis: int = -1) -> None:
    a[...] = _partition(a, kth, axis)


@operation("lexsort", PLAIN, records=True)
def _lexsort(keys: Any) -> np.ndarray:
    return np.lexsort([ordering.ranks(form_of(key)) if holds_data(key) else key for key in keys])


@operation("scipy.stats.rankdata", PLAIN, records=True)
def _rankdata(a: Any, method: str = "average", *, axis: int | None = None) -> np.ndarray:
    return resolve("scipy.stats.rankdata")(ordering.ranks(form_of(a), axis), method, axis=axis)


@operation("unique", SAME, records=True)
def _unique(
    ar: Any, return_index: bool = False, return_inverse: bool = False, return_counts: bool = False
) -> Any:
    ar = tracked(ar)
    _, first, *rest = np.unique(ordering.ranks(ar.form, None), True, return_inverse, return_counts)  # type: ignore[call-overload]
    extras = ([first] if return_index else []) + rest
    values = np.ravel(ar)[first]
    return (values, *extras) if extras else values


def _select_ranks(form: Form, lane: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    elements = form.take(lane)
    found = ordering.order_statistics(elements, wanted) if current().shortcuts else None
    return lane[np.argsort(ordering.ranks(elements))[wanted] if found is None else found]


@operation("quantile", SAME, records=True, reduces=True, total=True)
def quantile(a: Any, q: Any, axis: Any = None, *, method: Any = "linear", keepdims: bool = False) -> Any:
    if holds_data(q):
        raise Untrackable("SI201", "the level of a quantile depends on the data")
    form = form_of(a)
    positions = ordering.lanes(form, axis)
    count = positions.shape[-1]
    if not count:
        return np.quantile(np.zeros(form.shape), q, axis, method=method, keepdims=keepdims)
    places = np.quantile(np.arange(count, dtype=float), q, method=method)
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    wanted = np.concatenate([np.ravel(below), np.ravel(above)])
    chosen = np.array([_select_ranks(form, lane, wanted) for lane in positions.reshape(-1, count)])
    low, high = (wrap(form.take(part)) for part in chosen.T.reshape(2, *np.shape(q), *positions.shape[:-1]))
    weight = np.reshape(places - below, np.shape(q) + (1,) * (positions.ndim - 1))[()]
    result = low * (1 - weight) + high * weight if np.any(weight) else low
    missing = np.isnan(form.values().reshape(-1)[positions]).any(axis=-1)
    if missing.any():
        result = np.where(missing, np.nan, result)
    if keepdims:
        return np.reshape(result, np.shape(q) + np.zeros(form.shape).sum(axis, keepdims=True).shape)
    return result


@operation("percentile", SAME, records=True, reduces=True, total=True)
def _percentile(a: Any, q: Any, axis: Any = None, *, method: Any = "linear", keepdims: bool = False) -> Any:
    return quantile(a, np.true_divide(q, 100), axis, method=method, keepdims=keepdims)


@operation("median", SAME, records=True, reduces=True, total=True)
def _median(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    if not (a := tracked(a)).size:
        return np.median(np.zeros(np.shape(a)), axis, keepdims=keepdims)
    return quantile(a, 0.5, axis, keepdims=keepdims)


@operation("nanmedian", SAME, records=True, reduces=True)
def _nanmedian(a: Any, axis: Any = None) -> Any:
    a = tracked(a)
    if axis is not None and a.ndim > 1:
        return OPERATIONS["numpy.apply_along_axis"].call(np.nanmedian, axis, a)
    return _median(a[~np.isnan(a)])


@operation("searchsorted .searchsorted", PLAIN, records=True)
def _searchsorted(a: Any, v: Any, side: Any = "left") -> Any:
    haystack, needles = form_of(a), form_of(v)
    sign = signs(haystack.take(haystack.positions()), needles.take(needles.positions()[..., None]))
    last = 1.0 * np.isnan(haystack.values()) - np.isnan(needles.values())[..., None]  # NaN sorts last
    sign = np.where(np.isnan(sign), last, sign)
    if (np.diff(sign, axis=-1) < 0).any():
        raise Untrackable("SI201", "the array to search is not sorted")
    return plain((sign < 0 if side == "left" else sign <= 0).sum(axis=-1))


@operation("digitize", PLAIN, records=True)
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    side, bins = "left" if right else "right", tracked(bins)
    steps = signs(bins[1:].form, bins[:-1].form)
    decreasing = not next(iter(steps[steps != 0]), 1) > 0  # as NumPy takes a step to or from NaN to be
    if (steps > 0 if decreasing else steps < 0).any():
        raise ValueError("bins must be monotonically increasing or decreasing")
    if decreasing:
        return len(bins) - _searchsorted(bins[::-1], x, side)
    return _searchsorted(bins, x, side)


@operation("isin", PLAIN)
def _isin(element: Any, test_elements: Any, *, invert: bool = False) -> Any:
    left, right = form_of(element), form_of(test_elements)
    return (
        equal(left.take(left.positions()[..., None]), right.take(np.arange(right.size))).any(axis=-1)
        != invert
    )
