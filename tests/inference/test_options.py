"""The options of `Selection.test`, and what it refuses."""

import numpy as np
import pytest
from brute_force import p_value
from oracle import Oracle
from scipy import sparse, stats

from autosi_compile import InputError, selective
from examples.lasso import lasso
from examples.screening import screen

RNG = np.random.default_rng(4)
X, Y = RNG.normal(size=(20, 6)), RNG.normal(size=20)
CONTRAST = np.linalg.pinv(X[:, lasso(Y, X)])[0]
VARIANCES = np.linspace(0.5, 2, 20)
BANDED = np.diag(VARIANCES) + 0.2 * (np.eye(20, k=1) + np.eye(20, k=-1))


@pytest.fixture(scope="module")
def selection():
    return lasso.select(Y, X)


@pytest.fixture(scope="module")
def exact(selection):
    return selection.test(CONTRAST, cov=1.0, precision=1e-9)


@selective
def is_large(y):
    return y[0] > 1 or y[0] < -2


@pytest.mark.parametrize("alternative", ["two-sided", "equal-tailed", "less", "greater"])
@pytest.mark.parametrize("null", [0.0, 2.5, -1.0])
@pytest.mark.parametrize("observed", [1.4, -3.0])
def test_alternatives_and_nulls(alternative, null, observed):
    result = is_large.select(np.array([observed])).test([1.0], cov=2.25, null=null, alternative=alternative)
    law, region = stats.norm(0, 1.5), np.array([[-np.inf, -2], [1, np.inf]]) - null
    assert result.p_value == pytest.approx(p_value(law, region, observed - null, alternative), rel=1e-4)
    assert result.naive_p_value == pytest.approx(
        p_value(law, [[-np.inf, np.inf]], observed - null, alternative)
    )


@pytest.mark.parametrize("observed", [40.0, -40.0, 1e4])
def test_the_far_tail(observed):
    result = is_large.select(np.array([observed])).test([1.0], cov=1.0)
    expected = np.log(2) + stats.norm.logsf(abs(observed)) - np.log(stats.norm.sf([1, 2]).sum())
    assert result.converged and result.log_p_value == pytest.approx(expected, abs=1e-4)
    assert f"e{int(expected // np.log(10))}" in str(result)


@pytest.mark.parametrize(
    ("cov", "matrix"),
    [
        (2, 2 * np.eye(20)),
        (VARIANCES, np.diag(VARIANCES)),
        (BANDED.tolist(), BANDED),
        (sparse.csr_array(BANDED), BANDED),
        (sparse.dia_matrix(BANDED), BANDED),
        (np.eye(20) - 1 / 20, np.eye(20) - 1 / 20),
    ],
)
def test_each_form_of_cov(cov, matrix):
    Oracle(screen, Y, (X,), CONTRAST, matrix).check(screen.select(Y, X).test(CONTRAST, cov=cov))


@pytest.mark.parametrize("scale", [1e-170, 1e9, 1e170])
def test_the_scale_of_the_contrast_does_not_matter(selection, exact, scale):
    assert selection.test(scale * CONTRAST, cov=1.0).p_value == pytest.approx(exact.p_value, rel=1e-4)


def test_variances_in_the_shape_of_square_data_are_not_a_matrix():
    @selective
    def brightest(image):
        return image.argmax()

    image, variances = Y[:9].reshape(3, 3), VARIANCES[:9].reshape(3, 3)
    result = brightest.select(image).test(lambda at: np.eye(9)[at].reshape(3, 3), cov=variances)
    law = stats.norm(0, np.sqrt(variances.flat[image.argmax()]))
    assert result.p_value == pytest.approx(
        p_value(law, [[np.sort(Y[:9])[-2], np.inf]], image.max(), "two-sided")
    )


def test_the_output_is_the_default_contrast():
    @selective
    def strongest(y, X):
        return X[:, np.abs(X.T @ y).argmax()]

    named = screen.select(Y, X, 1).test(lambda kept: X[:, kept[0]], cov=1.0, null=lambda kept: 0.5)
    assert strongest.select(Y, X).test(cov=1.0, null=0.5).p_value == pytest.approx(named.p_value, rel=2e-4)


@pytest.mark.parametrize("precision", [0.3, 1e-2, 1e-4])
def test_the_bounds_hold_the_p_value_at_any_precision(selection, exact, precision):
    result = selection.test(CONTRAST, cov=1.0, precision=precision)
    low, high = result.p_bounds
    assert result.converged and low <= exact.p_value <= high and high - low <= precision * high


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.99])
def test_decide_at_reaches_the_same_decision_sooner(selection, exact, alpha, recwarn):
    result = selection.test(CONTRAST, cov=1.0, decide_at=alpha)
    assert (result.p_value <= alpha) == (exact.p_value <= alpha)
    assert result.runs < exact.runs and result.p_value == result.p_bounds[1] and not recwarn


@pytest.mark.parametrize("alternative", ["two-sided", "equal-tailed", "less", "greater"])
@pytest.mark.parametrize("cov", [0.3, "unknown"])
def test_decide_at_is_right_just_above_and_below_the_p_value(alternative, cov):
    selection = screen.select(Y, X)
    options = {"contrast": X[:, selection.output[0]], "cov": cov, "design": X, "alternative": alternative}
    exact = selection.test(**options, precision=1e-9).p_value
    for alpha in (0.99 * exact, exact, min(1.01 * exact, (1 + exact) / 2)):
        low, high = selection.test(**options, decide_at=alpha).p_bounds
        assert low - 1e-9 <= exact <= high + 1e-9
        assert high <= alpha or alpha < low or high - low <= 1e-4 * high


def test_a_strong_signal_is_decided_without_crossing_the_bulk_of_the_null_law():
    @selective
    def fine_steps(y):
        return np.floor(100 * y[0]) > 200

    result = fine_steps.select(np.array([8.005])).test([1.0], cov=1.0, decide_at=0.05)
    assert result.p_value <= 0.05 and result.runs < 10


def test_conditioning_on_the_path_takes_one_interval(selection):
    result = selection.test(CONTRAST, cov=1.0, condition_on="path")
    assert result.runs == len(result.region) == 1 and result.converged
    expected = p_value(stats.norm(0, result.std_error), result.region, result.statistic, "two-sided")
    assert result.p_value == pytest.approx(expected)


@pytest.mark.parametrize(("budget", "runs"), [({"max_runs": 3}, 3), ({"timeout": 1e-9}, 1)])
def test_a_budget_warns_and_reports_the_upper_bound(selection, exact, budget, runs):
    with pytest.warns(RuntimeWarning, match="budget") as caught:
        result = selection.test(CONTRAST, cov=1.0, **budget)
    assert caught[0].filename == __file__
    assert result.runs == runs and not result.converged and "stopped early" in str(result)
    assert result.p_bounds[0] <= exact.p_value <= result.p_bounds[1] == result.p_value


@pytest.mark.parametrize("alternative", ["two-sided", "equal-tailed", "greater", "less"])
@pytest.mark.parametrize("spacing", [None, 0.05])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_every_budget_bounds_the_p_value(selection, alternative, spacing):
    options = {"cov": 1.0, "alternative": alternative, "spacing": spacing}
    least, most = selection.test(CONTRAST, precision=1e-8, **options).p_bounds
    for budget in (2, 5, 17, 40):
        low, high = selection.test(CONTRAST, max_runs=budget, **options).p_bounds
        assert low <= most * (1 + 1e-12) and least <= high * (1 + 1e-12)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_budget_goes_to_the_upper_bound_first():
    @selective
    def in_many_steps(y):
        return np.sum(y[0] > np.arange(-20, 20, 0.05)) > 410

    selection = in_many_steps.select(np.array([8.0]))
    rough, full = (selection.test([1.0], cov=1.0, max_runs=runs) for runs in (10, None))
    assert full.runs > 50 and full.p_value <= rough.p_value < 1e-12


INDEFINITE = np.eye(20) + 0.9 * (np.eye(20, k=1) + np.eye(20, k=-1))
BAD_INPUT = {
    "contrast": [np.ones(19), np.ones((20, 1)), np.zeros(20), np.full(20, np.nan), 1j * Y, "first", {1: 2}],
    "cov": [
        *(
            0,
            -1.0,
            np.nan,
            np.inf,
            None,
            "estimated",
            1j,
            np.ones(19),
            -VARIANCES,
            np.eye(19),
            np.zeros((20, 20)),
        ),
        *(np.triu(BANDED), -BANDED, INDEFINITE, np.ma.masked_less(VARIANCES, 1)),
        *map(sparse.csr_array, (np.eye(19), np.triu(BANDED), np.nan * BANDED, 1j * BANDED, INDEFINITE)),
    ],
    "null": [np.nan, np.inf, "0", [0, 1], None],
    "alternative": ["both", None, ["less"]],
    "level": [0, 1, 95, np.inf, "0.95", np.array([0.9, 0.95])],
    "precision": [0, 1, -1e-3, None],
    "decide_at": [0, 5, np.inf, np.nan],
    "condition_on": ["signs", None],
    "max_runs": [0, -1, True, "many"],
    "timeout": [0, -1.0, np.nan],
    "n_jobs": [0, 1.5, None],
    "progress": ["yes"],
    "intercept": ["no"],
}


@pytest.mark.parametrize(
    ("name", "value"), [(name, value) for name in BAD_INPUT for value in BAD_INPUT[name]]
)
def test_bad_input_is_named(selection, name, value):
    with pytest.raises(InputError, match=name):
        selection.test(**{"contrast": CONTRAST, "cov": 1.0, name: value})


def test_a_covariance_too_large_to_factorise_is_still_checked_along_the_contrast():
    cov = sparse.diags([2.0, 1.0, 2.0], [-1, 0, 1], shape=(2000, 2000))
    with pytest.raises(InputError, match="semidefinite"):
        is_large.select(np.full(2000, 3.0)).test(np.arange(2000) == 0, cov=cov)
