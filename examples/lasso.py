"""The lasso by coordinate descent, at a fixed penalty and tuned by cross-validation."""

import numpy as np

from autosi_compile import selective


def fit_lasso(y, X, lam, tol=1e-4, max_iter=1000):
    """Minimise |y - X beta|^2 / (2 n) + lam |beta|_1."""
    n, d = X.shape
    curvature = (X**2).mean(axis=0)
    beta = np.zeros(d)
    for _ in range(max_iter):
        previous = beta.copy()
        for j in range(d):
            # The slope of the loss at beta[j] = 0, with the other coefficients held fixed.
            pull = X[:, j] @ (y - X @ beta) / n + curvature[j] * beta[j]
            if pull > lam:
                beta[j] = (pull - lam) / curvature[j]
            elif pull < -lam:
                beta[j] = (pull + lam) / curvature[j]
            else:
                beta[j] = 0.0
        if np.abs(beta - previous).sum() < tol:
            break
    return beta


@selective
def lasso(y, X, lam=0.1):
    return np.flatnonzero(fit_lasso(y, X, lam))


@selective
def cv_lasso(y, X, folds, grid=(0.01, 0.1**1.5, 0.1)):
    """The penalty with the best mean R^2 over the folds."""
    scores = np.zeros(len(grid))
    for held_out in folds:
        train = np.setdiff1d(np.arange(len(y)), held_out)
        spread = np.sum((y[held_out] - y[held_out].mean()) ** 2)
        for i, lam in enumerate(grid):
            errors = y[held_out] - X[held_out] @ fit_lasso(y[train], X[train], lam)
            scores[i] += (1 - errors @ errors / spread) / len(folds)
    return np.flatnonzero(fit_lasso(y, X, grid[np.argmax(scores)]))
