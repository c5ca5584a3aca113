"""`calibrate`."""

import pickle
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from brute_force import assert_calibrated
from matplotlib.figure import Figure
from scipy import stats

from autosi_compile import InputError, calibrate, selective
from examples.screening import screen


def draw(rng):
    return rng.normal(size=15), rng.normal(size=(15, 8))


def screen_and_test(y, X, cov=1.0, **options):
    return screen.select(y, X, 2).test_features(X, cov=cov, **options)


@pytest.fixture(scope="module")
def report():
    return calibrate(draw, screen_and_test, 200, seed=1)


def test_selective_p_values_are_uniform_and_naive_ones_are_not(report):
    assert_calibrated(report)
    for summary in (report.selective, report.naive):
        rejections = sum(p <= 0.05 for p in summary.p_values)
        assert summary.rejection_rate == rejections / 200
        assert stats.binom.sf(rejections - 1, 200, summary.interval[0]) == pytest.approx(0.025)
        assert stats.binom.cdf(rejections, 200, summary.interval[1]) == pytest.approx(0.025)
        assert f"{summary.rejection_rate:.3f}" in str(report)
    assert pickle.loads(pickle.dumps(report)) == report


def test_a_wrong_variance_is_caught():
    assert calibrate(draw, lambda y, X: screen_and_test(y, X, cov=0.1), 60).selective.ks_p_value < 1e-3


def test_the_qq_plot(report):
    lines = {line.get_label(): line.get_ydata().tolist() for line in report.plot(Figure().subplots()).lines}
    assert lines["selective"] == sorted(report.selective.p_values)
    assert lines["naive"] == sorted(report.naive.p_values)


def test_bounds_give_a_rejection_rate_but_no_verdict_on_uniformity(report):
    quick = calibrate(draw, lambda y, X: screen_and_test(y, X, decide_at=0.05), 40, seed=1)
    assert quick.selective.rejection_rate == np.mean(np.array(report.selective.p_values[:40]) <= 0.05)
    assert quick.unconverged and quick.selective.ks_p_value is None and "decide_at" in str(quick)
    with pytest.raises(InputError, match="upper bounds"):
        quick.plot()


def test_every_trial_is_accounted_for():
    @selective
    def untrackable(y):
        return np.tanh(y[0]) + y[1] > 0

    def test(y):
        if y[0] < -0.5:
            raise RuntimeError("too low")
        if y[0] < 0:
            return untrackable.select(y).test(np.ones(4), cov=1.0)
        return screen.select(y, np.eye(4)).test_features(np.eye(4), cov=1.0, features=[0] * int(y[0] > 0.5))

    report = calibrate(lambda rng: rng.normal(size=4), test, 24, seed=3)
    firsts = [np.random.default_rng([3, number]).normal() for number in range(24)]
    expected = np.array(["failed", "refused", "empty", "tested"])[
        np.digitize(firsts, [-0.5, 0, 0.5])
    ].tolist()
    assert [trial.outcome for trial in report.trials] == expected
    assert report.counts == {outcome: expected.count(outcome) for outcome in expected}
    assert len(report.selective.p_values) == report.counts["tested"]
    assert "RuntimeError: too low" in str(report) and "NotExpressibleError" in str(report)


def test_no_p_values_at_all(capsys):
    report = calibrate(draw, lambda y, X: None, 3, progress=True)
    assert np.isnan(report.selective.rejection_rate) and "3 selected nothing" in str(report)
    assert "trials" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options",
    [{"trials": 0}, {"trials": 2.5}, {"seed": -1}, {"alpha": 5}, {"draw": 3}, {"test": lambda y, X: 0.5}],
)
def test_bad_input_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        calibrate(**{"draw": draw, "test": screen_and_test, **options})


def portable():
    """Local functions travel by value, as a notebook's do."""

    @selective
    def largest(y):
        return y.argmax()

    return lambda rng: rng.normal(size=5), lambda y: largest.select(y).test(lambda at: np.eye(5)[at], cov=1.0)


def test_workers_give_the_same_numbers():
    assert calibrate(*portable(), 21, n_jobs=2) == calibrate(*portable(), 21)


def test_a_dask_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=1, **options) as cluster, distributed.Client(cluster):
        with joblib.parallel_config(backend="dask"):
            report = calibrate(*portable(), 21, n_jobs=-1)
    assert report == calibrate(*portable(), 21)


def test_importing_the_package_stays_light():
    code = "import sys, autosi_compile; print({'scipy.stats', 'joblib', 'matplotlib'} & set(sys.modules))"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1]).strip()
        == b"set()"
    )
