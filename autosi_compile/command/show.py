"""Imports a function, and gives the module that the sweep executes for it."""

from __future__ import annotations

import ast
import contextlib
import difflib
import functools
import importlib
import importlib.util
import os
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from ..compiler.size import require_compilable
from ..compiler.syntax import statements_in
from ..decorator import selective
from ..errors import InputError, printable
from .modules import import_root
from .reading import Unreadable, read, require_shallow


def load(path: str, name: str, data: str | None) -> Any:
    """The selective function with this name. A plain one is made selective."""
    if path.endswith(".ipynb"):
        raise Unreadable(path, f"show cannot import a notebook; run print({name}.source) in a cell")
    (source,) = read(path)
    require_shallow(source)
    statements = list(statements_in(source.tree))
    for node in statements:
        if isinstance(node, ast.FunctionDef) and node.name == name and node in source.tree.body:
            require_compilable(node, source)  # without waiting for the import
    module = _imported(path, any(isinstance(node, ast.ImportFrom) and node.level for node in statements))
    try:
        function = functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        raise Unreadable(path, f"has no function named {name}") from None
    if not callable(function) or isinstance(function, type):
        raise InputError(f"{path}: {name} is not a function")
    if hasattr(type(function), "__selective__"):
        return getattr(function, "__func__", function)
    return selective(function, data=data)


def _imported(path: str, has_relative_import: bool) -> Any:
    file, root = Path(os.path.abspath(path)), import_root(path)
    if file.parent == root and file.is_relative_to(Path.cwd()) and has_relative_import:
        root = Path.cwd() if root != Path.cwd() else root.parent  # a package without an __init__.py
    elif file.parent == root and has_relative_import:
        root = root.parent
    parts = file.relative_to(root).with_suffix("").parts
    dotted = ".".join(parts[:-1] if parts[-1] == "__init__" else parts)
    sys.path[:0] = [str(root), os.getcwd()]
    arguments, sys.argv = sys.argv, [path]
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for the module alone
            return importlib.import_module(dotted) if len(parts) > 1 else _run_script(dotted, str(file))
    except (Exception, SystemExit) as error:
        raise Unreadable(path, f"importing it raised {type(error).__name__}: {error}") from None
    finally:
        sys.argv = arguments


def _run_script(name: str, file: str) -> Any:
    while name in sys.modules:  # select.py, or __main__.py
        name += "_"
    loader = SourceFileLoader(name, file)
    spec: Any = importlib.util.spec_from_loader(name, loader)
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def difference(function: Any, path: str) -> str:
    """A unified diff from the functions as written to the emitted module."""
    from ..compiler.printing.module import PrintedModule  # `check` has no use for libcst

    module = PrintedModule(function.program())
    original, emitted = (text.split("\n")[:-1] for text in (module.original(), module.text()))
    lines = difflib.unified_diff(original, emitted, printable(path), "emitted", n=len(emitted), lineterm="")
    return "\n".join(lines) + "\n"


def for_terminal(text: str, language: str) -> str:
    """Highlighted, unless NO_COLOR is set, and with the control characters of users' strings spelled out."""
    text = "\n".join(printable(line.expandtabs(4)) for line in text.split("\n"))
    if os.environ.get("NO_COLOR"):
        return text
    pygments, lexers, formatters = map(
        importlib.import_module, ("pygments", "pygments.lexers", "pygments.formatters")
    )
    return str(pygments.highlight(text, lexers.get_lexer_by_name(language), formatters.TerminalFormatter()))
