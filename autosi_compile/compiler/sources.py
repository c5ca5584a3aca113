"""Source files, and finding a live function's definition in one."""

from __future__ import annotations
import __future__

import ast
import dis
import textwrap
import warnings
from functools import cached_property, lru_cache
from itertools import chain
from types import CodeType, FunctionType
from typing import Any

from ..errors import Diagnostic, NotExpressibleError, Position
from ..runtime.origins import MAGIC_FILES, compiled_like, nested_code, text_of
from .syntax import statements_in

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
FUNCTION_NODES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
Span = tuple[int, int, int, int]  # first line and column, last line and column; columns in characters


class Source:
    """The text of one file or notebook cell."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.lines = text.split("\n")
        self._compiled: dict[int, set[CodeType]] = {}

    @cached_property
    def tree(self) -> ast.Module:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the user has met these already, at import
            return ast.parse(self.text, self.file)

    def codes(self, like: CodeType) -> set[CodeType]:
        """All that this text compiles to."""
        key = like.co_flags & __future__.annotations.compiler_flag
        if key not in self._compiled:
            try:
                self._compiled[key] = set(nested_code(compiled_like(like, self.text, self.file)))
            except SyntaxError:
                self._compiled[key] = set()
        return self._compiled[key]

    @cached_property
    def definitions(self) -> dict[int, list[Any]]:
        """Functions by their first line, which is that of their first decorator."""
        found: dict[int, list[Any]] = {}
        for node in ast.walk(self.tree) if "lambda" in self.text else statements_in(self.tree):
            if isinstance(node, FUNCTION_NODES):
                first: Any = next(iter(getattr(node, "decorator_list", ())), node)
                found.setdefault(first.lineno, []).append(node)
        return found

    def column(self, line: int, offset: int) -> int:
        """Python counts columns in UTF-8 bytes; people and libcst count characters."""
        text = self.lines[line - 1] if line <= len(self.lines) else ""
        return offset if text.isascii() else len(text.encode()[:offset].decode(errors="ignore"))

    def span(self, node: Any) -> Span:
        start, end = (
            self.column(node.lineno, node.col_offset),
            self.column(node.end_lineno, node.end_col_offset),
        )
        return node.lineno, start, node.end_lineno, end

    def position(self, node: Any) -> Position:
        line, column, end_line, end_column = self.span(node)
        if hasattr(node, "body") and isinstance(node, ast.stmt):  # its first line stands for a block
            end_line, end_column = line, len(self.lines[line - 1].rstrip())
        return Position(self.file, line, column + 1, end_line, end_column + 1)


_shared_source = lru_cache(maxsize=64)(Source)


def capture(function: FunctionType) -> Source:
    """The text of a function's file as it is now. It is empty where there is none."""
    return _shared_source(*text_of(function))


def locate(code: CodeType, sources: list[Source]) -> tuple[Any, Source]:
    """The definition that `code` was compiled from. An exact match in any source goes before a likeness."""
    exact = (source for source in sources if code in source.codes(code))
    alike = (source for source in sources if any(_same_code(code, other) for other in source.codes(code)))
    for source in chain(exact, () if code.co_filename in MAGIC_FILES else alike):
        nodes = source.definitions.get(code.co_firstlineno, [])
        nodes = [node for node in nodes if getattr(node, "name", "<lambda>") == code.co_name]
        if nodes := [node for node in nodes if len(nodes) == 1 or _encloses(node.body, code)]:
            return nodes[-1], source
    for source in (source for source in reversed(sources) if source.codes(code)):
        for node in chain.from_iterable(source.definitions.values()):
            if getattr(node, "name", "") == code.co_name and _is_reloaded_from(node, code):
                return node, source
    problem = "has no source: it was made by exec, `python -c` or a plain prompt"
    if code.co_filename == "<magic-timeit>":
        problem = "was defined under %timeit, which keeps no source"
    elif code.co_filename not in MAGIC_FILES and any(s.text and s.file == code.co_filename for s in sources):
        problem = "is no longer what its file says: the file was edited after it was imported"
    where = Position(code.co_filename, code.co_firstlineno)
    raise NotExpressibleError([Diagnostic.at(where, "SI304", f"{code.co_name} {problem}", source="")])


def _is_reloaded_from(node: Any, code: CodeType) -> bool:
    """IPython's autoreload compiles an edited function by itself, so only its positions differ."""

    def placeless(code: CodeType) -> CodeType:
        constants = (placeless(part) if type(part) is CodeType else part for part in code.co_consts)
        return code.replace(co_firstlineno=1, co_linetable=b"", co_consts=tuple(constants))

    text = ast.unparse(node)
    if code.co_qualname.startswith("__autoreload_class__."):
        text = f"class __autoreload_class__:\n{textwrap.indent(text, '    ')}"
    alone = Source("", text).codes(code)
    return not code.co_freevars and placeless(code) in map(placeless, alone)


def _encloses(body: Any, code: CodeType) -> bool:
    """Tells apart lambdas on one line: each instruction lies within the right one's body."""
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans: Any = [
        instruction.positions
        for instruction in dis.get_instructions(code)
        if instruction.opname not in ("RESUME", "RETURN_VALUE") and instruction.positions
    ]
    return all(
        start <= (span.lineno, span.col_offset) and (span.end_lineno, span.end_col_offset) <= end
        for span in spans
        if span.end_col_offset
    )


def _same_code(live: CodeType, fresh: CodeType) -> bool:
    if (live.co_firstlineno, live.co_name) != (fresh.co_firstlineno, fresh.co_name):
        return False
    rewritten_by_pytest = any(name.startswith("@py") for code in nested_code(live) for name in code.co_names)
    return rewritten_by_pytest or _essence(live) == _essence(fresh)


def _essence(code: CodeType) -> list[Any]:
    """The names, constants and operators in order, which do not depend on how the file was compiled."""
    return [
        instruction.argrepr.replace("NULL", "").replace("|self", "").strip(" +")
        if instruction.opname != "BINARY_OP"
        else instruction.argrepr
        for inner in nested_code(code)
        for instruction in dis.get_instructions(inner)
        if instruction.argrepr
        and not isinstance(instruction.argval, CodeType | tuple | frozenset)
        and instruction.opcode not in dis.hasjrel
    ]
