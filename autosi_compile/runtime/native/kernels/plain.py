"""Numbers that hold no data. These give up wherever Python, NumPy and machine code could differ."""

from __future__ import annotations

from math import isfinite

from .run import require

LARGEST_INT = 2**53


def small(count: int) -> int:
    """Python's integers never overflow."""
    require(-LARGEST_INT < count < LARGEST_INT)
    return count


def int_product(first: int, second: int) -> int:
    require(abs(float(first) * float(second)) < LARGEST_INT)
    return first * second


def modulus(count: int) -> int:
    require(count != 0)
    return count


def divisor(number: float) -> float:
    require(number != 0)
    return number


def finite(number: float) -> float:
    require(isfinite(number))
    return number


def plain_power(base: float, exponent: float) -> float:
    require(base > 0)
    return finite(base**exponent)


def plain_sign(first: float, second: float) -> float:
    require(first == first and second == second)
    return 1.0 if first > second else -1.0 if first < second else 0.0


def clear_sign(first: float, second: float) -> float:
    """For sums that NumPy adds in another order."""
    require(first == second == 0 or abs(first - second) > 1e-10 * min(abs(first), abs(second)))
    return plain_sign(first, second)


def clear_sum(first: float, second: float) -> float:
    """What is left when such sums cancel is rounding, and not NumPy's."""
    require(abs(first + second) >= 1e-8 * abs(first))
    return first + second


def plain_max(first: float, second: float) -> float:
    return second if plain_sign(second, first) > 0 else first


def plain_min(first: float, second: float) -> float:
    return second if plain_sign(second, first) < 0 else first


def same(first: int, second: int) -> int:
    require(first == second)
    return first


def position(index: int, length: int) -> int:
    require(-length <= index < length)
    return index + length if index < 0 else index
