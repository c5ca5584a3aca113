"""One test from start to finish: sweep, audit, and put the result in the statistic's units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf, isfinite
from typing import Any

from ..errors import InputError
from ..solver.intervals import Interval, clip, merge
from ..sweep.driver import Sweep
from ..sweep.grid import Grid, WorkersDiffer
from ..sweep.replay import Observation, Thawed
from ..sweep.search import Budget, Checked, Search
from . import confidence
from .arguments import require_between, require_one_of
from .decision import Decision, UpperBoundFirst
from .display import in_units
from .hypotheses import Hypothesis
from .lattice import COARSEST, FINEST, on_grid
from .laws import Law, Normal
from .outlook import Outlook
from .pvalues import ALTERNATIVES, PValue
from .result import Line, Result


@dataclass(frozen=True)
class Options:
    level: float | None
    precision: float
    decide_at: float | None
    condition_on: str
    max_runs: float | None
    timeout: float | None
    audit: str
    spacing: float | None

    def __post_init__(self) -> None:
        require_between("precision", self.precision, 0, 1)
        require_one_of("condition_on", self.condition_on, ("output", "path"))
        require_one_of("audit", self.audit, ("sample", "full"))
        for name, limit in (("level", 1), ("decide_at", 1), ("max_runs", inf), ("timeout", inf)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, float) and value == limit == inf):
                require_between(name, value, 0, limit)
                object.__setattr__(self, name, float(value))  # a float32 would round what is computed from it
        if self.spacing is not None:
            require_between("spacing", self.spacing, 0, inf)
            if not FINEST <= self.spacing <= COARSEST:
                raise InputError(
                    f"spacing is in standard deviations, from {FINEST:g} to {COARSEST:g}, not {self.spacing!r}"
                )
            object.__setattr__(self, "spacing", float(self.spacing))
            if self.condition_on == "path":
                raise InputError(
                    'condition_on="path" needs tracking, and a grid sees only the output. Leave it out.'
                )

    def require_fit(self, hypothesis: Hypothesis, alternative: Any) -> None:
        require_one_of("alternative", alternative, ALTERNATIVES)
        if self.level is not None and not isinstance(hypothesis.law, Normal):
            raise InputError(
                "level= is not available for a subspace, which has no single parameter"
                if hypothesis.std_error is None
                else 'level= is not available with cov="unknown": each null value has a curve of its own to '
                'sweep. Use cov="estimate" for an approximate interval.'
            )


def run_test(
    observation: Observation,
    hypothesis: Hypothesis,
    alternative: str,
    options: Options,
    n_jobs: int = 1,
    watch: Callable[[Outlook], Any] = lambda outlook: None,
) -> tuple[Result, Sequence[Checked]]:
    """The result, and the points that its audit checked."""
    while True:
        try:
            return _sweep_once(observation, hypothesis, alternative, options, n_jobs, watch)
        except Thawed:
            pass
        except WorkersDiffer:
            n_jobs = 1


def _method(observation: Observation, hypothesis: Hypothesis, options: Options) -> tuple[Search, Law]:
    """A search of the curve, and the null law on what it finds. Nothing else depends on the method."""
    budget = Budget(options.max_runs or inf, options.timeout or inf)
    arguments = observation, hypothesis.curve, budget, options.audit == "full"
    if options.spacing is None:
        return Sweep(*arguments), hypothesis.law
    lattice = on_grid(hypothesis.law, options.spacing)
    return Grid(*arguments, lattice), lattice


def _sweep_once(
    observation: Observation,
    hypothesis: Hypothesis,
    alternative: str,
    options: Options,
    n_jobs: int,
    watch: Callable[[Outlook], Any],
) -> tuple[Result, Sequence[Checked]]:
    (sweep, law), path = _method(observation, hypothesis, options), options.condition_on == "path"
    goal: PValue
    if options.decide_at is not None:
        goal = Decision(law, alternative, options.precision, options.decide_at)
    else:
        budgeted = min(sweep.max_runs, sweep.deadline) < inf
        goal = (UpperBoundFirst if budgeted else PValue)(law, alternative, options.precision)
    outlook = Outlook(sweep.coverage, observation, goal, options.level)
    sweep.on_run = lambda: watch(outlook)
    sweep.start(path)
    interval_reached = True
    if not path:
        sweep.pursue(goal, n_jobs)
        if options.level is not None:
            interval_reached = confidence.sweep_for_interval(
                sweep, law, options.level, options.precision, n_jobs
            )
    coverage, ended = sweep.coverage, sweep.exhausted
    sweep.finish(goal.draw)

    gaps = [] if path else coverage.gaps(*law.support)
    bounds = goal.bounds(coverage.region, gaps)
    converged = bounds.spread <= options.precision
    log_p_value = bounds.estimate if converged else bounds.high
    statistic, error = hypothesis.statistic, hypothesis.std_error

    def convert(z: float) -> float:
        return in_units(hypothesis.law, law.z_at(z), statistic, error)

    def spans(intervals: list[Interval]) -> tuple[Interval, ...]:
        return tuple(merge((convert(low), convert(high)) for low, high in clip(intervals, *law.support)))

    interval = None
    if options.level is not None:
        low, high = confidence.interval(law, coverage.region, gaps, options.level)
        interval = convert(low), convert(high)
    searched = [edge for span in coverage.searched for edge in span]
    edges = tuple(
        (convert(z), Line.at(position))
        for stretch in coverage.stretches
        if stretch.inside
        for z, position in stretch.edges()
        if isfinite(z) and law.support[0] < z < law.support[1] and (path or z not in searched)
    )
    cut_short = not ((converged or goal.decided(bounds)) and interval_reached)
    result = Result(
        p_value=exp(log_p_value),
        log_p_value=log_p_value,
        p_bounds=(exp(bounds.low), exp(bounds.high)),
        naive_p_value=PValue(hypothesis.law, alternative).naive(),
        statistic=statistic,
        std_error=error,
        interval=interval,
        region=spans(coverage.region),
        searched=spans(coverage.searched),
        runs=coverage.runs,
        max_degree=coverage.degree,
        converged=converged and interval_reached,
        alternative=alternative,
        variance_method=hypothesis.variance_method,
        null=hypothesis.null,
        level=options.level,
        condition_on=options.condition_on,
        _law=hypothesis.law,
        _edges=edges,
        _costs=tuple(
            (runs, Line.at(position)) for position, runs in coverage.costs_by_position().most_common(5)
        ),
        _cut_short=cut_short,
        _stopped_by=ended or "rounding",
        method="exact" if options.spacing is None else "grid",
        spacing=options.spacing,
        _cautions=(
            *sweep.cautions(),
            *law.cautions(coverage.region, gaps, alternative, options.decide_at or 0.05),
        ),
        _way_out=outlook.way_out() if cut_short and ended else "",
    )
    return result, sweep.checked
