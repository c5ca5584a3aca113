"""The native recorder: one record that every kernel is given."""

from __future__ import annotations

from math import inf
from typing import Any, TypeAlias

import numpy as np

from ....solver.roots import HORIZON

# Steps on elements, about a second's worth. Machine code sees no clock and no Ctrl-C, so it must end.
MAX_WORK = 500_000_000
TERMS, DENOMINATORS = 1 << 16, 12
LOG, CALLS, WAYS = 4_000_000, 2048, 6

_ENTRY = [("scope", "f8", 7), ("start", "i8"), ("key_size", "i8"), ("size", "i8"), ("used", "i8")]
RUN = np.dtype(
    [
        *((name, "f8") for name in "z low high".split()),
        # Source lines, or 0: of the two conditions, of any tie, of one that was compared, and of an exact one.
        *((name, "f8") for name in "low_at high_at tie_at decisive_at twins_at".split()),
        *((name, "i8") for name in "degree work term_count denominator_count calls clock".split()),
        *((name, "i8") for name in "start cursor key_size".split()),
        ("denominators", "f8", (DENOMINATORS, 3)),
        ("terms", "c16", TERMS),
        ("links", "i8", TERMS),
        *((f"entry_{name}", kind, (CALLS * WAYS, *shape)) for name, kind, *shape in _ENTRY),
        ("log", "f8", LOG),
    ],
    align=True,
)

Run: TypeAlias = Any
Scope = tuple[float, float, float, float, float, float, float]
Bools: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
Reals: TypeAlias = np.ndarray
Lines: TypeAlias = np.ndarray
RealMatrix: TypeAlias = np.ndarray


class GiveUp(Exception):
    """Something unusual happened. The Python runtime will run the loop instead, from its start."""


def require(condition: bool) -> None:
    if not condition:
        raise GiveUp


def dense(vector: np.ndarray) -> np.ndarray:
    """Tells Numba that the elements lie side by side. The result does not keep their memory alive."""
    assert len(vector) < 2 or vector.strides[0] == vector.itemsize
    return vector


def spend(run: Run, count: int) -> int:
    run.work += count
    require(0 <= count < MAX_WORK and run.work < MAX_WORK)
    return count


def edge(run: Run, at: int, root: float) -> None:
    """A condition changes sign here."""
    if root < run.z:
        if root > run.low and root > -HORIZON:
            run.low, run.low_at = root, at
    elif root > run.z:
        if root < run.high and root < HORIZON:
            run.high, run.high_at = root, at
    else:
        raise GiveUp


def tie(run: Run, at: int, decisive: bool) -> None:
    if not run.tie_at:
        run.tie_at = at
    if decisive and not run.decisive_at:
        run.decisive_at = at


def open_scope(run: Run) -> Scope:
    """Take what has been recorded, and start afresh."""
    found = run.low, run.high, run.low_at, run.high_at, run.tie_at, run.decisive_at, run.twins_at
    run.low, run.high = -inf, inf
    run.low_at = run.high_at = run.tie_at = run.decisive_at = run.twins_at = 0.0
    return found


def begin_run(run: Run) -> None:
    open_scope(run)
    run.work = run.calls = run.denominator_count = 0


def impose(run: Run, scope: Scope) -> None:
    low, high, low_at, high_at, tie_at, decisive_at, twins_at = scope
    if low >= run.low:
        run.low, run.low_at = low, low_at
    if high <= run.high:
        run.high, run.high_at = high, high_at
    run.tie_at, run.decisive_at = tie_at or run.tie_at, decisive_at or run.decisive_at
    run.twins_at = twins_at or run.twins_at
