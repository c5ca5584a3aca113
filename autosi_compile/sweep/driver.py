"""The sweep: run at a point, learn an interval, and move on to wherever the goal wants to know most."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, isfinite
from time import perf_counter
from typing import Any, NamedTuple, Protocol

from ..runtime.recorder import position_of
from ..runtime.reuse import Memory, OutOfTime
from ..solver.intervals import meets
from .audit import ELSEWHERE, Audit, Draw
from .coverage import Coverage, Stretch
from .curves import Curve
from .neighbourhood import grain_of, require_neighbourhood
from .runner import Observation, Piece, rounding_decides
from .workers import Parcel, spread

# How far past a known edge the next run goes, in standard deviations. Whatever it skips is filled in.
STEP = 1e-8
# A gap narrower than this, in which no run certifies anything, is left unsearched.
BLUR = 1e-3
# One narrower than this is a root that only touches zero, and the plain function can settle it.
SLIVER = 1e-5
# Workers cost more than they save before a sweep has taken this many seconds.
SOLO_SECONDS = 1.0
WINDOW = 0.4


class Target(NamedTuple):
    """A gap to search, from one point in it outwards."""

    low: float
    high: float
    start: float


class Goal(Protocol):
    def satisfied(self, coverage: Coverage) -> bool: ...

    def target(self, coverage: Coverage, reserved: Any = ()) -> Target | None:
        """The gap that matters most, or None if there is none left to search."""


class Sweep:
    def __init__(
        self,
        observation: Observation,
        curve: Curve,
        max_runs: float = inf,
        timeout: float = inf,
        on_run: Callable[[], Any] = lambda: None,
        thorough: bool = False,
    ) -> None:
        self.observation, self.curve, self.on_run = observation, curve, on_run
        self.thorough = thorough  # audit every piece, and judge every operation
        self.grain = grain_of(observation, curve)
        self.audit = Audit(observation, curve, self.grain)
        self.coverage = Coverage()
        self.memory = Memory(observation.snapshot.frozen)
        self.parcel: Parcel | None = None
        self.began = perf_counter()
        self.max_runs, self.deadline = max_runs, self.began + timeout

    def start(self, path: bool = False) -> None:
        """Run at the observed data. This is done whatever the budget."""
        piece, near = self._run(0.0, path, inf), self.grain.tie
        if piece.low < -2 * near and piece.high > 2 * near:
            self.audit.observed(piece)
            self._add(piece)
            return
        # A condition changes sign here. That is harmless unless the output changes with it.
        budget, self.max_runs, self.deadline = (self.max_runs, self.deadline), inf, inf
        for side in (Target(near, inf, near), Target(-inf, -near, -near)) if not path else ():
            self._probe(side)
        self.max_runs, self.deadline = budget
        self.coverage.add(Stretch(-near, near, True, piece, piece))
        require_neighbourhood(self.observation, self.curve, self.coverage, self.grain)

    def finish(self, draw: Draw) -> None:
        """The checks that every result must pass."""
        require_neighbourhood(self.observation, self.curve, self.coverage, self.grain)
        self.audit.region(self.coverage, draw)

    @property
    def exhausted(self) -> str | None:
        """The budget that has ended, if one has."""
        if self.coverage.runs >= self.max_runs:
            return "max_runs"
        return "timeout" if perf_counter() > self.deadline else None

    def pursue(self, goal: Goal, n_jobs: int = 1) -> None:
        try:
            while not goal.satisfied(self.coverage) and not self.exhausted:
                if (target := goal.target(self.coverage)) is None:
                    return
                spare_runs = self.max_runs - self.coverage.runs >= 2 * n_jobs
                if (
                    n_jobs > 1
                    and spare_runs
                    and perf_counter() - self.began > SOLO_SECONDS
                    and self._packed()
                ):
                    self._share(goal, n_jobs)
                else:
                    self._probe(target)
        except OutOfTime:
            pass

    def _run(self, z: float, path: bool, deadline: float) -> Piece:
        piece = self.observation.tracked(self.curve, z, self.memory, path, deadline, self.thorough)
        coverage = self.coverage
        coverage.runs += 1
        self.memory.runs += 1
        coverage.degree = max(coverage.degree, piece.degree)
        coverage.tie = max(
            filter(None, (coverage.tie, piece.tie)), key=lambda tie: tie.decisive, default=None
        )
        coverage.assumed |= piece.assumed
        coverage.costs[piece.high_site if z >= 0 else piece.low_site] += 1
        self.on_run()
        return piece

    def _add(self, piece: Piece) -> None:
        piece = self.observation.with_plain_digits(piece, self.curve)
        if self.thorough:
            self.audit.piece(piece)
        self.audit.note(piece)
        if piece.tie and piece.tie.decisive:
            self.audit.tied_piece(piece)
        inside = self.observation.repeats(piece.output)
        self.coverage.add(Stretch(piece.low, piece.high, inside, piece, piece))

    def _probe(self, target: Target) -> None:
        """Search from one end of a gap until a piece meets that end, so that no narrow piece is jumped."""
        low, high, start = target
        direction = -1.0 if start == high else 1.0
        room = (high - start if direction > 0 else start - low) / 2
        step = min(STEP * max(1.0, abs(start)), room)
        while True:
            piece = self._run(z := start + direction * step, False, self.deadline)
            if piece.low < z < piece.high:
                self._add(piece)
                near = piece.low if direction > 0 else -piece.high
                if meets(direction * start, near) or self.exhausted:
                    return
                step = room = (near - direction * start) / 2
            elif step < room and step < 1e-2 * max(1.0, abs(start)):
                step = min(30 * step, room)
            elif 2 * room <= BLUR * max(1.0, abs(start)):
                self._settle(*sorted((start, start + 2 * direction * room)))
                return
            else:
                raise rounding_decides(piece.low_site or piece.high_site)

    def _settle(self, low: float, high: float) -> None:
        """Join a sliver to its neighbour if the plain function agrees all across it. Or else leave it open."""
        observation, coverage = self.observation, self.coverage
        neighbours = [s for s in coverage.stretches if meets(s.high, low) and meets(high, s.low)]
        if neighbours and high - low < SLIVER * max(1.0, abs(low)):
            outputs = (observation.plain(self.curve.at(low + (high - low) * step / 8)) for step in range(9))
            sides = set(map(observation.repeats, outputs))
            if len(sides | {neighbour.inside for neighbour in neighbours}) == 1:
                piece = neighbours[0].last if neighbours[0].low < low else neighbours[0].first
                coverage.add(Stretch(low, high, sides.pop(), piece, piece))
                return
        coverage.blurred.append((low, high))

    # Stretches of one sweep on several workers

    def _packed(self) -> bool:
        """Whether workers can be given the function."""
        self.parcel = self.parcel or Parcel(self.observation, self.observation.snapshot.restored)
        return self.parcel.travels

    def _share(self, goal: Goal, n_jobs: int) -> None:
        windows: list[tuple[float, float]] = []
        while len(windows) < n_jobs and (target := goal.target(self.coverage, windows)) is not None:
            windows.append((max(target.low, target.start - WINDOW), min(target.high, target.start + WINDOW)))
        runs = (self.max_runs - self.coverage.runs) / len(windows)
        budget = runs // 1 if isfinite(runs) else inf, self.deadline - perf_counter()
        tasks = [(self.curve, window, *budget, self.thorough) for window in windows]
        assert self.parcel is not None
        for coverage in spread(_search_window, self.parcel, tasks, n_jobs):
            self.coverage.absorb(coverage)
            self.on_run()


class _Window(NamedTuple):
    low: float
    high: float

    def satisfied(self, coverage: Coverage) -> bool:
        return False

    def target(self, coverage: Coverage, reserved: Any = ()) -> Target | None:
        return next((Target(low, high, low) for low, high in coverage.open_gaps(*self)), None)


def _search_window(
    observation: Observation, curve: Curve, window: Any, max_runs: float, timeout: float, thorough: bool
) -> Coverage:
    sweep = Sweep(observation, curve, max_runs, timeout, thorough=thorough)
    sweep.pursue(_Window(*window))
    sweep.audit.rare_pieces()
    coverage = sweep.coverage

    # Code objects and the user's classes do not travel back between processes; positions do.
    def portable(piece: Piece) -> Piece:
        return piece._replace(
            low_site=position_of(piece.low_site),
            high_site=position_of(piece.high_site),
            output=ELSEWHERE,
            tie=None,
        )

    coverage.stretches = [
        s._replace(first=portable(s.first), last=portable(s.last)) for s in coverage.stretches
    ]
    coverage.costs = coverage.costs_by_position()
    coverage.tie = coverage.tie and coverage.tie._replace(site=position_of(coverage.tie.site))
    return coverage
