"""How a tracked array holds its form, and gives NumPy's elements and views of it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..forms.algebraic import TIE, Algebraic, Form, drop_rounding
from ..forms.basis import AFFINE, CONSTANT, Basis, rebase
from ..forms.coefficients import rows_at, some
from ..forms.lazy import Cells, Opaque, packed
from .layout import lay_out, order_of
from .lines import Line, scalar_of
from .protocols import NumpyValue, run
from .scalars import Boxed
from .untracked import Untracked

ALL = slice(None)


class Viewed(NumpyValue):
    """An array of one or more dimensions.

    An algebraic array is just its coefficients `c`, and its views are NumPy's views of `c`. When a
    write needs a wider basis, or the form is not algebraic, the owner (`root`) holds the form, and each
    view finds its elements by replaying its `step` on the owner's positions.
    """

    held: Any = None  # the form, for an owner whose `c` is None
    private = False  # nothing else has seen `held`, so a write may change it
    root: Any = None
    parent: Any = None
    step: Any = None
    views: Any = None
    where: Any = None  # positions in the owner, once needed
    origin: Any = None  # the sum that made this array, until its rounding has been told from zero

    def __init__(self, c: Any, basis: Basis) -> None:
        self.c, self.basis = c, basis

    @classmethod
    def owning(cls, form: Any) -> Any:
        """The value that owns this form."""
        if type(form) is Algebraic:
            c, basis = form.c, form.basis
            if c.ndim == 1:
                return scalar_of(form)
            return cls(rebase(c, basis, AFFINE), AFFINE) if basis is CONSTANT else cls(c, basis)
        if type(form) is Opaque:
            return Untracked(form.reason, True)
        if not form.shape:
            return scalar_of(form)
        array = cls(None, AFFINE)
        array.held = form
        return array

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        if self.c is not None:
            return self.c.shape[:-1]
        return self.held.shape if self.root is None else self.positions().shape

    @property
    def ndim(self) -> int:
        return len(self.shape) if self.c is None else self.c.ndim - 1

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
        self.private = False
        return packed(self.held.cells) if type(self.held) is Cells else self.held

    @property
    def owner(self) -> Any:
        return self if self.root is None else self.root

    def _stored(self) -> Form:
        return self.form if self.held is None else self.held

    def _drop_rounding(self) -> None:
        """Put off until a sum is looked at closely, since most go straight into further linear steps."""
        (ufunc, left, right), self.origin = self.origin, None
        if some(np.abs(self.c) < TIE * np.abs(left)):
            drop_rounding(self.c, np.where(ufunc(left, right) == self.c, left, 0.0))  # they may have changed

    def as_native(self) -> Any:
        if self.size != 1:
            raise TypeError("only length-1 arrays can be converted to Python scalars")
        return self[(0,) * self.ndim].as_native()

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

    def _view(self, c: np.ndarray | None, step: Any) -> Any:
        view = type(self)(c, self.basis)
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
        return _ordered_as(moved, self.owning(self.owner._stored().take(moved)))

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
    def T(self) -> Any:
        if self.c is None or self.c.ndim != 3:
            return self.rearranged(np.transpose)
        if self.origin is not None:
            self._drop_rounding()
        return self._view(self.c.swapaxes(0, 1), np.transpose)

    @property
    def flat(self) -> Any:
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
        copied = self.owning(self.form.copy())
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
        if kind is np.ndarray and key.ndim == 1:
            return type(self)(rows_at(c, key), self.basis)
        alone = kind is int or kind is slice
        part = c[key] if alone else c[(*key, ALL) if isinstance(key, tuple) else (key, ALL)]
        if part.ndim == 1:
            if kind is tuple and any(item is Ellipsis for item in key):
                return self.rearranged(lambda positions: positions[key])
            if self.basis is AFFINE:
                a, b = part.tolist()
                return Line(a, b)
            return scalar_of(Algebraic(part.copy(), self.basis))
        if alone or np.may_share_memory(part, c):
            return self._view(part, key if kind is int else _frozen(key))
        return type(self)(part, self.basis)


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
