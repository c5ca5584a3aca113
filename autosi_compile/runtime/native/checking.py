"""Holds the first native call of a sweep to what the Python runtime does with the same loop."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..forms.algebraic import Algebraic
from ..forms.arithmetic import resolved
from ..forms.lazy import Cells
from ..recorder import Untrackable, current
from ..values.conversion import form_of, holds_data
from .crossing import Outcome


def _sampled(value: Any) -> Any:
    """Its values at three points, which tell lines and parabolas apart."""
    form = resolved(form_of(value))
    if type(form) is Cells:
        return np.array(list(map(_sampled, value)))
    if type(form) is not Algebraic:
        return np.full((*form.shape, 3), np.nan)
    z, is_finite = current().z, np.isfinite(form.c[..., :1])
    points = np.stack([form.basis.at(z + step) for step in (0.0, -0.7, 0.9)], axis=-1)
    return np.where(is_finite, np.where(is_finite, form.c, 0.0) @ points, form.c[..., :1])


def agree(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if type(first) in (list, tuple):
        return type(first) is type(second) and len(first) == len(second) and all(map(agree, first, second))
    if first.__class__ is not second.__class__ or np.shape(first) != np.shape(second):
        return False
    if not holds_data((first, second)):
        return np.asarray(first).dtype == np.asarray(second).dtype and np.array_equal(
            first, second, equal_nan=True
        )
    try:
        with current().aside():
            left, right = _sampled(first), _sampled(second)
    except Untrackable:
        return False
    size = np.abs(left)[np.isfinite(left)].max(initial=0.0)
    return bool(np.allclose(left, right, rtol=0, atol=1e-6 * size))


def _results(outcome: Outcome) -> list[Any]:
    parts = (part for pairs in (outcome.writes, outcome.tails) for _, part in pairs)
    return [outcome.way, *outcome.variables.values(), *parts]


def holds_across(outcome: Outcome, call: Callable[[float], Outcome | None]) -> bool:
    """Whether native code does the same near both ends of the interval that it claims."""
    z, (low, high, *_) = current().z, outcome.bounds
    others = [call(z + 0.99 * (end - z)) for end in (max(low, z - 3), min(high, z + 3))]
    return all(other is None or agree(_results(outcome), _results(other)) for other in others)


class Expectation:
    """What the loop must leave behind when Python has run it."""

    def __init__(self, outcome: Outcome, written: list[Any]) -> None:
        changed = {id(array): contents for array, contents in outcome.writes}
        self.arrays = [
            (array, changed[id(array)] if id(array) in changed else array.__copy__()) for array in written
        ]
        self.lists = [(items, len(items), tail) for items, tail in outcome.tails]
        self.variables = outcome.variables

    def is_met(self, read: Callable[[str], Any]) -> bool:
        return (
            all(agree(array, contents) for array, contents in self.arrays)
            and all(agree(items[start:], tail) for items, start, tail in self.lists)
            and all(agree(read(name), value) for name, value in self.variables.items())
        )
