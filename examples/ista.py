"""The lasso by proximal gradient descent. It returns coefficients; `event` says what the selection is."""

import numpy as np

from autosi_compile import selective


@selective(event=np.flatnonzero)
def ista(y, X, lam=0.2, tol=1e-3, max_iter=500):
    n, d = X.shape
    step = n / np.linalg.norm(X, 2) ** 2
    beta = np.zeros(d)
    for _ in range(max_iter):
        moved = beta + step * X.T @ (y - X @ beta) / n
        updated = np.sign(moved) * np.maximum(np.abs(moved) - step * lam, 0)
        if np.linalg.norm(updated - beta) < tol:
            return updated
        beta = updated
    return beta
