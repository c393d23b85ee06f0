"""What several sections work out from a record, each thing once.

In a study with a cut-off, what the sections call a gain is a speed-up, and a score is a time.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from tuner.analysis import formats, wording
from tuner.analysis.axes import Axis, free_axes
from tuner.analysis.history import adjusted_search_runs
from tuner.analysis.importance import Model
from tuner.analysis.overview import changed_names
from tuner.analysis.search_scores import least_fence
from tuner.analysis.worth import Ladder, ladder_of
from tuner.report import theme
from tuner.report.paired import InstanceResult, instance_results
from tuner.scenario import timing
from tuner.space.parameters import Params
from tuner.storage.records import Record

MOST_PARAMETERS_SHOWN = 15

_CLIPPED_FROM = 0.95  # the quantile below which no score is clipped
_MOST_SAMPLED = 1000  # configurations
_ROUNDING = 1e-12


class Findings:
    def __init__(self, record: Record, name: str | None = None) -> None:
        self.record = record
        self.definition = record.definition
        self.name = name or (record.folder.resolve().name if record.folder else self.definition.solver)
        self.is_relative = self.definition.aggregate == "relative"
        self.is_timed = self.definition.cutoff is not None
        self.gain_name = formats.merit_name(self.definition)
        self.no_gain = formats.no_merit(self.definition)
        self.defaults_label = "Paper" if self.definition.defaults_name == "paper" else "Defaults"
        self.defaults_phrase = wording.defaults_phrase(self.definition)
        self.tuned_label = "Tuned" if record.result else "Best so far"

    @cached_property
    def axes(self) -> list[Axis]:
        return free_axes(self.record)

    @cached_property
    def ladder(self) -> Ladder | None:
        return ladder_of(self.record)

    @cached_property
    def changed(self) -> list[str]:
        """The parameters that the pick changes, by their worth where that is known."""
        return changed_names(self.record, self.ladder)

    @property
    def is_wide(self) -> bool:
        """Whether there are too many parameters to show them all at first sight."""
        return len(self.definition.parameters) > MOST_PARAMETERS_SHOWN

    def changed_first(self, names: Iterable[str]) -> list[str]:
        """In a wide space, the pick's changes lead. Otherwise the user's own order stays."""
        if not self.is_wide:
            return list(names)
        places = {name: place for place, name in enumerate(self.changed)}
        return sorted(names, key=lambda name: places.get(name, len(places)))

    @cached_property
    def instances(self) -> list[InstanceResult]:
        return instance_results(self.record)

    @cached_property
    def sides(self) -> list[tuple[str, Params, dict[str, Any]]]:
        """The defaults and the pick, where they exist, each with its name and marker."""
        sides = [
            (self.defaults_label, self.definition.defaults, theme.DEFAULTS_MARKER | {"size": 13}),
            (self.tuned_label, self.record.best_params, theme.TUNED_MARKER),
        ]
        return [(name, params, marker) for name, params, marker in sides if params is not None]

    def number_of(self, params: Params | None) -> int | None:
        return next((number for number, stored in self.record.configurations.items() if stored == params), None)

    @cached_property
    def defaults_number(self) -> int | None:
        return self.number_of(self.definition.defaults)

    @cached_property
    def sampled_configurations(self) -> list[Params]:
        """Those that the search ran, or a sample of them that is enough to show where it went."""
        numbers = self.runs["configuration"].drop_duplicates()
        sample = numbers.sample(min(len(numbers), _MOST_SAMPLED), random_state=0)
        return [self.record.configurations[number] for number in sample]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Search runs, with `adjusted`: the score as if on an average instance."""
        return adjusted_search_runs(self.record)

    @cached_property
    def model_runs(self) -> pd.DataFrame:
        """Search runs as the model takes them. `excess` is what was cut off a score that is far worse than most."""
        sign, instances = self.definition.sign, self.runs["instance"]
        losses = sign * self.runs["adjusted"]
        if not self.is_timed:  # there a failure has its penalty, and what lacks a score was made again
            losses = losses.fillna(losses.groupby(instances).transform("max"))
        by_instance = losses.groupby(instances)
        low, high, tail = (instances.map(by_instance.quantile(q)) for q in (0.25, 0.75, _CLIPPED_FROM))
        far_out = high + np.maximum(3 * (high - low), least_fence(self.definition))  # Tukey's outer fence
        clipped = losses.clip(upper=np.maximum(tail, far_out).where(high > low))
        columns = {"score": sign * clipped, "excess": sign * (losses - clipped)}
        return self.runs[["configuration", "instance"]].assign(**columns).dropna()

    @cached_property
    def model(self) -> Model | None:
        """None where the runs hold nothing to explain."""
        if not self.axes or not self.record.search_runs:
            return None
        runs = self.model_runs
        by_instance = runs.groupby("instance")["score"]
        varies = (by_instance.max() - by_instance.min() > _ROUNDING * runs["score"].abs().max()).any()
        if not varies or runs["configuration"].nunique() < 2:
            return None
        with threadpool_limits(1):  # a running study needs the other cores more
            return Model(self.definition, self.axes, self.record.configurations, runs)

    @cached_property
    def configurations(self) -> pd.DataFrame:
        """Those that the search ran or picked, by number, the best first.

        The columns are first (run), runs, failed, capped, timed_out, mean, is_bound (of the mean) and estimate.
        """
        runs = self.runs.assign(first=np.arange(1, len(self.runs) + 1), failed=self.runs["cause"].notna())
        runs["is_bound"] = runs["capped"] & runs["least"].notna()
        table = runs.groupby("configuration").agg(
            first=("first", "min"),
            runs=("first", "size"),
            failed=("failed", "sum"),
            capped=("capped", "sum"),
            timed_out=("timed_out", "sum"),
            mean=("least", "mean"),
            is_bound=("is_bound", "any"),
            estimate=("adjusted", "mean"),
        )
        picks = {number for _, number in self.record.leaders} | {self.record.best, self.defaults_number}
        numbers = sorted(number for number in {*table.index, *picks} if number is not None)
        table = table.reindex(numbers).fillna({"runs": 0, "failed": 0, "capped": 0, "timed_out": 0})
        table["is_bound"] = table["is_bound"].eq(True)
        if self.model and not self._are_means_exact(table):
            estimates = self.model.estimates({number: self.record.configurations[number] for number in table.index})
            estimates = estimates.add(self.model_runs.groupby("configuration")["excess"].mean(), fill_value=0)
            table["estimate"] = estimates.reindex(table.index).where(table["mean"].notna() | (table["runs"] == 0))
            defaults = self.defaults_number
            if defaults is not None and not table["runs"][defaults]:
                table.loc[defaults, "estimate"] = np.nan  # they may lie outside the space that the model knows
        if self.is_timed:
            table["estimate"] = table["estimate"].mask(table["is_bound"], table[["mean", "estimate"]].max(axis=1))
            table[["mean", "estimate"]] = np.exp(table[["mean", "estimate"]])
        return table.sort_values("estimate", ascending=self.definition.sign > 0, kind="stable")

    def _are_means_exact(self, table: pd.DataFrame) -> bool:
        return self.definition.deterministic and bool((table["runs"] == len(self.definition.instances)).all())

    def estimate(self, configuration: int | None) -> float | None:
        estimate = self.configurations["estimate"].get(configuration)
        return None if pd.isna(estimate) else float(estimate)

    @cached_property
    def run_times(self) -> np.ndarray:
        """What each search run took from the solver time."""
        return np.array([timing.time_spent(self.definition, run.result, run.cutoff) for run in self.record.search_runs])

    @property
    def effort_title(self) -> str:
        return self.time_title("Solver time spent") if self.is_timed else "Search runs"

    def effort(self, runs: list[int]) -> list[float]:
        """How far the search was after each of these numbers of runs: in solver time, or else in runs."""
        if not self.is_timed:
            return list(runs)
        spent = np.cumsum([0.0, *self.run_times])
        return spent[np.minimum(runs, len(spent) - 1).astype(int)].tolist()

    def gains_of(self, effects: np.ndarray) -> np.ndarray:
        """From the model's effects on the score."""
        gains = -self.definition.sign * effects
        return np.exp(gains) if self.is_timed else gains

    def gain_between(self, before: float, after: float) -> float:
        return before / after if self.is_timed else self.definition.sign * (before - after)

    def changes_text(self, changes: dict[str, list[Any]]) -> str:
        return formats.changes_text(self.definition, changes)

    def gain_text(self, gain: float | None) -> str:
        return formats.merit_text(self.definition, gain)

    def time_text(self, time: float | None) -> str:
        return formats.time_text(self.definition, time)

    def time_title(self, title: str) -> str:
        return f"{title} (s)" if formats.counts_seconds(self.definition) else title

    def score_text(self, score: float) -> str:
        """A score in the aggregate's units."""
        if self.is_timed:
            return self.time_text(score)
        return f"{score:.2%}" if self.is_relative else formats.score_text(score)

    def gain_formats(self, *columns: str) -> dict[str, Callable[[Any], str]]:
        return dict.fromkeys(columns, self.gain_text)

    def gain_title(self, adjective: str = "") -> str:
        title = f"{adjective} {self.gain_name}".strip().capitalize()
        if self.is_timed:
            return title
        return f"{title} ({'%' if self.is_relative else 'score units'})"

    def gain_axis(self, gains: Iterable[float | None], adjective: str = "", **options: Any) -> dict[str, Any]:
        """For these gains. Speed-ups get a log axis, on which twice as fast lies as far out as twice as slow."""
        if self.is_timed:
            return theme.log_axis(self.gain_title(adjective), [1.0, *gains], "×")
        return theme.axis(self.gain_title(adjective), self.is_relative, **{"zeroline": True, **options})

    def score_axis(self, short: bool = False, **options: Any) -> dict[str, Any]:
        title = f"Score, {self.defaults_label.lower()} = 100%" if self.is_relative else "Score"
        if self.is_timed:
            title = self.time_title("Penalised time")
        better = "lower" if self.definition.sign > 0 else "higher"
        return theme.axis(title if short else f"{title} ({better} is better)", self.is_relative, **options)
