"""Subscripts: elements, views, and the copies that a vector of positions or a mask makes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...runtime.native.kinds import BOOL, INT, Group, Kind, Listed, number_kind
from .arrays import Arrays, swapped_axes
from .values import Each, Known, Unsupported, Value, element_of, is_number, rank_of, read_cell

POSITIONS = number_kind(np.int64)._replace(rank=1)


class Slice(NamedTuple):
    code: str


class Chosen(NamedTuple):
    """Some elements of an array."""

    array: Kind
    address: str  # of the one element, or of the one at k0 and k1
    value: Any  # reading them; a view is a Value, and a copy an Each
    elements: Each | None = None  # unless there is just one


def whole_number(value: Any) -> str:
    if not is_number(value) or value.kind.element is not INT:
        raise Unsupported("a count or an index is not an integer")
    return value.code


class Indexing(Arrays):
    operands: set[Any]  # the nodes that an operator reads

    def item_of(self, sequence: Value, index: Value) -> Value:
        """Of a tuple or a list."""
        code, kind = whole_number(index), sequence.kind
        if type(kind) is Listed:
            return Value(f"{sequence.code}[{code}]", kind.item)
        count = len(kind.items)
        if index.literal in range(-count, count):
            place = index.literal % count
            return Value(f"{sequence.code}[{place}]", kind.items[place])
        if len(set(kind.items)) > 1:
            raise Unsupported("the items of this list or tuple are of unlike types")
        return Value(f"{sequence.code}[position({code}, {count})]", kind.items[0])

    def subscript(self, owner: Any, keys: list[Any]) -> Any:
        if type(owner) is Value and type(owner.kind) in (Group, Listed) and len(keys) == 1:
            return self.item_of(owner, keys[0])
        if (
            rank_of(owner) == 1
            and len(keys) == 2
            and any(type(key) is Known and key.value is None for key in keys)
        ):
            array = self.each(owner)
            if type(keys[0]) is Slice and keys[0].code == ":":
                return self._broadcast_only(
                    Each(swapped_axes(array.item), ((), *array.extents), array.leaves)
                )
            if type(keys[1]) is Slice and keys[1].code == ":":
                return self._broadcast_only(Each(array.item, (*array.extents, ()), array.leaves))
        return self.chosen(self.computed(owner), keys).value

    def _broadcast_only(self, array: Each) -> Each:
        """It is a view in NumPy and would be a copy here, so it may only go straight into arithmetic."""
        if self.node not in self.operands:
            raise Unsupported("a new axis is compiled only inside arithmetic")
        return array

    def chosen(self, array: Value, keys: list[Any]) -> Chosen:
        rank = rank_of(array)
        if any(type(key) is Known and key.value is None for key in keys):
            raise Unsupported("a new axis is compiled for vectors only")
        if len(keys) > rank:
            raise Unsupported("there are more indices than dimensions")
        parts, gathered = [], None
        for key in keys:
            if type(key) is Slice:
                parts.append(key.code)
            elif not rank_of(key):
                parts.append(whole_number(key))
                rank -= 1
            elif gathered is None and rank_of(key) == 1 and element_of(key) <= INT:
                gathered = key, len(parts) - (array.kind.rank - rank)
                parts.append(":")
            else:
                raise Unsupported("an index is compiled for integers, slices, and one vector or mask")
        code = array.code if set(parts) <= {":"} else f"{array.code}[{', '.join(parts)}]"
        if not rank:
            return Chosen(array.kind, code, read_cell(code, array.kind))
        if len(keys) == 2 and rank == 1 and type(keys[0]) is Slice:
            self.module.note_columns(array.kind)
        view = Value(code, array.kind._replace(rank=rank))
        elements = self.each(view)
        (name,) = elements.leaves
        indices = ["k1", "k0"][-rank:]
        if gathered is None:
            return Chosen(array.kind, f"{name}[{', '.join(indices)}]", view, elements)
        key, axis = gathered
        kernel = "true_positions" if element_of(key) is BOOL else "positions"
        found = Value(f"{kernel}(run, {self.computed(key).code}, {code}.shape[{axis}])", POSITIONS)
        vector = self.leaf(found, elements.leaves)
        indices[axis], extents = f"{vector}[{indices[axis]}]", list(elements.extents)
        extents[rank - 1 - axis] = (f"len({vector})",)
        address = f"{name}[{', '.join(indices)}]"
        copy = Each(read_cell(address, array.kind), tuple(extents), elements.leaves)
        return Chosen(array.kind, address, copy, copy)
