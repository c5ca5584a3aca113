"""The container and types in which the user passed the data, put around other data sets."""

from __future__ import annotations

import array
import copy
from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas, numeric_frame
from ..remedies import USE_THE_GRID
from ..runtime.forms.algebraic import Algebraic
from ..runtime.judging.stand_ins import Convert, as_floats, dressed, rebuilt
from ..runtime.values.arrays import FLOAT, wrap
from ..runtime.values.conversion import SEQUENCES
from ..runtime.values.labelled import Labelled, converted_like, dtypes_of, labelled_like
from ..runtime.values.layout import lay_out
from ..runtime.values.typed import rounded_to
from ..solver.roots import EPSILON
from .storage import faithful_copy, framing, has_gaps, laid_out, with_own_labels


def as_data(given: Any, name: str, matrices: bool) -> np.ndarray:
    if isinstance(given, np.matrix) and not matrices:
        raise InputError(
            f"the data `{name}` are an np.matrix, which cannot be tracked. Pass an array, and write @ for its "
            f"products. {USE_THE_GRID}"
        )
    try:
        if is_pandas(given):
            given = _numbers_of(given, name)
        if np.iscomplexobj(given) or isinstance(given, np.ma.MaskedArray | str | None):
            raise TypeError(f"got {'complex numbers' if np.iscomplexobj(given) else type(given).__name__}")
        data = np.array(given, dtype=float, order="C")
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"the data `{name}` must be an array of real numbers: {error}") from None
    if not data.size:
        raise InputError(f"the data `{name}` are empty")
    if not np.isfinite(data).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(data)))[0].tolist()
        raise InputError(f"the data `{name}` hold NaN or infinite values, first at index {where}")
    return data


def _numbers_of(table: Any, name: str) -> np.ndarray:
    try:
        return numeric_frame(table, f"the data `{name}`")
    except InputError as error:
        if table.ndim == 1:
            raise
        way_out = 'If only some columns are random, name them: @selective(method="grid", columns=[...])'
        raise InputError(f"{str(error).rstrip('.')}. {way_out}") from None


class Container:
    """Arrays, pandas objects, numbers, and lists and tuples of them stay what they are.

    Anything else becomes an array of float64. So do whole numbers in the plain function, away from the
    observed data. `exact` says that neither happens.
    """

    def __init__(self, given: Any, data: np.ndarray) -> None:
        self.exact, self.epsilon = True, EPSILON
        self.whole = False  # some of the data are integers
        self.nullable = False  # pandas' own numbers, which compare differently where one is missing
        self.template = self._template(given, data)

    def of_floats(self, given: Any, data: np.ndarray) -> Container:
        return Container(labelled_like(data, given) if is_pandas(given) else data, data)

    @property
    def narrow(self) -> bool:
        """Whether some of the data are floats of less than 64 bits."""
        return self.epsilon > EPSILON

    def _template(self, given: Any, data: np.ndarray) -> Any:
        if type(given) is array.array:
            self.exact, given = False, given.tolist()
        if type(given) in SEQUENCES or hasattr(given, "_make"):
            return rebuilt(given, list(map(self._template, given, data)))
        if is_pandas(given):
            dtypes = [given.dtype] if given.ndim == 1 else given.dtypes.tolist()
            self.exact &= dtypes == dtypes_of(given)
            self._note(dtypes_of(given))
            template = converted_like(np.array(data, order=_order(given)), with_own_labels(given))
            self.nullable = any(str(dtype).startswith(("Float", "Int", "UInt")) for dtype in dtypes)
            return template
        if type(given) in (np.ndarray, np.matrix, float, int, bool) or isinstance(given, np.generic):
            if (dtype := np.asarray(given).dtype).kind in "fiub":
                self._note([dtype])
                return faithful_copy(given) if has_gaps(given) else copy.copy(given)
        self.exact = False
        return data.copy()

    def _note(self, dtypes: list[np.dtype]) -> None:
        for dtype in set(dtypes) - {FLOAT}:
            if dtype.kind == "f":
                self.epsilon = max(self.epsilon, float(np.finfo(dtype).eps))
            else:
                self.exact, self.whole = False, True

    def plain(self, data: np.ndarray, widened: bool = False) -> Any:
        """`widened` keeps narrow floats from being rounded."""
        found = _plain(self.template, data.copy(), as_floats if widened else _narrowed)
        return found.astype("Float64") if self.nullable and is_pandas(found) else found

    def tracked(self, data: Any) -> Any:
        return _tracked(self.template, data)


def _narrowed(numbers: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return rounded_to(numbers, dtype) if dtype.kind == "f" and dtype != FLOAT else numbers


def _plain(like: Any, data: Any, convert: Convert) -> Any:
    if type(like) is np.ndarray:
        numbers = np.asarray(convert(data, like.dtype), order="F" if like.flags.fnc else "C")
        return laid_out(numbers, like.strides, like.itemsize) if has_gaps(like) else numbers
    if type(like) is np.matrix:
        return _plain(np.asarray(like), data, convert).view(np.matrix)
    if isinstance(like, SEQUENCES):
        return rebuilt(like, [_plain(part, numbers, convert) for part, numbers in zip(like, data)])
    if is_pandas(like):
        return converted_like(np.asarray(data, order=_order(like)), with_own_labels(like), convert)
    return convert(data, like.dtype)[()] if isinstance(like, np.generic) else float(data)


def _tracked(like: Any, data: Any) -> Any:
    if isinstance(like, SEQUENCES):
        parts = (part.__copy__() for part in data)
        return rebuilt(like, list(map(_tracked, like, parts)))
    if has_gaps(like):
        picks, order, key = framing(like.shape, like.strides, like.itemsize)
        lay_out(whole := wrap(Algebraic(data.c[picks], data.basis)), order)
        data = whole[key]
    elif data.ndim > 1 and _order(like) == "F":
        lay_out(data, tuple(range(data.ndim))[::-1])
    return Labelled(data, with_own_labels(like)) if is_pandas(like) else dressed(data, like)


def _order(given: Any) -> Any:
    return "F" if np.isfortran(np.asarray(given)) else "C"
