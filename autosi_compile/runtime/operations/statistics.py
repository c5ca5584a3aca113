"""What statistical code borrows from scipy.stats."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from ..forms import arithmetic, monotone
from ..forms.algebraic import Form, constant
from ..forms.comparison import signs
from ..forms.lazy import Map, choose, is_constant
from ..recorder import Untrackable
from ..table import Effect, resolve
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from ..values.untracked import Untracked, untracked
from .define import operation
from .reductions import centred, sum_of_squares
from .shapes import tracked


@lru_cache(maxsize=256)
def _tail_map(distribution: Any, upper: bool, args: Any, options: Any) -> Map:
    """The cdf, or minus the survival function. Cached, so that equal laws give the same map."""
    law, name = distribution(*args, **dict(options)), f"{distribution.name}.{'sf' if upper else 'cdf'}"
    if np.isnan(law.cdf(0.0)) or not np.isfinite(law.median()):
        raise Untrackable("SI201", f"{name} has parameters outside its range")
    forward = (lambda x: -law.sf(x)) if upper else law.cdf

    @lru_cache(maxsize=4096)
    def inverse(level: float) -> float:
        guess = float(law.isf(-level) if upper else law.ppf(level))
        return guess if abs(forward(guess) - level) <= 1e-10 * abs(level) else _bisected(forward, level)

    return Map(name, forward, np.vectorize(inverse, [float]), -1.0 * upper, 1.0 - upper, flattens=True)


def _bisected(increasing: Callable[[float], float], level: float) -> float:
    """SciPy's own inverses go through 1 - level for some laws, and so lose the far tail."""
    low, high = -700.0, 700.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if increasing(np.sinh(middle)) < level else (low, middle)
    return float(np.sinh(high))


def _tail(method: str) -> None:
    upper = method == "sf"

    def rule(distribution: Any, x: Any, *args: Any, **options: Any) -> Form:
        if holds_data((args, options)) or any(map(np.ndim, (*args, *options.values()))):
            raise Untrackable(
                "SI201", f"the parameters of {distribution.name}.{method} must be plain numbers"
            )
        map_ = _tail_map(distribution, upper, args, tuple(options.items()))
        form, start = form_of(x), float(distribution.support(*args, **options)[0])
        if np.isfinite(start):
            form = choose(signs(form, constant(start)) <= 0, constant(-np.inf), form)
        return arithmetic.negative(monotone.apply(map_, form)) if upper else monotone.apply(map_, form)

    names = " ".join(f"{law}_gen.{method}" for law in ("norm", "t", "f", "chi2"))
    operation(names, Effect.MONOTONE)(rule)


_tail("cdf")
_tail("sf")


class Correlation(NamedTuple):
    statistic: Any
    pvalue: Any

    @property
    def correlation(self) -> Any:
        return self.statistic


@operation("scipy.stats.pearsonr", Effect.NORM, records=True, reduces=True)
def _pearsonr(x: Any, y: Any, *, axis: int | None = 0) -> Correlation:
    p_value = Untracked(
        Untrackable("SI201", "pearsonr's p-value cannot be tracked, but its statistic can"), True
    )
    x, y = np.broadcast_arrays(tracked(x), tracked(y))
    x, y = (centred(tracked(part), axis) for part in (x, y))
    scale = 1 / np.sqrt(np.sum(x**2, axis)) * (1 / np.sqrt(np.sum(y**2, axis)))
    return Correlation(np.sum(x * y, axis) * scale, p_value)


def _no_rule(what: str) -> Untracked:
    return Untracked(Untrackable("SI201", f"{what} cannot be tracked"))


class Comparison(NamedTuple):
    statistic: Any
    pvalue: Any

    @property
    def df(self) -> Untracked:
        return _no_rule("the df of ttest_ind")

    def confidence_interval(self, confidence_level: float = 0.95) -> Untracked:
        return _no_rule("the confidence interval of ttest_ind")


class Regression(NamedTuple):
    slope: Any
    intercept: Any
    rvalue: Any
    pvalue: Any
    stderr: Any

    @property
    def intercept_stderr(self) -> Untracked:
        return _no_rule("the intercept_stderr of linregress")


def _t_test(effect: Any, variance: Any, df: int, alternative: str) -> Comparison:
    statistic, stats = effect * (1 / np.sqrt(variance)), resolve("scipy.stats")
    parameters: tuple[int, ...]
    if alternative == "two-sided":  # by the square, which needs neither a root nor a sign
        law, argument, parameters = stats.f, effect**2 / variance, (1, df)
    else:
        law, argument, parameters = stats.t, statistic if alternative == "greater" else -statistic, (df,)
    try:
        tail = arithmetic.negative(monotone.apply(_tail_map(law, True, parameters, ()), form_of(argument)))
    except Untrackable as reason:
        return Comparison(statistic, untracked(reason))
    return Comparison(statistic, wrap(tail))


def _require_no_omission(nan_policy: str, *samples: Any) -> None:
    if nan_policy != "propagate" and any(np.isnan(sample).any() for sample in samples):
        raise Untrackable(
            "SI201", f"nan_policy={nan_policy!r} meets missing values, which it has no rule for"
        )


@operation("scipy.stats.ttest_ind", Effect.ANY, records=True, lenient=True)
def _ttest_ind(
    a: Any,
    b: Any,
    axis: int = 0,
    equal_var: bool = True,
    nan_policy: str = "propagate",
    *,
    alternative: str = "two-sided",
) -> Comparison:
    a, b = tracked(a), tracked(b)
    _require_no_omission(nan_policy, a, b)
    if axis is None:
        a, b, axis = np.ravel(a), np.ravel(b), 0
    if (
        a.ndim != b.ndim
        or not (a.size and b.size)
        or min(m := a.shape[axis], n := b.shape[axis]) < 2 - equal_var
    ):
        raise Untrackable(
            "SI201", "ttest_ind cannot be tracked on samples this small, or of unlike dimensions"
        )
    first, second = (sum_of_squares(centred(sample, axis), axis) for sample in (a, b))
    effect = a.mean(axis) - b.mean(axis)
    if equal_var and m + n > 2:
        return _t_test(effect, (first + second) * ((1 / m + 1 / n) / (m + n - 2)), m + n - 2, alternative)
    if equal_var:
        return Comparison(effect * np.nan, effect * np.nan)
    p_value = Untracked(
        Untrackable("SI201", "Welch's p-value cannot be tracked, but its statistic can"), True
    )
    return Comparison(effect * (1 / np.sqrt(first / (m * (m - 1)) + second / (n * (n - 1)))), p_value)


@operation("scipy.stats.linregress", Effect.ANY, records=True, lenient=True)
def _linregress(x: Any, y: Any, alternative: str = "two-sided") -> Regression:
    x, y = tracked(x), tracked(y)
    if x.ndim != 1 or x.shape != y.shape or (df := len(x) - 2) < 1:
        raise Untrackable("SI201", "linregress is tracked only with two vectors of three or more numbers")
    dx, dy = centred(x, None), centred(y, None)
    xx, xy, yy = dx @ dx, dx @ dy, dy @ dy
    unexplained = xx * yy - xy**2
    scale, least = (float(form_of(part).values()) for part in (xx * yy, unexplained))
    if is_constant(form_of(unexplained)) and not least > 1e-12 * scale:  # SciPy has conventions for these
        raise Untrackable("SI201", "linregress cannot be tracked on a constant, a perfect fit or NaN")
    slope = xy / xx
    p_value = _t_test(xy, unexplained / df, df, alternative).pvalue
    correlation = xy * (1 / np.sqrt(xx) * (1 / np.sqrt(yy)))
    return Regression(
        slope, y.mean() - slope * x.mean(), correlation, p_value, np.sqrt(unexplained / (df * xx**2))
    )


@operation("scipy.stats.median_abs_deviation", Effect.SAME, records=True, lenient=True)
def _median_abs_deviation(
    x: Any, axis: int | None = 0, center: Any = None, scale: Any = 1.0, nan_policy: str = "propagate"
) -> Any:
    x = tracked(x)
    _require_no_omission(nan_policy, x)
    if not any(center is known for known in (None, np.median, np.mean)):
        raise Untrackable(
            "SI201", "median_abs_deviation is tracked only with np.median or np.mean as its center"
        )
    deviations = np.abs(x - (center or np.median)(x, axis, keepdims=axis is not None and x.ndim > 1))
    return np.median(deviations, axis) / (NormalDist().inv_cdf(0.75) if isinstance(scale, str) else scale)
