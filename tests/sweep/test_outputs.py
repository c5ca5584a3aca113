"""Two outputs are one selection only if a contrast could not tell them apart."""

import enum
from collections import OrderedDict, deque, namedtuple
from dataclasses import dataclass, field
from datetime import date
from operator import methodcaller
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from autosi_compile import NotExpressibleError, selective

Up, Down = namedtuple("Up", "place"), namedtuple("Down", "place")
Y, FIRST = np.array([3.0, 2.0, 0.3]), np.array([1.0, 0, 0])


@dataclass
class Strong:
    place: int


@dataclass
class Weak:
    place: int


class Colour(str, enum.Enum):  # noqa: UP042
    RED = "red"
    TAN = "tan"


@dataclass(frozen=True)
class Hit:
    strong: bool = field(compare=False)


class Ring:
    def __init__(self, size):
        self.size, self.next = size, self

    def __call__(self):
        return self.size


def noted(note, name="note"):
    result = Strong(0)
    setattr(result, name, note)
    return result


def described(note):
    series = pd.Series([1])
    series.attrs["note"] = note
    return series


DIFFERENT = {
    "seconds": (1.7e9, 1.7e9 + 1),
    "last digit": (np.array([1.7e18]), np.array([1.7e18 + 256])),
    "large integers": (2**62, 2**62 + 1),
    "small beside large": ((1e-10, 1e4), (1e-12, 1e4)),
    "beside a sentinel": (np.array([1, 1e308]), np.array([2, 1e308])),
    "order of a dict": ({0: 1, 1: 1}, {1: 1, 0: 1}),
    "order of an OrderedDict": (OrderedDict(a=1, b=1), OrderedDict(b=1, a=1)),
    "dataclasses": (Strong(0), Weak(0)),
    "attribute": (noted(1), noted(2)),
    "attribute's name": (noted(1, "up"), noted(1, "down")),
    "members that compare equal": ({Hit(True)}, {Hit(False)}),
    "truth in a set": ({True}, {1}),
    "fields": (np.zeros(1, [("up", int)]), np.zeros(1, [("down", int)])),
    "attrs": (described([1]), described([2])),
    "attrs beside a date": (described([True, date.min]), described([False, date.min])),
    "paths in attrs": (described(Path("a")), described(Path("b"))),
    "periods in attrs": (described(pd.Period("2020")), described(pd.Period("2021"))),
    "functions in attrs": (described(min), described(max)),
    "attached objects": (noted(SimpleNamespace(up=1)), noted(SimpleNamespace(up=2))),
    "attached rings": (noted(Ring(1)), noted(Ring(2))),
    "attached lambdas": (noted(lambda: 1), noted(lambda: 2)),
    "attached methods": (noted(Ring(1).__call__), noted(Ring(2).__call__)),
    "attached callers": (noted(methodcaller("sum", axis=0)), noted(methodcaller("mean", axis=0))),
    "attached errors": (noted(KeyError(1)), noted(KeyError(2))),
    "attached fields that equality skips": (noted(Hit(True)), noted(Hit(False))),
    "generators in attrs": (described(np.random.default_rng(1)), described(np.random.default_rng(2))),
    "deques": (deque([1]), deque([2])),
    "named tuples": (Up(0), Down(0)),
    "list and tuple": ([0], (0,)),
    "truth and position": (False, 0),
    "mask and positions": (np.array([True, False]), np.array([1, 0])),
    "empty ranges": (range(1, 1), range(2, 2)),
    "members": (Colour.RED, Colour.TAN),
    "masks": (np.ma.array([1, 2], mask=[0, 1]), np.ma.array([1, 2], mask=[1, 0])),
    "names": (pd.Series([1], name="a"), pd.Series([1], name="b")),
    "labels": (pd.Series([1], [1.7e9]), pd.Series([1], [1.7e9 + 1])),
    "columns": (pd.DataFrame({"id": [2**62], "x": [0.5]}), pd.DataFrame({"id": [2**62 + 1], "x": [0.5]})),
    "categories": (pd.Categorical(["a"], ["a", "b"]), pd.Categorical(["a"], ["a", "c"])),
    "missing": (pd.array([None], "Int64"), pd.array([1], "Int64")),
    "ordered": (pd.Categorical([1], ordered=True), pd.Categorical([1])),
    "levels": (pd.MultiIndex.from_product([[1, 2]])[:1], pd.MultiIndex.from_product([[1]])),
    "date and duration": (np.array([1], "M8[ns]"), np.array([1], "m8[ns]")),
    "large beside missing": (pd.array([2**60, None], "Int64"), pd.array([2**60 + 1, None], "Int64")),
    "dates": (pd.Timestamp(0), pd.Timestamp(1)),
}
SAME = {
    "numbers": (1, np.float32(1)),
    "attached objects": tuple(noted([Ring(1), date.min, np.abs, np.random.default_rng(1)]) for _ in "ab"),
    "one list attached twice": (noted([[1]] * 2), noted([[1], [1]])),
    "zeros": (0.0, -0.0),
    "NaN": ([np.nan], [float("nan")]),
    "empty arrays": (np.array([]), np.array([], int)),
    "sets": ({0, 8}, {8, 0}),
    "sets of other integers": ({np.int64(10), 9, -1, np.int64(-2)}, {10, np.int64(9), np.int64(-1), -2}),
}


def region(pair):
    either = selective(lambda y: (y[0] > 1, pair[0] if y[0] > y[1] else pair[1]))
    return either.select(Y).test(FIRST, cov=1.0).region


@pytest.mark.parametrize("name", DIFFERENT)
def test_different_outputs(name):
    assert region(DIFFERENT[name]) == ((2.0, np.inf),)


@pytest.mark.parametrize("name", SAME)
def test_equal_outputs(name):
    assert region(SAME[name]) == ((1.0, np.inf),)


def test_a_set_does_not_show_how_it_was_filled():
    top = selective(lambda y: [set(8 * np.argsort(y)[-2:])])
    assert list(top.select(Y).output[0]) == list(top.select(Y[[1, 0, 2]]).output[0])


def test_a_time_that_travels_with_the_data():
    @selective
    def when(y):
        return np.column_stack([1.7e9 + np.arange(3), y])[np.argmax(y), 0]

    assert when.select(Y).test(FIRST, cov=1.0).region == ((2.0, np.inf),)
    with pytest.raises(NotExpressibleError, match="SI502"):
        when.select(np.array([2.0, 2.0, 0.3])).test(FIRST, cov=1.0)


def test_rounding_in_a_constant_is_no_difference():
    @selective
    def when(y):
        weights = y**2 / (y @ y)
        return 1.7e9 + np.argmax(y), weights.sum()

    assert when.select(Y).test(FIRST, cov=1.0).region == ((2.0, np.inf),)


def test_a_part_that_points_to_the_whole():
    @selective
    def above(y):
        whole = Strong([noted(None)])
        whole.place[0].note = whole
        return whole, y[0] > 1

    assert above.select(Y).test(FIRST, cov=1.0).region == ((1.0, np.inf),)


def test_attrs_pass_from_the_inputs_to_the_output():
    data, shift = pd.Series(Y), pd.Series(np.zeros(3))
    data.attrs["source"] = shift.attrs["source"] = [Path("table.csv")]
    above = selective(lambda y, shift: y - shift > 1)
    for given in (data, Y):
        selection = above.select(given, shift)
        assert selection.output.attrs == shift.attrs
        assert selection.test(FIRST, cov=1.0).region == ((1.0, np.inf),)


def test_a_time_in_the_output_is_not_blamed_on_rounding():
    stamped = selective(lambda y: (y[0] > 1, described(pd.Timestamp.now())))
    with pytest.raises(NotExpressibleError, match="SI101"):
        stamped.select(Y).test(FIRST, cov=1.0)


def test_a_function_that_each_run_attaches():
    @selective
    def above(y):
        fit, sign = Strong(y[0] > 1), np.sign(y[0] - 2) > 0
        fit.predict = lambda X: X[fit.place] * sign
        return fit

    assert above.select(Y).test(FIRST, cov=1.0).region == ((2.0, np.inf),)

    @selective
    def either(y):
        return noted((lambda: 1) if y[0] > 1 else (lambda: 2))

    with pytest.raises(NotExpressibleError, match="event="):
        either.select(Y).test(FIRST, cov=1.0)
