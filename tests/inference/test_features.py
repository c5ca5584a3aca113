"""`test_features` and its table."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracle import Oracle
from scipy import stats

from autosi_compile import InputError, selective
from autosi_compile.inference.table import adjusted
from examples.lasso import fit_lasso, lasso
from examples.screening import screen

RNG = np.random.default_rng(0)
X = RNG.normal(size=(30, 6))
Y = X[:, 1] - 0.6 * X[:, 4] + RNG.normal(size=30)
FRAME = pd.DataFrame(X, columns=list("abcdef"))


@pytest.fixture(scope="module")
def selection():
    return screen.select(Y, X)


@pytest.mark.parametrize("intercept", [False, True])
def test_each_row_tests_a_least_squares_coefficient(selection, intercept):
    table = selection.test_features(FRAME, cov=2.0, intercept=intercept)
    contrasts = np.linalg.pinv(np.column_stack([X[:, selection.output], *[np.ones(30)] * intercept]))
    assert [row.feature for row in table] == list(FRAME.columns[selection.output])
    for row, contrast in zip(table, contrasts):
        assert (row.statistic, row.std_error) == pytest.approx(
            (contrast @ Y, np.sqrt(2 * contrast @ contrast))
        )
        assert row.naive_p_value == pytest.approx(2 * stats.norm.sf(abs(row.statistic) / row.std_error))
        Oracle(screen, Y, (X,), contrast, 2.0).check(row)


def test_more_features_than_rows():
    rng = np.random.default_rng(1)
    wide, y = rng.normal(size=(12, 40)), rng.normal(size=12)
    selection = screen.select(y, wide)
    for row, contrast in zip(
        selection.test_features(wide, cov=1.0), np.linalg.pinv(wide[:, selection.output])
    ):
        Oracle(screen, y, (wide,), contrast).check(row)
    with pytest.raises(InputError, match="Give the variance as a number"):
        selection.test_features(wide, cov="estimate")


def test_an_empty_selection_gives_an_empty_table():
    table = lasso.select(Y, X, 50.0).test_features(FRAME, cov=1.0, adjust="holm", level=0.9)
    assert len(table) == 0 and table.to_frame().empty and "p_value" in table.to_frame()
    assert "No feature" in str(table) and "No feature" in table._repr_html_()
    assert "No feature" in table.plot(Figure().subplots()).get_title()


def test_collinear_columns_are_named(selection):
    frame = FRAME.assign(c=FRAME.a - 1e6 * FRAME.b, f=3.0)
    with pytest.raises(InputError, match="columns a, b, c are collinear"):
        selection.test_features(frame, cov=1.0, features=[0, 1, 2, 3])
    with pytest.raises(InputError, match="columns f, the intercept are collinear"):
        selection.test_features(frame, cov=1.0, features=["d", "f"], intercept=True)


MASK = np.isin(range(6), [1, 4])


@pytest.mark.parametrize(
    "features",
    [
        [1, 4],
        {4, 1},
        MASK,
        np.nonzero(MASK),
        ["b", "e"],
        pd.Index(["b", "e"]),
        pd.Series(MASK, FRAME.columns)[::-1],
    ],
)
def test_ways_to_name_the_columns(selection, features):
    table = selection.test_features(FRAME, cov=1.0, features=features)
    assert [row.feature for row in table] == ["b", "e"]
    assert table.by_feature("e") is table.by_feature(4) is table[1]
    with pytest.raises(KeyError, match="not among"):
        table.by_feature("a")


def test_a_pandas_index_holds_labels_even_if_they_are_integers(selection):
    frame = pd.DataFrame(X, columns=range(1, 7))
    (row,) = selection.test_features(frame, cov=1.0, features=frame.columns[[1]])
    assert (row.feature, row.statistic) == (2, pytest.approx(X[:, 1] @ Y / (X[:, 1] @ X[:, 1])))


@pytest.mark.parametrize(
    "features", [[1, 1], [6], [-1], [1.0], [True, False], ["z"], [[0, 1]], [[0], [1, 2]]]
)
def test_what_does_not_name_columns_is_refused(selection, features):
    with pytest.raises(InputError, match="not distinct indices"):
        selection.test_features(FRAME, cov=1.0, features=features)


def test_signs_need_features():
    with pytest.raises(InputError, match=r"features=np\.flatnonzero"):
        selective(fit_lasso, event=np.sign).select(Y, X, 0.3).test_features(X, cov=1.0)


def test_rows_in_another_order_than_the_data_are_refused():
    selection = screen.select(pd.Series(Y), FRAME)
    assert len(selection.test_features(FRAME, cov=1.0)) == 3
    with pytest.raises(InputError, match="another order"):
        selection.test_features(FRAME[::-1], cov=1.0)
    with pytest.raises(InputError, match="another order"):
        selection.test(FRAME.a[::-1], cov=1.0)


@pytest.mark.parametrize("null", [[1.0, -0.5], {"e": -0.5, "b": 1.0}, pd.Series({"e": -0.5, "b": 1.0})])
def test_a_null_and_an_alternative_for_each_feature(selection, null):
    options = {"cov": 1.0, "features": [1, 4], "null": null}
    table = selection.test_features(FRAME, alternative=["less", "greater"], **options)
    assert [(row.null, row.alternative) for row in table] == [(1.0, "less"), (-0.5, "greater")]
    assert "by row" in str(table)
    with pytest.raises(InputError, match="one for each"):
        selection.test_features(FRAME, alternative=["less"], **options)


def test_adjustments():
    p_values = np.array([0.04, 0.01, 0.6, 0.035])
    assert adjusted(p_values, "bonferroni") == pytest.approx([0.16, 0.04, 1.0, 0.14])
    assert adjusted(p_values, "holm") == pytest.approx([0.105, 0.04, 0.6, 0.105])
    assert adjusted(p_values, "by") == pytest.approx(stats.false_discovery_control(p_values, method="by"))


def test_adjusting_leaves_p_values_alone_and_says_what_it_guarantees(selection):
    plain, table = (selection.test_features(X, cov=1.0, adjust=adjust) for adjust in (None, "by"))
    p_values = np.array(plain.to_dict()["p_value"])
    assert [row.p_value for row in table] == list(p_values) and plain[0].adjusted_p_value is None
    assert [row.adjusted_p_value for row in table] == list(adjusted(p_values, "by"))
    assert "false discovery rate" in str(table)
    with pytest.raises(InputError, match="adjust must be one of"):
        selection.test_features(X, cov=1.0, adjust="bh")


def test_the_table_prints_exports_and_pickles(selection):
    frame = FRAME.rename(columns={"b": "<b>$x$", "e": "\x1b[2J"})
    table = selection.test_features(frame, cov="estimate", level=0.9)
    text, page = str(table), table._repr_html_()
    assert all(part in text for part in ("naive p", "selective p", "90% interval", "two-sided", "plug-in"))
    assert len(set(map(len, text.splitlines()[:4]))) == 1
    assert "\x1b" not in text + page and "<b>" not in page and "&lt;b&gt;" in page
    assert json.loads(json.dumps(table.to_dict()))["upper"] == [row.interval[1] for row in table]
    assert table.to_frame()["p_value"].tolist() == [row.p_value for row in table]
    assert list(pickle.loads(pickle.dumps(table))) == list(table)


def test_the_plot_draws_both_intervals(selection):
    table = selection.test_features(FRAME, cov=1.0, level=0.9)
    ax = table.plot(Figure().subplots())
    drawn = [tuple(line.get_xdata()) for line in ax.lines]
    assert table.by_feature("b").interval in drawn and table.by_feature("b").naive_interval in drawn
    assert [label.get_text() for label in ax.get_yticklabels()] == [row.feature for row in table]
    with pytest.raises(InputError, match="level=0.95"):
        selection.test_features(FRAME, cov=1.0).plot()
