"""Runs an experiment's trials, appending each to a file so that an interrupted study resumes."""

import argparse
import json
import traceback
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm.auto import tqdm

from .methods import ALGORITHMS, Sample, compare_methods
from .records import load, path_of, summary

Draw = Callable[[np.random.Generator], Sample]


def generator(experiment: str, algorithm: str, cell: str, trial: int) -> np.random.Generator:
    """A trial's seed is its name, so it draws the same data whatever else is run."""
    return np.random.default_rng([zlib.crc32(f"{experiment}/{algorithm}/{cell}".encode()), trial])


def run_trial(
    experiment: str, algorithm: str, cell: str, trial: int, draw: Draw, options: argparse.Namespace
) -> dict[str, Any]:
    began, rng = process_time(), generator(experiment, algorithm, cell, trial)
    try:
        record = compare_methods(algorithm, draw, rng, options.alternative, options.timeout)
    except Exception:
        record = {"p": {}, "error": traceback.format_exc()}
    return {"algorithm": algorithm, "cell": cell, "trial": trial, **record, "seconds": process_time() - began}


def parse(description: str | None, trials: int, argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("--trials", type=int, default=trials, help="trials in each cell, counting those already on disk")
    add("--jobs", type=int, default=1, help="worker processes; -1 for all cores")
    add("--data-dir", type=Path, default=Path("data"), help="where the real data sets are")
    add("--results", type=Path, default=Path("results"), help="where the trials are written")
    add("--algorithms", nargs="+", choices=ALGORITHMS, default=list(ALGORITHMS), help="which to run")
    add("--cells", default="", metavar="TEXT", help="run only the cells whose name contains this")
    add("--alternative", choices=("two-sided", "equal-tailed"), default="two-sided", help="the p-value")
    add("--timeout", type=float, default=600.0, help="seconds after which a sweep counts as undecided")
    add("--retry", action="store_true", help="run failed and undecided trials again")
    return parser.parse_args(argv)


def run(experiment: str, cells: dict[str, Draw], options: argparse.Namespace) -> None:
    path = path_of(options.results, experiment, options.alternative)
    path.parent.mkdir(parents=True, exist_ok=True)
    done = {
        (record["algorithm"], record["cell"], record["trial"])
        for record in load(path)
        if not (options.retry and ("error" in record or record["undecided"]))
    }
    # Trial by trial, so that the cells stay level whenever the study is stopped.
    pending = [
        delayed(run_trial)(experiment, algorithm, cell, trial, draw, options)
        for trial in range(options.trials)
        for algorithm in options.algorithms
        for cell, draw in cells.items()
        if options.cells in cell and (algorithm, cell, trial) not in done
    ]
    with path.open("a") as file:
        records = Parallel(options.jobs, return_as="generator_unordered")(pending)
        for record in tqdm(records, total=len(pending), unit=" trials", disable=None):
            # The newline comes first, to end a line that an interruption left half written.
            file.write("\n" + json.dumps(record))
            file.flush()
    print(summary(load(path)))
