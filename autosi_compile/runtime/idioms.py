"""Idioms that need fewer conditions than their parts. Each checks that it was given what it expects."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from .calls.dispatch import call
from .forms import ordering
from .forms.algebraic import Algebraic, Form, constant, drop_rounding, scaled
from .forms.arithmetic import multiply, own_signs, resolved
from .forms.coefficients import all_finite
from .forms.comparison import ZERO, equal, signs
from .forms.lazy import ABS, Mapped, forced, join
from .recorder import Site, Untrackable, current
from .unread import are_as_they_seem
from .values.arrays import Tracked, wrap
from .values.conversion import form_of, holds_data
from .values.layout import is_plainly_laid_out
from .values.lines import Folded, Line, Parabola, Root, scalar_of
from .values.quick import QUICK
from .values.scalars import NUMBERS, Number

REVERSED = slice(None, None, -1)
_SORTS = {id(getattr(np, name)): name for name in ("argsort", "sort", "argpartition", "partition")}


class Ranking:
    """A sort of which only slices are read, so only their ranks are recorded."""

    def __init__(self, form: Form, name: str, whole: Callable[[], Any], kth: Any) -> None:
        self.form, self.name, self.whole, self.kth = form, name, whole, kth
        self.reversed, self.ordered = False, True

    def _with(self, **changes: bool) -> Ranking:
        changed = Ranking(self.form, self.name, self.whole, self.kth)
        vars(changed).update(vars(self), **changes)
        return changed

    def __getitem__(self, key: Any) -> Any:
        step = REVERSED if self.reversed else slice(None)
        wanted = np.arange(self.form.size)[step][key]
        found = None
        if self.kth is None or self._fixed_by_partition(wanted.ravel()):
            found = ordering.order_statistics(self.form, wanted.ravel(), self.ordered)
        if found is None:
            return self.whole()[step][key]
        found = found.reshape(wanted.shape)
        return found[()] if self.name.startswith("arg") else wrap(self.form.take(found))

    def _fixed_by_partition(self, wanted: np.ndarray) -> bool:
        kth, count = self.kth % self.form.size, self.form.size
        if not len(wanted) or (self.ordered and len(wanted) > 1) or np.ptp(wanted) + 1 != len(wanted):
            return False
        return {wanted.min(), wanted.max() + 1} <= {0, kth, kth + 1, count}


def ranking(function: Any, *args: Any, **kwargs: Any) -> Any:
    """argsort, sort or their partitioning kin, where the compiler saw that the result is only sliced."""
    method = type(getattr(function, "__self__", None)) is Tracked
    operands = (function.__self__, *args) if method else args
    if method and function == operands[0].argsort:
        function = np.argsort
    name = _SORTS.get(id(function), "")
    partitions = name.endswith("partition")
    if (
        not name
        or len(operands) != 1 + partitions
        or kwargs.keys() - {"kind"}
        or type(operands[0]) is not Tracked
        or operands[0].ndim != 1
        or not operands[0].size
        or (partitions and np.ndim(operands[1]))
    ):
        return call(function, *(operands if name else args), **kwargs)
    form = operands[0].form
    if type(form) is not Mapped:  # a write replaces a mapped form, and never changes it
        form = form.copy()
    rest = operands[1:]
    try:
        if rest or kwargs:
            function(form.values(), *rest, **kwargs)  # NumPy raises what it would
    except Exception:
        return call(function, *operands, **kwargs)
    return Ranking(form, name, lambda: call(function, wrap(form), *rest, **kwargs), rest[0] if rest else None)


def backwards(order: Any) -> Any:
    """order[::-1], about to be sliced."""
    return order._with(reversed=not order.reversed) if type(order) is Ranking else order[::-1]


def unordered(order: Any, consumer: Any = sorted) -> Any:
    """A ranking about to be sliced, where `consumer` will discard the order within the slice."""
    if type(order) is Ranking and (consumer is sorted or consumer is np.sort):
        return order._with(ordered=False)
    return order


def sign_times(function: Any, value: Any, factor: Any) -> Any:
    """np.sign(value) * factor, as in a soft threshold. Where the factor is zero, the sign is not recorded."""
    if function is np.sign and not current().careful:
        kind = type(factor)
        if type(value) is Line and value.a == value.a and kind in QUICK:
            if (kind in NUMBERS and not factor) or (kind is Line and not factor.a and not factor.b):
                return Line(0.0, 0.0)
            if kind is Folded and factor.line is value and not factor.shift and not factor.slope:
                return value * np.float64(factor.scale)
            return (factor.unfold() if kind is Folded else factor) * np.sign(value.sign_against(0.0, 0.0))
        if (
            type(value) is Tracked
            and kind is Tracked
            and value.shape == factor.shape
            and is_plainly_laid_out(value)
        ):
            with suppress(Untrackable):
                form, size = value.form, factor.form
                if type(form) is Algebraic and type(size) is Mapped and size.map is ABS:
                    if _is_twin(size.inner, form) and all_finite(np.asarray(size.scale + size.shift)):
                        return wrap(_shrunk(form, size))
                if type(form) is Algebraic and form.is_finite():
                    size = resolved(size) if type(size) is Mapped and size.map is ABS else size
                    sign = own_signs(scaled(form, ~equal(size, ZERO)))
                    return wrap(multiply(size, constant(sign)))
    return call(function, value) * factor


def _is_twin(first: Form, second: Algebraic) -> bool:
    return (
        type(first) is Algebraic and first.basis is second.basis and first.c.tobytes() == second.c.tobytes()
    )


def _shrunk(value: Algebraic, size: Mapped) -> Algebraic:
    """sign(v) (scale |v| + shift) is scale v + shift sign(v)."""
    sign = own_signs(scaled(value, size.shift != 0))
    before = scaled(value, size.scale).c
    c = before.copy()
    c[..., 0] += size.shift * sign
    drop_rounding(c, before)
    return Algebraic(c, value.basis)


_ARRAYS = NUMBERS | {Tracked, np.ndarray}


def quantified(function: Any, compare: Any, left: Any, right: Any) -> Any:
    """any or all of a comparison. One witness settles `any`, and one counterexample `all`."""
    numeric = all(type(side) in _ARRAYS or isinstance(side, Number) for side in (left, right))
    if numeric and Tracked in (type(left), type(right)) and (function is np.any or function is np.all):
        left_exceeds = (compare in (operator.gt, operator.ge)) == (function is np.any)
        with suppress(Untrackable):
            if _has_witness(*map(form_of, (left, right) if left_exceeds else (right, left))):
                return np.bool_(function is np.any)
    return call(function, compare(left, right))


def _has_witness(a: Form, b: Form) -> bool:
    """Whether a > b somewhere. If so, only the element with the widest margin is recorded."""
    margins = a.values() - b.values()
    if not margins.size or not margins.flat[best := margins.argmax()] > 0:
        return False
    return bool(signs(a.flat(margins.shape).take(best), b.flat(margins.shape).take(best)) > 0)


class RunningBest:
    """A loop that keeps the best so far. Only the final winner matters, so only it is recorded."""

    def __init__(self, callees: str = "") -> None:
        self.applies = not callees or are_as_they_seem(sys._getframe(1), callees)
        self.entrants: list[tuple[Any, bool]] = []  # each loser, and whether it may tie the leader
        self.leading: Any = None
        self.record = 0.0
        self.direction = 1.0
        self.site: Site = None  # of the comparison

    def __enter__(self) -> RunningBest:
        return self

    def __exit__(self, *exception: Any) -> None:
        if current().failure is None:
            self._settle()

    def _settle(self) -> None:
        entrants, self.entrants, recorder = self.entrants, [], current()
        recorder.blamed, outer = self.site, recorder.blamed
        try:
            found = [_quick_sign(self.leading, entrant) for entrant, _ in entrants]
            if rest := [place for place, sign in enumerate(found) if sign is None]:
                others = join([form_of(entrants[place][0]) for place in rest])
                for place, sign in zip(rest, signs(form_of(self.leading), others).tolist()):
                    found[place] = sign
            if any(
                self.direction * sign < 0 if sign else not close for sign, (_, close) in zip(found, entrants)
            ):
                recorder.pinch()
        finally:
            recorder.blamed = outer

    def beats(self, compare: Any, score: Any, best: Any) -> Any:
        """compare(score, best), where a true result makes `score` the best."""
        are_scalars = self.applies and _is_scalar(score) and _is_scalar(best)
        if are_scalars and (self.entrants or holds_data((score, best))):
            try:
                return self._enter(compare, score, best)
            except Untrackable:
                pass
        self._settle()
        return compare(score, best)

    def _enter(self, compare: Any, score: Any, best: Any) -> bool:
        if not self.entrants:
            self.direction = 1.0 if compare in (operator.gt, operator.ge) else -1.0
            self.site = current().site()
            self.leading, self.record = _with_value(best)
        score, value = _with_value(score)
        if close := not abs(value - self.record) > 1e-9 * abs(value):  # perhaps a tie at every z
            wins = compare(float(signs(form_of(score), form_of(self.leading))), 0.0)
        else:
            wins = compare(value, self.record)
        self.entrants.append((self.leading if wins else score, close))
        if wins:
            self.leading, self.record = score, value
        return wins


def _is_scalar(value: Any) -> bool:
    return type(value) in QUICK or isinstance(value, Number)


def _with_value(scalar: Any) -> tuple[Any, float]:
    if type(scalar) is float:
        return Line(scalar, 0.0), scalar
    if type(scalar) not in (Line, Parabola, Root, Folded):
        form = forced(form_of(scalar))
        return scalar_of(form), float(form.values())
    return scalar, scalar.at(current().z)


def _quick_sign(first: Any, second: Any) -> float | None:
    return (
        first.sign_beside(second)
        if type(first) in QUICK and type(second) in QUICK and not current().precision
        else None
    )
