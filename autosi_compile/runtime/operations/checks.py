"""NumPy's assertions. Whether one raises is a decision."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..table import Effect
from .closeness import isclose
from .define import operation
from .shapes import tracked


def _require(holds: Any, a: Any, b: Any) -> None:
    a, b = tracked(a), tracked(b)
    alike = a.shape == b.shape or not (a.shape and b.shape)
    if not (alike and np.all(holds(a, b) | (np.isnan(a) & np.isnan(b)))):
        raise AssertionError


def check(name: str) -> Any:
    return operation(f"numpy.testing.assert_{name}", Effect.PLAIN, records=True)


@check("allclose")
def _allclose(actual: Any, desired: Any, rtol: float = 1e-7, atol: float = 0, *, err_msg: str = "") -> None:
    _require(lambda a, b: isclose(a, b, rtol, atol), actual, desired)


def _almost_equal(name: str, default: int) -> None:
    @check(name)
    def rule(actual: Any, desired: Any, decimal: int = default, err_msg: str = "") -> None:
        _require(lambda a, b: isclose(a, b, 0, 1.5 * 10.0**-decimal), actual, desired)


_almost_equal("almost_equal", 7)
_almost_equal("array_almost_equal", 6)
check("array_equal")(lambda actual, desired, err_msg="": _require(np.equal, actual, desired))
check("array_less")(lambda x, y, err_msg="": _require(np.less, x, y))
