"""Recognises the idioms that need fewer conditions than their parts. `runtime.idioms` runs them."""

from __future__ import annotations

import ast
from collections import defaultdict
from typing import Any

from .frames import bound_name
from .inertness import is_inert
from .liveness import names_read
from .syntax import assignments, called_name, literal, sole_argument
from .usage import Usage

INEQUALITIES = (ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_UNMOVABLE = (ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await)  # would mean something else in a lambda
_RUNNING = (ast.Call, ast.Attribute)  # may run the user's code
_PASSIVE = (ast.Constant, ast.Tuple, ast.List, ast.Slice, ast.expr_context, ast.operator, ast.unaryop)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_REPEATING = (ast.For, ast.While, *_COMPREHENSIONS)
_FACTORISATIONS = set(
    "inv pinv solve lstsq svd qr eig eigh eigvals eigvalsh cholesky cho_factor lu_factor".split()
)
_PASSES = set("norm dot einsum std var cov corrcoef cdist pdist".split())


def is_inequality(node: Any) -> bool:
    return isinstance(node, ast.Compare) and len(node.ops) == 1 and isinstance(node.ops[0], INEQUALITIES)


def is_reversal(node: Any) -> bool:
    return isinstance(node, ast.Subscript) and ast.unparse(node.slice) == "::-1"


class Idioms(Usage):
    """The idioms of one function, without those of the functions inside it."""

    # argsort(v)[-k:]

    def slices_of(self, node: Any, seen: tuple[Any, ...] = ()) -> list[Any] | None:
        """All the subscripts through which a sort's result is read, or None if it is used whole."""
        found = []
        for use in self.uses(node):
            parent = self.parents[use]
            if not isinstance(parent, ast.Subscript) or parent.value is not use or parent in seen:
                return None
            if not isinstance(parent.ctx, ast.Load):
                return None
            if is_reversal(parent):
                if len(self.uses(node)) > 1:
                    return None
                if (further := self.slices_of(parent, (*seen, parent))) is None:
                    return None
                found += further
            elif not isinstance(parent.slice, ast.Slice | ast.Constant | ast.UnaryOp):
                return None
            elif not self._is_only_read(parent) and (use is not node and not self._is_read_once(node, use)):
                return None  # a slice is a view, so a write to it would show in the next
            found.append(parent)
        return found

    def _is_read_once(self, node: Any, use: Any) -> bool:
        def loops(inner: Any) -> list[Any]:
            return [above for above in self.ancestors(inner) if isinstance(above, _REPEATING)]

        return self.uses(node) == [use] and loops(node) == loops(use)

    def _is_only_read(self, subscript: Any) -> bool:
        parent = self.parents[subscript]
        if _is_no_view(subscript.slice) or isinstance(parent, ast.Compare | ast.BinOp):
            return True
        if isinstance(parent, ast.Subscript):
            return parent.slice is subscript
        is_known = parent in self.findings.operations or called_name(parent) in ("list", "set")
        reads = called_name(parent) in ("sort", "sorted", "list", "set", "sum", "mean")
        return reads and is_known and parent not in self.findings.callees

    def order_discarded_by(self, subscript: Any) -> Any:
        """The sorting function that is the only reader of this slice, or None."""
        uses = self.uses(subscript)
        readers = [self.parents[use] for use in uses]
        if (
            len(uses) == 1
            and isinstance(subscript.slice, ast.Slice)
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
        pairs = [pair for statement in branch.body for pair in assignments(statement)]
        if not all(isinstance(target, ast.Name) and self._is_payload(value, test) for target, value in pairs):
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
        for node in self.ancestors(branch):
            if isinstance(node, ast.For | ast.While):
                mentions = self._mentions(node)
                if any(other not in allowed for name in ("yield", *values) for other in mentions[name]):
                    break
                outermost = node
        return None if outermost is None else (test, best is test.left, outermost)

    def _mentions(self, loop: Any) -> dict[str | None, list[Any]]:
        """The nodes in a loop by the name that they read or bind, and its yields under "yield"."""
        if loop not in self.answers:
            self.answers[loop] = found = defaultdict(list)
            for node in ast.walk(loop):
                yields = isinstance(node, ast.Yield | ast.YieldFrom)
                found["yield" if yields else getattr(node, "id", None) or bound_name(node)].append(node)
        return self.answers[loop]

    def _is_payload(self, value: Any, test: Any) -> bool:
        """Whether it does not matter for which of the interim leaders this was evaluated."""
        tested = {ast.dump(node) for node in ast.walk(test)}
        again = [node for node in ast.walk(value) if ast.dump(node) in tested]
        seen = {inner for node in again for inner in ast.walk(node)}
        without_calls = (
            node for node in again if not any(isinstance(part, _RUNNING) for part in ast.walk(node))
        )
        return is_inert(value, self, {inner for node in without_calls for inner in ast.walk(node)}) and all(
            node in seen or self._cannot_raise(node, seen) for node in ast.walk(value)
        )

    def _cannot_raise(self, node: Any, seen: set[Any]) -> bool:
        """On the values of one pass, where it did not on those of another. The test has evaluated `seen`."""

        def is_number(part: Any) -> bool:
            return (
                part in seen or isinstance(part, ast.BinOp) or literal(part) is not None or self._counts(part)
            )

        arrays = self.findings.carriers - self.findings.containers
        if isinstance(node, ast.Name):
            return node.id not in self.uncaptured or self._is_bound(node)
        if isinstance(node, ast.UnaryOp):
            return isinstance(node.op, ast.USub) and is_number(node.operand)
        if isinstance(node, ast.BinOp):
            divides = isinstance(node.op, ast.Div | ast.FloorDiv) and bool(literal(node.right))
            total = divides or isinstance(node.op, ast.Add | ast.Sub | ast.Mult)
            return total and is_number(node.left) and is_number(node.right)
        if isinstance(node, ast.Subscript):
            return node.value in arrays and isinstance(node.slice, ast.Slice) and node.slice.step is None
        if isinstance(node, ast.Call):
            name, subject = (
                called_name(node),
                node.args[0] if node.args else getattr(node.func, "value", None),
            )
            return (
                subject in arrays
                if name == "copy"
                else name in ("abs", "float", "sign") and is_number(subject)
            )
        return getattr(self.parents[node], "func", None) is node or isinstance(node, _PASSIVE)

    def _counts(self, node: Any) -> bool:
        """Whether this is a variable that only `range` assigns."""
        if not isinstance(node, ast.Name) or node.id not in self.uncaptured:
            return False
        loops = (self.parents[store] for store in self.stores[node.id])
        return all(isinstance(loop, ast.For) and called_name(loop.iter) == "range" for loop in loops)

    def _is_bound(self, name: ast.Name) -> bool:
        """Whether a parameter, a loop around this read, or an earlier statement above it assigns the variable."""
        above = set(self.ancestors(name))
        for store in self.stores[name.id]:
            statement = next(
                node for node in self.ancestors(store) if isinstance(node, ast.stmt | ast.Lambda)
            )
            if statement in above or (store.lineno < name.lineno and self.parents[statement] in above):
                return True
        return False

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
            ancestors = list(self.ancestors(node))
            in_loop = any(isinstance(above, _REPEATING) for above in ancestors)
            movable = not any(isinstance(above, ast.ClassDef | ast.JoinedStr) for above in ancestors)
            if (
                movable
                and "super" not in names_read(node)
                and any(self._is_costly(part, in_loop) for part in parts)
            ):
                found.append(node)
        return found

    def _is_costly(self, node: Any, in_loop: bool) -> bool:
        if called_name(node) in _FACTORISATIONS:
            return True
        product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.MatMult)
        return not in_loop and (product or called_name(node) in _PASSES or node in self.findings.callees)


def _is_no_view(key: Any) -> bool:
    return isinstance(key, ast.UnaryOp) or (isinstance(key, ast.Constant) and isinstance(key.value, int))
