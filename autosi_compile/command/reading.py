"""Reads scripts and notebooks as people save them, or says in one line why it cannot."""

from __future__ import annotations

import codecs
import json
import os
import re
from functools import cached_property
from importlib.util import decode_source

from ..compiler.size import MAX_NESTING, too_deep
from ..compiler.sources import Source
from ..errors import InputError
from .magics import as_python
from .newer_syntax import explain_syntax_error

MAX_SOURCE_BYTES = 2_000_000  # a syntax tree can take 500 times the memory of its text

_CELL = re.compile(r"(.*\.ipynb):cell (\d+)", re.DOTALL)


class Unreadable(InputError):
    """A file that cannot be checked. Its text is one line."""

    def __init__(self, file: str, reason: str, line: int | None = None) -> None:
        super().__init__(file, reason, line)
        self.file, self._reason, self.line = file, reason, line

    @property
    def reason(self) -> str:
        return self._reason

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.reason}" if self.line else f"{self.file}: {self.reason}"


class _Unparsable(Unreadable):
    """Its reason is slow to find, and most such files are never reported, so that waits until it is read."""

    def __init__(self, source: Source, error: SyntaxError) -> None:
        super().__init__(source.file, error.msg, error.lineno)
        self._text = source.text

    @cached_property
    def reason(self) -> str:
        return explain_syntax_error(self._text, self._reason, self.line or 1)


def read(path: str) -> list[Source]:
    """A script, or each code cell of a notebook, parsed."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            raise Unreadable(path, "is not a regular file")
        with open(path, "rb") as file:
            if path.endswith(".ipynb"):
                return _cells(path, file.read())
            _require_small(path, os.path.getsize(path))
            return [_parsed(path, _decoded(path, file.read()))]
    except OSError as error:
        raise Unreadable(path, (error.strerror or "cannot be read").lower()) from None
    except MemoryError:  # which Python 3.11 also raises, with no message, when its parser's stack is full
        raise Unreadable(
            path, "Python ran out of memory while parsing it, or its code is nested too deeply for the parser"
        ) from None


def split_cell(file: str) -> tuple[str, int | None]:
    """The notebook and the cell's number, from the name that `read` gives a cell."""
    match = _CELL.fullmatch(file)
    return (match[1], int(match[2])) if match else (file, None)


def require_shallow(source: Source) -> None:
    if node := too_deep(source.tree):
        raise _too_deep(source.file, node.lineno)


def _require_small(path: str, size: int) -> None:
    if size > MAX_SOURCE_BYTES:
        raise Unreadable(
            path,
            f"is too large: it has {size:,} bytes of code, and the limit is {MAX_SOURCE_BYTES:,}; "
            "split it up, or move its data to another file",
        )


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
            raise Unreadable(file, f"code is nested too deeply: {error.msg}", error.lineno) from None
        raise _Unparsable(source, error) from None
    except RecursionError:
        reason = "code is nested too deeply for Python to parse, as a very long sum or chain of `elif` is"
        raise Unreadable(file, reason) from None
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
    _require_small(path, sum(len(text.encode(errors="replace")) for text in texts.values()))
    return [_cell(f"{path}:cell {number}", text) for number, text in texts.items()]


def _cell(file: str, text: str) -> Source:
    """Only a cell that Python rejects is taken for IPython, so plain Python is never altered."""
    text = re.sub(r"\r\n?", "\n", text)
    try:
        return _parsed(file, text)
    except Unreadable:
        try:
            return _parsed(file, as_python(text))
        except RecursionError:
            raise _too_deep(file) from None
