"""The truncated chi test, and the helpers for the usual targets."""

import numpy as np
import pytest
from brute_force import assert_calibrated, assert_same_region, p_value, region_on_grid
from scipy import stats

from autosi_compile import InputError, calibrate, group_basis, group_contrast, jump_contrast
from examples.kmeans import kmeans
from examples.screening import screen
from examples.segmentation import change_points


def check_chi(result, function, y, basis, cov):
    flat, observed = y.ravel(), function(y)
    solution = np.linalg.pinv(basis.T @ cov @ basis, rcond=1e-10) @ basis.T @ flat
    chi = np.sqrt(flat @ basis @ solution)
    direction = (cov @ basis @ solution / chi).reshape(y.shape)
    grid = np.linspace(1e-3, chi + 7, 400)
    region = region_on_grid(lambda x: np.array_equal(function(y + (x - chi) * direction), observed), grid)
    law = stats.chi(np.linalg.matrix_rank(basis))
    assert result.statistic == pytest.approx(chi)
    assert result.naive_p_value == pytest.approx(law.sf(chi))
    assert result.p_value == pytest.approx(p_value(law, region, chi, "greater"), rel=2e-4)
    assert_same_region(result, region, grid[0], grid[-1])


@pytest.mark.parametrize("seed", range(4))
def test_a_group_of_features_with_correlated_noise_and_a_redundant_basis(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(20, 8)), rng.normal(size=20)
    cov = 0.5 ** np.abs(np.subtract.outer(range(20), range(20)))
    selection = screen.select(y, X)
    basis = X[:, selection.output[:2]] @ [[1, 0, 1], [0, 5, 1]]
    check_chi(selection.test_subspace(basis, cov=cov), lambda y: screen(y, X), y, basis, cov)


@pytest.mark.parametrize("seed", range(3))
def test_the_difference_between_two_clusters(seed):
    points = np.random.default_rng(seed).normal(size=(14, 2))
    selection = kmeans.select(points)
    result = selection.test_subspace(lambda labels: group_basis(labels, 0, 1, 2), cov=1.0)
    labels = selection.output
    distance = np.linalg.norm(points[labels == 0].mean(axis=0) - points[labels == 1].mean(axis=0))
    assert result.statistic == pytest.approx(distance / np.sqrt((1 / np.bincount(labels)).sum()))
    check_chi(result, kmeans, points, group_basis(labels, 0, 1, 2), np.eye(28))


def test_null_p_values_are_uniform():
    def test(y, X):
        return screen.select(y, X, 2).test_subspace(lambda kept: X[:, kept], cov=4.0)

    assert_calibrated(calibrate(lambda rng: (2 * rng.normal(size=14), rng.normal(size=(14, 10))), test, 400))


def test_one_dimension_with_its_sign_selected_is_the_one_sided_normal_test():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(20, 8)), rng.normal(size=20)
    selection = screen.select(y, X, 1)
    column = X[:, selection.output[0]]
    normal = selection.test(column * np.sign(column @ y), cov=1.0)
    positive = np.array([span for span in normal.region if span[0] >= 0]) / normal.std_error
    expected = p_value(stats.norm(), positive, normal.statistic / normal.std_error, "greater")
    assert selection.test_subspace(column, cov=1.0).p_value == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": np.ones((7, 2))}, "6 rows"),
        ({"basis": np.zeros((6, 2))}, "zero or empty"),
        ({"basis": np.ones((6, 0))}, "zero or empty"),
        ({"basis": np.eye(6)[:, :1]}, "no component"),
        ({"level": 0.95}, "no single parameter"),
        ({"alternative": "less"}, "no sides"),
    ],
)
def test_bad_input(options, message):
    selection = screen.select(np.arange(6.0), np.eye(6))
    with pytest.raises(InputError, match=message):
        selection.test_subspace(**{"basis": np.eye(6)[:, 4:], "cov": 1.0, **options})


def test_the_jump_at_a_change_point():
    y = np.repeat([0.0, 4.0, -1.0], [5, 7, 6]) + np.random.default_rng(0).normal(scale=0.3, size=18)
    selection = change_points.select(y)
    assert selection.output == [5, 12]
    result = selection.test(lambda points: jump_contrast(points, points[1], 18), cov=1.0)
    assert result.statistic == pytest.approx(y[12:].mean() - y[5:12].mean())
    assert result.p_value < 1e-6


def test_the_difference_of_two_means():
    assert group_contrast(["a", "b", "c", "a"], "a", "c").tolist() == [0.5, 0, -1, 0.5]
    for call in (
        lambda: group_contrast([0, 1], 0, 0),
        lambda: group_contrast([0, 1], 0, 2),
        lambda: jump_contrast([3], 2, 6),
        lambda: jump_contrast([6], 6, 6),
    ):
        with pytest.raises(InputError):
            call()


GROUPS = np.eye(3)[np.minimum(np.arange(30) // 7, 2)]
TREND = np.column_stack([np.ones(30), 1990.0 + np.arange(30)])


def hat(design):
    return design @ np.linalg.inv(design.T @ design) @ design.T


def chi_of(basis, cov=1.0, units=1.0):
    y = np.random.default_rng(0).normal(size=30) * units
    result = screen.select(y, GROUPS, 1).test_subspace(basis, cov=cov)
    return result.statistic, result.naive_p_value


@pytest.mark.filterwarnings("error")
def test_a_difference_of_hat_matrices_has_its_exact_rank():
    merged = GROUPS @ [[1, 0], [1, 0], [0, 1]]
    assert chi_of(hat(GROUPS) - hat(merged)) == pytest.approx(chi_of(GROUPS[:, 0] - GROUPS[:, 1]), rel=1e-4)
    difference = hat(np.column_stack([TREND, GROUPS[:, 1]])) - hat(TREND)
    assert chi_of(difference) == pytest.approx(chi_of(GROUPS[:, 1] - hat(TREND) @ GROUPS[:, 1]), rel=1e-4)


def test_a_direction_that_may_be_rounding_comes_with_a_warning():
    line = np.random.default_rng(1).normal(size=(30, 1))
    residualised = (np.eye(30) - hat(line)) @ np.column_stack([line, GROUPS[:, 0]])
    centred, narrow = GROUPS - GROUPS.mean(0), GROUPS.astype(np.float32)
    for basis, clean in (
        (residualised, residualised[:, 1:]),
        (narrow - narrow.mean(0), centred[:, :2]),
        (GROUPS * [1e-9, 1, 1e9], GROUPS),
        (GROUPS * 1e-170, GROUPS),
        (np.diag([1, 1, 1e-6] + [0] * 27), np.eye(30)[:, :3]),
    ):
        with pytest.warns(UserWarning, match=f"dimension {clean.shape[1]}"):
            found = chi_of(basis)
        assert found == pytest.approx(chi_of(clean), rel=1e-4)


def test_variances_in_any_units_keep_every_dimension():
    units, basis = np.where(np.arange(30) == 1, 1e9, 1.0), np.eye(30)[:, :2]
    assert chi_of(basis, units**2, units) == pytest.approx(chi_of(basis), rel=1e-4)
    with pytest.warns(UserWarning, match="comparable units"):
        chi_of(basis, np.diag(units**2), units)


def test_what_is_left_of_a_column_in_large_units_comes_with_a_warning():
    residualised = (np.eye(30) - hat(TREND)) @ np.column_stack([TREND, GROUPS[:, 0]])
    for basis in (residualised, residualised[:, :2]):
        with pytest.warns(UserWarning, match="may be only rounding"):
            chi_of(basis)


def test_rounding_in_a_singular_covariance_comes_with_a_warning():
    centring = np.eye(30) - 1 / 30
    shared = np.eye(30) + 30_000
    with pytest.warns(UserWarning, match="dimension 3"):
        narrow = chi_of(GROUPS, shared.astype(np.float32))
    assert narrow == pytest.approx(chi_of(GROUPS, shared))
    with pytest.warns(UserWarning, match="dimension 3"):
        chi_of(GROUPS, centring + 1e-11)


@pytest.mark.filterwarnings("error")
def test_ordinary_units_bring_no_warning():
    for units in ([1e-4] * 3, [1e-4, 0.1, 0.1], [1, 1, 1.7e9]):
        assert chi_of(GROUPS * units) == pytest.approx(chi_of(GROUPS))


def test_the_rounding_of_a_float32_covariance_is_no_variance():
    column = np.random.default_rng(0).normal(size=(30, 1))
    for error in (1e-9, 0.0):
        cov = (np.eye(30) - hat(column) + error * column @ column.T / 30).astype(np.float32)
        with pytest.raises(InputError, match="no positive variance"):
            chi_of(column, cov)
