"""How a loop reaches each value from outside: a variable, and then attributes, globals and defaults."""

from __future__ import annotations

from collections.abc import Callable
from inspect import getattr_static
from types import FunctionType, MethodType, ModuleType
from typing import Any

from ..reach import MISSING, is_users, outside_value
from .kinds import kind_of

Step = tuple[str, str]
Route = tuple[Step, ...]


def _attribute(owner: Any, name: str) -> Any:
    """Only one that runs no code when it is read."""
    if type(owner) is ModuleType:
        return vars(owner).get(name, MISSING)
    kind = type(owner)
    if kind is MethodType:
        return getattr(owner, name) if name in ("__func__", "__self__") else MISSING
    if hasattr(kind, "__selective__") and name == "__wrapped__":
        return owner.__wrapped__
    if kind.__getattribute__ is not object.__getattribute__ or not is_users(kind):
        return MISSING
    found = getattr_static(owner, name, MISSING)
    if found is getattr(owner, "__dict__", {}).get(name, MISSING):
        return found
    if type(found) in (FunctionType, staticmethod):
        return getattr(owner, name)
    return MISSING if hasattr(type(found), "__get__") else found


def _default(function: FunctionType, name: str) -> Any:
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    defaults = dict(zip(reversed(names), reversed(function.__defaults__ or ())))
    return {**defaults, **(function.__kwdefaults__ or {})}.get(name, MISSING)


_STEPS: dict[str, Callable[[Any, str], Any]] = {
    "attribute": _attribute,
    "outside": outside_value,
    "default": _default,
}


class Surroundings(dict[Route, Any]):
    """The values of one execution of a loop, found on demand."""

    def __init__(self, read: Callable[[str], Any]) -> None:
        self.read = read

    def __missing__(self, route: Route) -> Any:
        step, name = route[-1]
        self[route] = value = self.read(name) if step == "variable" else _STEPS[step](self[route[:-1]], name)
        return value

    def kind(self, route: Route) -> Any:
        return kind_of(self[route])
