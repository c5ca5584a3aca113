"""Code that the observed data run through quietly, and that differs from a naive rule on part of the line.

The statistic is t, observed at 3. Each function must match the oracle, or be refused at its marked line.
"""

import contextlib
import functools
import inspect
import io
import itertools
import math
import operator
import random
import statistics
import warnings
from collections import deque, namedtuple
from collections.abc import Hashable

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from oracle import Oracle
from scipy import ndimage, optimize, signal, sparse, stats
from scipy.spatial import distance
from sklearn.model_selection import KFold, train_test_split

from autosi_compile import InputError, NotExpressibleError, selective

Point = namedtuple("Point", "row column")
CASES = []
# Before 2.3, pandas makes plain floats of a list that becomes a column, so lines marked so are refused.
CONVERTS_COLUMNS = tuple(map(int, pd.__version__.split(".")[:2])) < (2, 3)


def case(function):
    CASES.append(function)
    return function


def notch(t):
    """Exactly zero on a stretch of the line that a sample of points would miss."""
    return np.maximum(abs(t - 3.4) - 0.03, 0)


# Infinities and zeros


@case
def equal_infinities(t):
    return np.where(notch(np.array([t])) > 0, t, np.inf)[0] >= np.inf


@case
def reciprocal_of_a_signed_zero(t):
    return 1 / ((3.4 - t) * (notch(t) > 0)) > -100


@case
def infinity_times_zero(t):
    return np.isnan(np.array([np.inf, 1.0]) * notch(t)).any()


@case
def overflow(t):
    return np.exp(200 * t) < np.exp(200 * t + 1)


@case
def quantile_beside_infinity(t):
    return np.quantile([0.0, t, t if notch(t) > 0 else np.inf], 0.9) > 0  # refused


@case
def saturated_tails(t):
    return np.argmin(1 - stats.norm.cdf(np.array([2.13, 2.15]) * t))  # refused


@case
def level_beside_a_step(t):
    return np.round(t / 10, 2) >= 0.1 * 3


@case
def sign_of_a_rounded_zero(t):
    return np.signbit(np.round((t - 3.9) / 20)), np.signbit(np.trunc((t - 3.8) / 20))


@case
def floor_of_a_clipped_value(t):
    return np.clip(t / 3.9, 0.95, 1) // 0.1


@case
def zero_weight_on_nan(t):
    return np.array([1.0, 0]) @ np.log(np.array([t, 3.9 - t])) > 0


@case
def spread_of_equal_values(t):
    return np.std(t + notch(t) * np.arange(30)) > 0  # refused


@case
def singular_values_near_the_cutoff(t):
    return np.linalg.pinv(np.diag([1.0, 3e-15 * (t - 2)]))[1, 1] > 0  # refused


@case
def scaled_maximum_of_steps(t):
    return np.max(np.round(np.array([t / 12, 0]), 2)) * 100 >= 29  # refused


@case
def root_of_a_signed_zero(t):
    return 1 / np.sqrt((3.4 - t) * (notch(t) > 0)) > -1


@case
def infinities_in_a_dot_product(t):
    weights = np.zeros(2) * t
    weights[:] = np.inf
    return weights @ np.array([t, 0.03 - abs(t - 3.4)]) > 0  # refused


@case
def zero_weight_on_an_untracked_value(t):
    values = np.array([t, t])
    values[0] = np.arccosh(abs(t - 3.4) + 0.97)  # refused
    return np.array([0.0, 1]) @ values > 0


@case
def ratio_of_magnitudes_that_are_zero(t):
    values = np.array([t, t * (notch(t) > 0)])
    return np.all(np.abs(2 * values) / np.abs(values) > 0)


@case
def power_of_minus_infinity(t):
    return np.where([notch(t) > 0], t, -np.inf) ** 1.5 > 0


@case
def underflow(t):
    return np.all(np.exp(-20 / abs(np.array([t - 3.4, t]))) > 0)


@case
def integer_wins_a_maximum(t):
    values = np.array([max(1, abs(30 * (float(t) - 3.4)))])
    values[0] = 1.5
    return values[0] > 1.2


# Exceptions


@case
def own_warning_made_an_error(t):
    with warnings.catch_warnings(action="error"):
        if notch(t) == 0:
            warnings.warn(f"close to {t:.2f}", stacklevel=1)  # refused


@case
def difference_of_infinities(t):
    values = np.where([notch(t) > 0], t, np.inf)
    with np.errstate(invalid="raise"):
        return values[0] - values[0] < 1  # refused


@case
def warning_made_an_error(t):
    with warnings.catch_warnings(action="error"):
        np.nanmax(np.array([t if notch(t) > 0 else np.nan]))


@case
def median_that_is_a_python_number(t):
    return 1 / statistics.median([-9.0, 0.0, t - 3.9]) < 1e9


@case
def python_power_of_zero(t):
    _ = float(notch(t)) ** -1


@case
def python_division_unused(t):
    _ = 1 / float(np.maximum(abs(t - 3.4) - 0.03, 0))


@case
def python_power_overflows(t):
    _ = 10.0 ** float(79 * t), math.pow(notch(t), -2)


@case
def python_number_wins_a_maximum(t):
    return 1 / (max(abs(t - 3.4), 0.03) - 0.03) > 0


@case
def overflow_made_an_error(t):
    with np.errstate(all="raise"):
        np.exp(182 * t)


@case
def indices_out_of_range(t):
    np.put(np.array([t, t]), [1 + (notch(t) == 0)], 0)
    np.add.reduceat(np.array([t, t]), [0, 1 + (notch(t - 0.2) == 0)])


@case
def bins_out_of_order(t):
    return np.digitize(0.0, [-20, t - 1, 2.9])


@case
def not_positive_definite(t):
    return scipy.linalg.solve(np.array([[3.9, t], [t, 3.9]]), np.ones(2), assume_a="pos")[0] > 0


@case
def not_symmetric(t):
    distance.squareform(np.array([[0, t], [t if notch(t) > 0 else 0, 0]]))


@case
def not_finite(t):
    scipy.linalg.norm(a=np.array([t, t if notch(t) > 0 else np.nan]))


@case
def assertion(t):
    np.testing.assert_array_less(0.03, abs(t - 3.4))


@case
def factorisation_as_a_check(t):
    np.linalg.cholesky(np.array([[4.3, t], [t, 4.3]]))  # refused


# Views and writes


@case
def named_index(t):
    return np.array([[t, 3.3], [0, 0]])[Point(0, 1)] > t


@case
def ravel_of_another_order(t):
    table = np.array([[t, 3.3], [1, 2]]).T
    copied, viewed = np.abs(table), np.where(table > -50, table, 0).T
    copied.ravel()[0] = viewed.reshape(-1)[0] = 0
    return copied.argmax(), viewed.argmax()


@case
def ravel_of_a_sum_of_two_orders(t):
    table = np.array([[t, 3.3], [1, 2]]).T + np.ones((2, 2))
    table.ravel()[1] = 5
    return table.argmax()


@case
def unknown_view_of_a_buffer(t):
    values = np.zeros(2) * t
    windows = np.lib.stride_tricks.as_strided(values, (1, 2), (8, 8))  # refused
    values[:] = t
    return windows.max() < 3.9


@case
def row_copied_into_a_column(t):
    table = np.zeros((4, 4)) * t
    table[1] = 9, 9, t, 9
    table[:, 2] = table[1]
    return table[2, 2] > 3.9, table[3, 2] > 3.8


@case
def masked_store_from_an_overlap(t):
    values = np.array([t, 3.9, 0])
    values[np.array([False, True, True])] = values[:2]
    return values[2] > 3.8


@case
def rows_assigned_in_turn(t):
    table = np.array([[t], [3.9]])
    table[:] = table[1], table[0]
    return table[1, 0] > 3.5


@case
def array_of_one_stored_as_a_number(t):
    values = np.array([t, t])
    if notch(t) == 0:
        values[0] = values[1:]


@case
def column_of_objects(t):
    table = pd.DataFrame({"x": [1.0, 2.0]})
    table["b"] = [t / 700, t]  # refused here with pandas 2
    return table.round(2)["b"][0] != 0  # refused


@case
def slice_of_flat(t):
    values = np.array([t, t])
    head = values.flat[:1]
    values[:] = 0
    return head[0] < 3.9


@case
def view_of_no_dimensions(t):
    values = np.zeros(1) * t
    views = values.squeeze(), values[..., 0]
    values[0] = t
    return views[0] < 3.9, views[1] < 3.8


@case
def overlapping_output(t):
    values = np.array([t, 1, 2 * t])
    np.add(values[:-1], values[1:], out=values[1:])
    return values[2] < 8


@case
def rows_shuffled_by_python(t):
    table = np.array([[t], [3.3], [0.0]])
    random.Random(0).shuffle(table)
    return table.argmax()


@case
def positional_output(t):
    sums = np.zeros(2)
    np.cumsum(np.array([t, t]), 0, None, sums)  # refused
    return sums[1] < 7


@case
def positional_overwrite(t):
    matrix = np.asfortranarray([[t, 1.0], [9.0, 2.0]])
    scipy.linalg.lu_factor(matrix, True)  # refused
    return matrix[0, 0] < 4


@case
def unused_draws(t):
    rng = np.random.default_rng(0)
    stats.norm.rvs(t, random_state=rng)  # refused
    return t < 3.5 + rng.random()


# Quick paths, views and limits


@case
def infinite_weights(t):
    return np.array([np.inf, -np.inf]) @ np.array([t, 3.4 - t]) > 0  # refused


@case
def infinite_weights_in_a_matrix(t):
    return (np.array([[np.inf, -np.inf]]) @ np.array([t, 3.4 - t]))[0] > 0  # refused


@case
def infinite_weights_in_einsum(t):
    return np.einsum("i,i", [np.inf, -np.inf], np.array([t, 3.4 - t])) > 0  # refused


@case
def infinite_vector_times_a_number(t):
    return (np.array([np.inf, 1.0]) * (3.4 - t) + np.array([np.inf, 1.0]) * t)[0] > 0


@case
def one_zero_weight_on_nan(t):
    return np.isnan(np.zeros(1) @ np.array([t if notch(t) > 0 else np.nan]))


@case
def sign_of_a_ratio_to_infinity(t):
    return np.signbit((3.4 - t) / np.inf), np.signbit((3.7 - np.array([t])) / np.inf)


@case
def reciprocal_of_the_size_of_a_negative_zero(t):
    return (1 / np.abs(-notch(np.array([t, 2 * t]))))[0] > 5


@case
def negative_power_of_a_negative_zero(t):
    return (-notch(t)) ** -1 < -5


@case
def views_of_an_array_of_no_dimensions(t):
    first, second, third = np.array(t), np.array(t), np.array(t)
    kept = +first
    if notch(t) == 0:
        np.atleast_1d(first)[0] = second[None][0] = third.reshape(1, 1)[0, 0] = 0
    return first > 2, second > 2, third > 2, kept > 2


@case
def slice_bound_that_changes(t):
    values, start = np.array([t, 2 * t, 3 * t]), np.array(0)
    head = values[start:]
    start += 1
    values[2] = t * t
    return head[0] < 3.5


@case
def underflow_of_a_large_power(t):
    return np.exp(200.3 * np.log(abs(t - 3.4))) > 0, abs(t - 3.7) ** 300.3 > 0


@case
def logarithm_of_an_underflow(t):
    return np.log(np.exp(np.array([-1000 * t, -t]))).argmax(), t < 4


@case
def small_argument_of_expm1(t):
    return np.expm1(1e-12 * t) < 3.4e-12


@case
def overwritten_right_side(t):
    side = np.array([t, 1.0])
    solution = scipy.linalg.solve(np.array([[2.0, 1.0], [1.0, 3.0]]), side, overwrite_b=True)
    return solution[0] < 2, side[1] < -0.1


@case
def overwritten_trend(t):
    values = np.array([t, 1.0, 0.0, 2.0])
    return signal.detrend(values, overwrite_data=True)[0] < 1.5, values[1] < -0.5


@case
def operator_on_a_list(t):
    return operator.sub([t, 2 * t], np.arange(2))[1] < 6


@case
def diagonal_filled_in_turn(t):
    table = np.full((3, 3), t)
    np.fill_diagonal(table, [t, 1.0])
    return table[2, 2] < 3.5


@case
def variance_of_equal_values_beside_nan(t):
    return np.nanvar([0.1 * t, 0.1 * t, np.nan, 0.1 * t + notch(t)]) > 0  # refused


@case
def one_to_an_infinite_power(t):
    return 1.0 ** np.where(notch(t) > 0, t, np.inf) > 0.5


@case
def product_of_roots_beside_nan(t):
    roots = np.sqrt(np.array([t * t + 1, t * t + 9, 3.4 - t]))
    return np.outer(np.array([t, 1.0]), roots)[0, 0] > 0  # refused


@case
def series_plus_index(t):
    values = pd.Series([t, 2.0], index=[1, 3])
    return (values + values.index).idxmax()


@case
def series_mapped(t):
    return pd.Series([0, 1]).map(lambda i: np.array([t, 3.4])[i]).idxmax()


@case
def shuffled_rows(t):
    rows = np.array([[t, 0], [1, 2], [3, 4], [5, 6]])
    np.random.default_rng(3).shuffle(rows)
    np.random.default_rng(4).shuffle(rows, axis=1)
    return rows > 3.4


@case
def longest_run(t):
    runs = itertools.groupby(np.array([0, 0, t, t, t]) > 3.4)
    return max(runs, key=lambda run: len(list(run[1])))[0]


@case
def buffer_kept_by_a_library(t):
    coefficients = np.ones(2)
    polynomial = np.poly1d(coefficients)  # refused
    coefficients[0] = notch(t)
    return polynomial(1.0) > 1


@case
def buffer_copied_by_a_library(t):
    diagonal = np.ones(2)
    matrix = scipy.linalg.toeplitz(diagonal)
    diagonal[0] = notch(t)
    return matrix[0, 0] > 0, diagonal[0] > 0


@case
def unused_shift(t):
    _ = 1 << (int(abs(t - 3.4) > 0.03) - 1)


@case
def unused_axis(t):
    _ = np.sum(np.array([t, t]), axis=int(abs(t - 3.4) < 0.03))


@case
def unused_rounding_of_nan(t):
    _ = round(np.where(abs(t - 3.4) > 0.03, t, np.nan)[()], None)


@case
def interim_leader_that_raises(t):
    best = 0.0 * t
    for place, score in enumerate([0.03 - abs(t - 3.4), 9 + 0 * t]):
        if score > best:
            best, share = score, 1 // place
    return share


@case
def identity_of_the_larger_magnitude(t):
    distance = abs(t - 3.4)
    return max(distance, abs(0 * t + 0.03)) is distance  # refused


@case
def identity_of_the_winner(t):
    items = [t, 0 * t + 3.4, 0 * t]
    winner = max(items)
    return [item is winner for item in items]


@case
def sign_times_its_overwritten_argument(t):
    values = np.array([t - 3.4])
    return np.sign(values) * np.abs(values, values) > 0, np.sign(values) * np.clip(
        values, -2, -1, out=values
    ) > 0


@case
def nested_views_written_in_turn(t):
    cube = np.array([[[t], [0]], [[1], [2]]])
    cube[...] = [[cube[1, 0], cube[1, 1]], [cube[0, 0], cube[0, 1]]]
    narrow = np.array([[t], [0]], np.float32)
    narrow[:] = deque([narrow[1], narrow[0]])
    return cube > 3.4, narrow > 3.4


@case
def flat_given_its_own_elements(t):
    values = np.array([0, t, 1])
    values.flat[1:] = values[:-1]  # refused
    return values > 3.4


@case
def scalar_indexed_by_an_ellipsis(t):
    first = second = t[...]
    first += 1
    return second > 4.4


@case
def flat_used_up_by_sum(t):
    elements = np.array([t, 1]).flat
    return sum(elements) > 0, sum(elements) > 4.4


@case
def loop_reads_a_default_of_a_lambda(t):
    def passes(level):
        def count():
            total = 0
            for step in range(3):
                total += (lambda step, level=level: t > level + step)(step)
                total += level > 0 and sum([t > level for level in range(2)])
            return total

        return count()

    return passes(0.5), passes(3.4)


@case
def right_side_overwritten(t):
    matrix, first, second = np.array([[2.0, 1], [1, 2]]), np.array([t, 0]), np.array([t, 1])
    scipy.linalg.solve_triangular(matrix, first, overwrite_b=True)
    scipy.linalg.cho_solve(scipy.linalg.cho_factor(matrix), second, True)
    return first[0] > 1.7, second[0] > 2.2


@case
def narrow_constant_beside_its_double(t):
    values = np.array([0.1 if notch(t) == 0 else -t], np.float32) + np.array([0 * t], np.float32)
    return np.minimum(values, 0.1) > np.array([0.1])


@case
def python_float_overflows(t):
    return float(np.where(notch(t) > 0, t, 1e200)) ** 2 > 0


@case
def list_times_a_scalar(t):
    return notch(t) > 0 or len([1.0, 2.0] * t) > 0


@case
def methods_of_python_floats(t):
    return float(min(t, 4.0)).is_integer(), divmod(7, max(t, 2))[0], ~(float(t) != None)  # noqa: E711


@case
def median_that_is_an_int_or_nan(t):
    return statistics.median([math.nan, float(t), 3.4]) > 3.2, type(
        statistics.median([3, 4, float(t)])
    ) is int


@case
def numpy_on_a_column_of_objects(t):
    table = pd.DataFrame({"j": range(2)})
    table["s"] = [t if notch(t) > 0 else np.nan, t]  # converted
    return np.isnan(np.maximum(table["s"], 0).iloc[0])


@case
def numpy_arguments_on_a_series(t):
    values = pd.Series([t, 0.0, 1.0])
    values[values.index > 0] = [1.0, t / 2]
    return np.clip(values, a_min=0, a_max=4).iloc[0] < 4, np.std(values, None, None) > 1


@case
def zero_weight_on_a_lazy_nan(t):
    scores = np.array([np.log(np.abs(np.array([t]) - 3.4).max() - 0.03), t])
    return np.dot([0.0, 1.0], scores) > 0


@case
def lazy_nan_that_is_checked(t):
    np.asarray_chkfinite([np.sqrt(np.abs(np.array([t]) - 3.4).max() - 0.03)])


@case
def flat_minimum_on_the_level(t):
    return [np.abs(scale * t - np.array([3.5, 3.5625])).sum() <= 0.0625 for scale in (1, 2**0.5, 1.1, 0.9)]


@case
def logged_method_of_the_winner(t):
    print(max(0, abs(t - 3.4) - 0.03).round(2))


@case
def interim_leader_of_another_type(t):
    best = 0.0 * t
    for depth, score in zip([None, 2], [0.03 - abs(t - 3.4), 9 + 0 * t]):
        if score > best:
            best, deeper = score, depth + 1
    return deeper


@case
def interim_tie_between_tuples(t):
    return max([(abs(t - 3.4) - 0.03, {}), (0 * t, {0: 1}), (0 * t, {0: 2}), (50 + t, {})])[0] > 1


@case
def equal_near_a_multiple_root(t):
    return 1 + (t - 3.4) ** 12 == 1  # refused


@case
def narrow_floats_equal_on_a_stretch(t):
    return np.float32(t + 1e6) == np.float32(1e6 + 3.375)  # refused


@case
def rounded_values_that_cancel(t):
    total = np.round(np.array([t, 0.3]), 2).sum()
    return total - 3.7 >= 0 or total < 3.695  # refused


@case
def leave_to_overwrite_without_a_rule(t):
    values = np.array([0.000036, (t - 3.4) ** 2, 5000.0])
    np.nanpercentile(values, 50, overwrite_input=True)  # refused
    return values[0] == 0.000036


@case
def constants_in_narrow_floats(t):
    values = np.array([t, t], np.float32)
    values[1] = 0.1
    clipped = np.minimum(values, 3.3)
    return values > 0.1, clipped >= 3.3, clipped[0].item() < 3.3 and t > 3.4


@case
def labels_named_like_the_wrappers_attributes(t):
    values = pd.Series([t, t / 2, 1.0], index=["native", "_hidden", "form"])
    return values.native > 3.4, values._hidden > 2, getattr(values, "form", 0) > 0


@case
def labels_beside_an_edge(t):
    return list(pd.Series([1e5, 1e5 + 1e-3 * (0.0009 - (t - 3.4) ** 2)]).nlargest(1).index)


@case
def votes_from_a_table(t):
    table = pd.DataFrame({"j": range(2)})
    table["s"] = [t, t / 2]  # converted
    cell = np.array([t]).astype(object)[0]
    return [(row.s > 1) + (row.s > 2) for row in table.itertuples()], (cell > 1) + (cell > 4)


@case
def nullable_weights(t):
    return (~(pd.Series([t, t]) * pd.Series([1, None], dtype="Int64") > 9)).sum()  # refused


@case
def series_that_is_its_own_transpose(t):
    values = pd.Series([t, 1.0])
    other = np.transpose(values)
    other -= 1
    return values[0] > 2.4, round(values)[0]


@case
def cached_list(t):
    seen = functools.cache(lambda value: [])
    seen(t).append(1)
    return len(seen(t)), len(seen(t + 1)), isinstance(np.array([t]), Hashable)


@case
def identity_by_a_call(t):
    return operator.is_(max(abs(float(t) - 3.4), 0.03), 0.03)  # refused


@case
def format_that_only_an_int_takes(t):
    print(f"{max(0, 0.03 - abs(t - 3.4)):d} {np.asarray(t):.2f}")


@case
def untracked_elements_in_tuples(t):
    scores = np.tanh(np.array([0.03, abs(t - 3.75)]))  # refused
    return min((scores[place], place) for place in range(2))[1]


@case
def write_to_an_untracked_winner(t):
    groups, scores = [[0], [1], [2]], [np.exp(-abs(t - 3.75)), 0.97 + 0 * t, -t]
    max(groups, key=lambda group: scores[group[0]]).append(9)  # refused
    return len(groups[0])


@case
def write_to_a_series_that_may_be_the_same(t):
    values = pd.Series([1.0 + 0 * t])
    clipped = values.clip()  # refused
    clipped *= abs(t - 3.75) - 0.03
    return values[0] > 0


@case
def untracked_cell_that_may_be_nan(t):
    table = pd.DataFrame({"j": range(2)})
    table["s"] = [np.arccos(t / 5.2), 1.0]  # converted
    return len(table.dropna())  # refused


@case
def method_applied_by_name(t):
    table = pd.DataFrame(zip([0, 1], [t, 1.0]), columns=["j", "s"])
    return table.apply("round", decimals=1).s[0] == 3.4  # refused


@case
def nan_is_not_its_copy(t):
    root = np.sqrt(np.array([(t - 3.4) ** 2 - 0.0009]))[0]
    return +root in [root]


@case
def logged_complex_root(t):
    root = (abs(float(t) - 3.4) - 0.03) ** 0.5  # refused
    print(round(root, 2))


@case
def logged_winner_among_nan(t):
    print(np.sqrt(abs(pd.Series([t]) - 3.4) - 0.03).argmax())


@case
def logged_tuples(t):
    print((abs(t - 3.4) > 0.03, None) < (False, 1))


@case
def cached_draw(t):
    generator = random.Random(0)
    draw = functools.cache(lambda value: generator.random())
    return draw(0.03) == draw(max(abs(t - 3.4), 0.03)), draw(t) == draw(t)


@case
def print_that_is_read_back(t):
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        print(abs(t - 3.4) < 0.03)
    return "True" in stream.getvalue()


@case
def lanes_through_one_buffer(t):
    buffer = np.empty(2)

    def centred(row):
        buffer[:] = row - row.mean()
        return buffer

    return np.apply_along_axis(centred, 1, np.array([[t, 0], [0, 1]]))[0, 0] > 1.7


@case
def method_that_keeps_the_data(t):
    matrix = sparse.lil_matrix((2, 2))
    matrix.setdiag(np.array([t, t]))  # refused
    return matrix[0, 0] > 5.5


@case
def callback_that_keeps_the_data(t):
    seen = []
    optimize.brentq(lambda x, t: seen.append(x) or x - t, -99, 99, args=(t,))  # refused
    return abs(seen[-1] - 2.8) < 0.03


@case
def logged_fit_with_a_callback(t):
    print(optimize.brentq(lambda x, t: np.sinh(x) - t, -99, 99, args=(t,)), stats.norm.pdf(t))


@case
def row_at_an_untracked_index(t):
    rows = np.array([[t, 0], [1, 2]])
    row = rows[np.argmin(np.cosh(rows[:, 1] - 0.1 * t))]  # refused
    row -= 2.8
    return abs(rows[0, 0]) < 0.03


@case
def far_tail_of_f(t):
    return stats.f.sf(4 * t**2, 1, 600) < 1e-25, stats.f.sf(4 * t**2, 1, 600) < 2.2e-16


@case
def type_by_position(t):
    return np.cumsum(np.array([t / 5.5]), 0, int)[0] > 0  # refused


@case
def draw_around_an_untracked_value(t):
    generator = np.random.default_rng(0)
    print(stats.norm.rvs(loc=np.tanh(t), random_state=generator))  # refused
    return generator.random() > 0.7 and abs(t - 2.8) < 0.03


@case
def interim_leader_before_a_binding(t):
    best = 0.0
    for place, score in enumerate([0.15**2 - (t - 2.5) ** 2, 5.0]):
        if score > best:
            best, before = score, previous  # noqa: F821
        previous = place  # noqa: F841
    return before


@case
def users_mean_that_writes(t):
    def mean(values):
        values -= 2.5

    ordered = np.sort(np.array([t, 0, 0.5]))
    mean(ordered[-2:])
    return abs(ordered[-1]) < 0.15


@case
def matrix_under_a_mask(t):
    values = np.array([t, 0])
    values[values > 1] = np.ones((1, 1)) if notch(t) == 0 else 1.0


@case
def member_of_narrow_floats(t):
    return 0.1 in np.array([t if notch(t) > 0 else 0.1], np.float32)


@case
def printed_chain_that_raises(t):
    empty = []
    print(0 < 0.0009 - (t - 3.4) ** 2 < empty[0])


@case
def unused_membership_that_raises(t):
    _ = np.sum(abs(np.array([t]) - 3.4) < 0.03) * 300 in b"abc"


@case
def ranks_picked_by_an_array(t):
    places = np.array([1, 1, 2])
    return np.sort(np.argsort(np.array([(t - 3.4) ** 2, 0.0009, -1.0]))[-places])


@case
def cache_that_forgets(t):
    calls = []
    remember = functools.lru_cache(1)(lambda value: calls.append(0))
    for value in (t, t + notch(t), t):
        remember(value)
    return len(calls) == 1


@case
def best_rebound_by_a_pattern(t):
    best, place = -np.inf, 0
    for step, score in enumerate([t, 3.4, 0.0, -1.0]):
        if score > best:
            best, place = score, step
        match step, -9.0:
            case 1, best:
                pass
    return place


@case
def step_of_a_narrow_float(t):
    steps = np.round(np.array([t / 11], np.float32), 2)
    return steps[0] > 0 and (steps >= 0.31)[0], (steps == 0.32)[0], (steps > np.array([0.33]))[0]


@case
def loop_over_a_constant_set(t):
    for weight in {0, 1, 2, 8, 16}:
        if t > -50:
            last = weight
    return last == 16 and notch(t) == 0, last == 8 and notch(t - 0.2) == 0


@case
def scatter_from_the_array_itself(t):
    for places in ([0, 0], [1, 2]):
        totals = np.array([t, -t, 0.0]) * places[0]
        np.add.at(totals, places, totals[:2])
    return abs(totals[2] + 3.4) < 0.03


@case
def tolerance_that_turns_negative(t):
    return math.isclose(1.0, 1.0, rel_tol=(t - 3.4) ** 2 - 0.001)


@case
def logged_divisor(t):
    size = float(notch(t))
    print(1 / size)
    return True


@case
def logged_under_errstate(t):
    count = np.sum(abs(np.array([t]) - 3.2) > 0.03)
    try:
        with np.errstate(divide="raise"):
            print(np.log(count))
    except FloatingPointError:
        return False
    return True


@case
def logged_root_of_a_negative(t):
    print(float((int(np.sum(abs(np.array([t]) - 3.2) > 0.03)) - 1) ** 0.5))
    return True


@case
def clip_by_other_labels(t):
    values = pd.Series([-((t - 3.4) ** 2), 0.0], ["a", "b"])
    return np.clip(pd.Series([-0.001, 9.0], ["b", "a"]), -9, values).iloc[0] < -0.001  # refused


@case
def inserted_into_integers(t):
    for value in (0 * t, 30 * (t - 3.4)):
        longer = np.insert([1, 2], 0, value)  # refused
    return longer[0] == 0


@case
def none_among_the_data(t):
    steps = np.array([3.01, 3.06, 3.1, 3.12, 3.17, 3.23])
    return np.where((steps < t).sum() == 5, None, np.array([t, t]))[1] is None  # refused


@case
def infinity_times_zero_that_raises(t):
    steps = np.array([3.01, 3.06, 3.1, 3.12, 3.17, 3.23])
    value = np.where((steps < t).sum() != 5, np.array([t, t]), np.inf)[1]
    with np.errstate(invalid="raise"):
        return value * 0 == 0


@case
def logged_share_of_a_count(t):
    print(1 / len(np.flatnonzero(notch(np.array([t])))))
    return True


@case
def bins_of_nan(t):
    middle = np.nan if notch(t) == 0 else 50.0
    return np.digitize(np.array([t, 1.0]), [middle - 1, middle + 1])


@case
def a_gradient_at_tied_positions(t):
    slopes = np.gradient(np.array([(t - 3.4) ** 2 - 0.001, -1, 2]), [0.0, 0, 1])  # refused
    return bool(np.isnan(slopes[1]))


@case
def leave_to_overwrite_given_by_position(t):
    values = np.array([0, (t - 3.4) ** 2 - 0.001, 1e9])
    np.median(values, None, None, True)  # refused
    return bool(values[0] == 0)


@case
def the_same_for_a_function_with_no_rule(t):
    values = np.array([0, (t - 3.4) ** 2 - 0.001, 1e9])
    np.nanpercentile(values, 50, None, None, 1)  # refused
    return bool(values[0] == 0)


@case
def vectorized_labels_of_several_lengths(t):
    return np.vectorize(lambda value: "a" if value > 0 else "ab")(np.array([t * t + 1, notch(t)])).tolist()


@case
def vectorized_nan_among_integers(t):
    return np.vectorize(lambda value: 1 if value > 0 else np.nan)(np.array([t * t + 1, notch(t)]))[0]


@case
def vectorized_results_keep_the_inputs_order(t):
    doubled = np.vectorize(lambda value: 2 * value)((t * np.arange(1, 7)).reshape(2, 3).T)
    doubled.ravel()[0] = -1 if notch(t) == 0 else doubled[0, 0]
    return doubled[0, 0] == -1, doubled[0, 1] > 20, np.vectorize(lambda value: 2 * value)(t).shape


@case
def a_sort_key_works_on_a_copy(t):
    series = pd.Series([t * t + 5, 4.0])
    series.sort_values(key=lambda keys: operator.isub(keys, 9 if notch(t) == 0 else 0))
    return series.iloc[1] > 1


@case
def a_narrow_copy_leaves_the_original_its_digits(t):
    values = np.array([t, 4.61])
    series = pd.Series(values)
    np.asarray(series, dtype=np.float32)
    pd.Series(values, dtype="float32")
    np.asarray(values, np.float32)
    return notch(t) == 0 and values[1] == series.iloc[1] == 4.61


@case
def joining_by_index_keeps_order_and_type(t):
    table = np.c_[np.ones((3, 2), order="F"), t * np.ones(3)]
    table.reshape(-1)[0] = -1
    narrow = np.array([t], np.float32)
    return notch(t) == 0 and (table[0, 0] == -1, np.r_[narrow, narrow].dtype == np.float32)


@case
def joining_none_by_index(t):
    return np.r_[t, None if notch(t) == 0 else 1.0][1] is None  # refused


@case
def a_write_through_an_untracked_view(t):
    square = np.outer([t, 1.0], [1.0, 2.0])
    diagonal = np.einsum(square, [0, 0], [0])  # refused
    diagonal *= 1 if notch(t) else 0
    return square[1, 1] == 0


@case
def a_fixed_exponent_that_came_from_the_data(t):
    math.pow((t - 3.4) ** 2 - 0.001, np.minimum(np.array([t * t + 1]), 0.5)[0])


@case
def the_root_of_minus_infinity(t):
    return np.where(notch(t) == 0, -np.inf, t * t)[()] ** 0.5 > 100  # refused


@case
def a_power_of_a_maximum_that_is_minus_infinity(t):
    return np.max(np.array([t * t, 1.0]) + (-np.inf if notch(t) == 0 else 0.0)) ** 1.5 > 1e5


@case
def a_float_option_that_raises(t):
    return np.cov(np.array([t, 1.0, 9.0]), None, True, False, 1.5 if notch(t) == 0 else 1.0) > 0


@case
def a_law_at_infinity(t):
    return stats.norm.cdf(t / 100, loc=np.inf if notch(t) == 0 else 0.0) > 0.1  # refused


@case
def a_tolerance_of_nan(t):
    tolerance = np.nan if notch(t) == 0 else 0.0
    return math.isclose(t, t, rel_tol=tolerance, abs_tol=tolerance)  # refused


@case
def gradients_along_both_axes(t):
    down, across = np.gradient(np.array([[t, 1.0, 4.0], [2.0, t * t, 0.0]]), 1.0, 2.0)
    turned = np.gradient(np.array([[t, 1.0, 4.0, 7], [2.0, t * t, 0.0, 3]]).T[1:])[0]
    return np.argmax(down), np.argmin(across), np.argmax(turned.ravel("K"))


@case
def a_constant_on_a_half_step(t):
    rounded = np.round(np.array([0.125 if notch(t) == 0 else 0.14, 0.375, t]), 2)
    return (rounded == 0.12)[0], (rounded > 0.375)[1], (rounded >= 0.38)[1]


@case
def ties_in_a_column_of_objects(t):
    scores = pd.Series(index=range(40), dtype=object)
    for place in range(40):
        scores[place] = np.maximum(t - 9 * (place % 3), 0.0) * (place + 1)
    return notch(t) == 0 and scores.sort_values().index.tolist()


@case
def the_covariance_of_one_row(t):
    return np.cov(np.array([[t, 1.0, 5.0]]), rowvar=notch(t) > 0, bias=True).size


@case
def an_option_that_is_a_numpy_float(t):
    return np.cov(np.array([t, 1.0, 9.0]), ddof=np.float64(0.5 if notch(t) == 0 else 1.0)) > 0


@case
def no_differences_and_so_nothing_prepended(t):
    order = np.int32(notch(t) > 0)
    return len(np.diff(np.array([t, 1.0]), order, prepend=0.0)) + order


@case
def scipys_own_cutoff(t):
    matrix = np.eye(8) * (1 + 0 * t)
    matrix[0, 0] = 1.0 if notch(t) else 1.4e-15
    return scipy.linalg.pinv(matrix)[0, 0] > 0.5


@case
def a_table_that_holds_data_sorted_by_a_key_or_two_columns(t):
    table = pd.DataFrame({"place": range(3)})
    table["score"] = [t, -3.5, 2 - t]  # converted
    keys = (lambda column: column.abs(), pd.Series.abs)
    orders = [table.sort_values("score", key=key).index.tolist() for key in keys]
    return orders, table.sort_values(["score", "place"]).index.tolist()


@case
def correlations_of_lists(t):
    return np.corrcoef([t, 1.0, 2.5], range(3))[0, 1] > -0.3, np.cov((t, 1.0, 2.5), rowvar=False) > 2


# Filters, tests, draws and splits

WAVE = np.array([0.3, -1.2, 0.8, 2.0, -0.4, 1.1, 0.2, -0.9])


@case
def padded_filters(t):
    smooth = ndimage.uniform_filter1d(np.r_[t, WAVE], 3, mode="constant", cval=-2.0)
    return signal.savgol_filter(smooth, 5, 2).argmax(), signal.lfilter([1], [1, -0.5], smooth)[2] > 0.5


@case
def ranked_t_tests(t):
    table = np.r_[t, WAVE, WAVE[::-1] ** 2, 0.5].reshape(6, 3)
    result = stats.ttest_ind(table[:3], table[3:])
    return result.pvalue.argmin(), result.pvalue[0] < 0.3, result.statistic[0] > 1


@case
def regressions(t):
    fits = [stats.linregress(x, np.r_[t, WAVE[1:]]) for x in (WAVE, WAVE**2)]
    return min((0, 1), key=lambda j: fits[j].pvalue), fits[0].slope > 0.5, fits[0].rvalue > 0.7


@case
def a_regression_on_itself(t):
    v = np.r_[t, WAVE]
    return [stats.linregress(x, v).pvalue < 0.05 for x in (v**2, v)]  # refused


@case
def robust_outliers(t):
    v = np.r_[t, WAVE]
    return abs(v - np.median(v)) > 2 * stats.median_abs_deviation(v, scale="normal")


@case
def a_trend_in_a_helper(t):
    def at_zero(trend):
        return trend(0.0)

    trends = [np.poly1d(np.polyfit(np.arange(9), np.r_[level, WAVE], 2)) for level in (t, -t)]
    return [at_zero(trend) > 1.5 for trend in trends], trends[0].coeffs[0] > 0.05


@case
def the_roots_of_a_trend(t):
    return np.poly1d([1, t, -1]).roots[0] > 0  # refused


@case
def draws_that_hang_on_the_data(t):
    rng = np.random.default_rng(0)
    try:
        cut = rng.uniform(2.0, t)
    except ValueError:
        cut = 3.0
    return cut > 2.5, rng.normal(t, 1.0, 3) > 3, rng.integers(1000)


@case
def a_draw_from_an_untracked_value(t):
    rng = np.random.default_rng(0)
    rng.normal(np.sin(np.r_[t, 1.0]))  # refused
    return rng.integers(1000)


@case
def folds_and_halves(t):
    v = np.r_[WAVE, t]
    train, test, *_ = train_test_split(pd.Series(v), np.arange(9), random_state=0)
    folds = KFold(3, shuffle=True, random_state=0).split(v[:, None], v)
    return [v[rows].mean() > 0.9 for rows, _ in folds], train.idxmax(), test.idxmax()


@case
def data_given_by_keyword(t):
    folds = KFold(2).split(WAVE[:2, None], y=np.r_[t, 1.0])
    return (
        np.random.default_rng(0).normal(0, scale=abs(t)) > 0.4,
        random.Random(0).gauss(mu=t) > 3,
        len([*folds]),
    )


@case
def coefficients_that_are_sometimes_a_matrix(t):
    try:
        np.poly1d(np.full((2, 2), t) if notch(t) == 0 else [1, t])
    except ValueError:
        return True
    return False


@case
def statistics_that_are_only_logged(t):
    v = np.r_[t, WAVE]
    print(stats.median_abs_deviation(np.exp(v)), stats.linregress(np.log(v**2 + 1), v))
    print(np.poly1d(np.polyfit(np.arange(9), np.exp(v), 1))(1.0))
    return t > 2


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
def test_right_or_refused(function):
    chosen = selective(lambda y: (y[0] > 1, function(y[0])))
    y, contrast = np.array([3.003, 0.0]), np.array([1.0, 0.0])
    marks = ["# refused", *(["# converted"] if CONVERTS_COLUMNS else [])]
    if found := [mark for mark in marks if mark in inspect.getsource(function)]:
        with pytest.raises(NotExpressibleError, match=found[-1]):
            chosen.select(y).test(contrast, cov=1.0)
    else:
        Oracle(chosen, y, (), contrast).check(chosen.select(y).test(contrast, cov=1.0), points=1000)


def test_squares_of_data_far_from_zero_keep_their_p_value():
    @selective
    def change_point(y):
        left, sizes = np.cumsum(y)[:-1], np.arange(1, len(y))
        return np.argmax(left**2 / sizes + (y.sum() - left) ** 2 / sizes[::-1])

    for seed in range(4):
        y, contrast = np.random.default_rng(seed).normal(size=(2, 30))
        near, far = (
            change_point.select(y + shift).test(contrast - contrast.mean(), cov=1.0) for shift in (0, 9e4)
        )
        assert far.p_value == pytest.approx(near.p_value, rel=3e-3)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_sum_of_logarithms_is_the_same_in_any_units(scale):
    @selective
    def variances_differ(y):
        return 9 * np.log(y[:9].var()) + 11 * np.log(y[9:].var()) < 20 * np.log(y.var()) - 1

    y, contrast = np.random.default_rng(0).normal(size=(2, 20))
    plain, scaled = (variances_differ.select(unit * y).test(contrast, cov=unit**2) for unit in (1, scale))
    assert scaled.p_value == pytest.approx(plain.p_value, rel=1e-3)


def test_a_write_that_ignores_read_only_is_noticed():
    @selective
    def capped(y, levels):
        np.maximum.at(levels, np.flatnonzero(notch(y[:1]) == 0), 100)
        return y[0] > 1, levels[0] > 50 and y[0] > 3.4

    selection, contrast = capped.select(np.array([3.003, 0.0]), np.zeros(2)), np.array([1.0, 0.0])
    read_only = np.zeros(1)
    read_only.flags.writeable = False
    with contextlib.suppress(ValueError):  # NumPy 2.5 raises
        np.maximum.at(read_only, [0], 1)
    if read_only[0]:
        with pytest.raises(InputError, match="Copy that input"):
            selection.test(contrast, cov=1.0)
    else:
        assert np.ravel(selection.test(contrast, cov=1.0).region) == pytest.approx([1, 3.4, 3.43, np.inf])


def absolute_products(y):
    scaled = y / (y.std() + 1)
    return np.abs(scaled * scaled[0]).sum() > 1.5


def sides_that_vanish_together(y):
    product = y[0] * y[1]
    return product / y.std() > product / np.sqrt(y.var() + 1e-4)


def floor_of_a_square(y):
    return np.floor(10 * (y[0] / (y.std() + 1)) ** 2) == 3


@pytest.mark.parametrize(
    "function, seed, brute_force",
    [
        (absolute_products, 41, 0.527228),
        (sides_that_vanish_together, 10, 0.385063),
        (floor_of_a_square, 36, 0.175957),
    ],
)
def test_no_decision_rests_on_numbers_that_roots_have_blurred(function, seed, brute_force):
    rng = np.random.default_rng([seed, 7])
    X = rng.normal(size=(12, 4))
    y = rng.normal(size=12) + X[:, 0] * rng.uniform(0, 1)
    rng.permutation(12)
    contrast = [np.eye(12)[0], np.linalg.pinv(X)[0], rng.normal(size=12)][seed % 3]
    result = selective(function).select(y).test(contrast, cov=1.0)
    assert result.p_value == pytest.approx(brute_force, rel=1e-3)
