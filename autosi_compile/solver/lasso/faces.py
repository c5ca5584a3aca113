"""A face is an active set with its signs. On it, the solution is linear in the response and the penalty."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from .design import ROUNDING, Response

# A column whose squared distance from the span of others is this small, beside its length, lies in it.
DEPENDENT = 1e-10
# Columns of length 1 that differ by less than this on the test rows make the same predictions.
SAME_PREDICTION = 1e-9
# The penalties of a column and of a near copy agree to within this share, at most.
SAME_PRICE = 1e-4
_WITH_A_RIDGE = "add a ridge by l1_ratio < 1, with penalties above 0 that you give as numbers"


class Unsolvable(InputError):
    """Rounding decides the solution."""

    def __init__(
        self,
        message: str = "the lasso's solution is not unique, or hangs on rounding: the columns that it needs are "
        "linearly dependent, or nearly so. Drop the redundant columns, raise the penalty, or standardise X and "
        + _WITH_A_RIDGE,
    ) -> None:
        super().__init__(message)


class Margins(NamedTuple):
    """The optimality conditions of a face: each of these functions must be positive."""

    rows: np.ndarray  # one function in each row, by its planes
    has_tie: bool  # an inactive column is on its bound at every point, and has no row


class Face:
    """Each array has a row for each plane, so `point @ array` is its value. Only a ridge reads `alpha`."""

    def __init__(self, response: Response, signs: np.ndarray, alpha: float) -> None:
        self.response, self.signs, self.alpha = response, signs, alpha
        self.design = design = response.design
        self.active = active = signs.nonzero()[0]
        self.active_signs = signs[active]
        gram, planes = design.gram(active), len(response.sizes)
        self.curvature = curvature = gram.take(active, axis=1)
        if design.ridges is not None:
            curvature += np.diag(alpha * design.ridges[active])
        sides = np.eye(planes + len(active), len(active), -planes)
        sides[:planes] = response.correlations.take(active, axis=1)
        sides[planes - 1] = -design.bounds[active] * self.active_signs
        try:
            solved = np.linalg.solve(curvature.T, sides.T).T if len(active) else sides
        except np.linalg.LinAlgError:
            raise Unsolvable from None
        self.coefficients, self.inflations = solved[:planes], solved[planes:].diagonal()
        if not all(
            0 < factor < 1 / DEPENDENT for factor in (self.inflations * curvature.diagonal()).tolist()
        ):
            raise Unsolvable
        self.correlations = response.correlations - self.coefficients.dot(gram)
        self.rounding = ROUNDING * (response.sizes + np.add.reduce(np.abs(self.coefficients), axis=1))

    @cached_property
    def slacks(self) -> np.ndarray:
        """By plane, side and column: how far a correlation is from its bound, or a coefficient from zero."""
        slacks = np.empty(
            (len(self.correlations), 1 if self.design.settings.positive else 2, len(self.signs))
        )
        slacks[:, 0], slacks[:, 1:] = -self.correlations, self.correlations[:, None]
        slacks[-1] += self.design.bounds
        # Divided so, a coefficient is the amount by which its correlation would pass the bound without it.
        slacks[:, :, self.active] = (self.coefficients * (self.active_signs / self.inflations))[:, None]
        return slacks

    def margins(self, penalty: np.ndarray) -> Margins:
        """At one penalty, given by its planes. Whatever is only rounding is zero."""
        design, slacks = self.design, self.slacks
        planes = slacks[:-1] + penalty[:, None, None] * slacks[-1]
        noise = self.rounding[:-1] + np.abs(penalty) * self.rounding[-1]
        is_real = np.abs(planes) > noise[:, None, None]
        needed = np.logical_or.reduce(is_real)
        tied = ~np.logical_and.reduce(needed) & design.live
        tied[self.active] = needed[:, self.active] = False
        # The sign of a coefficient matters only where the penalty has a kink.
        kinked = design.bounds[self.active] * np.count_nonzero(penalty) > 0
        needed[0, self.active] = kinked | design.settings.positive
        return Margins((planes * is_real)[:, needed].T, bool(np.count_nonzero(tied)))

    def mixtures(self, columns: np.ndarray) -> np.ndarray:
        """For each of these columns, the weights of the active ones that come nearest to it."""
        return np.linalg.solve(self.curvature.T, self.design.gram(self.active)[:, columns]).T

    def ambiguity(self) -> str | None:
        """Why the solution is not unique, or nearly so. In a fold, only its predictions must be.

        A column can stand in for active ones that span it at the same price. That does not hang on the
        response, so the plain function and the sweep agree on it all across the face.
        """
        design, prices = self.design, self.correlations[-1]
        gaps = np.abs((prices if design.settings.positive else np.abs(prices)) - design.bounds)
        is_tied = gaps <= (SAME_PRICE * design.bounds + self.rounding[-1] if self.alpha else np.inf)
        is_tied[self.active] = False
        if not (len(self.active) and len(tied := (is_tied & design.live).nonzero()[0])):
            return None
        mixtures = self.mixtures(tied)
        lengths = 1.0 if design.ridges is None else 1 + self.alpha * design.ridges[tied]
        distances = lengths - (mixtures * design.gram(self.active)[:, tied].T).sum(axis=1)
        swappable = distances < DEPENDENT * lengths + ROUNDING * np.square(mixtures).sum(axis=1)
        if self.alpha:  # a copy's price differs by no more than its distance from the span explains
            rests = design.columns(tied) - mixtures.dot(design.columns(self.active))
            leverage = abs(self.coefficients[-1].dot(design.bounds[self.active] * self.active_signs)) ** 0.5
            explained = 2 * np.sqrt(np.square(rests).dot(design.counts)) * (leverage + design.bounds[tied])
            swappable &= gaps[tied] <= explained + self.rounding[-1]
        if design.test is not None:
            changes = design.columns(tied, design.test) - mixtures.dot(
                design.columns(self.active, design.test)
            )
            swappable &= np.abs(changes).max(axis=1) > SAME_PREDICTION
        if not swappable.any():
            return None
        first = swappable.argmax()
        shares = np.abs(mixtures[first])
        others = self.active[shares > 1e-6 * shares.max()].tolist()
        named = ", ".join(map(str, others[:8])) + ", ..." * (len(others) > 8)
        subject = "solution is" if design.test is None else "predictions in a fold are"
        where = "" if design.test is None else " on the training rows"
        remedy = (
            "Drop the redundant columns"
            if design.test is None
            else "Drop redundant columns, merge rare levels, use other folds"
        )
        return (
            f"the lasso's {subject} not unique: column {tied[first]} of X can take the place of "
            f"column{'s' * (len(others) > 1)} {named}{where}. {remedy}, or {_WITH_A_RIDGE}"
        )

    def solution(self, penalties: np.ndarray) -> np.ndarray:
        """The coefficients in the units of X, by penalty, plane and column."""
        solution = np.zeros((*penalties.shape, len(self.signs)))
        solution[..., self.active] = _at(self.coefficients * self.design.scales[self.active], penalties)
        return solution

    def test_errors(self, penalties: np.ndarray) -> np.ndarray:
        """For each penalty, the mean squared error on the test rows, as a quadratic form in the planes."""
        test = self.design.test
        predictions = self.coefficients.dot(self.design.columns(self.active, test))
        errors = _at(self.response.planes[:, test] - predictions, penalties)
        return np.einsum("kai,kbi->kab", errors, errors) / errors.shape[-1]


def _at(planes: np.ndarray, penalties: np.ndarray) -> np.ndarray:
    """Put each of the penalties in the place of the last plane."""
    return planes[:-1] + penalties[:, :, None] * planes[-1]
