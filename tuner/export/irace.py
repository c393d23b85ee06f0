"""The best parameters as an irace configurations file: a header, and one row with NA for what is inactive."""

import re
from pathlib import Path

from tuner.analysis import wording
from tuner.export.pick import exported_values
from tuner.space.parameters import Value, is_number
from tuner.storage.records import Record
from tuner.targets.program import as_word
from tuner.text import positional


def is_earlier_export(held: str, new: str, path: Path) -> bool:
    """The remarks that `render` writes, and no row that was added since."""
    return bool(re.fullmatch(r"# .* tuned by .*\n(# .*\n)*.*\n.*", held))


def render(record: Record, format: str, changes_only: bool = False) -> str:
    best = exported_values(record, changes_only)
    names = best if changes_only else record.definition.parameters
    columns = [(_cell(name), _cell(best[name]) if name in best else "NA") for name in names]
    widths = [max(map(len, column)) for column in columns]
    rows = [" ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
    remarks = "\n".join([wording.heading(record), *wording.result_lines(record)]).splitlines()
    if changes_only:
        remarks.append("Only the changes from the defaults. irace itself needs a column for every parameter.")
    return "".join(f"{line}\n" for line in [*(f"# {remark}" for remark in remarks), *rows])


def _cell(value: Value) -> str:
    if isinstance(value, int | float) and is_number(value):
        return positional(value)
    text = as_word(value)
    return text if re.fullmatch(r"[\w.+-]+", text) else '"' + text.replace('"', '\\"') + '"'
