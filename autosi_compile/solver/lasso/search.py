"""Finds the optimal face at a point, and follows it along falling penalties."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .design import Response
from .faces import Face, Unsolvable

# This many columns may enter at once, or as many as are active.
BATCH = 10
# The smallest default penalty, as a share of the largest.
SMALLEST_SHARE = 1e-3


def optimal_face(face: Face, point: np.ndarray, bounds: np.ndarray | None = None) -> Face:
    """Descend from any face. A correlation that passes its bound by rounding alone does not enter."""
    design, response, alpha = face.design, face.response, point.item(-1)
    bounds = alpha * design.bounds if bounds is None else bounds
    sizes = np.zeros(len(bounds))  # of the coefficients so far
    seen: set[bytes] = set()
    pruned = False
    while True:
        targets = point.dot(face.coefficients) * face.active_signs
        if np.count_nonzero(targets <= 0):
            face = Face(
                response, _step(face.signs, face.active, sizes, targets - sizes[face.active], 1), alpha
            )
            continue
        sizes[face.active] = targets
        correlations = point.dot(face.correlations)
        excess = (correlations if design.settings.positive else np.abs(correlations)) - bounds
        excess[face.active] = 0.0
        noise = np.abs(point).dot(face.rounding)
        if len(entering := (excess > noise).nonzero()[0]):
            if (name := face.signs.tobytes()) in seen:  # each round lowers the objective, rounding apart
                raise Unsolvable
            seen.add(name)
            entering = entering[(-excess[entering]).argsort(kind="stable")]
            face = _widened(face, entering, np.sign(correlations[entering]), sizes)
        elif pruned or not np.count_nonzero(faint := targets < noise / 2 * face.inflations):
            return face
        else:  # on a kink, the face must not hang on the side from which the descent came
            signs, seen, pruned = face.signs.copy(), set(), True
            signs[face.active[faint]] = sizes[face.active[faint]] = 0
            face = Face(response, signs, alpha)


def _step(
    signs: np.ndarray, moving: np.ndarray, sizes: np.ndarray, change: np.ndarray, most: float
) -> np.ndarray:
    """Move `sizes` in place until some reach zero, or by `most` times the change. Return the signs then."""
    before = sizes[moving]
    room = np.divide(before, -change, out=np.where(before + change > 0, np.inf, 0.0), where=change < 0)
    if (length := min(room.min(), most)) == np.inf:
        raise Unsolvable
    sizes[moving] = np.maximum(before + length * change, 0.0)
    signs, leaving = signs.copy(), moving[room <= length]
    signs[leaving] = sizes[leaving] = 0
    return signs


def _widened(face: Face, entering: np.ndarray, directions: np.ndarray, sizes: np.ndarray) -> Face:
    """Let in a batch of columns, or else the first alone. One that the active ones span replaces one of them."""
    design, active = face.design, face.active
    room = design.rows - design.settings.fit_intercept - len(active) if design.ridges is None else len(sizes)
    for count in sorted({max(1, min(len(entering), max(BATCH, len(active)), room)), 1}, reverse=True):
        signs = face.signs.copy()
        signs[entering[:count]] = directions[:count]
        try:
            return Face(face.response, signs, face.alpha)
        except Unsolvable:
            continue
    change = np.append(-directions[0] * face.mixtures(entering[:1])[0] * face.active_signs, 1.0)
    return Face(
        face.response, _step(signs, np.append(active, entering[0]), sizes, change, np.inf), face.alpha
    )


def follow(
    response: Response, at: np.ndarray, alphas: np.ndarray, start: np.ndarray | None = None
) -> Iterator[tuple[Face, slice]]:
    """Each optimal face, with its stretch of the falling `alphas`. `start` is a guess at the first signs."""
    design, first, point = response.design, 0, np.append(at, alphas[0])
    face = Face(response, np.zeros(len(design.bounds), np.int8) if start is None else start, alphas[0])
    while first < len(alphas):
        point[-1] = face.alpha = alphas[first]
        if first and design.ridges is not None:
            face = Face(response, face.signs, face.alpha)
        face, count = optimal_face(face, point), 1
        if first + 1 < len(alphas) and design.ridges is None:
            count += int(np.count_nonzero(alphas[first + 1 :] > _next_kink(face, point)))
        yield face, slice(first, first + count)
        first += count


def _next_kink(face: Face, point: np.ndarray) -> float:
    """The penalty down to which the face surely holds. It is never negative, so 0 has a stretch of its own."""
    slacks, noise = face.slacks.reshape(len(point), -1), np.abs(point).dot(face.rounding)
    levels = point[:-1].dot(slacks[:-1]).reshape(-1, len(face.signs))
    levels += np.where(face.signs, -noise, noise / 2)
    short = levels.reshape(-1) < 0
    return float((-levels.reshape(-1)[short] / np.maximum(slacks[-1, short], 1e-200)).max(initial=0.0))


def first_kink(response: Response, at: np.ndarray) -> tuple[Face, np.ndarray]:
    """The fit of the unpenalised columns, and the planes of the least penalty that keeps the others out."""
    design, point = response.design, np.append(at, 0.0)
    penalised = design.bounds > 0
    empty = Face(response, np.zeros(len(penalised), np.int8), 0.0)
    face = optimal_face(empty, point, np.where(penalised, np.inf, 0.0))
    correlations = point.dot(face.correlations)
    pulls = correlations if design.settings.positive else np.abs(correlations)
    if not len(able := (penalised & (pulls > np.abs(point).dot(face.rounding))).nonzero()[0]):
        return face, np.zeros(len(at))
    leader = able[(pulls[able] / design.bounds[able]).argmax()]
    return face, face.correlations[:-1, leader] * (np.sign(correlations[leader]) / design.bounds[leader])


def default_penalties(largest: np.ndarray, count: int) -> np.ndarray:
    """The planes of each. Where no penalised column can enter, there is nothing to choose between."""
    steps = np.arange(count if np.count_nonzero(largest) else 1)
    return (SMALLEST_SHARE ** (steps / max(count - 1, 1)))[:, None] * largest
