"""A report as text, JSON, GitHub annotations or SARIF."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .. import __version__
from ..compiler.facts import UNKNOWN
from ..errors import Diagnostic, Position, printable
from ..rules import RULES
from .check import Report, Verdict
from .files import shown_path
from .reading import split_cell


def as_text(report: Report) -> str:
    passed = [printable(_passed(verdict)) for verdict in report.verdicts if not verdict.diagnostics]
    blocks = [*map(str, report.diagnostics), "\n".join([*passed, summary(report)] if report.verdicts else [])]
    return "\n\n".join(blocks)


def _passed(verdict: Verdict) -> str:
    if not verdict.tracked:
        return f"{verdict.position}: {verdict.name} is not tracked: it uses the grid method"
    if verdict.silenced:
        return (
            f"{verdict.position}: {verdict.name} passes, with {counted(verdict.silenced, 'warning')} silenced"
        )
    degree = {0: "", UNKNOWN: "; the degree of its conditions is set at run time"}.get(
        verdict.degree, f"; conditions of degree {verdict.degree}"
    )
    return f"{verdict.position}: {verdict.name} is expressible{degree}"


def summary(report: Report) -> str:
    severities = [found.severity for found in report.diagnostics]
    counts = [counted(severities.count(kind), kind) for kind in ("error", "warning") if kind in severities]
    counts += [counted(len(report.unreadable), "unreadable input")] if report.unreadable else []
    checked = f"{counted(len(report.verdicts), 'function')} in {counted(report.files, 'file')}"
    return f"Checked {checked}: {', '.join(counts) or 'no findings'}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def as_json(report: Report) -> str:
    entries = []
    for found in report.diagnostics:
        file, cell = split_cell(found.file)
        entries.append({**dataclasses.asdict(found), "file": file, "cell": cell, "remedy": found.remedy})
    return json.dumps(entries, indent=2)


def _in_file(found: Diagnostic) -> tuple[Position, str]:
    """The place and the full message, for viewers that know nothing of notebook cells."""
    file, cell = split_cell(found.file)
    file = shown_path(file)
    message = "\n".join(map(printable, [found.message, *found.notes, f"Remedy: {found.remedy}"]))
    if cell is None:
        return Position(file, found.line, found.column, found.end_line, found.end_column), message
    return Position(file, 1), f"cell {cell}, line {found.line}: {message}"


def as_github(report: Report) -> str:
    lines = []
    for found in report.diagnostics:
        place, message = _in_file(found)
        span = {"line": place.line, "col": place.column}
        if place.end_line > place.line:  # GitHub takes columns only within one line
            span = {"line": place.line, "endLine": place.end_line}
        elif place.end_line:
            span |= {"endLine": place.end_line, "endColumn": place.end_column}
        lines.append(_annotation(found.severity, message, file=place.file, **span, title=found.code))
    for error in report.unreadable:
        lines.append(_annotation("error", printable(str(error)), file=shown_path(split_cell(error.file)[0])))
    return "\n".join([*lines, summary(report)] if report.verdicts else lines)


def _annotation(level: str, message: str, **properties: Any) -> str:
    listed = ",".join(f"{name}={_escaped(str(value), ':,')}" for name, value in properties.items())
    return f"::{level} {listed}::{_escaped(message)}"


def _escaped(text: str, separators: str = "") -> str:
    """As workflow commands require, so that users' text cannot end one or start another."""
    for character in f"%\r\n{separators}":
        text = text.replace(character, f"%{ord(character):02X}")
    return printable(text)


def as_sarif(report: Report) -> str:
    rules = [
        {
            "id": code,
            "shortDescription": {"text": rule.title},
            "fullDescription": {"text": rule.explanation},
            "help": {"text": rule.remedy},
            "defaultConfiguration": {"level": rule.severity},
        }
        for code, rule in RULES.items()
    ]
    invocation = {
        "executionSuccessful": report.exit_code(strict=False) != 2,
        "toolExecutionNotifications": [
            {"level": "error", "message": _message(str(error))} for error in report.unreadable
        ],
    }
    diagnostics = report.diagnostics
    fingerprints = _fingerprints(diagnostics)
    run = {
        "tool": {"driver": {"name": "autosi-compile", "version": __version__, "rules": rules}},
        "invocations": [invocation],
        "columnKind": "unicodeCodePoints",
        "results": [_sarif_result(found, fingerprints[found]) for found in diagnostics],
    }
    schema = "https://json.schemastore.org/sarif-2.1.0.json"
    return json.dumps({"$schema": schema, "version": "2.1.0", "runs": [run]}, indent=2)


def _fingerprints(diagnostics: list[Diagnostic]) -> dict[Diagnostic, str]:
    """From the file, the rule and the line's text, but no line number. Twins are numbered from the top."""
    fingerprints, seen = {}, Counter[str]()
    for found in sorted(diagnostics, key=lambda at: (split_cell(at.file)[1] or 0, at.line, at.column)):
        file = Path(shown_path(split_cell(found.file)[0])).as_posix()
        digest = hashlib.sha256(json.dumps([file, found.code, found.source.split()]).encode()).hexdigest()[
            :32
        ]
        seen[digest] += 1
        fingerprints[found] = f"{digest}:{seen[digest]}"
    return fingerprints


def _sarif_result(found: Diagnostic, fingerprint: str) -> dict[str, Any]:
    place, message = _in_file(found)
    path = Path(place.file)
    uri = path.as_uri() if path.is_absolute() else quote(os.fsencode(path.as_posix()))
    region = {"startLine": place.line, "startColumn": place.column}
    if place.end_line:
        region |= {"endLine": place.end_line, "endColumn": place.end_column}
    return {
        "ruleId": found.code,
        "ruleIndex": list(RULES).index(found.code),
        "level": found.severity,
        "message": _message(message),
        "locations": [{"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}}],
        "partialFingerprints": {"sourceLine/v1": fingerprint},
    }


def _message(text: str) -> dict[str, str]:
    """In SARIF, braces mark placeholders and square brackets mark links."""
    return {"text": text.translate({ord("{"): "{{", ord("}"): "}}", ord("["): "\\[", ord("]"): "\\]"})}


FORMATS: dict[str, Callable[[Report], str]] = {
    "text": as_text,
    "json": as_json,
    "github": as_github,
    "sarif": as_sarif,
}
