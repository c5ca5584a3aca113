"""Everything that a block of code can reach, as a key; and what the block did to it, as a record.

This is the proof of purity that reuse rests on. A block whose inputs include anything that cannot be
compared and restored by value (a generator, a file, a random state) is never reused.
"""

from __future__ import annotations

from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any, NamedTuple

import numpy as np

from ..forms.algebraic import Algebraic
from ..forms.lazy import Mapped
from ..libraries import Conduct, conduct_of
from ..reach import MISSING, is_users, outside_value, reach_of, through_modules
from ..table import Effect, lookup
from ..values.arrays import Tracked, wrap
from ..values.layout import is_plainly_laid_out, lay_out, order_of
from ..values.lines import Folded, Line, Parabola, Root
from ..values.peaks import Peak
from ..values.scalars import NUMBERS, Scalar
from ..values.typed import TypedArray, TypedNumber
from ..values.untracked import Untracked

# Larger arrays cost more memory to compare and copy than reuse may spend.
MAX_ELEMENTS = 2_000_000

_ATOMS = NUMBERS | {str, bytes, type(None), range, type(MISSING), type(...), np.dtypes.Float64DType}
_IMMUTABLE = _ATOMS | {Line, Parabola, Root, Folded, Peak, Scalar, TypedNumber, Untracked, slice}
_ITERATORS = {enumerate, zip, type(iter([])), type(iter(())), type(iter(range(0))), type(iter(np.zeros(0)))}
_PURE_PACKAGES = ("numpy", "scipy.linalg", "scipy.spatial", "scipy.special", "math", "builtins", "itertools")
_IMPURE_WORDS = "npyio fromfile memmap seterr geterr print vectorized".split()
# These draw from the global random state, some of them only to estimate a norm.
_IMPURE_WORDS += "random matlib interpolative sketches transform logm fractional_matrix_power".split()
_IMPURE_BUILTINS = {"open", "id", "globals", "locals", "vars", "breakpoint", "__import__", "setattr", "super"}


class NotReusable(Exception):
    """The block can reach something that has no value to compare or restore."""


class Input(NamedTuple):
    """In a record, stands for the mutable input with this number."""

    number: int


def _owner(array: Any) -> Any:
    if type(array) is Tracked:
        return array.owner
    while (base := getattr(array, "base", None)) is not None:  # a stride trick puts an object in between
        array = base
    return array


def _layout(array: Any) -> Any:
    """All that decides whether rearranging an array gives a view, and whether it can be written to."""
    if type(array) is np.ndarray:
        return array.shape, array.dtype, array.strides, array.flags.writeable
    if array.root is None and array.ndim == 1:
        return array.shape
    return _layout(array.positions()), array.is_flat


def _array_copy(array: Any) -> Any:
    """With the same layout, which a view with gaps cannot be given."""
    copied = array.copy(order="K") if type(array) is np.ndarray else wrap(array.form.copy())
    if type(array) is np.ndarray or array.root is not None or array.ndim > 1:
        memory = array if type(array) is np.ndarray else array.positions()
        if not (memory.flags.forc and memory.flags.writeable) or getattr(array, "is_flat", False):
            raise NotReusable
        if (
            type(array) is Tracked
            and array.ndim > 1
            and not (memory.flags.c_contiguous and is_plainly_laid_out(copied))
        ):
            lay_out(copied, order_of(memory))
    return copied


def _contents(value: Any) -> Any:
    kind = type(value)
    if kind is np.ndarray:
        return value.tobytes(), _layout(value)
    if kind is Tracked:
        form: Any = value.form
        over = None
        if type(form) is Mapped:
            parts = (np.broadcast_to(part, form.shape).tobytes() for part in (form.scale, form.shift))
            form, over = form.inner, (form.map, *parts)
        if type(form) is not Algebraic:
            raise NotReusable
        return form.c.tobytes(), form.basis, over, _layout(value)
    return [*value.keys(), *value.values()] if kind is dict else list(value)


def _differ(now: list[Any], before: list[Any]) -> bool:
    return len(now) != len(before) or any(new is not old for new, old in zip(now, before))


def _is_pure(function: Any) -> bool:
    if operation := lookup(function):
        return operation.effect is not Effect.FRESH and not operation.draws
    name = f"{getattr(function, '__module__', 'numpy')}.{getattr(function, '__name__', '')}"
    if not isinstance(function, FunctionType | BuiltinFunctionType | type | np.ufunc | type(np.sum)):
        return False
    if not name.startswith(_PURE_PACKAGES) or any(word in name for word in _IMPURE_WORDS):
        return False
    return function.__name__ not in _IMPURE_BUILTINS and conduct_of(function) in (
        Conduct.STORES,
        Conduct.COMPUTES,
    )


class State:
    """The inputs of one execution of a block."""

    def __init__(self, values: Any, iterable: Any, frozen: Any, verdicts: dict[int, Any], texts: Any) -> None:
        self.texts = texts  # the last large array of each size
        self.frozen = frozen  # ids of the read-only arrays that all runs share
        self.verdicts = verdicts  # library callables already found pure
        self.mutables: list[Any] = []
        self.contents: list[Any] = []
        self.numbers: dict[int, int] = {}
        self.owners: set[int] = set()
        self.classes: list[tuple[Any, list[Any]]] = []  # and functions, each with its attributes
        self.size = 0
        self.key = (self._iterable_key(iterable), *map(self._key, values))

    def _iterable_key(self, value: Any) -> Any:
        if type(value) not in _ITERATORS:
            return self._key(value)
        if id(value) in self.owners:
            raise NotReusable  # zip(items, items)
        self.owners.add(id(value))
        _, arguments, *position = value.__reduce__()
        return type(value), *position, *map(self._iterable_key, arguments)

    def _key(self, value: Any) -> Any:
        kind = type(value)
        if kind in _ATOMS:
            return kind, value if value and kind is not range else repr(value)  # -0.0 == 0.0
        if id(value) in self.verdicts:
            return id(value)
        if kind is Line:
            return value.a, value.b, value.native
        if kind is np.ndarray and self._is_frozen(value):
            return (
                id(value)
                if value.base is None
                else (value.ctypes.data, value.shape, value.strides, value.dtype)
            )
        if kind is tuple or kind is frozenset:
            return kind, *map(self._key, value)
        if id(value) in self.numbers:
            return Input(self.numbers[id(value)])
        if kind is np.ndarray or kind is Tracked:
            return self._array_key(value)
        if kind is list or kind is dict or kind is set:
            return kind, *map(self._key, self._register(value))
        return self._rare_key(value)

    def _is_frozen(self, array: np.ndarray) -> bool:
        return id(_owner(array)) in self.frozen

    def _register(self, value: Any, contents: Any = None) -> Any:
        self.numbers[id(value)] = len(self.mutables)
        self.mutables.append(value)
        self.contents.append(_contents(value) if contents is None else contents)
        return self.contents[-1]

    def _array_key(self, array: Any) -> Any:
        if array.dtype.hasobject or id(_owner(array)) in self.owners:
            raise NotReusable  # two inputs overlap, so a write to one would show in the other
        if array.size > MAX_ELEMENTS:
            raise NotReusable
        self.owners.add(id(_owner(array)))
        text, *rest = _contents(array)
        self.size += len(text)
        if len(text) > 4000:  # an equal one has its hash already
            if len(self.texts) > 8:
                self.texts.clear()
            last = self.texts.get(len(text))
            text = self.texts[len(text)] = last if last == text else text
        return self._register(array, (text, *rest))

    def _rare_key(self, value: Any) -> Any:
        kind = type(value)
        if kind is Scalar:
            form = value.form
            return value.native, (form.c.tobytes(), form.basis) if type(form) is Algebraic else form
        if kind is TypedArray or kind is TypedNumber:
            return value.dtype, self._key(value.bare)
        if kind is Peak:
            return self._key(value.magnitudes), value.floor, value.native
        if kind is Folded:
            return self._key(value.line), value.scale, value.shift, value.slope, value.native
        if kind is Parabola:
            return kind, value.a, value.b, value.c, value.native
        if kind is Root:
            return kind, self._key(value.inner), value.scale, value.native
        if kind is Untracked and value.tracked_call is None:
            return kind, value.numeric, value.harmless
        if kind is slice:
            return kind, self._key((value.start, value.stop, value.step))
        if hasattr(kind, "__selective__"):
            return self._key(value.__wrapped__)
        if kind is MethodType and is_users(value.__func__):
            return self._key((value.__func__, value.__self__))
        if kind in (staticmethod, classmethod, property):
            return self._key((value.fget, value.fset) if kind is property else value.__func__)
        if kind is FunctionType and is_users(value):
            return self._function_key(value)
        if kind is type and is_users(value):
            members = [
                item for name, item in vars(value).items() if not name.startswith("__") or callable(item)
            ]
            self._register(value, False)
            self.classes.append((value, list(vars(value).values())))
            return value, self._key((*value.__bases__, *members))
        if (
            type(kind) is type
            and is_users(kind)
            and hasattr(value, "__dict__")
            and not hasattr(kind, "__slots__")
        ):
            if not all(map(is_users, kind.__mro__[:-1])):
                raise NotReusable  # a subclass of list, say, holds more than its attributes
            self._register(value, False)
            return self._key(kind), self._key(vars(value))
        if kind is Untracked or not _is_pure(value):
            raise NotReusable
        self.verdicts[id(value)] = value
        return id(value)

    def _function_key(self, function: FunctionType) -> Any:
        reach = reach_of(function.__code__)
        if reach.assigned or reach.imports or vars(function).keys() - {"__wrapped__"}:
            raise NotReusable
        self._register(function, False)
        self.classes.append((function, list(vars(function).values())))
        reached = [
            through_modules(outside_value(function, name), attributes)
            for name, *attributes in reach.paths
            if not is_runtime_alias(name)
        ]
        defaults = (function.__defaults__, *(function.__kwdefaults__ or {}).values())
        return function.__code__, function.__code__.co_filename, *map(self._key, (*reached, *defaults))

    def record(self, results: Any) -> Any:
        """A private copy of the results, and of each input that the block changed."""
        if any(_differ(list(vars(cls).values()), members) for cls, members in self.classes):
            raise NotReusable
        copies = {identity: Input(number) for identity, number in self.numbers.items()}
        owners = set(self.owners)
        changes = []
        for number, (value, before) in enumerate(zip(self.mutables, self.contents)):
            if before is False:
                continue
            now = _contents(value)
            if type(before) is list:
                if _differ(now, before):
                    changes.append((number, self._copy(type(value)(value), copies, owners)))
            elif now != before:
                if now[-1] != before[-1]:
                    raise NotReusable  # its shape or flags were set
                changes.append((number, value.__copy__()))
                self.size += 8 * value.size
        return self._copy(results, copies, owners), changes

    def replay(self, record: Any) -> Any:
        """Redo a record's changes on this execution's inputs, and return fresh copies of its results."""
        results, changes = record
        copies: dict[int, Any] = {}
        for number, contents in changes:
            target = self.mutables[number]
            if isinstance(target, np.ndarray):
                target[...] = contents
            else:
                contents = self._copy(contents, copies, set())
                if type(target) is not dict or list(target) != list(contents):  # it may be iterated over
                    target.clear()
                (target.extend if type(target) is list else target.update)(contents)
        return self._copy(results, copies, set())

    def _copy(self, value: Any, copies: dict[int, Any], owners: set[int]) -> Any:
        """A deep copy that keeps shared objects shared, and swaps inputs for their numbers or back."""
        kind = type(value)
        if kind in _IMMUTABLE and (kind is not Untracked or value.tracked_call is None):
            return value
        if kind is Input:
            return self.mutables[value.number]
        if id(value) in copies:
            return copies[id(value)]
        if kind is tuple:
            return kind(self._copy(item, copies, owners) for item in value)
        if kind is np.ndarray or kind is Tracked:
            if kind is np.ndarray and self._is_frozen(value):
                return value
            if value.dtype.hasobject or value.size > MAX_ELEMENTS or id(_owner(value)) in owners:
                raise NotReusable  # the last is a view of an input or of another result
            owners.add(id(_owner(value)))
            copied = _array_copy(value)
            self.size += copied.nbytes if kind is np.ndarray else 16 * copied.size
        elif kind is list:
            copied = kind(self._copy(item, copies, owners) for item in value)
        elif kind is dict:
            copied = {
                self._copy(key, copies, owners): self._copy(item, copies, owners)
                for key, item in value.items()
            }
        else:
            raise NotReusable  # sets too: a copy may iterate in another order
        self.size += 64 + (0 if isinstance(value, np.ndarray) else 64 * len(value))
        copies[id(value)] = copied
        copies[-id(value)] = value  # keeps a temporary alive, so that its id is not used again
        return copied


def is_runtime_alias(name: str) -> bool:
    return name.rstrip("_") == "_si"
