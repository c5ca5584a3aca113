"""Statements, and the variables that they set."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import printable
from ...runtime.native.kinds import Group, Listed
from . import numbers
from .arrays import COUNT
from .expressions import SIGNS, Expressions
from .indexing import Chosen, Slice, whole_number
from .module import tidy
from .values import (
    Each,
    Known,
    Unsupported,
    Value,
    annotation,
    blank,
    is_number,
    literal,
    own_name,
    rank_of,
    write_cell,
)

# What one pass of a loop counts for, in steps on elements.
PASS_WORK = 50


class Statements(Expressions):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.lines: list[str] = []
        self.depth = self.loops = 0
        self.assigned: set[str] = set()  # for certain, by this point
        self.has_ended = False  # this point is never reached
        self.whole: Any = None  # the expression that a statement evaluates first and by itself
        self.has_written = False  # in that expression

    def emit(self, code: str, note: str = "") -> None:
        self.lines.append("    " * self.depth + tidy(code) + (f"  # {printable(note)}" if note else ""))

    def block(self, statements: list[Any]) -> None:
        for statement in statements:
            if not self.has_ended:
                self.visit(statement)

    @contextmanager
    def nested(self, head: str) -> Iterator[None]:
        """Code that may not run."""
        self.emit(head)
        before, count, self.depth = set(self.assigned), len(self.lines), self.depth + 1
        yield
        if len(self.lines) == count:
            self.emit("pass")
        self.assigned, self.has_ended, self.depth = before, False, self.depth - 1

    def end(self, code: str, note: str = "") -> None:
        self.emit(code, note)
        self.has_ended = True

    # Variables

    def variable(self, name: str) -> Value:
        if name not in self.assigned:
            self.may_be_unset(name)
        if (kind := self.module.variables.get((self.key, name))) is None:
            raise Unsupported(f"`{name}` may be read before it is set")
        return Value(own_name(name), kind)

    def may_be_unset(self, name: str) -> None:
        self.module.changed |= (self.key, name) not in self.module.unsure
        self.module.unsure.add((self.key, name))
        self.emit(f"require({name}_set > 0)")

    def unset_variables(self) -> list[str]:
        names = sorted(name for key, name in self.module.unsure if key == self.key)
        kinds = {name: self.module.variables.get((self.key, name)) for name in names}
        return [f"{own_name(name)}, {name}_set = {blank(kind)}, 0" for name, kind in kinds.items() if kind]

    def note_assignment(self, name: str, value: Value) -> None:
        if (self.key, name) in self.module.unsure:
            self.emit(f"{name}_set = 1")

    def converted(self, value: Value, kind: Any) -> str:
        if type(kind) is Group and annotation(kind) != annotation(value.kind):
            parts = value.parts or [self.item_of(value, literal(i)) for i in range(len(kind.items))]
            return f"({''.join(f'{self.converted(*pair)}, ' for pair in zip(parts, kind.items))})"
        return numbers.cast(self.at, value, kind.element) if is_number(value) else value.code

    def held(self, value: Any) -> Any:
        """Evaluated now, so that its code can be used later, and more than once."""
        if type(value := self.as_stored(value)) is Known or type(value.literal) in (int, float):
            return value
        self.emit(f"{(name := self.module.fresh('t'))} = {value.code}")
        return Value(name, value.kind)

    def evaluated(self, node: Any) -> Any:
        """The right side of a statement. Only there may a helper write to its arguments."""
        self.whole, self.has_written = node, False
        value = self.visit(node)
        return self.held(value) if self.has_written else value

    def assign(self, target: Any, value: Any) -> None:
        if isinstance(target, ast.Name):
            self._assign_variable(target.id, self.as_stored(value))
        elif isinstance(target, ast.Subscript):
            self._store(self._target(target), value)
        elif isinstance(target, ast.Tuple | ast.List):
            if type(value) is Value and value.parts and len(value.parts) == len(target.elts):
                items = list(map(self.held, value.parts))
            else:
                sequence = self.held(value)
                length, item = self._items(sequence)
                if type(sequence.kind) is not Group or len(sequence.kind.items) != len(target.elts):
                    self.emit(f"require({length} == {len(target.elts)})")
                items = [item(literal(place)) for place in range(len(target.elts))]
                items = items if type(sequence.kind) is Group else list(map(self.held, items))
            for part, given in zip(target.elts, items):
                self.assign(part, given)
        else:
            raise Unsupported("only variables and elements of arrays are assigned natively")

    def _assign_variable(self, name: str, value: Any) -> None:
        if type(value) is Known or name in self.known:
            if self.depth or not self.route:
                raise Unsupported(f"`{name}` is not a number or an array at all times")
            self.known.pop(name, None)
        if type(value) is Known:
            self.known[name] = value
            return
        kind = self.module.learn((self.key, name), value.kind)
        if (code := self.converted(value, kind)) != own_name(name):
            self.emit(f"{own_name(name)} = {code}")
        self.note_assignment(name, value)
        self.assigned.add(name)

    def _target(self, node: ast.Subscript) -> Chosen:
        if type(array := self.visit(node.value)) is Each or not rank_of(array):
            raise Unsupported("what is written to is not an array in memory")
        return self.chosen(array, self.keys(node.slice))

    def _store(self, target: Chosen, value: Any) -> None:
        if target.elements is None:
            if rank_of(value):
                raise Unsupported("an array is stored in one element")
            self.emit(write_cell(target.address, target.array.element, self.fitted(value, target.array)))
            return
        if rank_of(value) and self.may_read(value, target.array):
            if type(value) is Value and type(target.value) is Value:  # NumPy may then copy with no buffer
                self.emit(f"require({value.code}.strides[0] == {target.value.code}.strides[0])")
            value = self.computed(self.each(value))
        self.emit(self.overwrite(target.elements, target.address, target.array, value))

    def _Assign(self, node: ast.Assign) -> None:
        value = self.evaluated(node.value)
        value = self.held(value) if len(node.targets) > 1 else value
        for target in node.targets:
            self.assign(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value is None or not node.simple:
            raise Unsupported("there is no native rule for this annotation")
        self.assign(node.target, self.evaluated(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        self.operands.add(node.value)
        if isinstance(node.target, ast.Subscript):
            target, operand = self._target(node.target), self.visit(node.value)
        elif isinstance(node.target, ast.Name) and not rank_of(old := self.visit(node.target)):
            self.assign(node.target, self.operate(node.op, old, self.evaluated(node.value)))
            return
        elif isinstance(node.target, ast.Name):
            target, operand = self.chosen(old, [Slice(":")]), self.evaluated(node.value)
        else:
            raise Unsupported("only variables and elements of arrays are assigned natively")
        if target.elements is None or type(target.value) is Each or isinstance(node.op, ast.MatMult):
            self._store(target, self.operate(node.op, target.value, operand))
            return
        sign = SIGNS.get(type(node.op))
        if sign is not None and (total := self.with_multiple(target.value, operand, sign, True)):
            self.emit(total.code)
            return
        if rank_of(operand) and self.may_read(operand, target.array):
            operand = self.computed(self.each(operand))
        result = self.operate(node.op, target.elements, operand)
        self.emit(self.overwrite(target.elements, target.address, target.array, result))

    # Control

    def _If(self, node: ast.If) -> None:
        test = self.truth(node.test)
        if isinstance(test, bool):
            self.block(node.body if test else node.orelse)
            return
        ways, start = [], 0
        for head, body in ((f"if {test}:", node.body), ("else:", node.orelse)):
            start = len(self.lines)
            with self.nested(head):
                self.block(body)
                ways += [] if self.has_ended else [self.assigned]
        self._shorten_else(start)
        self.assigned, self.has_ended = set.intersection(*ways or [set()]), not ways

    def _shorten_else(self, start: int) -> None:
        indent = "    " * (self.depth + 1)
        inside = [line.removeprefix("    ") for line in self.lines[start + 1 :]]
        heads = [line.strip() for line in inside if not line.startswith(indent)]
        if heads == ["pass"]:
            del self.lines[start:]
        elif heads[0].startswith("if ") and all(head.startswith(("elif ", "else:")) for head in heads[1:]):
            self.lines[start:] = [inside[0].replace("if", "elif", 1), *inside[1:]]

    def passes(self, node: Any) -> None:
        """A loop, without its `else`."""
        if isinstance(node, ast.While):
            head, bind = f"while {self.truth(node.test)}:", None
        elif self._builtin(node.iter) is range and isinstance(node.target, ast.Name):
            name, bounds = node.target.id, self._range(node.iter, self.visit)
            is_count = self.module.learn((self.key, name), COUNT).element is COUNT.element
            index = own_name(name) if is_count else self.module.fresh("t")
            head, bind = f"for {index} in range({', '.join(bounds)}):", lambda: Value(index, COUNT)
        else:
            (length, item), index = self._iteration(node.iter), self.module.fresh("t")
            head, bind = f"for {index} in range({length}):", lambda: item(Value(index, COUNT))
        self.loops += 1
        with self.nested(head):
            self.emit(f"spend(run, {PASS_WORK})")
            if bind is not None:
                self.assign(node.target, bind())
            self.block(node.body)
        self.loops -= 1

    def _For(self, node: Any) -> None:
        self.passes(node)
        if node.orelse:
            with self.nested("else:"):
                self.block(node.orelse)

    _While = _For

    def _builtin(self, node: Any) -> Any:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            return getattr(self.visit(node.func), "value", None)
        return None

    def _range(self, node: ast.Call, evaluate: Callable[[Any], Any]) -> list[str]:
        if not 1 <= len(bounds := [whole_number(evaluate(bound)) for bound in node.args]) <= 3:
            raise Unsupported("range is not compiled with these arguments")
        return [
            f"{'modulus' if place == 2 else 'small'}({code})" if not code.isdigit() or place == 2 else code
            for place, code in enumerate(bounds)
        ]

    def _iteration(self, node: Any) -> tuple[str, Callable[[Value], Any]]:
        """Code for the number of items, and the item at an index."""
        builtin = self._builtin(node)
        if builtin is range:
            bounds = self._range(node, lambda bound: self.held(self.visit(bound)))
            start, _, step = [*["0"] * (len(bounds) == 1), *bounds, "1"][:3]
            return f"len(range({', '.join(bounds)}))", lambda i: Value(
                f"({start} + {step} * {i.code})", COUNT
            )
        if builtin is reversed and len(node.args) == 1 and self._builtin(node.args[0]) in (range, None):
            length, item = self._iteration(node.args[0])
            return length, lambda i: item(Value(f"({length} - 1 - {i.code})", COUNT))
        if (builtin is enumerate and len(node.args) == 1) or (builtin is zip and len(node.args) > 1):
            lengths, items = zip(*map(self._iteration, node.args))
            items = (lambda i: i, *items) if builtin is enumerate else items
            shortest = lengths[0] if builtin is enumerate else f"min({', '.join(lengths)})"
            return shortest, lambda i: self.grouped([item(i) for item in items])
        sequence = self.visit(node)
        if isinstance(node, ast.Attribute) and node.attr == "T" and type(sequence) is Value:
            self.module.note_columns(sequence.kind)
        return self._items(self.held(sequence))

    def _items(self, sequence: Any) -> tuple[str, Callable[[Value], Any]]:
        if type(getattr(sequence, "kind", None)) not in (Group, Listed) and not rank_of(sequence):
            raise Unsupported("a number is iterated over")
        return f"len({sequence.code})", lambda index: self.subscript(sequence, [index])

    def _Break(self, node: ast.Break) -> None:
        self.end("break")

    def _Continue(self, node: ast.Continue) -> None:
        self.end("continue")

    def _Pass(self, node: ast.Pass) -> None:
        pass

    def _Raise(self, node: Any) -> None:
        self.end("raise GiveUp", ast.unparse(node).partition("\n")[0][:60])

    def _Assert(self, node: ast.Assert) -> None:
        self.emit(f"require({self.truth(node.test)})")

    def _Expr(self, node: ast.Expr) -> None:
        if isinstance(node.value, ast.Constant):
            return
        if self.depth > self.loops and isinstance(node.value, ast.Call):
            if type(callee := self.callee(node.value.func)[0]) is Known and not self.is_helper(callee):
                self._Raise(node)  # a warning, or a print under `if verbose`
                return
        self.whole = node.value
        if type(value := self.computed(self.visit(node.value))) is Value:
            self.emit(value.code)
