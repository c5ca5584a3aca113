"""Power at n = 100, for signals of 0.1 to 0.4 (the paper's Figure 3)."""

from collections.abc import Sequence
from functools import partial

from . import study
from .synthetic import NOISES, draw

SIGNALS = (0.1, 0.2, 0.3, 0.4)
CELLS: dict[str, study.Draw] = {
    f"{noise} {signal}": partial(draw, noise, 100, signal) for noise in NOISES for signal in SIGNALS
}


def main(argv: Sequence[str] | None = None) -> None:
    study.run("power", CELLS, study.parse(__doc__, 1000, argv))


if __name__ == "__main__":
    main()
