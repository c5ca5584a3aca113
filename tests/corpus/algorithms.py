"""Selection routines, written the many ways that people write them."""

import heapq
import math

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.stats
from numpy import argmax as position_of_largest
from numpy.linalg import norm
from scipy.spatial.distance import cdist, pdist, squareform

from autosi_compile import selective

from . import elsewhere


@selective
def threshold(y, X):
    return X.T @ y > 1.0


@selective
def signs(y, X):
    return np.sign(X.T @ y)


@selective
def aliased_argmax(y, X):
    return position_of_largest(y @ X)


@selective
def ordered_top_two(y, X):
    order = np.abs(X.T.dot(y)).argsort()[::-1]
    return order[:2]


@selective
def partitioned_top_two(y, X):
    return sorted(np.argpartition(-np.abs(X.T @ y), 2)[:2])


@selective
def whole_partition(y, X):
    return np.argpartition(X.T @ y, 1)


@selective
def chained(y, X):
    a, b, c = X.T[:3] @ y
    return -1 < b < 2, a < b + c < 5, not c or a > 0


@selective
def cubic(y, X):
    t = X.T @ y
    return np.argmax(t**3 - 6 * t + t[0] ** 0)


@selective
def rational(y, X):
    t = X.T @ y
    return np.argsort(t / (1 + t**2) + t**-1)[-1]


@selective
def contrast_as_output(y, X):
    kept = np.flatnonzero(np.abs(X.T @ y) > 3)
    return np.linalg.pinv(X[:, kept])[0]


@selective
def correlation_screen(y, X):
    return np.argmax([abs(np.corrcoef(X[:, j], y)[0, 1]) for j in range(X.shape[1])])


@selective
def correlation_matrix(y, X):
    return np.abs(np.corrcoef(X.T, y)[-1, :-1]) > 0.3


@selective
def t_statistics(y, X):
    inverse = np.linalg.inv(X.T @ X)
    beta = inverse @ X.T @ y
    residual = y - X @ beta
    errors = np.sqrt(np.diag(inverse) * (residual @ residual) / (len(y) - X.shape[1]))
    return np.abs(beta / errors) > 1.2


@selective
def relative_residual(y, X):
    chosen, r = [], y.copy()
    while norm(r) / norm(y) > 0.8 and len(chosen) < 3:
        j = np.argmax(np.abs(X.T @ r) / norm(X, axis=0))
        chosen.append(j)
        r -= X[:, j] * (X[:, j] @ r) / (X[:, j] @ X[:, j])
    return chosen


@selective
def standardised_lasso(y, X):
    y = (y - y.mean()) / y.std()
    beta = np.zeros(X.shape[1])
    for _ in range(4):
        old = beta.copy()
        for j in range(len(beta)):
            partial = y - X @ beta + beta[j] * X[:, j]
            beta[j] = elsewhere.soft_threshold(X[:, j] @ partial, 4.0) / (X[:, j] @ X[:, j])
        if norm(beta - old) < 1e-2:
            break
    return beta != 0


@selective
def lasso_with_running_change(y, X):
    beta, residual = np.zeros(X.shape[1]), y.astype(float)
    for _ in range(30):
        change = 0.0
        for j, column in enumerate(X.T):
            rho = float(column @ residual) + beta[j] * (column @ column)
            new = math.copysign(max(abs(rho) - 3.0, 0.0), rho) / (column @ column)
            residual += column * (beta[j] - new)
            change = max(change, abs(new - beta[j]))
            beta[j] = new
        if change < 1e-2:
            break
    return np.nonzero(beta)[0]


@selective
def hard_thresholding(y, X):
    beta = np.zeros(X.shape[1])
    for _ in range(15):
        new = beta + 0.04 * X.T @ (y - X @ beta)
        new[np.argsort(np.abs(new))[:-2]] = 0
        if np.allclose(new, beta, atol=1e-2) or np.all(np.abs(new - beta) < 2e-2):
            break
        beta = new
    return np.flatnonzero(new)


@selective
def least_angle(y, X):
    X = X / norm(X, axis=0)
    fit = np.zeros(len(y))
    for _ in range(2):
        c = X.T @ (y - fit)
        top = np.abs(c).max()
        active = np.abs(np.abs(c) - top) < 1e-10
        signed = X[:, active] * np.sign(c[active])
        direction = signed @ np.linalg.solve(signed.T @ signed, np.ones(active.sum()))
        a = X.T[~active] @ direction
        steps = np.concatenate([(top - c[~active]) / (1 - a), (top + c[~active]) / (1 + a)])
        fit += steps[steps > 0].min() * direction
    return active


@selective
def backward_bic(y, X):
    def bic(columns):
        residual = y - X[:, columns] @ scipy.linalg.lstsq(X[:, columns], y)[0]
        return len(y) * math.log(residual @ residual / len(y)) + len(columns) * math.log(len(y))

    kept = list(range(X.shape[1]))
    while len(kept) > 1:
        scores = np.array([bic([k for k in kept if k != j]) for j in kept])
        if scores.min() - bic(kept) > -1e-3:
            break
        del kept[scores.argmin()]
    return kept


@selective
def nearest_pair(y, X):
    points = y.reshape(-1, 2)
    distances = cdist(points, points)
    np.fill_diagonal(distances, np.inf)
    return np.unravel_index(np.argmin(distances), distances.shape)


@selective
def farthest_pair_by_hand(y, X):
    points = y.reshape(4, 3)
    distances = np.full((4, 4), -np.inf)
    for i in range(4):
        for j in range(i):
            distances[i, j] = distances[j, i] = np.sqrt(np.sum((points[i] - points[j]) ** 2))
    return divmod(int(distances.argmax()), 4)


@selective
def neighbours(y, X):
    return np.argsort(squareform(pdist(y.reshape(6, 2))), axis=1)[:, 1]


@selective
def median_deviation(y, X):
    deviation = np.abs(y - np.median(y))
    return np.flatnonzero(deviation > 2.5 * np.median(deviation))


@selective
def tukey_fences(y, X):
    low, high = np.percentile(y, [25, 75])
    return (y < low - 0.5 * (high - low)) | (y > high + 0.5 * (high - low))


@selective
def sparse_differences(y, X):
    differences = scipy.sparse.diags([-1.0, 1.0], [0, 1], shape=(len(y) - 1, len(y))).tocsr()
    return np.argmax(np.abs(differences @ y)), np.argmin(differences * y), np.argmax(differences.dot(y))


@selective
def optimal_partition(y, X):
    cost = np.full(len(y) + 1, np.inf)
    cost[0] = 0.0
    last = np.zeros(len(y) + 1, dtype=int)
    for end in range(3, len(y) + 1, 3):
        for start in range(end):
            total = cost[start] + np.var(y[start:end]) * (end - start) + 1.0
            if total < cost[end]:
                cost[end], last[end] = total, start
    return last


@selective
def autoregression(y, X):
    lags = np.column_stack([y[1:-1], y[:-2]])
    coefficients = np.linalg.solve(lags.T @ lags, lags.T @ y[2:])
    return np.abs(coefficients) > 0.2


@selective
def gaussian_kernel(y, X):
    similarity = np.exp(-((y[:, None] - y[None, :3]) ** 2) / 2)
    return similarity.argmax(axis=1), similarity[5] > 0.5


@selective
def binned(y, X):
    return int(y[0] * 2), round(y[1]), y[2] // 0.7, np.searchsorted([-1.0, 0.0, 1.0], y[3]), np.floor(y[4:6])


@selective
def heap_of_scores(y, X):
    heap = []
    for j in range(X.shape[1]):
        heapq.heappush(heap, (-abs(X[:, j] @ y), j))
    return heapq.heappop(heap)[1], heapq.nlargest(2, range(len(y)), key=lambda i: y[i])


@selective
def python_lists(y, X):
    scores = [sum(a * b for a, b in zip(column, y.tolist())) for column in X.T.tolist()]
    ranked = sorted(((abs(score), j) for j, score in enumerate(scores)), reverse=True)
    best = scores.index(max(scores))
    scores.sort(key=abs)
    return ranked[0][1], best, scores[0] > 0


@selective
def running_best_with_none(y, X):
    best, winner = None, -1
    for j in range(X.shape[1]):
        score = (X[:, j] @ y) ** 2
        if best is None or score > best:
            best = score
            winner = j
    return winner


@selective
def nan_sentinels(y, X):
    scores = np.full(X.shape[1] + 2, np.nan)
    scores[1:-1] = X.T @ y
    return np.nanargmax(scores), np.isnan(scores * 2), np.argsort(scores), scores > 0


@selective
def excluded_winners(y, X):
    scores = np.abs(X.T @ y)
    picks = []
    for _ in range(2):
        picks.append(scores.argmax())
        scores[picks[-1]] = -np.inf
    return picks


@selective
def compared_with_itself(y, X):
    total, again = np.sum(y), y[::-1].cumsum()[-1]
    return total >= total, abs(total - again) < 1e-9, total > 0


@selective
def smoothed_peak(y, X):
    smooth = np.convolve(y, np.ones(3) / 3, mode="valid")
    return np.argmax(np.r_[0.0, np.diff(smooth), smooth[0]]), np.argmax(
        np.einsum("ij,i->j", X, np.clip(y, -1, 1))
    )


@selective
def least_absolute_error(y, X):
    errors = [np.mean(np.abs(y - column * (column @ y) / (column @ column))) for column in X.T]
    return np.argmin(errors), np.max(np.abs(y)) > 2, np.any(y > 1.5)


@selective
def admm(y, X):
    """Its stopping rule holds two square roots, which cross in a tight cluster of roots."""
    factor = scipy.linalg.cho_factor(X.T @ X + 5 * np.eye(4))
    sparse = dual = np.zeros(4)
    for _ in range(25):
        dense = scipy.linalg.cho_solve(factor, X.T @ y + 5 * (sparse - dual))
        moved = dense + dual
        sparse = np.where(moved > 0.6, moved - 0.6, np.where(moved < -0.6, moved + 0.6, 0.0))
        dual = moved - sparse
        if norm(dense - sparse) < 2e-3 + 1e-2 * max(norm(dense), norm(sparse)):
            break
    return sparse.nonzero()[0].tolist()


@selective
def p_value_threshold(y, X):
    beta = np.linalg.pinv(X) @ y
    errors = np.sqrt(np.diag(np.linalg.inv(X.T @ X)) * np.sum((y - X @ beta) ** 2) / 8)
    return 2 * scipy.stats.t.sf(np.abs(beta / errors), 8) < 0.3
