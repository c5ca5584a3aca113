"""Runs the tests of one call, here or on workers, and warns of what they found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..errors import warn
from ..sweep.event import Event
from ..sweep.search import Checked
from ..sweep.workers import Parcel, spread
from .engine import require_fit, run_test
from .hypotheses import Hypothesis
from .options import Options
from .progress import Progress
from .result import STOPS, Result

SLOW = 0.005  # seconds


class Task(NamedTuple):
    event: Event
    hypothesis: Hypothesis
    alternative: Any


def run_all(tasks: list[Task], options: Options) -> list[Result]:
    observation, workers = tasks[0].event.observation, options["n_jobs"]
    for task in tasks:
        require_fit(task.hypothesis, task.alternative, options)
    if callable(options["condition_on"]):  # it is in the events, and may not pickle as results must
        options = {**options, "condition_on": "callable"}
    observation.snapshot.require_same_code()
    observation.require_unchanged()

    def agrees(sent: tuple[Any, ...], found: tuple[Result, Sequence[Checked]]) -> bool:
        """Repeat a worker's audit with the function as it is here."""
        event, hypothesis, _ = tasks[sent[0]]
        curve = hypothesis.curve(observation.data)
        return all(event.confirms(observation.plain(curve.at(z)), inside) for z, inside in found[1])

    # The points of a slow function spread more evenly over workers than the rows of a table do.
    by_rows = workers > 1 < len(tasks) and not (options["spacing"] and observation.seconds > SLOW)
    results = []
    with Progress(options["progress"], "tests" * (len(tasks) > 1), len(tasks)) as bar:
        if by_rows:
            parcel = Parcel([task.event for task in tasks], observation.snapshot.restored)
            sent = [(row, task.hypothesis, task.alternative, options) for row, task in enumerate(tasks)]
            found = spread(_run_row, parcel, sent, workers, agrees)
        else:
            found = (run_test(*task, options, workers, bar.watch) for task in tasks)
        for result, _ in found:
            results.append(result)
            bar.advance()
    if by_rows and options["spacing"]:
        observation.plain(observation.data)  # last, as in each test
    for caution in dict.fromkeys(caution for result in results for caution in result._cautions):
        warn(caution, RuntimeWarning)
    for result in results:
        _warn_if_cut_short(result)
    return results


def _run_row(events: list[Event], row: int, *test: Any) -> tuple[Result, Sequence[Checked]]:
    return run_test(events[row], *test)


def _warn_if_cut_short(result: Result) -> None:
    if result._cut_short:
        low, high = result.p_bounds
        subject = "p-value is" if result.interval is None else "p-value and the interval are"
        warn(
            f"the sweep stopped after {result.runs} runs, short of its precision, as "
            f"{STOPS[result._stopped_by]}: p lies between {low:.3g} and {high:.3g}. "
            f"The reported {subject} conservative." + (result._way_out and f" Instead, {result._way_out}."),
            RuntimeWarning,
        )
