"""The `[tool.autosi-compile]` table of the nearest pyproject.toml that has one."""

from __future__ import annotations

import os
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .patterns import Patterns, exclusions

_TABLE = "autosi-compile"
_OUR_NAME = re.compile(r"autosi[-_]compile", re.IGNORECASE)


class Settings(NamedTuple):
    exclude: Patterns = Patterns(())
    strict: bool = False


class Configuration:
    def __init__(self) -> None:
        self._by_folder: dict[Path, Settings | None] = {}

    def of(self, path: str | Path) -> Settings:
        """As in ruff, a path with no table above it takes that of the working folder."""
        return self._nearest(Path(os.path.abspath(path)).parent) or self._nearest(Path.cwd()) or Settings()

    def _nearest(self, folder: Path) -> Settings | None:
        if folder not in self._by_folder:
            own = _read(folder / "pyproject.toml")
            self._by_folder[folder] = own or (self._nearest(folder.parent) if folder.name else None)
        return self._by_folder[folder]


def _read(file: Path) -> Settings | None:
    if not os.path.isfile(file):
        return None
    try:
        content = file.read_bytes()
        # Without its zeros, UTF-16 shows the name too.
        if not _OUR_NAME.search(content.replace(b"\0", b"").decode("latin-1")):
            return None
        return _settings(tomllib.loads(content.decode("utf-8-sig")).get("tool"), file.parent)
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except UnicodeError:
        problem = "is not saved as UTF-8, which TOML requires"
    except InputError as error:
        problem = str(error)
    except (ValueError, RecursionError) as error:
        problem = f"is not valid TOML: {error}"
    raise InputError(f"{file}: {problem}")


def _settings(tools: Any, folder: Path) -> Settings | None:
    names = [*filter(_OUR_NAME.fullmatch, tools)] if isinstance(tools, dict) else []
    if not names:
        return None
    if misspelled := [name for name in names if name != _TABLE]:
        raise InputError(f"[tool.{misspelled[0]}] must be spelled [tool.{_TABLE}]")
    table = tools[_TABLE]
    if not isinstance(table, dict):
        raise InputError(f"tool.{_TABLE} must be a table")
    if unknown := [key for key in table if key not in Settings._fields]:
        known = " and ".join(Settings._fields)
        raise InputError(f"unknown key {unknown[0]!r} in [tool.{_TABLE}]; its keys are {known}")
    exclude, strict = table.get("exclude", []), table.get("strict", False)
    if not isinstance(exclude, list) or not all(isinstance(glob, str) for glob in exclude):
        raise InputError(f'exclude in [tool.{_TABLE}] must be a list of strings, such as ["build"]')
    if not isinstance(strict, bool):
        raise InputError(f"strict in [tool.{_TABLE}] must be true or false, without quotes")
    return Settings(exclusions(exclude, folder), strict)
