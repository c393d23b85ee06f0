"""How long a space of 1,000 parameters takes to read in each format, and a large one to decode and encode.

python -m studies.benchmarks.spaces
"""

import json
import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from tuner.scenario.spaces import read_space
from tuner.space.expressions import _parsed
from tuner.space.space import Space

RULES = 100
POINTS = 200


def entries(size: int) -> list[dict[str, Any]]:
    """A third each of choices, reals and integers. Two in three depend on two earlier choices."""
    rng = random.Random(0)
    found = []
    for index in range(size):
        earlier_choices = [f"p{each}" for each in range(0, index, 3)]
        has_parents = len(earlier_choices) > 1 and rng.random() < 2 / 3
        parents = rng.sample(earlier_choices, 2) if has_parents else []
        found.append({"name": f"p{index}", "kind": index % 3, "parents": parents})
    return found


def forbidden_pairs(size: int) -> list[list[str]]:
    rng = random.Random(1)
    return [[f"p{each}" for each in rng.sample(range(0, size, 3), 2)] for _ in range(size * RULES // 1000)]


def pcs_text(size: int, domains: tuple[str, str, str], joiner: str | None) -> str:
    lines = [f"{entry['name']} {domains[entry['kind']]}" for entry in entries(size)]
    for entry in entries(size):
        parts = [f"{parent} in {{a, b, c}}" for parent in entry["parents"]]
        lines += [f"{entry['name']} | {part}" for part in ([joiner.join(parts)] if joiner and parts else parts)]
    rule = "{{{} == d && {} == d}}" if joiner else "{{{}=d, {}=d}}"
    return "\n".join(lines + [rule.format(*pair) for pair in forbidden_pairs(size)])


def irace_text(size: int) -> str:
    lines = []
    for entry in entries(size):
        condition = " & ".join(f'{parent} %in% c("a", "b", "c")' for parent in entry["parents"])
        domain = ("c (a, b, c, d)", "r,log (0.01, 10)", "i (1, 100)")[entry["kind"]]
        lines.append(f'{entry["name"]} "--{entry["name"]} " {domain}' + (f" | {condition}" if condition else ""))
    return "\n".join(
        [*lines, "[forbidden]", *('{} == "d" & {} == "d"'.format(*pair) for pair in forbidden_pairs(size))]
    )


def document(size: int) -> dict[str, Any]:
    domains = (
        {"type": "categorical", "choices": ["a", "b", "c", "d"], "default_value": "a", "weights": None},
        {"type": "uniform_float", "lower": 0.01, "upper": 10, "log": True, "default_value": 1},
        {"type": "uniform_int", "lower": 1, "upper": 100, "log": False, "default_value": 5},
    )
    parameters, conditions = [], []
    for entry in entries(size):
        child = entry["name"]
        parameters.append({"name": child, "meta": None, **json.loads(json.dumps(domains[entry["kind"]]))})
        parts = [{"type": "IN", "child": child, "parent": each, "values": list("abc")} for each in entry["parents"]]
        if parts:
            conditions.append({"type": "AND", "child": child, "conditions": parts})
    rules = [
        {"type": "AND", "clauses": [{"type": "EQUALS", "name": name, "value": "d"} for name in pair]}
        for pair in forbidden_pairs(size)
    ]
    return {"hyperparameters": parameters, "conditions": conditions, "forbiddens": rules}


def texts(size: int) -> dict[str, str]:
    new_domains = ("categorical {a, b, c, d} [a]", "real [0.01, 10] [1] log", "integer [1, 100] [5]")
    return {
        "old PCS": pcs_text(size, ("{a, b, c, d} [a]", "[0.01, 10] [1]l", "[1, 100] [5]i"), None),
        "new PCS": pcs_text(size, new_domains, " && "),
        "JSON": json.dumps(document(size), indent=2),
        "YAML": yaml.safe_dump(document(size)),
        "irace": irace_text(size),
    }


def least_seconds(work: Callable[[], object]) -> float:
    """Processor time, the least of three tries."""
    tries = []
    for _ in range(3):
        _parsed.cache_clear()
        began = time.process_time()
        work()
        tries.append(time.process_time() - began)
    return min(tries)


def print_mapping_times(path: Path, size: int) -> None:
    path.write_text(texts(size)["old PCS"])
    parameters, _, forbidden = read_space(path)
    space, rng = Space(parameters, forbidden), random.Random(0)
    points = [[rng.random() for _ in space.free] for _ in range(POINTS)]
    configurations = [space.sample(rng.random) for _ in range(POINTS)]
    decoding = least_seconds(lambda: list(map(space.decode, points))) / POINTS
    encoding = least_seconds(lambda: list(map(space.encode, configurations))) / POINTS
    print(f"{size} parameters: decode {decoding * 1000:.3f} ms, encode {encoding * 1000:.3f} ms")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "space")
        for name, text in texts(1000).items():
            path.write_text(text)
            print(f"{name}: 1,000 parameters read in {least_seconds(partial(read_space, path)):.2f} s")
        for size in (120, 300):
            print_mapping_times(path, size)


if __name__ == "__main__":
    main()
