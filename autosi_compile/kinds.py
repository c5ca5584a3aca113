"""Telling other libraries' containers apart, without importing those libraries."""

from __future__ import annotations

import sys
from typing import Any


def is_pandas(value: Any) -> bool:
    """A Series or DataFrame, plain or tracked."""
    return hasattr(type(value), "iloc")


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(value)
