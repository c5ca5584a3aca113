"""Turns emitted text into a function that has the original's globals, closure and source positions."""

from __future__ import annotations
import __future__

import ast
from types import CellType, CodeType, FunctionType
from typing import Any

from ..runtime import emitted
from ..runtime.origins import nested_code
from .sources import Source, Span


def load(text: str, alias: str, origins: dict[Span, Span], original: CodeType, source: Source) -> CodeType:
    """Compile one emitted function. Tracebacks and conditions will point at the user's file."""
    generated = Source(source.file, text)
    (definition,) = generated.tree.body
    starts = {span[:2]: origin for span, origin in origins.items()}
    first = min(original.co_firstlineno, len(source.lines))
    _move_home(definition, generated, source, origins, starts, (first, 0, first, 0))

    # The outer function makes the free variables free again; it is never run.
    free = [alias, *original.co_freevars]
    scaffold = ast.parse(f"def _outer({', '.join(free)}): pass")
    names = [getattr(definition, "name", "_lambda")]
    *path, _ = original.co_qualname.split(".")
    classes = [
        name for name, following in zip(path, [*path[1:], ""]) if "<" not in name and following != "<locals>"
    ]
    if classes:  # private names are mangled with the name of the class
        wrapper: Any = ast.parse(f"class {classes[-1]}: pass").body[0]
        wrapper.body, definition, names = [definition], wrapper, classes[-1:]
    declarations = [ast.Global([name]) for name in names if name not in free]
    scaffold.body[0].body = [*declarations, definition]  # type: ignore[attr-defined]
    flags = original.co_flags & __future__.annotations.compiler_flag
    module = compile(ast.fix_missing_locations(scaffold), source.file, "exec", flags, dont_inherit=True)

    container = next(code for code in nested_code(module) if code.co_name == (classes or ["_outer"])[-1])
    matches = [
        code for code in nested_code(container) if code.co_name == original.co_name and code is not container
    ]
    direct = [code for code in matches if any(code is constant for constant in container.co_consts)]
    loaded = (direct or matches)[-1 if direct else 0].replace(co_qualname=original.co_qualname)
    constants = (part for code in nested_code(original) for part in code.co_consts)
    return _with_sets(
        loaded, {frozenset(map(repr, part)): part for part in constants if type(part) is frozenset}
    )


def _with_sets(code: CodeType, sets: dict[frozenset[str], Any]) -> CodeType:
    """Take the original's constant sets, whose order hangs on the rest of its file and on its .pyc."""

    def swapped(part: Any) -> Any:
        if type(part) is frozenset:
            return sets.get(frozenset(map(repr, part)), part)
        return _with_sets(part, sets) if type(part) is CodeType else part

    return code.replace(co_consts=tuple(map(swapped, code.co_consts))) if sets else code


def _move_home(
    node: Any, generated: Source, source: Source, origins: Any, starts: Any, inherited: Span
) -> None:
    if hasattr(node, "lineno"):
        span = generated.span(node)
        inherited = (
            origins.get(span) or (starts.get(span[:2]) if isinstance(node, ast.stmt) else None) or inherited
        )
    for child in ast.iter_child_nodes(node):
        _move_home(child, generated, source, origins, starts, inherited)
    if hasattr(node, "lineno"):
        line, column, end_line, end_column = inherited
        end_line = min(end_line, len(source.lines))
        if isinstance(node, ast.Attribute) and span not in origins:
            end_line, end_column = line, column  # Python puts a method call where the method's name ends
        node.lineno, node.col_offset = line, len(source.lines[line - 1][:column].encode())
        node.end_lineno, node.end_col_offset = end_line, len(source.lines[end_line - 1][:end_column].encode())


def bind(code: CodeType, original: FunctionType) -> FunctionType:
    cells = dict(zip(original.__code__.co_freevars, original.__closure__ or ()))
    closure = tuple(cells[name] if name in cells else CellType(emitted) for name in code.co_freevars)
    function = FunctionType(code, original.__globals__, original.__name__, original.__defaults__, closure)
    function.__kwdefaults__ = original.__kwdefaults__
    return function
