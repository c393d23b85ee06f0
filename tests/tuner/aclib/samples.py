"""One small space in each format."""

import json

import yaml

OLD_PCS = """\
# Déjà vu
--mode:x {fast,slow-1,0.5}[fast]
noise [0.001, 1] [0.1]l  # a comment [1] | {x}
n [1,9][2] il
k [-3, 3] [0]i

Conditionals:
noise | --mode:x in {slow-1, 0.5}
noise|k in {1,2}
Forbidden:
{--mode:x=0.5, n=3}
"""

NEW_PCS = """\
mode categorical {fast, slow} [fast]
level ordinal {low, mid, high} [mid]
r real [0.1, 5] [1] log
n integer [1, 9] [2]
depth integer [1,4][2]log
depth | mode == slow && r > 1 || level > mid
{ r^2 > n + 10 && mode != fast }
{mode=slow, level=low}
"""

DOCUMENT = {
    "hyperparameters": [
        {"name": "mode", "type": "categorical", "choices": ["no", "café", None, [8, 8]], "default_value": None},
        {"name": "level", "type": "ordinal", "sequence": [10, 1, 5], "default": 1},
        {"name": "r", "type": "uniform_float", "lower": 1e-05, "upper": 5.0, "log": True, "default": 1.0},
        {"name": "n", "type": "uniform_int", "lower": 1, "upper": 9, "log": False, "default": 2},
        {"name": "tag", "type": "constant", "value": "1e3"},
    ],
    "conditions": [
        {
            "child": "n",
            "type": "OR",
            "conditions": [
                {"child": "n", "parent": "mode", "type": "IN", "values": ["no", [8, 8]]},
                {"child": "n", "parent": "level", "type": "GT", "value": 1},
            ],
        }
    ],
    "forbiddens": [
        {"type": "AND", "clauses": [{"name": "mode", "type": "EQUALS", "value": "no"}]},
        {"type": "RELATION", "lambda": "LESS", "left": "n", "right": "r"},
    ],
}
JSON = json.dumps(DOCUMENT, indent=2, ensure_ascii=False)
YAML = yaml.safe_dump(DOCUMENT, allow_unicode=True)

IRACE = """\
mode "--mode " c (fast, slow)
n    "-n"      i (1, 9) | mode == "slow"
[forbidden]
n == 3
"""

SPACES = {"old PCS": OLD_PCS, "new PCS": NEW_PCS, "JSON": JSON, "YAML": YAML, "irace": IRACE}
