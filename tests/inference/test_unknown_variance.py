"""The plug-in variance, and the exact t and F tests."""

import numpy as np
import pytest
from brute_force import assert_calibrated, assert_same_region, p_value, region_on_grid
from scipy import stats

from autosi_compile import InputError, calibrate
from examples.lasso import lasso
from examples.screening import screen


def draw(rng, n=14, d=10):
    return 3 * rng.normal(size=n), rng.normal(size=(n, d))


def residual(y, design):
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def turned(y, design, unit, component):
    """The data as a function of the angle between the tested component and the residual."""
    rest = residual(y, design)
    radius, fixed = np.hypot(component, np.linalg.norm(rest)), y - rest - component * unit
    return lambda angle: fixed + radius * (np.sin(angle) * unit + np.cos(angle) * rest / np.linalg.norm(rest))


@pytest.mark.parametrize(
    ("function", "argument", "null", "alternative"),
    [
        (screen, 2, 0.0, "two-sided"),
        (screen, 3, 0.7, "two-sided"),
        (screen, 1, -0.4, "less"),
        (lasso, 0.5, 0.0, "equal-tailed"),
        (lasso, 0.4, 0.3, "greater"),
    ],
)
def test_t_against_brute_force(function, argument, null, alternative):
    y, X = draw(np.random.default_rng(1), 16, 5)
    design, df = np.column_stack([np.ones(16), X]), 10
    selection = function.select(y, X, argument)
    contrast = np.linalg.pinv(design[:, [0, *selection.output + 1]])[1]
    result = selection.test(
        contrast, cov="unknown", design=X, intercept=True, null=null, alternative=alternative
    )

    length = np.linalg.norm(contrast)
    error = length * np.linalg.norm(residual(y, design)) / np.sqrt(df)
    t = (contrast @ y - null) / error
    data = turned(y, design, contrast / length, (contrast @ y - null) / length)
    grid = np.sqrt(df) * np.tan(np.linspace(-1.5, 1.5, 300))
    region = region_on_grid(
        lambda t: np.array_equal(function(data(np.arctan(t / np.sqrt(df))), X, argument), selection.output),
        grid,
    )
    assert (result.statistic, result.std_error) == pytest.approx((contrast @ y, error))
    assert result.naive_p_value == pytest.approx(p_value(stats.t(df), [[-np.inf, np.inf]], t, alternative))
    assert result.p_value == pytest.approx(p_value(stats.t(df), region, t, alternative), rel=2e-4)
    assert_same_region(result, null + error * region, *(null + error * grid[[0, -1]]))
    assert result.variance_method == "unknown"


@pytest.mark.parametrize(("function", "argument"), [(screen, 2), (screen, 3), (lasso, 0.4)])
def test_f_against_brute_force(function, argument):
    (y, X), df = draw(np.random.default_rng(2), 16, 5), 11
    selection = function.select(y, X, argument)
    basis, rank = X[:, selection.output], len(selection.output)
    result = selection.test_subspace(basis, cov="unknown", design=X)

    fitted = y - residual(y, basis)
    f = fitted @ fitted / rank / (np.sum(residual(y, X) ** 2) / df)
    data = turned(y, X, fitted / np.linalg.norm(fitted), np.linalg.norm(fitted))
    grid = df / rank * np.tan(np.linspace(0.002, 1.5, 200)) ** 2
    region = region_on_grid(
        lambda f: np.array_equal(
            function(data(np.arctan(np.sqrt(f * rank / df))), X, argument), selection.output
        ),
        grid,
    )
    assert result.statistic == pytest.approx(f)
    assert result.naive_p_value == pytest.approx(stats.f(rank, df).sf(f))
    assert result.p_value == pytest.approx(p_value(stats.f(rank, df), region, f, "greater"), rel=2e-4)
    assert_same_region(result, region, grid[0], grid[-1])


def test_null_t_p_values_are_uniform():
    assert_calibrated(
        calibrate(draw, lambda y, X: screen.select(y, X, 1).test_features(X, cov="unknown"), 400)
    )


def test_null_f_p_values_are_uniform():
    def test(y, X):
        return screen.select(y, X, 2).test_subspace(lambda kept: X[:, kept], cov="unknown", design=X)

    assert_calibrated(calibrate(draw, test, 400))


def test_the_plug_in_counts_the_rank_of_the_design_with_its_intercept():
    y, X = draw(np.random.default_rng(0), 30, 5)
    design = np.column_stack([X, X[:, 0] - X[:, 1]])
    variance = np.sum(residual(y, np.column_stack([X, np.ones(30)])) ** 2) / 24
    selection = screen.select(y, X)
    plug_in = selection.test(X[:, 0], cov="estimate", design=design, intercept=True, level=0.9)
    known = selection.test(X[:, 0], cov=variance, level=0.9)
    assert (plug_in.p_value, *plug_in.interval) == pytest.approx((known.p_value, *known.interval))
    assert "plug-in" in str(plug_in)


@pytest.mark.parametrize("cov", ["estimate", "unknown"])
@pytest.mark.parametrize(("y_scale", "x_scale"), [(1e9, 1e-9), (1e-9, 1.0), (1.0, 1e9)])
def test_units_do_not_matter(cov, y_scale, x_scale):
    y, X = draw(np.random.default_rng(3), 20, 6)
    plain, scaled = (
        screen.select(a * y, b * X).test_features(b * X, cov=cov, intercept=True).to_dict()["p_value"]
        for a, b in ((1, 1), (y_scale, x_scale))
    )
    assert scaled == pytest.approx(plain, rel=2e-4)


def test_a_huge_t_keeps_its_p_value():
    y, X = draw(np.random.default_rng(0), 30, 4)
    (row,) = screen.select(1e6 * X[:, 2] + y, X, 1).test_features(X, cov="unknown")
    naive = np.log(2) + stats.t(26).logsf(row.statistic / row.std_error)
    assert np.log(row.naive_p_value) == pytest.approx(naive)
    assert row.converged and naive <= row.log_p_value < naive + 10


def test_broken_assumptions_are_named():
    y, X = draw(np.random.default_rng(0))
    selection, outside = screen.select(y, X), np.arange(14.0)
    for call, message in (
        (lambda: selection.test(X[:, 0], cov="unknown"), "needs design="),
        (lambda: selection.test(outside, cov="unknown", design=X), "contrast to lie in the span"),
        (lambda: selection.test_subspace(outside, cov="unknown", design=X), "basis to lie in the span"),
        (lambda: selection.test(outside, cov="estimate", design=np.eye(14)), "no degrees of freedom"),
        (lambda: selection.test(y, cov="unknown", design=y[:, None]), "fits the data exactly"),
        (lambda: selection.test_features(X, cov="unknown", level=0.95), "level= is not available"),
    ):
        with pytest.raises(InputError, match=message):
            call()
