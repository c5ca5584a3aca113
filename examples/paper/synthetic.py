"""The paper's linear model, with independent or AR(1) noise."""

from functools import cache

import numpy as np

from .methods import Sample

NOISES = ("independent", "correlated")
FEATURES, ACTIVE = 20, (0, 1, 2)


@cache
def autoregressive(n: int) -> tuple[np.ndarray, np.ndarray]:
    """The covariance 0.5^|i - j| and its Cholesky factor."""
    cov = 0.5 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return cov, np.linalg.cholesky(cov)


def draw(noise: str, n: int, signal: float, rng: np.random.Generator) -> Sample:
    columns = rng.normal(size=(n, FEATURES + 1))
    cov: float | np.ndarray = 1.0
    if noise == "correlated":
        cov, factor = autoregressive(n)
        columns = factor @ columns
    X, errors = columns[:, :-1].copy(), columns[:, -1]
    return Sample(signal * X[:, ACTIVE].sum(axis=1) + errors, X, cov, ACTIVE if signal else None)
