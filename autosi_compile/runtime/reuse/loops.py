"""Loops that depend on the data: resumed from an earlier run, and stopped if they do not end."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from itertools import islice
from time import perf_counter
from typing import Any

from ...errors import SweepError
from ...remedies import BOUND_THE_LOOP
from ..native.tier import Attempt
from ..native.translation import BROKE
from ..reach import MISSING, reader_of, through_modules
from ..recorder import current, position_of
from .memory import Account, Block, Memory
from .state import NotReusable

# A kept pass is solved by itself, and cannot skip the conditions that earlier passes have made needless.
# Where it writes this many bytes, that loses more than rejoining gains.
MAX_PASS_BYTES = 200_000


class OutOfTime(SweepError):
    """The sweep's timeout passed in the middle of a run."""


class Loop:
    """A loop that depends on the data. It is stopped if it does not end, and resumed where it can be.

    `reads` names all that the loop can reach, and `keeps` the variables it assigns that are read later.
    Without `reads` the loop always starts afresh. `returns` says that it may leave by more than one way.
    """

    def __init__(
        self, iterable: Any = None, reads: str | None = None, keeps: str = "", returns: bool = False
    ) -> None:
        self.iterable, self.keeps, self.returns = iterable, keeps.split(), returns
        self.frame = frame = sys._getframe(1)
        self.site = frame.f_code, frame.f_lasti
        self.recorder = current()
        self.block: Block | None = None
        self.pass_block: Block | None = None
        self.reads = (reads or "").split()
        self.has_strayed, self.looked_at = False, 0.0
        self.passes = self.first = 0
        self.resumed = self.finished = False
        self.keys = self._keys() if reads is not None else None
        # How native code left: by the `return` on this line, or by `break`.
        self.returned, self.broke = 0, False
        memory, hot = self.recorder.memory, self.recorder.program.hot_loop(frame.f_code, frame.f_lineno)
        self.attempt = attempt = hot and Attempt(hot, frame, self.recorder)
        is_native = bool(attempt and attempt.variant)
        if reads is not None and memory is not None and (account := memory.account(self.site)).open:
            self.block = block = Block(memory, account, lambda: self._values(self.reads), iterable, is_native)
            if block.resumed:
                self.resumed, self.kept = True, block.results
                self.passes, self.finished = block.trail[-1][:2]
                self.first = self.passes
        self.is_replayed = self.finished
        self.began = perf_counter()
        if is_native and not self.resumed and (outcome := attempt.run()):
            self.finished, self.resumed, self.broke = True, outcome.way <= 0, outcome.way == BROKE
            self.returned = max(outcome.way, 0)
            names = outcome.variables if self.returned else self.keeps
            self.kept = [outcome.variables.get(name) for name in names]  # nothing reads the others
            self._check_clock()

    def _values(self, paths: list[str]) -> list[Any]:
        read, parts = reader_of(self.frame), (path.split(".") for path in paths)
        return [through_modules(read(name), rest) if rest else read(name) for name, *rest in parts]

    def _keys(self) -> Any:
        """Python's iterator raises if these change, and one that is made after a replay would not."""
        return list(self.iterable) if type(self.iterable) in (dict, set) else None

    def _save(self, block: Block, finished: bool) -> None:
        variables = self.frame.f_locals
        if all(name in variables for name in self.keeps) and self._keys() == self.keys:
            block.save(self.passes, finished, tuple([variables[name] for name in self.keeps]))

    def again(self) -> bool:
        """Called before each pass."""
        if self.finished:
            return False
        if self.pass_block is not None:
            self._end_pass(True)
        if self.block is not None and self.passes > self.first and self.block.due():
            self._save(self.block, False)
        self.passes += 1
        if not self.passes % 64:
            self._check_clock()
        return True

    def rejoins(self, *counter: Any) -> bool:
        """Whether an earlier pass began from this very state, and went the same way. If so, it is replayed.

        k-means soon returns to the centres of the run before, after one point has changed sides.
        """
        memory = self.recorder.memory
        if memory is None or not (account := memory.account((self.site, "pass"))).open:
            return False
        values = [*self._values(self.reads), *counter]
        if account.states is not None:
            self._look_for_return(memory, account, values)
            return False
        self.pass_block = block = Block(memory, account, lambda: values)
        self.kept = block.results
        return block.resumed

    def _look_for_return(self, memory: Memory, account: Account, values: list[Any]) -> None:
        """Keeping each pass has a price, so first see whether the loop ever comes back to a known state."""
        began = perf_counter()
        try:
            key = hash(memory.state(values).key)
        except (NotReusable, RecursionError):
            account.open = False
            return
        if self.has_strayed and key in account.states:
            account.states = None
            account.begin_trial(memory.runs)
            return
        self.has_strayed |= key not in account.states
        account.states.add(key)
        if self.looked_at:
            account.work += began - self.looked_at
            account.overhead += 2 * (perf_counter() - began)  # a kept pass needs a record too
            account.review(memory.runs)
        self.looked_at = perf_counter()

    def _end_pass(self, complete: bool) -> None:
        block, self.pass_block = self.pass_block, None
        assert block is not None
        if complete and not block.resumed:
            self._save(block, True)
            block.account.open &= all(checkpoint.size < MAX_PASS_BYTES for checkpoint in block.trail)
        block.__exit__()

    def _check_clock(self) -> None:
        recorder, now = self.recorder, perf_counter()
        if now > recorder.deadline:
            recorder.abort(OutOfTime())
        if now - self.began > recorder.patience and type(self.iterable) is not range and not self.finished:
            where = position_of(self.site)
            recorder.abort(
                SweepError(
                    f"{where}: this loop had not ended after {self.passes:,} passes, on data near the "
                    f"observed data.\n    {where.text.strip()}\n{BOUND_THE_LOOP}"
                )
            )

    def __iter__(self) -> Iterator[Any]:
        items = iter(self.iterable)
        next(islice(items, self.passes, self.passes), None)
        while self.again() and (item := next(items, MISSING)) is not MISSING:
            yield item

    def __enter__(self) -> Loop:
        return self

    def __exit__(self, kind: Any, *exception: Any) -> None:
        if self.pass_block is not None:
            self._end_pass(False)
        if self.block is not None:
            if kind is None and not self.returns and not self.is_replayed:
                self._save(self.block, True)
            self.block.__exit__()
        if self.attempt:
            self.attempt.end(kind is None)
            self.attempt = None
        del self.frame
