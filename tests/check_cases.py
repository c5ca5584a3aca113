"""Functions that are easy to misjudge from source. Each is called as `function(y, X)`, like the corpus.

A line's `# expect` comment gives the finding there. A function with none must be clean.
"""

import functools
import itertools
import math
import operator
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.stats
from scipy.spatial.distance import cdist

from autosi_compile import selective


def centred(A):
    out = np.zeros(A.shape)
    out[:] = A - A.mean(axis=0)
    return out


@selective
def one_helper_for_design_and_data(y, X):
    return np.argmax(np.linalg.svd(centred(X))[0].T @ centred(y))


@selective
def option_that_is_off(y, X, squash=False):
    scores = X.T @ y
    if squash:
        scores = np.tanh(scores)  # expect SI305
    return np.argmax(scores)


@selective
def optional_coefficients(y, X, support_only=True):
    scores = X.T @ y
    if support_only:
        return scores > 0
    return scores  # expect SI305


@selective
def guard_then_leak(y, X):
    if len(y) < 2:
        return []
    return np.argmax(np.sin(y))  # expect SI201


@selective
def plain_column_beside_data(y, X):
    table = np.column_stack([X, y])
    return np.argmax(np.sin(table[:, 0]) * table[:, -1])  # expect SI305


@selective
def keys_of_scores(y, X):
    scores = {j: X[:, j] @ y for j in range(4)}
    return [j for j in scores if scores[j] > 0], sorted(scores, key=lambda j: scores[j]), set(scores)


@selective
def grouped(y, X):
    totals = defaultdict(float)
    for i, value in enumerate(y):
        totals[i % 3] += value
    return max(totals.items(), key=lambda item: item[1])[0], max(totals.values()) > 0


@selective
def operators(y, X):
    best = max(enumerate(y), key=operator.itemgetter(1))[0]
    return best, operator.gt(y[0], 0), functools.reduce(operator.add, y) > 0, divmod(y[1], 1)[0]


@selective
def pairs(y, X):
    return min(itertools.combinations(range(4), 2), key=lambda pair: np.sum(y[list(pair)] ** 2))


@selective
def signs_by_division(y, X):
    return y[0] / abs(y[0]), np.copysign(1, y[1]), np.heaviside(y[2], 0), np.where(y > 0, 1.0, -1.0)


class Scored(NamedTuple):
    position: int
    score: float


@selective
def named_tuples(y, X):
    best = max((Scored(j, y[j]) for j in range(4)), key=lambda entry: entry.score)
    position, _ = best
    return best.position, position, best[0]


@dataclass
class Squashed:
    score: float

    def __lt__(self, other):
        return math.tanh(self.score) < other.score  # expect SI305


@selective
def order_out_of_sight(y, X):
    entries = [Squashed(value) for value in y]
    return entries.index(min(entries))


class Screen:
    def __init__(self, k):
        self.k = k

    def __call__(self, scores):
        return self.top(scores, self.k)

    @staticmethod
    def top(scores, k):
        return np.sort(np.argsort(scores)[-k:])


TOP_TWO = Screen(2)
TOP_THREE = functools.partial(Screen.top, k=3)
CLIPPED = np.vectorize(lambda value: value if value > 0 else 0.0)


@selective
def callables_from_outside(y, X):
    return TOP_TWO(y), TOP_THREE(y), CLIPPED(y) > 1


def softened(scores):
    return np.tanh(scores)  # expect SI201


@selective
def leak_in_a_partial(y, X):
    return np.argmax(functools.partial(softened)(y))


@selective
def logistic(y, X):
    return 1 / (1 + np.exp(-y)) > 0.5  # expect SI202


@selective
def logarithm_plus_data(y, X):
    return np.log(y @ y) + y[0] > 2  # expect SI202


@selective
def maps_that_cancel(y, X):
    return np.exp(y[0]) * np.exp(y[1]) > 1, np.log(y @ y) - np.log(y[:6] @ y[:6]) > 0.5


@selective
def sum_of_exponentials(y, X):
    return np.exp(y).sum() > 12  # expect SI202


@selective
def distances_in_a_loop(y, X):
    total = 0.0
    for i in range(6):
        total += np.linalg.norm(y[2 * i : 2 * i + 2])  # expect SI305
    return total > 7


@selective
def product_of_all(y, X):
    return np.prod(y) > 0  # expect SI305


@selective
def unsupported_keyword(y, X):
    return np.median(y, overwrite_input=False) > 0  # expect SI201


@selective
def unsupported_metric(y, X):
    return cdist(y.reshape(6, 2), X[:2, :2], "cosine").argmin()  # expect SI201


@selective
def level_from_the_data(y, X):
    return np.quantile(X[:, 0], 1 / (1 + y[0] ** 2)) > 0  # expect SI201


@selective
def running_maximum(y, X):
    return np.argmax(np.maximum.accumulate(y) - y), np.argmax(np.subtract.outer(y, y))


@selective
def skewness(y, X):
    return scipy.stats.skew(y) < 0  # expect SI201


@selective
def eigenvalues(y, X):
    values, _ = np.linalg.eigh(np.outer(y, y))  # expect SI201
    return values > 1


@selective
def key_assigned(y, X):
    by_score = {}
    for j in range(4):
        by_score[y[j]] = j  # expect SI205
    return by_score[max(by_score)]


@selective
def flag_ends_the_loop(y, X):
    scores, done = X.T @ y, False
    while not done:  # expect SI401
        scores = scores / 2
        if np.abs(scores).max() < 1:
            done = True
    return scores > 0.5


@selective
def counter_ends_the_loop(y, X):
    scores, passes = X.T @ y, 0
    while True:
        scores, passes = scores / 2, passes + 1
        if np.abs(scores).max() < 1 or passes > 20:
            break
    return scores > 0.5


def halves(*parts):
    return parts[0], parts[1]


@selective
def starred(y, X):
    design, response = halves(*(X, y))
    return np.argmax(np.cos(design).T @ response)


@selective
def many_calls_of_one_helper(y, X):
    a = centred(X), centred(X[:1]), centred(X.T), centred(y), centred(y[1:]), centred(y**2), centred(-y)
    b = centred(y[2:]), centred(y[3:]), centred(y[4:]), centred(X + 1), centred(X + 2)
    return np.argmax(np.cos(b[4]).T @ centred(y)), len(a)


@selective
def plain_and_data_in_one_list(y, X):
    design = centred(X)
    both = [design, centred(y)]
    return np.argmax(np.cos(design).T @ y), len(both)  # expect SI305


@selective
def optional_seed(y, X, seed=None):
    return np.argmax(y[np.random.default_rng(seed).permutation(12)[:5]])  # expect SI305
