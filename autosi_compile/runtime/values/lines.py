"""Scalars of low degree, their absolute values and their roots. Inner loops live on these."""

from __future__ import annotations

from math import copysign, isfinite, isinf, sqrt
from typing import Any

import numpy as np

from ...solver.roots import HORIZON
from ..forms import comparison
from ..forms.algebraic import TIE, Algebraic, Form
from ..forms.basis import AFFINE, CONSTANT, QUADRATIC, never_vanishes
from ..forms.lazy import ABS, SQRT, Mapped
from ..recorder import current, faults_raise, refuse
from .protocols import Value, is_native
from .quick import QuickNumber
from .scalars import NUMBERS, PYTHON_NUMBERS, Number, Scalar, is_finite_number


class Line(QuickNumber):
    """a + b z."""

    __slots__ = ("a", "b", "native")
    c = 0.0

    def __init__(self, a: float, b: float, native: bool = False) -> None:
        self.a, self.b, self.native = a, b, native

    @property
    def form(self) -> Form:
        return Algebraic(np.array((self.a, self.b)), AFFINE)

    def as_native(self) -> Line:
        return Line(self.a, self.b, True)

    def at(self, z: float) -> float:
        return self.a + self.b * z if isfinite(self.b) else super().at(z)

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
            if b:
                current().note_twins()
            return 0.0
        return float(comparison.signs(self.form, Line(a, b).form))

    def sign_beside(self, other: Any) -> float | None:
        if type(other) is Line:
            return self.sign_against(other.a, other.b)
        sign = other.sign_beside(self)
        return sign and -sign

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
        return other + self if kind in (Parabola, Folded, self.array) else Value.__add__(self, other)

    def __sub__(self, other: Any) -> Any:
        kind = type(other)
        if kind is Line:
            return self._plus(-other.a, -other.b, self.native and other.native)
        if kind in NUMBERS:
            return self._plus(-float(other), 0.0, self.native and kind in PYTHON_NUMBERS)
        return other.__rsub__(self) if kind in (Parabola, Folded, self.array) else Value.__sub__(self, other)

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
        elif kind is Line:
            a, b, c = self.a * other.a, self.a * other.b + self.b * other.a, self.b * other.b
            if isfinite(a + b + c) and (a or b or c or not current().careful):
                return polynomial(a, b, c, self.native and other.native)
        elif kind is np.ndarray and other.ndim == 1 and other.dtype.kind in "fiub":
            return self.array.outer(other, self)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        kind = type(other)
        if kind in NUMBERS and (divisor := float(other)) and divisor - divisor == 0.0:  # finite
            return Line(self.a / divisor, self.b / divisor, self.native and kind in PYTHON_NUMBERS)
        return Value.__truediv__(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __pow__(self, other: Any) -> Any:
        if type(other) in PYTHON_NUMBERS and other == 2:
            a, b = self.a, self.b
            if a * a + b * b < 1e300:
                return polynomial(a * a, 2 * a * b, b * b, self.native)
        return _power(self, other)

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
        return other == self if kind is Parabola or kind is Root else super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        equal = self == other
        return not equal if type(equal) is bool else ~equal

    __hash__ = Value.__hash__


class Parabola(QuickNumber):
    """a + b z + c z^2, all finite, as a squared distance is."""

    __slots__ = ("a", "b", "c", "native")

    def __init__(self, a: float, b: float, c: float, native: bool = False) -> None:
        self.a, self.b, self.c, self.native = a, b, c, native

    @property
    def form(self) -> Form:
        return Algebraic(np.array((self.a, self.b, self.c)), QUADRATIC)

    def as_native(self) -> Parabola:
        return Parabola(self.a, self.b, self.c, True)

    def at(self, z: float) -> float:
        return self.a + z * (self.b + z * self.c)

    def _sum(self, a: float, b: float, c: float) -> tuple[float, float, float] | None:
        """The coefficients of a sum, or None if it is infinite or may be a tie."""
        own_b, own_c = abs(self.b), abs(self.c)
        a, b, c = self.a + a, self.b + b, self.c + c
        if not 4 * TIE * (abs(self.a) + own_b + own_c) < abs(a) + abs(b) + abs(c) < 1e300:
            return None
        return a, 0.0 if abs(b) < TIE / 32 * own_b else b, 0.0 if abs(c) < TIE / 32 * own_c else c

    def sign_against(self, a: float, b: float, c: float = 0.0) -> float:
        recorder = current()
        if (gap := self._sum(-a, -b, -c)) is None or recorder.precision:
            return float(comparison.signs(self.form, Parabola(a, b, c).form))
        z, (a, b, c) = recorder.z, gap
        value = a + z * (b + z * c)
        if c and recorder.degree < 2:
            recorder.degree = 2
        reach = max(z - recorder.low, recorder.high - z)
        change = reach * (abs(b + 2 * c * z) + reach * abs(c)) + 1e-11 * (
            abs(a) + abs(b * z) + abs(c * z * z)
        )
        if (b or c) and not abs(value) > change and not never_vanishes(gap):
            recorder.record(np.array((gap,)))
        return value

    def sign_beside(self, other: Any) -> float | None:
        return self.sign_against(other.a, other.b, other.c) if type(other) in _POLYNOMIALS else None

    def _plus(self, other: Any, sign: float) -> Any:
        """None where the general rule is needed."""
        kind = type(other)
        if kind in _POLYNOMIALS:
            total, native = self._sum(sign * other.a, sign * other.b, sign * other.c), other.native
        elif kind in NUMBERS:
            total, native = self._sum(sign * float(other), 0.0, 0.0), kind in PYTHON_NUMBERS
        else:
            return None
        return total and polynomial(*total, self.native and native)

    def __add__(self, other: Any) -> Any:
        if type(other) is self.array:
            return other + self
        total = self._plus(other, 1.0)
        return Scalar(self.form, self.native).__add__(other) if total is None else total

    def __sub__(self, other: Any) -> Any:
        if type(other) is self.array:
            return other.__rsub__(self)
        total = self._plus(other, -1.0)
        return Scalar(self.form, self.native).__sub__(other) if total is None else total

    def __rsub__(self, other: Any) -> Any:
        return -self + other if type(other) in NUMBERS or type(other) is Line else Value.__rsub__(self, other)

    def __mul__(self, other: Any) -> Any:
        if type(other) in NUMBERS and (factor := float(other)):
            a, b, c = self.a * factor, self.b * factor, self.c * factor
            if isfinite(a + b + c):
                return polynomial(a, b, c, self.native and type(other) in PYTHON_NUMBERS)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        if is_finite_number(other) and (divisor := float(other)):
            a, b, c = self.a / divisor, self.b / divisor, self.c / divisor
            if isfinite(a + b + c):
                return polynomial(a, b, c, self.native and type(other) in PYTHON_NUMBERS)
        return Scalar(self.form, self.native).__truediv__(other)

    def __pow__(self, other: Any) -> Any:
        return _power(self, other)

    def __eq__(self, other: Any) -> Any:
        # Near a double root, rounding makes the two equal on a whole stretch, so the sign is kept.
        if type(other) in _POLYNOMIALS and abs(self.c - other.c) > TIE * abs(self.c):
            if self.sign_against(other.a, other.b, other.c) and not current().precision:
                return False if self.native and other.native else np.False_
        return super().__eq__(other)

    __radd__, __rmul__, __hash__ = __add__, __mul__, Value.__hash__


_POLYNOMIALS = frozenset({Line, Parabola})


def polynomial(a: float, b: float, c: float, native: bool = False) -> Line | Parabola:
    return Parabola(a, b, c, native) if c else Line(a, b, native)


def _power(base: Any, exponent: Any) -> Any:
    if type(exponent) is float and exponent == 0.5 and (root := square_root(base, base.native)) is not None:
        return root
    return Value.__pow__(base, exponent)


def square_root(value: Any, native: bool) -> Line | Root | None:
    """None unless this is a positive polynomial, which is then recorded."""
    if type(value) not in _POLYNOMIALS or not isfinite(value.a + value.b):
        return None
    current().risks += native
    if not value.sign_against(0.0, 0.0) > 0:
        return None
    return Root(value, 1.0, native) if value.b or value.c else Line(sqrt(value.a), 0.0, native)


class Root(QuickNumber):
    """scale * sqrt(inner), both positive, as a distance is. It is compared by its square."""

    __slots__ = ("inner", "scale", "native")

    def __init__(self, inner: Line | Parabola, scale: float, native: bool) -> None:
        self.inner, self.scale, self.native = inner, scale, native

    @property
    def form(self) -> Form:
        return Mapped(SQRT, self.inner.form, self.scale)

    def as_native(self) -> Root:
        return Root(self.inner, self.scale, True)

    def at(self, z: float) -> float:
        return self.scale * sqrt(max(self.inner.at(z), 0.0))

    def sign_against(self, a: float, b: float) -> float:
        level = a / self.scale
        if not 0 < level < 1e150:
            return 1.0 if level <= 0 else -level
        return self.inner.sign_against(level * level, 0.0)

    def sign_beside(self, other: Any) -> float | None:
        if type(other) is Root and 1e-50 < (ratio := other.scale / self.scale) < 1e50:
            return self.inner.sign_beside(other.inner if ratio == 1 else other.inner * (ratio * ratio))
        return self.sign_against(other.a, 0.0) if type(other) is Line and not other.b else None

    def __mul__(self, other: Any) -> Any:
        if type(other) in NUMBERS and 0 < (scale := self.scale * float(other)) < 1e300:
            return Root(self.inner, scale, self.native and type(other) in PYTHON_NUMBERS)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        if type(other) in NUMBERS and other and 0 < (scale := self.scale / float(other)) < 1e300:
            return Root(self.inner, scale, self.native and type(other) in PYTHON_NUMBERS)
        return Value.__truediv__(self, other)

    def __eq__(self, other: Any) -> Any:
        if type(other) in (Root, Line) and self.sign_beside(other):
            return False if self.native and other.native else np.False_
        return super().__eq__(other)

    __rmul__, __hash__ = __mul__, Value.__hash__


class Folded(QuickNumber):
    """scale * |line| + shift + slope z. Thresholding it needs no condition on the sign of the line."""

    __slots__ = ("line", "scale", "shift", "native", "slope")

    def __init__(self, line: Line, scale: float, shift: float, native: bool, slope: float = 0.0) -> None:
        self.line, self.scale, self.shift, self.native, self.slope = line, scale, shift, native, slope

    @property
    def form(self) -> Form:
        return self.unfold().form if self.slope else Mapped(ABS, self.line.form, self.scale, self.shift)

    def as_native(self) -> Folded:
        return Folded(self.line, self.scale, self.shift, True, self.slope)

    def at(self, z: float) -> float:
        if self.slope:
            return self._branch(copysign(1.0, self.line.at(z))).at(z)
        return self.scale * abs(self.line.at(z)) + self.shift

    def _branch(self, side: float) -> Line:
        """What this is where the line has that sign. Terms that cancel do so exactly."""
        scale = side * self.scale
        return Line(scale * self.line.a, scale * self.line.b)._plus(self.shift, self.slope, self.native)

    def unfold(self) -> Line:
        return self._branch(1.0 if self.line.sign_against(0.0, 0.0) > 0 else -1.0)

    def sign_against(self, a: float, b: float) -> float:
        if b or self.slope:  # a branch may be that very line, which moving the shift across would blur
            way = copysign(1.0, self.scale)
            if not (first := way * self._branch(1.0).sign_against(a, b)) <= 0:
                return way * first
            return way * max(first, way * self._branch(-1.0).sign_against(a, b))
        level = (a - self.shift) / self.scale
        if not level > 0:
            return self.scale if level == level else level
        above = self.line.sign_against(level, 0.0)
        if above > 0 or (below := self.line.sign_against(-level, 0.0)) < 0:
            return self.scale
        return -self.scale if above and below else 0.0

    def sign_beside(self, other: Any) -> float | None:
        if type(other) is Line:
            return self.sign_against(other.a, other.b)
        if type(other) is not Folded:
            return None
        if self.shift == other.shift and self.slope == other.slope and (self.scale > 0) == (other.scale > 0):
            own, rival = self.line * self.scale, other.line * other.scale
            below, above = own.sign_against(rival.a, rival.b), own.sign_against(-rival.a, -rival.b)
            return below and above and copysign(1.0, below) * copysign(1.0, above) * self.scale
        return self.sign_beside(other.unfold())

    def _times(self, factor: float, other: Any) -> Any:
        native = self.native and type(other) in PYTHON_NUMBERS
        if not (scale := self.scale * factor):
            return Line(0.0, 0.0, native)
        return Folded(self.line, scale, self.shift * factor + 0.0, native, self.slope * factor)

    def __add__(self, other: Any) -> Any:
        kind = type(other)
        if kind in NUMBERS and isfinite(other):
            if self.slope and other:
                return self.unfold() + other
            native = self.native and kind in PYTHON_NUMBERS
            return Folded(self.line, self.scale, self.shift + float(other), native, self.slope)
        if kind is Folded:
            return self + other.unfold()
        if kind is not Line:
            return Value.__add__(self, other)
        if self.shift or self.slope or not isfinite(other.a + other.b) or (other.b and current().careful):
            return self.unfold() + other  # which tells a sum that cancels from rounding
        return Folded(self.line, self.scale, other.a + 0.0, self.native and other.native, other.b)

    def __sub__(self, other: Any) -> Any:
        if type(other) in NUMBERS:
            return self + (0.0 - other)
        return self + -other if type(other) in (Line, Folded) else Value.__sub__(self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other if type(other) in NUMBERS or type(other) is Line else Value.__rsub__(self, other)

    def __mul__(self, other: Any) -> Any:
        if is_finite_number(other) and (other or not current().careful):
            return self._times(float(other), other)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        if is_finite_number(other) and other:
            return self._times(1 / float(other), other)
        return Value.__truediv__(self, other)

    __radd__, __rmul__ = __add__, __mul__


def scalar_of(form: Any) -> Number:
    """The quickest value that has this scalar form."""
    if type(form) is Algebraic:
        if form.basis is CONSTANT:
            return Line(form.c.item(0), 0.0)
        if form.basis is AFFINE:
            return Line(*form.c.tolist())
        if form.basis is QUADRATIC and isfinite(sum(coefficients := form.c.tolist())):
            return polynomial(*coefficients)
    elif type(form) is Mapped and type(form.inner) is Algebraic and form.scale:
        inner: Any = scalar_of(form.inner)
        if type(inner) in _POLYNOMIALS and isfinite(inner.a + inner.b + form.scale + form.shift):
            varies = inner.b or inner.c
            if form.map is ABS and type(inner) is Line and varies:
                return Folded(inner, form.scale, form.shift, False)
            if form.map is SQRT and form.scale > 0 and not form.shift and varies:
                return Root(inner, form.scale, False)
            if form.map in (ABS, SQRT) and not varies and not form.shift:
                return Line(form.scale * float(form.map.forward(inner.a)), 0.0)
    return Scalar(form)


Scalar.of = staticmethod(scalar_of)
