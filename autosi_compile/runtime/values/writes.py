"""Writes to a tracked array, which its views see as NumPy's would."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..forms.algebraic import Algebraic, Form, drop_rounding, from_terms
from ..forms.arithmetic import resolved
from ..forms.basis import AFFINE, rebase, union
from ..forms.lazy import (
    ABS,
    Cells,
    Deferred,
    Mapped,
    Opaque,
    as_mapped,
    cells_of,
    is_constant,
    join,
    unpostponed,
)
from ..recorder import Untrackable
from .conversion import SEQUENCES, form_of
from .layout import copied_in_turn, in_order, order_of
from .lines import Folded, Line
from .scalars import NUMBERS
from .untracked import Untracked
from .views import ALL, Viewed

_INTEGERS = frozenset({int, np.int64, np.int32})


class Writable(Viewed):
    def __setitem__(self, key: Any, value: Any) -> None:
        c = self.c
        if self.origin is not None:
            self._drop_rounding()
        if type(value) is Folded and c is not None and not self._is_blank():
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
        is_lazy = type(form) is Deferred or (type(form) is Mapped and form.map is ABS)
        if is_lazy and c is not None and not self._is_blank():
            form = unpostponed(form)
            form = resolved(form) if type(form) is Mapped and form.map is ABS else form
        if c is not None and type(form) is Algebraic and union(self.basis, form.basis) is self.basis:
            c[(*key, ALL) if isinstance(key, tuple) else (key, ALL)] = rebase(form.c, form.basis, self.basis)
            return
        positions = self.positions()
        if not positions.flags.writeable:
            raise ValueError("assignment destination is read-only")
        if not self.owner._put_under_map(targets := positions[key], form):
            self.owner._put(targets, form)

    def _is_blank(self) -> bool:
        """Whether the owner holds only constants, beside which an `abs` or a maximum can stay unevaluated."""
        return not np.count_nonzero(self.owner.c[..., 1:])

    def _shares_owner(self, other: Any) -> bool:
        return type(other) is type(self) and other.owner is self.owner

    def _holds_view(self, value: Any) -> bool:
        return any(map(self._holds_view, value)) if type(value) in SEQUENCES else self._shares_owner(value)

    def _as_read(self, key: Any, source: Viewed) -> Form:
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

    def _put_under_map(self, targets: np.ndarray, form: Any) -> bool:
        """Write constants, and polynomials under one map, at a cost that does not grow with the array."""
        held: Any = self._stored()
        maps = {part.map for part in (held, form) if type(part) is Mapped}
        if len(maps) != 1 or not (_fits_under_map(held) and _fits_under_map(form)):
            return False
        (shared,) = maps
        held, form = as_mapped(held, shared), as_mapped(form, shared)
        basis = union(held.inner.basis, form.inner.basis)
        if not self.private or basis is not held.inner.basis:
            inner = Algebraic(rebase(held.inner.c, held.inner.basis, basis).copy(), basis)
            held = Mapped(shared, inner, np.full(held.shape, held.scale), np.full(held.shape, held.shift))
        held.inner.c.reshape(-1, basis.size)[targets] = rebase(form.inner.c, form.inner.basis, basis)
        held.scale.reshape(-1)[targets], held.shift.reshape(-1)[targets] = form.scale, form.shift
        if held is not self.held:
            self.hold(held)
            self.private = True
        return True

    def _put(self, targets: np.ndarray, form: Form) -> None:
        """Write elements of another form into this owner, in whatever form can hold them all."""
        sources = np.empty(np.shape(targets), dtype=np.intp)
        sources[...] = form.positions()
        if type(form) is Mapped and form.map is ABS:
            form = resolved(form)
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
        self.private = False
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

    def __iadd__(self, other: Any) -> Any:
        return self._assign(self + other) if not self._in_place(np.add, other) else self

    def __isub__(self, other: Any) -> Any:
        return self._assign(self - other) if not self._in_place(np.subtract, other) else self

    def _in_place(self, ufunc: np.ufunc, other: Any) -> bool:
        c = self.c
        if type(other) is not type(self) or c is None or other.c is None or other.basis is not self.basis:
            return False
        result, self.origin = ufunc(c, other.c), None
        if result.shape != c.shape:
            return False
        drop_rounding(result, c)
        c[...] = result
        return True

    def __imul__(self, other: Any) -> Any:
        return self._assign(self * other)

    def __itruediv__(self, other: Any) -> Any:
        return self._assign(self / other)

    def __ifloordiv__(self, other: Any) -> Any:
        return self._assign(self // other)

    def __imod__(self, other: Any) -> Any:
        return self._assign(self % other)

    def __ipow__(self, other: Any) -> Any:
        return self._assign(self**other)

    def __imatmul__(self, other: Any) -> Any:
        return self._assign(self @ other)


def _fits_under_map(form: Any) -> bool:
    if type(form) is Mapped:
        return type(form.inner) is Algebraic and form.inner.basis.polynomial
    return is_constant(form)
