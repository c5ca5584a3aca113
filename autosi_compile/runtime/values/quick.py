"""What the scalars that work in Python floats share: comparing themselves without NumPy."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from .protocols import Value
from .scalars import NUMBERS, PYTHON_NUMBERS, Number

TRUE, FALSE = np.True_, np.False_
QUICK: set[type] = set(NUMBERS)  # with each kind of QuickNumber


def _comparison(holds: Callable[[float, float], bool], general: Callable[..., Any]) -> Callable[..., Any]:
    below, level, above = (np.bool_(holds(sign, 0.0)) for sign in (-1.0, 0.0, 1.0))

    def method(self: Any, other: Any) -> Any:
        kind = type(other)
        if kind is float and not self.native:
            sign = self.sign_against(other, 0.0)
            return below if sign < 0.0 else above if sign > 0.0 else level if sign == 0.0 else FALSE
        if kind in NUMBERS:
            outcome = holds(self.sign_against(float(other), 0.0), 0.0)
            if self.native and kind in PYTHON_NUMBERS:
                return outcome
        elif kind in QUICK and (sign := self.sign_beside(other)) is not None:
            outcome = holds(sign, 0.0)
            if self.native and other.native:
                return outcome
        else:
            return general(self, other)
        return TRUE if outcome else FALSE

    return method


class QuickNumber(Number):
    """A scalar that can be compared with a plain number without touching NumPy."""

    __slots__ = ()
    array: ClassVar[Any]  # the class of tracked arrays, whose module imports this one

    def __init_subclass__(cls) -> None:
        QUICK.add(cls)

    def sign_against(self, a: float, b: float) -> float:
        """A number with the sign of self - (a + b z), recorded."""
        raise NotImplementedError

    def at(self, z: float) -> float:
        """The number at the run's point. Deciding on it is sound only once a recorded sign confirms it."""
        return float(self.form.values())

    def sign_beside(self, other: Any) -> float | None:
        """The same against another quick number. None leaves it to the table."""
        return None

    __lt__ = _comparison(operator.lt, Value.__lt__)
    __le__ = _comparison(operator.le, Value.__le__)
    __gt__ = _comparison(operator.gt, Value.__gt__)
    __ge__ = _comparison(operator.ge, Value.__ge__)
