"""Exact arithmetic on arrays of rational functions of z, and on their square roots."""

from __future__ import annotations

from collections.abc import Iterable
from math import prod
from typing import Any

import numpy as np

from ...solver.roots import shifted
from ..recorder import Untrackable, current, refuse
from .basis import (
    CONSTANT,
    MAX_DEGREE,
    POLYNOMIALS,
    Basis,
    Factor,
    Multiplier,
    basis_of,
    enclosure,
    factor_at,
    never_vanishes,
    rebase,
    union,
)
from .coefficients import all_finite, convolve, dot_last, greatest, some, used_columns

# A difference this small, relative to its operands, is rounding.
TIE = 2.0**-44
# A sum this small, relative to its terms, would lose too many digits if they were squared one by one.
CANCELLING = 1e-2
# Each different root doubles the degree of a comparison.
MAX_ROOTS = 4

Term = tuple[Multiplier, np.ndarray]


class Form:
    """An array of functions of z, as a mathematical value. `values.Tracked` adds NumPy's behaviour."""

    __slots__ = ()

    @property
    def shape(self) -> tuple[int, ...]:
        raise NotImplementedError

    def take(self, positions: np.ndarray) -> Form:
        """A copy of the elements at these flat positions, in the shape of `positions`."""
        raise NotImplementedError

    def values(self) -> np.ndarray:
        """The numbers at the run's point. Deciding on them is sound only once `signs` confirms it."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        return prod(self.shape)

    def positions(self) -> np.ndarray:
        return np.arange(self.size).reshape(self.shape)

    def copy(self) -> Form:
        return self.take(self.positions())

    def flat(self, shape: tuple[int, ...]) -> Form:
        """Broadcast to `shape`, then flattened."""
        if len(shape) == 1 and shape == self.shape:
            return self
        return self.take(np.broadcast_to(self.positions(), shape).ravel())


class Algebraic(Form):
    """Coefficients `c`, with one more axis than the array, over a basis that all elements share."""

    __slots__ = ("c", "basis")

    def __init__(self, c: np.ndarray, basis: Basis) -> None:
        self.c, self.basis = c, basis

    @property
    def shape(self) -> tuple[int, ...]:
        return self.c.shape[:-1]

    def take(self, positions: np.ndarray) -> Algebraic:
        return Algebraic(self.c.reshape(-1, self.basis.size).take(positions, axis=0), self.basis)

    def copy(self) -> Algebraic:
        return Algebraic(self.c.copy(order="K"), self.basis)

    def values(self) -> np.ndarray:
        recorder = current()
        values = dot_last(self.c, self.basis.at(recorder.z))
        if recorder.careful:
            values = np.where(self.c.any(axis=-1), values, self.c[..., 0])
        if not all_finite(values):
            if not all_finite(self.c[..., 1:]):
                recorder.require_care()
            sentinel = ~np.isfinite(self.c[..., 0])
            if np.isinf(self.c[..., 1:]).any() or not np.isfinite(np.where(sentinel, 0, values)).all():
                refuse("SI201", "an infinite multiple of the data reaches a decision")
            return np.where(sentinel, self.c[..., 0], values)
        return np.asarray(values)

    def varies(self) -> np.ndarray:
        """Which elements depend on z. Infinities and NaN do not."""
        return self.c[..., 1:].any(axis=-1) & np.isfinite(self.c[..., 0])

    def is_constant(self) -> bool:
        return self.basis is CONSTANT or not np.count_nonzero(self.c[..., 1:])

    def is_finite(self) -> bool:
        return all_finite(self.c)

    def terms(self) -> list[Term]:
        """The blocks that are not zero, without their unused high powers."""
        used = used_columns(self.c)
        terms = []
        for multiplier, columns in self.basis.columns.items():
            stop = columns.stop
            while stop > columns.start and not used[stop - 1]:
                stop -= 1
            if stop > columns.start:
                terms.append((multiplier, self.c[..., columns.start : stop]))
        return terms

    def radicands(self) -> list[Factor]:
        return sorted({factor for shared, _ in self.terms() for factor, halves in shared if halves % 2})


def constant(values: Any) -> Algebraic:
    return Algebraic(np.array(values, dtype=float)[..., None], CONSTANT)


def from_terms(terms: Iterable[Term], shape: tuple[int, ...], cancel: bool = False) -> Algebraic:
    """Add terms up. With `cancel`, an element that only rounding keeps from zero becomes zero."""
    terms = list(terms)
    widths: dict[Multiplier, int] = {(): 1}
    for multiplier, polynomial in terms:
        widths[multiplier] = max(widths.get(multiplier, 0), polynomial.shape[-1])
    if max(widths.values()) > MAX_DEGREE + 1 or len(widths) > 4 * MAX_DEGREE:
        raise too_high_degree()
    basis = basis_of(tuple(sorted(widths.items())))
    c = np.zeros((*shape, basis.size))
    sizes = np.zeros_like(c) if cancel else None
    for multiplier, polynomial in terms:
        start = basis.columns[multiplier].start
        c[..., start : start + polynomial.shape[-1]] += polynomial
        if sizes is not None:
            sizes[..., start : start + polynomial.shape[-1]] += np.abs(polynomial)
    if sizes is not None:
        drop_rounding(c, sizes)
    return Algebraic(c, basis)


def too_high_degree() -> Untrackable:
    return Untrackable("SI203", f"the degree grows past {MAX_DEGREE} here")


def drop_rounding(difference: np.ndarray, operand: np.ndarray, decisive: bool = False) -> None:
    """Zero, in place, what is only rounding in a difference, given the coefficients of one operand."""
    size, limit = np.abs(difference), TIE * np.abs(operand)
    if not some(size < limit):
        return
    # Often only slopes cancel. Reducing over the short last axis is slow, so it is left to the few that may tie.
    offsets, ceiling = size[..., 0], greatest(limit)
    if not offsets.item(offsets.argmin()) >= ceiling:
        suspects = ~(offsets >= ceiling)
        if np.count_nonzero(sizes := size[suspects]):
            limits = (limit if limit.shape == size.shape else np.broadcast_to(limit, size.shape))[suspects]
            tied = np.zeros(suspects.shape, dtype=bool)
            tied[suspects] = sizes.max(axis=-1) < np.where(limits < np.inf, limits, 0.0).max(axis=-1)
            if np.count_nonzero(difference[tied]):
                current().note_tie(decisive)
                difference[tied] = 0.0
    limit *= 1 / 32
    np.putmask(difference, size < limit, 0.0)


def aligned(a: Algebraic, b: Algebraic) -> tuple[np.ndarray, np.ndarray, Basis]:
    if a.basis is b.basis:
        return a.c, b.c, a.basis
    basis = union(a.basis, b.basis)
    return rebase(a.c, a.basis, basis), rebase(b.c, b.basis, basis), basis


def add(a: Algebraic, b: Algebraic, sign: float = 1.0, decisive: bool = False) -> Algebraic:
    """a + b, or with a sign of -1, a - b."""
    left, right, basis = aligned(a, b)
    total = left + right if sign > 0 else left - right
    drop_rounding(total, left, decisive)
    return Algebraic(total, basis)


def scaled(a: Algebraic, factor: Any) -> Algebraic:
    return Algebraic(a.c * (factor[..., None] if type(factor) is np.ndarray else factor), a.basis)


def term(polynomial: np.ndarray, *multipliers: Multiplier) -> Term:
    """A polynomial times multipliers, with whole positive powers of their factors multiplied out."""
    exponents: dict[Factor, int] = {}
    for multiplier in multipliers:
        for factor, halves in multiplier:
            exponents[factor] = exponents.get(factor, 0) + halves
    for factor, halves in exponents.items():
        if abs(halves) // 2 * (len(factor) - 1) > MAX_DEGREE:
            raise too_high_degree()
        while exponents[factor] >= 2:
            polynomial = convolve(polynomial, np.array(factor))
            exponents[factor] -= 2
    return tuple(sorted(item for item in exponents.items() if item[1])), polynomial


def factor_terms(a: Algebraic) -> list[Term]:
    """The terms to multiply out. Blocks that nearly cancel, as in y / mean - 1, are added up first."""
    terms = a.terms()
    if len(terms) < 2:
        return terms
    functions = a.basis.at(current().z)
    if not np.abs(a.c.dot(functions)).sum() < CANCELLING * np.abs(a.c).dot(np.abs(functions)).sum():
        return terms
    numerator, denominator = cleared(a)
    return times(numerator, tuple((factor, -halves) for factor, halves in denominator)).terms()


def multiply(a: Algebraic, b: Algebraic) -> Algebraic:
    shape = a.shape if a.shape == b.shape else np.broadcast_shapes(a.shape, b.shape)
    left = factor_terms(a)
    right = left if b is a or (b.c is a.c and b.basis is a.basis) else factor_terms(b)
    if a.basis.polynomial and b.basis.polynomial and left and right:
        product = convolve(left[0][1], right[0][1])
        if product.shape[-1] > MAX_DEGREE + 1:
            raise too_high_degree()
        return Algebraic(np.ascontiguousarray(product), POLYNOMIALS[product.shape[-1] - 1])
    return from_terms((term(convolve(p, q), m, n) for m, p in left for n, q in right), shape)


def times(a: Algebraic, multiplier: Multiplier, cancel: bool = False) -> Algebraic:
    return from_terms((term(p, own, multiplier) for own, p in a.terms()), a.shape, cancel)


def cleared(a: Algebraic) -> tuple[Algebraic, Multiplier]:
    """Write a as numerator / denominator. The denominator is positive; the numerator may hold roots."""
    if a.basis.polynomial:
        return a, ()
    denominator = _common_denominator(a.terms())
    return times(a, denominator, cancel=True), denominator


def _common_denominator(terms: list[Term]) -> Multiplier:
    factors = sorted({factor for multiplier, _ in terms for factor, _ in multiplier})
    lowest = ((factor, min(dict(own).get(factor, 0) for own, _ in terms)) for factor in factors)
    return tuple((factor, -halves) for factor, halves in lowest if halves)


def simplified(a: Algebraic) -> Algebraic:
    """A ratio whose parts cancel, such as r / (2 r), as the constant that it is."""
    if a.basis.polynomial or not a.is_finite():
        return a
    value = constant(a.values())
    return a if cleared(add(a, value, -1))[0].c.any() else value


def split(a: Algebraic, radicand: Factor) -> tuple[Algebraic, Algebraic]:
    """The terms without sqrt(radicand), and those with it."""
    parts: tuple[list[Term], list[Term]] = ([], [])
    for multiplier, polynomial in a.terms():
        parts[dict(multiplier).get(radicand, 0) % 2].append((multiplier, polynomial))
    return from_terms(parts[0], a.shape), from_terms(parts[1], a.shape)


def _as_factor(polynomial: Algebraic) -> tuple[float, Factor | None]:
    """Write one polynomial as a number times a factor that is positive on the run's interval."""
    if polynomial.is_constant():
        return float(polynomial.c[0]), None
    ((_, c),) = polynomial.terms()
    size = max(map(abs, c.tolist()))
    recorder = current()
    if factor_at(tuple(c.tolist()), recorder.z) < 0:
        size = -size
    factor = tuple((c / size).tolist())
    if not never_vanishes(factor):
        recorder.record(c[None].copy())
    recorder.degree = max(recorder.degree, len(factor) - 1)
    return size, factor


def reciprocal(a: Algebraic) -> Algebraic:
    """1 / a, for a scalar that is not zero."""
    numerator, denominator = cleared(a)
    if not numerator.basis.polynomial and (radicands := numerator.radicands()):
        rest, rooted = split(numerator, radicands[0])
        conjugate = add(rest, rooted, -1)
        norm = add(multiply(rest, rest), multiply(rooted, rooted), -1)
        if len(radicands) > 2 or not norm.c.any():
            raise Untrackable("SI202", "the data are divided by a sum of different square roots")
        return times(multiply(conjugate, reciprocal(norm)), denominator)
    size, factor = _as_factor(numerator)
    own = ((factor, -2),) if factor else ()
    return from_terms([term(1 / np.array([size]), own, denominator)], ())


def square_root(a: Algebraic) -> Algebraic:
    """sqrt(a), for a scalar that is not negative."""
    if a.radicands():
        raise Untrackable("SI202", "a square root of a value that holds square roots is used in arithmetic")
    numerator, denominator = cleared(a)
    size, factor = _as_factor(numerator)
    own = ((factor, 1),) if factor else ()
    halved = tuple((shared, -halves // 2) for shared, halves in denominator)
    return from_terms([term(np.sqrt([abs(size)]), own, halved)], ())


def signs(a: Algebraic) -> np.ndarray:
    """Record and return the sign of each element of a flat, finite array."""
    if not a.basis.polynomial:
        if (settled := _signs_far_from_zero(a)) is not None:
            return settled
        a = cleared(a)[0]
    if a.basis.polynomial:
        return polynomial_signs(a.c.copy(), a.basis)
    radicands = a.radicands()
    if not radicands:
        return signs(from_terms(a.terms(), a.shape))
    if len(radicands) > MAX_ROOTS:
        if a.size == 1:
            raise too_many_roots()
        return np.concatenate([signs(a.take(np.array([row]))) for row in range(a.size)])  # each has fewer
    if current().z:
        return _signs_nearby(a)

    # A + B can change sign only where A^2 - B^2 does, and that has one root fewer.
    rest, rooted = split(a, radicands[0])
    norm = add(multiply(rest, rest), multiply(rooted, rooted), -1)
    mixed = rest.c.any(axis=-1) & rooted.c.any(axis=-1) & norm.c.any(axis=-1)
    result = np.empty(a.shape)
    if len(rows := np.flatnonzero(mixed)):
        # Where both vanish, the norm has a double root that rounding can hide. So each sign is kept too.
        first, second = signs(rest.take(rows)), signs(rooted.take(rows))
        larger = signs(norm.take(rows))
        result[rows] = np.where(larger > 0, first, second)
    if len(rows := np.flatnonzero(~mixed)):
        result[rows] = np.sign(signs(rest.take(rows)) + signs(rooted.take(rows)))
    return result


def polynomial_signs(c: np.ndarray, basis: Basis) -> np.ndarray:
    """The same for finite polynomials of any shape. The recorder keeps `c`."""
    recorder = current()
    rows = c if c.ndim == 2 else c.reshape(-1, basis.size)
    recorder.record(rows)
    found = np.sign(rows.dot(basis.at(recorder.z)))
    return found if rows is c else found.reshape(c.shape[:-1])


def enclosure_so_far(basis: Basis) -> tuple[np.ndarray, np.ndarray] | None:
    """Centres and radii that hold the basis on the run's interval, once that is narrow."""
    low, high, *_ = current().bounds
    return enclosure(basis, low, high) if high - low < 10 else None


def _signs_far_from_zero(a: Algebraic) -> np.ndarray | None:
    """Most conditions cannot change on the interval that earlier ones left, and need no roots."""
    recorder = current()
    if not (ranges := enclosure_so_far(a.basis)):
        return None
    centres = a.c.dot(ranges[0])
    if np.count_nonzero(np.abs(centres) < np.abs(a.c).dot(ranges[1])):
        return None
    if a.basis not in recorder.measured:
        recorder.measured.add(a.basis)
        recorder.degree = max(recorder.degree, _cleared_degree(a))
    return np.sign(centres)


def _cleared_degree(a: Algebraic) -> int:
    """The degree that `signs` would have solved at."""
    terms = a.terms()
    denominator = _common_denominator(terms)
    degrees = (
        polynomial.shape[-1] - 1 + sum((len(factor) - 1) * halves / 2 for factor, halves in own + denominator)
        for own, polynomial in terms
    )
    return int(max(degrees, default=0) * 2 ** len(a.radicands()))


def _signs_nearby(a: Algebraic) -> np.ndarray:
    """Squaring crowds roots together. In powers of the distance from z, the near ones stay apart."""
    recorder = current()
    z, terms = recorder.z, []
    for multiplier, polynomial in a.terms():
        moved = ((tuple(shifted(np.array(factor), z).tolist()), halves) for factor, halves in multiplier)
        terms.append((tuple(sorted(moved)), shifted(polynomial, z)))
    outer, recorder.z = recorder.open_scope(), 0.0
    try:
        return signs(from_terms(terms, a.shape))
    finally:
        low, high, *_ = recorder.bounds
        recorder.z, recorder.low, recorder.high = z, low + z, high + z
        recorder.close_scope(outer)


def too_many_roots() -> Untrackable:
    return Untrackable(
        "SI202",
        f"a sum of more than {MAX_ROOTS} different square roots cannot be compared: each doubles the degree",
    )
