"""Workers give the same results: processes, and a Dask cluster on loopback that loses a worker."""

import importlib
import os
import pickle
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import joblib
import numpy as np
import pytest
from corpus import problem
from oracle import Oracle

from autosi_compile import calibrate, selective
from autosi_compile.sweep import search
from examples.lasso import lasso


def test_features_on_two_workers():
    y, X = problem(n=30, d=6)
    selection = lasso.select(y, X)
    alone = selection.test_features(X, cov=1.0)
    assert len(alone) > 1 and list(selection.test_features(X, cov=1.0, n_jobs=2)) == list(alone)
    assert list(pickle.loads(pickle.dumps(selection)).test_features(X, cov=1.0)) == list(alone)


def test_stretches_of_one_sweep_on_two_workers(monkeypatch):
    monkeypatch.setattr(search, "SOLO_SECONDS", 0.0)
    y, X = problem(n=30, d=6)
    result = lasso.select(y, X).test(X[:, 0], cov=1.0, n_jobs=2)
    Oracle(lasso, y, (X,), X[:, 0]).check(result)
    assert "if pull" in result.explain()


SCRIPT = """
import os
import pickle
import sys

import joblib
import numpy as np
from autosi_compile import selective

WEIGHTS = np.linspace(1, 2, 6)
PARENT = os.getpid()


def die_once(marker):
    # The first worker to get here exits on the spot, in the middle of its sweep.
    if marker and os.getppid() == PARENT and not os.path.exists(marker):
        os.mkdir(marker)
        os._exit(1)


@selective
def pick(y, X, marker, depth=1):
    die_once(marker)
    return pick(y, X, marker, 0) if depth else np.sort(np.argsort(WEIGHTS * np.abs(X.T @ y))[-4:])


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 6)), rng.normal(size=30)
    backend, marker = sys.argv[1:]
    selection = pick.select(y, X, marker)
    alone = list(selection.test_features(X, cov=1.0))
    assert pickle.loads(pickle.dumps(pick)).select(y, X, "").test_features(X, cov=1.0)[0] == alone[0]
    WEIGHTS[:] = 0  # workers, too, must start from what select saw
    if backend == "dask":
        from distributed import Client, LocalCluster

        with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            with Client(cluster), joblib.parallel_config(backend="dask"):
                shared = selection.test_features(X, cov=1.0, n_jobs=2)
    else:
        shared = selection.test_features(X, cov=1.0, n_jobs=2)
    print("same" if list(shared) == alone else "different")
"""


def run_script(tmp_path, backend, kill):
    (script := tmp_path / "analysis.py").write_text(SCRIPT)
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    arguments = [sys.executable, script, backend, str(tmp_path / "died") if kill else ""]
    return subprocess.run(arguments, capture_output=True, text=True, env=environment, timeout=240)


@pytest.mark.parametrize(("backend", "kill"), [("loky", False), ("dask", True)])
def test_a_function_defined_in_main(tmp_path, backend, kill):
    finished = run_script(tmp_path, backend, kill)
    assert finished.stdout.strip() == "same", finished.stderr
    assert (tmp_path / "died").exists() == kill


def test_a_dead_process_is_a_clear_error(tmp_path):
    assert "SweepError: a worker process died" in run_script(tmp_path, "loky", True).stderr


MODULE = """
import numpy as np
from autosi_compile import selective

SHIFT = 0.0


def size():
    return {size}


@selective
def pick(y, X):
    return np.sort(np.argsort(np.abs(X.T @ y))[-size() :])


def draw(rng):
    return rng.normal(size=12) + SHIFT
"""


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """Writes a module, and imports or reloads it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(size):
        (tmp_path / "edited.py").write_text(MODULE.format(size=size))
        importlib.invalidate_caches()
        loaded = sys.modules.get("edited")
        return importlib.reload(loaded) if loaded else importlib.import_module("edited")

    yield load
    del sys.modules["edited"]


@pytest.mark.filterwarnings("error")
def test_workers_run_a_module_as_it_was_last_reloaded(edited):
    y, X = problem()
    for size in ("2", "3  # edited"):
        selection = edited(size).pick.select(y, X)
        assert list(selection.test_features(X, cov=1.0, n_jobs=2)) == list(
            selection.test_features(X, cov=1.0)
        )


@pytest.mark.filterwarnings("error")
def test_workers_of_calibrate_see_a_global_that_the_caller_set(edited):
    module, X = edited(2), problem()[1]

    def run(n_jobs):
        return calibrate(
            module.draw, lambda y: module.pick.select(y, X).test(X[:, 0], cov=1.0), 4, n_jobs=n_jobs
        )

    before = run(2)
    module.SHIFT = 1.0
    assert run(2) == run(1) != before


def test_work_that_cannot_be_sent_stays_here():
    lock, (_, X) = threading.Lock(), problem()

    def test(y):
        with lock:
            return lasso.select(y, X).test(X[:, 0], cov=1.0)

    with pytest.warns(RuntimeWarning, match="stays in this process"):
        report = calibrate(lambda rng: rng.normal(size=12), test, 3, n_jobs=2)
    assert report == calibrate(lambda rng: rng.normal(size=12), test, 3)


def test_workers_keep_the_state_of_callables_and_the_identity_of_nan():
    class Counter:
        calls = 0

        def __call__(self):
            self.calls += 1
            return self.calls

    counter = Counter()

    @selective
    def pick(y, X, limit=np.nan):
        return np.sort(np.argsort(np.abs(X.T @ y))[-counter() - (limit is np.nan) :])

    y, X = problem()
    selection = pick.select(y, X)
    with warnings.catch_warnings(action="error"):
        assert list(selection.test_features(X, cov=1.0, n_jobs=2)) == list(
            selection.test_features(X, cov=1.0)
        )


def test_results_that_hang_on_the_process_are_computed_here():
    parent, (y, X) = os.getpid(), problem()

    def size():
        return 2 if os.getppid() != parent else 3

    @selective
    def pick(y, X):
        return np.sort(np.argsort(np.abs(X.T @ y))[-size() :])

    selection = pick.select(y, X)
    with pytest.warns(RuntimeWarning, match="stays in this process"):
        assert list(selection.test_features(X, cov=1.0, n_jobs=2)) == list(
            selection.test_features(X, cov=1.0)
        )

    def run(n_jobs):
        return calibrate(
            lambda rng: size() * rng.normal(size=12),
            lambda y: pick.select(y, X).test(X[:, 0], cov=4.0),
            4,
            n_jobs=n_jobs,
        )

    with pytest.warns(RuntimeWarning, match="stays in this process"):
        assert run(2) == run(1)


def test_workers_keep_the_gaps_in_an_array():
    @selective
    def pick(y):
        y.ravel()[0] = 3.0  # writes to a copy
        return np.arange(2 if abs(y[0] - 3.3) > 0.02 else 3)

    selection = pick.select(np.full((4, 2), 3.0)[:, 0])
    alone, shared = (list(selection.test_features(np.eye(4), cov=1.0, n_jobs=jobs)) for jobs in (1, 2))
    assert alone == shared and len(shared[0].region) == 2


def test_a_function_that_reads_the_environment_stays_here():
    selection = selective(lambda y: np.argsort(y)[: int(os.getenv("COUNT", "2"))]).select(np.arange(4.0))
    with pytest.warns(RuntimeWarning, match="reads the environment"):
        assert len(selection.test_features(np.eye(4), cov=1.0, n_jobs=2)) == 2


def test_calibrate_does_not_hand_one_generator_to_every_worker():
    own, positive = np.random.default_rng(0), selective(lambda y: y[0] > 0)
    with pytest.warns(RuntimeWarning, match="repeat the draws"):
        report = calibrate(
            lambda rng: own.normal(size=1), lambda y: positive.select(y).test([1], cov=1), 20, n_jobs=2
        )
    assert len(set(report.selective.p_values)) == 20


@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_other_joblib_backends(backend):
    y, X = problem(n=30, d=6)
    selection = lasso.select(y, X)
    with joblib.parallel_config(backend=backend), warnings.catch_warnings(action="error"):
        shared = selection.test_features(X, cov=1.0, n_jobs=2)
    assert list(shared) == list(selection.test_features(X, cov=1.0))
