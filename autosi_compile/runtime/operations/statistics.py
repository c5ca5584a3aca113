"""What statistical code borrows from scipy.stats."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import arithmetic, maps
from ..algebraic import Form, constant
from ..arrays import form_of, holds_data
from ..comparison import signs
from ..forms import Map, choose
from ..recorder import Untrackable
from ..table import Effect
from ..untracked import Untracked
from .define import operation
from .reductions import centred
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
        return arithmetic.negative(maps.apply(map_, form)) if upper else maps.apply(map_, form)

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
