"""Tracked arrays, with their arithmetic on the coefficients. Everything else goes to the table."""

from __future__ import annotations

from math import inf, isfinite
from typing import Any

import numpy as np

from ..forms.algebraic import Algebraic, all_finite, drop_rounding
from ..forms.basis import AFFINE, QUADRATIC
from ..recorder import current
from .lines import Line
from .matrix_products import LARGE_MATRIX, large_product, shared_product
from .protocols import Value
from .scalars import NUMBERS, Scalar
from .writes import Writable

FLOAT = np.dtype(float)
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

    def _sum(self, other: Any, sign: float) -> Any:
        c, kind = self.c, type(other)
        if c is not None and kind is Line and self.basis is AFFINE:
            result = c + (sign * other.a, sign * other.b)
        elif c is not None and (kind in NUMBERS or (_is_aligned(other, c) and other.shape == c.shape[:-1])):
            result = c.copy(order="K")
            result[..., 0] += sign * other
        else:
            return Value.__add__(self, other) if sign > 0 else Value.__sub__(self, other)
        drop_rounding(result, c)
        return Tracked(result, self.basis)

    def __mul__(self, other: Any) -> Any:
        if self.c is not None and not current().careful:
            if self.origin is not None:
                self._drop_rounding()
            if type(other) in NUMBERS and abs(other) < inf:
                return Tracked(self.c * other, self.basis)
            if _is_aligned(other, self.c) and np.isfinite(other).all():
                return Tracked(self.c * other[..., None], self.basis)
        return Value.__mul__(self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Any:
        if self.c is not None:
            if self.origin is not None:
                self._drop_rounding()
            if type(other) in NUMBERS and other and isfinite(other):
                return Tracked(self.c / other, self.basis)
            if _is_aligned(other, self.c) and other.all() and all_finite(other):
                return Tracked(self.c / other[..., None], self.basis)
        return Value.__truediv__(self, other)

    def __pow__(self, other: Any) -> Any:
        if type(other) is int and other == 2 and self.basis is AFFINE and self.c is not None:
            form: Any = self.form
            if form.is_finite():
                return Tracked(form.c[..., [0, 0, 1]] * form.c[..., [0, 1, 1]] * (1.0, 2.0, 1.0), QUADRATIC)
        return Value.__pow__(self, other)

    def __matmul__(self, other: Any) -> Any:
        if _is_floats(other) and 1 <= other.ndim <= 2 and self.c is not None and self.c.ndim == 2:
            return matmul(other.T, self)
        if type(other) is Tracked and self._is_affine_vector() and other._is_affine_vector():
            (constant_term, first), (second, square) = self.form.c.T.dot(other.form.c).tolist()  # type: ignore[attr-defined]
            if not isfinite(constant_term + first + second + square):
                return (self * other).sum()  # an infinity's product hangs on the other factor's sign
            return Scalar(Algebraic(np.array((constant_term, first + second, square)), QUADRATIC))
        return Value.__matmul__(self, other)

    def _is_affine_vector(self) -> bool:
        return self.basis is AFFINE and self.c is not None and self.c.ndim == 2

    def __rmatmul__(self, other: Any) -> Any:
        return matmul(other, self)


def _is_floats(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype == FLOAT


def _is_aligned(value: Any, c: np.ndarray) -> bool:
    """Whether these are floats that leave no doubt about the order of the result's memory."""
    return _is_floats(value) and (value.ndim < 2 or (value.flags.c_contiguous and c.flags.c_contiguous))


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


def outer(vector: np.ndarray, line: Line) -> Any:
    a, b = line.a, line.b
    if not current().careful and isfinite(a + b):
        if a or b:
            return Tracked(vector[:, None].dot(np.array(((a, b),))), AFFINE)
        if vector.dot(vector) < inf:
            return Tracked(np.zeros((len(vector), 2)), AFFINE)
    return Value.__mul__(line, vector)


Line.outer = outer


wrap = Tracked.owning
