"""Export formats. Each is a module with `render`, which gives the text, or `write`, or both.

Without `write`, an existing file is replaced only where the module's `is_earlier_export(held, new, path)` says so.
"""

import importlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.errors import InputError, log, unknown, warn
from tuner.text import holds_data, read_bytes, read_start, write_atomically

if TYPE_CHECKING:
    from tuner.storage.records import Record

# Each format's module, and the file endings that stand for it.
FORMATS = {
    "toml": ("config", [".toml"]),
    "json": ("config", [".json"]),
    "yaml": ("config", [".yaml", ".yml"]),
    "args": ("arguments", [".args"]),
    "aclib": ("arguments", []),
    "irace": ("irace", []),
    "optuna": ("optuna", [".db", ".sqlite", ".sqlite3"]),
}
# Also as a spreadsheet saves it again: with a byte-order mark, quotes or semicolons.
_HISTORY_HEADER = re.compile(rb"\W*run\W+purpose\W+round\W")
_HEADER_BYTES = 256


def export(record: "Record", to: Path | None, format: str | None, changes_only: bool = False) -> str | None:
    """The text of the export or, with `to`, None once it is written there."""
    from tuner.analysis.wording import export_warning
    from tuner.export.pick import exported_values

    format = _chosen_format(to, format)
    if record.best_params is None:
        raise InputError(f"{record.folder or 'the study'}: there is no result to export yet")
    caution = export_warning(record)
    if caution:
        warn(caution)
    params = exported_values(record, changes_only)
    if changes_only and record.definition.defaults is None:
        warn("the study has no defaults, so every value counts as a change")
    elif not params:
        log.info("The pick is the defaults, so there is no change to write.")
    if format == "toml":
        _warn_of_toml_limits(params)
    module = importlib.import_module(f"{__name__}.{FORMATS[format][0]}")
    if to is None:
        if not hasattr(module, "render"):
            raise InputError(f"the format {format!r} is a file, so it needs --to FILE")
        return module.render(record, format, changes_only)
    if hasattr(module, "write"):
        module.write(record, format, to, changes_only)
        return None
    text = module.render(record, format, changes_only)
    held = read_bytes(to).decode(errors="replace").strip() if holds_data(to) else ""
    if held and not module.is_earlier_export(held, text, to):
        raise InputError(
            f"{to}: exists and is no earlier export, and {format!r} would replace it whole; choose another"
        )
    write_atomically(to, text)
    return None


def _warn_of_toml_limits(params: Mapping[str, object]) -> None:
    for name, value in params.items():
        if value is None:
            warn(f"parameter {name!r} is None, which TOML writes by leaving the key out; JSON and YAML have null")
        if isinstance(value, int) and not -(2**63) <= value < 2**63:
            warn(f"parameter {name!r} is {value}, past the 64 bits that every reader of TOML takes")


def export_history(record: "Record", to: Path) -> None:
    """Write every run as CSV. An existing file is replaced only where it is such a history."""
    from tuner.analysis.history import as_csv, history

    if holds_data(to):
        header = read_start(to, _HEADER_BYTES).replace(b"\0", b"")  # UTF-16 without its zeros reads as ASCII
        if header.strip() and not _HISTORY_HEADER.match(header):
            raise InputError(f"--history: {to} exists and is no earlier history, so it is not overwritten")
    write_atomically(to, as_csv(history(record)))


def _chosen_format(to: Path | None, given: str | None) -> str:
    if given is not None and given not in FORMATS:
        raise unknown("format", given, FORMATS)
    if to is None:
        return given or "toml"
    implied = next((name for name, (_, endings) in FORMATS.items() if to.suffix.lower() in endings), None)
    is_alike = given == implied or (given, implied) == ("aclib", "args")
    if given and implied and not is_alike and holds_data(to):
        raise InputError(f"{to}: is a {implied} file, which the format {given!r} would destroy")
    if not (format := given or implied):
        raise InputError(f"{to}: its ending names no format; add --format, one of {', '.join(FORMATS)}")
    return format
