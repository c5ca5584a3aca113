"""`@selective`: joins a plain function to the compiler, the sweep and the tests."""

from __future__ import annotations

import functools
import inspect
import linecache
import sys
from collections.abc import Callable, KeysView, ValuesView
from types import FunctionType, MethodType
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, Self, TypedDict, TypeVar, Unpack, overload

from numpy.random import Generator

from .compiler.compilation import Compilation
from .compiler.program import Program
from .compiler.signatures import Parameter, data_parameter
from .compiler.sources import Source, capture
from .compiler.subject import Subject
from .compiler.symbols import LiveSymbols
from .errors import Diagnostic, InputError, NotExpressibleError, Position
from .inference.arguments import require_one_of
from .inference.carving import Randomization
from .inference.selection import Output, Selection
from .randomized import Given, Randomized
from .rules import RULES
from .runtime.native.machine import is_installed
from .runtime.origins import remember
from .sweep.replay import Observation
from .sweep.sharing import SELECTIVE_PACKAGES
from .sweep.tracking import TrackedObservation
from .sweep.untracked import UntrackedObservation

Owner = TypeVar("Owner")
Rest = ParamSpec("Rest")  # of a method, after `self`
Returned = TypeVar("Returned", covariant=True)  # by the plain function; `Output` is that after `event`


class Selective(Generic[Given, Returned, Output]):
    """A function that can also be tested after it selects. Calling it runs the plain function."""

    __selective__ = True
    __wrapped__: Callable[Given, Returned]
    __name__: str
    __qualname__: str
    # A function that was pickled without these finds them here.
    method, columns = "exact", None
    native: bool | str = "auto"

    def __init__(
        self,
        function: Any,
        data: str | None,
        event: Any,
        optimize: bool,
        allow_constant: bool,
        method: str = "exact",
        columns: Any = None,
        native: bool | str = "auto",
    ) -> None:
        require_one_of("method", method, ("exact", "grid"))
        if type(native) is not bool and not (type(native) is str and native == "auto"):
            raise InputError(f'native must be "auto", True or False, not {native!r}')
        if native is True and not is_installed():
            raise InputError("native=True needs Numba: install autosi-compile with its [native] extra")
        if not callable(function) or isinstance(function, type):
            hint = " Name the data with selective(data=...)." if isinstance(function, str) else ""
            raise InputError(f"selective needs a function, not {function!r}.{hint}")
        if event is not None and not callable(event):
            raise InputError(f"event must be a function of the return value, not {event!r}")
        if isinstance(function, Selective | staticmethod):
            function = function.__wrapped__
        functools.update_wrapper(self, function)
        self.event, self.optimize, self.allow_constant = event, optimize, allow_constant
        self._data, self.method, self.native = data, method, native
        self.columns = list(columns) if isinstance(columns, list | KeysView | ValuesView) else columns
        sources = map(capture, (*_layers(function), *_layers(event)))
        self._sources = {source.file: source for source in sources}
        SELECTIVE_PACKAGES.add(str(self.__module__).partition(".")[0])
        self._reset()
        if data is not None:
            _ = self.data_name  # a misspelt name fails here and now

    def _reset(self) -> None:
        self.compilation = Compilation(LiveSymbols(self._sources), self._analyse, self.optimize, self.native)

    def _refresh(self) -> None:
        self.compilation = self.compilation.refreshed()

    def __call__(self, /, *args: Given.args, **kwargs: Given.kwargs) -> Returned:
        return self.__wrapped__(*args, **kwargs)

    @overload
    def __get__(  # type: ignore[misc]  # under classmethod
        self: Callable[Concatenate[type[Owner], Rest], Any], instance: object, owner: type[Owner]
    ) -> BoundSelective[Rest, Returned, Output]: ...

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(
        self: Callable[Concatenate[Owner, Rest], Any],
        instance: Owner,
        owner: type | None = None,
    ) -> BoundSelective[Rest, Returned, Output]: ...

    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Self: ...  # under staticmethod

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else BoundSelective(self, instance)

    def __repr__(self) -> str:
        return f"<selective {self.__wrapped__!r}>"

    def select(self, /, *args: Given.args, **kwargs: Given.kwargs) -> Selection[Output]:
        """Run the function once on the observed data, with its own arguments."""
        return Selection(self._observe(self._bind(args, kwargs)))

    def randomize(
        self, cov: Any, *, strength: float = 0.5, seed: int | Generator
    ) -> Randomized[Given, Output]:
        """For carving: `select` then sees the data plus Gaussian noise of covariance `strength**2 * cov`.

        The tests use the data without that noise, and their intervals have a bounded length.
        """
        return Randomized(self, Randomization(cov, strength, seed))

    def _bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> inspect.BoundArguments:
        call = self.signature.bind(*args, **kwargs)
        if self.data_name not in call.arguments:
            raise InputError(f"the data `{self.data_name}` must be passed to select")
        if self.method != "grid" and self.columns is not None:
            raise NotExpressibleError(self.check())
        return call

    def _observe(self, call: inspect.BoundArguments, original: Any = None) -> Observation:
        self._refresh()
        return (UntrackedObservation if self.method == "grid" else TrackedObservation)(self, call, original)

    @property
    def source(self) -> str:
        """The emitted module that the default sweep runs, with the imports and constants that it needs."""
        from .compiler.printing.module import PrintedModule  # libcst takes a while to import

        self._refresh()
        return PrintedModule(self.program()).text()

    @property
    def native_source(self) -> str:
        """The module that Numba is given for each numerical loop, or the reason why there is none."""
        from .compiler.native.listing import listing  # short jobs never need the translator

        self._refresh()
        return listing(self.program().native)

    def check(self) -> list[Diagnostic]:
        """What the source shows to be wrong or doubtful. Nothing is run."""
        try:
            if self.method == "grid":
                _ = self.data_name
                return []
            if self.columns is not None:
                return [Diagnostic.at(self._definition(), "SI306", RULES["SI306"].title)]
            self._refresh()
            return self.compilation.subject.findings.sorted_diagnostics()
        except NotExpressibleError as error:
            return error.diagnostics
        except InputError as error:
            return [Diagnostic.at(self._definition(), "SI503", str(error))]

    def _definition(self) -> Position:
        layers = _layers(self.__wrapped__) or _layers(type(self.__wrapped__).__call__)
        if not layers:
            return Position(f"<{getattr(self, '__name__', 'function')}>", 1)
        return Position(layers[-1].__code__.co_filename, layers[-1].__code__.co_firstlineno)

    # What the sweep asks for

    @functools.cached_property
    def signature(self) -> inspect.Signature:
        try:
            return inspect.signature(self.__wrapped__)
        except ValueError:
            raise InputError("the function does not tell its parameters. Wrap it: lambda y: f(y)") from None

    @functools.cached_property
    def data_name(self) -> str:
        parameters = [
            Parameter(parameter.name, parameter.default is parameter.empty)
            for parameter in self.signature.parameters.values()
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        ]
        return data_parameter(parameters, self._data)

    def _analyse(self, symbols: LiveSymbols) -> Subject:
        return Subject(self.__wrapped__, self.data_name, self.event, self.allow_constant, symbols)

    def program(self) -> Program:
        if self.method == "grid":
            raise InputError('nothing is compiled under method="grid", which runs only the plain function')
        return self.compilation.program()

    def output_site(self) -> Position:
        if self.method == "grid":
            return self._definition()
        return self.compilation.subject.output_position()

    # Pickling

    def __reduce__(self) -> Any:
        """By name where another process can import it; otherwise by value, with its source."""
        name = getattr(self, "__qualname__", "")
        found = functools.reduce(
            lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(self.__module__)
        )
        if found is self and self.__module__ != "__main__":
            return name
        function = self.__wrapped__
        if found is self and type(function) is FunctionType:
            # The function's own name leads to this object. The standard pickler needs one that leads to it.
            function = self._alias = FunctionType(
                function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
            )
            vars(function).update(vars(self.__wrapped__))
            function.__kwdefaults__, function.__qualname__ = self.__wrapped__.__kwdefaults__, f"{name}._alias"
        return self.by_value(function)

    def by_value(self, function: Any = None) -> Any:
        """What `__reduce__` returns, with the function and its source inside."""
        self.check()  # reads the helpers' sources, which must travel too
        function, name = function or self.__wrapped__, getattr(self, "__qualname__", "")
        texts = {source.file: source.text for source in self._sources.values()}
        names = "event", "optimize", "allow_constant", "_data", "method", "columns", "native"
        options = {key: getattr(self, key) for key in names}
        return object.__new__, (Selective,), (function, name, options, texts)

    def __setstate__(self, state: Any) -> None:
        function, name, options, texts = state
        functools.update_wrapper(self, function)
        vars(self).update(options, __qualname__=name)
        self._sources = {file: Source(file, text) for file, text in texts.items()}
        for file, text in texts.items():
            if not linecache.getlines(file):  # a notebook cell, or a file on another machine
                remember(file, text)
        self._reset()

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class BoundSelective(Generic[Given, Returned, Output]):
    """A selective method, with its instance."""

    __selective__ = True
    __wrapped__: Callable[Given, Returned]
    __name__: str
    __qualname__: str

    def __init__(self, function: Selective[..., Returned, Output], instance: Any) -> None:
        self.__func__, self.__self__ = function, instance
        functools.update_wrapper(self, MethodType(function.__wrapped__, instance))

    def __call__(self, /, *args: Given.args, **kwargs: Given.kwargs) -> Returned:
        return self.__func__(self.__self__, *args, **kwargs)

    def __reduce__(self) -> Any:
        return BoundSelective, (self.__func__, self.__self__)

    def select(self, /, *args: Given.args, **kwargs: Given.kwargs) -> Selection[Output]:
        return self.__func__.select(self.__self__, *args, **kwargs)

    def randomize(
        self, cov: Any, *, strength: float = 0.5, seed: int | Generator
    ) -> Randomized[Given, Output]:
        return Randomized(self.__func__, Randomization(cov, strength, seed), self.__self__)

    @property
    def source(self) -> str:
        return self.__func__.source

    @property
    def native_source(self) -> str:
        return self.__func__.native_source

    def check(self) -> list[Diagnostic]:
        return self.__func__.check()


def _layers(function: Any) -> list[FunctionType]:
    """The Python functions in a stack of decorators, partials and bound methods."""
    layers: list[FunctionType] = []
    while function is not None and len(layers) < 100:
        layers += [function] if type(function) is FunctionType else []
        inner = (getattr(function, name, None) for name in ("__func__", "func", "__wrapped__"))
        function = next(filter(None, inner), None)
    return layers


class _Options(TypedDict, total=False):
    data: str | None
    optimize: bool
    allow_constant: bool
    method: str
    columns: Any
    native: bool | str


class _Decorator(Protocol):
    def __call__(self, function: Callable[Given, Returned], /) -> Selective[Given, Returned, Returned]: ...


class _DecoratorWithEvent(Protocol):
    def __call__(self, function: Callable[Given, Returned], /) -> Selective[Given, Returned, Any]: ...


@overload
def selective(
    fn: Callable[Given, Returned], *, event: None = None, **options: Unpack[_Options]
) -> Selective[Given, Returned, Returned]: ...


@overload
def selective(
    fn: Callable[Given, Returned], *, event: Any, **options: Unpack[_Options]
) -> Selective[Given, Returned, Any]: ...


@overload
def selective(fn: None = None, *, event: None = None, **options: Unpack[_Options]) -> _Decorator: ...


@overload
def selective(fn: None = None, *, event: Any, **options: Unpack[_Options]) -> _DecoratorWithEvent: ...


def selective(
    fn: Any = None,
    *,
    data: str | None = None,
    event: Any = None,
    optimize: bool = True,
    allow_constant: bool = False,
    method: str = "exact",
    columns: Any = None,
    native: bool | str = "auto",
) -> Any:
    """Make a selection function testable. Use it with or without parentheses.

    data: the name of the Gaussian argument, unless that is `y` or the only required one.
    event: maps the return value to the discrete selection, as np.flatnonzero does for coefficients.
    optimize: False records every condition and reuses nothing. The answer is the same.
    allow_constant: accept a function whose output never depends on the data.
    method: "grid" runs only the plain function, so it serves any code, with or without source.
    columns: the label or labels of the random columns, where the data are part of a DataFrame.
    native: whether Numba compiles numerical loops. "auto" does so if it is installed, once the work is long.
    """
    options = data, event, optimize, allow_constant, method, columns, native
    return (lambda function: Selective(function, *options)) if fn is None else Selective(fn, *options)
