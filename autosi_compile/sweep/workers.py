"""Spreading work over joblib's workers, which may be processes here or a Dask cluster."""

from __future__ import annotations

import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from ..errors import InputError, SelectiveError, SweepError


def worker_count(n_jobs: Any) -> int:
    if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
        raise InputError(f"n_jobs must be a whole number other than 0 (-1 for all cores), not {n_jobs!r}")
    if n_jobs > 0:
        return int(n_jobs)
    from joblib import effective_n_jobs

    return effective_n_jobs(n_jobs)


class Parcel:
    """The user's code and state, as all the tasks of one job share them. It is packed once, when first needed."""

    def __init__(self, contents: Any, setting: Callable[[], Any] = nullcontext) -> None:
        self.contents, self.setting = contents, setting  # the second is a context in which to pack
        self.token = uuid.uuid4().hex
        self.packed: Any = None
        self.stays = False
        self.delivered = False  # some result has come from a worker
        _MADE_HERE[self.token] = self

    @property
    def travels(self) -> bool:
        if self.packed is None and not self.stays:
            from .packing import pack

            try:
                with self.setting():
                    self.packed = pack(self.contents)
            except Exception as error:
                self.keep(error)
        return not self.stays

    def keep(self, reason: Exception) -> None:
        self.stays = True
        message = f"the work stays in this process, as workers could not be given the same code: {reason}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


class _NotDelivered(Exception):
    """A worker could not unpack a parcel."""


_MADE_HERE: weakref.WeakValueDictionary[str, Parcel] = weakref.WeakValueDictionary()
_last_opened: dict[str, Any] = {}  # so that a worker compiles once for all its tasks


def _perform(function: Callable[..., Any], token: str, packed: Any, task: tuple[Any, ...]) -> Any:
    if (parcel := _MADE_HERE.get(token)) is not None:
        return function(parcel.contents, *task)
    if (contents := _last_opened.get(token)) is None:
        from .packing import unpack

        _last_opened.clear()
        try:
            contents = _last_opened[token] = unpack(packed)
        except Exception as error:
            raise _NotDelivered(str(error)) from None
    return function(contents, *task)


def _pool(n_jobs: int) -> Any:
    from joblib import Parallel

    # Memory maps would hand the function read-only np.memmap objects in place of its arrays.
    options = {"return_as": "generator", "batch_size": 1, "max_nbytes": None}
    try:
        return Parallel(n_jobs, **options)
    except ValueError:  # "multiprocessing" gives no result before the last, and its forks share random states
        return Parallel(n_jobs, backend="loky", **options)


def spread(
    function: Callable[..., Any],
    parcel: Parcel,
    tasks: Sequence[tuple[Any, ...]],
    n_jobs: int,
    agrees: Callable[[tuple[Any, ...], Any], bool] = lambda task, result: True,
) -> Iterator[Any]:
    """function(contents, *task) for each task, in order. joblib gives each process its share of BLAS threads.

    Some state cannot be sent, such as the order of a set of strings. So `agrees` checks each worker's result
    in this process, which also has the last word on a refusal.
    """
    done = 0
    if n_jobs > 1 and len(tasks) > 1 and parcel.travels:
        from concurrent.futures.process import BrokenProcessPool

        from joblib import delayed

        workers = _pool(n_jobs)
        try:
            for result in workers(
                delayed(_perform)(function, parcel.token, parcel.packed, task) for task in tasks
            ):
                if not agrees(tasks[done], result):
                    raise _NotDelivered("their results differ from this process's")
                done, parcel.delivered = done + 1, True
                yield result
        except BrokenProcessPool as error:
            raise SweepError(
                f"a worker process died, perhaps out of memory. Try a smaller n_jobs. ({error})"
            ) from error
        except _NotDelivered as error:
            parcel.keep(error)
        except SelectiveError:
            results = [function(parcel.contents, *task) for task in tasks[done:]]
            parcel.keep(_NotDelivered("they refuse what this process accepts"))
            yield from results
            return
    yield from (function(parcel.contents, *task) for task in tasks[done:])
