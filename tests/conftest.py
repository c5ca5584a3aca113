import os

import pytest

from autosi_compile.runtime.native import machine


@pytest.fixture(scope="session", autouse=True)
def cache_of_machine_code(tmp_path_factory):
    """One for all the workers of a run, and never the user's."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTOSI_COMPILE_CACHE", str(shared / "machine-code"))
        yield


@pytest.fixture
def without_numba(monkeypatch):
    """Run native modules as the plain Python that they are, which saves seconds of compiling."""
    monkeypatch.setattr(machine, "compiled", machine.interpreted)
