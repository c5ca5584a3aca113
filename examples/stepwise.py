"""Greedy regression: forward stepwise, stepwise by AIC, and orthogonal matching pursuit."""

import numpy as np

from autosi_compile import selective


def rss(y, X, columns):
    coefficients = np.linalg.lstsq(X[:, columns], y, rcond=None)[0]
    return np.sum((y - X[:, columns] @ coefficients) ** 2)


@selective
def forward_stepwise(y, X, steps=3):
    chosen = []
    for _ in range(steps):
        candidates = [j for j in range(X.shape[1]) if j not in chosen]
        chosen.append(min(candidates, key=lambda j: rss(y, X, [*chosen, j])))
    return sorted(chosen)


@selective
def stepwise_aic(y, X):
    n, d = X.shape
    chosen, current = [], n * np.log(y @ y / n)
    while len(chosen) < d:
        candidates = [j for j in range(d) if j not in chosen]
        aic, j = min((n * np.log(rss(y, X, [*chosen, j]) / n) + 2 * (len(chosen) + 1), j) for j in candidates)
        if aic >= current:
            break
        chosen, current = [*chosen, j], aic
    return sorted(chosen)


@selective
def matching_pursuit(y, X, steps=3):
    support, residual = [], y
    for _ in range(steps):
        support.append(int(np.argmax(np.abs(X.T @ residual))))
        residual = y - X[:, support] @ (np.linalg.pinv(X[:, support]) @ y)
    return sorted(support)
