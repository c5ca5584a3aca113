"""One call of native code. It works on copies, so nothing has happened until its outcome is committed."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from math import isfinite, sqrt
from typing import Any, NamedTuple

import numpy as np

from ..forms.algebraic import Algebraic, from_terms
from ..forms.basis import AFFINE, QUADRATIC
from ..forms.lazy import SQRT, Mapped
from ..reach import MISSING
from ..recorder import Bounds, Recorder, Tie
from ..values.arrays import Tracked, wrap
from .kernels.curves import RATIO_WIDTH
from .kernels.run import GiveUp, require
from .kinds import LINE, PARABOLA, RATIO, REAL, ROOT, Group, Listed, polynomial_of
from .routes import Surroundings
from .translation import Translation

_WIDTHS = {LINE: 2, PARABOLA: 3, RATIO: RATIO_WIDTH}


class Outcome(NamedTuple):
    way: int
    variables: dict[str, Any]
    writes: list[tuple[Any, Any]]  # each array, and its new contents
    tails: list[tuple[list[Any], list[Any]]]  # each list, and its new items
    bounds: Bounds
    tie: Tie | None
    twins: Any
    degree: int

    def commit(self, recorder: Recorder) -> None:
        for array, contents in self.writes:
            array[...] = contents
        for items, tail in self.tails:
            items.extend(tail)
        recorder.impose(self.bounds)
        if self.tie and (recorder.tie is None or self.tie.decisive > recorder.tie.decisive):
            recorder.tie = self.tie
        recorder.twins, recorder.degree = recorder.twins or self.twins, max(recorder.degree, self.degree)
        recorder.risks += 1


def _overlap(first: Any, second: Any) -> bool:
    if type(first) is type(second) is np.ndarray:
        return np.may_share_memory(first, second)
    return type(first) is type(second) and first.owner is second.owner


def _layout(array: np.ndarray) -> Any:
    return array.ctypes.data, array.shape, array.strides


class Crossing:
    """Raises GiveUp where the Python runtime must take over."""

    def __init__(self, translation: Translation, surroundings: Surroundings) -> None:
        self.translation, self.surroundings = translation, surroundings
        self.arrays: list[tuple[Any, np.ndarray]] = []  # the function's, each with what stands for it
        self.sequences: list[Any] = []

    def call(self, function: Callable[..., Any], run: Any, z: float) -> Outcome:
        translation, found, arguments, written = self.translation, self.surroundings, [], []
        for route, kind, is_written in translation.inputs:
            arguments.append(given := self._taken(found[route], kind, is_written))
            written += [(found[route], given, given.copy(), kind)] if is_written else []
        for array, copy, *_ in written:
            memory = array if type(array) is np.ndarray else None if array.root is None else array.positions()
            require(memory is None or (memory.flags.writeable and 0 not in memory.strides))
            require(not any(other is not copy and _overlap(array, own) for own, other in self.arrays))
        lists = [found[(("variable", name),)] for name in translation.lists]
        for items in lists:
            require(type(items) is list and not any(items is other for other in self.sequences))
            self.sequences.append(items)

        run["z"], self.run = z, run
        try:
            way, *results, (low, high, *lines) = function(run, *arguments)
        except (IndexError, ValueError, ArithmeticError, MemoryError):
            raise GiveUp from None

        writes = []
        for array, copy, before, kind in written:
            if copy.tobytes() != before.tobytes():
                require(type(array) is Tracked or kind.element <= REAL)
                writes.append((array, self._fresh(copy, kind)))
        self.made: list[tuple[Any, np.ndarray]] = []
        kept = dict(zip(translation.kept, zip(results[::2], results[1::2])))
        variables = {
            name: self._variable(name, *kept.get(name, (None, 0))) for name in translation.exits[way]
        }
        new_items = zip(lists, translation.lists.values(), results[2 * len(kept) :])
        tails = [(items, [self._given(item, kind) for item in tail[1:]]) for items, kind, tail in new_items]
        low_site, high_site, tied, compared, twins = map(translation.sites.get, lines)
        tie = tied and Tie(compared or tied, compared is not None)
        return Outcome(
            way, variables, writes, tails, (low, high, low_site, high_site), tie, twins, int(run["degree"])
        )

    # Into native code

    def _taken(self, value: Any, kind: Any, is_written: bool = False) -> Any:
        if type(kind) is Group:
            self.sequences.append(value)
            return tuple(map(self._taken, value, kind.items))
        if type(kind) is Listed:
            self.sequences.append(value)
            return np.array(value, float if kind.item.element is REAL else np.int64)
        if kind.element <= REAL and not kind.rank:
            return (bool, int, float)[kind.element](value)
        if kind.element <= REAL:
            array = value.copy() if is_written else value
            array = np.asfortranarray(array) if kind.rank == 2 and self.translation.by_columns else array
        else:
            c = value[..., None] if type(value) is np.ndarray else polynomial_of(value).c  # type: ignore[union-attr]
            if is_written or c.shape[-1] != _WIDTHS[kind.element] or not c.flags.c_contiguous:
                c, narrow = np.zeros((*c.shape[:-1], _WIDTHS[kind.element])), c
                c[..., : narrow.shape[-1]] = narrow
            array = c.view(complex)[..., 0] if kind.element is LINE else c
        if not kind.rank:
            return array.item() if kind.element is LINE else tuple(array.tolist())
        self.arrays.append((value, array))
        return array

    # And back

    def _variable(self, name: str, value: Any, tag: int) -> Any:
        if not tag:
            require((old := self.surroundings[(("variable", name),)]) is not MISSING)
            return old
        kind, assigned = self.translation.kept[name], self.translation.tags[tag - 1]
        if type(kind) is Group or kind.rank:
            return self._given(value, kind)
        if assigned.element <= REAL < kind.element:
            number = (
                value.real if kind.element is LINE else sqrt(value[0]) if kind.element is ROOT else value[0]
            )
            return self._given(number, assigned)
        return self._given(value, kind._replace(types=assigned.types))

    def _given(self, value: Any, kind: Any) -> Any:
        """An array that is one of the function's own, or that leaves twice, stays one object."""
        if type(kind) is Group:
            return tuple(map(self._given, value, kind.items))
        if not kind.rank:
            return self._fresh(value, kind)
        for own, array in chain(self.arrays, self.made):
            if np.may_share_memory(value, array):
                require(_layout(value) == _layout(array) and value.dtype == array.dtype)
                return own
        require(value.flags.c_contiguous)
        self.made.append((fresh := self._fresh(value, kind), value))
        return fresh

    def _fresh(self, value: Any, kind: Any) -> Any:
        (plain,) = kind.types
        if kind.element <= REAL:
            return value.copy() if kind.rank else plain(value)
        c = np.array(value)[..., None].view(float) if kind.element is LINE else np.array(value)
        if not isfinite(np.vdot(c, c)):
            require(bool(np.isfinite(c[..., 1:]).all()) and not np.isnan(c[..., 0]).any())
        require(bool(kind.rank or c[1:].any()))  # a constant may be a plain number in Python
        form: Any = Algebraic(c, AFFINE if kind.element is LINE else QUADRATIC)
        if kind.element is RATIO:
            factors = self.run["denominators"][: self.run["denominator_count"]].tolist()
            multipliers = [(), *(((tuple(factor[: 3 if factor[2] else 2]), -2),) for factor in factors)]
            terms = ((multiplier, c[..., 3 * i : 3 * i + 3]) for i, multiplier in enumerate(multipliers))
            form = from_terms([term for term in terms if term[1].any()], c.shape[:-1])
        result = wrap(Mapped(SQRT, form) if kind.element is ROOT else form)
        return result.as_native() if plain is float else result
