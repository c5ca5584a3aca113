"""Forgetting the conditions of values that are only logged.

The compiler has shown such an expression to be harmless if its names stand for plain data and for the functions
that they spell. Only a run can tell whether they do.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from inspect import CO_OPTIMIZED
from pathlib import PosixPath, WindowsPath
from types import FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ..kinds import is_sparse
from .libraries import Conduct, conduct_of, package_of
from .reach import MISSING, outside_value, reach_of, reader_of
from .recorder import Mark, NeedsConditions, current, faults_raise, refuse
from .reuse.state import is_runtime_alias
from .table import lookup
from .values.conversion import holds_data
from .values.protocols import Value
from .values.scalars import NUMBERS
from .values.untracked import Untracked

_ATOMS = NUMBERS | {str, np.str_, PosixPath, WindowsPath, type(None), range, slice, type(MISSING)}
_MAX_DEPTH = 6


class Before(NamedTuple):
    moment: Mark
    risks: int
    reads_unread: bool  # it reads a variable whose conditions are forgotten already


def mark(reads: str, plain: str, reads_unread: bool = False) -> Before:
    """Called before the expression, which reads these dotted names. The analysis saw no data in `plain`."""
    recorder = current()
    before = Before(recorder.mark(), recorder.risks, reads_unread)
    frame = sys._getframe(1)
    if recorder.forgetful and (
        recorder.program.may_miss_data(frame.f_code) or not are_as_they_seem(frame, reads, plain)
    ):
        recorder.risks += 1
        _keep(before)
    return before


def unrecorded(before: Before, value: Any) -> Any:
    """A value that is only logged. The conditions recorded since `mark` are forgotten."""
    recorder = current()
    if recorder.forgetful and recorder.risks == before.risks and not faults_raise():
        recorder.forget_since(before.moment)
    else:
        _keep(before)
    return value


def tallied(before: Before, value: Any) -> Any:
    """Likewise for one that joins an unread sum or array. Only a number is sure to be let in."""
    is_numeric = type(value) is np.ndarray and value.dtype.kind in "biuf"
    current().risks += not (is_numeric or type(value) in NUMBERS or isinstance(value, Value | Untracked))
    return unrecorded(before, value)


def logger(method: Any) -> Any:
    """A method that the compiler took for a logger's. If it is not, the run is retried without that guess."""
    if conduct_of(method) is not Conduct.SHOWS:
        refuse("SI302", "this method keeps what it is given")
    return method


def _keep(before: Before) -> None:
    if before.reads_unread and (recorder := current()).forgetful:
        recorder.abort(NeedsConditions())


def are_as_they_seem(frame: FrameType, reads: str, plain: str = "") -> bool:
    read = reader_of(frame)
    verdict = all(_is_as_it_seems(read, path.split("."), plain.split(), 0) for path in reads.split())
    if frame.f_code.co_flags & CO_OPTIMIZED and type(variables := frame.f_locals) is dict:
        variables.clear()  # a copy of the variables, whose references would stop `ndarray.resize`
    return verdict


def _is_as_it_seems(read: Callable[[str], Any], path: Any, plain: list[str], depth: int) -> bool:
    value = read(name := path[0])
    for attribute in path[1:]:
        if not isinstance(value, ModuleType):
            break
        value = getattr(value, name := attribute, MISSING)
    if _is_plain(value, depth):
        if path[0] in plain and holds_data(value):
            return False  # its decisions could make the expression raise
        return value is not MISSING or not name.startswith("__")  # a class gives those other names
    if operation := lookup(value):
        return (operation.total or value in (max, min)) and operation.is_called(name)
    if type(value) is not FunctionType:
        return getattr(value, "__name__", None) == name and (
            value is len or (type(value) is type and value in _ATOMS)
        )
    if value.__code__.co_name != name or not current().program.is_inert(value):
        return False
    paths = (path for path in reach_of(value.__code__).paths if not is_runtime_alias(path[0]))
    return _is_plain((value.__defaults__, value.__kwdefaults__), depth) and all(
        depth < _MAX_DEPTH and _is_as_it_seems(partial(outside_value, value), path, plain, depth + 1)
        for path in paths
    )


def _is_plain(value: Any, depth: int) -> bool:
    """Whether no use of it runs the user's code, or raises where NumPy's numbers would not, as pandas does."""
    kind = type(value)
    if kind in _ATOMS or isinstance(value, Value):
        return True
    if kind is np.ndarray:
        return not value.dtype.hasobject
    if kind in (list, tuple, set, dict):
        items = value.items() if kind is dict else value
        if kind is list and any(item is None for item in items):
            return False  # it would make an array of objects
        return depth < _MAX_DEPTH and all(_is_plain(item, depth + 1) for item in items)
    if kind is Untracked:
        return value.tracked_call is None
    return package_of(kind) == "scipy" and is_sparse(value)
