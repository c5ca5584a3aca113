"""Confidence intervals, by inverting the truncated normal law in its mean."""

from __future__ import annotations

from math import inf, log

from ..solver.intervals import Interval, clip, merge
from ..sweep.search import Search
from .laws import Law
from .pvalues import PValue

# An endpoint further out than this many standard errors is reported as infinite.
FURTHEST = 1e12


def _endpoint(law: Law, region: list[Interval], tail: float, side: int) -> float:
    """How many standard errors from the estimate the mean must be for the estimate to lie in this tail."""
    from scipy.optimize import brentq

    def excess(distance: float) -> float:
        pivot = PValue(law.with_mean(side * distance), "greater" if side < 0 else "less")
        extreme, rest = pivot.masses(region)
        return max(min(pivot.with_observed(extreme) - rest - log(tail / (1 - tail)), 1e300), -1e300)

    near, far = -1.0, 1.0
    while excess(far) > 0:
        near, far = far, 2 * far
        if far > FURTHEST:
            return side * inf
    while excess(near) < 0:
        near, far = 2 * near, near
        if near < -FURTHEST:
            return -side * inf
    return side * brentq(excess, near, far, xtol=1e-12, rtol=1e-12)


def pivot_at_end(
    law: Law, region: list[Interval], level: float, precision: float, side: int, horizon: float
) -> PValue:
    """The goal that settles one endpoint, as far as the region so far shows it."""
    mean, furthest = _endpoint(law, region, (1 - level) / 2, side), min(horizon, FURTHEST)
    return PValue(
        law.with_mean(max(min(mean, furthest), -furthest)), "greater" if side < 0 else "less", precision
    )


def sweep_for_interval(sweep: Search, law: Law, level: float, precision: float, n_jobs: int) -> bool:
    """Search until the pivot is known to `precision` at both endpoints. False if a budget ran out first."""
    while True:
        runs, reached = sweep.coverage.runs, True
        for side in (-1, 1):
            goal = pivot_at_end(law, sweep.coverage.region, level, precision, side, law.horizon)
            sweep.pursue(goal, n_jobs)
            reached &= goal.satisfied(sweep.coverage)
        if sweep.coverage.runs == runs:
            return reached


def interval(law: Law, region: list[Interval], gaps: list[Interval], level: float) -> Interval:
    """In standard errors around the estimate. Whatever is unsearched counts so as to widen it."""
    tail = (1 - level) / 2
    low = _endpoint(law, merge([*region, *clip(gaps, 0.0, inf)]), tail, -1)
    high = _endpoint(law, merge([*region, *clip(gaps, -inf, 0.0)]), tail, 1)
    return low, high
