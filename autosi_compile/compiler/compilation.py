"""All that is made of a function, with its helpers as they were at one time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property

from .plan import Variant
from .program import Program
from .subject import Subject
from .symbols import LiveSymbols


class Compilation:
    """A selection keeps its own, so a helper that is redefined later cannot change how it is tested."""

    def __init__(
        self,
        symbols: LiveSymbols,
        analyse: Callable[[LiveSymbols], Subject],
        optimize: bool,
        native: bool | str,
    ) -> None:
        self.symbols, self._analyse, self._optimize, self._native = symbols, analyse, optimize, native
        self._specialised = optimize
        self._programs: dict[Variant, Program] = {}
        self._lock = threading.RLock()

    def __deepcopy__(self, memo: object) -> Compilation:
        return self  # functools.wraps puts it among a wrapper's attributes, which each run copies

    @cached_property
    def subject(self) -> Subject:
        with self.symbols.noting():
            return self._analyse(self.symbols)

    def refreshed(self) -> Compilation:
        """This one, or a new one if a helper has been redefined, as happens in a notebook."""
        if self.symbols.are_current:
            return self
        symbols = LiveSymbols(self.symbols.sources, self.symbols)
        return Compilation(symbols, self._analyse, self._optimize, self._native)

    def program(self, path: bool = False) -> Program:
        variant = Variant(self._specialised, self._optimize and not path)
        if variant not in self._programs:
            with self._lock:
                self._programs.setdefault(variant, Program(self.subject, variant, self._native))
        return self._programs[variant]

    def generalise(self) -> bool:
        was_specialised, self._specialised = self._specialised, False
        return was_specialised
