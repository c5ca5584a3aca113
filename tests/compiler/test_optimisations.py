"""Each optimisation does less work, and gives what `optimize=False` gives."""

import enum
import warnings
from dataclasses import dataclass, field

import numpy as np
import pytest
import scipy.linalg
from corpus import ALGORITHMS, problem
from oracle import Oracle

from autosi_compile import selective
from autosi_compile.runtime.reuse import memory as reuse
from autosi_compile.sweep.curves import line
from examples.lasso import cv_lasso, lasso
from examples.screening import screen
from examples.tree import best_split


@pytest.fixture(autouse=True)
def reuse_everywhere(monkeypatch):
    monkeypatch.setattr(reuse.Block, "due", lambda self: True)
    monkeypatch.setattr(reuse.Account, "review", lambda self, runs: None)


@selective
def settles(y, X):
    return np.allclose(X.T @ y, 0, atol=2), np.all(np.abs(y) < 1.2)


@pytest.mark.parametrize(
    "function",
    [screen, lasso, best_split, settles]
    + [
        ALGORITHMS[name]
        for name in ("ordered_top_two", "partitioned_top_two", "median_deviation", "least_absolute_error")
    ],
)
def test_fewer_pieces_are_visited(function):
    y, X = problem(n=24, d=12)
    fast, slow = (
        selective(function.__wrapped__, optimize=optimize).select(y, X).test(X[:, 0], cov=1.0)
        for optimize in (True, False)
    )
    assert fast.runs < slow.runs
    assert fast.p_value == pytest.approx(slow.p_value, rel=3e-4)


def test_the_path_is_the_papers_whatever_the_optimisation():
    y, X = problem(n=24, d=12)
    scores = X.T @ y, X.T @ X[:, 0] / (X[:, 0] @ X[:, 0])
    order = np.argsort(np.abs(scores[0]))
    signed = (np.sign(scores[0]) * np.array(scores))[:, order]
    values, slopes = np.column_stack([signed, np.diff(signed)])
    roots = -values / slopes
    expected = X[:, 0] @ y + np.array([roots[roots < 0].max(), roots[roots > 0].min()])
    np.testing.assert_allclose(
        screen.select(y, X).test(X[:, 0], cov=1.0, condition_on="path").region, [expected]
    )


def walk(function, arguments, memory_of):
    y, X = problem(n=18)
    observation = function.select(y, X, *arguments)._observation
    memory, pieces, z = memory_of(observation), [], 0.0
    for _ in range(25):
        pieces.append(observation.tracked(line(y, X[:, 0] / 4), z, memory))
        z = pieces[-1].high + 1e-7 if pieces[-1].high < 9 else -2.0
    return [(piece.low, piece.high, piece.output.tolist()) for piece in pieces], memory


@pytest.mark.parametrize("budget", [reuse.MAX_BYTES, 30_000])
@pytest.mark.parametrize(
    ("function", "arguments"), [(lasso, (0.02,)), (cv_lasso, (np.array_split(np.arange(18), 3),))]
)
def test_reuse_changes_no_bit_and_keeps_to_its_budget(function, arguments, budget, monkeypatch):
    monkeypatch.setattr(reuse, "MAX_BYTES", budget)
    afresh, _ = walk(function, arguments, lambda observation: None)
    reused, memory = walk(function, arguments, lambda observation: reuse.Memory(observation.snapshot.frozen))
    assert reused == afresh
    assert memory.size <= budget and any(account.saved for account in memory.accounts.values())


def test_what_no_recent_run_has_used_is_forgotten():
    memory, trail = reuse.Memory({}), [reuse.Checkpoint(0, True, (-1.0, 1.0, None, None), None, 0.0, 10, 0)]
    for run in range(5 * reuse.MAX_IDLE_RUNS):
        memory.runs = run
        memory.keep(run, trail, 0)
        assert memory.find(0, 0.5) == trail
    assert len(memory.trails) == reuse.MAX_IDLE_RUNS + 2


def writes_its_argument(values, record):
    for i in range(3):
        values[i] = max(values[i], 0.0)
        record.append(values[i] > 1)
    return values


CALLS = []


def counts_calls(value):
    CALLS.append(None)
    return value > len(CALLS) / 4


def draws(value, rng):
    for _ in range(2):
        value = value + rng.normal()
    return value > 0


def returns_a_view(values):
    return values[: 2 + (values[0] > 0)]


@selective
def impure(y, X):
    first, record, rng = X.T @ y, [], np.random.default_rng(0)
    CALLS.clear()
    same = writes_its_argument(first, record)
    same -= 1  # the caller writes to a result that is also its own array
    again = writes_its_argument(X.T @ y, record)
    returns_a_view(again)[0] -= 2
    calls = [counts_calls(y[0]) for _ in range(3)] + [draws(y[1], rng) for _ in range(3)]
    return first > 0, again > 0, record, calls, np.argsort(y)[:2]


def test_purity_is_proved_not_assumed():
    y, X = problem()
    Oracle(impure, y, (X,), X[:, 0]).check(impure.select(y, X).test(X[:, 0], cov=1.0))


def test_values_that_hold_no_data_are_computed_once():
    @selective
    def largest_coefficient(y, X):
        solver = np.linalg.pinv(X)
        solver[0] *= 2  # must not reach the remembered value
        return np.argsort(solver @ y)

    assert "_si.once(lambda: np.linalg.pinv(X))" in largest_coefficient.source
    reused, memory = walk(
        largest_coefficient, (), lambda observation: reuse.Memory(observation.snapshot.frozen)
    )
    assert reused == walk(largest_coefficient, (), lambda observation: None)[0]
    assert len(memory.trails) == 1 and all(account.saved for account in memory.accounts.values())


def test_a_large_product_is_computed_once_for_a_sweep(monkeypatch):
    y, X = problem(n=400, d=100)
    computed = []
    product = reuse.Memory.product
    monkeypatch.setattr(
        reuse.Memory,
        "product",
        lambda self, matrix, c, multiply: product(self, matrix, c, lambda: computed.append(1) or multiply()),
    )
    result = screen.select(y, X).test(X[:, 1], cov=1.0)
    assert len(computed) == 1 < result.runs
    Oracle(screen, y, (X,), X[:, 1]).check(result)


def test_the_last_product_is_remembered_only_for_the_same_numbers():
    @selective
    def steps(y, X, other):
        beta = X.T @ y
        first = X @ beta
        first[0] = 0  # must not reach the remembered value
        same, by_other = X @ beta, other @ beta
        beta[1] = y[0]
        return [part.argmax() for part in (first, same, by_other, X @ beta)], same[0] > 0

    y, X = problem()
    other = X[::-1].copy()
    Oracle(steps, y, (X, other), X[:, 1]).check(steps.select(y, X, other).test(X[:, 1], cov=1.0))


def with_gaps(values):
    return (values + 0)[::2]


def transposed(values):
    return np.abs(values.reshape(3, 4)).T


def windows(plain, values):
    return np.lib.stride_tricks.sliding_window_view(plain, 2), values + 0


def reshapes(plain, values):
    plain.shape = (-1, 1)
    return values + 0


def updates(table, key, values):
    table[key] = 1000 + key
    return values + 0


def writes_to_copies(y):
    results = with_gaps(y), transposed(y)
    for result in results:
        result.ravel()[0] = 0
    return [result.flat[0] > 0.3 for result in results]


def reads_a_window(y):
    plain = np.arange(3)
    view, _ = windows(plain, y)
    plain[0] = 7
    return view[0, 0], y > 0


def sets_a_shape(y):
    plain = np.arange(2)
    reshapes(plain, y)
    return plain.ndim, y > 0


def counts_on_a_function(y):
    def marked():
        pass

    for index in range(3):
        marked.last = y[index] > -99
    return getattr(marked, "last", None), y > 0


def iterates_what_it_updates(y):
    table = dict.fromkeys(range(4), 0)
    del table[0]
    return len([updates(table, key, y) for key in table]), y > 0


def warns(values):
    return np.log(np.zeros(1)), values + 0


def records_warnings(y):
    with warnings.catch_warnings(record=True, action="always") as caught:
        warns(y)
    return len(caught), y > 0


def best_of(y, pairs):
    return pairs[np.argmax([y[first] + y[second] for first, second in pairs])]


def asks_which_tuple(y):
    pairs = [(index, index + 1) for index in range(4)]
    best = best_of(y, pairs)
    return best_of(y, [pair for pair in pairs if pair is not best]), y > 0


class Holder:
    level, best = 0, None

    def swap(self, y):
        self.__dict__ = {"level": len(y + 1)}


def swaps_its_attributes(y):
    holder = Holder()
    holder.swap(y)
    return holder.level, y > 0


def whitened(y):
    return scipy.linalg.fractional_matrix_power([[2.0, 1, 0], [0, 3, 1], [1, 0, 4]], -0.5).real @ y[:3]


def draws_inside_scipy(y):
    np.random.seed(0)
    return whitened(y) > 0, np.random.randint(1000), y > 0


def applies(ufunc, y):
    return ufunc(0) + 0 * y[0]


def wraps_a_closure_as_a_ufunc(y):
    levels = [0]
    ufunc = np.frompyfunc(lambda index: levels[index], 1, 1)
    applies(ufunc, y)
    levels[0] = 1
    return applies(ufunc, y) > 0.5, y > 0


def grows_what_it_iterates(y):
    count, table = int(np.sum(y @ y > np.arange(30))), {0: 0}
    for _ in table:
        if len(table) == 1 and y @ y > 12:
            table[1] = 0
    return count > -1


@pytest.mark.parametrize(
    "function",
    [
        asks_which_tuple,
        swaps_its_attributes,
        draws_inside_scipy,
        wraps_a_closure_as_a_ufunc,
        grows_what_it_iterates,
        records_warnings,
        writes_to_copies,
        reads_a_window,
        sets_a_shape,
        counts_on_a_function,
        iterates_what_it_updates,
    ],
)
def test_reuse_restores_all_that_a_block_did(function):
    y, X = problem(n=12, d=2)
    chosen = selective(function)
    Oracle(chosen, y, (), X[:, 0]).check(chosen.select(y).test(X[:, 0], cov=1.0))


@dataclass(frozen=True)
class Settings:
    levels: list = field(default_factory=list)


Rule, NO_SPLIT = enum.Enum("Rule", "LEAST ONE_ERROR"), (None, 0)


@pytest.mark.parametrize(
    "asks, reusable",
    [
        (lambda value: Settings() == value or value is None, True),
        (lambda value: value is Rule.LEAST or type(value) is not np.ndarray, True),
        (lambda value: value is NO_SPLIT, False),
        (lambda value: value is np.nan, False),
        (lambda value: value is Holder.best, False),
        (lambda value: value is (NO_SPLIT if value else None), False),
        (lambda value: [value is other for other in ()], False),
        (lambda value: id(value) > 0, False),
    ],
)
def test_reuse_is_given_up_only_where_a_copy_could_be_told_apart(asks, reusable):
    selection = selective(lambda y: (y[0] > 0, asks(1))).select([1.0])
    assert selection._observation.snapshot.reusable is reusable
