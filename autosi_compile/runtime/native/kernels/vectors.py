"""Products with a plain matrix, where an iteration spends its time, and vectors of positions."""

from __future__ import annotations

import numpy as np

from ...forms.algebraic import TIE
from .lines import Line, plus, times
from .plain import clear_sum, position, same
from .run import Bools, Ints, Lines, RealMatrix, Reals, Run, dense, require, spend, tie

# The processor takes several elements at a time, if they lie side by side and are at least this many.
LONG = 48


def _are_dense(weights: Reals, lines: Lines) -> bool:
    return len(weights) >= LONG and weights.strides[0] == 8 and lines.strides[0] == 16


def _dot_in_any_order(weights: Reals, lines: Lines) -> Line:
    factors, terms, level, slope = dense(weights), dense(lines), 0.0, 0.0
    for i in range(len(factors)):
        level += terms[i].real * factors[i]
        slope += terms[i].imag * factors[i]
    return complex(level, slope)


def dot(run: Run, weights: Reals, lines: Lines) -> Line:
    count, total = spend(run, same(len(weights), len(lines))), 0j
    if _are_dense(weights, lines):
        return _dot_in_any_order(weights, lines)
    for i in range(count):
        total += times(lines[i], weights[i])
    return total


def matvec(run: Run, matrix: RealMatrix, lines: Lines) -> Lines:
    count, width = len(matrix), same(matrix.shape[1], len(lines))
    spend(run, count * width)
    result = np.zeros(count, np.complex128)
    if matrix.strides[0] == 8 and count >= LONG:
        for j in range(width):
            column, line = dense(matrix[:, j]), lines[j]
            for i in range(count):
                result[i] += times(line, column[i])
        return result
    blocks = count // 4 if width < LONG or matrix.strides[1] != 8 else 0
    for block in range(blocks):
        i = 4 * block
        first = second = third = fourth = 0j  # sums that do not wait for each other
        for j in range(width):
            first += times(lines[j], matrix[i, j])
            second += times(lines[j], matrix[i + 1, j])
            third += times(lines[j], matrix[i + 2, j])
            fourth += times(lines[j], matrix[i + 3, j])
        result[i], result[i + 1], result[i + 2], result[i + 3] = first, second, third, fourth
    for i in range(4 * blocks, count):
        result[i] = dot(run, matrix[i], lines)
    return result


def add_multiple(run: Run, at: int, lines: Lines, weights: Reals, line: Line) -> Lines:
    """lines += weights * line"""
    count = spend(run, same(len(weights), len(lines)))
    if not _are_dense(weights, lines):
        for i in range(count):
            lines[i] = plus(run, at, lines[i], times(line, weights[i]))
        return lines
    sums, factors, noise, has_tie = (
        dense(lines),
        dense(weights),
        TIE * (abs(line.real) + abs(line.imag)),
        False,
    )
    for i in range(count):  # the same, with its branch put off
        sums[i] = total = sums[i] + times(line, factors[i])
        has_tie |= abs(total.real) + abs(total.imag) < noise * abs(factors[i])
    for i in range(count if has_tie else 0):
        if 0 < abs(sums[i].real) + abs(sums[i].imag) < noise * abs(factors[i]):
            require(line.imag != 0)
            tie(run, at, False)
            sums[i] = 0j
    return lines


def matrix_product(run: Run, first: RealMatrix, second: RealMatrix) -> RealMatrix:
    spend(run, first.size * second.shape[1])
    result = np.zeros((len(first), second.shape[1]))
    for k in range(same(first.shape[1], len(second))):
        for i in range(len(first)):
            for j in range(second.shape[1]):
                result[i, j] = clear_sum(result[i, j], first[i, k] * second[k, j])
    return result


def positions(run: Run, indices: Ints, length: int) -> Ints:
    result = np.empty(spend(run, len(indices)), np.int64)
    for i in range(len(indices)):
        result[i] = position(indices[i], length)
    return result


def true_positions(run: Run, mask: Bools, length: int) -> Ints:
    """A length of -1 stands for any."""
    require(length == -1 or length == len(mask))
    result, count = np.empty(spend(run, len(mask)), np.int64), 0
    for i in range(len(mask)):
        if mask[i]:
            result[count] = i
            count += 1
    return result[:count]


def set_difference(run: Run, first: Ints, second: Ints) -> Ints:
    """np.setdiff1d, for positions."""
    top = 0
    for item in first:
        require(0 <= item < 100 * len(first))
        top = max(top, item + 1)
    mask = np.zeros(spend(run, top + len(second)), np.bool_)
    for item in first:
        mask[item] = True
    for item in second:
        if 0 <= item < top:
            mask[item] = False
    return true_positions(run, mask, -1)
