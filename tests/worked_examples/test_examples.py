"""The examples against published reference values, a closed form and the oracle."""

import numpy as np
import pytest
from corpus import problem
from oracle import Oracle
from scipy import stats

from autosi_compile import group_contrast, jump_contrast, selective
from examples.cross_validation import cv_screen
from examples.ista import ista
from examples.kmeans import kmeans
from examples.lasso import cv_lasso, lasso
from examples.outliers import clean_then_screen
from examples.screening import screen
from examples.segmentation import change_points
from examples.stepwise import forward_stepwise, matching_pursuit, stepwise_aic
from examples.tree import best_split

# Equal-tailed p-values of the lowest selected column, as autosi 0.1.0 computes them.
REFERENCE = {
    screen: [0.6285, 0.9080, 0.3818, 0.2363],
    lasso: [0.4412, 0.0532, 0.5681, 0.6743],
    cv_lasso: [0.4407],
}
FOLDS = np.array_split(np.arange(18), 3)


@pytest.mark.parametrize(
    ("function", "seed", "expected"),
    [(f, seed, p) for f, values in REFERENCE.items() for seed, p in enumerate(values)],
)
def test_reference_values(function, seed, expected):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(100, 20)), rng.normal(size=100)
    folds = np.array_split(rng.permutation(100), 3)
    selection = function.select(y, X, *([folds] if function is cv_lasso else []))
    result = selection.test(lambda kept: np.linalg.pinv(X[:, kept])[0], cov=1.0, alternative="equal-tailed")
    assert result.p_value == pytest.approx(expected, abs=1e-3)
    assert result.max_degree == (6 if function is cv_lasso else 1)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("function", "extra"),
    [
        (screen, (2,)),
        (lasso, (0.2,)),
        (cv_lasso, (FOLDS, (0.05, 0.3))),
        (cv_screen, (FOLDS,)),
        (ista, ()),
        (forward_stepwise, (2,)),
        (stepwise_aic, ()),
        (matching_pursuit, ()),
        (clean_then_screen, ()),
        (best_split, ()),
    ],
)
def test_regression_examples_match_the_oracle(function, extra, seed):
    y, X = problem(seed, n=18)
    contrast = np.linalg.pinv(X)[0]
    result = function.select(y, X, *extra).test(contrast, cov=1.0)
    Oracle(function, y, (X, *extra), contrast).check(result)
    if seed == 1:
        slow = selective(function.__wrapped__, event=function.event, optimize=False).select(y, X, *extra)
        Oracle(function, y, (X, *extra), contrast).check(slow.test(contrast, cov=1.0), points=30)


def test_kmeans_matches_the_oracle():
    points = np.random.default_rng(0).normal(size=(12, 2))
    selection = kmeans.select(points)
    contrast = np.outer(group_contrast(selection.output, 0, 1), [1.0, 0.0])
    result = selection.test(contrast, cov=1.0)
    Oracle(kmeans, points, (), contrast).check(result)
    assert result.max_degree == 2


def test_segmentation_matches_the_oracle():
    y = np.repeat([0.0, 3.0, 0.0], 10) + np.random.default_rng(0).normal(size=30)
    selection = change_points.select(y)
    contrast = jump_contrast(selection.output, selection.output[0], len(y))
    Oracle(change_points, y, (), contrast).check(selection.test(contrast, cov=1.0))


def test_a_change_of_penalty_bounds_the_region():
    y, X = problem(5, n=18)
    arguments = X, FOLDS, (0.05, 0.3)
    selection = cv_lasso.select(y, *arguments)
    contrast = np.linalg.pinv(X[:, selection.output])[0]
    result = selection.test(contrast, cov=1.0)
    Oracle(cv_lasso, y, arguments, contrast).check(result)
    assert result.max_degree > 2
    assert "np.argmax(scores)" in result.explain().partition("Edges")[2].partition("Runs")[0]


@selective
def signed_screen(y, X):
    scores = X.T @ y
    kept = np.sort(np.argsort(np.abs(scores))[-3:])
    return kept, np.sign(scores[kept])


@pytest.mark.parametrize("seed", range(5))
def test_screening_matches_its_polyhedron(seed):
    y, X = problem(seed, n=30, d=8)
    selection = signed_screen.select(y, X)
    kept, signs = selection.output
    contrast = np.linalg.pinv(X[:, kept])[0]
    # Each kept column, with its sign, beats each other column with either sign: rows @ y >= 0.
    others = np.delete(X, kept, axis=1).T
    rows = np.array(
        [winner + side * other for winner in (X[:, kept] * signs).T for other in others for side in (1, -1)]
    )
    rates = rows @ contrast / (contrast @ contrast)
    limits = contrast @ y - rows @ y / rates
    expected = limits[rates > 0].max(initial=-np.inf), limits[rates < 0].min(initial=np.inf)

    result = selection.test(contrast, cov=1.0, alternative="greater", precision=1e-10)
    (region,) = result.region
    np.testing.assert_allclose(region, expected, rtol=1e-9)
    law = stats.truncnorm(*np.divide(expected, result.std_error), scale=result.std_error)
    assert result.p_value == pytest.approx(law.sf(result.statistic), rel=1e-7)


def test_null_p_values_are_uniform_and_naive_ones_are_not():
    rng = np.random.default_rng(0)
    results = []
    for _ in range(1000):
        X, y = rng.normal(size=(20, 10)), rng.normal(size=20)
        results.append(screen.select(y, X).test(lambda kept, X=X: np.linalg.pinv(X[:, kept])[0], cov=1.0))
    assert stats.kstest([result.p_value for result in results], "uniform").pvalue > 0.05
    assert stats.kstest([result.naive_p_value for result in results], "uniform").pvalue < 1e-20
