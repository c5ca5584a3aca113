"""The three selection algorithms, and the five ways to test one feature that they select."""

from collections.abc import Callable
from math import erfc, sqrt
from typing import Any, NamedTuple

import numpy as np

from autosi_compile import SelectiveError

from ..lasso import cv_lasso, lasso
from ..screening import screen

ALPHA = 0.05
ALGORITHMS = {"screening": screen, "lasso": lasso, "cv-lasso": cv_lasso}
METHODS = ("proposed", "w/o-pp", "naive", "bonferroni", "ds")
MAX_DRAWS = 10_000


class Sample(NamedTuple):
    y: np.ndarray
    X: np.ndarray
    cov: Any  # a variance or a matrix
    active: tuple[int, ...] | None = None  # if given, only a test of one of these columns counts

    def half(self, start: int) -> "Sample":
        rows = slice(start, None, 2)
        cov = self.cov[rows, rows] if np.ndim(self.cov) else self.cov
        return Sample(self.y[rows], self.X[rows], cov, self.active)


class Pick(NamedTuple):
    arguments: tuple[Any, ...]
    selected: np.ndarray
    position: int

    def contrast(self, X: np.ndarray) -> np.ndarray:
        """The tested column's least-squares coefficient; of least norm if the columns are collinear."""
        return np.linalg.pinv(X[:, self.selected], rcond=1e-10)[self.position]


def pick_feature(algorithm: str, sample: Sample, rng: np.random.Generator) -> Pick | None:
    """Select, and draw one selected feature uniformly. None if the draw does not count."""
    arguments: tuple[Any, ...] = (sample.y, sample.X)
    if algorithm == "cv-lasso":
        arguments += (np.array_split(rng.permutation(len(sample.y)), 3),)
    selected = ALGORITHMS[algorithm](*arguments)
    if not len(selected):
        return None
    position = int(rng.integers(len(selected)))
    counts = sample.active is None or selected[position] in sample.active
    return Pick(arguments, selected, position) if counts else None


def z_test(contrast: np.ndarray, sample: Sample) -> float:
    variance = contrast @ np.dot(sample.cov, contrast)
    return erfc(abs(contrast @ sample.y) / sqrt(2 * variance))


def draw_until_picked(
    algorithm: str,
    draw: Callable[[np.random.Generator], Sample],
    rng: np.random.Generator,
    split: bool = False,
) -> tuple[Sample, Pick, int]:
    """The first sample whose pick counts, that pick, and how many samples were discarded before it."""
    for discarded in range(MAX_DRAWS):
        sample = draw(rng)
        if pick := pick_feature(algorithm, sample.half(0) if split else sample, rng):
            return sample, pick, discarded
    raise RuntimeError(f"nothing to test in {MAX_DRAWS} samples")


def compare_methods(
    algorithm: str,
    draw: Callable[[np.random.Generator], Sample],
    rng: np.random.Generator,
    alternative: str,
    timeout: float,
) -> dict[str, Any]:
    """One trial. A method that was refused has no p-value, and its error is kept."""
    sample, pick, discarded = draw_until_picked(algorithm, draw, rng)
    contrast = pick.contrast(sample.X)
    naive = z_test(contrast, sample)
    p_values = {"naive": naive, "bonferroni": min(1.0, 2.0 ** sample.X.shape[1] * naive)}
    record: dict[str, Any] = {"p": p_values, "discarded": discarded, "selected": len(pick.selected)}
    record["collinear"] = bool(np.linalg.matrix_rank(sample.X[:, pick.selected], 1e-8) < len(pick.selected))

    options = {"cov": sample.cov, "alternative": alternative, "timeout": timeout, "progress": False}
    try:
        selection = ALGORITHMS[algorithm].select(*pick.arguments)
        p_values["w/o-pp"] = selection.test(contrast, condition_on="path", **options).p_value
        result = selection.test(contrast, decide_at=ALPHA, **options)
        p_values["proposed"] = result.p_value
        record |= {"runs": result.runs, "undecided": result.p_bounds[0] <= ALPHA < result.p_bounds[1]}
    except SelectiveError as error:
        record["error"] = f"{type(error).__name__}: {error}"

    # Data splitting selects on other data, so other samples count for it.
    sample, pick, _ = draw_until_picked(algorithm, draw, rng, split=True)
    p_values["ds"] = z_test(pick.contrast(sample.half(1).X), sample.half(1))
    return record
