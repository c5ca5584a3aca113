"""The printed module: it imports, means what the original does, and is laid out for a reader."""

import ast
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from command_line import IMPORTS, run, write
from corpus import ALGORITHMS, problem

from autosi_compile import selective
from autosi_compile.compiler.printing.layout import wrapped
from autosi_compile.decorator import Selective
from autosi_compile.runtime import emitted, printed
from autosi_compile.sweep.outputs import same
from examples import lasso, stepwise

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def imported(text, folder):
    return runpy.run_path(str(write(folder, "printed_copy.py", text.encode())))


def shown(folder, target):
    assert run(folder, "show", target, "--output", "out.py") == (0, "", "")
    return (folder / "out.py").read_text(), runpy.run_path(str(folder / "out.py"))


@pytest.mark.parametrize("optimize", [True, False])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_it_imports_and_returns_what_the_original_does(name, optimize, tmp_path):
    original = ALGORITHMS[name]
    text = selective(original.__wrapped__, event=original.event, optimize=optimize).source
    outputs = []
    for function in (original, imported(text, tmp_path)[name]):
        np.random.seed(0)
        output = function(*problem())
        outputs.append(original.event(output) if original.event else output)
    assert same(*outputs) or repr(outputs[0]) == repr(outputs[1])  # its classes are its own

    legend, _, code = text.partition('"""\n\n')
    used = {*re.findall(r"\b_si\.(\w+)", code), *re.findall(r"\b_(?:loop|best)\d+\.(\w+)", code)}
    assert set(re.findall(r"(?m)^    _(?:si|loop|best)\.(\w+)", legend)) == used
    assert max(map(len, text.splitlines())) <= 110
    assert ast.dump(ast.parse(wrapped(text, 50, set()))) == ast.dump(ast.parse(text))


def test_each_name_of_the_runtime_has_a_meaning():
    rewriter = "".join(
        (ROOT / "autosi_compile" / "compiler" / file).read_text() for file in ("plan.py", "rewrite.py")
    )
    quoted = {name for name in re.findall(r'"(\w+)"', rewriter) if hasattr(emitted, name)}
    assert quoted - {"operator"} <= printed.MEANINGS.keys() <= vars(emitted).keys()


@pytest.mark.parametrize("function", [lasso.lasso, stepwise.stepwise_aic, stepwise.matching_pursuit])
def test_in_a_sweep_it_records_the_same_conditions(function, tmp_path, monkeypatch):
    y, X = problem()
    copy = selective(function.__wrapped__)
    selection, module = copy.select(y, X), imported(copy.source, tmp_path)
    expected = selection.test(X[:, 0], cov=1.0)
    calls = []
    entry = lambda *args, **kwargs: calls.append(1) or module[function.__name__](*args, **kwargs)  # noqa: E731
    monkeypatch.setattr(copy.program(), "counterpart", lambda f: entry if f is function.__wrapped__ else f)
    monkeypatch.setattr(copy.program(), "hot_loop", lambda code, line: None)
    result = selection.test(X[:, 0], cov=1.0)
    assert calls and result.runs == expected.runs and np.allclose(result.region, expected.region)


def test_known_callees_are_named_and_others_are_not():
    @selective
    def pick(y, score, max=max):
        return np.argmax(np.abs(y)), abs(y).max() > 1, score(y)[0] > 0, min(y) > 0, max(y) > 0

    for spelling in (
        "_si.argmax(_si.abs(y))",
        "_si.abs(y).max()",
        "_si.call(score, y)",
        "_si.py_min(y)",
        "_si.call(max, y)",
    ):
        assert spelling in pick.source
    assert "def test_" not in pick.source  # it needs nothing of the function around it


def test_loops_keep_their_lists_at_the_end_and_ratios_are_marked():
    code, _, tables = lasso.cv_lasso.source.partition("# For the runtime")
    assert "reads=" not in code and 'reads="X beta ' in tables
    assert re.search(r"a ratio, which raises the degree\n.*errors @ errors / spread", code)
    assert code.count("a ratio, which") == 1 and "ratio" not in lasso.lasso.source


SCRIPT = '''
"""A script."""
from __future__ import annotations

import json, math
from dataclasses import dataclass

import numpy as np
from autosi_compile import selective

rng = np.random.default_rng(0)
y = rng.normal(size=4)
WEIGHTS = rng.uniform(1, 2, size=4)  # drawn after y
OPTIONS = {}
STEP = math.e / 10  # as written
OPTIONS["floor"] = STEP
UNUSED = open("marker", "a").write("ran ")


@dataclass
class Base:
    power: int = 2


class Screen(Base):
    label = """two
lines"""

    @staticmethod
    def plain(n):
        return n - 1

    @selective(data="v")
    def pick(self, v: np.ndarray, floor=OPTIONS["floor"]):
        """One
        column."""
        for j in range(self.plain(5)):
            if WEIGHTS[j] * v[j] ** self.power > floor - STEP:
                return j, self.label


largest = selective(lambda y: np.argmax(WEIGHTS * y))
chosen = largest.select(y).output
if True:

    def make(k):
        def inner(y):
            return np.argsort(y)[-k:], chosen, """a
  b"""

        return inner


top = selective(make(2))
'''


@pytest.mark.parametrize("name", ["Screen.pick", "largest", "top"])
def test_classes_constants_and_closures_are_kept(name, tmp_path):
    write(tmp_path, "script.py", SCRIPT.encode())
    text, module = shown(tmp_path, f"script.py:{name}")
    script = sys.modules.pop("script")
    assert "json" not in text and "UNUSED" not in text and ".select(" not in text
    if name == "Screen.pick":
        assert module["Screen"]().pick(script.y) == script.Screen().pick(script.y)
        assert "STEP = math.e / 10  # as written" in text and np.array_equal(
            module["WEIGHTS"], script.WEIGHTS
        )
    elif name == "largest":
        assert module[name](script.y) == script.largest(script.y) and "lambda y: _si.argmax(" in text
    else:
        assert np.array_equal(module[name](script.y)[0], script.top(script.y)[0])
        assert module[name](script.y)[2] == "a\n  b"


@pytest.mark.parametrize("constant", ["SCALE", "CUT"])
def test_helpers_from_other_modules(constant, tmp_path):
    package = f"printed_{constant.lower()}"
    write(tmp_path, f"{package}/__init__.py", "")
    helper = f"{constant} = -3.0\ndef score(v):\n    return {constant} * abs(v)\n"
    write(tmp_path, f"{package}/scores.py", helper)
    body = "from .scores import score\nCUT = -2.0\n@selective\ndef pick(y):\n    return score(y) > CUT\n"
    write(tmp_path, f"{package}/main.py", IMPORTS + body)
    text, module = shown(tmp_path, f"{package}/main.py:pick")
    assert module["pick"](np.array([0.5, 1.0])).tolist() == [True, False] and "_si.abs(v)" in text
    assert (f"from {package}.scores import score" in text) == (constant == "CUT")


GLOBALS = {
    "from a file": 'with open("in.txt") as f:\n    K = int(f.read())\n'
    'with open("out.txt", "w") as f:\n    f.write("x")',
    "drawn": "rng = np.random.default_rng(0)\nK = rng.integers(9)\nnp.save('out.npy', rng.normal(size=2))",
    "sorted by a key": "def cost(k):\n    open('out.txt', 'w').close()\n    return k\nK = sorted([2, 1], key=cost)",
    "changed twice": "K = 0\nK += 1\nK += 1",
    "changed in place": "K = np.arange(4.0)\nnp.random.default_rng(0).shuffle(K)",
    "from a deleted name": "base = 2\nK = base + 1\ndel base",
    "selected": "K = selective(lambda y: np.argmax(y)).select([1.0, 2.0]).output",
    "special values": "K = np.array([[np.nan, -np.inf], [0.1, 2]], dtype=np.float32)[0].copy()",
    "a long array": "K = np.random.default_rng(0).normal(size=400)",
    "a table": "K = {}\ndef enter(f):\n    K[f.__name__] = f\n    return f\n@enter\ndef one(): return 1",
    "objects": "import collections, dataclasses, enum\n@dataclasses.dataclass\nclass C:\n    k: object\n"
    "class E(enum.Enum):\n    A = 1\nK = C({1: collections.Counter('aab'), 2: (E.A, {np.abs})})",
}


@pytest.mark.parametrize("case", GLOBALS)
def test_a_global_has_its_present_value_and_importing_does_nothing_else(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, "in.txt", "3")
    write(
        tmp_path, "made.py", f"{IMPORTS}{GLOBALS[case]}\n@selective\ndef pick(y):\n    return y[0] > 0, K\n"
    )
    assert run(tmp_path, "show", "made.py:pick", "--output", "copy.py").code == 0
    original = sys.modules.pop("made").K
    for written in tmp_path.glob("out.*"):
        written.unlink()
    monkeypatch.setattr(Selective, "select", None)
    copied = runpy.run_path("copy.py")["pick"]([1.0])[1]
    assert re.sub(" at 0x\\w+", "", repr(copied)) == re.sub(" at 0x\\w+", "", repr(original))
    assert not list(tmp_path.glob("out.*"))


def test_a_global_that_cannot_be_written_is_marked(tmp_path):
    write(
        tmp_path,
        "odd.py",
        f"{IMPORTS}K = object()\n@selective\ndef pick(y):\n    return y[0] > 0, K is None\n",
    )
    assert "K = ...  # to fill in: of type object" in shown(tmp_path, "odd.py:pick")[0]


def test_an_object_that_raises_when_it_is_looked_at(tmp_path):
    odd = "class Odd(dict):\n    __getattr__, __call__ = dict.__getitem__, None\nK = Odd()\n"
    write(tmp_path, "raising.py", f"{IMPORTS}{odd}@selective\ndef pick(y):\n    return y[0] > 0, K is None\n")
    assert "K = ..." in shown(tmp_path, "raising.py:pick")[0]


def test_lines_that_the_user_wrote_stay_as_they_are():
    line = f"x = f({', '.join(['a'] * 40)})"
    assert wrapped(f"{line}\n", 79, {line}) == f"{line}\n"
    assert max(map(len, wrapped(f"{line}  # own  # line 3: degree 1\n", 79, set()).split("\n"))) <= 79
