"""Which values an export holds."""

from tuner.scenario.changes import changes
from tuner.space.parameters import Params
from tuner.storage.records import Record


def exported_values(record: Record, changes_only: bool, params: Params | None = None) -> Params:
    """Of this configuration, or else of the pick."""
    chosen = (record.best_params or {}) if params is None else params
    return changes(record.definition, chosen) if changes_only else chosen
