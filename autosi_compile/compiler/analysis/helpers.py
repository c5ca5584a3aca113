"""Calls to the user's own functions and classes, whose bodies are walked with the caller's facts."""

from __future__ import annotations

import ast
from typing import Any

from ..facts import PLAIN, Arguments, Fact, Taint, naming
from ..frames import Frame
from ..size import excess
from ..symbols import Class, Forwarded, Function, Instance
from ..syntax import parameter_defaults, positional_parameters
from .expressions import Expressions

MAX_CONTEXTS = 8  # walks of one function with different arguments, in one round
MAX_CALL_DEPTH = 24


class Helpers(Expressions):
    def defaults(self, function: Function) -> dict[str, Fact]:
        """The defaults that may name functions, or capture a variable."""
        caller, self.frame = self.frame, Frame(function.enclosing or function)
        found = {}
        for name, default in parameter_defaults(function.node).items():
            if isinstance(default, ast.Name) and function.enclosing is not None:
                found[name] = self.heap.load(self._home(default.id)) or self.value(default)
            elif isinstance(default, ast.Name):
                found[name] = self.symbol_fact(function.scope(default.id))
            elif isinstance(default, ast.Attribute | ast.Lambda):
                found[name] = self.value(default)
        self.frame = caller
        return found

    def _bind(self, function: Function, arguments: Arguments) -> dict[str, Fact]:
        args, keywords, spread = arguments
        parameters = function.node.args
        positional = [parameter.arg for parameter in positional_parameters(function.node)]
        names = [*positional, *(parameter.arg for parameter in parameters.kwonlyargs)]
        bound = dict.fromkeys(names, spread.doubted() if spread is not None else PLAIN)
        for symbol in spread.symbols if spread is not None else ():
            if isinstance(symbol, Forwarded) and symbol.data and symbol.data in names:
                bound = {**dict.fromkeys(names, PLAIN), symbol.data: self.the_data(function, symbol.data)}
        bound.update(
            {name: fact for name, fact in self.defaults(function).items() if not bound[name].is_data}
        )
        bound.update(zip(positional, args))
        bound.update({name: fact for name, fact in keywords.items() if name in names})
        rest = [] if spread is None else [spread.doubted()]
        if parameters.vararg is not None:
            extras = args[len(positional) :]
            bound[parameters.vararg.arg] = (
                self.collection(parameters.vararg, [self.heap.any_of(extras + rest)])
                if rest
                else self.tuple_of(parameters.vararg, extras)
            )
        if parameters.kwarg is not None:
            extras = [fact for name, fact in keywords.items() if name not in names] + rest
            bound[parameters.kwarg.arg] = self.collection(
                parameters.kwarg, [self.heap.any_of(extras)] if extras else []
            )
        return bound

    @staticmethod
    def the_data(function: Function, name: str) -> Fact:
        parameter = next(node for node in ast.walk(function.node.args) if getattr(node, "arg", None) == name)
        step = function.source.position(parameter), f"the data come in as `{name}`"
        return Fact(degree=1, array=True, place=parameter, trail=(step,))

    def call_function(self, function: Function, arguments: Arguments, node: Any) -> Fact:
        self.findings.callees.setdefault(node, set()).add(function)
        bound, frame = self._bind(function, arguments), self.frame
        contexts = self.summaries.setdefault(function.node, {})
        context = (
            frame.in_loop,
            frame.guarded,
            bool(frame.optional),
            *(fact.signature() for fact in bound.values()),
        )
        if context in contexts:
            return contexts[context]
        recursive = function.node in self.active
        if recursive or len(contexts) >= MAX_CONTEXTS or len(self.active) > MAX_CALL_DEPTH:
            return self._postponed(function, bound, recursive, node)
        bound = {
            name: self.step(fact, node, f"passed to {function.name}() as `{name}`")
            for name, fact in bound.items()
        }
        bound = self._with_recursive_arguments(function, bound)
        contexts[context] = self.heap.join_all(fact for _, fact in self.walk_function(function, bound, node))
        return contexts[context]

    def _with_recursive_arguments(self, function: Function, bound: dict[str, Fact]) -> dict[str, Fact]:
        return {
            name: self.heap.join(fact, self.heap.load(("recursive", function.node, name)) or fact)
            for name, fact in bound.items()
        }

    def _postponed(self, function: Function, bound: dict[str, Fact], recursive: bool, node: Any) -> Fact:
        """Recursion, or one call of very many. Their arguments are joined, so that the analysis ends."""
        if recursive:
            for name, fact in bound.items():
                self.heap.store(("recursive", function.node, name), fact)
            self.heap.store(("recursive", function.node), PLAIN)
            return self.heap.load(("result", function.node)) or PLAIN
        if len(self.active) > MAX_CALL_DEPTH:
            self.report(node, "SI305", "helpers are nested too deeply to follow")
            return self.everything(Arguments([*bound.values()], {})).doubted()
        # Calls with data in the same arguments share one walk, which the next round repeats if they grew.
        key = (self.frame.guarded, *(self.heap.deep(fact).carries for fact in bound.values()))
        for name, fact in bound.items():
            self.heap.store((key, function.node, name), fact)
        contexts = self.summaries[function.node]
        if key not in contexts:
            joined = {name: self.heap.load((key, function.node, name)) or PLAIN for name in bound}
            contexts[key] = self.heap.join_all(fact for _, fact in self.walk_function(function, joined, node))
        return contexts[key]

    def walk_function(
        self, function: Function, bound: dict[str, Fact], call: Any = None
    ) -> list[tuple[Any, Fact]]:
        """Each return statement, with what it returns."""
        self.findings.functions[function.node] = function
        self.sources[function.source.file] = function.source
        caller, recursive = self.frame, self.heap.load(("recursive", function.node)) is not None
        carrying = tuple(self.heap.deep(fact).carries for fact in bound.values())
        if any(carrying) and (found := excess(function.node)):  # without data, it need not be compiled
            self._add(Taint("SI307", found[1], function.source.position(found[0])), [])
            return []
        self.frame = frame = Frame(
            function,
            call=call,
            carrying=caller.carrying if function.enclosing else carrying if call and not recursive else (),
            in_loop=caller.in_loop or recursive,
            guarded=caller.guarded,
            optional=caller.optional,
        )
        self.active.append(function.node)
        for name, fact in bound.items():
            self.set_variable(name, fact)
        self.walk_body(function.node)
        self.active.pop()
        self.frame = caller
        if recursive:
            for _, fact in frame.returns:
                self.heap.store(("result", function.node), fact)
                self.heap.note_if_tree(fact)
        return frame.returns

    def construct(self, cls: Class, arguments: Arguments, node: Any) -> Fact:
        instance = naming(Instance(cls))._replace(place=self.at(node), container=True)
        if isinstance(initialiser := cls.member("__init__"), Function):
            self.call_function(initialiser, arguments.after(instance), node)
        else:  # a dataclass or a named tuple
            fields = {**dict(zip(cls.fields, arguments.positional)), **arguments.keywords}
            for name, fact in fields.items():
                self.heap.enter(("field", name), fact)
            if cls.fields and arguments.spread is None and not cls.bases:
                record = self.tuple_of(node, [fields.get(name, PLAIN) for name in cls.fields])
            else:
                given = [*arguments.positional, *arguments.keywords.values(), arguments.spread or PLAIN]
                record = self.collection(node, [self.heap.any_of(given)])
            instance = record._replace(symbols=instance.symbols)
            self.special(instance, "__post_init__", [], node)
        # sorted, max and heaps call these out of sight.
        for name in ("__lt__", "__gt__"):
            if order := self.special(instance, name, [instance], node):
                self.require_tracked(order.doubted(), node)
        return instance
