"""Keeps reruns of a function from printing, logging or drawing."""

from __future__ import annotations

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from types import SimpleNamespace
from typing import Any


@contextmanager
def silence(descriptors: bool) -> Iterator[None]:
    """`descriptors` also silences compiled code, and streams that the function took hold of earlier."""
    with ExitStack() as stack:
        if descriptors:
            stack.enter_context(_discarding_descriptors())
        if getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
            from IPython.utils.capture import capture_output

            stack.enter_context(capture_output(stdout=False, stderr=False, display=True))
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        with redirect_stdout(_sink()), redirect_stderr(_sink()):
            yield


def _sink() -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace")


@contextmanager
def _discarding_descriptors() -> Iterator[None]:
    _flush()
    with ExitStack() as stack:
        with suppress(OSError):  # a process may have none
            stack.callback(os.close, sink := os.open(os.devnull, os.O_WRONLY))
            for descriptor in (1, 2):
                stack.callback(os.close, kept := os.dup(descriptor))
                stack.callback(os.dup2, kept, descriptor)
                os.dup2(sink, descriptor)
        stack.callback(_flush)
        yield


def _flush() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()  # type: ignore[union-attr]


def is_artist(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("matplotlib.artist"), "Artist", ()))


class Offstage:
    """Within it pyplot has no figures, makes new ones in memory alone, and shows and saves none."""

    def __enter__(self) -> None:
        self.before = []
        if "matplotlib.figure" in sys.modules:
            for owner, name, value in _stand_ins(sys.modules.get("matplotlib.pyplot")):
                self.before.append((owner, name, old := getattr(owner, name)))
                setattr(owner, name, type(old)() if name == "figs" else value)

    def __exit__(self, *exception: Any) -> None:
        for owner, name, value in self.before:
            setattr(owner, name, value)


@cache
def _stand_ins(pyplot: Any) -> list[tuple[Any, str, Any]]:
    from matplotlib import _pylab_helpers, backend_bases, figure
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    def nothing(*args: Any, **kwargs: Any) -> None:
        pass

    def new_manager(number: int, *args: Any, FigureClass: Any = figure.Figure, **kwargs: Any) -> Any:
        return FigureCanvasAgg.new_manager(FigureClass(*args, **kwargs), number)

    # `switch_backend` is public, but takes milliseconds, and changes the user's settings.
    backend = SimpleNamespace(
        FigureCanvas=FigureCanvasAgg,
        new_figure_manager=new_manager,
        new_figure_manager_given_figure=lambda number, given: FigureCanvasAgg.new_manager(given, number),
        show=nothing,
        draw_if_interactive=nothing,
    )
    stand_ins = [
        (_pylab_helpers.Gcf, "figs", None),
        (backend_bases.FigureCanvasBase, "print_figure", nothing),
        (figure.Figure, "show", nothing),
    ]
    return stand_ins + [(pyplot, "_backend_mod", backend)] * hasattr(pyplot, "_backend_mod")
