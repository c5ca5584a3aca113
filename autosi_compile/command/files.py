"""From the paths on a command line to the files to read."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from pathlib import Path

SUFFIXES = (".py", ".ipynb")
_SKIPPED_FOLDERS = {"__pycache__", "node_modules", "site-packages", "venv"}


def split_target(argument: str) -> tuple[str, str | None]:
    """FILE:FUNCTION as its two parts. A colon may also belong to the path, as after a drive letter."""
    path, colon, name = argument.rpartition(":")
    if colon and path and all(map(str.isidentifier, name.split("."))) and not os.path.exists(argument):
        if os.path.exists(path) or path.endswith(SUFFIXES):
            return path, name
    return argument, None


def files_under(
    top: str, is_excluded: Callable[[Path, bool], bool], on_error: Callable[[OSError], None]
) -> Iterator[str]:
    """A folder's source files, in a fixed order. `is_excluded` gets a full path, and whether it is a folder."""
    for folder, subfolders, names in os.walk(top, onerror=on_error):
        here = Path(os.path.abspath(folder))
        subfolders[:] = sorted(
            name
            for name in subfolders
            if not _is_skipped(folder, name) and not is_excluded(here / name, True)
        )
        for name in sorted(names):
            if name.endswith(SUFFIXES) and not name.startswith(".") and not is_excluded(here / name, False):
                yield os.path.normpath(os.path.join(folder, name))


def _is_skipped(parent: str, name: str) -> bool:
    marks = (os.path.join(parent, name, mark) for mark in ("pyvenv.cfg", "conda-meta"))
    return name.startswith(".") or name in _SKIPPED_FOLDERS or any(map(os.path.exists, marks))


def shown_path(path: str) -> str:
    """Relative to the working folder, if it is inside it."""
    return os.path.abspath(path).removeprefix(os.path.join(os.getcwd(), ""))
