"""`# autosi: ignore[CODE]` comments. They hide warnings from reports, and change nothing else."""

from __future__ import annotations

import contextlib
import io
import re
import tokenize
from functools import lru_cache

_COMMENT = re.compile(r"#\s*autosi:\s*ignore\[([^\]]*)\]")


@lru_cache(maxsize=16)
def silenced_codes(text: str) -> dict[int, set[str]]:
    """By line. A comment covers every line of its statement, since formatters move comments about."""
    silenced: dict[int, set[str]] = {}
    if "autosi:" not in text:
        return silenced
    first, codes = 0, set()
    with contextlib.suppress(tokenize.TokenError, SyntaxError):
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT:
                if first:
                    codes.update(" ".join(_COMMENT.findall(token.string)).replace(",", " ").upper().split())
            elif token.type == tokenize.NEWLINE:
                silenced.update(dict.fromkeys(range(first, token.start[0] + 1) if codes else (), codes))
                first, codes = 0, set()
            elif token.string.strip():
                first = first or token.start[0]
    return silenced
