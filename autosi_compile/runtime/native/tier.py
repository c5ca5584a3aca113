"""When a loop runs natively. It never has to: the Python runtime can always run it instead."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from types import FrameType
from typing import Any

from ..reach import reader_of
from ..recorder import Recorder, faults_raise, heeds_warnings
from . import disk, machine
from .checking import Expectation, holds_across
from .crossing import Crossing, Outcome
from .kernels.run import MAX_WORK, GiveUp
from .routes import Surroundings
from .translation import Translation

# Under "auto", the seconds that Python spends in a loop before its machine code is loaded, or is compiled.
# Each is about twice what that step takes.
BEFORE_LOADING, BEFORE_COMPILING = 2.0, 10.0
LEAST_GAIN = 3.0  # reuse gains about this much for the Python runtime, in later runs
MAX_VARIANTS = 8
# Numba frees nothing when it gives up, so one sweep may not do that without end.
MAX_MISSES, MISSES_FOR_FREE = 200, 10


@dataclass
class Variant:
    translation: Translation
    function: Callable[..., Any] | None = None
    is_on_disk: bool | None = None
    calls: int = 0  # that were committed
    fault: str = ""  # the last reason to do without it


@dataclass(eq=False)
class HotLoop:
    """One loop of a program, through all its sweeps."""

    translate: Callable[[Surroundings], Translation]
    always: bool
    seconds: float = 0.0  # spent in it so far
    variants: list[Variant] = field(default_factory=list)

    def variant(self, surroundings: Surroundings) -> Variant | None:
        found = next((known for known in self.variants if known.translation.fits(surroundings)), None)
        if found is None and len(self.variants) < MAX_VARIANTS:
            self.variants.append(found := Variant(self.translate(surroundings)))
        return found if found and found.translation.text else None

    def is_ready(self, variant: Variant, seconds_left: float) -> bool:
        if variant.function is None:
            if variant.is_on_disk is None:
                variant.is_on_disk = bool(disk.read(machine.key_of(variant.translation.text)))
            price = BEFORE_LOADING if variant.is_on_disk else BEFORE_COMPILING
            if not self.always and min(self.seconds, seconds_left) < price:
                return False
            try:
                variant.function = machine.compiled(variant.translation.text)
            except Exception as error:
                reason = f"Numba failed: {type(error).__name__}: {str(error).strip()[:300]}"
                variant.translation = Translation(variant.translation.signature, reason=reason)
        return variant.function is not None


class Trust:
    """What one sweep has seen of one loop."""

    def __init__(self) -> None:
        self.runs: dict[int, Any] = {}  # the native recorder of each variant that has passed its check
        self.calls = self.misses = 0
        self.is_lost = False

    def miss(self, work: int = 0) -> None:
        self.misses += 1 + MAX_MISSES * work // MAX_WORK
        self.is_lost |= self.misses > min(MISSES_FOR_FREE + self.calls / 4, MAX_MISSES)


class Attempt:
    """One execution of a loop."""

    def __init__(self, hot: HotLoop, frame: FrameType, recorder: Recorder) -> None:
        self.hot, self.frame, self.recorder = hot, frame, recorder
        self.variant: Variant | None = None  # if this execution is to be native, or checked
        self.expectation: Expectation | None = None
        self.was_held, memory = recorder.native_held, recorder.memory
        if (hot.always or hot.seconds > BEFORE_LOADING) and not self.was_held and machine.is_installed():
            trusts: dict[HotLoop, Trust] = {} if memory is None else memory.native
            self.trust = trusts.get(hot) or trusts.setdefault(hot, Trust())
            if (hot.always or memory is not None) and self._is_ordinary():
                self._prepare()
        self.began = perf_counter()

    def _is_ordinary(self) -> bool:
        recorder = self.recorder
        special = self.trust.is_lost or recorder.thorough or recorder.careful or recorder.precision
        return not (special or faults_raise() or heeds_warnings())

    def _prepare(self) -> None:
        self.surroundings = Surroundings(reader_of(self.frame))
        memory = self.recorder.memory
        # A sweep's first run is not told the deadline.
        seconds_left = self.recorder.deadline - perf_counter() if memory and memory.runs else 0.0
        if (variant := self.hot.variant(self.surroundings)) is None:
            self.trust.miss()
        elif self.hot.is_ready(variant, seconds_left) and memory:
            self.variant = variant
        elif variant.translation.text:
            self.recorder.native_held = True  # its inner loops need no code of their own

    def _call(self, run: Any, z: float) -> Outcome | None:
        assert self.variant and self.variant.function
        try:
            return Crossing(self.variant.translation, self.surroundings).call(self.variant.function, run, z)
        except GiveUp:
            if run["work"] >= MAX_WORK:
                self._distrust("one call is too long to go without a look at the clock")
        except Exception as error:
            self._distrust(f"handing values over raised {error!r}")
        return None

    def _distrust(self, reason: str) -> None:
        assert self.variant
        self.trust.is_lost, self.variant.fault = True, reason

    def run(self) -> Outcome | None:
        """None leaves the loop to Python."""
        if (variant := self.variant) is None:
            return None
        recorder, trust = self.recorder, self.trust
        run = trust.runs.get(id(variant))
        self.native_run = machine.new_run() if run is None else run
        began, outcome = perf_counter(), self._call(self.native_run, recorder.z)
        self.seconds = perf_counter() - began
        if outcome is None:
            trust.miss(int(self.native_run["work"]))
        elif run is None:
            self._begin_check(outcome)
        else:
            trust.calls, variant.calls = trust.calls + 1, variant.calls + 1
            outcome.commit(recorder)
            return outcome
        return None

    def _begin_check(self, outcome: Outcome) -> None:
        def afresh(z: float) -> Outcome | None:
            self.native_run["entry_key_size"][:] = 0
            began, other = perf_counter(), self._call(self.native_run, z)
            self.seconds = min(self.seconds, perf_counter() - began)
            return other

        if not holds_across(outcome, afresh):
            return self._distrust("it does not do the same across its own interval")
        assert self.variant
        written = [
            self.surroundings[route] for route, _, is_written in self.variant.translation.inputs if is_written
        ]
        self.expectation, self.recorder.native_held = Expectation(outcome, written), True
        self.began = perf_counter()

    def end(self, is_complete: bool) -> None:
        seconds, self.recorder.native_held = perf_counter() - self.began, self.was_held
        self.hot.seconds += seconds
        if self.expectation is None:
            return
        if not (is_complete and self.expectation.is_met(reader_of(self.frame))):
            self._distrust("its first call did not agree with the Python runtime")
        elif not self.hot.always and seconds < LEAST_GAIN * self.seconds:
            self._distrust("it gains too little at this size")
        else:
            self.trust.runs[id(self.variant)] = self.native_run
