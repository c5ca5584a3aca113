"""Recognises the idioms that need fewer conditions than their parts. `runtime.shortcuts` runs them."""

from __future__ import annotations

import ast
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..runtime.table import Effect
from .frames import Findings, own_nodes, variables_of
from .liveness import captured, names_read

INEQUALITIES = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_LOGGERS = {"debug", "info", "warning", "set_postfix", "set_description"}
_INERT = (ast.Name, ast.Constant, ast.Tuple, ast.List, ast.Attribute, ast.UnaryOp, ast.keyword, ast.Slice)
_UNMOVABLE = (ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await)  # would mean something else in a lambda
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_FACTORISATIONS = set(
    "inv pinv solve lstsq svd qr eig eigh eigvals eigvalsh cholesky cho_factor lu_factor".split()
)
_PASSES = set("norm dot einsum std var cov corrcoef cdist pdist".split())
_INERT_PARTS = (ast.expr_context, ast.operator, ast.unaryop, ast.cmpop)


def called_name(node: Any) -> str:
    return getattr(node.func, "attr", getattr(node.func, "id", "")) if isinstance(node, ast.Call) else ""


def is_inequality(node: Any) -> bool:
    return isinstance(node, ast.Compare) and len(node.ops) == 1 and isinstance(node.ops[0], INEQUALITIES)


def sole_argument(node: Any) -> Any:
    simple = isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords
    return node.args[0] if simple and not isinstance(node.args[0], ast.Starred | ast.GeneratorExp) else None


def is_reversal(node: Any) -> bool:
    return isinstance(node, ast.Subscript) and ast.unparse(node.slice) == "::-1"


class Idioms:
    """The idioms of one function, without those of the functions inside it."""

    def __init__(self, function: Any, findings: Findings) -> None:
        self.findings = findings
        self.nodes = list(own_nodes(function))
        self.parents: dict[Any, Any] = {
            child: node for node in ast.walk(function) for child in ast.iter_child_nodes(node)
        }
        parameters = {node.arg for node in self.nodes if isinstance(node, ast.arg)}
        self.private = variables_of(function)[0] - variables_of(function)[1] - parameters
        self.uncaptured = variables_of(function)[0] - captured(function)
        self.loads: dict[str, list[Any]] = defaultdict(list)
        for node in self.nodes:
            if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Store):
                self.loads[node.id].append(node)
            elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
                self.loads[node.target.id].append(node.target)

    def _uses(self, node: Any) -> list[Any]:
        """The expression itself or, if it is only assigned to a private variable, each read of that."""
        name = self._assigned_name(self.parents[node])
        return self.loads[name] if name in self.private else [node]

    @staticmethod
    def _assigned_name(node: Any) -> str:
        simple = (
            isinstance(node, ast.Assign) and len(node.targets) == 1 and isinstance(node.targets[0], ast.Name)
        )
        return node.targets[0].id if simple else ""

    # argsort(v)[-k:]

    def slices_of(self, node: Any, seen: tuple[Any, ...] = ()) -> list[Any] | None:
        """All the subscripts through which a sort's result is read, or None if it is used whole."""
        found = []
        for use in self._uses(node):
            parent = self.parents[use]
            if not isinstance(parent, ast.Subscript) or parent.value is not use or parent in seen:
                return None
            if not isinstance(parent.ctx, ast.Load):
                return None
            if is_reversal(parent):
                if (further := self.slices_of(parent, (*seen, parent))) is None:
                    return None
                found += further
            elif not isinstance(parent.slice, ast.Slice | ast.Constant | ast.UnaryOp):
                return None
            found.append(parent)
        return found

    def order_discarded_by(self, subscript: Any) -> Any:
        """The sorting function that is the only reader of this slice, or None."""
        uses = self._uses(subscript)
        readers = [self.parents[use] for use in uses]
        if (
            len(uses) == 1
            and called_name(readers[0]) in ("sort", "sorted")
            and sole_argument(readers[0]) is uses[0]
        ):
            function = readers[0].func
            if isinstance(getattr(function, "value", function), ast.Name):
                return function
        return None

    # if score > best: best = score

    def running_best(self, branch: Any) -> tuple[Any, bool, Any] | None:
        """The comparison, whether the best is on its left, and the loop that needs only the winner."""
        test: Any = branch.test
        guards: list[Any] = []
        if isinstance(test, ast.BoolOp):
            *guards, test = test.values
        if (
            branch.orelse
            or not is_inequality(test)
            or not all(isinstance(s, ast.Assign) for s in branch.body)
        ):
            return None
        pairs = [pair for statement in branch.body for pair in _assignments(statement)]
        if not all(isinstance(target, ast.Name) and self.is_inert(value) for target, value in pairs):
            return None
        values = {target.id: ast.dump(value) for target, value in pairs}
        sides = test.left, test.comparators[0]
        best = next(
            (a for a, b in (sides, sides[::-1]) if values.get(getattr(a, "id", "")) == ast.dump(b)), None
        )
        if best is None or len(values) != len(pairs) or not values.keys() <= self.uncaptured:
            return None
        allowed = {best, *(target for target, _ in pairs)}
        if isinstance(branch.test, ast.BoolOp) and isinstance(branch.test.op, ast.Or):
            if [ast.unparse(guard) for guard in guards] != [f"{best.id} is None"]:
                return None
            allowed.add(guards[0].left)

        outermost = None
        for node in self._ancestors(branch):
            if isinstance(node, ast.For | ast.While):
                inside = list(own_nodes(node))
                if any(isinstance(other, ast.Yield | ast.YieldFrom) for other in inside):
                    break
                if any(
                    isinstance(other, ast.Name) and other.id in values and other not in allowed
                    for other in inside
                ):
                    break
                outermost = node
        return None if outermost is None else (test, best is test.left, outermost)

    def is_inert(self, expression: Any, logged: bool = False) -> bool:
        """Whether evaluating it changes nothing, and whether it raises does not hang on a decision."""
        decided = self.findings.decided
        for node in ast.walk(expression):
            if isinstance(node, ast.Call):
                operation = self.findings.operations.get(node)
                known: Any = called_name(node) in ("len", "copy", "format") or (
                    logged and called_name(node) in _LOGGERS
                )
                writes = any(keyword.arg in ("out", "file", None) for keyword in node.keywords)
                known = known or (
                    operation
                    and operation.names[0] in ("builtins.max", "builtins.min")
                    and len(node.args) > 1
                )
                if writes or not (known or (operation and operation.total)):
                    return False
                if operation and operation.group == "elementwise" and len(node.args) > 2:
                    return False
                if operation and operation.effect is Effect.SINK and not logged:
                    return False
            elif isinstance(node, ast.Subscript):
                if logged and (node.slice in decided or node.value in decided):
                    return False
            elif isinstance(node, ast.BinOp):
                if isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod) and node.right in decided:
                    return False
            elif not isinstance(
                node, (*_INERT, *_INERT_PARTS, ast.Compare, ast.JoinedStr, ast.FormattedValue)
            ):
                return False
        return True

    # np.linalg.pinv(X)

    def costly_constants(self, nodes: list[Any]) -> list[Any]:
        """The largest expressions that hold no data and look expensive, so may be worth remembering."""
        found: list[Any] = []
        inside: set[Any] = set()
        for node in nodes:
            if not isinstance(node, ast.Call | ast.BinOp) or node in inside:
                continue
            parts = list(ast.walk(node))
            if any(part in self.findings.carriers or isinstance(part, _UNMOVABLE) for part in parts):
                continue
            inside.update(parts)
            ancestors = list(self._ancestors(node))
            in_loop = any(isinstance(above, (ast.For, ast.While, *_COMPREHENSIONS)) for above in ancestors)
            movable = not any(isinstance(above, ast.ClassDef | ast.JoinedStr) for above in ancestors)
            if (
                movable
                and "super" not in names_read(node)
                and any(self._is_costly(part, in_loop) for part in parts)
            ):
                found.append(node)
        return found

    def _ancestors(self, node: Any) -> Iterator[Any]:
        while (node := self.parents.get(node)) is not None:
            yield node

    def _is_costly(self, node: Any, in_loop: bool) -> bool:
        if called_name(node) in _FACTORISATIONS:
            return True
        product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult)
        return not in_loop and (product or called_name(node) in _PASSES or node in self.findings.callees)

    # print(np.abs(beta).max())

    def only_logged(self) -> list[Any]:
        """Expressions whose values go nowhere but to prints, logs and lists that are never read."""
        candidates: dict[Any, str] = {}  # each with the variable that receives it
        for node in self.nodes:
            if (name := self._assigned_name(node)) and self.is_inert(node.value, True):
                candidates[node.value] = name
            elif isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call):
                operation = self.findings.operations.get(call)
                if (operation and operation.effect is Effect.SINK) or called_name(call) in _LOGGERS:
                    if self.is_inert(call, True):
                        candidates[call] = ""
                elif (
                    called_name(call) == "append"
                    and (item := sole_argument(call))
                    and self.is_inert(item, True)
                ):
                    if self._is_private_list(name := getattr(call.func.value, "id", "")):  # type: ignore[attr-defined]
                        candidates[call] = name
        while True:
            covered = {node for expression in candidates for node in ast.walk(expression)}
            needed = {
                name
                for name in candidates.values()
                if name and (name not in self.private or not covered.issuperset(self.loads[name]))
            }
            if not needed:
                return [expression for expression in candidates if names_read(expression)]
            candidates = {expression: name for expression, name in candidates.items() if name not in needed}

    def _is_private_list(self, name: str) -> bool:
        stores = [node for node in self.nodes if isinstance(node, ast.Name) and node.id == name]
        parents = [self.parents[node] for node in stores if isinstance(node.ctx, ast.Store)]
        return bool(parents) and all(
            self._assigned_name(p) and isinstance(p.value, ast.List) for p in parents
        )


def _assignments(statement: Any) -> list[tuple[Any, Any]]:
    pairs: list[tuple[Any, Any]] = []
    for target in statement.targets:
        paired = isinstance(target, ast.Tuple) and isinstance(statement.value, ast.Tuple)
        pairs += zip(target.elts, statement.value.elts) if paired else [(target, statement.value)]
    return pairs
