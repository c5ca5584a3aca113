"""Data that are some columns of a DataFrame, whose other columns are fixed and may hold anything."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas, numeric_frame
from ..runtime.values.labelled import dtypes_of
from .container import Container, as_data
from .second_way import refuse_second_way
from .storage import faithful_copy


class Columns(Container):
    def __init__(self, frame: Any, labels: Any, name: str) -> None:
        if not is_pandas(frame) or frame.ndim != 2:
            raise InputError(f"columns= needs `{name}` to be a pandas DataFrame, not {type(frame).__name__}")
        self.key = _positions(frame, labels, name)
        positions = np.atleast_1d(self.key)
        data = as_data(numeric_frame(random := self.of(frame), f"the data in `{name}`"), name, matrices=False)
        super().__init__(random, data)
        fixed = np.delete(np.arange(frame.shape[1]), positions)
        others = [(f"{name}[{frame.columns[place]!r}]", frame.iloc[:, place]) for place in fixed]
        refuse_second_way(data.copy(), f"{name}[{reprlib.repr(labels)}]", others, by_column=True)

        self.frame = faithful_copy(frame, {})
        for place, dtype in zip(positions, dtypes_of(frame.iloc[:, positions])):
            if dtype.kind != "f" or dtype != frame.dtypes.iloc[place]:
                self.frame.isetitem(int(place), np.zeros(len(frame)))
        self._find_blocks()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._find_blocks()  # a copy of the frame may have others

    def _find_blocks(self) -> None:
        """For each block of the frame that holds data: its number, its rows, and their columns in the data."""
        positions = np.atleast_1d(self.key)
        numbers, rows = self.frame._mgr.blknos[positions], self.frame._mgr.blklocs[positions]
        self.blocks = [(n, rows[numbers == n], np.flatnonzero(numbers == n)) for n in np.unique(numbers)]

    def of(self, frame: Any) -> Any:
        return frame.iloc[:, self.key]

    def of_floats(self, given: Any, data: np.ndarray) -> Container:
        return self

    def plain(self, data: np.ndarray, widened: bool = False) -> Any:
        frame, columns = faithful_copy(self.frame, {}), data.reshape(len(data), -1).T
        for number, rows, places in self.blocks:  # `iloc` would take longer than many functions do
            frame._mgr.blocks[number].values[rows] = columns[places]
        return frame


def _positions(frame: Any, labels: Any, name: str) -> Any:
    """What `frame[labels]` picks: one position for a Series, or an array of them."""
    is_one = isinstance(labels, tuple) or not np.ndim(labels) and not isinstance(labels, set | dict)
    places = np.arange(frame.shape[1])
    picked = []
    for label in [labels] if is_one else labels if not isinstance(labels, set | dict) else ():
        try:
            picked.append(places[frame.columns.get_loc(label)])
        except Exception:
            listed = reprlib.repr(frame.columns.tolist())
            hint = " Give several labels as a list." if isinstance(label, tuple) else ""
            raise InputError(f"`{name}` has no column {label!r}. It has {listed}.{hint}") from None
    if not picked:
        raise InputError(f"columns must be a label or a list of labels, not {labels!r}")
    positions = np.hstack(picked)
    if len(set(positions)) < len(positions) or frame.columns[positions].has_duplicates:
        raise InputError(
            f"columns={labels!r} names a column twice, or two columns of `{name}` with one label"
        )
    is_series = is_one and len(positions) == 1 and frame[labels].ndim == 1
    return int(positions[0]) if is_series else positions
