"""Loops that rejoin an earlier run, and other savings that change no p-value."""

import itertools
import math

import numpy as np
import pytest
from benchmarks import everyday
from corpus import problem
from oracle import checked

from autosi_compile import selective
from autosi_compile.runtime.reuse import loops, memory


def test_a_stored_absolute_value_stays_unevaluated():
    function, arguments, test, _ = everyday.of_jump(everyday.stored_absolutes, 16)
    lazy, eager = (
        test(selective(function, optimize=optimize).select(*arguments), cov=1.0) for optimize in (True, False)
    )
    assert 2 * lazy.runs < eager.runs
    assert lazy.p_value == pytest.approx(eager.p_value, rel=3e-4)


def ties_for_the_lead(y):
    return np.flatnonzero(np.isclose(np.abs(y), np.abs(y).max()))


def test_closeness_to_a_maximum_records_no_signs():
    y, X = problem(n=12, d=4)
    eager = selective(ties_for_the_lead, optimize=False).select(y).test(X[:, 0], cov=1.0)
    assert checked(ties_for_the_lead).runs < eager.runs


# Loops that rejoin


def step(y, level):
    upper = y > level
    return (y[upper].sum() / max(upper.sum(), 1) + y[~upper].sum() / max((~upper).sum(), 1)) / 2


def fixed_count(y):
    level = y[0]
    for _ in range(6):
        upper = y > level
        level = step(y, level)
    return upper


def reads_its_counter(y):
    level = y[0]
    for count in range(6):
        before, level = level, step(y, level) + 0.1 * (count == 4)
        if abs(level - before) < 1e-9 and count > 4:
            break
    return y > level


def keeps_its_counter(y):
    level = y[0]
    for count in itertools.count():  # noqa: B007
        before, level = level, step(y, level)
        if abs(level - before) < 1e-9:
            break
    return count > 2, y > level


def until_still(y):
    level, moved, visits = y[0], True, np.zeros(1)
    while moved:
        before, level = level, step(y, level)
        moved = abs(level - before) > 1e-9
        if level > 0:
            continue
        visits[0] = 1
    return visits, y > level


@pytest.mark.parametrize("function", [fixed_count, reads_its_counter, keeps_its_counter, until_still])
def test_a_rejoined_pass_is_the_pass_itself(function, monkeypatch):
    rejoined, rejoins = [], loops.Loop.rejoins
    monkeypatch.setattr(memory.Account, "review", lambda self, runs: None)
    monkeypatch.setattr(memory.Block, "due", lambda self: False)
    monkeypatch.setattr(loops.Loop, "rejoins", lambda *args: rejoined.append(rejoins(*args)) or rejoined[-1])
    checked(function)
    assert any(rejoined)


def test_reuse_that_did_not_pay_is_tried_again_ever_more_rarely():
    kept, open_runs = memory.Memory({}), []
    for kept.runs in range(2000):
        if (account := kept.account("place")).open:
            open_runs.append(kept.runs)
            account.overhead, account.work = account.overhead + 1, account.work + 10
            account.review(kept.runs)
    assert max(open_runs) > 1000 and len(open_runs) < 100


# The benchmark's problems, at small sizes

SMALL = everyday.simulated(30, 3, 0.6)


@pytest.mark.parametrize(
    "case",
    [
        everyday.of_clusters(everyday.kmeans, 30, 3, 3),
        everyday.of_clusters(everyday.linkage, 12, 3, 3),
        everyday.of_clusters(everyday.point_by_point, 10, 2),
        everyday.of_clusters(everyday.scalar_roots, 10, 2),
        everyday.of_clusters(everyday.stored_norms, 10, 2),
        everyday.of_jump(everyday.partition, 20, math.log(4)),
        everyday.of_coefficient(everyday.ista, SMALL, 0.25),
        everyday.of_coefficient(everyday.history_of_norms, SMALL),
        everyday.of_coefficient(everyday.clipped_by_data, SMALL),
        everyday.of_coefficient(everyday.unread_objective, SMALL),
        everyday.of_coefficient(everyday.unpenalised, SMALL, np.array([0, 0.2, 0.2])),
    ],
    ids=lambda case: case.function.__name__,
)
def test_the_plain_function_confirms_every_piece_of_an_everyday_problem(case):
    selection = selective(case.function, data=case.function.__code__.co_varnames[0]).select(*case.arguments)
    result = case.test(selection, cov=1.0, audit="full", precision=0.01)
    assert result.converged and 1 < result.runs
