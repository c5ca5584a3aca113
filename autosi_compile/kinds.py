"""Telling other libraries' containers apart, and reading them, without importing those libraries."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .errors import InputError


def is_pandas(value: Any) -> bool:
    """A Series or DataFrame, plain or tracked."""
    return hasattr(type(value), "iloc")


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)


def numeric_frame(table: Any, name: str) -> np.ndarray:
    """The numbers of a Series or DataFrame. An error names the column at fault."""
    columns = (
        [(name, table)] if table.ndim == 1 else [(f"column {k!r} of {name}", v) for k, v in table.items()]
    )
    numbers = np.empty((len(table), len(columns)))
    for place, (subject, column) in enumerate(columns):
        if getattr(column.dtype, "ordered", True) is False:
            raise InputError(
                f"{subject} is categorical, and its categories have no order, so they are not numbers to fit. "
                "Make dummy columns with pd.get_dummies, or use .astype(float) if they are measurements."
            )
        try:
            if column.dtype.kind in "cmM":
                raise TypeError(f"its type is {column.dtype}")
            numbers[:, place] = column.to_numpy(dtype=float, na_value=np.nan) if column.hasnans else column
        except (TypeError, ValueError) as error:
            raise InputError(f"{subject} must hold real numbers: {error}") from None
        if not (finite := np.isfinite(numbers[:, place])).all():
            row = table.index[[finite.argmin()]].tolist()[0]
            raise InputError(f"{subject} holds NaN or infinite values, first in row {row!r}")
    return numbers.reshape(table.shape)
