"""Where each call goes: to a helper, to the table, to a container, or to code that has no rule.

This mirrors `runtime.calls`.
"""

from __future__ import annotations

import ast
import re
from typing import Any

import numpy as np

from ...runtime.calls.probes import PROBES
from ...runtime.libraries import LIBRARIES, Conduct, conduct_of, conduct_of_name, name_of, package_of
from ...runtime.table import OPERATIONS, Effect, lookup
from ..facts import ANY_DATA, PLAIN, Arguments, Fact, blend, naming
from ..symbols import Applied, Bound, Class, Foreign, Function, Instance, Library, Made, Partial
from ..syntax import is_dotted, last_name
from .containers import CONTAINER_METHODS
from .effects import Effects, allocated_dtype

_LOGGING = set("debug info warning error exception log set_postfix set_description".split())
_DRAWING = set(
    "plot scatter bar barh hist hist2d hexbin boxplot violinplot errorbar stem stairs semilogx semilogy "
    "loglog fill_between fill_betweenx axhline axvline axhspan axvspan axline hlines vlines imshow matshow "
    "pcolormesh contour contourf quiver arrow annotate text set_xlim set_ylim set_xticks set_yticks "
    "set_xdata set_ydata set_offsets".split()
)
_READS_A_FIGURE = re.compile(r"get_(offsets|data|[xy]+(lim|bound|ticks|data))")
_PLAIN_METHODS = {
    name for kind in (np.ndarray, list, dict, set, str, np.random.Generator) for name in dir(kind)
}
_PROBES = {probe.__name__ for probe in PROBES}
_STATEFUL_PACKAGES = {"sklearn", "statsmodels", "io"}  # their objects keep what they are given


class Calls(Effects):
    def _Call(self, node: ast.Call) -> Fact:
        if isinstance(node.func, ast.Attribute):
            receiver = self.value(node.func.value)
            return self.heap.part(receiver, self._method(receiver, node.func, self._arguments(node), node))
        is_indexed = isinstance(node.func, ast.Subscript) and is_dotted(node.func.value)
        if is_indexed and _are_classes(generic := self.value(node.func.value)):  # type: ignore[attr-defined]
            self.findings.dispatched.add(node)  # Box[float](data)
            return self.call_value(generic, self._arguments(node), node)
        return self.call_value(self.value(node.func), self._arguments(node), node)

    def _arguments(self, node: ast.Call) -> Arguments:
        args: list[Fact] = []
        spread: list[Fact] = []
        keywords = {}
        for argument in node.args:
            if isinstance(argument, ast.Starred):
                many = self.value(argument.value)
                if argument.value in self.findings.carriers:
                    self.findings.carriers.add(argument)
                if many.items is not None and not spread:
                    args += many.items
                else:
                    spread.append(self.iterate(many, argument))
            else:
                (spread if spread else args).append(self.value(argument))
        for keyword in node.keywords:
            fact = self.value(keyword.value)
            if keyword.arg is None:
                spread.append(self.heap.element(fact))
            else:
                keywords[keyword.arg] = fact
        return Arguments(args, keywords, self.heap.join_all(spread) if spread else None)

    def call_value(self, callee: Fact, arguments: Arguments, node: Any) -> Fact:
        if not callee.symbols:
            name = ast.unparse(node.func) if isinstance(node, ast.Call) else "this"
            return self._unresolved(name, callee, arguments, node)
        with self.optionally(len(callee.symbols) > 1):
            return self.heap.join_all([self._symbol(symbol, arguments, node) for symbol in callee.symbols])

    def _symbol(self, symbol: Any, arguments: Arguments, node: Any) -> Fact:
        if isinstance(symbol, Function):
            leading = [naming(symbol.owner)] if symbol.binding == "class" else []
            return self.call_function(symbol, arguments.after(*leading), node)
        if isinstance(symbol, Class):
            return self.construct(symbol, arguments, node)
        if isinstance(symbol, Instance) and isinstance(method := symbol.of.member("__call__"), Function):
            return self.call_function(method, arguments.after(naming(symbol)), node)
        if isinstance(symbol, Bound | Partial | Applied):
            return self._stored_call(symbol, arguments, node)
        if isinstance(symbol, Library):
            function = symbol.value
            owner = getattr(function, "__self__", None)
            kind = owner if isinstance(owner, type) else type(owner)
            method_name = f"{kind.__name__}.{getattr(function, '__name__', '')}"
            if type(function) is np.poly1d:
                return self._unresolved("this polynomial", PLAIN, arguments, node)
            operation = lookup(function) or OPERATIONS.get(method_name)
            if operation and (not operation.draws or self.everything(arguments).carries):
                return self.operation(operation, arguments, node)
            return self._library(
                conduct_of(function), package_of(function), name_of(function), arguments, node
            )
        if isinstance(symbol, Foreign) and (symbol.sourceless or symbol.name.partition(".")[0] in LIBRARIES):
            if operation := OPERATIONS.get(symbol.name):
                return self.operation(operation, arguments, node)
            package, name = symbol.name.partition(".")[0], symbol.name.rpartition(".")[2]
            return self._library(conduct_of_name(package, name), package, name, arguments, node)
        return self._unresolved(getattr(symbol, "name", "this"), PLAIN, arguments, node)

    def _stored_call(self, symbol: Bound | Partial | Applied, arguments: Arguments, node: Any) -> Fact:
        """A callable that brings some of its own arguments."""
        self.findings.dispatched.add(node)
        if symbol in self.active:  # a partial of itself, built up in a loop
            return self._unresolved("this", PLAIN, arguments, node)
        self.active.append(symbol)
        if isinstance(symbol, Bound):
            attribute = self.definitions.setdefault(
                symbol, ast.copy_location(ast.Attribute(node, symbol.name), node)
            )
            result = self._method(self.heap.load(symbol.receiver) or PLAIN, attribute, arguments, node)
        else:
            if isinstance(symbol, Partial):
                callee, *leading = (
                    self.heap.load((symbol.place, i)) or PLAIN for i in range(symbol.positional)
                )
                keywords = {name: self.heap.load((symbol.place, name)) or PLAIN for name in symbol.keywords}
            else:
                callee, *leading = map(self.symbol_fact, symbol.positional)
                keywords = {name: self.symbol_fact(value) for name, value in symbol.keywords}
            arguments = arguments.after(*leading)._replace(keywords={**keywords, **arguments.keywords})
            result = self.call_value(callee, arguments, node)
        self.active.pop()
        return result

    def _unresolved(self, name: str, callee: Fact, arguments: Arguments, node: Any) -> Fact:
        """A callback, a method of an unknown object, or an import that could not be followed."""
        self.findings.dispatched.add(node)
        self.findings.self_contained = False
        given = blend(self.everything(arguments), self.heap.deep(callee))
        given = blend(given, self.heap.deep(self.call_back(arguments, node) or PLAIN))
        if not given.carries:
            return Fact(place=self.at(node), decided=given.decided)
        if not given.degree:
            return given.doubted()
        self.report(node, "SI305", f"cannot tell what {name} does with the data", given.trail)
        result = ANY_DATA._replace(place=self.at(node), trail=given.trail, taints=given.doubted().taints)
        self.heap.store(callee.place, result._replace(place=None))
        return result

    # Methods

    def _method(self, receiver: Fact, attribute: ast.Attribute, arguments: Arguments, node: Any) -> Fact:
        name, owner = attribute.attr, self.frame.function.owner
        if owner is not None and last_name(getattr(attribute.value, "func", None)) == "super":
            methods, receiver = [owner.inherited(name)], naming(Instance(owner))
        else:
            methods = [symbol.of.member(name) for symbol in receiver.symbols if isinstance(symbol, Instance)]
        results = []
        for method in methods:
            if isinstance(method, Function) and method.binding != "property":
                first = {"static": [], "class": [naming(method.owner)]}.get(method.binding, [receiver])
                results.append(self.call_function(method, arguments.after(*first), node))
        if results:
            return self.heap.join_all(results)
        for made in receiver.symbols:
            if isinstance(made, Made):
                if operation := OPERATIONS.get(f"{made.name}.{name}"):
                    return self.operation(operation, arguments, node)
                result = self._library(Conduct.WRITES, made.package, f"{made.name}.{name}", arguments, node)
                return result._replace(symbols=receiver.symbols) if name.startswith("set_") else result
        if receiver.symbols or self.heap.load(("field", name)):
            callee = self.attribute(receiver, attribute)
            if any(not isinstance(symbol, Bound) or symbol.name != name for symbol in callee.symbols):
                return self.call_value(callee, arguments, node)
        return self._method_by_name(receiver, name, arguments, node)

    def _method_by_name(self, receiver: Fact, name: str, arguments: Arguments, node: Any) -> Fact:
        """A method of an array, a container, a string or a logger. Its name is all there is to go by."""
        given, own = self.everything(arguments), self.heap.deep(receiver)
        if not own.carries and _READS_A_FIGURE.fullmatch(name):
            return self._drawn(name, given, node)
        if receiver.container and (not receiver.symbols or name in CONTAINER_METHODS):
            return self.container_call(name, arguments.after(receiver), node)
        if receiver.taints and not receiver.degree:
            self.findings.dispatched.add(node)
            if name == "shuffle":
                self.require_tracked(receiver, node, "an array that is written to")
            return Fact(taints=receiver.taints | given.taints, trail=receiver.trail)
        if operation := OPERATIONS.get(f".{name}"):
            return self.operation(operation, arguments.after(receiver), node)
        if own.is_data and (entry := OPERATIONS.get(f"Series.{name}")):
            self.findings.dispatched.add(node)  # the receiver may be a real pandas object with data inside
            called = self.heap.deep(self.call_back(arguments, node) or PLAIN)
            own = blend(blend(own, given), called) if given.carries or called.carries else own
            self.note_conditions(own, node)
            return self.outcome(own) if entry.effect is Effect.PLAIN else own
        if own.is_data and hasattr(np.ndarray, name) and not name.startswith("_"):
            code = "SI205" if name in ("tobytes", "dumps") else "SI201"
            result = self.taint(node, code, f".{name} of the data cannot be tracked", own)
            if name in ("resize", "setfield", "itemset", "tofile", "dump"):
                self.require_tracked(result, node, "memory or a file")
            return result
        if name in CONTAINER_METHODS:
            return self.container_call(name, arguments.after(receiver), node)
        if name in ("format", "join") or name in _LOGGING:
            self.findings.self_contained &= name not in _LOGGING
            if given.carries:
                self.findings.dispatched.add(node)
            return self.formatted(node, given)
        if own.carries and name in ("plot", "hist"):  # of a Series
            return self._drawn(name, blend(own, given), node)
        if not own.carries and (name in _DRAWING or (name == "set" and not arguments.positional)):
            return self._drawn(
                name, blend(given, self.heap.deep(self.call_back(arguments, node) or PLAIN)), node
            )
        if name in _PLAIN_METHODS and not given.carries and not own.carries:
            return Fact(place=self.at(node), decided=given.decided or own.decided)
        options = self.everything(arguments._replace(positional=arguments.positional[1:]))
        if name in ("permutation", "choice", "shuffle") and not options.degree:
            self.findings.dispatched.add(node)
            return given
        if name in ("normal", "uniform") and not own.carries and not receiver.symbols:
            self.findings.dispatched.add(node)
            self.findings.self_contained = False
            return given._replace(place=self.at(node), guessed=bool(given.degree))
        return self._unresolved(f".{name}()", receiver, arguments, node)

    def _drawn(self, name: str, given: Fact, node: Any) -> Fact:
        """A method of Matplotlib's axes, by its name. It matters only if what was drawn is read back."""
        self.findings.dispatched.add(node)
        self.findings.self_contained = False
        if not given.carries:
            drawn = self.heap.load("drawn") if name.startswith("get_") else None
            return (
                self.collection(node, [drawn]) if drawn else Fact(place=self.at(node), decided=given.decided)
            )
        self.decides = True  # if it is the user's own method after all, which a run finds out
        result = self.taint(node, "SI301", f"{name}() draws the data", given, certain=False).doubted()
        self.heap.store("drawn", result)
        return result

    # Libraries

    def _library(self, conduct: Conduct, package: str, name: str, arguments: Arguments, node: Any) -> Fact:
        findings, given = self.findings, self.everything(arguments)
        if package == "numpy" and name in ("reduce", "accumulate", "outer", "reduceat", "at"):
            name = f"ufunc.{name}"
        if name.startswith("ufunc.") and name in OPERATIONS:
            return self.operation(OPERATIONS[name], arguments, node)
        if conduct is Conduct.STORES or name.endswith(("Error", "Exception", "Warning")):
            name = name.rpartition(".")[2]
            if given.carries and name in _PROBES:
                findings.dispatched.add(node)
            operated = (
                self.operator_call(name, arguments, node) if package in ("operator", "builtins") else None
            )
            return operated or self.container_call(name, arguments, node)
        pure = conduct is Conduct.COMPUTES and package in ("numpy", "math", "builtins")
        findings.self_contained &= pure and "random" not in ast.unparse(getattr(node, "func", node))
        if name == "vectorize":
            findings.dispatched.add(node)
            return Fact(symbols=arguments.first.symbols)
        called = self.heap.deep(self.call_back(arguments, node) or PLAIN)
        if given.carries or conduct is Conduct.UNKNOWN:
            findings.dispatched.add(node)
        if package == "builtins" and name in ("eval", "exec", "locals", "globals", "vars"):
            self.report(node, "SI305", f"cannot follow {name}()")
            return ANY_DATA
        if conduct is Conduct.SHOWS:
            if given.carries and package == "matplotlib":
                return self._drawn(name, given, node)
            if given.carries:
                return self.formatted(node, given.doubted())
            return self.collection(node, [self.heap.element(arguments.first)])
        if called.degree and not given.degree:
            given = called
        if not given.carries:
            stateful = package in _STATEFUL_PACKAGES and name[:1].isupper() and "." not in name
            return Fact(
                place=self.at(node),
                decided=given.decided,
                dtype=allocated_dtype(name, node),
                symbols=frozenset([Made(package, name)] if stateful else []),
            )
        return self._without_rule(conduct, package, name, arguments, given, node)

    def _without_rule(
        self, conduct: Conduct, package: str, name: str, arguments: Arguments, given: Fact, node: Any
    ) -> Fact:
        if conduct is Conduct.WRITES or not arguments.keywords.keys().isdisjoint(("out", "output")):
            message = f"{name} has no rule, and may keep the data or write them somewhere"
            result = self.taint(node, "SI301", message, given)
            self.require_tracked(result if given.degree else result.doubted(), node, "code that has no rule")
            return result
        if conduct is Conduct.UNKNOWN and given.degree:
            self.report(
                node, "SI305", f"cannot tell whether {name} keeps the data or writes to them", given.trail
            )
        if (package, name) == ("builtins", "hash"):
            self.hashed(given, node)
            return PLAIN
        code = "SI201" if package in ("numpy", "scipy", "math") else "SI301"
        return self.taint(node, code, f"{name} of the data cannot be tracked", given)


def _are_classes(fact: Fact) -> bool:
    return bool(fact.symbols) and all(
        isinstance(symbol, Class) or isinstance(getattr(symbol, "value", None), type)
        for symbol in fact.symbols
    )
