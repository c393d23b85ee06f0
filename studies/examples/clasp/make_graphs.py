"""Write random graphs for tour.lp into train/ and test/, beside this file."""

import random
from pathlib import Path

GRAPHS = {"train": 30, "test": 20}
NODES = 22
SUCCESSORS = 4
LONGEST_EDGE = 20


def graph(rng: random.Random) -> str:
    facts = [f"node(0..{NODES - 1})."]
    for node in range(NODES):
        # The step of 1 makes sure that there is a round trip.
        for step in [1, *rng.sample(range(2, NODES), SUCCESSORS - 1)]:
            facts.append(f"edge({node}, {(node + step) % NODES}, {rng.randint(1, LONGEST_EDGE)}).")
    return "\n".join(facts) + "\n"


if __name__ == "__main__":
    for name, count in GRAPHS.items():
        folder = Path(__file__).parent / name
        folder.mkdir(exist_ok=True)
        for number in range(1, count + 1):
            (folder / f"{name}{number:02}.lp").write_text(graph(random.Random(f"{name} {number}")))
