"""Reads a table of numbers as spreadsheets save it, and refuses whatever would take a guess."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

NUMBER = r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?"
MAYBE_THOUSANDS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"


class UnreadableTable(ValueError):
    """The message says where the fault is, and how to fix it."""


def read_numbers(path: Path) -> pd.DataFrame:
    """The rows under the header. Titles above it, blank rows and empty columns are left out."""
    cells, separator = _read_cells(path)
    cells = cells[(cells.ne("").sum(axis=1) > 1).cummax() & cells.ne("").any(axis=1)]
    cells = cells.loc[:, cells.ne("").any()]
    if len(cells) < 2:
        raise UnreadableTable(
            f"{path}: no table found. Save a header and rows, with commas, semicolons or tabs between columns."
        )
    header, body = cells.iloc[:1], cells.iloc[1:]

    def refuse(faults: pd.DataFrame, advice: str) -> None:
        for row, position in np.argwhere(faults.to_numpy(bool))[:1]:
            line, column = faults.index[row], faults.columns[position]
            name = header[column].iloc[0] if line in body.index else ""
            place = f"{path}, line {line}, column {column + 1}" + (f" ({name})" if name else "")
            raise UnreadableTable(f"{place}: {cells.at[line, column]!r} {advice}")

    refuse(_matching(header, NUMBER), "is a number where the header should be. Add a row of column names.")
    refuse(
        body.ne("") & header.iloc[0].eq(""),
        f"has no column name on line {header.index[0]}. Name the column, or delete it if it is not data. "
        "If a comma split a number, save with semicolons.",
    )
    refuse(body.eq(""), "is a missing value. Fill it in, or delete the row.")
    refuse(~_matching(body, NUMBER), "is not a plain finite number. Write it like 1234.5, or delete the row.")

    # 1,234 is a decimal only if a number such as 0,5 shows that the file writes them so.
    points, commas = _matching(body, r".*\..*"), _matching(body, ".*,.*")
    certain = ~_matching(body, MAYBE_THOUSANDS)
    if (points & certain).any(axis=None):
        doubtful = commas
    elif (commas & certain).any(axis=None):
        doubtful = points
    else:
        doubtful = commas if separator == "," else commas | points
    refuse(
        doubtful,
        "is ambiguous: its mark may be for decimals or for thousands. "
        "Save with commas between columns, decimal points, and no thousands separator.",
    )

    # Python's float rounds correctly, which pandas' own parser does not by default.
    numbers = body.map(lambda cell: float(cell.replace(",", ".")))
    refuse(np.isinf(numbers), "is too large for a float. Correct it, or delete the row.")
    return numbers.set_axis(list(header.iloc[0]), axis=1)


def _read_cells(path: Path) -> tuple[pd.DataFrame, str]:
    """Each cell as text, indexed by its line in the file; and the separator."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")  # only names hold more than ASCII
    if "\0" in text:
        raise UnreadableTable(f"{path}: not UTF-8 text. Save it as CSV UTF-8.")
    lines = [line for line in re.sub(r'"[^"]*"', "", text).split("\n") if line.strip()]
    separator = next((mark for mark in ";\t" if 2 * sum(mark in line for line in lines) > len(lines)), ",")
    width = 1 + max((line.count(separator) for line in lines), default=0)
    try:
        cells = pd.read_csv(
            io.StringIO(separator * width + "\n" + text),  # the first row sets the width, and is line 0
            sep=separator,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise UnreadableTable(f"{path}: {str(error).strip()}. Look for a stray quotation mark.") from None
    lines_taken = 1 + cells.map(lambda cell: cell.count("\n")).sum(axis=1)
    cells.index = lines_taken.cumsum() - lines_taken
    return cells.map(str.strip), separator


def _matching(cells: pd.DataFrame, pattern: str) -> pd.DataFrame:
    return cells.map(re.compile(pattern).fullmatch).notna()
