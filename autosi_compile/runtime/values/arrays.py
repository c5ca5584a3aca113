"""Tracked arrays: NumPy's indexing, views and in-place writes over a form, with fast linear paths."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Callable, Iterator
from math import inf, isfinite
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..forms.algebraic import TIE, Algebraic, Form, all_finite, constant, drop_rounding, from_terms
from ..forms.arithmetic import resolved
from ..forms.basis import AFFINE, CONSTANT, QUADRATIC, Basis, rebase, union
from ..forms.lazy import ABS, Cells, Mapped, Opaque, cells_of, is_constant, join, packed
from ..recorder import Untrackable, current
from .layout import copied_in_turn, in_order, lay_out, order_of
from .matrix_products import LARGE_MATRIX, large_product, shared_product
from .protocols import NumpyValue, Value, run
from .scalars import NUMBERS, Boxed, Folded, Line, Scalar
from .untracked import Untracked

ALL = slice(None)
SEQUENCES = list, tuple, deque
FLOAT = np.dtype(float)
_ARRAY, _SUBTRACT = np.ndarray, np.subtract  # NumPy's __getattr__ keeps Python from caching these lookups


class Tracked(NumpyValue):
    """An array of one or more dimensions.

    An algebraic array is just its coefficients `c`, and its views are NumPy's views of `c`. When a
    write needs a wider basis, or the form is not algebraic, the owner (`root`) holds the form, and each
    view finds its elements by replaying its `step` on the owner's positions.
    """

    held: Any = None  # the form, for an owner whose `c` is None
    root: Any = None
    parent: Any = None
    step: Any = None
    views: Any = None
    where: Any = None  # positions in the owner, once needed
    origin: Any = None  # the sum that made this array, until its rounding has been told from zero

    def __init__(self, c: Any, basis: Basis) -> None:
        self.c, self.basis = c, basis

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        if self.c is not None:
            return self.c.shape[:-1]
        return self.held.shape if self.root is None else self.positions().shape

    @property
    def size(self) -> int:
        return self.c.size // self.basis.size if self.c is not None else super().size

    @property
    def form(self) -> Form:
        """The current value. It may share memory with this array."""
        if self.c is not None:
            if self.origin is not None:
                self._drop_rounding()
            return Algebraic(self.c, self.basis)
        if self.root is not None:
            return self.root._stored().take(self.positions())
        return packed(self.held.cells) if type(self.held) is Cells else self.held

    @property
    def owner(self) -> Tracked:
        return self if self.root is None else self.root

    def _stored(self) -> Form:
        return self.form if self.held is None else self.held

    def _drop_rounding(self) -> None:
        """Put off until a sum is looked at closely, since most go straight into further linear steps."""
        (ufunc, left, right), self.origin = self.origin, None
        if np.count_nonzero(np.abs(self.c) < TIE * np.abs(left)):
            drop_rounding(self.c, np.where(ufunc(left, right) == self.c, left, 0.0))  # they may have changed

    def as_native(self) -> Any:
        if self.size != 1:
            raise TypeError("only length-1 arrays can be converted to Python scalars")
        return self[(0,) * self.ndim].as_native()

    # Views

    def positions(self) -> np.ndarray:
        """Each element's flat position in the owner, with the strides that the plain array would have."""
        unknown = []
        array = self
        while array.where is None and array.parent is not None:
            unknown.append(array)
            array = array.parent
        if array.where is None:
            array.where = array._stored().positions()
            if array.c is not None and array.c.ndim > 2:
                laid_out = np.empty_like(array.c[..., 0], dtype=np.intp)
                laid_out[...] = array.where
                array.where = laid_out
        for view in reversed(unknown):
            source = view.parent.where
            view.where = view.step(source) if callable(view.step) else source[view.step]
        return self.where

    def _view(self, c: np.ndarray | None, step: Any) -> Tracked:
        view = Tracked(c, self.basis)
        view.root = root = self.owner
        view.parent, view.step = self, step
        if c is not None:
            if root.views is None:
                root.views = []
            elif len(root.views) % 64 == 63:
                root.views = [reference for reference in root.views if reference() is not None]
            root.views.append(weakref.ref(view))
        return view

    def rearranged(self, step: Callable[[np.ndarray], np.ndarray]) -> Any:
        """Apply a function that only moves elements. It gives a view exactly where NumPy does."""
        if self.origin is not None:
            self._drop_rounding()
        positions = self.positions()
        moved = step(positions)
        if moved is positions:
            return self
        if isinstance(moved, list | tuple):
            return type(moved)(self.rearranged(lambda a, i=i: step(a)[i]) for i in range(len(moved)))  # type: ignore[misc]
        if type(moved) is np.ndarray and np.may_share_memory(moved, positions):
            if not moved.ndim:
                element = self.rearranged(lambda a: step(a)[None])
                return Boxed(element.form.take(np.zeros((), int)), element)
            view = self._view(self._strided(moved), step)
            view.where = moved
            return view
        return _ordered_as(moved, wrap(self.owner._stored().take(moved)))

    def _strided(self, positions: np.ndarray) -> np.ndarray | None:
        """The view of the owner's coefficients that matches a view of its positions, in the usual layout."""
        root = self.owner
        if self.c is None or not (root.c.flags.c_contiguous and root.where.flags.c_contiguous):
            return None
        ratio = root.basis.size * root.c.itemsize // positions.itemsize
        offset = (positions.ctypes.data - root.where.ctypes.data) * ratio
        strides = (*(stride * ratio for stride in positions.strides), root.c.itemsize)
        view = np.ndarray((*positions.shape, root.basis.size), float, root.c, offset, strides)
        view.flags.writeable = positions.flags.writeable
        return view

    @property
    def T(self) -> Tracked:
        if self.c is None or self.c.ndim != 3:
            return self.rearranged(np.transpose)
        if self.origin is not None:
            self._drop_rounding()
        return self._view(self.c.swapaxes(0, 1), np.transpose)

    @property
    def flat(self) -> Tracked:
        return self._view(None, _flat)

    @property
    def is_flat(self) -> bool:
        return self.step is _flat

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        elements = (self[index] for index in range(len(self)))
        return vars(self).setdefault("cursor", elements) if self.is_flat else elements

    def __contains__(self, value: Any) -> bool:
        return bool((self == value).any())

    def __copy__(self) -> Any:
        copied = wrap(self.form.copy())
        return copied if self.c is not None else _ordered_as(self.positions(), copied)

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        """A vector's memory has only one order, so its copy needs no judge."""
        return run(".copy", self, *args, **kwargs) if args or kwargs or self.ndim > 1 else self.__copy__()

    def __getitem__(self, key: Any) -> Any:
        c = self.c
        if (
            type(key) is int
            and self.basis is AFFINE
            and c is not None
            and c.ndim == 2
            and self.origin is None
        ):
            a, b = c[key].tolist()
            return Line(a, b)
        if type(key) is Untracked:
            return Untracked(key.reason, self.ndim == 1)  # a row would be a view
        if c is None:
            part = self.rearranged(lambda positions: positions[key])
            return part.__copy__() if self.is_flat else part
        if self.origin is not None:
            self._drop_rounding()
        kind = type(key)
        part = c[key] if kind is int else c[(*key, ALL) if isinstance(key, tuple) else (key, ALL)]
        if part.ndim == 1:
            if kind is tuple and any(item is Ellipsis for item in key):
                return self.rearranged(lambda positions: positions[key])
            if self.basis is AFFINE:
                a, b = part.tolist()
                return Line(a, b)
            return wrap(Algebraic(part.copy(), self.basis))
        if kind is int or kind is slice or np.may_share_memory(part, c):
            return self._view(part, key if kind is int else _frozen(key))
        return Tracked(part, self.basis)

    # Writes

    def __setitem__(self, key: Any, value: Any) -> None:
        c = self.c
        if self.origin is not None:
            self._drop_rounding()
        if type(value) is Folded:
            value = value.unfold()
        if c is not None and c.ndim == 2 and self.basis is AFFINE and type(key) in _INTEGERS:
            if type(value) is Line:
                c[key, 0], c[key, 1] = value.a, value.b
                return
            if type(value) in NUMBERS:
                c[key, 0], c[key, 1] = value, 0.0
                return
        if type(value) in SEQUENCES and self._holds_view(value):
            if self._shares_owner(rows := self[key]) and rows.shape == form_of(value).shape:
                # NumPy writes these in turn, so later rows see the change.
                for index, row in enumerate(value):
                    rows[index] = row
                return
        try:
            form: Any = self._as_read(key, value) if self._shares_owner(value) else form_of(value)
        except Untrackable as reason:
            form = Opaque(reason)
        if len(form.shape) > 1 and type(key) is np.ndarray and key.dtype == bool and key.ndim == self.ndim:
            raise TypeError("NumPy boolean array indexing assignment requires a 0 or 1-dimensional input")
        if form.shape and form.size == 1 and not np.ndim(self.positions()[key]):
            np.zeros(1)[0] = np.zeros(form.shape)  # some versions of NumPy raise
        if type(form) is Mapped and form.map is ABS:
            form = resolved(form)
        if c is not None and type(form) is Algebraic and union(self.basis, form.basis) is self.basis:
            c[(*key, ALL) if isinstance(key, tuple) else (key, ALL)] = rebase(form.c, form.basis, self.basis)
            return
        if not self.positions().flags.writeable:
            raise ValueError("assignment destination is read-only")
        targets = self.positions()[key]
        sources = np.empty(np.shape(targets), dtype=np.intp)
        sources[...] = form.positions()
        self.owner._put(targets, form, sources)

    def _shares_owner(self, other: Any) -> bool:
        return type(other) is Tracked and other.owner is self.owner

    def _holds_view(self, value: Any) -> bool:
        return any(map(self._holds_view, value)) if type(value) in SEQUENCES else self._shares_owner(value)

    def _as_read(self, key: Any, source: Tracked) -> Form:
        """NumPy copies from an overlapping vector without a buffer, so it may read what it has just written."""
        if self.is_flat and np.isin(source.positions(), self.positions()[key]).any():
            raise Untrackable("SI201", ".flat is given elements that it overwrites; copy them first")
        if source.ndim == 1 and source.parent is not None:
            whole, own, sources = self.owner.positions(), self.positions(), source.positions()
            targets = own[key]
            are_views = all(np.may_share_memory(part, whole) for part in (own, sources))
            in_step = np.may_share_memory(targets, whole) and targets.strides == sources.strides
            if are_views and np.shape(targets) == sources.shape and not in_step:
                if np.isin(sources[sources != targets], targets).any():
                    return self.owner._stored().take(copied_in_turn(whole, sources, own, key))
        return source.form

    def _put(self, targets: np.ndarray, form: Form, sources: np.ndarray) -> None:
        """Write elements of another form into this owner, in whatever form can hold them all."""
        stored: Any = self._stored()
        if type(stored) is Cells:
            stored.cells.flat[np.ravel(targets)] = cells_of(form).reshape(-1)[sources.ravel()]
            return
        picks = np.arange(stored.size)
        picks[targets] = stored.size + sources
        if stored.size and picks.min() >= stored.size:
            merged = form.take((picks - stored.size).reshape(stored.shape))
        else:
            if type(stored) is Algebraic:
                stored = from_terms(stored.terms(), stored.shape)
            elif stored.map is ABS and not is_constant(form):
                stored = resolved(stored)
            merged = join([stored, form]).take(picks.reshape(stored.shape))
        self.hold(merged)

    def hold(self, form: Form) -> None:
        """Give this owner a new form. Its views stop sharing the old coefficients."""
        for reference in self.views or ():
            if (view := reference()) is not None:
                view.c = None
        self.views = self.origin = None
        if type(form) is Algebraic:
            self.basis = union(form.basis, AFFINE)
            self.c, self.held = rebase(form.c, form.basis, self.basis), None
            if self.where is not None and not self.where.flags.c_contiguous:
                self.c = in_order(self.c, order_of(self.where))
        else:
            self.c, self.held = None, form

    def _assign(self, result: Any) -> Any:
        if type(result) is not Untracked and result.shape != self.shape:
            raise ValueError(f"non-broadcastable output operand with shape {self.shape}")
        self[...] = result
        return result.around(self) if is_pandas(result) else self

    def __iadd__(self, other: Any) -> Tracked:
        return self._assign(self + other) if not self._in_place(np.add, other) else self

    def __isub__(self, other: Any) -> Tracked:
        return self._assign(self - other) if not self._in_place(np.subtract, other) else self

    def _in_place(self, ufunc: np.ufunc, other: Any) -> bool:
        c = self.c
        if type(other) is not Tracked or c is None or other.c is None or other.basis is not self.basis:
            return False
        result, self.origin = ufunc(c, other.c), None
        if result.shape != c.shape:
            return False
        drop_rounding(result, c)
        c[...] = result
        return True

    def __imul__(self, other: Any) -> Tracked:
        return self._assign(self * other)

    def __itruediv__(self, other: Any) -> Tracked:
        return self._assign(self / other)

    def __ifloordiv__(self, other: Any) -> Tracked:
        return self._assign(self // other)

    def __imod__(self, other: Any) -> Tracked:
        return self._assign(self % other)

    def __ipow__(self, other: Any) -> Tracked:
        return self._assign(self**other)

    def __imatmul__(self, other: Any) -> Tracked:
        return self._assign(self @ other)

    # Linear arithmetic on the coefficients. Everything else goes to the table.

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


_INTEGERS = frozenset({int, np.int64, np.int32})


def _ordered_as(positions: Any, array: Any) -> Any:
    if np.ndim(positions) > 1 and not positions.flags.c_contiguous:
        lay_out(array, order_of(positions))
    return array


def _frozen(key: Any) -> Any:
    """A view's key is read again later, when an array that bounds a slice may have changed."""
    if type(key) is slice and np.ndarray in (type(key.start), type(key.stop), type(key.step)):
        return slice(*(part if part is None else int(part) for part in (key.start, key.stop, key.step)))
    return tuple(map(_frozen, key)) if isinstance(key, tuple) else key


def _flat(positions: np.ndarray) -> np.ndarray:
    """The step to `.flat`: writes go through, slices are copies, and iteration uses it up."""
    return positions.flatten()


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


def wrap(form: Any) -> Any:
    """The value that owns this form."""
    if type(form) is Algebraic:
        c, basis = form.c, form.basis
        if basis is CONSTANT:
            c, basis = rebase(c, basis, AFFINE), AFFINE
        if c.ndim > 1:
            return Tracked(c, basis)
        return Line(*c.tolist()) if basis is AFFINE else Scalar(form)
    if type(form) is Opaque:
        return Untracked(form.reason, True)
    if not form.shape:
        return Scalar(form)
    array = Tracked(None, AFFINE)
    array.held = form
    return array


def form_of(value: Any) -> Form:
    """Any array-like as a form: tracked, plain, or nested lists of both."""
    if type(value) in NUMBERS:
        return constant(value)
    if isinstance(value, Value):
        return value.form
    if type(value) is Untracked:
        raise value.reason
    if type(value) is np.ndarray and value.dtype == object:
        return form_of(value.tolist())
    if isinstance(value, SEQUENCES) and holds_data(value):
        if set(map(type, value)) == {Line}:
            return Algebraic(np.array([(part.a, part.b) for part in value]), AFFINE)
        parts = [form_of(part) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError("setting an array element with a sequence: the shape is inhomogeneous")
        joined = join(parts)
        return joined.take(joined.positions().reshape(len(parts), *parts[0].shape))
    if isinstance(value, np.matrix | np.ma.MaskedArray) or np.iscomplexobj(value):
        kind = "complex numbers" if np.iscomplexobj(value) else f"a {type(value).__name__}"
        raise Untrackable("SI201", f"the data are combined with {kind}")
    return constant(value)


def holds_data(value: Any) -> bool:
    """Whether a value is tracked or untracked data, or a plain container with some inside."""
    kind = type(value)
    if kind in NUMBERS:
        return False
    if kind is np.ndarray:
        return value.dtype.hasobject and any(map(holds_data, value.flat))
    if isinstance(value, Value) or kind is Untracked:
        return True
    if isinstance(value, SEQUENCES):
        return any(map(holds_data, value))
    return isinstance(value, dict) and any(map(holds_data, value.values()))
