"""Turns a cell of IPython into Python, in one pass and with every line where it was."""

from __future__ import annotations

import ast
import re
import textwrap
import warnings

# IPython's own line magics and aliases, and then those that Jupyter's kernel adds. They need no `%`.
# IPython allows that only in a cell of one line, but in a longer one they hide no function either.
AUTOMAGICS = frozenset(
    """alias alias_magic autoawait autocall automagic bookmark cat cd code_wrap colors conda config copy cp
    ddir debug dhist dirs doctest_mode echo ed edit env gui hist history killbgscripts ldir lf lk ll load
    load_ext loadpy logoff logon logstart logstate logstop ls lsmagic lx macro magic mamba matplotlib
    micromamba mkdir mv notebook page pastebin pdb pdef pdoc pfile pinfo pinfo2 pip popd pprint precision prun
    psearch psource pushd pwd pycat pylab quickref recall rehashx reload_ext ren rep rerun reset
    reset_selective rm rmdir run save sc set_env sx system tb time timeit unalias unload_ext uv who who_ls
    whos xdel xmode
    aimport autoreload autosave clear connect_info less man more qtconsole store""".split()
)
_PYTHON_CELL_MAGICS = {"time", "timeit", "capture", "prun", "debug"}

_CELL_MAGIC = re.compile(r"\s*%%(\w*)(?![\w?]).*")
_AUTOMAGIC = re.compile(r"(\w+)(?![\w.*]|[ \t]*[=,])")
_PROMPT = re.compile(
    r"^(?:(?:\[nav\] |\[ins\] )?In \[\d+\]: |[ \t]*(?:>>>|\.{3,}:|\.\.\.(?= |$)) ?)", re.MULTILINE
)
_INDENT = re.compile(r"[ \t\f]*")
_ESCAPES = tuple("%!?,;/")
_ASSIGNED_MAGIC = re.compile(r"[ \t]*(?=!|%[ \t]*[^\W\d])")
_REST_OF_MAGIC = re.compile(r"(?:.*\\\n)*.*")
_REVERSED_HELP = re.compile(r"\s*\?\??(?:\]\d+-?\[)*\d*(?:[^\W\d]|\*)")
# Just what decides where a statement ends and where it assigns. Python's tokenizer gives up on a shell command.
_TOKEN = re.compile(
    "|".join(
        [
            *(rf"{quote * 3}(?:[^\\]|\\.?)*?(?:{quote * 3}|\Z)" for quote in "'\""),
            *(rf"{quote}(?:[^{quote}\\\n]|\\.)*{quote}?" for quote in "'\""),
            r"#[^\n]*|\\\n|[-+*/%@&|^<>=!:]=|[][(){}=\n]|\Z",
        ]
    ),
    re.DOTALL,
)


def as_python(cell: str) -> str:
    """A magic becomes `pass`, or None where it is assigned. What IPython rejects is left for Python to reject."""
    text = textwrap.dedent(cell)
    start = 0
    while magic := _CELL_MAGIC.match(text, start):
        if magic[1] not in _PYTHON_CELL_MAGICS:
            return ""
        start = magic.end()
    header, body = "\n" * text.count("\n", 0, start), textwrap.dedent(text[start:])
    python = _translated(body, stop_at_prompt=True)
    if python is None:
        python = _translated(textwrap.dedent(_PROMPT.sub("", body)), stop_at_prompt=False) or ""
    return header + python


def _translated(text: str, stop_at_prompt: bool) -> str | None:
    pieces, start = [], 0
    while start < len(text):
        if stop_at_prompt and (prompt := _PROMPT.match(text, start)) and prompt[0].strip() != "...":
            return None
        first = _past(_INDENT, text, start)
        magic, end = _statement(text, first)
        bare = _AUTOMAGIC.match(text, first) if magic is None else None
        if bare and bare[1] in AUTOMAGICS and not _is_python(text[first:end]):
            magic, end = first, _past(_REST_OF_MAGIC, text, first)
        if magic is None:
            pieces.append(text[start:end])
        else:
            pieces.append(text[start:magic] + _stand_in(text[magic:end], assigned=magic > first))
        start = end + 1
    return "\n".join(pieces)


def _statement(text: str, first: int) -> tuple[int | None, int]:
    """Where the magic of the statement at `first` begins, if it has one, and where the statement ends."""
    if text.startswith(_ESCAPES, first):
        return first, _past(_REST_OF_MAGIC, text, first)
    depth, has_assigned, code_start = 0, False, first
    for token in _TOKEN.finditer(text, first):
        if not token[0] or (token[0] == "\n" and depth <= 0):
            break
        if token[0] == "=" and not depth and not has_assigned:
            has_assigned = True
            if magic := _ASSIGNED_MAGIC.match(text, token.end()):
                return magic.end(), _past(_REST_OF_MAGIC, text, magic.end())
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if token[0].startswith(("#", "'", '"')):
            code_start = token.end()
    asks_for_help = not depth and _REVERSED_HELP.match(text[code_start : token.start()][::-1])
    return first if asks_for_help else None, token.start()


def _stand_in(magic: str, assigned: bool) -> str:
    """`%time` runs its code in the notebook's namespace, so that code stays, in its columns."""
    if magic.startswith("%time "):
        timed = magic.replace("%time", "     " if assigned else "pass;", 1)
        if _is_python(f"_ = {timed}" if assigned else timed):
            return timed
    return ("None" if assigned else "pass") + "\n" * magic.count("\n")


def _is_python(code: str) -> bool:
    try:
        with warnings.catch_warnings(action="ignore"):
            ast.parse(code)
    except (SyntaxError, ValueError):
        return False
    return True


def _past(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start
