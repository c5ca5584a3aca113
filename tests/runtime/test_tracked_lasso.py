"""The lasso's entry in the table: its regions against brute force, what it keeps, and what it refuses."""

import functools
import pickle

import brute_force
import numpy as np
import pandas as pd
import pytest
from command_line import write
from oracle import Oracle
from scipy import stats
from sklearn.model_selection import KFold

import autosi_compile
from autosi_compile import InputError, NotExpressibleError, selective
from autosi_compile.algorithms import lasso, lasso_cv
from autosi_compile.algorithms import lasso as fit
from autosi_compile.command.check import check
from autosi_compile.runtime.operations import certificates, shelf
from autosi_compile.runtime.reuse.memory import Memory
from autosi_compile.sweep.curves import line

WEIGHTS = np.array([0, 1, 2, 0.5, 1])
GRID = (0.03, 0.5, 0.15)


def draw(seed=3, n=16, d=5):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d)) + 0.5 * rng.normal(size=(n, 1))
    return 0.7 * X[:, 1] + rng.normal(size=n), X


def largest_penalty(y, X):
    return np.abs(X.T @ (y - y.mean())).max() / len(y)


def counted_in_a_loop(y, X):
    return sum(lasso(y[rows], X[rows], 0.25) != 0 for rows in (slice(10), slice(6, None)))


def screened_first(y, X):
    kept = np.sort(np.argsort(np.abs(X.T @ y))[-3:])
    return kept[lasso(X=X[:, kept], y=y, alpha=0.2) != 0]


def with_duplicates(y, X):
    """Unique on the observed data, and not on all of the line."""
    return lasso(y, np.c_[X, X[:, 2]], 0.3)


def surviving_duplicates(y, X):
    try:
        return np.flatnonzero(lasso(y, np.c_[X, X[:, 1]], 0.3))
    except InputError:
        return -1


SHORT = functools.partial(lasso_cv, alphas=5, cv=2)
CASES = {
    "an alias": lambda y, X: fit(y, X, 0.2),
    "by the package": lambda y, X: np.sign(autosi_compile.algorithms.lasso(y, X, 0.2, fit_intercept=False)),
    "weights and signs": lambda y, X: lasso(y, X, 0.1, weights=WEIGHTS, positive=True),
    "an elastic net": lambda y, X: lasso(y, X, 0.3, l1_ratio=0.5, weights=WEIGHTS),
    "no penalty": lambda y, X: lasso(y, X, 0) > 0.2,
    "nothing selected": lambda y, X: lasso(y, X, 1.5),
    "more columns than rows": lambda y, X: lasso(y[:4], X[:4], 0.01),
    "constant columns": lambda y, X: lasso(y, np.c_[X, 0 * X[:, 0], np.ones(len(X))], 0.2),
    "a share of the largest penalty": lambda y, X: lasso(y, X, 0.4 * largest_penalty(y, X)),
    "the largest penalty": lambda y, X: np.r_[lasso(y, X, largest_penalty(y, X)), y[0] > 0],
    "a penalty from the spread": lambda y, X: lasso(y, X, 0.2 * y.std()),
    "a penalty that turns negative": lambda y, X: lasso(y, X, 0.1 * y[9]),
    "a standardised response": lambda y, X: lasso((y - y.mean()) / y.std(), X, 0.2),
    "a loop": counted_in_a_loop,
    "screened first": screened_first,
    "duplicates": with_duplicates,
    "duplicates, caught": surviving_duplicates,
    "a partial": lambda y, X: SHORT(y, X),
    "1se": lambda y, X: lasso_cv(y + X[:, 1], X, alphas=6, cv=3, rule="1se"),
    "the first penalty wins": lambda y, X: SHORT(y - 0.7 * X[:, 1], X),
    "default penalties with weights": lambda y, X: SHORT(y, X, weights=WEIGHTS, positive=True),
    "a listed elastic net": lambda y, X: SHORT(y, X, alphas=GRID, l1_ratio=0.6),
    "listed penalties that hold data": lambda y, X: SHORT(y, X, alphas=[0.2, 0.3 * abs(y[0]), 0]),
    "a splitter": lambda y, X: SHORT(y, X, cv=KFold(2, shuffle=True, random_state=0)),
    "duplicates in folds": lambda y, X: SHORT(y, np.c_[X, X[:, 2]], rule="1se"),
}


@pytest.mark.parametrize("name", CASES)
def test_regions_are_those_of_the_plain_function(name):
    y, X = draw()
    y[9] = abs(y[9])
    event = (
        None if CASES[name] in (surviving_duplicates, screened_first, counted_in_a_loop) else np.flatnonzero
    )
    function, contrast = (
        selective(CASES[name], event=event),
        X[:, 0] + X[:, 1] + X[:, 2] - 2 * np.eye(len(y))[9],
    )
    assert not [found for found in function.check() if found.severity == "error"]
    Oracle(function, y, (X,), contrast).check(function.select(y, X).test(contrast, cov=1.0), points=40)


@pytest.mark.parametrize("name", ["an alias", "a share of the largest penalty", "a partial", "1se"])
def test_an_unknown_variance_sweeps_an_arc(name):
    y, X = draw()
    function = selective(CASES[name], event=np.flatnonzero)
    selection = function.select(y, X)
    result = selection.test_features(X, cov="unknown", precision=1e-4)[0]
    chosen = X[:, selection.output]
    towards = np.linalg.pinv(chosen)[0]
    towards /= np.linalg.norm(towards)
    residual, freedom = y - X @ np.linalg.lstsq(X, y, rcond=None)[0], len(y) - X.shape[1]
    rest, radius = y - residual - towards * (towards @ y), np.hypot(np.linalg.norm(residual), towards @ y)

    def inside(t):
        moved = t * towards + freedom**0.5 * residual / np.linalg.norm(residual)
        return np.array_equal(
            np.flatnonzero(function(rest + radius * moved / np.linalg.norm(moved), X)), selection.output
        )

    observed = towards @ y / np.linalg.norm(residual) * freedom**0.5
    region = brute_force.region_on_grid(inside, np.linspace(-12, 12, 160))
    expected = brute_force.p_value(stats.t(freedom), region, observed, result.alternative)
    assert result.p_value == pytest.approx(expected, rel=1e-3)


def p_value(function, y, X, *args, cov=1.0, **options):
    return function.select(y, X, *args).test(draw()[1][:, 1], cov=cov, **options).p_value


@pytest.mark.parametrize(("solver", "args"), [(lasso, (0.2,)), (SHORT, ())], ids=["lasso", "lasso_cv"])
def test_wrapped_with_each_option(solver, args):
    (y, X), function = draw(), selective(solver, event=np.flatnonzero)
    expected = pytest.approx(p_value(function, y, X, *args), rel=1e-6)
    assert function.check() == [] and "_si.lasso" in function.source
    assert p_value(selective(solver, event=np.flatnonzero, optimize=False), y, X, *args) == expected
    assert p_value(pickle.loads(pickle.dumps(function)), y, X, *args) == expected
    assert p_value(function, y, X, *args, audit="full") == expected
    assert p_value(function, pd.Series(y), pd.DataFrame(X), *args) == expected
    assert 0 < p_value(function, y, X, *args, condition_on="path") <= 1
    on_grid = selective(solver, event=np.flatnonzero, method="grid")
    assert p_value(on_grid, y, X, *args, spacing=0.1) == p_value(function, y, X, *args, spacing=0.1)
    carved = function.randomize(1.0, seed=1).select(y, X, *args)
    assert all(row.converged for row in carved.test_features(X, cov="estimate", intercept=True))


def test_workers_agree():
    y, X = draw()
    selection = selective(lasso_cv, event=np.flatnonzero).select(y + X[:, 3], X, alphas=5, cv=2)
    alone, shared = (selection.test_features(X, cov=1.0, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert len(alone) > 1
    assert [row.p_value for row in shared] == pytest.approx([row.p_value for row in alone], rel=1e-3)


@pytest.mark.parametrize(("of_y", "of_X"), [(1e-9, 1e-9), (1e9, 1e-9), (1e9, 1e9)])
def test_units_change_nothing(of_y, of_X):
    (y, X), function = draw(), selective(functools.partial(SHORT, rule="1se"), event=np.flatnonzero)
    found = p_value(function, of_y * y, of_X * X, cov=of_y**2)
    assert found == pytest.approx(p_value(function, y, X), rel=1e-6)


@pytest.mark.parametrize("kind", [int, np.float32])
def test_other_types_of_data(kind):
    y, X = (np.round(100 * part) for part in draw())
    function = selective(SHORT, event=np.flatnonzero)
    expected = p_value(function, y, X, cov=1e4)
    assert p_value(function, y.astype(kind), X.astype(kind), cov=1e4) == pytest.approx(expected)


def pieces(function, memory_of, points):
    y, X = draw()
    observation = function.select(y, X)._observation
    memory, curve = memory_of(observation.snapshot.frozen), line(y, X[:, 1] / 4)
    return [observation.tracked(curve, z, memory) for z in points], memory


def test_pieces_end_only_where_the_active_set_changes():
    function = selective(lambda y, X: lasso(y, X, 0.1, weights=[1, 0, 1, 1, 1]), event=np.flatnonzero)
    found, _ = pieces(function, Memory, np.linspace(-9, 9, 60))
    for piece in found:
        ends = [end for end in (piece.low - 1e-8, piece.high + 1e-8) if np.isfinite(end)]
        assert not any(
            np.array_equal(other.output, piece.output) for other in pieces(function, Memory, ends)[0]
        )


def test_reuse_changes_nothing_and_redoes_only_what_expired(monkeypatch):
    function, redone, redo = selective(lasso_cv, event=np.flatnonzero), [], certificates.Fits._redo
    points = np.outer(np.linspace(1, 1.03, 8), [1, -1]).ravel()
    afresh, _ = pieces(function, lambda frozen: None, points)
    monkeypatch.setattr(certificates.Fits, "_redo", lambda *args: redone.append(len(args[-1])) or redo(*args))
    reused, _ = pieces(function, Memory, points)
    np.testing.assert_allclose([piece[:2] for piece in reused], [piece[:2] for piece in afresh], rtol=1e-9)
    assert [piece.output.tolist() for piece in reused] == [piece.output.tolist() for piece in afresh]
    assert sum(redone) < 3.3 * 500  # once for `select`, and once for each front


def test_what_is_kept_is_bounded(monkeypatch):
    monkeypatch.setattr(shelf, "MAX_BYTES", 10_000)
    function = selective(lambda y, X: lasso(y, X * np.floor(20 + 10 * y[0]), 1.0), event=np.flatnonzero)
    _, memory = pieces(function, Memory, np.linspace(-20, 20, 30))
    assert len(shelf._SHELVES[memory].things) == shelf.MIN_THINGS


def test_a_later_write_to_an_argument_or_a_result_is_not_kept():
    def overwriting(y, X):
        X, first = X.copy(), lasso(y, X, 0.2)
        first[:] = first[::-1].copy()
        second = lasso(y, X, 0.2)
        X[:, 0] = X[:, 1] ** 2
        return np.r_[first, second, lasso(y, X, 0.2)]

    (y, X), function = draw(), selective(overwriting, event=np.flatnonzero)
    Oracle(function, y, (X,), X[:, 0]).check(function.select(y, X).test(X[:, 0], cov=1.0), points=40)


def test_data_on_a_kink_are_refused():
    y, X = draw()
    selection = selective(lasso, event=np.flatnonzero).select(y, X, largest_penalty(y, X))
    with pytest.raises(NotExpressibleError, match="SI502"):
        selection.test(X[:, 1], cov=1.0)


REFUSED = [
    (lambda y, X: lasso(y, X * y[:, None], 0.1), "`X` of the lasso", "Only y and the penalty"),
    (lambda y, X: lasso(y, X, 0.1, weights=abs(X.T @ y)), "`weights` of the lasso", "Only y and the penalty"),
    (lambda y, X: lasso(y, X, y.std(), l1_ratio=0.5), "l1_ratio < 1", "hold no data"),
    (lambda y, X: lasso_cv(y, X, l1_ratio=0.5), "l1_ratio < 1", "alphas="),
    (lambda y, X: lasso(np.tanh(y), X, 0.1), "tanh", "monotone"),
]


@pytest.mark.parametrize(("plain", "message", "remedy"), REFUSED)
def test_refusals_name_the_line_and_the_grid_serves(plain, message, remedy):
    (y, X), function = draw(), selective(plain, event=np.flatnonzero)
    with pytest.raises(NotExpressibleError) as caught:
        function.select(y, X)
    for (found,) in (caught.value.diagnostics, function.check()):
        assert (found.file, found.line) == (__file__, plain.__code__.co_firstlineno)
        assert message in found.message and remedy in found.remedy
    assert 0 < p_value(selective(plain, event=np.flatnonzero, method="grid"), y, X, spacing=0.5) <= 1


@pytest.mark.parametrize("solver", [lasso_cv, SHORT])
def test_a_wrapped_solver_is_refused_at_the_call_of_select(solver):
    with pytest.raises(NotExpressibleError, match="l1_ratio < 1") as caught:
        selective(solver, event=np.flatnonzero).select(*draw(), l1_ratio=0.5)
    assert ".select(*draw()" in caught.value.diagnostics[0].source


def test_the_command_line_checks_them(tmp_path):
    text = """\
import functools
import numpy as np
from autosi_compile import algorithms, selective
from autosi_compile.algorithms import *
wrapped = selective(algorithms.lasso_cv, event=np.flatnonzero)
partly = selective(functools.partial(lasso, alpha=0.1), event=np.flatnonzero)
called = selective(lambda y, X: np.flatnonzero(lasso(y, X, 0.1)))
continuous = selective(lasso)
ridged = selective(lambda y, X: np.flatnonzero(lasso_cv(y, X, l1_ratio=0.5)))
"""
    report = check([str(write(tmp_path, "a.py", text))])
    assert [verdict.degree for verdict in report.verdicts[:3]] == [2, 1, 1]
    assert [(found.code, found.line) for found in report.diagnostics] == [("SI204", 8), ("SI201", 9)]


@pytest.mark.parametrize("solver", [functools.partial(lasso, alpha=0.1), lasso_cv])
def test_a_screen_may_keep_nothing(solver):
    def screened(y, X):
        kept = np.flatnonzero(X.T @ y / len(y) > 2)
        return kept[solver(y, X[:, kept]) != 0]

    y, X = draw()
    function = selective(screened)
    selection = function.select(y / 10, X)
    assert not len(selection.output)
    Oracle(function, y / 10, (X,), X[:, 0], 9.0).check(selection.test(X[:, 0], cov=9.0), 40)


@pytest.mark.parametrize("gap", [1e-6, 1e-8, 1e-11, 1e-13])
def test_a_near_copy_is_outside_the_region_wherever_it_is_selected(gap):
    y, X = draw()
    X = np.column_stack([X, X[:, -1] + gap * y[::-1]])
    y = y - X[:, -1] * (X[:, -1] @ y) / (X[:, -1] @ X[:, -1])
    function = selective(lambda y, X: np.flatnonzero(lasso(y, X, 0.3)))
    Oracle(function, y, (X,), X[:, -1]).check(function.select(y, X).test(X[:, -1], cov=1.0))
    with pytest.raises(InputError, match="can take the place"):
        function(y + 3 * X[:, -1], X)
