"""Tracked arrays, with their arithmetic on the coefficients. Everything else goes to the table."""

from __future__ import annotations

from math import inf, isfinite
from typing import Any

import numpy as np

from ..forms import algebraic, monotone
from ..forms.algebraic import Algebraic, drop_rounding
from ..forms.basis import AFFINE, QUADRATIC
from ..forms.coefficients import all_finite, every, squared_lines
from ..forms.lazy import Mapped
from ..recorder import current
from .layout import is_plainly_laid_out
from .lines import Line, Parabola, polynomial
from .matrix_products import LARGE_MATRIX, large_product, shared_product
from .protocols import Value
from .quick import QuickNumber
from .scalars import NUMBERS
from .writes import Writable

FLOAT = np.dtype(float)
_WIDENED = frozenset({FLOAT, np.dtype(np.int64), np.dtype(bool)})
_ARRAY, _SUBTRACT = np.ndarray, np.subtract  # NumPy's __getattr__ keeps Python from caching these lookups


class Tracked(Writable):
    """What the compiled function holds where the plain one holds an array of the data."""

    def __add__(self, other: Any) -> Any:
        c = self.c
        if type(other) is Tracked and other.basis is self.basis and c is not None and other.c is not None:
            total = Tracked(c + other.c, self.basis)
            total.origin = np.add, c, other.c
            return total
        return self._sum(other, 1.0)

    def __sub__(self, other: Any) -> Any:
        c = self.c
        if type(other) is Tracked and other.basis is self.basis and c is not None and other.c is not None:
            total = Tracked(c - other.c, self.basis)
            total.origin = _SUBTRACT, c, other.c
            return total
        return self._sum(other, -1.0)

    __radd__ = __add__

    def __rsub__(self, other: Any) -> Any:
        return self._sum(other, -1.0, reflected=True)

    def _sum(self, other: Any, sign: float, reflected: bool = False) -> Any:
        """self + sign * other or, `reflected`, other - self."""
        c, basis, kind = self.c, self.basis, type(other)
        if c is None:
            held = self.held
            if kind in NUMBERS and not reflected and _is_plain_vector_under_map(held) and isfinite(other):
                self.private = False
                return wrap(Mapped(held.map, held.inner, held.scale, held.shift + sign * float(other)))
        elif kind in NUMBERS or (_is_aligned(other, c) and other.shape == c.shape[:-1]):
            if self.origin is not None and reflected:
                self._drop_rounding()
            result = -c if reflected else c.copy(order="K")
            result[..., 0] += other if reflected or sign > 0 else sign * other
            drop_rounding(result, c)
            return Tracked(result, basis)
        elif kind is Line or kind is Parabola or (kind is Tracked and c.ndim == 2 and _is_vector(other)):
            left, right = (other, self) if reflected else (self, other)
            total = algebraic.add(left.form, right.form, sign)  # type: ignore[arg-type]
            if c.ndim == 2 or (total.c.flags.c_contiguous and c.flags.c_contiguous):
                return Tracked(total.c, total.basis)
        return (Value.__rsub__ if reflected else Value.__add__ if sign > 0 else Value.__sub__)(self, other)

    def __mul__(self, other: Any) -> Any:
        if self.c is not None and not current().careful:
            if self.origin is not None:
                self._drop_rounding()
            if type(other) in NUMBERS and abs(other) < inf:
                return Tracked(self.c * other, self.basis)
            if _is_aligned(other, self.c) and all_finite(other):
                return Tracked(self.c * other[..., None], self.basis)
        return Value.__mul__(self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if self.c is not None:
            if self.origin is not None:
                self._drop_rounding()
            if type(other) in NUMBERS and other and isfinite(other):
                return Tracked(self.c / other, self.basis)
            if _is_aligned(other, self.c) and every(other != 0) and all_finite(other):
                return Tracked(self.c / other[..., None], self.basis)
        return Value.__truediv__(self, other)

    def __pow__(self, other: Any) -> Any:
        if type(other) is int and other == 2 and self.basis is AFFINE and self.c is not None:
            form: Any = self.form
            if form.is_finite():
                return Tracked(squared_lines(form.c), QUADRATIC)
        return Value.__pow__(self, other)

    def __abs__(self) -> Any:
        if self.c is not None and is_plainly_laid_out(self):
            return wrap(monotone.absolute(self.form))
        return Value.__abs__(self)

    def __matmul__(self, other: Any) -> Any:
        if _is_floats(other) and 1 <= other.ndim <= 2 and self.c is not None and self.c.ndim == 2:
            return matmul(other.T, self)
        if type(other) is Tracked and self.is_affine_vector and other.is_affine_vector:
            (constant_term, first), (second, square) = self.form.c.T.dot(other.form.c).tolist()  # type: ignore[attr-defined]
            if not isfinite(constant_term + first + second + square):
                return (self * other).sum()  # an infinity's product hangs on the other factor's sign
            return polynomial(constant_term, first + second, square)
        if type(other) is Tracked and self.shape == other.shape == (self.size,):
            if any(type(form) is Mapped and np.isinf(form.shift).any() for form in (self.form, other.form)):
                return (self * other).sum()
        return Value.__matmul__(self, other)

    @property
    def is_affine_vector(self) -> bool:
        return self.basis is AFFINE and self.c is not None and self.c.ndim == 2

    def __rmatmul__(self, other: Any) -> Any:
        return matmul(other, self)

    @staticmethod
    def outer(vector: np.ndarray, line: Line) -> Any:
        a, b = line.a, line.b
        if not current().careful and isfinite(a + b):
            if a or b:
                return Tracked(vector[:, None].dot(np.array(((a, b),))), AFFINE)
            if vector.dot(vector) < inf:
                return Tracked(np.zeros((len(vector), 2)), AFFINE)
        return Value.__mul__(line, vector)


def _is_floats(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype == FLOAT


def _is_aligned(value: Any, c: np.ndarray) -> bool:
    """Whether these are numbers that leave no doubt about the type of the result, or the order of its memory."""
    if type(value) is not np.ndarray or value.dtype not in _WIDENED:
        return False
    return value.ndim < 2 or (value.flags.c_contiguous and c.flags.c_contiguous)


def _is_vector(array: Tracked) -> bool:
    return array.c is not None and array.c.ndim == 2


def _is_plain_vector_under_map(form: Any) -> bool:
    return type(form) is Mapped and not form.map.settle and len(form.shape) == 1


def matmul(left: Any, right: Any) -> Any:
    """left @ right, where the compiler expects a plain matrix or vector times data."""
    if type(right) is not Tracked:
        return right.__rmatmul__(left) if isinstance(right, Value) else left @ right
    c = right.c
    # BLAS skips zeros when it only scales. An infinite weight shows in the slopes, which asks for care.
    if type(left) is _ARRAY and c is not None and c.ndim == 2 and len(c) > 1:
        recorder = current()
        rank = left.ndim if (left.dtype is FLOAT or left.dtype == FLOAT) and not recorder.careful else 0
        if rank == 2:
            memory = recorder.memory
            if memory is not None and id(left) in memory.frozen:
                return Tracked(shared_product(left, c, memory), right.basis)
            return Tracked(left.dot(c) if left.size < LARGE_MATRIX else large_product(left, c), right.basis)
        if rank == 1 and right.basis is AFFINE:
            a, b = left.dot(c).tolist()
            return Line(a, b)
        if rank == 1:
            return wrap(Algebraic(left.dot(c), right.basis))
    return Value.__rmatmul__(right, left)


QuickNumber.array = Tracked


wrap = Tracked.owning
