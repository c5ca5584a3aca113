"""The entries of the table, one module for each family."""

from . import (  # noqa: F401
    buffers,
    casts,
    chance,
    checks,
    closeness,
    elementwise,
    filters,
    labels,
    lasso,
    maths,
    orders,
    polynomials,
    products,
    python,
    reductions,
    shapes,
    splits,
    statistics,
    systems,
    ufuncs,
)
from .define import refuse_other_attributes

refuse_other_attributes()
