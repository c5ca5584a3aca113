"""Reads and checks the arguments of `lasso` and `lasso_cv`. Arrays are not copied, so are only to be read."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...kinds import is_pandas, is_sparse, numeric_frame

Fold = tuple[np.ndarray, np.ndarray]  # the rows to train on, and those to test on
RULES = ("min", "1se")


class Settings(NamedTuple):
    l1_ratio: float
    fit_intercept: bool
    weights: np.ndarray | None
    positive: bool


def real_array(value: Any, name: str) -> np.ndarray:
    """Integers and truth values keep their type."""
    if type(value) is not np.ndarray:
        if is_sparse(value) or isinstance(value, np.ma.MaskedArray):
            raise InputError(f"{name} must be a dense array with no mask, not a {type(value).__name__}")
        if is_pandas(value):
            numbers = value.to_numpy()
            return numbers if numbers.dtype.kind in "fiub" else numeric_frame(value, name)
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} must be an array of real numbers, with rows of one length") from None
    if value.dtype.hasobject and all(isinstance(item, Real | np.bool_) for item in value.flat):
        return value.astype(float)
    if value.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not values of type {value.dtype}")
    return value


def finite_array(value: Any, name: str) -> np.ndarray:
    numbers = real_array(value, name).astype(float, copy=False)
    if np.count_nonzero(np.isfinite(numbers)) < numbers.size:
        raise InputError(f"{name} holds NaN or infinite values")
    return numbers


def read_data(y: Any, X: Any) -> tuple[np.ndarray, np.ndarray]:
    """The numbers in X are checked later, by the one pass that scales them."""
    y, X = finite_array(y, "y"), real_array(X, "X")
    if y.ndim != 1 or X.ndim != 2 or len(y) != len(X) or not len(y):
        hint = " The response comes first." if (y.ndim, X.ndim) == (2, 1) else ""
        raise InputError(
            f"y must be a vector, and X a matrix with a row for each of its values. y may not be empty. "
            f"Their shapes are {y.shape} and {X.shape}.{hint}"
        )
    return y, X


def read_settings(columns: int, l1_ratio: Any, fit_intercept: Any, weights: Any, positive: Any) -> Settings:
    if not (isinstance(l1_ratio, float | Real) and 0 <= float(l1_ratio) <= 1):
        raise InputError(f"l1_ratio must be one number from 0 to 1, not {l1_ratio!r}")
    for name, flag in (("fit_intercept", fit_intercept), ("positive", positive)):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {flag!r}")
    if weights is not None:
        weights = finite_array(weights, "weights")
        if weights.shape != (columns,) or weights.min(initial=0.0) < 0:
            raise InputError(f"weights must be {columns} numbers of 0 or more, one for each column of X")
    return Settings(float(l1_ratio), bool(fit_intercept), weights, bool(positive))


def read_alpha(alpha: Any) -> float:
    number = finite_array(alpha, "alpha")
    if number.ndim or float(number) < 0:
        raise InputError(f"alpha must be one number of 0 or more, not {alpha!r}")
    return float(number)


def read_alphas(alphas: Any, settings: Settings) -> int | np.ndarray:
    """How many default penalties there are, or the given ones."""
    if _is_count(alphas) and alphas > 0:
        if not settings.l1_ratio:
            raise InputError("there are no default penalties for l1_ratio=0. List them in alphas=")
        return int(alphas)
    numbers = finite_array(() if alphas is None else alphas, "alphas")
    if numbers.ndim != 1 or not numbers.size or numbers.min() < 0:
        raise InputError("alphas must be a count of 1 or more, or a list of penalties of 0 or more")
    return numbers


def read_folds(cv: Any, X: Any, rows: int) -> int | list[Fold]:
    """A splitter is not shown y, so its folds cannot hang on the response."""
    if _is_count(cv):
        if not 2 <= cv <= rows:
            raise InputError(f"cv must be from 2 to the number of rows, {rows}, not {cv}")
        return int(cv)
    try:
        pairs = cv.split(X) if hasattr(cv, "split") and not isinstance(cv, str | bytes) else cv
        folds = [(np.asarray(train), np.asarray(test)) for train, test in pairs]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"cv must be a count, a list of (train, test) pairs, or a splitter that needs only X: {error}"
        ) from None
    if not folds:
        raise InputError("cv holds no folds. A generator can be used only once, so pass a list")
    return [(_row_numbers(train, rows), _row_numbers(test, rows)) for train, test in folds]


def require_rule(rule: Any, folds: int | list[Fold]) -> None:
    if not isinstance(rule, str) or rule not in RULES:
        raise InputError(f'rule must be "min" or "1se", not {rule!r}')
    if rule == "1se" and isinstance(folds, list) and len(folds) < 2:
        raise InputError('rule="1se" needs two folds or more')


def _is_count(value: Any) -> bool:
    return isinstance(value, int | Integral) and not isinstance(value, bool)


def _row_numbers(part: np.ndarray, rows: int) -> np.ndarray:
    if part.dtype.kind == "b" and part.shape == (rows,):
        part = np.flatnonzero(part)
    if part.dtype.kind not in "iu" or part.ndim != 1 or not part.size or part.min() < 0 or part.max() >= rows:
        raise InputError(
            f"each part of a fold in cv must be row numbers from 0 to {rows - 1}, or a mask, and not be empty"
        )
    return part.astype(np.intp, copy=False)
