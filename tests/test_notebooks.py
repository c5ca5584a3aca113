"""Functions in notebook cells, whose helpers are redefined and whose text is in no file."""

import functools
import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from autosi_compile import selective

ROOT = Path(__file__).parent.parent
START = """
import warnings
import numpy as np
from autosi_compile import calibrate, selective

warnings.filterwarnings("error", "the work stays")

def region(function):
    return function.select([1.0, 2.0]).test([0, 1], cov=1.0).region

ABOVE, OUTSIDE = ((1.0, np.inf),), ((-np.inf, -1.0), (1.0, np.inf))
"""
DRIVER = """
from IPython import InteractiveShell

for cell in {cells!r}:
    InteractiveShell.instance().run_cell(cell).raise_error()
print("all ran")
"""


def run_cells(*cells):
    command = [sys.executable, "-c", DRIVER.format(cells=[START, *cells])]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert "all ran" in run.stdout, run.stdout + run.stderr
    return run.stdout


def test_a_redefined_helper_is_read_again():
    run_cells(
        "@selective\ndef pick(y):\n    return np.argmax(score(y))",
        "assert [found.code for found in pick.check()] == ['SI305']",
        "def score(v): return np.tanh(v)",
        "assert [found.code for found in pick.check()] == ['SI201'] and 'tanh' in pick.source",
        "def score(v): return v + 0",
        "assert pick.check() == [] and 'tanh' not in pick.source and 'v + 0' in pick.source",
        "exec(pick.source, copy := {}); assert copy['pick'](np.array([1.0, 2.0])) == 1",
        "earlier = pick.select([1.0, 2.0])",
        "def score(v): return v * v",
        "assert 'v * v' in pick.source and region(pick) == OUTSIDE",
        "assert earlier.test([0, 1], cov=1.0).region == ABOVE",
    )


def test_the_printed_module_has_the_latest_cells():
    run_cells(
        "K = 2\ndef score(v): return v\n@selective\ndef pick(y):\n    return np.argsort(score(y))[-K:]",
        "K = 1\nscore = lambda v: -v",
        "exec(pick.source, copy := {}); assert copy['pick'](np.array([1.0, 2.0])).tolist() == [0]",
    )


@pytest.mark.parametrize("rest", ["", "\nprint(end='')"], ids=["the function alone", "the whole module"])
def test_autoreload(rest, tmp_path):
    edit = "path.write_text({!r}); os.utime(path, (time.time() + {},) * 2)".format
    run_cells(
        f"import os, pathlib, sys, time\nsys.path.insert(0, {str(tmp_path)!r})\nsys.dont_write_bytecode = True",
        f"path = pathlib.Path({str(tmp_path / 'edited.py')!r})\n"
        + edit("\n\ndef score(v):\n    return v", 0),
        "%load_ext autoreload\n%autoreload 2",
        "from edited import score\npick = selective(lambda y: np.argmax(score(y)))",
        "earlier = pick.select([1.0, 2.0])",
        edit(f"\n\ndef score(v):\n    return v * v{rest}", 5),
        "assert region(pick) == OUTSIDE and 'v * v' in pick.source",
        "assert earlier.test([0, 1], cov=1.0).region == ABOVE",
    )


def test_autoreload_leaves_a_selection_its_classes(tmp_path):
    text = "class Score:\n    def of(self, v):\n        return {}\nK = {}"
    edit = "path.write_text({!r}); os.utime(path, (time.time() + {},) * 2)".format
    run_cells(
        f"import os, pathlib, sys, time\nsys.path.insert(0, {str(tmp_path)!r})\nsys.dont_write_bytecode = True",
        f"path = pathlib.Path({str(tmp_path / 'edited.py')!r})\n" + edit(text.format("v", 0), 0),
        "%load_ext autoreload\n%autoreload 2\nimport edited",
        "earlier = selective(lambda y, score: np.argmax(score.of(y))).select([1.0, 2.0], edited.Score())",
        edit(text.format("np.square(v)", "print(); import numpy as np"), 5),
        "assert edited.Score().of(2) == 4 and earlier.test([0, 1], cov=1.0).region == ABOVE",
    )


@pytest.mark.parametrize("other", ["np.abs", "functools.partial(np.multiply, 2)"])
def test_a_copy_notices_another_library_function(other):
    printed = run_cells(
        "import copy, functools\nscore = functools.partial(np.multiply, 1)",
        "selection = selective(lambda y: np.argmax(score(y))).select([1.0, 2.0])",
        f"score = {other}",
        "try: copy.deepcopy(selection).test([0, 1], cov=1.0)\nexcept ValueError as error: print(error)",
    )
    assert "`score` has changed since select" in printed


CHANGES = {
    "gone": ("def score(a, b): return a * b", "score = None"),
    "new": ("score = None", "def score(a, b): return a * b"),
    "parameters": ("def score(a, b): return a * b * b", "def score(b, a): return a * b * b"),
    "state": (
        "class Power:\n    def __init__(self, p): self.p = p\n    def __call__(self, a, b): return a**self.p\n"
        "score = Power(1)",
        "score = Power(2)",
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_copy_notices_what_a_name_stands_for(change):
    printed = run_cells(
        CHANGES[change][0],
        "import copy\npick = selective(lambda y: np.argmax(y if score is None else score(y, 1.0)))",
        "selection = pick.select(np.array([1.0, 2.0]))",
        "assert copy.deepcopy(selection).test([0, 1], cov=1.0).region == ABOVE",
        CHANGES[change][1],
        "try: copy.deepcopy(selection).test([0, 1], cov=1.0)\nexcept ValueError as error: print(error)",
    )
    assert "`score` has changed since select" in printed


def test_a_copy_by_value_is_not_taken_for_changed():
    run_cells(
        "import cloudpickle, pickle, typing\nclass Options(typing.NamedTuple):\n    scale: float",
        "selection = selective(lambda y, o: np.argmax(o.scale * y)).select(np.array([1.0, 2.0]), Options(2.0))",
        "assert pickle.loads(cloudpickle.dumps(selection)).test([0, 1], cov=1.0).region == ABOVE",
    )


def test_a_copy_of_a_selection_refuses_a_helper_that_has_changed():
    printed = run_cells(
        "import copy, pickle\ndef score(v): return v\n@selective\ndef pick(y): return np.argmax(score(y))",
        "selection = pick.select([1.0, 2.0]); stored = pickle.dumps(selection)",
        "\n\ndef score(v):\n    'As it was.'\n    return v",
        "loaded = pickle.loads(stored)",
        "def score(v): return v * v",
        "assert loaded.test([0, 1], cov=1.0).region == ABOVE",
        "for other in pickle.loads(stored), copy.deepcopy(selection):\n"
        "    try: other.test([0, 1], cov=1.0)\n    except ValueError as error: print(error)",
    )
    assert printed.count("`score` has changed since select") == 2


def test_functions_under_magics():
    timed = "%%time\ndef score(v):\n    return {}v\n"
    printed = run_cells(
        timed.format("+"),
        "%%time\n!echo first\n@selective\ndef pick(y):\n    return np.argmax(score(y))\nprint(region(pick))",
        "assert region(pick) == ABOVE",
        timed.format("-"),
        "assert region(pick) == ABOVE and 'return -v' in pick.source",
        "try: get_ipython().run_cell_magic('time', '', '1 / 0\\ndef score(v):\\n    return +v')\nexcept: pass",
        "assert 'return -v' in selective(score).source",
        "%%prun -q\n@selective\ndef profiled(y):\n    return np.argmax(np.tanh(y))",
        "assert profiled.check()[0].source == '    return np.argmax(np.tanh(y))'",
        "%%timeit -n1 -r1\ndef timed(y): return y[0] > 0\nprint(selective(timed).check()[0].remedy)",
    )
    assert "Define the function in another cell" in printed


@pytest.mark.parametrize("magic", ["", "%%time\n"])
def test_workers_can_make_a_function_selective(magic):
    run_cells(
        "def score(v): return abs(v)",
        f"{magic}def plain(y):\n    return np.argmax(score(y))",
        "job = lambda rng: rng.normal(size=3), lambda y: selective(plain).select(y).test([1, 0, 0], cov=1.0)",
        "alone, shared = (calibrate(*job, trials=6, n_jobs=count) for count in (1, 2))",
        "assert alone.counts['tested'] == 6 and alone.trials == shared.trials",
    )


def test_a_reloaded_module_is_read_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    text = "class Score:\n    def of(self, v):\n        return {}\n"
    (tmp_path / "rescored.py").write_text(text.format("v"))
    import rescored

    function = selective(lambda y: np.argmax(rescored.Score().of(y)))
    selections = [function.select([1.0, 2.0])]
    for expression in ("-v", "+(-(-v))"):  # the same names and constants as before
        (tmp_path / "rescored.py").write_text(text.format(expression))
        importlib.reload(rescored)
        assert f"return {expression}" in function.source
        selections.append(function.select([1.0, 2.0]))
    assert [selection.output for selection in selections] == [1, 0, 1]
    assert {selection.test([0, 1], cov=1.0).region for selection in selections} == {((1.0, np.inf),)}


def test_a_new_closure_of_the_same_code_is_not_compiled_again():
    def scaled(factor):
        return lambda v: factor * v

    score = scaled(1.0)
    function = selective(lambda y: np.argmax(score(y)))
    program, score = function.program(), scaled(-1.0)
    assert function.select([1.0, 2.0]).output == 0 and function.program() is program


def test_an_earlier_selection_keeps_its_compilation():
    score, function = np.positive, selective(lambda y: np.argmax(score(y)))
    earlier, program, score = function.select([1.0, 2.0]), function.program(), np.abs
    function.select([1.0, 2.0])
    assert earlier._observation.compilation.program() is program is not function.program()


def test_what_a_callback_reads_in_a_run_brings_no_new_compilation():
    penalty, function = functools.cache(lambda k: 0.1 * k), selective(lambda y, score: np.argmax(score(y)))
    programs = set()
    for _ in range(3):
        function.select(np.array([1.0, 2.0]), lambda v: v - penalty(1))
        programs.add(function.program())
    assert len(programs) == 1
