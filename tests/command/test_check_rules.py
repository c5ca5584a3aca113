"""Each rule's own two examples, under the checker and the runtime; silencing; assert_expressible."""

import re
from pathlib import Path

import numpy as np
import pytest
from command_line import CLEAN, IMPORTS, LEAKY, pick_from, run, write
from corpus import problem
from snapshot import SNAPSHOTS, assert_current

from autosi_compile import InputError, NotExpressibleError, selective
from autosi_compile.command.check import check
from autosi_compile.command.explain import page
from autosi_compile.rules import RULES
from autosi_compile.testing import assert_expressible

STATIC = [code for code, rule in RULES.items() if not rule.needs_run]


def failing(code):
    text = IMPORTS + RULES[code].failing.lstrip()
    return re.sub(r".*# and 5,000 more such lines\n", lambda line: line[0] * 5001, text)


def infer(path, code=""):
    y, X = problem()
    if code == "SI502":
        y[:2] = y.max() + 1
    return pick_from(path).select(y, X).test(X[:, 0], cov=1.0)


@pytest.mark.parametrize("code", STATIC)
def test_check_finds_the_failing_example(code, tmp_path):
    path = write(tmp_path, "rule.py", failing(code))
    assert [found.code for found in check([str(path)]).diagnostics] == [code]


@pytest.mark.parametrize("code", [code for code, rule in RULES.items() if rule.severity == "error"])
def test_a_run_refuses_the_failing_example(code, tmp_path):
    path = write(tmp_path, "rule.py", failing(code))
    with pytest.raises(InputError if code == "SI503" else NotExpressibleError) as caught:
        infer(path, code)
    assert ("data=" if code == "SI503" else code) in str(caught.value)


@pytest.mark.parametrize("code", RULES)
def test_the_fixed_example_is_clean_and_runs(code, tmp_path):
    path = write(tmp_path, "rule.py", IMPORTS + RULES[code].fixed)
    assert check([str(path)]).exit_code(strict=True) == 0
    assert 0 <= infer(path, code).p_value <= 1


def test_messages(tmp_path):
    for code in STATIC:
        write(tmp_path, f"{code}.py", failing(code))
    write(tmp_path, "clean.py", CLEAN)
    write(tmp_path, "scoring.py", "import numpy as np\n\n\ndef squash(v):\n    return np.sin(v)\n")
    write(tmp_path, "uses_helper.py", "from scoring import squash\n" + CLEAN.replace("X.T @ y", "squash(y)"))
    assert_current(SNAPSHOTS / "messages.txt", run(tmp_path, "check", ".").out)


def test_the_diagnostics_page_is_current():
    assert_current(Path(__file__).parents[2] / "docs" / "diagnostics.md", page())


@pytest.mark.parametrize("code", RULES)
def test_explain(code, tmp_path):
    outcome = run(tmp_path, "explain", code.lower())
    assert outcome.code == 0 and RULES[code].title in outcome.out
    for example in (RULES[code].failing, RULES[code].fixed):
        assert all(line in outcome.out for line in example.splitlines())


def test_explain_lists_the_codes_for_an_unknown_one(tmp_path):
    outcome = run(tmp_path, "explain", "SI999")
    assert outcome.code == 2 and "SI201" in outcome.err


@pytest.mark.parametrize(
    ("ending", "silenced"),
    [
        (")  # autosi: ignore[SI305]", True),
        (")  # noqa  # autosi:ignore[SI401, SI305] it is tested", True),
        ("\n    )  # autosi: ignore[SI305]", True),
        (")  # autosi: ignore[SI401]", False),
        ("), '# autosi: ignore[SI305]'", False),
    ],
)
def test_a_comment_silences_a_warning(ending, silenced, tmp_path):
    text = IMPORTS + f"@selective\ndef pick(y, score):\n    return np.argmax(score(y){ending}\n"
    path = write(tmp_path, "a.py", text)
    outcome = run(tmp_path, "check", "--strict", "a.py")
    assert (outcome.code == 0) == (pick_from(path).check() == []) == ("1 warning silenced" in outcome.out)
    assert (outcome.code == 0) == silenced and "is expressible" not in outcome.out
    with pytest.raises(NotExpressibleError):
        pick_from(path).select(problem()[0], np.tanh)


def test_a_comment_does_not_silence_an_error(tmp_path):
    write(tmp_path, "a.py", LEAKY.rstrip() + "  # autosi: ignore[SI201]\n")
    assert run(tmp_path, "check", "a.py").code == 1


def scored(y, score):
    return np.argmax(score(y))


def test_assert_expressible_settles_what_the_source_cannot():
    y = problem()[0]
    assert_expressible(scored, y, score=np.abs)
    with pytest.raises(AssertionError, match="(?s)scored is not expressible.*SI201"):
        assert_expressible(selective(scored), y, np.tanh)


def test_assert_expressible_reports_an_error_on_a_path_that_this_run_misses():
    def rarely(y):
        return np.argmax(np.sin(y)) if y[0] > 1e6 else np.argmax(y)

    with pytest.raises(AssertionError, match="SI201"):
        assert_expressible(rarely, problem()[0])


def test_assert_expressible_takes_a_method():
    class Screen:
        @selective
        def pick(self, y):
            return np.argmax(y)

    assert_expressible(Screen().pick, [0.3, 1.0, -2.0])
    with pytest.raises(AssertionError, match="SI502"):
        assert_expressible(Screen().pick, [1.0, 1.0, -2.0])
