"""The results for all that was selected, with adjustment for their number."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, SupportsIndex, overload

import numpy as np

from ..errors import display_width, optional, printable
from .display import format_interval, format_p
from .pictures import Scatter, Series, Strips, Verdict
from .plots import literal, plot_intervals
from .result import VARIANCE_NOTES, Result

ADJUSTMENTS = {
    "holm": "Holm's adjustment bounds the chance of any false rejection",
    "bonferroni": "Bonferroni's adjustment bounds the chance of any false rejection",
    "by": "The Benjamini-Yekutieli adjustment bounds the false discovery rate",
}
_COLUMNS = "statistic std_error naive_p_value p_value adjusted_p_value".split()
_DETAILS = "log_p_value level null alternative variance_method converged runs method spacing selective_estimate".split()


def adjusted(p_values: np.ndarray, method: str) -> np.ndarray:
    """All three methods hold under any dependence between the p-values."""
    count = len(p_values)
    order, ranks = np.argsort(p_values), np.arange(1, count + 1)
    ascending = p_values[order]
    if method == "bonferroni":
        ascending = count * ascending
    elif method == "holm":
        ascending = np.maximum.accumulate((count + 1 - ranks) * ascending)
    else:
        ascending = np.minimum.accumulate((count * (1 / ranks).sum() * ascending / ranks)[::-1])[::-1]
    return np.minimum(ascending, 1.0)[np.argsort(order)]


def _listed(names: list[str]) -> str:
    return "; ".join(names[:8]) + f"; and {len(names) - 8} more" * (len(names) > 8)


class Layout(NamedTuple):
    """How a table prints and is drawn."""

    names: dict[str, list[str] | None]  # the columns that name each row; None is its `feature`
    what: str
    empty: str
    notes: tuple[str, ...] = ()
    picture: Scatter | Series | Strips | None = None
    facts: tuple[tuple[str, list[str]], ...] = ()  # further columns


def least_squares(full: bool, intercept: bool) -> Layout:
    model = ("all the features" if full else "the selected features") + " and an intercept" * bool(intercept)
    return Layout({"feature": None}, f"Least-squares coefficients on {model}", "No feature was selected.")


class ResultTable(Sequence[Result]):
    """One `Result` for each selected feature, group, pair of clusters or change point."""

    _given_layout: Layout | None = None  # as in a table that was pickled without one

    def __init__(
        self,
        results: Sequence[Result],
        columns: Sequence[Any],
        adjust: str | None,
        intercept: bool,
        layout: Layout | None = None,
    ) -> None:
        if adjust is not None:
            p_values = adjusted(np.array([result.p_value for result in results]), adjust)
            results = [replace(result, adjusted_p_value=float(p)) for result, p in zip(results, p_values)]
        self._results, self._columns = tuple(results), tuple(columns)
        self.adjust, self.intercept, self._given_layout = adjust, intercept, layout

    @property
    def _layout(self) -> Layout:
        return self._given_layout or least_squares(False, self.intercept)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Result, ...]: ...

    def __getitem__(self, index: Any) -> Any:
        return self._results[index]

    def by_feature(self, key: Any) -> Result:
        """The row with this `feature`, or else that for the column of X at this index."""
        for keys in ([result.feature for result in self], self._columns):
            if key in keys:
                return self[keys.index(key)]
        raise KeyError(f"{key!r} is not among the selected features, {[result.feature for result in self]}")

    def to_dict(self) -> dict[str, list[Any]]:
        """A list for each column, as plain Python values."""
        columns = {name: [getattr(result, name) for result in self] for name in ("feature", *_COLUMNS)}
        columns = {"estimate" if name == "statistic" else name: values for name, values in columns.items()}
        for name, end in (("lower", 0), ("upper", 1)):
            columns[name] = [result.interval and result.interval[end] for result in self]
        for name in _DETAILS:
            columns[name] = [getattr(result, name) for result in self]
        return columns

    def to_frame(self) -> Any:
        """A pandas DataFrame of those columns."""
        return optional("pandas", "pandas").DataFrame(self.to_dict())

    def plot(self, ax: Any = None) -> Any:
        """Draw the data beside the verdicts, or for features their intervals. Returns the Matplotlib axes."""
        if (picture := self._layout.picture) is None:
            return plot_intervals(self, ax)
        alpha = 1 - self[0].level if self and self[0].level else 0.05
        verdicts = []
        for row, *names in zip(self, *self._names().values()):
            p_value, log_p_value = (
                (row.adjusted_p_value, None) if self.adjust else (row.p_value, row.log_p_value)
            )
            shown = row._shown(p_value, log_p_value)
            text = f"{'adjusted ' * bool(self.adjust)}p {'= ' * shown[0].isdigit()}{shown}"
            verdicts.append(Verdict(literal(", ".join(names)), text, p_value, p_value <= alpha))
        return picture.draw(verdicts, alpha, ax)

    def _names(self) -> dict[str, list[str]]:
        features = [str(row.feature) for row in self]
        return {
            printable(heading): list(map(printable, names or features))
            for heading, names in self._layout.names.items()
        }

    def _cells(self) -> list[list[str]]:
        first: Result = self[0]
        columns = {**self._names(), **dict(self._layout.facts)}
        columns[first._statistic_name] = [f"{row.statistic:.4g}" for row in self]
        if first.std_error is None:
            columns["df"] = [row._degrees for row in self]
        else:
            columns["std error"] = [f"{row.std_error:.4g}" for row in self]
        columns["naive p"] = [format_p(row.naive_p_value) for row in self]
        columns["selective p"] = [row._shown(row.p_value, row.log_p_value) for row in self]
        if self.adjust:
            columns["adjusted p"] = [row._shown(row.adjusted_p_value or 0.0) for row in self]
        if first.selective_estimate is not None:
            columns["selective estimate"] = [row._shown_estimate for row in self]
        if first.level is not None:
            columns[f"{100 * first.level:g}% interval"] = [
                format_interval(row.interval or (0, 0)) for row in self
            ]
        if len({row.alternative for row in self}) > 1:
            columns["alternative"] = [row.alternative for row in self]
        if any(row.null for row in self):
            columns["null"] = [f"{row.null:g}" for row in self]
        return [list(columns), *map(list, zip(*columns.values()))]

    def _footer(self) -> list[str]:
        first: Result = self[0]
        alternative = first.alternative if len({row.alternative for row in self}) == 1 else "by row"
        given = first._given or f"the {first.condition_on} of the selection"
        lines = [
            f"{self._layout.what}, given {given}.",
            f"Alternative: {alternative}; {VARIANCE_NOTES[first.variance_method]}; {first._method_name}.",
        ]
        lines += [str(first._sigma)] if first._sigma else []
        if self.adjust:
            event = "that one event" if first.condition_on == "callable" else "the whole selection"
            lines.append(
                f"{ADJUSTMENTS[self.adjust]} in this table. For that, every row conditions on {event}."
            )
        lines += [f"{printable(note)}." for note in self._layout.notes]
        names = list(map(", ".join, zip(*self._names().values())))
        noted: dict[str, list[str]] = {}
        for name, row in zip(names, self):
            for note in row._notes():
                noted.setdefault(note, []).append(name)
        lines += [f"{_listed(rows)}: {note}." for note, rows in noted.items()]
        if long := [name for name, row in zip(names, self) if row._is_long]:
            lines.append(f"{_listed(long)}: {'each' if long[1:] else 'the'} interval is {first._shorter}.")
        return lines

    def __repr__(self) -> str:
        if not self:
            return self._layout.empty
        cells = self._cells()
        widths = [max(map(display_width, column)) for column in zip(*cells)]
        lines = []
        for name, *values in cells:
            padded = (value.rjust(width) for value, width in zip(values, widths[1:]))
            lines.append("  ".join([name + " " * (widths[0] - display_width(name)), *padded]))
        return "\n".join([*lines, "", *self._footer()])

    def _repr_html_(self) -> str:
        if not self:
            return f"<p>{self!r}</p>"
        head, *rows = (
            "".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in row)
            for index, row in enumerate(self._cells())
            for tag in ["td" if index else "th"]
        )
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        footer = "<br>".join(map(_escaped, self._footer()))
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{footer}</p>"


def _escaped(text: str) -> str:
    return html.escape(text).replace("$", "<span>$</span>")  # notebooks read a pair of these as mathematics
