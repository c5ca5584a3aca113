"""Which variables a loop needs on entry, and which it leaves for later: its state, for resuming it."""

from __future__ import annotations

import ast
from typing import Any, NamedTuple

from ..runtime.native.translation import BROKE, EXHAUSTED
from .frames import SCOPES, bound_name, own_nodes, variables_of
from .syntax import called_name

Names = frozenset[str]
# These use a lambda or generator at once, so it cannot read a variable later on.
_CONSUMERS = {"sum", "min", "max", "any", "all", "list", "tuple", "sorted", "set"}


class LoopState(NamedTuple):
    reads: list[str]  # dotted paths
    keeps: list[str]
    exits: dict[int, list[str]]  # of the variables that it assigns, those that are read after each way out


def names_read(node: Any) -> Names:
    names = (child for child in ast.walk(node) if isinstance(child, ast.Name))
    read = {name.id for name in names if not isinstance(name.ctx, ast.Store)}
    updated = (child.target for child in ast.walk(node) if isinstance(child, ast.AugAssign))
    return frozenset(read | {target.id for target in updated if isinstance(target, ast.Name)})


def _free_reads(node: Any) -> Names:
    """The names that a statement reads, without the variables of its comprehensions."""
    if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
        targets = {name for generator in node.generators for name in _assigned(generator.target)}
        return (names_read(node) - targets) | names_read(node.generators[0].iter)
    if isinstance(node, ast.Name | ast.AugAssign):
        return names_read(node)
    return frozenset().union(*map(_free_reads, ast.iter_child_nodes(node)))


def _assigned(target: Any) -> Names:
    names = (node for node in ast.walk(target) if isinstance(node, ast.Name))
    return frozenset(name.id for name in names if isinstance(name.ctx, ast.Store))


def captured(function: Any) -> Names:
    """Variables that a nested function or a generator may read at any later time."""
    nodes = list(own_nodes(function))
    calls = (
        node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") in _CONSUMERS
    )
    consumed = {
        part for call in calls for part in (*call.args[:1], *(keyword.value for keyword in call.keywords))
    }
    inner = (node for node in nodes if isinstance(node, (*SCOPES, ast.GeneratorExp)) and node not in consumed)
    return frozenset(name.id for node in inner for name in ast.walk(node) if isinstance(name, ast.Name))


class Liveness:
    def __init__(self, function: Any) -> None:
        self.own = variables_of(function)[0]
        self.always = captured(function)
        if any(isinstance(node, ast.Try | ast.TryStar | ast.With) for node in own_nodes(function)):
            self.always |= self._read_after_exceptions(function)
        self.at_head: dict[Any, Names] = {}
        self.after: dict[Any, Names] = {}
        self.before_else: dict[Any, Names] = {}
        self._block(function.body, frozenset(), frozenset(), frozenset())

    @staticmethod
    def _read_after_exceptions(function: Any) -> Names:
        """An exception can leave a loop at any point, so inside a handler's reach everything is live."""
        guards = (node for node in own_nodes(function) if isinstance(node, ast.Try | ast.TryStar | ast.With))
        holds_loop = any(
            isinstance(inner, ast.For | ast.While) for node in guards for inner in own_nodes(node)
        )
        return names_read(function) if holds_loop else frozenset()

    def _block(self, statements: list[Any], live: Names, on_break: Names, on_continue: Names) -> Names:
        for node in reversed(statements):
            if isinstance(node, ast.Break | ast.Continue):
                live = on_break if isinstance(node, ast.Break) else on_continue
            elif isinstance(node, ast.If):
                branches = (
                    self._block(branch, live, on_break, on_continue) for branch in (node.body, node.orelse)
                )
                live = _free_reads(node.test).union(*branches)
            elif isinstance(node, ast.For | ast.While):
                live = self._loop(node, live, on_break, on_continue)
            elif isinstance(node, ast.Assign):
                live = live.difference(*map(_assigned, node.targets)) | _free_reads(node)
            elif isinstance(node, ast.Try | ast.TryStar | ast.With | ast.Match):
                live = live | names_read(node) | on_break | on_continue
                live |= {
                    name
                    for inner in own_nodes(node)
                    if isinstance(inner, ast.AugAssign)
                    for name in names_read(inner)
                }
                for inner in own_nodes(node):
                    if isinstance(inner, ast.For | ast.While):
                        self.at_head[inner] = self.after[inner] = self.before_else[inner] = live
            else:
                live = live | _free_reads(node)
        return live

    def _loop(self, node: Any, live: Names, on_break: Names, on_continue: Names) -> Names:
        is_for = isinstance(node, ast.For)
        self.before_else[node] = self._block(node.orelse, live, on_break, on_continue)
        head = self.before_else[node] | _free_reads(node.target if is_for else node.test)
        head |= self.at_head.get(node, frozenset())  # or each loop around it would double the work
        fresh = _assigned(node.target) if is_for else frozenset()
        while not (needed := self._block(node.body, head, live, head) - fresh) <= head:
            head |= needed
        self.at_head[node], self.after[node] = head, live
        return head | _free_reads(node.iter) if is_for else head

    def state(self, loop: Any) -> LoopState | None:
        """None where the loop does something that a saved state could not stand for."""
        nodes = list(own_nodes(loop))
        unsupported = (
            ast.Yield,
            ast.YieldFrom,
            ast.Await,
            ast.Import,
            ast.ImportFrom,
            ast.FunctionDef,
            ast.ClassDef,
        )
        targets = (node.target for node in nodes if isinstance(node, ast.comprehension))
        inner = {node for target in targets for node in ast.walk(target)}
        assigned = {name for node in nodes if node not in inner and (name := bound_name(node))}
        deletes = any(isinstance(node, ast.Name) and isinstance(node.ctx, ast.Del) for node in nodes)
        if deletes or assigned - self.own or any(isinstance(node, unsupported) for node in nodes):
            return None
        needed = self.at_head[loop] | self.always
        keeps = sorted(assigned & (needed | self.after[loop]))
        parts = [*loop.body, loop.target if isinstance(loop, ast.For) else loop.test]
        paths = {path for part in parts for path in paths_in(part)}
        reads = {name for name in keeps if name in needed}
        for path in paths:
            name = path.partition(".")[0]
            if name in needed or name not in self.own:
                reads.add(name if name in assigned else path)
        if any(name.startswith("__") for name in (*reads, *keeps)):
            return None  # mangled inside a class
        reads -= {path for path in reads if "." in path and path.partition(".")[0] in reads}
        ways = {EXHAUSTED: self.before_else[loop], BROKE: self.after[loop]}
        ways |= {node.lineno: _free_reads(node) for node in returns_in(loop)}
        exits = {way: sorted(assigned & (live | self.always)) for way, live in ways.items()}
        return LoopState(sorted(reads), keeps, exits)


def returns_in(loop: Any) -> list[ast.Return]:
    """Those of its body, in the order of their lines."""
    body = (node for node in own_nodes(ast.Module(loop.body, [])) if isinstance(node, ast.Return))
    return sorted(body, key=lambda node: (node.lineno, node.col_offset))


def counters_of(loop: Any, state: LoopState) -> list[str] | None:
    """For a loop that iterates towards a fixed point, the variables that it sets before each pass and reads."""
    if isinstance(loop, ast.While):
        return None if any(isinstance(node, ast.NamedExpr) for node in ast.walk(loop.test)) else []
    if not isinstance(loop.target, ast.Name) or called_name(loop.iter) not in ("range", "count"):
        return None
    name, nodes = loop.target.id, [node for statement in loop.body for node in ast.walk(statement)]
    if not any(isinstance(node, ast.Name) and node.id == name for node in nodes):
        return [name] if name in state.keeps else []
    return [name] if any(isinstance(node, ast.Break | ast.Return) for node in nodes) else None


def paths_in(node: Any) -> list[str]:
    """Each name that is used, with the attributes that follow it. A store uses the attribute's owner."""
    attributes = []
    inner = node.value if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load) else node
    while isinstance(inner, ast.Attribute):
        attributes.append(inner.attr)
        inner = inner.value
    if isinstance(inner, ast.Name):
        return [".".join([inner.id, *reversed(attributes)])]
    return [path for child in ast.iter_child_nodes(inner) for path in paths_in(child)]
