"""The hard numerical cases: narrow pieces, ties, scales, far tails and loops that do not end."""

import traceback

import numpy as np
import pytest
from corpus import problem
from oracle import Oracle
from scipy import special

from autosi_compile import NotExpressibleError, SweepError, selective
from autosi_compile.runtime.values import lines
from autosi_compile.sweep import replay
from examples.lasso import cv_lasso, lasso
from examples.screening import screen
from examples.stepwise import stepwise_aic

FIRST = np.array([1.0, 0.0])


@pytest.mark.parametrize("width", [1e-7, 1e-10])
def test_narrow_pieces_are_found(width):
    @selective
    def slits(y):
        return 0.5 < y[0] < 0.5 + width or 1.0 < y[0] < 1.0 + 2 * width

    result = slits.select(np.array([0.5 + width / 4, 0.0])).test(FIRST, cov=1.0, alternative="greater")
    np.testing.assert_allclose(
        result.region, [(0.5, 0.5 + width), (1.0, 1.0 + 2 * width)], rtol=0, atol=1e-14
    )
    far = 2 * np.exp(-0.375)
    assert result.p_value == pytest.approx((0.75 + far) / (1 + far), rel=1e-4)


def test_a_narrow_hole_just_past_an_edge_is_not_jumped():
    @selective
    def hole(y):
        return y[0] > 1 and y[0] < 1 + 3e-9

    result = hole.select(np.array([0.3, 0.0])).test(FIRST, cov=1.0)
    np.testing.assert_allclose(result.region, [(-np.inf, 1), (1 + 3e-9, np.inf)], rtol=0, atol=1e-14)


def test_autoregressive_noise():
    y, X = problem(n=20, d=6)
    cov = 0.5 ** np.abs(np.subtract.outer(np.arange(20), np.arange(20)))
    selection = lasso.select(y, X)
    contrast = np.linalg.pinv(X[:, selection.output])[1]
    Oracle(lasso, y, (X,), contrast, cov).check(selection.test(contrast, cov=cov))


@pytest.mark.parametrize("k", [1, 2, 3])
def test_screening_with_duplicate_columns(k):
    y, X = problem(n=16)
    X = np.column_stack([X, X])
    Oracle(screen, y, (X, k), X[:, 0]).check(screen.select(y, X, k).test(X[:, 0], cov=1.0))


@pytest.mark.parametrize("seed", range(6))
def test_lasso_on_duplicate_columns_is_refused(seed):
    y, X = problem(seed, n=30)
    X = np.column_stack([X[:, 0], X])
    with pytest.raises(NotExpressibleError, match=r"(?s)SI501.*pull [<>]"):
        lasso.select(y + X[:, 0], X).test(X[:, 0], cov=1.0)


def test_ties_matter_only_on_the_final_boundary():
    @selective
    def top_two(y):
        return np.sort(np.argsort(y, kind="stable")[[-1, -2]])

    contrast = np.array([1.0, 0, 0, 0])
    harmless = top_two.select([3, 3, 1, 1]).test(contrast, cov=1.0)
    assert harmless.region == ((1.0, np.inf),)
    with pytest.raises(NotExpressibleError, match=r"(?s)SI502.*argsort"):
        top_two.select([2, 3, 2, 1]).test(contrast, cov=1.0)


@pytest.mark.parametrize(("y_scale", "x_scale"), [(1e9, 1), (1e-9, 1), (1, 1e9), (1, 1e-9), (1e9, 1e-9)])
@pytest.mark.parametrize("function", [screen, stepwise_aic, cv_lasso])
def test_rescaling_changes_nothing(function, y_scale, x_scale, monkeypatch):
    from examples.lasso import fit_lasso

    def run(a, b):
        y, X = problem(3, n=18)
        monkeypatch.setattr(fit_lasso, "__defaults__", (1e-3 * a / b, 1000))
        extra = (
            (np.array_split(np.arange(18), 3), (0.05 * a * b, 0.3 * a * b)) if function is cv_lasso else ()
        )
        return function.select(a * y, b * X, *extra).test(np.linalg.pinv(b * X)[0], cov=a**2)

    expected, found = run(1, 1), run(y_scale, x_scale)
    assert found.p_value == pytest.approx(expected.p_value, rel=1e-7)
    np.testing.assert_allclose(np.multiply(found.region, x_scale / y_scale), expected.region, rtol=1e-7)


def test_forty_standard_deviations_out():
    @selective
    def beyond(y):
        return y[0] > y[1]

    far = beyond.select(np.array([40.0, 2.0])).test(FIRST, cov=1.0, alternative="greater")
    assert far.log_p_value == pytest.approx(special.log_ndtr(-40) - special.log_ndtr(-2), rel=1e-12)
    close = beyond.select(np.array([40.0, 39.95])).test(FIRST, cov=1.0)
    assert close.p_value == pytest.approx(np.exp(special.log_ndtr(-40) - special.log_ndtr(-39.95)), rel=1e-9)


def test_a_loop_that_does_not_end_is_named(monkeypatch):
    monkeypatch.setattr(replay, "PATIENCE", 0.2)

    @selective
    def climb(y):
        height, steps = 0.0, 0
        while height < 1:
            height, steps = height + y[0], min(steps + 1, 2)
        return steps

    with pytest.raises(SweepError, match="while height < 1"):
        climb.select(np.array([1.5, 0.0])).test(FIRST, cov=1.0)


def test_the_audit_catches_a_missed_condition(monkeypatch):
    y, X = problem()
    selection = selective(lasso.__wrapped__, native=False).select(y, X)  # native code would not be forgetful
    honest = lines.Line.sign_against

    def forgetful(self, a, b):
        recorder = lines.current()
        mark = recorder.mark()
        sign = honest(self, a, b)
        recorder.forget_since(mark)
        return sign

    monkeypatch.setattr(lines.Line, "sign_against", forgetful)
    with pytest.raises((SweepError, NotExpressibleError), match="plain function"):
        selection.test_features(X, cov=1.0)


def test_a_fault_of_the_tracking_surfaces_with_the_users_traceback(monkeypatch):
    def broken(self, a, b):
        raise KeyError("broken")

    monkeypatch.setattr(lines.Line, "sign_against", broken)
    with pytest.raises(NotExpressibleError, match="the plain function does not") as caught:
        selective(lasso.__wrapped__).select(*problem())
    frames = traceback.extract_tb(caught.value.__cause__.__traceback__)
    assert ("fit_lasso", "if pull > lam:") in [(frame.name, frame.line) for frame in frames]
