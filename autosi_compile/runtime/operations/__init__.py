"""The entries of the table, one module for each family."""

from . import (  # noqa: F401
    algebra,
    buffers,
    casts,
    chance,
    checks,
    elementwise,
    labels,
    maths,
    orders,
    python,
    reductions,
    shapes,
    statistics,
    systems,
    ufuncs,
)
from .define import refuse_other_attributes

refuse_other_attributes()
