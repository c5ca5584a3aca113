"""Questions about an object rather than its numbers, answered as the plain function's object would."""

from __future__ import annotations

import operator
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..recorder import Untrackable, refuse, refuse_use
from ..values.conversion import holds_data
from ..values.labelled import Labelled
from ..values.scalars import Number
from ..values.untracked import Untracked, untracked

# Attributes of the wrapper, which would hide a column or an element of the same name.
HIDING = {name for name in (*dir(Labelled), *Labelled.__annotations__) if not name.startswith("__")}
HIDING -= {"shape", "ndim", "size", "iloc", "loc", "items", "pop"}  # pandas' own


def same(value: Any) -> Any:
    """An operand of `is`. What unknown code returned might be None, so that test is a decision."""
    if type(value) is Untracked and not value.numeric:
        refuse_use(value.reason)
    return value


def is_(left: Any, right: Any) -> bool:
    """left is right. Shortcuts and reuse hand back an equal number for the very one."""
    if same(left) is same(right):
        return True
    if isinstance(left, float | np.floating) and isinstance(right, float | np.floating):
        if holds_data((left, right)) and (left == right or (left != left and right != right)):
            refuse("SI201", "whether two equal numbers are one object cannot be tracked; compare indices")
    return False


def is_not(left: Any, right: Any) -> bool:
    return not is_(left, right)


def attributes(value: Any) -> Any:
    """Stands in for a value, for reading an attribute in `HIDING`."""
    if type(value) is not Labelled:
        return value
    return SimpleNamespace(**{name: value[name] for name in HIDING if value.is_element(name)})


def _getattr(value: Any, name: str, *default: Any) -> Any:
    return getattr(attributes(value) if name in HIDING else value, name, *default)


def _id(value: Any) -> Any:
    if isinstance(value, Number):
        return untracked(Untrackable("SI201", "the id of a number computed from the data cannot be tracked"))
    return id(value)


def _callable(value: Any) -> bool:
    return type(same(value)) is not Untracked and callable(value)


PROBES: dict[Any, Any] = {
    operator.is_: is_,
    operator.is_not: is_not,
    getattr: _getattr,
    id: _id,
    callable: _callable,
}
