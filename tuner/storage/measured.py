"""What fresh runs have measured of a pick, as the store keeps it."""

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

Interval: TypeAlias = tuple[float, float]


class Merit(NamedTuple):
    """The figure that a reader is given: in a study with a cut-off the speed-up, and else the gain."""

    value: float | None
    interval: Interval | None = None


@dataclass(frozen=True)
class Validation:
    """Tuned against defaults on runs that the search never used. What needs defaults is None without them."""

    default: float | None
    tuned: float | None
    gain: float | None
    gain_ci: Interval | None
    verdict: str | None
    instances: int
    pairs: int
    failed_pairs: int
    held_out: bool
    interval_over: str
    default_failures: int
    tuned_failures: int
    reason: str | None = None  # why the runs cannot support an interval
    # Only with a cut-off, where `default` and `tuned` are penalised means.
    speedup: float | None = None
    speedup_ci: Interval | None = None
    default_timeouts: int | None = None
    tuned_timeouts: int | None = None

    @property
    def is_timed(self) -> bool:
        return self.tuned_timeouts is not None

    @property
    def merit(self) -> Merit:
        if self.is_timed:
            return Merit(self.speedup, self.speedup_ci)
        return Merit(self.gain, self.gain_ci)

    def to_json(self) -> dict[str, Any]:
        fields = _as_json(self)
        if self.reason is None:  # so that a result stored without the field shows as it was stored
            del fields["reason"]
        if not self.is_timed:
            return _without(fields, "speedup", "speedup_ci", "default_timeouts", "tuned_timeouts")
        return fields

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**_with_intervals(stored))


@dataclass(frozen=True)
class AblationStep:
    changes: dict[str, list[Any]]  # each parameter's value before and after; None where it is inactive
    gain: float | None
    gain_ci: Interval | None
    total_gain: float | None
    total_gain_ci: Interval | None
    failed_runs: int
    # Only with a cut-off.
    speedup: float | None = None
    speedup_ci: Interval | None = None
    total_speedup: float | None = None
    total_speedup_ci: Interval | None = None
    timeouts: int | None = None

    @property
    def is_timed(self) -> bool:
        return self.timeouts is not None

    @property
    def merit(self) -> Merit:
        if self.is_timed:
            return Merit(self.speedup, self.speedup_ci)
        return Merit(self.gain, self.gain_ci)

    @property
    def total_merit(self) -> Merit:
        if self.is_timed:
            return Merit(self.total_speedup, self.total_speedup_ci)
        return Merit(self.total_gain, self.total_gain_ci)

    def to_json(self) -> dict[str, Any]:
        fields = _as_json(self)
        if self.is_timed:
            return fields
        return _without(fields, "speedup", "speedup_ci", "total_speedup", "total_speedup_ci", "timeouts")


@dataclass(frozen=True)
class Ablation:
    """The path from the defaults to the pick, with each step's gain."""

    runs: int
    instances: int
    held_out: bool
    steps: list[AblationStep]

    def to_json(self) -> dict[str, Any]:
        return {**_as_json(self), "steps": [step.to_json() for step in self.steps]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        steps = [AblationStep(**_with_intervals(step)) for step in stored["steps"]]
        return cls(**{**stored, "steps": steps})


def _as_json(record: Any) -> dict[str, Any]:
    fields = dataclasses.asdict(record)
    intervals = {name: list(value) for name, value in fields.items() if isinstance(value, tuple)}
    return fields | intervals


def _without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}


def _with_intervals(stored: dict[str, Any]) -> dict[str, Any]:
    intervals = {name: tuple(value) for name, value in stored.items() if name.endswith("_ci") and value}
    return stored | intervals
