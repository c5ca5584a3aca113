"""A p-value and an interval as direct sums over a grid, from the plain function and SciPy's densities alone."""

import numpy as np
from scipy import optimize, stats


def repeats(function, y, arguments, datasets):
    def output(data):
        np.random.set_state(state)
        try:
            return function(data, *arguments)
        except ValueError:
            return None

    state = np.random.get_state()
    observed = output(y)
    inside = np.array([np.array_equal(output(data), observed) for data in datasets])
    np.random.set_state(state)
    return inside


class DirectSum:
    """`statistics` are the points of the region, of which `observed` is one."""

    def __init__(self, statistics, log_weights, observed):
        self.statistics, self.observed = statistics, observed
        self.weights = np.exp(log_weights - log_weights.max())

    def p_value(self, alternative="two-sided"):
        values, observed, slack = self.statistics, self.observed, 1e-9
        if alternative == "equal-tailed":
            return min(1, 2 * self.p_value("less"), 2 * self.p_value("greater"))
        extreme = {
            "less": values <= observed + slack,
            "greater": values >= observed - slack,
            "two-sided": abs(values) >= abs(observed) - slack,
        }
        return self.weights[extreme[alternative]].sum() / self.weights.sum()

    def interval(self, level):
        """Of a normal mean, in standard deviations."""

        def excess(mean, side):
            shifted = DirectSum(self.statistics, stats.norm.logpdf(self.statistics, mean), self.observed)
            return shifted.p_value(side) - (1 - level) / 2

        return tuple(optimize.brentq(excess, -1e4, 1e4, (side,)) for side in ("greater", "less"))


def normal_sum(function, y, arguments, contrast, sigma, spacing, reach=6.0, wrap=lambda data: data):
    unit = contrast / np.linalg.norm(contrast)
    observed = np.sum(unit * y) / sigma
    ends = (np.array([-1, 1]) * np.hypot(reach, observed) - observed) / spacing
    moves = spacing * np.arange(np.floor(ends[0]), np.ceil(ends[1]) + 1)
    inside = repeats(function, wrap(y), arguments, (wrap(y + sigma * move * unit) for move in moves))
    return DirectSum(z := observed + moves[inside], stats.norm.logpdf(z), observed)


def chi_sum(function, y, arguments, basis, sigma, spacing):
    part = (basis @ np.linalg.lstsq(basis, y.ravel(), rcond=None)[0]).reshape(y.shape)
    observed = np.linalg.norm(part) / sigma
    chis = np.arange(observed % spacing, np.hypot(observed, 7), spacing)
    chis = chis[repeats(function, y, arguments, (y + (chi / observed - 1) * part for chi in chis))]
    return DirectSum(chis, stats.chi.logpdf(chis, basis.shape[1]), observed)


def unknown_variance_sum(function, y, X, basis, spacing):
    """t for a vector, and F for a matrix."""
    columns = basis.reshape(len(y), -1)
    part, fit = (span @ np.linalg.lstsq(span, y, rcond=None)[0] for span in (columns, X))
    residual, rank, df = y - fit, columns.shape[1], len(y) - X.shape[1]
    unit = (basis if basis.ndim == 1 else part) / np.linalg.norm(basis if basis.ndim == 1 else part)
    length = np.linalg.norm(residual)
    radius, start = np.hypot(unit @ y, length), np.arcsinh(unit @ y / length)
    v = start + spacing / np.sqrt(df) * np.arange(-int(16 / spacing), int(16 / spacing))
    v = v if basis.ndim == 1 else v[v > 0]
    circle = (fit - part + radius * (np.tanh(at) * unit + residual / length / np.cosh(at)) for at in v)
    v = v[repeats(function, y, (X,), circle)]
    if basis.ndim == 1:
        t = np.sqrt(df) * np.sinh(v)
        return DirectSum(t, stats.t.logpdf(t, df) + np.log(np.cosh(v)), np.sqrt(df) * np.sinh(start))
    f = df / rank * np.sinh(v) ** 2
    return DirectSum(f, stats.f.logpdf(f, rank, df) + np.log(np.sinh(2 * v)), df / rank * np.sinh(start) ** 2)
