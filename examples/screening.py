"""Marginal screening: keep the k features most correlated with the response."""

import numpy as np

from autosi_compile import selective


@selective
def screen(y, X, k=3):
    strength = np.abs(X.T @ y)
    return np.sort(np.argsort(strength)[-k:])
