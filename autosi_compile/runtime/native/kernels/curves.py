"""Parabolas, as sums of squares are, and sums of their ratios, as R^2 is."""

from __future__ import annotations

from math import copysign, inf, isfinite, isinf, sqrt

import numpy as np

from ....solver.roots import ROUNDING
from ...forms.algebraic import TIE
from .lines import Line
from .run import DENOMINATORS, Reals, Run, edge, require, tie

Parabola = tuple[float, float, float]
Ratio = np.ndarray  # a parabola, and then a numerator for each of the run's denominators
RATIO_WIDTH = 3 + 3 * DENOMINATORS


def parabola(line: Line) -> Parabola:
    return line.real, line.imag, 0.0


def parabola_in(cell: Reals) -> Parabola:
    return cell[0], cell[1], cell[2]


def put_parabola(cell: Reals, value: Parabola) -> None:
    cell[0], cell[1], cell[2] = value


def product(first: Line, second: Line) -> Parabola:
    linear = first.real * second.imag + first.imag * second.real
    return first.real * second.real, linear, first.imag * second.imag


def squared(number: float) -> Parabola:
    """A plain number, to stand beside roots, which are held as their squares."""
    require(number == 0 or 1e-150 < number < 1e150 or number == inf)
    return number * number, 0.0, 0.0


def parabola_times(value: Parabola, factor: float, divisor: float) -> Parabola:
    return value[0] * factor / divisor, value[1] * factor / divisor, value[2] * factor / divisor


def root_times(value: Parabola, factor: float, divisor: float) -> Parabola:
    require(1e-50 < factor / divisor < 1e50)
    return parabola_times(value, (factor / divisor) ** 2, 1.0)


def _sum(run: Run, at: int, first: Parabola, second: Parabola, decisive: bool) -> Parabola:
    a, b, c = first[0] + second[0], first[1] + second[1], first[2] + second[2]
    if 0 < abs(a) + abs(b) + abs(c) < TIE * (abs(first[0]) + abs(first[1]) + abs(first[2])):
        require(first[1] != 0 or first[2] != 0)
        tie(run, at, decisive)
        return 0.0, 0.0, 0.0
    return a, 0.0 if abs(b) < TIE / 32 * abs(first[1]) else b, 0.0 if abs(c) < TIE / 32 * abs(first[2]) else c


def parabola_plus(run: Run, at: int, first: Parabola, second: Parabola) -> Parabola:
    return _sum(run, at, first, second, False)


def parabola_sign(run: Run, at: int, first: Parabola, second: Parabola) -> float:
    a, b, c = _sum(run, at, first, parabola_times(second, -1.0, 1.0), True)
    require(a == a and isfinite(b + c))
    if isinf(a) or not (b or c):
        if not a and (first[1] or first[2]) and not run.twins_at:
            run.twins_at = at
        return 1.0 if a > 0 else -1.0 if a < 0 else 0.0
    z, run.degree, size = run.z, max(run.degree, 2 if c else 1), max(abs(a), abs(b), abs(c))
    value = a + z * (b + z * c)
    require(abs(value) > ROUNDING * (abs(first[0]) + abs(a) + abs(b * z) + abs(c * z * z)))
    a, b, c = a / size, b / size, c / size
    discriminant = b * b - 4 * a * c
    if discriminant > -ROUNDING * b * b:
        half = -0.5 * (b + copysign(sqrt(discriminant if discriminant > ROUNDING * b * b else 0.0), b))
        edge(run, at, a / half)
        if c:
            edge(run, at, half / c)
    elif not (a or b):
        edge(run, at, 0.0)
    return copysign(1.0, value)


def parabola_size(run: Run, at: int, value: Parabola) -> Parabola:
    return parabola_times(value, parabola_sign(run, at, value, (0.0, 0.0, 0.0)) or 1.0, 1.0)


def radicand(run: Run, at: int, value: Parabola) -> Parabola:
    require(parabola_sign(run, at, value, (0.0, 0.0, 0.0)) >= 0)
    return value


def as_ratio(value: Parabola) -> Ratio:
    result = np.zeros(RATIO_WIDTH)
    put_parabola(result, value)
    return result


def ratio(run: Run, at: int, numerator: Parabola, denominator: Parabola) -> Ratio:
    a, b, c = denominator
    size = max(abs(a), abs(b), abs(c)) * parabola_sign(run, at, denominator, (0.0, 0.0, 0.0))
    require(size != 0 and isfinite(size))
    numerator, factor = parabola_times(numerator, 1.0, size), parabola_times(denominator, 1.0, size)
    if not (b or c):
        return as_ratio(numerator)
    slot = 0
    while slot < run.denominator_count and parabola_in(run.denominators[slot]) != factor:
        slot += 1
    require(slot < DENOMINATORS)
    put_parabola(run.denominators[slot], factor)
    run.denominator_count = max(run.denominator_count, slot + 1)
    result = as_ratio((0.0, 0.0, 0.0))
    put_parabola(result[3 + 3 * slot :], numerator)
    return result


def ratio_times(value: Ratio, factor: float, divisor: float) -> Ratio:
    result = as_ratio((0.0, 0.0, 0.0))
    for i in range(RATIO_WIDTH):
        result[i] = value[i] * factor / divisor
    return result


def ratio_plus(first: Ratio, second: Ratio) -> Ratio:
    result = as_ratio((0.0, 0.0, 0.0))
    for i in range(RATIO_WIDTH):
        result[i] = first[i] + second[i]
        require(not 0 < abs(result[i]) < TIE * abs(first[i]))
    return result


def put_ratio(cell: Reals, value: Ratio) -> None:
    for i in range(RATIO_WIDTH):
        cell[i] = value[i]
