"""An observation whose function can also be run tracked, which certifies an interval with each run."""

from __future__ import annotations

import inspect
import sys
from functools import cached_property, partial
from math import inf
from types import FunctionType
from typing import Any, Protocol

import numpy as np

from ..errors import NotExpressibleError, SelectiveError
from ..runtime.calls.dispatch import call
from ..runtime.calls.foreign import require_unchanged_loans
from ..runtime.forms.algebraic import constant
from ..runtime.recorder import ACTIVE, Abort, NeedsCare, NeedsConditions, Recorder, Site, current, refusal
from ..runtime.reuse.memory import Memory
from ..runtime.values.arrays import wrap
from ..runtime.values.typed import typed
from ..solver.intervals import nearby
from .coverage import Piece
from .curves import Curve, line
from .outputs import Continuous, Raised, gaps_between, same, settle
from .replay import Decorated, Observation

# Rounding may be this much larger on a test's line than where it was measured.
NOISE_MARGIN = 1e4


class Compilation(Protocol):
    def program(self, path: bool = False) -> Any:
        """The emitted module. For `path`, the one that records every condition."""

    def refreshed(self) -> Compilation:
        """One for the helpers as they are now."""

    def generalise(self) -> bool:
        """Stop trusting the analysis. False if it was not trusted before."""


class Compiler(Decorated, Protocol):
    """The decorated function, as tracking sees it."""

    @property
    def compilation(self) -> Compilation: ...


class TrackedObservation(Observation):
    function: Compiler

    def __init__(self, function: Compiler, call: inspect.BoundArguments, original: Any = None) -> None:
        self.promoting = False  # the function stores data in arrays that it was given
        self.careful = False  # it reads the sign of a zero, or multiplies the data by an infinity
        self.forgetful = True  # no variable that seemed unread has turned out to matter
        self.verdicts: dict[Any, Any] = {}
        self.compilation = function.compilation
        super().__init__(function, call, original)
        self._check_along_generic_line()
        self._require_same_on_floats()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "compilation"} | {"verdicts": {}}

    @cached_property
    def compilation(self) -> Compilation:
        """In a copy, that of the function's copy."""
        return self.function.compilation.refreshed()

    def repeats(self, output: Any) -> bool:
        """Whether this is the observed output: to the last digit, except where that is the function's noise."""
        gaps = gaps_between(self.output, output)
        return gaps is not None and (not gaps.size or bool((gaps <= self._noise).all()))

    @cached_property
    def _noise(self) -> Any:
        """A bound on the rounding in each number of the output, seen where no decision changes."""
        curve, (low, high) = self._generic_line(), np.clip(self.generic_ends, -3, 3)
        largest: Any = 0.0
        for z in np.linspace(low, high, 18)[1:-1] if low < -1e-9 and high > 1e-9 else ():
            if (gaps := gaps_between(self.output, self.plain(curve.at(z)))) is not None and gaps.size:
                largest = np.maximum(largest, gaps)
        return NOISE_MARGIN * largest

    def with_plain_digits(self, piece: Piece, curve: Curve) -> Piece:
        """Tracking rounds in its own way, so the plain function says whether a near miss is one."""
        if (gaps := gaps_between(self.output, piece.output)) is None or not gaps.size:
            return piece
        low, high = nearby(piece.low, piece.high)
        output = self.plain(curve.at(low + 0.618 * (high - low)))
        return piece._replace(output=output) if same(piece.output, output) else piece

    def tracked(
        self,
        curve: Curve,
        z: float,
        memory: Memory | None = None,
        path: bool = False,
        deadline: float = inf,
        thorough: bool = False,
    ) -> Piece:
        """Run the emitted module at one point. A gap in the analysis costs a retry, on fewer assumptions.

        `thorough` has every operation judged, and not only the first of its kind.
        """
        while True:
            frozen = len(self.snapshot.frozen)
            try:
                piece = self._tracked_run(curve, z, memory, path, deadline, thorough)
                if type(piece.output) is not Raised:
                    return piece
                if self._raises(curve.at(z)) and frozen == len(self.snapshot.frozen):
                    return piece
                failure: SelectiveError = self._our_fault(piece)
            except NeedsCare as error:
                failure, self.careful = error, True
            except NeedsConditions as error:
                failure, self.forgetful = error, False
            except NotExpressibleError as error:
                if error.diagnostics[0].code not in ("SI302", "SI205"):
                    raise
                failure = error
                if "read-only" in str(error):
                    self.snapshot.thaw()
            if memory is not None:
                memory.clear()
            if not (
                type(failure) in (NeedsCare, NeedsConditions)
                or frozen != len(self.snapshot.frozen)
                or self.compilation.generalise()
                or self._promote_scratch()
            ):
                raise failure

    def _raises(self, data: np.ndarray) -> bool:
        narrow = self.container.narrow  # rounding may take the data back over the nearest edge
        return type(self.plain(data)) is Raised or (narrow and type(self.plain(data, True)) is Raised)

    def _promote_scratch(self) -> bool:
        was, self.promoting = self.promoting, True
        return (not was and bool(self.snapshot.scratch)) or self.snapshot.widen_scratch()

    def _our_fault(self, piece: Piece) -> SelectiveError:
        error = piece.output.error
        site, traceback = None, error.__traceback__
        while traceback is not None:
            if traceback.tb_frame.f_code.co_filename in self.compilation.program().files:
                site = traceback.tb_frame.f_code, traceback.tb_lasti
            traceback = traceback.tb_next
        message = f"tracking the data raises {piece.output!r} here, and the plain function does not"
        failure = (
            refusal(site, "SI201", message)
            if piece.tie is None or not piece.tie.decisive
            else rounding_decides(piece.tie.site)
        )
        failure.__cause__ = error
        return failure

    def _tracked_run(
        self, curve: Curve, z: float, memory: Memory | None, path: bool, deadline: float, thorough: bool
    ) -> Piece:
        program = self.compilation.program(path)
        recorder = Recorder(z, program, program.shortcuts)
        recorder.patience, recorder.deadline = self.patience, deadline
        recorder.memory = (
            memory if program.shortcuts and self.snapshot.reusable and not self.careful else None
        )
        recorder.verdicts, recorder.thorough, recorder.careful = (
            self.verdicts,
            thorough,
            self.careful,
        )
        recorder.nullable, recorder.forgetful = self.container.nullable, self.forgetful
        token = ACTIVE.set(recorder)
        try:
            scratch = self.snapshot.scratch if self.promoting else ()
            copies = {
                id(array): typed(wrap(constant(array)), array.dtype)
                for array in scratch
                if array.dtype.kind == "f"
            }
            data = self.container.tracked(wrap(curve.form()))
            output = self.snapshot.run(partial(self._call_program, program), data, copies)
            if recorder.failure is None:
                require_unchanged_loans()
        finally:
            ACTIVE.reset(token)
        failed = type(output) is Raised or isinstance(recorder.failure, NotExpressibleError)
        if failed and z and recorder.bounds[:2] == (z, z):
            # Rounding blurs a decision here, as it makes a square negative. The sweep will step past it.
            return Piece(*recorder.bounds, None, recorder.degree, recorder.tie)
        if recorder.failure is not None:
            raise recorder.failure
        if recorder.loose_text and type(output) is not Raised:
            raise refusal(
                recorder.loose_text[0], "SI205", "the data are formatted as text, out of the compiler's sight"
            )
        assumed = recorder.assumed or self.careful or recorder.twins is not None
        return Piece(*recorder.bounds, output, recorder.degree, recorder.tie, assumed, recorder.twins)

    def _call_program(self, program: Any, /, *args: Any, **kwargs: Any) -> Any:
        current().streams = sys.stdout, sys.stderr
        try:
            # `call` would try to reuse an earlier run whole, which can never work.
            entry = program.counterpart(program.function) if type(program.function) is FunctionType else None
            output = (entry or partial(call, program.function))(*args, **kwargs)
            return settle(output if program.event is None else call(program.event, output))
        except Continuous:
            message = (
                "this output is computed from the data, not chosen by it, so no other data would repeat it"
            )
            raise refusal(self.function.output_site(), "SI204", message) from None
        except Abort:
            return None
        except Exception as error:
            return Raised(error)

    def _generic_line(self) -> Curve:
        size = float(self.data.std()) or float(np.abs(self.data).max()) or 1.0
        direction = np.random.default_rng(self.data.size).normal(scale=size, size=self.data.shape)
        return line(self.data, direction)

    def _check_along_generic_line(self) -> None:
        """An output can be constant along its own test line and still vary with the data."""
        piece = self.tracked(self._generic_line(), 0.0)
        self.generic_ends = piece.low, piece.high
        if not piece.degree and not self.function.allow_constant:
            raise self._never_depends()
        if not self.snapshot.contained:
            self._require_same_decisions("two runs on the same data differ by the time they reach this line")

    def require_unchanged(self) -> None:
        if self.snapshot.may_miss_state:
            self._require_same_decisions(
                "something that the function reads has changed since select, by the time it reaches this line"
            )

    def _require_same_decisions(self, message: str) -> None:
        again = self.tracked(self._generic_line(), 0.0)
        if not (np.allclose(self.generic_ends, again[:2], rtol=1e-6, atol=0)):
            raise refusal(again.high_site or again.low_site or self.function.output_site(), "SI101", message)


def rounding_decides(site: Site) -> NotExpressibleError:
    message = "the two sides are equal in exact arithmetic, so rounding decides the plain function's output"
    return refusal(site, "SI501", message)
