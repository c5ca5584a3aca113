"""What `select` saw, kept so that every run starts from it and the caller's objects stay as they were."""

from __future__ import annotations

import copy
import dis
import functools
import inspect
import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..runtime.reach import CACHED, MISSING, is_users
from .ambient import Faults, RandomStates
from .digests import changed, digests_of
from .quiet import Offstage, silence
from .second_way import CallableTripwire, Tripwire, is_copy, refuse_second_way, warn_of_shared_values
from .storage import (
    checksum,
    faithful_copy,
    has_gaps,
    is_unchanged,
    needs_faithful_copy,
    overlapping,
)
from .surroundings import IMMUTABLE, Slot, Surroundings

# Runs swap globals, the random state and the standard streams, so one runs at a time.
LOCK = threading.RLock()
# Bytes that are always cheap to copy, and bytes that are so beside a second of work.
SMALL, CHEAP = 2e5, 1e8


class Snapshot:
    """Arrays that the function only reads are shared, read-only, by all runs. The rest is copied for each."""

    lacks: str = ""  # a function that this copy was loaded without, as it has been changed
    classes: Sequence[tuple[Any, type]] = ()  # of its copies of the user's objects

    def __init__(self, function: Any, call: inspect.BoundArguments, data: Any) -> None:
        self.function = function
        self.untracked = function.method == "grid"  # so it may call any code at all
        self.contained = not self.untracked and function.program().self_contained
        self.hushed = False
        data_name = function.data_name
        arguments = {**call.arguments, data_name: None}
        with LOCK:
            found = Surroundings([("", function), ("", function.event), *arguments.items()], self.untracked)
            self.slots, self.shared = list(found.slots.values()), found.shared
            self.random_state = RandomStates()
            self.artists = found.artists
            self.faults = np.geterr()
            self.frozen: dict[int, np.ndarray] = {}
            self.scratch: list[np.ndarray] = []  # the arrays that the function writes to
            self.filters = _warning_filters(found)
            self.has_namespaces = found.has_namespaces
            self.prints = "print" in found.words() or found.reaches(print)
            _warn_of_cached_draws(self.slots)
            self.reusable = not found.minds_identity
            self.may_hide_writes = _may_hide_writes(found)
            self.originals = [value for _, value in found.arrays]
            copies = dict(self.shared)
            pieced = [
                (name, value) for name, value in found.arrays if needs_faithful_copy(value, self.untracked)
            ]
            for name, value in pieced:
                with _copying(name, value):
                    self._copy_faithfully([value], copies)
            self.methods = _rebound(found.methods, copies)
            self.values = [
                _first_copy(value, name, copies)
                for name, value in (*arguments.items(), *((slot.name, slot.get()) for slot in self.slots))
            ]
        refuse_second_way(data, data_name, found.named_arrays, by_column=self.untracked)
        self.mentioned = found.mentioned
        self.tripwires = self._set_tripwires(data, data_name)
        self.arrays = [
            value for value in copies.values() if type(value) is np.ndarray and not value.dtype.hasobject
        ]
        own = (value for key, value in copies.items() if key not in self.shared)
        self.classes = [(value, type(value)) for value in own if is_users(type(value))]
        self._share_fixed_values()
        self.pieced = [copies[id(value)] for _, value in pieced]
        self.first_copies: list[Any] = [copies.get(id(value)) for value in self.originals]
        self.names = list(arguments)
        self.data_position = self.names.index(data_name)
        self.positional = list(map(id, call.args)) == list(map(id, call.arguments.values()))

    def _set_tripwires(self, data: Any, data_name: str) -> list[Tripwire]:
        """A formula's "y" is most often a column, and a global of that name is then no second way."""
        tripwires, others = [], []
        for place, slot in enumerate(self.slots, len(self.values) - len(self.slots)):
            if any(slot is other for other in self.mentioned):
                arrays = [array for _, array in Surroundings([("", slot.get())], True).arrays]
                if any(is_copy(array, data, True) for array in arrays):
                    kind = CallableTripwire if callable(slot.get()) else Tripwire
                    tripwires.append(tripwire := kind(slot.name, data_name))
                    self.values[place] = tripwire
                else:
                    others += [(slot.name, array) for array in arrays]
        warn_of_shared_values(data, data_name, others)
        return tripwires

    def __getstate__(self) -> dict[str, Any]:
        """Slots and ids mean nothing in another process, so they are found again there."""
        count = len(self.names)
        slots = [
            (slot.name, value) for slot, value in zip(self.slots, self.values[count:]) if _travels(value)
        ]
        frozen = [array for array in self.arrays if id(array) in self.frozen]
        shipped = {"values": self.values[:count], "slots": slots, "frozen": frozen}
        left: Any = {"shared": None, "originals": [], "artists": [], "mentioned": [], "hushed": False}
        kept = {"digests": digests_of(zip(self.slots, self.values[count:])), "overlapping": self.overlapping}
        return {**vars(self), **shipped, **left, **kept, "classes": ()}

    def with_its_code(self) -> dict[str, Any]:
        """The state to pickle under `restored` when the code goes by value, and so takes its slots along."""
        return {**self.__getstate__(), "slots": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for home, name, value in state.pop("globals", ()):
            setattr(home, name, value)
        vars(self).update(state)
        self.frozen = {}
        for array in state["frozen"]:
            self._freeze(array)
        with LOCK:
            found = Surroundings(
                [("", value) for value in (self.function, self.function.event, *self.values)], self.untracked
            )
        self.artists = found.artists
        self.slots, self.shared, shipped = [], found.shared, state["slots"]
        for slot in found.slots.values():
            if shipped is None or not _travels(slot.get()):
                value = slot.get()
            elif slot.name in (names := [name for name, _ in shipped]):
                value = shipped.pop(names.index(slot.name))[1]
            else:
                continue
            self.slots.append(slot)
            self.values.append(value)
        if shipped is not None:  # the code went by name
            present = digests_of((slot, slot.get()) for slot in found.slots.values())
            self.lacks = self.lacks or changed(state.get("digests", {}), present)
        self._share_fixed_values()

    def _share_fixed_values(self) -> None:
        self.shared.update({id(value): value for value in self.values if _is_fixed(value)})

    def freeze_except(self, used: dict[int, Any], seconds: float) -> None:
        """Share from now on the arrays whose copies, in `used`, came through a run of that length unchanged."""
        if self.untracked and sum(array.nbytes for array in self.arrays) < max(SMALL, CHEAP * seconds):
            self.may_hide_writes = True  # as any library may, and copies cost little beside such a run
        for array in self.arrays:
            if not is_unchanged(array, used.get(id(array), array)):
                self._make_scratch(array)
            elif not self.may_hide_writes or self._overlaps(array):
                self._freeze(array)
        self.checksums = [*map(checksum, self.arrays)]

    def _freeze(self, array: np.ndarray) -> None:
        for part in (array, array.base) if has_gaps(array) else (array,):
            part.flags.writeable = False  # type: ignore[union-attr]
            self.frozen[id(part)] = part  # type: ignore[assignment]

    def require_same_code(self) -> None:
        for value, cls in self.classes:
            if type(value) is not cls:  # autoreload gives every object the new class
                object.__setattr__(value, "__class__", cls)
        if self.lacks:
            raise InputError(
                f"`{self.lacks}` has changed since select, and a selection that is pickled or copied does not "
                "keep its helpers. Select again."
            )

    def require_intact(self) -> None:
        if self.checksums != [*map(checksum, self.arrays)]:
            raise InputError(
                "on some data the function writes to one of its inputs by `ufunc.at`, `overwrite_b=True` or the "
                "like, which ignore that an array is read-only. Copy that input inside the function."
            )

    @property
    def may_miss_writes(self) -> bool:
        """Whether some code may find an array read-only, and go on with a copy where it would have written."""
        return bool(self.frozen) and (self.may_hide_writes or not self.contained)

    def wrote_to_frozen(self, used: dict[int, Any]) -> bool:
        frozen = (array for array in self.arrays if id(array) in self.frozen)
        return not all(is_unchanged(array, used.get(id(array), array)) for array in frozen)

    def thaw(self) -> None:
        """Copy the arrays for each run, as the function writes to one after all. Those that overlap go last."""
        frozen = [array for array in self.arrays if id(array) in self.frozen]
        for array in [array for array in frozen if not self._overlaps(array)] or frozen:
            self._make_scratch(array)
            del self.frozen[id(array)]
            self.frozen.pop(id(array.base), None)

    def widen_scratch(self) -> bool:
        """Take every array that is copied for each run to be written to. False if that adds none."""
        before, self.scratch = self.scratch, [array for array in self.arrays if id(array) not in self.frozen]
        return len(self.scratch) > len(before)

    @functools.cached_property
    def overlapping(self) -> list[np.ndarray]:
        """The arrays that shared memory with another input, as their copies do not."""
        found = overlapping(self.originals)
        return [first for array, first in zip(self.originals, self.first_copies) if id(array) in found]

    def _overlaps(self, array: np.ndarray) -> bool:
        return any(array is other for other in self.overlapping)

    def _make_scratch(self, array: np.ndarray) -> None:
        if self._overlaps(array):
            raise InputError(
                "the function writes to its inputs, and two of them share memory. Pass copies instead."
            )
        self.scratch.append(array)

    @property
    def may_miss_state(self) -> bool:
        return self.has_namespaces or not self.contained

    def run(
        self,
        action: Callable[..., Any],
        data: Any,
        copies: dict[int, Any],
        quiet: bool = True,
        thawed: bool = False,
    ) -> Any:
        """Call with everything as `select` saw it, but for the data, and put it all back afterwards.

        `copies` may hold replacements for arrays, and gains each copy that is made. `thawed` copies them all.
        """
        copies.update(self.shared)
        if not thawed:
            copies.update(self.frozen)
        with LOCK:
            if not quiet or (self.contained and not self.prints):
                return self._run(action, data, copies, quiet)
            for artist in self.artists:  # so that this run draws on a copy
                del copies[id(artist)]
            with nullcontext() if self.hushed else self.hush(), Offstage():
                return self._run(action, data, copies, quiet)

    def _run(self, action: Callable[..., Any], data: Any, copies: dict[int, Any], quiet: bool) -> Any:
        if self.pieced or self.methods:
            self._copy_faithfully(self.pieced, copies)
            _rebound(self.methods, copies)
        values = [_fresh(value, copies) for value in self.values]
        values[self.data_position] = data
        before = self._swap(values[len(self.names) :])
        try:
            if not quiet:
                return self._run_aloud(action, values)
            with warnings.catch_warnings(record=True, action="ignore"), Faults(self.faults):
                warnings.filters[:0] = self.filters  # type: ignore[index]
                if not self.contained:
                    self.random_state.restore()
                return self._call(action, values)
        finally:
            self._swap(before)
            for tripwire in self.tripwires:
                tripwire.require_untouched()

    @contextmanager
    def hush(self) -> Iterator[None]:
        """Silence the runs within, and give the caller's random state back. It is costly, so runs may share it."""
        with LOCK:
            before, self.hushed = RandomStates(), True
            try:
                with silence(descriptors=self.untracked):
                    yield
            finally:
                self.hushed = False
                before.restore()

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Put what `select` saw back in the globals and cells that it came from."""
        with LOCK:
            before = self._swap(self.values[len(self.names) :])
            try:
                yield
            finally:
                self._swap(before)

    def _copy_faithfully(self, values: list[Any], copies: dict[int, Any]) -> None:
        for value in values:
            if id(value) not in copies:
                copies[id(value)] = faithful_copy(value, copies if self.untracked else None)

    def _swap(self, values: list[Any]) -> list[Any]:
        before = []
        for slot, new in zip(self.slots, values):
            before.append(old := slot.get())
            if new is not old:
                slot.set(new)
        return before

    def _run_aloud(self, action: Callable[..., Any], values: list[Any]) -> Any:
        """The first run, which also finds any draws of random numbers that the analysis did not see."""
        try:
            return self._call(action, values)
        finally:
            if RandomStates() != self.random_state:
                self.contained = False
                self.random_state.restore()

    def _call(self, action: Callable[..., Any], values: list[Any]) -> Any:
        if self.positional:
            return action(*values[: len(self.names)])
        call = inspect.BoundArguments(self.function.signature, dict(zip(self.names, values)))  # type: ignore[arg-type]
        return action(*call.args, **call.kwargs)


def _warning_filters(found: Surroundings) -> list[Any]:
    """Reruns ignore warnings, but for those of the caller's filters that the function could notice."""
    words, filters = found.words(), list(warnings.filters)
    keywords = (part for code in found.codes for part in code.co_consts if type(part) is tuple)
    if "catch_warnings" in words and any("record" in part for part in keywords):
        return [*filters, (warnings.defaultaction, None, Warning, None, 0)]  # type: ignore[attr-defined]
    if any(action == "error" for action, *_ in filters):
        if {"warn", "suppress"} & words or any(map(_has_handler, found.codes)):
            return [("error" if action == "error" else "ignore", *rest) for action, *rest in filters]
    return []


def _warn_of_cached_draws(slots: list[Slot]) -> None:
    for slot in slots:
        if type(cached := slot.get()) is CACHED and cached.cache_info().currsize:
            if Surroundings([("", cached.__wrapped__)]).draws():
                warn(
                    f"`{slot.name}` has cached what may be random draws. Each run draws them anew, so the selection "
                    "can differ from that of a direct call. Pass the draws as an argument."
                )


def _may_hide_writes(found: Surroundings) -> bool:
    """Whether the function could notice that an array is read-only, and go on."""
    return (
        bool({"suppress", "flags", "require"} & found.words())
        or found.reaches(suppress)
        or any(code.co_name == "__exit__" or _has_handler(code) for code in found.codes)
    )


@contextmanager
def _copying(name: str, value: Any) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        remedy = "Pass a list instead." if isinstance(value, Iterator) else "Keep it out of the function."
        raise InputError(f"`{name}` cannot be copied for each run ({error}). {remedy}") from None


def _first_copy(value: Any, name: str, copies: dict[int, Any]) -> Any:
    if isinstance(value, IMMUTABLE):
        return value
    with _copying(name, value):
        return copy.deepcopy(value, copies)


@functools.lru_cache(maxsize=1024)
def _has_handler(code: CodeType) -> bool:
    """Each `with` block has a handler too, which only cleans up."""
    names = [instruction.opname for instruction in dis.get_instructions(code)]
    return names.count("PUSH_EXC_INFO") > names.count("WITH_EXCEPT_START")


def _rebound(methods: list[Any], copies: dict[int, Any]) -> list[Any]:
    """Methods of containers, bound to the containers' copies."""
    for method in methods:
        copies[id(method)] = getattr(_fresh(method.__self__, copies), method.__name__)
    return [copies[id(method)] for method in methods]


def _fresh(value: Any, copies: dict[int, Any]) -> Any:
    if type(value) is CACHED:  # an empty one: what another run left in it may hold that run's data
        return functools.lru_cache(**value.cache_parameters())(value.__wrapped__)
    return copies[id(value)] if id(value) in copies else copy.deepcopy(value, copies)


def _is_fixed(value: Any) -> bool:
    return isinstance(value, IMMUTABLE) or (type(value) is tuple and all(map(_is_fixed, value)))


def _travels(value: Any) -> bool:
    is_code = callable(value) or hasattr(type(value), "__get__")
    return not (is_code or value is MISSING or isinstance(value, ModuleType | CodeType | io.IOBase))
