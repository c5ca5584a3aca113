"""The first split of a regression tree."""

import numpy as np

from autosi_compile import selective


@selective
def best_split(y, X, min_leaf=3):
    lowest, split = np.inf, None
    for feature in range(X.shape[1]):
        for threshold in np.sort(X[:, feature])[min_leaf - 1 : -min_leaf]:
            left = X[:, feature] <= threshold
            loss = y[left].var() * left.sum() + y[~left].var() * (~left).sum()
            if loss < lowest:
                lowest, split = loss, (feature, threshold)
    return split
