"""The entries of the table, one module for each family."""

from . import algebra, chance, elementwise, orders, python, reductions, shapes, statistics, ufuncs  # noqa: F401
from .define import refuse_other_attributes

refuse_other_attributes()
