"""Tells a mistake from syntax that is newer than the running Python."""

from __future__ import annotations

import re
import subprocess
import sys
from pathlib import Path

_PROBE = Path(__file__).with_name("grammar_probe.py")
_PROBE_SECONDS = 10
_MAX_PROBED_CHARACTERS = 500_000
# Type parameters, a type alias, or an f-string or a t-string.
_MAY_BE_NEWER = re.compile(r"\b(?:(?:def|class)\s+\w+\s*\[|type\s+\w+\s*[=\[]|(?i:r?[ft]|[ft]r)['\"])")


def explain_syntax_error(text: str, message: str, line: int) -> str:
    plain = f"syntax error: {message}"
    if "f-string" not in message and not _MAY_BE_NEWER.search("".join(text.split("\n")[line - 1 : line])):
        return plain
    running, remedy = "Python {}.{}".format(*sys.version_info), "run the check on a newer Python"
    answers = {"newer": f"uses syntax that is newer than {running}; {remedy}", "invalid": plain}
    return answers.get(_probed(text), f"{plain} (if {running} is too old for this code, {remedy})")


def _probed(text: str) -> str:
    """In a process of its own, as deep nesting can crash libcst's parser or keep it busy for hours."""
    if len(text) > _MAX_PROBED_CHARACTERS:
        return ""
    command = [sys.executable, "-P", str(_PROBE)]
    try:
        done = subprocess.run(command, input=text.encode(), capture_output=True, timeout=_PROBE_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.decode(errors="replace").strip()
