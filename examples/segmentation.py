"""Binary segmentation: split a series where its mean jumps most, and then split the parts."""

import numpy as np

from autosi_compile import selective


def cusum(y):
    n = len(y)
    left = np.arange(1, n)
    return np.sqrt(n / (left * (n - left))) * np.cumsum(y - y.mean())[:-1]


@selective
def change_points(y, threshold=2.5):
    if len(y) < 2:
        return []
    jumps = np.abs(cusum(y))
    if jumps.max() < threshold:
        return []
    at = int(jumps.argmax()) + 1
    return [*change_points(y[:at], threshold), at, *(at + i for i in change_points(y[at:], threshold))]
