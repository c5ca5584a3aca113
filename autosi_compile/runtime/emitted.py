"""The calls that emitted modules make. They know this module as `_si`; `printed.py` says what each name means.

A comparison of tracked values records its condition, and returns plain truth values.
"""

from __future__ import annotations

import operator
import sys
from operator import eq, ge, gt, le, lt, ne
from types import TracebackType
from typing import Any

import numpy as np

from ..kinds import is_sparse
from .calls.dispatch import LISTS, call, with_lists  # noqa: F401
from .calls.probes import attributes, is_, is_not, same  # noqa: F401
from .forms.algebraic import constant
from .idioms import RunningBest, backwards, quantified, ranking, sign_times, unordered  # noqa: F401
from .operations.shapes import indexed_join
from .recorder import Untrackable, current, refusal
from .reuse.loops import Loop  # noqa: F401
from .unread import logger, mark, tallied, unrecorded  # noqa: F401
from .values.arrays import Tracked, matmul, wrap
from .values.conversion import holds_data
from .values.lines import Folded, Line, Parabola, Root
from .values.protocols import Value
from .values.scalars import NUMBERS
from .values.typed import typed
from .values.untracked import Untracked, text  # noqa: F401

truth = bool
_SCALABLE = {Line, Parabola, Root, Folded, Tracked}


def times(left: Any, right: Any) -> Any:
    """left * right, where the compiler expects a plain array or number times data."""
    kind = type(left)
    if kind in NUMBERS:
        return right.__rmul__(left) if type(right) in _SCALABLE else left * right
    if kind is np.ndarray:
        if type(right) is Line and left.ndim == 1 and left.dtype.kind == "f":
            return Tracked.outer(left, right)
    elif is_sparse(left) and isinstance(left, sys.modules["scipy.sparse"].spmatrix):
        if isinstance(right, Value) and right.ndim:
            return matmul(left, right)
    if isinstance(right, Value) and kind is np.ndarray:
        return right.__rmul__(left)
    return left * right


def beside(operand: Any, target: Any) -> Any:
    """The right side of `target += operand`, where an array would read a list of tracked numbers."""
    reads_list = type(target) in LISTS and type(operand) is np.ndarray and holds_data(target)
    return typed(wrap(constant(operand)), operand.dtype) if reads_list else operand


any_add, any_sub, any_truediv = map(with_lists, (operator.add, operator.sub, operator.truediv))
any_mul, any_matmul = with_lists(times, scalars=False), with_lists(matmul)
any_eq, any_ge, any_gt, any_le, any_lt, any_ne = map(with_lists, (eq, ge, gt, le, lt, ne))


def modulo(left: Any, right: Any) -> Any:
    """left % right, which may be string formatting."""
    if type(left) is str and holds_data(right):
        return Untracked(Untrackable("SI205", "the data are formatted as text"), True)
    return left % right


class joiner:
    """Stands in for np.r_ or np.c_."""

    def __init__(self, original: Any) -> None:
        self.original = original

    def __getitem__(self, key: Any) -> Any:
        known = type(self.original) in (type(np.r_), type(np.c_))
        return indexed_join(self.original, key) if known else self.original[key]


def buffer(array: Any) -> Any:
    """Promote a new plain array that will receive data.

    An array that something else refers to stays plain, since the two would drift apart. A later store
    of data into it is then refused.
    """
    if (
        type(array) is not np.ndarray
        or array.dtype.kind != "f"
        or not array.ndim
        or not array.flags.writeable
    ):
        return array
    unshared, base = object(), array.base
    count = sys.getrefcount
    if count(array) > count(unshared):
        return array
    if base is not None and (
        type(base) is not np.ndarray or base.base is not None or count(base) > count(unshared) + 1
    ):
        return array
    return typed(wrap(constant(array)), array.dtype)


class guarded:
    """The body of a `try`. A fault of the tracking must not pass for one of the function's own exceptions."""

    def __enter__(self) -> None:
        self.recorder = current()
        self.recorder.guards += 1

    def __exit__(self, kind: Any, error: BaseException | None, traceback: TracebackType | None) -> None:
        recorder = self.recorder
        recorder.guards -= 1
        if (
            error is None
            or error is recorder.inherited
            or traceback is None
            or not _may_be_ours(error, traceback)
        ):
            return
        site = traceback.tb_frame.f_code, traceback.tb_lasti
        code = "SI302" if "read-only" in str(error) else "SI303"
        recorder.abort(refusal(site, code, f"tracking the data raises {kind.__name__} here: {error}"))


def _may_be_ours(error: BaseException, traceback: TracebackType) -> bool:
    while traceback.tb_next is not None:
        traceback = traceback.tb_next
    inside = traceback.tb_frame.f_globals.get("__name__", "").startswith(__name__.partition(".")[0])
    if isinstance(
        error, TypeError | AttributeError | FloatingPointError | RuntimeWarning | NotImplementedError
    ):
        return inside or any(f"{name}'" in str(error) or str(error).endswith(name) for name in _OUR_TYPES)
    return isinstance(error, ValueError) and "read-only" in str(error)


_OUR_TYPES = (
    "Tracked Line Parabola Root Folded Peak Scalar Boxed Labelled Untracked TypedArray TypedNumber".split()
)


def once(compute: Any) -> Any:
    """A value that holds no data. It is computed again only when something that it reads has changed."""
    memory = current().memory
    return compute() if memory is None else memory.call(compute, compute, (), {})
