"""A line plus the sum, or the largest, of some |lines|. It is convex, so a threshold needs few conditions.

The terms are a linked list in a ring of the run, which makes a bend a plain tuple.
"""

from __future__ import annotations

from math import isfinite

from ....solver.roots import HORIZON
from ...forms.algebraic import TIE
from .lines import Line, over, plus, sign, times, value_at
from .run import TERMS, Run, edge, require, spend

Bend = tuple[Line, int, bool]  # the line, the newest term or -1, and whether the largest of several counts


def _push(run: Run, term: Line, link: int) -> int:
    run.terms[run.term_count % TERMS], run.links[run.term_count % TERMS] = term, link
    run.term_count += 1
    return run.term_count - 1


def _pop(run: Run, link: int) -> tuple[Line, int]:
    require(run.term_count - link < TERMS)
    spend(run, 4)
    return run.terms[link % TERMS], run.links[link % TERMS]


def _joined(run: Run, first: int, second: int) -> int:
    while first >= 0 and second >= 0:
        term, second = _pop(run, second)
        first = _push(run, term, first)
    return max(first, second)


def bend(line: Line) -> Bend:
    return line, -1, False


def absolute(run: Run, line: Line) -> Bend:
    require(isfinite(line.real + line.imag))
    return (0j, _push(run, line, -1), False) if line.imag else bend(complex(abs(line.real)))


def _tangent(run: Run, value: Bend, z: float) -> Line:
    """The terms' share of the line that the bend follows at z. It is never above them."""
    _, link, is_peak = value
    total = 0j
    while link >= 0:
        term, link = _pop(run, link)
        term = -term if value_at(term, z) < 0 else term
        if not is_peak:
            total += term
        elif value_at(term, z) >= value_at(total, z):
            total = term
    return total


def straight(run: Run, at: int, value: Bend) -> Line:
    """The line that it follows, recorded."""
    base, link, is_peak = value
    if link < 0:
        return base
    top = _tangent(run, value, run.z)
    while link >= 0:
        term, link = _pop(run, link)
        if is_peak:
            require(term == top or sign(run, at, top, term) >= 0)
            require(-term == top or sign(run, at, top, -term) >= 0)
        else:
            sign(run, at, term, 0j)
    return plus(run, at, top, base)


def bend_plus(run: Run, at: int, first: Bend, second: Bend) -> Bend:
    if first[2] and second[1] >= 0:
        first = bend(straight(run, at, first))
    if second[2] and first[1] >= 0:
        second = bend(straight(run, at, second))
    return plus(run, at, first[0], second[0]), _joined(run, first[1], second[1]), first[2] or second[2]


def bend_times(run: Run, at: int, value: Bend, factor: float, divisor: float) -> Bend:
    require(isfinite(factor) and isfinite(divisor))
    if factor / divisor < 0:
        value = bend(straight(run, at, value))
    base, link, is_peak = value
    newest = -1
    while link >= 0 and factor:
        term, link = _pop(run, link)
        newest = _push(run, over(times(term, factor), divisor), newest)
    return over(times(base, factor), divisor), newest, is_peak and newest >= 0


def _sum_sign(run: Run, at: int, value: Bend, level: Line) -> float:
    """Newton's method finds where a sum crosses the level, and ends because its pieces are lines."""
    offset = value[0] - level
    line = _tangent(run, value, run.z) + offset
    excess, run.degree = value_at(line, run.z), max(run.degree, 1)
    noise = 4 * TIE * (abs(level.real) + abs(value[0].real) + abs(line.real) + abs(line.imag * run.z))
    require(abs(excess) > noise and isfinite(line.imag))
    for side in (-1.0, 1.0):
        limit = min(run.high, HORIZON) if side > 0 else max(run.low, -HORIZON)
        point = run.z if excess > 0 else limit
        while True:
            line = _tangent(run, value, point) + offset
            if not side * line.imag * excess < 0:  # it turns away from the level
                require(excess * value_at(line, point) > 0 and abs(value_at(line, point)) > noise)
                break
            root = -line.real / line.imag
            if side * (root - limit) >= 0:
                break
            if side * (root - point) * excess <= 0:
                edge(run, at, point)
                break
            point = root
    return 1.0 if excess > 0 else -1.0


def _sign_against(run: Run, at: int, value: Bend, level: Line) -> float:
    base, link, is_peak = value
    if link < 0 or not isfinite(base.real + level.real):
        return sign(run, at, base, level)
    if not is_peak and _pop(run, link)[1] >= 0:
        return _sum_sign(run, at, value, level)
    found = sign(run, at, plus(run, at, _tangent(run, value, run.z), base), level)
    while link >= 0 and found <= 0:  # one branch above the level settles it
        term, link = _pop(run, link)
        found = max(found, sign(run, at, plus(run, at, term, base), level))
        found = max(found, sign(run, at, plus(run, at, -term, base), level))
    return found


def bend_sign(run: Run, at: int, first: Bend, second: Bend) -> float:
    if first[1] < 0:
        return -_sign_against(run, at, second, first[0])
    return _sign_against(run, at, first, straight(run, at, second))


def _is_magnitude(run: Run, value: Bend) -> bool:
    base, link, is_peak = value
    if link < 0:
        return base.imag == 0 and base.real < 1e300
    return base == 0 and (is_peak or _pop(run, link)[1] < 0)


def larger(run: Run, at: int, first: Bend, second: Bend) -> Bend:
    """The largest of some magnitudes and a floor is left undecided."""
    if max(first[1], second[1]) < 0 or not (_is_magnitude(run, first) and _is_magnitude(run, second)):
        return second if bend_sign(run, at, second, first) > 0 else first
    link = _joined(run, first[1], second[1])
    if max(first[0].real, second[0].real) > 0:
        link = _push(run, first[0] + second[0], link)
    return 0j, link, _pop(run, link)[1] >= 0
