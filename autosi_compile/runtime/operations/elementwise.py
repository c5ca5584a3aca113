"""Elementwise arithmetic, comparisons and piecewise functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..forms import arithmetic, monotone
from ..forms.algebraic import Algebraic, Form, constant
from ..forms.coefficients import some
from ..forms.comparison import ZERO, equal, signs
from ..forms.lazy import EXP, Map, choose, forced, is_constant
from ..recorder import Untrackable, current
from ..table import Effect
from ..values.arrays import wrap
from ..values.conversion import form_of, holds_data
from ..values.untracked import untracked
from .define import operation, plain, store


def elementwise(names: str, effect: Effect, rule: Callable[..., Any], **traits: bool) -> None:
    """Enter a rule on forms, with a ufunc's positional `out` and its `where`."""
    arity = rule.__code__.co_argcount

    def on_values(*operands: Any, out: Any = None, where: Any = True) -> Any:
        if len(operands) > arity:
            out = operands[arity]
        try:
            result = rule(*map(form_of, operands[:arity]))
            result = wrap(result) if isinstance(result, Form) else plain(result)
        except Untrackable as reason:
            if out is None:
                raise
            return store(out, untracked(reason))
        if out is None:
            return result
        kept = out[0] if type(out) is tuple else out
        return store(out, result if where is True else np.where(where, result, kept))

    operation(names, effect, total=True, **traits)(on_values)


def _numbers(form: Any, role: str) -> np.ndarray:
    if not is_constant(form):
        raise Untrackable("SI201", f"{role} depends on the data")
    return form.c[..., 0]


def _power(base: Form, exponent: Form) -> Form:
    if is_constant(base) and is_constant(exponent):
        if np.any((base.values() == 0) & (exponent.values() < 0)):
            current().require_care()
        if np.any(np.isneginf(base.values()) & (exponent.values() == 0.5)):
            monotone.refuse_root_of_minus_infinity()
        return constant(base.values() ** exponent.values())
    if is_constant(base) and ((bases := base.values()) > 0).all() and np.isfinite(bases).all():
        return monotone.apply(
            EXP, _times(choose(bases == 1, ZERO, exponent) if 1 in bases else exponent, np.log(bases))
        )
    exponents = _numbers(exponent, "the exponent")
    if not exponents.ndim:
        return monotone.power(base, float(exponents))
    result: Form = ZERO
    for value in np.unique(exponents):
        result = choose(exponents == value, monotone.power(base, float(value)), result)
    return result


def _times(form: Form, factor: Any) -> Form:
    return arithmetic.multiply(form, constant(factor))


def _plus(form: Form, shift: float) -> Form:
    return arithmetic.add(form, constant(shift))


def _larger(a: Form, b: Form, direction: int, skip_nan: bool = False) -> Form:
    if a.shape or b.shape:
        a, b = forced(a), forced(b)
    sign = signs(a, b)
    first = sign >= 0 if direction > 0 else sign <= 0
    if some(sign != sign):
        first = first | np.isnan((b if skip_nan else a).values())
    return choose(first, a, b)


def _hypot(a: Form, b: Form) -> Form:
    length = monotone.sqrt(arithmetic.add(monotone.power(a, 2), monotone.power(b, 2)))
    infinite = np.isinf(a.values()) | np.isinf(b.values())  # even beside NaN
    return choose(infinite, constant(np.inf), length) if infinite.any() else length


def _truncate(a: Form) -> np.ndarray:
    return _with_sign_of(a, monotone.floor(monotone.absolute(a)))


def _nearest(a: Form) -> np.ndarray:
    above = _plus(a, 0.5)
    nearest = monotone.floor(above)
    return _with_sign_of(a, nearest - (equal(above, constant(nearest)) & (nearest % 2 == 1)))


def _with_sign_of(a: Form, whole: np.ndarray) -> np.ndarray:
    """A plain zero has a sign too, which later code can read unseen."""
    if np.any(zero := whole == 0):
        signs(choose(zero, a, constant(1.0)))
    return np.copysign(whole, a.values())


def _floor_divide(a: Form, b: Form) -> np.ndarray:
    quotient = monotone.floor(arithmetic.divide(a, b))
    if type(a) is Algebraic and type(b) is Algebraic:  # 1 // 0.1 is 9
        return np.where(a.varies() | b.varies(), quotient, a.values() // b.values())
    return quotient


def _is_negative(a: Form) -> np.ndarray:
    """The sign bit. That of a zero is known only in a run that records it wherever a product makes one."""
    sign = signs(a)
    if np.all(sign):
        return sign < 0
    current().require_care()
    return np.where(sign == 0, np.signbit(a.c[..., 0] if type(a) is Algebraic else a.values()), sign < 0)


def _signing_zeros(operate: Callable[[Form, Form], Form]) -> Callable[[Form, Form], Form]:
    def rule(a: Form, b: Form) -> Form:
        result = operate(a, b)
        if not current().careful or not np.any(zero := equal(result, ZERO)):
            return result
        first, second = (_is_negative(choose(zero, factor, constant(1.0))) for factor in (a, b))
        return choose(zero, constant(np.where(first ^ second, -0.0, 0.0)), arithmetic.resolved(result))

    return rule


def _copysign(a: Form, b: Form) -> Form:
    return _multiply(monotone.absolute(a), constant(1.0 - 2 * _is_negative(b)))


_multiply = _signing_zeros(arithmetic.multiply)


def _truth(a: Form) -> np.ndarray:
    return ~equal(a, ZERO)


def _monotone(name: str, forward: Any, inverse: Any, bound: float = np.inf, **rest: Any) -> Any:
    map = Map(name, forward, inverse, -bound, bound, **rest)
    return lambda a: monotone.apply(map, a)


SAME, PLAIN, MONOTONE = Effect.SAME, Effect.PLAIN, Effect.MONOTONE

elementwise("add", SAME, arithmetic.add)
elementwise("subtract", SAME, arithmetic.subtract)
elementwise("negative", SAME, arithmetic.negative)
elementwise("positive conjugate", SAME, lambda a: a.copy())
elementwise("multiply", Effect.PRODUCT, _multiply)
elementwise("divide", Effect.RATIO, _signing_zeros(arithmetic.divide))
elementwise("reciprocal", Effect.RATIO, lambda a: arithmetic.power(a, -1))
elementwise("square", Effect.SQUARE, lambda a: arithmetic.power(a, 2))
elementwise("power float_power", Effect.POWER, _power)

elementwise("sqrt", Effect.ROOT, monotone.sqrt, records=True)
elementwise("hypot", Effect.NORM, _hypot, records=True)
elementwise("log", MONOTONE, monotone.log, records=True)
elementwise("log2", MONOTONE, lambda a: _times(monotone.log(a), 1 / math.log(2)), records=True)
elementwise("log10", MONOTONE, lambda a: _times(monotone.log(a), 1 / math.log(10)), records=True)
elementwise("log1p", MONOTONE, lambda a: monotone.log(_plus(a, 1.0)), records=True)
elementwise("exp", MONOTONE, lambda a: monotone.apply(EXP, a))
elementwise("exp2", MONOTONE, lambda a: monotone.apply(EXP, _times(a, math.log(2))))
elementwise("expm1", MONOTONE, monotone.expm1)
elementwise("cbrt", MONOTONE, _monotone("cbrt", np.cbrt, lambda level: level**3))
elementwise("arctan", MONOTONE, _monotone("arctan", np.arctan, np.tan, math.pi / 2, flattens=True))
elementwise("sinh", MONOTONE, _monotone("sinh", np.sinh, np.arcsinh, limits=(-710.4759, 710.4759)))
elementwise("arcsinh", MONOTONE, _monotone("arcsinh", np.arcsinh, np.sinh))

elementwise("less", PLAIN, lambda a, b: signs(a, b) < 0, records=True)
elementwise("less_equal", PLAIN, lambda a, b: signs(a, b) <= 0, records=True)
elementwise("greater", PLAIN, lambda a, b: signs(a, b) > 0, records=True)
elementwise("greater_equal", PLAIN, lambda a, b: signs(a, b) >= 0, records=True)
elementwise("equal", PLAIN, lambda a, b: equal(a, b))
elementwise("not_equal", PLAIN, lambda a, b: ~equal(a, b))
elementwise("logical_not", PLAIN, lambda a: ~_truth(a))
elementwise("logical_and", PLAIN, lambda a, b: _truth(a) & _truth(b))
elementwise("logical_or", PLAIN, lambda a, b: _truth(a) | _truth(b))
elementwise("logical_xor", PLAIN, lambda a, b: _truth(a) ^ _truth(b))
elementwise("isnan", PLAIN, lambda a: np.isnan(a.values()))
elementwise("isinf", PLAIN, lambda a: np.isinf(a.values()))
elementwise("isfinite", PLAIN, lambda a: np.isfinite(a.values()))
elementwise("isposinf", PLAIN, lambda a: np.isposinf(a.values()))
elementwise("isneginf", PLAIN, lambda a: np.isneginf(a.values()))

elementwise("absolute fabs", SAME, monotone.absolute, records=True)
elementwise("sign", PLAIN, lambda a: signs(a), records=True)
elementwise("signbit", PLAIN, _is_negative, records=True)
elementwise("copysign", SAME, _copysign, records=True)
elementwise("maximum", SAME, lambda a, b: _larger(a, b, 1), records=True)
elementwise("minimum", SAME, lambda a, b: _larger(a, b, -1), records=True)
elementwise("fmax", SAME, lambda a, b: _larger(a, b, 1, True), records=True)
elementwise("fmin", SAME, lambda a, b: _larger(a, b, -1, True), records=True)
elementwise(
    "heaviside", SAME, lambda a, b: choose((s := signs(a)) == 0, b, constant((s + 1) / 2)), records=True
)

elementwise("floor", PLAIN, monotone.floor, records=True)
elementwise("ceil", PLAIN, lambda a: -monotone.floor(arithmetic.negative(a)), records=True)
elementwise("trunc fix", PLAIN, _truncate, records=True)
elementwise("rint", PLAIN, _nearest, records=True)
elementwise("floor_divide", PLAIN, _floor_divide, records=True)
elementwise(
    "remainder", SAME, lambda a, b: arithmetic.subtract(a, _times(b, _floor_divide(a, b))), records=True
)


@operation("round around .round", PLAIN, records=True, total=True)
def _round(a: Any, decimals: int = 0) -> Any:
    form = form_of(a)
    return monotone.apply(_rounding(decimals), form) if decimals > 1 else plain(_rounded(form, decimals))


def _rounded(form: Form, decimals: int) -> np.ndarray:
    if decimals > 3 and not is_constant(form):
        raise Untrackable(
            "SI201", f"a value rounded to {decimals} decimals can only be compared with a number"
        )
    whole = _nearest(_times(form, 10.0**decimals))
    return whole / 10.0**decimals if decimals >= 0 else whole * 10.0**-decimals


@cache
def _rounding(decimals: int) -> Map:
    """Fine rounding stays unevaluated: `np.round(beta, 8) != 0` needs two conditions, not every step."""

    def steps_around(level: Any) -> tuple[Any, Any]:
        scale = 10.0**decimals
        nearest = np.rint(level * scale)
        step = nearest / scale
        return (nearest - 0.5 + (step < level)) / scale, (nearest + 0.5 - (step > level)) / scale

    return Map(
        "round", lambda x: np.round(x, decimals), steps_around, settle=lambda form: _rounded(form, decimals)
    )


@operation("clip .clip", SAME, records=True, total=True)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Form:
    form = form_of(a).copy()
    for bound, direction in ((a_min, 1), (min, 1), (a_max, -1), (max, -1)):
        if bound is not None:
            form = _larger(form, form_of(bound), direction)
    return form


@operation("where", SAME, total=True)
def _where(condition: Any, *choices: Any) -> Any:
    mask = (
        condition if type(condition) is np.ndarray and condition.dtype == bool else _truth(form_of(condition))
    )
    if not any(map(holds_data, choices)):
        return np.where(mask, *choices)
    return choose(mask, *map(form_of, choices))


@operation("select", SAME)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Form:
    result = form_of(default)
    for condition, choice in zip(condlist[::-1], choicelist[::-1]):
        result = choose(condition, form_of(choice), result)
    return result


@operation("nan_to_num", SAME, aliases=True)
def _nan_to_num(x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    form = form_of(x)
    values, largest = form.values(), np.finfo(float).max
    for where, fill, default in (
        (np.isnan, nan, 0.0),
        (np.isposinf, posinf, largest),
        (np.isneginf, neginf, -largest),
    ):
        form = choose(where(values), form_of(default if fill is None else fill), form)
    return form if copy or not isinstance(x, np.ndarray) else store(x, wrap(form))


@operation("array_equal", PLAIN, total=True)
def _array_equal(a1: Any, a2: Any) -> bool:
    if a1 is None or a2 is None:
        return False
    left, right = form_of(a1), form_of(a2)
    return left.shape == right.shape and bool(equal(left, right).all())
