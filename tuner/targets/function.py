"""Targets that are Python functions."""

import contextlib
import hashlib
import importlib
import importlib.machinery
import importlib.util
import inspect
import shlex
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from tuner.errors import InputError, unknown
from tuner.targets.jobs import Job, cutoff_parameter
from tuner.targets.protocol import Examiner, Finding

# Kept on the module, since importing it again in the same process does not run it again.
_WORKING_FOLDER = "__working_folder__"


class _ToldEverything:
    """A function gets the instance and the seed, whatever it does with them."""

    def is_told(self, name: str) -> bool:
        return True

    def doubts(self, instances: int, deterministic: bool) -> list[str]:
        return []


class CallersOwnRuns(_ToldEverything):
    """No solver: the caller asks for runs, makes them and tells their results."""

    def check(self, names: list[str]) -> None:
        pass

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        return examiner.version("ask-tell", "ask-tell")

    def source(self) -> dict[str, Any] | None:
        return None

    def repeat_command(self, job: Job, instance: Any) -> str:
        return "run" + _arguments(self, job, instance)


class LiveFunction(_ToldEverything):
    """A function that was given from Python."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._name = str(getattr(function, "__name__", type(function).__name__)).strip("<>")

    def check(self, names: list[str]) -> None:
        _check_signature(self._function, self._name)

    def is_told(self, name: str) -> bool:
        return name != "cutoff" or cutoff_parameter(self._function) is not None

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        file = self._importable_file()
        if file is None:
            return examiner.live_function(self._name, self._function)
        return examiner.module(self._name, self._function.__name__, file, self._root(file))

    def source(self) -> dict[str, Any] | None:
        file = self._importable_file()
        if file is None or file.suffix != ".py":
            return None
        root = self._root(file)
        place = file.name if root == file.parent else self._function.__module__
        return {"function": f"{place}:{self._name}", "folder": str(root)}

    def repeat_command(self, job: Job, instance: Any) -> str:
        return self._name + _arguments(self, job, instance)

    def _importable_file(self) -> Path | None:
        """The file whose import gives this function by its name, unless that is the running script."""
        module = sys.modules.get(getattr(self._function, "__module__", None) or "__main__")
        file = getattr(module, "__file__", None)
        if not file or module is sys.modules.get("__main__") or not Path(file).is_file():
            return None
        if getattr(module, getattr(self._function, "__name__", ""), None) is not self._function:
            return None
        return Path(file).resolve()

    def _root(self, file: Path) -> Path:
        """The folder that holds its outermost package."""
        depth = self._function.__module__.count(".") + (file.stem == "__init__")
        return file.parents[min(depth, len(file.parents) - 1)]


class BuiltinFunction(LiveFunction):
    """One of this project's solvers, which states its own version."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._name = function.builtin

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        return examiner.version(self._name, f"{self._name}, version {self._function.version}")

    def source(self) -> dict[str, Any] | None:
        return {"builtin": self._name}


class NamedFunction(_ToldEverything):
    """A function named as `file.py:function` or `package.module:function`.

    It travels to a worker as its name, so that the worker imports it for itself.
    """

    def __init__(self, reference: str, folder: str) -> None:
        self.reference = reference
        self.folder = folder
        self._place, _, self._function_name = reference.rpartition(":")
        self._is_file = self._place.endswith(".py")
        self.name = Path(self._place).stem if self._is_file else self._place.rpartition(".")[2]
        start = Path.cwd()
        with contextlib.chdir(start):  # a module that changes the working folder must not move the study
            self._module = self._imported()
            moved_to = Path.cwd()
        if moved_to != start:
            self._module.__dict__[_WORKING_FOLDER] = moved_to
        self.working_folder: Path | None = getattr(self._module, _WORKING_FOLDER, None)
        if not callable(getattr(self._module, self._function_name, None)):
            functions = [key for key, value in vars(self._module).items() if callable(value)]
            raise unknown("function", self._function_name, functions, f"solver {reference!r}")
        self.__wrapped__ = getattr(self._module, self._function_name)

    def _imported(self) -> ModuleType:
        _prefer_users_package(self._place.replace("/", ".").partition(".")[0], self.folder)
        try:
            if self._is_file:
                return _load_file(Path(self.folder, self._place))
            return _import(self._place, self.folder)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
            where = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
            raise InputError(
                f"solver {self.reference!r} cannot be imported{where}: {type(error).__name__}: {error}"
            ) from None

    def __call__(self, params: dict[str, Any], instance: Any, seed: int, **keywords: float) -> Any:
        if self.working_folder is None:
            return self.__wrapped__(params, instance, seed, **keywords)
        with contextlib.chdir(self.working_folder):
            return self.__wrapped__(params, instance, seed, **keywords)

    def __getattr__(self, trait: str) -> Any:
        """The function's own traits, such as `direction` and `nogil`."""
        if trait.startswith("_"):
            raise AttributeError(trait)
        if trait == "nogil" and self.working_folder:  # threads would share one working folder
            return False
        return getattr(self.__wrapped__, trait)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return NamedFunction, (self.reference, self.folder)

    def check(self, names: list[str]) -> None:
        _check_signature(self, self.name)

    def is_told(self, name: str) -> bool:
        return name != "cutoff" or cutoff_parameter(self) is not None

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        file = getattr(self._module, "__file__", None)
        if not file:
            return examiner.version(self.name, self.reference)
        return examiner.module(self.name, self._function_name, Path(file), Path(self.folder))

    def source(self) -> dict[str, Any] | None:
        return {"function": self.reference, "folder": self.folder}

    def repeat_command(self, job: Job, instance: Any) -> str:
        if not isinstance(instance, str | int | float):
            return self.name + _arguments(self, job, instance)
        path = Path(self.folder, self._place)
        folder, module = (str(path.parent), path.stem) if self._is_file else (self.folder, self._place)
        call = f"importlib.import_module({module!r}).{self._function_name}{_arguments(self, job, instance)}"
        code = f"import sys; sys.path.insert(0, {folder!r}); import importlib; print({call})"
        return shlex.join([sys.executable, "-c", code])


def _arguments(target: _ToldEverything, job: Job, instance: Any) -> str:
    shown = repr(instance) if isinstance(instance, str | int | float) else f"instances[{job.instance}]"
    cap = f", cutoff={job.cutoff!r}" if job.cutoff is not None and target.is_told("cutoff") else ""
    return f"({job.params!r}, {shown}, {job.seed}{cap})"


def _check_signature(function: Any, name: str) -> None:
    if not callable(function):
        problem = f"the solver must be a function run(params, instance, seed), not {function!r}"
        raise InputError(problem, key=("solver",))
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function need not state one
        return
    keywords = {"cutoff": 1.0} if cutoff_parameter(function) else {}
    try:
        signature.bind({}, None, 0, **keywords)
    except TypeError:
        problem = f"the solver {name} must take (params, instance, seed), and may take cutoff, not {signature}"
        raise InputError(problem, key=("solver",)) from None


def _prefer_users_package(name: str, folder: str) -> None:
    """A solver inside the user's own `solvers/` or `instances/` means that folder by the name, and not ours."""
    if name in ("solvers", "instances") and name not in sys.modules and Path(folder, name).is_dir():
        _add_to_path(folder)
        if not Path(folder, name, "__init__.py").exists():  # such a folder would lose to any installed package
            specification = importlib.machinery.ModuleSpec(name, None, is_package=True)
            specification.submodule_search_locations = [str(Path(folder, name))]
            sys.modules[name] = importlib.util.module_from_spec(specification)


def _add_to_path(folder: str) -> None:
    if folder not in sys.path:
        sys.path.insert(0, folder)


def _import(module: str, folder: str) -> ModuleType:
    _add_to_path(folder)
    return importlib.import_module(module)


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"solver: there is no file {path}")
    _add_to_path(str(path.parent))  # for the file's own imports, as when it runs as a script
    # The file's own name lets its classes be pickled and numba find its cache, but must not displace another module.
    taken = sys.modules.get(path.stem)
    is_free = taken is None or getattr(taken, "__file__", None) == str(path)
    name = path.stem if is_free else f"{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    specification = importlib.util.spec_from_file_location(name, path)
    if specification is None:
        raise InputError(f"solver: {path} is no Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    # Compiled from source: cached bytecode misses an edit of the same length within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
