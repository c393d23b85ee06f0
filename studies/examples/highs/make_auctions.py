"""Write combinatorial auctions into train/ and test/, beside this file.

Each is an integer program: accept the dearest bids of which no two want the same item.
"""

import random
from pathlib import Path

AUCTIONS = {"train": 30, "test": 30}
ITEMS = 24
BIDS = 72


def auction(rng: random.Random) -> str:
    """In the LP file format."""
    worths = [rng.uniform(10, 100) for _ in range(ITEMS)]
    bundles = {f"bid{number}": rng.sample(range(ITEMS), rng.randint(2, 5)) for number in range(BIDS)}
    lines = ["Maximize"]
    for bid, bundle in bundles.items():
        price = sum(worths[item] for item in bundle) * rng.uniform(0.8, 1.3)
        lines.append(f" + {price:.0f} {bid}")
    lines.append("Subject To")
    for item in range(ITEMS):
        rivals = [bid for bid, bundle in bundles.items() if item in bundle]
        if rivals:
            lines.append(f" item{item}: {' + '.join(rivals)} <= 1")
    return "\n".join([*lines, "Binary", *bundles, "End", ""])


if __name__ == "__main__":
    for name, count in AUCTIONS.items():
        folder = Path(__file__).parent / name
        folder.mkdir(exist_ok=True)
        for number in range(1, count + 1):
            (folder / f"{name}{number:02}.lp").write_text(auction(random.Random(f"{name} {number}")))
