"""Python's builtins and standard library, where running them as they are would not do."""

from __future__ import annotations

import builtins
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ..calls.dispatch import call, tracking
from ..forms.lazy import forced, join
from ..forms.winners import winner
from ..recorder import current, refuse, refuse_use
from ..table import Effect, resolve
from ..values.arrays import Tracked
from ..values.conversion import form_of, holds_data, quick_form
from ..values.labelled import Labelled
from ..values.protocols import Value, as_native, run
from ..values.scalars import NUMBERS, Number
from ..values.untracked import Untracked, text
from .define import operation

HOLDS, PLAIN = Effect.HOLDS, Effect.PLAIN


@operation("builtins.float", Effect.SAME, total=True)
def _float(x: Any) -> Any:
    return x._spread() if type(x) is Untracked else as_native(x) if isinstance(x, Value) else float(x)


operation("builtins.abs", Effect.SAME, records=True, total=True)(lambda x: abs(x))
operation("builtins.int", PLAIN, records=True, total=True)(
    lambda x: x._spread() if type(x) is Untracked else int(x)
)
operation("builtins.round", PLAIN, records=True, total=True)(
    lambda number, ndigits=None: (
        np.round(number, ndigits or 0) if type(number) is Tracked else round(number, ndigits)
    )
)


def _known(value: Any) -> Any:
    if type(value) is Untracked:
        refuse_use(value.reason, "a test of its type")
    return value


operation("builtins.type", PLAIN, imitates=False)(lambda value: _known(value).__class__)


@operation("builtins.isinstance", PLAIN, imitates=False)
def _isinstance(value: Any, kinds: Any) -> bool:
    return (
        issubclass(value.__class__, kinds) if isinstance(_known(value), Value) else isinstance(value, kinds)
    )


@operation("builtins.hasattr", PLAIN, imitates=False)
def _hasattr(value: Any, name: str) -> bool:
    if isinstance(_known(value), Value):
        return hasattr(value.like if type(value) is Labelled else value.__class__, name)
    return hasattr(value, name)


def _as_text(name: str) -> None:
    function = getattr(builtins, name)
    operation(f"builtins.{name}", Effect.TEXT, always=True, total=True)(lambda *args: text(function(*args)))


for _name in ("str", "repr", "format"):
    _as_text(_name)


@operation("builtins.print", Effect.SINK, always=True, total=True)
def _print(*values: Any, file: Any = None, **options: Any) -> None:
    file = sys.stdout if file is None else file  # which the function may have redirected
    recorder = current()
    if file in (*(recorder.streams or (sys.stdout, sys.stderr)), sys.__stdout__, sys.__stderr__):
        return
    recorder.risks += 1  # so what it prints keeps its conditions
    if not holds_data(values):
        print(*values, file=file, **options)
    elif file.readable():
        refuse("SI205", "the data are printed to a stream that the function can read back")


def _extreme(function: Callable[..., Any]) -> None:
    largest = function is max

    def rule(*args: Any, key: Any = None, **kwargs: Any) -> Any:
        given = args[0] if len(args) == 1 else args
        if key is None:
            items = scores = list(given)
        else:  # an item may be good only until the next is drawn, as a group of groupby is
            pairs = [(item, call(key, item)) for item in given]
            items, scores = [item for item, _ in pairs], [score for _, score in pairs]
        if kwargs and len(args) > 1:
            return function(*args, **kwargs)  # which raises
        if len(items) < 2:
            return function(items, **kwargs)
        numeric = all(type(score) in NUMBERS or isinstance(score, Number) for score in scores)
        if len(items) > 2 and current().shortcuts:
            if numeric and holds_data(scores) and (best := _winner(scores, largest)) is not None:
                return items[best]
            if (
                _led_by_data(scores)
                and (best := _winner([score[0] for score in scores], largest)) is not None
            ):
                leader = scores[best][0]
                tied = [i for i, score in enumerate(scores) if score[0] is leader or score[0] == leader]
                return items[function(tied, key=scores.__getitem__)]
        return items[function(range(len(items)), key=scores.__getitem__)]

    operation(f"builtins.{function.__name__}", HOLDS, always=True, records=True, reduces=True)(rule)


def _winner(scores: list[Any], largest: bool) -> int | None:
    """None where a NaN makes Python's answer depend on the order of its comparisons."""
    form = quick_form(scores) or join([forced(form_of(score)) for score in scores])
    return None if np.isnan(form.values()).any() else int(winner(form, None, largest))


def _led_by_data(items: list[Any]) -> bool:
    """Whether these are (score, ...) tuples, which can be compared in full wherever two scores tie."""
    led = all(type(item) is tuple and item and isinstance(item[0], Number) for item in items)
    return led and all(type(part) in NUMBERS or isinstance(part, Number) for item in items for part in item)


_extreme(max)
_extreme(min)


@operation("builtins.sum", Effect.SAME, always=True, reduces=True, sums=True, total=True)
def _sum(iterable: Any, start: Any = 0) -> Any:
    if type(iterable) is Untracked:
        return iterable
    if type(iterable) is Tracked and len(iterable) and not iterable.is_flat:
        return start + run("numpy.sum", iterable, axis=0)
    return sum(iterable, start)


def _with_callbacks(name: str, first: bool) -> None:
    """A function that only compares or passes on its items, once its callbacks are tracked too."""

    def rule(*args: Any, **kwargs: Any) -> Any:
        for keyword in kwargs.keys() & {"key", "func"}:
            kwargs[keyword] = tracking(kwargs[keyword])
        if first:
            args = (tracking(args[0]), *args[1:])
        return (list.sort if name == "list.sort" else resolve(name))(*args, **kwargs)

    operation(name, HOLDS, always=True, records=not first, writes=name == "list.sort")(rule)


for _name in "builtins.sorted list.sort heapq.nlargest heapq.nsmallest itertools.groupby".split():
    _with_callbacks(_name, first=False)
for _name in "builtins.map builtins.filter functools.reduce itertools.starmap itertools.takewhile".split():
    _with_callbacks(_name, first=True)
