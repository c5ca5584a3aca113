"""Assembles a program's printed module: a legend, the user's code with the emitted functions in it, and tables."""

from __future__ import annotations
import __future__

import ast
import os
import re
import textwrap
from functools import partial
from typing import Any

from ...errors import printable
from ...runtime.printed import MEANINGS, MEMBERS, OPERATION_NAMES, describe
from ..frames import SCOPES
from ..program import Program, Section
from ..rewrite import RATIO
from ..size import room_to_recurse
from ..sources import Source
from ..syntax import statements_in
from .excerpts import Excerpt, Piece
from .layout import indented, wrapped
from .ordering import in_order, joined
from .spelling import States, respelt
from .values import is_same

MIN_WIDTH, MAX_WIDTH = 79, 120
INTRODUCTION = """The tracking version of a selection function.

A test runs this code along a line of data sets, y(z) = a + b z, so each value
that holds data is a function of z. Each decision on one records a condition:
a polynomial in z that must keep its sign. Operators and methods such as
.sum() are tracked by the values themselves. Comments give the source line,
and the degree of its conditions. The code also runs on plain numbers.
"""
RATIOS = """
Conditions clear their denominators, so where a comment marks a ratio, each
new denominator adds to their degree.
"""
TABLES = """# For the runtime: what each loop or logged value `reads`, and the variables
# that a loop `keeps` for later. Work is reused only if all it reads is equal.
"""


class PrintedModule:
    def __init__(self, program: Program) -> None:
        self.sections = {section.function.node: section for section in program.sections}
        excerpts: dict[int, Excerpt] = {}
        subject = program.subject
        with room_to_recurse():
            for section in self.sections.values():
                function: Any = section.function
                namespace = function.value.__globals__
                excerpt = excerpts.setdefault(id(namespace), Excerpt(namespace, subject.symbols))
                if function.node is subject.entry.node:
                    excerpt.add_names_of(subject.function, function.source)
                excerpt.add(function)
        # Helpers' modules come first. One whose names clash with those so far gets a scope of its own.
        self.merged: list[Excerpt] = []
        self.apart: list[Excerpt] = []
        for excerpt in excerpts.values():
            clashes = any(_clash(excerpt, other) for other in self.merged)
            (self.apart if clashes else self.merged).insert(0, excerpt)
        self.defined = {name for excerpt in self.merged for name in _defined(excerpt)}
        self.sources = {piece.source for excerpt in excerpts.values() for piece in excerpt.pieces}

    def original(self) -> str:
        """The same parts of the user's code, as they are written."""
        with room_to_recurse():
            return self._body({})

    def text(self) -> str:
        written = {line for source in self.sources for line in source.lines}
        width = min(max(MIN_WIDTH, *map(len, written)), MAX_WIDTH)
        states, methods = (
            States("\n".join(written)),
            {section.function.name for section in self.sections.values()},
        )
        with room_to_recurse():
            texts = {
                node: respelt(section, self.defined, methods, states)
                for node, section in self.sections.items()
            }
            body = self._body(texts)
            aliases = sorted({section.alias for section in self.sections.values()})
            legend = _legend(ast.parse(body), aliases, width)
            body = wrapped(body, width, written)
        flags = (section.code.co_flags for section in self.sections.values())
        is_postponed = any(flag & __future__.annotations.compiler_flag for flag in flags)
        imports = "from __future__ import annotations\n\n" * is_postponed
        imports += "".join(f"import autosi_compile.runtime.printed as {alias}\n" for alias in aliases)
        gap = "" if body.startswith(("import ", "from ")) else "\n\n"
        tables = "".join(_table(name, table, width) for name, table in states.tables.items())
        head = f'"""{INTRODUCTION}{RATIOS * (RATIO in body)}{legend}"""\n\n{imports}{gap}'
        return head + body + f"\n\n{TABLES}{tables}" * bool(tables)

    def _body(self, texts: dict[Any, str]) -> str:
        definitions = {id(excerpt.names[name]): name for excerpt in self.merged for name in _defined(excerpt)}
        statements = [
            text for excerpt in self.merged for text in self._statements(excerpt, texts, definitions)
        ]
        statements = in_order(list(dict.fromkeys(statements)))
        for number, excerpt in enumerate(self.apart, 1):
            inside = indented(joined(in_order(self._statements(excerpt, texts, {}))), "", "    ").rstrip()
            statements.append(f"def _other_module_{number}():  # its names clash with those above\n{inside}")
        return joined(statements)

    def _statements(self, excerpt: Excerpt, texts: dict[Any, str], definitions: dict[int, str]) -> list[str]:
        """What the module defines itself, under any name, is not imported."""
        statements = []
        for name, made in excerpt.made.items():
            own = definitions.get(id(excerpt.names.get(name)))
            statements += made if own is None else [f"{name} = {own}"] * (own != name)
        cells = list(dict.fromkeys(piece.source for piece in excerpt.pieces))
        inner = {part for _, node in excerpt.pieces for part in ast.walk(node) if part is not node}
        pieces = (piece for piece in excerpt.pieces if piece.node not in inner)
        for piece in sorted(pieces, key=lambda p: (-cells.index(p.source), p.source.span(p.node))):
            statements.append(self._spliced(excerpt, piece, texts))
        return statements

    def _spliced(self, excerpt: Excerpt, piece: Piece, texts: dict[Any, str]) -> str:
        """The text of a piece, with the emitted functions in the place of their originals."""
        source, node = piece
        parts, done = [], _start(source, node)
        for inner in sorted(filter(texts.__contains__, ast.walk(node)), key=partial(_start, source)):
            if (start := _start(source, inner)) >= done:  # or else it is inside the last one
                parts += [_between(source, done, start), self._emitted(excerpt, inner, texts[inner])]
                done = _end(source, inner)
        text = "".join(parts) + _between(source, done, _end(source, node))
        if isinstance(node, ast.Lambda):
            return text if parts else f"({text})"
        margin = _margin(source, node) if isinstance(node, SCOPES) else ""
        return _with_absolute_imports(indented(margin + text, margin, ""), excerpt)

    def _emitted(self, excerpt: Excerpt, node: Any, text: str) -> str:
        if isinstance(node, ast.Lambda):
            return text.strip()
        section: Section = self.sections[node]
        source, margin = section.function.source, _margin(section.function.source, node)
        origin = f"# {section.code.co_qualname}, from {os.path.basename(source.file)!r}, line {node.lineno}"
        kept = (f"@{ast.unparse(given)}" for given in node.decorator_list if not excerpt.is_compiler(given))
        return indented("\n".join([printable(origin), *kept, text.rstrip()]), "", margin).removeprefix(margin)


def _clash(first: Excerpt, second: Excerpt) -> bool:
    return not all(is_same(value, second.names.get(name, value)) for name, value in first.names.items())


def _with_absolute_imports(text: str, excerpt: Excerpt) -> str:
    source = Source("", text)
    relative = [node for node in statements_in(source.tree) if getattr(node, "level", 0)]
    for node in sorted(relative, key=source.span, reverse=True):
        line, column = source.span(node)[:2]
        before, after = source.lines[line - 1][:column], source.lines[line - 1][column:]
        source.lines[line - 1] = before + re.sub(
            r"from\s*[.\w]+", f"from {excerpt.absolute(node)}", after, count=1
        )
    return "\n".join(source.lines)


def _defined(excerpt: Excerpt) -> set[str]:
    return {node.name for _, node in excerpt.pieces if hasattr(node, "name")}


def _margin(source: Source, node: Any) -> str:
    return source.lines[node.lineno - 1][: source.span(node)[1]]


def _start(source: Source, node: Any) -> tuple[int, int]:
    """Of its first decorator, if it has one."""
    line, column = source.span(node)[:2]
    if decorators := getattr(node, "decorator_list", None):
        line = decorators[0].lineno
        while not source.lines[line - 1].lstrip().startswith("@"):
            line -= 1
    return line, column


def _end(source: Source, node: Any) -> tuple[int, int]:
    """With the comment after a statement."""
    line, column = source.span(node)[2:]
    rest = source.lines[line - 1][column:]
    return line, column + len(rest) * (isinstance(node, ast.stmt) and rest.lstrip().startswith("#"))


def _between(source: Source, start: tuple[int, int], end: tuple[int, int]) -> str:
    if end <= start:
        return ""
    lines = source.lines[start[0] - 1 : end[0]]
    return "\n".join([*lines[:-1], lines[-1][: end[1]]])[start[1] :]


def _legend(tree: ast.Module, aliases: list[str], width: int) -> str:
    used, members = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            if node.value.id in aliases:
                used.add(node.attr)
            elif node.attr in MEMBERS and (owner := re.fullmatch(r"(_loop|_best)\d+_*", node.value.id)):
                members.add((owner[1], node.attr))
    rows = [(f"_si.{name}", describe(name)) for name in sorted(used & OPERATION_NAMES.keys())]
    rows += [
        (f"_si.{name}{meaning.usage}", meaning.text) for name, meaning in MEANINGS.items() if name in used
    ]
    rows += [(f"{owner}.{name}", MEMBERS[name]) for owner, name in sorted(members)]
    column = max((len(usage) for usage, _ in rows), default=0) + 6
    lines = (
        textwrap.fill(
            text, width, initial_indent=f"    {usage}".ljust(column), subsequent_indent=" " * column
        )
        for usage, text in rows
    )
    return "".join(f"\n{line}" for line in lines) + "\n" * bool(rows)


def _table(name: str, table: dict[str, Any], width: int) -> str:
    line = f"{name} = dict({', '.join(f'{key}={value!r}' for key, value in table.items())})".replace("'", '"')
    if len(line) <= width:
        return f"{line}\n"
    entries = []
    for key, value in table.items():
        rows = textwrap.wrap(str(value), width - 16, drop_whitespace=False, break_long_words=False)
        entries.append(
            f"    {key}=" + ("\n    ".join(f'"{row}"' for row in rows) if type(value) is str else rows[0])
        )
    return f"{name} = dict(\n" + "".join(f"{entry},\n" for entry in entries) + ")\n"
