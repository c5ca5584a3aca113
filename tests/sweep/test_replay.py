"""Every run starts from what `select` saw, and leaves no trace."""

import argparse
import functools
import logging
import operator
import os
import random
import sys
import threading
import warnings
from collections import defaultdict
from contextlib import suppress as ignoring
from types import ModuleType
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import pytest
from corpus import ALGORITHMS, problem
from scipy import stats
from sklearn.preprocessing import StandardScaler

from autosi_compile import InputError, NotExpressibleError, selective
from autosi_compile.sweep.storage import faithful_copy

SETTINGS = {"level": 1.0}
CALLS = []
OBSERVED = problem()[0]


def test_later_changes_to_arguments_globals_and_closures_do_not_matter(monkeypatch):
    shift = np.zeros(1)

    @selective
    def above(y, weights):
        CALLS.append(None)
        return y[0] * weights[0] > SETTINGS["level"] + shift[0], len(CALLS)

    weights = np.ones(1)
    selection = above.select([2.0], weights)
    monkeypatch.setitem(SETTINGS, "level", -5.0)
    shift += 3
    weights *= 9
    assert selection.test([1], cov=1.0).region == ((1.0, np.inf),)
    assert (CALLS, SETTINGS, shift[0], weights[0]) == ([], {"level": -5.0}, 3, 9)


def test_a_write_that_happens_only_elsewhere_on_the_line():
    @selective
    def sometimes(y, weights):
        if y[0] < 0:
            weights[0] += 1
        return y[0] * weights[0] > -2

    assert sometimes.select([1.5], np.ones(1)).test([1], cov=1.0).region == ((-1.0, np.inf),)


@selective
def noisy(y, rng):
    return y[0] > rng.normal() + np.random.normal() + random.random()


def test_randomness_is_replayed():
    np.random.seed(1)
    random.seed(1)
    rng = np.random.default_rng(1)
    region = noisy.select([5.0], rng).test([1], cov=1.0).region
    assert region == (pytest.approx((rng.normal() + np.random.normal() + random.random(), np.inf)),)


class Splitter:
    def rows(self, n):
        return np.random.default_rng().permutation(n)


def test_entropy_that_the_analysis_cannot_see_is_refused():
    @selective
    def subsample(y, splitter):
        return np.argmax(y[splitter.rows(len(y))[:20]])

    with pytest.raises(NotExpressibleError, match="SI101"):
        subsample.select(problem(n=50)[0], Splitter())


def test_logs_add_no_conditions_and_reruns_print_nothing(capsys, caplog):
    y, X = problem()
    with caplog.at_level(logging.INFO):
        selection = ALGORITHMS["logged"].select(y, X)
        assert capsys.readouterr().out.count("took") == 1 and len(caplog.records) == 4
        result = selection.test(X[:, 0], cov=1.0)
    assert capsys.readouterr().out == "" and len(caplog.records) == 4
    silent = ALGORITHMS["aliased_argmax"].select(y, X).test(X[:, 0], cov=1.0)
    assert result.runs == silent.runs
    assert ALGORITHMS["returns_its_history"].select(y, X).test(X[:, 0], cov=1.0).runs == silent.runs


@pytest.mark.parametrize(
    "other",
    [
        lambda y: y,
        np.copy,
        list,
        tuple,
        lambda y: y[:, None].tolist(),
        lambda y: y[:3],
        lambda y: np.column_stack([2 * y, y]),
    ],
)
def test_a_second_way_to_the_data_through_an_argument(other):
    y = problem()[0]
    with pytest.raises(InputError, match="through `extra`"):
        selective(lambda y, extra: np.argmax(y)).select(y, other(y))


def test_a_second_way_through_a_global_or_a_closure():
    copied = OBSERVED.copy()
    with pytest.raises(InputError, match="through `OBSERVED`"):
        selective(lambda y: y > OBSERVED.mean()).select(OBSERVED)
    with pytest.raises(InputError, match="through `copied`"):
        selective(lambda y: y > copied.mean()).select(OBSERVED)


def test_columns_of_one_table_are_not_a_second_way():
    table = np.column_stack(problem())
    assert ALGORITHMS["threshold"].select(table[:, 0], table[:, 1:]).output.shape == (4,)


def test_an_iterator_cannot_be_replayed():
    with pytest.raises(InputError, match="Pass a list"):
        selective(lambda y, rows: [y[i] > 0 for i in rows]).select([1.0], (i for i in [0]))


class Scorer:
    _memo = {}

    def score(self, y, j):
        return self._memo.setdefault(j, y[j])


@functools.cache
def remembered(j):
    return SETTINGS["data"][j]


def test_caches_do_not_carry_one_runs_data_into_the_next():
    @selective
    def cached(y):
        SETTINGS["data"] = y
        return Scorer().score(y, 0) > 1, remembered(0) < 3

    assert cached.select([2.0]).test([1], cov=1.0).region == ((1.0, 3.0),)
    assert not Scorer._memo and not remembered.cache_info().currsize


def region_of(selection):
    return selection.test([1], cov=1.0).region


LEVEL = 1.0
ABOVE_ONE = ((1.0, np.inf),)


@pytest.mark.parametrize("name", ["rule", "levels", "scale", "shift", "later"])
def test_later_changes_to_a_class_do_not_matter(name):
    class Options:
        rule, levels = "strict", (1.0,)
        scale, shift = staticmethod(lambda: 1.0), functools.cached_property(lambda self: LEVEL - 1)

    @selective
    def above(y):
        level = Options.levels[0] * Options.scale() + Options().shift + hasattr(Options, "later") / 2
        return y[0] > (level if Options.rule == "strict" else 0)

    selection = above.select([2.0])
    setattr(Options, name, {"levels": (0.0,), "scale": lambda: 0.0}.get(name, 0.5))
    if name == "later":
        with pytest.raises(NotExpressibleError, match="has changed since select"):
            region_of(selection)
    else:
        assert region_of(selection) == ABOVE_ONE


@functools.singledispatch
def dispatched(value):
    return 0.0


dispatched.register(int, lambda value: LEVEL)


@pytest.mark.parametrize("level", [np.vectorize(lambda value: LEVEL), dispatched])
def test_globals_behind_a_decorator_are_restored(level, monkeypatch):
    selection = selective(lambda y: y[0] > level(0)).select([2.0])
    monkeypatch.setitem(globals(), "LEVEL", 0.0)
    assert region_of(selection) == ABOVE_ONE


def test_modules_and_polynomials_are_restored(monkeypatch):
    module, curve = ModuleType("my_options"), np.poly1d([0.0, 1.0])
    module.low, module.high = 1.0, 3.0
    monkeypatch.setitem(sys.modules, "my_options", module)

    @selective
    def between(y, options, curve):
        from my_options import high

        return options.low * curve(0) < y[0] < high

    selection = between.select([2.0], module, curve)
    module.low, module.high, curve[0] = 0.0, 9.0, -1.0
    assert region_of(selection) == ((1.0, 3.0),)


def test_the_environment_is_put_back_or_its_change_is_refused(monkeypatch):
    monkeypatch.setenv("LEVEL", "1")
    named = selective(lambda y: y[0] > float(os.getenv("LEVEL"))).select([2.0])
    computed = selective(lambda y: y[0] > float(os.getenv("level".upper()))).select([2.0])
    monkeypatch.setenv("LEVEL", "0")
    assert region_of(named) == ((1.0, np.inf),) and os.getenv("LEVEL") == "0"
    with pytest.raises(NotExpressibleError, match="has changed since select"):
        region_of(computed)


@pytest.mark.parametrize("holder", [ModuleType("my_options"), threading.local()])
def test_settings_that_are_read_by_name_are_put_back(holder):
    @selective
    def between(y, name):
        return getattr(holder, "low", 1.0) < y[0] < getattr(holder, name)

    holder.high = 3.0
    selection = between.select([2.0], "high")
    holder.low, holder.high = 0.0, 9.0
    assert region_of(selection) == ((1.0, 3.0),)
    assert (holder.low, holder.high) == (0.0, 9.0)


def swallows(weights):
    try:
        weights[0] = 2.0
    except ValueError:
        return


def asks_first(weights):
    if weights.flags.writeable:
        weights[0] = 2.0


def rewords(weights):
    np.dot(np.full((len(weights), 1), 2.0), np.ones(1), out=weights)


@pytest.mark.parametrize("write", [swallows, asks_first, rewords])
def test_a_write_on_a_rare_branch_is_not_taken_for_an_exception(write):
    @selective
    def scaled(y, weights):
        if y[0] < 1.5:
            write(weights)
        return y[0] * weights[0] > 1

    selection = scaled.select([2.0], weights := np.ones(10_000))
    assert region_of(selection) == ((0.5, np.inf),) and weights[0] == 1


def test_an_argument_with_gaps_keeps_them():
    @selective
    def above(y, levels):
        levels.ravel().sort()  # sorts a copy
        return y[0] > levels[0]

    assert region_of(above.select([2.0], np.array([[1.5, 0], [1, 0]])[:, 0])) == ((1.5, np.inf),)


def test_copies_have_views_where_the_originals_do():
    rng = np.random.default_rng(0)
    slices = [slice(None), slice(1, None), slice(None, None, 2), slice(None, None, -1), slice(1)]
    for _ in range(300):
        whole = np.arange(60.0).reshape(3, 4, 5).transpose(rng.permutation(3))
        array = whole[tuple(slices[k] for k in rng.integers(5, size=3))]
        copied = faithful_copy(array)
        assert np.array_equal(copied, array) and not np.shares_memory(copied, array)
        for act in (np.ravel, np.asfortranarray, lambda a: a[0].ravel(), lambda a: a.reshape(len(a), -1)):
            assert np.shares_memory(act(copied), copied) == np.shares_memory(act(array), array)


def test_the_data_are_found_in_a_namespace_and_in_part_of_a_column():
    frame = pd.DataFrame({"y": np.arange(9.0), "group": "a"})
    y = frame["y"].iloc[:5]
    for data, other in ((y, frame), (y.to_numpy(), frame), (y, argparse.Namespace(y=y.copy()))):
        with pytest.raises(InputError, match="also reaches the observed data"):
            selective(lambda y, other: y[0] > 1).select(data, other)


def test_only_a_write_to_shared_memory_is_refused():
    @selective
    def counted(y, count, levels):
        count += 1
        return y[0] > levels[0].iloc[0]

    shared = np.ones(3)
    inputs = [pd.Series(shared, copy=False), shared]
    assert region_of(counted.select([2.0], np.zeros(3), inputs)) == ((1.0, np.inf),)
    with pytest.raises(InputError, match="share memory"):
        counted.select([2.0], shared, inputs)


def test_copies_keep_what_is_one_object():
    auto, strict, table = object(), Splitter(), {}
    get = table.get

    class Model:
        level, mode = auto, strict

        @selective
        def above(self, y):
            table["level"] = 1.0
            return y[0] > (get("level", 0) if self.level is auto and self.mode == strict else 0)

    assert region_of(Model().above.select([2.0])) == ABOVE_ONE and not table


def test_overlapping_inputs_with_a_write_that_is_undone():
    @selective
    def above(y, whole, part):
        whole[0] = 1
        chosen = y[0] > part[0]
        whole[0] = 0
        return chosen

    with pytest.raises(InputError, match="share memory"):
        region_of(above.select([2.0], whole := np.zeros(2), whole[:1]))


@selective
def catches(y):
    try:
        return np.sqrt(y[0] - 1) < 100
    except RuntimeWarning:
        return None


@selective
def warns(y):
    if y[0] < 1:
        warnings.warn("small", stacklevel=1)
    return y[0] < 10001


@pytest.mark.parametrize("function", [catches, warns])
def test_the_callers_warning_filters_hold(function):
    with warnings.catch_warnings(action="error"):
        selection = function.select([2.0])
    assert region_of(selection)[0][0] == pytest.approx(1)


def test_recorded_warnings():
    @selective
    def counts(y):
        with warnings.catch_warnings(record=True) as caught:
            np.sqrt(y[0] - 1)
        return bool(caught), y[0] > 0

    with warnings.catch_warnings():
        warnings.resetwarnings()
        assert region_of(counts.select([2.0])) == (pytest.approx(ABOVE_ONE[0]),)


@pytest.mark.parametrize("key", [np.s_[:, :2], np.s_[:, ::2], np.s_[::-1, 1:3], np.s_[::-1, ::-1]])
@pytest.mark.parametrize("order", "CF")
def test_data_with_gaps_are_copied_by_the_same_calls(key, order):
    @selective
    def above(y):
        flat = y.reshape(-1)
        flat -= 1
        return y[0, 0] > 0.5, np.argmax(y.ravel("K") > 5)

    def data():
        table = np.full((3, 4), 2.0, order=order)
        table[key][1, 0] = 9
        return table[key]

    selection, first = above.select(data()), np.zeros(data().shape)
    first[0, 0] = 1
    assert selection.output == above(data())
    low = 1.5 if np.shares_memory((y := data()).reshape(-1), y) else 0.5
    assert selection.test(first, cov=1.0, audit="full").region[0][0] == pytest.approx(low)


def test_a_frame_built_by_columns_keeps_its_values_apart():
    @selective
    def above(y, frame):
        values = frame[["b", "c"]].to_numpy()
        values -= 1
        return y[0] > frame.to_numpy()[0, 2]

    frame = pd.DataFrame({"a": [0.0, 0.0], "name": "text"})
    frame["b"], frame["c"] = 1.5, 0.0
    assert region_of(above.select([2.0], frame)) == ((1.5, np.inf),)


def test_a_frozen_law_draws_from_the_global_state():
    law = stats.uniform()

    @selective
    def above(y):
        np.random.seed(3)
        return y[0] > law.rvs()

    assert region_of(above.select([2.0]))[0][0] == pytest.approx(np.random.RandomState(3).uniform())


def test_a_generators_method_is_an_argument_like_the_generator():
    rng = np.random.default_rng(0)
    low = region_of(selective(lambda y, draw: y[0] > draw()).select([2.0], rng.random))[0][0]
    assert low == pytest.approx(rng.random())


def test_cached_draws_come_with_a_warning():
    rng = np.random.default_rng(0)
    level = functools.cache(lambda: rng.random())
    above = selective(lambda y: y[0] > level())
    above([2.0])
    with pytest.warns(UserWarning, match="`level` has cached"):
        above.select([2.0])


def test_state_behind_containers_and_methods_is_put_back():
    cut = 1.0

    class Rule(NamedTuple):
        def level(self):
            return cut

    class Defaults(Protocol):
        level = 1.0

    series = pd.Series({"cut": 1.0})
    selections = [
        selective(lambda y, rule: y[0] > 1.5 or y[0] < rule.level()).select([2.0], Rule()),
        selective(lambda y, table: y[0] > 1.5 or y[0] < table[0]).select([2.0], defaultdict(lambda: cut)),
        selective(lambda y, rules: y[0] > 1.5 or y[0] < rules[0]()).select([2.0], pd.Series([lambda: cut])),
        selective(lambda y, get: y[0] > 1.5 or y[0] < get("cut")).select([2.0], series.get),
        selective(lambda y: y[0] > 1.5 or y[0] < Defaults.level).select([2.0]),
    ]
    cut = series["cut"] = Defaults.level = 0.0
    assert {region_of(selection) for selection in selections} == {((-np.inf, 1.0), (1.5, np.inf))}


def test_inputs_that_overlap_but_are_only_read():
    @selective
    def above(y, whole, part, count):
        if y[0] < 0:
            raise ValueError(object())
        if y[0] < 1.5:
            count += 1
        return y[0] * count[0] > part[0]

    whole = np.ones(3)
    assert region_of(above.select([2.0], whole, whole[:2], np.ones(1))) == ((0.5, np.inf),)


def test_a_handler_leaves_plain_the_arrays_that_get_no_data():
    @selective
    def above(y, levels, buffer):
        try:
            buffer[:] = y
        except KeyError:
            return None
        return buffer[0] > stats.trim_mean(levels, 0.1)

    assert region_of(above.select(np.array([2.0]), np.ones(3), np.zeros(1))) == ((1.0, np.inf),)


def test_overlap_is_found_whatever_owns_the_memory():
    @selective
    def above(y, first, second):
        first += 1
        return y[0] > second[0]

    memory = bytearray(16)
    with pytest.raises(InputError, match="share memory"):
        above.select([2.0], np.frombuffer(memory), np.frombuffer(memory))


def test_an_array_that_is_read_by_name_is_put_back():
    module = ModuleType("my_options")
    module.levels = np.ones(1)
    selection = selective(lambda y: y[0] > 1.5 or y[0] < getattr(module, "levels", [9])[0]).select([2.0])
    module.levels[0] = 0
    assert region_of(selection) == ((-np.inf, 1.0), (1.5, np.inf))


def test_a_small_value_that_is_read_by_a_computed_name_is_put_back():
    module = ModuleType("my_options")
    module.levels, module.response = {"low": [np.ones(1)]}, np.array([2.0])
    above = selective(lambda y, name: y[0] > 1.5 or y[0] < getattr(module, name)["low"][0][0])
    selection = above.select(module.response, "levels")
    module.levels["low"][0][0] = 0
    assert region_of(selection) == ((-np.inf, 1.0), (1.5, np.inf))


@pytest.mark.parametrize(
    "other",
    [
        np.array(["control", "treated"]),
        np.array([b"abc"] * 8),
        np.array([-np.inf, np.inf, np.nan]),
        np.array(["NaT", "2020"], "M8[D]"),
        np.array([(np.nan, 1)], [("level", "f8"), ("count", "i4")]),
        np.zeros(2, [("level", "f8"), ("count", "i4")]),
        np.zeros(1, "V3"),
        np.ones((2, 3), np.longdouble, order="F"),
        np.ones(4, complex)[::-2],
        np.array("text"),
        np.zeros((0, 3)),
    ],
)
def test_any_type_of_array_is_shared_by_the_runs(other):
    with np.errstate(all="raise"):
        selection = selective(lambda y, other: y[0] > 1 + 0 * other.size).select([2.0], other)
    assert region_of(selection) == ((1.0, np.inf),)
    assert not selection._observation.snapshot.scratch


def test_a_record_array_is_a_second_way_to_the_data():
    table = np.array([(2.0, 1), (0.5, 2)], [("response", "f8"), ("count", "i4")])
    with pytest.raises(InputError, match="also reaches"):
        selective(lambda y, table: y[0] > table["response"][1]).select([2.0, 0.5], table)


def test_the_names_of_a_frames_axes_are_put_back():
    @selective
    def above(y, frame):
        level = 0.0 if frame.index.name or frame.columns.name else 1.0
        frame.index.name = frame.columns.name = "named"
        return y[0] > level

    frame = pd.DataFrame({"a": [1.0]})
    assert region_of(above.select([2.0], frame)) == ((1.0, np.inf),)
    assert frame.index.name is frame.columns.name is None


def test_a_frame_that_copies_itself_or_cannot_be_copied():
    class Table(pd.DataFrame):
        def __deepcopy__(self, memo):
            return Table(self.to_numpy(copy=True))

    above = selective(lambda y, table: y[0] > isinstance(table, Table))
    assert region_of(above.select([2.0], Table([[0.0]]))) == ((1.0, np.inf),)
    frame = pd.DataFrame([[0.0]])
    frame.attrs["lock"] = threading.Lock()
    with pytest.raises(InputError, match="`table` cannot be copied"):
        above.select([2.0], frame)


def clear_quietly(X):
    with ignoring(ValueError):
        X[:] = 0


def writer(write):
    def above(y, X, part=None):
        if y[0] < 1.5:
            write(X)
        return y[0] > 1 and X[0, 0] > 0

    return selective(above)


@pytest.mark.parametrize(
    "write",
    [
        clear_quietly,
        lambda X: np.require(X, requirements="W").fill(0),
        lambda X: StandardScaler(copy=False).fit_transform(X),
    ],
)
def test_a_write_that_spares_a_read_only_array(write):
    X = np.array([[1.0], [3.0]])
    assert region_of(writer(write).select([2.0], X)) == ((1.5, np.inf),)
    selection = writer(write).select([2.0], X, X[:, 0])
    for _ in range(2):
        with pytest.raises(InputError, match="share memory"):
            region_of(selection)


def test_the_names_of_the_datas_axes_are_put_back():
    @selective
    def above(y):
        level = 0.0 if y.index.name else 1.0
        y.index.name = "named"
        return y.iloc[0] > level

    data = pd.Series([2.0])
    selection = above.select(data)
    assert data.index.name is None
    data.index.name = "later"
    assert region_of(selection) == ((1.0, np.inf),)


def test_a_getter_that_was_made_elsewhere():
    module, get = ModuleType("my_options"), operator.attrgetter("levels")
    module.levels = [1.0]
    selection = selective(lambda y: y[0] > 1.5 or y[0] < get(module)[0]).select([2.0])
    module.levels[0] = 0.0
    assert region_of(selection) == ((-np.inf, 1.0), (1.5, np.inf))


def test_hasattr_reads_no_copy_of_the_data():
    study = ModuleType("my_study")
    study.y, study.level = np.array([2.0]), 1.0
    above = selective(lambda y: {"y": y[0] > study.level + hasattr(study, "other")})
    assert region_of(above.select(study.y)) == ((1.0, np.inf),)


def test_values_that_are_read_by_computed_names_stay_linked():
    module = ModuleType("my_state")
    module.total = np.zeros(3)
    module.buffers = [module.total]

    @selective
    def above(y, write, read):
        getattr(module, write)[0][0] = y[0] > 1
        return getattr(module, read)[0], y[0] > 0

    assert region_of(above.select([2.0], "buffers", "total")) == ((1.0, np.inf),)
    for size in (3, 300):
        module.total = np.zeros(size)
        module.buffers = [module.total[:2]]
        with pytest.raises(InputError, match="share memory"):
            above.select([2.0], "buffers", "total")
        assert not module.total.any()


def test_a_write_to_a_named_array_is_not_lost_to_a_view_under_a_computed_name():
    module = ModuleType("my_state")
    module.limits = np.ones(3)
    module.upper = module.limits[1:]

    @selective
    def above(y, side):
        module.limits[1] = 2.0
        return y[0] > getattr(module, side)[0]

    with pytest.raises(InputError, match="share memory"):
        above.select([2.5], "upper")


def test_markers_on_an_output_are_told_apart():
    class Marker:
        def __deepcopy__(self, memo):
            return self

    class Verdict(dict):
        pass

    markers = Marker(), Marker()

    @selective
    def above(y):
        verdict = Verdict()
        verdict.strength = markers[int(y[0] > 1)]
        return verdict

    assert region_of(above.select([2.5])) == ((1.0, np.inf),)


def test_the_audit_prints_nothing(capsys):
    region_of(selective(lambda y: print(y[0]) or y[0] > 1).select([2.0]))
    assert capsys.readouterr().out == "2.0\n"
