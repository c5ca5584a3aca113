"""Numbers as a reader sees them."""

from __future__ import annotations

from math import floor, log

from ..solver.intervals import Interval
from .laws import Law, Normal


def in_units(law: Law, z: float, statistic: float, std_error: float | None) -> float:
    """A point of the sweep as a value of the statistic."""
    if std_error is None:
        return law.standardised(z)
    return statistic + std_error * (
        z if isinstance(law, Normal) else law.standardised(z) - law.standardised(0.0)
    )


def format_p(p_value: float, log_p_value: float | None = None) -> str:
    if p_value >= 1e-3:
        return f"{p_value:.4f}"
    if p_value > 1e-300:
        return f"{p_value:.1e}"
    if log_p_value is None or log_p_value < -1e15:
        return "<1e-300"
    digits = log_p_value / log(10)
    mantissa, carry = f"{10 ** (digits - floor(digits)):.1e}".split("e")
    return f"{mantissa}e{floor(digits) + int(carry)}"


def format_interval(interval: Interval) -> str:
    return f"({interval[0]:.4g}, {interval[1]:.4g})"
