"""`autosi-compile check`: exit codes, formats, and files as people save them."""

import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import CLEAN, IMPORTS, LEAKY, WARNED, findings, notebook, run, write

from autosi_compile import Diagnostic


@pytest.mark.parametrize(("text", "plain", "strict"), [(CLEAN, 0, 0), (WARNED, 0, 1), (LEAKY, 1, 1)])
def test_exit_codes(text, plain, strict, tmp_path):
    write(tmp_path, "a.py", text)
    assert (run(tmp_path, "check", ".").code, run(tmp_path, "check", "--strict", ".").code) == (plain, strict)


@pytest.mark.parametrize("arguments", [(), ("check",), ("check", ".", "--format", "xml"), ("show", "a.py")])
def test_bad_usage(arguments, tmp_path):
    outcome = run(tmp_path, *arguments)
    assert outcome.code == 2 and "error:" in outcome.err


def test_finding_nothing_is_not_success(tmp_path):
    write(tmp_path, "a.py", "x = 1")
    for hidden in (".cache/a.py", "env/lib/a.py", "node_modules/a.py", ".ipynb_checkpoints/a.py"):
        write(tmp_path, hidden, LEAKY)
    write(tmp_path, "env/pyvenv.cfg", "")
    outcome = run(tmp_path, "check", ".")
    assert outcome.code == 2 and "no @selective function found in 1 file" in outcome.err
    assert run(tmp_path, "check", ".cache").code == 1


NAMED = LEAKY.replace("return np", "{0} = y; return np").replace("tanh(y)", "tanh({0})")


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (b"\xef\xbb\xbf#\n" + LEAKY.encode(), 22),
        (("#\n" + LEAKY).replace("\n", "\r\n").encode(), 22),
        (("#\n" + LEAKY).replace("\n", "\r").encode(), 22),
        (("#\x0c\u2028\n" + LEAKY).replace("    ", "\t").encode(), 19),
        (("# coding: latin-1\n" + NAMED.format("é")).encode("latin-1"), 29),
        (("# -*- coding: shift_jis -*-\n" + NAMED.format("表")).encode("shift_jis"), 29),
        (("#\n" + NAMED.format("β")).encode(), 29),
    ],
)
def test_files_as_people_save_them(content, column, tmp_path):
    write(tmp_path, "données 1.py", content)
    (found,) = findings(tmp_path, ".")
    assert [found[key] for key in ("file", "code", "line", "column")] == ["données 1.py", "SI201", 9, column]
    assert found["source"][column - 1 :].startswith("np.tanh(")


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("bad.py", b"def f(:\n", "bad.py:1: syntax error"),
        ("bad.py", None, "no such file"),
        ("bad.py", b"\x89PNG\r\n\0\0", "binary"),
        ("bad.py", CLEAN.encode("utf-16"), "UTF-16"),
        ("bad.py", b"\n\n# caf\xe9\n", "cannot be decoded"),
        ("bad.py", b"# coding: nonsense\n", "cannot be decoded"),
        ("bad.py", CLEAN.replace("X.T @ y", "(" * 300 + "y" + ")" * 300), "too many nested parentheses"),
        ("bad.py", CLEAN.replace("X.T @ y", "+".join("y" * 300)), "more than 250 levels"),
        ("bad.py", CLEAN.replace("X.T @ y", "+".join("y" * 5000)), "nested"),
        ("bad.ipynb", b"{", "not a notebook"),
        ("bad.ipynb", b"[1]", "not a notebook"),
        ("bad.ipynb", notebook("x = 1", "def f(:"), "bad.ipynb:cell 3:1: syntax error"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_input_gets_one_line_and_the_rest_is_checked(name, content, reason, tmp_path):
    if content is not None:
        write(tmp_path, name, content)
    write(tmp_path, "good.py", LEAKY)
    outcome = run(tmp_path, "check", name, "good.py")
    assert outcome.code == 2 and "SI201" in outcome.out
    assert reason in outcome.err and outcome.err.count("\n") == 1


def test_an_expression_within_the_limit_is_checked(tmp_path):
    write(tmp_path, "a.py", CLEAN.replace("X.T @ y", "+".join("y" * 190)))
    assert run(tmp_path, "check", "--strict", "a.py").code == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_notebooks(encoding, tmp_path):
    cells = [
        "%matplotlib inline\n!pip install \\\n  numpy\nfiles = !ls\nnp.tanh?\n" + IMPORTS,
        "%%bash\nfor f in *; do echo $f; done",
        "@selective\ndef pick(y):\n    return squash(y) > (5\n% 2)",
        "%%time\nfor i in range(2):\n    %time print(i)\ndef squash(v):\n    return np.tanh(v)",
    ]
    write(tmp_path, "a.ipynb", notebook(*cells).encode(encoding))
    (found,) = findings(tmp_path, ".")
    assert [found[key] for key in ("file", "cell", "line", "code")] == ["a.ipynb", 5, 5, "SI201"]
    assert run(tmp_path, "check", ".").out.startswith("a.ipynb:cell 5:5:12: error SI201")
    assert (
        "file=a.ipynb,line=1,col=1,title=SI201::cell 5, line 5"
        in run(tmp_path, "check", ".", "--format=github").out
    )


def test_json_has_the_fields_of_a_diagnostic(tmp_path):
    write(tmp_path, "a.py", LEAKY)
    write(tmp_path, "b.py", CLEAN)
    (found,) = findings(tmp_path, "a.py", "./a.py")
    assert found.keys() >= {field.name for field in dataclasses.fields(Diagnostic)}
    assert findings(tmp_path, "b.py") == []


@pytest.mark.skipif(os.name == "nt", reason="Windows forbids such a file name")
def test_users_text_stays_text(tmp_path):
    name = "a,b:%0A\n::error::\x1b[2J.py"
    write(tmp_path, name, LEAKY.rstrip() + "  # \x1b[31m\n")
    annotation, _ = run(tmp_path, "check", ".", "--format", "github").out.splitlines()
    assert annotation.startswith("::error file=a%2Cb%3A%250A%0A%3A%3Aerror%3A%3A\\x1b[2J.py,line=8,col=22,")
    assert "\x1b" not in annotation + run(tmp_path, "check", ".").out
    assert findings(tmp_path, ".")[0]["file"] == name


def test_sarif_holds_what_the_standard_requires(tmp_path):
    write(tmp_path, "my code/é.py", LEAKY)
    write(tmp_path, "warned.py", WARNED)
    write(tmp_path, "broken.py", CLEAN + "(")
    log = json.loads(run(tmp_path, "check", ".", "--format", "sarif").out)
    (only,) = log["runs"]
    driver, (invocation,) = only["tool"]["driver"], only["invocations"]
    assert (log["version"], driver["name"], only["columnKind"]) == (
        "2.1.0",
        "autosi-compile",
        "unicodeCodePoints",
    )
    assert invocation["executionSuccessful"] is False
    assert "broken.py" in invocation["toolExecutionNotifications"][0]["message"]["text"]
    assert [result["level"] for result in only["results"]] == ["warning", "error"]
    for result in only["results"]:
        assert driver["rules"][result["ruleIndex"]]["id"] == result["ruleId"] and result["message"]["text"]
    assert only["results"][1]["locations"][0]["physicalLocation"] == {
        "artifactLocation": {"uri": "my%20code/%C3%A9.py"},
        "region": {"startLine": 8, "startColumn": 22, "endLine": 8, "endColumn": 32},
    }


def test_as_a_module_on_a_console_without_unicode(tmp_path):
    write(tmp_path, "a.py", NAMED.format("表"))
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2]), "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "autosi_compile", "check", "a.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "") and "SI201" in done.stdout
