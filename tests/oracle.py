"""The brute-force oracle: the plain function on a grid along the test line, then bisection."""

import contextlib
import copy
import io
import warnings

import numpy as np
from corpus import problem
from scipy import stats

from autosi_compile import selective


def canonical(output):
    """An output as nested tuples, for comparing without the package's own help."""
    if isinstance(output, dict):
        return tuple((key, canonical(value)) for key, value in sorted(output.items()))
    if isinstance(output, set | frozenset):
        return canonical(sorted(output))
    if hasattr(output, "tolist"):
        return canonical(output.tolist())
    if isinstance(output, list | tuple):
        return tuple(map(canonical, output))
    return float(f"{output:.7g}") if isinstance(output, float) else output


def plain_output(function, y, *args):
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        try:
            output = function(y, *copy.deepcopy(args))
            return canonical(output if function.event is None else function.event(output))
        except Exception as error:
            return type(error)


class Oracle:
    """Works in standard deviations from the observed statistic."""

    def __init__(self, function, y, args, contrast, cov=1.0):
        moved = (cov @ contrast.ravel() if np.ndim(cov) == 2 else cov * contrast.ravel()).reshape(
            contrast.shape
        )
        self.function, self.y, self.args = function, y, args
        self.error = np.sqrt(np.sum(contrast * moved))
        self.statistic = np.sum(contrast * np.asarray(y))
        self.direction = moved / self.error
        self.observed = self.output(0.0)

    def output(self, z):
        return plain_output(self.function, self.y + z * self.direction, *self.args)

    def inside(self, z):
        return self.output(z) == self.observed

    def region(self, grid):
        flags = [self.inside(z) for z in grid]
        edges = [grid[0]] if flags[0] else []
        for low, high, before, after in zip(grid, grid[1:], flags, flags[1:]):
            if before != after:
                for _ in range(24):
                    middle = (low + high) / 2
                    low, high = (middle, high) if self.inside(middle) == before else (low, middle)
                edges.append(high)
        edges += [grid[-1]] if flags[-1] else []
        return list(zip(edges[::2], edges[1::2]))

    def standardised(self, intervals):
        return (np.reshape(intervals, (-1, 2)) - self.statistic) / self.error

    def check(self, result, points=120):
        """Assert that a two-sided result has the oracle's region where it searched, and its p-value."""
        score = self.statistic / self.error
        region, searched = self.standardised(result.region), self.standardised(result.searched)
        # The middle of each claimed piece and hole joins the grid, so that narrow ones are judged too.
        edges = np.clip(region.ravel(), -score - 9, 9 - score)
        grid = np.unique(
            [*np.linspace(-abs(score) - 6, abs(score) + 6, points) - score, 0, *(edges[1:] + edges[:-1]) / 2]
        )
        expected = self.region(grid)
        for low, high in np.clip(searched, grid[0], grid[-1]):
            found, wanted = (
                [(max(a, low), min(b, high)) for a, b in spans if min(b, high) - max(a, low) > 1e-6]
                for spans in (region, expected)
            )
            np.testing.assert_allclose(np.ravel(found), np.ravel(wanted), atol=1e-5)
        p_value = two_sided(np.array(expected) + score, score)
        assert result.p_bounds[0] - 1e-5 <= p_value <= result.p_bounds[1] + 1e-5
        assert abs(result.p_value - p_value) <= 2e-4 * p_value + 1e-5


def two_sided(region, observed):
    def mass(low, high):
        starts, ends = np.clip(region, low, high).T
        return np.where(
            starts > 0,
            stats.norm.sf(starts) - stats.norm.sf(ends),
            stats.norm.cdf(ends) - stats.norm.cdf(starts),
        ).sum()

    return (mass(-np.inf, -abs(observed)) + mass(abs(observed), np.inf)) / mass(-np.inf, np.inf)


def checked(function):
    """One test of a plain function on a small problem, which the oracle has confirmed."""
    y, X = problem(n=12, d=4)
    chosen = selective(function)
    result = chosen.select(y).test(X[:, 0], cov=1.0)
    Oracle(chosen, y, (), X[:, 0]).check(result)
    return result
