"""Drop outliers, then screen. Both steps look at the data, and the test accounts for both."""

import numpy as np

from autosi_compile import selective


@selective
def clean_then_screen(y, X, k=2):
    outlying = np.abs(y - y.mean()) > 2 * y.std()
    strength = np.abs(X[~outlying].T @ y[~outlying])
    return {"outliers": np.flatnonzero(outlying), "features": np.sort(np.argsort(strength)[-k:])}
