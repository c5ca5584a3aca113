"""A running maximum of absolute values, which stopping rules compare with a tolerance."""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np

from ..forms import thresholds
from ..forms.algebraic import Form, constant
from ..recorder import current
from .lines import Folded, Line
from .protocols import is_native
from .quick import QuickNumber
from .scalars import NUMBERS


class Peak(QuickNumber):
    """The largest of some |lines| and a floor, as in `change = max(change, abs(new - old))`.

    Against a number it records one line that is above it, or that all are below.
    """

    def __init__(self, magnitudes: tuple[Folded, ...], floor: float, native: bool) -> None:
        self.magnitudes, self.floor, self.native = magnitudes, floor, native

    @staticmethod
    def of(first: Any, second: Any) -> Peak | Folded | None:
        """max(first, second), if both are magnitudes or constants, and not both constants."""
        magnitudes: tuple[Folded, ...] = ()
        floor, types = 0.0, set()  # whether each possible winner is a Python number
        for item in (first, second):
            kind = type(item)
            if kind is Folded and not item.shift and not item.slope and item.scale > 0:
                magnitudes += (item,)
            elif kind is Peak and len(item.magnitudes) < 500:
                magnitudes, floor = magnitudes + item.magnitudes, max(floor, item.floor)
            elif (kind is Line and not item.b and isfinite(item.a)) or (kind in NUMBERS and isfinite(item)):
                if (level := item.a if kind is Line else float(item)) <= 0:
                    continue
                if kind not in (float, np.float64, Line):
                    return None  # the winner's type would matter
                floor = max(floor, level)
            else:
                return None
            types.add(is_native(item))
        if not magnitudes or len(types) > 1:
            return None
        native = True in types
        if len(magnitudes) == 1 and not floor and magnitudes[0].native == native:
            return magnitudes[0]
        return Peak(magnitudes, floor, native)

    @property
    def form(self) -> Form:
        return thresholds.extreme([*(item.form for item in self.magnitudes), constant(self.floor)], True)

    def as_native(self) -> Peak:
        return Peak(self.magnitudes, self.floor, True)

    def sign_against(self, a: float, b: float) -> float:
        if not self.floor <= a:
            return self.floor - a
        z = current().z
        widest = max(self.magnitudes, key=lambda item: item.scale * abs(item.line.a + item.line.b * z))
        if widest.sign_against(a, 0.0) > 0:
            return 1.0
        return max(self.floor - a, *(item.sign_against(a, 0.0) for item in self.magnitudes))

    def sign_beside(self, other: Any) -> float | None:
        return self.sign_against(other.a, 0.0) if type(other) is Line and not other.b else None
