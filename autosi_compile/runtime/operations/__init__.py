"""The entries of the table, one module for each family."""

from . import (  # noqa: F401
    algebra,
    buffers,
    casts,
    chance,
    elementwise,
    maths,
    orders,
    python,
    reductions,
    shapes,
    statistics,
    ufuncs,
)
from .define import refuse_other_attributes

refuse_other_attributes()
