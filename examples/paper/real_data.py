"""Rejection rates on subsamples of seven regression data sets (the paper's Tables 2 and 3)."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from . import study
from .methods import Sample
from .spreadsheet import UnreadableTable, read_numbers

DATA_SETS = (
    "airfoil",
    "concrete",
    "energy_heating",
    "energy_cooling",
    "real_estate",
    "wine_red",
    "wine_white",
)
ROWS = 100


def read_data_set(path: Path) -> np.ndarray:
    table = read_numbers(path)
    rows, features, response = len(table), table.shape[1] - 1, table.iloc[:, -1]
    if rows < ROWS:
        raise UnreadableTable(f"{path}: {rows} rows, but a subsample takes {ROWS}. Save the whole data set.")
    if features > ROWS - 2:
        raise UnreadableTable(f"{path}: {features} features leave no residuals. Keep at most {ROWS - 2}.")
    if response.nunique() == 1:
        raise UnreadableTable(
            f"{path}: the last column ({response.name}) is constant. Put the response last."
        )
    # Only its place marks the response, so say which column that is.
    print(f"{path}: {rows} rows, {features} features, and the response {response.name!r}")
    return np.ascontiguousarray(table)


def subsample(table: np.ndarray, rng: np.random.Generator) -> Sample:
    """Standardised rows of a table whose last column is the response, with the plug-in variance.

    The columns are centred, so every contrast is too, and y stays centred along the whole sweep.
    """
    rows = table[rng.choice(len(table), ROWS, replace=False)]
    constant = np.ptp(rows, axis=0) == 0
    if constant[-1]:
        raise ValueError(f"the response is {rows[0, -1]:g} in all {ROWS} rows of this subsample")
    rows = rows[:, ~constant]
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    X, y = rows[:, :-1].copy(), rows[:, -1].copy()
    residuals = y - X @ np.linalg.lstsq(X, y, rcond=1e-10)[0]
    return Sample(y, X, residuals @ residuals / (ROWS - X.shape[1] - 1))


def main(argv: Sequence[str] | None = None) -> None:
    options = study.parse(__doc__, 100, argv)
    paths = {name: options.data_dir / f"{name}.csv" for name in DATA_SETS if options.cells in name}
    if missing := [str(path) for path in paths.values() if not path.is_file()]:
        raise SystemExit(f"Missing: {', '.join(missing)}. docs/validation.md says how to get the data.")
    try:
        tables = {name: read_data_set(path) for name, path in paths.items()}
    except UnreadableTable as error:
        raise SystemExit(str(error)) from None
    study.run("real_data", {name: partial(subsample, table) for name, table in tables.items()}, options)


if __name__ == "__main__":
    main()
