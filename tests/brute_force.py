"""Checks of a result along any curve of data sets, from the plain function and SciPy's laws alone."""

import numpy as np
from scipy import stats


def region_on_grid(inside, grid):
    flags = [inside(point) for point in grid]
    edges = [-np.inf] if flags[0] else []
    for low, high, before, after in zip(grid, grid[1:], flags, flags[1:]):
        if before != after:
            for _ in range(40):
                middle = (low + high) / 2
                low, high = (middle, high) if inside(middle) == before else (low, middle)
            edges.append(high)
    return np.reshape(edges + [np.inf] * flags[-1], (-1, 2))


def mass(law, region, low=-np.inf, high=np.inf):
    starts, ends = np.clip(region, low, high).T
    upper = starts > law.median()
    return np.where(upper, law.sf(starts) - law.sf(ends), law.cdf(ends) - law.cdf(starts)).sum()


def p_value(law, region, observed, alternative):
    less, greater = mass(law, region, high=observed), mass(law, region, low=observed)
    extreme = {
        "less": less,
        "greater": greater,
        "equal-tailed": 2 * min(less, greater),
        "two-sided": mass(law, region, high=-abs(observed)) + mass(law, region, low=abs(observed)),
    }
    return extreme[alternative] / (less + greater)


def assert_same_region(result, expected, low, high):
    """Compare between `low` and `high`, wherever the sweep searched."""
    for start, end in np.clip(result.searched, low, high):
        found, wanted = (np.clip(spans, start, end) for spans in (result.region, expected))
        found, wanted = (spans[spans[:, 1] - spans[:, 0] > 1e-6] for spans in (found, wanted))
        np.testing.assert_allclose(found, wanted, atol=1e-6)


def assert_calibrated(calibration):
    """Selective p-values are uniform, in a setting where naive ones are far from it."""
    assert calibration.counts["refused"] == calibration.counts["failed"] == 0
    assert calibration.selective.ks_p_value > 0.01
    assert_binomial(np.array(calibration.selective.p_values) <= 0.05, 0.05)
    assert calibration.naive.ks_p_value < 1e-6


def assert_binomial(outcomes, chance):
    assert stats.binomtest(int(np.sum(outcomes)), len(outcomes), chance).pvalue > 0.01
