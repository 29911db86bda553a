"""One definition for a setting: a dataclass field from which the keyword, the property and the flag all come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from .errors import SettingError


@dataclass(frozen=True)
class Option:
    """`choices` maps a value to its label, its tooltip and the number that a .blend stores for it.

    `low` and `high` bound a number, or each part of a colour, which is a tuple. Text `names` Blender data.
    """

    name: str
    default: Any
    label: str
    help: str
    choices: Mapping[str, tuple[str, str, int]] | None = None
    low: float = 0
    high: float = 1e9
    is_length: bool = False
    names: str = ""

    def checked(self, value: object) -> str | float | tuple[float, ...]:
        if self.choices is not None:
            if isinstance(value, str) and value.lower() in self.choices:
                return value.lower()
            raise SettingError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}.")
        if isinstance(self.default, str):
            return str(value)
        if isinstance(self.default, tuple):
            parts = list(value) if hasattr(value, "__len__") and not isinstance(value, str) else []  # type: ignore[call-overload]
            if len(parts) != len(self.default):
                raise SettingError(f"{self.name} must be {len(self.default)} numbers: red, green and blue.")
            return tuple(checked_number(f"each part of {self.name}", part, self.low, self.high) for part in parts)
        if isinstance(self.default, bool):
            if isinstance(value, bool | np.bool_):
                return bool(value)
            raise SettingError(f"{self.name} must be True or False, not {value!r}.")
        return checked_number(self.name, value, self.low, self.high, whole=isinstance(self.default, int))


def checked_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf, whole: bool = False) -> Any:
    """`value` as an int or a finite float, or a SettingError."""
    is_number: bool = isinstance(value, Integral if whole else Real)
    if is_number and abs(value) < math.inf and low <= value <= high:
        return int(value) if whole else float(value)
    if math.isinf(low):
        span = ""
    elif math.isinf(high):
        span = f" of at least {low:g}"
    else:
        span = f" from {low:g} to {high:,.10g}"
    raise SettingError(f"{name} must be a {'whole ' if whole else ''}number{span}, not {value!r}.")


def option(default: object, label: str, help: str, **limits: object) -> Any:
    """A dataclass field. It is typed as Any, as `field` is in effect, so that it can stand for its value."""
    return field(default=default, metadata={"label": label, "help": help, **limits})


@dataclass(frozen=True)
class Options:
    """Base of a group of settings, each declared with `option`. Values are checked as the group is made."""

    def __post_init__(self) -> None:
        for setting in self.options():
            object.__setattr__(self, setting.name, self._checked(setting, getattr(self, setting.name)))

    def _checked(self, setting: Option, value: Any) -> object:
        return setting.checked(value)

    @classmethod
    def options(cls) -> list[Option]:
        return [Option(entry.name, entry.default, **entry.metadata) for entry in fields(cls)]

    @classmethod
    def of(cls, values: Mapping[str, object]) -> Self:
        """From keyword arguments, all of which must be settings of this group."""
        names = [entry.name for entry in fields(cls)]
        for name in values:
            if name not in names:
                raise SettingError(f"there is no setting {name!r} here. The settings are {', '.join(names)}.")
        return cls(**values)
