"""scikit-learn's ways to split rows. They read only how many there are, so they run on row numbers."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from ...kinds import is_pandas
from ..recorder import refuse, refuse_use
from ..table import Effect, resolve
from ..values.conversion import holds_data
from ..values.untracked import Untracked
from .define import operation

# These look at neither X nor y. The stratified ones look at y, and any may look at `groups`.
_BLIND = """KFold RepeatedKFold ShuffleSplit TimeSeriesSplit LeaveOneOut LeavePOut PredefinedSplit GroupKFold
GroupShuffleSplit LeaveOneGroupOut LeavePGroupsOut""".split()
_STRATIFIED = "StratifiedKFold RepeatedStratifiedKFold StratifiedShuffleSplit".split()


def _row_numbers(value: Any) -> Any:
    if not holds_data(value):
        return value
    if type(value) is Untracked:
        refuse_use(value.reason, "a split of rows")
    if not (isinstance(value, np.ndarray) or type(value) in (list, tuple) or is_pandas(value)):
        refuse("SI301", "only arrays, lists and pandas objects of data can be split into rows")
    return np.arange(len(value))


def _refuse_labels() -> NoReturn:
    # An untracked result would not do, as the real call may draw random numbers.
    refuse("SI301", "the strata, groups or sizes of this split hold the data")


def _splitter(kind: str, method: str) -> None:
    def rule(splitter: Any, X: Any = None, y: Any = None, groups: Any = None) -> Any:
        if type(splitter) is not resolve(f"sklearn.model_selection.{kind}"):
            refuse("SI301", f"this {kind} is not scikit-learn's own, and has no rule")
        if holds_data(groups) or (kind in _STRATIFIED and holds_data(y)):
            _refuse_labels()
        return getattr(splitter, method)(_row_numbers(X), _row_numbers(y), groups)

    operation(f"{kind}.{method}", Effect.PLAIN, imitates=False)(rule)


for _kind in (*_BLIND, *_STRATIFIED):
    _splitter(_kind, "split")
    _splitter(_kind, "get_n_splits")


@operation("sklearn.model_selection.train_test_split", Effect.SAME, imitates=False)
def _train_test_split(*arrays: Any, **options: Any) -> list[Any]:
    if holds_data(options):
        _refuse_labels()
    parts = resolve("sklearn.model_selection.train_test_split")(*map(_row_numbers, arrays), **options)
    return [_rows(arrays[place // 2], part) for place, part in enumerate(parts)]


def _rows(whole: Any, part: Any) -> Any:
    if not holds_data(whole):
        return part
    if type(whole) in (list, tuple):
        return [whole[row] for row in part]
    return whole.iloc[part] if is_pandas(whole) else whole[part]
