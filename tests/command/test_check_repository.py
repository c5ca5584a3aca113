"""`check` on a folder: what it skips, what git ignores, and what pyproject.toml says."""

import json
import os
from pathlib import Path

import pytest
from command_line import CLEAN, LEAKY, WARNED, findings, notebook, run, write

from autosi_compile.command.reading import MAX_SOURCE_BYTES

pytestmark = pytest.mark.filterwarnings("error")

PYTHON_2 = "import os, urllib2\npage = urllib2.urlopen(os.sep)\nprint page\n"
TABLE = "[tool.autosi-compile]\n"
PROSE = {
    "cells": [
        {"cell_type": "markdown", "source": "# selective 解析"},
        {"cell_type": "code", "id": "selective-cat", "source": "def f(:", "outputs": [{"text": "selective"}]},
    ],
    "metadata": {"kernelspec": {"name": "selective"}},
}
BREAKAGES = {
    "syntax": ("a.py", lambda code: code + "print 1\n"),
    "old Mac lines": ("a.py", lambda code: (code + "print 1\n").replace("\n", "\r")),
    "encoding": ("a.py", lambda code: code.encode() + b"# caf\xe9\n"),
    "UTF-16": ("a.py", lambda code: code.encode("utf-16")),
    "UTF-16 with no mark": ("a.py", lambda code: code.encode("utf-16-be")),
    "binary": ("a.py", lambda code: b"\x89PNG\0\n" + code.encode()),
    "size": ("a.py", lambda code: "#" * MAX_SOURCE_BYTES + "\n" + code),
    "brackets": ("a.py", lambda code: code + "(" * 300 + ")" * 300),
    "attributes": ("a.py", lambda code: code + "x = a" + ".b" * 1500 + "()(1)"),
    "cell": ("a.ipynb", lambda code: notebook(code, "def f(:")),
    "JSON": ("a.ipynb", lambda code: notebook(code)[:-1]),
    "format 3": ("a.ipynb", lambda code: json.dumps({"worksheets": [{"cells": [{"input": code}]}]})),
}
LIBRARY = """
import functools
from autosi_compile import selective as sel
def preset(): return sel(data="y")
def logged(function): return function
@sel
def pick(y): return y > 0
"""
BODY = "\ndef f(y): return y > 0\n"


def beside_a_library(folder, name, content):
    write(folder, "mylib/__init__.py", LIBRARY)
    write(folder, "mylib/again.py", "from . import sel as tested")
    write(folder, name, content)
    return run(folder, "check", ".")


@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_file_is_skipped_unless_it_is_named(breakage, tmp_path):
    name, broken = BREAKAGES[breakage]
    outcome = beside_a_library(tmp_path, name, broken("from mylib import pick, logged\n@logged" + BODY))
    assert (outcome.code, outcome.err) == (0, "")
    for arguments in [(name,), (".", name), (name, ".")]:
        outcome = run(tmp_path, "check", *arguments)
        assert outcome.code == 2 and outcome.err.count(f"error: {name}") == 1


@pytest.mark.parametrize(
    "code", [CLEAN, "from mylib import (\n    sel,\n)\ng = sel(len)\n"], ids=["name", "alias"]
)
@pytest.mark.parametrize("breakage", BREAKAGES)
def test_a_broken_file_that_may_hold_a_function_is_reported(breakage, code, tmp_path):
    name, broken = BREAKAGES[breakage]
    outcome = beside_a_library(tmp_path, name, broken(code))
    assert outcome.code == 2 and outcome.err.startswith(f"error: {name}")


@pytest.mark.parametrize(
    "code",
    [
        "from mylib import sel\n@sel",
        "from mylib import logged, \\\n    sel as s\n@s",
        "from mylib import (logged,  # not (yet) used\n    sel)\n@sel",
        "from mylib import *\n@sel",
        "from .mylib import sel\n@sel",
        "from mylib import preset\n@preset()",
        "from mylib.again import tested\n@tested",
        "import os, mylib.again\n@mylib.again.tested",
        "import mylib as m\nother = m\n@other.sel",
        "try: from mylib import sel\nexcept ImportError: pass\n@sel",
    ],
)
def test_each_alias_that_is_found_in_a_sound_file_is_seen_in_a_broken_one(code, tmp_path):
    assert "f is expressible" in beside_a_library(tmp_path, "a.py", code + BODY).out
    assert "a.py" in beside_a_library(tmp_path, "a.py", code + BODY + "print 1").err


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (PYTHON_2, 0),
        ("from functools import wraps\n@wraps(len)" + BODY + "print 1", 0),
        ("from nowhere import matrix\nprint 1 @ matrix", 0),
        ("from nowhere import sel\n@sel" + BODY + "print 1", 2),
        ("from mylib import (sel,\n@sel" + BODY, 2),
        ("import os\n" * 60_000 + "print 1", 2),
    ],
    ids=range(6),
)
def test_only_doubt_is_reported(content, code, tmp_path):
    assert beside_a_library(tmp_path, "a.py", content).code == code


@pytest.mark.parametrize(("text", "code"), [("import a", 0), ("from mylib import sel as timed", 2)])
def test_a_broken_module_is_asked_what_it_may_lend(text, code, tmp_path):
    write(tmp_path, "old.py", text + "\nprint 1")
    beside_a_library(tmp_path, "a.py", "from old import *\n@timed" + BODY + "print 1")
    assert run(tmp_path, "check", ".", "--exclude", "old.py").code == code


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_a_notebook_s_code_is_a_mention(encoding, tmp_path):
    assert beside_a_library(tmp_path, "a.ipynb", json.dumps(PROSE).encode(encoding)).code == 0


@pytest.mark.skipif(os.name == "nt", reason="needs links and pipes")
def test_what_is_no_file_is_skipped(tmp_path):
    (tmp_path / "dangling.py").symlink_to("nothing")
    (tmp_path / "loop.py").symlink_to("loop.py")
    os.mkfifo(tmp_path / "pipe.py")
    assert beside_a_library(tmp_path, "a.py", "").code == 0
    assert run(tmp_path, "check", ".", "dangling.py", "loop.py", "pipe.py").err.count("error:") == 3


def test_a_file_that_may_not_be_opened_is_reported(tmp_path, monkeypatch):
    def forbidden(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "read_bytes", forbidden)
    assert "a.py" in beside_a_library(tmp_path, "a.py", PYTHON_2).err


@pytest.mark.parametrize("options", [(), ("--exclude", "scores.py")])
@pytest.mark.parametrize(("tail", "code"), [("", "SI201"), ("print 1", "SI305")])
def test_a_helper_in_a_skipped_file_is_followed_if_it_can_be(options, tail, code, tmp_path):
    write(tmp_path, "scores.py", "from numpy import tanh\ndef score(v): return tanh(v)\n" + tail)
    write(tmp_path, "a.py", "from scores import score\n" + CLEAN.replace("X.T @ y", "score(y)"))
    assert [found["code"] for found in findings(tmp_path, ".", *options)] == [code]
    assert run(tmp_path, "check", ".", *options).err == ""


TREE = {"a.py", "gen/b.py", "gen/sub/c.py", "pkg/d.py", "pkg/gen/e.py"}


def left_out(folder, files, *arguments, start="."):
    """The letters of the files under `start` that are not checked."""
    for name, content in {**dict.fromkeys(TREE, LEAKY), **files}.items():
        write(folder, name, content)
    checked = {Path(found["file"]).stem for found in findings(folder / start, *(arguments or ["."]))}
    under = {Path(name).stem for name in TREE if Path(name).is_relative_to(start)}
    return "".join(sorted(under - checked))


@pytest.mark.parametrize(
    ("files", "start", "expected"),
    [
        ({".gitignore": "gen/"}, ".", "bce"),
        ({".gitignore": "/gen"}, ".", "bc"),
        ({".gitignore": "a.py/\n#b.py\n c.py"}, ".", ""),
        ({".gitignore": b"\xef\xbb\xbfa.py  \r\n# caf\xe9\r\n[z-a]\r\n!\r\nx\\\r\nd.py\r\n"}, ".", "ad"),
        ({".gitignore": "gen/\n!gen/b.py"}, ".", "bce"),
        ({".gitignore": "gen/**\n!gen/b.py"}, ".", "c"),
        ({".gitignore": "*\n!*/\n![ac].py"}, ".", "bde"),
        ({".gitignore": "gen/", "pkg/.gitignore": "!gen/\n/d.py"}, ".", "bcd"),
        ({".gitignore": "pkg/gen"}, "pkg", "e"),
        ({".gitignore": "gen/"}, "gen", ""),
        ({".gitignore": "!a.py", ".git/info/exclude": "[ab].py"}, ".", "b"),
        ({".gitignore": "gen/", "pkg/.git/HEAD": ""}, ".", "bc"),
        (
            {
                "pkg/.git": "gitdir: ../.git/worktrees/pkg\n",
                ".git/worktrees/pkg/commondir": "../..\n",
                ".git/info/exclude": "/d.py",
            },
            "pkg",
            "d",
        ),
    ],
)
def test_gitignore(files, start, expected, tmp_path):
    assert left_out(tmp_path, {".git/HEAD": "", **files}, start=start) == expected


def test_gitignore_needs_a_repository(tmp_path):
    if any((folder / ".git").exists() for folder in tmp_path.parents):
        pytest.skip("the temporary folder is inside a repository")
    assert left_out(tmp_path, {".gitignore": "gen/"}) == ""


@pytest.mark.parametrize(
    ("glob", "expected"),
    [
        ("gen", "bce"),
        ("gen/", "bc"),
        ("./gen", "bc"),
        ("c.py", "c"),
        ("gen/*.py", "bc"),
        ("*/gen/*", "e"),
        ("g*/c.py", "c"),
        ("**/gen/?.py", "be"),
        ("{a,d}.py", "ad"),
        ("pkg/../a.py", "a"),
        ("!a.py", ""),
        ("", ""),
        (".", ""),
    ],
)
def test_exclude(glob, expected, tmp_path):
    folder = tmp_path / "my [project]"
    assert left_out(folder, {}, ".", "--exclude", glob) == expected
    assert left_out(folder, {"pyproject.toml": f"{TABLE}exclude = [{glob!r}]"}) == expected


def test_the_nearest_table_holds_from_its_own_folder(tmp_path):
    files = {"pyproject.toml": TABLE + "exclude = ['pkg/d.py', 'b.py']", "pkg/pyproject.toml": "[tool.other]"}
    assert left_out(tmp_path, files, start="pkg") == "d"
    assert left_out(tmp_path, {"pkg/pyproject.toml": TABLE + "exclude = ['gen/e.py']"}) == "be"
    assert left_out(tmp_path, {}, ".", "--exclude=a.py,c.py", "--exclude", tmp_path / "pkg/d.py") == "acd"


def test_a_named_path_is_never_excluded(tmp_path):
    files = {
        ".git/HEAD": "",
        ".gitignore": "a.py\ngen",
        "pyproject.toml": TABLE + "exclude = ['a.py', 'gen']",
    }
    assert left_out(tmp_path, files, ".", "a.py", "gen") == "e"


def test_strict_goes_by_each_function_s_table(tmp_path):
    write(tmp_path, "pyproject.toml", b"\xef\xbb\xbf" + TABLE.encode() + b"strict = true\r\n")
    write(tmp_path, "lax/pyproject.toml", TABLE)
    write(tmp_path, "lax/a.py", WARNED)
    assert [run(tmp_path, "check", ".", *flag).code for flag in [(), ["--strict"]]] == [0, 1]
    write(tmp_path, "pkg/a.py", WARNED)
    assert [run(tmp_path, "check", ".", *flag).code for flag in [(), ["--no-strict"]]] == [1, 0]
    assert run(tmp_path / "lax", "check", "../pkg/a.py").code == 1


def test_a_path_with_no_table_takes_the_working_folder_s(tmp_path):
    write(tmp_path, "project/pyproject.toml", TABLE + "strict = true")
    write(tmp_path, "a.py", WARNED)
    assert run(tmp_path / "project", "check", "../a.py").code == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TABLE + "exlude = []", "unknown key 'exlude'"),
        (TABLE + "exclude = 'gen'", "list of strings"),
        (TABLE + "exclude = [1]", "list of strings"),
        (TABLE + "strict = 'true'", "true or false"),
        (TABLE + "strict = True", "is not valid TOML: Invalid value (at line 2"),
        (TABLE.encode("utf-16"), "UTF-8"),
        ("[tool]\nautosi-compile = 1", "must be a table"),
        ("[tool.autosi_compile]", "must be spelled [tool.autosi-compile]"),
    ],
)
def test_a_faulty_table_gets_one_line(content, cause, tmp_path):
    write(tmp_path, "a.py", CLEAN)
    path = write(tmp_path, "pyproject.toml", content)
    for arguments in [(".",), ("a.py", "--strict")]:
        code, out, err = run(tmp_path, "check", *arguments)
        assert (code, out, err.count("\n")) == (2, "", 1) and str(path) in err and cause in err


@pytest.mark.parametrize("content", ["[project", b"\xff\xfe", "tool = 'autosi-compile'"])
def test_a_pyproject_without_our_table_is_no_concern(content, tmp_path):
    assert beside_a_library(tmp_path, "pyproject.toml", content).code == 0
