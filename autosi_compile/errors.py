"""The errors that users meet, and the findings that they carry."""

from __future__ import annotations

import importlib
import linecache
import sys
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .remedies import remedy_for
from .rules import RULES


class Position(NamedTuple):
    """A place in the user's source. Lines and columns count from 1, columns in characters."""

    file: str
    line: int
    column: int = 1
    end_line: int = 0  # of the code that starts here; 0 where that is not known
    end_column: int = 0  # just past it

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def text(self) -> str:
        return linecache.getline(self.file, self.line).rstrip()


UNKNOWN_POSITION = Position("<unknown>", 0)


@dataclass(frozen=True)
class Diagnostic:
    """One finding about a function, at one place in its source."""

    code: str
    severity: str
    message: str
    file: str
    line: int
    column: int
    source: str = ""
    notes: tuple[str, ...] = ()
    end_line: int = field(default=0, compare=False)  # as in Position
    end_column: int = field(default=0, compare=False)

    @classmethod
    def at(
        cls,
        position: Position,
        code: str,
        message: str,
        notes: Iterable[str] = (),
        source: str | None = None,
    ) -> Diagnostic:
        text = position.text if source is None else source
        return cls(code, RULES[code].severity, message, *position[:3], text, tuple(notes), *position[3:])

    @property
    def remedy(self) -> str:
        return remedy_for(self.code, self.message)

    def __str__(self) -> str:
        lines = [f"{self.file}:{self.line}:{self.column}: {self.severity} {self.code}: {self.message}"]
        if self.source.strip():
            before = self.source[: self.column - 1].lstrip().expandtabs(4)
            lines += [f"    {self.source.strip().expandtabs(4)}", f"    {' ' * display_width(before)}^"]
        lines += [f"  note: {note}" for note in self.notes]
        return "\n".join(map(printable, [*lines, f"  remedy: {self.remedy}"]))


class SelectiveError(Exception):
    """Base of every error that this package raises."""


class NotExpressibleError(SelectiveError):
    """The function uses the data in a way for which no valid p-value can be given."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__("\n\n".join(map(str, self.diagnostics)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.diagnostics,)


class InputError(SelectiveError, ValueError):
    """An argument cannot be used as given."""


class SweepError(SelectiveError):
    """The sweep could not finish, or its audit against the plain function failed."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def display_width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def optional(module: str, extra: str) -> Any:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}: install autosi-compile with its [{extra}] extra") from error
