"""The lasso, solved exactly by an active-set method, for one response or for its planes in any basis."""
