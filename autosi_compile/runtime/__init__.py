"""Arrays of functions of z that behave like NumPy's, and record each decision made on them."""

from . import operations as operations  # fills the table
