"""pandas values inside whole functions, where labels, types and shared memory meet the sweep."""

import numpy as np
import pandas as pd
import pytest
from corpus import problem
from oracle import Oracle

from autosi_compile import NotExpressibleError, group_basis, group_contrast, selective

Y, X = problem(n=12, d=5)
INDEX = np.random.default_rng(0).permutation(12)
FRAME = pd.DataFrame(X, INDEX, list("abcde"))
COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3


def check(function, y):
    chosen = selective(function)
    Oracle(chosen, y, (), X[:, 0]).check(chosen.select(y).test(X[:, 0], cov=1.0))


@pytest.mark.parametrize("seed", range(5))
def test_labels_of_narrow_floats_follow_the_unrounded_order(seed):
    y = pd.Series(problem(seed)[0], INDEX, dtype="f4")
    check(lambda y: sorted((FRAME.astype("f4").T @ y).abs().nlargest(2).index), y)


def test_an_array_updated_by_a_series_becomes_one():
    def outlying(y):
        residuals = y.copy()
        residuals -= 0.1 * FRAME["a"]
        return abs(residuals[3]) > residuals.std()

    check(outlying, Y)


@pytest.mark.skipif(not COPIES_ON_WRITE, reason="pandas 2 converts the results, which is refused")
def test_apply_collects_numbers():
    check(lambda y: list(FRAME.apply(lambda column: np.sqrt(column.values @ y + 1)).dropna().index), Y)


def test_a_list_and_an_array_in_place():
    def largest(y):
        shifted = y[:]
        shifted -= X[:, 1]
        return shifted.argmax(), y == max(y)

    chosen = selective(largest)
    expected = selective(lambda y: (y - X[:, 1]).argmax()).select(Y).test(X[:, 0], cov=1.0)
    assert chosen.select(Y.tolist()).test(X[:, 0], cov=1.0).p_value == pytest.approx(
        expected.p_value, rel=1e-3
    )


def test_a_missing_value_in_nullable_data_is_refused():
    y = pd.Series(Y, dtype="Float64")
    check(lambda y: y.idxmax(), y)
    with pytest.raises(NotExpressibleError, match="pd.NA"):
        selective(lambda y: (~(y.diff() > 0)).sum()).select(y)


def test_a_write_under_the_values_of_a_slice():
    def trimmed(y):
        y = y.copy()
        window = y.iloc[:8].to_numpy()
        y[y.abs() > 1.5] = 0.0
        return window.argmax()

    if COPIES_ON_WRITE:
        with pytest.raises(NotExpressibleError, match="values are in use"):
            check(trimmed, pd.Series(Y, INDEX))
    else:
        check(trimmed, pd.Series(Y, INDEX))


def test_a_write_that_pandas_may_reject_is_refused():
    def capped(y):
        y = y.copy()
        if y.max() > 9:
            y[y > 9] = False
        return y.idxmax()

    with pytest.raises(NotExpressibleError, match="does not store"):
        selective(capped).select(pd.Series(Y)).test(np.eye(12)[Y.argmax()], cov=25.0)


@pytest.mark.parametrize("method", ["dropna", "sum"])
def test_a_nan_that_pandas_cannot_see_is_refused(method):
    def dropped(y):
        table = pd.DataFrame({"j": range(2)})
        table["s"] = [np.sqrt(y[0] - 9), y[1]]
        return len(table.dropna()), y[0] > 0

    def summed(y):
        table = pd.DataFrame({"j": range(2)})
        table["s"] = [np.sqrt(y[0] - 9), y[1]]
        return table["s"].sum() > 0

    with pytest.raises(NotExpressibleError, match="SI30[12]"):  # pandas 2 is refused at the write
        selective({"dropna": dropped, "sum": summed}[method]).select(Y)


@pytest.mark.parametrize(
    "lend", [lambda y: y.fillna(0).values, lambda y: pd.Series(y).values, lambda y: np.asarray(y.iloc[:8])]
)
def test_a_write_under_the_values_of_a_lazy_copy(lend):
    def capped(y):
        y = y + 0
        lent = lend(y)
        y[y > 0.5] = 0.0
        return lent.argmax()

    if COPIES_ON_WRITE:
        with pytest.raises(NotExpressibleError, match="values are in use"):
            check(capped, pd.Series(Y, INDEX))
    else:
        check(capped, pd.Series(Y, INDEX))


@pytest.mark.parametrize("method", ["reset_index", "sort_index", "dropna", "sort_values"])
def test_relabelling_in_place_keeps_the_memory_that_pandas_keeps(method):
    def relabelled(y):
        array = y + 0
        series = pd.Series(array)
        getattr(series, method)(inplace=True, **({"drop": True} if method == "reset_index" else {}))
        array[array.argmax()] = -9
        return series.idxmax()

    check(relabelled, Y)


def test_a_column_called_name_is_data():
    chosen = selective(lambda table: table.name.idxmax())
    table, contrast = pd.DataFrame(X[:, :2], columns=["name", "b"]), np.eye(12, 2)
    Oracle(chosen, table, (), contrast).check(chosen.select(table).test(contrast, cov=1.0))


def test_storing_a_missing_value_in_nullable_data_is_refused():
    def blanked(y):
        y = y.copy()
        y.iloc[0] = np.nan
        return y.iloc[1] > 0

    with pytest.raises(NotExpressibleError, match="stores pd.NA"):
        selective(blanked).select(pd.Series(Y, dtype="Float64"))


@pytest.mark.parametrize("shares", [False, True])
def test_a_write_ahead_of_an_iterator(shares):
    def peaks(y):
        left = y.reset_index(drop=True) if shares else y.reset_index(drop=True).copy()
        found = []
        for place, value in left.items():
            if value > 0.2 and place < 11:
                found.append(place)
                left[place + 1] = 0.0
        return found

    if shares and COPIES_ON_WRITE:
        with pytest.raises(NotExpressibleError, match="write to a pandas object"):
            check(peaks, pd.Series(Y, INDEX))
    else:
        check(peaks, pd.Series(Y, INDEX))


def test_a_sorted_mask_is_read_by_its_labels():
    rng = np.random.default_rng(0)
    X, y = pd.DataFrame(rng.normal(size=(20, 3)), columns=list("abc")), rng.normal(size=20)
    selection, mask = selective(lambda y: y[0] > 0).select(y), pd.Series([True, False, False], [2, 0, 1])
    assert [row.feature for row in selection.test_features(X, cov=1.0, features=mask)] == ["c"]
    assert [row.feature for row in selection.test_features(X, cov=1.0, features=(mask,))] == ["c"]
    with pytest.warns(UserWarning, match="read by position"):
        selection.test_features(X.to_numpy(), cov=1.0, features=mask.set_axis(list("cab")))


def test_an_output_in_another_order_than_the_data_comes_with_a_warning():
    y = pd.Series([2.0, -1.0, 1.5, -0.3], list("abcd"))
    selection = selective(lambda y: {"high": y.sort_values() > 0.5}).select(y)
    with pytest.warns(UserWarning, match="another order"):
        selection.test(lambda found: -group_contrast(found["high"], True, False), cov=1.0)
    with pytest.warns(UserWarning, match="another order"):
        selection.test_subspace(lambda found: group_basis(found["high"], True, False, 1), cov=1.0)
