"""How an entry is declared, and what every entry gets for free: `out`, `dtype` and clean refusals."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ...errors import NotExpressibleError
from ...kinds import is_pandas
from ..calls import foreign
from ..calls.harmlessness import may_write
from ..forms.algebraic import Form
from ..judging.judge import Call, judged
from ..judging.stand_ins import as_compared
from ..recorder import Abort, Untrackable, current, refuse, refuse_use
from ..table import Effect, Operation, real_function, register, resolve
from ..values.arrays import wrap
from ..values.labelled import Labelled, require_aligned
from ..values.protocols import NumpyValue
from ..values.untracked import Untracked, untracked

Rule = TypeVar("Rule", bound=Callable[..., Any])

# On a Series, NumPy calls the method of the same name, which skips NaN.
_DELEGATED = {
    f"numpy.{name}": name for name in "sum mean var std max min argmax argmin cumsum clip round".split()
}
_DELEGATED |= {"numpy.amax": "max", "numpy.amin": "min", "numpy.around": "round"}
_RENAMED = {"a_min": "lower", "min": "lower", "a_max": "upper", "max": "upper"}
# On NaN or an infinity these raise, or follow conventions that hang on where it stands.
_CHECKS_FINITE = re.compile(
    r"scipy|math.(?!is)|numpy.(linalg.(?!norm)|.*chkfinite|quantile|percentile|remainder|floor_divide|interp|polyfit)"
    r"|numpy.((lin|log|geom)space|digitize)"
)


def operation(
    names: str, effect: Effect, imitates: bool = True, lenient: bool = False, **traits: bool
) -> Callable[[Rule], Rule]:
    """Enter a rule under space-separated names. A bare name is NumPy's; `.name` is an array method.

    The rule takes the callable's own arguments, and returns plain values, tracked ones or a form.
    It is judged, unless it `imitates` nothing: it runs the real function, or only other entries.
    Where a `lenient` rule would refuse, the call counts as one with no rule, whose result may still be logged.
    """
    full_names = tuple(name if "." in name else f"numpy.{name}" for name in names.split())

    def define(rule: Rule) -> Rule:
        group = rule.__module__.rpartition(".")[2]
        for name in full_names:
            call = _entry(rule, name, group, effect, imitates, traits)
            call = _or_untracked(call, name) if lenient else call
            register(Operation(name, full_names, call, rule, effect, group, **traits))
            if name.startswith("."):
                setattr(NumpyValue, name[1:], call)
        return rule

    return define


def _entry(
    rule: Callable[..., Any], name: str, group: str, effect: Effect, imitates: bool, traits: Any
) -> Callable[..., Any]:
    apply = _with_common_arguments(rule, name)
    trial = Call(name, real_function(name), apply, group == "labels", bool(_CHECKS_FINITE.match(name)))
    compares = name.startswith(("numpy.less", "numpy.greater", "numpy.equal", "numpy.not_equal"))
    imitates = imitates and not traits.get("always") and effect is not Effect.HOLDS
    is_fresh = not (traits.get("aliases") or effect is Effect.HOLDS or group == "labels")
    product, clips, delegated = name.endswith("matmul"), name == "numpy.clip", _DELEGATED.get(name)
    aligns = product or (group == "elementwise" and not name.endswith(("where", "array_equal")))

    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            if delegated and args and type(args[0]) is Labelled and args[0].ndim == 1:
                return _delegated(delegated, args, kwargs)
            if kwargs and any(map(is_pandas, _targets(kwargs.get("out")))):
                refuse("SI302", "out= is a pandas object; take .to_numpy() first")
            if compares and len(args) == 2 and current().precision:
                args = as_compared(*args)
            if aligns and len(args) > 1 and is_pandas(args[1]):
                require_aligned(args, product)
            if clips:
                _require_plain_clip(*args, *map(kwargs.get, ("a", "a_min", "min", "a_max", "max")))
            return judged(trial, args, kwargs) if imitates else apply(*args, **kwargs)
        except Untrackable as reason:
            if traits.get("writes"):
                refuse_use(reason, "an array that is written to")
            result = untracked(reason, numeric=is_fresh and not reason.is_view)
            return result if kwargs.get("out") is None else store(kwargs["out"], result)

    return call


def _or_untracked(entry: Callable[..., Any], name: str) -> Callable[..., Any]:
    def call(*args: Any, **kwargs: Any) -> Any:
        recorder = current()
        if recorder.failure is not None:
            return entry(*args, **kwargs)
        try:
            return entry(*args, **kwargs)
        except Abort:
            if not isinstance(refusal := recorder.failure, NotExpressibleError):
                raise
        recorder.failure, found = None, refusal.diagnostics[0]
        result = foreign.call(resolve(name), args, kwargs)
        return Untracked(Untrackable(found.code, found.message)) if type(result) is Untracked else result

    return call


def _require_plain_clip(*operands: Any) -> None:
    """np.clip hands a pandas object to pandas, which aligns the bounds, and swaps those in the wrong order."""
    require_aligned(operands)
    given = [operand for operand in operands if operand is not None]
    if len(given) > 2 and is_pandas(given[0]) and np.any(np.greater(*given[1:3])):
        raise Untrackable("SI201", "the lower bound of np.clip lies above the upper one")


def _delegated(method: str, args: Any, kwargs: dict[str, Any]) -> Any:
    """Call the method of a Series with the arguments of NumPy's function."""
    given = inspect.signature(getattr(np, method)).bind(*args, **kwargs).arguments
    options = {_RENAMED.get(word, word): value for word, value in given.items() if value is not None}
    if method in ("var", "std"):
        options.setdefault("ddof", 0)
    return getattr(options.pop("a"), method)(**options)


def _with_common_arguments(rule: Callable[..., Any], name: str) -> Callable[..., Any]:
    code = rule.__code__
    own = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    for_arrays = name.startswith(("numpy.", ".", "ufunc.", "scipy.")) and name != "numpy.apply_along_axis"

    def apply(*args: Any, **kwargs: Any) -> Any:
        out = kwargs.pop("out", None) if kwargs and for_arrays and "out" not in own else None
        if kwargs and for_arrays and "dtype" not in own and not is_float(kwargs.pop("dtype", None)):
            raise Untrackable("SI201", f"{name} of the data is tracked only with a floating dtype")
        try:
            result = rule(*args, **kwargs)
        except TypeError:
            _require_signature(rule, name, args, kwargs)
            raise
        if isinstance(result, Form):
            result = wrap(result)
        return result if out is None else store(out, result)

    return apply


def _require_signature(rule: Callable[..., Any], name: str, args: Any, kwargs: Any) -> None:
    try:
        inspect.signature(rule).bind(*args, **kwargs)
    except TypeError as error:
        message = f"{name} cannot be tracked with these arguments ({error})"
        if may_write(resolve(name), args, kwargs):
            refuse("SI201", message)
        raise Untrackable("SI201", message) from None


def is_float(dtype: Any) -> bool:
    return dtype is None or np.dtype(dtype).kind == "f"


def _targets(out: Any) -> tuple[Any, ...]:
    return out if type(out) is tuple else (out,)


def store(out: Any, result: Any) -> Any:
    (target,) = _targets(out)
    target[...] = result
    return target


def plain(values: np.ndarray) -> Any:
    """A decision's result, as a NumPy scalar where NumPy would return one."""
    return np.asarray(values)[()]


def refuse_other_attributes() -> None:
    """Give tracked values the rest of ndarray's attributes, so that using one is refused by name."""

    def unsupported(name: str) -> property:
        def read(self: Any) -> Any:
            if name in ("tobytes", "tostring", "dumps", "data"):
                code, message = "SI205", f".{name} reads the data as bytes"
            else:
                code, message = "SI201", f".{name} of the data cannot be tracked"
            if name in ("put", "resize", "setfield", "itemset", "tofile", "dump", "ctypes", "base"):
                refuse(code, message)
            return untracked(Untrackable(code, message), numeric=name in ("tobytes", "dumps")).method(name)

        return property(read)

    for name in dir(np.ndarray):
        if not name.startswith("_") and not hasattr(NumpyValue, name):
            setattr(NumpyValue, name, unsupported(name))
    NumpyValue.real = property(lambda self: self)  # type: ignore[attr-defined]
    NumpyValue.T = property(lambda self: self)  # type: ignore[attr-defined]
