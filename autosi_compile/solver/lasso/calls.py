"""The plain functions behind `autosi_compile.algorithms`, which holds the defaults of their options."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arguments import read_alpha, read_alphas, read_data, read_folds, read_settings, require_rule
from .plain import cross_validated_fit, fit


def lasso(y: Any, X: Any, alpha: Any, **options: Any) -> np.ndarray:
    y, X = read_data(y, X)
    settings = read_settings(X.shape[1], **options)
    return fit(y, X, read_alpha(alpha), settings)


def lasso_cv(y: Any, X: Any, *, alphas: Any, cv: Any, rule: Any, **options: Any) -> np.ndarray:
    y, X = read_data(y, X)
    settings = read_settings(X.shape[1], **options)
    alphas, folds = read_alphas(alphas, settings), read_folds(cv, X, len(y))
    require_rule(rule, folds)
    return cross_validated_fit(y, X, alphas, folds, rule, settings)
