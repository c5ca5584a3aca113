"""Sums of absolute values and maxima, left unevaluated so that a stopping rule records only itself."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

import numpy as np

from ...solver.roots import HORIZON, ROUNDING
from ..recorder import current
from . import linear
from .algebraic import TIE, Algebraic, Form, constant, scaled
from .arithmetic import resolved
from .basis import AFFINE
from .comparison import signs
from .lazy import ABS, Deferred, Mapped, join
from .winners import winner


def sum_of_absolutes(form: Mapped) -> Deferred:
    """The sum of a lazy `abs`. Compared with a number, it records where the sum crosses that number."""

    def compute() -> Form:
        return linear.summed(form, None)

    if type(form.inner) is not Algebraic or not form.unshifted or np.count_nonzero(form.scale < 0):
        return Deferred(compute)
    inner = form.inner if type(form.scale) is float and form.scale == 1 else scaled(form.inner, form.scale)
    rows = inner.c.reshape(-1, inner.basis.size)

    def versus(level: float) -> float:
        if level > 0 and inner.basis is AFFINE and (sign := _convex_crossing(rows, level)):
            return sign
        # With today's signs the sum is a lower bound at every z, so staying above the level suffices.
        values = inner.values().reshape(-1)
        if np.abs(values).sum() > level:
            if signs(Algebraic(np.sign(values).dot(rows), inner.basis), constant(level)) > 0:
                return 1.0
        return float(signs(compute(), constant(level)))

    return Deferred(compute, versus)


def _convex_crossing(rows: np.ndarray, level: float) -> float:
    """Record where sum |a + b z| crosses a level, by Newton's method, which ends on a broken line.

    Returns the sign of (sum - level), or 0 to leave a tie to the general method.
    """
    recorder = current()
    z = recorder.z

    def tangent(point: float) -> tuple[float, float]:
        far = max(min(point, 1e100), -1e100)
        a, b = np.sign(rows.dot((1.0, far))).dot(rows).tolist()
        return a - level, b

    a, b = tangent(z)
    excess = a + b * z
    if not abs(excess) > max(TIE * level, ROUNDING * (abs(a) + abs(b * z))):
        return 0.0
    if b:
        recorder.degree = recorder.degree or 1
    if excess > 0:
        slope, point = b, z
        while b * slope > 0 and recorder.low < (root := -a / b) < recorder.high:
            if (point - root) * slope <= 0 or abs(root) > HORIZON:
                if abs(root) <= HORIZON:
                    recorder.narrow(*((point, inf) if slope > 0 else (-inf, point)))
                break
            point = root
            a, b = tangent(point)
            if (
                b * slope <= 0
                and a + b * point <= TIE * level + ROUNDING * np.abs(rows).dot((1, abs(point))).sum()
            ):
                recorder.narrow(*((point, inf) if slope > 0 else (-inf, point)))  # its minimum is the level
        return 1.0
    for direction, point in ((-1.0, recorder.low), (1.0, recorder.high)):
        while True:
            a, b = tangent(point)
            if b * direction <= 0 or (point - (root := -a / b)) * direction <= 0:
                break
            point = root
        if abs(point) < HORIZON:
            recorder.narrow(*((-inf, max(point, z)) if direction > 0 else (min(point, z), inf)))
    return -1.0


class Extreme:
    """The largest or smallest of some elements. Against a number, one witness or all of them decide."""

    def __init__(self, parts: Sequence[Form], largest: bool) -> None:
        self.parts, self.largest = parts, largest

    def elements(self) -> Form:
        only, *others = self.parts
        return only if len(only.shape) == 1 and not others else join(self.parts)

    def __call__(self) -> Form:
        elements = self.elements()
        best = elements.take(winner(elements, None, self.largest))
        # Where the largest absolute value stays the largest, it keeps its sign too.
        is_magnitude = type(best) is Mapped and best.map is ABS and best.scale > 0
        return resolved(best) if is_magnitude and self.largest and elements.size > 1 else best

    def versus(self, level: float) -> float:
        elements = self.elements()
        direction = 1.0 if self.largest else -1.0
        margins = direction * (elements.values() - level)
        witness = margins.argmax()
        if margins[witness] > 0 and signs(elements.take(witness), constant(level)) == direction:
            return direction
        return direction * float((direction * signs(elements, constant(level))).max())


def extreme(parts: Sequence[Form], largest: bool) -> Deferred:
    """A lazy maximum or minimum over all the elements of `parts`, which must not change afterwards."""
    lazy = Extreme(parts, largest)
    return Deferred(lazy, lazy.versus, operands=parts)
