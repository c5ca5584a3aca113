"""What all tracked values share: Python's and NumPy's protocols, each sent to the table or refused."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from math import prod
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from ..forms.algebraic import Algebraic, Form
from ..forms.arithmetic import resolved
from ..forms.lazy import Mapped, forced, is_constant
from ..recorder import Untrackable, current, refuse, refuse_use
from ..table import OPERATIONS, lookup
from .untracked import formatted

_REFLECTED: dict[Any, str] = {
    np.add: "__radd__",
    np.subtract: "__rsub__",
    np.multiply: "__rmul__",
    np.matmul: "__rmatmul__",
    np.less: "__gt__",
    np.less_equal: "__ge__",
    np.greater: "__lt__",
    np.greater_equal: "__le__",
    np.equal: "__eq__",
    np.not_equal: "__ne__",
}
_WITH_QUICK_PATHS = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
_WITH_QUICK_PATHS |= {
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}


def run(name: str, *args: Any, **kwargs: Any) -> Any:
    return OPERATIONS[name].call(*args, **kwargs)


def is_native(value: Any) -> bool:
    """Whether the plain function would hold a Python number here, rather than a NumPy one."""
    return type(value) in (float, int, bool) or getattr(value, "native", False) is True


def _operator(name: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    again = _WITH_QUICK_PATHS.get(name.removeprefix("numpy."))

    def method(self: Any, other: Any) -> Any:
        operands = (other, self) if reflected else (self, other)
        if again and isinstance(other, Value):
            left, right = operands[0].at_hand(), operands[1].at_hand()
            if left is not operands[0] or right is not operands[1]:
                return again(left, right)
        if self.native and is_native(other):
            return _between_python_numbers(name, *operands)
        if self.native and isinstance(other, list | tuple | set | dict):
            return NotImplemented  # Python's numbers do not broadcast
        if type(other) in (list, tuple) and name == "numpy.multiply" and isinstance(self, np.floating):
            return NotImplemented  # a sequence times a scalar is a repetition
        return run(name, *operands)

    return method


def _between_python_numbers(name: str, left: Any, right: Any) -> Any:
    if name in ("numpy.divide", "numpy.floor_divide", "numpy.remainder"):
        current().risks += isinstance(right, Value)
        if right == 0:
            raise ZeroDivisionError("float division by zero")
    return (
        native_power(left, right, ZeroDivisionError)
        if name == "numpy.power"
        else as_native(run(name, left, right))
    )


def fixed_or_same(number: Any) -> Any:
    """A plain number, for a tracked one that is the same at every z."""
    with suppress(Untrackable):
        if isinstance(number, Value) and not number.ndim and (fixed := number.constant()) is not None:
            return float(fixed)
    return number


def native_power(base: Any, exponent: Any, at_zero: type[Exception]) -> Any:
    """Python raises where NumPy gives an infinity."""
    exponent = fixed_or_same(exponent)
    if isinstance(exponent, float) and not isinstance(exponent, Value) and not exponent.is_integer():
        current().risks += 1
        if base < 0:
            refuse("SI201", "a negative Python float to this power is a complex number")
    if isinstance(exponent, Value) or exponent < 0:
        current().risks += 1
        if base == 0 and exponent < 0:
            raise at_zero("0.0 cannot be raised to a negative power")
    result = run("numpy.power", base, exponent)
    if isinstance(result, Value) and (isinstance(exponent, Value) or not _has_finite_terms(result.form)):
        if np.isinf(result) and np.isfinite(base) and np.isfinite(exponent):
            raise OverflowError("math range error")
    return as_native(result)


def _has_finite_terms(form: Form) -> bool:
    return type(form) is not Algebraic or form.is_finite()


def as_native(value: Any) -> Any:
    """A scalar as Python's own float, int or bool."""
    if isinstance(value, Value):
        return value.as_native()
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _comparison(name: str) -> Callable[[Any, Any], Any]:
    compare = _operator(name)

    def method(self: Any, other: Any) -> Any:
        if (other is None or type(other) is str) and isinstance(self, NumpyValue):
            result = np.full(self.shape, name == "numpy.not_equal")
            return bool(result) if self.native else result[()]
        return compare(self, other)

    return method


class Value:
    """A number or array that depends on the data."""

    __slots__ = ()
    native = False
    __pandas_priority__ = 10_000

    @property
    def form(self) -> Form:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def as_native(self) -> Any:
        raise NotImplementedError

    def at_hand(self) -> Any:
        """Itself or, for a deferred value that this run has needed already, what it came to."""
        return self

    def constant(self) -> np.ndarray | None:
        """The plain numbers, if they are the same at every z."""
        form: Any = forced(self.form)
        form = resolved(form) if type(form) is Mapped and form.map.settle else form
        return form.c[..., 0].copy() if is_constant(form) else None

    def _must_be_constant(self, code: str, message: str) -> np.ndarray:
        try:
            numbers = self.constant()
        except Untrackable as reason:
            refuse_use(reason)
        if numbers is None:
            refuse(code, message)
        return numbers

    def __float__(self) -> float:
        return float(self.__array__())

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        message = "the data go into a plain array or a plain number here, which cannot track them"
        return np.asarray(self._must_be_constant("SI302", message), dtype)

    def __hash__(self) -> int:
        if self.shape:
            raise TypeError("unhashable type: 'numpy.ndarray'")
        return hash(float(self._must_be_constant("SI205", "a number computed from the data is hashed")))

    def __reduce_ex__(self, protocol: Any) -> NoReturn:
        refuse("SI205", "the data are pickled")

    def __format__(self, specification: str) -> str:
        if specification:  # raise what the plain value would
            format(self.__class__(0) if isinstance(self, Real) else np.zeros(self.shape), specification)
        return formatted()

    def __repr__(self) -> str:
        return format(self)

    def __copy__(self) -> Any:
        return self

    def __deepcopy__(self, memo: Any) -> Any:
        return self.__copy__()

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __int__(self) -> int:
        return int(run("numpy.trunc", self))

    __trunc__ = __int__

    def __floor__(self) -> int:
        return int(run("numpy.floor", self))

    def __ceil__(self) -> int:
        return int(run("numpy.ceil", self))

    def __round__(self, digits: int | None = None) -> Any:
        with suppress(Untrackable):
            if self.native and (number := self.constant()) is not None:
                return round(float(number), digits)  # Python rounds the exact decimal, and NumPy does not
        rounded = run("numpy.round", self, digits or 0)
        return int(rounded) if digits is None else as_native(rounded) if self.native else rounded

    def __neg__(self) -> Any:
        return self * -1.0

    def __pos__(self) -> Any:
        return self.__copy__()

    def __abs__(self) -> Any:
        result = run("numpy.absolute", self)
        return as_native(result) if self.native else result

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    __add__, __radd__ = _operator("numpy.add"), _operator("numpy.add", True)
    __sub__, __rsub__ = _operator("numpy.subtract"), _operator("numpy.subtract", True)
    __mul__, __rmul__ = _operator("numpy.multiply"), _operator("numpy.multiply", True)
    __truediv__, __rtruediv__ = _operator("numpy.divide"), _operator("numpy.divide", True)
    __floordiv__, __rfloordiv__ = _operator("numpy.floor_divide"), _operator("numpy.floor_divide", True)
    __mod__, __rmod__ = _operator("numpy.remainder"), _operator("numpy.remainder", True)
    __pow__, __rpow__ = _operator("numpy.power"), _operator("numpy.power", True)
    __matmul__, __rmatmul__ = _operator("numpy.matmul"), _operator("numpy.matmul", True)
    __lt__, __le__ = _operator("numpy.less"), _operator("numpy.less_equal")
    __gt__, __ge__ = _operator("numpy.greater"), _operator("numpy.greater_equal")
    __eq__, __ne__ = _comparison("numpy.equal"), _comparison("numpy.not_equal")  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if method != "__call__":
            return run(f"ufunc.{method}", ufunc, *inputs, **kwargs)
        if not kwargs and ufunc in _REFLECTED and type(inputs[0]) in (np.ndarray, np.float64):
            left = inputs[0] if inputs[0].ndim else inputs[0][()]
            return getattr(self, _REFLECTED[ufunc])(left)
        return self.__array_function__(ufunc, (), inputs, kwargs)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        operation = lookup(function)
        if operation is None:
            return run("fallback.unknown", function, args, kwargs)
        return operation.call(*args, **kwargs)


class NumpyValue(Value):
    """One that the plain function holds as an array or a number. The table gives it ndarray's methods."""

    __slots__ = ()
    dtype = np.dtype(float)
    __iter__: Any = None

    def __getitem__(self, key: Any) -> Any:
        if self.native:
            raise TypeError("'float' object is not subscriptable")
        part = np.zeros((), int)[key]
        return run("numpy.take", self, part) if np.isscalar(part) or part.ndim else run("numpy.array", self)
