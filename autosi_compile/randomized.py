"""`randomize`: a selective function that selects on the data plus noise."""

from __future__ import annotations

import copy
import inspect
from typing import Any, Generic, ParamSpec, Protocol

from .inference.carving import Carving, Randomization
from .inference.sample import Sample
from .inference.selection import Output, Selection
from .sweep.columns import Columns
from .sweep.replay import Decorated, Observation, read_data

Given = ParamSpec("Given")  # the parameters of the plain function


class Observer(Decorated, Protocol):
    def _bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> inspect.BoundArguments: ...

    def _observe(self, call: inspect.BoundArguments, original: Any = None) -> Observation: ...


class Randomized(Generic[Given, Output]):
    def __init__(self, function: Observer, randomization: Randomization, *instance: Any) -> None:
        self._function, self._randomization, self._instance = function, randomization, instance

    def __repr__(self) -> str:
        return f"<{self._function!r}, randomized with {self._randomization}>"

    def select(self, /, *args: Given.args, **kwargs: Given.kwargs) -> Selection[Output]:
        """Add the noise to the data, and run the function once on the sum."""
        function = self._function
        call = function._bind((*self._instance, *args), kwargs)
        original, data, axes, container = read_data(function, call.arguments[function.data_name])
        carving = Carving(self._randomization, data, axes)
        call.arguments[function.data_name] = noisy = container.plain(data + carving.added)
        noisy_data = copy.deepcopy(container.of(noisy) if isinstance(container, Columns) else noisy)
        observation = function._observe(call, original)
        carving.added = observation.data - data  # as the data's type has rounded it
        return Selection(observation, Sample(data, axes, container.epsilon, carving), noisy_data)
