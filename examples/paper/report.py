"""Draw the two figures, and print the real-data rates beside the paper's, from the trials on disk."""

import argparse
from collections.abc import Sequence
from math import sqrt
from pathlib import Path

from matplotlib.figure import Figure

from . import published
from .methods import ALGORITHMS, ALPHA, METHODS
from .real_data import DATA_SETS
from .records import Rate, Record, by_cell, load, path_of, rate
from .synthetic import NOISES

VALID_METHODS = ("bonferroni", "w/o-pp", "proposed")
COLORS = dict(zip(METHODS, ("#0072b2", "#56b4e9", "#8c8c8c", "#009e73", "#d55e00")))


def figure(records: list[Record], methods: Sequence[str], xlabel: str, ylabel: str) -> Figure:
    """One panel for each noise and algorithm. The bars reach two standard errors each way."""
    drawing = Figure(figsize=(9, 5.2), layout="constrained")
    panels, cells = drawing.subplots(2, 3, sharex=True, sharey=True), by_cell(records)
    for row, noise in zip(panels, NOISES):
        for ax, algorithm in zip(row, ALGORITHMS):
            keys = [key for key in cells if key[0] == algorithm and key[1].startswith(noise)]
            x = [float(cell.split()[1]) for _, cell in keys]
            for method in methods:
                rates = [rate(cells[key], method) for key in keys]
                values, bars = [r.value for r in rates], [2 * r.std_error for r in rates]
                style = {"color": COLORS[method], "zorder": 3 if method == "proposed" else 2}
                ax.errorbar(x, values, bars, marker="o", markersize=3, label=method, **style)
            ax.axhline(ALPHA, color="black", linestyle="--", linewidth=0.8)
            ax.set_title(f"{algorithm}, {noise}", fontsize="medium")
    if "naive" in methods:  # its rates would squeeze the others against the axis
        ax.set_yscale("symlog", linthresh=0.1)
        ticks = (0, ALPHA, 0.1, 0.2, 0.5, 1)
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_ylim(-0.005, 1.05)
    drawing.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    drawing.supxlabel(xlabel, fontsize="medium")
    drawing.supylabel(ylabel, fontsize="medium")
    return drawing


def distance(ours: Rate, theirs: Rate) -> float:
    """The difference of two rates, in standard errors of that difference."""
    pooled = (ours.value * ours.trials + theirs.value * theirs.trials) / (ours.trials + theirs.trials)
    error = sqrt(pooled * (1 - pooled) * (1 / ours.trials + 1 / theirs.trials))
    return (ours.value - theirs.value) / error if error else 0.0


def comparison(records: list[Record]) -> str:
    """A Markdown table. Bold marks a rate more than three standard errors from the paper's."""
    rows = [
        ["algorithm", "data", "trials", *(name for method in VALID_METHODS for name in (method, "paper"))]
    ]
    rows.append(["---"] * len(rows[0]))
    cells = by_cell(records)
    for key in ((algorithm, data_set) for algorithm in ALGORITHMS for data_set in DATA_SETS):
        if key in cells:
            rows.append([*key, str(len(cells[key]))])
            for method in VALID_METHODS:
                ours, theirs = rate(cells[key], method), Rate(published.RATES[*key, method], published.TRIALS)
                mark = "**" if abs(distance(ours, theirs)) > 3 else ""
                rows[-1] += [f"{mark}{ours.value:.2f} ± {ours.std_error:.2f}{mark}", f"{theirs.value:.2f}"]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--results", type=Path, default=Path("results"), help="the trials; figures go here too"
    )
    parser.add_argument("--alternative", choices=("two-sided", "equal-tailed"), default="two-sided")
    options = parser.parse_args(argv)
    for experiment, methods, xlabel, ylabel in (
        ("type_one_error", METHODS, "sample size", "type I error"),
        ("power", VALID_METHODS, "signal", "power"),
    ):
        if records := load(path_of(options.results, experiment, options.alternative)):
            figure(records, methods, xlabel, ylabel).savefig(options.results / f"{experiment}.png", dpi=90)
    print(comparison(load(path_of(options.results, "real_data", options.alternative))))


if __name__ == "__main__":
    main()
