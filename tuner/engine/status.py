"""What progress shows of a study under way: runs done, workers busy, the incumbent, and the time left."""

import time
from collections import defaultdict
from statistics import fmean

from tuner.analysis import wording
from tuner.analysis.formats import factor_text, gain_text, time_text
from tuner.engine.course import Course
from tuner.engine.logbook import SEARCH
from tuner.engine.progress import Progress
from tuner.engine.search import SearchStage
from tuner.scenario import timing
from tuner.scenario.changes import changes
from tuner.space.parameters import Params

_SECONDS_BETWEEN_UPDATES = 0.25
_MOST_CHANGES_SHOWN = 4


class StudyStatus:
    def __init__(self, course: Course, progress: Progress) -> None:
        self._course, self._logbook, self._progress = course, course.logbook, progress
        self._shown_phase: str | None = None
        self._shown_at = 0.0
        self._start: tuple[float, float] | None = None  # when the search was first shown, and its share done then
        # The search's scores by configuration and instance, up to a place in `logbook.finished`.
        self._scores: dict[int, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        self._runs_read = 0

    def show(self, workers: int) -> None:
        phase, now = self._course.phase, time.monotonic()
        if phase is None or (phase.name == self._shown_phase and now - self._shown_at < _SECONDS_BETWEEN_UPDATES):
            return
        self._shown_phase, self._shown_at = phase.name, now
        remarks = []
        if workers != 1:
            remarks.append(f"{min(len(self._course.handed_out), workers)} of {workers} workers busy")
        left = share = None
        if isinstance(phase, SearchStage):
            left = self._seconds_left(phase, now)
            if self._logbook.definition.is_timed:
                share = phase.share_done()
                remarks.insert(0, self._solver_time(phase))
            if phase.incumbent is not None:
                remarks.append(self._standing(phase.incumbent))
        self._progress.update(phase.name, *phase.counts(), "; ".join(remarks), left, share)

    def _solver_time(self, search: SearchStage) -> str:
        definition, allowed = self._logbook.definition, search.last_stage.solver_time
        spent = f"solver time {time_text(definition, self._logbook.search_time)}"
        return spent if allowed is None else f"{spent} of {time_text(definition, allowed)}"

    def _seconds_left(self, search: SearchStage, now: float) -> float | None:
        """Until validation has ended, at the pace since this process took the search up."""
        share = search.share_done()
        if self._start is None:
            self._start = now, share
        began, first_share = self._start
        if share <= first_share:
            return None
        whole_search = (now - began) / (share - first_share)
        return whole_search * (1 - share + search.validation_share)

    def _standing(self, incumbent: Params) -> str:
        definition = self._logbook.definition
        defaults = definition.defaults
        if incumbent == defaults:
            return f"incumbent: {wording.defaults_phrase(definition)}"
        changed = list(changes(definition, incumbent))
        values = [f"{name}={_short(incumbent[name])}" for name in changed[:_MOST_CHANGES_SHOWN]]
        if len(changed) > _MOST_CHANGES_SHOWN:
            values.append(f"and {len(changed) - _MOST_CHANGES_SHOWN} more")
        text = " ".join(values)
        gain = self._gain(incumbent, defaults) if defaults else None
        if gain is None:
            return f"incumbent: {text}"
        return f"incumbent {gain} {wording.defaults_phrase(definition)}, not validated: {text}"

    def _gain(self, incumbent: Params, defaults: Params) -> str | None:
        """From their own runs, on the instances that both have met. The defaults' name is to follow."""
        self._read_new_runs()
        definition = self._logbook.definition
        own, theirs = (self._scores[self._logbook.known_configuration_id(each) or 0] for each in (incumbent, defaults))
        means = [(fmean(theirs[instance]), fmean(own[instance])) for instance in own.keys() & theirs.keys()]
        if definition.cutoff is not None:
            own_time = sum(own_mean for _, own_mean in means)
            default_time = sum(default_mean for default_mean, _ in means)
            return f"{factor_text(default_time / own_time)} times as fast as" if own_time else None
        gains = []
        for default_mean, own_mean in means:
            scale = abs(default_mean) if definition.aggregate == "relative" else 1.0
            if scale:
                gains.append(definition.sign * (default_mean - own_mean) / scale)
        return f"{gain_text(definition, fmean(gains))} against" if gains else None

    def _read_new_runs(self) -> None:
        definition = self._logbook.definition
        new_runs = self._logbook.finished[self._runs_read :]
        self._runs_read += len(new_runs)
        for run in new_runs:
            if run.purpose != SEARCH or run.result is None or timing.is_capped(definition, run.result):
                continue
            score = timing.penalised(definition, run.result)
            if score is not None:
                self._scores[run.configuration][run.instance].append(score)


def _short(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else repr(value)
