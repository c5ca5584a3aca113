"""Functions of z, and their signs."""
