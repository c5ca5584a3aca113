"""What a user's type checker sees."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_signatures_survive_the_decorator(tmp_path):
    options = "--config-file=", "--strict", "--follow-imports=silent", f"--cache-dir={tmp_path}"
    command = [sys.executable, "-m", "mypy", *options, "tests/typed_usage.py"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
