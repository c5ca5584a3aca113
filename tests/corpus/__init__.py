"""Functions that many tests share. Each is called as `function(y, X)` on the data of `problem`.

ALGORITHMS all run, and must match the oracle. LEAKS try to get data past the tracking. One with a
`# refused` comment must be refused at that line; any other must match the oracle.
"""

import numpy as np

from . import algorithms, leaks, python_features


def problem(seed=0, n=12, d=4):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d))
    return 0.6 * X[:, 0] + rng.normal(size=n), X


def _selective_functions(*modules):
    return {
        name: value
        for module in modules
        for name, value in vars(module).items()
        if hasattr(type(value), "select")
    }


ALGORITHMS = _selective_functions(algorithms, python_features)
LEAKS = _selective_functions(leaks)
