"""From what is tested to the curve of data sets that the sweep follows, and the null law along it."""

from __future__ import annotations

from math import hypot, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..sweep.curves import Curve, arc, line
from .arguments import finite_array
from .laws import Angle, Chi, Law, Normal
from .noise import Covariance, Residuals
from .spans import precision_of, tested_span


class Hypothesis(NamedTuple):
    curve: Curve
    law: Law
    statistic: float
    std_error: float | None  # None for chi and F, which have no units
    null: float
    variance_method: str


def about_contrast(contrast: Any, null: float, data: np.ndarray, noise: Covariance | Residuals) -> Hypothesis:
    weights = finite_array(contrast, "the contrast")
    if weights.shape != data.shape:
        raise InputError(f"the contrast must have the shape of the data, {data.shape}, not {weights.shape}")
    if not weights.any():
        raise InputError("the contrast is zero, so there is nothing to test")
    weights = weights.reshape(-1, 1)
    estimate = float(weights[:, 0] @ data.reshape(-1))
    length = hypot(*weights[:, 0].tolist())  # squaring the weights could overflow
    unit = weights / length
    if isinstance(noise, Residuals):
        noise.require_in_span(unit, "contrast")
        curve, law = _half_circle(data, unit[:, 0], (estimate - null) / length, noise, None)
        return Hypothesis(curve, law, estimate, length * sqrt(noise.variance), null, "unknown")
    moved = noise.times(unit)[:, 0]
    variance = float(unit[:, 0] @ moved)
    noise.require_variance(variance, unit)
    direction, error = moved / sqrt(variance), length * sqrt(variance)
    noise.require_correlations(direction)
    normal = Normal((estimate - null) / error)
    return Hypothesis(line(data, direction), normal, estimate, error, null, noise.method)


def about_subspace(basis: Any, data: np.ndarray, noise: Covariance | Residuals) -> Hypothesis:
    columns = finite_array(basis, "the basis")
    if not {columns.shape, columns.shape[:-1]} & {data.shape, (data.size,)}:
        raise InputError(
            f"the basis must have {data.size} rows, one for each datum; its shape is {columns.shape}"
        )
    if not columns.any():
        raise InputError("the basis is zero or empty, so there is nothing to test")
    span = tested_span(columns.reshape(data.size, -1), precision_of(basis))
    coordinates = span.T @ data.reshape(-1)
    if not coordinates.any():
        raise InputError(
            "the data have no component in the span of the basis, so there is no direction to test"
        )
    if isinstance(noise, Residuals):
        noise.require_in_span(span, "basis")
        length = float(np.linalg.norm(coordinates))
        curve, law = _half_circle(data, span @ coordinates / length, length, noise, span.shape[1])
        return Hypothesis(curve, law, law.standardised(0.0), None, 0.0, "unknown")
    axes = noise.varying_axes(span)
    scores = axes.T @ data.reshape(-1)
    chi = hypot(*scores.tolist())
    if not chi:
        raise InputError("the data have no component in the part of the basis that cov lets vary")
    direction = noise.times(axes @ scores[:, None] / chi)[:, 0]
    noise.require_correlations(direction)
    return Hypothesis(line(data, direction), Chi(chi, len(scores)), chi, None, 0.0, noise.method)


def _half_circle(
    data: np.ndarray, unit: np.ndarray, component: float, noise: Residuals, rank: int | None
) -> tuple[Curve, Angle]:
    """Trade the tested component against the residual, keeping their directions and summed squares."""
    radius = hypot(component, noise.length)
    law = Angle(component / radius, noise.length / radius, noise.df, rank)
    tangent = noise.length * unit - component / noise.length * noise.vector
    return arc(data, component * unit + noise.vector, tangent, law.scale), law
