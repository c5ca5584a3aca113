"""What may be assumed of library code that has no entry in the table. The analysis reads this too."""

from __future__ import annotations

import sys
from enum import Enum, auto
from types import MethodType, ModuleType
from typing import Any

import numpy as np


class Conduct(Enum):
    STORES = auto()  # only moves its arguments about, or uses their operators, so it runs as it is
    SHOWS = auto()  # shows its arguments to a person, so reruns skip it
    COMPUTES = auto()  # returns a result and changes nothing
    WRITES = auto()  # keeps or changes something that the function could read back
    UNKNOWN = auto()


# Never compiled, although their source is there to read.
LIBRARIES = frozenset(sys.stdlib_module_names) - {"__main__", "test"} | {
    *"numpy scipy pandas sklearn statsmodels matplotlib tqdm joblib numba torch jax dask".split(),
    *"IPython loguru rich autosi_compile".split(),
}

_STORING_PACKAGES = {"itertools", "operator", "heapq", "bisect", "collections", "copy", "functools"} | {
    "dataclasses",
    "contextlib",
    "typing",
}
_STORING_BUILTINS = frozenset(
    "len list tuple dict set frozenset zip enumerate reversed iter next range slice any all bool sum id "
    "callable getattr setattr hasattr issubclass divmod pow round int super object".split()
)
_CONTAINERS = frozenset("list tuple dict set frozenset generator SimpleNamespace ufunc".split())
_SHOWING_PACKAGES = {"logging", "warnings", "tqdm", "matplotlib", "pprint", "IPython", "loguru", "rich"}
_COMPUTING_PACKAGES = frozenset(
    "numpy scipy sklearn statsmodels pandas math cmath statistics builtins json hashlib struct re pickle "
    "fractions decimal zlib base64 array".split()
)
_WRITING_NAMES = frozenset(
    "seed set_state setstate save savez savez_compressed savetxt savemat dump tofile "
    "place pack_into eval exec shuffle".split()
)


def package_of(function: Any) -> str:
    owner = getattr(function, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType):
        function = owner if isinstance(owner, type) else type(owner)
    elif isinstance(function, np.ufunc):
        return "numpy"
    module = getattr(function, "__module__", None) or type(function).__module__
    return str(module).partition(".")[0].lstrip("_")


def name_of(function: Any) -> str:
    if type(function) is MethodType and hasattr(type(function.__self__), "get_params"):
        return f"{type(function.__self__).__name__}.{function.__name__}"  # Lasso inherits ElasticNet.fit
    return str(
        getattr(function, "__qualname__", None) or getattr(function, "__name__", type(function).__name__)
    )


def conduct_of(function: Any) -> Conduct:
    package, name = package_of(function), getattr(function, "__name__", "")
    owner = getattr(function, "__self__", None)
    conduct = conduct_of_name(package, name)
    if owner is None or isinstance(owner, ModuleType):
        return conduct
    if type(owner).__name__ in _CONTAINERS or isinstance(owner, list | dict) or owner is dict:
        return Conduct.STORES
    if owner is sys.stdout or owner is sys.stderr:
        return Conduct.SHOWS
    stateless = package == "scipy" or isinstance(owner, str | bytes | np.ndarray | np.generic | type)
    return conduct if stateless or conduct in (Conduct.STORES, Conduct.SHOWS) else Conduct.WRITES


def conduct_of_name(package: str, name: str) -> Conduct:
    if package in _STORING_PACKAGES or name in ("SimpleNamespace", "__init__", "_replace", "_asdict"):
        return Conduct.STORES
    if package == "builtins" and name in _STORING_BUILTINS:
        return Conduct.STORES
    if package in _SHOWING_PACKAGES:
        return Conduct.SHOWS
    if name in _WRITING_NAMES:
        return Conduct.WRITES
    return Conduct.COMPUTES if package in _COMPUTING_PACKAGES else Conduct.UNKNOWN
