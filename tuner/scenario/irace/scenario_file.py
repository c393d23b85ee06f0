"""irace's scenario file: R assignments, whose values are worked out without running any code."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.errors import InputError, unknown
from tuner.scenario.irace.meaning import Translator, Vector, elementwise
from tuner.scenario.irace.syntax import ASSIGNMENTS, Syntax, statements
from tuner.scenario.irace.terms import Kind, Term, constant, converted
from tuner.scenario.irace_flags import flag_of
from tuner.scenario.places import MAX_SOURCE_BYTES, Place, PlacedError
from tuner.space.expressions import MAX_LENGTH
from tuner.space.operations import UNKNOWN
from tuner.space.parameters import is_number
from tuner.text import number_in, read_text

MAX_STATEMENTS = 1000
MAX_INCLUDE_DEPTH = 10

READ = (
    "parameterFile", "configurationsFile", "forbiddenFile", "digits", "execDir",
    "instances", "trainInstancesDir", "trainInstancesFile", "testInstances", "testInstancesDir", "testInstancesFile",
    "maxExperiments", "minExperiments", "maxTime", "minMeasurableTime", "deterministic", "seed", "parallel",
    "targetRunner", "targetRunnerLauncher", "targetRunnerLauncherArgs", "targetCmdline", "targetRunnerRetries",
    "targetRunnerTimeout", "aclib", "capping", "boundMax", "boundPar", "boundDigits",
)  # fmt: skip
# These steer only irace's own search and logs.
IGNORED = (
    "blockSize", "boundAsTimeout", "boundType", "budgetEstimation", "cappingAfterFirstTest",
    "cappingType", "confidence", "debugLevel", "eachTest", "elitist", "elitistLimit", "elitistNewInstances",
    "firstTest", "loadBalancing", "logFile", "minNbSurvival", "mu", "nbConfigurations", "nbExperimentsPerIteration",
    "nbIterations", "postselection", "quiet", "recoveryFile", "sampleInstances", "scenarioFile", "softRestart",
    "softRestartThreshold", "targetRunnerData", "testIterationElites", "testNbElites", "testType",
)  # fmt: skip
# Refused unless they are off, each with what to do instead.
REFUSED = {
    "batchmode": "let the target runner wait for its job and print the cost",
    "forbiddenExps": "put the rules under [forbidden] in the parameter file",
    "initConfigurations": "put them in a configurationsFile",
    "mpi": "remove it; runs are spread by --jobs or --scheduler",
    "parameters": "put them in a parameterFile",
    "repairConfiguration": "forbid such configurations, or repair them in the target runner",
    "targetEvaluator": "let the target runner print the cost",
    "targetRunnerParallel": "remove it; runs are spread by --jobs or --scheduler",
}
# A key in the file that would otherwise win over a flag.
_DISPLACED = {
    "trainInstancesDir": "instances",
    "trainInstancesFile": "instances",
    "testInstancesDir": "testInstances",
    "testInstancesFile": "testInstances",
    "maxExperiments": "minExperiments",
    "minExperiments": "maxExperiments",
}


@dataclass(frozen=True)
class _Setting:
    place: Place
    value: Vector | PlacedError  # an error counts only where the value is needed


class ScenarioFile:
    """As in irace, a key that is NULL, NA or "" counts as not set. `overrides` has the text of flags, by key."""

    def __init__(self, path: Path, encoding: str | None = None, overrides: Mapping[str, str] | None = None) -> None:
        self.path, self._encoding = path, encoding
        self.folder = Path(os.path.normpath(path.absolute())).parent
        self.settings: dict[str, _Setting] = {}
        self._statements = 0
        self._overridden = {key: text for key, text in (overrides or {}).items() if key != "scenarioFile"}
        self._read(path, depth=0)
        for key, text in self._overridden.items():
            self._override(key, text)
        for key, advice in REFUSED.items():
            if key in self.settings and (self._is_unreadable(key) or self.values(key) not in ([], [0], ["0"])):
                raise self.place(key).error(f"{key} is not supported: {advice}")

    def _read(self, path: Path, depth: int) -> None:
        for place, statement in statements(read_text(path, self._encoding, MAX_SOURCE_BYTES), Place(path, 1)):
            self._statements += 1
            if self._statements > MAX_STATEMENTS:
                raise place.error(f"a scenario may have {MAX_STATEMENTS:,} statements, and this is one more")
            if (statement.kind, statement.value, len(statement.parts)) == ("call", "include.scenario", 1):
                if depth == MAX_INCLUDE_DEPTH:
                    raise place.error(f"scenarios include each other more than {MAX_INCLUDE_DEPTH} deep")
                with place.blamed():
                    included = _Values(self.settings, place).scalar(statement.parts[0]).value
                    self._read(path.parent / str(included), depth + 1)
            else:
                self._assign(place, statement)

    def _assign(self, place: Place, statement: Syntax) -> None:
        if statement.kind != "operator" or statement.value not in ASSIGNMENTS:
            found = f"a call of {statement.value}()" if statement.kind == "call" else "an expression"
            raise place.error(f"expected an assignment such as maxExperiments = 1000, not {found}; no R code is run")
        target, source = statement.parts[:: -1 if statement.value == "->" else 1]
        if target.kind not in ("name", "constant") or not isinstance(key := target.value, str):
            raise place.error("only a name can be assigned to")
        if key not in (known := (*READ, *IGNORED, *REFUSED)) and not key.startswith("."):
            raise place.error(f"{unknown('key', key[:80], known)} (a variable of your own begins with a dot)")
        try:
            with place.blamed(key):
                self.settings[key] = _Setting(place, _Values(self.settings, place).vector(source))
        except PlacedError as error:
            self.settings[key] = _Setting(place, error)

    def _override(self, key: str, text: str) -> None:
        self.settings[key] = _Setting(Place(flag_of(key)), [constant(text)])
        if text and key in _DISPLACED and _DISPLACED[key] not in self._overridden:
            self.settings.pop(_DISPLACED[key], None)

    def _is_unreadable(self, key: str) -> bool:
        return isinstance(self.settings[key].value, PlacedError)

    def place(self, key: str) -> Place:
        return self.settings[key].place if key in self.settings else Place(self.path)

    def values(self, key: str) -> list[Any]:
        terms = _needed(self.settings[key]) if key in self.settings else []
        return [term.value for term in terms if term.value not in ("", UNKNOWN)]

    def _single(self, key: str) -> Any:
        if len(values := self.values(key)) > 1:
            raise self.place(key).error(f"{key} takes one value, not {len(values)}")
        return values[0] if values else None

    def text(self, key: str) -> str | None:
        if not isinstance(value := self._single(key), str | None):
            raise self.place(key).error(f"{key} must be text in quotes, not {value!r}")
        return value

    def path_of(self, key: str, default: str | None = None) -> Path | None:
        """As in irace, a flag's path starts from the working folder, and any other from the scenario's."""
        given = self.text(key)
        text = given or default
        if not text:
            return None
        start = Path.cwd() if given and key in self._overridden else self.folder
        if os.sep == "/" and "\\" in text and not os.path.exists(start / text):  # noqa: PTH110
            text = text.replace("\\", "/")  # written on Windows
        return Path(os.path.normpath(start / os.path.expanduser(text)))  # noqa: PTH111

    def number(self, key: str, most: float = 2**63 - 1, whole: bool = False) -> Any:
        """None where it is not set. irace takes a number in quotes too."""
        if (value := self._single(key)) is None:
            return None
        number: Any = number_in(value) if isinstance(value, str) else value + 0
        if not is_number(number) or not 0 <= number <= most or (whole and number != int(number)):
            limits = f"from 0 to {most:,}" if most < 2**63 - 1 else "of 0 or more"
            raise self.place(key).error(f"{key} must be a {'whole ' * whole}number {limits}, not {value!r}")
        return int(number) if whole else number


def _needed(setting: _Setting) -> Vector:
    if isinstance(setting.value, PlacedError):
        raise setting.value
    return setting.value


class _Values(Translator):
    """Every name here is a constant, which allows the functions that people build paths and counts with."""

    noun = "variable"

    def __init__(self, settings: dict[str, _Setting], place: Place) -> None:
        super().__init__({}, place)
        self._settings = settings

    def lookup(self, name: str) -> Vector:
        if name in self._settings:
            return _needed(self._settings[name])
        try:
            return super().lookup(name)
        except InputError:
            raise InputError(f"{name} is not defined; text needs quotes, and R functions are not run") from None

    def call(self, syntax: Syntax) -> Vector:
        options = {part.value: part.parts[0] for part in syntax.parts if part.kind == "named"}
        parts = [part for part in syntax.parts if part.kind != "named"]
        if syntax.value in (separators := {"paste0": "", "paste": " ", "file.path": "/"}) and set(options) <= {"sep"}:
            separator = _text(self.scalar(options["sep"])) if options else separators[syntax.value]
            vectors = [vector for vector in map(self.vector, parts) if vector]
            return elementwise(lambda *terms: _pasted(separator, terms), vectors) if vectors else []
        if syntax.value == "Sys.getenv" and len(parts) in (1, 2) and set(options) <= {"unset"}:
            name, *fallback = (_text(self.scalar(part)) for part in [*parts, *options.values()])
            return [constant(os.environ.get(name, "".join(fallback[:1])))]
        if syntax.value == "getwd" and not syntax.parts:  # irace reads a scenario from within its folder
            return [constant(str(Path(self.place.path).absolute().parent))]
        if syntax.value == "detectCores":
            return [constant(os.cpu_count() or 1)]
        return super().call(syntax)


def _text(term: Term) -> str:
    value = converted(term, Kind.TEXT).value
    return "NA" if value is UNKNOWN else value


def _pasted(separator: str, terms: tuple[Term, ...]) -> Term:
    pieces = [_text(term) for term in terms]
    if sum(map(len, pieces)) + len(separator) * len(pieces) > MAX_LENGTH:
        raise InputError(f"pasted text may have {MAX_LENGTH:,} characters")
    return constant(separator.join(pieces))
