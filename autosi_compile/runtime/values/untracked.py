"""Values that cannot be tracked. They are harmless until they reach a decision or the output."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from ...kinds import is_pandas
from ..recorder import ACTIVE, Untrackable, current, faults_raise, refuse, refuse_use
from ..table import OPERATIONS

# Stands for a formatted number until `text` marks the whole string as untracked.
TEXT_MARK = "\ufffc"
# Methods of library objects that only read them, beside those of the table. Any other is taken for a write.
READING_METHODS = frozenset(
    "describe summary to_string format fit predict score value_counts corr rolling plot hist".split()
)


class Untracked:
    """What an untrackable operation returns. It spreads through arithmetic, and is refused at a decision."""

    native = False
    __pandas_priority__ = 10_000
    reason: Untrackable
    numeric: bool  # known to be a fresh number, array or string, so never None or a view
    harmless: bool  # a method that cannot write to anything that is tracked
    tracked_call: Any = None  # of an object that has some tracked parts, and so is more than a marker

    def __init__(self, reason: Untrackable, numeric: bool = False, harmless: bool = False) -> None:
        vars(self).update(reason=reason, numeric=numeric, harmless=harmless)

    def method(self, name: str) -> Untracked:
        entry = OPERATIONS.get(f".{name}") or OPERATIONS.get(f"Series.{name}")
        reads = name in READING_METHODS or (entry is not None and not entry.writes)
        return Untracked(self.reason, harmless=self.numeric or reads)

    def _spread(self, *args: Any, **kwargs: Any) -> Untracked:
        return Untracked(self.reason, True)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        refuse_use(self.reason)

    def __getitem__(self, key: Any) -> Untracked:
        if current().guards:
            self._refuse()
        return self.__copy__()

    def _write(self, *args: Any) -> NoReturn:
        refuse_use(self.reason, "a step that could write to the data")

    def _update(self, other: Any) -> Untracked:
        return self._spread() if self.numeric else self._write()

    def __getattr__(self, name: str) -> Untracked:
        if name.startswith("__"):
            raise AttributeError(name)
        return self.method(name)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.tracked_call is not None:
            return self.tracked_call(*args, **kwargs)
        mutable = np.ndarray | list | dict | set
        if any(isinstance(value, mutable) or is_pandas(value) for value in (*args, *kwargs.values())):
            self._write()
        if not self.harmless or "inplace" in kwargs:
            self._write()
        if current().guards:
            self._refuse()  # the call might have raised
        return Untracked(self.reason)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if "out" in kwargs or method == "at":
            self._refuse()
        return self._spread()

    def __format__(self, specification: str) -> str:
        return formatted()

    def __repr__(self) -> str:
        return format(self)

    def __deepcopy__(self, memo: Any) -> Untracked:
        return self.__copy__()

    def __copy__(self) -> Untracked:
        """Never this very object, since tuples and lists take identical items for equal."""
        return Untracked(self.reason, self.numeric, self.harmless)


for _name in "add sub mul truediv floordiv mod pow matmul and or xor".split():
    setattr(Untracked, f"__{_name}__", Untracked._spread)
    setattr(Untracked, f"__r{_name}__", Untracked._spread)
    setattr(Untracked, f"__i{_name}__", Untracked._update)
for _name in "setitem delitem setattr delattr".split():
    setattr(Untracked, f"__{_name}__", Untracked._write)
for _name in "lt le gt ge eq ne neg pos abs invert round".split():
    setattr(Untracked, f"__{_name}__", Untracked._spread)
for _name in "bool int float index len iter contains hash array floor ceil reduce_ex enter".split():
    setattr(Untracked, f"__{_name}__", Untracked._refuse)


def untracked(reason: Untrackable, numeric: bool = True) -> Untracked:
    """The result of a call that cannot be tracked."""
    recorder = current()
    if recorder.guards:
        refuse("SI303", f"{reason.message}, and an except clause would hide whether it raises")
    if faults_raise():
        refuse("SI303", f"{reason.message}, and it may raise, as NumPy's warnings are errors here")
    recorder.assumed = True
    return Untracked(reason, numeric)


def formatted() -> str:
    """What data turn into in a string. The run is refused unless that string then passes through `text`."""
    recorder = ACTIVE.get(None)
    if recorder is None:
        return "<tracked value>"
    recorder.loose_text.append(recorder.site())
    return TEXT_MARK


def text(string: Any) -> Any:
    """A string, or an untracked value if data were formatted into it."""
    if type(string) is not str or TEXT_MARK not in string:
        return string
    del current().loose_text[-string.count(TEXT_MARK) :]
    return Untracked(Untrackable("SI205", "the data are formatted as text"), True)
