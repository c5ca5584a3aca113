"""Imports run one way, as the architecture page says."""

import ast
import subprocess
import sys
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


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = set()
    for file in (PACKAGE / layer).rglob("*.py"):
        depth = len(file.relative_to(PACKAGE).parts)
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                imported |= (
                    {node.module.partition(".")[0]} if node.module else {alias.name for alias in node.names}
                )
    assert imported - {"errors", "kinds", "remedies", "rules"} == MAY_IMPORT[layer]


def test_importing_the_package_loads_nothing_heavy():
    heavy = "libcst", "scipy", "joblib", "pandas", "matplotlib", "tqdm", "dask"
    code = f"import sys, autosi_compile; print([name for name in {heavy} if name in sys.modules])"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True).strip() == "[]"
    )
