"""Ctrl-C during parallel work."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

# The sweep never ends. Once both workers are in it, the script interrupts itself and lists those left.
SCRIPT = """
import multiprocessing, os, signal, threading, time
import numpy as np
from autosi_compile import selective

@selective
def staircase(y):
    return np.floor(1e7 * y[0]) > -1e12 and np.floor(1e7 * y[1]) > -1e12

def interrupt():
    while len(multiprocessing.active_children()) < 2:
        time.sleep(0.05)
    time.sleep(1)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=interrupt, daemon=True).start()
selection = staircase.select(np.array([0.123456789, 0.987654321]))
try:
    selection.CALL
except KeyboardInterrupt:
    print("workers left:", len(multiprocessing.active_children()))
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "call",
    ["test([1.0, 0.0], cov=1.0, n_jobs=2)", "test_features(np.eye(2), features=[0, 1], cov=1.0, n_jobs=2)"],
)
def test_an_interrupt_leaves_no_worker(tmp_path, call):
    (script := tmp_path / "endless.py").write_text(SCRIPT.replace("CALL", call))
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    run = subprocess.run(
        [sys.executable, script], env=environment, capture_output=True, text=True, timeout=120
    )
    assert run.stdout == "workers left: 0\n", run.stderr
