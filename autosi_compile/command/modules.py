"""Finds the file that an import names, without importing anything."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass, replace
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any, NamedTuple

from ..compiler.symbols import Foreign
from ..runtime.libraries import LIBRARIES
from .files import shown_path
from .namespaces import Namespace
from .reading import Unreadable, read, require_shallow


class Dotted(NamedTuple):
    """Something in a library. It stays a name until the analysis asks for it, as importing is slow."""

    name: str


@dataclass(frozen=True)
class Broken(Foreign):
    """A module whose file cannot be read, or something in it."""

    path: str = ""


def import_root(path: str) -> Path:
    """The folder from which a file is imported: the first above it that is not a package."""
    folder = Path(os.path.abspath(path)).parent
    while (folder / "__init__.py").is_file() and folder != folder.parent:
        folder = folder.parent
    return folder


class Modules:
    """A module is a Namespace if it has source, a Dotted if it is a library's, and otherwise a Foreign."""

    def __init__(self) -> None:
        self._loaded: dict[Path, Any] = {}
        self._found: dict[tuple[str, str], Any] = {}

    def imported(self, name: str, level: int, importer: str) -> Any:
        parts = name.split(".") if name else []
        if level:
            module = self._at(
                Path(os.path.normpath(os.path.join(os.path.abspath(importer), *[".."] * level)))
            )
        else:
            key = os.path.dirname(importer), parts.pop(0)
            if key not in self._found:
                self._found[key] = self._top_level(key[1], importer)
            module = self._found[key]
        for part in parts:
            module = self.submodule(module, part)
        return module or Foreign(name)

    def submodule(self, package: Any, name: str) -> Any:
        if isinstance(package, Namespace):
            folder, file = os.path.split(os.path.abspath(package.path))
            return self._at(Path(folder, name)) if file == "__init__.py" else None
        return package and _member_name(package, name)

    def _top_level(self, name: str, importer: str) -> Any:
        root = import_root(importer)
        if name in LIBRARIES:
            # A user's own statistics.py hides the standard one.
            hides = name in sys.stdlib_module_names and name not in sys.builtin_module_names
            return (hides and self._at(root / name, bare=False)) or Dotted(name)
        here = Path(os.path.abspath(importer))
        folders = [
            root,
            here.parent,
            Path.cwd(),
            Path.cwd() / "src",
            *map(Path, sys.path),
            *_project_above(root),
        ]
        found = (self._at(folder / name, bare) for bare in (False, True) for folder in folders)
        return next(filter(None, found), None)

    def _at(self, stem: Path, bare: bool = True) -> Any:
        """The package or module with this path, less its suffix. `bare` allows a folder with no __init__.py."""
        for path in (stem / "__init__.py", Path(f"{stem}.py")):
            if os.path.isfile(path):
                if path not in self._loaded:
                    self._loaded[path] = _load(shown_path(str(path)), stem.name)
                return self._loaded[path]
        if any(os.path.isfile(f"{stem}{suffix}") for suffix in EXTENSION_SUFFIXES):
            return Foreign(stem.name, sourceless=True)
        if bare and os.path.isdir(stem):
            return self._loaded.setdefault(stem, Namespace(str(stem / "__init__.py"), []))
        return None


def _member_name(owner: Dotted | Foreign, name: str) -> Any:
    dotted = f"{owner.name}.{name}"
    return Dotted(dotted) if isinstance(owner, Dotted) else replace(owner, name=dotted)


def _project_above(folder: Path) -> list[Path]:
    """The top of the project, from which tests and scripts in its subfolders are often run."""
    for parent in folder.parents:
        if any(os.path.exists(parent / mark) for mark in ("pyproject.toml", "setup.py", ".git")):
            return [parent, parent / "src"]
    return []


def _load(path: str, name: str) -> Any:
    try:
        (source,) = read(path)
        require_shallow(source)
    except Unreadable:
        return Broken(name, path=path)
    return Namespace(path, [(source, source.tree.body)])
