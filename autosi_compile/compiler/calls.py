"""The analysis of calls: to the user's own functions, to the table's operations, and to unknown code."""

from __future__ import annotations

import ast
import functools
from typing import Any

import numpy as np

from ..runtime.libraries import LIBRARIES, Conduct, conduct_of, conduct_of_name, name_of, package_of
from ..runtime.operations.chance import SEEDABLE
from ..runtime.table import OPERATIONS, Effect, Operation, lookup
from .expressions import Expressions, literal
from .facts import ANY_DATA, PLAIN, UNKNOWN, Fact, add_degrees, blend
from .frames import Frame
from .symbols import Class, Foreign, Function, Instance, Library

MAX_CONTEXTS = 8
MAX_CALL_DEPTH = 24
_ADDING = {
    "append",
    "appendleft",
    "add",
    "insert",
    "setdefault",
    "heappush",
    "heappushpop",
    "heapreplace",
    "insort",
}
_EXTENDING = {"extend", "update"}
_TAKING = {"pop", "popleft", "get", "next", "heappop", "setdefault", "heappushpop", "heapreplace", "getattr"}
_SEARCHING = {"index", "count", "remove", "sort", "heapify", "bisect", "bisect_left", "bisect_right"}
_ASKING = {"len", "range", "id", "callable", "issubclass", "keys", "clear", "reverse", "slice", "super"}
_LOGGING = {"debug", "info", "warning", "error", "log", "set_postfix", "set_description"}
_PLAIN_METHODS = {
    name for kind in (np.ndarray, list, dict, set, str, np.random.Generator) for name in dir(kind)
}
_PANDAS_METHODS = {
    "to_numpy",
    "abs",
    "median",
    "nlargest",
    "nsmallest",
    "sort_values",
    "drop",
    "head",
    "tail",
}
_PANDAS_DECISIONS = {"idxmax", "idxmin", "rank"}

Keywords = dict[str, Fact]


class Calls(Expressions):
    def __init__(self) -> None:
        super().__init__()
        self.summaries: dict[Any, dict[Any, Fact]] = {}
        self.active: list[Any] = []

    def walk_body(self, node: Any) -> None:
        raise NotImplementedError

    def call(self, node: ast.Call) -> Fact:
        receiver = self.value(node.func.value) if isinstance(node.func, ast.Attribute) else None
        args, keywords, spread = [], {}, None
        for argument in node.args:
            fact = self.value(argument)
            if spread is not None or isinstance(argument, ast.Starred):
                spread = fact if spread is None else self.heap.join(spread, fact)
            else:
                args.append(fact)
        for keyword in node.keywords:
            fact = self.value(keyword.value)
            if keyword.arg is None:
                spread = self.heap.join(spread or PLAIN, self.heap.element(fact))
            else:
                keywords[keyword.arg] = fact
        if receiver is None:
            return self.call_value(self.value(node.func), args, keywords, spread, node)
        return self._method(receiver, args, keywords, spread, node)

    def _everything(self, args: list[Fact], keywords: Keywords, spread: Fact | None) -> Fact:
        return self.heap.deep(Fact(items=(*args, *keywords.values(), spread or PLAIN)))

    def call_value(
        self, callee: Fact, args: list[Fact], keywords: Keywords, spread: Fact | None, node: Any
    ) -> Fact:
        if not callee.symbols:
            name = ast.unparse(node.func) if isinstance(node, ast.Call) else "this"
            return self._unresolved(name, callee, self._everything(args, keywords, spread), node)
        results = [self._symbol(symbol, args, keywords, spread, node) for symbol in callee.symbols]
        return functools.reduce(self.heap.join, results)

    def _symbol(
        self, symbol: Any, args: list[Fact], keywords: Keywords, spread: Fact | None, node: Any
    ) -> Fact:
        if isinstance(symbol, Function):
            owner = [self.symbol_fact(symbol.owner)] if symbol.binding == "class" else []
            return self.call_function(symbol, owner + args, keywords, spread, node)
        if isinstance(symbol, Class):
            instance = Fact(place=node, symbols=frozenset([Instance(symbol)]), container=True)
            if isinstance(initialiser := symbol.member("__init__"), Function):
                self.call_function(initialiser, [instance, *args], keywords, spread, node)
                return instance
            for name, fact in keywords.items():
                self.heap.store(("field", name), fact)
            return self.collection(node, [self.heap.any_of(args)])._replace(symbols=instance.symbols)
        if isinstance(symbol, Instance) and isinstance(method := symbol.of.member("__call__"), Function):
            return self.call_function(method, [self.symbol_fact(symbol), *args], keywords, spread, node)
        if isinstance(symbol, Library):
            function = symbol.value
            owner = getattr(function, "__self__", None)
            kind = owner if isinstance(owner, type) else type(owner)
            operation = lookup(function) or OPERATIONS.get(
                f"{kind.__name__}.{getattr(function, '__name__', '')}"
            )
            if operation:
                return self._operation(operation, args, keywords, spread, node)
            details = conduct_of(function), package_of(function), name_of(function)
            return self._library(*details, args, keywords, spread, node)
        if isinstance(symbol, Foreign) and (symbol.sourceless or symbol.name.partition(".")[0] in LIBRARIES):
            if operation := OPERATIONS.get(symbol.name):
                return self._operation(operation, args, keywords, spread, node)
            package, name = symbol.name.partition(".")[0], symbol.name.rpartition(".")[2]
            return self._library(conduct_of_name(package, name), package, name, args, keywords, spread, node)
        return self._unresolved(
            getattr(symbol, "name", "this"), PLAIN, self._everything(args, keywords, spread), node
        )

    def _unresolved(self, name: str, callee: Fact, given: Fact, node: Any) -> Fact:
        """A callback, a method of an unknown object, or an import that could not be followed."""
        self.findings.dispatched.add(node)
        self.findings.self_contained = False
        given = blend(given, self.heap.deep(callee))
        if not given.carries:
            return Fact(place=node, decided=given.decided)
        if not given.degree:
            return given
        self.report(node, "SI305", f"cannot tell what {name} does with the data", given.trail)
        result = ANY_DATA._replace(place=node, trail=given.trail, taints=given.doubted().taints)
        self.heap.store(callee.place, result._replace(place=None))
        return result

    # The user's functions

    def defaults(self, function: Function) -> Keywords:
        """The defaults that name functions."""
        parameters = function.node.args
        positional = [*parameters.posonlyargs, *parameters.args]
        pairs = [
            *zip(positional[::-1], parameters.defaults[::-1]),
            *zip(parameters.kwonlyargs, parameters.kw_defaults),
        ]
        caller, self.frame = self.frame, Frame(function.enclosing or function)
        found = {}
        for parameter, default in pairs:
            if isinstance(default, ast.Name) and function.enclosing is not None:
                found[parameter.arg] = self.heap.load(self._home(default.id)) or self.value(default)
            elif isinstance(default, ast.Name | ast.Attribute):
                found[parameter.arg] = self.value(default)
        self.frame = caller
        return found

    def call_function(
        self, function: Function, args: list[Fact], keywords: Keywords, spread: Any, node: Any
    ) -> Fact:
        self.findings.callees.setdefault(node, set()).add(function)
        parameters = function.node.args
        positional = [parameter.arg for parameter in (*parameters.posonlyargs, *parameters.args)]
        names = [*positional, *(parameter.arg for parameter in parameters.kwonlyargs)]
        missing = spread.doubted() if spread is not None else PLAIN
        bound = {**dict.fromkeys(names, missing), **self.defaults(function), **dict(zip(positional, args))}
        bound.update({name: fact for name, fact in keywords.items() if name in names})
        extra_keywords = [fact for name, fact in keywords.items() if name not in names]
        for parameter, extras in (
            (parameters.vararg, args[len(positional) :]),
            (parameters.kwarg, extra_keywords),
        ):
            if parameter is not None:
                bound[parameter.arg] = self.collection(
                    parameter, [self.heap.any_of([*extras, *([missing] if spread else [])])]
                )

        key = ("result", function.node)
        contexts = self.summaries.setdefault(function.node, {})
        context = (self.frame.in_loop, self.frame.guarded, *(fact.signature() for fact in bound.values()))
        if context in contexts:
            return contexts[context]
        if function.node in self.active or len(contexts) >= MAX_CONTEXTS or len(self.active) > MAX_CALL_DEPTH:
            # Recursion, or many call sites: the next round sees these arguments joined with the others.
            for name, fact in bound.items():
                self.heap.store(("argument", function.node, name), fact)
            if function.node not in self.findings.functions:
                self.report(node, "SI305", "helpers are nested too deeply to follow")
            return self.heap.load(key) or PLAIN
        for name, fact in bound.items():
            fact = self.step(fact, node, f"passed to {function.name}() as `{name}`")
            bound[name] = self.heap.join(fact, self.heap.load(("argument", function.node, name)) or fact)
        results = [fact for _, fact in self.walk_function(function, bound)]
        contexts[context] = functools.reduce(self.heap.join, results) if results else PLAIN
        return contexts[context]

    def walk_function(self, function: Function, arguments: Keywords) -> list[tuple[Any, Fact]]:
        self.findings.functions[function.node] = function
        caller = self.frame
        self.frame = frame = Frame(function, in_loop=caller.in_loop, guarded=caller.guarded)
        self.active.append(function.node)
        for name, fact in arguments.items():
            self.set_variable(name, fact)
        self.walk_body(function.node)
        self.active.pop()
        self.frame = caller
        if any(self.heap.load(("argument", function.node, name)) for name in arguments):
            for _, fact in frame.returns:
                self.heap.store(("result", function.node), fact)
        return frame.returns

    def _call_back(self, args: list[Fact], keywords: Keywords, node: Any) -> Fact | None:
        """Run the callables among a library call's arguments on the elements of the others."""
        given = [*args, *keywords.values()]
        callbacks = [fact for fact in given if any(map(_is_callback, fact.symbols))]
        if not callbacks:
            return None
        self.findings.dispatched.add(node)
        element = self.heap.any_of(
            self.heap.element(fact) for fact in given if fact not in callbacks and not fact.scalar
        )
        return self.heap.any_of(
            self.call_value(callback, [element], {}, element, node) for callback in callbacks
        )

    # Methods

    def _method(
        self, receiver: Fact, args: list[Fact], keywords: Keywords, spread: Fact | None, node: Any
    ) -> Fact:
        name = node.func.attr
        owner = self.frame.function.owner
        if owner is not None and ast.unparse(node.func.value).startswith("super("):
            methods = [owner.inherited(name)]
            receiver = self.symbol_fact(Instance(owner))
        else:
            methods = [symbol.of.member(name) for symbol in receiver.symbols if isinstance(symbol, Instance)]
        results = []
        for method in (method for method in methods if isinstance(method, Function)):
            first = {"static": [], "class": [self.symbol_fact(method.owner)]}.get(method.binding, [receiver])
            results.append(self.call_function(method, first + args, keywords, spread, node))
        if results:
            return functools.reduce(self.heap.join, results)
        if receiver.symbols or self.heap.load(("field", name)):
            callee = self.attribute(receiver, node.func)
            if callee.symbols:
                return self.call_value(callee, args, keywords, spread, node)

        given, own = self._everything(args, keywords, spread), self.heap.deep(receiver)
        if receiver.container and not receiver.symbols:
            return self._container_call(name, [receiver, *args], keywords, spread, node)
        if receiver.taints and not receiver.degree:
            self.findings.dispatched.add(node)
            if name == "shuffle":
                self.require_tracked(receiver, node, "an array that is written to")
            return Fact(taints=receiver.taints | given.taints, trail=receiver.trail)
        if operation := OPERATIONS.get(f".{name}"):
            return self._operation(operation, [receiver, *args], keywords, spread, node)
        if own.degree and not own.guessed and name in _PANDAS_METHODS | _PANDAS_DECISIONS:
            self.note_conditions(own, node)
            return own if name in _PANDAS_METHODS else self.outcome(own)
        if own.degree and not own.guessed and hasattr(np.ndarray, name):
            code = "SI205" if name in ("tobytes", "dumps", "view") else "SI201"
            return self.taint(node, code, f".{name} of the data cannot be tracked", own)
        if name in _ADDING | _EXTENDING | _TAKING | _SEARCHING | {"items", "values"}:
            return self._container_call(name, [receiver, *args], keywords, spread, node)
        if name in ("format", "join") or name in _LOGGING:
            self.findings.self_contained &= name not in _LOGGING
            if given.carries:
                self.findings.dispatched.add(node)
            return self.formatted(node, given)
        if name in _PLAIN_METHODS and not given.carries and not own.carries:
            return Fact(place=node, decided=given.decided or own.decided)
        if name in ("permutation", "choice", "shuffle"):
            self.findings.dispatched.add(node)
            return given
        return self._unresolved(f".{name}()", receiver, given, node)

    def _container_call(
        self, name: str, args: list[Fact], keywords: Keywords, spread: Fact | None, node: Any
    ) -> Fact:
        """Methods of lists and dicts, and the library functions that only move their arguments about."""
        heap, first = self.heap, args[0] if args else PLAIN
        given = self._everything(args, keywords, spread)
        called = self._call_back(args, keywords, node)
        if name in _ADDING | _EXTENDING and len(args) > 1:
            added = args[-1] if name in _ADDING else heap.element(args[-1])
            if name == "add":
                self.hashed(added, node)
            heap.store(first.place, added)
        if name in _SEARCHING or name.startswith("heap") or name in ("any", "all", "bool"):
            compared = heap.deep(called or given)
            self.decide(compared, node)
            self.note_conditions(compared, node)
            if name not in _TAKING:
                return Fact(decided=compared.carries or compared.decided)
        if name in _ASKING or name in _ADDING - _TAKING or name in _EXTENDING:
            if name in ("len", "range"):
                self.require_tracked(Fact(taints=first.taints, trail=first.trail), node)
            return Fact(decided=given.decided and name == "range", scalar=name == "len")
        if name in _TAKING:
            return heap.any_of([heap.element(first), *args[2:]])
        if name in ("set", "frozenset", "fromkeys", "Counter"):
            self.hashed(first, node)
        if name in ("copy", "deepcopy") and not first.container:
            return given._replace(place=node)
        if name in ("enumerate", "items"):
            return self.collection(
                node, [self.tuple_of(node, [Fact(scalar=True), self.iterate(first, node)])]
            )
        if name in ("zip", "product") and spread is None:
            return self.collection(node, [self.tuple_of(node, [self.iterate(fact, node) for fact in args])])
        if name in ("partial", "wraps", "lru_cache", "cache"):
            return ANY_DATA if given.carries else PLAIN
        for keyword, fact in keywords.items():
            heap.store(("field", keyword), fact)
            heap.store(("key", keyword), fact)
        elements = [
            *(self.iterate(fact, node) for fact in args),
            *keywords.values(),
            *([spread] if spread else []),
        ]
        element = heap.any_of(elements) if name != "zip" else heap.any_of(elements).doubted()
        if name in ("pow", "divmod"):
            return given._replace(degree=UNKNOWN if given.degree else 0)
        return self.collection(node, [element])._replace(decided=first.decided)

    # Libraries

    def _library(
        self,
        conduct: Conduct,
        package: str,
        name: str,
        args: list[Fact],
        keywords: Keywords,
        spread: Any,
        node: Any,
    ) -> Fact:
        given = self._everything(args, keywords, spread)
        if conduct is Conduct.STORES or name.endswith(("Error", "Exception", "Warning")):
            return self._container_call(name.rpartition(".")[2], args, keywords, spread, node)
        self.findings.self_contained &= conduct is Conduct.COMPUTES and package in (
            "numpy",
            "math",
            "builtins",
        )
        self.findings.self_contained &= "random" not in ast.unparse(getattr(node, "func", node))
        called = self._call_back(args, keywords, node)
        if given.carries or conduct is Conduct.UNKNOWN:
            self.findings.dispatched.add(node)
        if name in ("eval", "exec", "locals", "globals", "vars"):
            self.report(node, "SI305", f"cannot follow {name}()")
            return ANY_DATA
        if conduct is Conduct.SHOWS:
            return Fact(place=node, container=True) if not given.carries else PLAIN
        if name == "vectorize":
            return Fact(symbols=args[0].symbols) if args else PLAIN
        if called is not None and self.heap.deep(called).degree and not given.degree:
            given = self.heap.deep(called)
        if not given.carries:
            return Fact(place=node, decided=given.decided)
        if conduct is Conduct.WRITES:
            result = self.taint(
                node, "SI301", f"{name} has no rule, and may keep the data or write them somewhere", given
            )
            self.require_tracked(result, node)
            return result
        if conduct is Conduct.UNKNOWN:
            self.report(
                node, "SI305", f"cannot tell whether {name} keeps the data or writes to them", given.trail
            )
        code = "SI201" if package in ("numpy", "scipy", "math") else "SI301"
        result = self.taint(node, code, f"{name} of the data cannot be tracked", given)
        if "out" in keywords:
            self.require_tracked(result, node, "an array that is written to")
        return result

    def _operation(
        self, operation: Operation, args: list[Fact], keywords: Keywords, spread: Any, node: Any
    ) -> Fact:
        findings, heap, effect = self.findings, self.heap, operation.effect
        findings.operations[node] = operation
        name = operation.names[0].rpartition(".")[2]
        out = keywords.get("out")
        given = self._everything(args, {key: fact for key, fact in keywords.items() if key != "out"}, spread)
        first = args[0] if args else spread or PLAIN
        if given.carries or effect in (Effect.SINK, Effect.FRESH) or (out and heap.deep(out).carries):
            findings.dispatched.add(node)
        if effect is Effect.FRESH:
            return self._fresh(operation, given, node)
        if effect is Effect.SINK:
            if "file" in keywords and given.carries:
                self.report(
                    node, "SI305", "the data are printed to a file, which the function might read back"
                )
            return PLAIN
        if effect is Effect.TEXT:
            return self.formatted(node, given)
        if effect is Effect.HOLDS:
            return self._higher_order(name, args, keywords, given, node)
        if not given.degree:
            findings.self_contained &= name not in ("permutation", "choice", "shuffle")
            if operation.writes and given.taints:
                self.write(first, given, node)
            place = first.place if operation.aliases and not first.container and name != "astype" else None
            return given._replace(
                place=place or node, scalar=operation.reduces and len(args) == 1 and not keywords
            )

        result = self._result(operation, name, args, keywords, given, node)
        if operation.writes or out is not None:
            self.write(out or first, result, node)
            return result._replace(place=out.place) if out else PLAIN
        if name in ("lstsq", "slogdet"):
            parts = [result, result._replace(degree=add_degrees(result.degree, result.degree)), PLAIN, PLAIN]
            return self.tuple_of(node, parts if name == "lstsq" else [self.outcome(given), result])
        if name == "unique" and (keywords or len(args) > 1):
            return self.tuple_of(node, [result, *[self.outcome(given)] * (len(args) - 1 + len(keywords))])
        if name == "tolist":
            return self.collection(node, [result])
        return result._replace(place=first.place if operation.aliases and not first.container else node)

    def _fresh(self, operation: Operation, given: Fact, node: Any) -> Fact:
        name = operation.names[0]
        self.findings.self_contained &= not name.endswith(".seed")
        seeds = [*getattr(node, "args", ()), *(keyword.value for keyword in getattr(node, "keywords", ()))]
        if name in SEEDABLE and seeds and not (isinstance(seeds[0], ast.Constant) and seeds[0].value is None):
            result = Fact(taints=given.taints, trail=given.trail)
        else:
            result = self.taint(
                node, "SI101", f"{name.removeprefix('builtins.')}() gives something new on every run", PLAIN
            )
        if name.endswith(".seed"):
            self.require_tracked(result, node, "the global random state")
        return result

    def _higher_order(self, name: str, args: list[Fact], keywords: Keywords, given: Fact, node: Any) -> Fact:
        """min, max, sorted, map and their kin."""
        heap = self.heap
        called = self._call_back(args, keywords, node)
        if name in ("min", "max") and len(args) > 1:
            element = functools.reduce(heap.join, args)
        else:
            element = heap.element(args[-1]) if args else given
        if name in ("map", "starmap"):
            return self.collection(node, [called or ANY_DATA])
        if name in ("reduce", "apply_along_axis"):
            return heap.deep(called or ANY_DATA)._replace(place=node)
        compared = heap.deep(called or element)
        self.decide(compared, node)
        self.note_conditions(self._sum(node, compared, compared, comparing=True), node)
        element = element._replace(decided=element.decided or compared.carries)
        return element if name in ("min", "max") else self.collection(node, [element])

    def _result(
        self, operation: Operation, name: str, args: list[Fact], keywords: Keywords, given: Fact, node: Any
    ) -> Fact:
        """The effect of one of the table's operations on data."""
        effect, operands = operation.effect, [self.heap.deep(fact) for fact in args]
        first = operands[0] if operands else given
        if args and args[0].container and first.curve == "root" and not first.ratio:
            given = given._replace(curve="roots")
        if operation.sums:
            given = self.summed(node, given)
            if given.taints and not given.degree:
                return given
        whole = (
            operation.reduces
            and "axis" not in keywords
            and (len(args) == 1 or name in ("percentile", "quantile"))
        )
        elementwise = operation.group == "elementwise" or name in ("float", "abs", "item")
        given = given._replace(
            scalar=whole or name in ("float", "item") or (elementwise and all(f.scalar for f in args))
        )
        if name in ("astype", "array", "asarray") and _casts_to_whole_numbers(node):
            effect = Effect.PLAIN
        if (
            operation.records
            and effect in (Effect.PLAIN, Effect.SAME)
            and (name != "astype" or effect is Effect.PLAIN)
        ):
            compared = self._sum(node, given, given, comparing=True) if operation.group == "orders" else given
            self.note_conditions(compared, node)

        if effect is Effect.PLAIN:
            if name in ("isinstance", "type"):
                self.require_tracked(Fact(taints=args[0].taints), node)
            return self.outcome(given) if operation.group != "shapes" or operation.records else PLAIN
        if name.endswith("_like"):
            return operands[1] if name == "full_like" and len(operands) > 1 else PLAIN
        if name == "where":
            self.decide(first, node)
            return self._everything(args[1:], {}, None) if len(args) > 1 else self.outcome(first)
        if effect is Effect.SQUARE:
            return self.product(node, Effect.POWER, given, PLAIN, 2)._replace(scalar=given.scalar)
        if effect is Effect.NORM:
            if name == "norm" and _is_piecewise_norm(node):
                self.note_conditions(given, node)
                return given
            result = self.rooted(self.product(node, Effect.POWER, given, PLAIN, 2))
            return result._replace(ratio=True, curve="root") if name in ("corrcoef", "zscore") else result
        if effect is Effect.ROOT:
            return self.rooted(given)
        if effect is Effect.MONOTONE:
            return given._replace(curve="map")
        if effect is Effect.ANY:
            return given._replace(degree=UNKNOWN)
        if effect is Effect.SAME:
            return given
        data = [fact for fact in operands if fact.degree]
        if name in ("divide", "power", "pow") and len(operands) > 1:
            exponent = literal(node.args[1]) if len(getattr(node, "args", ())) > 1 else None
            return self.product(node, effect, operands[0], operands[1], exponent)
        if effect is Effect.PRODUCT:
            product = functools.reduce(
                lambda left, right: self.product(node, effect, left, right), data or [given]
            )
            return product._replace(scalar=False)
        return self.product(node, effect, given, given)._replace(degree=UNKNOWN) if first.degree else given


def _is_callback(symbol: Any) -> bool:
    if isinstance(symbol, Library):
        return callable(symbol.value) and (not isinstance(symbol.value, type) or symbol.value is str)
    return isinstance(symbol, Function)


def _option(node: Any, keyword: str) -> str:
    """The text of a call's last argument, or of the named one."""
    named = [item.value for item in getattr(node, "keywords", ()) if item.arg == keyword]
    return "".join(map(ast.unparse, named or getattr(node, "args", [])[-1:]))


def _casts_to_whole_numbers(node: Any) -> bool:
    return _option(node, "dtype").strip("'").rpartition(".")[2].rstrip("0123456789_p") in (
        "int",
        "uint",
        "bool",
    )


def _is_piecewise_norm(node: Any) -> bool:
    return _option(node, "ord").rpartition(".")[2] in ("1", "inf")
