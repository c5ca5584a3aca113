"""A progress bar that appears only once work has taken a while."""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any

from .arguments import require_one_of

DELAY = 2.0


class Progress:
    def __init__(self, setting: Any, unit: str, total: int | None = None) -> None:
        require_one_of("progress", setting, ("auto", True, False, None))
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.shown = watched if setting == "auto" else bool(setting)
        self.due = perf_counter() + (DELAY if setting == "auto" else 0.0)
        self.unit, self.total, self.done = unit, total, 0
        self.bar: Any = None

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        if self.bar is not None:
            self.bar.update(steps)
        elif self.shown and perf_counter() >= self.due:
            from tqdm.auto import tqdm

            self.bar = tqdm(
                total=self.total, initial=self.done, unit=f" {self.unit}", leave=False, miniters=0
            )

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *exception: Any) -> None:
        if self.bar is not None:
            self.bar.close()
