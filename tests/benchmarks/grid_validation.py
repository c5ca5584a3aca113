"""The grid's tables on the validation page: python -m tests.benchmarks.grid_validation [size] [corpus]"""

import sys
import warnings
from math import sqrt

import numpy as np
from joblib import Parallel, delayed

from examples.screening import screen

from ..corpus import ALGORITHMS, problem

TRIALS, SPACINGS = 2000, (None, 0.02, 0.2)
LAWS = "normal", "t", "chi", "F"


def trial(number, signal):
    """For each spacing: whether each law rejects, then whether the interval covers, and its length."""
    rng = np.random.default_rng([number, signal > 0])
    X = rng.normal(size=(30, 10))
    mean = signal * X[:, :2].sum(axis=1)
    selection = screen.select(mean + rng.normal(size=30), X, 2)
    basis = X[:, selection.output]
    contrast, unknown, rows = np.linalg.pinv(basis)[rng.integers(2)], {"cov": "unknown", "design": X}, []
    for spacing in SPACINGS:
        with warnings.catch_warnings(action="ignore"):
            results = [
                normal := selection.test(contrast, cov=1.0, level=0.95, spacing=spacing),
                selection.test(contrast, decide_at=0.05, spacing=spacing, **unknown),
                selection.test_subspace(basis, cov=1.0, decide_at=0.05, spacing=spacing),
                selection.test_subspace(basis, decide_at=0.05, spacing=spacing, **unknown),
            ]
        low, high = normal.interval
        covers, length = low <= contrast @ mean <= high, (high - low) / normal.std_error
        rows.append([*(result.p_value <= 0.05 for result in results), covers, length])
    return rows


def size():
    print(f"| | exact | {' | '.join(f'spacing {spacing}' for spacing in SPACINGS[1:])} |")
    for signal, name in ((0.0, "Size"), (0.5, "Power")):
        found = np.array(Parallel(-1)(delayed(trial)(number, signal) for number in range(TRIALS)))
        labels = [*(f"{name}, {law}" for law in LAWS), f"Coverage, signal {signal:g}"]
        for label, rates in zip(labels, found.mean(axis=0).T):
            cells = (f"{rate:.3f} ± {sqrt(rate * (1 - rate) / TRIALS):.3f}" for rate in rates)
            print(f"| {label} | {' | '.join(cells)} |")
        lengths = " | ".join(f"{length:.2f}" for length in np.median(found[..., -1], axis=0))
        print(f"| Median length, signal {signal:g} | {lengths} |", flush=True)


def corpus():
    y, X = problem()
    spacings, gaps = (0.2, 0.02, 0.002), []
    for function in ALGORITHMS.values():
        selection = function.select(y, X)
        with warnings.catch_warnings(action="ignore"):
            exact, *grids = (
                selection.test(X[:, 0] + 0.5 * X[:, 1], cov=1.0, spacing=spacing).p_value
                for spacing in (None, *spacings)
            )
        gaps.append(np.abs(np.subtract(grids, exact)))
    print(f"{len(gaps)} functions")
    for spacing, column in zip(spacings, np.transpose(gaps)):
        print(f"| {spacing} | {' | '.join(f'{gap:.2g}' for gap in np.quantile(column, [0.5, 0.9, 1]))} |")


if __name__ == "__main__":
    for part in (corpus, size):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
