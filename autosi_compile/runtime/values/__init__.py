"""NumPy's and pandas' behaviour over a form."""
