"""What one run of a sweep costs, in plain runs: python -m tests.benchmarks.run_cost [everyday | corpus | NAME...]

`everyday` sweeps each problem of `everyday.py` to its end, by both methods. `corpus` lists every function of
`tests/corpus` and `examples`, dearest first. Needs the `examples` extra and an idle machine.
"""

import os

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

import contextlib
import copy
import importlib
import inspect
import io
import pkgutil
import sys
import warnings
from statistics import mean, median
from time import process_time
from unittest.mock import patch

import numpy as np

import examples
from autosi_compile import SelectiveError, selective
from autosi_compile.sweep.driver import Sweep

from ..corpus import ALGORITHMS, LEAKS, problem
from .everyday import problems

PATIENCE = 240  # seconds for one exact sweep


def timed(action):
    began = process_time()
    result = action()
    return process_time() - began, result


@contextlib.contextmanager
def beside_the_sweep(function, arguments):
    """Time each run, and the plain function now and then between runs, as the machine's speed drifts."""
    runs, plain, detours, run = [], [], [], Sweep._run

    def plain_seconds():
        given = copy.deepcopy(arguments)
        return timed(lambda: function(*given))[0]

    def watched(*args):
        if sum(runs) >= 10 * sum(detours) or len(plain) < 3:
            seconds, (_, warm) = timed(lambda: (plain_seconds(), plain_seconds()))
            plain.append(warm)
            detours.append(seconds)
        seconds, piece = timed(lambda: run(*args))
        runs.append(seconds)
        return piece

    with patch.object(Sweep, "_run", watched):
        yield runs, plain, detours


def everyday(names=()):
    """A run's cost is the whole test's time, audit included, over its runs."""
    print(f"{'':20}{'a run':>6}{'goal':>6}{'exact':>22}{'p':>10}{'grid at 0.02':>20}{'p':>10}")
    for function, arguments, test, goal in problems():
        if names and function.__name__ not in names:
            continue
        data, options = function.__code__.co_varnames[0], {"cov": 1.0, "precision": 1e-3}
        selection = selective(function, data=data).select(*arguments)
        with beside_the_sweep(function, arguments) as (_, plain, detours):
            seconds, exact = timed(lambda: test(selection, timeout=PATIENCE, **options))
        seconds -= sum(detours)
        selection = selective(function, data=data, method="grid").select(*arguments)
        on_grid, grid = timed(lambda: test(selection, spacing=0.02, **options))
        print(
            f"{function.__name__:20}{seconds / exact.runs / mean(plain):6.1f}{goal or '':>6}"
            f"{f'{exact.runs} runs, {seconds:.2f} s':>22}{exact.p_value:10.3g}"
            f"{f'{grid.runs} runs, {on_grid:.2f} s':>20}{grid.p_value:10.3g}"
            f"{'' if exact.converged else '  exact: unfinished'}",
            flush=True,
        )


def of_examples(y, X):
    given = {"y": y, "X": X, "points": X + y[:, None], "folds": np.array_split(np.arange(len(y)), 3)}
    for module in pkgutil.iter_modules(examples.__path__):
        for name, function in vars(importlib.import_module(f"examples.{module.name}")).items():
            if hasattr(type(function), "select") and function.__module__.endswith(module.name):
                wanted = inspect.signature(function).parameters
                yield f"examples.{name}", function, [given[word] for word in wanted if word in given]


def corpus():
    """These are small, so a run's cost leaves out the first run and the audit, which a long sweep spreads thin."""
    y, X = problem()
    functions = [(name, function, [y, X]) for name, function in (ALGORITHMS | LEAKS).items()]
    rows, others = [], []
    for name, function, arguments in [*functions, *of_examples(*problem(n=100, d=10))]:
        if function.method == "grid":
            others.append(f"{name} (grid)")
            continue
        contrast = np.random.default_rng(0).normal(size=arguments[0].shape)
        try:
            with beside_the_sweep(function, arguments) as (runs, plain, _):
                with contextlib.redirect_stdout(io.StringIO()):
                    selection = function.select(*copy.deepcopy(arguments))
                    for shift in range(3):
                        selection.test(np.roll(contrast, shift), cov=1.0, max_runs=40)
        except SelectiveError:
            others.append(f"{name} (refused)")
        else:
            rows.append((median(runs[1:]) / median(plain), median(runs[1:]), name))
    for ratio, seconds, name in sorted(rows, reverse=True):
        print(f"{name:44}{ratio:7.1f} plain runs{1000 * seconds:8.2f} ms")
    print(f"Median of {len(rows)}: {median(row[0] for row in rows):.1f}. Not swept: {', '.join(others)}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = sys.argv[1:] or ["everyday", "corpus"]
    if parts != ["corpus"]:
        everyday(set(parts) - {"everyday", "corpus"})
    if "corpus" in parts:
        corpus()
