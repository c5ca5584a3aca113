"""Exact ties and zeros, which a shortcut must not leave to rounding."""

import math

import numpy as np
import pytest
from oracle import Oracle

from autosi_compile import NotExpressibleError, SelectiveError, selective


def first_without_loss(y):
    best, where = np.inf, -1
    for place in range(len(y)):
        loss = abs(y[place]) - y[place]
        if loss < best:
            best, where = loss, place
    return where


def count_above_a_large_level(y):
    return sum([bool(1000 + (abs(value) - value) > 1000) for value in y])


def beside_a_large_shift(y):
    return np.flatnonzero(np.abs(y) + 1e4 > y + 1e4), bool(abs(y[0]) + 1e4 > y[0] + 1e4)


def sign_of_a_cancelled_loss(y):
    return [bool(np.signbit((abs(value) + value) / -2)) for value in y[:2]], y[2] > 0


def root_of_a_square(y):
    side = y[1] > y[0]
    return np.argmin([math.sqrt((value - y[0]) ** 2) for value in y[1:]]), side


def product_with_a_sentinel(y):
    gaps = np.full(len(y), np.inf)
    for place in range(len(y) - 1):
        gaps[place] = abs(y[place] - y[place + 1])
    return y @ gaps > 0


@pytest.mark.parametrize(
    "function",
    [
        *(first_without_loss, count_above_a_large_level, beside_a_large_shift, sign_of_a_cancelled_loss),
        *(root_of_a_square, product_with_a_sentinel),
    ],
)
def test_rounding_does_not_decide_a_quick_path(function):
    chosen = selective(function)
    for seed in range(12):
        y, contrast = np.random.default_rng(seed).normal(size=(2, 5))
        Oracle(chosen, y, (), contrast).check(chosen.select(y).test(contrast, cov=1.0), points=40)


def twice_the_larger_in_a_loop(y):
    best, where = np.inf, -1
    for place in range(5):
        score = (abs(y[place] - y[place + 1]) + y[place] + y[place + 1]) / 7.7
        if score <= best:
            best, where = score, place
    return where


def twice_the_largest(y):
    best, where = -np.inf, -1
    for place in range(5):
        score = abs(y[place] - y.max()) + (y[place] + y.max())
        if score >= best:
            best, where = score, place
    return where


@pytest.mark.parametrize(
    ("function", "seed", "dtype"),
    [(twice_the_larger_in_a_loop, 1586, np.float64), (twice_the_largest, 3185, np.float32)],
)
def test_equal_values_that_the_plain_function_rounds_apart_are_refused(function, seed, dtype):
    y, contrast = np.random.default_rng(seed).normal(size=(2, 8))
    with pytest.raises(SelectiveError, match="SI501|may round apart"):
        selective(function).select(y.astype(dtype)).test(contrast, cov=1.0)


def test_harmless_exact_ties_do_not_use_up_the_audit_of_a_real_one():
    @selective
    def with_both(y):
        count = np.sum(y >= y.max()) + np.sum(y[0] > np.linspace(-3, 4, 70))
        return y[0] * 0.1 * 3 > y[0] * 0.3 if 1.0 < y[0] < 1.05 else count > 99

    for seed in range(8):
        y = np.random.default_rng(seed).normal(size=5)
        y[0] = 2.2 + seed / 20
        with pytest.raises(NotExpressibleError, match=r"(?s)SI501.*0\.1 \* 3"):
            with_both.select(y).test([1, 0.02, 0.02, 0.02, 0.02], cov=1.0)
