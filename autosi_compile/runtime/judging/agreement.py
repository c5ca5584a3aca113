"""Whether a rule's result is the real function's, up to rounding."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...kinds import is_pandas
from ..values.protocols import Value
from ..values.untracked import Untracked

RELATIVE = 1e-7
_NUMERIC = (np.ndarray, np.number, np.bool_, int, float)


class Mismatch(Exception):
    """The two differ in more than their numbers."""


def leaves(found: Any, expected: Any) -> Iterator[tuple[Any, np.ndarray]]:
    """Each array or number of a result, with its counterpart."""
    if type(found) is Untracked:
        return
    if is_pandas(expected):
        expected = expected.to_numpy()
    if type(expected) is np.ndarray and expected.dtype.hasobject:
        found, expected = (found.tolist() if hasattr(found, "tolist") else found), expected.tolist()
    if isinstance(expected, list | tuple):
        if not isinstance(found, list | tuple) or len(found) != len(expected):
            raise Mismatch("another number of results")
        for pair in zip(found, expected):
            yield from leaves(*pair)
    elif isinstance(expected, _NUMERIC) and np.asarray(expected).dtype.kind in "fiub":
        if not (isinstance(found, (Value, *_NUMERIC)) or is_pandas(found)):
            raise Mismatch(f"{type(expected).__name__}, not {type(found).__name__}")
        if (shape := getattr(found, "shape", ())) != getattr(expected, "shape", ()):
            raise Mismatch(f"the shape {np.shape(expected)}, not {shape}")
        yield found, np.asarray(expected)
    elif isinstance(found, Value) or not (found is expected or np.array_equal(found, expected)):
        raise Mismatch(f"another {type(expected).__name__}")


def numbers_of(leaf: Any) -> np.ndarray:
    return leaf.form.values() if isinstance(leaf, Value) else np.asarray(leaf)


def close(found: np.ndarray, expected: np.ndarray, slack: Any = 0.0) -> bool:
    if not np.count_nonzero(found != expected):
        return True
    with np.errstate(all="ignore"):
        if expected.dtype.kind == "f" and expected.itemsize < 8:
            largest = np.abs(expected[np.isfinite(expected)]).max(initial=0)
            slack = slack + 100 * float(np.finfo(expected.dtype).eps) * float(largest)
        found, expected = found.astype(float, copy=False), expected.astype(float, copy=False)
        near = np.abs(found - expected) < RELATIVE * np.abs(expected) + slack
        return bool(near.all() or (near | (found == expected) | (np.isnan(found) & np.isnan(expected))).all())


def distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How far apart two arrays are: without bound where only one of them is a number."""
    with np.errstate(all="ignore"):
        apart = np.abs(first.astype(float) - second.astype(float))
    alike = (first == second) | (np.isnan(first) & np.isnan(second))
    return np.where(alike, 0.0, np.where(np.isnan(apart), np.inf, apart))
