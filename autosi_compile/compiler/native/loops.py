"""The loop itself: what it takes from the function around it, and what it hands back."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from typing import Any

from ...runtime.native.kinds import BEND, LINE, REAL, Group, Kind
from ...runtime.native.machine import ENTRY
from ...runtime.native.routes import Surroundings
from ...runtime.native.translation import BROKE, EXHAUSTED, Input, Translation
from ...runtime.reach import MISSING
from ..frames import bound_name
from ..sources import Source
from .helpers import Calling
from .module import Module
from .values import REFUSED, Known, Unsupported, Value, annotation, blank, literal, own_name, places_in

MAX_ROUNDS = 30
# What keeping one element counts for, in steps on elements. The bound on work then bounds memory too.
KEEPING_WORK = 64


def translate(
    loop: Any,
    source: Source,
    exits: dict[int, list[str]],
    surroundings: Surroundings,
    define: Callable[..., Any],
) -> Translation:
    """`exits` has the variables that are read after each way out of the loop."""
    module = Module(surroundings, define)
    parts = [*loop.body, loop.target] if isinstance(loop, ast.For) else loop.body
    module.assigned = {name for part in parts for node in ast.walk(part) if (name := bound_name(node))}
    try:
        for _ in range(MAX_ROUNDS):
            module.begin_round()
            entry = Entry(module, (), source, loop, ())
            entry.walk(exits)
            if not module.changed:
                return entry.translation()
        raise Unsupported("the types of its variables do not settle")
    except (Unsupported, RecursionError) as reason:
        where = getattr(reason, "where", None) or source.position(loop)
        message = str(reason) if type(reason) is Unsupported else "it is nested too deeply"
        return Translation(module.signature, reason=f"{where}: {message}", steps=module.steps)


def _require_portable(kind: Any, what: str, one_type: bool) -> None:
    """Python code goes on with this, and must find what it would have made itself."""
    if type(kind) is Group and not kind.is_list:
        for item in kind.items:
            _require_portable(item, what, True)
    elif type(kind) is not Kind or kind.rank > 1:
        raise Unsupported(f"{what} leaves the loop as a list or a matrix")
    elif kind.drift:
        raise Unsupported(f"{what} leaves the loop as a plain sum, which NumPy rounds in its own way")
    elif kind.rank and kind.element is REAL:
        raise Unsupported(f"{what} leaves the loop as a plain array, which may have to take data later")
    elif one_type and len(kind.types) > 1:
        raise Unsupported(f"{what} may leave the loop as a number of either of two types")


class Entry(Calling):
    def walk(self, exits: dict[int, list[str]]) -> None:
        self.variables, self.exits = self.module.assigned, exits
        self.kept = sorted(self.variables & {name for names in exits.values() for name in names})
        self.given: dict[str, Value] = {}
        self.tags: list[Kind] = []  # what each assignment of a kept variable gave it
        self.complaints: list[tuple[Any, str, bool]] = []  # checked once the types have settled
        self.module.unsure |= {(self.key, name) for name in self.kept}
        self.passes(self.node)
        self._leave(EXHAUSTED)

    def may_be_unset(self, name: str) -> None:
        value = self.module.look((("variable", name),))
        if type(value) is Known and value.value is MISSING:
            super().may_be_unset(name)
        elif type(value) is Known:
            raise Unsupported(f"`{name}` is not a number or an array at all times")
        else:
            self.module.learn((self.key, name), value.kind)
            self.given[name] = value

    def note_assignment(self, name: str, value: Value) -> None:
        if name not in self.kept:
            return super().note_assignment(name, value)
        self.complaints.append((value.kind, f"`{name}`", True))
        self.tags.append(value.kind)
        self.emit(f"{name}_set = {len(self.tags)}")

    def _Expr(self, node: ast.Expr) -> None:
        match node.value:
            case ast.Call(ast.Attribute(ast.Name(name), "append"), [item], []) if name not in self.variables:
                value = self.held(self.evaluated(item))
                if type(value) is Known:
                    raise Unsupported("what is appended is not a number or an array")
                kind = self.module.learn((self.key, name, "item"), value.kind)
                sizes = "".join(f" + {code}.size" for code in self._arrays_of(value))
                self.emit(f"spend(run, {KEEPING_WORK} * (50{sizes}))")
                self.emit(f"{name}_given.append({self.converted(value, self._straight(kind))})")
            case _:
                super()._Expr(node)

    def _arrays_of(self, value: Value) -> list[str]:
        if type(value.kind) is not Group:
            return [value.code] if type(value.kind) is Kind and value.kind.rank else []
        items = (self.item_of(value, literal(place)) for place in range(len(value.kind.items)))
        return [code for item in items for code in self._arrays_of(item)]

    def _straight(self, kind: Any) -> Any:
        if type(kind) is Group:
            return kind._replace(items=tuple(map(self._straight, kind.items)))
        return kind._replace(element=LINE) if type(kind) is Kind and kind.element is BEND else kind

    def _kept_kinds(self) -> dict[str, Any]:
        kinds = {name: self.module.variables.get((self.key, name)) for name in self.kept}
        return {name: kind for name, kind in kinds.items() if kind is not None}

    def _leave(self, way: int) -> None:
        results = [str(way)]
        for name, kind in self._kept_kinds().items():
            is_read, straight = name in self.exits[way], self._straight(kind)
            results += [self.converted(Value(own_name(name), kind), straight) if is_read else blank(straight)]
            results += [f"{name}_set"]
        lists = (key[1] for key in self.module.variables if len(key) == 3)
        self.end(f"return {', '.join([*results, *(f'{name}_given' for name in lists)])}, open_scope(run)")

    def _Break(self, node: ast.Break) -> None:
        self._leave(BROKE) if self.loops == 1 else super()._Break(node)

    def _Return(self, node: ast.Return) -> None:
        self._leave(node.lineno)

    def translation(self) -> Translation:
        module, inputs, head = self.module, [], ["begin_run(run)", *self.unset_variables()]
        lists = {key[1]: self._straight(kind) for key, kind in module.variables.items() if len(key) == 3}
        for name, kind in lists.items():
            if (("variable", name),) in module.signature:
                raise Unsupported(f"the loop reads `{name}`, and appends to it")
            _require_portable(kind, f"an item of `{name}`", True)
            head.append(f"{name}_given = [{blank(kind)}]")
        for complaint in self.complaints:
            _require_portable(*complaint)
        parameters = []
        for route, value in module.inputs.items():
            name, is_written = value.code, bool(places_in(value.kind) & self.written)
            if type(value.kind) is not Kind and (is_written or route in module.contents):
                raise Unsupported("an array in a list or tuple is written to, or stands in for data")
            if is_written and value.kind.drift:
                _require_portable(value.kind._replace(rank=1), f"`{route[-1][1]}`", False)
            if len(route) == 1 and (variable := route[0][1]) in self.given:
                name, kind = f"{variable}_given", module.variables[self.key, variable]
                head.append(f"{value.code} = {self.converted(Value(name, value.kind), kind)}")
            parameters.append(f"{name}: {annotation(value.kind)}")
            inputs.append(Input(route, value.kind, is_written))
        if not any(value.kind.element > REAL for value in module.inputs.values() if type(value.kind) is Kind):
            raise Unsupported("it is given no data")
        module.add_function(ENTRY, parameters, "", [*head, *self.lines], f"line {self.node.lineno}: the loop")
        if refusal := re.search(rf"{REFUSED}\((\d+), '(.*?)'\)", "".join(module.functions)):
            reason = Unsupported(refusal[2])
            reason.where = module.sites.get(int(refusal[1]))
            raise reason
        kept = {name: self._straight(kind) for name, kind in self._kept_kinds().items()}
        for name, kind in kept.items():
            _require_portable(kind, f"`{name}`", False)
        return Translation(
            module.signature,
            module.text(),
            inputs,
            kept,
            self.tags,
            lists,
            self.exits,
            module.sites,
            module.by_columns,
            steps=module.steps,
        )
