"""The module that is being written, and the types that have been learnt for it.

Types only widen, and the loop is translated again until none does.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ...errors import Position, printable
from ...runtime.native.kernels import KERNELS
from ...runtime.native.kinds import INT, REAL, Drift, Element, Fixed, Group, Kind, Listed
from ...runtime.native.routes import Route, Surroundings
from ..sources import Source
from . import numbers
from .values import Known, Unsupported, Value, own_name, with_arrays

HEADER = '''"""A loop of a selection function, for Numba to compile.

A Line a + b z is the complex number a + b i. `run` keeps the interval of z on which each decision holds,
and the number after it is the decision's source line. On anything unusual, such as an index out of
range, the code gives up, and the Python runtime runs the loop instead.
"""

from __future__ import annotations

import numpy as np
'''
LINES_PER_FILE = 1_000_000


class Module:
    def __init__(
        self, surroundings: Surroundings, define: Callable[[FunctionType], tuple[Any, Source]]
    ) -> None:
        self.surroundings, self.define = surroundings, define
        self.signature: dict[Route, Any] = {}  # the kind of all that was looked at
        self.variables: dict[Any, Any] = {}  # by function and name; its result is under "return"
        self.contents: dict[Any, tuple[Element, Drift]] = {}  # by place
        self.unsure: set[Any] = set()  # variables that may be read before they are set
        self.files: list[str] = []
        self.assigned: set[str] = set()  # the variables that the loop sets
        self.by_columns = False  # the loop takes columns of plain matrices, so those are laid out that way
        self.begin_round()

    def begin_round(self) -> None:
        self.changed, self.count, self.steps = False, 0, 0
        self.functions: list[str] = []
        self.helpers: dict[Any, Any] = {}
        self.inputs: dict[Route, Value] = {}
        self.sites: dict[int, Position] = {}

    def fresh(self, stem: str) -> str:
        self.count += 1
        return f"{stem}{self.count}"

    def note_columns(self, matrix: Kind) -> None:
        if matrix.element is REAL and not self.by_columns:
            self.by_columns = self.changed = True

    def site(self, source: Source, node: Any) -> int:
        """The line, plus a million for each file before its own."""
        self.files += [] if source.file in self.files else [source.file]
        at = self.files.index(source.file) * LINES_PER_FILE + node.lineno
        self.sites.setdefault(at, source.position(node))
        return at

    def look(self, route: Route) -> Any:
        """A value from outside the loop."""
        value = self.surroundings[route]
        if route not in self.signature:
            self.signature[route] = self.surroundings.kind(route)
        if type(kind := self.signature[route]) is Fixed:
            return Known(value, route)
        name = own_name(route[-1][1]) if len(route) == 1 else f"{route[-1][1]}_in{len(self.inputs)}"
        return self.inputs.setdefault(route, Value(name, self.placed(kind, route)))

    def placed(self, kind: Any, place: Any) -> Any:
        """The kind of arrays in this place, given what may be stored there."""

        def change(array: Kind) -> Kind:
            element, drift = self.contents.get(place, (array.element, array.drift))
            element = max(element, array.element)
            drift = max(drift, array.drift) if element is REAL else Drift.NONE
            return array._replace(element=element, drift=drift, places=frozenset([place]))

        return with_arrays(kind, change)

    def widen(self, array: Kind, element: Element, drift: Drift) -> None:
        if element <= array.element and (drift <= array.drift or array.element is not REAL):
            return
        if array.element <= INT:
            raise Unsupported("an array of integers or truth values is given other values")
        for place in array.places:
            known = self.contents.get(place, (array.element, array.drift))
            self.contents[place] = max(element, known[0]), max(drift, known[1])
        self.changed = True

    def joined(self, first: Any, second: Any) -> Any:
        if type(first) is type(second) is Group and len(first.items) == len(second.items):
            return Group(tuple(map(self.joined, first.items, second.items)), first.is_list or second.is_list)
        if type(first) is type(second) is Listed and first == second:
            return first
        if not type(first) is type(second) is Kind or first.rank != second.rank:
            raise Unsupported("one variable holds values of unlike types")
        if not first.rank:
            return numbers.joined(first, second)
        if first.types != second.types:
            raise Unsupported("one variable holds arrays of unlike types")
        element, drift = max(first.element, second.element), max(first.drift, second.drift)
        for array in (first, second):
            self.widen(array, element, drift)
        drift = drift if element is REAL else Drift.NONE
        return first._replace(element=element, drift=drift, places=first.places | second.places)

    def learn(self, variable: Any, kind: Any) -> Any:
        known = self.variables.get(variable)
        self.variables[variable] = kind = kind if known is None else self.joined(known, kind)
        self.changed |= kind != known
        return kind

    def add_function(self, name: str, parameters: list[str], result: str, body: list[str], note: str) -> None:
        head = f"def {name}({', '.join(['run: Run', *parameters])}){f' -> {result}' if result else ''}:"
        self.functions.append("\n".join([f"# {printable(note)}", head, *(f"    {line}" for line in body)]))

    def text(self) -> str:
        code = "\n\n\n".join(self.functions)
        words = set(re.findall(r"\w+", re.sub(r"#.*", "", code)))
        homes = {name: kernel.__module__ for name, kernel in KERNELS.items()}
        homes |= {"GiveUp": homes["require"], "RATIO_WIDTH": homes["ratio"]}
        imports = [
            f"from {home} import {', '.join(sorted(name for name in words if homes.get(name) == home))}\n"
            for home in sorted({homes[name] for name in words & homes.keys()})
        ]
        return f"{HEADER}\n{''.join(imports)}\n\n{code}\n"


def tidy(code: str) -> str:
    """A statement, without the brackets that it does not need."""
    if code.endswith(":"):
        return code if code == "else:" else ast.unparse(ast.parse(f"{code} pass")).partition("\n")[0]
    return ast.unparse(ast.parse(code))
