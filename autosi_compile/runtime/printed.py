"""`_si` in a printed module: what each name means, and the short names of the table's operations.

Inside a sweep these are the runtime's own. Outside one they work on plain numbers, so a printed module
can be imported and stepped through.
"""

from __future__ import annotations

import operator
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from . import emitted
from .recorder import ACTIVE
from .table import OPERATIONS, Effect, is_method, resolve


class Meaning(NamedTuple):
    usage: str
    text: str
    plain: Any


class _PlainBlock(nullcontext[Any]):
    """A loop that starts afresh and skips nothing."""

    resumed = returned = broke = False

    def __init__(self, iterable: Any = None, **state: Any) -> None:
        super().__init__(self)
        self.iterable = iterable

    def __iter__(self) -> Any:
        return iter(self.iterable)

    def again(self) -> bool:
        return True

    def rejoins(self, *counter: Any) -> bool:
        return False

    def beats(self, compare: Any, score: Any, best: Any) -> Any:
        return compare(score, best)


def _first(value: Any, *rest: Any) -> Any:
    return value


def _second(first: Any, value: Any) -> Any:
    return value


_COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_ARITHMETIC = {"add": "+", "sub": "-", "mul": "*", "truediv": "/", "matmul": "@"}

MEANINGS = {
    **{
        name: Meaning("(a, b)", f"a {sign} b; records where the answer would change", getattr(operator, name))
        for name, sign in _COMPARISONS.items()
    },
    **{
        f"any_{name}": Meaning("(a, b)", f"a {sign} b, where either may hold data", getattr(operator, name))
        for name, sign in (_COMPARISONS | _ARITHMETIC).items()
    },
    "truth": Meaning("(a)", "bool(a); records where the answer would change", bool),
    "call": Meaning("(f, x)", "f(x), tracked by whatever f turns out to be", operator.call),
    "matmul": Meaning("(A, v)", "A @ v for a plain A; records nothing", operator.matmul),
    "times": Meaning("(a, v)", "a * v for a plain a; records nothing", operator.mul),
    "modulo": Meaning("(a, v)", "a % v, which may be formatting", operator.mod),
    "buffer": Meaning("(a)", "a new array that will receive data", _first),
    "once": Meaning("(f)", "f(), which holds no data; later runs look it up", operator.call),
    "ranking": Meaning("(f, v)", "the sort f(v); records only the ranks that are read", operator.call),
    "backwards": Meaning("(r)", "r[::-1] for such a ranking", lambda order: order[::-1]),
    "unordered": Meaning("(r, f)", "a ranking whose order within a slice f discards", _first),
    "quantified": Meaning(
        "(f, op, a, b)",
        "any or all of op(a, b); records only a witness, if there is one",
        lambda function, compare, left, right: function(compare(left, right)),
    ),
    "sign_times": Meaning(
        "(f, v, w)",
        "sign(v) * w; records no sign where w is zero",
        lambda function, value, factor: function(value) * factor,
    ),
    "RunningBest": Meaning("()", "a loop that keeps the best so far; records only the winner", _PlainBlock),
    "Loop": Meaning(
        "(...)",
        "the same loop, sooner: it skips passes that an earlier run has shown to be the same at this z",
        _PlainBlock,
    ),
    "guarded": Meaning("()", "keeps a fault of the tracking from the `except` clause", nullcontext),
    "mark": Meaning("(...)", "notes the conditions so far", lambda **state: None),
    "unrecorded": Meaning("(m, v)", "v is only logged; forgets its conditions since the mark m", _second),
    "tallied": Meaning("(m, v)", "v joins a total that is only logged; forgets its conditions", _second),
    "logger": Meaning("(f)", "f, once it is known to be a logger's method", _first),
    "text": Meaning("(s)", "a string that may show data; refused if it reaches a decision", _first),
    "is_": Meaning("(a, b)", "a is b", operator.is_),
    "is_not": Meaning("(a, b)", "a is not b", operator.is_not),
    "same": Meaning("(a)", "a, whose identity is tested; refused if it is untracked", _first),
    "attributes": Meaning("(a)", "a, for reading a column or label by its name", _first),
    "beside": Meaning("(v, a)", "v, which is about to be combined into a", _first),
    "joiner": Meaning("(j)", "np.r_ or np.c_, for data", _first),
}
# What the objects that `with` binds are asked.
MEMBERS = {
    "again": "whether the loop has another pass to run",
    "resumed": "the first passes were skipped",
    "rejoins": "this pass starts as one of an earlier run did, and is skipped",
    "kept": "the variables after the skipped passes",
    "returned": "the line of the `return` at which native code left the loop",
    "broke": "native code left the loop by `break`",
    "beats": "the comparison with the best so far, recorded when the loop ends",
}


_EFFECTS = {Effect.SAME: "keeps the degree in z", Effect.PLAIN: "holds no data", Effect.HOLDS: "tracked"}


def _short_names() -> dict[str, str]:
    """NumPy's functions keep their names. Another's takes its package's too, if NumPy has a namesake."""
    names = {"abs": "numpy.absolute"}
    functions = (name for name in OPERATIONS if not is_method(name) and not name.startswith("fallback."))
    for dotted in sorted(functions, key=lambda name: (not name.startswith("numpy."), name.count("."), name)):
        package, last = (
            dotted.partition(".")[0].replace("builtins", "py"),
            dotted.rpartition(".")[2].lstrip("_"),
        )
        free = (name for name in (last, f"{package}_{last}") if name not in names and name not in MEANINGS)
        names[next(free, dotted.replace(".", "_"))] = dotted
    return names


OPERATION_NAMES = _short_names()


def describe(name: str) -> str:
    """What an operation with this short name stands for."""
    entry = OPERATIONS[OPERATION_NAMES[name]]
    written = entry.name.removeprefix("builtins.").replace("numpy.", "np.")
    records = entry.records or entry.effect is Effect.HOLDS
    if entry.effect is Effect.PLAIN and entry.group != "shapes":
        return f"{written}: a decision; records where its answer would change"
    return (
        f"{written}: {_EFFECTS.get(entry.effect, entry.effect.value)}" + "; may record conditions" * records
    )


def __getattr__(name: str) -> Any:
    is_tracking = ACTIVE.get(None) is not None
    if name in MEANINGS:
        return getattr(emitted, name) if is_tracking else MEANINGS[name].plain
    if name not in OPERATION_NAMES:
        raise AttributeError(name)
    function = resolve(OPERATION_NAMES[name])
    return partial(emitted.call, function) if is_tracking else function
