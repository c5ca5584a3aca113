"""Finds the functions that a file makes selective, by decorator or by call."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..compiler.frames import SCOPES
from ..compiler.size import MAX_STATEMENTS
from ..compiler.syntax import argument
from .namespaces import Namespace, Place
from .project import Project, Selector, with_options


class Target(NamedTuple):
    name: str
    node: Any  # the definition or the call
    place: Place
    function: Any  # what `selective` is given
    selector: Selector


def targets_in(project: Project, module: Namespace) -> Iterator[Target]:
    # An alias can be imported under any name, so all files are searched, but most only at their surface.
    thorough = any("selective" in source.text for source, _ in module.blocks)
    return _targets(project, module, thorough)


def _targets(project: Project, namespace: Namespace, thorough: bool) -> Iterator[Target]:
    for statement, place, _ in namespace.statements:
        if isinstance(statement, ast.ClassDef):
            yield from _targets(project, project.class_body(statement, place), thorough)
        elif isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef):
            found = list(_decorated(project, statement, place))
            yield from found
            if not _is_too_large_to_search(statement, place) if found else thorough:
                yield from _targets(project, namespace.inside(statement, place.source), thorough)
        elif thorough or isinstance(statement, ast.Assign):
            yield from _called(project, statement, place)


def _is_too_large_to_search(definition: Any, place: Place) -> bool:
    """A huge function must be refused quickly, so it is searched for others only if it spells the word."""
    lines = place.source.lines[definition.lineno : definition.end_lineno]
    return len(lines) > MAX_STATEMENTS and not any("selective" in line for line in lines)


def _decorated(project: Project, definition: Any, place: Place) -> Iterator[Target]:
    for index, decorator in enumerate(definition.decorator_list):
        if isinstance(selector := project.evaluate(decorator, place), Selector):
            function = project.decorated(definition, place, definition.decorator_list[index + 1 :])
            yield Target(place.namespace.prefix + definition.name, definition, place, function, selector)


def _called(project: Project, statement: Any, place: Place) -> Iterator[Target]:
    pending = [statement]
    while pending:
        node = pending.pop()
        children = list(ast.iter_child_nodes(node))
        for child in (child for child in children if isinstance(child, ast.Lambda)):
            inside = Place(place.namespace.inside(child, place.source), place.source)
            yield from _called(project, child.body, inside)
        pending += [
            child for child in children if not isinstance(child, (ast.stmt, ast.ExceptHandler, *SCOPES))
        ]
        given = argument(node, "fn", 0) if isinstance(node, ast.Call) else None
        if given is not None and isinstance(selector := project.evaluate(node.func, place), Selector):
            named = isinstance(statement, ast.Assign) and statement.value is node
            name = ast.unparse(statement.targets[0] if named else given).partition(":")[0]
            function = project.evaluate(given, place)
            yield Target(
                place.namespace.prefix + name, node, place, function, with_options(selector, node, place)
            )


def target_named(project: Project, module: Namespace, name: str) -> Target | None:
    """FILE:FUNCTION, decorated or not."""
    found = [target for target in _targets(project, module, True) if target.name == name]
    if found:
        return found[-1]
    first, *rest = name.split(".")
    if first not in module.bindings:
        return None
    statement, _, place, _ = module.bindings[first][-1]
    function = project.member(module, first)
    for part in rest:
        function = project.member(function, part)
    return None if function is None else Target(name, statement, place, function, Selector())
