"""The best parameters as a TOML, JSON or YAML config, with where they came from."""

from pathlib import Path
from typing import Any

from tuner.analysis import wording
from tuner.export import configs
from tuner.export.pick import exported_values
from tuner.storage.records import Record


def _provenance(record: Record, changes_only: bool) -> dict[str, Any]:
    definition, validation = record.definition, record.validation
    facts = {
        "solver": definition.solver,
        "study": record.folder.resolve().name if record.folder else "not stored",
        "command": record.facts.command,
        "method": definition.method_name,
        "seed": definition.seed,
        "runs": record.result.round if record.result else len(record.search_runs),
        "aggregate": definition.aggregate,
        "verdict": validation and validation.verdict,
        "gain": validation and validation.gain,
        "gain_ci": validation and validation.gain_ci and list(validation.gain_ci),
        "speedup": validation and validation.speedup,
        "speedup_ci": validation and validation.speedup_ci and list(validation.speedup_ci),
        "changes_only": changes_only or None,
        "summary": " ".join(wording.result_lines(record)),
    }
    return {key: value for key, value in facts.items() if value is not None}


def render(record: Record, format: str, changes_only: bool = False) -> str:
    return configs.new_config(exported_values(record, changes_only), _provenance(record, changes_only), format)


def write(record: Record, format: str, path: Path, changes_only: bool) -> None:
    configs.update_config(path, exported_values(record, changes_only), _provenance(record, changes_only), format)
