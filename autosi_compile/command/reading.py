"""Reads scripts and notebooks as people save them, or says in one line why it cannot."""

from __future__ import annotations

import ast
import codecs
import json
import os
import re
import textwrap
from importlib.util import decode_source
from typing import Any

from ..compiler.sources import Source
from ..errors import InputError

MAX_NESTING = 200

_CELL = re.compile(r"(.*\.ipynb):cell (\d+)", re.DOTALL)
_PYTHON_CELL_MAGICS = {"time", "timeit", "capture", "prun", "debug"}
_ASSIGNED_MAGIC = re.compile(r"(\s*[\w.,\s]+=\s*)[%!]")
_MAGIC = re.compile(r"(\s*)([%!?]|[\w.*]+\?\??\s*$|(pip|conda|cd|ls|cat|mkdir|run|load_ext|matplotlib)\s)")


class Unreadable(InputError):
    """A file that cannot be checked. Its text is one line."""

    def __init__(self, file: str, reason: str, line: int | None = None) -> None:
        self.file, self.reason, self.line = file, reason, line
        super().__init__(f"{file}:{line}: {reason}" if line else f"{file}: {reason}")


def read(path: str) -> list[Source]:
    """A script, or each code cell of a notebook, parsed."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise Unreadable(path, "is not a regular file")
        with open(path, "rb") as file:
            content = file.read()
    except OSError as error:
        raise Unreadable(path, (error.strerror or "cannot be read").lower()) from None
    return _cells(path, content) if path.endswith(".ipynb") else [_parsed(path, _decoded(path, content))]


def split_cell(file: str) -> tuple[str, int | None]:
    """The notebook and the cell's number, from the name that `read` gives a cell."""
    match = _CELL.fullmatch(file)
    return (match[1], int(match[2])) if match else (file, None)


def require_shallow(source: Source) -> None:
    pending: list[tuple[Any, int]] = [(source.tree, 0)]
    while pending:
        node, depth = pending.pop()
        depth += isinstance(node, ast.expr)
        if depth > MAX_NESTING:
            raise _too_deep(source.file, node.lineno)
        pending += [(child, depth) for child in ast.iter_child_nodes(node)]


def _too_deep(file: str, line: int | None = None) -> Unreadable:
    return Unreadable(file, f"code is nested more than {MAX_NESTING} levels deep; split it up", line)


def _decoded(path: str, content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        raise Unreadable(path, "is saved as UTF-16 or UTF-32, which Python cannot run; save it as UTF-8")
    if b"\0" in content:
        raise Unreadable(path, "is a binary file, not Python source in UTF-8")
    try:
        return decode_source(re.sub(rb"\r\n?", b"\n", content))
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise Unreadable(
            path, f"cannot be decoded ({error}); save it as UTF-8 or fix its coding line"
        ) from None


def _parsed(file: str, text: str) -> Source:
    source = Source(file, text)
    try:
        _ = source.tree
    except SyntaxError as error:
        if "too many" in error.msg:  # of parentheses or of indentation
            raise _too_deep(file, error.lineno) from None
        raise Unreadable(file, f"syntax error: {error.msg}", error.lineno) from None
    except (RecursionError, MemoryError):
        raise _too_deep(file) from None
    except ValueError as error:
        raise Unreadable(file, f"is not Python source: {error}") from None
    return source


def _cells(path: str, content: bytes) -> list[Source]:
    try:
        notebook = json.loads(content)
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        cells = enumerate(notebook["cells"], 1)
        texts = {number: "".join(cell["source"]) for number, cell in cells if cell["cell_type"] == "code"}
    except (ValueError, RecursionError) as error:
        raise Unreadable(path, f"is not a notebook: its JSON cannot be read ({error})") from None
    except (AttributeError, KeyError, TypeError):
        raise Unreadable(path, "is not a notebook in format 4, which has a list of cells") from None
    if not str(language).lower().startswith("python"):
        return []
    return [_cell(f"{path}:cell {number}", text) for number, text in texts.items()]


def _cell(file: str, text: str) -> Source:
    """Only a line that Python rejects is taken for a magic, so `%` in a string or a formula stays."""
    text = re.sub(r"\r\n?", "\n", text)
    magic = re.match(r"\s*%%(\w*)", text)
    if magic and magic[1] not in _PYTHON_CELL_MAGICS:
        text = ""
    lines = (textwrap.dedent(text) if text.lstrip("\n")[:1].isspace() else text).split("\n")
    while True:
        try:
            return _parsed(file, "\n".join(lines))
        except Unreadable as error:
            if not error.line or error.line > len(lines) or not _blank_magic(lines, error.line - 1):
                raise


def _blank_magic(lines: list[str], index: int) -> bool:
    assigned, bare = _ASSIGNED_MAGIC.match(lines[index]), _MAGIC.match(lines[index])
    replacement = f"{assigned[1]}None" if assigned else f"{bare[1]}pass" if bare else None
    if replacement is None:
        return False
    last = index
    while lines[last].endswith("\\") and last + 1 < len(lines):
        last += 1
    lines[index : last + 1] = [replacement, *[""] * (last - index)]
    return True
