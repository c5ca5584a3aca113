"""The math module's functions of one number."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..table import Effect
from ..values.arrays import Tracked
from ..values.conversion import holds_data
from ..values.protocols import as_native, fixed_or_same, native_power, run
from .define import operation

SAME, PLAIN, MONOTONE = Effect.SAME, Effect.PLAIN, Effect.MONOTONE


def _from_math(
    name: str, numpy_name: str, effect: Effect, outside: Callable[[Any], Any] | None = None
) -> None:
    """math's functions return Python numbers, and raise outside their domain: a decision, even if unused."""

    def rule(*operands: Any) -> Any:
        if outside is not None and outside(operands[0]):
            raise OverflowError("math range error") if name == "exp" else ValueError("math domain error")
        if name == "log" and len(operands) == 2:
            if operands[1] <= 0 or operands[1] == 1:
                raise ValueError("math domain error")
            return as_native(run("numpy.log", operands[0]) / np.log(operands[1]))
        return as_native(run(f"numpy.{numpy_name}", *operands))

    operation(f"math.{name}", effect, records=effect is not PLAIN)(rule)


_from_math("sqrt", "sqrt", Effect.ROOT, lambda x: x < 0)
_from_math("log1p", "log1p", MONOTONE, lambda x: x <= -1)
_from_math("exp", "exp", MONOTONE, lambda x: math.log(sys.float_info.max) < x < math.inf)
_from_math("atan", "arctan", MONOTONE)
_from_math("fabs", "absolute", SAME)
_from_math("copysign", "copysign", SAME)
for _name in ("log", "log2", "log10"):
    _from_math(_name, _name, MONOTONE, lambda x: x <= 0)
for _name in ("isnan", "isinf", "isfinite"):
    _from_math(_name, _name, PLAIN)


@operation("math.pow", Effect.POWER)
def _math_pow(x: Any, y: Any) -> Any:
    y = fixed_or_same(y)
    if not holds_data(y) and y != int(y) and x < 0:
        raise ValueError("math domain error")
    return native_power(x, y, ValueError)


@operation("math.hypot", Effect.NORM, records=True)
def _math_hypot(*coordinates: Any) -> Any:
    return as_native(run("numpy.linalg.norm", coordinates))


@operation("math.dist", Effect.NORM, records=True)
def _math_dist(p: Any, q: Any) -> Any:
    if type(p) is type(q) is Tracked and p.ndim == 1 and p.shape == q.shape and not (p.is_flat or q.is_flat):
        return as_native(run("numpy.linalg.norm", p - q))
    return _math_hypot(*(left - right for left, right in zip(p, q, strict=True)))


@operation("math.isclose", PLAIN, records=True)
def _math_isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    if not (np.isfinite(a) and np.isfinite(b)):
        return bool(a == b)
    distance = abs(a - b)
    return bool(distance <= abs_tol or distance <= rel_tol * abs(a) or distance <= rel_tol * abs(b))


for _name in ("floor", "ceil", "trunc"):
    operation(f"math.{_name}", PLAIN, records=True)(lambda x, name=_name: getattr(math, name)(x))
