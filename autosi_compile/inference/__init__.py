"""Lines to sweep along, truncated laws, tests and their results."""
