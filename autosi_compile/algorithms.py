"""Exact solvers. They are plain functions, and a selective function can call them or be one of them."""

from __future__ import annotations

from typing import Any

import numpy as np

from .solver.lasso.calls import lasso as _lasso
from .solver.lasso.calls import lasso_cv as _lasso_cv

__all__ = ["lasso", "lasso_cv"]

# `selective(lasso)` compiles these bodies, so each is one call of an entry in the table.


def lasso(
    y: Any,
    X: Any,
    alpha: Any,
    *,
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    weights: Any = None,
    positive: bool = False,
) -> np.ndarray:
    """The coefficients b that minimise scikit-learn's objective, one for each column of X:

        |y - X b - intercept|^2 / (2 n) + alpha * sum(weights * (l1_ratio * |b| + (1 - l1_ratio) * b^2 / 2))

    alpha: the penalty. It may be computed from y, unless l1_ratio < 1.
    weights: one for each column; 0 leaves that column unpenalised.
    positive: allow no negative coefficient.

    A solution that is not unique is an InputError.
    """
    return _lasso(
        y, X, alpha, l1_ratio=l1_ratio, fit_intercept=fit_intercept, weights=weights, positive=positive
    )


def lasso_cv(
    y: Any,
    X: Any,
    *,
    alphas: Any = 100,
    cv: Any = 5,
    rule: str = "min",
    l1_ratio: float = 1.0,
    fit_intercept: bool = True,
    weights: Any = None,
    positive: bool = False,
) -> np.ndarray:
    """The coefficients of `lasso`, at the penalty that cross-validation chooses.

    alphas: the penalties, or how many to space evenly in the logarithm, from the least that selects no
        penalised column down to a thousandth of that.
    cv: a number of unshuffled folds, a list of (train, test) pairs, or a splitter that needs only X.
    rule: "min" takes the least mean squared error, and "1se" the largest penalty within one standard error
        of that. Ties go to the larger penalty.
    """
    return _lasso_cv(
        y,
        X,
        alphas=alphas,
        cv=cv,
        rule=rule,
        l1_ratio=l1_ratio,
        fit_intercept=fit_intercept,
        weights=weights,
        positive=positive,
    )
