"""What rounding does to a test between groups that the data made: python -m tests.benchmarks.rounding_validation"""

import warnings
from functools import partial

import numpy as np

from autosi_compile import calibrate, group_contrast, selective


@selective
def upper_half(y):
    return y > np.median(y)


@selective
def high_total(y):
    return y.sum(axis=1) > y.sum(axis=1).mean()


def draw(shape, step, spread, rng):
    return step * (np.round(rng.normal(size=shape) / step) + spread * rng.uniform(-0.5, 0.5, shape))


def test(function, y):
    def difference(high):
        return np.multiply.outer(group_contrast(high, True, False), np.ones(y.shape[1:]))

    with warnings.catch_warnings(action="ignore"):
        return function.select(y).test(difference, cov=1.0, decide_at=0.05)


CASES = {
    "30 values, split at the median": (upper_half, (30,), 0.1, 6000),
    "60 rows, split by the sum of 3 columns": (high_total, (60, 3), 0.5, 1000),
}

if __name__ == "__main__":
    for name, (function, shape, step, trials) in CASES.items():
        for spread in (False, True):
            report = calibrate(partial(draw, shape, step, spread), partial(test, function), trials, n_jobs=-1)
            rate, (low, high) = report.selective.rejection_rate, report.selective.interval
            print(
                name,
                step,
                "spread" if spread else "rounded",
                report.counts,
                f"{rate:.3f} ({low:.3f} to {high:.3f})",
            )
