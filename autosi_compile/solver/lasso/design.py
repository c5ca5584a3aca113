"""The problem in the solver's units: centred columns of length 1, and an objective that is not divided by n.

A response has *planes*: its coefficients in some basis, one in each row. A plain response has one plane.
The penalty counts as one plane more, so a *point* is the values of the basis, followed by alpha.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from .arguments import Fold, Settings

# A correlation this small, beside the terms that it was summed from, is rounding.
ROUNDING = 2.0**-46
# With up to this many columns, the whole Gram matrix costs less than fetching its rows one by one.
NARROW = 100
MIN_GRAM_ROWS = 128


def centred(X: np.ndarray, settings: Settings) -> np.ndarray:
    """The one copy of X that all folds share."""
    X = np.array(X, dtype=float, order="C")
    with np.errstate(all="ignore"):
        if settings.fit_intercept:
            X -= np.add.reduce(X) / len(X)
        if not np.isfinite(np.vdot(X, X)):
            raise InputError("X holds NaN or infinite values, or values whose squares overflow")
    return X


def listed_folds(folds: int | list[Fold], rows: int) -> list[Fold]:
    """A count stands for that many blocks of rows, in order."""
    if isinstance(folds, list):
        return folds
    every = np.arange(rows)
    return [(np.delete(every, test), test) for test in np.array_split(every, folds)]


class Design:
    """X on its training rows. A column that is constant there has a scale of 0, and so never enters."""

    def __init__(self, X: np.ndarray, settings: Settings, fold: Fold | None = None) -> None:
        self.X, self.settings = X, settings
        rows, columns = X.shape
        self.counts = np.ones(rows) if fold is None else np.bincount(fold[0], minlength=rows).astype(float)
        self.test = None if fold is None else fold[1].copy()
        self.rows = rows = rows if fold is None else len(fold[0])
        self.means = self.counts.dot(X) / rows if settings.fit_intercept else np.zeros(columns)
        deviations = (X if fold is None else X[fold[0]]) - self.means
        lengths = np.sqrt(np.einsum("ij,ij->j", deviations, deviations))
        self.live = lengths > 4 * ROUNDING * rows**0.5 * np.abs(self.means)
        self.scales = 1 / np.where(self.live, lengths, np.inf)
        penalised = self.scales * (rows if settings.weights is None else rows * settings.weights)
        # For each unit of alpha: the bound on a column's correlation, and what its diagonal entry gains.
        self.bounds = settings.l1_ratio * penalised
        self.ridges = None if settings.l1_ratio == 1 else (1 - settings.l1_ratio) * penalised * self.scales
        self._gram: np.ndarray | None = None
        self._gram_rows: dict[int, np.ndarray] = {}
        if columns <= NARROW:
            deviations *= self.scales
            self._gram = deviations.T.dot(deviations)

    def correlations(self, vectors: np.ndarray) -> np.ndarray:
        """Of each column with each row of `vectors`, which are centred already."""
        return (vectors * self.counts).dot(self.X) * self.scales

    def columns(self, which: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
        """Some of the scaled columns, one in each row of the result."""
        chosen = self.X[:, which] if rows is None else self.X[rows[:, None], which]
        return ((chosen - self.means[which]) * self.scales[which]).T

    def gram(self, which: np.ndarray) -> np.ndarray:
        """These rows of the Gram matrix."""
        if self._gram is not None:
            return self._gram.take(which, axis=0)
        known, wanted = self._gram_rows, which.tolist()
        if len(known) > max(MIN_GRAM_ROWS, 2 * len(wanted)):
            known = self._gram_rows = {column: known[column] for column in wanted if column in known}
        if missing := [column for column in wanted if column not in known]:
            known.update(zip(missing, map(np.array, self.correlations(self.columns(np.array(missing))))))
        return np.array([known[column] for column in wanted]).reshape(len(wanted), len(self.scales))


class Response:
    """The planes of y on a design. The penalty's plane is still zero here."""

    def __init__(self, design: Design, planes: np.ndarray) -> None:
        self.design = design
        self.planes = np.zeros((len(planes) + 1, planes.shape[1]))
        self.planes[:-1] = planes
        if not np.vdot(self.planes, self.planes) < np.inf:
            raise InputError("y holds values whose squares overflow")
        offsets: Any = 0.0
        if design.settings.fit_intercept:
            offsets = self.planes.dot(design.counts) / design.rows
            self.planes -= offsets[:, None]
        self.correlations = design.correlations(self.planes)
        # An offset cancels in centring, but the last digits that it cost do not come back.
        self.sizes = np.sqrt(np.square(self.planes).dot(design.counts)) + abs(offsets) * (
            design.rows**0.5 / 16
        )
