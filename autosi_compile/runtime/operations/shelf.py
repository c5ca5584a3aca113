"""What an entry keeps between the runs of one sweep, found again by the values that it was made from."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..recorder import current
from ..reuse.memory import MAX_BYTES

# One call's own things stay whatever their size, as it needs them all at once anyway.
MIN_THINGS = 8

Thing = TypeVar("Thing")


class Shelf:
    """Within a budget of bytes, what was used last."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.things: OrderedDict[Any, tuple[Any, int]] = OrderedDict()
        self.size = 0

    def name(self, array: np.ndarray | None) -> Any:
        """An array's part of a key. One that all runs share is read-only, and outlives the sweep."""
        if array is None or id(array) in self.frozen:
            return id(array)
        return array.shape, array.dtype, array.flags.fnc, array.tobytes("A")

    def fetch(self, key: Any, size: int, make: Callable[[], Thing]) -> Thing:
        """`size` bounds the bytes of the thing and its key."""
        entry = self.things.pop(key, None)
        if entry is None:
            entry = make(), size
            self.size += size
        self.things[key] = entry
        while self.size > MAX_BYTES and len(self.things) > MIN_THINGS:
            self.size -= self.things.popitem(last=False)[1][1]
        return entry[0]


_SHELVES: WeakKeyDictionary[Any, Shelf] = WeakKeyDictionary()


def current_shelf() -> Shelf:
    """The sweep's, which goes when its memory does. A run that reuses nothing gets an empty one."""
    if (memory := current().memory) is None:
        return Shelf(())
    return _SHELVES.get(memory) or _SHELVES.setdefault(memory, Shelf(memory.frozen))
