"""Parameter types. Each maps the unit interval onto its values, which is all that a method needs of it."""

import enum
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Integral, Real
from typing import Any, ClassVar, TypeAlias

from tuner.errors import InputError, listed

Value: TypeAlias = bool | int | float | str | None
Params: TypeAlias = dict[str, Any]

# Without a step, values keep this many digits of the range: finer than any tuning, and still readable.
_PLAIN_DIGITS = 7
# From here on, a float cannot tell a whole number from the half-way point to the next.
_LARGEST_IN_FLOATS = 2**52
# Numbers closer than this share of their size differ by rounding alone, as 0.3 and 3 * 0.1 do.
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Labelled:
    """A choice's object, and the text that a study stores for it."""

    label: str
    value: Any

    def __repr__(self) -> str:
        return repr(self.label)


def plain(value: Any) -> Any:
    """A numpy scalar as its Python twin; anything else as it is."""
    return value.item() if type(value).__module__ == "numpy" and getattr(value, "ndim", 1) == 0 else value


def stored_form(value: Any) -> Any:
    """What a study stores for a value: the number or text that it is, an Enum member's name, or a label."""
    value = plain(value)
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, Labelled):
        return value.label
    # The base types' own methods, since a subclass may print or convert as something else.
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int.__int__(value)
    if isinstance(value, float):
        return float.__float__(value)
    if isinstance(value, enum.Enum):
        return value.name or str(value.value)  # a Flag with nothing set has no name
    return value


def is_number(value: object) -> bool:
    """Whether the value is a finite number that a float can hold. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1.7e308  # type: ignore[operator]


def is_plain(value: object) -> bool:
    """Whether a study can store the value as it is."""
    return value is None or isinstance(value, str | bool) or (isinstance(value, int | float) and is_number(value))


def _are_alike(one: Any, other: Any) -> bool:
    """Whether two values differ only in what nobody sees."""
    if isinstance(one, str) and isinstance(other, str):  # é is one character or two, by the system that typed it
        return unicodedata.normalize("NFC", one) == unicodedata.normalize("NFC", other)
    has_float = isinstance(one, float) or isinstance(other, float)
    return has_float and is_number(one) and is_number(other) and math.isclose(one, other, rel_tol=_ROUNDING)


def plain_number(value: Any) -> Any:
    """A number of any class as an int or a float; anything else as it is."""
    if not is_number(value):
        return value
    return int(value) if isinstance(value, Integral) else float(value)


def _written(number: float) -> Fraction:
    return Fraction(repr(number))


def _places(number: float) -> int:
    return max(0, -int(Decimal(repr(float(number))).normalize().as_tuple().exponent))


@dataclass(frozen=True)
class Numeric:
    """What `Float` and `Int` share. A bound given as text is an expression over other parameters.

    Only `check_definition` works while a bound is text: a `Space` puts numbers in its place first.
    """

    ordered: ClassVar[bool] = True

    low: float | str
    high: float | str
    _: KW_ONLY
    step: float | None = None
    log: bool = False
    when: str | None = None

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return plain_number(self.low), plain_number(self.high)

    @cached_property
    def levels(self) -> float:
        """How many values there are: infinity without a step."""
        low, high = self.bounds
        if self.step is None:
            return 1 if low == high else math.inf
        if isinstance(self, Int):
            return (int(high) - int(low)) // int(self.step) + 1
        steps = (_written(high) - _written(low)) / _written(plain_number(self.step))
        # A step of 1 / 11 is a hair too long, and still reaches 1.
        return (round(steps) if _are_alike(float(steps), round(steps)) else int(steps)) + 1

    @cached_property
    def edges(self) -> tuple[float, float]:
        """The unit interval's ends on the parameter's scale, half a step out so that end values get a full share."""
        low, high = self.bounds
        if self.step is not None:
            high = low + (self.levels - 0.5) * self.step
            low = max(low - self.step / 2, low / 2) if self.log else low - self.step / 2
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def value_at(self, position: float) -> float:
        start, end = self.edges
        number = start + float(position) * (end - start)
        return self.nearest(math.exp(number) if self.log else number)

    def position(self, value: float) -> float:
        start, end = self.edges
        return ((math.log(value) if self.log else value) - start) / (end - start) if end > start else 0.5

    def nearest(self, number: float) -> float:
        raise NotImplementedError

    def grid(self) -> list[Any]:
        """Every value, for a parameter with a step."""
        return [self.nearest(self.bounds[0] + index * (self.step or 0)) for index in range(int(self.levels))]

    def _grid_index(self, number: float) -> int:
        return int(min(max(round((number - self.bounds[0]) / (self.step or 1)), 0), self.levels - 1))

    def check_definition(self, name: str) -> None:
        """Errors come from here and not from the constructor, which does not know the parameter's name."""
        for bound in (self.low, self.high):
            if not isinstance(bound, str) and not is_number(bound):
                raise InputError(f"parameter {name!r}: a bound must be a finite number or an expression, not {bound!r}")
        if self.step is not None and not (is_number(self.step) and self.step > 0):
            raise InputError(f"parameter {name!r}: step must be a number above 0, not {self.step!r}")
        if not isinstance(self.log, bool):
            raise InputError(f"parameter {name!r}: log must be true or false, not {self.log!r}")
        if self.log and not isinstance(self.low, str) and self.low <= 0:
            raise InputError(f"parameter {name!r}: a log scale needs a lower bound above 0, not {self.low!r}")
        if not isinstance(self.low, str) and not isinstance(self.high, str) and self.low > self.high:
            raise InputError(f"parameter {name!r}: the lower bound {self.low!r} is above the upper bound {self.high!r}")
        if not isinstance(self.low, str) and not isinstance(self.high, str) and not is_number(self.high - self.low):
            raise InputError(f"parameter {name!r}: the range {self.low!r} to {self.high!r} is wider than a float holds")

    def checked(self, name: str, value: object, on_grid: bool = True) -> Any:
        """The value as a plain Python number, or an error that says which rule it breaks."""
        number = plain_number(plain(value))
        if not is_number(number):
            raise InputError(f"parameter {name!r} must be a number, not {value!r}")
        if isinstance(self, Int) and number != int(number):
            raise InputError(f"parameter {name!r} must be a whole number, not {value!r}")
        low, high = self.bounds
        within = min(max(number, low), high)
        nearest = self.nearest(within)
        if isinstance(self, Int):
            if nearest == number:
                return nearest
        elif self.step is not None and abs(nearest - number) <= 1e-9 * self.step:
            return nearest
        elif _are_alike(within, number):
            number = within
        if not low <= number <= high:
            raise InputError(f"parameter {name!r} must be from {low} to {high}, not {value!r}")
        if on_grid and self.step is not None:
            raise InputError(f"parameter {name!r} goes from {low} in steps of {self.step}, so cannot be {value!r}")
        return int(number) if isinstance(self, Int) else float(number)

    def __str__(self) -> str:
        step = f", step {self.step}" if self.step not in (None, 1) else ""
        return f"{self.low} to {self.high}{step}{', log scale' if self.log else ''}"


@dataclass(frozen=True)
class Float(Numeric):
    """A real number from `low` to `high`, both included, on a grid of `step` or rounded to `digits` places."""

    _: KW_ONLY
    digits: int | None = None

    @cached_property
    def _grid_places(self) -> int:
        return max(_places(self.bounds[0]), _places(self.step or 1))

    def nearest(self, number: float) -> float:
        low, high = self.bounds
        if self.step is not None:
            return float(round(low + self._grid_index(number) * self.step, self._grid_places)) + 0.0
        if self.digits is not None:
            number = round(number, self.digits)
        elif high > low:
            size = min(number, high - low) if self.log else high - low
            number = round(number, _PLAIN_DIGITS - 1 - math.floor(math.log10(size)))
        return float(min(max(number, low), high)) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def check_definition(self, name: str) -> None:
        super().check_definition(name)
        if self.digits is not None and (not isinstance(self.digits, Integral) or not 0 <= self.digits <= 15):
            raise InputError(f"parameter {name!r}: digits must be a whole number from 0 to 15, not {self.digits!r}")


@dataclass(frozen=True)
class Weight(Float):
    """A number from `low` to `high`. The active weights of one `group` always sum to 1."""

    low: float = 0.0
    high: float = 1.0
    _: KW_ONLY
    digits: int | None = 6
    group: str = ""

    def check_definition(self, name: str) -> None:
        for bound in (self.low, self.high):
            if not (is_number(bound) and 0 <= bound <= 1):
                raise InputError(f"parameter {name!r}: a weight's bound must be a number from 0 to 1, not {bound!r}")
        if self.log:
            raise InputError(f"parameter {name!r}: a weight has no log scale")
        if not isinstance(self.group, str):
            raise InputError(f"parameter {name!r}: group must be text, not {self.group!r}")
        super().check_definition(name)
        for number in (1, self.low, self.high):
            if self.step is not None and not math.isclose(number / self.step, round(number / self.step)):
                raise InputError(f"parameter {name!r}: a weight's step must divide {number!r}, not be {self.step!r}")

    def __str__(self) -> str:
        return f"{super().__str__()}, a weight{f' in {self.group}' if self.group else ''}"


@dataclass(frozen=True)
class Int(Numeric):
    """A whole number from `low` to `high`, both included."""

    _: KW_ONLY
    step: int = 1

    @cached_property
    def _is_beyond_floats(self) -> bool:
        return max(map(abs, self.bounds)) >= _LARGEST_IN_FLOATS

    @cached_property
    def _goes_by_index(self) -> bool:
        """Whether positions are worked out in whole numbers. A log scale over so narrow a range is a linear one."""
        low, high = self.bounds
        return self._is_beyond_floats and (not self.log or high - low < low * 1e-6)

    def value_at(self, position: float) -> float:
        if not self._goes_by_index:
            return super().value_at(position)
        return self._value_number(int(Fraction(float(position)) * int(self.levels)))

    def position(self, value: float) -> float:
        if not self._goes_by_index:
            return super().position(value)
        index = Fraction(int(value) - int(self.bounds[0]), int(self.step))
        return float((index + Fraction(1, 2)) / int(self.levels))

    def nearest(self, number: float) -> int:
        if not self._is_beyond_floats:
            return self._value_number(self._grid_index(number))
        return self._value_number(round((Fraction(plain(number)) - int(self.bounds[0])) / int(self.step)))

    def _value_number(self, index: int) -> int:
        return int(self.bounds[0]) + min(max(index, 0), int(self.levels) - 1) * int(self.step)

    def check_definition(self, name: str) -> None:
        super().check_definition(name)
        for number in (self.low, self.high, self.step):
            if not isinstance(number, str) and (number is None or number != int(number)):
                raise InputError(f"parameter {name!r}: bounds and step must be whole numbers, not {number!r}")


@dataclass(frozen=True, init=False)
class Choice:
    """One of `values`, which have no order. Each may be any object, and a mapping gives each its label."""

    ordered: ClassVar[bool] = False

    values: Sequence[Any]
    _: KW_ONLY
    when: str | None = None

    def __init__(self, values: Iterable[Any] | Mapping[str, Any], *, when: str | None = None) -> None:
        if isinstance(values, Mapping):
            values = [Labelled(stored_form(label), value) for label, value in values.items()]
        # A set's order differs between processes, so it is left for `check_definition` to refuse.
        if hasattr(values, "__iter__") and not isinstance(values, str | set | frozenset):
            values = tuple(map(plain, values))
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "when", when)

    @property
    def levels(self) -> float:
        return len(self.values)

    @cached_property
    def _indices(self) -> dict[tuple[bool, Value], int]:
        return {(isinstance(value, bool), stored_form(value)): index for index, value in enumerate(self.values)}

    def index(self, value: Value) -> int:
        """The value's place, where True is not 1."""
        return self._indices[isinstance(value, bool), value]

    def value_at(self, position: float) -> Value:
        return self.values[min(max(int(position * len(self.values)), 0), len(self.values) - 1)]

    def position(self, value: Value) -> float:
        return (self.index(value) + 0.5) / len(self.values)

    def check_definition(self, name: str) -> None:
        if not isinstance(self.values, tuple) or not self.values:
            raise InputError(f"parameter {name!r}: values must be a list of one or more, not {self.values!r}")
        for value in self.values:
            if isinstance(value, Labelled) and not isinstance(value.label, str):
                raise InputError(f"parameter {name!r}: a label must be text, not {value.label!r}")
            if not is_plain(stored_form(value)):
                raise InputError(f"parameter {name!r}: a value cannot be NaN or a parameter, as is {value!r}")
        for index, value in enumerate(self.values):
            if self.index(stored_form(value)) != index:
                raise InputError(f"parameter {name!r}: the value {value!r} is listed twice")

    def checked(self, name: str, value: object, on_grid: bool = True) -> Any:
        try:
            return self.values[self.index(stored_form(value))]
        except (KeyError, TypeError):
            for option in self.values:
                if _are_alike(option, value):
                    return option
            options = listed(map(repr, self.values), most=12)
            raise InputError(f"parameter {name!r} must be one of {options}, not {value!r}") from None

    def __str__(self) -> str:
        return listed(self.values, most=12)


@dataclass(frozen=True, init=False)
class Ordinal(Choice):
    """One of `values`, whose order means something: neighbours are expected to behave alike."""

    ordered: ClassVar[bool] = True


Parameter: TypeAlias = Numeric | Choice
