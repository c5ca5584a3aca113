"""Native loops mean what the plain function means, however they are spelt."""

import math
import warnings

import numpy as np
import pytest
from native_loops import faults, native_calls
from oracle import Oracle, canonical

from autosi_compile import NotExpressibleError, selective
from autosi_compile.runtime.native import machine
from autosi_compile.runtime.reuse.memory import Memory
from autosi_compile.sweep.curves import line
from autosi_compile.sweep.outputs import Raised
from examples.ista import ista
from examples.lasso import cv_lasso, lasso

RNG = np.random.default_rng(3)
X = RNG.normal(size=(50, 3))  # long enough for the kernels that take several elements at a time
Y = X @ [0.4, 0.25, 0.0] + RNG.normal(size=50)


def soft(value, level):
    return np.sign(value) * max(abs(value) - level, 0.0)


def descend(y, X, penalty, beta, tol=1e-2):
    residual, curvature = y - X @ beta, (X * X).mean(axis=0)
    for _ in range(50):
        moved = 0.0
        for j in range(X.shape[1]):
            new = soft(X[:, j] @ residual / len(y) + curvature[j] * beta[j], penalty) / curvature[j]
            if new != beta[j]:
                residual -= X[:, j] * (new - beta[j])
                moved = max(moved, abs(new - beta[j]))
                beta[j] = new
        if moved < tol:
            break
    return beta


def by_residuals(y, X):
    return np.flatnonzero(descend(y, X, 0.15, np.zeros(3)))


def by_gram_matrix(y, X):
    gram, score, beta, change = X.T @ X / 50, X.T @ y / 50, np.zeros(3), math.inf
    while change > 1e-2:
        old = beta.copy()
        for j, row in enumerate(gram):
            pull = score[j] - row.dot(beta) + row[j] * beta[j]
            beta[j] = math.copysign(max(abs(pull) - 0.15, 0), pull) / row[j]
        change = np.abs(beta - old).max()
    return np.flatnonzero(beta)


def by_columns(y, X):
    beta, residual = np.zeros(3), y.copy()
    for _ in range(20):
        old = beta.copy()
        for j, column in enumerate(X.T):
            residual = residual + beta[j] * column
            pull = np.dot(column, residual)
            beta[j] = (pull - np.clip(pull, -7.5, 7.5)) / (column @ column)
            residual = residual - column * beta[j]
        if np.allclose(beta, old, atol=1e-2):
            break
    else:
        warnings.warn("no convergence", stacklevel=1)
    return np.flatnonzero(beta)


def penalty_from_the_data(y, X):
    return np.flatnonzero(descend(y, X, 0.4 * np.abs(X.T @ y).max() / 50, np.zeros(3)))


def along_a_path(y, X):
    beta, errors = np.zeros(3), []
    for penalty in (0.3, 0.15, 0.05):
        beta = descend(y[:35], X[:35], penalty, beta)
        errors.append(np.mean((y[35:] - X[35:] @ beta) ** 2))
    return np.argmin(errors), np.flatnonzero(beta)


class Solver:
    rate = 0.01

    def __init__(self, penalty):
        self.penalty = penalty

    def shrink(self, v):
        return np.where(v > self.penalty, v - self.penalty, np.minimum(v + self.penalty, 0))

    def fit(self, y, X):
        beta = np.zeros(X.shape[1])
        for _ in range(30):
            new = self.shrink(beta + self.rate * (X.T @ (y - X @ beta)))
            if np.sum((new - beta) ** 2) < 1e-3:
                return new
            beta = new
        return beta


def by_methods(y, X):
    return np.flatnonzero(Solver(0.07).fit(y, X))


def by_a_closure(y, X):
    score = X.T @ y / 50

    def pull(j, beta):
        return score[j] - 0.1 * (beta.sum() - beta[j])

    beta = np.zeros(3)
    for _ in range(3):
        for j in reversed(range(3)):
            beta[j] = soft(pull(j, beta), 0.15)
    return np.flatnonzero(beta)


def by_deletion(y, X):
    beta = np.zeros(3)
    for _ in range(20):
        old = beta.copy()
        for j in range(3):
            partial = y - np.delete(X, j, axis=1) @ np.delete(beta, j)
            beta[j] = soft(X[:, j] @ partial, 7.5) / np.sum(X[:, j] ** 2)
        if all(abs(beta - old) < 1e-3) or 0.05 > np.linalg.norm(beta - old) / max(0.1, np.linalg.norm(old)):
            break
    return np.flatnonzero(beta)


def through_views(y, X):
    """`tail` is a view of what the loop writes, and `same` is that very array."""
    v = X.T @ y / 50
    tail, same = v[1:], v
    for _ in range(4):
        if v[0] > v[2]:
            v[::-1][0] += 0.1
        else:
            v[1:] -= v[:2] / 3
    return tail[1] > 0.2, same[1] > 0.1


def with_two_names(y, X):
    v = X.T @ y / 50
    w = v[::-1] if v[0] > 0.6 else v.copy()
    for j in range(3):
        v[j] -= 0.1 * (w[j] > 0.2)
        if w[0] < 0:
            break
    return v > 0.15


def past_the_end(y, X):
    """Raises where the first score is large."""
    score, place = X.T @ y / 50, 0
    for j in range(3):
        place += 2 if score[0] > 0.55 else j % 2
        if X[0, :][place] * score[j] > 5 or X[:, place][0] > 9:
            break
    return score[1] > 0.1


def raises_inside(y, X):
    score, count = X.T @ y / 50, 0
    try:
        for j in range(3):
            count += 1
            score[j] -= 0.1
            if score[0] < 0.2:
                raise ValueError("too weak")
    except ValueError:
        return count, score[1] > 0.1
    return count, score[1] > 0.1


def divides_by_zero(y, X):
    score, total = X.T @ y / 50, 0.0
    for j in range(3):
        count = int(score[0] > 0.3) + int(score[1] > 0.5)
        total += j / count
    return total > 1


def exact_ties(y, X):
    score, kept = np.array([y[:25].mean(), y[:25].mean(), y[25:].mean()]), []
    for _ in range(3):
        best = np.argmax(score)
        kept.append(best)
        score[best] -= 0.3
    return kept


DESCENTS = [
    by_residuals,
    by_gram_matrix,
    by_columns,
    penalty_from_the_data,
    along_a_path,
    by_methods,
    by_a_closure,
    by_deletion,
]
DESCENTS += [lasso.__wrapped__, lambda y, X: np.flatnonzero(ista(y, X))]
OTHERS = [through_views, with_two_names, past_the_end, raises_inside, divides_by_zero, exact_ties]
AS_MACHINE_CODE = [along_a_path, by_columns, past_the_end, through_views, exact_ties]


def assert_exact(plain):
    warnings.resetwarnings()  # some versions of pytest add an "error" filter, which keeps a loop in Python
    function, contrast = selective(plain, native=True), np.linalg.pinv(X)[0]
    selection, oracle = function.select(Y, X), Oracle(function, Y, (X,), contrast)
    oracle.check(selection.test(contrast, cov=1.0), 40)
    # A sweep of few pieces makes few native calls, so run all along the line, with no reuse and no audit.
    observation, curve = selection._observation, line(Y, oracle.direction)
    memory = Memory(observation.snapshot.frozen)
    for z in np.linspace(-3.9, 3.9, 12).tolist():
        memory.trails.clear()
        piece = observation.tracked(curve, z, memory)
        found = type(piece.output.error) if type(piece.output) is Raised else canonical(piece.output)
        assert found == oracle.output(max(piece.low, -5) + 1e-7) == oracle.output(min(piece.high, 5) - 1e-7)
    assert native_calls(function) and not faults(function), function.native_source


@pytest.mark.parametrize("plain", DESCENTS + OTHERS)
def test_the_region_is_the_plain_function_s(plain, without_numba):
    assert_exact(plain)


@pytest.mark.parametrize("plain", AS_MACHINE_CODE)
def test_as_machine_code(plain):
    assert_exact(plain)


def test_the_paper_s_cross_validation_agrees_with_the_python_runtime():
    arguments = Y, X, np.array_split(np.arange(50), 3)
    native, python = (selective(cv_lasso.__wrapped__, native=mode) for mode in (True, False))
    first, second = (function.select(*arguments).test(X[:, 0], cov=1.0) for function in (native, python))
    assert first.runs == second.runs and first.p_value == pytest.approx(second.p_value, rel=1e-9)
    assert native_calls(native) >= first.runs - 1 and not faults(native) and not native_calls(python)


def test_explain_names_the_same_lines(without_numba):
    native, python = (
        selective(by_residuals, native=mode).select(Y, X).test(np.linalg.pinv(X)[1], cov=1.0).explain()
        for mode in (True, False)
    )
    assert "np.sign(value)" in native
    assert native.partition("Runs")[0] == python.partition("Runs")[0]


def test_a_tie_that_rounding_decides_is_refused_at_its_line(without_numba):
    def flickers(y, X, level=float(Y[3] + 0.4)):
        count = 0
        for j in range(3):
            if y[3] < level - 0.1 * j - 0.3:
                continue
            if y[3] > level:
                count += (y[3] + 2 * y[j]) * 0.1 > y[3] * 0.1 + y[j] * 0.2
        return count > 0

    function = selective(flickers, native=True)
    with pytest.raises(NotExpressibleError, match=r"(?s)rounding decides.*count \+="):
        function.select(Y, X).test(np.eye(50)[3], cov=1.0)
    assert native_calls(function)


def test_arguments_are_left_as_they_were(without_numba):
    def in_place(y, X, beta):
        return np.flatnonzero(descend(y, X, 0.15, beta))

    beta = np.zeros(3)
    selection = selective(in_place, native=True).select(Y, X, beta)
    after_select = beta.copy()
    selection.test(X[:, 0], cov=1.0)
    assert np.array_equal(beta, after_select)


KERNELS = """
from __future__ import annotations
from autosi_compile.runtime.native.kernels.vectors import add_multiple, dot, matvec
def loop(run: Run, matrix: RealMatrix, lines: Lines, step: Line):
    return matvec(run, matrix, lines), dot(run, matrix[0], lines), add_multiple(run, 7, lines, matrix[0], step)
"""


@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (70, 5), (5, 70), (61, 83)])
@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda matrix: matrix[::-1, ::-1]]
)
@pytest.mark.parametrize("stride", [1, 2, -1])
def test_vector_kernels_in_every_layout(shape, layout, stride):
    rng, run, step = np.random.default_rng(0), machine.new_run(), 0.3 - 0.7j
    matrix = layout(rng.normal(size=shape))
    lines = (rng.normal(size=2 * shape[1]) + 1j * rng.normal(size=2 * shape[1]))[::stride][: shape[1]]
    lines[-1] = -step * matrix[0, -1] * (1 + 1e-15)
    product, updated = matrix @ lines, np.append((lines + step * matrix[0])[:-1], 0)
    found = machine.compiled(KERNELS)(run, matrix, lines, step)
    np.testing.assert_allclose([*found[0], found[1]], [*product, product[0]], rtol=1e-12)
    np.testing.assert_allclose(lines, updated, rtol=1e-12)
    assert run["tie_at"] == 7
