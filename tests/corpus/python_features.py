"""Data passing through the rest of Python: helpers, objects, containers, buffers, logs and randomness."""

import contextlib
import functools
import logging
import math
import numbers
import time
from collections import defaultdict, namedtuple
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
import scipy.linalg

from autosi_compile import selective

from . import elsewhere

logger = logging.getLogger(__name__)
WEIGHTS = np.array([1.0, 2.0, 0.5, 1.5])
Fit = namedtuple("Fit", "index score")
Item = TypeVar("Item")


@selective
def helper_fills_argument(y, X):
    scores = np.empty(X.shape[1])
    elsewhere.fill_scores(scores, y, X)
    return WEIGHTS * scores > elsewhere.THRESHOLD


@selective
def store_through_view(y, X):
    table = np.zeros((2, 4))
    row, alias = table[1], table
    row[:] = X.T @ y
    alias[0, ::2] = y[:2] ** 2
    table.T[3] += 1 / y[5]
    return table.argmax(axis=0), row.argmin()


@selective
def out_argument(y, X):
    scores, ratios = np.zeros(4), np.zeros(4)
    np.dot(X.T, y, out=scores)
    np.abs(scores, out=scores)
    np.divide(scores, WEIGHTS - 1, out=ratios, where=WEIGHTS != 1)
    return np.argsort(ratios)


@selective
def writes_to_its_inputs(y, X):
    X -= X.mean(axis=0)
    X *= 2
    y -= y.mean()
    return X.T @ y > 2


class AbsoluteRanker(elsewhere.Ranker):
    def score(self, y, X):
        return np.abs(super().score(y, X))

    @property
    def margin(self):
        return np.max(self.scores_) - np.min(self.scores_)


@selective(event=lambda model: (model.support_, model.margin > 4))
def estimator(y, X):
    return AbsoluteRanker(2).fit(X, y)


@dataclass(order=True)
class Candidate:
    score: float
    index: int


@selective
def records(y, X):
    candidates = [Candidate(X[:, j] @ y, j) for j in range(4)]
    fits = [Fit(j, y[j]) for j in range(4)]
    return max(candidates).index, min(fits, key=lambda fit: fit.score).index


@selective
def containers(y, X):
    groups = defaultdict(list)
    for i, value in enumerate(y):
        groups[i % 3].append(value)
    means = {key: np.mean(values) for key, values in groups.items()}
    state = {"best": max(means, key=means.get), "means": means}
    return state["best"]


def projections(y, X):
    for column in X.T:
        yield column @ y


@selective
def generators(y, X):
    first = next((j for j, value in enumerate(projections(y, X)) if value < 0), None)
    return first, list(map(np.sign, projections(y, X))), functools.reduce(np.maximum, y) > 2


def largest(values, low, high):
    if high - low == 1:
        return low
    left, right = largest(values, low, (low + high) // 2), largest(values, (low + high) // 2, high)
    return left if values[left] >= values[right] else right


@selective
def recursion(y, X):
    return largest(y, 0, len(y))


def energy(values):
    return np.sum(values**2)


@selective
def callback(y, X, score=energy):
    half = functools.partial(score)
    return half(y[:6]) > score(y[6:]), np.apply_along_axis(np.ptp, 1, y.reshape(3, 4)).argmax()


@selective
def closures(y, X):
    total = 0.0

    def add(j):
        nonlocal total
        total += X[:, j] @ y
        return total > 3

    return [add(j) for j in range(4)]


@selective
def matching(y, X):
    if (score := X[:, 1] @ y) > 3:
        return "large"
    match score, y[0] > 0:
        case float() as value, _ if value < -1:
            return "negative"
        case _:
            return None


@selective
def type_guards(y, X):
    if not isinstance(y, np.ndarray) or type(y) is not np.ndarray or y.dtype != np.float64:
        raise TypeError
    y = np.asarray(y, dtype=float).ravel()
    assert y.ndim == 1 and np.isfinite(y).all() and not hasattr(y, "iloc")
    first = y[0].item()
    return (
        np.isscalar(y[0]),
        isinstance(first, numbers.Real),
        type(first) is float,
        (first > 0) + (first > -1),
    )


@selective
def none_sentinels(y, X):
    slots = np.array([None] * 3)
    slots[0], slots[2] = y[0], y[1]
    present = [value for value in slots if value is not None]
    return np.argmax(np.array(present))


@selective
def logged(y, X):
    began, history = time.perf_counter(), []
    scores = X.T @ y
    for j in range(4):
        loss = 0.5 * np.sum(np.tanh(y)) + np.abs(scores[j:]).sum()
        history.append(loss)
        print(f"pass {j}: {loss:.3f}, {np.count_nonzero(y > 0)} positive", scores.max())
        logger.info("largest %.2f" % np.abs(y).max())  # noqa: UP031
    print("took", time.perf_counter() - began)
    return scores.argmax()


@selective(event=lambda result: result[0])
def returns_its_history(y, X):
    losses = np.zeros(3)
    for i in range(3):
        losses[i] = np.sum((y - i) ** 2) + np.abs(y - i).sum() + np.max(y)
    return np.argmax(X.T @ y), losses


@selective
def seeded(y, X):
    rows = np.random.default_rng(3).permutation(len(y))[:8]
    return np.argmax(X[rows].T @ y[rows])


@selective
def raises_elsewhere(y, X):
    return np.flatnonzero(X.T @ y > 2)[0]


@selective
def unused_logarithm(y, X):
    math.log(X[:, 0] @ y - 1)
    return y[0] > -3


@selective
def catches_its_own_error(y, X):
    try:
        math.sqrt(y[1] + 0.3)
        found = np.flatnonzero(y > 1.5)[0]
    except (ValueError, IndexError):
        found = -1
    with contextlib.suppress(IndexError):
        return found, np.flatnonzero(y < -1.5)[0]
    return found


def doubled(function):
    @functools.wraps(function)
    def wrapper(y, *args, **kwargs):
        return function(2 * y, *args, **kwargs)

    return wrapper


@selective
@doubled
def stacked(y, X):
    return np.abs(X.T @ y) > 5


@selective
def loop_else(y, X):
    for i, value in enumerate(y):  # noqa: B007
        if value < 0.5:
            continue
        if value > 1.5:
            break
    else:
        i = -1
    return i


@selective
def local_import(y, X):
    from math import sqrt

    import numpy

    return numpy.argmin([sqrt(v * v + 1) for v in y[:4]])


@selective
def list_operand(y, X):
    weights = [y[0], y[1], 1.0, y[2]]
    return np.argmax(X @ weights), np.argmin(WEIGHTS - weights)


as_lambda = selective(lambda y, X: np.argmin(X.T @ y))


@selective
def log_that_may_raise(y, X):
    print("last large:", np.flatnonzero(y > 1.2).max())
    return y.sum() > -3


class Notes:
    def __init__(self):
        self.flags = []

    def warning(self, flag):
        self.flags.append(flag)


@selective
def not_a_logger(y, X):
    notes = Notes()
    notes.warning(np.abs(y).max() > 2)
    return notes.flags


@selective
def operands_written_later(y, X):
    scores, shift = X.T @ y, y[:4].copy()
    centred, shifted = scores - scores.mean(), scores - shift
    scores[0] = shift[0] = -1e30
    return np.argmax(scores), centred[0] > 3, shifted[0] > 4


@selective
def no_dimensions(y, X):
    total = np.asarray(y[0])
    alias = total
    alias += X[:, 0] @ y
    return total > 0


@selective
def series_inside(y, X):
    scores = X.T @ y
    series = alias = pd.Series(np.where(scores > -2, scores, np.nan))
    alias -= 1
    return 0 in series[series > 4], series.max() > 3, series.sort_values().cumsum()[1] > 0


class Active(list):
    picks = 0


def strongest_unused(y, X, active):
    Active.picks += 1
    return max((j for j in range(4) if j not in active), key=lambda j: (X[:, j] @ y) ** 2)


@selective
def state_beyond_attributes(y, X):
    Active.picks, active = 0, Active()
    for _ in range(3):
        active.append(strongest_unused(y, X, active))
    return list(active), Active.picks


@selective
def order_of_a_set(y, X):
    active = set(range(12))
    while len(active) > 3:
        active.remove(min(active, key=y.__getitem__))
    return list(active)


@selective
def writes_through_a_sorted_slice(y, X):
    ascending = np.sort(y)
    top = ascending[-2:]
    top[:] = ascending[-3]
    return ascending[6:].mean() > 0.8


@selective
def written_out_likelihood(y, X):
    def likelihood(residual):
        variance = residual @ residual / len(y)
        return -len(y) / 2 * np.log(2 * np.pi * variance) - residual @ residual / (2 * variance)

    return np.argmax([likelihood(y - column * (column @ y) / (column @ column)) for column in X.T])


class Model:
    _cache = {}

    def __init__(self, scores):
        self.scores = scores

    @functools.cached_property
    def support(self):
        return np.flatnonzero(np.abs(self.scores) > 3)


@selective
def logs_with_effects(y, X):
    model = Model(X.T @ y)
    print(np.abs(y).max(), model.support)
    _ = np.abs(y, y)
    return model.support, y[0] > 1


@selective
def private_class_cache(y, X):
    if "scores" not in Model._cache:
        Model._cache["scores"] = X.T @ y
    answer = Model._cache["scores"].argmin()
    Model._cache.clear()
    return answer


@selective
def best_read_by_a_key(y, X):
    scores, best, leader, path = X.T @ y, -np.inf, 0, []
    for j in (3, 2, 1, 0):
        if scores[j] > best:
            best, leader = scores[j], j
        path.append(max(range(4), key=lambda k: X[:, k] @ X[:, leader]))
    return path


@selective
def decaying_peak(y, X):
    peak = 0.0
    for value in np.tile(y[:3], 40):
        peak = max(abs(value), 0.9 * peak)
    return peak > 1.5


@selective
def python_floats(y, X):
    math.exp(400 * y[1])
    return (scipy.linalg.norm(y[:6]) > 1) + (scipy.linalg.norm(y[6:]) > 2), np.flatnonzero(
        np.round(y.clip(0), 6)
    )


@selective
def series_functions(y, X):
    series = pd.Series(y, index=range(1, 13))
    series[series > 1.5] = np.nan
    return np.cumsum(series)[6] > 0, np.mean(series) > 0


# fmt: off
@selective
def no_spaces(y, X):
    scores=X.T@y
    if(scores[0]-1)>0 and(scores[1]+1)>0: return(X.T@y)>0  # noqa: E701
    return not(scores[2])>1
# fmt: on


class Box(Generic[Item]):
    def __init__(self, scores):
        self.scores = np.abs(scores)

    def best(self):
        return np.argmax(self.scores)


FloatBox = Box[float]


@selective
def generic_classes(y, X):
    box = Box[float](X.T @ y)
    return box.best(), FloatBox(y[:3]).best(), np.argmin(list[float](y[:3]))


@staticmethod
def loose_static(v):
    return np.abs(v)


@selective
def static_helper(y, X):
    return np.argmax(loose_static(X.T @ y))


@selective
def echoed_expressions(y, X):
    k = np.argmax(X.T @ y)
    return (
        f"{k=} {np.argmax(y[:3])=} {y[1] > 0=:}",
        f"{y[2] != 0=}",
        f"{y[0] > {'a': 0}['a'] = !s:>6}",
        f"{int(np.argmin(y[:2]))=:03d}",
    )
