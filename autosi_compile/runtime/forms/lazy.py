"""Values that are not yet, or never can be, one algebraic array; and how arrays of them are joined."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, cast

import numpy as np

from ..recorder import Bounds, Untrackable, current
from .algebraic import MAX_ROOTS, Algebraic, Form, aligned, constant
from .basis import rebase, union
from .coefficients import every, some


class Map(NamedTuple):
    """A function that increases on its domain, apart from `abs`, which is treated on its own."""

    name: str
    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    floor: float = -np.inf  # its values lie between these two
    ceiling: float = np.inf
    # For a staircase: records the steps and returns plain numbers. Its `inverse` gives both ends of a step.
    settle: Callable[[Form], np.ndarray] | None = None
    limits: tuple[float, float] | None = None  # past these arguments, NumPy's result is the floor or ceiling
    flattens: bool = False  # far out, NumPy's result rounds to a constant


ABS = Map("abs", np.abs, np.abs, 0.0)
SQRT = Map("sqrt", lambda values: np.sqrt(np.maximum(values, 0.0)), np.square, 0.0)
LOG = Map("log", np.log, np.exp)
EXP = Map("exp", np.exp, np.log, 0.0, limits=(-745.1332191019411, 709.782712893384), flattens=True)
EXPM1 = Map("expm1", np.expm1, np.log1p, -1.0, limits=EXP.limits, flattens=True)


def spread(value: Any, shape: tuple[int, ...], positions: np.ndarray) -> Any:
    """`Form.take` for a plain number or array that broadcasts to `shape`."""
    if type(value) is float:
        return value
    return (value if value.shape == shape else np.broadcast_to(value, shape)).reshape(-1)[positions]


class Mapped(Form):
    """scale * map(inner) + shift, left unevaluated so that a comparison can see through the map.

    Where the scale is zero the element is the constant `shift`, which may be infinite or NaN.
    """

    def __init__(self, map: Map, inner: Form, scale: Any = 1.0, shift: Any = 0.0) -> None:
        self.map, self.inner = map, inner
        self.scale: Any = scale if type(scale) is np.ndarray and scale.ndim else float(scale)
        self.shift: Any = shift if type(shift) is np.ndarray and shift.ndim else float(shift)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.inner.shape

    @property
    def unshifted(self) -> bool:
        return not (self.shift if type(self.shift) is float else np.count_nonzero(self.shift))

    def take(self, positions: np.ndarray) -> Form:
        if type(self.scale) is type(self.shift) is float:
            return Mapped(self.map, self.inner.take(positions), self.scale, self.shift)
        scale, shift = (spread(part, self.shape, positions) for part in (self.scale, self.shift))
        if type(self.scale) is not float and not np.count_nonzero(scale):
            return constant(np.full(np.shape(positions), shift))
        return Mapped(self.map, self.inner.take(positions), scale, shift)

    def values(self) -> np.ndarray:
        mapped = self.map.forward(self.inner.values())
        if type(self.scale) is type(self.shift) is float and (self.scale, self.shift) == (1, 0):
            return np.asarray(mapped)
        mapped = self.scale * mapped
        if type(self.scale) is not float or not self.scale:
            mapped = np.where(self.scale == 0, 0.0, mapped)
        return np.asarray(mapped + self.shift)


class Deferred(Form):
    """A scalar whose conditions are recorded only if it is used: a logged loss records none.

    `versus(c)`, where given, returns the sign of (value - c) and records just what that needs.
    """

    MAX_DEPTH = 40

    def __init__(
        self,
        compute: Callable[[], Form],
        versus: Callable[[float], float] | None = None,
        operands: Sequence[Form] = (),
    ) -> None:
        self.compute, self.versus = compute, versus
        self.depth: int = 1 + max([0] + [form.depth for form in operands if type(form) is Deferred])
        self.needed_in: object = None  # the last run that had to compute it
        self._known: tuple[Bounds, Form, int] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    def force(self) -> Form:
        recorder = current()
        if self._known is None or not self._known[0][0] < recorder.z < self._known[0][1]:
            outer, degree, recorder.degree = recorder.open_scope(), recorder.degree, 0
            try:
                form = forced(self.compute())
                self._known = recorder.bounds, form, recorder.degree
            finally:
                recorder.close_scope(outer)
                recorder.degree = max(recorder.degree, degree)
        recorder.impose(self._known[0])
        if not recorder.looking:
            self.needed_in = recorder.name
        recorder.degree = max(recorder.degree, self._known[2])
        return self._known[1].copy()

    def take(self, positions: np.ndarray) -> Form:
        return self if np.ndim(positions) == 0 else self.force().take(positions)

    def values(self) -> np.ndarray:
        return self.force().values()


class Opaque(Form):
    """An element that cannot be tracked, stored in an array whose other elements may be."""

    def __init__(self, reason: Untrackable) -> None:
        self.reason = reason

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    def take(self, positions: np.ndarray) -> Form:
        return self if np.ndim(positions) == 0 else Cells(np.full(np.shape(positions), self, dtype=object))

    def values(self) -> np.ndarray:
        raise self.reason


class Cells(Form):
    """An object array of floats and scalar forms, for elements that share no small basis."""

    def __init__(self, cells: np.ndarray) -> None:
        self.cells = cells

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape

    def take(self, positions: np.ndarray) -> Form:
        if np.ndim(positions) == 0:
            return cell_form(self.cells.flat[int(positions)]).copy()
        return packed(self.cells.reshape(-1)[positions])

    def values(self) -> np.ndarray:
        values = [cell if type(cell) is float else cell.values() for cell in self.cells.flat]
        return np.array(values, dtype=float).reshape(self.shape)


def forced(form: Form) -> Form:
    """The form itself, unless it is deferred or opaque."""
    if type(form) is Deferred:
        return form.force()
    if type(form) is Opaque:
        raise form.reason
    return form


def unpostponed(form: Form) -> Form:
    """With whatever is deferred computed. What cannot be tracked is still refused only if it is used."""
    if type(form) is Cells and any(type(cell) is Deferred for cell in form.cells.flat):
        cells = np.empty(form.size, dtype=object)
        cells[:] = [unpostponed(cell) for cell in form.cells.flat]
        return packed(cells.reshape(form.shape))
    try:
        return form.force() if type(form) is Deferred else form
    except Untrackable as reason:
        return Opaque(reason)


def cell_form(cell: Any) -> Form:
    return constant(cell) if type(cell) is float else cell


def cells_of(form: Form) -> np.ndarray:
    """An object array with each element as a float or a scalar form."""
    if type(form) is Cells:
        return form.cells
    if type(form) is Algebraic:
        cells = form.c[..., 0].astype(object)
        rows = form.c.reshape(-1, form.basis.size)
        for position in np.flatnonzero(form.c[..., 1:].any(axis=-1)):
            cells.flat[position] = Algebraic(rows[position].copy(), form.basis)
        return cells
    cells = np.empty(form.size, dtype=object)
    cells[:] = [form.take(np.asarray(position)) for position in np.arange(form.size)]
    return cells.reshape(form.shape)


def packed(cells: np.ndarray) -> Form:
    """The most vectorised form that holds these cells."""
    joined = _join_alike([cell_form(cell) for cell in cells.flat])
    return Cells(cells) if joined is None else joined.take(np.arange(cells.size).reshape(cells.shape))


def join(forms: Sequence[Form]) -> Form:
    """All elements of all the forms, as one flat array."""
    alike = _join_alike(forms)
    return alike or Cells(np.concatenate([cells_of(form).reshape(-1) for form in forms]))


def _join_alike(forms: Sequence[Any]) -> Form | None:
    kinds = set(map(type, forms))
    if not forms:
        return constant([])
    if kinds == {Algebraic}:
        bases = {form.basis for form in forms}
        multipliers = {multiplier for basis in bases for multiplier in basis.columns}
        if len(multipliers) > max(MAX_ROOTS, *(len(basis.blocks) for basis in bases)):
            return None
        basis = reduce(union, bases)
        rows = [rebase(form.c, form.basis, basis).reshape(-1, basis.size) for form in forms]
        return Algebraic(np.concatenate(rows), basis)
    if not kinds <= {Algebraic, Mapped}:
        return None
    maps = {form.map for form in forms if type(form) is Mapped}
    if len(maps) > 1 or not all(type(form) is Mapped or form.is_constant() for form in forms):
        return None
    (shared,) = maps
    parts = [as_mapped(form, shared) for form in forms]
    scale = np.concatenate([np.broadcast_to(part.scale, part.shape).reshape(-1) for part in parts])
    shift = np.concatenate([np.broadcast_to(part.shift, part.shape).reshape(-1) for part in parts])
    return Mapped(shared, join([part.inner for part in parts]), scale, shift)


def as_mapped(form: Any, map: Map) -> Mapped:
    """A mapped form as it is, or a constant one with a scale of zero."""
    if type(form) is Mapped:
        return form
    return Mapped(map, constant(np.ones(form.shape)), 0.0, form.c[..., 0].copy())


def is_constant(form: Form) -> bool:
    return type(form) is Algebraic and form.is_constant()


def choose(condition: np.ndarray, first: Form, second: Form) -> Form:
    """np.where for forms."""
    condition = np.asarray(condition, dtype=bool)
    if type(first) is Deferred and condition.ndim:
        first = first.force() if some(condition) else constant(0.0)
    if type(second) is Deferred and condition.ndim:
        second = constant(0.0) if every(condition) else second.force()
    if type(first) is Algebraic and type(second) is Algebraic:
        left, right, basis = aligned(first, second)
        return Algebraic(np.where(condition[..., None], left, right), basis)
    if type(first) is Mapped and is_constant(second) and first.shape == condition.shape:
        shift = np.where(condition, first.shift, cast(Algebraic, second).c[..., 0])
        if shift.shape == first.shape:
            return Mapped(first.map, first.inner, np.where(condition, first.scale, 0.0), shift)
    positions = np.where(condition, first.positions(), first.size + second.positions())
    return join([first, second]).take(positions)
