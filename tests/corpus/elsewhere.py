"""Helpers that live in another module than their callers."""

import numpy as np

THRESHOLD = 0.4


def soft_threshold(value, level):
    return np.sign(value) * max(abs(value) - level, 0)


def fill_scores(out, y, X):
    for j in range(X.shape[1]):
        out[j] = X[:, j] @ y


class Ranker:
    def __init__(self, k):
        self.k = k

    def score(self, y, X):
        return X.T @ y

    def fit(self, X, y):
        self.scores_ = self.score(y, X)
        self.support_ = np.sort(np.argsort(self.scores_)[-self.k :])
        return self
