"""Wraps a helper that iterates, so that a call which an earlier run has made is looked up."""

from __future__ import annotations

from typing import Any

from ...runtime.native.kinds import BOOL, INT, LINE, REAL, Group, Kind
from .module import Module
from .values import annotation, places_in

_LOGS = {(BOOL, 0): "log_number(run, float({}))", (INT, 0): "log_number(run, float(small({})))"}
_LOGS |= {(REAL, 0): "log_number(run, {})", (LINE, 0): "log_line(run, {})", (LINE, 1): "log_lines(run, {})"}
_LOGS |= {(REAL, 1): "log_reals(run, {})", (REAL, 2): "log_matrix(run, {})"}
_LOGS |= {(INT, 1): "log_counts(run, {})"}
_READS = {
    (BOOL, 0): "read_number(run) != 0",
    (INT, 0): "int(read_number(run))",
    (REAL, 0): "read_number(run)",
}
_READS |= {(LINE, 0): "read_line(run)", (LINE, 1): "read_lines(run)"}


def _shape(kind: Any) -> Any:
    return (kind.element, kind.rank) if type(kind) is Kind else None


def recalling(
    module: Module,
    name: str,
    parameters: dict[str, Any],
    result: Any,
    written: set[Any],
    returned: str | None,
) -> str | None:
    """The wrapper's name, or None where a copy could not stand for what the call does."""
    changed = [parameter for parameter, kind in parameters.items() if places_in(kind) & written]
    results = (
        {f"out[{i}]": kind for i, kind in enumerate(result.items)}
        if type(result) is Group
        else {"out": result}
    )
    is_parameter = returned in parameters and bool(places_in(result))
    results = {} if result is None or is_parameter else results
    arrays = [places for kind in results.values() if (places := places_in(kind))]
    if (
        not all(_shape(kind) in _LOGS for kind in parameters.values())
        or not all(_shape(kind) in _READS for kind in results.values())
        or not all(_shape(parameters[parameter]) == (LINE, 1) for parameter in changed)
        or sum(map(len, arrays)) != len(frozenset().union(*arrays))
        or any(places & places_in(kind) for places in arrays for kind in parameters.values())
    ):
        return None

    def logged(kinds: dict[str, Any]) -> list[str]:
        return [_LOGS[_shape(kind)].format(code) for code, kind in kinds.items()]

    reads = ", ".join(_READS[_shape(kind)] for kind in results.values())
    body = [
        f"begin_call(run, {module.count})",
        *logged(parameters),
        "if is_known(run):",
        *(f"    read_into(run, {parameter})" for parameter in changed),
        f"    return {returned if is_parameter else f'({reads},)' if type(result) is Group else reads}".rstrip(),
        "t0 = open_scope(run)",
        f"out = {name}({', '.join(['run', *parameters])})",
        *logged({parameter: parameters[parameter] for parameter in changed} | results),
        "end_call(run, t0)",
        "return out",
    ]
    heads = [f"{parameter}: {annotation(kind)}" for parameter, kind in parameters.items()]
    note = "the same, unless an earlier run made this call and its conditions still hold"
    module.add_function(f"{name}_recalled", heads, annotation(result) if result else "", body, note)
    return f"{name}_recalled"
