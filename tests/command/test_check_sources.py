"""Finding selective functions, and following their names, without running anything."""

import ast
import textwrap

import pytest
from command_line import CLEAN, IMPORTS, LEAKY, run, write

from autosi_compile.command.check import check
from autosi_compile.compiler.analysis.entry import Analysis

BODY = "def f(y, X):\n    return np.argmax(np.tanh(y))\n"
WRAPPER = """
import functools
def repeated(times):
    def decorate(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            return function(*args, **kwargs)
        return wrapper
    return decorate
"""
LEAKING_FORMS = {
    "alias": "from autosi_compile import selective as si\n@si\n" + BODY,
    "module": "import autosi_compile as ac\n@ac.selective(optimize=False)\n" + BODY,
    "star": "from autosi_compile import *\nfrom numpy import *\n@selective\ndef f(y): return argmax(tanh(y))",
    "preset": "tested = selective(data='v')\n@tested\ndef f(u, v): return np.tanh(v) > np.tanh(u)",
    "call": BODY + "g = selective(f)",
    "rebinding": BODY + "f = selective(f, data='y')",
    "two calls": BODY + "selective(data='y')(f).select",
    "lambda": "g = selective(lambda y: np.tanh(y) > 0)",
    "partial": "import functools\n" + BODY + "g = selective(functools.partial(f, X=1))",
    "main": BODY + "if __name__ == '__main__':\n    print(selective(f).select)",
    "nested": "def outer(k):\n    def g(v): return np.tanh(v)\n    @selective\n    def f(y): return g(y) > k",
    "method": "class A:\n    def g(self, v): return np.tanh(v)\n"
    "class B(A):\n    @selective\n    def f(self, y): return self.g(y) > 0",
    "static": "class A:\n    @staticmethod\n    @selective\n    def f(y): return np.tanh(y) > 0",
    "bound": "class A:\n    def f(self, v): return np.tanh(v) > 0\ng = selective(A().f)",
    "event": "@selective(event=lambda b: np.tanh(b) > 0)\ndef f(y): return 2 * y",
    "decorator beneath": WRAPPER + "@selective\n@repeated(2)\n" + BODY,
    "decorator above": WRAPPER + "@repeated(2)\n@selective\n" + BODY,
    "fallback": "try:\n    from numpy import tanh\nexcept ImportError:\n    tanh = None\n"
    "@selective\ndef f(y): return tanh(y) > 0",
}


def codes(*paths):
    report = check(map(str, paths))
    assert report.verdicts and not report.unreadable
    return [found.code for found in report.diagnostics]


@pytest.mark.parametrize("form", LEAKING_FORMS)
def test_ways_to_make_a_function_selective(form, tmp_path):
    assert codes(write(tmp_path, "a.py", IMPORTS + LEAKING_FORMS[form])) == ["SI201"]


@pytest.mark.parametrize(
    "text",
    [
        "from nowhere import score\n@selective\ndef f(y): return score(y) > 0",
        "from nowhere import timed\n@selective\n@timed\ndef f(y): return y > 0",
        "from nowhere import f\ng = selective(f)",
        "NAME = 'y'\n@selective(data=NAME)\ndef f(y): return y > 0",
        "if FAST:\n    score = np.tanh\nelse:\n    score = np.abs\n@selective\ndef f(y): return score(y) > 0",
        "from a import score\n@selective\ndef f(y): return score(y) > 0",
    ],
)
def test_what_cannot_be_followed_is_a_warning(text, tmp_path):
    assert codes(write(tmp_path, "a.py", IMPORTS + text)) == ["SI305"]


def test_an_estimator_is_an_error(tmp_path):
    text = "from sklearn.linear_model import Lasso\n" + CLEAN.replace("X.T @ y", "Lasso(0.1).fit(X, y).coef_")
    assert codes(write(tmp_path, "a.py", text)) == ["SI301"]


def test_another_library_s_selective_is_not_ours(tmp_path):
    path = write(tmp_path, "a.py", LEAKY.replace("autosi_compile", "elsewhere"))
    assert check([str(path)]).verdicts == []


def test_imports_are_followed_and_nothing_is_run(tmp_path):
    trap = f"open({str(tmp_path / 'ran')!r}, 'w')\n"
    write(
        tmp_path,
        "pkg/__init__.py",
        trap + "from autosi_compile import selective as tested\nfrom . import sub",
    )
    write(tmp_path, "pkg/sub/__init__.py", trap + "from .scores import *")
    write(
        tmp_path, "pkg/sub/scores.py", trap + "import statistics\ndef score(v):\n return statistics.mean(v)"
    )
    write(tmp_path, "statistics.py", trap + "from numpy import sin\ndef mean(v):\n    return sin(v)")
    write(
        tmp_path,
        "pkg/use.py",
        trap + "import pkg\nfrom . import tested\n@tested\ndef f(y):\n return pkg.sub.score(y) > 0",
    )
    outcome = run(tmp_path, "check", "pkg/use.py")
    assert outcome.out.startswith("statistics.py:4:12: error SI201")
    assert "passed to score()" in outcome.out and "passed to mean()" in outcome.out
    assert not (tmp_path / "ran").exists()


def test_a_plain_function_by_name(tmp_path):
    write(tmp_path, "a.py", IMPORTS + BODY + "class A:\n    def g(self, u, v): return u > np.sin(v)")
    assert run(tmp_path, "check", "a.py:f").code == 1
    assert "SI503" in run(tmp_path, "check", "a.py:A.g").out
    assert run(tmp_path, "check", "a.py:A.g", "--data", "u").code == 0
    assert run(tmp_path, "check", "a.py:h")[::2] == (2, "error: a.py: has no function named h\n")


def test_all_findings_are_reported_and_a_shared_one_once(tmp_path):
    text = (
        "def g(v): return np.sin(v) > 0\n@selective\ndef a(y): return g(y), np.cos(y) > 0\nb = selective(g)"
    )
    assert codes(write(tmp_path, "a.py", IMPORTS + text)) == ["SI201", "SI201"]


SHAPES = {
    "straight": lambda n: "".join(f"v{i + 1} = v{i} + np.tanh(y)\n" for i in range(n)),
    "branches": lambda n: "if y[0] > 0: v0 = y\n" + "".join(f"elif y[1] > {i}: v{i} = y\n" for i in range(n)),
    "loop": lambda n: "for _ in range(3):\n" + "".join(f"    v{i + 1} = abs(v{i})\n" for i in range(n)),
    "nested loops": lambda n: (
        "".join(f"{' ' * i}for _ in range(2):\n{' ' * i} v{i} = 0\n" for i in range(n // 20))
        + "".join(f"{' ' * (n // 20)}v{i} = v{i} + y\n" for i in range(n // 20))
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_work_does_not_explode_with_size(shape, tmp_path, monkeypatch):
    visits, value = [], Analysis.value
    monkeypatch.setattr(Analysis, "value", lambda self, node: visits.append(node) or value(self, node))
    text = (
        IMPORTS
        + "@selective\ndef f(y):\n"
        + textwrap.indent(f"v0 = y\n{SHAPES[shape](300)}return y > 0", " ")
    )
    assert codes(write(tmp_path, "a.py", text)) == []
    assert len(visits) < 40 * sum(isinstance(node, ast.expr) for node in ast.walk(ast.parse(text)))


BAD = "def bad(y): return np.argmax(np.tanh(y))"
HARD_TO_FIND = {
    "unbound": f"@selective\n{BAD}",
    "optional": f"if FOUND:\n    from autosi_compile import selective\n"
    f"else:\n    selective = lambda f: f\n@selective\n{BAD}",
    "chosen": f"import autosi_compile as ac\nmark = ac.selective(method='grid') if SLOW else ac.selective\n"
    f"@mark\n{BAD}",
    "in a lambda": f"from autosi_compile import selective\n{BAD}\nrun(lambda y: selective(bad).select(y))",
}


@pytest.mark.parametrize("case", HARD_TO_FIND)
def test_a_selective_that_only_a_run_can_resolve_is_checked(case, tmp_path):
    assert codes(write(tmp_path, "a.py", f"import numpy as np\n{HARD_TO_FIND[case]}\n")) == ["SI201"]


def test_the_users_own_selective_is_left_alone(tmp_path):
    own = f"def selective(f): return f\n@selective\n{BAD}\ndef use(selective): return selective(bad)\n"
    assert not check([str(write(tmp_path, "a.py", f"import numpy as np\n{own}"))]).verdicts
