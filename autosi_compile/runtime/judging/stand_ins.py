"""From tracked values to the real objects that they stand for at the run's point, and back."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..forms.algebraic import Algebraic
from ..forms.lazy import is_constant
from ..values.arrays import FLOAT, Tracked, wrap
from ..values.conversion import SEQUENCES, holds_data
from ..values.labelled import Labelled, converted_like, dtypes_of, labelled_like
from ..values.protocols import Value
from ..values.scalars import PYTHON_NUMBERS, Boxed
from ..values.typed import Typed, rounded_to, typed, with_constants_rounded
from ..values.untracked import Untracked

Convert = Callable[[np.ndarray, np.dtype], np.ndarray]
_GENERATORS = ("Generator", "RandomState", "Random")


def as_floats(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return numbers


class StandIns:
    """Real copies of nested values, which a real function may write to. `convert` sets their numbers' type."""

    def __init__(self, convert: Convert = as_floats) -> None:
        self.convert = convert
        self.arrays: dict[int, tuple[Any, Any]] = {}  # each array that holds data, with its copy
        self.buffers: list[tuple[np.ndarray, np.ndarray]] = []  # each plain one, likewise
        self.memories: dict[Any, np.ndarray] = {}  # views of one array overlap in their copies too
        self.dtypes: set[np.dtype] = set()  # those other than float64
        self.has_pandas = False
        self.constant = True  # none of the values moves with z

    def of(self, value: Any) -> Any:
        kind = type(value)
        if kind is np.ndarray:
            if not value.dtype.hasobject:
                if not value.flags.writeable:
                    return value
                copied = value.copy(order="K")
                self.buffers += [(value, copied)] if value.dtype.kind in "fiub" else []
                return copied
            cells = np.empty(value.shape, dtype=object)
            for index in np.ndindex(value.shape):
                cells[index] = self.of(value[index])
            return cells
        if isinstance(value, Value):
            return self.arrays[id(value)][1] if id(value) in self.arrays else self._of_value(value)
        if kind is Untracked:
            raise value.reason
        if kind is dict:
            return {key: self.of(item) for key, item in value.items()}
        if isinstance(value, SEQUENCES):
            return rebuilt(value, [self.of(item) for item in value])
        if is_pandas(value):
            self.has_pandas = True
        return copy.deepcopy(value) if kind.__name__ in _GENERATORS else value

    def _of_value(self, value: Any) -> Any:
        form = value.form
        numbers = form.values()
        self.constant = self.constant and (not numbers.size or is_constant(form))
        if type(form) is Algebraic and np.count_nonzero(numbers) < numbers.size:
            numbers = np.where(numbers == 0, np.copysign(0.0, form.c[..., 0]), numbers)
        if type(value) is Labelled:
            self.has_pandas = True
            self.dtypes |= set(dtypes_of(value.like)) - {FLOAT}
            order: Any = "F" if value.ndim > 1 and np.isfortran(value.bare.positions()) else "C"
            real = converted_like(np.asarray(numbers, order=order), value.like, self.convert)
        else:
            if isinstance(value, Typed):
                self.dtypes.add(value.dtype)
            numbers = np.asarray(self.convert(numbers, value.dtype))
            if not isinstance(value, np.ndarray):
                return numbers.item() if value.native else numbers[()]
            real = self._laid_out(numbers, undressed(value))
        self.arrays[id(value)] = value, real
        return real

    def _laid_out(self, numbers: np.ndarray, array: Any) -> np.ndarray:
        """With the strides that the plain function's array has, on which views and copies depend."""
        if type(array) is not Tracked or not numbers.size:
            return numbers
        owner, positions = array.owner, array.positions()
        if not np.may_share_memory(positions, whole := owner.positions()):
            return numbers
        memory = self.memories.setdefault((id(owner), numbers.dtype), np.empty(whole.size, numbers.dtype))
        offsets = (positions.ctypes.data - whole.ctypes.data, *positions.strides)
        start, *strides = (offset // positions.itemsize * numbers.itemsize for offset in offsets)
        real = np.ndarray(numbers.shape, numbers.dtype, memory, start, strides)
        real[...] = numbers
        real.flags.writeable = positions.flags.writeable
        return real


def rebuilt(like: Any, items: list[Any]) -> Any:
    """A sequence of the same kind."""
    if hasattr(like, "_make"):
        return like._make(items)
    if type(like) is deque:
        return deque(items, like.maxlen)
    return type(like)(items) if type(like) in SEQUENCES else items if isinstance(like, list) else tuple(items)


def undressed(value: Any, keep_labels: bool = False) -> Any:
    """Nested values as the float64 arrays and numbers that rules work on."""
    if isinstance(value, Typed) or (type(value) is Labelled and not keep_labels):
        return value.bare
    if type(value) is dict:
        return {key: undressed(item, keep_labels) for key, item in value.items()}
    if type(value) in SEQUENCES and holds_data(value):
        return type(value)([undressed(item, keep_labels) for item in value])
    return value


def dressed(result: Any, like: Any) -> Any:
    """A rule's result with the container, labels and type of the real one. The same object if it has them."""
    kind = type(like)
    if type(result) is Untracked or (kind is np.ndarray and like.dtype.hasobject):
        return result
    if isinstance(like, list | tuple):
        items = [dressed(part, model) for part, model in zip(result, like, strict=True)]
        container = like if kind in SEQUENCES or hasattr(like, "_make") else result
        same = type(container) is type(result) and all(new is old for new, old in zip(items, result))
        return result if same else rebuilt(container, items)
    if isinstance(result, Value):
        return _dressed_value(result, like)
    if is_pandas(like):
        numbers = np.asarray(result)
        return converted_like(numbers, like) if numbers.dtype.kind == "f" else labelled_like(numbers, like)
    if kind is np.ndarray:
        return np.asarray(result, like.dtype)
    if kind in PYTHON_NUMBERS or isinstance(like, np.number | np.bool_):
        return result if type(result) is kind else kind(result)
    return like if isinstance(like, np.dtype) else result


def as_compared(left: Any, right: Any) -> tuple[Any, Any]:
    """NumPy may round a plain number to the narrow floats that it is compared with."""
    if isinstance(left, Value) == isinstance(right, Value):
        return left, right
    if isinstance(right, Value):
        return as_compared(right, left)[::-1]
    if type(right) in (float, np.float64) and len(dtypes := {*_dtypes(left)}) == 1:
        common = np.result_type(np.zeros([1] * left.ndim, dtypes.pop()), right)
        right = type(right)(rounded_to(np.array(right), common))
    return left, right


def _dtypes(value: Any) -> list[np.dtype]:
    if is_pandas(value):
        return dtypes_of(value.like if type(value) is Labelled else value)
    return [getattr(value, "dtype", FLOAT)]


def _dressed_value(value: Any, like: Any) -> Any:
    if len(dtypes := {*_dtypes(like)}) == 1:
        value = with_constants_rounded(value, *dtypes)
    if is_pandas(like):
        return Labelled(value, like)
    if type(like) is np.ndarray:
        return typed(value if like.ndim or type(value) is Boxed else Boxed(value.form), like.dtype)
    native = type(like) in PYTHON_NUMBERS
    if type(value) is Boxed or (value.native and not native):
        value = wrap(value.form)
    return typed(value.as_native() if native and not value.native else value, np.asarray(like).dtype)
