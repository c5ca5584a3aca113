"""Contrasts and bases for the usual targets."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError


def group_contrast(labels: Any, first: Any, second: Any) -> np.ndarray:
    """The mean of the group labelled `first`, minus that of the group labelled `second`."""
    labels = np.asarray(labels)
    groups = labels == first, labels == second
    if first == second:
        raise InputError("the two groups must differ")
    for label, members in zip((first, second), groups):
        if not np.any(members):
            raise InputError(f"no element has the label {label!r}")
    return groups[0] / groups[0].sum() - groups[1] / groups[1].sum()


def group_basis(labels: Any, first: Any, second: Any, dimensions: int) -> np.ndarray:
    """For `test_subspace` on data of shape (rows, dimensions): the difference of two clusters' centres."""
    return np.kron(group_contrast(labels, first, second).reshape(-1, 1), np.eye(dimensions))


def jump_contrast(change_points: Any, at: int, length: int) -> np.ndarray:
    """The mean of the segment that starts at `at`, minus that of the segment before it.

    A change point is the index of the first element of a new segment.
    """
    points = sorted(int(point) for point in change_points)
    if at not in points or not 0 < at < length:
        raise InputError(
            f"{at} must be one of the change points {points}, and lie between 1 and {length - 1}"
        )
    segments = np.searchsorted(points, np.arange(length), side="right")
    return group_contrast(segments, segments[at], segments[at - 1])
