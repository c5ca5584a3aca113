"""The plain lasso: against scikit-learn, against its optimality conditions, and on awkward input."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, sparse
from sklearn.datasets import load_diabetes
from sklearn.linear_model import ElasticNet, ElasticNetCV, LassoCV
from sklearn.model_selection import KFold, ShuffleSplit, StratifiedKFold

from autosi_compile import InputError
from autosi_compile.algorithms import lasso, lasso_cv

TIGHT = {"tol": 1e-12, "max_iter": 10**6}


def draw(seed=0, n=30, d=6):
    """Correlated columns, of different sizes and away from zero."""
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n, d)) + rng.normal(size=(n, 1))) * rng.uniform(0.5, 3, d) + 1
    return X[:, 0] - X[:, -1] + 2 * rng.normal(size=n) + 3, X


def largest_penalty(y, X):
    return np.abs((X - X.mean(axis=0)).T @ (y - y.mean())).max() / len(y)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8 * np.abs(expected).max())


@pytest.mark.parametrize("shape", [(30, 6), (12, 25), (15, 130)])
@pytest.mark.parametrize(
    "options", [{}, {"l1_ratio": 0.4}, {"fit_intercept": False}, {"positive": True}], ids=str
)
def test_agrees_with_scikit_learn(shape, options):
    y, X = draw(1, *shape)
    theirs = {"l1_ratio": 1.0, **TIGHT, **options}
    found, expected = lasso(y, X, 0.2, **options), ElasticNet(0.2, **theirs).fit(X, y).coef_
    assert_close(found, expected)
    assert np.array_equal(found != 0, expected != 0)
    # scikit-learn's default penalties under `positive` have changed between its versions.
    alphas = [0.1, 1, 0.3] if "positive" in options or shape[1] > shape[0] else None
    model = ElasticNetCV(cv=3, **theirs, **({"alphas": alphas} if alphas else {})).fit(X, y)
    assert_close(lasso_cv(y, X, alphas=alphas or 100, cv=3, **options), model.coef_)


def test_the_defaults_are_those_of_lasso_cv_and_1se_reads_its_errors():
    X, y = load_diabetes(return_X_y=True)
    model = LassoCV(**TIGHT).fit(X, y)
    assert_close(lasso_cv(y, X), model.coef_)
    means = model.mse_path_.mean(axis=1)
    limit = means.min() + model.mse_path_[means.argmin()].std(ddof=1) / 5**0.5
    assert_close(lasso_cv(y, X, rule="1se"), lasso(y, X, model.alphas_[means <= limit].max()))


def test_folds_as_pairs_masks_and_splitters():
    y, X = draw()
    expected, pairs = lasso_cv(y, X, alphas=20, cv=4), list(KFold(4).split(X))
    masks = [[np.isin(np.arange(len(y)), part) for part in pair] for pair in pairs]
    for cv in (pairs, iter(pairs), masks, KFold(4), np.int64(4)):
        assert np.array_equal(lasso_cv(y, X, alphas=20, cv=cv), expected)
    rng, alphas = np.random.default_rng(0), np.geomspace(0.01, 2, 15)
    resampled = [(rng.integers(20, size=25), np.arange(20, 30)) for _ in range(3)]
    for cv in (resampled, ShuffleSplit(3, test_size=7, random_state=0)):
        assert_close(
            lasso_cv(y, X, alphas=alphas, cv=cv), LassoCV(alphas=alphas, cv=cv, **TIGHT).fit(X, y).coef_
        )


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(20, 1), (20, 8), (8, 20), (6, 120)]),
    share=st.floats(-4, 0.2),
    l1_ratio=st.sampled_from([1.0, 1.0, 0.5, 0.0]),
    flags=st.tuples(st.booleans(), st.booleans()),
    free=st.integers(0, 2),
)
def test_the_optimality_conditions_hold(seed, shape, share, l1_ratio, flags, free):
    (y, X), (fit_intercept, positive), rng = draw(seed, *shape), flags, np.random.default_rng(seed)
    X *= 10.0 ** rng.uniform(-1, 1, shape[1])
    weights = np.where(np.arange(shape[1]) < free, 0, rng.uniform(0.5, 2, shape[1]))
    alpha = 10**share * largest_penalty(y, X)
    b = lasso(y, X, alpha, l1_ratio=l1_ratio, fit_intercept=fit_intercept, weights=weights, positive=positive)
    residuals = y - X @ b
    residuals -= fit_intercept * residuals.mean()
    pulls = X.T @ residuals / len(y) - alpha * (1 - l1_ratio) * weights * b
    bounds, noise = alpha * l1_ratio * weights, 1e-10 * largest_penalty(y, X)
    assert (np.abs(pulls - bounds * np.sign(b))[b != 0] < noise).all()
    assert ((pulls if positive else np.abs(pulls)) < bounds + noise).all()
    assert not positive or (b >= 0).all()


def test_the_largest_penalty_selects_exactly_nothing():
    for seed in range(20):
        y, X = draw(seed)
        assert not lasso(y, X, largest_penalty(y, X)).any()
        assert np.count_nonzero(lasso(y, X, largest_penalty(y, X) * (1 - 1e-11))) == 1
        assert not lasso_cv(y, X, alphas=1).any()
    assert not lasso_cv(np.full(len(y), 0.1), X).any()
    assert not lasso_cv(-X[:, 0], X[:, :1], positive=True).any()


def test_the_default_penalties_start_where_a_penalised_column_enters():
    (y, X), weights = draw(), np.array([0, 1, 2, 0.5, 1, 3])
    alone = lasso(y, X[:, :1], 0)
    largest = largest_penalty(y - X[:, 0] * alone, X[:, 1:] / weights[1:])
    assert_close(lasso_cv(y, X, alphas=1, weights=weights), np.r_[alone, np.zeros(5)])
    listed = np.geomspace(largest, largest / 1000, 30)
    assert_close(lasso_cv(y, X, alphas=30, weights=weights), lasso_cv(y, X, alphas=listed, weights=weights))


def test_tied_errors_go_to_the_larger_penalty():
    y, X = draw()
    y[20:] += 50 * X[20:, 0]  # so that all the rows select at a penalty at which the first ones do not
    alphas = [1.1 * largest_penalty(y[:10], X[:10]), 2 * largest_penalty(y, X)]
    assert lasso(y, X, alphas[0]).any()
    assert not lasso_cv(y, X, alphas=alphas, cv=[(range(10), range(10, 20))]).any()


def test_a_penalty_of_zero_is_least_squares():
    y, X = draw()
    assert_close(lasso(y, X, 0, fit_intercept=False), np.linalg.lstsq(X, y, rcond=None)[0])
    assert_close(lasso(y, X, 1, weights=np.zeros(6)), lasso(y, X, 0))
    assert_close(lasso(y, X, 0, fit_intercept=False, positive=True), optimize.nnls(X, y)[0])
    assert_close(lasso_cv(X @ np.arange(6), X, alphas=[1, 0, 0.1]), np.arange(6))


@pytest.mark.parametrize(("of_y", "of_X"), [*itertools.product([1e-9, 1, 1e9], repeat=2)])
def test_units_change_nothing(of_y, of_X):
    y, X = draw(2, 12, 25)
    assert_close(lasso(of_y * y, of_X * X, 0.1 * of_y * of_X) * of_X / of_y, lasso(y, X, 0.1))
    assert_close(lasso_cv(of_y * y, of_X * X, alphas=8, cv=2) * of_X / of_y, lasso_cv(y, X, alphas=8, cv=2))


def test_each_column_may_have_its_own_units_and_offset():
    (y, X), units = draw(), 10.0 ** np.array([-9, 9, 0, 4, -4, 7])
    assert_close(lasso(y + 1e4, (X + 1e4) * units, 0.1, weights=units) * units, lasso(y, X, 0.1))


@pytest.mark.parametrize("alpha", [0, 0.1])
def test_constant_columns_get_zero(alpha):
    y, X = draw()
    padded = np.c_[X, np.zeros(len(y)), np.full(len(y), 0.1)]
    found = lasso(y, padded, alpha, weights=[1] * 6 + [0, 0])
    assert_close(found, np.r_[lasso(y, X, alpha), 0, 0])
    assert not found[6:].any()
    rare = np.c_[X, np.arange(len(y)) == 0]  # constant in the first fold's training rows
    assert_close(lasso_cv(y, rare), LassoCV(**TIGHT).fit(rare, y).coef_)


def test_containers_and_types_and_the_arguments_stay_as_they_were():
    y, X = (np.round(3 * part) for part in draw())
    weights, alphas = np.ones(6), np.array([0.1, 1.0, 0.3])
    for array in (y, X, weights, alphas):
        array.flags.writeable = False
    expected, frame = lasso_cv(y, X, alphas=alphas, weights=weights), pd.DataFrame(X)
    for pair in [
        (y.astype(int), X.astype(np.int8)),
        (y.astype("f"), np.asfortranarray(X, "f")),
        (y.tolist(), X.tolist()),
        (pd.Series(y), frame),
        (pd.Series(y, dtype="Int64"), frame.astype({0: "Int64", 1: int})),
    ]:
        assert np.array_equal(lasso_cv(*pair, alphas=alphas), expected)


def test_a_solution_that_is_not_unique_is_refused():
    y, X = draw()
    twice = np.c_[X, -X[:, 0]]
    for solve in (lambda: lasso(y, twice, 0.1), lambda: lasso_cv(y, twice)):
        with pytest.raises(
            InputError, match="not unique: column [06] of X can take the place of column [06]"
        ):
            solve()
    with pytest.raises(InputError, match="not unique"):
        lasso(*draw(0, 8, 20), 0)
    with pytest.raises(InputError, match="not unique"):
        lasso(y, np.c_[X, X[:, 0] + X[:, 1]], 0.1, weights=[0, 0, 1, 1, 1, 1, 0])
    with pytest.raises(InputError, match="hangs on rounding"):
        lasso(y, np.c_[X, X[:, 0] + 1e-8 * np.sin(np.arange(len(y)))], 0)


def test_dependent_columns_are_fine_where_the_solution_is_unique():
    y, X = draw()
    spare = np.flatnonzero(lasso(y, X, 1.0) == 0)[0]
    assert_close(lasso(y, np.c_[X, X[:, spare]], 1.0), np.r_[lasso(y, X, 1.0), 0])
    assert not lasso(y, np.c_[X, X], largest_penalty(y, X)).any()
    assert_close(*np.split(lasso(y, np.c_[X, X], 0.1, l1_ratio=0.5), 2))
    assert lasso(y, np.c_[X, 2 * X[:, 0]], 0.1)[0] == 0


def test_uniqueness_is_judged_rightly_among_nearly_equal_columns():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y, X = rng.normal(size=24), rng.normal(size=(24, 1)) + 1e-4 * rng.normal(size=(24, 5))
        with pytest.raises(InputError, match="can take the place"):
            lasso(y, np.c_[X, X[:, np.abs(lasso(y, X, 1e-7)).argmax()]], 1e-7)
        assert not lasso(X[:, :4] @ [1, -2, 3, 4], X, 0)[4].round(3)


def test_a_saturated_fit_is_unique_although_it_spans_every_column():
    rng = np.random.default_rng(85)
    X = rng.normal(size=(20, 100))
    assert np.count_nonzero(lasso(X[:, :3].sum(axis=1) + rng.normal(size=20), X, 0.001)) == 19


def test_a_fold_needs_only_unique_predictions():
    y, X = draw()
    expected = lasso_cv(y, X, rule="1se")
    spare = np.flatnonzero(expected == 0)[0]
    twice = np.c_[X, X[:, spare]]
    assert_close(lasso_cv(y, twice, rule="1se"), np.r_[expected, 0])
    twice[0, -1] += 1
    with pytest.raises(InputError, match="predictions in a fold are not unique"):
        lasso_cv(y, twice, rule="1se")


def test_a_wide_design_never_gets_its_gram_matrix():
    y, X = draw(0, 40, 4000)
    tracemalloc.start()
    lasso(y, X, 0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * X.nbytes


Y, COLUMNS = draw()
BAD = [
    ({"y": np.r_[np.nan, Y[1:]]}, "y holds NaN"),
    ({"y": 1e200 * Y}, "overflow"),
    ({"y": Y[1:]}, r"shapes are \(29,\) and \(30, 6\)"),
    ({"y": Y[:, None]}, "y must be a vector"),
    ({"y": COLUMNS, "X": Y}, "response comes first"),
    ({"y": 1j * Y}, "real numbers"),
    ({"y": np.ma.masked_less(Y, 0)}, "no mask"),
    ({"X": np.where(COLUMNS > 3, np.inf, COLUMNS)}, "X holds NaN or infinite"),
    ({"y": np.zeros(0), "X": COLUMNS[:0]}, "empty"),
    ({"X": [[1, 2], [3]]}, "one length"),
    ({"X": sparse.csr_matrix(COLUMNS)}, "dense"),
    ({"X": pd.DataFrame(COLUMNS).assign(name="a")}, "column 'name'"),
    *(({"alpha": alpha}, "alpha") for alpha in (-1, np.nan, np.inf, [1, 2], None, "1")),
    *(({"l1_ratio": ratio}, "l1_ratio") for ratio in (-0.1, 2, np.nan, [0.5, 1], 0)),
    *(({"weights": weights}, "weights") for weights in (np.ones(5), -np.ones(6), [np.inf] * 6, 1)),
    *(({"alphas": alphas}, "alphas") for alphas in (0, -3, 0.5, [], [-1, 1], [[1]], True, None)),
    *(({"cv": cv}, "cv") for cv in (1, 31, 2.5, None, "5", [], [Y], StratifiedKFold(2))),
    *(({"cv": [(range(9), test)]}, "row numbers") for test in ([], [30], [-1], [0.5], [True])),
    ({"cv": [(range(9), [9])], "rule": "1se"}, "two folds"),
    ({"rule": "max"}, "rule"),
    ({"positive": "no"}, "True or False"),
]


@pytest.mark.parametrize(("arguments", "message"), BAD)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        (lasso if "alpha" in arguments else lasso_cv)(**{"y": Y, "X": COLUMNS, **arguments})
