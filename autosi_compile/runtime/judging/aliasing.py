"""Whether a rule's result shares and orders its memory as the real function's does."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..values.arrays import Tracked
from ..values.labelled import Labelled, copies_on_write, is_one_block
from ..values.layout import Order, is_laid_out, order_of
from ..values.protocols import Value
from ..values.untracked import Untracked
from .agreement import Mismatch
from .stand_ins import StandIns, rebuilt, undressed


def needs_copy(result: Any, real: Any, given: StandIns) -> bool:
    """Whether the result must be copied to share no more memory than the real one."""
    arguments = [(value, copy) for value, copy in given.arrays.values() if value.ndim]
    if is_pandas(real):
        if type(result) is np.ndarray and any(_stays_linked(real, copy) for _, copy in arguments):
            raise Mismatch("a view, not a copy")  # as pandas 2.1 gives for rounded integers
        return any(_shares(result, value) and not _stays_linked(real, copy) for value, copy in arguments)
    for part, real_part in zip(result, real) if isinstance(real, list | tuple) else [(result, real)]:
        if (
            type(real_part) is not np.ndarray
            or not (real_part.ndim and real_part.size)
            or type(part) is Untracked
        ):
            continue
        for value, copy in arguments:
            if (shares := _shares(part, value)) == np.may_share_memory(real_part, _memory(copy)):
                continue
            if shares and part is result and (given.dtypes or given.has_pandas):
                return True
            raise Mismatch("a copy, not a view" if shares else "a view, not a copy")
    return False


def other_order(result: Any, real: Any, given: StandIns, copied: bool) -> Order | None:
    """The order of the real result's memory, if it is new memory and the rule's has another."""
    real = np.asarray(real) if is_pandas(real) else real
    if type(real) is not np.ndarray or real.ndim < 2 or not real.size:
        return None
    order = order_of(real)
    if type(result) is not Tracked:
        return order if type(result) is np.ndarray and order_of(result) != order else None
    if copied:
        return order
    is_view = any(_shares(result, value) for value, _ in given.arrays.values())
    return None if is_view or is_laid_out(result, order) else order


def as_writable(result: Any, real: Any) -> Any:
    """pandas lends out its memory read-only."""
    if type(real) in (list, tuple):
        return rebuilt(result, list(map(as_writable, result, real)))
    if type(result) is Tracked and type(real) is np.ndarray and not real.flags.writeable:
        return result.rearranged(lambda positions: np.broadcast_to(positions, positions.shape))
    return result


def note_loans(result: Any, real: Any, given: StandIns) -> None:
    """Under copy-on-write a result may share a pandas argument's memory until the first write."""
    if isinstance(real, list | tuple):
        for pair in zip(result, real):
            note_loans(*pair, given)
    elif isinstance(result, Value) and result.ndim:
        for value, copy in given.arrays.values():
            if type(value) is Labelled and (not is_one_block(copy) or np.may_share_memory(real, copy)):
                value.lend(result)


def is_view(result: Any, array: Any) -> bool:
    """Whether a result would change with a later write to an array."""
    if isinstance(result, list | tuple):
        return any(is_view(part, array) for part in result)
    return (isinstance(result, np.ndarray) or is_pandas(result)) and np.may_share_memory(result, array)


def _shares(result: Any, argument: Any) -> bool:
    argument = undressed(argument)
    return type(result) is type(argument) is Tracked and result.owner is argument.owner


def _stays_linked(real: Any, argument: Any) -> bool:
    """Whether a write to a pandas result would show in an argument."""
    if is_pandas(argument) and copies_on_write():
        return real is argument
    return bool(np.may_share_memory(real, _memory(argument)))


def _memory(real: Any) -> Any:
    array = np.asarray(real)
    return array.base if type(array.base) is np.ndarray else array
