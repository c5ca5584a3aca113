"""Tracked scalars of any form, and arrays of no dimensions."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from math import isfinite
from typing import Any, ClassVar

import numpy as np

from ..forms import algebraic
from ..forms.algebraic import Algebraic, Form, constant
from ..forms.arithmetic import rescaled
from ..forms.lazy import Deferred
from ..recorder import Untrackable, current
from .protocols import NumpyValue, Value, run

PYTHON_NUMBERS = frozenset({float, int, bool})
NUMBERS = PYTHON_NUMBERS | {np.float64, np.float32, np.int64, np.int32, np.bool_}


class Number(NumpyValue):
    """An immutable scalar. `isinstance` sees the type that the plain function would hold."""

    __slots__ = ()

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return float if self.native else np.float64

    def __pos__(self) -> Any:
        return self if self.native else self * 1

    def is_integer(self) -> bool:
        return bool(np.isfinite(self) and self == np.floor(self))


class Scalar(Number):
    """A scalar of any form."""

    of: ClassVar[Any]  # the quickest value for a form; set by the module that has those

    def __init__(self, form: Form, native: bool = False) -> None:
        self._form, self.native = form, native

    @property
    def form(self) -> Form:
        return self._form

    def as_native(self) -> Scalar:
        return Scalar(self._form, True)

    def at_hand(self) -> Any:
        form = self._form
        if type(form) is not Deferred or form.needed_in is not current().name:
            return self
        value = self.of(form.force())
        return value.as_native() if self.native else value

    def __mul__(self, other: Any) -> Any:
        form = self._form
        if type(form) is Algebraic and is_finite_number(other) and other:
            return Scalar(
                Algebraic(form.c * other, form.basis), self.native and type(other) in PYTHON_NUMBERS
            )
        if type(form) is Deferred and is_finite_number(other) and not current().careful:
            if (value := self.at_hand()) is not self:
                return value * other
            if lazy := rescaled(form, float(other), 0.0):
                return Scalar(lazy, self.native and type(other) in PYTHON_NUMBERS)
        return Value.__mul__(self, other)

    def __truediv__(self, other: Any) -> Any:
        form = self._form
        if type(form) is Algebraic and is_finite_number(other) and other:
            return Scalar(
                Algebraic(form.c / other, form.basis), self.native and type(other) in PYTHON_NUMBERS
            )
        if _is_bare(other) and not self.native and _are_ordinary(form, divisor := other.form):
            with suppress(Untrackable):
                return Scalar(algebraic.multiply(form, algebraic.reciprocal(divisor)))  # type: ignore[arg-type]
        return Value.__truediv__(self, other)

    def __lt__(self, other: Any) -> Any:
        form = self._form
        if type(form) is Deferred and form.versus and not self.native and is_finite_number(other):
            with suppress(Untrackable):  # a stopping rule
                return np.bool_(form.versus(float(other)) < 0)
        return Value.__lt__(self, other)

    def _plus(self, other: Any, sign: float) -> Any:
        """None where the table's rule is needed."""
        kind = type(other)
        if type(self._form) is Algebraic and not self.native and (kind in NUMBERS or _is_bare(other)):
            form = constant(other) if kind in NUMBERS else other.form
            if type(form) is Algebraic:
                return Scalar(algebraic.add(self._form, form, sign))
        return None

    def __add__(self, other: Any) -> Any:
        total = self._plus(other, 1.0)
        return Value.__add__(self, other) if total is None else total

    def __sub__(self, other: Any) -> Any:
        total = self._plus(other, -1.0)
        return Value.__sub__(self, other) if total is None else total

    def __rsub__(self, other: Any) -> Any:
        if type(self._form) is Algebraic and not self.native and is_finite_number(other):
            return Scalar(algebraic.add(constant(other), self._form, -1.0))
        return Value.__rsub__(self, other)

    __radd__, __rmul__ = __add__, __mul__


def _updating(operate: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        self[...] = operate(self, other)
        return self

    return method


class Boxed(NumpyValue):
    """An array of no dimensions, as np.asarray(number) makes. Unlike a scalar, it can be written to."""

    def __init__(self, form: Form, view: Any = None) -> None:
        self._form, self.view = form, view  # an array of one element that has its memory, if another does

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return np.ndarray

    @property
    def form(self) -> Form:
        return self._form if self.view is None else self.view.form.take(np.zeros((), int))

    def as_native(self) -> Scalar:
        return Scalar(self.form, True)

    def __copy__(self) -> Boxed:
        return Boxed(self.form)

    def __pos__(self) -> Scalar:
        return Scalar(self.form)

    def __getitem__(self, key: Any) -> Any:
        whole = np.zeros(())
        is_view = np.may_share_memory(part := whole[key], whole)
        return run("numpy.reshape", self, part.shape) if is_view else super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if np.zeros(())[key].size:
            self._form = run("numpy.float64", value).form.take(np.zeros((), int))
            if self.view is not None:
                self.view[0] = Scalar(self._form)

    __iadd__, __isub__ = _updating(operator.add), _updating(operator.sub)
    __imul__, __itruediv__ = _updating(operator.mul), _updating(operator.truediv)
    __ipow__, __imod__, __ifloordiv__ = map(_updating, (operator.pow, operator.mod, operator.floordiv))


def is_finite_number(value: Any) -> bool:
    return type(value) in NUMBERS and isfinite(value)


def _is_bare(value: Any) -> bool:
    """A tracked scalar that is no more than its form."""
    return issubclass(type(value), Number) and not hasattr(value, "bare")


def _are_ordinary(*forms: Form) -> bool:
    """Whether each is algebraic, finite and no constant, so that it is zero at single points at most."""
    return all(type(form) is Algebraic and form.is_finite() and not form.is_constant() for form in forms)
