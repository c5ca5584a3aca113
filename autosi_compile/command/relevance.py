"""Whether a file that cannot be parsed may hold a selective function. In doubt, it may."""

from __future__ import annotations

import ast
import errno
import json
import os
import re
import stat
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ..compiler.sources import Source
from ..compiler.symbols import Class, Foreign, Function, Instance
from .modules import Broken, Dotted
from .namespaces import Namespace, Place
from .project import Project, Selector

_MAX_STEPS = 50_000
_NOT_CODE_CELLS = ("markdown", "raw", "heading")
_NOT_CODE_KEYS = ("outputs", "metadata", "id")
_IMPORT = re.compile(
    r"from[ \t]+([.\w]+)[ \t]*import\b[ \t]*(\((?:#.*|[^()#]+)*|[^\n;#]*)|import[ \t]+([^\n;#]*)"
)
_IMPORTED_NAME = re.compile(r"([\w.]+|\*)(?:\s+as\s+(\w+))?")


class Relevance:
    def __init__(self, project: Project) -> None:
        self._project = project
        self._cleared: set[str] = set()

    def may_hold_selective(self, path: str) -> bool:
        """The broken modules that it imports may lend it an alias, so they are asked the same."""
        pending, seen = [path], set()
        while pending:
            file = os.path.abspath(pending.pop())
            if file in seen or file in self._cleared:
                continue
            seen.add(file)
            try:
                code = _code(file) if stat.S_ISREG(os.stat(file).st_mode) else ""
                aliases = _Aliases(self._project, file, code)
                if "selective" in code or aliases.may_be_selective():
                    return True
                pending += aliases.broken_modules
            except (
                OSError
            ) as error:  # a link to nothing holds nothing, but a forbidden file may hold anything
                if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ELOOP):
                    return True
            except (RecursionError, MemoryError, _TooMuchToFollow):
                return True
        self._cleared |= seen
        return False


def _code(path: str) -> str:
    """Enough of the text to search for names. Without its zeros, UTF-16 or UTF-32 reads as ASCII does."""
    content = Path(path).read_bytes()
    text = content.replace(b"\0", b"").decode(errors="ignore")
    if path.endswith(".ipynb"):
        try:
            text = str(json.loads(content, object_hook=_code_in))
        except (ValueError, RecursionError):
            text = text.replace("\\n", "\n").replace("\\r", "\n").replace("\\t", " ").replace('"', "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\\\n", " ")


def _code_in(entry: dict[str, Any]) -> str:
    """Leaves out what is known not to be code, so that it serves a notebook of any format or shape."""
    if entry.get("cell_type") in _NOT_CODE_CELLS:
        return ""
    values = (value for key, value in entry.items() if key not in _NOT_CODE_KEYS)
    return "".join(
        "".join(map(str, value if isinstance(value, list) else [value])) + "\n" for value in values
    )


class _TooMuchToFollow(Exception):
    pass


class _Aliases:
    """Follows a text's imports, through any attribute that it spells and any call, in search of `selective`."""

    def __init__(self, project: Project, path: str, code: str) -> None:
        self._project, self._path, self._code = project, path, code
        self._steps = 0
        self.broken_modules: set[str] = set()

    def may_be_selective(self) -> bool:
        decorators = set(re.findall(r"\n[ \t]*@[ \t]*(\w+)", self._code))
        seen = set()
        for name, imported in self._imports():
            pending = [imported]
            while pending:
                value = self._evaluated(pending.pop(), called=False)
                if isinstance(value, Broken):
                    self.broken_modules.add(value.path)
                # A decorator from a module that cannot be found may be anything.
                elif isinstance(value, Selector) or (isinstance(value, Foreign) and name in decorators):
                    return True
                key = value.node if isinstance(value, Function) else value, name in decorators
                if isinstance(value, Namespace | Class | Instance | Function) and key not in seen:
                    seen.add(key)
                    pending += self._reached_from(value)
        return False

    def _imports(self) -> Iterator[tuple[str, Any]]:
        """Each name that an import seems to bind, and its value."""
        for statement in _IMPORT.finditer(self._code):
            self._step()
            origin, names = statement[1], re.sub(r"#.*", "", statement[2] or statement[3] or "")
            for name, alias in (found.groups() for found in _IMPORTED_NAME.finditer(names)):
                if origin is None:
                    top = name.partition(".")[0]
                    yield alias or top, self._module(name if alias else top)
                elif name != "*":
                    yield alias or name, self._project.member(self._module(origin), name)
                elif not isinstance(module := self._module(origin), Dotted):
                    yield from ((word, self._project.member(module, word)) for word in self._words)

    def _module(self, written: str) -> Any:
        name = written.lstrip(".")
        return written and self._project.modules.imported(name, len(written) - len(name), self._path)

    def _reached_from(self, value: Any) -> list[Any]:
        if isinstance(value, Function):
            return [self._evaluated(value, called=True)]
        return [self._project.member(value, name) for name in self._attributes]

    def _evaluated(self, value: Any, called: bool) -> Any:
        self._step()
        name = ast.Name("value")
        place = Place(Namespace(self._path, [], parameters={name.id: value}), Source(self._path, ""))
        return self._project.evaluate(ast.Call(name, [], []) if called else name, place)

    @cached_property
    def _attributes(self) -> set[str]:
        return self._distinct(r"\.[ \t]*([^\W\d]\w*)")

    @cached_property
    def _words(self) -> set[str]:
        return self._distinct(r"([^\W\d]\w*)")

    def _distinct(self, pattern: str) -> set[str]:
        found = set()
        for match in re.finditer(pattern, self._code):
            self._step()
            found.add(match[1])
        return found

    def _step(self) -> None:
        self._steps += 1
        if self._steps > _MAX_STEPS:
            raise _TooMuchToFollow
