"""Confidence intervals: a published analysis, coverage, and endpoints far from the estimate."""

import numpy as np
import pytest
from brute_force import assert_binomial, p_value
from scipy import stats
from sklearn.datasets import load_diabetes

from autosi_compile import selective
from autosi_compile.inference import confidence
from autosi_compile.inference.laws import Normal
from examples.lasso import fit_lasso
from examples.screening import screen


@selective
def exceeds(y, threshold):
    return y[0] > threshold


@selective
def in_two_bands(y):
    return 0 < y[0] < 3 or -9 < y[0] < -8


def test_matches_fixed_lasso_inf_on_the_diabetes_data():
    """The figures are those that R's selectiveInference prints; it finds endpoints on a grid."""
    X, y = load_diabetes(return_X_y=True, scaled=False)
    X = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
    selection = selective(fit_lasso, event=np.sign).select(y - y.mean(), X, 7.71041)
    table = selection.test_features(
        X,
        cov=54.154**2,
        features=np.flatnonzero,
        alternative=lambda signs: np.where(signs[signs != 0] > 0, "greater", "less"),
        level=0.95,
    )
    assert [row.feature for row in table] == [2, 3, 6, 8]
    assert [row.statistic for row in table] == pytest.approx([26.4421, 12.8415, -9.2358, 23.0942], abs=5e-5)
    assert [table.by_feature(j).p_value for j in (3, 6)] == pytest.approx([0.0001, 0.0139], abs=5e-5)
    published = [(20.355, 32.524), (6.806, 18.576), (-14.898, -1.210), (16.934, 29.261)]
    np.testing.assert_allclose([row.interval for row in table], published, atol=0.07)


def test_coverage_is_nominal_in_each_tail_where_the_naive_interval_fails():
    rng = np.random.default_rng(0)
    too_high, too_low, naive_covers = [], [], []
    for _ in range(300):
        X = rng.normal(size=(14, 10))
        mean = 0.3 * X[:, 0]
        (row,) = screen.select(mean + rng.normal(size=14), X, 1).test_features(X, cov=1.0, level=0.8)
        target = np.linalg.pinv(X[:, [row.feature]])[0] @ mean
        too_high.append(target < row.interval[0])
        too_low.append(target > row.interval[1])
        naive_covers.append(row.naive_interval[0] < target < row.naive_interval[1])
    assert_binomial(too_high, 0.1)
    assert_binomial(too_low, 0.1)
    assert np.mean(naive_covers) < 0.6


def test_each_endpoint_is_the_null_that_the_equal_tailed_test_just_rejects():
    rng = np.random.default_rng(1)
    X, y = rng.normal(size=(30, 8)), rng.normal(size=30)
    selection = screen.select(y, X)
    contrast = X[:, selection.output[0]]
    for end in selection.test(contrast, cov=2.0, level=0.9, null=5.0).interval:
        result = selection.test(contrast, cov=2.0, null=end, alternative="equal-tailed")
        assert result.p_value == pytest.approx(0.1, rel=1e-3)


def test_the_sweep_extends_to_a_piece_that_only_the_interval_needs():
    selection = in_two_bands.select(np.array([0.1]))
    assert len(selection.test([1.0], cov=1.0).region) == 1
    result = selection.test([1.0], cov=1.0, level=0.95)
    tail = p_value(stats.norm(result.interval[0]), [[-9, -8], [0, 3]], 0.1, "greater")
    assert tail == pytest.approx(0.025, rel=1e-3)


@pytest.mark.parametrize("margin", [1e-3, 1e-6, 1e-9])
def test_an_estimate_next_to_an_edge_has_far_endpoints(margin):
    """There the truncated normal is an exponential law."""
    result = exceeds.select(np.array([margin]), 0.0).test([1.0], cov=1.0, level=0.95)
    assert result.converged
    assert result.interval == pytest.approx(np.log([0.025, 0.975]) / margin, rel=2e-3)


def test_an_endpoint_beyond_reach_is_infinite():
    assert confidence.interval(Normal(0.0), [(-1e-14, 1e-14)], [], 0.95) == (-np.inf, np.inf)


def test_far_from_any_edge_the_interval_is_the_naive_one():
    result = exceeds.select(np.array([400.0]), 0.0).test([-1.0], cov=4.0, level=0.95)
    assert result.interval == pytest.approx(result.naive_interval)
    assert result.interval == pytest.approx((-403.919928, -396.080072))


def test_a_budget_widens_the_interval():
    selection = in_two_bands.select(np.array([1.0]))
    low, high = selection.test([1.0], cov=1.0, level=0.95).interval
    with pytest.warns(RuntimeWarning, match="interval are conservative"):
        rough = selection.test([1.0], cov=1.0, level=0.95, max_runs=1)
    assert not rough.converged and rough.interval[0] <= low + 1e-3 and high < rough.interval[1]


def test_a_disagreement_with_the_p_value_is_printed():
    selection = exceeds.select(np.array([2.51]), 0.0)
    assert "disagree" not in str(selection.test([1.0], cov=1.0, level=0.95))
    assert "disagree" in str(selection.test([1.0], cov=1.0, level=0.98))
    assert "disagree" not in str(selection.test([1.0], cov=1.0, level=0.98, alternative="equal-tailed"))
