"""Short stand-ins for the code in a snapshot's slots, which a pickle leaves behind and finds again by name."""

from __future__ import annotations

import dis
import hashlib
import sys
from collections.abc import Iterable
from functools import lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

from ..runtime.reach import is_users
from .surroundings import Slot

Digests = dict[tuple[str, str], set[str]]


def digests_of(slots: Iterable[tuple[Slot, Any]]) -> Digests:
    """By Python's version, whose bytecode it is, and by name. Several modules may use one name."""
    found: Digests = {}
    for slot, value in slots:
        name = value.co_qualname if type(value) is CodeType else slot.name
        if (callable(value) or type(value) is CodeType) and not name.endswith("<lambda>"):
            found.setdefault((sys.implementation.cache_tag, name), set()).add(_digest(value))
    return found


def changed(before: Digests, now: Digests) -> str:
    """A name that stood for some code, and stands for other code now."""
    return next((key[1] for key, digests in now.items() if key in before and not before[key] >= digests), "")


def _digest(value: Any) -> str:
    if type(value) is FunctionType and is_users(value):
        value = value.__code__
    if type(value) is CodeType:
        return _code_digest(value)
    if type(value) is partial:
        return ascii([*map(_digest, (value.func, *value.args, *value.keywords.values())), *value.keywords])
    if isinstance(value, int | float | str | None):
        return ascii(value)
    name = getattr(value, "__name__", None) if callable(value) and not is_users(type(value)) else None
    return name if type(name) is str else type(value).__name__


@lru_cache(maxsize=1024)
def _code_digest(code: CodeType) -> str:
    """Of what it does, whatever its docstring and its place in the file."""

    def operand(value: Any) -> Any:
        if type(value) is CodeType:
            return _code_digest(value)
        return sorted(map(ascii, value)) if type(value) is frozenset else value

    steps = [
        (step.opname, operand(code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval))
        for step in dis.get_instructions(code)
    ]
    return hashlib.sha256(ascii(steps).encode()).hexdigest()
