"""Data and designs that the model does not describe, and sweeps that end early, say so."""

import warnings

import numpy as np
import pandas as pd
import pytest
from corpus import problem

from autosi_compile import InputError, selective
from examples.lasso import lasso


@selective
def screen(y, X, k=2):
    return np.sort(np.argsort(np.abs(np.asarray(X, float).T @ y))[-k:])


@pytest.mark.parametrize("cov", ["estimate", "unknown"])
@pytest.mark.parametrize("prepare", [lambda y: y, lambda y: y - y.mean(), lambda y: (y - y.mean()).round(3)])
def test_a_wide_centred_design_has_no_residuals(cov, prepare):
    y, X = problem(n=20, d=50)
    X -= X.mean(axis=0)
    with pytest.raises(InputError, match="needs residuals"):
        screen.select(prepare(y), X).test_features(X, cov=cov)


def test_residuals_that_are_rounding_or_repeated_rows_are_refused():
    y, X = problem(n=30, d=31)
    covariates = np.linalg.qr(X[:, :4])[0]
    adjusted, design = (part - covariates @ (covariates.T @ part) for part in (y, X[:, 4:]))
    with pytest.raises(InputError, match="last decimal"):
        screen.select(adjusted.round(4), design).test_features(design, cov="estimate")
    rows = np.arange(30) % 20
    design = X[rows] - X[rows].mean(axis=0)
    with pytest.raises(InputError, match="needs residuals"):
        screen.select(y[rows], design).test_features(design, cov="estimate")


@pytest.mark.parametrize("cov", ["estimate", "unknown"])
def test_sigma_is_printed_with_its_source(cov):
    y, X = problem(n=30, d=5)
    selection = screen.select(y, X)
    sigma = np.sqrt(np.linalg.lstsq(X, y, rcond=None)[1][0] / 25)
    table = selection.test_features(X, cov=cov)
    for text in (str(table), table._repr_html_()):
        assert f"{sigma:.4g} on 25 degrees of freedom, from the residuals of the full model" in text
    narrow = str(selection.test_features(X[:, selection.output], features=[0, 1], cov=cov))
    assert "on 28 degrees" in narrow and "full model" not in narrow
    assert "sigma" not in str(selection.test_features(X, cov=1.0))


def test_a_binary_response_gets_a_warning():
    y, X = problem(n=30)
    with pytest.warns(UserWarning, match="only two values"):
        screen.select(1.0 * (y > 0), X).test_features(X, cov=0.25, intercept=True)


def test_a_mean_that_the_design_cannot_fit_gets_a_warning():
    y, X = problem(n=30)
    selection = screen.select(y + 10, X)
    with pytest.warns(UserWarning, match="intercept=True"):
        selection.test_features(X, cov="estimate")
    groups = np.column_stack([X, X[:, 0] > 0, X[:, 0] <= 0])
    with warnings.catch_warnings(action="error"):
        selection.test_features(X, cov="estimate", intercept=True)
        selection.test_features(groups, cov="estimate")


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (pd.Categorical([1, 2, 3] * 4), "is categorical"),
        (list("abc") * 4, "must hold real numbers"),
        ([1.0, np.nan] * 6, "holds NaN or infinite values, first in row 1"),
        (pd.array([1, None] * 6, dtype="Int64"), "holds NaN"),
        (pd.date_range("2000", periods=12), "must hold real numbers"),
    ],
)
def test_an_error_names_the_column(column, cause):
    y, X = problem()
    with pytest.raises(InputError, match=f"column 'site' of X {cause}"):
        screen.select(y, X).test_features(pd.DataFrame(X).assign(site=column), cov=1.0)


def rss(part):
    return np.sum((part - part.mean()) ** 2)


@pytest.mark.parametrize("jump", [0.0, 2.0, -4.0])
def test_a_square_that_touches_zero_leaves_no_sliver(jump):
    @selective
    def split(y):
        return rss(y[:10]) + rss(y[10:]) < rss(y), y[0] > y[1]

    contrast = np.repeat([-0.1, 0.1], 10)
    y = np.random.default_rng(0).normal(size=20) + 5 * jump * contrast
    with warnings.catch_warnings(action="error"):
        result = split.select(y).test(contrast, cov=1.0)
    assert result.converged and result.p_value == pytest.approx(result.naive_p_value, rel=1e-3)
    assert len(result.region) == 1


@pytest.mark.parametrize(("budget", "other"), [({"max_runs": 2}, "timeout"), ({"timeout": 1e-9}, "max_runs")])
def test_an_unfinished_row_is_a_bound_and_names_its_cause(budget, other):
    y, X = problem(n=30, d=6)
    with pytest.warns(RuntimeWarning, match=next(iter(budget))) as caught:
        table = lasso.select(y, X).test_features(X, cov=1.0, adjust="holm", **budget)
    assert other not in str(caught[0].message)
    assert str(table).splitlines()[1].count("≤ ") == 2
