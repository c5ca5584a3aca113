"""What the user says about the noise: a known covariance, or a design whose residuals measure it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..runtime.operations.algebra import is_sparse


def finite_array(value: Any, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(value) or value is None:
            raise TypeError(f"got {'None' if value is None else 'complex numbers'}")
        array = np.asarray(value.toarray() if is_sparse(value) else value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinite values")
    return array


def design_matrix(design: Any, rows: int, name: str) -> np.ndarray:
    matrix = finite_array(design, name)
    if matrix.ndim != 2 or len(matrix) != rows:
        raise InputError(
            f"{name} must be a matrix with one row for each of the {rows} data; its shape is {matrix.shape}"
        )
    return matrix


def unit_columns(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns scaled to length 1, so that their units do not decide the rank; and their lengths."""
    lengths = np.linalg.norm(matrix, axis=0)
    lengths[lengths == 0] = 1.0
    return matrix / lengths, lengths


def rank_of(singular_values: np.ndarray, shape: tuple[int, ...]) -> int:
    return int((singular_values > max(*shape, 100) * 1e-15 * singular_values.max(initial=0)).sum())


def orthonormal_span(matrix: np.ndarray) -> np.ndarray:
    left, singular_values, _ = np.linalg.svd(unit_columns(matrix)[0], full_matrices=False)
    return left[:, : rank_of(singular_values, matrix.shape)]


class Covariance:
    """The covariance of the flattened data, never expanded to a matrix unless it was given as one."""

    def __init__(self, cov: Any, shape: tuple[int, ...], method: str = "known") -> None:
        self.method = method
        size = int(np.prod(shape))
        self.value = value = cov.tocsr().astype(float) if is_sparse(cov) else finite_array(cov, "cov")
        self.is_matrix = value.shape == (size, size) and (size > 1 or is_sparse(cov))
        if not self.is_matrix:
            if is_sparse(cov) or value.shape not in ((), (size,), shape):
                raise InputError(
                    f"cov must be one variance, {size} variances or a {size} x {size} matrix; its shape is {value.shape}"
                )
            if not (value > 0).all():
                raise InputError(f"cov must be a positive variance, but it holds {value.min():g}")
            self.value = value.reshape(-1, 1)
            return
        largest = abs(value).max()
        if not np.isfinite(largest):
            raise InputError("cov holds NaN or infinite values")
        if abs(value - value.T).max() > 1e-10 * largest:
            raise InputError("cov is not symmetric")
        if value.diagonal().min() < 0:
            raise InputError("cov has a negative variance on its diagonal")

    def times(self, columns: np.ndarray) -> np.ndarray:
        return self.value @ columns if self.is_matrix else self.value * columns

    def rounding(self, columns: np.ndarray) -> float:
        """Below this, the variance of a combination of these columns cannot be told from zero."""
        if not self.is_matrix:
            return 0.0
        return (
            1e-13
            * float((np.sqrt(self.value.diagonal()) @ np.abs(columns)).max()) ** 2
            / np.sqrt(len(columns))
        )


class Residuals:
    """The least-squares fit of the data on a design, for a variance that is not known."""

    def __init__(self, design: Any, data: np.ndarray, intercept: bool, method: str) -> None:
        if design is None:
            raise InputError(
                f'cov="{method}" needs design=, the matrix whose span holds the mean of the data'
            )
        flat = data.reshape(-1)
        matrix = design_matrix(design, flat.size, "the design")
        if intercept:
            matrix = np.column_stack([np.ones(flat.size), matrix])
        self.span = orthonormal_span(matrix)
        self.df = flat.size - self.span.shape[1]
        if self.df <= 0:
            raise InputError(
                f'cov="{method}" needs more rows than the design has independent columns, but {flat.size} rows '
                "leave no degrees of freedom. Give the variance as a number."
            )
        self.vector = flat - self.span @ (self.span.T @ flat)
        self.length = float(np.linalg.norm(self.vector))
        if self.length <= 1e-13 * np.linalg.norm(flat):
            raise InputError(f'cov="{method}" needs residuals, but the design fits the data exactly')
        self.variance = self.length**2 / self.df

    def require_in_span(self, columns: np.ndarray, name: str) -> None:
        outside = columns - self.span @ (self.span.T @ columns)
        if np.linalg.norm(outside) > 1e-8 * np.linalg.norm(columns):
            raise InputError(
                f'cov="unknown" needs the {name} to lie in the span of the design, and it does not'
            )


def noise_model(cov: Any, data: np.ndarray, design: Any, intercept: bool) -> Covariance | Residuals:
    if not isinstance(cov, str):
        return Covariance(cov, data.shape)
    if cov not in ("estimate", "unknown"):
        raise InputError(f'cov must be a variance, a covariance, "estimate" or "unknown", not {cov!r}')
    residuals = Residuals(design, data, intercept, cov)
    return residuals if cov == "unknown" else Covariance(residuals.variance, data.shape, "estimate")
