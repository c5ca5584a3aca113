"""Counts and rounded data: a result's region holds a real neighbourhood of the data, or there is no result."""

import numpy as np
import pytest
from scipy import stats

from autosi_compile import InputError, NotExpressibleError, calibrate, group_contrast, selective

DENSE = np.random.default_rng(0).normal(size=30)
DENSE -= DENSE.mean()
DRAWS = {
    "counts": (lambda rng: rng.poisson(20, 30), 20.0),
    "rounded": (lambda rng: np.round(rng.normal(size=30), 1), 1.0),
    "kelvin": (lambda rng: np.round(rng.normal(size=30) + 273.15, 1), 1.0),
}


@selective
def upper_half(y):
    return y > np.median(y)


@selective
def above_the_mean(y):
    return y > y.mean()


@selective
def largest_step(y):
    return np.abs(np.diff(y)).argmax()


TESTS = {
    "median": lambda y, cov: upper_half.select(y).test(DENSE, cov=cov),
    "halves": lambda y, cov: upper_half.select(y).test(
        lambda high: group_contrast(high, True, False), cov=cov
    ),
    "mean": lambda y, cov: above_the_mean.select(y).test(
        lambda high: group_contrast(high, True, False), cov=cov
    ),
    "step": lambda y, cov: largest_step.select(y).test(lambda at: np.diff(np.eye(30))[:, at], cov=cov),
}


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("draw", DRAWS)
def test_no_excess_of_small_p_values(draw, test):
    draw, cov = DRAWS[draw]
    report = calibrate(draw, lambda y: TESTS[test](y, cov), trials=100)
    p_values = np.array(report.selective.p_values)
    assert report.counts["failed"] == 0 and report.counts["refused"] > 0
    assert stats.binom.sf(np.sum(p_values <= 0.05) - 1, len(p_values), 0.05) > 0.005
    assert (p_values > 1e-5).all()


@pytest.mark.parametrize("offset", [0.0, 273.15, 1e5])
@pytest.mark.parametrize("options", [{}, {"condition_on": "path"}, {"max_runs": 1}, {"decide_at": 0.05}])
def test_a_tie_is_refused_at_any_offset_and_budget(offset, options):
    def steps(y):
        return np.diff(y) > 2.1

    y = offset + np.array([0.3, 2.4, 1.0, -0.2, 2.5, 0.1])
    with pytest.raises(NotExpressibleError, match="SI502") as caught:
        selective(steps).select(y).test(np.array([1.0, -1, 0, 2, -2, 0]), cov=1.0, **options)
    assert "np.diff(y) > 2.1" in str(caught.value)


def test_a_tie_that_decides_nothing_is_harmless():
    @selective
    def largest(y):
        return np.argsort(y)[-1]

    result = largest.select(np.array([0.0, 1.0, 1.0, 3.0])).test(np.array([0.0, 1e-9, 0, 1]), cov=1.0)
    assert result.p_value == pytest.approx(stats.norm.sf(3) / stats.norm.sf(1), rel=1e-3)


def test_data_whose_spread_is_lost_in_rounding_are_refused():
    with pytest.raises(InputError, match="far from zero"):
        upper_half.select(1e13 + 50 * DENSE).test(DENSE, cov=1.0)
