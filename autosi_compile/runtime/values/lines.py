"""Affine scalars and their absolute values. Inner loops live on these, so they work in Python floats."""

from __future__ import annotations

import operator
from collections.abc import Callable
from math import isfinite, isinf
from typing import Any, ClassVar

import numpy as np

from ...solver.roots import HORIZON
from ..forms import comparison, thresholds
from ..forms.algebraic import TIE, Algebraic, Form, constant
from ..forms.basis import AFFINE, QUADRATIC
from ..forms.lazy import ABS, Mapped
from ..recorder import current, faults_raise, refuse
from .protocols import Value, is_native
from .scalars import NUMBERS, PYTHON_NUMBERS, Number, Scalar, is_finite_number

TRUE, FALSE = np.True_, np.False_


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
        elif kind is Line and (type(self) is Line or not other.b):
            outcome = holds(self.sign_against(other.a, other.b), 0.0)
            if self.native and other.native:
                return outcome
        else:
            return general(self, other)
        return TRUE if outcome else FALSE

    return method


class QuickNumber(Number):
    """A scalar that can be compared with a plain number without touching NumPy."""

    __slots__ = ()

    def sign_against(self, a: float, b: float) -> float:
        """A number with the sign of self - (a + b z), recorded."""
        raise NotImplementedError

    __lt__ = _comparison(operator.lt, Value.__lt__)
    __le__ = _comparison(operator.le, Value.__le__)
    __gt__ = _comparison(operator.gt, Value.__gt__)
    __ge__ = _comparison(operator.ge, Value.__ge__)


class Line(QuickNumber):
    """a + b z."""

    __slots__ = ("a", "b", "native")
    outer: ClassVar[Callable[[np.ndarray, Line], Any]]  # set by `arrays`, which imports this module

    def __init__(self, a: float, b: float, native: bool = False) -> None:
        self.a, self.b, self.native = a, b, native

    @property
    def form(self) -> Form:
        return Algebraic(np.array((self.a, self.b)), AFFINE)

    def as_native(self) -> Line:
        return Line(self.a, self.b, True)

    def sign_against(self, a: float, b: float) -> float:
        own_a, own_b = self.a, self.b
        offset, slope = own_a - a, own_b - b
        # This is the hottest line of a sweep, where a call of abs costs more than the arithmetic.
        limit = TIE * ((own_a if own_a > 0.0 else -own_a) + (own_b if own_b > 0.0 else -own_b))
        if not -limit <= offset <= limit:
            if not slope:
                return offset if own_a != a else 0.0  # two infinities are equal
            recorder = current()
            root = -offset / slope
            if root < recorder.z:
                if root > recorder.low and root > -HORIZON:
                    recorder.low, recorder.low_site = root, recorder.site()
                    recorder.degree = recorder.degree or 1
                return slope
            if root > recorder.z:
                if root < recorder.high and root < HORIZON:
                    recorder.high, recorder.high_site = root, recorder.site()
                    recorder.degree = recorder.degree or 1
                return -slope
        elif not offset and not slope:
            return 0.0
        return float(comparison.signs(self.form, Line(a, b).form))

    def _plus(self, a: float, b: float, native: bool) -> Line:
        a, b = self.a + a, self.b + b
        if (a or b) and not abs(a) + abs(b) >= TIE * (abs(self.a) + abs(self.b)):
            if a == a and b == b:
                current().note_tie(decisive=not self.b)  # rounded values, on their way to a test against zero
                a = b = 0.0
            elif isinf(self.a) and not native and faults_raise():
                refuse("SI303", "this sum of infinities may raise, as NumPy's warnings are errors here")
        return Line(a, b, native)

    def __add__(self, other: Any) -> Any:
        kind = type(other)
        if kind is Line:
            if not (other.a or other.b or self.native):
                return Line(self.a, self.b)
            return self._plus(other.a, other.b, self.native and other.native)
        if kind in NUMBERS:
            return self._plus(float(other), 0.0, self.native and kind in PYTHON_NUMBERS)
        return self + other.unfold() if kind is Folded else Value.__add__(self, other)

    def __sub__(self, other: Any) -> Any:
        kind = type(other)
        if kind is Line:
            return self._plus(-other.a, -other.b, self.native and other.native)
        if kind in NUMBERS:
            return self._plus(-float(other), 0.0, self.native and kind in PYTHON_NUMBERS)
        return self - other.unfold() if kind is Folded else Value.__sub__(self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other if type(other) in NUMBERS else Value.__rsub__(self, other)

    def __neg__(self) -> Line:
        return Line(-self.a, -self.b, self.native)

    def __mul__(self, other: Any) -> Any:
        kind = type(other)
        if kind in NUMBERS:
            factor = float(other)
            if factor - factor == 0.0 and (factor or not (current().careful or isinf(self.a))):  # finite
                return Line(self.a * factor, self.b * factor, self.native and kind in PYTHON_NUMBERS)
        elif kind is Line and self.b and other.b:
            product = self.a * other.a, self.a * other.b + self.b * other.a, self.b * other.b
            if isfinite(sum(product)):
                return Scalar(Algebraic(np.array(product), QUADRATIC), self.native and other.native)
        elif kind is np.ndarray and other.ndim == 1 and other.dtype.kind in "fiub":
            return Line.outer(other, self)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        kind = type(other)
        if kind in NUMBERS and (divisor := float(other)) and divisor - divisor == 0.0:  # finite
            return Line(self.a / divisor, self.b / divisor, self.native and kind in PYTHON_NUMBERS)
        return Value.__truediv__(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __abs__(self) -> Any:
        if not self.b or self.a - self.a != 0:
            return Line(abs(self.a), 0.0, self.native) if isfinite(self.b) else Value.__abs__(self)
        folded = Folded(self, 1.0, 0.0, self.native)
        return folded if current().shortcuts else folded.unfold()

    def __eq__(self, other: Any) -> Any:
        kind = type(other)
        if kind is Line or kind in NUMBERS:
            a, b = (other.a, other.b) if kind is Line else (other, 0.0)
            # Unless they come close to a tie, here or everywhere, the coefficients tell.
            identical = self.a == a and self.b == b
            if (identical and b - b == 0) or abs(self.a - a) > TIE * (abs(self.a) + abs(self.b)):
                if self.b != b:
                    recorder = current()
                    recorder.degree = recorder.degree or 1
                return bool(identical) if self.native and is_native(other) else np.bool_(identical)
        return super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        equal = self == other
        return not equal if type(equal) is bool else ~equal

    __hash__ = Value.__hash__


class Folded(QuickNumber):
    """scale * |line| + shift. Thresholding it needs no condition on the sign of the line."""

    def __init__(self, line: Line, scale: float, shift: float, native: bool) -> None:
        self.line, self.scale, self.shift, self.native = line, scale, shift, native

    @property
    def form(self) -> Form:
        return Mapped(ABS, self.line.form, self.scale, self.shift)

    def as_native(self) -> Folded:
        return Folded(self.line, self.scale, self.shift, True)

    def unfold(self) -> Line:
        scale = self.scale if self.line.sign_against(0.0, 0.0) > 0 else -self.scale
        return Line(scale * self.line.a, scale * self.line.b)._plus(self.shift, 0.0, self.native)

    def sign_against(self, a: float, b: float) -> float:
        level = (a - self.shift) / self.scale
        if not level > 0:
            return self.scale if level == level else level
        above = self.line.sign_against(level, 0.0)
        if above > 0:
            return self.scale
        below = self.line.sign_against(-level, 0.0)
        return 0.0 if not (above and below) else -self.scale if below > 0 else self.scale

    def _mapped(self, scale: float, shift: float, other: Any) -> Any:
        native = self.native and type(other) in PYTHON_NUMBERS
        if not scale:
            return Line(shift, 0.0, native)
        return Folded(self.line, self.scale * scale, self.shift * scale + shift, native)

    def __add__(self, other: Any) -> Any:
        if is_finite_number(other):
            return self._mapped(1.0, float(other), other)
        return self.unfold() + other if type(other) in (Line, Folded) else Value.__add__(self, other)

    def __sub__(self, other: Any) -> Any:
        if type(other) in NUMBERS:
            return self + (0.0 - other)
        return self.unfold() - other if type(other) is Line else Value.__sub__(self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other if type(other) in NUMBERS else Value.__rsub__(self, other)

    def __mul__(self, other: Any) -> Any:
        if is_finite_number(other) and (other or not current().careful):
            return self._mapped(float(other), 0.0, other)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        if is_finite_number(other) and other:
            return self._mapped(1 / float(other), 0.0, other)
        return Value.__truediv__(self, other)

    __radd__, __rmul__ = __add__, __mul__


class Peak(QuickNumber):
    """The largest of some |lines| and a floor, as in `change = max(change, abs(new - old))`.

    Against a number it records one line that is above it, or that all are below.
    """

    def __init__(self, magnitudes: tuple[Folded, ...], floor: float, native: bool) -> None:
        self.magnitudes, self.floor, self.native = magnitudes, floor, native

    @staticmethod
    def of(first: Any, second: Any) -> Peak | None:
        """max(first, second), if both are magnitudes or constants, and not both constants."""
        magnitudes: tuple[Folded, ...] = ()
        floor, types = 0.0, set()  # whether each possible winner is a Python number
        for item in (first, second):
            kind = type(item)
            if kind is Folded and not item.shift and item.scale > 0:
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
        return Peak(magnitudes, floor, True in types) if magnitudes and len(types) == 1 else None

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


QUICK = NUMBERS | {Line, Folded, Peak}
