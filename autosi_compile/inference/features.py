"""From a selection of columns to one contrast for each: its least-squares coefficient."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas
from .spans import rank_of, unit_columns


def selected_columns(selected: Any, names: list[Any], explicit: bool) -> list[int]:
    """Read distinct indices, column names or a boolean mask."""
    if type(selected) is tuple and len(selected) == 1:  # as np.nonzero returns
        (selected,) = selected
    if isinstance(selected, set | frozenset):
        selected = sorted(selected)
    elif is_pandas(selected) and np.asarray(selected).dtype == bool:
        selected = _in_column_order(selected, names)
    elif hasattr(selected, "get_indexer") and all(names.count(label) == 1 for label in selected):
        selected = [names.index(label) for label in selected]  # a pandas Index holds labels, even if integers
    try:
        array = np.atleast_1d(np.asarray([] if selected is None else selected))
    except ValueError:
        array = np.empty((1, 1), dtype=object)
    items = array.tolist()
    if array.ndim == 1:
        if array.dtype == bool and len(items) == len(names):
            return np.flatnonzero(array).tolist()
        if all(isinstance(item, str) and names.count(item) == 1 for item in items):
            items = [names.index(item) for item in items]
        in_range = all(type(item) is int and 0 <= item < len(names) for item in items)
        if in_range and len(set(items)) == len(items):
            return items
    remedy = "" if explicit else " Say which columns it means, as in features=np.flatnonzero."
    raise InputError(
        f"{'features' if explicit else 'the output'} is not distinct indices into the {len(names)} "
        f"columns of X, their names, or a boolean mask over them.{remedy}"
    )


def _in_column_order(mask: Any, names: list[Any]) -> Any:
    for labels in (names, list(range(len(names)))):
        if set(mask.index) == set(labels):
            return mask if list(mask.index) == labels else mask.reindex(labels)
    if len(mask) == len(names):
        message = (
            "the mask's labels are not the names of X's columns, so it is read by position, which is wrong if it "
            "was reordered. Pass X as a DataFrame with those names."
        )
        warnings.warn(message, UserWarning, stacklevel=4)
    return mask


def coefficient_contrasts(selected: np.ndarray, names: list[Any], intercept: bool) -> np.ndarray:
    """Row j, times the data, is the coefficient of column j in the regression on all the columns."""
    if intercept:
        selected, names = np.column_stack([selected, np.ones(len(selected))]), [*names, "the intercept"]
    scaled, lengths = unit_columns(selected)
    left, singular_values, right = np.linalg.svd(scaled, full_matrices=len(names) > len(scaled))
    rank = rank_of(singular_values, scaled.shape)
    if rank < len(names):
        involved = np.flatnonzero(np.abs(right[rank:]).max(axis=0) > 1e-8)
        raise InputError(
            f"the selected columns {', '.join(str(names[j]) for j in involved)} are collinear, so their "
            "coefficients are not defined. Drop one from X, or test them together with test_subspace."
        )
    return ((right.T / singular_values) @ left.T / lengths[:, None])[: len(names) - intercept]
