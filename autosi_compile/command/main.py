"""The `autosi-compile` command: its arguments, its streams and its exit codes."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence

from .. import __version__
from ..errors import InputError, NotExpressibleError, printable
from . import show
from .check import check
from .explain import explain
from .files import split_target
from .formats import FORMATS, counted


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that lacks a name's letters
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)  # syntax trees hold no cycles, and searching them for some slows parsing
    atexit.register(gc.freeze)  # and exiting, by over a second after a large file
    try:
        code = options.run(options)
        sys.stdout.flush()
        return int(code)
    except InputError as error:
        _complain(str(error))
        return 2
    except NotExpressibleError as error:
        print(error, file=sys.stderr)
        return 1
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        gc.set_threshold(*thresholds)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="autosi-compile", description="Check selection functions, and read what they compile to."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="{check,show,explain}")
    data_help = "the parameter that holds the data, for a function that does not say"

    command = commands.add_parser(
        "check",
        help="report what keeps functions from being expressible",
        description="Check the @selective functions in files, folders and notebooks. Nothing is imported or run.",
        epilog="Exit code: 0 clean, 1 findings, 2 bad usage, unreadable input or no function to check.",
    )
    command.add_argument(
        "paths", nargs="+", metavar="PATH", help="a file, a folder, or FILE:FUNCTION for a plain function"
    )
    command.add_argument("--format", choices=FORMATS, default="text")
    command.add_argument(
        "--strict",
        action=argparse.BooleanOptionalAction,
        help="fail on warnings too; either form overrides `strict` in pyproject.toml",
    )
    command.add_argument(
        "--exclude",
        action="append",
        type=lambda globs: f"{{{globs}}}",  # in braces, commas separate globs
        metavar="GLOB",
        help="leave out matching files and folders, in place of `exclude` in pyproject.toml; may be repeated",
    )
    command.add_argument("--data", metavar="NAME", help=data_help)
    command.set_defaults(run=_check)

    command = commands.add_parser(
        "show",
        help="print the module that the sweep executes (imports the file)",
        description="Print the module that the sweep executes. This imports FILE, so its top-level code runs; "
        'code under `if __name__ == "__main__"` does not.',
    )
    command.add_argument("target", metavar="FILE:FUNCTION")
    view = command.add_mutually_exclusive_group()
    view.add_argument("--diff", action="store_true", help="set it against the original")
    view.add_argument(
        "--native", action="store_true", help="print what Numba compiles, and why any loop is left out"
    )
    command.add_argument("--output", metavar="FILE", help="write to this file")
    command.add_argument("--data", metavar="NAME", help=data_help)
    command.set_defaults(run=_show)

    command = commands.add_parser("explain", help="print a rule, with a failing and a fixed example")
    command.add_argument("code", metavar="CODE", help="such as SI201")
    command.set_defaults(run=_explain)
    return parser


def _check(options: argparse.Namespace) -> int:
    report = check(options.paths, options.data, options.exclude)
    for error in report.unreadable:
        _complain(str(error))
    if not report.verdicts and not report.unreadable:
        _complain(
            f"no @selective function found in {counted(report.files, 'file')}; "
            "to check a plain function, name it as FILE:FUNCTION"
        )
    if text := FORMATS[options.format](report):
        print(text)
    return report.exit_code(options.strict)


def _show(options: argparse.Namespace) -> int:
    path, name = split_target(options.target)
    if name is None:
        raise InputError(f"name the function as FILE:FUNCTION, not {options.target!r}")
    function = show.load(path, name, options.data)
    if options.native:
        text = function.native_source
    else:
        text = show.difference(function, path) if options.diff else function.source
    if options.output is None:
        language = "diff" if options.diff else "python"
        sys.stdout.write(show.for_terminal(text, language) if sys.stdout.isatty() else text)
        return 0
    if os.path.exists(options.output) and os.path.samefile(options.output, path):
        raise InputError(f"{options.output}: the output would overwrite the function's own file")
    try:
        with open(options.output, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{options.output}: cannot be written: {error.strerror}") from None
    return 0


def _explain(options: argparse.Namespace) -> int:
    print(explain(options.code))
    return 0


def _complain(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)
