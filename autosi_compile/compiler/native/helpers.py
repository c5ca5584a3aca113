"""The user's functions that a loop calls, translated once for each combination of types."""

from __future__ import annotations

import ast
import inspect
from itertools import permutations
from typing import Any, NamedTuple

from ...runtime.native.kinds import Drift
from ..frames import own_nodes, variables_of
from .recall import recalling
from .statements import Statements
from .values import Known, Unsupported, Value, annotation, arrays_in, own_name, places_in, with_arrays

MAX_DEPTH = 12
_NOT_PLAIN = inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR
_NOT_PLAIN |= inspect.CO_VARARGS | inspect.CO_VARKEYWORDS


class Helper(NamedTuple):
    name: str
    result: Any  # a kind, or None
    hidden: dict[str, Value]
    written: set[Any]
    recalls: bool  # its calls are kept between runs, or those of a helper that it calls


class Calling(Statements):
    nesting, recalls = 0, False

    def helper_call(self, callee: Known, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        given = self._bound(callee, arguments, keywords)
        values = {name: value for name, value in given.items() if type(value) is Value}
        shapes = {name: with_arrays(value.kind, _without_places) for name, value in values.items()}
        fixed = [
            (name, value.route or (value.value,)) for name, value in given.items() if type(value) is Known
        ]
        key = callee.route, *shapes.items(), *fixed
        if key not in self.module.helpers:
            if self.nesting > MAX_DEPTH:
                raise Unsupported("a helper calls itself")
            node, source = self.module.define(callee.value)
            body = Body(self.module, key, source, node, callee.route)
            body.nesting = self.nesting + 1
            body.known = {name: value for name, value in given.items() if type(value) is Known}
            self.module.helpers[key] = body.translated(shapes)
        helper: Helper = self.module.helpers[key]
        self.hidden |= helper.hidden
        self.recalls |= helper.recalls

        def seen_here(places: Any) -> frozenset[Any]:
            inside = {(key, name): places_in(value.kind) for name, value in values.items()}
            return frozenset().union(*(inside.get(place, [place]) for place in places))

        for name, value in values.items():
            for array in arrays_in(value.kind):
                self.module.widen(array, *self.module.contents.get((key, name), (array.element, Drift.NONE)))
        reached = [((key, name), value) for name, value in values.items()]
        reached += [(place, value) for value in helper.hidden.values() for place in places_in(value.kind)]
        for (place, value), (_, other) in permutations(reached, 2):
            if place in helper.written and places_in(value.kind) & places_in(other.kind):
                raise Unsupported("a helper writes to an array that it may also reach by another name")
        if written := seen_here(helper.written & {place for place, _ in reached}):
            if self.node is not self.whole:
                raise Unsupported("a helper that writes to an array is called inside a larger expression")
            self.written, self.has_written = self.written | written, True
        codes = ["run", *(value.code for value in values.values()), *helper.hidden]
        result = with_arrays(helper.result, lambda array: array._replace(places=seen_here(array.places)))
        return Value(f"{helper.name}({', '.join(codes)})", result)

    def _bound(self, callee: Known, arguments: list[Any], keywords: dict[str, Any]) -> dict[str, Any]:
        function = callee.value
        if function.__code__.co_flags & _NOT_PLAIN or "__signature__" in vars(function):
            raise Unsupported(f"{function.__name__} is a generator, or takes *args or **kwargs")
        signature = inspect.signature(function, follow_wrapped=False)
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise Unsupported(f"the call fails: {error}") from None
        return {
            name: self.as_stored(given[name])
            if name in given
            else self.outside((*callee.route, ("default", name)))
            for name in signature.parameters
        }


def _without_places(array: Any) -> Any:
    return array._replace(places=frozenset())


class Body(Calling):
    def translated(self, shapes: dict[str, Any]) -> Helper:
        node, module = self.node, self.module
        self.variables, parameters, title = set(variables_of(node)[0]), {}, getattr(node, "name", "lambda")
        for name, shape in shapes.items():
            kind = module.placed(shape, (self.key, name))
            is_widened = annotation(module.learn((self.key, name), kind)) != annotation(kind)
            given = Value(f"{name}_given" if is_widened else own_name(name), kind)
            parameters[given.code] = kind
            self.assign(ast.Name(name), given)
        is_lambda = isinstance(node, ast.Lambda)
        self.block([ast.copy_location(ast.Return(node.body), node)] if is_lambda else node.body)
        result = module.variables.get((self.key, "return"))
        if not self.has_ended:
            self.emit("raise GiveUp" if result else "return")
        parameters |= {name: value.kind for name, value in self.hidden.items()}
        name = module.fresh(f"{title.strip('_') or 'helper'}_line{node.lineno}_")
        heads = [f"{parameter}: {annotation(kind)}" for parameter, kind in parameters.items()]
        body = [*self.unset_variables(), *self.lines]
        module.add_function(
            name, heads, annotation(result) if result else "", body, f"line {node.lineno}: {title}"
        )
        iterates = any(isinstance(inner, ast.While | ast.Break) for inner in own_nodes(node)) or any(
            isinstance(inner, ast.Return)
            for loop in own_nodes(node)
            if isinstance(loop, ast.For)
            for inner in own_nodes(loop)
        )
        if (
            iterates
            and not self.recalls
            and (
                outer := recalling(module, name, parameters, result, self.written, self._returned_parameter())
            )
        ):
            return Helper(outer, result, self.hidden, self.written, True)
        return Helper(name, result, self.hidden, self.written, self.recalls)

    def _returned_parameter(self) -> str | None:
        """The variable that every `return` gives, if nothing assigns it."""
        nodes = list(own_nodes(self.node))
        names = {getattr(node.value, "id", None) for node in nodes if isinstance(node, ast.Return)}
        updated = {node.target for node in nodes if isinstance(node, ast.AugAssign)}
        stores = (node for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
        if (
            len(names) != 1
            or None in names
            or any(node.id in names and node not in updated for node in stores)
        ):
            return None
        return own_name(str(*names))

    def _Return(self, node: ast.Return) -> None:
        value = None if node.value is None else self.as_stored(self.evaluated(node.value))
        if value is None or (type(value) is Known and value.value is None):
            self.end("raise GiveUp" if (self.key, "return") in self.module.variables else "return")
        elif type(value) is Known:
            raise Unsupported("a helper returns something other than numbers and arrays")
        else:
            self.end(f"return {self.converted(value, self.module.learn((self.key, 'return'), value.kind))}")
