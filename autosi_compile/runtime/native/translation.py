"""What the compiler makes of a loop, for one combination of types."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...errors import Position
from .routes import Route, Surroundings

# The ways out of a loop. A `return` is known by its line.
EXHAUSTED, BROKE = 0, -1


class Input(NamedTuple):
    route: Route
    kind: Any  # as the module takes it, which may be wider than it is
    is_written: bool


class Translation(NamedTuple):
    """The module's entry returns its way out, then each kept variable with its tag, the lists, and its scope."""

    signature: dict[Route, Any]
    text: str = ""
    inputs: list[Input] = []
    kept: dict[str, Any] = {}
    tags: list[Any] = []  # from 1, the kind of value that an assignment gave. A tag of 0 means none did
    lists: dict[str, Any] = {}  # that are appended to, each with its items' kind. The first item is a blank
    exits: dict[int, list[str]] = {}  # the variables that are read after each way out
    sites: dict[int, Position] = {}
    by_columns: bool = False  # plain matrices are best laid out column by column
    reason: str = ""  # why there is no text
    steps: int = 0  # how far the translation came

    def fits(self, surroundings: Surroundings) -> bool:
        return all(surroundings.kind(route) == kind for route, kind in self.signature.items())
