"""The order of a printed module's statements, and the space between them."""

from __future__ import annotations

import ast
import re
from typing import Any

from ..frames import bound_name, own_nodes
from ..sources import FUNCTION_NODES

LONG_VALUE = 300  # characters, past which it goes after the code


def in_order(statements: list[str]) -> list[str]:
    """Imports first and long values last, but each after whatever it reads as the module is imported."""

    def rank(text: str) -> int:
        kind = _kind(text)
        return 0 if kind == "import" else 1 if kind == "definition" or len(text) < LONG_VALUE else 2

    trees = {text: ast.parse(text) for text in sorted(statements, key=rank)}
    binders = {name: text for text, tree in trees.items() for name in map(bound_name, own_nodes(tree))}
    seen, ordered = set(), []

    def place(text: str) -> None:
        if text not in seen:
            seen.add(text)
            for name in sorted(_read_at_once(trees[text]) & binders.keys()):
                place(binders[name])
            ordered.append(text)

    for text in trees:
        place(text)
    return ordered


def _read_at_once(tree: Any) -> set[str]:
    names, pending = set(), [tree]
    while pending:
        if isinstance(node := pending.pop(), ast.Name) and not bound_name(node):
            names.add(node.id)
        later = (
            set(node.body if isinstance(node.body, list) else [node.body])
            if isinstance(node, FUNCTION_NODES)
            else ()
        )
        pending += [child for child in ast.iter_child_nodes(node) if child not in later]
    return names


def _kind(text: str) -> str:
    if text.startswith(("import ", "from ", "sys.path.append(")):
        return "import"
    return "definition" if re.match(r"#|@|def |class |async ", text) else "value"


def joined(statements: list[str]) -> str:
    """Two blank lines around definitions, and one after the imports."""
    parts, last = [], None
    for text in statements:
        kind = _kind(text)
        blank = 0 if last is None else 2 if "definition" in (kind, last) else int(kind != last)
        parts.append("\n" * blank + text + "\n")
        last = kind
    return "".join(parts)
