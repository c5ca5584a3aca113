"""Real pandas objects in which a callback or a write has left tracked numbers.

pandas keeps those in columns of objects, where the plain function has float64.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..judging.stand_ins import undressed
from ..libraries import name_of, package_of
from ..recorder import current, refuse
from ..values.conversion import SEQUENCES, holds_data
from ..values.labelled import Labelled, labelled_like
from ..values.protocols import Value, run
from ..values.scalars import NUMBERS, Number
from ..values.untracked import Untracked

# These move elements about, or use their operators, and do the same for objects as for floats.
_BLIND_TO_TYPE = frozenset(
    """
    DataFrame Series concat head tail copy take get drop assign rename reset_index set_index to_frame sort_index
    iterrows itertuples items to_dict tolist to_list to_numpy to_string apply map dropna fillna isna notna
    sort_values idxmax idxmin argmax argmin max min sum mean abs dot
    """.split()
)
# By the number of axes.
_NATIVE = {1: {"tolist", "to_list", "to_dict", "items", "apply", "map"}, 2: {"itertuples", "to_dict", "map"}}


def _cells(value: Any) -> list[Any]:
    """The elements of such objects in a nest of arguments."""
    if isinstance(value, SEQUENCES):
        return [cell for item in value for cell in _cells(item)]
    if is_pandas(value) and not isinstance(value, Value) and object in np.ravel(value.dtypes).tolist():
        return cells if holds_data(cells := list(value.to_numpy().flat)) else []
    return []


def _may_be_nan(cell: Any) -> bool:
    return type(cell) is Untracked or (isinstance(cell, Number) and bool(np.isnan(cell)))


def require_blind_to_type(function: Any, args: Any, kwargs: dict[str, Any]) -> None:
    if not (cells := _cells([getattr(function, "__self__", None), *args, *kwargs.values()])):
        return
    listed = getattr(function, "__name__", "") in _BLIND_TO_TYPE and "numeric_only" not in kwargs
    by_name = getattr(function, "__name__", "") == "apply" and not callable(
        args[0] if args else kwargs.get("func")
    )
    if not listed or by_name or any(map(_may_be_nan, cells)):
        message = (
            "cannot track data that were stored in a pandas object. Keep them in a pd.Series of their own"
        )
        refuse("SI301", f"{name_of(function)} {message}")


def reading_natively(function: Any) -> Any:
    """These methods give Python's floats from a column of float64, but objects as they are."""
    owner: Any = getattr(function, "__self__", None)
    if not _cells(owner):
        return function
    if (name := function.__name__) == "sort_values":
        return lambda *args, key=None, **kwargs: function(*args, key=partial(_ranks, key), **kwargs)
    if name not in _NATIVE[owner.ndim]:
        return function
    return getattr(owner.map(lambda cell: cell.as_native() if isinstance(cell, Number) else cell), name)


def _ranks(key: Any, column: Any) -> Any:
    """Objects and floats sort ties differently, and only the audit can tell which the plain function has."""
    if key is not None:
        column = key(column if package_of(key) == "pandas" else as_tracked(column))
    if type(keys := as_tracked(column)) is not Labelled:
        if holds_data(list(keys)):
            current().note_tie(decisive=True)
        return keys
    if not (ranks := keys.rank(method="dense")).is_unique:
        current().note_tie(decisive=True)
    return ranks.astype(object)


def as_tracked(result: Any) -> Any:
    """What `.apply` collects, if that is only numbers."""
    if (
        not is_pandas(result)
        or not (cells := _cells(result))
        or set(np.ravel(result.dtypes)) != {np.dtype("O")}
    ):
        return result
    if not all(type(cell) in NUMBERS or isinstance(cell, Number) for cell in cells):
        return result
    numbers = run("numpy.array", result.to_numpy().tolist())
    return Labelled(undressed(numbers), labelled_like(np.zeros(result.shape, numbers.dtype), result))
