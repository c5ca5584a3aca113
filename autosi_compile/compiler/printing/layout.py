"""Indents and wraps Python text, without changing its meaning."""

from __future__ import annotations

import io
import re
import tokenize
from collections import defaultdict
from typing import NamedTuple

_NOTE = re.compile(r"# line \d+(: [^#]*)?$")
_INVISIBLE = {tokenize.NL, tokenize.NEWLINE, tokenize.INDENT, tokenize.DEDENT, tokenize.ENDMARKER}
_OPENING, _CLOSING = {*"([{"}, {*")]}"}
# Inside brackets a line is broken after a comma, or else before the loosest of these.
_JOINTS = [{"for", "if", "else"}, {"or"}, {"and"}, {"|", "&"}, {"+", "-"}, {"*", "/", "@", "%"}]


class Token(NamedTuple):
    text: str  # empty for a string
    start: int
    end: int
    depth: int  # of the brackets around it


def _scan(text: str) -> tuple[dict[int, list[Token]], set[int], set[int]]:
    """The tokens of each line; the lines that start inside a string; and those that end inside one."""
    rows: dict[int, list[Token]] = defaultdict(list)
    starts: set[int] = set()
    ends: set[int] = set()
    depth, strings = 0, []
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        kind, (row, column) = tokenize.tok_name[token.type], token.start
        if kind.endswith("STRING_START"):  # from Python 3.12, an f-string comes in parts
            strings.append(token.start)
        elif kind.endswith("STRING_END"):
            row, column = strings.pop()
        if strings or token.type in _INVISIBLE:
            continue
        starts.update(range(row + 1, token.end[0] + 1))
        ends.update(range(row, token.end[0]))
        word = "" if "STRING" in kind else token.string
        depth -= word in _CLOSING
        rows[row].append(Token(word, column, token.end[1], depth))
        depth += word in _OPENING
    return rows, starts, ends


def indented(text: str, old: str, new: str) -> str:
    """With one indentation in the place of another, except inside strings."""
    in_strings = _scan(text)[1] if old != new else ()
    return "\n".join(
        line if row in in_strings or not line.strip() or not line.startswith(old) else new + line[len(old) :]
        for row, line in enumerate(text.split("\n"), 1)
    )


def wrapped(text: str, width: int, written: set[str]) -> str:
    """Lines that the user has `written` stay as they are, however long."""
    rows, starts, ends = _scan(text)
    result: list[str] = []
    for row, line in enumerate(text.split("\n"), 1):
        is_joined = line.endswith("\\") or (result and result[-1].endswith("\\"))
        if len(line) <= width or line in written or row in starts or row in ends or is_joined:
            result.append(line)
            continue
        tokens = rows[row]
        indent = line[: tokens[0].start]
        if tokens[-1].text.startswith("#") and len(tokens) > 1:  # the note goes first, then the user's own
            comment = line[tokens.pop().start :]
            note = _NOTE.search(comment)
            own = comment[: note.start()].rstrip() if note else comment
            result += [indent + note[0]] if note and note[1] else []  # a bare line number is not worth a line
            if len(code := line[: tokens[-1].end]) + len(own) + 2 <= width and own:
                result.append(f"{code}  {own}")
                continue
            result += [indent + own] if own else []
        result += _fitted(line, tokens, indent, width)
    return "\n".join(result)


def _fitted(line: str, tokens: list[Token], indent: str, width: int) -> list[str]:
    whole = indent + line[tokens[0].start : tokens[-1].end]
    if len(whole) <= width or len(tokens) == 1 or len(indent) > width - 20:
        return [whole]
    if pieces := _pieces(tokens):
        packed = [pieces[0]]
        for piece in pieces[1:]:
            if len(indent) + piece[-1].end - packed[-1][0].start <= width:
                packed[-1] = packed[-1] + piece
            else:
                packed.append(piece)
        return [text for piece in packed for text in _fitted(line, piece, indent, width)]
    if (place := _start_of_value(tokens)) is not None:
        is_header = tokens[-1].text == ":"
        value = [token._replace(depth=token.depth + 1) for token in tokens[place : len(tokens) - is_header]]
        if _pieces(value):
            start = f"{indent}{line[tokens[0].start : tokens[place - 1].end]} ("
            return [start, *_fitted(line, value, indent + "    ", width), f"{indent}){':' * is_header}"]
    if not (pair := _widest_brackets(tokens)):
        return [whole]
    head, inside, tail = tokens[: pair[0] + 1], tokens[pair[0] + 1 : pair[1]], tokens[pair[1] :]
    parts = (head, indent), (inside, indent + "    "), (tail, indent)
    return [text for part, margin in parts for text in _fitted(line, part, margin, width)]


def _start_of_value(tokens: list[Token]) -> int | None:
    """For a whole assignment, `return` or test, where the expression starts that may be put in brackets."""
    outer = [(place, token.text) for place, token in enumerate(tokens) if not token.depth]
    if tokens[0].depth or tokens[-1].depth or tokens[0].text in _CLOSING or tokens[-1].text in _OPENING:
        return None
    is_test = tokens[0].text in ("if", "elif", "while") and tokens[-1].text == ":"
    if any(text in (":", ";", "lambda", "yield") for _, text in outer[: len(outer) - is_test]):
        return None
    if is_test or tokens[0].text == "return":
        return 1
    return next((place + 1 for place, text in reversed(outer) if text in ("=", "+=", "-=", "*=", "/=")), None)


def _pieces(tokens: list[Token]) -> list[list[Token]]:
    """Cut at the loosest joints that are inside brackets."""
    depth = min(token.depth for token in tokens)
    level = [place for place in range(1, len(tokens)) if tokens[place].depth == depth > 0]
    cuts = [place for place in level if tokens[place - 1].text == "," and tokens[place - 1].depth == depth]
    for joints in _JOINTS:
        cuts = cuts or [p for p in level if tokens[p].text in joints and tokens[p].start > tokens[p - 1].end]
    return [tokens[start:end] for start, end in zip([0, *cuts], [*cuts, len(tokens)])] if cuts else []


def _widest_brackets(tokens: list[Token]) -> tuple[int, int] | None:
    """The places of a pair that holds something."""
    opened, pairs = [], []
    for place, token in enumerate(tokens):
        if token.text in _OPENING:
            opened.append(place)
        elif token.text in _CLOSING and opened:
            pairs.append((opened.pop(), place))
    pairs = [(start, end) for start, end in pairs if end > start + 1]
    return max(pairs, key=lambda pair: tokens[pair[1]].end - tokens[pair[0]].start, default=None)
