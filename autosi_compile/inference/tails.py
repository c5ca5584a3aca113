"""Logarithms of the incomplete gamma and beta functions, which stay finite where SciPy's underflow."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, lgamma, log

import numpy as np
from scipy import special

_SMALLEST = 1e-280


def _series(ratio: Callable[[np.ndarray], np.ndarray]) -> float:
    """log(1 + r(0) + r(0) r(1) + ...), for terms that shrink."""
    total, term, start = 1.0, 1.0, 0
    while abs(term) > 1e-17 * total:
        terms = term * np.cumprod(ratio(np.arange(start, start + 32, dtype=float)))
        total, term, start = total + float(terms.sum()), float(terms[-1]), start + 32
    return log(total)


def log_gamma_lower(a: float, x: float) -> float:
    if x <= 0:
        return -inf
    if (value := special.gammainc(a, x)) > _SMALLEST:
        return log(value)
    return a * log(x) - x - lgamma(a + 1) + _series(lambda n: x / (a + 1 + n))


def log_gamma_upper(a: float, x: float) -> float:
    if x == inf:
        return -inf
    if (value := special.gammaincc(a, x)) > _SMALLEST:
        return log(value)
    return (a - 1) * log(x) - x - lgamma(a) + _series(lambda n: (a - 1 - n) / x)


def _beta_upper(a: float, b: float, x: float) -> float:
    if hasattr(special, "betaincc"):
        return special.betaincc(a, b, x)
    from scipy import stats  # the slower way to the same function, before SciPy 1.12

    return stats.beta.sf(x, a, b)


def log_beta_lower(a: float, b: float, x: float, rest: float) -> float:
    """`rest` is 1 - x, computed without that subtraction."""
    if x <= 0:
        return -inf
    value = special.betainc(a, b, x) if x < 0.5 else _beta_upper(b, a, rest)
    if value > _SMALLEST:
        return log(value)
    leading = a * log(x) + b * log(rest) - log(a) - special.betaln(a, b)
    return leading + _series(lambda n: x * (a + b + n) / (a + 1 + n))
