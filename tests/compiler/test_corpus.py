"""Every function of the corpus, in every mode, against the oracle."""

import inspect

import numpy as np
import pytest
from corpus import ALGORITHMS, LEAKS, problem
from oracle import Oracle

from autosi_compile import NotExpressibleError, selective


def refused_line(function):
    lines, first = inspect.getsourcelines(function.__wrapped__)
    return next((first + index for index, line in enumerate(lines) if "# refused" in line), None)


RUNNING = {**ALGORITHMS, **{name: function for name, function in LEAKS.items() if not refused_line(function)}}


@pytest.mark.parametrize("name", RUNNING)
def test_matches_the_oracle(name):
    function = RUNNING[name]
    y, X = problem()
    contrast = X[:, 0] + 0.5 * X[:, 1]
    selection = function.select(y, X)
    result = selection.test(contrast, cov=1.0)
    assert all(map(np.array_equal, (y, X), problem()))
    Oracle(function, y, (X,), contrast).check(result)

    unoptimised = selective(function.__wrapped__, event=function.event, optimize=False)
    slow = unoptimised.select(y, X).test(contrast, cov=1.0)
    assert slow.p_bounds[0] <= result.p_bounds[1] + 1e-9 and result.p_bounds[0] <= slow.p_bounds[1] + 1e-9

    ((low, high),) = selection.test(contrast, cov=1.0, condition_on="path").region
    assert any(start - 1e-7 <= low < result.statistic < high <= end + 1e-7 for start, end in result.region)


@pytest.mark.parametrize("optimize", [True, False])
@pytest.mark.parametrize("name", sorted(LEAKS.keys() - RUNNING.keys()))
def test_is_refused_at_its_line(name, optimize):
    function = selective(LEAKS[name].__wrapped__, optimize=optimize)
    y, X = problem()
    with pytest.raises(NotExpressibleError) as caught:
        function.select(y, X).test(X[:, 0], cov=1.0)
    (found,) = caught.value.diagnostics
    assert (found.file, found.line) == (inspect.getfile(function.__wrapped__), refused_line(function))
    assert "# refused" in str(caught.value) and "^" in str(caught.value) and "remedy:" in str(caught.value)


def test_the_oracle_catches_a_wrong_region():
    y, X = problem()
    result = ALGORITHMS["threshold"].select(y, X).test(X[:, 0], cov=1.0)
    with pytest.raises(AssertionError):
        Oracle(ALGORITHMS["signs"], y, (X,), X[:, 0]).check(result)
