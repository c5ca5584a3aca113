"""What an expression is while it is translated, and how its type is spelt."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...runtime.native.kernels import KERNELS
from ...runtime.native.kinds import (
    BEND,
    BOOL,
    INT,
    LINE,
    PARABOLA,
    RATIO,
    REAL,
    ROOT,
    Element,
    Group,
    Kind,
    Listed,
    number_kind,
)
from ...runtime.native.routes import Route
from ...runtime.reach import MISSING


class Unsupported(Exception):
    """Why a loop stays on the Python runtime."""

    where: Any = None


REFUSED = "refused_line0"


def refused(at: int, reason: str) -> str:
    """Code that refuses the loop, but only if it is still there when the types have settled."""
    return f"{REFUSED}({at}, {reason!r})"


class Value(NamedTuple):
    code: str
    kind: Any  # a Kind, Group or Listed; None for a call that returns nothing
    literal: Any = MISSING
    parts: tuple[Any, ...] = ()  # of a tuple that is written out
    positive: bool = False  # by its form, as a square is
    quotient: tuple[Any, ...] = ()  # the two sides of a ratio that is written out


class Known(NamedTuple):
    """A value that the module is specialised to."""

    value: Any
    route: Route = ()


class Each(NamedTuple):
    """An array that is not computed yet, so that a chain of elementwise steps becomes one loop."""

    item: Value  # the element at k0 along the last axis, and k1 along the one before
    extents: tuple[tuple[str, ...], ...]  # from the last axis on, lengths that must agree; none means 1
    leaves: dict[str, Value]  # what the item reads, by name
    factors: tuple[Value, ...] = ()  # if it is a plain vector times a line


class Form(NamedTuple):
    scalar: str
    blank: str
    dtype: str = ""
    width: str = ""  # of the last axis, where that holds coefficients


FORMS = {
    BOOL: Form("bool", "False", "np.bool_"),
    INT: Form("int", "0", "np.int64"),
    REAL: Form("float", "0.0", "np.float64"),
    LINE: Form("Line", "0j", "np.complex128"),
    BEND: Form("Bend", "bend(0j)"),
    PARABOLA: Form("Parabola", "parabola(0j)", "np.float64", "3"),
    RATIO: Form("Ratio", "as_ratio(parabola(0j))", "np.float64", "RATIO_WIDTH"),
    ROOT: Form("Parabola", "parabola(0j)"),
}
_RESERVED = re.compile(
    r"[tkn]\d+|.*_(set|given|in\d+|line\d+.*)|"
    + "|".join([*KERNELS, *"run np out loop len range abs min int float complex GiveUp RATIO_WIDTH".split()])
)


def own_name(name: str) -> str:
    """A variable's name in the module, where it must hide nothing."""
    return f"{name}_" if _RESERVED.fullmatch(name.rstrip("_")) else name


def literal(number: Any) -> Value:
    code = repr(number).replace("inf", "np.inf")
    return Value(
        f"({code})" if code[0] == "-" else code, number_kind(type(number)), number, positive=number >= 0
    )


def is_number(value: Any) -> bool:
    return type(value) is Value and type(value.kind) is Kind and not value.kind.rank


def rank_of(value: Any) -> int:
    if type(value) is Each:
        return len(value.extents)
    if type(value) is not Value or type(value.kind) is not Kind:
        raise Unsupported(f"{described(value)} is used as a number or an array")
    return value.kind.rank


def element_of(value: Any) -> Element:
    rank_of(value)
    return (value.item if type(value) is Each else value).kind.element


def described(value: Any) -> str:
    if type(value) is Known:
        return (
            "an unknown value" if value.value is MISSING else f"a value of type {type(value.value).__name__}"
        )
    return (
        "a list or tuple" if type(value) is Value and type(value.kind) is not Kind else "an array or number"
    )


def arrays_in(kind: Any) -> Iterator[Kind]:
    if type(kind) is Group:
        for item in kind.items:
            yield from arrays_in(item)
    elif type(kind) is Kind and kind.rank:
        yield kind


def places_in(kind: Any) -> frozenset[Any]:
    return frozenset().union(*(array.places for array in arrays_in(kind)))


def with_arrays(kind: Any, change: Any) -> Any:
    if type(kind) is Group:
        return kind._replace(items=tuple(with_arrays(item, change) for item in kind.items))
    return change(kind) if type(kind) is Kind and kind.rank else kind


def annotation(kind: Any) -> str:
    if type(kind) is Group:
        return f"tuple[{', '.join(map(annotation, kind.items))}]"
    if type(kind) is Listed:
        return annotation(kind.item._replace(rank=1))
    return (
        kind.element.name.title() + ("s", "Matrix")[kind.rank - 1]
        if kind.rank
        else FORMS[kind.element].scalar
    )


def allocation(element: Element, lengths: list[str]) -> str:
    form = FORMS[element]
    return f"np.empty(({', '.join([*lengths, form.width] if form.width else lengths)},), {form.dtype})"


def blank(kind: Any) -> str:
    if type(kind) is Group:
        return f"({', '.join(map(blank, kind.items))},)"
    if type(kind) is Listed:
        return blank(kind.item._replace(rank=1))
    return allocation(kind.element, ["0"] * kind.rank) if kind.rank else FORMS[kind.element].blank


def read_cell(address: str, array: Kind) -> Value:
    code = {PARABOLA: f"parabola_in({address})", RATIO: f"{address}.copy()"}.get(array.element, address)
    return Value(code, array._replace(rank=0, places=frozenset()))


def write_cell(address: str, element: Element, code: str) -> str:
    return f"put_{element.name.lower()}({address}, {code})" if FORMS[element].width else f"{address} = {code}"
