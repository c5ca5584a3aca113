"""a + b z, held as the complex number a + b i."""

from __future__ import annotations

from math import isfinite, isinf

from ....solver.roots import ROUNDING
from ...forms.algebraic import TIE
from .run import Run, edge, require, tie

Line = complex


def value_at(line: Line, z: float) -> float:
    return line.real + line.imag * z


def times(line: Line, factor: float) -> Line:
    return complex(line.real * factor, line.imag * factor)


def over(line: Line, divisor: float) -> Line:
    return complex(line.real / divisor, line.imag / divisor)


def _is_rounding(rest: Line, line: Line) -> bool:
    return abs(rest.real) + abs(rest.imag) < TIE * (abs(line.real) + abs(line.imag))


def plus(run: Run, at: int, first: Line, second: Line) -> Line:
    total = first + second
    if (
        abs(total.real) < TIE * (abs(first.real) + abs(first.imag))
        and _is_rounding(total, first)
        and total != 0
    ):
        require(first.imag != 0)  # constants may be plain numbers, which keep their rounding
        tie(run, at, False)
        return 0j
    return total


def minus(run: Run, at: int, first: Line, second: Line) -> Line:
    return plus(run, at, first, -second)


def _gap(run: Run, at: int, first: Line, second: Line) -> Line:
    gap = first - second
    require(gap.real == gap.real and isfinite(gap.imag))
    if _is_rounding(gap, first) and gap != 0:
        require(first.imag != 0)
        tie(run, at, True)
        return 0j
    if gap.imag and not run.degree:
        run.degree = 1
    return gap


def sign(run: Run, at: int, first: Line, second: Line) -> float:
    """The sign of first - second, recorded."""
    gap = _gap(run, at, first, second)
    if gap == 0:
        if first.imag and not run.twins_at:
            run.twins_at = at
        return 0.0
    value = value_at(gap, run.z)
    if gap.imag and not isinf(gap.real):
        require(abs(value) > ROUNDING * (abs(first.real) + abs(gap.real)))
        edge(run, at, -gap.real / gap.imag)
    return 1.0 if value > 0 else -1.0


def equal(run: Run, at: int, first: Line, second: Line) -> bool:
    """Lines that differ meet at one point, which has no mass unless it is the observed one."""
    gap = _gap(run, at, first, second)
    require(run.z != 0 or gap == 0 or abs(gap.real) > TIE * abs(first.real))
    return gap == 0


def signed(run: Run, at: int, line: Line, factor: Line) -> Line:
    """sign(line) * factor. Where the factor is zero, the sign is not recorded."""
    if factor == 0:
        require(isfinite(line.real + line.imag))
        return 0j
    return times(factor, sign(run, at, line, 0j))


def copied_sign(run: Run, at: int, size: Line, line: Line) -> Line:
    if size == 0:
        return 0j
    side = sign(run, at, line, 0j)
    require(side != 0)  # a zero has a sign too
    return times(size, side * sign(run, at, size, 0j))


def line_max(run: Run, at: int, first: Line, second: Line) -> Line:
    return second if sign(run, at, second, first) > 0 else first


def line_min(run: Run, at: int, first: Line, second: Line) -> Line:
    return second if sign(run, at, second, first) < 0 else first
