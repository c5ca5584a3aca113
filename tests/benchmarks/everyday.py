"""Analyses at everyday sizes, and ordinary ways of writing a loop that are hard to track quickly."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from sklearn.datasets import load_diabetes

from autosi_compile import group_basis, jump_contrast


class Problem(NamedTuple):
    function: Callable
    arguments: tuple
    test: Callable  # of a selection and options
    goal: float | None = None  # for the cost of a run, in plain runs


# Penalised regression


def shrink(value, by):
    return np.sign(value) * max(abs(value) - by, 0.0)


def refit(y, X, penalty, beta):
    residual, curvature = y - X @ beta, np.mean(X**2, axis=0)
    for _ in range(1000):
        largest = 0.0
        for j, column in enumerate(X.T):
            target = shrink(column @ residual / len(y) + curvature[j] * beta[j], penalty) / curvature[j]
            step = target - beta[j]
            if step != 0:
                beta[j] = target
                residual -= column * step
                largest = max(largest, abs(step))
        if largest < 1e-4:
            break
    return beta


def cv_path(y, X, penalties):
    fold, losses = np.arange(len(y)) % 5, np.zeros(len(penalties))
    for held in range(5):
        train, beta = fold != held, np.zeros(X.shape[1])
        for place, penalty in enumerate(penalties):
            beta = refit(y[train], X[train], penalty, beta)
            losses[place] += np.sum((y[~train] - X[~train] @ beta) ** 2)
    return np.flatnonzero(refit(y, X, penalties[losses.argmin()], np.zeros(X.shape[1])))


def cv_path_from_data(y, X):
    largest_useful = np.max(np.abs(y @ X)) / len(y)
    return cv_path(y, X, np.geomspace(1, 0.02, 10) * largest_useful)


def ista(y, X, penalty):
    rate, beta = np.linalg.norm(X, 2) ** -2, np.zeros(X.shape[1])
    for _ in range(2000):
        before, ahead = beta, beta - rate * (X.T @ (X @ beta - y))
        beta = np.sign(ahead) * np.maximum(np.abs(ahead) - rate * penalty * len(y), 0)
        if np.linalg.norm(beta - before) < 1e-6:
            break
    return np.flatnonzero(beta)


def unpenalised(y, X, penalties):
    """An elastic net that leaves some coefficients free, by a penalty of zero."""
    inner, start, beta = X.T @ X / len(y), y @ X / len(y), np.zeros(X.shape[1])
    for _ in range(500):
        before = beta.copy()
        for j, penalty in enumerate(penalties):
            partial = start[j] - inner[j] @ beta + inner[j, j] * beta[j]
            beta[j] = np.sign(partial) * max(abs(partial) - penalty, 0) / (inner[j, j] + 0.1)
        if np.abs(beta - before).max() < 1e-6:
            break
    return np.flatnonzero(beta)


def clipped_by_data(y, X):
    """The alternating direction method, with a penalty that scales with the data."""
    solve, correlations = np.linalg.inv(np.eye(X.shape[1]) + X.T @ X), y @ X
    penalty = 0.1 * np.max(np.abs(correlations))
    beta = multiplier = np.zeros(X.shape[1])
    for _ in range(50):
        ahead = multiplier + solve @ (correlations + beta - multiplier)
        multiplier = np.clip(ahead, -penalty, penalty)
        beta = ahead - multiplier
    return np.flatnonzero(np.abs(beta) > 1e-9)


def unread_objective(y, X):
    X = X / np.sqrt(np.sum(X**2, axis=0))
    solve, correlations = np.linalg.inv(np.eye(X.shape[1]) + X.T @ X), y @ X
    beta = multiplier = np.zeros(X.shape[1])
    trace = []
    for _ in range(100):
        ridge = solve @ (correlations + beta - multiplier)
        ahead = ridge + multiplier
        beta = np.sign(ahead) * np.maximum(np.abs(ahead) - 1.25, 0)
        multiplier = ahead - beta
        trace.append(np.linalg.norm(ridge[:, None], 1))
    return np.flatnonzero(beta)


def history_of_norms(y, X):
    rate, beta, moves = np.linalg.norm(X, 2) ** -2, np.zeros(X.shape[1]), np.zeros(300)
    for step in range(len(moves)):
        before, ahead = beta, beta + rate * (X.T @ (y - X @ beta))
        beta = np.sign(ahead) * np.maximum(np.abs(ahead) - rate * 8, 0)
        moves[step] = np.linalg.norm(beta - before)
        if moves[step] < 1e-5 * moves[0]:
            break
    return np.flatnonzero(beta)


# Clusters


def kmeans(points, k):
    means = points[np.random.default_rng(0).choice(len(points), k, replace=False)]
    for _ in range(100):
        nearest = np.argmin(np.sum((points[:, None, :] - means) ** 2, axis=-1), axis=1)
        before, means = means, np.stack([points[nearest == group].mean(axis=0) for group in range(k)])
        if np.allclose(means, before):
            break
    return nearest


def linkage(points, k):
    """Average linkage on squared distances."""
    count = len(points)
    apart = np.sum((points[:, None, :] - points) ** 2, axis=-1)
    apart[np.diag_indices(count)] = np.inf
    group, members = np.arange(count), np.ones(count)
    for _ in range(count - k):
        kept, gone = divmod(int(apart.argmin()), count)
        merged = (members[kept] * apart[kept] + members[gone] * apart[gone]) / (members[kept] + members[gone])
        apart[kept, :] = apart[:, kept] = merged
        apart[gone, :] = apart[:, gone] = np.inf
        members[kept] += members[gone]
        group[group == gone] = kept
    return group


def point_by_point(points):
    means = [points[0], points[-1]]
    for _ in range(10):
        nearest = np.array([np.argmin([(p - mean) @ (p - mean) for mean in means]) for p in points])
        means = [points[nearest == group].mean(axis=0) for group in (0, 1)]
    return nearest


def euclidean(p, q):
    total = 0.0
    for i in range(len(p)):
        total += (p[i] - q[i]) ** 2
    return math.sqrt(total)


def scalar_roots(points):
    means = [points[0], points[-1]]
    for _ in range(10):
        nearest = np.array([int(euclidean(p, means[1]) < euclidean(p, means[0])) for p in points])
        means = [points[nearest == group].mean(axis=0) for group in (0, 1)]
    return nearest


def stored_norms(points):
    means, apart = points[[0, -1]], np.empty((len(points), 2))
    for _ in range(10):
        for i in range(len(points)):
            for group in (0, 1):
                apart[i, group] = np.linalg.norm(points[i] - means[group])
        nearest = apart.argmin(axis=1)
        means = np.array([points[nearest == group].mean(axis=0) for group in (0, 1)])
    return nearest


# Change points


def partition(y, penalty):
    """Optimal partitioning, for changes of the mean."""
    sums, squares = np.r_[0, y.cumsum()], np.r_[0, (y**2).cumsum()]
    cost, previous = np.zeros(len(y) + 1), [0]
    for end in range(1, len(y) + 1):
        within = squares[end] - squares[:end] - (sums[end] - sums[:end]) ** 2 / np.arange(end, 0, -1)
        totals = cost[:end] + within + penalty
        previous.append(int(totals.argmin()))
        cost[end] = totals[previous[-1]]
    changes = [len(y)]
    while changes[0]:
        changes.insert(0, previous[changes[0]])
    return changes[1:-1]


def stored_absolutes(y):
    """The first time at which some split of the past looks like a change."""
    evidence = np.zeros((len(y), len(y)))
    for now in range(2, len(y)):
        for split in range(1, now):
            weight = math.sqrt(split * (now - split) / now)
            evidence[now, split] = weight * abs(np.mean(y[:split]) - np.mean(y[split:now]))
    return [int((evidence.max(axis=1) > 2).argmax())]


def of_coefficient(function, data, *settings, row=0, goal=None):
    def test(selection, **options):
        return selection.test(np.linalg.pinv(data[1][:, selection.output])[row], **options)

    return Problem(function, (*data, *settings), test, goal)


def of_clusters(function, count, width, *settings, goal=None):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(count, width)) + 2.5 * np.eye(3, width)[rng.integers(3, size=count)]

    def test(selection, **options):
        labels = selection.output
        return selection.test_subspace(group_basis(labels, *np.unique(labels)[:2], width), **options)

    return Problem(function, (points, *settings), test, goal)


def of_jump(function, count, *settings, goal=None):
    y = np.random.default_rng(0).normal(size=count) + np.repeat([0, 0.8, 0, -0.6], count // 4)

    def test(selection, **options):
        return selection.test(jump_contrast(selection.output, selection.output[0], count), **options)

    return Problem(function, (y, *settings), test, goal)


def simulated(count, width, effect):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(count, width))
    return effect * X[:, :5].sum(axis=1) + rng.normal(size=count), X


def diabetes_data():
    """Standardised, and the response in units of its residual deviation."""
    X, y = load_diabetes(return_X_y=True, scaled=False)
    return (y - y.mean()) / 54.154, (X - X.mean(0)) / X.std(0)


def problems():
    diabetes, small = diabetes_data(), simulated(40, 8, 0.4)
    return [
        of_clusters(kmeans, 1000, 10, 3, goal=6),
        of_coefficient(ista, simulated(100, 200, 0.5), 0.25, row=9, goal=6),
        of_jump(partition, 500, 2 * math.log(500), goal=6),
        of_coefficient(unread_objective, small, goal=6),
        of_coefficient(cv_path_from_data, diabetes, goal=6),
        of_clusters(linkage, 200, 5, 3, goal=15),
        of_clusters(point_by_point, 40, 2, goal=15),
        of_clusters(scalar_roots, 40, 2, goal=15),
        of_clusters(stored_norms, 40, 2, goal=15),
        of_coefficient(history_of_norms, small, goal=15),
        of_coefficient(unpenalised, diabetes, np.array([0.0] * 2 + [0.055] * 8), row=1, goal=15),
        of_coefficient(clipped_by_data, small, goal=15),
        of_jump(stored_absolutes, 40),
    ]
