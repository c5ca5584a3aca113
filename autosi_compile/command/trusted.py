"""The only modules that checking imports. The table knows their functions by identity."""

from __future__ import annotations

import importlib
import sys
import warnings
from typing import Any

from .. import algorithms
from ..compiler.symbols import Foreign, attribute_of, library
from ..runtime.reach import MISSING

TRUSTED = frozenset(
    "numpy scipy abc array base64 bisect builtins cmath collections contextlib copy ctypes dataclasses "
    "datetime decimal enum fractions functools hashlib heapq io itertools json logging math numbers operator "
    "os pickle pprint random re secrets statistics string struct sys time timeit types typing uuid warnings "
    "zlib".split()
)
# Parts of trusted packages that do more than define things when they are imported.
_TOOLS = {"conftest", "distutils", "f2py", "setup", "testing", "tests", "tool"}


def library_symbol(dotted: str) -> Any:
    """The symbol for a dotted name in a library. One that is not trusted is known by its name alone."""
    package, *path = dotted.split(".")
    is_trusted = package in TRUSTED or f"{dotted}.".startswith(f"{algorithms.__name__}.")
    if not is_trusted or any(part in _TOOLS or part.startswith("_") for part in path):
        return Foreign(dotted)
    value = _imported(package)
    for count, part in enumerate(path, 1):
        found = attribute_of(value, part)
        value = _imported(".".join([package, *path[:count]])) if found is MISSING else found
        if value is MISSING:
            return Foreign(dotted)
    return library(value) if callable(value) or isinstance(value, type(sys)) else None


def exports(module: str, name: str) -> bool:
    """Whether `from module import *` binds this name."""
    value = getattr(library_symbol(module), "value", None)
    return value is not None and name in getattr(value, "__all__", vars(value)) and not name.startswith("_")


def _imported(module: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return importlib.import_module(module)
        except ImportError:
            return MISSING
