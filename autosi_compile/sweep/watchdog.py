"""Stops a call of the plain function that does not end."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Callable
from traceback import extract_tb
from typing import Any

from ..errors import Position, SweepError
from ..remedies import BOUND_THE_LOOP
from .sharing import is_local

TICK = 0.1
_NOT_THE_USERS = os.path.dirname(os.path.dirname(__file__)) + os.sep, os.path.dirname(os.__file__) + os.sep


class Stuck(BaseException):
    """Raised inside the call, past the user's `except Exception`."""

    def as_error(self, where: Position, seconds: float) -> SweepError:
        for frame in extract_tb(self.__traceback__):
            if is_local(frame.filename) and not frame.filename.startswith(_NOT_THE_USERS):
                where = Position(frame.filename, frame.lineno or 0)
        return SweepError(
            f"{where}: the function had not ended after {seconds:.0f} seconds, on data near the observed "
            f"data.\n    {where.text.strip()}\n{BOUND_THE_LOOP}"
        )


class Watchdog:
    """It counts ticks and not the clock, so a machine that sleeps does not set it off."""

    def __init__(self, seconds: float) -> None:
        self.limit, self.caller = seconds / TICK, ctypes.c_ulong(threading.get_ident())
        self.lock, self.done = threading.Lock(), threading.Event()
        self.ticks: int | None = None  # of the call in progress

    def __enter__(self) -> Watchdog:
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *exception: Any) -> None:
        self.done.set()

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        try:
            self.ticks = 0
            result = function(argument)
        finally:
            with self.lock:
                is_late, self.ticks = (self.ticks or 0) > self.limit, None
                if is_late:
                    self._interrupt(None)  # withdraws one that has not arrived
        if is_late:  # a bare `except` swallowed it
            raise Stuck
        return result

    def _watch(self) -> None:
        while not self.done.wait(TICK):
            with self.lock:
                if self.ticks is not None:
                    self.ticks += 1
                    if self.ticks > self.limit and (self.ticks - int(self.limit)) % 10 == 1:
                        self._interrupt(ctypes.py_object(Stuck))

    def _interrupt(self, exception: Any) -> None:
        ctypes.pythonapi.PyThreadState_SetAsyncExc(self.caller, exception)
