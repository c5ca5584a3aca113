"""The lasso's figures, built in and as a user writes it, in one run: python -m tests.benchmarks.lasso [PART...]

Needs the `benchmark`, `examples` and `native` extras, and an idle machine. `native=False` stands for doing
without the last. The parts are named at the bottom of this file.
"""

import os

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

import contextlib
import sys
import tempfile
from statistics import mean, median
from time import perf_counter

import numpy as np

from autosi_compile import algorithms, selective
from autosi_compile.runtime.reuse.memory import Memory
from autosi_compile.sweep.curves import line
from examples.lasso import cv_lasso, lasso

from .problems import draw, for_si4pipeline
from .speed import CV_SEEDS, PEAK, SEEDS, in_new_process, ours, show, timed, with_autosi

MODES = {"native": True, "Python": False}
SAMPLED_RUNS, PATH_BUDGET = 5, 2000


def alternately(actions, rounds=9):
    """Median seconds, taken in turns, as the machine's speed drifts."""
    return np.median([[timed(action)[0] for action in actions] for _ in range(rounds)], axis=0)


def coefficient(function, y, X, *arguments, row=0, budget=None, **keywords):
    """From the call of `select` to the p-value of one selected column, audit included."""
    selection = function.select(y, X, *arguments, **keywords)
    contrast = np.linalg.pinv(X[:, selection.output])[row]
    return selection.test(contrast, cov=1.0, precision=1e-3, timeout=budget)


def first_test(name):
    function = selective(globals()[name].__wrapped__, native=True)
    problem = draw(0)
    ours(selective(function.__wrapped__, native=False), *problem, max_runs=1)
    print(timed(lambda: ours(function, *problem, max_runs=3))[0])


def compiling():
    """In a new process, so that importing Numba counts."""
    for name in ("lasso", "cv_lasso"):
        with tempfile.TemporaryDirectory() as folder:
            code = f"from {__spec__.name} import *; os.environ['AUTOSI_COMPILE_CACHE'] = {folder!r}"
            cold, warm = (float(in_new_process(f"{code}; first_test({name!r})")[1]) for _ in range(2))
        show(f"native code for {name}", f"{cold:.1f} s to compile, {warm:.1f} s from the cache")


def exact_cross_validation():
    from sklearn.linear_model import LassoCV

    from .everyday import diabetes_data

    y, X = diabetes_data()
    function, rows = selective(algorithms.lasso_cv, event=np.flatnonzero), []
    for row in range(np.count_nonzero(function(y, X))):
        before = timed(lambda: LassoCV(cv=5).fit(X, y))[0]
        seconds, result = timed(lambda: coefficient(function, y, X, row=row))
        fit = median([before, *(timed(lambda: LassoCV(cv=5).fit(X, y))[0] for _ in range(2))])
        assert result.converged
        rows.append((seconds, seconds / fit, result.runs))
    (seconds, fits, runs), (_, most, _) = np.median(rows, axis=0), np.max(rows, axis=0)
    show(
        "lasso_cv, diabetes, 5 x 100",
        f"{seconds:.1f} s, {runs:.0f} runs; {fits:.0f} LassoCV fits, at most {most:.0f}",
    )


def wide_test():
    y, X, _ = draw(0, 500, 5000)
    y += 0.4 * X[:, :10].sum(axis=1)
    function = selective(algorithms.lasso, event=np.flatnonzero)
    selected = np.count_nonzero(function(y, X, 0.125))
    seconds, result = timed(lambda: coefficient(function, y, X, 0.125, row=-1))
    print(f"{selected} selected, {seconds:.1f} s, {result.runs} runs,", end=" ")


def wide():
    text, _, kilobytes = in_new_process(f"from {__spec__.name} import *; wide_test(); {PEAK}")[1].rpartition(
        " "
    )
    show("algorithms.lasso, n = 500, d = 5,000", f"{text} {int(kilobytes) / 1000:.0f} MB")


def fixed_penalty():
    exact = selective(lambda y, X: np.flatnonzero(algorithms.lasso(y, X, 0.1, fit_intercept=False)))
    functions = {
        f"the user's lasso, {mode}": selective(lasso.__wrapped__, native=MODES[mode]) for mode in MODES
    }
    functions["algorithms.lasso"] = exact
    pipeline, rows = for_si4pipeline("lasso"), []
    for seed in SEEDS:
        y, X, _ = problem = draw(seed)
        tests = [lambda function=function: ours(function, *problem) for function in functions.values()]
        tests.append(lambda: pipeline.inference(X, y, 1.0, test_index=0))
        p_values = [test().p_value for test in tests[:-1]]
        before = alternately(tests)
        theirs, p_value = timed(lambda: with_autosi("lasso", *problem))
        *mine, by_hand = (before + alternately(tests)) / 2
        assert np.allclose(p_values, p_value, atol=2e-3)
        rows.append([(seconds, theirs / seconds, by_hand / seconds, theirs, by_hand) for seconds in mine])
    for name, (seconds, ratio, hand_ratio, theirs, by_hand) in zip(functions, np.median(rows, axis=0)):  # noqa: B007
        show(name, f"{seconds:.4f} s; {ratio:.0f} times autosi's speed, {hand_ratio:.2f} times si4pipeline's")
    show("", f"autosi {theirs:.2f} s; si4pipeline {by_hand:.4f} s")


def seconds_per_autosi_run(problem):
    starts = []

    def watch():
        starts.append(perf_counter())
        if len(starts) > SAMPLED_RUNS + 1:
            raise InterruptedError

    with contextlib.suppress(InterruptedError):
        with_autosi("cv_lasso", *problem, watch)
    return median(np.diff(starts[1:]))


def cross_validation():
    # autosi visits every piece of the paper's full path, as optimize=False does, so that gives its run count.
    unoptimised, rows = selective(cv_lasso.__wrapped__, optimize=False), []
    functions = [selective(cv_lasso.__wrapped__, native=native) for native in MODES.values()]
    for seed in CV_SEEDS:
        problem = draw(seed)
        native, python = (ours(function, *problem) for function in functions)
        assert np.isclose(native.p_value, python.p_value, rtol=2e-3)
        full = ours(unoptimised, *problem, precision=min(1e-3 / native.p_value, 0.5))
        before = seconds_per_autosi_run(problem)
        mine = alternately([lambda function=function: ours(function, *problem) for function in functions], 3)
        theirs = mean([before, seconds_per_autosi_run(problem)]) * full.runs
        rows.append([(seconds, theirs / seconds, theirs) for seconds in mine])
    for mode, (seconds, ratio, theirs) in zip(MODES, np.median(rows, axis=0)):
        show(
            f"the user's CV lasso, {mode}",
            f"{seconds:.2f} s; {ratio:.0f} times autosi's speed ({theirs:.0f} s)",
        )


def one_descent():
    """Runs from a start at zero, far apart, so that no earlier run saves any work."""
    from .everyday import diabetes_data, refit

    def descent(y, X, penalty):
        return np.flatnonzero(refit(y, X, penalty, np.zeros(X.shape[1])))

    y, X = diabetes_data()
    curve = line(y, X[:, 4] / np.linalg.norm(X[:, 4]))
    for mode, native in MODES.items():
        ratios = []
        for penalty in (0.08, 0.008):
            observation = selective(descent, native=native).select(y, X, penalty)._observation
            memory, pairs = Memory(observation.snapshot.frozen), []
            for z in np.linspace(-3, 3, 60).tolist():
                data, memory.runs = curve.at(z), memory.runs + 1
                memory.trails.clear()
                tracked = timed(lambda: observation.tracked(curve, z, memory))[0]
                pairs.append(tracked / timed(lambda: descent(data, X, penalty))[0])
            ratios.append(f"{median(pairs):.2f} plain runs at a penalty of {penalty}")
        show(f"one descent, diabetes, {mode}", "; ".join(ratios))


def path():
    from .everyday import cv_path, diabetes_data
    from .run_cost import beside_the_sweep

    arguments = *diabetes_data(), np.geomspace(0.8, 0.008, 20)
    for mode, native in MODES.items():
        function = selective(cv_path, native=native)
        coefficient(function, *arguments, budget=1.0)
        budget = (
            None if native else PATH_BUDGET * median(timed(lambda: cv_path(*arguments))[0] for _ in range(9))
        )
        with beside_the_sweep(cv_path, arguments) as (_, plain, detours):
            seconds, result = timed(lambda: coefficient(function, *arguments, row=4, budget=budget))
        seconds -= sum(detours)
        state = f"p = {result.p_value:.4f}" if result.converged else "unfinished"
        show(
            f"cv_path, {mode}",
            f"{seconds:.0f} s, {seconds / mean(plain):.0f} plain runs; {result.runs} runs, {state}",
        )


PARTS = [compiling, exact_cross_validation, wide, fixed_penalty, cross_validation, one_descent, path]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
