"""When native code is used, when it is distrusted, and its cache."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from corpus import problem
from native_loops import faults, native_calls

from autosi_compile import InputError, decorator, selective
from autosi_compile.runtime.native import crossing, disk, machine, tier
from autosi_compile.runtime.native.kernels import lines
from examples.lasso import lasso

Y, X = problem(n=20, d=4)
FIRST = float(Y[0])
MODULE = "def loop(number: int):\n    return number + {}\n"


def result_of(function, **options):
    return function.select(Y, X).test(X[:, 0], cov=1.0, **options)


def in_new_process(code, **environment):
    options = {"cwd": Path(__file__).parents[2], "env": {**os.environ, **environment}}
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options)


def test_a_short_job_does_not_import_numba():
    code = (
        "import sys, numpy as np; from examples.lasso import lasso; rng = np.random.default_rng(0);"
        "X = rng.normal(size=(30, 4)); lasso.select(rng.normal(size=30), X).test(X[:, 0], cov=1.0);"
        "print('numba' in sys.modules, 'autosi_compile.compiler.native.loops' in sys.modules)"
    )
    assert in_new_process(code).stdout.split() == ["False", "False"]


def test_auto_compiles_once_python_has_spent_long_enough(without_numba, monkeypatch):
    monkeypatch.setattr(tier, "LEAST_GAIN", 0.0)
    function = selective(lasso.__wrapped__)
    expected = result_of(function)
    assert not native_calls(function)
    function.program().native.candidates[0].hot.seconds += tier.BEFORE_COMPILING
    monkeypatch.setattr(tier, "BEFORE_LOADING", tier.BEFORE_COMPILING)
    assert result_of(function, timeout=tier.BEFORE_COMPILING / 2).converged and not native_calls(function)
    assert result_of(function).p_value == pytest.approx(expected.p_value) and native_calls(function)


def test_auto_drops_code_that_gains_too_little(without_numba, monkeypatch):
    monkeypatch.setattr(tier, "LEAST_GAIN", 1e9)
    function = selective(lasso.__wrapped__)
    function.program().native.candidates[0].hot.seconds += tier.BEFORE_COMPILING
    result_of(function)
    assert not native_calls(function) and "gains too little" in function.native_source


def test_without_the_extra(monkeypatch):
    for module in (decorator, machine):
        monkeypatch.setattr(module, "is_installed", lambda: False)
    with pytest.raises(InputError, match=r"\[native\]"):
        selective(lasso.__wrapped__, native=True)
    function = selective(lasso.__wrapped__)
    function.program().native.candidates[0].hot.seconds += tier.BEFORE_COMPILING
    assert result_of(function).converged and not native_calls(function)


@pytest.mark.parametrize("native", [1, None, "yes"])
def test_other_modes_are_errors(native):
    with pytest.raises(InputError, match="native must be"):
        selective(lasso.__wrapped__, native=native)


@pytest.mark.parametrize(
    ("name", "wrong", "fault"),
    [
        ("over", lambda line, divisor: line / divisor * 1.001, "did not agree"),
        ("edge", lambda run, at, root: None, "across its own interval"),
    ],
)
def test_a_wrong_kernel_is_caught_by_the_first_call(name, wrong, fault, without_numba, monkeypatch):
    monkeypatch.setattr(lines, name, wrong)
    function = selective(lasso.__wrapped__, native=True)
    assert result_of(function).p_value == result_of(selective(lasso.__wrapped__, native=False)).p_value
    assert not native_calls(function) and fault in faults(function)[0]


def test_a_failure_of_numba_costs_only_time(monkeypatch):
    monkeypatch.setattr(machine, "compiled", lambda text: 1 / 0)
    function = selective(lasso.__wrapped__, native=True)
    assert result_of(function).converged and "Numba failed" in function.native_source


def endless_elsewhere(y, X):
    """It ends at once near the data, and takes years further away."""
    gap, passes = y[0] - FIRST, 0
    for _ in range(10**15):
        if gap < 0.5 and passes > 2:
            break
        passes += 1
    return y[1] > 0


def test_a_timeout_ends_a_native_loop():
    function = selective(endless_elsewhere, native=True)
    selection = function.select(Y, X)
    selection.test(np.eye(20)[1], cov=1.0)  # compiles
    with pytest.warns(RuntimeWarning, match="timeout"):
        assert not selection.test(np.eye(20)[0], cov=1.0, timeout=0.5).converged
    assert "too long" in faults(function)[0]


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_ends_a_native_loop(monkeypatch):
    call = crossing.Crossing.call

    def interrupted(self, function, run, z):
        if z > 0.5:
            threading.Timer(0.001, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
        return call(self, function, run, z)

    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    monkeypatch.setattr(crossing.Crossing, "call", interrupted)
    with pytest.raises(KeyboardInterrupt):
        selective(endless_elsewhere, native=True).select(Y, X).test(np.eye(20)[0], cov=1.0, timeout=30)


def test_the_mode_travels_to_workers():
    def local(y, X):
        return lasso(y, X)

    function = selective(local, native=True)
    selection = function.select(Y + X[:, :2].sum(axis=1), X)
    alone, shared = (selection.test_features(X, cov=1.0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert list(alone) == list(shared) and native_calls(function)
    assert pickle.loads(pickle.dumps(lasso)).native == "auto"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTOSI_COMPILE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def afresh(monkeypatch, constant=1):
    """What a new process computes from 1, and whether it had to compile."""
    stored, store = [], machine._store
    monkeypatch.setattr(machine, "_dispatchers", {})
    monkeypatch.setattr(machine, "_store", lambda *arguments: stored.append(store(*arguments)))
    return machine.compiled(MODULE.format(constant))(1), bool(stored)


def test_the_cache_is_keyed_by_source_and_versions(cache, monkeypatch):
    assert [afresh(monkeypatch, constant) for constant in (1, 1, 2)] == [(2, True), (2, False), (3, True)]
    monkeypatch.setattr(machine, "_versions", lambda: "another release")
    assert afresh(monkeypatch) == (2, True)


def test_a_new_process_compiles_nothing_that_is_cached():
    function = selective(lasso.__wrapped__, native=True)
    result_of(function)
    code = (
        "import numpy as np; from autosi_compile import selective; from examples.lasso import lasso;"
        "from autosi_compile.runtime.native import machine; machine._store = print;"
        "f = selective(lasso.__wrapped__, native=True); X = np.random.default_rng(0).normal(size=(20, 4));"
        "f.select(X[:, 0] + X[::-1, 1], X).test(X[:, 0], cov=1.0); print(f.native_source.splitlines()[0])"
    )
    (line,) = in_new_process(code).stdout.splitlines()
    assert "compiled" in line and " 0 native calls" not in line


@pytest.mark.parametrize(
    "damage",
    [
        lambda old: b"",
        lambda old: old[: len(old) // 2],
        lambda old: old[:-99] + b"x" + old[-98:],
        bytes.upper,
    ],
)
def test_a_corrupt_file_is_compiled_again(damage, cache, monkeypatch):
    afresh(monkeypatch)
    (file,) = cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [afresh(monkeypatch), afresh(monkeypatch)] == [(2, True), (2, False)]


def test_a_file_under_another_name_or_for_another_processor_is_not_used(cache, monkeypatch):
    afresh(monkeypatch)
    (file,) = cache.iterdir()
    (cache / f"{machine.key_of(MODULE.format(2))}.native").write_bytes(file.read_bytes())
    assert afresh(monkeypatch, 2) == (3, True)
    disk.write(file.stem, pickle.dumps(("another", pickle.loads(disk.read(file.stem))[1])))
    assert afresh(monkeypatch) == (2, True)


def test_a_cache_that_cannot_be_written(cache, monkeypatch):
    cache.write_text("a file, where the folder should be")
    assert [afresh(monkeypatch), afresh(monkeypatch)] == [(2, True), (2, True)]


def test_the_cache_does_not_grow_without_end(cache, monkeypatch):
    monkeypatch.setattr(disk, "MAX_FILES", 8)
    for key in range(30):
        disk.write(str(key), b"code")
    assert len(list(cache.iterdir())) <= 8
