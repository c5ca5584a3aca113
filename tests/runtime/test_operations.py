"""Every entry of the table against NumPy itself, at several points of the interval that it certifies."""

import datetime
import importlib

import numpy as np
import pytest
from numpy.testing import overrides
from table_rows import CASES, evaluate, recording

from autosi_compile.runtime.calls.dispatch import call
from autosi_compile.runtime.forms.lazy import forced
from autosi_compile.runtime.operations.refused import REFUSED, REFUSED_MODULES
from autosi_compile.runtime.table import OPERATIONS, Effect, lookup, resolve
from autosi_compile.runtime.values.arrays import wrap
from autosi_compile.runtime.values.protocols import Value
from autosi_compile.runtime.values.untracked import Untracked
from autosi_compile.sweep.curves import line

# The data as they come, and as each of the other forms that an array can take.
FORMS = {
    "affine": lambda y: y,
    "quadratic": lambda y: y + 0.3 * y[::-1] * y[0],
    "rational": lambda y: y / (0.5 + y[1] ** 2),
    "rooted": lambda y: y / y.std() - 0.1,
}


def variables(y):
    rng = np.random.default_rng(1)
    holes = y[33:39].copy()
    holes[[0, 2, 4]] = np.nan, np.inf, -np.inf
    return {
        "p": rng.normal(size=6), "A": rng.normal(size=(6, 6)),
        "v": y[:6].copy(), "w": y[6:12].copy(), "M": y[12:24].reshape(3, 4).copy(),
        "S": y[24:33].reshape(3, 3).copy(), "s": y[39], "t": y[40], "holes": holes, "out": 0 * y[:6],
    }  # fmt: skip


def forms_of(result):
    if isinstance(result, list | tuple):
        return [forms_of(part) for part in result]
    assert type(result) is not Untracked, result.reason.message
    return forced(result.form) if isinstance(result, Value) else result


def assert_agree(found, expected):
    if isinstance(found, list):
        assert len(found) == len(expected)
        for pair in zip(found, expected):
            assert_agree(*pair)
    elif expected is None or isinstance(expected, np.dtype):
        assert found == expected
    else:
        values = found.values() if hasattr(found, "positions") else found
        assert np.shape(values) == np.shape(expected)
        assert np.asarray(values).dtype.kind == np.asarray(expected).dtype.kind
        np.testing.assert_allclose(values, expected, rtol=2e-6, atol=1e-7)


@pytest.fixture
def recorder():
    with recording(0.3) as recorder:
        yield recorder


@pytest.mark.parametrize(
    ("name", "expression"), [case for case in CASES if not case[0].startswith(("Series.", "DataFrame."))]
)
def test_agrees_with_numpy_on_its_interval(name, expression):
    if name.startswith("numpy") and resolve(name) is None:
        pytest.skip("not in this version of NumPy")
    for seed, (form, shortcuts) in enumerate([*((form, True) for form in FORMS), ("affine", False)]):
        curve = line(*np.random.default_rng(seed).normal(size=(2, 41)))
        with recording(0.3, shortcuts) as recorder:
            result = evaluate(name, expression, variables(FORMS[form](wrap(curve.form()))), True)
            if form == "rooted" and type(result) is Untracked and result.reason.code == "SI202":
                continue  # roots within roots
            found = forms_of(result)
            low, high = max(recorder.bounds[0], -3), min(recorder.bounds[1], 3)
            assert low < 0.3 < high
            for fraction in (1e-4, 0.3, 0.6, 1 - 1e-4):
                recorder.z = low + fraction * (high - low)
                data = variables(FORMS[form](curve.at(recorder.z)))
                assert_agree(found, evaluate(name, expression, data, False))


@pytest.mark.parametrize("name", [name for name, entry in OPERATIONS.items() if entry.effect is Effect.FRESH])
def test_fresh_sources_give_untracked_values(name, recorder):
    module, _, attribute = name.rpartition(".")
    owner = {"datetime": datetime.datetime, "date": datetime.date}.get(module) or importlib.import_module(
        module
    )
    if attribute == "seed":
        with pytest.raises(BaseException, match="^$"):
            call(owner.seed)
        assert recorder.failure.diagnostics[0].code == "SI101"
    else:
        assert call(getattr(owner, attribute)).reason.code == "SI101"


@pytest.mark.parametrize("function", [str, repr, format])
def test_text_is_untracked_and_prints_are_skipped(function, recorder, capsys):
    y = wrap(line(np.ones(2), np.ones(2)).form())
    assert call(function, y[0]).reason.code == "SI205"
    call(print, y)
    assert not recorder.loose_text and not capsys.readouterr().out


def test_every_dispatchable_function_is_classified():
    unclassified = set()
    for function in (
        overrides.get_overridable_numpy_array_functions() | overrides.get_overridable_numpy_ufuncs()
    ):
        module = getattr(function, "__module__", None) or "numpy"
        name = f"{module}.{function.__name__}"
        if resolve(name) is not None and not name.startswith(REFUSED_MODULES):
            assert not (lookup(resolve(name)) and name in REFUSED), name
            unclassified |= set() if lookup(resolve(name)) or name in REFUSED else {name}
    assert not unclassified
