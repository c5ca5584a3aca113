"""Counts and rounded data: a result's region holds a real neighbourhood of the data, or there is no result."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.cluster.hierarchy import fcluster, linkage
from sklearn.datasets import load_iris, load_wine

from autosi_compile import InputError, NotExpressibleError, calibrate, group_basis, group_contrast, selective

pytestmark = pytest.mark.filterwarnings("ignore:many of these data are tied")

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


def high_against_low(y):
    return above_the_mean.select(y).test(lambda high: group_contrast(high, True, False), cov=1.0)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: np.subtract(*rng.normal(scale=0.5**0.5, size=(2, 400)).round(1)),
        lambda rng: rng.normal(size=400).round(1) + rng.normal(scale=1e-6, size=400),
        lambda rng: rng.normal(size=400).round(1) + rng.normal(scale=0.002, size=400),
        lambda rng: np.append(rng.normal(size=399).round(), 2.001),
    ],
)
def test_ties_that_arithmetic_or_jitter_has_blurred_are_refused(draw):
    assert calibrate(draw, high_against_low, trials=10).counts["refused"] == 10


@pytest.mark.parametrize("step", [0.0, 0.1])
def test_continuous_data_and_the_remedy_for_ties_are_valid(step):
    def draw(rng):
        y = rng.normal(size=200)
        return y.round(1) + rng.uniform(-step / 2, step / 2, 200) if step else y

    report = calibrate(draw, high_against_low, trials=100)
    assert report.counts["tested"] == 100 and report.selective.ks_p_value > 0.01


def test_chance_gaps_in_continuous_data_are_not_taken_for_clumps():
    report = calibrate(lambda rng: rng.normal(size=100), high_against_low, trials=40)
    assert report.counts["tested"] == 40


def test_real_clusters_are_not_taken_for_ties():
    y = np.random.default_rng(0).normal(size=300) + np.repeat([0, 12, 24, 40, 52], 60)
    assert high_against_low(y).p_value < 1e-10


def test_the_diagonal_of_a_correlation_matrix_is_one_only_up_to_rounding():
    @selective
    def is_paired(y):
        sizes = np.abs(np.corrcoef(y.reshape(2, 4)))
        return sizes[sizes < 1].max() > 0.5

    for seed in (53, 76):
        y, contrast = np.random.default_rng(seed).normal(size=(2, 8))
        with pytest.raises(NotExpressibleError, match="SI501"):
            is_paired.select(y).test(np.ones(8) if seed % 2 else contrast, cov=1.0)


def test_vectorize_does_not_truncate_the_floats_around_whole_data():
    @selective
    def near(y):
        return abs(np.vectorize(lambda value: value)(y)[0] - 4.5) < 0.1, y[0] > 2

    region = near.select(np.array([3, 9])).test([1.0, 0.0], cov=1.0).region
    assert np.ravel(region) == pytest.approx([2, 4.4, 4.6, np.inf])


def test_ties_in_a_table_that_holds_data_sort_as_floats_or_are_refused():
    pytest.importorskip("pandas", "2.3")  # older ones make plain floats of the column, which is refused

    @selective
    def order(y):
        table = pd.DataFrame({"place": range(40)})
        table["score"] = [np.maximum(y[0] - 9 * (place % 3), 0.0) * (place + 1) for place in range(40)]
        return table.sort_values("score").index.tolist(), y[0] > 1

    scores = pd.Series([max(3.0 - 9 * (place % 3), 0.0) * (place + 1) for place in range(40)])
    selection = order.select(np.array([3.0]))
    if scores.sort_values().index.equals(scores.astype(object).sort_values().index):  # that hangs on the CPU
        assert selection.test([1.0], cov=1.0).region[0][0] == pytest.approx(1)
    else:
        with pytest.raises(NotExpressibleError, match="SI501"):
            selection.test([1.0], cov=1.0)


@pytest.mark.parametrize("columns", [2, 30])
@pytest.mark.parametrize("spacing", [None, 0.05])
def test_a_table_that_is_split_by_one_rounded_column_is_refused(columns, spacing):
    halves, points = (
        selective(lambda y: y[:, 1] > y[:, 1].mean()),
        np.random.default_rng(0).normal(size=(100, columns)),
    )
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        halves.select((2 * points).round()).test_clusters(cov=4.0, spacing=spacing)
    assert halves.select(2 * points).test_clusters(cov=4.0, spacing=spacing)[0].p_value > 0.05


def test_real_clusters_that_a_rounded_column_happens_to_part_are_tested():
    ward = selective(lambda y: fcluster(linkage(y, "ward"), 2, "maxclust"), method="grid")
    for points in (load_iris().data, load_wine().data):
        assert ward.select(points).test_clusters(cov=1.0, spacing=0.1, decide_at=0.05)[0].p_value < 0.05


def test_a_rounded_split_is_refused_whatever_names_its_parts():
    @selective
    def halves(y):
        high = y[:, 1] > y[:, 1].mean()
        return high if y[high, 0].mean() > y[~high, 0].mean() else ~high

    points = np.random.default_rng(0).normal(size=(100, 2))
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        halves.select((2 * points).round()).test_clusters(cov=4.0)
    points[50:, 1] += 8
    assert halves.select(points.round()).test_clusters(cov=1.0)[0].p_value < 1e-30


@pytest.mark.parametrize("options", [{"decide_at": 0.05}, {"condition_on": "path"}, {"max_runs": 1}])
@pytest.mark.parametrize("shape", [(60,), (60, 3)])
def test_a_split_is_refused_though_the_search_never_leaves_the_observed_piece(options, shape):
    @selective
    def halves(y):
        first = y.reshape(60, -1)[:, 0]
        return first > np.median(first)

    y = (2 * np.random.default_rng(0).normal(size=shape)).round()
    with pytest.raises(NotExpressibleError, match="splits tied data") as caught:
        halves.select(y).test_clusters(cov=4.0, **options)
    assert "first > np.median(first)" in str(caught.value)


@pytest.mark.parametrize("unit", [1e-9, 30.0, 1e9])
def test_a_split_on_a_rounded_column_is_refused_whatever_the_units_of_the_others(unit):
    scales = np.r_[2.0, np.full(19, unit)]
    points = np.random.default_rng(0).normal(size=(60, 20)) * scales
    points[:, 0] = points[:, 0].round()
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        selective(lambda y: y[:, 0] > y[:, 0].mean()).select(points).test_clusters(cov=scales**2)


def test_a_split_is_refused_though_the_function_rejects_shuffled_data():
    @selective(method="grid")
    def halves(y):
        assert np.corrcoef(y.T)[0, 1] > 0.6
        return y[:, 0] > y[:, 0].mean()

    cov = np.array([[4.0, 3.6], [3.6, 4.0]])
    points = np.random.default_rng(0).multivariate_normal([0, 0], cov, 60, method="cholesky").round()
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        halves.select(points).test_clusters(cov=cov)


@pytest.mark.parametrize(("step", "apart"), [(0.5, 6), (1.0, 6), (1.0, 8)])
def test_real_clusters_with_few_rounded_values_between_them_are_tested(step, apart):
    halves = selective(lambda y: y[:, 0] > y[:, 0].mean())
    for seed in range(10):
        points = np.random.default_rng(seed).normal(size=(60, 2)) + np.repeat(
            [[0, 0], [apart, 0]], 30, axis=0
        )
        selection = halves.select(step * (points / step).round())
        result = selection.test(lambda high: np.outer(group_contrast(high, True, False), [1, 0]), cov=1.0)
        assert result.converged and result.estimate == pytest.approx(apart, abs=1)


@pytest.mark.parametrize("spacing", [None, 0.05])
def test_groups_from_a_sum_of_rounded_columns_are_warned_of_until_a_remedy_is_taken(spacing):
    rng, halves = np.random.default_rng(0), selective(lambda y: y.sum(axis=1) > y.sum(axis=1).mean())
    points, options = (2 * rng.normal(size=(60, 3))).round(), {"cov": 4.0, "spacing": spacing}
    with pytest.warns(RuntimeWarning, match="many of these data are tied"):
        table = halves.select(points).test_clusters(by_feature=True, **options)
    assert str(table).count("many of these") == 1
    with pytest.warns(RuntimeWarning, match="many of these data are tied"):
        halves.select(points).test_subspace(lambda high: group_basis(high, True, False, 3), **options)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "many of these")
        halves.select(points + rng.uniform(-0.5, 0.5, points.shape)).test_clusters(**options)
        halves.randomize(4.0, seed=0).select(points).test_clusters(by_feature=[0], **options)


def test_fixed_groups_of_rounded_rows_are_not_warned_of():
    weights = np.repeat([1.0, -1.0], 30)
    best = selective(lambda y: np.abs(weights @ y).argmax())
    points = (10 * np.random.default_rng(0).normal(size=(60, 5))).round()
    result = best.select(points).test(lambda column: np.outer(weights, np.eye(5)[column]), cov=100.0)
    assert "tied" not in str(result)


@pytest.mark.parametrize("noise", ["variances", "correlated", "unknown"])
def test_a_split_is_refused_where_the_noise_moves_tied_values_apart(noise):
    rng, places = np.random.default_rng(0), np.arange(60)
    selection = above_the_mean.select((2 * rng.normal(size=60)).round())
    options = {
        "variances": {"cov": 4.0 + places % 2},
        "correlated": {"cov": 4 * 0.2 ** np.abs(places - places[:, None])},
        "unknown": {"cov": "unknown", "design": np.c_[np.ones(60), selection.output, rng.normal(size=60)]},
    }
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        selection.test(lambda high: group_contrast(high, True, False), **options[noise])


def test_groups_from_rounded_arrays_of_three_axes_are_warned_of():
    halves = selective(lambda y: y.sum(axis=(1, 2)) > y.sum() / len(y))
    selection = halves.select((2 * np.random.default_rng(0).normal(size=(60, 2, 2))).round())
    with pytest.warns(RuntimeWarning, match="many of these data are tied"):
        selection.test(lambda high: np.multiply.outer(group_contrast(high, True, False), np.eye(2)), cov=4.0)


def test_the_mean_of_rounded_data_without_their_outliers_is_tested():
    y = (2 * np.random.default_rng(0).normal(size=50)).round() + 20 * (np.arange(50) < 2)
    selection = selective(lambda y: np.abs(y - y.mean()) < 10).select(y)
    result = selection.test(lambda kept: kept / kept.sum(), cov=4.0)
    assert result.p_value == pytest.approx(result.naive_p_value, rel=1e-2) and "tied" not in str(result)


def test_a_function_that_never_ends_on_shuffled_data_is_stopped(monkeypatch):
    monkeypatch.setattr("autosi_compile.sweep.replay.PATIENCE", 0.3)

    @selective(method="grid")
    def halves(y):
        while np.corrcoef(y.T)[0, 1] < 0.4:
            pass
        return y[:, 0] > y[:, 0].mean()

    cov = np.array([[4.0, 3.9], [3.9, 4.0]])
    points = np.random.default_rng(0).multivariate_normal([0, 0], cov, 60, method="cholesky").round()
    with pytest.raises(NotExpressibleError, match="splits tied data"):
        halves.select(points).test_clusters(cov=cov, decide_at=0.05)


@pytest.mark.parametrize(
    "options", [{"decide_at": 0.05}, {"max_runs": 1}, {"decide_at": 0.05, "spacing": 0.02}]
)
@pytest.mark.parametrize("chi", [False, True])
def test_a_short_search_refuses_the_splits_that_a_whole_one_does(options, chi):
    def refusals(**options):
        for seed in range(60):
            y = np.round(np.random.default_rng(seed).normal(size=30), 1)
            try:
                with warnings.catch_warnings(action="ignore"):
                    selection = halves.select(y)
                    test = selection.test_subspace if chi else selection.test
                    test(lambda high: group_contrast(high, True, False), cov=1.0, **options)
            except NotExpressibleError:
                yield seed

    halves = selective(lambda y: y > np.median(y))
    assert set(refusals(**options)) == set(refusals(spacing=options.get("spacing"))) != set()
