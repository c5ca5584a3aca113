"""Fits of the lasso, each with the interval of z on which its optimality conditions hold."""

from __future__ import annotations

import copy
from collections.abc import Callable
from math import inf

import numpy as np

from ...errors import InputError
from ...solver.lasso.design import Response
from ...solver.lasso.faces import Face
from ...solver.lasso.search import follow
from ..forms import algebraic
from ..forms.algebraic import Algebraic
from ..forms.basis import Basis
from ..forms.coefficients import every, some
from ..recorder import current

# The sweep advances on a few fronts, and each wants the fits of its own last run.
MAX_FRONTS = 6
# A run this near to a front's interval, in standard deviations, moves that front on.
ADJACENT = 1e-3

# What is wanted of a face: planes for each of some penalties.
Measure = Callable[[Face, np.ndarray], np.ndarray]


def certify(face: Face, penalties: np.ndarray, basis: Basis) -> bool:
    """Record that the face is optimal from the first penalty to the last. Returns whether either has a tie."""
    margins = [face.margins(penalties[end]) for end in sorted({0, len(penalties) - 1})]
    rows = np.concatenate([margin.rows for margin in margins])
    if not every(algebraic.signs(Algebraic(rows, basis)) > 0):
        current().pinch()
    return any(margin.has_tie for margin in margins)


class Front:
    """The fits around one point, by response and penalty."""

    def __init__(self, shape: tuple[int, int], columns: int, width: int) -> None:
        self.lows, self.highs = np.full(shape, inf), np.full(shape, -inf)
        self.signs = np.zeros((*shape, columns), np.int8)
        self.values = np.zeros((*shape, width))
        self.tied = np.zeros(shape, bool)
        self.ambiguities: dict[tuple[int, int], str] = {}
        self.low, self.high = inf, -inf

    def distance(self, z: float) -> float:
        return max(self.low - z, z - self.high)


class Fits:
    """Each response at each of the falling penalties. A run redoes only the fits that have expired."""

    def __init__(
        self, responses: list[Response], penalties: np.ndarray, basis: Basis, measure: Measure, width: int
    ) -> None:
        self.responses, self.penalties, self.basis = responses, penalties.copy(), basis
        self.measure, self.degree = measure, 0
        self.fronts = [Front((len(responses), len(penalties)), len(responses[0].design.live), width)]

    @staticmethod
    def size(responses: list[Response], penalties: np.ndarray, width: int) -> int:
        """The most bytes that such fits take."""
        each = len(responses[0].design.live) + 8 * width + 20
        return MAX_FRONTS * (1000 + len(responses) * len(penalties) * each)

    def values(self) -> np.ndarray:
        """The measure of every fit, with their conditions recorded. It is only to be read."""
        recorder = current()
        front = self._front(z := recorder.z)
        expired = (front.lows >= z) | (front.highs <= z)
        for row in np.logical_or.reduce(expired, axis=1).nonzero()[0].tolist():
            self._redo(front, row, expired[row].nonzero()[0])
        front.low, front.high = float(front.lows.max()), float(front.highs.min())
        recorder.narrow(front.low, front.high)
        recorder.degree = self.degree = max(recorder.degree, self.degree)
        if some(front.tied):
            recorder.note_tie(decisive=bool(recorder.precision))
        if front.ambiguities:
            raise InputError(front.ambiguities[min(front.ambiguities)])
        return front.values

    def _front(self, z: float) -> Front:
        front = min(self.fronts, key=lambda front: front.distance(z))
        if ADJACENT < front.distance(z) < inf:
            front = copy.deepcopy(front)
        self.fronts = [front, *(other for other in self.fronts if other is not front)][:MAX_FRONTS]
        return front

    def _redo(self, front: Front, row: int, places: np.ndarray) -> None:
        recorder = current()
        at, penalties = self.basis.at(recorder.z), self.penalties[places]
        for face, stretch in follow(
            self.responses[row], at, penalties.dot(at), front.signs[row, places[0]].copy()
        ):
            outer = recorder.open_scope()
            try:
                has_tie = certify(face, penalties[stretch], self.basis)
                low, high, *_ = recorder.bounds
            finally:
                recorder.close_scope(outer)
            fits = row, places[stretch]
            front.values[fits] = self.measure(face, penalties[stretch])
            front.lows[fits], front.highs[fits] = low, high
            front.signs[fits], front.tied[fits] = face.signs, has_tie
            ambiguity = face.ambiguity()
            for place in places[stretch].tolist() if ambiguity or front.ambiguities else ():
                front.ambiguities.pop((row, place), None)
                if ambiguity:
                    front.ambiguities[row, place] = ambiguity
