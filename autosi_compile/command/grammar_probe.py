"""A script that prints "newer" if newer syntax is all that is wrong with its input, and otherwise "invalid".

libcst reads the newest grammar, but also some mistakes and some Python 2. So the newer constructs are taken out,
and Python judges what is left.
"""

from __future__ import annotations

import ast
import sys
from typing import Any

import libcst as cst


class _Older(cst.CSTTransformer):
    def on_leave(self, original_node: Any, updated_node: Any) -> Any:
        kind = type(updated_node).__name__  # an older libcst has no class for t-strings
        if kind in ("FunctionDef", "ClassDef"):
            return updated_node.with_changes(type_parameters=None)
        if kind == "TypeAlias":
            return cst.Expr(updated_node.value)
        if kind in ("FormattedStringExpression", "TemplatedStringExpression"):
            ast.parse(f"({cst.Module([]).code_for_node(updated_node.expression)})")
            return cst.FormattedStringText("_")
        if kind == "TemplatedString":
            return cst.SimpleString('""')
        return updated_node


def _answer(text: str) -> str:
    try:
        ast.parse(cst.parse_module(text).visit(_Older()).code)
    except (SyntaxError, cst.ParserSyntaxError, cst.CSTValidationError):
        return "invalid"
    return "newer"


if __name__ == "__main__":
    print(_answer(sys.stdin.buffer.read().decode()))
