"""A rule in full, for the terminal and for the diagnostics page."""

from __future__ import annotations

import textwrap

from ..errors import InputError
from ..remedies import remedy_for
from ..rules import RULES, Rule

_PAGE_HEAD = """# Diagnostics

<!-- Generated from autosi_compile/rules.py. To update: UPDATE_SNAPSHOTS=1 pytest tests/command/test_check_rules.py -->

Each finding has a stable code, and `autosi-compile explain CODE` prints its section of this page. An error is
certain. A warning fails `check` only under `--strict`, and [a comment can silence it](ci.md#silencing-a-warning).

The examples take a response `y` and a design `X`, and assume these imports:

```py
import numpy as np

from autosi_compile import selective
```

| Code | Severity | Found by | Meaning |
|---|---|---|---|
"""


def explain(code: str) -> str:
    code = code.strip().upper()
    if code not in RULES:
        raise InputError(f"there is no rule {code!r}; the codes are {', '.join(RULES)}")
    rule = RULES[code]
    paragraphs = [
        f"{code} ({rule.severity}, found by {_found_by(rule)}): {rule.title}",
        textwrap.fill(rule.explanation, 88),
        "Failing:",
        textwrap.indent(rule.failing.strip(), "    "),
        textwrap.fill(f"Remedy: {remedy_for(code, '')}", 88, break_on_hyphens=False),
        "Fixed:",
        textwrap.indent(rule.fixed.strip(), "    "),
    ]
    return "\n\n".join(paragraphs)


def page() -> str:
    """The text of docs/diagnostics.md."""
    rows = [
        f"| [{code}](#{code.lower()}) | {rule.severity} | {_found_by(rule)} | {rule.title} |\n"
        for code, rule in RULES.items()
    ]
    return "\n".join([_PAGE_HEAD + "".join(rows), *(_section(code, rule) for code, rule in RULES.items())])


def _section(code: str, rule: Rule) -> str:
    paragraphs = [
        f"## {code}",
        f"**{rule.title[0].upper()}{rule.title[1:]}.**",
        textwrap.fill(rule.explanation, 110),
        f"```py\n{rule.failing.strip()}\n```",
        remedy_for(code, ""),
        f"```py\n{rule.fixed.strip()}\n```",
    ]
    return "\n\n".join(paragraphs) + "\n"


def _found_by(rule: Rule) -> str:
    return "a run" if rule.needs_run else "check" if rule.severity == "warning" else "check or a run"
