"""Speed and memory on the paper's problems, in one run: python -m tests.benchmarks.speed [PART...]

Needs the `benchmark` extra and an idle machine. The parts are named at the bottom of this file.
"""

import os

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

import platform
import subprocess
import sys
import tracemalloc
from statistics import median
from time import perf_counter

import numpy as np

from autosi_compile import selective
from autosi_compile.runtime.reuse.memory import Memory
from autosi_compile.solver.roots import solve
from autosi_compile.sweep.curves import line
from examples.lasso import cv_lasso, lasso
from examples.screening import screen

from .problems import draw, for_autosi, for_si4pipeline, inline_cv_lasso

SEEDS, CV_SEEDS = range(5), range(3)
PEAK = "print(next(row.split()[1] for row in open('/proc/self/status') if 'VmHWM' in row))"
# These figures are the Python runtime's. lasso.py has those of native code.
lasso, cv_lasso, inline_cv_lasso = (
    selective(function.__wrapped__, native=False) for function in (lasso, cv_lasso, inline_cv_lasso)
)


def timed(action):
    began = perf_counter()
    result = action()
    return perf_counter() - began, result


def ours(function, y, X, folds, variance=1.0, **options):
    """From the call of `select` to the lowest selected column's p-value, audit included."""
    selection = function.select(y, X, *([folds] if "cv" in function.__name__ else []))
    contrast = np.linalg.pinv(X[:, selection.output])[0]
    return selection.test(
        contrast, cov=variance, alternative="equal-tailed", **{"precision": 1e-3, **options}
    )


def with_autosi(name, y, X, folds, watch=lambda: None):
    import autosi

    data, algorithm = autosi.array(y), for_autosi(name, X, folds)

    def watched(moved):
        watch()
        return algorithm(moved)

    return autosi.inference(eta=algorithm(data), prob_vec=data, var=1.0, algorithm=watched).p_value


def show(label, text):
    print(f"{label:<46}{text}", flush=True)


def compiling():
    for function in (screen, lasso, cv_lasso, inline_cv_lasso):
        seconds = timed(function.program)[0]
        show(f"compile {function.__name__}", f"{seconds:.2f} s" + " (imports libcst)" * (function is screen))
    ours(screen, *draw(0))


def screening():
    pipeline, rows = for_si4pipeline("screen"), []
    for seed in SEEDS:
        y, X, folds = problem = draw(seed)
        mine = median(timed(lambda: ours(screen, *problem))[0] for _ in range(5))
        theirs, p_value = timed(lambda: with_autosi("screen", *problem))
        assert abs(p_value - ours(screen, *problem).p_value) < 2e-3
        by_hand = median(timed(lambda: pipeline.inference(X, y, 1.0, test_index=0))[0] for _ in range(3))
        rows.append((mine, theirs, theirs / mine, by_hand, by_hand / mine))
    mine, theirs, ratio, by_hand, hand_ratio = np.median(rows, axis=0)
    show("screening", f"{mine:.4f} s; autosi {theirs:.2f} s, {ratio:.0f} times as long")
    show("", f"si4pipeline {by_hand:.4f} s, {hand_ratio:.2f} times as long")


def inline():
    ratios = [
        timed(lambda: ours(inline_cv_lasso, *draw(seed)))[0] / timed(lambda: ours(cv_lasso, *draw(seed)))[0]
        for seed in CV_SEEDS
    ]
    show("CV lasso with the fit inline", f"{median(ratios):.2f} times the helper version")


def one_run():
    for n, d, lam in ((100, 20, 0.1), (1000, 200, 0.05)):
        y, X, _ = draw(0, n, d)
        selection = lasso.select(y, X, lam)
        contrast = np.linalg.pinv(X[:, selection.output])[0]
        observation, curve = selection._observation, line(y, contrast / np.linalg.norm(contrast))
        remembered, z, seconds = Memory(observation.snapshot.frozen), 0.0, []
        for _ in range(20):
            data = curve.at(z)
            in_sweep, piece = timed(lambda: observation.tracked(curve, z, remembered))
            afresh, plain = (
                timed(lambda: observation.tracked(curve, z))[0],
                timed(lambda: lasso(data, X, lam))[0],
            )
            seconds.append((in_sweep / plain, afresh / plain))
            z = piece.high + 1e-8
        in_sweep, afresh = np.median(seconds, axis=0)
        show(
            f"one lasso run, n = {n}, d = {d}",
            f"{in_sweep:.1f} plain runs in a sweep, {afresh:.1f} with no reuse",
        )


def in_new_process(code):
    return timed(
        lambda: (
            subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
        )
    )


def memory():
    large_lasso = (
        "y, X, _ = draw(0, 1000, 200); lasso.select(y, X, 0.05).test(X[:, 0], cov=1.0, max_runs=100)"
    )
    for label, call in (("cv_lasso", "ours(cv_lasso, *draw(0))"), ("lasso, n = 1000, d = 200", large_lasso)):
        kilobytes = int(in_new_process(f"from {__spec__.name} import *; {call}; {PEAK}")[1])
        show(f"peak memory, {label}", f"{kilobytes / 1000:.0f} MB")
    y, X, folds = draw(0)
    observation, curve = cv_lasso.select(y, X, folds)._observation, line(y, X[:, 0] / np.linalg.norm(X[:, 0]))
    remembered, z, sizes = Memory(observation.snapshot.frozen), -4.0, []
    tracemalloc.start()
    for run in range(1, 1201):
        z = min(observation.tracked(curve, z, remembered).high, z + 0.01) + 1e-8
        remembered.runs += 1
        sizes += [f"{tracemalloc.get_traced_memory()[0] / 1e6:.1f}"] if run % 300 == 0 else []
    tracemalloc.stop()
    show("held after 300, 600, 900, 1,200 CV runs", f"{', '.join(sizes)} MB")


def large():
    y, X, _ = draw(0, 10_000, 1000)
    seconds, table = timed(lambda: screen.select(y, X, 10).test_features(X, cov=1.0, precision=1e-3))
    show(f"screening, n = 10,000, d = 1,000, {len(table)} tests", f"{seconds:.2f} s")


def workers():
    y, X, folds = draw(0)
    selection = cv_lasso.select(y + 0.3 * X[:, :3].sum(axis=1), X, folds)
    (one, alone), (two, shared) = (
        timed(lambda: selection.test_features(X, cov=1.0, precision=1e-3, n_jobs=n_jobs)) for n_jobs in (1, 2)
    )
    assert list(alone) == list(shared)
    show(
        f"CV lasso table of {len(alone)}, two workers",
        f"{one / two:.2f} times one ({one:.1f} s), same results",
    )


def cold_start():
    data = (
        "import numpy as np; r = np.random.default_rng(0);X, y = r.normal(size=(100, 20)), r.normal(size=100)"
    )
    mine = (
        "from examples.screening import screen;"
        "screen.select(y, X).test(lambda kept: np.linalg.pinv(X[:, kept])[0], cov=1.0)"
    )
    theirs = (
        "import autosi as a; X, y = a.array(X), a.array(y); c = lambda M: ((M @ M.T).inv() @ M)[0];"
        "f = lambda y: c(X.T[a.sort(a.argsort(a.abs(X.T @ y))[-3:])]);"
        "a.inference(eta=f(y), prob_vec=y, var=1.0, algorithm=f)"
    )
    seconds = [median(in_new_process(f"{data}; {code}")[0] for _ in range(3)) for code in (mine, theirs)]
    show("cold start to a screening p-value", f"{seconds[0]:.2f} s; autosi {seconds[1]:.2f} s")


def growth():
    for n, d in ((100, 20), (1000, 20), (100, 80)):
        y, X, folds = draw(0, n, d)
        seconds, result = timed(lambda: ours(lasso, y * np.sqrt(n / 100), X, folds, n / 100))
        show(f"lasso, n = {n}, d = {d}", f"{seconds:.2f} s, {result.runs} runs")
    y, X, _ = draw(0)
    for count in (3, 6, 12):
        seconds, result = timed(lambda: ours(cv_lasso, y, X, np.array_split(np.arange(100), count)))
        show(f"cv_lasso, {count} folds", f"{seconds:.1f} s, {result.runs} runs, degree {result.max_degree}")
    for degree in (1, 2, 6, 24, 48):
        rows = np.random.default_rng(0).normal(size=(10, degree + 1))
        seconds = median(timed(lambda: solve(rows, 0.1))[0] for _ in range(30))
        show(f"solving ten conditions of degree {degree}", f"{1e3 * seconds:.2f} ms")


PARTS = [screening, inline, one_run, memory, large, workers, cold_start, growth]

if __name__ == "__main__":
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {os.cpu_count()} cores")
    compiling()
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
