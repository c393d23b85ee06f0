"""Spaces from other tuners' files: PCS, ConfigSpace's JSON and YAML, and irace's parameter files."""

import os
import re
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.scenario.spaces.assembly import SpaceFile
from tuner.scenario.spaces.configspace import read_configspace
from tuner.scenario.spaces.pcs import read_pcs
from tuner.text import read_bytes, text_of

__all__ = ["SpaceFile", "read_space", "read_space_file"]

MAX_BYTES = 4 * 2**20

_JSON_START = re.compile(r'\s*\{\s*"[^"\n]*"\s*:')
_YAML_KEY = re.compile(r"""(?m)^[ \t{]*["']?hyperparameters["']?[ \t]*:[ \t]*(?:$|[#\[&])""")
_IRACE_LINE = re.compile(r"""(?m)^[ \t]*[^\s#"']++[ \t]*+(?:"[^"\n]*+"|'[^'\n]*+')[ \t]*+[\w, \t]*+\(""")
_PCS_LINE = re.compile(r"(?m)^[^#\n(]*?[\]}][ \t]*+\[")


def read_space(
    path: str | os.PathLike[str], encoding: str | None = None
) -> tuple[dict[str, Any], dict[str, Any] | None, list[str]]:
    """The `space`, `defaults` and `forbidden` of `tune`, from a PCS, ConfigSpace or irace file.

    The defaults include those of parameters that are inactive at the defaults. irace's files have none.

    Raises:
        InputError: With the file, line and value, for a file that cannot be read.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, not be {path!r:.80}")
    file = read_space_file(Path(path).expanduser(), encoding)
    return file.parameters, file.defaults, file.forbidden


def read_space_file(path: Path, encoding: str | None = None) -> SpaceFile:
    """The content tells the format. The file's ending counts only where the content is too damaged to tell."""
    text = text_of(read_bytes(path, MAX_BYTES), str(path), encoding)
    ending = path.suffix.lower()
    if _JSON_START.match(text) and ending not in (".yaml", ".yml"):
        return read_configspace(path, text, "JSON")
    if _YAML_KEY.search(text) and not (ending == ".json" and '"hyperparameters"' in text):
        return read_configspace(path, text, "YAML")
    irace_lines, pcs_lines = len(_IRACE_LINE.findall(text)), len(_PCS_LINE.findall(text))
    if irace_lines > pcs_lines:
        return _read_irace(path, encoding)
    if ending in (".json", ".yaml", ".yml") and not pcs_lines:
        return read_configspace(path, text, "JSON" if ending == ".json" else "YAML")
    return read_pcs(path, text)


def _read_irace(path: Path, encoding: str | None) -> SpaceFile:
    from tuner.scenario.irace.parameters import read_parameters

    file = read_parameters(path, encoding)
    switches = {name: switch + "{value}" for name, switch in file.switches.items()}
    return SpaceFile(dict(file.space.parameters), None, file.space.forbidden, switches)
