"""One test from start to finish: sweep, audit, and put the result in the statistic's units."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import exp, inf, isfinite, log
from typing import Any

from ..errors import InputError
from ..solver.intervals import Interval, clip, merge
from ..sweep.driver import Sweep
from ..sweep.event import Event
from ..sweep.grid import Grid, WorkersDiffer
from ..sweep.neighbourhood import check_groups, look_past_short_search
from ..sweep.replay import Thawed
from ..sweep.search import Budget, Checked, Search
from . import confidence
from .arguments import require_one_of
from .carved import Carved
from .decision import Decision, UpperBoundFirst
from .display import in_units
from .hypotheses import Hypothesis
from .lattice import on_grid
from .laws import Law, Normal
from .options import Options
from .outlook import Outlook
from .pvalues import ALTERNATIVES, PValue
from .result import Line, Result


def require_fit(hypothesis: Hypothesis, alternative: Any, options: Options) -> None:
    require_one_of("alternative", alternative, ALTERNATIVES)
    if options["level"] is not None and not isinstance(hypothesis.law, Normal | Carved):
        raise InputError(
            "level= is not available for a subspace, which has no single parameter. Leave it out, or test one "
            "contrast at a time, as by_feature=True does for clusters"
            if hypothesis.std_error is None
            else 'level= is not available with cov="unknown": each null value has a curve of its own to '
            'sweep. Use cov="estimate" for an approximate interval.'
        )


def run_test(
    event: Event,
    hypothesis: Hypothesis,
    alternative: str,
    options: Options,
    n_jobs: int = 1,
    watch: Callable[[Outlook], Any] = lambda outlook: None,
) -> tuple[Result, Sequence[Checked]]:
    """The result, and the points that its audit checked."""
    while True:
        try:
            return _sweep_once(event, hypothesis, alternative, options, n_jobs, watch)
        except Thawed:
            pass
        except WorkersDiffer:
            n_jobs = 1


def _method(event: Event, hypothesis: Hypothesis, options: Options) -> tuple[Search, Law]:
    """A search of the curve, and the null law on what it finds. Nothing else depends on the method."""
    budget = Budget(options["max_runs"] or inf, options["timeout"] or inf)
    arguments = event, hypothesis.curve(event.observation.data), budget, options["audit"] == "full"
    if options["spacing"] is None:
        return Sweep(*arguments), hypothesis.law
    lattice = on_grid(hypothesis.law, options["spacing"])
    return Grid(*arguments, lattice), lattice


def _sweep_once(
    event: Event,
    hypothesis: Hypothesis,
    alternative: str,
    options: Options,
    n_jobs: int,
    watch: Callable[[Outlook], Any],
) -> tuple[Result, Sequence[Checked]]:
    (sweep, law), path = _method(event, hypothesis, options), options["condition_on"] == "path"
    goal: PValue
    if options["decide_at"] is not None:
        goal = Decision(law, alternative, options["precision"], options["decide_at"])
    else:
        budgeted = min(sweep.max_runs, sweep.deadline) < inf
        goal = (UpperBoundFirst if budgeted else PValue)(law, alternative, options["precision"])
    outlook = Outlook(sweep.coverage, event.observation, goal, options["level"])
    sweep.on_run = lambda: watch(outlook)
    sweep.start(path)
    interval_reached = True
    if not path:
        sweep.pursue(goal, n_jobs)
        if options["level"] is not None:
            interval_reached = confidence.sweep_for_interval(
                sweep, law, options["level"], options["precision"], n_jobs
            )
    coverage, ended = sweep.coverage, sweep.exhausted
    rounded = check_groups(event, sweep.curve, coverage, hypothesis.weights())
    is_short = path or ended or options["decide_at"] is not None
    if is_short and goal.bounds([law.support], []).high < log(
        0.5
    ):  # a whole search leaves the other side alone
        look_past_short_search(event, sweep.curve, coverage, law.support)
    sweep.finish(goal.draw)

    gaps = [] if path else coverage.gaps(*law.support)
    bounds = goal.bounds(coverage.region, gaps)
    converged = bounds.spread <= options["precision"]
    log_p_value = bounds.estimate if converged else bounds.high
    statistic, error = hypothesis.statistic, hypothesis.std_error

    def convert(z: float) -> float:
        return in_units(hypothesis.law, law.z_at(z), statistic, error)

    def spans(intervals: list[Interval]) -> tuple[Interval, ...]:
        return tuple(merge((convert(low), convert(high)) for low, high in clip(intervals, *law.support)))

    interval = median = None
    if options["level"] is not None and error is not None:
        low, high = confidence.interval(law, coverage.region, gaps, options["level"])
        interval = statistic + error * low, statistic + error * high
        median = statistic + error * confidence.median(law, coverage.region)
    searched = [edge for span in coverage.searched for edge in span]
    edges = tuple(
        (convert(z), Line.at(position))
        for stretch in coverage.stretches
        if stretch.inside
        for z, position in stretch.edges()
        if isfinite(z) and law.support[0] < z < law.support[1] and (path or z not in searched)
    )
    cut_short = not ((converged or goal.decided(bounds)) and interval_reached)
    naive = Normal(hypothesis.law.observed) if isinstance(hypothesis.law, Carved) else hypothesis.law
    result = Result(
        p_value=exp(log_p_value),
        log_p_value=log_p_value,
        p_bounds=(exp(bounds.low), exp(bounds.high)),
        naive_p_value=PValue(naive, alternative).naive(),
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
        level=options["level"],
        condition_on=str(options["condition_on"]),
        _law=hypothesis.law,
        _edges=edges,
        _costs=tuple(
            (runs, Line.at(position)) for position, runs in coverage.costs_by_position().most_common(5)
        ),
        _cut_short=cut_short,
        _stopped_by=ended or "rounding",
        method="exact" if options["spacing"] is None else "grid",
        spacing=options["spacing"],
        _cautions=(
            *sweep.cautions(),
            *rounded,
            *law.cautions(coverage.region, gaps, alternative, options["decide_at"] or 0.05),
        ),
        _way_out=outlook.way_out() if cut_short and ended else "",
        selective_estimate=median,
    )
    return result, sweep.checked
