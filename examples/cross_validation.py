"""How many screened features to keep, chosen by cross-validated squared error."""

import numpy as np

from autosi_compile import selective


def strongest(y, X, k):
    return np.sort(np.argsort(np.abs(X.T @ y))[-k:])


@selective
def cv_screen(y, X, folds, sizes=(1, 2, 4)):
    errors = np.zeros(len(sizes))
    for held_out in folds:
        train = np.delete(np.arange(len(y)), held_out)
        for i, k in enumerate(sizes):
            kept = X[:, strongest(y[train], X[train], k)]
            beta = np.linalg.pinv(kept[train]) @ y[train]
            errors[i] += np.sum((y[held_out] - kept[held_out] @ beta) ** 2)
    return strongest(y, X, sizes[errors.argmin()])
