"""Whose code an object is, and whether runs share it or each need a copy."""

from __future__ import annotations

import copy
import io
import random
import sys
from collections import UserDict, deque
from collections.abc import Mapping
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ..kinds import is_pandas, is_sparse
from ..runtime.libraries import Conduct, conduct_of_name, package_of
from ..runtime.reach import MISSING

# A run sets their state, so whatever refers to them, as a frozen SciPy law does, must go on doing so.
GLOBAL_GENERATORS = np.random.normal.__self__, random.random.__self__  # type: ignore[attr-defined]
GENERATORS = np.random.Generator | np.random.RandomState | random.Random
# The packages that define selective functions. They are the user's own, even where they are installed.
SELECTIVE_PACKAGES: set[str] = set()


def is_local(file: Any) -> bool:
    return not {"site-packages", "dist-packages"}.intersection(PurePath(file or "").parts)


def is_installed(value: Any) -> bool:
    """Whether a function, class or module comes with a package that has no selective function."""
    if type(value) is FunctionType:
        names = value.__globals__
    else:
        module = value if isinstance(value, ModuleType) else sys.modules.get(getattr(value, "__module__", ""))
        names = getattr(module, "__dict__", {})
    package = str(names.get("__name__")).partition(".")[0]
    return not is_local(names.get("__file__")) and package not in SELECTIVE_PACKAGES


def can_be_copied(value: Any, shared: dict[int, Any]) -> bool:
    try:
        copy.deepcopy(value, dict(shared))
    except Exception:
        return False
    return True


def holds_values(owner: Any) -> bool:
    """Whether a library's method that is bound to this object should follow it into each run."""
    if isinstance(owner, GENERATORS):
        return not any(owner is generator for generator in GLOBAL_GENERATORS)
    return (
        isinstance(owner, list | dict | UserDict | set | deque | np.ndarray)
        or is_pandas(owner)
        or is_sparse(owner)
    )


def is_shared(value: Any) -> bool:
    if callable(value):  # but a polynomial or a spline is data
        is_numerical = package_of(type(value)) in ("numpy", "scipy")
        return not is_numerical or any(hasattr(value, word) for word in ("__name__", "rvs"))
    return is_equipment(value)


def is_equipment(value: Any) -> bool:
    """Sentinels, descriptors, locks, loggers, progress bars and figures, from which a function reads no values."""
    kind, package = type(value), package_of(type(value))
    return (
        package == "thread"
        or conduct_of_name(package, "") is Conduct.SHOWS
        or kind is object
        or hasattr(kind, "__get__")
        or isinstance(value, io.IOBase | type(MISSING))
    )


def wrapped_by(value: Any) -> list[Any]:
    """The functions inside a library's decorator or descriptor."""
    if not (callable(value) or hasattr(type(value), "__get__")):
        return []
    if hasattr(type(value), "__getattr__") and package_of(type(value)) == "dask":  # which has every attribute
        return [getattr(value, "_obj", None)]
    registry = getattr(getattr(value, "dispatcher", value), "registry", None)
    inner = [getattr(value, name, None) for name in ("__wrapped__", "pyfunc", "func", "fget", "fset")]
    return [*inner, *(registry.values() if isinstance(registry, Mapping) else ())]
