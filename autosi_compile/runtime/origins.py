"""Where the text of a function is kept: in a file, a notebook cell, or the argument of a magic."""

from __future__ import annotations
import __future__

import ast
import linecache
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

# The names under which %time and %prun compile a cell, whose text they do not keep. exec uses the last too.
MAGIC_FILES = ("<timed exec>", "<timed eval>", "<string>")


def text_of(function: FunctionType) -> tuple[str, str]:
    """The name and the present text of a function's file. The text is empty where there is none."""
    code = function.__code__
    for file, text in _magic_cells() if code.co_filename in MAGIC_FILES else ():
        with suppress(SyntaxError, ValueError):
            if code in nested_code(compiled_like(code, text, file)):
                remember(file, text)
                return file, text
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, function.__globals__)
    return code.co_filename, "".join(lines).removeprefix("\ufeff")


def remember(file: str, text: str) -> None:
    """Let messages and tracebacks quote a text that is not on this machine's disk."""
    linecache.cache[file] = (
        len(text),
        None,
        [f"{line}\n" for line in text.removesuffix("\n").split("\n")],
        file,
    )


def compiled_like(code: CodeType, text: str, file: str) -> CodeType:
    """A notebook cell inherits `from __future__ import annotations` from earlier cells."""
    flags = code.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    with warnings.catch_warnings(action="ignore"):
        return compile(text, file, "exec", flags, dont_inherit=True)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _magic_cells() -> Iterator[tuple[str, str]]:
    """The code that magics were given, latest first. IPython keeps it as strings in the cells that it ran."""
    shell: Any = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    for file, entry in reversed(list(linecache.cache.items())) if shell else ():
        if len(entry) == 4 and entry[1] is None and "get_ipython().run_" in (cell := "".join(entry[2])):
            with suppress(SyntaxError, ValueError):
                for node in ast.walk(ast.parse(cell)):
                    match node:
                        case ast.Call(
                            ast.Attribute(attr="run_cell_magic" | "run_line_magic"),
                            [ast.Constant("time" | "prun" as magic), *_, ast.Constant(str(body))],
                        ):
                            yield f"{file}, %{magic} at line {node.lineno}", shell.transform_cell(body)
