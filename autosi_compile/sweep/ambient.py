"""Global state that a run sets, and gives back."""

from __future__ import annotations

import random
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class RandomStates:
    """NumPy's and Python's global generators, as they are now."""

    numpy: Any = field(default_factory=lambda: _as_lists(np.random.get_state(legacy=False)))
    python: Any = field(default_factory=random.getstate)

    def restore(self) -> None:
        np.random.set_state(self.numpy)
        random.setstate(self.python)


def _as_lists(state: Any) -> Any:
    """NumPy reads a key ten times faster from a list than from an array."""
    if type(state) is dict:
        return {name: _as_lists(part) for name, part in state.items()}
    return state.tolist() if isinstance(state, np.ndarray) else state


class Faults:
    """np.errstate, at a fraction of its cost where nothing changes."""

    def __init__(self, modes: Any) -> None:
        self.modes, self.before = modes, np.geterr()

    def __enter__(self) -> None:
        if self.before != self.modes:
            np.seterr(**self.modes)

    def __exit__(self, *exception: Any) -> None:
        if np.geterr() != self.before:
            np.seterr(**self.before)
