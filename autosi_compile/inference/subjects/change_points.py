"""A row for each change point: the mean after it minus the mean before."""

from __future__ import annotations

import reprlib
from collections.abc import Hashable
from math import sqrt
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ..arguments import require_whole
from ..hypotheses import Hypothesis, about_contrast
from ..noise import robust
from ..pictures import Series
from ..sample import Model, Sample
from ..table import Layout
from .subject import Subject


class ChangePoints(Subject):
    def __init__(self, sample: Sample, output: Any, window: int | None) -> None:
        if window is not None:
            require_whole("window", window, 1)
        if not sample.data.ndim or sample.data.size != len(sample.data):
            raise InputError(
                f"test_change_points needs one series; the data's shape is {sample.data.shape}. For several, "
                "pass a contrast to test, or a basis to test_subspace."
            )
        self.sample, self.length = sample, sample.data.size
        self.window = None if window is None else int(window)
        self.row_event = "only these two segments" if window is None else "only that this point was found"
        self.spans, self.rows = self._spans(output), self.rows_for(output)
        if sample.axes and not hasattr(_unwrapped(output), "get_indexer"):
            _warn_of_labels(list(self.rows.values()), sample.axes[0])

    def _points(self, output: Any) -> list[int]:
        found = _unwrapped(output)
        if type(found) is tuple and any(len(found) == axis.nlevels > 1 for axis in self.sample.axes):
            raise InputError(
                f"the output {found!r} could be positions, or one label of the data's index. Return a list of "
                "positions, or labels as a pandas Index."
            )
        found = sorted(found) if isinstance(found, set | frozenset) else [] if found is None else found
        # A pandas Index holds labels, even if integers.
        if hasattr(found, "get_indexer") and self.sample.axes:
            labels, found = found, self.sample.axes[0].get_indexer_for(found)
            if len(found) > len(labels):
                raise InputError("the output holds a label that the data's index repeats. Return positions.")
        try:
            array = np.atleast_1d(np.asarray(found))
        except ValueError:
            array = np.empty((1, 1))
        if array.ndim == 1 and (array.dtype.kind in "iuf" or not array.size):
            points = sorted(point for point in array.tolist() if point not in (0, self.length))
            inside = all(0 < point < self.length and point == int(point) for point in points)
            if inside and len(set(points)) == len(points) and array.size <= len(points) + 2:
                return list(map(int, points))
        raise InputError(
            f"the output must list the first index of each new segment, as distinct whole numbers from 0 to "
            f"{self.length}, and it is {reprlib.repr(output)}. Convert it with event=, as event=np.flatnonzero does "
            "for a mask. Labels of the data must come as a pandas Index."
        )

    def _spans(self, output: Any) -> list[tuple[int, int, int]]:
        """For each point: where the values before it start, the point, and where those after it end."""
        points = self._points(output)
        if self.window is None:
            return list(zip([0, *points], points, [*points[1:], self.length]))
        return [(max(at - self.window, 0), at, min(at + self.window, self.length)) for at in points]

    def rows_for(self, output: Any) -> dict[Hashable, Any]:
        return {span: span[1] for span in self._spans(output)}

    def model(self, cov: Any) -> Model:
        data = self.sample.data
        if isinstance(cov, str) and cov == "estimate":
            steps = np.diff(data.reshape(-1)) / sqrt(2)
            noise = robust(steps, steps.size, data.shape, "the median of absolute differences")
            return self.sample.model(noise)
        if isinstance(cov, str) and cov != "marginal":
            raise InputError(f'cov must be a variance, a covariance, "estimate" or "marginal", not {cov!r}')
        return self.sample.regression(cov, None, False)

    def hypotheses(self, nulls: list[float], model: Model) -> list[Hypothesis]:
        hypotheses = []
        for (start, at, end), null in zip(self.spans, nulls):
            contrast = np.zeros(model.data.shape)
            contrast[start:at], contrast[at:end] = -1 / (at - start), 1 / (end - at)
            hypotheses.append(about_contrast(contrast, null, model))
        return hypotheses

    def layout(self, model: Model) -> Layout:
        spans, places = self.spans, np.arange(self.length)
        columns: dict[str, Any] = {"change point": None}
        name = "position"
        # pandas 2.1 hands pd.NA to NumPy, which cannot compare it.
        if self.sample.axes and not np.array_equal((index := self.sample.axes[0]).dropna(), places):
            name = str(index.name or "label")
            columns[f"({name})"] = list(
                map(str, index[[at for _, at, _ in spans]].to_flat_index().astype(str))
            )
            if (
                isinstance(index.dtype, np.dtype)
                and index.dtype.kind in "iufM"
                and index.is_monotonic_increasing
            ):
                places = index.to_numpy(copy=True)
            else:
                name = "position"
        what = (
            "The mean of the next segment minus that of the one before"
            if self.window is None
            else f"The mean of up to {self.window} values from each point on, minus that of as many before it"
        )
        picture = Series(model.data.reshape(-1), places, name, spans)
        return Layout(columns, what, "No change point was found.", (), picture)


def _unwrapped(output: Any) -> Any:
    return output[0] if type(output) is tuple and len(output) == 1 else output  # as np.nonzero returns


def _warn_of_labels(points: list[int], index: Any) -> None:
    places = {label: place for place, label in enumerate(index)}
    if all(at in places for at in points) and any(places[at] != at for at in points):
        warn(
            "the output is read as positions, but its numbers are also labels of other data in the series. If they "
            "are labels, as idxmax gives, return them as a pandas Index."
        )
