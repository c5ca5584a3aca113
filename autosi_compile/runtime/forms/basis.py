"""The functions of z that an array's elements are linear combinations of.

A basis is a list of blocks. A block is a shared multiplier, such as 1/q(z) or sqrt(r(z)), times the
powers 1, z, z^2... Denominators and radicands stay as named factors, so equal ones are recognised
exactly and no floating-point GCD is needed. Every factor is positive on the run's interval.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...solver.roots import shifted

MAX_DEGREE = 48

Factor = tuple[float, ...]  # a polynomial, scaled so that its largest coefficient is 1 or -1
Multiplier = tuple[tuple[Factor, int], ...]  # sorted factors, each with twice its exponent


class Basis:
    """Blocks of (multiplier, number of powers). The first is always the plain polynomial."""

    def __init__(self, blocks: tuple[tuple[Multiplier, int], ...]) -> None:
        self.blocks = blocks
        self.polynomial = len(blocks) == 1
        self.columns: dict[Multiplier, slice] = {}
        self.size = 0
        self._last = np.nan, np.zeros(0)
        for multiplier, width in blocks:
            self.columns[multiplier] = slice(self.size, self.size + width)
            self.size += width

    def at(self, z: float) -> np.ndarray:
        """The value of each basis function. The array is shared, so is only to be read."""
        last, known = self._last
        if z == last:
            return known
        values = []
        for multiplier, width in self.blocks:
            value = 1.0
            for factor, halves in multiplier:
                value *= max(abs(factor_at(factor, z)), 1e-300) ** (halves / 2)
            for _ in range(width):
                values.append(value)
                value *= z
        self._last = z, np.array(values)
        return self._last[1]

    def __reduce__(self) -> tuple[object, ...]:
        return basis_of, (self.blocks,)


POLYNOMIALS = tuple(Basis((((), degree + 1),)) for degree in range(MAX_DEGREE + 1))
CONSTANT, AFFINE, QUADRATIC = POLYNOMIALS[:3]


def basis_of(blocks: tuple[tuple[Multiplier, int], ...]) -> Basis:
    """Equal bases are the same object, nearly always, so that fast paths can test with `is`."""
    return POLYNOMIALS[blocks[0][1] - 1] if len(blocks) == 1 else _shared_basis(blocks)


_shared_basis = lru_cache(maxsize=256)(Basis)


@lru_cache(maxsize=256)
def union(first: Basis, second: Basis) -> Basis:
    widths = dict(first.blocks)
    for multiplier, width in second.blocks:
        widths[multiplier] = max(width, widths.get(multiplier, 0))
    blocks = tuple(sorted(widths.items()))
    return first if blocks == first.blocks else basis_of(blocks)


def rebase(coefficients: np.ndarray, basis: Basis, wider: Basis) -> np.ndarray:
    """The same functions in a basis that contains `basis`. May return its argument."""
    if basis is wider:
        return coefficients
    shape = (*coefficients.shape[:-1], wider.size)
    widened = np.zeros(shape) if len(shape) < 3 else np.zeros_like(coefficients, shape=shape)
    if wider.polynomial:
        widened[..., : basis.size] = coefficients
        return widened
    for multiplier, columns in basis.columns.items():
        start = wider.columns[multiplier].start
        widened[..., start : start + columns.stop - columns.start] = coefficients[..., columns]
    return widened


def factor_at(factor: Factor, z: float) -> float:
    value = 0.0
    for coefficient in reversed(factor):
        value = value * z + coefficient
    return value


def never_vanishes(factor: Factor) -> bool:
    """True of most sums of squares, and so of most denominators and radicands. False says nothing."""
    return len(factor) == 3 and factor[1] * factor[1] < 0.99 * 4 * factor[0] * factor[2]


@lru_cache(maxsize=64)
def enclosure(basis: Basis, low: float, high: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Centres and radii that hold each basis function on an interval; None if a factor comes near zero."""
    middle, reach = (low + high) / 2, (high - low) / 2
    ends = []
    for multiplier, width in basis.blocks:
        least = most = 1.0
        for factor, halves in multiplier:
            value, *rest = shifted(np.array(factor), middle).tolist()
            change = reach * factor_at(tuple(map(abs, rest)), reach)
            change += 1e-12 * factor_at(tuple(map(abs, factor)), abs(middle) + reach)
            if not value > 2 * change or value < 1e-6:
                return None
            smaller, larger = sorted(((value - change) ** (halves / 2), (value + change) ** (halves / 2)))
            least, most = least * smaller, most * larger
        for _ in range(width):
            ends.append((least, most))
            products = least * low, least * high, most * low, most * high
            least, most = min(products), max(products)
    lows, highs = np.array(ends).T
    return (lows + highs) / 2, (highs - lows) / 2 + 1e-9 * np.abs(lows + highs)
