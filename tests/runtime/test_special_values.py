"""Random chains of operators and functions, on zeros, infinities, NaN and arrays of no or one element.

Operators have quick paths that the judge never sees, and a rule is judged only at its first call. So here
nothing is judged twice, and there is no audit. Set FUZZ_EXAMPLES for a long run.
"""

import math
import operator
import os
import random

import numpy as np
import pytest
from table_rows import recording

from autosi_compile.runtime import emitted
from autosi_compile.runtime.forms.lazy import forced
from autosi_compile.runtime.recorder import Abort, NeedsCare, Untrackable
from autosi_compile.runtime.values.arrays import wrap
from autosi_compile.runtime.values.protocols import Value
from autosi_compile.runtime.values.untracked import Untracked
from autosi_compile.sweep.curves import line

SPECIAL = [0.0, 0.0, -0.0, np.inf, -np.inf, np.nan]
BINARY = [f"({{}} {sign} {{}})" for sign in "+ - * / + - * / @ // % ** < <= > >= == !=".split()]
BINARY += ["times({}, {})", "matmul({}, {})", "sign_times(np.sign, {}, {})", "call(np.array, [{}, {}])"]
BINARY += ["call(np.where, {0} > 0.3, {0}, {1})", "call(np.einsum, 'i,i', {}, {})"]
BINARY += ["quantified(np.any, operator.gt, {}, {})", "quantified(np.all, operator.le, {}, {})"]
BINARY += [
    f"call({name}, {{}}, {{}})"
    for name in """
    max min np.maximum np.minimum np.fmax np.dot np.outer np.hypot np.copysign math.copysign np.append
    np.isclose np.allclose np.convolve np.heaviside np.isin np.cov
    """.split()
]
UNARY = ["(-{})", "(+{})", "{}[0]", "{}[::-1]", "{}[None]", "({} ** 2)", "({} ** 0.7)", "({} ** -1)"]
UNARY += ["call(abs, {})"] * 4 + ["call(np.round, {}, 2)", "call(np.quantile, {}, 0.3)", "(2.0 ** {})"]
UNARY += ["call(np.linalg.norm, {}, 1)", "call(np.clip, {}, -0.5, 0.5)", "call(np.diff, {})"]
UNARY += [
    f"call({name}, {{}})"
    for name in """
    float sum max np.abs np.sign np.sqrt np.log np.exp np.expm1 np.log1p np.arctan np.floor np.isnan np.isinf
    np.sum np.mean np.var np.max np.min np.argmax np.argmin np.nanmax np.nanargmax np.nanmean np.nanvar np.sort
    np.median np.cumsum np.prod np.ptp np.linalg.norm np.asarray np.atleast_1d np.any np.unique
    """.split()
]
TRACKING = {name: getattr(emitted, name) for name in ("call", "times", "matmul", "sign_times", "quantified")}
PLAIN = {
    "call": operator.call,
    "times": operator.mul,
    "matmul": operator.matmul,
    "sign_times": lambda sign, value, factor: sign(value) * factor,
    "quantified": lambda quantifier, compare, left, right: quantifier(compare(left, right)),
}


def expression(rng, depth):
    if not depth:
        return rng.choice("s t s t v w v w M a b a b p q A".split())
    if rng.random() < 0.4:
        return rng.choice(UNARY).format(expression(rng, depth - 1))
    operands = [expression(rng, depth - 1), expression(rng, rng.randrange(depth))]
    return rng.choice(BINARY).format(*rng.sample(operands, 2))


def operands(seed, size, share):
    """Each variable's numbers, and the direction in which they move. A share of them are special."""
    rng = np.random.default_rng(seed)
    shapes = {"stab": (), "vwpq": (size,), "MA": (size, size)}
    found = {}
    for name, shape in ((name, shape) for names, shape in shapes.items() for name in names):
        special = rng.random(shape) < share * (1 if name in "abpqA" else 0.6)
        numbers = np.where(special, rng.choice(SPECIAL, shape), rng.normal(size=shape))
        found[name] = numbers, None if name in "abpqA" else np.where(special, 0.0, rng.normal(size=shape))
    return found


def evaluate(text, given, z=None):
    """Tracked, or plain at z. An exception gives None."""
    names = {"np": np, "math": math, "operator": operator, **(TRACKING if z is None else PLAIN)}
    for name, (numbers, direction) in given.items():
        if direction is None:
            names[name] = float(numbers) if name == "a" else numbers.copy()[()]
        elif z is None:
            names[name] = wrap(line(numbers, direction).form())
        else:
            names[name] = np.where(direction == 0, numbers, numbers + z * direction)[()]
    try:
        result = eval(text, names)
    except Untrackable:
        raise
    except Exception:
        return None
    if type(result) is Untracked:
        raise result.reason
    return forced(result.form) if isinstance(result, Value) else np.asarray(result)


def check(text, seed, careful=False):
    """Whether the chain was compared, rather than refused or too close to call."""
    verdicts, size = {}, (3, 3, 2, 1, 0)[seed % 5]
    for share in (0.0, 0.4):
        given = operands(seed, size, share)
        with recording(0.0) as recorder:
            recorder.verdicts, recorder.careful = verdicts, careful
            try:
                found = evaluate(text, given)
                low, high = max(recorder.bounds[0], -2), min(recorder.bounds[1], 2)
                if not (low < -1e-4 and high > 1e-4) or recorder.tie:
                    return False
                for z in (0.0, 0.99 * low, 0.4 * low, 0.6 * high, 0.99 * high):
                    recorder.z, expected = z, evaluate(text, given, z)
                    if found is None:
                        return False  # the sweep surfaces an exception that the plain function does not raise
                    numbers = found if type(found) is np.ndarray else found.values()
                    assert expected is not None and numbers.shape == expected.shape, (text, share, z)
                    if careful and text.count("(") > 1:  # a zero's sign is followed through few operations
                        numbers, expected = np.abs(numbers), np.abs(expected)
                    np.testing.assert_allclose(1.0 * numbers, 1.0 * expected, 1e-6, 1e-8, err_msg=text)
            except (Untrackable, Abort):
                return type(recorder.failure) is NeedsCare and check(text, seed, True)
    return True


@pytest.mark.parametrize("depth", [1, 2, 3])
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_EXAMPLES", 2))))
def test_a_chain_means_what_it_means_in_numpy(depth, seed):
    rng = random.Random(seed)
    assert sum(check(expression(rng, depth), rng.randrange(10**6)) for _ in range(500)) > 150
