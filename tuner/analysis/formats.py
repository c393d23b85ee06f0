"""Numbers and values as text."""

from collections.abc import Mapping, Sequence

from tuner.errors import listed
from tuner.scenario.definition import Definition
from tuner.space.parameters import Choice, Params
from tuner.text import duration

_CHANGES_NAMED = 3  # in one step of an ablation
_MOST_DECIMALS = 8


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def score_text(score: float | None) -> str:
    if score is None:
        return "none"
    if 1e5 <= abs(score) < 1e12:
        return f"{score:,.0f}"
    return f"{score:,.5g}"


def counts_seconds(definition: Definition) -> bool:
    """Whether times are known to be seconds. With a cut-off, a solver may count its own in any unit."""
    return definition.is_measured or definition.cutoff is None


def time_text(definition: Definition, time: float | None) -> str:
    """A run's time, or a sum of them."""
    if time is None:
        return "none"
    if counts_seconds(definition):
        return f"{time:.3g} s" if 1 <= time < 100 else duration(time)
    return f"{time:,.0f}" if 1e3 <= time < 1e12 else f"{time:.4g}"


def gain_text(definition: Definition, gain: float | None) -> str:
    if gain is None:
        return "none"
    if definition.aggregate == "mean":
        return f"{gain:+,.0f}" if 1e4 <= abs(gain) < 1e12 else f"{gain:+.4g}"
    if 0 < abs(gain) < 1e-4:  # two decimals would show it as zero
        return f"{100 * gain:+.2g}%"
    return f"{gain:+.2%}"


def factor_text(speedup: float) -> str:
    """It reads as 1 only where it is, so that rounding never contradicts a verdict."""
    if speedup >= 1e6 or speedup < 0.1:
        return f"{speedup:.2g}"
    if speedup >= 10:
        return f"{speedup:,.0f}"
    if speedup >= 2:
        return f"{speedup:.1f}"
    decimals = 2
    while speedup != 1 and round(speedup, decimals) == 1 and decimals < _MOST_DECIMALS:
        decimals += 1
    return f"{speedup:.{decimals}f}"


def merit_name(definition: Definition) -> str:
    return "gain" if definition.cutoff is None else "speed-up"


def no_merit(definition: Definition) -> float:
    """The defaults' own."""
    return 0.0 if definition.cutoff is None else 1.0


def merit_text(definition: Definition, merit: float | None) -> str:
    """A speed-up in a study with a cut-off, and else a gain."""
    if definition.cutoff is None or merit is None:
        return gain_text(definition, merit)
    return f"{factor_text(merit)}×"


def interval_text(definition: Definition, interval: Sequence[float] | None) -> str:
    """A merit's interval."""
    if not interval:
        return "none"
    return " to ".join(merit_text(definition, end) for end in interval)


def value_text(params: Params | None, name: str) -> str:
    if params is None or name not in params:
        return "(inactive)"
    return _visible(params[name])


def _visible(value: object) -> str:
    return str(value) or '""'


def none_text(definition: Definition, name: str) -> str:
    """In a step's changes None stands for an inactive parameter, but one without a condition is always active."""
    parameter = definition.space.parameters.get(name)
    is_a_value = isinstance(parameter, Choice) and parameter.when is None
    return "None" if is_a_value else "off"


def changes_text(definition: Definition, changes: Mapping[str, Sequence[object]]) -> str:
    """A step's changes."""
    texts = []
    for name, ends in changes.items():
        values = [none_text(definition, name) if value is None else _visible(value) for value in ends]
        texts.append(f"{name}: {' → '.join(values)}")
    return listed(texts, most=_CHANGES_NAMED if len(texts) <= _CHANGES_NAMED else 1)
