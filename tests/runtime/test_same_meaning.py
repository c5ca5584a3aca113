"""Functions whose tracked version could easily mean something else. Each has its p-value by brute force."""

import statistics
from collections import deque

import numpy as np
import pandas as pd
import pytest
from corpus import ALGORITHMS, problem
from oracle import Oracle
from scipy import stats

from autosi_compile import InputError, NotExpressibleError, selective

KNOWN = []


def shuffled(values):
    return pd.Series(values, index=np.random.default_rng(1).permutation(len(values)))


def regression(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 6)) + 0.4 * rng.normal(size=(30, 1))
    return X[:, :3] @ [0.4, -0.3, 0.2] + rng.normal(size=30), X


def gives(p_value, seed, container=np.array, offset=0.0):
    return lambda function: KNOWN.append((function, p_value, seed, container, offset)) or function


def strongest(X, response):
    return int(np.abs(X.T @ response).argmax())


# Digits


@gives(0.018347, seed=2, offset=1e6)
def autoregression_order(y, X):
    errors = []
    for lag in range(1, 4):
        design = np.column_stack([np.ones(len(y) - 3), y[3 - lag : len(y) - lag]])
        residuals = y[3:] - design @ np.linalg.lstsq(design, y[3:], rcond=None)[0]
        errors.append(residuals @ residuals)
    return np.argmin(errors)


@gives(0.69943, seed=0, offset=1e5)
def far_from_the_mean_in_proportion(y, X):
    squares = np.square(y / np.mean(y) - 1)
    return squares > 3 * np.mean(squares)


@gives(0.63359, seed=0)
def sign_of_a_shrunken_zero(y, X):
    scores = X.T @ y
    shrunken = np.sign(scores) * np.maximum(np.abs(scores) - 6, 0)
    return shrunken != 0, np.signbit(shrunken)


# Views, copies and writes


@gives(0.023101, seed=6, container=list)
def slice_of_a_list_is_a_copy(y, X):
    ordered = y[:]
    ordered.sort()
    return strongest(X, np.array(y) - ordered[15])


@gives(0.87406, seed=1)
def write_through_a_view(y, X):
    table = y.reshape(5, 6).copy()
    alias = table.view()
    alias -= table.mean()
    return np.abs(table.sum(1)).argmax()


@gives(0.0032513, seed=9, container=shuffled)
def mask_in_place(y, X):
    trimmed = y.copy()
    trimmed.mask(abs(y) > 2.5, 0.0, inplace=True)
    return strongest(X, trimmed.values)


@gives(0.37291, seed=0)
def pop_a_label(y, X):
    scores = pd.Series(abs(X.T @ y))
    scores.pop(first := scores.idxmax())
    return first, scores.idxmax()


@gives(0.61442, seed=0)
def relabel(y, X):
    scores = pd.Series(abs(X.T @ y))
    scores.index = [*"uvwxyz"]
    return scores.idxmax()


# Keywords


@gives(0.0072034, seed=38)
def sort_by_a_key(y, X):
    return pd.Series(X.T @ y).sort_values(key=abs).index[5]


@gives(0.54485, seed=0, container=shuffled)
def sort_and_renumber(y, X):
    return y.values > y.sort_values(ignore_index=True)[24]


@gives(0.52168, seed=0)
def correlations_by_column(y, X):
    left, right = np.hsplit(y.reshape(5, 6), 2)
    return stats.pearsonr(left, right).statistic > 0


@gives(0.00015056, seed=126)
def type_of_the_first_result(y, X):
    return np.apply_along_axis(lambda column: max(0, column @ y / 5), 0, X).argmax()


# Exceptions and empty arguments


@gives(0.11745, seed=15)
def partition_past_the_end(y, X):
    scores = abs(X.T @ y)
    (passed,) = np.nonzero(scores > 4)
    return passed[np.sort(np.argpartition(-scores[passed], 2)[:2])]


@gives(0.036452, seed=4)
def deviation_of_one_value(y, X):
    return -1 if statistics.stdev(value for value in y if abs(value) > 1.8) > 5 else strongest(X, y)


@gives(0.97568, seed=10)
def unused_root_that_raises(y, X):
    with np.errstate(invalid="raise"):
        np.sqrt(abs(y[3]) - 0.2)
    return strongest(X, y)


@gives(0.026027, seed=4)
def deviation_of_nothing(y, X):
    return strongest(X, y), np.nanstd(y[abs(y) > 2.2], ddof=1) < 1


@pytest.mark.parametrize("audit", ["sample", "full"])
@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known[0].__name__)
def test_p_value(known, audit):
    function, p_value, seed, container, offset = known
    if function is correlations_by_column:
        pytest.importorskip("scipy", "1.14")  # pearsonr takes only vectors before that
    y, X = regression(seed)
    contrast = X[:, seed % 6] - bool(offset) * X[:, seed % 6].mean()
    result = selective(function).select(container(y + offset), X).test(contrast, cov=1.0, audit=audit)
    assert result.p_value == pytest.approx(p_value, rel=1e-3)


def kinds(y, X):
    return type(y).__name__, str(np.asarray(y[0] + y[1]).dtype), isinstance(y[0], float), strongest(X, y)


@pytest.mark.parametrize("container", [list, tuple, np.float32, np.ndarray.tolist, shuffled])
def test_data_keep_their_container_and_type(container):
    y, X = regression(0)
    selection = selective(kinds).select(container(y), X)
    assert selection.output == kinds(container(y), X)
    expected = selective(strongest, data="response").select(X, np.array(container(y), float))
    assert selection.test(X[:, 0], cov=1.0).p_value == pytest.approx(expected.test(X[:, 0], cov=1.0).p_value)


def centre_what_may_be_a_copy(y):
    numbers = np.ravel(y.values if isinstance(y, pd.DataFrame) else y)
    numbers -= 1
    return np.asarray(y) > 0


def with_a_zero_appended(y):
    y.append(0.0)
    return np.argmax(y)


@pytest.mark.parametrize(
    ("function", "container"),
    [
        (centre_what_may_be_a_copy, lambda y: np.column_stack([y, y])[:, 0]),
        (centre_what_may_be_a_copy, lambda y: pd.DataFrame({"a": y[:15]}).assign(b=y[15:])),
        (with_a_zero_appended, lambda y: deque(y, maxlen=30)),
    ],
)
def test_data_keep_their_layout_and_limits(function, container):
    y, X = regression(0)
    selection = selective(function).select(container(y))
    assert np.array_equal(selection.output, function(container(y)))
    assert selection.test(X[:, 0].reshape(np.shape(container(y))), cov=1.0).converged


@pytest.mark.parametrize("name", list(ALGORITHMS)[::4])
@pytest.mark.parametrize("dtype", [np.float32, np.int64])
def test_other_types_give_the_p_value_of_floats_or_are_refused(name, dtype):
    y, X = problem()
    scale = 1.0 if dtype is np.float32 else 1000.0
    y, function = (scale * y).astype(dtype), ALGORITHMS[name]
    try:
        result = function.select(y, X).test(X[:, 0], cov=scale**2)
    except (NotExpressibleError, InputError) as error:
        assert dtype is np.int64 and any(word in str(error) for word in ("whole numbers", "tie", "integer"))
    else:
        Oracle(function, y.astype(float), (X,), X[:, 0], scale**2).check(result)


@pytest.mark.parametrize("container", [np.array, shuffled])
def test_truncation_into_integers_is_refused(container):
    def smoothed(y):
        buffer = np.zeros_like(y)
        buffer[:] = np.convolve(y, np.ones(3) / 3, "same")
        return buffer > 53.2

    counts = np.random.default_rng(0).poisson(50, 30)
    with pytest.raises(NotExpressibleError, match="whole numbers") as caught:
        selective(smoothed).select(container(counts))
    assert "buffer[:] =" in str(caught.value)
