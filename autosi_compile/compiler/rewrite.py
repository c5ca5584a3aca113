"""Carries out a plan on the libcst tree of one function, keeping its names, layout and comments."""

from __future__ import annotations

import ast
import re
from typing import Any, NamedTuple

import libcst as cst
from libcst.metadata import MetadataWrapper, PositionProvider

from .facts import UNKNOWN
from .plan import LoopEdit, Plan
from .sources import Source, Span

RATIO = "a ratio, which raises the degree"
_TIGHT = cst.AssignEqual(cst.SimpleWhitespace(""), cst.SimpleWhitespace(""))


class Rewritten(NamedTuple):
    text: str
    alias: str  # of the runtime in that text
    origins: dict[Span, Span]  # where each piece of the text came from


def rewrite(node: Any, source: Source, plan: Plan) -> Rewritten:
    start = source.span(node)[1]
    lines = source.lines[node.lineno - 1 : node.end_lineno]
    if isinstance(node, ast.Lambda):
        lines[-1] = lines[-1][: source.span(node)[3]]
        lines = ["(", " " * start + lines[0][start:], *lines[1:], ")"]
    else:
        lines = ["if 1:" if start else "", *lines]  # dedenting would alter multi-line strings
    module = cst.parse_module("\n".join(lines) + "\n")
    rewriter = _Rewriter(plan, _spans(module, node.lineno - 2), "\n".join(lines))
    statement: Any = module.visit(rewriter).body[0]
    if isinstance(node, ast.Lambda):
        parentheses = [cst.LeftParen()], [cst.RightParen()]
        expression = statement.body[0].value.with_changes(lpar=parentheses[0], rpar=parentheses[1])
        statement = cst.SimpleStatementLine([cst.Expr(expression)])
    elif start:
        statement = statement.body.body[0]
    indent = getattr(statement.body, "indent", None) or module.default_indent  # not that of `if 1:`
    emitted = module.with_changes(body=[statement], header=(), footer=(), default_indent=indent)
    origins = {
        span: rewriter.origins[new] for new, span in _spans(emitted, 0).items() if new in rewriter.origins
    }
    return Rewritten(emitted.code, rewriter.alias, origins)


def _spans(module: cst.Module, line_offset: int) -> dict[Any, Span]:
    ranges = MetadataWrapper(module, unsafe_skip_copy=True).resolve(PositionProvider)
    return {
        node: (span.start.line + line_offset, span.start.column, span.end.line + line_offset, span.end.column)
        for node, span in ranges.items()
    }


def _argument(value: Any) -> cst.Arg:
    if isinstance(value, cst.Arg):
        inner = _argument(value.value).value
        return value if inner is value.value else value.with_changes(value=inner)
    if isinstance(value, cst.GeneratorExp | cst.Tuple | cst.Yield | cst.NamedExpr) and not value.lpar:
        value = value.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])
    return cst.Arg(value)


def _indented(suite: Any) -> cst.IndentedBlock:
    if isinstance(suite, cst.IndentedBlock):
        return suite
    return cst.IndentedBlock(
        [cst.SimpleStatementLine(suite.body, trailing_whitespace=suite.trailing_whitespace)]
    )


def _with_echoes_as_written(string: Any, original: Any) -> Any:
    """f"{x=}" repeats the text of its expression, which must stay the user's."""
    parts = []
    for part, before in zip(string.parts, original.parts):
        if getattr(part, "equal", None) and not part.expression.deep_equals(before.expression):
            field = before.with_changes(conversion=None, format_spec=None)
            echo = cst.Module([]).code_for_node(field)[1:-1].replace("{", "{{").replace("}", "}}")
            if {*"\\#!\n", string.quote[0]}.isdisjoint(echo):
                conversion = part.conversion or ("r" if part.format_spec is None else None)
                parts.append(cst.FormattedStringText(echo))
                part = part.with_changes(equal=None, conversion=conversion)
            else:  # these would mean something else in the string, and the values track themselves
                part = before
        parts.append(part)
    return string.with_changes(parts=parts)


def _names(names: list[str]) -> cst.SimpleString:
    return cst.SimpleString(f'"{" ".join(names)}"')


def _branch(test: str, *statements: Any) -> cst.If:
    lines = (cst.parse_statement(line) if type(line) is str else line for line in statements if line)
    return cst.If(cst.parse_expression(test), cst.IndentedBlock(list(lines)))


class _Rewriter(cst.CSTTransformer):
    def __init__(self, plan: Plan, spans: dict[Any, Span], text: str) -> None:
        self.plan, self.spans = plan, spans
        self.words = set(re.findall(r"\w+", text))
        self.origins: dict[Any, Span] = {}
        self.returns: dict[int, Any] = {}  # the first on each line, as rewritten
        self.edited_lines: set[int] = set()
        self.alias = self._unused("_si")

    def _unused(self, name: str) -> str:
        while name in self.words:
            name += "_"
        return name

    def _runtime(self, name: str, owner: str | None = None) -> cst.Attribute:
        return cst.Attribute(cst.Name(owner or self.alias), cst.Name(name))

    def _call(self, name: str, *arguments: Any, owner: str | None = None) -> cst.Call:
        return cst.Call(self._runtime(name, owner), [_argument(argument) for argument in arguments])

    def on_leave(self, original_node: Any, updated_node: Any) -> Any:
        node, span = updated_node, self.spans[original_node]
        if isinstance(node, cst.FormattedString):
            node = _with_echoes_as_written(node, original_node)
        if isinstance(node, cst.BaseExpression):
            node = self._expression(node, span)
        elif isinstance(node, cst.Return):
            self.returns.setdefault(span[0], (node, span))
        elif isinstance(node, cst.SimpleStatementLine):
            node = node.with_changes(
                trailing_whitespace=self._noted(node.trailing_whitespace, span[0], span[2])
            )
        elif isinstance(node, cst.FunctionDef) and isinstance(node.body, cst.SimpleStatementSuite):
            trailing = self._noted(node.body.trailing_whitespace, span[0], span[2])
            node = node.with_changes(body=node.body.with_changes(trailing_whitespace=trailing))
        elif isinstance(node, cst.BaseCompoundStatement):
            node = self._compound(node, original_node, span)
        self.origins[node] = span
        return node

    # Expressions

    def _expression(self, node: Any, span: Span) -> Any:
        edit, wrappers = self.plan.replacements.pop(span, None), self.plan.wrappers.pop(span, ())
        if not edit and not wrappers:
            return node
        self.edited_lines.add(span[0])
        parentheses = {"lpar": node.lpar, "rpar": node.rpar}
        node = (
            node.with_changes(lpar=(), rpar=()) if not isinstance(node, cst.NamedExpr | cst.Yield) else node
        )
        if edit:
            node = getattr(self, f"_{edit[0]}_edit")(node, *edit[1:])
        for name, *extras in wrappers:
            self.origins[node] = span
            node = cst.Lambda(cst.Parameters(), node) if name == "once" else node
            if name in ("unrecorded", "tallied"):
                node = self._call(name, self._mark(*extras), node)
            else:
                node = self._call(name, node, *map(cst.parse_expression, extras))
        if not parentheses["lpar"] and self.plan.source.lines[span[0] - 1][span[1] - 1 : span[1]].isalpha():
            parentheses = {"lpar": [cst.LeftParen()], "rpar": [cst.RightParen()]}  # return(a - b) > 0
        return node.with_changes(**parentheses) if parentheses["lpar"] else node

    def _mark(self, reads: list[str], plain: list[str], reads_unread: bool) -> Any:
        flag = cst.Arg(cst.Name("True"), cst.Name("reads_unread"), _TIGHT)
        return self._call("mark", _names(reads), _names(plain), *([flag] if reads_unread else []))

    def _call_edit(self, node: cst.Call, name: str = "call") -> Any:
        call = self._call(name, node.func, *node.args)
        return call.with_changes(whitespace_before_args=node.whitespace_before_args)

    def _ranking_edit(self, node: cst.Call) -> Any:
        return self._call_edit(node, "ranking")

    def _backwards_edit(self, node: cst.Subscript) -> Any:
        return self._call("backwards", node.value)

    def _operator_edit(self, node: cst.BinaryOperation, name: str) -> Any:
        return self._call(name, node.left, node.right)

    def _binary_edit(self, node: cst.BinaryOperation, name: str) -> Any:
        return self._call(f"any_{name}", node.left, node.right)

    def _sign_times_edit(self, node: Any) -> Any:
        return self._call("sign_times", node.left.func, node.left.args[0].value, node.right)

    def _compare_edit(self, node: cst.Comparison, names: list[str]) -> Any:
        operands = [node.left, *(target.comparator for target in node.comparisons)]
        result: Any = self._call(names[0], *operands[:2])
        for name, left, right in zip(names[1:], operands[1:], operands[2:]):
            result = cst.BooleanOperation(result, cst.And(), self._call(name, left.deep_clone(), right))
        return (
            result
            if len(names) == 1
            else result.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])
        )

    def _quantified_edit(self, node: Any, name: str) -> Any:
        comparison = node.args[0].value
        sides = comparison.left, comparison.comparisons[0].comparator
        return self._call("quantified", node.func, self._runtime(name), *sides)

    def _contest_edit(self, node: cst.Comparison, name: str, mirrored: bool, line: int) -> Any:
        sides = [node.left, node.comparisons[0].comparator]
        owner = self._unused(f"_best{line}")
        return self._call("beats", self._runtime(name), *(sides[::-1] if mirrored else sides), owner=owner)

    # Statements

    def _noted(self, trailing: cst.TrailingWhitespace, first: int, last: int) -> Any:
        """Say, after any comment of the user's, which line this was and the degree of its conditions."""
        lines = range(first, last + 1)
        degree = max(self.plan.degrees.get(line, 0) for line in lines)
        notes = [RATIO] if self.plan.ratios.intersection(lines) else []
        if degree:
            notes.append("degree set at run time" if degree == UNKNOWN else f"degree {degree}")
        if not (notes or self.edited_lines.intersection(lines)):
            return trailing
        text = f"# line {first}: {'; '.join(notes)}" if notes else f"# line {first}"
        if trailing.comment is not None:
            text = f"{trailing.comment.value}  {text}"
        return trailing.with_changes(whitespace=cst.SimpleWhitespace("  "), comment=cst.Comment(text))

    def _with(self, manager: Any, name: str | None, body: list[Any], span: Span, note: str) -> cst.With:
        item = cst.WithItem(manager, cst.AsName(cst.Name(name)) if name else None)
        header = cst.TrailingWhitespace(cst.SimpleWhitespace("  "), cst.Comment(f"# line {span[0]}: {note}"))
        block = cst.With([item], cst.IndentedBlock(body, header))
        self.origins[block] = self.origins[manager] = span
        return block

    def _compound(self, node: Any, original: Any, span: Span) -> Any:
        start, plan = span[:2], self.plan
        head = getattr(original, "test", None) or getattr(original, "iter", None)
        if head is not None and isinstance(node.body, cst.IndentedBlock):
            header = self._noted(node.body.header, span[0], self.spans[head][2])
            node = node.with_changes(body=node.body.with_changes(header=header))
        elif head is not None:
            trailing = self._noted(node.body.trailing_whitespace, span[0], span[0])
            node = node.with_changes(body=node.body.with_changes(trailing_whitespace=trailing))
        if start in plan.guards:
            body = _indented(node.body)
            inner = self._with(
                self._call("guarded"), None, list(body.body), span, "raising is a decision too"
            )
            node = node.with_changes(body=body.with_changes(body=[inner]))
        if start not in plan.loops and start not in plan.contests:
            return node
        comments, node = node.leading_lines, node.with_changes(leading_lines=())
        if start in plan.loops:
            node = self._loop(node, plan.loops[start], span)
        for line, callees in plan.contests.get(start, ()):
            self.origins[node] = span
            name = self._unused(f"_best{line}")
            contest = self._call("RunningBest", *([_names(callees)] if callees else []))
            node = self._with(contest, name, [node], span, "only the final winner is recorded")
        return node.with_changes(leading_lines=comments)

    def _native_return(self, loop: str, line: int, names: list[str]) -> Any:
        """Native code stops at a `return`, and leaves its expression to Python."""
        original, span = self.returns[line]
        statement = original.deep_clone().with_changes(semicolon=cst.MaybeSentinel.DEFAULT)
        self.origins[statement] = span
        restore = f"[{', '.join(names)}] = {loop}.kept" if names else ""
        return _branch(f"{loop}.returned == {line}", restore, cst.SimpleStatementLine([statement]))

    def _loop(self, node: Any, edit: LoopEdit, span: Span) -> Any:
        name = self._unused(f"_loop{span[0]}")
        arguments: list[Any] = []
        if isinstance(node, cst.For):
            arguments, node = (
                [node.iter],
                node.with_changes(iter=cst.Name(name), whitespace_after_in=cst.SimpleWhitespace(" ")),
            )
        else:
            test = node.test
            if (
                isinstance(test, cst.BooleanOperation | cst.IfExp | cst.NamedExpr | cst.Lambda)
                and not test.lpar
            ):
                test = test.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])
            test = cst.BooleanOperation(self._call("again", owner=name), cst.And(), test)
            node = node.with_changes(test=test, whitespace_after_while=cst.SimpleWhitespace(" "))
        self.origins[node] = span
        if edit.state is None:
            return self._with(
                self._call("Loop", *arguments), name, [node], span, "stopped if it does not end"
            )

        options: dict[str, Any] = {"reads": _names(edit.state.reads)}
        keeps = edit.state.keeps
        restore = f"[{', '.join(keeps)}] = {name}.kept" if keeps else ""
        if edit.counters is not None:
            skip = _branch(f"{name}.rejoins({', '.join(edit.counters)})", restore, "continue")
            passes = _indented(node.body)
            node = node.with_changes(body=passes.with_changes(body=[skip, *passes.body]))
            self.origins[node] = span
        if node.orelse:
            unbroken = cst.If(cst.parse_expression(f"not {name}.broke"), node.orelse.body)
            node = node.with_changes(orelse=node.orelse.with_changes(body=cst.IndentedBlock([unbroken])))
            self.origins[node] = span
        body = [*(self._native_return(name, *way) for way in edit.state.exits.items() if way[0] > 0), node]
        if keeps:
            options["keeps"] = _names(keeps)
            body.insert(0, _branch(f"{name}.resumed", restore))
        if edit.returns:
            options["returns"] = cst.Name("True")
        arguments += [cst.Arg(value, cst.Name(keyword), _TIGHT) for keyword, value in options.items()]
        return self._with(self._call("Loop", *arguments), name, body, span, "known passes are skipped")
