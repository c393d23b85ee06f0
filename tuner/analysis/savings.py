"""What a search's runs would have cost without capping. Nobody ran them to the end, so these are not measurements."""

from typing import NamedTuple

import numpy as np

from tuner.analysis.search_scores import are_made_again, capped_times, logarithms_of
from tuner.scenario import timing
from tuner.storage.records import Record
from tuner.targets.result import Status


class Costs(NamedTuple):
    """Of each search run. Without capping no run would be made again, so a first try then costs nothing."""

    spent: np.ndarray
    estimated: np.ndarray
    most: np.ndarray  # had every capped run reached the cut-off


def costs_without_capping(record: Record) -> Costs | None:
    """None where no run was capped."""
    definition, runs = record.definition, record.search_runs
    is_capped = np.array([timing.is_capped(definition, run.result) for run in runs], dtype=bool)
    if definition.cutoff is None or not is_capped.any():
        return None
    spent = np.array([timing.time_spent(definition, run.result, run.cutoff) for run in runs])
    is_first_try = is_capped & are_made_again(record)
    most = np.where(is_capped, definition.cutoff, spent)
    most[is_first_try] = 0

    # A time-out is a lower bound too, and a failure tells nothing of times.
    is_cut_off = np.array([run.result.status is Status.CUT_OFF for run in runs])
    tells = ~is_first_try & ~np.array([run.result.failed for run in runs])
    estimated = most.copy()
    if is_cut_off[tells].any():
        instances = np.array([run.instance for run in runs])
        beliefs = capped_times(instances[tells], logarithms_of(spent[tells]), is_cut_off[tells])
        estimated[tells & is_cut_off] = beliefs.mean_times(definition.cutoff)
    return Costs(spent, estimated, most)
