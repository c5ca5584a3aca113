"""Short stand-ins for the code in a snapshot's slots, which a pickle leaves behind and finds again by name."""

from __future__ import annotations

import dis
import hashlib
import sys
from collections.abc import Iterable
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from ..runtime.reach import is_users
from ..runtime.table import resolve
from .surroundings import Slot

# By Python's version, whose bytecode it is; the slot's owner; and its name. Closures may share all three.
Digests = dict[tuple[str, str, str], set[str]]
_DATA = "data"  # which the pickle holds


def digests_of(slots: Iterable[tuple[Slot, Any]]) -> Digests:
    found: Digests = {}
    for (holder, name), value in slots:
        owner = ""
        if type(holder) is dict:
            owner = str(holder.get("__name__"))
        elif isinstance(holder, type | FunctionType):
            owner = f"{holder.__module__}.{holder.__qualname__}"
        if not owner.endswith("<lambda>"):  # these are told apart by the names that they are bound to
            is_code = callable(value) or isinstance(value, CodeType | classmethod)
            key = sys.implementation.cache_tag, owner, name
            found.setdefault(key, set()).add(_digest(value) if is_code else _DATA)
    return found


def changed(before: Digests, now: Digests) -> str:
    """A name that stands for other code now, or for code in the place of data; or a method that has gone."""
    for (version, owner, name), digests in before.items():
        if version != sys.implementation.cache_tag:
            break
        if (present := now.get((version, owner, name))) is not None:
            if present - {_DATA} != digests - {_DATA}:
                return owner.rpartition(".")[2] if name == "__code__" else name
        elif digests != {_DATA} and isinstance(cls := resolve(owner), type) and name not in vars(cls):
            return name
    return ""


def _digest(value: Any, depth: int = 3) -> str:
    if isinstance(value, staticmethod | classmethod | MethodType):
        value = value.__func__
    if type(value) is FunctionType and is_users(value):
        value = value.__code__
    if type(value) is CodeType:
        return _code_digest(value)
    if isinstance(value, int | float | str | None):
        return ascii(value)
    parts: dict[Any, Any]
    if type(value) is partial:
        parts = dict([*enumerate((value.func, *value.args)), *value.keywords.items()])
    elif is_users(type(value)) and not isinstance(value, type):
        parts = {"": type(value), **getattr(value, "__dict__", {})}
    else:
        name = getattr(value, "__name__", None) if callable(value) else None
        return name if type(name) is str else type(value).__name__
    return ascii([(key, _digest(part, depth - 1)) for key, part in parts.items() if depth])


@lru_cache(maxsize=1024)
def _code_digest(code: CodeType) -> str:
    """Of what it does, whatever its docstring, its variables' names and its place in the file."""

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in dis.haslocal:
            return step.arg  # a variable may be renamed
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if type(value) is CodeType:
            return _code_digest(value)
        return sorted(map(ascii, value)) if type(value) is frozenset else value

    parameters = code.co_argcount, code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    steps = [(step.opname, operand(step)) for step in dis.get_instructions(code)]
    return hashlib.sha256(ascii((parameters, steps)).encode()).hexdigest()
