"""Whole-array steps. Each chain of elementwise steps becomes one loop, in a small function of its own."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np

from ...runtime.native.kinds import (
    BEND,
    BOOL,
    INT,
    LINE,
    RATIO,
    REAL,
    ROOT,
    Drift,
    Kind,
    number_kind,
    numpy_type,
)
from ..sources import Source
from . import numbers
from .module import Module, tidy
from .values import (
    Each,
    Unsupported,
    Value,
    allocation,
    annotation,
    element_of,
    literal,
    places_in,
    rank_of,
    read_cell,
    write_cell,
)

COUNT = number_kind(int)
_ALLOCATING = "spend(run, 100)"  # a new array takes as long as so many steps on elements


def swapped_axes(item: Value) -> Value:
    code = re.sub(r"\bk([01])\b", lambda found: f"k{1 - int(found[1])}", item.code)
    return Value(code, item.kind, positive=item.positive)


def _is_in_memory(value: Any, element: Any, rank: int) -> bool:
    return (
        type(value) is Value
        and type(value.kind) is Kind
        and (value.kind.element, value.kind.rank) == (element, rank)
    )


class Arrays:
    """The lowest layer of a function's translator."""

    def __init__(self, module: Module, key: Any, source: Source, node: Any) -> None:
        self.module, self.key, self.source = module, key, source
        self.node = node  # that is being translated
        self.written: set[Any] = set()  # places
        self.allocations: dict[Any, int] = {}

    @property
    def at(self) -> int:
        return self.module.site(self.source, self.node)

    def new_array(self, code: str, kind: Kind) -> Value:
        number = self.allocations[self.node] = self.allocations.get(self.node, 0) + 1
        return Value(code, self.module.placed(kind, (self.key, self.node, number)))

    def leaf(self, value: Value, leaves: dict[str, Value]) -> str:
        name = value.code if value.code.isidentifier() else self.module.fresh("t")
        leaves[name] = value
        return name

    def each(self, value: Any) -> Each:
        """A number or an array, by its elements."""
        if type(value) is Each:
            return value
        rank, leaves = rank_of(value), dict[str, Value]()
        if not rank:
            if isinstance(value.literal, int | float):
                return Each(value, (), leaves)
            value = numbers.settled(self.at, value)
            return Each(Value(self.leaf(value, leaves), value.kind, positive=value.positive), (), leaves)
        name = self.leaf(value, leaves)
        item = read_cell(f"{name}[{'k1, k0' if rank == 2 else 'k0'}]", value.kind)
        return Each(item, tuple((f"{name}.shape[{axis}]",) for axis in reversed(range(rank))), leaves)

    def elementwise(self, rule: Callable[..., Value], *operands: Any) -> Any:
        if not max(map(rank_of, operands)):
            return rule(self.at, *operands)
        parts = list(map(self.each, operands))
        item = rule(self.at, *(part.item for part in parts))
        if item.kind.types != {numpy_type(item.kind.element)}:
            raise Unsupported("the type of this array's elements is not fixed")
        return self.spread(item, parts)

    def spread(self, item: Value, parts: list[Each]) -> Each:
        """An item over the shape that these broadcast to."""
        axes = zip_longest(*(part.extents for part in parts), fillvalue=())
        extents = tuple(tuple(dict.fromkeys(sum(axis, ()))) for axis in axes)
        return Each(item, extents, {name: leaf for part in parts for name, leaf in part.leaves.items()})

    def function(self, array: Each, result: Any, body: list[str]) -> str:
        """The call of a function in which n0 and n1 are the array's lengths. A line's depth is its tabs."""
        name = self.module.fresh(f"_line{self.node.lineno}_")
        agreed = (reduce("same({}, {})".format, axis) if axis else "1" for axis in array.extents)
        head = [f"n{axis} = spend(run, {length})" for axis, length in enumerate(agreed)]
        head += ["spend(run, n0 * n1)"] * (len(head) == 2)
        lines = ["    " * line.count("\t") + tidy(line.strip()) for line in head + body]
        parameters = [f"{name}: {annotation(leaf.kind)}" for name, leaf in array.leaves.items()]
        note = f"line {self.node.lineno}: {ast.unparse(self.node).partition(chr(10))[0]}"
        self.module.add_function(name, parameters, annotation(result) if result else "", lines, note)
        return f"{name}({', '.join(['run', *(leaf.code for leaf in array.leaves.values())])})"

    def over(self, axes: Any, *body: str) -> list[str]:
        loops = ["\t" * depth + f"for k{axis} in range(n{axis}):" for depth, axis in enumerate(axes)]
        return [*loops, *("\t" * len(loops) + line for line in body)]

    def stored_kind(self, item: Value, rank: int) -> Kind:
        kind = numbers.settled(self.at, item).kind
        if kind.element is ROOT:
            raise Unsupported("a root of the data is kept in an array")
        element = LINE if kind.element is BEND else kind.element
        return Kind(element, frozenset([numpy_type(element)]), rank, kind.drift)

    def computed(self, value: Any) -> Any:
        """An array in memory, or a value that is no array."""
        if type(value) is not Each:
            return value
        axes = range(len(value.extents))[::-1]
        kind = self.new_array("", self.stored_kind(value.item, len(axes))).kind
        address = f"out[{', '.join(f'k{axis}' for axis in axes)}]"
        store = write_cell(address, kind.element, numbers.cast(self.at, value.item, kind.element))
        start = f"out = {allocation(kind.element, [f'n{axis}' for axis in axes])}"
        if len(axes) == 2 and kind.element is REAL and self.module.by_columns:
            axes, start = axes[::-1], f"out = {allocation(REAL, ['n0', 'n1'])}.T"
        return Value(
            self.function(value, kind, [_ALLOCATING, start, *self.over(axes, store), "return out"]), kind
        )

    def fitted(self, value: Value, array: Kind) -> str:
        """Code for a number that is stored in this array."""
        kind = self.stored_kind(value, 0)
        self.module.widen(array, kind.element, kind.drift)
        self.written |= array.places
        return numbers.cast(self.at, value, max(kind.element, array.element))

    def overwrite(self, target: Each, address: str, array: Kind, source: Any) -> str:
        """The call that writes a number or an array to these elements."""
        if rank_of(source) > len(target.extents):
            raise Unsupported("an array is stored in one of fewer dimensions")
        source = self.each(source)
        whole = self.spread(source.item, [target, source])
        store = write_cell(address, array.element, self.fitted(source.item, array))
        return self.function(whole, None, self.over(range(len(whole.extents))[::-1], store))

    def may_read(self, value: Any, array: Kind) -> bool:
        leaves = value.leaves.values() if type(value) is Each else [value]
        return any(places_in(leaf.kind) & array.places for leaf in leaves)

    def folded(self, value: Any, axis: Any, start: Value, step: Callable[..., Value], needs_one: bool) -> Any:
        """A reduction over all elements, or along one axis of a matrix."""
        array, rank = self.each(value), rank_of(value)
        if not rank or axis not in (None, *range(-rank, rank)):
            raise Unsupported("this reduction needs an array, and an axis that is written out")
        kind = step(start, array.item).kind
        total = step(Value("t0", kind, positive=True), array.item)
        kind, (first, last) = (
            total.kind,
            (f"t0 = {numbers.cast(self.at, start, kind.element)}", f"t0 = {total.code}"),
        )
        checks = [f"require(n{axis} > 0)" for axis in range(rank)] * needs_one
        if axis is None or rank == 1:
            body = [*checks, first, *self.over(range(rank)[::-1], last), "return t0"]
            return Value(self.function(array, kind, body), kind, positive=array.item.positive)
        kept = axis % 2
        result = self.new_array("", self.stored_kind(total, 1)).kind
        store = write_cell(
            f"out[k{kept}]", result.element, numbers.cast(self.at, Value("t0", kind), result.element)
        )
        lanes = self.over([kept], first, *self.over([1 - kept], last), store)
        body = [*checks, f"out = {allocation(result.element, [f'n{kept}'])}", *lanes, "return out"]
        return Value(self.function(array, result, body), result)

    def total(self, value: Any, axis: Any = None, needs_one: bool = False) -> Any:
        array = self.each(value)

        def step(total: Value, item: Value) -> Value:
            result = numbers.add(self.at, total, item)
            drift = max(item.kind.drift, Drift.RELATIVE if item.positive else Drift.ANY)
            return (
                Value(result.code, result.kind._replace(drift=drift))
                if result.kind.element is REAL
                else result
            )

        return self.folded(array, axis, Value("0", number_kind(np.int64), 0), step, needs_one)

    def extreme(self, value: Any, axis: Any, like: Any) -> Any:
        if (element := element_of(value)) is BOOL:
            raise Unsupported("this is arithmetic on truth values alone")
        if element > REAL and (element is not BEND or like is np.minimum) and axis in (None, 0, -1):
            return self.winner(value, like, False)
        start = literal(-np.inf if like is np.maximum else np.inf)
        if element <= INT:
            start = literal(-(2**53) if like is np.maximum else 2**53)
            value = self.elementwise(lambda at, item: item._replace(code=f"small({item.code})"), value)
        return self.folded(
            value, axis, start, lambda best, item: numbers.extreme(self.at, best, item, like), True
        )

    def winner(self, value: Any, like: Any, index: bool) -> Value:
        """The first largest or smallest element, or its index. Only its lead over the others is recorded."""
        array = self.each(self.computed(value))
        if len(array.extents) != 1 or element_of(array) is RATIO:
            raise Unsupported("this winner is compiled for a vector of numbers, lines or squares only")
        best = array.item._replace(code=array.item.code.replace("[k0]", "[t0]"))
        lead = numbers.sign_of(self.at, *((best, array.item) if like is np.maximum else (array.item, best)))
        body = ["require(n0 > 0)", "t0, out = 0, open_scope(run)"]
        body += [
            *self.over([0], f"if k0 and {lead} < 0:", "\tt0 = k0"),
            "open_scope(run)",
            "impose(run, out)",
        ]
        body += self.over([0], f"require(k0 == t0 or {lead} >= (k0 < t0))")
        kind = number_kind(np.int64) if index else best.kind
        return Value(self.function(array, kind, [*body, f"return {'t0' if index else best.code}"]), kind)

    def quantified(self, value: Any, wanted: bool) -> Value:
        """any, or all if what is `wanted` is a false element. One such element is all that is recorded."""
        array = self.each(value)
        test = f"{'not ' * (not wanted)}{numbers.truth(self.at, array.item)}"
        found = ["open_scope(run)", test, "impose(run, out)", f"return {wanted}"]
        search = self.over(range(len(array.extents))[::-1], f"if {test}:", *(f"\t{line}" for line in found))
        body = ["out = open_scope(run)", *search, "impose(run, out)", f"return {not wanted}"]
        return Value(self.function(array, number_kind(np.bool_), body), number_kind(np.bool_))

    def length(self, value: Any, axis: int) -> Value:
        return Value(f"{self.computed(value).code}.shape[{axis}]", COUNT, positive=True)

    def size(self, value: Any) -> Value:
        lengths = [self.length(value, axis) for axis in range(rank_of(value))]
        return reduce(lambda first, second: numbers.multiply(self.at, first, second), lengths, literal(1))

    def mean(self, value: Any, axis: Any = None) -> Any:
        array = self.each(value)
        total, rank = self.total(array, axis), len(array.extents)
        axes = range(rank) if axis is None else [rank - 1 - axis % rank]
        count = Value(
            self.function(array, COUNT, [f"return {' * '.join(f'n{axis}' for axis in axes)}"]), COUNT
        )
        return self.elementwise(numbers.divide, total, count._replace(positive=True))

    def transposed(self, value: Any) -> Any:
        if rank_of(value) < 2:
            return value
        if type(value) is Each:
            return Each(swapped_axes(value.item), value.extents[::-1], value.leaves)
        if value.kind.element > LINE:
            raise Unsupported("a matrix of squares or ratios is transposed")
        return Value(f"{value.code}.T", value.kind)

    def matmul(self, left: Any, right: Any) -> Any:
        ranks = rank_of(left), rank_of(right)
        if not min(ranks) or min(element_of(left), element_of(right)) is BOOL:
            raise Unsupported("this product needs two arrays of numbers")
        if ranks == (1, 2):
            return self.matmul(self.transposed(right), left)
        if ranks == (1, 1) and element_of(right) is REAL and element_of(left) in (LINE, BEND):
            return self.matmul(right, left)
        if element_of(left) is REAL and element_of(right) in (REAL, LINE, BEND):
            left, right = self.computed(left), self.computed(right)
            name = {(1, 1, LINE): "dot", (2, 1, LINE): "matvec", (2, 2, REAL): "matrix_product"}
            if left.kind.element is REAL and (kernel := name.get((*ranks, right.kind.element))):
                drift = Drift.ANY if right.kind.element is REAL else Drift.NONE
                kind = right.kind._replace(rank=sum(ranks) - 2, drift=drift, places=frozenset())
                code = f"{kernel}(run, {left.code}, {right.code})"
                return self.new_array(code, kind) if kind.rank else Value(code, kind)
        if ranks == (2, 2):
            raise Unsupported("a product of two matrices is compiled for plain floats only")
        parts = [self.each(left)]
        parts.append(parts[0] if left == right else self.each(right))
        if not all(part.extents[0] for part in parts):
            raise Unsupported("an axis from np.newaxis is summed over")
        return self.total(self.elementwise(numbers.multiply, *parts), -1)

    def multiple(self, left: Any, right: Any) -> Any:
        """A product, which remembers if it is of a plain vector and a line."""
        product = self.elementwise(numbers.multiply, left, right)
        for weights, line in ((left, right), (right, left)):
            if _is_in_memory(weights, REAL, 1) and _is_in_memory(line, LINE, 0):
                return product._replace(factors=(weights, line))
        return product

    def with_multiple(self, vector: Any, multiple: Any, sign: str, in_place: bool) -> Value | None:
        """The sum or difference by one kernel, if this is a vector of lines and such a product."""
        if type(multiple) is not Each or not multiple.factors or not _is_in_memory(vector, LINE, 1):
            return None
        weights, line = multiple.factors
        result = vector if in_place else self.computed(self.each(vector))
        self.written |= result.kind.places
        code = f"add_multiple(run, {self.at}, {result.code}, {weights.code}, {sign}{line.code})"
        return result._replace(code=code)

    def filled(self, lengths: list[Value], item: Value) -> Each:
        leaves: dict[str, Value] = {}
        extents = tuple((self.leaf(length, leaves),) for length in reversed(lengths))
        fill = self.each(item)
        return Each(fill.item, extents, leaves | fill.leaves)
