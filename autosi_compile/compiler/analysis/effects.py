"""Calls to the operations of the table: what each entry's effect and traits mean for a fact."""

from __future__ import annotations

import ast
import functools
from typing import Any

from ...runtime.operations.chance import SEEDABLE
from ...runtime.table import Effect, Operation
from ..facts import NUMBER, PLAIN, UNKNOWN, Arguments, Fact, add_degrees
from ..frames import options_of
from ..symbols import Made
from ..syntax import argument, dtype_kind, last_name, literal, parameter_defaults
from .containers import Containers
from .limits import untrackable_use

_AS_OPERATORS = {
    **{"add": ast.Add, "subtract": ast.Sub, "multiply": ast.Mult, "divide": ast.Div},
    **{"power": ast.Pow, "float_power": ast.Pow, "pow": ast.Pow},
}
_PAIRWISE = set("less less_equal greater greater_equal maximum minimum fmax fmin".split())
_JOINING = set("concatenate stack vstack hstack dstack column_stack block".split())
_GROWING_WITH_SIZE = {"prod", "cumprod", "det", "slogdet", "inv", "pinv", "solve", "lstsq"}
_CASTS = {"astype", "array", "asarray"}


class Effects(Containers):
    def operation(self, operation: Operation, arguments: Arguments, node: Any) -> Fact:
        findings, effect = self.findings, operation.effect
        findings.operations[node] = operation
        name = operation.names[0].rpartition(".")[2]
        out, first = arguments.keywords.get("out"), arguments.first
        arguments = arguments._replace(
            keywords={key: fact for key, fact in arguments.keywords.items() if key != "out"}
        )
        given = self.everything(arguments)
        if given.carries or effect in (Effect.SINK, Effect.FRESH) or (out and self.heap.deep(out).carries):
            findings.dispatched.add(node)
        if effect is Effect.FRESH:
            return self._fresh(operation, given, node)
        if effect is Effect.SINK:
            return self._printed(arguments, given, node)
        if effect is Effect.TEXT:
            return self.formatted(node, given)
        if effect is Effect.HOLDS:
            return self.higher_order(name, arguments, node)
        if operation.names[0].startswith("ufunc."):
            return self._ufunc_method(name, arguments, given, node)

        findings.self_contained &= not operation.draws
        if operation.group == "splits":
            return self._split(operation, arguments, given, node)

        if given.degree:
            result = self._on_data(operation, name, arguments, given, node)
        else:
            if name in ("isinstance", "type", "hasattr"):
                self.require_tracked(Fact(taints=first.taints, trail=first.trail), node, "a test of its type")
            result = given._replace(scalar=_gives_scalar(operation, name, arguments), array=False)
        if operation.writes or out is not None:
            self.write(out or first, result, node)
            return result._replace(place=out.place) if out else PLAIN
        if result.container:
            return result
        shares = operation.aliases and not first.container and (name != "astype" or result.degree)
        return result._replace(
            place=(first.place if shares else None) or self.at(node), dtype=allocated_dtype(name, node)
        )

    def _split(self, operation: Operation, arguments: Arguments, given: Fact, node: Any) -> Fact:
        """Row numbers, or two parts of each argument, which are data only if that argument is."""
        if operation.effect is Effect.PLAIN:
            return Fact(place=self.at(node), decided=given.decided)
        if arguments.spread is not None:
            return self.collection(node, [given._replace(guessed=bool(given.degree))])
        return self.tuple_of(node, [fact for fact in arguments.positional for _ in range(2)])

    def _fresh(self, operation: Operation, given: Fact, node: Any) -> Fact:
        name = operation.names[0]
        self.findings.self_contained &= not name.endswith(".seed")
        seeds = [*getattr(node, "args", ()), *(keyword.value for keyword in getattr(node, "keywords", ()))]
        if name in SEEDABLE and seeds and not (isinstance(seeds[0], ast.Constant) and seeds[0].value is None):
            result = Fact(taints=given.taints, trail=given.trail)
            if self._is_none_by_default(seeds[0]):
                self.report(node, "SI305", f"this is seeded only if `{seeds[0].id}` is passed")
        else:
            result = self.taint(
                node, "SI101", f"{name.removeprefix('builtins.')}() gives something new on every run", PLAIN
            )
        if name.endswith(".seed"):
            self.require_tracked(result, node, "the global random state")
        return result

    def _is_none_by_default(self, seed: Any) -> bool:
        function = self.frame.function.node
        if (
            self.frame.call is not None
            or not isinstance(seed, ast.Name)
            or seed.id not in options_of(function)
        ):
            return False
        return last_name(parameter_defaults(function).get(seed.id)) == "None"

    def _printed(self, arguments: Arguments, given: Fact, node: Any) -> Fact:
        stream = arguments.keywords.get("file")
        if (
            stream is None
            or not given.carries
            or last_name(argument(node, "file")) in ("stdout", "stderr", "None")
        ):
            return PLAIN
        if Made("io", "StringIO") in stream.symbols and given.is_data and not self.frame.optional:
            self.report(
                node, "SI205", "the data are printed to a stream that the function can read back", given.trail
            )
        else:
            self.report(node, "SI305", "the data are printed to a file, which the function might read back")
        return PLAIN

    def _ufunc_method(self, name: str, arguments: Arguments, given: Fact, node: Any) -> Fact:
        """np.maximum.accumulate, np.subtract.outer and the like."""
        ufunc = last_name(getattr(getattr(node, "func", None), "value", None))
        if given.degree and ufunc in ("add", "subtract"):
            given = given if name == "outer" else self.summed(node, given)
        elif given.degree and ufunc in _PAIRWISE:
            self.note_conditions(self.added(node, given, given, comparing=True), node)
            given = given if ufunc.endswith(("imum", "max", "min")) else self.outcome(given)
        elif given.degree and (ufunc, name) == ("multiply", "outer") and len(arguments.positional) > 1:
            given = self.operate(node, ast.Mult, *arguments.positional[:2])
        elif given.degree:
            self.report(
                node, "SI305", f"cannot tell whether {ufunc}.{name} of the data is tracked", given.trail
            )
            given = given._replace(degree=UNKNOWN, guessed=True)
        if name == "at":
            self.write(arguments.first, given, node)
        return given._replace(place=self.at(node), scalar=False, array=False)

    def _on_data(self, operation: Operation, name: str, arguments: Arguments, given: Fact, node: Any) -> Fact:
        operands = [self.heap.deep(fact) for fact in arguments.positional] or [given]
        keywords = {word: self.heap.deep(fact) for word, fact in arguments.keywords.items()}
        if reason := untrackable_use(operation, operands, keywords, node):
            result = self.taint(node, "SI201", reason, given)
            if "output" in arguments.keywords:
                self.require_tracked(result, node, "an array that is written to")
            return result
        if name.endswith("_like"):
            return operands[1] if name == "full_like" and len(operands) > 1 else PLAIN
        if kind := _cast_of(name, node):
            if kind == "whole" and (name in _CASTS or name == "sum"):
                self.note_conditions(given, node)
                return self.outcome(given)
            if operation.effect is not Effect.PLAIN:
                code = "SI205" if kind == "text" else "SI201"
                return self.taint(
                    node, code, f"the data are cast to {kind}{'' if kind == 'text' else ' numbers'}", given
                )
        if name in _AS_OPERATORS and len(operands) > 1:
            left, right = arguments.positional[:2]
            return self.operate(node, _AS_OPERATORS[name], left, right, literal(argument(node, "", 1)))

        given = self._as_one_array(operation, name, arguments, operands, given, node)
        if not given.degree:
            return given
        if operation.records and operation.effect in (Effect.PLAIN, Effect.SAME) and name != "astype":
            ranked = self.added(node, given, given, comparing=True) if operation.group == "orders" else given
            self.note_conditions(ranked, node)
        if name == "lasso_cv":  # it compares squared errors, and under "1se" their squares
            power = 4 if last_name(argument(node, "rule")) == "1se" else 2
            self.note_conditions(self.raised(node, given, power), node)
        result = self._effect(operation, name, operands, given, node)
        self.decides |= operation.records  # a domain, which the function may leave by raising
        if name in _GROWING_WITH_SIZE and operands[0].degree:
            result = self.suspect(
                node, "SI203", f"the degree of {name} grows with the size of the data", result
            )
        return self._packaged(name, arguments, result, node)

    def _as_one_array(
        self,
        operation: Operation,
        name: str,
        arguments: Arguments,
        operands: list[Fact],
        given: Fact,
        node: Any,
    ) -> Fact:
        """The operands taken together, in the shape of the result."""
        first = arguments.first
        if first.container and given.curve == "root" and not given.ratio:
            given = given._replace(curve="roots")
        if name in _PAIRWISE and len(operands) > 1:
            given = self.added(node, operands[0], operands[1], comparing=True)
        elementwise = operation.elementwise or name == "abs"
        many = any(fact.array for fact in operands)
        if operation.sums:
            given = self.summed(node, given._replace(array=many or first.container))
        parts = self.heap.element(first) if name in _JOINING else PLAIN
        return given._replace(
            scalar=_gives_scalar(operation, name, arguments),
            array=(elementwise or name in _CASTS or name == "copy") and many,
            patchy=given.patchy or parts.guessed,
            guessed=given.guessed and not parts.guessed,
        )

    def _effect(self, operation: Operation, name: str, operands: list[Fact], given: Fact, node: Any) -> Fact:
        effect, first = operation.effect, operands[0]
        if name in ("isinstance", "type", "hasattr"):
            self.require_tracked(first, node, "a test of its type")
            return PLAIN
        if effect is Effect.PLAIN:
            return self.outcome(given) if operation.group != "shapes" or operation.records else PLAIN
        if name in ("where", "select"):
            self.decides = True
            chosen = self.everything(Arguments(operands[1:], {}))
            return chosen._replace(taints=given.taints) if len(operands) > 1 else self.outcome(first)
        if name == "heaviside" or (name == "copysign" and not first.degree):
            return self.outcome(given)
        if effect is Effect.SQUARE:
            return self.raised(node, given, 2)
        if effect is Effect.NORM:
            return self._norm(name, given, node)
        if effect is Effect.ROOT:
            return self.rooted(node, given)
        if effect is Effect.MONOTONE:
            family = "log" if "log" in name else {"exp2": "exp", "expm1": "exp+"}.get(name, name)
            return self.mapped(family, given._replace(degree=UNKNOWN) if name == "slogdet" else given)
        if effect is Effect.ANY:
            return given._replace(degree=UNKNOWN)
        if effect is Effect.PRODUCT:
            factors = [fact for fact in operands if fact.degree] or [given]
            if name == "multi_dot":
                return given._replace(degree=UNKNOWN)
            product = functools.reduce(functools.partial(self.multiplied, node), factors)
            return product._replace(scalar=False, array=False, taints=product.taints | given.taints)
        if effect is Effect.SAME or not first.degree:
            return given
        inverse = self.multiplied(node, NUMBER, given, dividing=True)
        return inverse if name == "reciprocal" else inverse._replace(degree=UNKNOWN)

    def _norm(self, name: str, given: Fact, node: Any) -> Fact:
        order = last_name(argument(node, "ord", 1)) if name.endswith("norm") else ""
        metric = last_name(argument(node, "metric", {"cdist": 2, "pdist": 1}.get(name)))
        if order in ("1", "inf") or metric in ("cityblock", "chebyshev"):
            self.note_conditions(given, node)
            return given
        if order == "0":
            return self.outcome(given)
        squares = self.raised(node, given, 2)
        if metric == "sqeuclidean":
            return squares
        if name in ("corrcoef", "zscore"):
            self.findings.ratios.add(node)
            return squares._replace(ratio=True, curve="root", roots=frozenset([node]), scalar=False)
        return self.rooted(node, squares)

    def _packaged(self, name: str, arguments: Arguments, result: Fact, node: Any) -> Fact:
        """The few operations that return a tuple or a list."""
        plain = Fact(decided=True)
        if name == "lstsq":
            residuals = result._replace(degree=add_degrees(result.degree, result.degree))
            return self.tuple_of(node, [result, residuals, PLAIN, PLAIN])
        if name in ("ttest_ind", "linregress", "pearsonr", "poly1d"):  # only a run knows their attributes
            return result._replace(guessed=True, scalar=False)
        if name == "slogdet":
            return self.tuple_of(node, [plain, result])
        extras = sum(key.startswith("return_") for key in arguments.keywords) + len(arguments.positional) - 1
        if name == "unique" and extras > 0:
            return self.tuple_of(node, [result, *[plain] * extras])
        return self.collection(node, [result]) if name == "tolist" else result


def _gives_scalar(operation: Operation, name: str, arguments: Arguments) -> bool:
    args = arguments.positional
    if operation.reduces:
        takes = 2 if name in ("percentile", "quantile", "norm") or operation.group == "products" else 1
        if name in ("percentile", "quantile") and not all(level.scalar for level in args[1:2] or [PLAIN]):
            return False
        is_whole = arguments.spread is None and arguments.keywords.keys().isdisjoint(("axis", "keepdims"))
        return is_whole and len(args) <= takes and name not in ("corrcoef", "zscore")
    if name in ("float", "item", "int") or operation.names[0].startswith("math."):
        return True
    return (operation.elementwise or name == "abs") and all(fact.scalar for fact in args)


def _cast_of(name: str, node: Any) -> str:
    arguments = getattr(node, "args", [])
    last = len(arguments) - 1 if name == "astype" or (name in _CASTS and len(arguments) == 2) else None
    return dtype_kind(argument(node, "dtype", last))


def allocated_dtype(name: str, node: Any) -> str:
    """ "whole" or "complex" for a call that certainly makes such an array."""
    if given := argument(node, "dtype", 1 if name in ("zeros", "ones", "empty", "zeros_like") else None):
        kind = dtype_kind(given)
    elif name == "full" and type(literal(argument(node, "fill_value", 1))) is int:
        kind = "whole"
    else:
        kind = _cast_of(name, node)
    return "" if kind == "text" else kind
