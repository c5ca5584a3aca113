"""The patterns of `.gitignore` and of `exclude`, put to pathspec one entry of a folder at a time."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pathspec import GitIgnoreSpec

# pathspec also matches whatever lies under a match, which would exclude a folder that is named or brought back
# by `!`. Paths and patterns therefore end in a last part that no real path has, and that tells their kind.
_FILE, _FOLDER, _EITHER = "/\0f", "/\0d", "/\0?"
_BRACES = re.compile(r"(?<!\\)\{([^{}]*)\}")


class Patterns:
    """Lines in git's syntax, which hold for the paths under a folder."""

    def __init__(self, lines: Iterable[str], folder: Path | None = None) -> None:
        self._folder = folder
        patterns: list[Any] = []
        for line in filter(None, map(_for_one_entry, lines)):
            # As in git, a malformed pattern matches nothing.
            with contextlib.suppress(ValueError, re.error), warnings.catch_warnings(action="ignore"):
                patterns += GitIgnoreSpec.from_lines([line]).patterns
        self._spec = GitIgnoreSpec(patterns)

    def match(self, path: Path, is_folder: bool) -> bool | None:
        """False if the last line that matches is a negation, and None if none does."""
        relative = path.relative_to(self._folder) if self._folder else path
        return self._spec.check_file(relative.as_posix() + (_FOLDER if is_folder else _FILE)).include


def _for_one_entry(line: str) -> str | None:
    negation = "!" if line.startswith("!") else ""
    trimmed = line.rstrip(" ")
    trimmed = line[len(negation) : len(trimmed) + trimmed.endswith("\\")]
    pattern = trimmed.removesuffix("/")
    if not pattern or line.startswith("#"):
        return None
    anchored = pattern if "/" in pattern else f"**/{pattern}"
    inside = "/*" if anchored.endswith("/**") else ""
    return f"{negation}/{anchored.removeprefix('/')}{inside}{_EITHER if pattern == trimmed else _FOLDER}"


def exclusions(globs: Iterable[str], folder: Path) -> Patterns:
    """Globs as ruff reads them: a bare name matches anywhere, and a path starts from `folder`."""
    return Patterns(_as_line(glob, folder) for written in globs for glob in _expanded(written) if glob)


def _expanded(glob: str) -> Iterator[str]:
    if braces := _BRACES.search(glob):
        for choice in braces[1].split(","):
            yield from _expanded(glob[: braces.start()] + choice + glob[braces.end() :])
    else:
        yield glob


def _as_line(glob: str, folder: Path) -> str:
    if os.path.basename(glob) == glob:
        return f"**/{glob}"
    literal_folder = re.sub(r"[*?[]", r"[\g<0>]", str(folder))
    line = "/" + Path(os.path.normpath(os.path.join(literal_folder, glob))).as_posix().lstrip("/")
    # In ruff a star may span folders, so `*/tests/*.py` reaches any depth.
    return re.sub(r"(?<=[^/*])\*/", "*/**/", line).replace("/*", "/**/*")
