"""Which paths git ignores, read from the repository's files without running git."""

from __future__ import annotations

import os
from pathlib import Path

from .patterns import Patterns


class Ignores:
    def __init__(self) -> None:
        self._by_folder: dict[Path, list[Patterns]] = {}

    def covers(self, path: Path, is_folder: bool) -> bool:
        """Whether a pattern names this very path. It is for the caller not to enter an ignored folder."""
        matches = (patterns.match(path, is_folder) for patterns in self._in_force(path.parent))
        return next((match for match in matches if match is not None), False)

    def _in_force(self, folder: Path) -> list[Patterns]:
        """The nearest first, up to the repository's root. There are none outside a repository."""
        if folder not in self._by_folder:
            if os.path.exists(folder / ".git"):
                outer = [_patterns(_git_folder(folder) / "info" / "exclude", folder)]
            else:
                outer = self._in_force(folder.parent) if folder != folder.parent else []
            has_own = outer and os.path.isfile(folder / ".gitignore")
            self._by_folder[folder] = [_patterns(folder / ".gitignore", folder), *outer] if has_own else outer
        return self._by_folder[folder]


def _git_folder(root: Path) -> Path:
    """In a worktree or a submodule, `.git` is a file that says where the folder is."""
    own = root / (_text(root / ".git").removeprefix("gitdir:").strip() or ".git")
    return own / _text(own / "commondir").strip()


def _patterns(file: Path, folder: Path) -> Patterns:
    return Patterns(_text(file).split("\n"), folder)


def _text(file: Path) -> str:
    """Empty if it cannot be read, so that more is checked rather than less."""
    try:
        return file.read_text("utf-8-sig", "surrogateescape") if os.path.isfile(file) else ""
    except OSError:
        return ""
