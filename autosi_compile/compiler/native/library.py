"""The functions and methods that native code knows. Each accepts the arguments that it lists, and no others."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from ...runtime.native.kinds import BEND, BOOL, INT, LINE, REAL, Group, Kind, Listed, number_kind, numpy_type
from ...runtime.reach import MISSING
from . import numbers
from .arrays import COUNT
from .indexing import POSITIONS, Indexing, Slice, whole_number
from .values import Each, Known, Unsupported, Value, element_of, is_number, literal, rank_of, read_cell

Rule = Callable[..., Any]
FUNCTIONS: dict[Any, Rule] = {}
METHODS: dict[str, Rule] = {}
NONE = Known(None)
_DTYPES = {float: REAL, np.float64: REAL, int: INT, np.int64: INT, bool: BOOL, np.bool_: BOOL}


def rule(*callees: Any) -> Callable[[Rule], Rule]:
    """A string names a method of arrays."""

    def enter(function: Rule) -> Rule:
        for callee in callees:
            (METHODS if type(callee) is str else FUNCTIONS)[callee] = function
        return function

    return enter


def constant(value: Any) -> Any:
    found = value.value if type(value) is Known else getattr(value, "literal", MISSING)
    if found is MISSING or type(found) not in (type(None), int, float, str, type):
        raise Unsupported("an option is not written out")
    return found


def _numbers(*values: Any) -> tuple[Any, ...]:
    if not all(map(is_number, values)):
        raise Unsupported("this function is compiled for single numbers only")
    return values


def _is_word(value: Any, word: str) -> bool:
    return type(value) is Known and type(value.value) is str and value.value == word


def _items(value: Any) -> bool:
    return type(value) is Value and type(value.kind) in (Group, Listed)


# Element by element


def _elementwise(callee: Any, count: int, scalar_rule: Rule, arrays: bool = True) -> None:
    def apply(t: Indexing, *operands: Any) -> Any:
        if len(operands) != count:
            raise Unsupported(f"{callee.__name__} is compiled with {count} argument(s) only")
        return t.elementwise(
            partial(scalar_rule, like=callee), *(operands if arrays else _numbers(*operands))
        )

    FUNCTIONS[callee] = apply


for _callee in (abs, np.abs, np.fabs, math.fabs):
    _elementwise(_callee, 1, numbers.absolute, _callee is not math.fabs)
for _library in (np, math):
    _elementwise(_library.sqrt, 1, numbers.square_root, _library is np)
    _elementwise(_library.copysign, 2, numbers.copysign, _library is np)
    _elementwise(_library.exp, 1, numbers.plain_map, _library is np)
    _elementwise(_library.log, 1, numbers.plain_map, _library is np)
for _extreme in (np.maximum, np.minimum):
    _elementwise(_extreme, 2, numbers.extreme)
_elementwise(np.sign, 1, lambda at, value, like: numbers.sign(at, value))


def _as_numpy(at: int, value: Value) -> Value:
    value = numbers.settled(at, value)
    return value._replace(
        kind=value.kind._replace(types=frozenset(np.dtype(kind).type for kind in value.kind.types))
    )


@rule(np.square)
def _square(t: Indexing, a: Any, /) -> Any:
    return t.elementwise(lambda at, item: numbers.power(at, _as_numpy(at, item), literal(2)), a)


@rule(np.clip, "clip")
def _clip(t: Indexing, a: Any, low: Any, high: Any, /) -> Any:
    for bound, extreme in ((low, np.maximum), (high, np.minimum)):
        a = a if type(bound) is Known and bound.value is None else FUNCTIONS[extreme](t, a, bound)
    if type(low) is type(high) is Known:
        raise Unsupported("np.clip has no bound")
    return a


@rule(np.where)
def _where(t: Indexing, condition: Any, /, *choices: Any) -> Any:
    if not choices:
        return _nonzero(t, condition)
    if len(choices) != 2 or not max(map(rank_of, (condition, *choices))):
        raise Unsupported("np.where is compiled for arrays, with both choices")

    def choose(at: int, test: Value, first: Value, second: Value) -> Value:
        chosen = numbers.choose(at, numbers.truth(at, test), first, second)
        types = numbers.made("", BOOL, lambda *pair: np.where(True, *pair)[()], first, second).kind.types
        return chosen._replace(kind=chosen.kind._replace(types=types))

    return t.elementwise(choose, condition, *choices)


def _float(t: Indexing, x: Any, kind: type) -> Value:
    x = numbers.settled(t.at, *_numbers(x))
    element = max(x.kind.element, REAL)
    code = numbers.cast(t.at, x, element)
    return Value(code, x.kind._replace(element=element, types=frozenset([kind])), positive=x.positive)


FUNCTIONS[np.float64] = lambda t, x, /: _float(t, x, np.float64)
FUNCTIONS[float] = lambda t, x, /: literal(math.inf) if _is_word(x, "inf") else _float(t, x, float)


@rule(int)
def _int(t: Indexing, x: Any, /) -> Value:
    if element_of(*_numbers(x)) > INT:
        raise Unsupported("a float is rounded")
    return Value(f"small(int({x.code}))", COUNT)


@rule(bool)
def _bool(t: Indexing, x: Any, /) -> Value:
    return Value(numbers.truth(t.at, *_numbers(x)), number_kind(bool))


def _python_extreme(like: Any, t: Indexing, /, *operands: Any) -> Any:
    if len(operands) == 1 and not _items(operands[0]) and rank_of(operands[0]) == 1:
        return t.extreme(operands[0], None, np.maximum if like is max else np.minimum)
    if len(operands) < 2:
        raise Unsupported(f"{like.__name__} is compiled for a vector, or for several numbers")
    return reduce(lambda best, item: numbers.extreme(t.at, best, item, like), _numbers(*operands))


FUNCTIONS |= {like: partial(_python_extreme, like) for like in (max, min)}


# Reductions


@rule(np.sum, "sum")
def _sum(t: Indexing, a: Any, /, axis: Any = NONE) -> Any:
    return t.total(a, constant(axis))


@rule(np.mean, "mean")
def _mean(t: Indexing, a: Any, /, axis: Any = NONE) -> Any:
    return t.mean(a, constant(axis))


@rule(np.max, np.amax, "max")
def _max(t: Indexing, a: Any, /, axis: Any = NONE) -> Any:
    return t.extreme(a, constant(axis), np.maximum)


@rule(np.min, np.amin, "min")
def _min(t: Indexing, a: Any, /, axis: Any = NONE) -> Any:
    return t.extreme(a, constant(axis), np.minimum)


@rule(np.argmax, "argmax")
def _argmax(t: Indexing, a: Any, /) -> Any:
    return t.winner(a, np.maximum, True)


@rule(np.argmin, "argmin")
def _argmin(t: Indexing, a: Any, /) -> Any:
    return t.winner(a, np.minimum, True)


@rule(np.any, "any")
def _any(t: Indexing, a: Any, /) -> Any:
    return t.quantified(a, True)


@rule(np.all, "all")
def _all(t: Indexing, a: Any, /) -> Any:
    return t.quantified(a, False)


def _python_quantifier(wanted: bool, t: Indexing, a: Any, /) -> Value:
    if rank_of(a) != 1:
        raise Unsupported("any and all are compiled for vectors only")
    return Value(t.quantified(a, wanted).code, number_kind(bool))


FUNCTIONS |= {any: partial(_python_quantifier, True), all: partial(_python_quantifier, False)}


@rule(np.allclose)
def _allclose(t: Indexing, a: Any, b: Any, /, rtol: Any = literal(1e-5), atol: Any = literal(1e-8)) -> Any:  # noqa: B008
    def is_close(at: int, first: Value, second: Value, relative: Value, floor: Value) -> Value:
        second = Value(numbers.cast(at, second, LINE), Kind(LINE, frozenset([np.float64])))
        gap, size = (
            numbers.absolute(at, part, np.abs) for part in (numbers.subtract(at, first, second), second)
        )
        return numbers.compare(
            at, gap, numbers.add(at, floor, numbers.multiply(at, relative, size)), operator.le
        )

    found = t.quantified(t.elementwise(is_close, a, b, *_numbers(rtol, atol)), False)
    return Value(found.code, number_kind(bool))


@rule(np.dot, "dot", np.matmul)
def _dot(t: Indexing, a: Any, b: Any, /) -> Any:
    return t.matmul(a, b)


@rule(np.linalg.norm)
def _norm(t: Indexing, x: Any, /, ord: Any = NONE, axis: Any = NONE) -> Any:
    order, along = constant(ord), constant(axis)
    if element_of(x) < REAL or (rank_of(x) == 2 and along is None and order is not None):
        raise Unsupported("this norm is compiled for vectors of floats only")
    if order in (None, 2):
        return FUNCTIONS[np.sqrt](t, t.total(_square(t, x), along))
    if order not in (1, math.inf):
        raise Unsupported("norms are compiled for the orders 1, 2 and infinity")
    sizes = FUNCTIONS[np.abs](t, x)
    return t.total(sizes, along) if order == 1 else t.extreme(sizes, along, np.maximum)


@rule(np.var, "var")
def _var(t: Indexing, a: Any, /) -> Any:
    return t.mean(_square(t, t.elementwise(numbers.subtract, a, t.mean(a))))


@rule(np.std, "std")
def _std(t: Indexing, a: Any, /) -> Any:
    return numbers.square_root(t.at, _var(t, a), np.sqrt)


@rule(sum)
def _python_sum(t: Indexing, a: Any, /) -> Any:
    if rank_of(a) != 1:
        raise Unsupported("sum is compiled for vectors only")
    return t.total(a, needs_one=True)  # of nothing, it is Python's 0


# Sizes and positions


@rule(len)
def _len(t: Indexing, a: Any, /) -> Value:
    if not _items(a) and not rank_of(a):
        raise Unsupported("a number has no length")
    return Value(f"len({t.computed(a).code})", COUNT, positive=True)


@rule(np.flatnonzero)
def _flatnonzero(t: Indexing, a: Any, /) -> Value:
    if rank_of(a) != 1:
        raise Unsupported("positions are found in vectors only")
    mask = t.computed(
        t.elementwise(lambda at, item: Value(numbers.truth(at, item), number_kind(np.bool_)), a)
    )
    return t.new_array(f"true_positions(run, {mask.code}, -1)", POSITIONS)


@rule(np.nonzero, "nonzero")
def _nonzero(t: Indexing, a: Any, /) -> Value:
    found = _flatnonzero(t, a)
    return Value(f"({found.code},)", Group((found.kind,)), parts=(found,))


@rule(np.count_nonzero)
def _count_nonzero(t: Indexing, a: Any, /) -> Value:
    return Value(f"len({_flatnonzero(t, a).code})", number_kind(type(np.count_nonzero(np.ones(1)))))


@rule(np.setdiff1d)
def _setdiff1d(t: Indexing, first: Any, second: Any, /) -> Value:
    if any(rank_of(part) != 1 or element_of(part) is not INT for part in (first, second)):
        raise Unsupported("np.setdiff1d is compiled for vectors of integers only")
    return t.new_array(f"set_difference(run, {t.computed(first).code}, {t.computed(second).code})", POSITIONS)


@rule(np.delete)
def _delete(t: Indexing, a: Any, index: Any, /, axis: Any = NONE) -> Any:
    rank, along = rank_of(a), constant(axis)
    if along not in [*range(-rank, rank), *[None] * (rank == 1)] or type(along) is float:
        raise Unsupported("np.delete is compiled for one index along an axis")
    a, along = t.computed(a), (along or 0) % rank
    length = t.length(a, along)
    gone = Value(f"position({whole_number(index)}, {length.code})", COUNT)
    others = t.elementwise(partial(numbers.compare, like=operator.ne), _arange(t, length), gone)
    return t.chosen(a, [*[Slice(":")] * along, others]).value


@rule(np.arange)
def _arange(t: Indexing, stop: Any, /) -> Each:
    whole_number(stop)
    return t.filled([stop], literal(0))._replace(item=Value("k0", number_kind(np.int64)))


# New arrays


def _element(dtype: Any, otherwise: Any) -> Any:
    if (given := constant(dtype)) is not None and given not in _DTYPES:
        raise Unsupported("arrays are compiled for float64, int64 and bool only")
    return otherwise if given is None else _DTYPES[given]


def _converted(t: Indexing, item: Value, dtype: Any) -> Value:
    """An element, in the type that NumPy would give it."""
    item = _as_numpy(t.at, item)
    element = item.kind.element
    if (wanted := _element(dtype, None)) is None and len(item.kind.types) == 1:
        return item
    if wanted is None or wanted < min(element, REAL):
        raise Unsupported("the type of this array's elements is not fixed, or is narrower than they are")
    element = max(element, wanted)
    kind = item.kind._replace(element=element, types=frozenset([numpy_type(element)]))
    return Value(numbers.cast(t.at, item, element), kind)


def _filled(t: Indexing, shape: Any, item: Value, dtype: Any) -> Each:
    is_tuple = _items(shape) and type(shape.kind) is Group
    lengths = [t.item_of(shape, literal(i)) for i in range(len(shape.kind.items))] if is_tuple else [shape]
    if len(list(map(whole_number, lengths))) > 2:
        raise Unsupported("arrays are compiled for one or two dimensions")
    array = t.filled(lengths, *_numbers(item))
    return array._replace(item=_converted(t, array.item, dtype))


def _allocator(fill: int) -> tuple[Rule, Rule]:
    def new(t: Indexing, shape: Any, /, dtype: Any = NONE) -> Each:
        element = _element(dtype, REAL)
        return _filled(t, shape, literal((bool, int, float)[element](fill)), NONE)

    def like(t: Indexing, a: Any, /, dtype: Any = NONE) -> Each:
        return new(t, shape_of(t, a), Known(numpy_type(_element(dtype, element_of(a)))))

    return new, like


def shape_of(t: Indexing, a: Any) -> Value:
    if not (rank := rank_of(a)):
        raise Unsupported("the shape of a number is read")
    return Value(f"{t.computed(a).code}.shape[:{rank}]", Group((COUNT,) * rank))


FUNCTIONS[np.zeros], FUNCTIONS[np.zeros_like] = FUNCTIONS[np.empty], FUNCTIONS[np.empty_like] = _allocator(0)
FUNCTIONS[np.ones], FUNCTIONS[np.ones_like] = _allocator(1)


@rule(np.full)
def _full(t: Indexing, shape: Any, fill_value: Any, /, dtype: Any = NONE) -> Each:
    return _filled(t, shape, fill_value, dtype)


@rule(np.copy, "copy")
def _copy(t: Indexing, a: Any, /) -> Each:
    if not rank_of(a):
        raise Unsupported("a number is copied")
    return t.each(a)


@rule(np.array, "astype")
def _array(t: Indexing, a: Any, /, dtype: Any = NONE) -> Each:
    if _items(a) and a.parts:
        parts = [numbers.settled(t.at, part) for part in _numbers(*a.parts)]
        kind = reduce(numbers.joined, (part.kind for part in parts))
        is_float = any(part.kind.types <= {float, np.float64} for part in parts)
        kind = kind._replace(
            element=LINE if kind.element is BEND else kind.element,
            types=frozenset([np.float64]) if is_float else kind.types,
        )
        codes = "".join(f"{numbers.cast(t.at, part, kind.element)}, " for part in parts)
        leaves: dict[str, Value] = {}
        name = t.leaf(Value(f"({codes})", Group((kind,) * len(parts))), leaves)
        array = Each(Value(f"{name}[k0]", kind), ((str(len(parts)),),), leaves)
    elif _items(a) and type(a.kind) is Listed:
        array = t.each(Value(a.code, a.kind.item._replace(rank=1)))
        array = array._replace(item=read_cell(array.item.code, number_kind(numpy_type(a.kind.item.element))))
    else:
        array = _copy(t, a)
    return array._replace(item=_converted(t, array.item, dtype))


@rule(np.asarray)
def _asarray(t: Indexing, a: Any, /, dtype: Any = NONE) -> Any:
    if _items(a) or not rank_of(a) or _element(dtype, None) not in (None, min(element_of(a), REAL)):
        return _array(t, a, dtype)
    return a
