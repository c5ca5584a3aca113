"""What the grid method runs, what it leaves alone, and what it refuses without tracking."""

import contextlib
import copy
import functools
import itertools
import logging
import os
import pickle
import random
import sys
import threading
import warnings

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from command_line import IMPORTS, run, write
from corpus import problem
from grid_oracle import chi_sum, normal_sum
from scipy import stats
from sklearn.cluster import KMeans
from sklearn.linear_model import Lasso
from sklearn.preprocessing import StandardScaler

from autosi_compile import InputError, NotExpressibleError, SweepError, group_basis, selective
from autosi_compile.sweep import replay
from autosi_compile.testing import assert_expressible
from examples.backward_elimination import eliminate
from examples.lasso_cv import choose
from examples.linkage import cut_tree
from examples.pca_kmeans import cluster
from examples.peaks import peaks

on_grid = functools.partial(selective, method="grid")
Y, FIRST = np.array([2.013, 0.4, -1.0]), np.array([1.0, 0.0, 0.0])
ABOVE_ONE = normal_sum(lambda y: y[0] > 1, Y, (), FIRST, 1.0, 0.2).p_value()
pytestmark = pytest.mark.filterwarnings("ignore:the region holds only")


def p_value(selection, contrast=FIRST):
    return pytest.approx(selection.test(contrast, cov=1.0, spacing=0.2).p_value, rel=2e-4)


def survey():
    y, X = problem(2, n=30)
    extras = {"site": list("ab") * 15, "seen": pd.date_range("2020", periods=30), "gaps": [None] * 30}
    return pd.DataFrame(X, index=np.arange(30)[::-1]).add_prefix("x").assign(target=y, **extras)


def test_the_lasso_cv_example():
    y, X = problem(1, n=30)
    (row, *_) = choose.select(y, X).test_features(X, cov=1.0, spacing=0.25)
    contrast = np.linalg.pinv(X[:, choose(y, X)])[0]
    assert row.p_value == pytest.approx(normal_sum(choose, y, (X,), contrast, 1.0, 0.25).p_value(), rel=2e-4)


def test_the_backward_elimination_example():
    frame = survey()
    contrast = np.linalg.pinv(frame[eliminate(frame)])[0]
    y, wrap = frame["target"].to_numpy(), lambda y: frame.assign(target=y)
    expected = normal_sum(eliminate, y, (), contrast, 1.0, 0.2, wrap=wrap).p_value()
    table = eliminate.select(frame).test_features(frame.filter(like="x"), cov=1.0, spacing=0.2)
    assert table[0].p_value == pytest.approx(expected, rel=2e-4) and table[0].feature == "x0"


@pytest.mark.parametrize(("function", "labels"), [(cluster, (0, 1)), (cut_tree, (1, 2))])
def test_the_clustering_examples(function, labels):
    points = np.random.default_rng(0).normal(size=(20, 3))
    np.random.seed(0)
    selection = function.select(points)
    basis = group_basis(selection.output, *labels, 3)
    expected = chi_sum(function, points, (), basis, 1.0, 0.1).p_value("greater")
    np.random.seed(1)
    assert selection.test_subspace(basis, cov=1.0, spacing=0.1).p_value == pytest.approx(expected, rel=2e-4)


def test_the_peaks_example():
    y = np.random.default_rng(0).normal(size=80) + 2 * (abs(np.arange(80) - 40) < 4)
    contrast = 1.0 * (abs(np.arange(80) - peaks(y)[0]) < 3)
    assert p_value(peaks.select(y), contrast) == normal_sum(peaks, y, (), contrast, 1.0, 0.2).p_value()


class Counter:
    def __init__(self):
        self.calls = 0

    def __call__(self, y):
        self.calls += 1
        return y[0] > self.calls


@pytest.mark.parametrize("wrap", [lambda c: c, lambda c: c.__call__, functools.partial])
def test_a_callable_with_state_starts_afresh(wrap):
    assert p_value(on_grid(wrap(counter := Counter())).select(Y)) == ABOVE_ONE and counter.calls == 0


def test_functions_without_source():
    function = on_grid(eval("lambda y: y[0] > 1"))
    assert p_value(function.select(Y)) == ABOVE_ONE and function.check() == []
    assert p_value(on_grid(np.argmax).select(Y)) == normal_sum(np.argmax, Y, (), FIRST, 1.0, 0.2).p_value()
    assert_expressible(function, Y)
    with pytest.raises(InputError, match="nothing is compiled"):
        _ = function.source


@pytest.mark.parametrize("by_method", [False, True])
def test_an_estimator_that_is_passed_in_is_fitted_on_copies(by_method):
    def fitted(y, X, model):
        return np.flatnonzero((model if by_method else model.fit)(X, y).coef_)

    def fresh(y, X):
        return np.flatnonzero(Lasso(0.2, max_iter=1).fit(X, y).coef_)

    (y, X), model = problem(), Lasso(0.2, max_iter=1, warm_start=True)
    selection = on_grid(fitted).select(y, X, model.fit if by_method else model)
    assert p_value(selection, X[:, 0]) == normal_sum(fresh, y, (X,), X[:, 0], 1.0, 0.2).p_value()
    assert not hasattr(model, "coef_")


def test_an_estimators_method_can_be_the_function():
    points, model = np.random.default_rng(0).normal(size=(10, 2)), KMeans(2, n_init=1, random_state=0)
    assert len(on_grid(model.fit_predict).select(points).output) == 10 and not hasattr(model, "labels_")


@pytest.mark.parametrize("rows", [3, 100_000])
def test_a_library_that_writes_only_where_it_may(rows):
    def scaled(y, X):
        StandardScaler(copy=False).fit_transform(X)
        return y[0] > X.std()

    X = 5.0 * np.arange(rows)[:, None]
    assert p_value(on_grid(scaled).select(Y, X)) == ABOVE_ONE and X[1, 0] == 5


def test_a_matrix_stays_a_matrix():
    def squares(y):
        return bool((y.T * y)[0, 0] > 2) if type(y) is np.matrix else None

    y = np.asmatrix(Y).T
    expected = normal_sum(lambda y: y @ y > 2, Y, (), FIRST, 1.0, 0.2).p_value()
    assert p_value(on_grid(squares).select(y), FIRST[:, None]) == expected
    assert p_value(on_grid(lambda y, X: y[0] > X[0, 0]).select(Y, np.asmatrix(np.eye(3)))) == ABOVE_ONE
    with pytest.raises(InputError, match='(?s)np.matrix.*method="grid"'):
        selective(squares).select(y)


def test_random_states_are_replayed_and_given_back():
    def drawn(y):
        return y[0] > 1, np.random.rand() + np.random.normal(), random.random()

    before = pickle.dumps((np.random.get_state(), random.getstate()))
    assert p_value(on_grid(drawn).select(Y)) == ABOVE_ONE
    assert pickle.dumps((np.random.get_state(), random.getstate())) == before


def test_reruns_print_draw_and_save_nothing(capfd, caplog, tmp_path, monkeypatch):
    def noisy(y, ax, stream=sys.__stdout__):
        print("fitting"), os.write(2, b"native"), logging.warning("logged"), stream.write("held")
        ax.plot(y)
        plt.plot(y), plt.figure(), plt.savefig(tmp_path / f"{y[0]}.svg"), plt.show()
        return y[0] > 1

    plt.close("all")
    _, ax = plt.subplots()
    selection = on_grid(noisy).select(Y, ax)
    sys.__stdout__.flush()
    assert capfd.readouterr().err.count("native") == 1
    selection.test(FIRST, cov=1.0, spacing=1.0)
    assert capfd.readouterr() == ("", "") and len(caplog.records) == 1
    assert (len(plt.get_fignums()), len(ax.lines), len(os.listdir(tmp_path))) == (2, 2, 1)
    plt.close("all")


def test_a_file_that_the_function_writes_ends_with_the_real_data(tmp_path):
    selection = on_grid(lambda y: np.save(tmp_path / "y", y) or y[0] > 1).select(Y)
    assert np.array_equal(np.load(tmp_path / "y.npy"), Y)
    selection.test(FIRST, cov=1.0, spacing=0.5)
    assert np.array_equal(np.load(tmp_path / "y.npy"), Y)


@pytest.mark.parametrize("dtype", [float, "float32", int, "Float64", object])
@pytest.mark.parametrize("columns", ["target", ["target"], ["x1", "target"]])
def test_columns_of_a_frame_that_the_function_writes_to(columns, dtype):
    def chosen(frame):
        assert list(frame) == names and frame["site"].iloc[1] == "b" and frame.index[0] == 29
        frame["target"] -= 1
        frame.drop(columns="site", inplace=True)
        return frame["target"].iloc[0] > frame["x0"].iloc[0]

    frame = survey()
    frame.loc[29, ["target", "x0"]] = 2.0, 0.05
    frame["target"] = frame["target"].astype(dtype)
    before, names, contrast = frame.copy(), list(frame), 0.0 * frame[columns].astype(float)
    contrast.iloc[(0, -1)[: contrast.ndim]] = 1.0
    expected = normal_sum(lambda y: y[0] > 1.05, np.array([2.0]), (), np.ones(1), 1.0, 0.2).p_value()
    assert p_value(on_grid(chosen, columns=columns).select(frame), contrast) == expected
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("columns", "change", "message"),
    [
        ("nothing", lambda f: f, "no column 'nothing'"),
        (("x0", "x1"), lambda f: f, "as a list"),
        ([], lambda f: f, "a label or a list"),
        ({"x0"}, lambda f: f, "a label or a list"),
        (["x0", "x0"], lambda f: f, "twice"),
        ("x0", lambda f: f.rename(columns={"x1": "x0"}), "one label"),
        ("site", lambda f: f, "real numbers"),
        ("x0", lambda f: f.shift(), "NaN"),
        ("x0", lambda f: f["x0"], "DataFrame"),
        (["x0", "x1"], lambda f: f.assign(again=f["x1"]), r"through `y\['again'\]`"),
    ],
)
def test_bad_columns(columns, change, message):
    with pytest.raises(InputError, match=message):
        on_grid(lambda y: 0, columns=columns).select(change(survey()))


def test_the_exact_method_points_to_the_grid_for_part_of_a_frame():
    with pytest.raises(NotExpressibleError, match='(?s)SI306.*method="grid"'):
        selective(lambda frame: frame["x0"].argmax(), columns="x0").select(survey())
    with pytest.raises(InputError, match='method="grid", columns='):
        selective(lambda frame: frame["x0"].argmax()).select(survey())


def test_a_grid_function_pickles_with_its_options():
    import cloudpickle

    function = pickle.loads(cloudpickle.dumps(on_grid(lambda f: f["x0"].iloc[0] > 0, columns="x0")))
    selection = function.select(survey())
    again = pickle.loads(cloudpickle.dumps(selection))
    assert again.test(np.ones(30), cov=1.0) == selection.test(np.ones(30), cov=1.0)


@pytest.mark.parametrize("dtype", [float, "float32"])
@pytest.mark.parametrize(
    "function", [np.mean, lambda y: (y.argmax(), 1e3 + y[1]), lambda y: pd.Series(y.astype("f")).nlargest(1)]
)
def test_a_continuous_output_is_refused(function, dtype):
    with pytest.raises(NotExpressibleError, match="(?s)SI204.*event="):
        on_grid(function).select(Y.astype(dtype))


def test_a_discrete_output_with_many_edges_is_not_taken_for_a_continuous_one():
    y = np.random.default_rng(0).normal(size=20_000)
    assert (
        on_grid(lambda y: (np.argsort(y), 0.5))
        .select(y)
        .test(np.ones(len(y)), cov=1.0, spacing=1.0)
        .converged
    )


def test_data_that_come_another_way_are_refused():
    y, X = problem()
    frame, scores = pd.DataFrame(X).assign(y=y), X.T @ y
    with pytest.raises(InputError, match="never depends"):
        on_grid(lambda y: scores.argmax()).select(y)
    assert on_grid(lambda y: scores.argmax(), allow_constant=True).select(y).test(y, cov=1.0).converged
    with pytest.raises(InputError, match="through `frame`.*columns="):
        on_grid(lambda y: frame.corr()["y"].argmin() + (y[0] > 0)).select(y)
    with pytest.raises(InputError, match="through `frame`"):
        on_grid(lambda y: frame.corr()["y"].argmin() + (y[0] > 0)).select(X[:, :2].copy())
    with pytest.raises(InputError, match="through `model.*inside the function"):
        on_grid(lambda y, model: model.fit().params.argmax() + (y[0] > 0)).select(y, sm.OLS(y.copy(), X))


@pytest.mark.parametrize(
    "function",
    [
        lambda y, X: np.flatnonzero(abs(np.corrcoef(y, X.T)[0, 1:]) > 0.99),
        lambda y, X: np.flatnonzero(abs(y - np.median(y)) > 5 * y.std()),
        lambda y, X: y.mean() > 1e6,
        lambda y, X: abs(y[:100].mean() - y[100:].mean()) > 1.5 * y.std(),
    ],
)
def test_a_selection_that_noise_never_changes_still_depends_on_the_data(function):
    assert not np.any(on_grid(function).select(*problem(n=200)).output)


@pytest.mark.parametrize("function", [np.argmax, lambda y: np.argmax(y.astype("f"))])
@pytest.mark.parametrize("y", [[2.0, 2.0, 0.0], [2, 2, 0], [2.0, 2.0 + 1e-9, 0.0]])
def test_a_tie_is_refused(function, y):
    with pytest.raises(NotExpressibleError, match="SI502"):
        on_grid(function).select(np.array(y)).test(FIRST, cov=1.0)
    assert on_grid(function).select(np.array([3.0, 1.0, 1.0])).test(FIRST, cov=1.0).converged


def test_state_that_cannot_be_replayed_is_refused(tmp_path):
    with pytest.raises(NotExpressibleError, match="SI101"):
        on_grid(lambda y: y[0] > 0 and np.random.default_rng().permutation(30)).select(Y)

    def tiring(y):
        (tmp_path / str(calls := len(os.listdir(tmp_path)))).touch()
        return y[0] > 1 + 2 * (calls > 30)

    with pytest.raises(NotExpressibleError, match="SI101"):
        on_grid(tiring).select(Y).test(FIRST, cov=1.0, spacing=0.1)


def test_points_at_which_the_function_raises_are_outside():
    def fussy(y, least):
        if y[0] < least:
            raise ValueError("too low")
        return y[1] > 0

    with pytest.warns(RuntimeWarning, match=r"raised at \d+ of \d+ points.*too low"):
        assert p_value(on_grid(fussy).select(Y, 1.0)) == ABOVE_ONE
    assert "raised" not in str(on_grid(fussy).select(Y, -2.0).test(FIRST, cov=1.0))


def test_a_loop_that_never_ends_is_stopped(monkeypatch):
    @on_grid
    def endless(y):
        for _ in itertools.count() if y[0] < 0 else ():
            with contextlib.suppress(Exception):
                pass
        return y[0] > 1

    with pytest.warns(RuntimeWarning, match="timeout"):
        endless.select(Y).test(FIRST, cov=1.0, timeout=0.05)
    monkeypatch.setattr(replay, "PATIENCE", 0.2)
    with pytest.raises(SweepError, match="test_grid_replay.py.*had not ended"):
        endless.select(Y).test(FIRST, cov=1.0)


def test_check_passes_a_grid_function(tmp_path):
    body = "\ndef pick(y, X):\n    return np.linalg.svd(y)[0] > 0\n"
    write(
        tmp_path,
        "a.py",
        f'{IMPORTS}@selective(method="grid"){body}top = selective(np.argmax, method="grid")\n',
    )
    outcome = run(tmp_path, "check", "--strict", "a.py")
    assert outcome.code == 0 and outcome.out.count("is not tracked") == 2
    for options, code in (('method="grid", data="z"', "SI503"), ("method=METHOD", "SI305")):
        write(tmp_path, "a.py", f"{IMPORTS}@selective({options}){body}")
        assert code in run(tmp_path, "check", "a.py").out
    with pytest.raises(InputError, match="method must be"):
        selective(np.argmax, method="grids")


CUT = 1.0


def test_a_global_that_only_a_string_names_is_kept(monkeypatch):
    selection = on_grid(lambda y: pd.DataFrame({"r": y}).query("r > @CUT").index).select(Y)
    monkeypatch.setitem(globals(), "CUT", 1.9)
    assert p_value(selection) == ABOVE_ONE


ALIAS = Y


def in_a_tuple(frame):
    return [sm.OLS.from_formula(formula, frame).endog[0] for formula in ("Y ~ 1", "Y ~ x")][0]


def under_except(frame):
    with contextlib.suppress(Exception):
        return sm.OLS.from_formula("Y ~ 1", frame).endog[0]
    return frame.iloc[0, 0]


def by_parts(frame, response="Y"):
    """ALIAS is the same array (as it happens)."""
    return sm.OLS.from_formula(f"{response} ~ 1", frame).endog[0]


def by_terms(frame, terms="0 + Y"):
    return sm.OLS.from_formula(f"x ~ {terms}", frame).exog[0, 0]


def the_data(x, values=Y):
    return values


def test_a_helper_that_only_a_formula_names_may_not_hold_the_data():
    function = on_grid(lambda y: sm.OLS.from_formula("x ~ 0 + the_data(x)", {"x": y}).exog[0, 0] > y[1])
    with pytest.raises(InputError, match="through `the_data`"):
        function.select(Y)


@pytest.mark.parametrize("change", [lambda f: f.sample(frac=0.7), lambda f: f.sort_values(0).astype("f")])
def test_a_wide_frame_with_the_data_in_other_rows_brings_a_warning(change):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 44)))
    with pytest.warns(UserWarning, match="`other` holds many"):
        on_grid(lambda y, other: y[0] > other[5].max()).select(frame[5].to_numpy(copy=True), change(frame))


@pytest.mark.parametrize("first", [in_a_tuple, under_except, by_parts, by_terms])
def test_a_formula_may_name_a_global_copy_of_the_data_but_not_read_it(first):
    @on_grid
    def above(y, column):
        return first(pd.DataFrame({column: y, "x": [0.0, 1.0, 3.0]})) > 1

    assert p_value(above.select(Y, "Y")) == ABOVE_ONE
    with pytest.raises(InputError, match="through `Y`"):
        above.select(Y, "other")
    with pytest.raises(Exception, match="misspelt"):
        on_grid(lambda y: sm.OLS.from_formula("Y ~ misspelt", {"Y": y}).endog[0] > 1).select(Y)


def test_a_deep_copy_of_a_selection_moves_the_same_columns():
    frame = survey()
    selection = on_grid(lambda f: f["target"].iloc[0] > f["x0"].iloc[0], columns="target").select(frame)
    assert p_value(copy.deepcopy(selection), np.eye(30)[0]) == p_value(selection, np.eye(30)[0]).expected


@pytest.mark.parametrize("method", ["exact", "grid"])
def test_awkward_bystanders(method):
    shared = []
    others = pd.DataFrame(
        {"a": pd.array([None, "b", "c"], "string"), "b": [shared, shared, {"lock": threading.Lock()}]}
    )

    @selective(method=method)
    @np.errstate(all="ignore")
    def above(y, others):
        return y[0] > 1 + (others["b"][0] is not others["b"][1])

    assert p_value(above.select(Y, others)) == ABOVE_ONE


@pytest.mark.parametrize(
    "transform", [lambda a: 290 + a.astype("f"), lambda a: stats.norm.ppf(stats.rankdata(a, axis=0) / 101)]
)
def test_values_that_are_shared_by_chance_bring_no_warning(transform):
    table = transform(np.random.default_rng(0).normal(size=(100, 1001)))
    with warnings.catch_warnings(action="error"):
        assert on_grid(lambda y, X: (X.T @ (y - y.mean())).argmax()).select(
            table[:, 0].copy(), table[:, 1:].copy()
        )


def test_the_data_in_another_arrangement_are_noticed():
    whole = survey()
    with pytest.raises(InputError, match="through `whole`"):
        on_grid(lambda y: whole.loc[y.index, "target"].idxmax() + (y.iloc[0] > 0)).select(
            whole["target"].sample(20)
        )
    y = problem(n=30)[0]
    with pytest.warns(UserWarning, match="`lagged` holds many"):
        on_grid(lambda y, lagged: y[1:] @ lagged > 0).select(y, y[:-1].astype("f"))
    lags = np.column_stack([y[lag : lag - 5] for lag in range(5)])
    with pytest.warns(UserWarning, match="`X` holds many"):
        on_grid(lambda y, X: (y[5:] @ X).argmax()).select(y, lags)


@pytest.mark.parametrize(
    ("hold", "use"),
    [
        (lambda log: pd.Series([log]), lambda held: held[0]),
        (lambda log: pd.DataFrame({"a": [log], "b": 1.0}), lambda held: held["a"][0]),
        (lambda log: joblib.delayed(Counter.__call__.__get__(log)), lambda held: held()[0].__self__),
    ],
)
def test_state_in_cells_and_in_a_librarys_closure_starts_afresh(hold, use):
    def above(y, held):
        use(held).append(1)
        return y[0] > len(use(held))

    assert p_value(on_grid(above).select(Y, hold(log := []))) == ABOVE_ONE and not log


def test_a_law_with_its_own_seed_is_replayed():
    law = stats.multivariate_normal(seed=1)
    assert p_value(on_grid(lambda y: (y[0] > 1, law.rvs())).select(Y)) == ABOVE_ONE


def test_dates_and_intervals_are_labels_and_an_exit_is_an_error():
    def labelled(y):
        return (
            (pd.Period("2020"), pd.Interval(0, 1), pd.Timestamp("2020").date())
            if y[0] > 1
            else y[0] > 0 or sys.exit()
        )

    with warnings.catch_warnings(action="ignore"):
        assert p_value(on_grid(labelled).select(Y)) == ABOVE_ONE


def test_a_rerun_that_raises_shows_its_error(tmp_path):
    with pytest.raises(NotExpressibleError, match="run again.*FileExistsError"):
        on_grid(lambda y: (tmp_path / "out").mkdir() or y[0] > 1).select(Y)
