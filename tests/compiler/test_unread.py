"""Values that nothing reads record nothing, unless they matter after all."""

import contextlib
import functools
import io
import math

import numpy as np
import pytest
from oracle import checked

from autosi_compile import selective
from autosi_compile.runtime.reuse import memory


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


def lower_edge(chosen, *arguments):
    y = np.array([0.5, -2.0, -3.0])
    return chosen.select(y, *arguments).test(np.eye(3)[0], cov=1.0, precision=1e-4).region[0][0]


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


def by_default_a_maximum(y, statistic=np.max):
    print(statistic(y))
    return y[0] > -99


def showing(statistic):
    def show(y):
        print(statistic(y))
        return y[0] > -99

    return show


def calls_both(y, first, second):
    return first(y), second(y)


class Fit:
    def __init__(self, y):
        self.y = y

    @functools.cached_property
    def is_high(self):
        return bool(self.y[0] > -1)

    def __repr__(self):
        return f"Fit({self.is_high})"


def logs_an_object(y):
    fit = Fit(y)
    print(f"{fit} {np.argmax(y)}")
    return fit.is_high


def prints_a_variable_to_itself(y):
    with contextlib.redirect_stdout(io.StringIO()) as heard:
        is_high = y[0] > -1
        print(is_high)
    return heard.getvalue()


def tallies_a_variable_of_text(y):
    losses = np.zeros(1)
    text = "1" * np.sum(y > -1)
    losses[0] = text
    return y[0] > -99


def logs_a_series(y, series):
    print(np.argmax(series * np.where(y[0] > -1, 1.0, np.nan)))
    return y[0] > -99


def logs_a_sum_of_objects(y, fill):
    print(np.where(y[0] > -1, 0, fill).sum())
    return y[0] > -99


def logs_a_sum_with_none(y):
    print(np.where(y[0] > -1, [0, 1], None).sum())
    return y[0] > -99


def logs_to_a_chosen_precision(y):
    digits = np.sum(y > -1) - 1
    print("{:.{}f}".format(1.0, digits))
    return y[0] > -99


def info(places):
    return np.max(places)


def logs_through_a_namesake_of_a_logger(y):
    print(info(np.flatnonzero(y > -1)))
    return y[0] > -99


def sign_of(value):
    return np.sign(value)


sign_of = functools.cache(sign_of)


def logs_a_cached_call(y):
    print(sign_of(y[0] + 1))
    return sign_of(y[0] + 1)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (by_default_a_maximum, [stops_if_all_are_low]),
        (logs_a_sum_of_objects, [[None, 1.0]]),
        *((function, []) for function in (logs_a_sum_with_none, logs_to_a_chosen_precision)),
        (calls_both, [showing(np.max), showing(stops_if_all_are_low)]),
        *((function, []) for function in (logs_an_object, logs_a_cached_call, prints_a_variable_to_itself)),
        *((function, []) for function in (tallies_a_variable_of_text, logs_through_a_namesake_of_a_logger)),
    ],
)
def test_a_logged_name_that_is_not_what_it_seems_keeps_its_conditions(function, arguments):
    assert lower_edge(selective(function), *arguments) == pytest.approx(-1)


def test_a_logged_series_keeps_its_conditions():
    series = pytest.importorskip("pandas", "3").Series([1.0, 2.0])
    assert lower_edge(selective(logs_a_series), series) == pytest.approx(-1)


def test_other_code_in_the_function_does_not_stop_the_forgetting():
    def logs_beside_a_cache(y):
        counts = np.arange(2)
        print(np.argsort(y), max(abs(y)), __name__)
        level = np.mean(y > 1)
        print(float(level))
        counts.resize(4)
        return y[0] > sign_of(0.0)

    assert checked(logs_beside_a_cache).runs == checked(no_log).runs


sign = np.sign


def sign_of_the_best(y):
    best = -np.inf
    for score in y[[1, 0, 2]] + [1, 0, 9]:
        if score > best:
            best, side = score, sign(score)
    return side


def test_a_running_best_notices_that_its_branch_calls_another_function(monkeypatch):
    def stops_beyond_one(value):
        return math.sqrt((value - 1) * (value - 2)) * 0

    chosen = selective(sign_of_the_best)
    assert "RunningBest" in chosen.source
    monkeypatch.setitem(globals(), "sign", stops_beyond_one)
    result = chosen.select(np.array([0.5, -2.0, -3.0])).test(np.eye(3)[0], cov=1.0)
    assert np.ravel(result.region)[1:3] == pytest.approx([1, 2])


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


class Keeper:
    def plot(self, values):
        self.kept = values * 1.0

    info = plot


def hidden_by_drawing(y, keeper):
    keeper.plot(y)
    kept = keeper.kept
    print(np.abs(y)[np.abs(kept) < 0.3].max())  # raises where none is small
    return y[1] > 0


def hidden_by_logging(y, keeper):
    keeper.info(y)
    kept = keeper.kept

    def largest():
        return np.abs(y)[np.abs(kept) < 0.3].max()

    print(largest())
    return y[1] > 0


def hidden_beside_known_data(y, keeper):
    keeper.info(y)
    pair = y, keeper.kept
    print(np.abs(y)[np.abs(pair[1]) < 0.3].max())
    return y[1] > 0


@pytest.mark.parametrize("function", [hidden_by_drawing, hidden_by_logging, hidden_beside_known_data])
def test_data_that_the_analysis_missed_keep_their_conditions(function):
    rng = np.random.default_rng(198)
    y, contrast = rng.normal(size=6), rng.normal(size=6)
    result = selective(function).select(y, Keeper()).test(contrast, cov=1.0)
    assert result.p_value == pytest.approx(0.35964, abs=1e-5)  # by brute force
