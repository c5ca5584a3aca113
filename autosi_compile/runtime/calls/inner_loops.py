"""Short cuts past the table for what inner loops call on affine scalars and vectors.

Each takes a call's positional arguments, and returns None to leave them to the table's own rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..recorder import current
from ..values.arrays import Tracked, matmul
from ..values.lines import Folded, Line, Parabola, Root, square_root
from ..values.peaks import Peak
from ..values.quick import QUICK
from ..values.scalars import NUMBERS


def _is_number(value: Any) -> bool:
    """An affine scalar or a plain one, but not NaN, for which NumPy and Python disagree."""
    kind = type(value)
    return kind in QUICK and (value.a == value.a if kind is Line else kind not in NUMBERS or value == value)


def _as_numpy(value: Any) -> Any:
    if type(value) is Line:
        return Line(value.a, value.b)
    return value * np.float64(1) if getattr(value, "native", True) else value


def _python_max(first: Any = None, second: Any = None, *rest: Any) -> Any:
    if rest or type(first) not in QUICK or type(second) not in QUICK:
        return None
    peak = Peak.of(first, second) if current().shortcuts else None
    return peak if peak is not None else second if second > first else first


def _python_min(first: Any = None, second: Any = None, *rest: Any) -> Any:
    if rest or type(first) not in QUICK or type(second) not in QUICK:
        return None
    return second if second < first else first


def _numpy_extreme(choose: Callable[..., Any]) -> Callable[..., Any]:
    def extreme(first: Any, second: Any = None, *rest: Any) -> Any:
        if rest or not (_is_number(first) and _is_number(second)):
            return None
        if type(first) in NUMBERS and type(second) in NUMBERS:
            return None
        return _as_numpy(choose(first, second))

    return extreme


def _python_abs(value: Any) -> Any:
    return abs(value) if type(value) is Line or type(value) is Tracked else None


def _numpy_abs(value: Any, *rest: Any) -> Any:
    if type(value) is Tracked and not rest:
        return abs(value)
    return _as_numpy(abs(value)) if type(value) is Line and not rest else None


def _sign(value: Any, *rest: Any) -> Any:
    return np.sign(value.sign_against(0.0, 0.0)) if type(value) in (Line, Folded) and not rest else None


def _copysign(size: Any, sign: Any) -> Any:
    if type(sign) is not Line or not sign.b or type(size) not in QUICK or current().careful:
        return None
    if type(size) in NUMBERS and not size:
        return Line(0.0, 0.0, True)  # tracked, so that reading its sign is noticed
    size = size.unfold() if type(size) is Folded else size
    result = abs(size) * math.copysign(1.0, sign.sign_against(0.0, 0.0))
    return float(result) if type(result) in NUMBERS else result.as_native()


def _float(value: Any = None) -> Any:
    return value.as_native() if type(value) in (Line, Parabola, Root, Folded) else None


def _math_sqrt(value: Any = None, *rest: Any) -> Any:
    return None if rest else square_root(value, True)


def _numpy_sqrt(value: Any = None, *rest: Any) -> Any:
    return None if rest else square_root(value, False)


def dot(left: Any, right: Any = None, *rest: Any) -> Any:
    if type(left) is np.ndarray and type(right) is Tracked and not rest and 1 <= left.ndim <= 2:
        if right.c is not None and right.c.ndim == 2:
            return matmul(left, right)
    if (
        type(left) is type(right) is Tracked
        and not rest
        and len(left.shape) == 1
        and left.shape == right.shape
    ):
        return left @ right if left.is_affine_vector and right.is_affine_vector else None
    return None


# By id, like the table. These callables live as long as the interpreter.
RULES: dict[int, Callable[..., Any]] = {
    id(max): _python_max,
    id(min): _python_min,
    id(abs): _python_abs,
    id(float): _float,
    id(math.copysign): _copysign,
    id(np.maximum): _numpy_extreme(_python_max),
    id(np.minimum): _numpy_extreme(_python_min),
    id(np.abs): _numpy_abs,
    id(np.sign): _sign,
    id(math.sqrt): _math_sqrt,
    id(np.sqrt): _numpy_sqrt,
    id(np.dot): dot,
}
