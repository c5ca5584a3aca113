"""Reads a study's trials from disk, and counts rejections and failures."""

import json
from collections import defaultdict
from contextlib import suppress
from math import nan, sqrt
from pathlib import Path
from typing import Any, NamedTuple

from .methods import ALPHA, METHODS

Record = dict[str, Any]


class Rate(NamedTuple):
    value: float
    trials: int

    @property
    def std_error(self) -> float:
        return sqrt(self.value * (1 - self.value) / self.trials) if self.trials else nan

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.std_error:.3f}"


def path_of(results: Path, experiment: str, alternative: str) -> Path:
    return results / f"{experiment}.{alternative}.jsonl"


def load(path: Path) -> list[Record]:
    """The last record of each trial. A line that an interruption cut short is skipped."""
    records = {}
    for line in path.read_text().splitlines() if path.exists() else ():
        with suppress(json.JSONDecodeError):
            record = json.loads(line)
            records[record["algorithm"], record["cell"], record["trial"]] = record
    return list(records.values())


def by_cell(records: list[Record]) -> dict[tuple[str, str], list[Record]]:
    cells = defaultdict(list)
    for record in records:
        cells[record["algorithm"], record["cell"]].append(record)
    return dict(sorted(cells.items()))


def rate(records: list[Record], method: str) -> Rate:
    """A trial that failed or stayed undecided counts, as one that did not reject."""
    rejections = sum(record["p"].get(method, 1.0) <= ALPHA for record in records)
    return Rate(rejections / len(records) if records else nan, len(records))


def summary(records: list[Record]) -> str:
    """A Markdown table of rejection rates, then each trial that failed or stayed undecided."""
    rows = [["algorithm", "cell", "trials", *METHODS, "failed", "undecided"]]
    rows.append(["---"] * len(rows[0]))
    for (algorithm, cell), trials in by_cell(records).items():
        failed = sum("error" in trial for trial in trials)
        undecided = sum(trial.get("undecided", False) for trial in trials)
        rates = (rate(trials, method) for method in METHODS)
        rows.append(list(map(str, (algorithm, cell, len(trials), *rates, failed, undecided))))
    troubles = [
        f"\n{record['algorithm']}, {record['cell']}, trial {record['trial']}: "
        + record.get("error", "undecided")
        for record in records
        if "error" in record or record["undecided"]
    ]
    return "\n".join([*(f"| {' | '.join(row)} |" for row in rows), *troubles])
