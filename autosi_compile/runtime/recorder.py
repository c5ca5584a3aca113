"""The state of one run: its point z, and the interval on which its decisions hold."""

from __future__ import annotations

import linecache
import sys
import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import accumulate, islice, takewhile
from math import inf
from types import CodeType, FunctionType
from typing import Any, NamedTuple, NoReturn, Protocol

import numpy as np

from ..errors import UNKNOWN_POSITION, Diagnostic, NotExpressibleError, Position, SelectiveError
from ..solver.roots import solve

# A code object and an offset in it: cheap to take, and turned into a Position only on demand.
Site = tuple[CodeType, int] | Position | None
Bounds = tuple[float, float, Site, Site]
UNBOUNDED: Bounds = (-inf, inf, None, None)
Waiting = list[tuple[np.ndarray, Site]]
# A moment of a run: its bounds, its list of waiting conditions, and how many of them there were.
Mark = tuple[Bounds, Waiting, int]

# Solving costs little more for a thousand rows than for one.
MAX_WAITING_CALLS, MAX_WAITING_ROWS = 48, 2000


class Tie(NamedTuple):
    """Two values differ by rounding alone, so the plain function may go either way."""

    site: Site
    decisive: bool  # they were compared, not merely subtracted


class Abort(BaseException):
    """Unwinds a run past the user's `except Exception`. The recorder holds the reason."""


class NeedsCare(SelectiveError):
    """The run must be repeated without the quick paths, which lose the signs of zeros and of infinities."""


class NeedsConditions(SelectiveError):
    """The run must be repeated with nothing forgotten, as a variable that seemed unread may matter."""


class Untrackable(Exception):
    """A value cannot be expressed. That is an error only if it reaches a decision or the output."""

    is_view = False  # the value shares the memory of one that is tracked

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code, self.message, self.site = code, message, current().site()


class Compiled(Protocol):
    """What the runtime asks of the compiler."""

    files: set[str]

    def counterpart(self, function: FunctionType) -> Callable[..., Any] | None:
        """The tracking version of a user's function, or None for library code."""

    def is_inert(self, function: FunctionType) -> bool:
        """Whether the compiler has read this very helper, and found it harmless where it is only logged."""

    def may_miss_data(self, code: CodeType) -> bool:
        """Whether code has run that the analysis of this code never read, and that could leave data anywhere."""

    def hot_loop(self, code: CodeType, line: int) -> Any:
        """What may run the loop on this line of emitted code natively, or None."""


class Recorder:
    """Collects the conditions of one run, and solves them in batches.

    `bounds` is the interval on which all hold. `low` and `high` enclose it, and leave out those that wait.
    """

    def __init__(self, z: float, program: Compiled, shortcuts: bool) -> None:
        self.z = z
        self.name = object()  # stands for this run, in values that outlive it
        self.looking = False  # inside `aside`
        self.program = program
        self.shortcuts = shortcuts  # record only what each decision needs
        self.low, self.high = -inf, inf
        self.low_site: Site = None
        self.high_site: Site = None
        self.waiting: Waiting = []
        self.blamed: Site = None  # the line whose decisions are being recorded late
        self.degree = 0  # highest so far; 0 means that nothing was decided on the data
        self.measured: set[Any] = set()  # bases of conditions that count in `degree` but were not solved
        self.tie: Tie | None = None
        self.twins: Site = None  # an exact tie. Most are harmless, as in v >= v.max()
        self.failure: SelectiveError | None = None
        self.guards = 0  # how many of the user's `try` blocks are open
        self.loose_text: list[Site] = []  # data formatted, and not yet marked untracked
        self.informed: dict[str, Untrackable] = {}  # unknown packages that were given data
        self.loans: list[tuple[Site, Any, Any]] = []  # constant arrays, each with a copy that a library kept
        self.cached: dict[Any, list[Any]] = {}  # by `functools.cache` wrapper, its calls on data
        self.streams: tuple[Any, ...] = ()  # stdout and stderr, as the function finds them
        self.patience = inf  # seconds that one loop may take
        self.deadline = inf
        self.counterparts: dict[Any, Any] = {}  # of the helpers at which reuse does not pay
        self.memory: Any = None  # results kept from earlier runs of the sweep
        self.native_held = False  # inside a loop that Python runs for its native version's sake
        self.verdicts: dict[Any, Any] = {}  # calls that the judge has passed
        self.thorough = False  # for the audit: judge every call, and note whatever rounding could decide
        self.inside_rule = False  # what a rule calls is judged as part of it
        self.inherited: BaseException | None = None  # what a real function last raised
        self.risks = 0  # steps so far that could have raised or had an effect, on other decisions
        self.forgetful = True  # values that are only logged keep no conditions
        self.careful = False  # record the signs of zeros and of infinities too
        self.nullable = False  # the data are in one of pandas' nullable types
        self.precision = 0.0  # of the narrowest floats so far, other than float64
        self.assumed = False  # a call was taken not to raise, or a map not to round to a constant

    def site(self) -> Site:
        """Where the user's code is now. Compiled code carries the positions of the original."""
        if self.blamed is not None:
            return self.blamed
        frame: Any = sys._getframe(1)
        files = self.program.files
        while frame is not None and frame.f_code.co_filename not in files:
            frame = frame.f_back
        return None if frame is None else (frame.f_code, frame.f_lasti)

    @property
    def is_redirected(self) -> bool:
        """Whether the function has put a stream of its own in the place of stdout."""
        return bool(self.streams) and sys.stdout is not self.streams[0]

    def narrow(self, low: float, high: float) -> None:
        if low > self.low:
            self.low, self.low_site = low, self.site()
        if high < self.high:
            self.high, self.high_site = high, self.site()

    def pinch(self) -> None:
        """Rounding blurs a decision here, so this run certifies nothing."""
        self.narrow(self.z, self.z)

    def record(self, rows: np.ndarray) -> None:
        """Keep the sign of each polynomial as it is at z. The rows must not change afterwards."""
        count, width = rows.shape
        if not count or width == 1:
            return
        for power in range(width - 1, self.degree, -1):
            if np.count_nonzero(rows[:, power]):
                self.degree = power
                break
        self.waiting.append((rows, self.site()))
        if count > MAX_WAITING_ROWS or len(self.waiting) >= MAX_WAITING_CALLS:
            self.settle()

    def settle(self) -> None:
        """Solve the waiting conditions. The low degrees go first, to spare the high ones their roots."""
        batches: dict[int, Waiting] = {}
        for entry in self.waiting:
            batches.setdefault(entry[0].shape[1], []).append(entry)
        self.waiting = []  # a mark may hold the old list
        for _, batch in sorted(batches.items()):
            rows = batch[0][0] if len(batch) == 1 else np.concatenate([rows for rows, _ in batch])
            found = solve(rows, self.z, max(self.z - self.low, self.high - self.z))
            if found.low > self.low:
                self.low, self.low_site = found.low, _site_of(found.low_row, batch)
            if found.high < self.high:
                self.high, self.high_site = found.high, _site_of(found.high_row, batch)

    def note_tie(self, decisive: bool = False) -> None:
        if self.tie is None or decisive > self.tie.decisive:
            self.tie = Tie(self.site(), decisive)

    def note_twins(self) -> None:
        """Two values that move are the same to the last bit. The plain function's two may round apart."""
        self.twins = self.twins or self.site()

    @property
    def bounds(self) -> Bounds:
        if self.waiting:
            self.settle()
        return self.low, self.high, self.low_site, self.high_site

    def mark(self) -> Mark:
        return (self.low, self.high, self.low_site, self.high_site), self.waiting, len(self.waiting)

    def forget_since(self, mark: Mark) -> None:
        (self.low, self.high, self.low_site, self.high_site), waiting, count = mark
        self.waiting = waiting[:count]

    def open_scope(self) -> Mark:
        """Start to measure one block's own interval. Hand the result to `close_scope` afterwards."""
        outer = self.mark()
        self.forget_since((UNBOUNDED, [], 0))
        return outer

    def close_scope(self, outer: Mark) -> None:
        bounds, waiting, count = outer
        self.impose(bounds)
        self.waiting = waiting[:count] + self.waiting

    def impose(self, bounds: Bounds) -> None:
        low, high, low_site, high_site = bounds
        if low >= self.low:
            self.low, self.low_site = low, low_site
        if high <= self.high:
            self.high, self.high_site = high, high_site

    @contextmanager
    def aside(self) -> Iterator[None]:
        """Look at values without deciding on them: whatever that records or refuses is forgotten."""
        kept = self.mark(), self.z, self.degree, set(self.measured), self.failure
        looking, self.looking = self.looking, True
        try:
            yield
        finally:
            mark, self.z, self.degree, self.measured, failure = kept
            self.failure = failure or (self.failure if type(self.failure) is NeedsCare else None)
            self.forget_since(mark)
            self.looking = looking

    def require_care(self) -> None:
        if not self.careful:
            self.abort(NeedsCare())

    def abort(self, error: SelectiveError) -> NoReturn:
        """End the run. The failure stands even if a bare `except` catches the unwinding."""
        self.failure = self.failure or error
        raise Abort


def _site_of(row: int, batch: Waiting) -> Site:
    return batch[bisect_right(list(accumulate(len(rows) for rows, _ in batch)), row)][1]


ACTIVE: ContextVar[Recorder] = ContextVar("autosi_compile.recorder")
current = ACTIVE.get


def faults_raise() -> bool:
    """Whether the function has made NumPy's floating-point warnings errors, and so decisions."""
    if not {"ignore", "warn", "print"}.issuperset(np.geterr().values()):
        return True
    for action, message, category, module, _ in warnings.filters:
        if issubclass(RuntimeWarning, category) and (action != "ignore" or not (message or module)):
            return action != "ignore"  # runs ignore warnings, unless the function itself wants them
    return False


def heeds_warnings() -> bool:
    """Runs ignore every warning, so any other filter in front of that one is the function's own."""
    own = takewhile(lambda entry: entry[:4] != ("ignore", None, Warning, None), warnings.filters)
    return any(action != "ignore" for action, *_ in own)


def position_of(site: Site) -> Position:
    if site is None or isinstance(site, Position):
        return site or UNKNOWN_POSITION
    code, offset = site
    line, _, byte_column, _ = next(islice(code.co_positions(), offset // 2, None))
    line = line or code.co_firstlineno
    before = linecache.getline(code.co_filename, line).encode()[: byte_column or 0]
    return Position(code.co_filename, line, len(before.decode(errors="ignore")) + 1)


def refusal(site: Site, code: str, message: str, *notes: str) -> NotExpressibleError:
    return NotExpressibleError([Diagnostic.at(position_of(site), code, message, notes)])


def refuse(code: str, message: str) -> NoReturn:
    """Refuse the line that is running."""
    recorder = current()
    recorder.abort(refusal(recorder.site(), code, message))


def refuse_use(reason: Untrackable, use: str = "a decision") -> NoReturn:
    """Refuse the line that made an untracked value, now that the value matters."""
    recorder = current()
    here = recorder.site()
    note = f"it reaches {use}" + (f" at {position_of(here)}" if here else "")
    recorder.abort(refusal(reason.site or here, reason.code, reason.message, note))
