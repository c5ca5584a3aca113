"""pandas Series and DataFrames that hold data: a tracked array, and a real object that has its labels.

Their methods are the table's entries named `Series.name` and `DataFrame.name`. Any other is refused.
"""

from __future__ import annotations

import copy
import sys
import weakref
from collections.abc import Callable, Iterator
from types import MethodType
from typing import Any, NoReturn

import numpy as np

from ...kinds import is_pandas
from ..forms.algebraic import Form
from ..recorder import Untrackable, current, refuse
from ..table import OPERATIONS
from .arrays import FLOAT
from .conversion import holds_data
from .protocols import Value, run
from .typed import (
    TRUNCATES,
    TypedArray,
    note_precision,
    require_fit,
    rounded_to,
    typed,
    with_constants_rounded,
)
from .untracked import untracked

# Attributes that hold no data, read from the real object.
LABELS = frozenset("index columns axes name dtype dtypes empty keys".split())
# The methods that take `inplace`: they write into the old memory, or leave it for new.
_OVERWRITING = frozenset({"mask", "where", "fillna", "clip"})
_REPLACING = frozenset({"drop", "dropna", "reset_index", "sort_index", "sort_values"})


def labelled_like(values: np.ndarray, like: Any) -> Any:
    """A real Series or DataFrame of these values, with the labels of another. It shares their memory."""
    pandas = sys.modules["pandas"]
    if like.ndim == 1:
        return _noted_like(pandas.Series(values, like.index, name=like.name, copy=False), like)
    return _noted_like(pandas.DataFrame(values, like.index, like.columns, copy=False), like)


def _noted_like(table: Any, like: Any) -> Any:
    if like.attrs:
        table.attrs = copy.deepcopy(like.attrs)
    return table


def converted_like(
    values: np.ndarray, like: Any, convert: Callable[[Any, Any], np.ndarray] = rounded_to
) -> Any:
    """The same, with each column converted for the type that it has in `like`."""
    dtypes = dtypes_of(like)
    if like.ndim == 1 or not like.size and len(set(dtypes)) < 2 or is_one_block(like):
        return labelled_like(convert(values, dtypes[0] if dtypes else FLOAT), like)
    columns = {place: convert(values[:, place].copy(), dtype) for place, dtype in enumerate(dtypes)}
    frame = sys.modules["pandas"].DataFrame(columns, like.index, copy=False)
    frame.columns = like.columns
    return _noted_like(frame, like)


def is_one_block(frame: Any) -> bool:
    """Whether `.values` is a view, which it is not for a frame that was put together column by column."""
    return bool(np.may_share_memory(frame.values, frame.values))


def dtypes_of(like: Any) -> list[np.dtype]:
    """Each column's type. Those that NumPy has no numbers for count as float64."""
    dtypes = [like.dtype] if like.ndim == 1 else like.dtypes.tolist()
    return [dtype if isinstance(dtype, np.dtype) and dtype.kind in "fiub" else FLOAT for dtype in dtypes]


def copies_on_write() -> bool:
    """Whether this pandas keeps a write to one object from showing in another."""
    pandas = sys.modules["pandas"]
    return int(pandas.__version__.partition(".")[0]) >= 3 or pandas.options.mode.copy_on_write is True


def require_aligned(operands: Any, product: bool = False) -> None:
    """Rules work by position, and pandas by label."""
    axes = [operand.axes for operand in operands if is_pandas(operand)]
    longest: list[Any] = max(axes, key=len, default=[])
    pairs = [pair for own in axes for pair in zip(own[::-1], longest[::-1])]
    if product:
        pairs = [(left[-1], right[0]) for left, right in zip(axes, axes[1:])]
    if not all(first.equals(second) for first, second in pairs):
        raise Untrackable("SI201", "pandas would align these by label; take .to_numpy() of both first")


class _Indexer:
    def __init__(self, owner: Labelled, name: str) -> None:
        self.owner, self.name = owner, name

    def __getitem__(self, key: Any) -> Any:
        return self.owner._run(self.name, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        self.owner._store(lambda positions: getattr(positions, self.name)[key], key, value)


def _in_place(name: str) -> Callable[[Any, Any], Any]:
    def method(self: Labelled, other: Any) -> Any:
        result = run(f"numpy.{name}", self, other)
        if type(result) is Labelled and result.ndim == 1:
            result.name = self.like.name if self.ndim == 1 else None
        self._become(result, self.ndim == 1 and not copies_on_write())
        return self

    return method


class Labelled(Value):
    bare: Any  # the numbers
    like: Any  # has the labels and types; its own numbers are never read
    lent: list[Any]  # weak references to its `.values`, and to those of objects that share its memory
    shares = False  # another pandas object may have its memory

    def __init__(self, bare: Any, like: Any) -> None:
        vars(self).update(bare=bare, like=like, lent=[])
        for dtype in set(dtypes_of(like)):
            note_precision(dtype)

    @property  # type: ignore[misc]
    def __class__(self) -> Any:
        return type(self.like)

    @property
    def form(self) -> Form:
        return self.bare.form

    @property
    def shape(self) -> tuple[int, ...]:
        return self.bare.shape

    def around(self, bare: Any) -> Labelled:
        """These labels on other numbers. `array += series` gives such a Series."""
        return Labelled(bare, self.like)

    def _entry(self, name: str) -> str:
        return f"{'Series' if self.ndim == 1 else 'DataFrame'}.{name}"

    def _run(self, name: str, /, *args: Any, **kwargs: Any) -> Any:
        return OPERATIONS[self._entry(name)].call(self, *args, **kwargs)

    def lend(self, borrower: Any) -> None:
        """Note a pandas value or an array that has this one's memory."""
        if type(borrower) is Labelled:
            vars(borrower).update(lent=self.lent, shares=True)
            vars(self)["shares"] = True
        elif (array := borrower.bare if type(borrower) is TypedArray else borrower).root is not None:
            self.lent[:] = [weakref.ref(array), *(known for known in self.lent if known() is not None)]

    def is_element(self, name: str) -> bool:
        """Whether pandas takes this attribute for the label of a column or an element."""
        return not hasattr(type(self.like), name) and name in self.like.axes[-1]

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("__") and self.is_element(name):
            return self[name]
        if name.startswith("_"):
            raise AttributeError(name)
        if name in ("dtype", "dtypes") and current().nullable:
            refuse("SI201", "a nullable type cannot be tracked. Pass the data .astype(float)")
        if name in LABELS:
            return getattr(self.like, name)
        if name in ("T", "transpose") and self.ndim == 1:
            return self if name == "T" else lambda: self
        if self._entry(name) in OPERATIONS:
            return self._run(name) if name in ("values", "T") else MethodType(_method(name), self)
        if hasattr(type(self.like), name):
            reason = Untrackable("SI201", f"pandas' .{name} of the data cannot be tracked")
            return untracked(reason, numeric=False).method(name)
        raise AttributeError(f"{type(self.like).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("index", "columns", "name") or holds_data(value) or self.is_element(name):
            _refuse_write()
        self._require_no_column()
        vars(self)["like"] = self.like.copy(deep=False)
        setattr(self.like, name, value)

    iloc = property(lambda self: _Indexer(self, "iloc"))
    loc = property(lambda self: _Indexer(self, "loc"))

    def __len__(self) -> int:
        return len(self.like)

    def __contains__(self, label: Any) -> bool:
        return label in self.like

    def __iter__(self) -> Iterator[Any]:
        if self.ndim > 1:
            return iter(self.like)
        items = (typed(item, dtypes_of(self.like)[0]) for item in self._as_iterated(self.bare))
        return items if current().nullable else (item.as_native() for item in items)

    def _as_iterated(self, array: Any) -> Iterator[Any]:
        """Under copy-on-write, a write ahead of the iterator shows only if nothing else has the memory."""
        for item, before in zip(array, copy.copy(array)):
            if self.shares and copies_on_write() and item != before and (item == item or before == before):
                _refuse_write()
            yield item

    def items(self) -> Iterator[tuple[Any, Any]]:
        parts = self if self.ndim == 1 else (self.iloc[:, place] for place in range(self.shape[1]))
        return zip(self.like.axes[-1], parts)

    def __bool__(self) -> bool:
        return bool(self.like)  # which raises

    def as_native(self) -> Any:
        return self._run("item")

    def __neg__(self) -> Any:
        return run("numpy.negative", self)

    def __copy__(self) -> Any:
        return self._run("copy", deep=not copies_on_write())

    def __deepcopy__(self, memo: Any) -> Any:
        return self._run("copy")

    def __pos__(self) -> Any:
        return self._run("copy")

    def __getitem__(self, key: Any) -> Any:
        return self._run("__getitem__", key)

    # Writes

    def __setitem__(self, key: Any, value: Any) -> None:
        self._store(lambda positions: positions[key], key, value)

    def _store(self, select: Callable[[Any], Any], key: Any, value: Any) -> None:
        if self.ndim > 1 or is_pandas(value) or isinstance(value, dict) or callable(key) or holds_data(key):
            _refuse_write()
        try:
            targets = np.asarray(select(labelled_like(self.form.positions(), self.like)))
        except KeyError:  # pandas would add the label
            _refuse_write()
        if type(value) in (list, tuple) and holds_data(value):
            value = run("numpy.array", value)
        if np.shape(value) not in ((), targets.shape):
            _refuse_write()
        if current().nullable and (value is None or np.isnan(value).any()):
            refuse("SI201", "this stores pd.NA, which cannot be tracked. Pass the data .astype(float)")
        require_fit(value, dtypes_of(self.like)[0])
        self._require_lossless(value)
        self._require_own_memory()
        self.bare[targets] = np.nan if value is None else copy.copy(value)
        with_constants_rounded(self.bare, dtypes_of(self.like)[0])

    def _require_lossless(self, value: Any) -> None:
        """pandas raises, or changes the type of the Series, where it judges that a value does not fit."""
        dtype = dtypes_of(self.like)[0]
        given = getattr(value, "dtype", FLOAT) if holds_data(value) else np.asarray(value).dtype
        is_narrowed = dtype.kind == "f" and dtype != FLOAT and given == FLOAT and copies_on_write()
        if is_narrowed and not holds_data(value):
            is_narrowed = not np.array_equal(np.asarray(value, dtype), value, equal_nan=True)
        is_other = given.kind in "SUcmM" or (given == np.bool_) != (dtype == np.bool_)
        if is_other or is_narrowed:
            refuse("SI302", f"pandas does not store this value in a Series of {dtype}; convert it first")

    def _require_own_memory(self) -> None:
        """Whether a write shows in an earlier `.values` hangs on what else pandas shares it with."""
        if copies_on_write() and any(view() is not None for view in (*self.lent, *(self.bare.views or ()))):
            refuse(
                "SI302", "this writes to a pandas object whose .values are in use; take .to_numpy(copy=True)"
            )

    def _become(self, result: Any, same_memory: bool) -> None:
        if type(result) is not Labelled:
            _refuse_write()
        if same_memory and dtypes_of(result.like) == dtypes_of(self.like):
            self._require_own_memory()
            self.bare[...] = result.bare
        else:
            self._require_no_column()
            vars(self).update(vars(result))

    def _require_no_column(self) -> None:
        """Without copy-on-write, a DataFrame hands out one object for a column each time."""
        if self.ndim < self.bare.owner.ndim and not copies_on_write():
            _refuse_write()

    def _replace(self, result: Any, keeps_memory: bool) -> None:
        """Without copy-on-write, pandas leaves the numbers where they are unless it has to move them."""
        if type(result) is Labelled and not copies_on_write():
            if keeps_memory and result.shape == self.shape:
                result = result.around(self.bare)
            elif self.ndim > 1 and (self.bare.views or self.bare.root is not None):
                _refuse_write()  # the other columns stay
        self._become(result, False)

    def pop(self, item: Any) -> Any:
        value = self[item]
        del self[item]
        return value

    def __delitem__(self, item: Any) -> None:
        self._replace(self._run("drop", [item], axis=self.ndim - 1), False)

    __iadd__, __isub__, __imul__, __itruediv__ = map(_in_place, ("add", "subtract", "multiply", "divide"))
    __ifloordiv__, __imod__, __ipow__ = map(_in_place, ("floor_divide", "remainder", "power"))


def _method(name: str) -> Callable[..., Any]:
    """A listed method. `inplace` is dealt with here, so that rules only return values."""

    def method(self: Labelled, /, *args: Any, **kwargs: Any) -> Any:
        if not (name in _OVERWRITING | _REPLACING and kwargs.pop("inplace", False)):
            return self._run(name, *args, **kwargs)
        result = self._run(name, *args, **kwargs)
        if (
            name in _OVERWRITING
            and type(result) is Labelled
            and dtypes_of(result.like) != dtypes_of(self.like)
        ):
            refuse("SI302", TRUNCATES)
        if name in _OVERWRITING:
            self._become(result, True)
        else:
            is_sorted = name == "sort_index" and result.index.equals(self.index)
            self._replace(result, is_sorted or name == "reset_index")
        return self if name in _OVERWRITING and _returns_itself() else None

    return method


def _returns_itself() -> bool:
    return sys.modules["pandas"].Series([0.0]).fillna(0.0, inplace=True) is not None


def _refuse_write() -> NoReturn:
    refuse("SI302", "this write to a pandas object that holds data cannot be tracked; take .to_numpy() first")
