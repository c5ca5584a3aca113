"""Runs the compiler's analysis on each selective function in some files, and gathers the results."""

from __future__ import annotations

import ast
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .. import algorithms
from ..compiler.analysis import analyse
from ..compiler.frames import Findings
from ..compiler.signatures import Parameter, data_parameter
from ..compiler.silencing import silenced_codes
from ..compiler.size import MAX_NESTING
from ..compiler.symbols import Applied, Foreign, Function, Instance, Library, LiveSymbols
from ..compiler.syntax import parameter_defaults, positional_parameters, string_of
from ..errors import Diagnostic, InputError, Position
from ..rules import RULES
from .files import files_under, split_target
from .ignores import Ignores
from .namespaces import Namespace
from .patterns import exclusions
from .project import Project
from .reading import Unreadable, read, require_shallow
from .relevance import Relevance
from .settings import Configuration
from .targets import Target, target_named, targets_in

_ALGORITHMS = [getattr(algorithms, name) for name in algorithms.__all__]


class Verdict(NamedTuple):
    """What checking one function found."""

    name: str
    position: Position
    diagnostics: list[Diagnostic]
    silenced: int
    degree: int
    tracked: bool = True
    strict: bool = False  # as its file's pyproject.toml says


@dataclass
class Report:
    verdicts: list[Verdict] = field(default_factory=list)
    unreadable: list[Unreadable] = field(default_factory=list)
    files: int = 0

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Each once, although several functions may share the helper that it is in."""
        distinct: dict[Any, Diagnostic] = {}
        for found in (found for verdict in self.verdicts for found in verdict.diagnostics):
            distinct.setdefault((found.file, found.line, found.column, found.code), found)
        return list(distinct.values())

    def exit_code(self, strict: bool | None = None) -> int:
        """Unless `strict` is given, each function goes by its own setting."""
        if self.unreadable or not self.verdicts:
            return 2
        return int(
            any(
                found.severity == "error" or (verdict.strict if strict is None else strict)
                for verdict in self.verdicts
                for found in verdict.diagnostics
            )
        )


def check(arguments: Iterable[str], data: str | None = None, exclude: Iterable[str] | None = None) -> Report:
    """`arguments` are files, folders or FILE:FUNCTION. `data` is for functions that do not name theirs.

    `exclude` takes the place of the configured globs.
    """
    report, project, configuration = Report(), Project(), Configuration()
    relevance = Relevance(project)
    inputs = _inputs(arguments, exclude, configuration, report)
    settings = [configuration.of(file) for file, _, _ in inputs]  # a faulty table stops the check at once
    for (file, name, is_named), (_, strict) in zip(inputs, settings):
        try:
            verdicts = _check_file(project, file, name, data)
        except (Unreadable, RecursionError) as error:
            if is_named or relevance.may_hold_selective(file):
                too_deep = Unreadable(file, f"code is nested more than {MAX_NESTING} levels deep")
                report.unreadable.append(error if isinstance(error, Unreadable) else too_deep)
        else:
            report.verdicts += [verdict._replace(strict=strict) for verdict in verdicts]
            report.files += 1
    return report


class _Input(NamedTuple):
    file: str
    function: str | None
    is_named: bool  # on the command line, rather than found in a folder


def _inputs(
    arguments: Iterable[str], exclude: Iterable[str] | None, configuration: Configuration, report: Report
) -> list[_Input]:
    ignores, given = Ignores(), None if exclude is None else exclusions(exclude, Path.cwd())

    def is_excluded(path: Path, is_folder: bool) -> bool:
        patterns = given or configuration.of(path).exclude
        return patterns.match(path, is_folder) or ignores.covers(path, is_folder)

    def cannot_list(error: OSError) -> None:
        report.unreadable.append(Unreadable(error.filename, "this folder cannot be listed"))

    distinct: dict[tuple[str, str | None], _Input] = {}
    for path, name in map(split_target, arguments):
        if name is None and os.path.isdir(path):
            for file in files_under(path, is_excluded, cannot_list):
                distinct.setdefault((os.path.abspath(file), None), _Input(file, None, False))
        else:
            distinct[os.path.abspath(path), name] = _Input(path and os.path.normpath(path), name, True)
    return list(distinct.values())


def _check_file(project: Project, file: str, name: str | None, data: str | None) -> list[Verdict]:
    sources = read(file)
    module = Namespace(file, [(source, source.tree.body) for source in sources])
    if name is None:
        targets = list(targets_in(project, module))
    elif (target := target_named(project, module, name)) is not None:
        targets = [target]
    else:
        raise Unreadable(file, f"has no function named {name}")
    for source in sources if targets else ():
        require_shallow(source)
    return [_verdict(project, target, data) for target in targets]


def _verdict(project: Project, target: Target, data: str | None) -> Verdict:
    source = target.place.source
    position = source.position(target.node)
    try:
        if _uses_the_grid(target):
            _require_data(project, target, data)
            return Verdict(target.name, position, [], 0, 0, tracked=False)
        findings = _findings(project, target, data)
    except _Obstacle as obstacle:
        code, message = obstacle.args
        found = Diagnostic.at(position, code, message, source=source.lines[position.line - 1])
        silenced = found.severity == "warning" and found.code in silenced_codes(source.text).get(
            position.line, ()
        )
        return Verdict(target.name, position, [] if silenced else [found], silenced, 0)
    diagnostics = [
        Diagnostic.at(position, found.code, found.message, source=source.lines[position.line - 1])
        if found.file == algorithms.__file__  # the user's own line is the one that wraps it
        else found
        for found in findings.sorted_diagnostics()
    ]
    return Verdict(
        target.name, position, diagnostics, len(findings.diagnostics) - len(diagnostics), findings.degree
    )


class _Obstacle(Exception):
    """The analysis cannot start. Its arguments are a code and a message."""


def _options(target: Target) -> dict[str, ast.expr]:
    return {name: node for name, (node, _) in target.selector.options.items() if not _is_none(node)}


def _uses_the_grid(target: Target) -> bool:
    options = _options(target)
    method = string_of(options["method"]) if "method" in options else "exact"
    if method not in ("exact", "grid"):
        raise _Obstacle("SI305", 'cannot tell the method: write method="exact" or method="grid"')
    if method == "exact" and "columns" in options:
        raise _Obstacle("SI306", RULES["SI306"].title)
    return method == "grid"


def _require_data(project: Project, target: Target, data: str | None) -> None:
    """A grid needs no source, so only what the source shows to be wrong is reported."""
    try:
        _entry(project, target, data)
    except _Obstacle as obstacle:
        if obstacle.args[0] != "SI305":
            raise


def _entry(project: Project, target: Target, data: str | None) -> tuple[Function, str]:
    """The function, and the name of its data."""
    function, taken, preset = target.function, 0, set()
    if isinstance(function, Applied):
        taken, preset = len(function.positional) - 1, {name for name, _ in function.keywords}
        function = function.positional[0]
    if isinstance(function, Instance):
        function = function.of.member("__call__")
    if isinstance(symbol := project.symbol(function), Library) and symbol.value in _ALGORITHMS:
        function = LiveSymbols({}).function(symbol.value)
    if not isinstance(function, Function):
        what = f"what {function.name} makes of" if isinstance(function, Foreign) else "which function is"
        raise _Obstacle("SI305", f"cannot tell from the source {what} {target.name}")

    options = _options(target)
    if "**" in options or ("data" in options and string_of(options["data"]) is None):
        raise _Obstacle("SI305", "cannot tell which argument holds the data: write data= as a plain string")
    declared = function
    while declared in project.wrapped:
        declared = project.wrapped[declared]
    try:
        data = data_parameter(
            _parameters(declared.node, taken, preset), string_of(options.get("data")) or data
        )
    except InputError as error:
        raise _Obstacle("SI503", str(error)) from None
    return function, data


def _findings(project: Project, target: Target, data: str | None) -> Findings:
    (function, data), options = _entry(project, target, data), _options(target)
    event = None
    if "event" in options:
        event = project.symbol(project.evaluate(*target.selector.options["event"])) or Foreign("event")
    allow_constant = (
        "allow_constant" in options and getattr(options["allow_constant"], "value", True) is not False
    )
    return analyse(function, data, event, allow_constant, project.importer)


def _parameters(definition: Any, taken: int, preset: set[str]) -> list[Parameter]:
    optional = preset | parameter_defaults(definition).keys()
    declared = [*positional_parameters(definition)[taken:], *definition.args.kwonlyargs]
    return [Parameter(parameter.arg, parameter.arg not in optional) for parameter in declared]


def _is_none(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and node.value is None
