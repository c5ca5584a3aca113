"""Every entry of the table against the real function, on arguments at the edge of what it accepts.

The judge sees a line only once for each shape, so each call is first made on ordinary numbers. What is
tested is then the rule itself. Set FUZZ_EXAMPLES for a long run.
"""

import contextlib
import os
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_rows import CASES, OPERATORS, evaluate, recording

from autosi_compile.runtime.forms.lazy import forced
from autosi_compile.runtime.recorder import Abort, NeedsCare, Untrackable
from autosi_compile.runtime.table import OPERATIONS, Effect, resolve
from autosi_compile.runtime.values.arrays import wrap
from autosi_compile.runtime.values.labelled import Labelled
from autosi_compile.runtime.values.protocols import Value
from autosi_compile.runtime.values.untracked import Untracked
from autosi_compile.sweep.container import Container
from autosi_compile.sweep.curves import line

# These have no value to compare, and tests of their own.
WITHOUT_VALUES = (Effect.FRESH, Effect.TEXT, Effect.SINK)
ENTRIES = [name for name, entry in OPERATIONS.items() if entry.effect not in WITHOUT_VALUES]
KINDS = "ordinary empty single tied nan integer float32 offset labelled".split()
# Refusals that are right, by the kind of argument and a part of their message. Any other fails the test.
REFUSALS = {
    "empty": ("this write to a pandas object", "three or more", "first is not zero", "this small"),
    "single": ("this write to a pandas object", "three or more", "this small"),  # pandas 2: the last `pop`
    "tied": ("Geometric sequence", "ingular", "other numbers", "not sorted", "first is not zero"),
    "nan": ("other numbers", "a perfect fit or NaN", "geomspace"),
    "integer": ("whole numbers", "whether", "a view, not a copy", "argsort cannot"),
    "offset": ("argsort cannot",),
    "float32": ("whether",),
    "labelled": (
        *("pandas", "on some data it raises", "these arguments", "the shape", "hashed", "plain array"),
        "np.ravel cannot",  # before pandas 3, a Series with gaps in its memory is raveled to a view
    ),
}
# On equal values, rounding decides whether the real spread or determinant is zero.
SINGULAR_WHEN_TIED = (
    "corrcoef",
    "zscore",
    "pearsonr",
    "ttest_ind",
    "linregress",
    "slogdet",
    "lstsq",
    "inv",
    ".solve",
    "matrix_power",
)


def arguments(name, kind, seed):
    """Each variable that holds data, as the user would pass it, with the direction in which it moves."""
    rng = np.random.default_rng(seed)
    n, rows, columns = {"empty": (0, 0, 4 * (seed % 2)), "single": (1, 1, 1)}.get(kind, (6, 3, 4))
    shapes = {"v": n, "w": n, "holes": n, "out": n, "M": (rows, columns), "S": (rows, rows), "s": (), "t": ()}
    if name.startswith(("Series.", "DataFrame.")):
        shapes = {"s": (), **dict.fromkeys(("r", "gaps"), n if name[0] == "S" else (rows, columns))}
    pool = np.vstack([rng.normal(size=(2, 2)), np.zeros(2)])
    whole = iter(rng.permutation(400)[:60] - 150)
    found = {}
    for variable, shape in shapes.items():
        data, direction = (np.array(rng.normal(size=shape)) for _ in range(2))
        if kind == "tied":
            picks = pool[rng.integers(3, size=shape)]
            data, direction = picks[..., 0].copy(), picks[..., 1].copy()
        if kind == "integer":
            data = np.reshape([next(whole) for _ in data.flat], data.shape).astype(int)
        data = np.asarray(data + 1e4 if kind == "offset" else data.astype("f") if kind == "float32" else data)
        if variable in ("holes", "gaps") or kind == "nan":
            missing = np.asarray(rng.random(shape) < rng.choice([0.3, 0.3, 1]))
            data = np.where(missing, np.nan, data)
            if variable == "holes":
                data[2:5:2] = [np.inf, -np.inf][: len(data[2:5:2])]
            direction[~np.isfinite(data)] = 0
        if data.ndim and (kind == "labelled" or variable in ("r", "gaps")):
            index = np.random.default_rng(seed + 1).permutation(len(data))
            data = pd.Series(data, index) if data.ndim == 1 else pd.DataFrame(data, index).add_prefix("c")
        found[variable] = data if data.ndim else data[()], direction
    return found, {"p": rng.normal(size=n), "A": rng.normal(size=(n, n))}


def variables(moving, fixed, z=None):
    """Tracked, or plain at z."""
    found = {name: array.copy() for name, array in fixed.items()}
    for name, (given_as, direction) in moving.items():
        data = np.array(given_as, dtype=float, order="C")
        container, curve = Container(given_as, data), line(data, direction)
        if z is None:
            found[name] = container.tracked(wrap(curve.form()))
        else:
            found[name] = container.plain(np.asarray(curve.at(z))) if z else given_as.copy()
    return found


class Seen(NamedTuple):
    kind: object
    labels: object
    numbers: object


def seen(value):
    """All that a program could tell about a value. The numbers of a tracked one stay functions of z."""
    if type(value) is Untracked:
        raise value.reason
    if isinstance(value, list | tuple):
        return [isinstance(value, list), *map(seen, value)]
    if not isinstance(value, Value | np.ndarray | np.generic | int | float | pd.Series | pd.DataFrame):
        return value
    like = value.like if type(value) is Labelled else value
    if isinstance(like, pd.Series | pd.DataFrame):
        kind = [dtype for dtype in np.ravel(like.dtypes) if dtype.kind in "fiub"]
        labels = [axis.tolist() for axis in like.axes]
    else:
        kind, labels = (value.__class__, None if value.__class__ in (bool, int, float) else value.dtype), None
    if not isinstance(value, Value):
        return Seen(kind, labels, np.array(value))
    form = forced(value.form).copy()
    form.values()  # as any decision would, this may ask for a careful run
    return Seen(kind, labels, form)


def outcome(name, expression, given_variables, tracking):
    """The result, and the variables after the call and after a write to the result; or the exception."""
    try:
        result = evaluate(name, expression, given_variables, tracking)
    except Untrackable:
        raise
    except Exception as error:
        if (
            tracking
            and "read-only" in str(error)
            and any(type(v) is Labelled for v in given_variables.values())
        ):
            raise Untrackable("SI302", "pandas lent this memory") from None  # the sweep refuses it
        return type(error)
    found = [seen(result), seen(list(given_variables.values()))]
    for part in result if isinstance(result, list | tuple) else [result]:
        if isinstance(part, np.ndarray | pd.Series) and part.ndim and part.dtype.kind in "fi":
            with contextlib.suppress(ValueError):  # read-only
                (part.iloc if isinstance(part, pd.Series) else part)[:] = 7
    return [*found, seen(list(given_variables.values()))]


def assert_alike(found, expected, tolerance, types):
    if type(found) is Seen and type(expected) is Seen:
        assert found.labels == expected.labels
        assert found.kind == expected.kind or not types
        numbers = found.numbers.values() if hasattr(found.numbers, "positions") else found.numbers
        assert numbers.shape == expected.numbers.shape
        if expected.numbers.dtype.kind in "fiub":
            pair = [part.astype(float) for part in (numbers, expected.numbers)]
            pair = [np.where(np.isinf(part), part, part.clip(-1e38, 1e38)) for part in pair]  # nan_to_num's
            size = np.abs(pair[1][np.abs(pair[1]) < 1e38]).max(initial=1)
            np.testing.assert_allclose(*pair, tolerance, tolerance * size)
        else:
            np.testing.assert_equal(numbers.tolist(), expected.numbers.tolist())
    elif type(found) is list and type(expected) is list:
        assert len(found) == len(expected)
        for pair in zip(found, expected):
            assert_alike(*pair, tolerance, types)
    elif isinstance(found, type) and isinstance(expected, type) and not types:
        pass  # both raise
    elif types or not isinstance(found, np.dtype):
        assert found == expected


def check(name, expression, kind, seed, careful=False):
    verdicts = {}
    for data_kind in ("ordinary", kind) if kind in ("tied", "nan", "offset") else (kind,):
        moving, fixed = arguments(name, data_kind, seed)
        moving = {key: moving[key] for key in re.findall(r"\w+", expression) if key in moving}
        with recording(0.0) as recorder:
            recorder.verdicts, recorder.careful = verdicts, careful
            try:
                found = outcome(name, expression, variables(moving, fixed), True)
            except (Untrackable, Abort) as error:
                if type(recorder.failure) is NeedsCare:
                    return check(name, expression, kind, seed, True)
                message = str(recorder.failure or error)
                assert any(part in message for part in (*REFUSALS.get(data_kind, ()), "no bounds")), message
                return
            low, high = max(recorder.bounds[0], -2), min(recorder.bounds[1], 2)
            if not (low < -1e-5 and high > 1e-5) or recorder.tie:
                continue  # rounding decides here, which the sweep deals with
            if recorder.assumed and data_kind in ("integer", "offset") and "_gen." in name:
                continue  # a distribution function rounds to 1 out here, which the audit deals with
            for z in (0.0, 0.99 * low, 0.4 * low, 0.6 * high, 0.99 * high):
                recorder.z = z
                expected = outcome(name, expression, variables(moving, fixed, z), False)
                tolerance = 1e-3 if kind == "float32" else 1e-5 if kind == "offset" else 1e-7
                assert_alike(found, expected, tolerance, types=not z)
                if kind == "integer" and name in ("builtins.type", "builtins.isinstance"):
                    break  # other data sets are floats


@pytest.mark.parametrize("name", [*ENTRIES, *(f"operators {start}" for start in range(20))])
@settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 2)), derandomize=True, deadline=None, database=None
)
@given(data=st.data(), seed=st.integers(0, 10**6))
def test_an_entry_means_what_the_real_function_means(name, data, seed):
    if name.startswith("numpy") and resolve(name) is None:
        pytest.skip("not in this version of NumPy")
    expressions = [expression for entry, expression in CASES if entry == name]
    if name.startswith("operators"):
        expressions = OPERATORS[int(name.split()[1]) :: 20]
    assert expressions, "add a row to table_rows.py"
    expression = data.draw(st.sampled_from(expressions))
    for kind in KINDS:
        if kind != "tied" or not name.endswith(SINGULAR_WHEN_TIED):
            check(name, expression, kind, seed)
