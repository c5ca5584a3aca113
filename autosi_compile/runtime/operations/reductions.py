"""Sums, moments, norms and other functions that add elements up."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from ..forms import linear, thresholds
from ..forms.algebraic import Algebraic, Form
from ..forms.comparison import ZERO, equal
from ..forms.lazy import ABS, Mapped, choose, is_constant
from ..judging.judge import Call, judged
from ..judging.outlines import is_finite
from ..recorder import Untrackable, current, refuse
from ..table import Effect, real_function, resolve
from ..values.arrays import Tracked, wrap
from ..values.conversion import form_of, holds_data
from ..values.layout import lay_out, order_of
from ..values.lines import square_root
from .define import is_float, operation
from .shapes import tracked

SAME, PLAIN = Effect.SAME, Effect.PLAIN
REDUCTION = {"reduces": True, "sums": True, "total": True}


@operation("sum .sum", SAME, **REDUCTION)
def total(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True) -> Any:
    if not is_float(dtype):
        return np.sum(tracked(a).astype(dtype), axis, dtype, keepdims=keepdims, where=where)
    form = form_of(a)
    if where is not True:
        form = choose(where, form, ZERO)
    whole = axis is None or (len(form.shape) == 1 and axis in (0, -1))
    if type(form) is Mapped and form.map is ABS and whole and not keepdims:
        return wrap(thresholds.sum_of_absolutes(form))
    return wrap(linear.summed(form, None if whole else axis, keepdims))


def _count(shape: tuple[int, ...], axis: Any) -> int:
    axes = range(len(shape)) if axis is None else axis if isinstance(axis, tuple) else (axis,)
    return prod(shape[index] for index in axes)


@operation("mean .mean", SAME, **REDUCTION)
def mean(a: Any, axis: Any = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True) -> Any:
    a = tracked(a)
    if not is_float(dtype):
        raise Untrackable("SI201", "a mean of the data is tracked only with a floating dtype")
    if where is not True:
        return total(a, axis, keepdims=keepdims, where=where) / np.ones(a.shape).sum(
            axis, keepdims=keepdims, where=where
        )
    return total(a, axis, keepdims=keepdims) / np.float64(_count(a.shape, axis))


@operation("average", Effect.SAME, reduces=True, sums=True)
def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a = tracked(a)
    if weights is None:
        return mean(a, axis, keepdims=keepdims)
    weights = tracked(weights)
    if weights.shape != a.shape:
        weights = np.reshape(weights, (-1,) + (1,) * (a.ndim - 1 - axis % a.ndim))
    weight = total(np.broadcast_to(weights, a.shape), axis, keepdims=keepdims)
    if np.any(weight == 0):
        raise ZeroDivisionError("Weights sum to zero, can't be normalized")
    return total(a * weights, axis, keepdims=keepdims) / weight


def sum_of_squares(a: Any, axis: Any, keepdims: bool = False) -> Any:
    if a.ndim == 1 and axis in (None, 0, -1) and not keepdims and a.c is not None:
        return a @ a
    return total(a**2, axis, keepdims=keepdims)


def _root(square: Any) -> Any:
    root = square_root(square, False)
    return np.sqrt(square) if root is None else root


def centred(a: Any, axis: Any, present: Any = True) -> Any:
    """Equal values have no spread here, and in NumPy whatever rounding leaves."""
    deviations = a - mean(a, axis, keepdims=axis is not None, where=present)
    if present is not True:
        deviations = wrap(choose(present, deviations.form, ZERO))
    form: Any = form_of(deviations)
    if type(form) is Algebraic and _count(a.shape, axis) > 2 and np.count_nonzero(form.c[..., 0]) < form.size:
        if not form.c.any(axis=-1).any(axis).all() and not is_constant(a.form):
            current().note_tie(decisive=True)
    return deviations


@operation("var .var", Effect.SQUARE, **REDUCTION)
def variance(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a = tracked(a)
    squares = sum_of_squares(centred(a, axis), axis, keepdims)
    return squares / np.float64(max(_count(a.shape, axis) - ddof, 0))


@operation("std .std", Effect.NORM, records=True, **REDUCTION)
def _std(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return _root(variance(a, axis, ddof=ddof, keepdims=keepdims))


@operation("scipy.stats.zscore", Effect.NORM, records=True, reduces=True)
def _zscore(a: Any, axis: Any = 0, ddof: float = 0) -> Any:
    a = tracked(a)
    return centred(a, axis) / _std(a, axis, ddof=ddof, keepdims=True)


@operation("nansum", SAME, **REDUCTION)
def _nansum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return total(a, axis, keepdims=keepdims, where=~np.isnan(tracked(a)))


@operation("nanmean", SAME, **REDUCTION)
def _nanmean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _nansum(a, axis, keepdims=keepdims) / np.sum(~np.isnan(tracked(a)), axis, keepdims=keepdims)


@operation("nanvar", Effect.SQUARE, **REDUCTION)
def _nanvar(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    a = tracked(a)
    count = np.sum(present := ~np.isnan(a), axis, keepdims=keepdims)
    squares = total(centred(a, axis, present) ** 2, axis, keepdims=keepdims)
    return squares * np.where(count > ddof, 1.0, np.nan) / np.where(count > ddof, count - ddof, 1)


@operation("nanstd", Effect.NORM, records=True, **REDUCTION)
def _nanstd(a: Any, axis: Any = None, *, ddof: float = 0, keepdims: bool = False) -> Any:
    return np.sqrt(_nanvar(a, axis, ddof=ddof, keepdims=keepdims))


@operation("numpy.linalg.norm", Effect.NORM, records=True, **REDUCTION)
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = tracked(x)
    matrix = isinstance(axis, tuple) and len(axis) == 2 or (axis is None and x.ndim == 2)
    if ord in (None, "fro") or (ord == 2 and not matrix):
        return _root(sum_of_squares(x, axis, keepdims))
    if matrix and axis is None and not keepdims and ord in (1, np.inf):
        return total(abs(x), 0 if ord == 1 else 1).max()
    if matrix:
        raise Untrackable("SI201", f"the matrix norm with ord={ord} cannot be tracked")
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    if ord == 0:
        return np.sum(x != 0, axis, dtype=float, keepdims=keepdims)
    powers = total(abs(x) ** ord if ord != 1 else abs(x), axis, keepdims=keepdims)
    return powers if ord == 1 else powers ** (1 / ord)


@operation("scipy.linalg.norm", Effect.NORM, records=True, reduces=True, sums=True)
def _scipy_norm(
    a: Any, ord: Any = None, axis: Any = None, keepdims: bool = False, check_finite: bool = True
) -> Any:
    return norm(a, ord, axis, keepdims)


@operation("numpy.linalg.vector_norm", Effect.NORM, records=True, **REDUCTION)
def _vector_norm(x: Any, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    return norm(
        np.ravel(x) if axis is None and not keepdims else x, None if ord == 2 else ord, axis, keepdims
    )


_TURNS_ONE_ROW = np.cov(np.zeros((1, 2)), rowvar=False, bias=True).ndim == 2  # later versions of NumPy do


def _observations(m: Any, y: Any, rowvar: bool) -> Any:
    """One row for each variable, centred."""
    given = [tracked(part) for part in (m, y) if part is not None]
    parts = list(map(np.atleast_2d, given))
    turns = [len(parts[0]) != 1 or (_TURNS_ONE_ROW and given[0].ndim != 1), len(parts[-1]) != 1]
    rows = np.concatenate([part.T if turn and not rowvar else part for part, turn in zip(parts, turns)])
    return centred(rows, 1)


@operation("cov", Effect.SQUARE, sums=True, total=True)
def _cov(m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: Any = None) -> Any:
    rows = _observations(m, y, rowvar)
    count = rows.shape[1] - (int(not bias) if ddof is None else ddof)
    return np.squeeze(rows @ rows.T / np.float64(max(count, 0)))


@operation("corrcoef", Effect.NORM, records=True, reduces=True, total=True)
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    rows = _observations(x, y, rowvar)
    products = rows @ rows.T
    scales = 1 / np.sqrt(np.diag(products))
    correlations = products * scales[:, None] * scales[None, :]
    # NumPy's diagonal is 1 only up to rounding. These say so, to a comparison with 1 or with each other.
    ones = 1 - (1 + np.arange(len(rows)) % 8) * 2.0**-53
    np.fill_diagonal(correlations, np.where(np.isfinite(scales), ones, np.nan))
    return np.squeeze(correlations)


_POSITIONAL_OPTIONS = {"cumsum": 1, "trace": 3}


def _linear(names: str) -> None:
    name = names.split()[0]

    def rule(a: Any, *args: Any, **kwargs: Any) -> Any:
        function = resolve(name if "." in name else f"numpy.{name}")
        if len(args) > _POSITIONAL_OPTIONS.get(name, len(args)):
            refuse("SI201", f"{name} of the data is tracked with `dtype` and `out` only as keywords")
        if holds_data((args, kwargs)):
            raise Untrackable("SI201", f"only the first argument of {name} may depend on the data")
        form = form_of(a)
        probe = (
            function(np.zeros(form.shape), *args, **kwargs) if args or kwargs or len(form.shape) > 1 else 0.0
        )
        if not np.isfinite(probe).all():
            raise Untrackable("SI201", f"{name} gives the data an infinite weight, as tied positions do")
        result = wrap(linear.linear(lambda plane: function(plane.copy(), *args, **kwargs), form))
        if isinstance(probe, list | tuple):  # a gradient along each axis
            parts = [part.copy() for part in result]
            for part in parts if type(a) is Tracked else ():
                lay_out(part, order_of(a.positions()))
            return type(probe)(parts)
        return result

    operation(names, SAME, sums=True, total=name == "cumsum")(rule)


for _names in ("cumsum .cumsum", "trace .trace", "gradient", "trapezoid", "trapz", "scipy.signal.detrend"):
    _linear(_names)


@operation("diff", SAME, sums=True, total=True)
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = np.moveaxis(tracked(a), axis, 0)
    if n and (prepend is not None or append is not None):

        def end(part: Any) -> list[Any]:
            if part is None:
                return []
            return [
                np.moveaxis(tracked(part), axis, 0)
                if np.ndim(part)
                else np.full((1, *a.shape[1:]), 1.0) * part
            ]

        a = np.concatenate([*end(prepend), a, *end(append)])
    for _ in range(n):
        a = a[1:] - a[:-1]
    return np.moveaxis(a, 0, axis)


operation("ediff1d", SAME, sums=True)(lambda ary: _diff(np.ravel(tracked(ary))))


@operation("bincount", SAME, sums=True)
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Form:
    return linear.linear(lambda plane: np.bincount(x, plane, minlength), form_of(weights))


@operation("interp", SAME, sums=True)
def _interp(x: Any, xp: Any, fp: Any) -> Form:
    if holds_data((x, xp)):
        raise Untrackable("SI201", "only the values of np.interp may depend on the data")
    return linear.linear(lambda plane: np.interp(x, xp, plane), form_of(fp))


@operation("polyfit", SAME, sums=True)
def _polyfit(x: Any, y: Any, deg: int, *, w: Any = None) -> Form:
    if holds_data((x, w)):
        raise Untrackable("SI201", "only the y of np.polyfit may depend on the data")
    return linear.linear(lambda plane: np.polyfit(x, plane, deg, w=w), form_of(y))


def accumulate(step: Callable[[Any, Any], Any], a: Any, axis: int | None) -> Any:
    slices = np.ravel(tracked(a)) if axis is None else np.moveaxis(tracked(a), axis, 0)
    results: list[Any] = []
    for part in slices:
        results.append(step(results[-1], part) if results else part)
    return np.stack([tracked(result) for result in results], axis or 0)


@operation("prod .prod", Effect.ANY, reduces=True, total=True)
def _prod(a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
    a = tracked(a)
    product = reduce(np.multiply, np.ravel(a) if axis is None else np.moveaxis(a, axis, 0), np.float64(1))
    return np.reshape(product, np.zeros(a.shape).sum(axis, keepdims=True).shape) if keepdims else product


operation("cumprod .cumprod", Effect.ANY)(lambda a, axis=None: accumulate(np.multiply, a, axis))


def _of_truth(names: str) -> None:
    function = getattr(np, names.split()[0])

    def rule(a: Any, *args: Any, **kwargs: Any) -> Any:
        return function(~equal(form_of(a), ZERO), *args, **kwargs)

    operation(names, PLAIN, total=True)(rule)


for _names in ("any .any", "all .all", "nonzero .nonzero", "flatnonzero", "argwhere", "count_nonzero"):
    _of_truth(_names)


def _over_iterable(name: str, rule: Callable[[Any], Any], effect: Effect) -> None:
    call = Call(name, real_function(name), rule, checks_finite=True)

    def on_items(iterable: Any, /, *args: Any, **kwargs: Any) -> Any:
        items = list(iterable)
        # A median has the type of the winner, and beside NaN hangs on the order of the comparisons.
        sorts = name.endswith("median") and (
            len({item.__class__ for item in items}) > 1 or not is_finite(items)
        )
        if sorts or not holds_data((items, args, kwargs)):
            return resolve(name)(items, *args, **kwargs)
        if args or kwargs:
            raise Untrackable("SI201", f"{name} of the data is tracked only with one argument")
        return judged(call, (items,), {})

    operation(name, effect, always=True, reduces=True, sums=True)(on_items)


_over_iterable("math.fsum", total, SAME)
_over_iterable("math.prod", _prod, Effect.ANY)
_over_iterable("statistics.mean", mean, SAME)
_over_iterable("statistics.fmean", mean, SAME)
_over_iterable("statistics.median", lambda items: np.median(tracked(items)), SAME)
_over_iterable("statistics.variance", lambda items: variance(items, ddof=1), Effect.SQUARE)
_over_iterable("statistics.pvariance", variance, Effect.SQUARE)
_over_iterable("statistics.pstdev", _std, Effect.NORM)
_over_iterable("statistics.stdev", lambda items: _std(items, ddof=1), Effect.NORM)
