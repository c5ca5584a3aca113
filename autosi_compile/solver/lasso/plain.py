"""The lasso and its cross-validation on plain numbers, from arguments that have been checked."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from .arguments import Fold, Settings
from .design import ROUNDING, Design, Response, centred, listed_folds
from .faces import Face
from .search import default_penalties, first_kink, follow

_ONE_PLANE = np.ones(1)


def fit(y: np.ndarray, X: np.ndarray, alpha: float, settings: Settings) -> np.ndarray:
    if not X.shape[1]:
        return np.zeros(0)
    return _solution(Response(Design(centred(X, settings), settings), y[None]), alpha)


def cross_validated_fit(
    y: np.ndarray,
    X: np.ndarray,
    alphas: int | np.ndarray,
    folds: int | list[Fold],
    rule: str,
    settings: Settings,
) -> np.ndarray:
    if not X.shape[1]:
        return np.zeros(0)
    X = centred(X, settings)
    whole = Response(Design(X, settings), y[None])
    if isinstance(alphas, int):
        alphas = default_penalties(first_kink(whole, _ONE_PLANE)[1], alphas)[:, 0]
    alphas = np.sort(alphas)[::-1]
    if len(alphas) == 1:
        return _solution(whole, alphas[0])
    responses = (Response(Design(X, settings, fold), y[None]) for fold in listed_folds(folds, len(y)))
    errors = np.array([_test_errors(response, alphas) for response in responses])
    means = errors.mean(axis=0)
    best = int((means <= means.min() * (1 + ROUNDING)).argmax())
    if rule == "1se":
        best = within_one_error(errors, best)
    return _solution(whole, alphas[best])


def within_one_error(errors: np.ndarray, best: int) -> int:
    """The first penalty whose mean error, over the folds in the rows, is within a standard error of the best."""
    means = errors.mean(axis=0)
    return int((means <= means[best] + errors[:, best].std(ddof=1) / len(errors) ** 0.5).argmax())


def _solution(response: Response, alpha: float) -> np.ndarray:
    alphas = np.array([alpha])
    ((face, _),) = follow(response, _ONE_PLANE, alphas)
    _require_unique(face)
    return face.solution(alphas[:, None])[0, 0].copy()


def _test_errors(response: Response, alphas: np.ndarray) -> np.ndarray:
    errors = np.empty(len(alphas))
    for face, stretch in follow(response, _ONE_PLANE, alphas):
        _require_unique(face)
        errors[stretch] = face.test_errors(alphas[stretch, None])[:, 0, 0]
    return errors


def _require_unique(face: Face) -> None:
    if reason := face.ambiguity():
        raise InputError(reason)
