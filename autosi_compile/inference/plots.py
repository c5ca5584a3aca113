"""Pictures of results. Matplotlib is imported on use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError, optional
from ..solver.intervals import complement
from .display import format_p, in_units

SELECTIVE, NAIVE, OBSERVED = "#0072b2", "#8c8c8c", "#d55e00"


def axes(ax: Any, size: tuple[float, float]) -> Any:
    return ax or optional("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")[1]


def _literal(text: Any) -> str:
    return str(text).replace("$", r"\$")


def plot_density(result: Any, ax: Any) -> Any:
    ax, law = axes(ax, (6.4, 3.6)), result._law
    observed = law.standardised(0.0)
    low = 0.0 if result.std_error is None else min(-4.0, 1.15 * observed)
    high = max(law.standardised(law.mode) + 4, 1.15 * observed)
    z = np.linspace(law.point_of(low), law.point_of(high), 1001)[1:]
    x = np.array([in_units(law, point, result.statistic, result.std_error) for point in z])
    total = law.log_mass(*law.support)
    density = np.exp([law.log_density(point) - total for point in z]) / np.gradient(x, z)

    ax.plot(x, density, color="black", linewidth=1, label="null density")
    for index, (start, end) in enumerate(result.region):
        if start < x[-1] and end > x[0]:
            inside = np.linspace(max(start, x[0]), min(end, x[-1]), 300)
            ax.fill_between(inside, np.interp(inside, x, density), color=SELECTIVE, alpha=0.35, linewidth=0)
            ax.plot(
                inside[[0, -1]],
                [0, 0],
                color=SELECTIVE,
                linewidth=5,
                solid_capstyle="butt",
                clip_on=False,
                zorder=3,
                label=None if index else "same selection",
            )
    if result.condition_on == "output":
        for index, gap in enumerate(complement(result.searched, x[0], x[-1])):
            ax.axvspan(*gap, color=NAIVE, alpha=0.12, linewidth=0, label=None if index else "not searched")
    ax.axvline(result.statistic, ymax=0.85, color=OBSERVED, label="observed")
    name = "" if result.feature is None else f"{_literal(result.feature)}: "
    selective, naive = format_p(result.p_value, result.log_p_value), format_p(result.naive_p_value)
    p_values = f"selective p = {selective}, naive p = {naive}"
    p_values += "" if result.spacing is None else f" (grid, {result.spacing:g})"
    ax.set(xlabel=result._statistic_name, ylabel="density", title=name + p_values, xlim=(x[0], x[-1]))
    peak = density[len(z) // 8 if law.mode <= z[0] else 0 :].max()  # F's density can be infinite at 0
    ax.set_ylim(0, 1.3 * min(density.max(), 2 * peak) or None)
    ax.legend(frameon=False, ncols=4, loc="upper center", fontsize="small")
    return ax


def plot_quantiles(selective: Sequence[float], naive: Sequence[float], ax: Any) -> Any:
    ax = axes(ax, (4.2, 4.2))
    ax.plot([0, 1], [0, 1], color="black", linewidth=0.8)
    for p_values, color, label in ((naive, NAIVE, "naive"), (selective, SELECTIVE, "selective")):
        uniform = (np.arange(len(p_values)) + 0.5) / len(p_values)
        ax.plot(uniform, np.sort(p_values), ".", color=color, markersize=3, label=label)
    ax.set(xlabel="uniform quantile", ylabel="p-value", xlim=(0, 1), ylim=(0, 1), aspect="equal")
    ax.legend(frameon=False, loc="upper left", markerscale=3)
    return ax


def plot_intervals(table: Any, ax: Any) -> Any:
    if any(row.interval is None for row in table):
        raise InputError("this table has no intervals to draw: pass level=0.95 to test_features")
    ax = axes(ax, (6.4, 1.6 + 0.45 * len(table)))
    if not table:
        ax.set_title("No feature was selected")
        return ax
    # An endpoint far beyond the naive ones would squeeze all the rest, so it ends in an arrow at the edge.
    naive = [0.0, *(end for row in table for end in row.naive_interval)]
    reach = max(naive) - min(naive)
    ends = np.clip(
        [*naive, *(end for row in table for end in row.interval)], min(naive) - reach, max(naive) + reach
    )
    left, right = ends.min(), ends.max()
    for place, row in enumerate(table):
        for interval, offset, color, label in (
            (row.naive_interval, -0.15, NAIVE, "naive"),
            (row.interval, 0.15, SELECTIVE, "selective"),
        ):
            shown, height = np.clip(interval, left, right), place + offset
            ax.plot(shown, [height] * 2, color=color, linewidth=2, label=None if place else label)
            ax.plot(row.statistic, height, "o", color=color, markersize=4)
            for end, drawn, arrow in zip(interval, shown, "<>"):
                if end != drawn:
                    ax.plot(drawn, height, arrow, color=color)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(range(len(table)), [_literal(row.feature) for row in table])
    ax.set(xlabel=f"coefficient, with {100 * table[0].level:g}% interval", ylim=(len(table) - 0.5, -0.5))
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1.0))
    return ax
