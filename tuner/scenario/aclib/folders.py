"""Where a scenario's relative paths start: the folder in which its configurator would have been started."""

import os
from pathlib import Path

from tuner.scenario.aclib.keys import AclibKeys

_PATH_KEYS = ("paramfile", "instance_file", "test_instance_file", "execdir")


class StartingFolder:
    """The working folder, unless more of the paths exist from the scenario's own folder or from one above it."""

    def __init__(self, keys: AclibKeys, command: list[str]) -> None:
        self._keys = keys
        own = _normal(keys.path.absolute()).parent
        candidates = [Path.cwd(), own, *own.parents]
        experiment = keys.text("experiment_dir")
        if experiment:
            candidates = [_under(folder, experiment) for folder in candidates] + candidates
        texts = [*filter(None, map(keys.text, _PATH_KEYS))]
        texts += [os.path.join(keys.text("execdir") or "", word) for word in command]  # noqa: PTH118 (text, not a path)
        self._candidates = sorted(candidates, key=lambda folder: -sum(_exists(folder, text) for text in texts))
        self.path = self._candidates[0]

    def find(self, key: str) -> Path | None:
        """The file or folder that the key names."""
        text = self._keys.text(key)
        if text is None:
            return None
        for folder in self._candidates:
            if _exists(folder, text):
                return _under(folder, text)
        problem = f"there is no {text!r:.200}, looking from {Path.cwd()}, and from the scenario's folder upwards"
        raise self._keys.error(key, problem)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _under(folder: Path, text: str) -> Path:
    if os.sep == "/" and "\\" in text and not os.path.exists(folder / text):  # noqa: PTH110 (never raises)
        text = text.replace("\\", "/")  # written on Windows
    return _normal(folder / os.path.expanduser(text))  # noqa: PTH111 (never raises)


def _exists(folder: Path, text: str) -> bool:
    return os.path.exists(_under(folder, text))  # noqa: PTH110 (never raises)
