"""Type I error on pure noise, for n = 100 to 400 (the paper's Figure 2)."""

from collections.abc import Sequence
from functools import partial

from . import study
from .synthetic import NOISES, draw

SIZES = (100, 200, 300, 400)
CELLS: dict[str, study.Draw] = {
    f"{noise} {n}": partial(draw, noise, n, 0.0) for noise in NOISES for n in SIZES
}


def main(argv: Sequence[str] | None = None) -> None:
    study.run("type_one_error", CELLS, study.parse(__doc__, 1000, argv))


if __name__ == "__main__":
    main()
