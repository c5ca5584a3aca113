"""Each quick path gives NumPy's numbers on the whole interval that it certifies. There is no audit here."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_rows import recording

from autosi_compile.runtime import emitted
from autosi_compile.runtime.forms.lazy import forced
from autosi_compile.runtime.forms.winners import CROWD
from autosi_compile.runtime.recorder import MAX_WAITING_CALLS
from autosi_compile.runtime.values.arrays import wrap
from autosi_compile.runtime.values.lines import Folded, Line, Parabola, Root
from autosi_compile.runtime.values.protocols import Value
from autosi_compile.sweep.curves import line

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=15)
seeds, scales = st.integers(0, 10**6), st.sampled_from([1.0, 1e-8, 1e8])
call = emitted.call


def plain_call(function, *args, **kwargs):
    return function(*args, **kwargs)


def certified(function, seed, shape, scale=1.0):
    """Check function(y, call) across its interval. Returns that interval, and the plain function of z."""
    rng = np.random.default_rng(seed)
    curve, z = line(*scale * rng.normal(size=(2, *shape))), rng.normal()

    def plain(point):
        return function(curve.at(point), plain_call)

    with recording(z) as recorder:
        found = function(wrap(curve.form()), call)
        found = forced(found.form) if isinstance(found, Value) else np.asarray(found)
        low, high = recorder.bounds[:2]
        assert low < z < high
        for point in np.linspace(max(low, z - 5), min(high, z + 5), 1001)[[1, 250, 500, 750, -2]]:
            recorder.z = point
            numbers = found if type(found) is np.ndarray else found.values()
            expected = 1.0 * np.asarray(plain(point))
            size = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            np.testing.assert_allclose(1.0 * numbers, expected, 1e-9, 1e-12 * size)
    return low, high, plain


def assert_no_needless_edge(low, high, plain):
    for edge, outwards in ((low, -1e-9), (high, 1e-9)):
        if abs(edge) < 100:
            assert not np.array_equal(plain(edge - outwards), plain(edge + outwards))


def with_sentinels(values):
    values[::3] = np.inf
    return values


KEYS = {
    "lines": lambda y, call: y,
    "squares": lambda y, call: y**2,
    "twins": lambda y, call: (y**2)[np.arange(len(y)) // 2],
    "sentinels": lambda y, call: with_sentinels(y**2),
    "roots": lambda y, call: call(np.sqrt, y**2 + call(np.roll, y, 1) ** 2 / 2),
    "roots and sentinels": lambda y, call: with_sentinels(call(np.sqrt, y**2 + call(np.roll, y, 1) ** 2 / 2)),
}


@pytest.mark.parametrize("keys", KEYS)
@pytest.mark.parametrize("shape, axis", [((7,), None), ((900,), 0), ((200, 4), 0), ((200, 4), -1)])
@seeded
@given(seeds, scales)
def test_a_winner_is_certified_until_it_changes(keys, shape, axis, seed, scale):
    def winner(y, call):
        return call(np.argmin, KEYS[keys](y, call), axis)

    assert_no_needless_edge(*certified(winner, seed, shape, scale))


@pytest.mark.parametrize("keys", KEYS)
@seeded
@given(seeds, scales)
def test_a_crowd_is_thinned_without_losing_a_rival(keys, seed, scale):
    def winners(y, call):
        first = call(np.argmax, y[:40].reshape(8, 5), 1)  # leaves a narrow interval to prune by
        return np.append(first, call(np.argmin, KEYS[keys](y, call)))

    assert_no_needless_edge(*certified(winners, seed, (CROWD + 1,), scale))


def stores_roots(y, call):
    apart = emitted.buffer(np.zeros((4, 4))) if call is emitted.call else np.zeros((4, 4))
    row = apart[1]
    for i in range(4):
        for j in range(i):
            apart[i, j] = call(np.linalg.norm, y[i] - y[j])
    before, doubled = call(np.copy, apart), 2 * apart
    apart[2], apart[:, 3], row[2] = np.inf, apart[3], 0.5
    return call(np.array, [before, doubled, apart])


def stores_absolutes(y, call):
    sizes = call(np.abs, y[0])
    shifted, tail = sizes - 1, sizes[1:]
    tail[0], sizes[0] = call(abs, y[1, 0]), 0.25
    later = sizes + 1
    sizes[2] = 3 * call(abs, y[2, 0])
    return call(np.array, [sizes, shifted, later])


@pytest.mark.parametrize("function", [stores_roots, stores_absolutes])
@seeded
@given(seeds)
def test_a_write_under_a_map_reaches_views_and_no_copies(function, seed):
    certified(function, seed, (4, 3))


LARGE = {
    "squares": lambda y, call: call(np.sum, (y[:, None] - y[:3]) ** 2, 2),
    "transposed": lambda y, call: call(np.sum, y.T**2, -1),
    "cubes": lambda y, call: y**2 * y[0],
    "by mask": lambda y, call: call(np.mean, y[np.arange(len(y)) % 3 == 0], 0),
    "by position": lambda y, call: y[np.array([-1, 5, 5, 0])] - y.T[np.array([1, 0, 2, 3])][:, :8],
}


@pytest.mark.parametrize("name", LARGE)
@seeded
@given(seeds, scales)
def test_large_arrays_have_the_arithmetic_of_small_ones(name, seed, scale):
    assert certified(LARGE[name], seed, (150, 8), scale)[:2] == (-np.inf, np.inf)


@pytest.mark.parametrize("key", [np.ones(149, bool), np.array([150]), np.array([0.0])])
def test_a_large_array_rejects_the_keys_that_numpy_rejects(key):
    with recording(0.0), pytest.raises(IndexError):
        wrap(line(np.ones((150, 8)), np.ones((150, 8))).form())[key]


SCALARS = {
    "line": (Line, lambda s, t, call: s - 0.3 * t),
    "square": (Parabola, lambda s, t, call: (s**2 - s * t) / 3 + t - 1),
    "root": (Root, lambda s, t, call: 2 * call(math.sqrt, s * s + t * t) / 3),
    "power": (Root, lambda s, t, call: (s * s + 1) ** 0.5),
    "fold": (Folded, lambda s, t, call: 1 - 2 * abs(s)),
    "sloped fold": (Folded, lambda s, t, call: (abs(s) - t) / 2),
    "two folds": (Folded, lambda s, t, call: abs(s) - abs(t)),
    "number": (float, lambda s, t, call: 0.7),
}


@pytest.mark.parametrize("first", [name for name in SCALARS if name != "number"])
@pytest.mark.parametrize("second", SCALARS)
@settings(seeded, max_examples=8)
@given(seeds)
def test_quick_numbers_add_and_compare_as_floats_do(first, second, seed):
    def operands(y, call):
        found = SCALARS[first][1](y[0], y[1], call), SCALARS[second][1](y[2], y[3], call)
        assert call is plain_call or tuple(map(type, found)) == (SCALARS[first][0], SCALARS[second][0])
        return found

    def compared(y, call):
        a, b = operands(y, call)
        return [a < b, b <= a, a == b, a != b, a >= a, a == a]

    def combined(y, call):
        a, b = operands(y, call)
        return call(np.array, [a + b, b - a, a * b, -a, a - a])

    certified(compared, seed, (4,))
    certified(combined, seed, (4,))


TOLERANCES = {
    "lines": lambda y, call: call(np.isclose, y[:3], y[3:], 0.5, 0.3),
    "to a maximum": lambda y, call: call(np.isclose, abs(y), call(np.max, abs(y)), 0.2),
    "to a magnitude": lambda y, call: call(np.isclose, y[:3], abs(y[3:]), 1.5, 0.1),
    "all": lambda y, call: call(np.allclose, y[:3], y[3:], 1.0, 1.0),
    "all, broadcast": lambda y, call: call(np.allclose, y.reshape(2, 3), y[:3], 1.0, 1.0),
    "with infinities": lambda y, call: call(
        np.isclose, with_sentinels(y + 0), with_sentinels(y[::-1] + 0), 1
    ),
    "abs and square": lambda y, call: abs(y[:3]) > y[3:] ** 2,
    "abs and root": lambda y, call: abs(y[:3]) > call(np.sqrt, y[3:] ** 2 + 0.1),
}


@pytest.mark.parametrize("name", TOLERANCES)
@settings(seeded, max_examples=30)
@given(seeds)
def test_magnitudes_are_compared_without_being_evaluated(name, seed):
    certified(TOLERANCES[name], seed, (6,))


def root_at(point):
    return np.array([[-point, 1.0]])


@pytest.mark.parametrize("count", [1, 2 * MAX_WAITING_CALLS])
def test_a_mark_forgets_what_follows_it_whether_or_not_that_was_solved(count):
    with recording(0.0) as recorder:
        recorder.record(root_at(3.0))
        mark = recorder.mark()
        for _ in range(count):
            recorder.record(root_at(1.0))
        recorder.forget_since(mark)
        recorder.record(root_at(-2.0))
        assert recorder.bounds[:2] == (-2.0, 3.0)


def test_a_scope_has_its_own_interval_and_keeps_the_waiting_conditions_around_it():
    with recording(0.0) as recorder:
        recorder.record(root_at(1.0))
        outer = recorder.open_scope()
        recorder.record(root_at(4.0))
        assert recorder.bounds[:2] == (-np.inf, 4.0)
        recorder.record(root_at(-2.0))
        recorder.close_scope(outer)
        assert recorder.bounds[:2] == (-2.0, 1.0)
