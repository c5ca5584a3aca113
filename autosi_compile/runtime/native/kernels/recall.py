"""Reuse inside machine code: a helper's arguments and results, kept with the interval that they hold on.

A call writes its arguments to the end of a log. They are compared with those of the same call, by its
number, in a few earlier runs, as the sweep advances on a few fronts.
"""

from __future__ import annotations

import numpy as np

from .lines import Line
from .plain import small
from .run import CALLS, LOG, WAYS, Ints, Lines, RealMatrix, Reals, Run, Scope, impose, open_scope, spend

MAX_ENTRY = LOG // 20
NEAR = 0.05  # in standard deviations


def begin_call(run: Run, helper: int) -> None:
    if run.start > LOG - MAX_ENTRY:
        for slot in range(CALLS * WAYS):
            run.entry_size[slot] = run.entry_key_size[slot] = 0
        run.start = 0
    run.cursor, run.calls, run.clock = run.start, run.calls + 1, run.clock + 1
    log_number(run, helper)


def _has_room(run: Run, count: int) -> bool:
    run.cursor += count
    return run.cursor - run.start <= MAX_ENTRY


def log_number(run: Run, number: float) -> None:
    if _has_room(run, 1):
        run.log[run.cursor - 1] = number


def log_line(run: Run, line: Line) -> None:
    log_number(run, line.real)
    log_number(run, line.imag)


def log_reals(run: Run, vector: Reals) -> None:
    log_number(run, len(vector))
    if _has_room(run, len(vector)):
        place = run.log[run.cursor - len(vector) :]
        for i in range(spend(run, len(vector))):
            place[i] = vector[i]


def log_counts(run: Run, vector: Ints) -> None:
    log_number(run, len(vector))
    for i in range(spend(run, len(vector))):
        log_number(run, small(vector[i]))


def log_lines(run: Run, vector: Lines) -> None:
    log_number(run, len(vector))
    if _has_room(run, 2 * len(vector)):
        place = run.log[run.cursor - 2 * len(vector) :]
        for i in range(spend(run, len(vector))):
            place[2 * i], place[2 * i + 1] = vector[i].real, vector[i].imag


def log_matrix(run: Run, matrix: RealMatrix) -> None:
    """In the order of its memory."""
    by_columns = matrix.strides[0] < matrix.strides[1]
    log_number(run, by_columns)
    log_number(run, len(matrix))
    log_number(run, matrix.shape[1])
    if _has_room(run, matrix.size):
        place = run.log[run.cursor - spend(run, matrix.size) :]
        elements = np.ascontiguousarray(matrix.T if by_columns else matrix).reshape(matrix.size)
        for i in range(matrix.size):
            place[i] = elements[i]


def is_known(run: Run) -> bool:
    """If so, its conditions are imposed, and its results are read next."""
    run.key_size = size = run.cursor - run.start
    first = run.calls % CALLS * WAYS
    for slot in range(first, first + WAYS):
        scope = run.entry_scope[slot]
        if run.entry_key_size[slot] == size and scope[0] < run.z < scope[1]:
            known, given, differences = run.log[run.entry_start[slot] :], run.log[run.start :], 0
            for i in range(size):
                differences += known[i] != given[i]
            if not differences:
                impose(run, (scope[0], scope[1], scope[2], scope[3], scope[4], scope[5], scope[6]))
                run.cursor, run.entry_used[slot] = run.entry_start[slot] + size, run.clock
                return True
    return False


def _least_useful(run: Run, first: int) -> int:
    """A front that has two entries gives up its older one, and so leaves the other fronts theirs."""
    oldest, own, own_count = first, first, 0
    for slot in range(first, first + WAYS):
        oldest = slot if run.entry_used[slot] < run.entry_used[oldest] else oldest
        if run.entry_size[slot] and run.entry_scope[slot, 0] - NEAR < run.z < run.entry_scope[slot, 1] + NEAR:
            own = slot if not own_count or run.entry_used[slot] < run.entry_used[own] else own
            own_count += 1
    return own if own_count > 1 else oldest


def end_call(run: Run, outer: Scope) -> None:
    scope = open_scope(run)
    impose(run, scope)
    impose(run, outer)
    size, slot = run.cursor - run.start, run.calls % CALLS * WAYS
    if size > MAX_ENTRY:
        return
    slot = _least_useful(run, slot)
    if run.entry_size[slot] == size:
        old, new = run.log[run.entry_start[slot] :], run.log[run.start :]
        for i in range(size):
            old[i] = new[i]
    else:
        run.entry_start[slot], run.start = run.start, run.cursor
    run.entry_size[slot], run.entry_key_size[slot], run.entry_used[slot] = size, run.key_size, run.clock
    for i in range(7):
        run.entry_scope[slot, i] = scope[i]


def read_number(run: Run) -> float:
    run.cursor += 1
    return run.log[run.cursor - 1]


def read_line(run: Run) -> Line:
    return complex(read_number(run), read_number(run))


def read_lines(run: Run) -> Lines:
    result = np.empty(int(read_number(run)), np.complex128)
    for i in range(len(result)):
        result[i] = read_line(run)
    return result


def read_into(run: Run, vector: Lines) -> None:
    for i in range(int(read_number(run))):
        vector[i] = read_line(run)
