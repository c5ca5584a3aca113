"""`autosi-compile show`, and the emitted modules of the paper's three examples."""

import sys
from pathlib import Path

import pytest
from command_line import CLEAN, IMPORTS, pick_from, run, write
from snapshot import SNAPSHOTS, assert_current

from autosi_compile.command.show import for_terminal

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("target", ["screening.py:screen", "lasso.py:lasso", "lasso.py:cv_lasso"])
def test_emitted_modules(target):
    outcome = run(ROOT, "show", f"examples/{target}")
    assert outcome.code == 0
    assert_current(SNAPSHOTS / f"{target.partition(':')[2]}.txt", outcome.out)


def test_prints_exactly_the_module_and_does_not_run_main(tmp_path):
    path = write(tmp_path, "select.py", CLEAN + "print('hello')\nif __name__ == '__main__':\n    1 / 0\n")
    assert run(tmp_path, "show", "select.py:pick") == (0, pick_from(path).source, "hello\n")
    assert run(tmp_path, "show", "select.py:pick", "--output", "out.py").out == ""
    assert (tmp_path / "out.py").read_text() == pick_from(path).source
    assert "imports FILE" in run(tmp_path, "show", "--help").out


def test_diff(tmp_path):
    write(tmp_path, "a.py", CLEAN)
    lines = run(tmp_path, "show", "a.py:pick", "--diff").out.splitlines()
    assert " def pick(y, X):" in lines and "-    return np.argmax(X.T @ y)" in lines
    assert any(line.startswith("+    return _si.") for line in lines)


def test_a_plain_method_in_a_package(tmp_path):
    write(tmp_path, "shown_package/__init__.py", "")
    write(tmp_path, "shown_package/scores.py", "def score(v):\n    return abs(v)\n")
    write(
        tmp_path,
        "shown_package/a.py",
        "from .scores import score\nclass A:\n    def f(self, u, v): return score(v) > u",
    )
    assert "def score(v):" in run(tmp_path, "show", "shown_package/a.py:A.f", "--data", "v").out


@pytest.mark.parametrize(
    ("text", "arguments", "reason"),
    [
        (CLEAN, ["a.py:other"], "no function named other"),
        (CLEAN, ["a.py:np"], "not a function"),
        (CLEAN, ["b.py:pick"], "no such file"),
        (CLEAN, ["a.ipynb:pick"], "pick.source"),
        (CLEAN, ["a.py:pick", "--output", "a.py"], "overwrite"),
        (CLEAN, ["a.py:pick", "--output", "missing/b.py"], "cannot be written"),
        ("def pick(:", ["a.py:pick"], "syntax error"),
        (IMPORTS + "raise SystemExit(3)", ["a.py:pick"], "raised SystemExit"),
        ("def pick(u, v): pass", ["a.py:pick"], "which parameter"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_input_gets_one_line(text, arguments, reason, tmp_path):
    write(tmp_path, "a.py", text)
    outcome = run(tmp_path, "show", *arguments)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1) and reason in outcome.err


def test_a_terminal_gets_colours_but_not_the_user_s_escapes(monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    shown = for_terminal("def f(): pass  # \x1b[2J\n", "python")
    assert "\x1b[" in shown and "\x1b[2J" not in shown
    monkeypatch.setenv("NO_COLOR", "1")
    assert for_terminal("x = 1\n", "python") == "x = 1\n"


def test_native_modules():
    outcome = run(ROOT, "show", "examples/lasso.py:lasso", "--native")
    assert outcome.code == 0
    assert_current(SNAPSHOTS / "native_lasso.txt", outcome.out)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("if np.median(y) > j: break", "a.py:5: there is no native rule for np.median"),
        ("if y[j] ** 3 > 1: break", "a.py:5: this power is compiled for plain floats only"),
        ("if y[j] > best: best = y[j]", "it keeps a running best"),
        ("best = best + y[j]", "none of its steps is rewritten"),
        ("if y[j] > 0: import os", "it yields, imports"),
    ],
)
def test_why_a_loop_is_not_native(body, reason, tmp_path):
    loop = f"def pick(y):\n    best = 0.0\n    for j in range(3):\n        {body}\n    return j, best > 1\n"
    write(tmp_path, "a.py", "import numpy as np\n" + loop)
    out = run(tmp_path, "show", "a.py:pick", "--native").out
    assert out.startswith("# The loop at 'a.py', line 4: left to Python") and reason in out


def test_native_without_loops(tmp_path):
    write(tmp_path, "a.py", CLEAN)
    assert "nothing to compile" in run(tmp_path, "show", "a.py:pick", "--native").out
