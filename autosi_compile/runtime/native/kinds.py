"""The types of native code, and which of them a live value has."""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..forms.algebraic import Algebraic
from ..forms.arithmetic import resolved
from ..forms.basis import AFFINE, CONSTANT, QUADRATIC
from ..reach import MISSING
from ..recorder import Untrackable
from ..values.arrays import Tracked
from ..values.lines import Folded, Line, Parabola
from ..values.peaks import Peak
from ..values.scalars import Scalar
from .kernels.plain import LARGEST_INT

MAX_GROUP, MAX_LISTED = 64, 10_000


class Element(IntEnum):
    """Each of these up to RATIO can hold those before it, but for BOOL."""

    BOOL = 0
    INT = 1
    REAL = 2
    LINE = 3
    BEND = 4
    PARABOLA = 5
    RATIO = 6
    ROOT = 7  # of a parabola, and held as that
    SIGN = 8  # of a line, and held as that until it is needed


BOOL, INT, REAL, LINE, BEND, PARABOLA, RATIO, ROOT, SIGN = Element


class Drift(IntEnum):
    """How far a plain number may be from NumPy's, which adds in another order."""

    NONE = 0
    RELATIVE = 1
    ANY = 2  # terms may have cancelled


class Kind(NamedTuple):
    """A number, or an array of one or two dimensions."""

    element: Element
    types: frozenset[type]  # what the plain function may hold for a number or an element
    rank: int = 0
    drift: Drift = Drift.NONE
    places: frozenset[Any] = frozenset()  # the arrays whose memory this may share


class Group(NamedTuple):
    """A tuple, or a list that is only read."""

    items: tuple[Any, ...]
    is_list: bool = False


class Listed(NamedTuple):
    """A tuple, list or range of plain numbers, which travels as a vector."""

    item: Kind


class Fixed(NamedTuple):
    """A function, a module, None, a string or some other object: what native code is specialised to."""

    identity: Any


_ELEMENTS = {bool: BOOL, np.bool_: BOOL, int: INT, np.int64: INT, float: REAL, np.float64: REAL}
_NUMBERS = {kind: Kind(element, frozenset([kind])) for kind, element in _ELEMENTS.items()}
_DEGREES = {CONSTANT: LINE, AFFINE: LINE, QUADRATIC: PARABOLA}
_DTYPES = {np.dtype(kind): kind for kind in (np.bool_, np.int64, np.float64)}
_SCALARS = frozenset({Line, Parabola, Folded, Peak, Scalar})


def number_kind(kind: type) -> Kind:
    return _NUMBERS[kind]


def numpy_type(element: Element) -> type:
    return np.bool_ if element is BOOL else np.int64 if element is INT else np.float64


@cache
def _kind(element: Element, plain: type, rank: int) -> Kind:
    return Kind(element, frozenset([plain]), rank)


def kind_of(value: Any) -> Any:
    """An unevaluated `abs` or maximum is evaluated, which records its conditions."""
    kind = type(value)
    if kind in _NUMBERS and (_ELEMENTS[kind] is not INT or abs(int(value)) < LARGEST_INT):
        return _NUMBERS[kind]
    if kind is np.ndarray and value.dtype in _DTYPES and 1 <= value.ndim <= 2 and value.flags.aligned:
        return _kind(_ELEMENTS[_DTYPES[value.dtype]], _DTYPES[value.dtype], value.ndim)
    if kind in _SCALARS or (kind is Tracked and value.ndim <= 2 and not value.is_flat):
        if (form := polynomial_of(value)) is not None:
            plain = np.float64 if kind is Tracked or not value.native else float
            return _kind(_DEGREES[form.basis], plain, form.c.ndim - 1)
    elif kind in (tuple, list, range) and 0 < len(value) <= MAX_LISTED:
        return _sequence_kind(value)
    elif kind is FunctionType:
        return Fixed(value.__code__)
    elif value is None or value is MISSING or kind is str:
        return Fixed(value)
    elif kind in (ModuleType, BuiltinFunctionType, np.ufunc, type(np.sum), type):
        return Fixed(value)
    return Fixed((kind,))


def polynomial_of(value: Any) -> Algebraic | None:
    try:
        form = resolved(value.form)
    except Untrackable:
        return None
    return form if type(form) is Algebraic and form.basis in _DEGREES else None


def _sequence_kind(items: Any, depth: int = 0) -> Any:
    types = frozenset(map(type, items))
    whole = (item for item in items if type(item) in (int, np.int64))
    if types <= {int, float, np.int64, np.float64} and all(abs(int(item)) < LARGEST_INT for item in whole):
        return Listed(Kind(max(_ELEMENTS[kind] for kind in types), types))
    if len(items) > MAX_GROUP or depth > 1:
        return Fixed((type(items),))
    nested = (tuple, list)
    kinds = [_sequence_kind(it, depth + 1) if type(it) in nested and it else kind_of(it) for it in items]
    return Fixed((type(items),)) if Fixed in map(type, kinds) else Group(tuple(kinds), type(items) is list)
