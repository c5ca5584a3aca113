"""Values that nothing reads, loops that rejoin an earlier run, and other savings that change no p-value."""

import contextlib
import io
import itertools
import math

import numpy as np
import pytest
from benchmarks import everyday
from corpus import problem
from oracle import Oracle

from autosi_compile import selective
from autosi_compile.runtime.reuse import loops, memory


def checked(function, *arguments):
    y, X = problem(n=12, d=4)
    chosen = selective(function)
    result = chosen.select(y, *arguments).test(X[:, 0], cov=1.0)
    Oracle(chosen, y, arguments, X[:, 0]).check(result)
    return result


# Values that nothing reads


def no_log(y):
    return y[0] > 0


def penalty(values):
    sizes = np.abs(values)
    return np.median(sizes)


def logs_a_norm(y):
    log = []
    log.append(np.linalg.norm(y, 1))
    return y[0] > 0


def logs_by_a_helper(y):
    log, count = [], 0
    log.append(penalty(y))
    return y[count] > 0


def tallies(y):
    total, losses = 0.0, np.zeros(3)
    for step in range(3):
        total += np.median(y[step:])
        losses[step] = np.median(y[step:])
    return y[0] > 0


@pytest.mark.parametrize("function", [logs_a_norm, logs_by_a_helper, tallies])
def test_an_unread_value_costs_no_run(function):
    assert checked(function).runs == checked(no_log).runs


def inverse_count(values):
    return 1 / int(np.sum(values > 1.2))


def logs_what_may_raise(y):
    log = []
    log.append(inverse_count(y))
    return y[0] > -9


def reads_its_tally(y):
    losses = np.zeros(2)
    losses[0] = np.argmax(y)
    return losses.sum()


def tallies_in_a_shared_array(y):
    losses = other = np.zeros(2)
    losses[0] = np.argmax(y)
    return other[0]


def logs_through_a_rebound_helper(y):
    seen = []

    def penalty(values):
        seen.append(np.argmax(values))
        return 0

    log = []
    log.append(penalty(y))
    return seen


@pytest.mark.parametrize(
    "function",
    [logs_what_may_raise, reads_its_tally, tallies_in_a_shared_array, logs_through_a_rebound_helper],
)
def test_a_value_that_matters_after_all_keeps_its_conditions(function):
    assert checked(function).region != ((-np.inf, np.inf),)


# Each of these raises only where y[0] falls below -1.


def middle(values):
    unused = np.median(values)  # noqa: F841
    return values[1]


def inverse_excess(values):
    return 1 / float(np.dot(np.where(values > -1, values + 2, 0), [1, 0, 0]))


def logs_a_risk_before_another_log(y):
    log = []
    log.append((inverse_excess(y), middle(y)))
    return y[0] > -99


def logs_a_risk_in_a_reused_call(y):
    log = []
    log.append(inverse_excess(y))
    return np.floor(3 * y[0] + 0.4) > -99


def tallies_text(y):
    losses = np.zeros(1)
    losses[0] = "1" * np.sum(y > -1)
    return y[0] > -99


def logs_parsed_text(y):
    log = []
    log.append(float("1" * np.sum(y > -1)))
    return y[0] > -99


def norm(value):
    return 1 / float(value)


def logs_through_a_namesake_of_norm(y):
    size = np.dot(np.where(y > -1, y + 2, 0), [1, 0, 0])
    log = []
    log.append(norm(size))
    return y[0] > -99


def lower_edge(chosen):
    y = np.array([0.5, -2.0, -3.0])
    return chosen.select(y).test(np.eye(3)[0], cov=1.0, precision=1e-4).region[0][0]


@pytest.mark.parametrize(
    "function",
    [
        *(logs_a_risk_before_another_log, logs_a_risk_in_a_reused_call, tallies_text, logs_parsed_text),
        logs_through_a_namesake_of_norm,
    ],
)
def test_an_unread_value_that_may_raise_bounds_the_region(function, monkeypatch):
    monkeypatch.setattr(memory.Account, "review", lambda self, runs: None)
    assert lower_edge(selective(function)) == pytest.approx(-1)


def test_a_quantile_whose_level_is_data_keeps_its_conditions():
    def fixed_level(y):
        print(np.quantile(np.abs(y), 0.5))
        return y[0] > 0

    def moving_level(y):
        print(np.quantile(np.abs(y), y[1]))
        return y[0] > 0

    assert (
        "unrecorded" in selective(fixed_level).source and "unrecorded" not in selective(moving_level).source
    )


def stops_if_all_are_low(values):
    if not np.any(values > -1):
        raise ValueError
    return 0


def test_a_helper_that_is_redefined_after_a_test_is_no_longer_taken_for_harmless(monkeypatch):
    chosen = selective(logs_by_a_helper, event=lambda _: 0, allow_constant=True)
    assert lower_edge(chosen) == -np.inf
    monkeypatch.setitem(globals(), "penalty", stops_if_all_are_low)
    assert lower_edge(chosen) == pytest.approx(-1)


def announce(y):
    print(y[0] > -1)
    return y[0] > -99


def reads_what_a_helper_printed(y):
    with contextlib.redirect_stdout(io.StringIO()) as heard:
        announce(y)
    return heard.getvalue(), np.floor(3 * y[0] + 0.4) > -99


def test_a_call_that_prints_to_a_stream_of_the_function_is_not_reused(monkeypatch):
    monkeypatch.setattr(memory.Account, "review", lambda self, runs: None)
    assert lower_edge(selective(reads_what_a_helper_printed)) == pytest.approx(-1)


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
