"""What the grid method costs beside the plain function: python -m tests.benchmarks.grid

Needs the `examples` extra and an idle machine.
"""

import os

os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))

from statistics import median
from time import perf_counter

import numpy as np
from joblib.externals.loky import get_reusable_executor
from sklearn.datasets import load_diabetes
from sklearn.linear_model import Lasso, LassoCV

from autosi_compile import selective
from examples.backward_elimination import eliminate
from examples.linkage import cut_tree
from examples.pca_kmeans import cluster
from examples.screening import screen


class Timed:
    """Adds up the time spent inside a function, so that both sides of a ratio meet the same machine."""

    def __init__(self, function):
        self.function, self.seconds = getattr(function, "__wrapped__", function), []

    def __deepcopy__(self, memo):
        return self

    def __call__(self, *arguments):
        began = perf_counter()
        output = self.function(*arguments)
        self.seconds.append(perf_counter() - began)
        return output


def lasso(y, X):
    return np.flatnonzero(Lasso(0.1).fit(X, y).coef_)


def lasso_cv(y, X):
    return np.flatnonzero(LassoCV(cv=5).fit(X, y).coef_)


def strongest(frame):
    return frame.drop(columns="target").corrwith(frame["target"]).abs().idxmax()


def problems():
    rng, frame = np.random.default_rng(0), load_diabetes(as_frame=True).frame
    X, y = frame.drop(columns="target").to_numpy(), frame["target"].to_numpy()
    contrast, points = np.linalg.pinv(X)[1], rng.normal(size=(400, 5))
    wide = rng.normal(size=(3000, 1000))
    yield "Lasso", lasso, None, (y, X), contrast, 3000.0
    yield "LassoCV", lasso_cv, None, (y, X), contrast, 3000.0
    yield "statsmodels, on a frame", eliminate, "target", (frame,), contrast, 3000.0
    yield "corrwith, on a frame", strongest, "target", (frame,), contrast, 3000.0
    yield "KMeans after PCA", cluster, None, (points,), rng.normal(size=points.shape), 1.0
    yield "linkage", cut_tree, None, (points,), rng.normal(size=points.shape), 1.0
    yield "screening, X of 24 MB", screen, None, (rng.normal(size=3000), wide), wide[:, 0], 1.0


def cost_of_a_point():
    for name, function, columns, arguments, contrast, variance in problems():
        timed, rows = Timed(function), []
        chosen = selective(lambda y, *rest: timed(y, *rest), method="grid", columns=columns)
        for _ in range(1 if name == "LassoCV" else 5):
            selection = chosen.select(*arguments)
            timed.seconds.clear()
            began = perf_counter()
            runs = selection.test(contrast, cov=variance).runs
            point, inside = (perf_counter() - began) / runs, np.mean(timed.seconds)
            timed.seconds.clear()
            for _ in range(min(runs, 100)):
                timed(*arguments)
            rows.append((inside, point / inside, point / np.mean(timed.seconds)))
        inside, ratio, to_loop = np.median(rows, axis=0)
        print(
            f"{name:<26}{1e3 * inside:6.1f} ms a call, {runs} points, each {ratio:.2f} calls "
            f"({to_loop:.2f} of a bare loop's, on the observed data)",
            flush=True,
        )


def workers():
    X, y = load_diabetes(return_X_y=True)
    selection, ratios = selective(lasso_cv, method="grid").select(y, X), []
    for _ in range(3):
        get_reusable_executor().shutdown()
        seconds, results = [], []
        for n_jobs in (2, 1, 2):
            began = perf_counter()
            results.append(selection.test(np.linalg.pinv(X)[1], cov=3000.0, n_jobs=n_jobs))
            seconds.append(perf_counter() - began)
        assert results[0] == results[1] == results[2]
        ratios.append((seconds[1] / seconds[0], seconds[1] / seconds[2]))
    for name, column in zip(("their start-up included", "already running"), zip(*ratios)):
        listed = ", ".join(f"{ratio:.2f}" for ratio in column)
        print(f"LassoCV, two workers, {name}: {median(column):.2f} times one ({listed}; {seconds[1]:.0f} s)")


if __name__ == "__main__":
    cost_of_a_point()
    workers()
