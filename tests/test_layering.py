"""Imports run one way, as the architecture page says."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "autosi_compile"
MAY_IMPORT = {
    "solver": set(),
    "runtime": {"solver"},
    "compiler": {"runtime"},
    "sweep": {"runtime", "solver"},
    "inference": {"sweep", "solver"},
}
# Each may import those before it.
ROOMS = "recorder table libraries reach origins forms values native judging reuse calls operations".split()
ROOMS += "unread idioms emitted printed".split()
MODULES = {file.relative_to(PACKAGE).with_suffix("").parts: file for file in PACKAGE.rglob("*.py")}


def imports_of(module):
    """The modules of the package that this one imports, anywhere in its text."""
    found, package = set(), ".".join((PACKAGE.name, *module[:-1]))
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.ImportFrom):
            top, *base = resolve_name("." * node.level + (node.module or ""), package).split(".")
            for alias in node.names if top == PACKAGE.name else ():
                options = (*base, alias.name), (*base, alias.name, "__init__"), (*base,), (*base, "__init__")
                found.add(next(option for option in options if option in MODULES))
    return found


IMPORTS = {module: imports_of(module) for module in MODULES}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = {other[0] for module in MODULES if module[0] == layer for other in IMPORTS[module]}
    assert imported - {layer, "errors", "kinds", "remedies", "rules"} == MAY_IMPORT[layer]


def test_the_rooms_of_the_runtime_import_one_way():
    inside = [module for module in MODULES if module[0] == "runtime" and module[1] != "__init__"]
    assert {module[1] for module in inside} == set(ROOMS)
    pairs = [(module, other) for module in inside for other in IMPORTS[module] if other[0] == "runtime"]
    assert not [(module, other) for module, other in pairs if ROOMS.index(other[1]) > ROOMS.index(module[1])]


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(MODULES)


def test_importing_the_package_loads_nothing_heavy():
    heavy = "libcst", "scipy", "joblib", "pandas", "matplotlib", "tqdm", "dask", "numba"
    code = f"import sys, autosi_compile; print([name for name in {heavy} if name in sys.modules])"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True).strip() == "[]"
    )
