"""`check` against the runtime, and its source-only names against the live ones."""

import importlib
import inspect
import random
import re
from pathlib import Path

import check_cases
import pytest
from corpus import ALGORITHMS, LEAKS, problem
from programs import define, write_program

from autosi_compile import NotExpressibleError, selective
from autosi_compile.command.check import check

TESTS = Path(__file__).parents[1]
EXAMPLES = TESTS.parent / "examples"
CASES = {name: value for name, value in vars(check_cases).items() if hasattr(type(value), "select")}
EVERYTHING = {**ALGORITHMS, **LEAKS, **CASES}
# Refusals that hang on a size, a count of passes or an argument. The source can only warn of them.
ONLY_WARNED = {
    "through_sum_of_roots",
    "through_growing_degree",
    "distances_in_a_loop",
    "order_out_of_sight",
    "optional_seed",
}


@pytest.fixture(scope="module")
def from_source():
    report = check([str(TESTS / "corpus"), check_cases.__file__])
    assert not report.unreadable
    return {verdict.name: verdict for verdict in report.verdicts}


def places(diagnostics):
    return [(found.code, Path(found.file).name, found.line, found.column) for found in diagnostics]


def test_every_function_is_found(from_source):
    assert from_source.keys() >= EVERYTHING.keys()


@pytest.mark.parametrize("name", EVERYTHING)
def test_agrees_with_the_runtime(name, from_source):
    function, verdict = EVERYTHING[name], from_source[name]
    assert places(verdict.diagnostics) == places(function.check())
    errors = [found for found in verdict.diagnostics if found.severity == "error"]
    assert verdict.diagnostics or "# refused" not in inspect.getsource(function.__wrapped__)
    y, X = problem()
    try:
        result = function.select(y, X).test(X[:, 0], cov=1.0, condition_on="path")
    except NotExpressibleError as refusal:
        reported = verdict.diagnostics if name in ONLY_WARNED else errors
        assert reported
        assert name in CASES or refusal.diagnostics[0].line in [found.line for found in reported]
    else:
        assert not errors
        assert verdict.diagnostics or result.max_degree <= max(verdict.degree, 1)


def test_the_hard_cases_get_exactly_their_findings(from_source):
    lines = enumerate(inspect.getsource(check_cases).splitlines(), 1)
    expected = {
        (number, match[1]) for number, line in lines if (match := re.search(r"# expect (SI\d+)", line))
    }
    assert {(found.line, found.code) for name in CASES for found in from_source[name].diagnostics} == expected


def test_few_algorithms_are_left_in_doubt(from_source):
    doubted = [name for name in ALGORITHMS if from_source[name].diagnostics]
    assert len(doubted) <= len(ALGORITHMS) / 10, doubted


def test_the_examples_are_clean_from_source_and_live():
    report = check([str(EXAMPLES)])
    assert (report.diagnostics, report.exit_code(strict=True)) == ([], 0)
    for verdict in report.verdicts:
        path = Path(verdict.position.file).resolve().relative_to(EXAMPLES.resolve().parent)
        module = importlib.import_module(".".join(path.with_suffix("").parts))
        if verdict.name in vars(module):
            assert vars(module)[verdict.name].check() == []
    degrees = {verdict.name: verdict.degree for verdict in report.verdicts}
    assert (degrees["screen"], degrees["lasso"], degrees["best_split"]) == (1, 1, 2)


@pytest.mark.parametrize("seed", range(25))
def test_no_error_on_a_generated_program(seed):
    function = selective(define(write_program(random.Random(seed))))
    assert [found for found in function.check() if found.severity == "error"] == []
