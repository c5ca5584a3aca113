"""Not redoing work: results and loop states kept from earlier runs, each with the interval it holds on.

Values are functions of z, so with equal inputs a block repeats itself exactly until one of its own
conditions flips. A call is reused whole. A loop resumes from its last pass before the flip.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from math import inf, sqrt
from time import perf_counter
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..recorder import Bounds, current, faults_raise, heeds_warnings
from .state import NotReusable, State

MAX_BYTES = 64_000_000
MAX_IDLE_RUNS = 100  # inputs that have not come up for so long belong to a part of the line that is done
# The sweep advances on a few fronts, and each wants the trail of its own last run.
MAX_TRAILS = 6
TRIAL_RUNS = 12


class Checkpoint(NamedTuple):
    passes: int
    finished: bool
    bounds: Bounds
    record: Any
    seconds: float  # the work that it stands for
    size: int
    risks: int  # as the recorder counts them


Trail = list[Checkpoint]


class Account:
    """Whether reuse pays at one call or loop."""

    def __init__(self) -> None:
        self.states: Any = set()  # hashes of a loop's states, until one has come back
        self.longest = 0.0
        self.begin_trial(0)

    def begin_trial(self, runs: int) -> None:
        self.open, self.since, self.retry = True, runs, inf
        self.entries = 0
        self.overhead = self.work = self.saved = 0.0

    def review(self, runs: int) -> None:
        """What does not pay on one part of the line may on the next, so it is tried again, ever more rarely."""
        self.entries += 1
        too_small = self.entries >= 8 and self.work + self.saved < 3 * self.overhead
        if self.open and (too_small or (runs >= self.since + TRIAL_RUNS and self.saved < self.overhead)):
            self.open, self.retry = False, 2 * runs + 2 * TRIAL_RUNS


class Memory:
    """What one sweep remembers, within a budget of bytes. Reuse changes the time taken and nothing else."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.verdicts: dict[int, Any] = {}
        self.trails: OrderedDict[Any, tuple[list[Trail], int]] = OrderedDict()
        self.texts: dict[int, bytes] = {}
        self.last_used: dict[Any, int] = {}
        self.accounts: dict[Any, Account] = {}
        self.native: dict[Any, Any] = {}  # what the sweep has seen of each native loop
        self.products: OrderedDict[Any, np.ndarray] = OrderedDict()
        self.last_product: tuple[Any, Any, Any] = None, None, None
        self.size = 0
        self.runs = 0

    def clear(self) -> None:
        self.trails.clear()
        self.last_used.clear()
        self.products.clear()
        self.texts.clear()
        self.native.clear()
        self.size = 0

    def state(self, values: Any, iterable: Any = None) -> State:
        return State(values, iterable, self.frozen, self.verdicts, self.texts)

    def account(self, place: Any) -> Account:
        account = self.accounts.get(place) or self.accounts.setdefault(place, Account())
        if self.runs >= account.retry:
            account.begin_trial(self.runs)
        return account

    def find(self, key: Any, z: float) -> Trail:
        """The longest start of a trail that holds at z."""
        best: Trail = []
        for trail in self.trails.get(key, ((), 0))[0]:
            if not trail[0].bounds[0] < z < trail[0].bounds[1]:
                continue
            depth = len(trail)
            while not trail[depth - 1].bounds[0] < z < trail[depth - 1].bounds[1]:
                depth -= 1
            if not best or trail[depth - 1][:2] > best[-1][:2]:
                best = trail[:depth]
                if best[-1].finished:
                    break
        if best:
            self.trails.move_to_end(key)
            self.last_used[key] = self.runs
        return best

    def keep(self, key: Any, trail: Trail, key_size: int) -> None:
        trails, old_size = self.trails.pop(key, ([], 0))
        trails = [trail, *trails]
        if len(trails) > MAX_TRAILS:
            # Trails at the ends of the searched stretch are the fronts; drop the oldest one between them.
            starts = [kept[-1].bounds[0] for kept in trails]
            inner = [i for i in range(1, len(trails)) if min(starts) < starts[i] < max(starts)]
            del trails[inner[-1] if inner else -1]
        size = 1000 + key_size + sum(checkpoint.size for kept in trails for checkpoint in kept)
        self.trails[key] = trails, size
        self.size += size - old_size
        self.last_used[key] = self.runs
        while self.trails:
            oldest = next(iter(self.trails))
            if self.size <= MAX_BYTES and self.runs - self.last_used[oldest] <= MAX_IDLE_RUNS:
                break
            self.size -= self.trails.pop(oldest)[1]
            del self.last_used[oldest]

    def call(self, function: FunctionType, counterpart: Callable[..., Any], args: Any, kwargs: Any) -> Any:
        account = self.account(function.__code__)
        if not account.open:
            return counterpart(*args, **kwargs)
        with Block(self, account, lambda: (function, args, tuple(kwargs.items()))) as block:
            if block.resumed:
                return block.results
            result = counterpart(*args, **kwargs)
            block.save(0, True, result)
            return result

    def product(self, matrix: np.ndarray, c: np.ndarray, multiply: Callable[[], np.ndarray]) -> np.ndarray:
        """A large shared matrix times data, remembered: X.T @ y is the same in every run."""
        account = self.account(current().site())
        if not account.open or id(matrix if matrix.base is None else matrix.base) not in self.frozen:
            return multiply()
        key = matrix.ctypes.data, matrix.shape, matrix.strides, c.tobytes()
        if key in self.products:
            account.entries = 0
            self.products.move_to_end(key)
        else:
            account.entries += 1
            account.open = account.entries < 16
            self.products[key] = multiply()
            if len(self.products) > 32:
                self.products.popitem(last=False)
        return self.products[key].copy()


class Block:
    """One execution of a call or a loop, measured on an interval of its own. If `whole`, it is never resumed midway."""

    def __init__(
        self,
        memory: Memory,
        account: Account,
        inputs: Callable[[], Any],
        iterable: Any = None,
        whole: bool = False,
    ) -> None:
        self.memory, self.account, self.recorder = memory, account, current()
        self.trail: Trail = []
        self.resumed = self.extended = False
        self.results: Any = None
        self.outer, self.outer_risks = self.recorder.open_scope(), self.recorder.risks
        began = perf_counter()
        self.state: State | None = None
        try:
            if faults_raise() or heeds_warnings() or self.recorder.is_redirected:
                raise NotReusable  # a warning or a print is an effect here
            self.state = memory.state(inputs(), iterable)
        except (NotReusable, RecursionError):
            account.open = False
        else:
            self.key = account, self.recorder.guards > 0, self.state.key
            self.key_size = self.state.size
            self.trail = memory.find(self.key, self.recorder.z)
            if whole and self.trail and not self.trail[-1].finished:
                self.trail = []
            if self.trail:
                self.resumed, self.results = True, self.state.replay(self.trail[-1].record)
                self.recorder.impose(self.trail[-1].bounds)
                self.recorder.risks += self.trail[-1].risks
                account.saved += self.trail[-1].seconds
        self.began = self.saved_at = perf_counter()
        self.cost = self.began - began
        self.earlier = self.trail[-1].seconds if self.trail else 0.0
        account.overhead += self.cost

    def due(self) -> bool:
        """At this spacing, checkpoints cost about as much as the passes that are redone between them."""
        now = perf_counter()
        length = max(self.account.longest, self.earlier + now - self.began)
        return now - self.saved_at > max(3 * self.cost, sqrt(self.cost * length))

    def save(self, passes: int, finished: bool, results: Any) -> None:
        if self.state is None:
            return
        began = perf_counter()
        self.state.size = 0
        try:
            record = self.state.record(results)
        except (NotReusable, RecursionError):
            pass
        else:
            bounds, seconds = self.recorder.bounds, self.earlier + began - self.began
            if self.trail and self.trail[-1].bounds[:2] == bounds[:2]:
                self.trail.pop()
            size, risks = 500 + self.state.size, self.recorder.risks - self.outer_risks
            self.trail.append(Checkpoint(passes, finished, bounds, record, seconds, size, risks))
            self.extended = True
        self.saved_at = perf_counter()
        self.cost = self.saved_at - began
        self.account.overhead += self.cost

    def __enter__(self) -> Block:
        return self

    def __exit__(self, *exception: Any) -> None:
        if self.extended:
            self.memory.keep(self.key, self.trail, self.key_size)
        self.recorder.close_scope(self.outer)
        spent = perf_counter() - self.began
        self.account.work += spent
        self.account.longest = max(0.9 * self.account.longest, self.earlier + spent)
        self.account.review(self.memory.runs)
