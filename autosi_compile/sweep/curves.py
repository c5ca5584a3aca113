"""The one-parameter families of data sets that a sweep moves along. The observed data are at z = 0."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..runtime.forms.algebraic import Algebraic
from ..runtime.forms.basis import AFFINE, Basis, basis_of


class Curve(NamedTuple):
    c: np.ndarray
    basis: Basis

    def at(self, z: float) -> np.ndarray:
        return self.c.dot((1.0, z) if self.basis is AFFINE else self.basis.at(z))

    def direction(self) -> np.ndarray:
        """How fast each datum moves, at the observed data."""
        if self.basis is AFFINE:
            return self.c[..., 1]
        return self.c.dot((self.basis.at(1e-4) - self.basis.at(-1e-4)) / 2e-4)

    def form(self) -> Algebraic:
        return Algebraic(self.c.copy(), self.basis)


def line(data: np.ndarray, direction: np.ndarray) -> Curve:
    """data + direction * z."""
    return Curve(np.stack([data, direction.reshape(data.shape)], axis=-1), AFFINE)


def arc(data: np.ndarray, radial: np.ndarray, tangent: np.ndarray, scale: float) -> Curve:
    """The circle through the data, turned by the angle 2 arctan(z / scale), which makes it rational.

    `radial` points from its centre to the data; `tangent` is as long, and at a right angle to it.
    `scale` is at least 1.
    """
    denominator = (1.0, 0.0, scale**-2)
    radial, tangent = radial.reshape(data.shape), tangent.reshape(data.shape)
    # data + (2 u tangent - 2 u^2 radial) / (1 + u^2), with u = z / scale, over one denominator.
    zeros = np.zeros_like(data)
    planes = [zeros, zeros, data, 2 * tangent / scale, (data - 2 * radial) / scale**2]
    return Curve(np.stack(planes, axis=-1), basis_of((((), 2), (((denominator, -2),), 3))))
