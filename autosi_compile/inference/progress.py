"""A progress bar, with the time that is left, which appears only once work has taken a while."""

from __future__ import annotations

import sys
from time import perf_counter
from typing import Any

from .arguments import require_one_of
from .outlook import Outlook, duration

# In seconds: before the bar appears, between its updates, and left to go before it names another way.
DELAY, PAUSE, LONG = 2.0, 0.5, 60.0


class Progress:
    def __init__(self, setting: Any, unit: str, total: int) -> None:
        require_one_of("progress", setting, ("auto", True, False, None))
        watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.shown = watched if setting == "auto" else bool(setting)
        self.began = perf_counter()
        self.due = self.began + (DELAY if setting == "auto" else 0.0)
        self.unit, self.total, self.done = unit, total, 0
        self.bar: Any = None

    def advance(self, steps: int = 1) -> None:
        self.done += steps
        self.watch(None)

    def watch(self, outlook: Outlook | None) -> None:
        """`outlook` is that of the test in hand."""
        if not self.shown or (now := perf_counter()) < self.due:
            return
        parts = [f"{self.done:,} of {self.total:,} {self.unit}"] if self.unit else []
        parts += [f"{outlook.coverage.runs:,} runs"] if outlook else []
        share = (self.done + (outlook.share_done() if outlook else 0.0)) / self.total
        if share > 0:
            left = (now - self.began) * (1 - share) / share
            parts.append(f"{duration(left)} left")
        if outlook and now - self.began > DELAY and (share <= 0 or left > LONG):
            parts += [way_out + " a row" * (self.total > 1)] if (way_out := outlook.way_out()) else []
        self.due = now + PAUSE * max(1.0, 40 * (perf_counter() - now))  # a costly outlook is taken less often
        self._draw(share, "; ".join(parts))

    def _draw(self, share: float, text: str) -> None:
        if self.bar is None:
            from tqdm.auto import tqdm

            self.bar = tqdm(total=1, leave=False, bar_format="{percentage:3.0f}%|{bar}| {desc}")
        self.bar.n = share
        self.bar.set_description_str(text)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *exception: Any) -> None:
        if self.bar is not None:
            self.bar.close()
