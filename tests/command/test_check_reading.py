"""IPython's syntax, syntax that is newer than the running Python, and files that are too large."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import CLEAN, IMPORTS, LEAKY, findings, notebook, run, write
from IPython.core.alias import default_aliases
from IPython.core.inputtransformer2 import TransformerManager

from autosi_compile.command import newer_syntax
from autosi_compile.command.reading import MAX_SOURCE_BYTES

VALID = [
    *"a.b? a.b?? ?a ??a.b ? a[0].b[-1]? np.*load*? %time? %%time? x=!ls !!ls".split(),
    "d['a'] = !ls",
    "d[f(k=1)] = !echo (",
    "x: list = %sx ls",
    "a, *b = %sx echo it's",
    "x = !ls \\\n  -l",
    "!echo '''\n!echo \"(",
    "/print 1\n,print a b\n;print a b",
    "for i in j:\n    a.b?\n    x = %pwd\nelse:\n    !ls",
    "if x: y = !ls",
    "%pwd\nx = (1\n% 2) \\\n% 3  # why?",
    "%pwd\ns = '''\n!not a command?\n''' + 'x = !'",
    "%time for",
    "%pwd\nawait x",
]
INVALID = [
    "f()?",
    "x = 1?",
    "x += !ls",
    "x = y = !ls",
    "f(a=!ls)",
    "x = % 3",
    "if x: !ls",
    "x = [\n!ls\n]",
    "!ls\nprint 1",
    "!ls\ndef f(:",
    "!ls\nif x  # why?",
    "!ls\nx = ('why?'",
]


def ipython_reads(cell):
    try:
        ast.parse(TransformerManager().transform_cell(cell))
    except SyntaxError:
        return False
    return True


@pytest.mark.parametrize("code", VALID)
def test_valid_ipython_is_read_with_its_lines_in_place(code, tmp_path):
    assert ipython_reads(cell := f"{code}\n{LEAKY}")
    write(tmp_path, "a.ipynb", notebook(cell))
    (found,) = findings(tmp_path, ".")
    assert (found["line"], found["column"]) == (code.count("\n") + 9, 22)


def test_a_magic_without_its_percent_sign_is_skipped_in_a_longer_cell_too(tmp_path):
    write(tmp_path, "a.ipynb", notebook(f"pip install numpy\nenv X=1\n{LEAKY}"))
    assert [found["line"] for found in findings(tmp_path, ".")] == [10]


@pytest.mark.parametrize("cell", INVALID)
def test_what_ipython_rejects_is_reported(cell, tmp_path):
    assert not ipython_reads(cell)
    write(tmp_path, "a.ipynb", notebook(CLEAN, cell))
    outcome = run(tmp_path, "check", ".")
    assert outcome.code == 2 and outcome.err.startswith("error: a.ipynb:cell 3:")


@pytest.mark.parametrize(
    ("first", "rest"), [(">>> ", "... "), ("In [1]: ", "   ...: "), ("    ", "    "), ("\n%%time\n", "")]
)
def test_pasted_code(first, rest, tmp_path):
    cell = f"{first}@selective\n{rest}def f(y):\n{rest}    return np.tanh(y) > 0"
    assert ipython_reads(cell)
    write(tmp_path, "a.ipynb", notebook(IMPORTS, cell))
    assert [found["line"] for found in findings(tmp_path, ".")] == [cell.count("\n") + 1]


def test_automagics(tmp_path):
    names = ["env", "set_env", "who", "timeit", "history", "pip", "uv", *dict(default_aliases())]
    cells = [f"{name} X=1 ../it's" for name in names] + [
        "%%capture\npip install x\n",
        "%%capture\n%%sh\nfi fi",
    ]
    write(tmp_path, "a.ipynb", notebook(*cells, CLEAN))
    assert run(tmp_path, "check", "a.ipynb")[::2] == (0, "")
    for cell in ("envy X=1", "env = (", "time.sleep("):
        write(tmp_path, "a.ipynb", notebook(cell, CLEAN))
        assert "cell 2:1: syntax error" in run(tmp_path, "check", ".").err


@pytest.mark.parametrize("start", ["%time g = ", "g = %time ", "%time "])
def test_timed_code_is_checked(start, tmp_path):
    line = start + "selective(lambda y: np.tanh(y) > 0)"
    write(tmp_path, "a.ipynb", notebook(IMPORTS, line))
    assert [found["column"] for found in findings(tmp_path, ".")] == [line.index("np.") + 1]


def test_a_cell_is_not_parsed_again_for_each_magic(tmp_path, monkeypatch):
    sizes, parse = [], ast.parse
    monkeypatch.setattr(ast, "parse", lambda text, *more: sizes.append(len(text)) or parse(text, *more))
    cell = "!ls\nx = %pwd\na.b?\n%time x = 1\n" * 500 + CLEAN
    write(tmp_path, "a.ipynb", notebook(cell))
    assert run(tmp_path, "check", ".").code == 0 and sum(sizes) < 4 * len(cell)


on_3_11 = pytest.mark.skipif(sys.version_info >= (3, 12), reason="this Python reads the syntax")


@on_3_11
@pytest.mark.parametrize(
    "code",
    [
        "def f[T](x: T): pass",
        "class A[T: int]: pass",
        "type X = list[int]",
        'f"{d["a"]!r:>{d["b"]}}"',
        "f'{\n1}'",
        "f'{\"\\n\".join(x)}'",
    ],
)
def test_newer_syntax_is_called_so(code, tmp_path):
    write(tmp_path, "a.py", CLEAN + code)
    reason = "uses syntax that is newer than Python 3.11; run the check on a newer Python"
    assert run(tmp_path, "check", ".")[::2] == (2, f"error: a.py:9: {reason}\n")


@pytest.mark.parametrize(
    "code",
    [
        "print 'a'",
        "try: pass\nexcept A, e: pass",
        "f'{a}' <> b",
        "def f[T(x): pass",
        "type X = ",
        "f'{a'",
        "f'{a!x}'",
        "f'{a}C:\\Users'",
        "f'{a}', b'é'",
        "f'{f(a=1, b)}'",
    ],
)
def test_a_mistake_is_not_called_newer_syntax(code, tmp_path):
    write(tmp_path, "a.py", CLEAN + code)
    err = run(tmp_path, "check", ".").err
    assert "syntax error" in err and "newer" not in err


@on_3_11
@pytest.mark.parametrize("tail", ["-" * 100_000 + "1", "#" * 600_000], ids=["deep", "huge"])
def test_what_libcst_cannot_judge_stays_a_syntax_error(tail, tmp_path):
    write(tmp_path, "a.py", f"type X = int\n{tail}")
    code, _, err = run(tmp_path, "check", "a.py")
    assert code == 2 and err.startswith("error: a.py:1: syntax error") and err.count("\n") == 1


@on_3_11
def test_libcst_is_not_waited_for(tmp_path, monkeypatch):
    monkeypatch.setattr(newer_syntax, "_PROBE_SECONDS", 0)
    write(tmp_path, "a.py", "type X = int")
    assert "(if Python 3.11 is too old for this code, run" in run(tmp_path, "check", "a.py").err


def test_libcst_stays_out_of_the_check(tmp_path):
    write(tmp_path, "a.py", CLEAN)
    write(tmp_path, "b.py", "type X = ")
    code = (
        "import subprocess, sys; from autosi_compile.cli import main; subprocess.run = None; "
        "sys.exit(main(['check', sys.argv[1]]) or 'libcst' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], cwd=Path(__file__).parents[2])
    assert done.returncode == 0


@pytest.mark.parametrize("name", ["a.py", "a.ipynb"])
def test_the_limit_on_size(name, tmp_path):
    def outcome(size):
        cells = CLEAN, "#" * (size - len(CLEAN))
        write(tmp_path, name, "".join(cells) if name == "a.py" else notebook(*cells))
        return run(tmp_path, "check", ".")

    assert outcome(MAX_SOURCE_BYTES).code == 0
    code, _, err = outcome(MAX_SOURCE_BYTES + 1)
    assert code == 2 and "too large: it has 2,000,001 bytes of code, and the limit is 2,000,000" in err


def test_outputs_do_not_count_towards_the_limit(tmp_path):
    outputs = [{"data": {"image/png": "A" * 3 * MAX_SOURCE_BYTES}}]
    write(
        tmp_path,
        "a.ipynb",
        json.dumps({"cells": [{"cell_type": "code", "source": LEAKY, "outputs": outputs}]}),
    )
    assert run(tmp_path, "check", ".")[::2] == (1, "")


def test_a_lack_of_memory_is_called_so(tmp_path, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    write(tmp_path, "a.py", CLEAN)
    with monkeypatch.context() as patch:
        patch.setattr(ast, "parse", exhausted)
        code, _, err = run(tmp_path, "check", ".")
    assert code == 2 and "out of memory" in err
