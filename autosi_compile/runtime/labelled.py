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

from ..kinds import is_pandas
from .algebraic import Form
from .arrays import FLOAT, Tracked, holds_data
from .recorder import Untrackable, refuse
from .table import OPERATIONS
from .typed import TRUNCATES, TypedArray, require_fit, rounded_to, typed
from .untracked import untracked
from .value import Value, run

# Attributes that hold no data, read from the real object.
LABELS = frozenset("index columns axes name dtype dtypes empty keys".split())
# The methods that take `inplace`: they write into the old memory, or leave it for new.
_OVERWRITING = frozenset({"mask", "where", "fillna", "clip"})
# Under copy-on-write these, like indexing, may share memory until the first write.
_LAZY = frozenset({"astype", "drop", "dropna", "reindex", "reset_index", "sort_index"})
_REPLACING = frozenset({"drop", "dropna", "reset_index", "sort_index", "sort_values"})


def labelled_like(values: np.ndarray, like: Any) -> Any:
    """A real Series or DataFrame of these values, with the labels of another. It shares their memory."""
    pandas = sys.modules["pandas"]
    if like.ndim == 1:
        return pandas.Series(values, like.index, name=like.name, copy=False)
    return pandas.DataFrame(values, like.index, like.columns, copy=False)


def converted_like(
    values: np.ndarray, like: Any, convert: Callable[[Any, Any], np.ndarray] = rounded_to
) -> Any:
    """The same, with each column converted for the type that it has in `like`."""
    dtypes = dtypes_of(like)
    if like.ndim == 1 or not like.size and len(set(dtypes)) < 2 or _is_one_block(like):
        return labelled_like(convert(values, dtypes[0] if dtypes else FLOAT), like)
    columns = {place: convert(values[:, place].copy(), dtype) for place, dtype in enumerate(dtypes)}
    frame = sys.modules["pandas"].DataFrame(columns, like.index, copy=False)
    frame.columns = like.columns
    return frame


def _is_one_block(frame: Any) -> bool:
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

    def __init__(self, bare: Any, like: Any) -> None:
        vars(self).update(bare=bare, like=like, lent=[])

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
        entry = OPERATIONS[self._entry(name)]
        result = entry.call(self, *args, **kwargs)
        array = result.bare if type(result) is TypedArray else result
        if type(result) is Labelled and name != "copy" and (entry.aliases or name in _LAZY):
            vars(result)["lent"] = self.lent
        elif name in ("values", "to_numpy") and type(array) is Tracked and array.root is not None:
            self.lent[:] = [weakref.ref(array), *(known for known in self.lent if known() is not None)]
        return result

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in LABELS:
            return getattr(self.like, name)
        if name in ("T", "transpose") and self.ndim == 1:
            return self if name == "T" else lambda: self
        if self._entry(name) in OPERATIONS:
            return self._run(name) if name in ("values", "T") else MethodType(_method(name), self)
        if hasattr(type(self.like), name):
            reason = Untrackable("SI201", f"pandas' .{name} of the data cannot be tracked")
            return untracked(reason, numeric=False).method(name)
        if name in self.like.axes[-1]:
            return self[name]
        raise AttributeError(f"{type(self.like).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("index", "columns", "name") or holds_data(value):
            _refuse_write()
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
        return (typed(item, dtypes_of(self.like)[0]).as_native() for item in self.bare)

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
        if np.shape(value) not in ((), targets.shape):
            _refuse_write()
        require_fit(value, dtypes_of(self.like)[0])
        self._require_lossless(value)
        self._require_own_memory()
        self.bare[targets] = np.nan if value is None else copy.copy(value)

    def _require_lossless(self, value: Any) -> None:
        """pandas raises, or changes the type of the Series, where it judges that a value does not fit."""
        dtype = dtypes_of(self.like)[0]
        given = getattr(value, "dtype", FLOAT) if holds_data(value) else np.asarray(value).dtype
        is_narrowed = dtype.kind == "f" and dtype != FLOAT and given == FLOAT and copies_on_write()
        if is_narrowed and not holds_data(value):
            is_narrowed = not np.array_equal(np.asarray(value, dtype), value, equal_nan=True)
        if (given == np.bool_) != (dtype == np.bool_) or is_narrowed:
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
            vars(self).update(vars(result))

    def pop(self, item: Any) -> Any:
        value = self[item]
        del self[item]
        return value

    def __delitem__(self, item: Any) -> None:
        self._become(self._run("drop", [item], axis=self.ndim - 1), False)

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
        if name in _REPLACING and type(result) is Labelled and self.bare.views and not copies_on_write():
            _refuse_write()  # pandas keeps the old memory if nothing moves
        self._become(result, name in _OVERWRITING)
        return self if name in _OVERWRITING and _returns_itself() else None

    return method


def _returns_itself() -> bool:
    return sys.modules["pandas"].Series([0.0]).fillna(0.0, inplace=True) is not None


def _refuse_write() -> NoReturn:
    refuse("SI302", "this write to a pandas object that holds data cannot be tracked; take .to_numpy() first")
