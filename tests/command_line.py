"""Runs the command in this process, on files in a temporary folder."""

import contextlib
import io
import json
import runpy
import textwrap
from pathlib import Path
from typing import NamedTuple

from autosi_compile.command.main import main

IMPORTS = "import numpy as np\n\nfrom autosi_compile import selective\n\n\n"
CLEAN = IMPORTS + "@selective\ndef pick(y, X):\n    return np.argmax(X.T @ y)\n"
LEAKY = CLEAN.replace("X.T @ y", "np.tanh(y)")
WARNED = IMPORTS + "@selective\ndef pick(y, score):\n    return score(y) > 0\n"


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def run(folder, *arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.chdir(folder), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            code = main([*map(str, arguments)])
        except SystemExit as stop:
            code = stop.code
    return Outcome(code, out.getvalue(), err.getvalue())


def write(folder, name, content):
    path = Path(folder, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
    return path


def findings(folder, *paths):
    return json.loads(run(folder, "check", "--format", "json", *paths).out)


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"cells": [{"cell_type": "markdown", "source": "# 解析"}, *code]}, ensure_ascii=False)


def pick_from(path):
    return runpy.run_path(str(path), run_name="example")["pick"]
