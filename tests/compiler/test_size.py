"""Large functions: the limits, and the work below them."""

import cProfile
import pstats
import sys

import numpy as np
import pytest
from command_line import pick_from, run, write
from corpus import problem
from long_functions import SHAPES, elif_chain, function, long_sum, repeated

from autosi_compile import NotExpressibleError, selective
from autosi_compile.compiler.size import MAX_BRANCHES, MAX_NESTING, MAX_STATEMENTS


def calls_made(action):
    with cProfile.Profile() as profile:
        action()
    return pstats.Stats(profile).total_calls


@pytest.mark.parametrize("shape", SHAPES)
def test_work_is_linear(shape, tmp_path):
    functions = [pick_from(write(tmp_path, f"a{n}.py", SHAPES[shape](n))) for n in (12, 48, 144)]
    _, small, large = (calls_made(lambda function=function: function.source) for function in functions)
    assert large < 3.15 * small


def test_nested_loops_do_not_multiply_the_work(tmp_path):
    def nested(depth):
        loops = "\n".join(f"{' ' * level}for k{level} in range(1):" for level in range(depth))
        text = function(f"count = 0\n{loops}", f"{' ' * (depth + 4)}count += y[0] > 0\n", "count")
        return calls_made(pick_from(write(tmp_path, f"a{depth}.py", text)).program)

    _, shallow, deep = map(nested, (2, 6, 12))
    assert deep < 4 * shallow


@pytest.mark.parametrize("native", [False, True])
def test_the_longest_chain_of_elif_runs(native, tmp_path, without_numba):
    head, chain = elif_chain(MAX_BRANCHES).split("    if y[0] < 0")
    *branches, end = f"    if y[0] < 0{chain}".splitlines(keepends=True)
    text = head + "    for _ in range(1):\n" + "".join(f"    {line}" for line in branches) + end
    limit, pick = sys.getrecursionlimit(), selective(pick_from(write(tmp_path, "a.py", text)), native=native)
    result = pick.select(np.array([498.5, 0.0]), None).test([1, 0], cov=1.0, condition_on="path")
    assert result.region == ((498.0, 499.0),)
    assert pick.select(np.array([498.5, 0.0]), None).test([1, 0], cov=1.0, null=498).region == result.region
    assert "elif _si.lt(y[0], 500)" in pick.source and "The loop at" in pick.native_source
    assert sys.getrecursionlimit() == limit


def test_the_longest_sum_runs(tmp_path):
    pick = pick_from(write(tmp_path, "a.py", long_sum(MAX_NESTING - 2)))
    assert pick.select(np.ones(2), None).test([1, 0], cov=1.0).region == ((0.0, np.inf),)


TOO_LARGE = {
    "statements": function("count = 0", repeated("count += y[0] > {i}", MAX_STATEMENTS), "count"),
    "`elif` branches": elif_chain(MAX_BRANCHES + 1),
    "levels deep": long_sum(MAX_NESTING),
}


@pytest.mark.parametrize("limit", TOO_LARGE)
def test_past_a_limit_all_refuse_and_the_grid_serves(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    pick = pick_from(write(tmp_path, "large.py", TOO_LARGE[limit]))
    (found,) = pick.check()
    assert found.code == "SI307" and limit in found.message and 'method="grid"' in found.remedy
    with pytest.raises(NotExpressibleError, match="SI307"):
        pick.select(*problem())
    for command in (["check", "large.py"], ["show", "large.py:pick"]):
        outcome = run(tmp_path, *command)
        assert outcome.code and limit in outcome.out + outcome.err
    assert selective(pick, method="grid").select(*problem()).output == pick(*problem())


def test_a_large_helper_that_sees_no_data_is_not_refused(tmp_path):
    table = "def table():\n    k = 0\n" + repeated("k += {i}", MAX_STATEMENTS) + "    return k\n"
    pick = pick_from(write(tmp_path, "a.py", function("pass", "", "y[0] < table()") + table))
    assert pick.check() == [] and pick.select(*problem()).output


def test_code_that_only_its_rewriting_makes_too_deep(tmp_path):
    pick = pick_from(
        write(tmp_path, "a.py", function("pass", "", "X @ " * 220 + "y > 0").replace("X @ ", "y + "))
    )
    with pytest.raises(NotExpressibleError, match="SI307.*nested too deeply for Python"):
        selective(pick, optimize=False).select(*problem())
