"""The rules for single numbers. Arrays use them for each element. `at` is the source line of a decision."""

from __future__ import annotations

import operator
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ...runtime.native.kernels.plain import LARGEST_INT
from ...runtime.native.kinds import (
    BEND,
    BOOL,
    INT,
    LINE,
    PARABOLA,
    RATIO,
    REAL,
    ROOT,
    SIGN,
    Drift,
    Element,
    Kind,
)
from .values import Unsupported, Value, literal, refused

_WIDER = {
    BOOL: "int({})",
    INT: "float(small({}))",
    REAL: "complex({})",
    LINE: "parabola({})",
    PARABOLA: "as_ratio({})",
}
_WORDS = {PARABOLA: "a square of the data", RATIO: "a ratio of the data", ROOT: "a root of the data"}
_DRIFTS = "a plain sum matters here, and machine code rounds it in another way than NumPy"
ZERO = literal(0)
SYMBOLS = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">="}
SYMBOLS |= {operator.eq: "==", operator.ne: "!="}


def made(code: str, element: Element, like: Callable[..., Any], *operands: Value, **traits: Any) -> Value:
    """A result, whose possible types are found by calling `like` on a sample of each operand's."""
    try:
        samples = product(*([kind(1) for kind in operand.kind.types] for operand in operands))
        types = frozenset(type(like(*sample)) for sample in samples)
    except TypeError:
        raise Unsupported("NumPy does not do this to truth values") from None
    if not types <= {bool, int, float, np.bool_, np.int64, np.float64}:
        raise Unsupported("the result is of a narrow type")
    if element is not BOOL and not types.isdisjoint((bool, np.bool_)):
        raise Unsupported("this is arithmetic on truth values alone")
    drift = max([traits.pop("drift", Drift.NONE), *(operand.kind.drift for operand in operands)])
    return Value(code, Kind(element, types, drift=drift if element is REAL else Drift.NONE), **traits)


def _refusal(doing: str, *operands: Value) -> Unsupported:
    worst = max(operand.kind.element for operand in operands)
    return Unsupported(f"{_WORDS.get(worst, 'a value of this type')} is {doing}")


def settled(at: int, value: Value) -> Value:
    """A sign that waited, now decided."""
    if value.kind.element is not SIGN:
        return value
    return Value(f"sign(run, {at}, {value.code}, 0j)", value.kind._replace(element=REAL))


def cast(at: int, value: Value, element: Element) -> str:
    value = settled(at, value)
    code, own = value.code, value.kind.element
    if own is element:
        return code
    if value.kind.drift is Drift.ANY:  # it may be mere rounding, which would then pass for exact
        return refused(at, _DRIFTS)
    if own is BEND:
        return cast(at, Value(f"straight(run, {at}, {code})", value.kind._replace(element=LINE)), element)
    if element is BEND and own <= LINE:
        return f"bend({cast(at, value, LINE)})"
    if element is ROOT and own <= REAL:
        return f"squared({cast(at, value, REAL)})"
    if own > element or element > RATIO:
        raise _refusal(
            "mixed with another kind of value", value._replace(kind=Kind(max(own, element), frozenset()))
        )
    if type(value.literal) in (int, float) and element <= LINE and np.isfinite(value.literal):
        return repr(float(value.literal)) if element is REAL else f"complex({float(value.literal)!r})"
    if type(value.literal) is int:
        return cast(at, literal(float(value.literal)), element)
    wider = value.kind._replace(element=Element(own + 1 + (own is LINE)))
    return cast(at, Value(_WIDER[own].format(code), wider), element)


def _common(at: int, *operands: Value) -> tuple[Element, list[Value]]:
    values = [settled(at, operand) for operand in operands]
    return max(value.kind.element for value in values), values


def _casts(at: int, element: Element, *operands: Value) -> str:
    return ", ".join(cast(at, operand, element) for operand in operands)


def _scaled(at: int, value: Value, factor: str, divisor: str = "1.0") -> str:
    element = value.kind.element
    if element is LINE:
        return f"times({value.code}, {factor})" if divisor == "1.0" else f"over({value.code}, {divisor})"
    leading = f"run, {at}, " if element is BEND else ""
    return f"{element.name.lower()}_times({leading}{value.code}, {factor}, {divisor})"


def negative(at: int, value: Value) -> Value:
    element, (value,) = _common(at, value)
    if element is ROOT:
        raise _refusal("negated", value)
    element = max(element, INT)
    code = f"(-{cast(at, value, min(element, LINE))})" if element <= BEND else _scaled(at, value, "-1.0")
    return made(code, LINE if element is BEND else element, operator.neg, value)


def add(at: int, left: Value, right: Value, like: Any = operator.add) -> Value:
    element, (left, right) = _common(at, left, right)
    if element <= REAL:
        element, positive = max(element, INT), like is operator.add and left.positive and right.positive
        code = (
            f"({cast(at, left, element)} {'+' if like is operator.add else '-'} {cast(at, right, element)})"
        )
        drift = Drift.ANY if max(left.kind.drift, right.kind.drift) and not positive else Drift.NONE
        if drift:
            code = f"clear_sum({cast(at, left, REAL)}, {'' if like is operator.add else '-'}{cast(at, right, REAL)})"
        return made(
            "small" * (element is INT) + code, element, like, left, right, drift=drift, positive=positive
        )
    if element is ROOT:
        raise _refusal("added to", left, right)
    if element is LINE:
        code = f"{'plus' if like is operator.add else 'minus'}(run, {at}, {_casts(at, LINE, left, right)})"
        return made(code, LINE, like, left, right)
    if like is not operator.add:
        right = negative(
            at,
            Value(cast(at, right, REAL), right.kind._replace(element=REAL))
            if right.kind.element is INT
            else right,
        )
    leading = "" if element is RATIO else f"run, {at}, "
    code = f"{element.name.lower()}_plus({leading}{_casts(at, element, left, right)})"
    return made(code, element, operator.add, left, right)


def subtract(at: int, left: Value, right: Value) -> Value:
    return add(at, left, right, operator.sub)


def multiply(at: int, left: Value, right: Value) -> Value:
    for first, second in ((left, right), (right, left)):
        if first.kind.element is SIGN and second.kind.element in (LINE, BEND):
            code = f"signed(run, {at}, {first.code}, {cast(at, second, LINE)})"
            return made(code, LINE, operator.mul, left, right)
    element, (left, right) = _common(at, left, right)
    low, high = sorted((left, right), key=lambda value: value.kind.element)
    positive = left.code == right.code or (left.positive and right.positive)
    if element <= INT:
        element, code = INT, f"int_product({_casts(at, INT, left, right)})"
    elif element is REAL:
        code = f"({cast(at, left, REAL)} * {cast(at, right, REAL)})"
    elif low.kind.element <= REAL:
        code = _scaled(at, high, cast(at, low, REAL))
    elif element <= BEND:
        element, code = PARABOLA, f"product({_casts(at, LINE, left, right)})"
    else:
        raise _refusal("multiplied by the data", high)
    return made(code, element, operator.mul, left, right, positive=positive)


def divide(at: int, left: Value, right: Value) -> Value:
    element, (left, right) = _common(at, left, right)
    if right.kind.element <= REAL:
        element, divisor = max(element, REAL), f"divisor({cast(at, right, REAL)})"
        code = (
            f"({cast(at, left, REAL)} / {divisor})" if element is REAL else _scaled(at, left, "1.0", divisor)
        )
    elif element <= PARABOLA or element is ROOT:
        unwritten = refused(at, "a ratio of roots is compiled only where it is compared at once")
        code = unwritten if element is ROOT else f"ratio(run, {at}, {_casts(at, PARABOLA, left, right)})"
        return made(code, RATIO, operator.truediv, left, right, quotient=(left, right))
    else:
        raise _refusal("in a further ratio", left, right)
    return made(code, element, operator.truediv, left, right, positive=left.positive and right.positive)


def whole_division(at: int, left: Value, right: Value, like: Any) -> Value:
    if not left.kind.element is right.kind.element is INT:
        raise Unsupported("// and % are compiled for integers only")
    return made(
        f"({left.code} {'%' if like is operator.mod else '//'} modulus({right.code}))", INT, like, left, right
    )


def power(at: int, base: Value, exponent: Value) -> Value:
    element, (base, exponent) = _common(at, base, exponent)
    if (
        type(base.literal) is type(exponent.literal) is int
        and base.literal > 0
        and abs(exponent.literal) < 53
    ):
        if (number := base.literal**exponent.literal) < LARGEST_INT:
            return literal(number)
    if exponent.literal == 2 and (type(exponent.literal) is int or base.kind.element >= REAL):
        if element is ROOT:
            return made(base.code, PARABOLA, operator.pow, base, exponent)
        square = multiply(at, base, base)
        code = f"finite({square.code})" if element is REAL and float in base.kind.types else square.code
        return made(code, square.kind.element, operator.pow, base, exponent, positive=True)
    if exponent.literal == 0.5 and element > REAL:
        return square_root(at, base, lambda number: number**0.5)
    if element is not REAL:
        raise Unsupported("this power is compiled for plain floats only")
    code = f"plain_power({_casts(at, REAL, base, exponent)})"
    return made(code, REAL, operator.pow, base, exponent, drift=Drift.RELATIVE)


def square_root(at: int, value: Value, like: Any) -> Value:
    element, (value,) = _common(at, value)
    if element <= REAL:
        return made(f"finite(np.sqrt({cast(at, value, REAL)}))", REAL, like, value, positive=True)
    code = cast(at, value, PARABOLA)
    return made(code if value.positive else f"radicand(run, {at}, {code})", ROOT, like, value)


def plain_map(at: int, value: Value, like: Any) -> Value:
    if value.kind.element > REAL:
        raise Unsupported(f"{like.__name__} is compiled for plain numbers only")
    code = f"finite(np.{like.__name__}({cast(at, value, REAL)}))"
    return made(code, REAL, like, value, drift=Drift.ANY if value.kind.drift else Drift.RELATIVE)


def absolute(at: int, value: Value, like: Any) -> Value:
    element, (value,) = _common(at, value)
    if element <= REAL:
        element = INT if type(like(1)) in (int, np.int64) and element <= INT else REAL
        return made(f"abs({cast(at, value, element)})", element, like, value, positive=True)
    if element is PARABOLA:
        return made(f"parabola_size(run, {at}, {value.code})", PARABOLA, like, value, positive=True)
    return made(f"absolute(run, {cast(at, value, LINE)})", BEND, like, value, positive=True)


def sign_of(at: int, left: Value, right: Value) -> str:
    """Code for the sign of left - right."""
    element, (left, right) = _common(at, left, right)
    drift = max(left.kind.drift, right.kind.drift)
    if element <= REAL and drift is Drift.ANY:
        return refused(at, _DRIFTS)
    if element <= REAL:
        return f"{'clear' if drift else 'plain'}_sign({_casts(at, REAL, left, right)})"
    if left.quotient and right.kind.element <= REAL:  # as in a relative stopping rule
        top, bottom = left.quotient
        side = f"divisor({sign_of(at, bottom, ZERO)})"
        return f"({side} * {sign_of(at, top, multiply(at, right, bottom))})"
    if right.quotient and left.kind.element <= REAL:
        return f"(-{sign_of(at, right, left)})"
    if element is RATIO:
        raise _refusal("compared", left, right)
    name = {LINE: "sign", BEND: "bend_sign"}.get(element, "parabola_sign")
    return f"{name}(run, {at}, {_casts(at, element, left, right)})"


def compare(at: int, left: Value, right: Value, like: Any) -> Value:
    element, (left, right) = _common(at, left, right)
    if element <= REAL and not max(left.kind.drift, right.kind.drift):
        code = f"({cast(at, left, element)} {SYMBOLS[like]} {cast(at, right, element)})"
    elif element is LINE and like in (operator.eq, operator.ne):
        code = f"({'not ' * (like is operator.ne)}equal(run, {at}, {_casts(at, LINE, left, right)}))"
    else:
        code = f"({sign_of(at, left, right)} {SYMBOLS[like]} 0)"
    return made(code, BOOL, like, left, right)


def truth(at: int, value: Value) -> str:
    return value.code if value.kind.element is BOOL else compare(at, value, ZERO, operator.ne).code


def logical(at: int, left: Value, right: Value, like: Any) -> Value:
    if not left.kind.element is right.kind.element is BOOL:
        raise Unsupported("& and | are compiled for truth values only")
    return made(
        f"({left.code} {'&' if like is operator.and_ else '|'} {right.code})", BOOL, like, left, right
    )


def invert(at: int, value: Value) -> Value:
    if value.kind.types != {np.bool_}:
        raise Unsupported("~ is compiled for NumPy's truth values only")
    return Value(f"(not {value.code})", value.kind)


def sign(at: int, value: Value) -> Value:
    element, (value,) = _common(at, value)
    if element in (LINE, BEND):
        return made(cast(at, value, LINE), SIGN, np.sign, value)
    code = sign_of(at, value, ZERO)
    exact = Value(code, value.kind._replace(drift=Drift.NONE))
    return made(f"int({code})" if element is INT else code, INT if element is INT else REAL, np.sign, exact)


def copysign(at: int, size: Value, side: Value, like: Any) -> Value:
    return made(f"copied_sign(run, {at}, {_casts(at, LINE, size, side)})", LINE, like, size, side)


def extreme(at: int, first: Value, second: Value, like: Any) -> Value:
    element, (first, second) = _common(at, first, second)
    largest = like in (max, np.maximum)
    if element <= REAL:
        code = f"plain_{'max' if largest else 'min'}({_casts(at, REAL, first, second)})"
        code = f"int({code})" if element is INT else code
    elif largest and element is BEND:
        code = f"larger(run, {at}, {_casts(at, BEND, first, second)})"
    elif element <= BEND:
        element, code = (
            LINE,
            f"line_{'max' if largest else 'min'}(run, {at}, {_casts(at, LINE, first, second)})",
        )
    else:
        code = choose(
            at, compare(at, second, first, operator.gt if largest else operator.lt).code, second, first
        ).code
    if element is BOOL:
        raise Unsupported("this is arithmetic on truth values alone")
    result = made(code, element, like, first, second)
    types = first.kind.types | second.kind.types if like in (max, min) else result.kind.types
    return Value(code, result.kind._replace(types=types))


def joined(first: Kind, second: Kind) -> Kind:
    """The kind of a number that may be either."""
    low, element = sorted((first.element, second.element))
    if (low is BOOL) != (element is BOOL) or (element is ROOT and REAL < low < ROOT):
        raise Unsupported("one variable holds values of unlike types")
    drift = max(first.drift, second.drift) if element is REAL else Drift.NONE
    return Kind(element, first.types | second.types, drift=drift)


def choose(at: int, condition: str, first: Value, second: Value) -> Value:
    first, second = settled(at, first), settled(at, second)
    kind = joined(first.kind, second.kind)
    return Value(
        f"({cast(at, first, kind.element)} if {condition} else {cast(at, second, kind.element)})", kind
    )
