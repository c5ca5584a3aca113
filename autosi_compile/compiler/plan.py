"""From the analysis to a list of edits, each at a span of the source. `rewrite` carries them out."""

from __future__ import annotations

import ast
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..runtime.calls.probes import HIDING
from .frames import Findings, own_nodes
from .idioms import Idioms, is_inequality, is_reversal
from .inertness import is_length, leaves_arguments
from .liveness import Liveness, LoopState, counters_of
from .sources import FUNCTION_NODES, Source, Span
from .symbols import Function
from .syntax import COMPARISONS, NAMES, called_name, is_joiner, literal, sole_argument, suppresses
from .unread import helpers_in, logger_calls, only_logged

_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_READS_ITS_FRAME = {"super", "locals", "globals", "vars", "eval", "exec", "dir"}
_ALLOCATORS = set("zeros empty ones full eye identity array copy astype".split()) | {
    f"{name}_like" for name in ("zeros", "empty", "ones", "full")
}
_MAX_RESUMED_DEPTH = 5  # each adds a `with`, and Python allows only 20 nested blocks
_ENDLESS = {"count", "cycle", "repeat", "iter"}


class Variant(NamedTuple):
    """The assumptions that a module is emitted under."""

    specialised: bool = True  # trust the analysis about which values hold no data
    shortcuts: bool = True  # record only what each decision needs, and reuse earlier work


class LoopEdit(NamedTuple):
    node: Any
    state: LoopState | None  # None if it is only guarded against not ending
    returns: bool
    counters: list[str] | None  # what tells its passes apart, if one may repeat another


class Plan:
    """Expressions are keyed by their spans, and statements by where they start."""

    def __init__(
        self, function: Any, source: Source, findings: Findings, variant: Variant, involved: Any
    ) -> None:
        self.source, self.findings, self.variant = source, findings, variant
        self.involved = involved  # the user's functions that need compiling
        self.replacements: dict[Span, tuple[Any, ...]] = {}
        self.wrappers: dict[Span, list[tuple[Any, ...]]] = defaultdict(list)
        self.loops: dict[tuple[int, int], LoopEdit] = {}
        self.stateless: dict[Any, str] = {}  # why a loop on data is neither resumed nor run natively
        # By loop, the line of each test, and the functions that its branch calls by name.
        self.contests: dict[tuple[int, int], list[tuple[int, list[str]]]] = defaultdict(list)
        self.inert_helpers: list[Function] = []
        self.guards: set[tuple[int, int]] = set()
        self.degrees: dict[int, int] = {}  # by line
        self.ratios: set[int] = set()  # the lines that divide by data
        self._function(function)

    def _carries(self, node: Any) -> bool:
        if self.variant.specialised:
            return node in self.findings.carriers
        return not isinstance(node, ast.Constant) and literal(node) is None

    def _replace(self, node: Any, *edit: Any) -> None:
        self.replacements[self.source.span(node)] = edit

    def _wrap(self, node: Any, *edit: Any) -> None:
        if not isinstance(node, ast.Tuple | ast.GeneratorExp | ast.Starred):
            self.wrappers[self.source.span(node)].append(edit)

    def _start(self, node: Any) -> tuple[int, int]:
        return self.source.span(node)[:2]

    def _is_edited(self, node: Any) -> bool:
        spans = (self.source.span(inner) for inner in ast.walk(node) if isinstance(inner, ast.expr))
        return any(span in self.replacements or span in self.wrappers for span in spans)

    def _function(self, function: Any) -> None:
        nodes = list(_evaluated(function))
        for node in nodes:
            if isinstance(node, FUNCTION_NODES):
                self._function(node)
            elif handler := getattr(self, f"_{type(node).__name__}", None):
                handler(node)
            if node in self.findings.ratios:
                self.ratios.add(node.lineno)
            if node in self.findings.degrees:
                self.degrees[node.lineno] = max(self.findings.degrees[node], self.degrees.get(node.lineno, 0))
        for node in self._buffers(nodes):
            self._wrap(node, "buffer")
        reads_frame = any(called_name(node) in _READS_ITS_FRAME - {"super"} for node in nodes)
        shortcuts = self.variant.shortcuts and not reads_frame
        contested = self._idioms(function, nodes) if shortcuts else set()
        liveness = Liveness(function) if shortcuts and not isinstance(function, ast.Lambda) else None
        loops = [node for node in nodes if isinstance(node, ast.For | ast.While)]
        depths = Counter(inner for loop in loops for inner in own_nodes(loop))
        for loop in loops:
            obstacles = {
                "optimize=False, or the function reads its own frame": not shortcuts,
                "it keeps a running best, of which Python records the winner alone": loop in contested,
                "it is nested too deeply": depths[loop] >= _MAX_RESUMED_DEPTH,
            }
            obstacle = next((reason for reason, applies in obstacles.items() if applies), "")
            self._loop(loop, obstacle or liveness, depths[loop] > 0)
        for node in nodes:
            catches = isinstance(node, ast.Try | ast.TryStar) and node.handlers
            if (catches or (isinstance(node, ast.With) and suppresses(node))) and self._touches_data(node):
                self.guards.add(self._start(node))

    def _touches_data(self, node: Any) -> bool:
        return self._is_edited(node) or any(map(self._carries, ast.walk(node)))

    def _buffers(self, nodes: list[Any]) -> set[Any]:
        buffers = {node for node in nodes if node in self.findings.buffers}
        if not self.variant.specialised:
            stores = [node.target for node in nodes if isinstance(node, ast.AugAssign)]
            stores += [
                node for node in nodes if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)
            ]
            written = {ast.unparse(getattr(store, "value", store)) for store in stores}
            assignments = (node for node in nodes if isinstance(node, ast.Assign))
            buffers |= {node.value for node in assignments if ast.unparse(node.targets[0]) in written}
            buffers |= {node for node in nodes if called_name(node) in _ALLOCATORS}
        return {node for node in buffers if isinstance(node, ast.Call | ast.BinOp | ast.UnaryOp)}

    # Decisions and calls

    def _test(self, node: Any) -> None:
        if isinstance(node, ast.BoolOp):
            for operand in node.values:
                self._test(operand)
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return  # has its own handler
        elif (
            self._carries(node) and not isinstance(node, ast.Compare) and node not in self.findings.containers
        ):
            self._wrap(node, "truth")

    def _If(self, node: Any) -> None:
        self._test(node.test)

    _IfExp = _While = _Assert = _If

    def _comprehension(self, node: ast.comprehension) -> None:
        for condition in node.ifs:
            self._test(condition)

    def _UnaryOp(self, node: ast.UnaryOp) -> None:
        if isinstance(node.op, ast.Not):
            self._test(node.operand)

    def _AugAssign(self, node: ast.AugAssign) -> None:
        if not self.variant.specialised and isinstance(node.target, ast.Name):
            if not isinstance(node.value, ast.Constant):
                self._wrap(node.value, "beside", node.target.id)

    def _Compare(self, node: ast.Compare) -> None:
        operands = [node.left, *node.comparators]
        if not any(map(self._carries, operands)):
            return
        if all(NAMES.get(type(operator)) in COMPARISONS for operator in node.ops):
            # A middle operand would be evaluated twice. Left as it is, the chain records all the same.
            if all(isinstance(middle, ast.Name | ast.Constant) for middle in operands[1:-1]):
                prefix = "" if self.variant.specialised else "any_"
                self._replace(node, "compare", [prefix + NAMES[type(operator)] for operator in node.ops])
        elif isinstance(node.ops[0], ast.Is | ast.IsNot):
            if len(operands) == 2 and not any(isinstance(operand, ast.Constant) for operand in operands):
                self._replace(node, "compare", ["is_" if isinstance(node.ops[0], ast.Is) else "is_not"])
            elif self.findings.diagnostics or not self.variant.specialised:
                for operand in filter(self._carries, operands):
                    self._wrap(operand, "same")

    def _Call(self, node: ast.Call) -> None:
        findings = self.findings
        if isinstance(node.func, ast.Name) and node.func.id in _READS_ITS_FRAME:
            return
        if self.variant.specialised:
            callees = (callee.node for callee in findings.callees.get(node, ()))
            if node not in findings.dispatched and self.involved.isdisjoint(callees):
                return
            operation = findings.operations.get(node)
            on_data = isinstance(node.func, ast.Attribute) and node.func.value in findings.carriers
            # A tracked array has these itself. The receiver may be a real pandas object, which skips NaN.
            if operation and on_data and not operation.records and not any(map(self._carries, node.args)):
                if operation.name.startswith(".") and not operation.reduces and not operation.sums:
                    return
        self._replace(node, "call")

    def _BinOp(self, node: ast.BinOp) -> None:
        kind = type(node.op)
        if not self._carries(node.right):
            return
        if kind is ast.Mod:
            self._replace(node, "operator", "modulo")
        elif not self.variant.specialised or node.right in self.findings.containers:
            if kind in NAMES and kind is not ast.Pow and literal(node.left) is None:
                self._replace(node, "binary", NAMES[kind])
        elif kind in (ast.Mult, ast.MatMult) and not self._carries(node.left) and literal(node.left) is None:
            self._replace(node, "operator", "times" if kind is ast.Mult else "matmul")

    def _Attribute(self, node: ast.Attribute) -> None:
        if node.attr in HIDING and isinstance(node.ctx, ast.Load) and self._carries(node.value):
            self._wrap(node.value, "attributes")

    def _Match(self, node: ast.Match) -> None:
        if self._carries(node.subject):
            self._wrap(node.subject, "same")

    def _JoinedStr(self, node: ast.JoinedStr) -> None:
        if any(self._carries(part.value) for part in node.values if isinstance(part, ast.FormattedValue)):
            self._wrap(node, "text")

    def _Subscript(self, node: ast.Subscript) -> None:
        if is_joiner(node) and self._carries(node):
            self._wrap(node.value, "joiner")

    # Shortcuts

    def _idioms(self, function: Any, nodes: list[Any]) -> set[Any]:
        """Returns the loops that a running best is kept across."""
        idioms = Idioms(function, self.findings)
        contested: set[Any] = set()
        for node in nodes:
            edit = self.replacements.get(self.source.span(node)) if isinstance(node, ast.Call) else None
            if edit == ("call",):
                self._call_idiom(node, idioms)
            elif (
                isinstance(node, ast.If)
                and (found := idioms.running_best(node))
                and self._is_edited(found[0])
            ):
                test, mirrored, loop = found
                name = NAMES[type(test.ops[0])]
                self._replace(test, "contest", _MIRRORED[name] if mirrored else name, mirrored, node.lineno)
                called = (getattr(inner, "func", None) for part in node.body for inner in ast.walk(part))
                names = sorted({callee.id for callee in called if isinstance(callee, ast.Name)})
                self.contests[self._start(loop)].append((node.lineno, names))
                while node is not loop:
                    contested.add(node := idioms.parents[node])
        for expression in idioms.costly_constants(nodes) if self.variant.specialised else ():
            wrappers = self.wrappers.pop(self.source.span(expression), [])
            if not self._is_edited(expression):
                self._wrap(expression, "once")
            for edit in wrappers:
                self._wrap(expression, *edit)
        loggers = logger_calls(idioms) if self.variant.specialised else []
        logged, loggers = only_logged(idioms, loggers)
        for expression, edit in logged.items():
            self._wrap(expression, *edit)
            self.inert_helpers += helpers_in(expression, self.findings)
        for call in loggers:
            self._wrap(call.func, "logger")
        return contested

    def _call_idiom(self, node: Any, idioms: Idioms) -> None:
        name, parent, argument = called_name(node), idioms.parents[node], sole_argument(node)
        if name in ("argsort", "sort", "argpartition", "partition") and (slices := idioms.slices_of(node)):
            self._replace(node, "ranking")
            for subscript in slices:
                if is_reversal(subscript):
                    self._replace(subscript, "backwards")
                elif consumer := idioms.order_discarded_by(subscript):
                    self._wrap(subscript.value, "unordered", ast.unparse(consumer))
        elif name in ("any", "all") and is_inequality(argument) and self._is_edited(argument):
            self._replace(node, "quantified", NAMES[type(argument.ops[0])])
            self.replacements.pop(self.source.span(argument), None)
        elif (
            name == "sign" and argument and isinstance(parent, ast.BinOp) and isinstance(parent.op, ast.Mult)
        ):
            if parent.left is node and node not in self.findings.buffers and self._cannot_write(parent.right):
                self._replace(parent, "sign_times")
                del self.replacements[self.source.span(node)]

    def _cannot_write(self, expression: Any) -> bool:
        calls = [node for node in ast.walk(expression) if isinstance(node, ast.Call)]
        calls = [node for node in calls if not is_length(node, self.findings)]
        return all(leaves_arguments(node, self.findings.operations.get(node)) for node in calls)

    def _loop(self, loop: Any, liveness: Liveness | str | None, is_nested: bool) -> None:
        """A string in the place of `liveness` says why the loop may have no state."""
        inside = list(own_nodes(loop))
        if not self._touches_data(loop) and not any(node in self.findings.decided for node in inside):
            return
        if isinstance(getattr(loop, "iter", None), ast.Set):
            return  # here Python may build a frozenset, in another order than it would build an argument
        heavy = any(
            isinstance(node, ast.For | ast.While | ast.Break) or node in self.findings.callees
            for node in inside
        )
        if not self._is_edited(loop):
            liveness = "none of its steps is rewritten, so it is compiled only inside another loop"
        elif is_nested and not heavy and isinstance(loop, ast.For):
            liveness = "it is too light to be compiled without the loop around it"
        if (state := liveness.state(loop) if isinstance(liveness, Liveness) else None) is None:
            rare = "it yields, imports, defines, deletes, or assigns a global or a private name"
            self.stateless[loop] = liveness if isinstance(liveness, str) else rare
        if state or isinstance(loop, ast.While) or called_name(loop.iter) in _ENDLESS:
            returns = bool(loop.orelse) or any(isinstance(node, ast.Return) for node in inside)
            self.loops[self._start(loop)] = LoopEdit(loop, state, returns, state and counters_of(loop, state))


def _evaluated(function: Any) -> Iterator[Any]:
    """The nodes that run when a function is called, parents first."""
    pending = list(function.body) if isinstance(function.body, list) else [function.body]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, FUNCTION_NODES):
            continue
        skipped = (
            getattr(node, "annotation", None),
            getattr(node, "pattern", None),
            getattr(node, "format_spec", None),
        )
        pending += [child for child in ast.iter_child_nodes(node) if child not in skipped]
