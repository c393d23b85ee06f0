"""What a study is, as plain data. A study's result depends on its definition alone."""

import dataclasses
import hashlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tuner.errors import listed
from tuner.scenario.settings import StudySettings
from tuner.space.operations import Arithmetic
from tuner.space.parameters import Params
from tuner.space.space import Space

HASH_LENGTH = 6
_LONGEST_NAME_PART = 40


@dataclass(frozen=True)
class InstanceInfo:
    name: str
    digest: str
    optimum: float | None = None


@dataclass(frozen=True)
class PriorInfo:
    """An earlier study whose runs this one starts from."""

    name: str  # its folder, as it was given
    digest: str  # of the runs that are used
    runs: int
    is_same_solver: bool
    is_inherited: bool  # it was not named itself, but was the prior of one that was


@dataclass(frozen=True, kw_only=True)
class Definition(StudySettings):
    """The settings, and the solver, space and instances that they are for."""

    solver: str
    solver_digest: str
    defaults_name: str  # what people call the defaults: "paper" for the paper's own values, else "default"
    parameters: dict[str, Any]
    forbidden: list[str]
    defaults: Params | None
    start: list[Params]
    instances: list[InstanceInfo]
    test_instances: list[InstanceInfo]  # only those held out
    arithmetic: Arithmetic = "binary"  # what studies that do not say ran with
    # The given defaults of parameters that are inactive at the defaults. A change of their parent wakes them.
    dormant_defaults: Params = dataclasses.field(default_factory=dict)
    is_score_in_digest: bool = False  # a program's `score` is part of the program
    prior: list[PriorInfo] = dataclasses.field(default_factory=list)
    # The digests of further instances, which earlier studies searched on. None of them can be held out.
    prior_instances: list[str] = dataclasses.field(default_factory=list)

    @cached_property
    def space(self) -> Space:
        return Space.from_json({"params": self.parameters, "forbidden": self.forbidden}, self.arithmetic)

    @property
    def all_instances(self) -> list[InstanceInfo]:
        """A run's instance is an index into this list."""
        return self.instances + self.test_instances

    @property
    def sign(self) -> int:
        """Times a score, this gives a loss: lower is better."""
        return 1 if self.direction == "minimize" else -1

    @property
    def method_name(self) -> str:
        return f"{self.method}-{self.sampler}" if self.sampler else self.method

    @property
    def seed_parts(self) -> tuple[int, ...]:
        """What runs' seeds come from. An earlier study may have had the same seed, and its runs are not fresh."""
        return (self.seed, *(int(study.digest, 16) for study in self.prior))

    @property
    def is_measured(self) -> bool:
        """Whether the score is seconds that the tuner measures."""
        return self.score is not None

    @property
    def is_timed(self) -> bool:
        """Whether the runs' times count for anything: as their scores, or against the allowance."""
        return self.is_measured or self.cutoff is not None or self.solver_time is not None

    def identifying_settings(self) -> dict[str, Any]:
        settings = super().identifying_settings()
        if self.is_score_in_digest:
            settings.pop("score", None)
        return settings

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Definition":
        lists = {key: [InstanceInfo(**info) for info in stored[key]] for key in ("instances", "test_instances")}
        prior = [PriorInfo(**study) for study in stored.get("prior", [])]
        return cls(**{**stored, **lists, "prior": prior})

    def _identity(self) -> dict[str, Any]:
        """Without names and optima, which may change while the study stays the same."""
        identity = {
            "solver_digest": self.solver_digest,
            "parameters": self.parameters,
            "forbidden": self.forbidden,
            "defaults": self.defaults,
            "start": self.start,
            "instances": _digests(self.instances),
            "test_instances": _digests(self.test_instances),
            **self.identifying_settings(),
        }
        if self.prior:
            identity["prior"] = _digests(self.prior)
        return identity

    def folder_names(self, instances_name: str) -> tuple[str, str]:
        """A readable name for the study, and another for when a different definition has taken that one."""
        method = self.method if self.sampler == "tpe" else self.method_name
        parts = [self.solver, method, instances_name]
        if self.seed:
            parts.append(f"seed{self.seed}")
        safe_parts = [re.sub(r"[^\w.]+", "-", part)[:_LONGEST_NAME_PART].strip("-.") for part in parts]
        name = "-".join(filter(None, safe_parts))
        digest = hashlib.sha256(json.dumps(self._identity()).encode()).hexdigest()
        return name, f"{name}-{digest[:HASH_LENGTH]}"

    def differences(self, other: "Definition") -> list[str]:
        """How `other` differs from this stored definition, in words, apart from its solver."""
        found = []
        if list(self.parameters.items()) != list(other.parameters.items()):
            found.append(f"parameters: {_changed_parameters(self.parameters, other.parameters)} changed")
        found += self._changed_values(other, ["forbidden", "defaults", "start"])
        for key in ("instances", "test_instances"):
            stored, given = getattr(self, key), getattr(other, key)
            if _digests(stored) != _digests(given):
                found.append(f"{key}: {_changed_instances(stored, given)}")
        if _digests(self.prior) != _digests(other.prior):
            found.append(f"prior: was {_described_prior(self.prior)}, now {_described_prior(other.prior)}")
        identifying = self.identifying_settings() | other.identifying_settings()
        return found + self._changed_values(other, list(identifying))

    def _changed_values(self, other: "Definition", keys: list[str]) -> list[str]:
        found = []
        for key in keys:
            stored, given = getattr(self, key), getattr(other, key)
            if stored != given:
                found.append(f"{key}: was {stored!r}, now {given!r}")
        return found


def _digests(items: list[InstanceInfo] | list[PriorInfo]) -> list[str]:
    return [item.digest for item in items]


def _described_prior(prior: list[PriorInfo]) -> str:
    return listed((f"{study.runs} runs of {study.name}" for study in prior), most=3) or "none"


def _changed_parameters(stored: dict[str, Any], given: dict[str, Any]) -> str:
    names = [name for name in stored | given if stored.get(name) != given.get(name)]
    return ", ".join(names) or "their order"


def _changed_instances(stored: list[InstanceInfo], given: list[InstanceInfo]) -> str:
    before = {info.name: info.digest for info in stored}
    after = {info.name: info.digest for info in given}
    changes = []
    for name in before | after:
        if name not in before:
            changes.append(f"{name} is new")
        elif name not in after:
            changes.append(f"{name} is gone")
        elif before[name] != after[name]:
            changes.append(f"{name} has changed")
    return listed(changes, most=3) or "their order changed"
