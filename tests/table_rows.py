"""Calls of every entry of the table, as expressions in `f`."""

import contextlib
import functools
import math
import operator
import random
import re
import statistics  # noqa: F401 (the table finds only modules that are imported)
import warnings
from types import SimpleNamespace

import numpy as np
import numpy.testing
import pandas  # noqa: F401
import scipy.linalg
import scipy.ndimage
import scipy.signal
import scipy.sparse.linalg
import scipy.spatial.distance
import scipy.stats
import sklearn.model_selection

import autosi_compile  # noqa: F401 (fills the table)
from autosi_compile.runtime.calls.dispatch import call
from autosi_compile.runtime.recorder import ACTIVE, Recorder
from autosi_compile.runtime.table import resolve

# Data: vectors v and w (6), a matrix M (3 x 4), a square S (3 x 3), scalars s and t, a vector with
# NaN and infinities `holes`, and a buffer `out` (6). Plain: a vector p (6) and a square A (6 x 6).
ROWS = {
    "add subtract multiply divide": "f(v, w); f(M, M[0]); f(p, v); f(v, 2); f(s, t); f(v, w, out=out); "
    "f(v, p, out, where=p > 0); f(holes, w); f(w, holes); f([s, 1.0], t); f(v, 0 * p)",
    "negative positive conjugate .conj .conjugate reciprocal square absolute fabs sign signbit": "f(M); f(s); f(holes)",
    "sqrt log log2 log10 log1p exp exp2 expm1 cbrt arctan sinh arcsinh": "f(v); f(s); f(holes); f(v) > 0.4; "
    "f(v * v + 1) < f(w * w + 1); np.argsort(3 - 2 * f(v * v))",
    "power float_power": "f(v, 3); f(v, 0); f(v, -2); f(v, 0.5); f(v * v, 0.3); f(2.0, v); f(s, np.arange(3))",
    "hypot less less_equal greater greater_equal equal not_equal maximum minimum fmax fmin": "f(v, w); f(v, v); "
    "f(M, 0.2); f(s, t); f(holes, w); f(holes, holes); f(abs(v), 0.5); f(abs(v), abs(w)); f(abs(v), w)",
    "copysign heaviside floor_divide remainder logical_and logical_or logical_xor": "f(v, w); f(s, 0.7)",
    "isnan isinf isfinite isposinf isneginf logical_not nan_to_num": "f(holes); f(s)",
    "floor ceil trunc fix rint": "f(3 * v); f(s); f(0 * v + 2.5); f(holes)",
    "round around .round": "f(v); f(v, 1); f(40 * v, -1); f(v, 2) + w; f(v * (p > 0), 8) != 0; f(v, 2) >= 0.31",
    "clip .clip": "f(v, -0.5, 0.5); f(v, None, w); f(v, 0, None, out=out)",
    "where": "f(p > 0, v, w); f(v > 0, v, 0); f(v); f(v, 1, 2); f(p > 0, abs(v), np.inf)",
    "autosi_compile.algorithms.lasso autosi_compile.algorithms._lasso": "f(v, A, 0.1, **LASSO); "
    "f(v, A[:, :3], 0.1 * abs(s), **LASSO); "
    "f(v, A, 0.2, l1_ratio=0.5, fit_intercept=False, weights=abs(p), positive=True)",
    "autosi_compile.algorithms.lasso_cv autosi_compile.algorithms._lasso_cv": "f(v, A, alphas=4, cv=2, rule='min', "
    "**LASSO); f(v, A[:, :2], alphas=[0.01, 0.3, 0.1], cv=3, rule='1se', **LASSO)",
    "select": "f([p > 1, p > 0], [v, w], 3)",
    "isclose allclose array_equal math.isclose": "f(s, t); f(s, s)",
    "isclose allclose": "f(v, w, atol=1); f(v, v + 0.01 * w, 0.1, 0.1); f(holes, holes, equal_nan=True)",
    "math.sqrt math.log math.log2 math.log10 math.log1p math.exp math.atan": "f(s * s + 0.1)",
    "math.fabs math.floor math.ceil math.trunc math.isnan math.isinf math.isfinite": "f(s)",
    "builtins.abs builtins.float builtins.int builtins.round float64 float32 int64 int32 bool_": "f(3 * s)",
    "math.copysign math.hypot": "f(s, t); f(2, t); f(abs(s) - 0.1, s)",
    "math.pow": "f(s, 3); f(s * s, 0.5)",
    "math.dist": "f(v, w)",
    "math.fsum math.prod statistics.mean statistics.fmean statistics.median builtins.sum": "f(x for x in v)",
    "statistics.variance statistics.stdev statistics.pstdev statistics.pvariance": "f(v.tolist())",
    "sum .sum mean .mean var .var std .std max amax .max min amin .min ptp median prod .prod average": "f(M); "
    "f(M, 0); f(M, axis=-1, keepdims=True); f(abs(v)); f(abs(v)) > 1",
    "sum mean var max median": "f(M, axis=(0, 1)); f([s, t, 1.0]); f(M[:1].T * v, axis=0, out=out)",
    "sum": "f(v, where=p > 0); f(v, dtype=float); f(3 * v, dtype=int); f(v[:0]); f(np.sqrt(v[:3] ** 2 + 1))",
    "max min": "f(v, initial=0.5); f(holes); f(holes[1:])",
    "mean": "f(M, 0, float); f(v, where=p > 0)",
    "max": "f(v, where=p > 0, initial=-9)",
    "nanmedian nanargmax": "f(M, 1)",
    "atleast_2d": "f(v, p)",
    "var std": "f(v, ddof=1)",
    "average": "f(v, weights=p * p); f(M, 1, v[:4])",
    "nansum nanmean nanvar nanstd nanmax nanmin nanargmax nanargmin nanmedian": "f(holes[[0, 1, 3, 5]])",
    "argmax .argmax argmin .argmin": "f(M); f(M, 0); f(M, axis=1, keepdims=True); f(abs(v)); f(holes); "
    "f(np.concatenate([v, v]))",
    "argsort .argsort sort": "f(v); f(M, 0); f(M, axis=None); f(holes); f(np.tile(abs(v), 4), kind='stable')",
    "argpartition .argpartition partition": "f(v, 2); f(M, 1, axis=0)",
    ".sort": "(f(v), v)",
    ".partition": "(f(v, 2), v)",
    "lexsort": "f((v, p > 0))",
    "unique": "f(np.concatenate([v, v[:2]])); f(M, True, True, True)",
    "quantile": "f(v, 0.3); f(M, [0.2, 0.5], axis=1); f(M, 0.4, method='lower', keepdims=True)",
    "percentile": "f(v, [25, 75])",
    "searchsorted .searchsorted": "f(np.sort(v), w); f(np.sort(v), v, side='right')",
    "digitize": "f(v, [-1, 0, 1]); f(v, [1, -1]); f(v, [1, 0], True)",
    "isin": "f(v, v[:2])",
    "any .any all .all nonzero .nonzero flatnonzero argwhere count_nonzero": "f(v * (p > 0)); f(M)",
    "numpy.linalg.norm scipy.linalg.norm": "f(v); f(M); f(v, 1); f(v, np.inf); f(M, axis=0); f(M, 1); f(v, 3)",
    "numpy.linalg.vector_norm scipy.stats.zscore scipy.stats.rankdata": "f(v)",
    "cov corrcoef": "f(M); f(v, p); f(M, rowvar=False); f(v)",
    "cumsum .cumsum cumprod .cumprod": "f(v); f(M, axis=1)",
    "trace .trace diag diagflat tril triu diagonal .diagonal": "f(S); f(M, 1)",
    "diag gradient trapezoid trapz ediff1d scipy.signal.detrend": "f(v)",
    "diag": "(f(S), S.fill(s))",
    "Generator.permutation Generator.choice": "call(getattr(np.random.default_rng(0), name), M, axis=1)",
    "diff": "f(v); f(M, 2); f(M, axis=0, prepend=0); f(v, append=w[:2])",
    "bincount": "f([0, 1, 1, 3, 0, 1], weights=v)",
    "interp": "f([0.5, 2.2], np.arange(6), v)",
    "polyfit": "f(p, v, 2)",
    "polyval": "f(w[:3], v)",
    "matmul numpy.linalg.matmul dot": "f(A, v); f(v, A); f(v, w); f(S, M); f(M.T, v[:3]); f(A[:, :3], M)",
    ".dot inner vdot vecdot outer numpy.linalg.outer kron convolve correlate scipy.signal.convolve": "f(v, w); f(v, p)",
    "dot": "f(A, v, out=out); f(s, v)",
    "cross": "f(v[:3], w[:3])",
    "tensordot": "f(S, M, 1); f(M, A[:3, :4])",
    "einsum": "(f('ii->i', S).fill(0), S); f('ij,j->i', A, v); f('ij,ij->j', M, M); f('ii', S); "
    "f('i,ij,j->', v[:3], S, w[:3])",
    "numpy.linalg.multi_dot": "f([S, M, A[:4]])",
    "numpy.linalg.matrix_power": "f(S, 2); f(S, -1)",
    "numpy.linalg.det scipy.linalg.det numpy.linalg.slogdet numpy.linalg.inv scipy.linalg.inv": "f(S)",
    "numpy.linalg.pinv scipy.linalg.pinv": "f(M[:2]); f(M[:2].T)",
    "numpy.linalg.solve scipy.linalg.solve": "f(A, v); f(S, v[:3]); f(A[:3, :3], M)",
    "scipy.linalg.solve_triangular": "f(A, v, lower=True)",
    "scipy.linalg.cho_solve": "f(scipy.linalg.cho_factor(A @ A.T), v)",
    "scipy.linalg.lu_solve": "f(scipy.linalg.lu_factor(A), v)",
    "scipy.linalg.solveh_banded": "f(np.array([[1.0] * 6, [4.0] * 6]), v)",
    "scipy.sparse.linalg.spsolve": "f(scipy.sparse.csc_matrix(A), v)",
    "numpy.linalg.lstsq scipy.linalg.lstsq": "f(A[:, :2], v, None); f(A[:3], M, None); f(M[:2].T, v[:4], None)[:3]",
    "scipy.spatial.distance.cdist": "f(M, M[:2]); f(M, A[:, :4], 'sqeuclidean'); f(M, M, 'cityblock')",
    "scipy.spatial.distance.pdist": "f(M); f(M, 'chebyshev')",
    "scipy.spatial.distance.squareform": "f(v)",
    "scipy.spatial.distance.euclidean scipy.spatial.distance.sqeuclidean": "f(v, w)",
    "scipy.spatial.distance.cityblock scipy.spatial.distance.chebyshev": "f(v, p)",
    "ravel .ravel .flatten transpose .transpose squeeze .squeeze flip fliplr flipud rot90 matrix_transpose "
    "atleast_1d atleast_2d atleast_3d array asarray asanyarray asarray_chkfinite real copy .copy .tolist "
    "ascontiguousarray asfortranarray zeros_like ones_like shape ndim size isscalar iscomplexobj isrealobj "
    "result_type": "f(M); f(M.T)",
    "ravel .ravel .flatten transpose array asarray .copy ascontiguousarray": "(f(M).fill(1), M); "
    "(f(M.T).fill(1), M); (f(v[::2]).fill(1), v)",
    "array asarray": "f([[s, 1], [2, t]]); f(3 * v, dtype=int); f([v, p])",
    "atleast_1d isscalar ndim .item .tolist": "f(s)",
    "empty_like": "f(M).shape",
    "reshape .reshape broadcast_to resize tile": "f(v, (1, 6))",
    "swapaxes .swapaxes moveaxis rollaxis roll take .take repeat .repeat delete": "f(M, 1, 0)",
    "expand_dims split array_split hsplit vsplit numpy.lib.stride_tricks.sliding_window_view": "f(M[:2], 2) "
    "if name != 'sliding_window_view' else f(v, 2)",
    "dsplit": "f(M.reshape(3, 2, 2), 2)",
    "take_along_axis": "f(M, np.argsort(M), 1)",
    "compress extract": "f(p > 0, v)",
    ".compress": "f(v, p > 0)",
    "concatenate stack vstack hstack dstack column_stack block": "f([v, p, w * w])",
    "append broadcast_arrays": "f(v, s)",
    "insert": "f(v, 2, s)",
    "pad": "f(v, 2); f(M, 1, mode='edge'); f(v, (1, 0), constant_values=s)",
    ".astype astype": "f(3 * v, int); f(v, float); f(v, bool)",
    "meshgrid": "f(v, w[:2])",
    "logspace": "f(np.log10(s * s), np.log10(0.01 * (s * s)), 3)",
    "putmask": "(f(v, p > 0, w), v)",
    "put_along_axis": "(f(M, np.array([[0], [2], [1]]), s, 1), M)",
    "matvec": "f(A, v)",
    "norm_gen.cdf norm_gen.sf": "call(getattr(scipy.stats.norm, name), v, scale=2)",
    "t_gen.cdf t_gen.sf": "2 * call(getattr(scipy.stats.t, name), abs(v), 5) < 0.6",
    "chi2_gen.cdf chi2_gen.sf": "call(getattr(scipy.stats.chi2, name), v, 2)",
    "f_gen.cdf f_gen.sf": "np.argsort(call(getattr(scipy.stats.f, name), v * v, 1, 9))",
    "scipy.stats.pearsonr": "f(p, v)[0]; f(v, w).statistic",
    "scipy.stats.ttest_ind": "f(v, w).statistic; f(v, p[:4])[1] < 0.4; f(M, M[:2] * 2, alternative='less')[0]; "
    "f(v, w, equal_var=False)[0]; f(M[:, :2], M[:, 2:], axis=1, alternative='greater').pvalue < 0.4; "
    "f(v[:2], w, alternative='less').pvalue > 0.4",
    "scipy.stats.linregress": "f(p, v)[:2]; f(p, v).rvalue; f(p, v).stderr; f(p, v).pvalue < 0.4; f(v, p).slope; "
    "f(p, v, 'less').pvalue < 0.5",
    "scipy.stats.median_abs_deviation": "f(v[:5]); f(M); f(M[:, :3], 1, scale='normal'); f(v, None, np.mean, 2)",
    "scipy.ndimage.gaussian_filter1d": "f(v, 1); f(M, 0.7, 0, 1, mode='constant', cval=2, truncate=2)",
    "scipy.ndimage.uniform_filter1d": "f(v, 3); f(M, 2, 0, mode='constant', cval=-1); f(v, 3, mode='wrap', origin=1)",
    "scipy.signal.savgol_filter": "f(v, 5, 2); f(M, 3, 1, 1, 0.5, 0); f(v, 3, 1, mode='constant', cval=3)",
    "scipy.signal.lfilter": "f([1, 0.5], [2, -0.4], v); f(p, 1, M, 0)",
    "poly1d": "f(v)(p); f(v[:2])(s); f([s, 1, t]).coeffs; f(w).order; call(np.poly1d(p[:3]), v)",
    "Generator.normal Generator.uniform": "call(getattr(np.random.default_rng(0), name), v - abs(w), abs(v) + 1); "
    "call(getattr(np.random.default_rng(0), name), s, 1e5, (2, 3)); "
    "call(getattr(np.random.default_rng(0), name), -1e5, s * s)",
    "RandomState.normal RandomState.uniform": "call(getattr(np.random.RandomState(0), name), v, s * s); "
    "call(getattr(np.random.RandomState(0), name), M, size=(2, *M.shape))",
    "Random.uniform Random.gauss Random.normalvariate": "call(getattr(random.Random(0), name), s, t)",
    "sklearn.model_selection.train_test_split": "f(p, v, random_state=0); f(M, test_size=1, shuffle=False); "
    "f(list(v), random_state=1)",
    "pandas.Series": "f(v, list('abcdef')).nlargest(2).values; f({'a': s, 'b': t})['b']",
    "numpy.testing.assert_allclose numpy.testing.assert_almost_equal numpy.testing.assert_array_almost_equal "
    "numpy.testing.assert_array_equal": "f(v, v.copy()); f(holes, holes)",
    "numpy.testing.assert_array_less": "f(v, abs(w) + v + 0.1); f(-abs(M) - 1, 0)",
    "fromiter": "f(iter(v), float)",
    ".item": "f(v, 2)",
    ".view": "f(M); (f(v).fill(1), v)",
    "full_like": "f(v, 2.0); f(p, s)",
    "full": "f((2, 2), s)",
    "linspace": "f(s, t, 4); np.exp(f(np.log(s * s), np.log(0.1 * (s * s)), 4))",
    "geomspace": "f(s * s, 0.01 * (s * s), 3)",
    ".fill copyto fill_diagonal": "(f(S, s * t), S)",
    "put .put": "(f(M, [0, 5], v[:2]), M)",
    "triu_indices_from tril_indices_from diag_indices_from": "f(S)",
    "apply_along_axis": "f(np.max, 0, M); f(np.cumsum, 0, M)",
    "ufunc.reduce": "np.add.reduce(M); np.maximum.reduce(M, 1)",
    "ufunc.accumulate": "np.maximum.accumulate(v)",
    "ufunc.reduceat": "np.add.reduceat(v, [0, 2, 5])",
    "ufunc.outer": "np.subtract.outer(v, w)",
    "ufunc.at": "(np.add.at(v, [0, 0, 2], w[:3]), v)",
    "fallback.vectorized": "call(np.vectorize(abs), v)",
    "fallback.unknown": "np.sin(0 * v + 1)",
    "builtins.max builtins.min": "f(v); f(s, t); f(abs(s), abs(t)); f(range(6), key=v.__getitem__); "
    "f(zip(v, range(6))); f([], default=s)",
    "builtins.max": "f(f(0.0, abs(s)), abs(t)); f(f(0.0, abs(s)), abs(t)) < 0.9; f(abs(s) - 0.3, 0); "
    "f(abs(s), 0.5) > 0.2",
    "maximum minimum": "f(abs(s) - 0.3, 0); f(abs(v) - 0.3, 0); f(s, np.nan); f(abs(s), abs(t))",
    "builtins.sorted": "f(v); f(v, key=abs, reverse=True)",
    "list.sort": "(call((items := list(v)).sort, key=abs), items)",
    "heapq.nlargest heapq.nsmallest": "f(2, v)",
    "builtins.map builtins.filter itertools.takewhile": "list(f(np.signbit, v))",
    "functools.reduce": "f(np.maximum, v)",
    "itertools.starmap": "list(f(math.copysign, zip(v, w)))",
    "itertools.groupby": "[key for key, _ in f(v, key=np.sign)]",
    "builtins.type": "f(v) is np.ndarray, f(s) is np.float64, f(s.item()) is float",
    "builtins.isinstance": "f(v, np.ndarray), f(s, float), f(s, np.ndarray)",
    "builtins.hasattr": "f(v, '__len__'), f(s, '__len__')",
    "Generator.permutation Generator.choice Generator.shuffle": "call(getattr(np.random.default_rng(0), name), v), v",
    "RandomState.permutation RandomState.choice "
    "RandomState.shuffle": "call(getattr(np.random.RandomState(0), name), v), v",
    "Random.shuffle": "call(random.Random(0).shuffle, v), v",
}
# The receiver of a pandas method is labelled: r is a Series or a DataFrame, and `gaps` is one with NaN.
PANDAS_ROWS = {
    "__getitem__": "r[r.axes[-1][0]]; r[1:]; r[np.arange(len(r)) != 1]; r[list(r.axes[-1][:2])]",
    "loc": "r.loc[r.index[0]]; r.loc[r.index[::-1]]; r.loc[r.index[0] :]",
    "iloc": "r.iloc[0]; r.iloc[::2]; r.iloc[[1, 0]]",
    "T values": "getattr(r, name)",
    "transpose squeeze copy head tail abs isna isnull notna notnull count cumsum to_numpy shift diff rank round "
    "sort_index idxmax idxmin": "f(r); f(gaps)",
    "head tail shift diff round": "f(r, 1); f(gaps, -1)",
    "copy": "f(r, deep=False)",
    "squeeze": "f(r.iloc[:1], axis=0)",
    "take": "f(r, [1, 0], axis=r.ndim - 1)",
    "reset_index": "f(r, drop=True); (f(r, drop=True, inplace=True), r)",
    "sort_index": "f(r, ascending=False); (f(r, inplace=True), r)",
    "reindex": "f(r, [2, 99, 0])",
    "drop": "f(r, r.index[0]); f(r, index=[99], errors='ignore'); f(r, r.axes[-1][:1], axis=r.ndim - 1); "
    "(f(r, r.index[0], inplace=True), r); (r.pop(r.axes[-1][0]), r)",
    "to_numpy": "f(r, dtype=float, copy=True)",
    "astype": "f(r, float); f(3 * r, int)",
    "where mask": "f(r, r > 0); f(gaps, gaps > 0, 1.5); f(r, r > 0, -r); (f(r, r > 0, 0.0, inplace=True), r)",
    "fillna": "f(gaps, 0.5); f(gaps, r); (f(gaps, s, inplace=True), gaps)",
    "clip": "f(gaps, -0.5, 0.5); f(r, upper=s); f(r, lower=gaps); (f(r, 0.25, inplace=True), r)",
    "dot": "f(r, r.T); f(r, np.ones(r.shape[-1]))",
    "sum mean max min median var std": "f(r); f(gaps); f(gaps, skipna=False); f(gaps, axis=r.ndim - 1)",
    "var std": "f(gaps, ddof=0)",
    "count cumsum rank idxmax idxmin": "f(r, axis=r.ndim - 1)",
    "idxmax idxmin": "f(r, skipna=False)",
    "rank": "f(gaps, na_option='top'); f(gaps, method='min', ascending=False, pct=True); f(r, method='first')",
}
SERIES_ROWS = {
    "dropna tolist to_list argmax argmin argsort nlargest nsmallest quantile sort_values": "f(r); f(gaps)",
    "dropna": "(f(gaps, inplace=True), gaps)",
    "item": "f(r.iloc[:1])",
    "argmax argmin": "f(r, skipna=False)",
    "argsort": "f(r, kind='stable')",
    "nlargest nsmallest": "f(gaps, 2); f(r, n=2, keep='last'); f(r, 2, keep='all')",
    "quantile": "f(gaps, [0.2, 0.7]); f(r, 0.3, interpolation='lower')",
    "sort_values": "f(gaps, ascending=False, na_position='first', kind='stable'); f(r, key=abs); "
    "f(r, ignore_index=True); (f(r, inplace=True), r)",
}
SPLITTERS = {
    "KFold(3, shuffle=True, random_state=0) RepeatedKFold(n_splits=2, n_repeats=2, random_state=0) LeaveOneOut() "
    "ShuffleSplit(2, random_state=0) TimeSeriesSplit(2) LeavePOut(5) PredefinedSplit(np.arange(6) % 2)": "A, v",
    "GroupKFold(2) GroupShuffleSplit(2, random_state=0) "
    "LeaveOneGroupOut() LeavePGroupsOut(2)": "v, w, np.arange(6) % 3",
    "StratifiedKFold(2) RepeatedStratifiedKFold(n_splits=2, n_repeats=1, random_state=0) "
    "StratifiedShuffleSplit(2, test_size=2, random_state=0)": "v, np.arange(6) % 2",
}
for splitters, given in SPLITTERS.items():
    for splitter, kind in re.findall(r"(([A-Z]\w+)\(.*?\))(?= [A-Z]|$)", splitters):
        ROWS[f"{kind}.split"] = f"list(call(sklearn.model_selection.{splitter}.split, {given}))"
        ROWS[f"{kind}.get_n_splits"] = f"call(sklearn.model_selection.{splitter}.get_n_splits, {given})"
for owner, rows in (("Series", PANDAS_ROWS), ("DataFrame", PANDAS_ROWS), ("Series", SERIES_ROWS)):
    for names, expressions in rows.items():
        ROWS[" ".join(f"{owner}.{name}" for name in names.split())] = expressions
CASES = [
    (name if "." in name else f"numpy.{name}", expression.strip())
    for names, expressions in ROWS.items()
    for name in names.split()
    for expression in expressions.split(";")
]
# Operators have quick paths of their own, beside the entries that they lead to.
OPERATORS = [
    f"call(operator.{name}, {operands})"
    for name in "add sub mul truediv floordiv mod lt ge eq ne iadd isub imul itruediv".split()
    for operands in "v, w; v, p; v, 2; v, 0.5; v, s; s, v; s, t; s, 0; 2, s; s, p; M, M.T; abs(s), t; "
    "s.item(), 0; s.item(), t.item(); abs(v), 0.5; v, v".split("; ")
] + (
    "-v; +v; -s; abs(M); v**2; s**2; v**-1; 2**v; p + v; p * v; p / v; p > v; A @ v; v @ A; v @ w; p @ v; S @ M; "
    "v[0]; v[::-1]; v[[0, 0]]; v[v > 0]; v[None]; M[..., 0]; M.T; list(v); len(v); bool(s); bool(v); s in v; "
    "divmod(s, 0.7); round(s); int(s); v.flat[0]; v.real; v.dtype; operator.setitem(v, 0, s); "
    "operator.setitem(v, slice(1, None), v[:-1]); operator.setitem(v, v > 0, 0); operator.setitem(M, 0, 0.5)"
).split("; ")


def functions_for(name):
    """The real function of an entry, and the tracked one. A method takes its receiver first."""
    owner, _, attribute = name.rpartition(".")
    if owner in ("", "Series", "DataFrame"):
        return (lambda receiver, *args, **kwargs: getattr(receiver, attribute)(*args, **kwargs),) * 2
    return resolve(name), functools.partial(call, resolve(name))


def evaluate(name, expression, variables, tracking):
    names = {
        "f": functions_for(name)[tracking], "name": name.rpartition(".")[2], "np": np, "scipy": scipy,
        "sklearn": sklearn, "LASSO": {"l1_ratio": 1, "fit_intercept": True, "weights": None, "positive": False},
        "math": math, "random": random, "operator": operator, "call": call if tracking else operator.call,
    }  # fmt: skip
    return eval(expression, {**names, **variables})


@contextlib.contextmanager
def recording(z, shortcuts=True):
    recorder = Recorder(z, SimpleNamespace(files=set(), counterpart=lambda function: None), shortcuts)
    token = ACTIVE.set(recorder)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            yield recorder
    finally:
        ACTIVE.reset(token)
