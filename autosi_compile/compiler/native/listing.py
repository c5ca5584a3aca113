"""The native modules of a program, for a person to read. Types that no run has shown are guessed."""

from __future__ import annotations

import ast
import os
from typing import Any

import numpy as np

from ...errors import printable
from ...runtime.native.kinds import LINE, Group, kind_of, number_kind
from ...runtime.native.routes import Route, Surroundings
from ...runtime.native.translation import Translation
from ...runtime.reach import MISSING, outside_value
from ..frames import own_nodes, variables_of
from ..sources import FUNCTION_NODES
from .registry import Candidate, NativeLoops

_FLOAT, _INT = number_kind(float), number_kind(int)
_REALS, _POSITIONS = (number_kind(kind)._replace(rank=1) for kind in (np.float64, np.int64))
# The likelier come first.
_PLAIN = [_FLOAT, _INT, _REALS, _REALS._replace(rank=2), _POSITIONS, kind_of(np.ones(1, bool))]
_PLAIN += [Group((_POSITIONS,) * 3), Group((Group((_POSITIONS,) * 2),) * 3), kind_of(False), kind_of(None)]
_DATA = [_REALS._replace(element=LINE, rank=rank) for rank in (1, 0, 2)]
_GUESSED = "with guessed types; after a test, `.native_source` has the real ones"


class _Guess(Surroundings):
    """A kind for each variable of the function, beside the real values of its globals."""

    def __init__(self, loop: Candidate, kinds: dict[str, Any]) -> None:
        function: Any = loop.function.value
        scopes = (node for node in ast.walk(loop.function.node) if isinstance(node, FUNCTION_NODES))
        own = {name for scope in scopes for name in variables_of(scope)[0]}
        super().__init__(lambda name: MISSING if name in own else outside_value(function, name))
        self.loop, self.kinds, self.own = loop, kinds, own

    def kind(self, route: Route) -> Any:
        if len(route) > 1 or (name := route[0][1]) not in self.own:
            return super().kind(route)
        return self.kinds.setdefault(name, _choices(self.loop, name)[0])


def _choices(loop: Candidate, name: str) -> list[Any]:
    return _DATA if name in loop.carriers else _PLAIN


def _guessed(loop: Candidate) -> Translation:
    """Change one variable's type at a time, for as long as that lets the translation come further."""
    kinds: dict[str, Any] = {}
    best, is_stuck = loop.hot.translate(_Guess(loop, kinds)), False
    while not (best.text or is_stuck):
        is_stuck = True
        for other in [{**kinds, name: kind} for name in reversed(kinds) for kind in _choices(loop, name)]:
            found = loop.hot.translate(_Guess(loop, other))
            if found.text or found.steps > best.steps:
                best, kinds, is_stuck = found, other, False
                break
    return best


def _section(node: Any, source: Any, verdict: str, text: str = "") -> tuple[Any, str]:
    head = f"# The loop at {os.path.basename(source.file)!r}, line {node.lineno}: {verdict}"
    return (source.file, node.lineno), f"{printable(head)}\n{text}"


def listing(loops: NativeLoops) -> str:
    sections, covered = [], set()
    for loop in sorted(loops.candidates, key=lambda loop: loop.node.lineno):
        node, source, variants = loop.node, loop.function.source, loop.hot.variants
        if node in covered and not any(variant.calls for variant in variants):
            continue
        found = [
            (variant.translation, variant.fault, f"{variant.calls:,} native calls") for variant in variants
        ]
        for translation, fault, remark in found or [(_guessed(loop), "", _GUESSED)]:
            if not translation.text:
                note = "" if variants else f" ({remark})"
                sections.append(_section(node, source, f"left to Python. {translation.reason}{note}"))
                continue
            covered |= set(own_nodes(node))
            remark += f"; a sweep then left it to Python, as {fault}" if fault else ""
            sections.append(_section(node, source, f"compiled, {remark}", translation.text))
    left_out = (entry for entry in loops.left_out if entry[0] not in covered)
    sections += [_section(node, source, f"left to Python, as {reason}") for node, source, reason in left_out]
    texts = [text for _, text in sorted(sections, key=lambda section: section[0])]
    return "\n\n".join(texts) or "# No loop decides on the data, so there is nothing to compile.\n"
