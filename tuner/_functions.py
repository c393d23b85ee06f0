"""A user's Python solver, named as `file.py:function` or `package.module:function`."""

import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from tuner import _digests
from tuner._errors import InputError, unknown


class NamedFunction:
    """Calls the function, and travels to a worker as its name, so that the worker imports it for itself."""

    def __init__(self, reference: str, folder: str) -> None:
        self.reference, self.folder = reference, folder
        place, _, name = reference.rpartition(":")
        try:
            self._module = _load_file(Path(folder, place)) if place.endswith(".py") else _import(place, folder)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
            where = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
            raise InputError(
                f"solver {reference!r} cannot be imported{where}: {type(error).__name__}: {error}"
            ) from None
        if not callable(getattr(self._module, name, None)):
            functions = [key for key, value in vars(self._module).items() if callable(value)]
            raise unknown("function", name, functions, f"solver {reference!r}")
        self.__wrapped__ = getattr(self._module, name)
        self.name = Path(place).stem if place.endswith(".py") else place.rpartition(".")[2]

    def __call__(self, params: dict[str, Any], instance: Any, seed: int) -> Any:
        return self.__wrapped__(params, instance, seed)

    def __getattr__(self, trait: str) -> Any:
        """The function's own traits, such as `direction` and `nogil`."""
        if trait.startswith("_"):
            raise AttributeError(trait)
        return getattr(self.__wrapped__, trait)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return NamedFunction, (self.reference, self.folder)

    def digest(self) -> str:
        name, file = self.reference.rpartition(":")[2], self._module.__file__
        return _digests.of_text(name, _digests.of_file(Path(file)) if file else self.reference)


def _import(module: str, folder: str) -> ModuleType:
    if folder not in sys.path:
        sys.path.insert(0, folder)
    return importlib.import_module(module)


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"solver: there is no file {path}")
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))  # for the file's own imports, as when it runs as a script
    # The file's own name lets its classes be pickled and numba find its cache, but must not displace another module.
    taken = sys.modules.get(path.stem)
    is_free = taken is None or getattr(taken, "__file__", None) == str(path)
    name = path.stem if is_free else f"{path.stem}_{_digests.of_text(str(path))[:8]}"
    specification = importlib.util.spec_from_file_location(name, path)
    if specification is None:
        raise InputError(f"solver: {path} is no Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    # Compiled from source: cached bytecode misses an edit of the same length within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
