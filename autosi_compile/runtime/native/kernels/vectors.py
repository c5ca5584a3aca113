"""Products with a plain matrix, where an iteration spends its time, and vectors of positions."""

from __future__ import annotations

import numpy as np

from .lines import Line, times
from .plain import position, same
from .run import Bools, Ints, Lines, RealMatrix, Reals, Run, require, spend


def dot(run: Run, weights: Reals, lines: Lines) -> Line:
    count = spend(run, same(len(weights), len(lines)))
    first = second = third = fourth = 0j  # sums that do not wait for each other
    for block in range(count // 4):
        i = 4 * block
        first += times(lines[i], weights[i])
        second += times(lines[i + 1], weights[i + 1])
        third += times(lines[i + 2], weights[i + 2])
        fourth += times(lines[i + 3], weights[i + 3])
    for i in range(count - count % 4, count):
        first += times(lines[i], weights[i])
    return first + second + (third + fourth)


def matvec(run: Run, matrix: RealMatrix, lines: Lines) -> Lines:
    count, width = len(matrix), same(matrix.shape[1], len(lines))
    spend(run, count * width)
    result = np.empty(count, np.complex128)
    for block in range(count // 4):
        i = 4 * block
        first = second = third = fourth = 0j
        for j in range(width):
            first += times(lines[j], matrix[i, j])
            second += times(lines[j], matrix[i + 1, j])
            third += times(lines[j], matrix[i + 2, j])
            fourth += times(lines[j], matrix[i + 3, j])
        result[i], result[i + 1], result[i + 2], result[i + 3] = first, second, third, fourth
    for i in range(count - count % 4, count):
        result[i] = dot(run, matrix[i], lines)
    return result


def matrix_product(run: Run, first: RealMatrix, second: RealMatrix) -> RealMatrix:
    spend(run, first.size * second.shape[1])
    result = np.zeros((len(first), second.shape[1]))
    for k in range(same(first.shape[1], len(second))):
        for i in range(len(first)):
            for j in range(second.shape[1]):
                result[i, j] += first[i, k] * second[k, j]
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
