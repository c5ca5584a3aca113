"""Loops whose odd side shows only away from the observed data, where no first call is checked."""

import numpy as np
import pytest
from native_loops import faults
from oracle import Oracle

from autosi_compile import selective
from autosi_compile.runtime.native import tier
from autosi_compile.runtime.native.kernels import run

Y, FIRST = np.array([0.3, -0.5, 0.9, 0.1]), np.eye(4)[0]
TENTHS = np.full(10, 0.1)  # their sum is 1 in NumPy's order alone


def far(y):
    return abs(y[0]) > 0.7 and y[0] > 1


def takes_data_afterwards(y):
    for level in (2.0, 1.0, 0.95):
        kept, refit = np.flatnonzero(np.abs(y) > level), np.zeros(4)
        if len(kept):
            break
    refit[kept] = y[kept]
    return np.flatnonzero(refit > 0)


def pairs_of_two_types(y):
    for j in range(4):
        found = (y[j], j)
        if not far(y):
            found = (0.0, -1)
    return found[1]


def a_sum_beside_data(y):
    count = 0
    for _ in range(2):
        value = 1.0 - TENTHS.sum() if far(y) else y[0]
        count += value != 0
    return count


def a_sum_s_sign(y):
    count = 0
    for _ in range(2):
        if far(y) and np.copysign(1.0, TENTHS.sum() - 1.0) > 0:
            count += 1
    return count


def rounding_scales_the_data(y):
    count = 0
    for _ in range(2):
        if far(y) and (TENTHS.sum() - 1.0) * y[0] < 0:
            count += 1
    return count


def updated_in_finally(y):
    total, other = np.zeros(1, int), np.zeros(1, int)
    try:
        for _ in range(2):
            if far(y):
                total = other
                return other
    finally:
        total += 1
    return other


def keeps_a_list(y):
    options, chosen = [[np.arange(2), 1.0], [np.arange(1), 2.0]], None
    for option in options:
        if far(y):
            chosen = option
    return isinstance(chosen, list)


def prints_a_plain_number(y):
    grid = np.array([0.5, 0.25, 0.125, 1.0])
    for j in range(4):
        levels, level = np.abs(y) if far(y) else grid, grid[j]
        if abs(y[j]) > levels[j] + 0.5:
            break
    return f"{level:.2f}"


def a_large_sentinel(y):
    best = 1e308
    for _ in range(2):
        if not far(y):
            best = np.linalg.norm(y)
        last = best
    return bool(np.isfinite(last))


def a_negated_truth_value(y):
    count = 0
    for _ in range(2):
        flag = -bool(far(y))
        if np.sum(flag * y) < -2:
            count += 1
    return count


def large_integers(y):
    counts, place = np.array([2**60 + 1, 2**60 + 2]), 0
    for _ in range(2):
        if far(y):
            place = int(np.argmax(counts))
    return place


def assert_exact(plain):
    function = selective(plain, native=True)
    Oracle(function, Y, (), FIRST).check(function.select(Y).test(FIRST, cov=1.0), 40)
    assert not faults(function)


@pytest.mark.parametrize(
    "plain",
    [
        *(takes_data_afterwards, pairs_of_two_types, a_sum_beside_data, a_sum_s_sign, updated_in_finally),
        *(keeps_a_list, prints_a_plain_number, a_large_sentinel, large_integers, rounding_scales_the_data),
    ],
)
def test_the_region_is_the_plain_function_s(plain, without_numba):
    assert_exact(plain)


def test_machine_code_negates_a_truth_value():
    assert_exact(a_negated_truth_value)


def test_the_bound_on_work_bounds_what_a_loop_keeps(without_numba, monkeypatch):
    def hoards(y):
        kept = []
        for _ in range(1000):
            if not far(y):
                break
            kept.append(np.full(100, y[1]))
        return len(kept)

    for module in (run, tier):
        monkeypatch.setattr(module, "MAX_WORK", 1_000_000)  # about five times its steps on elements
    function = selective(hoards, native=True)
    function.select(Y).test(FIRST, cov=1.0)
    assert "too long" in faults(function)[0]
