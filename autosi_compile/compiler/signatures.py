"""Which parameter of a function holds the data."""

from __future__ import annotations

from typing import NamedTuple

from ..errors import InputError


class Parameter(NamedTuple):
    name: str
    required: bool


def data_parameter(parameters: list[Parameter], data: str | None) -> str:
    names = [parameter.name for parameter in parameters if parameter.name not in ("self", "cls")]
    required = [parameter.name for parameter in parameters if parameter.required and parameter.name in names]
    if data is not None:
        if data not in names:
            raise InputError(
                f"data={data!r} is not a parameter of the function, which has: {', '.join(names)}"
            )
        return data
    if "y" in required or len(required) == 1:
        return "y" if "y" in required else required[0]
    raise InputError(f"say which parameter holds the data, with @selective(data=...): {', '.join(names)}")
