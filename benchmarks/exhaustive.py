"""Compares `solve` with exhaustive search on tiny seeded factories, and counts for each feature.

usage: python benchmarks/exhaustive.py [--shops 500] [--first 0] [--algorithm auto]

It fails if a result is worse than the optimum, or a status or bound is wrong. A shop is `open` if
the exhaustive search gives up. The tests run the first few of the same shops.
"""

import argparse
import logging
import sys
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

COLUMNS = ("shops", "equal", "optimal", "infeasible", "worse", "wrong", "open")


def main() -> int:
    from tests.optimizers.tiny_factories import compared

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shops", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--steps", type=int, default=1_000_000, help="of the exhaustive search")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(options.first, options.first + options.shops):
        features, status, outcome, detail = compared(
            seed, options.algorithm, steps=options.steps, time_limit=options.time_limit, workers=1
        )
        if outcome != "equal" or status not in COLUMNS:
            print(f"seed {seed}: {outcome}, {status}: {detail} ({', '.join(features)})", flush=True)
        for feature in (*features, "all"):
            counts[feature].update(["shops", outcome, *[status] * (outcome == "equal")])
    print(f"{'feature':<14}", *(f"{column:>10}" for column in COLUMNS))
    for feature in sorted(counts, key=lambda name: (name == "all", name)):
        print(f"{feature:<14}", *(f"{counts[feature][column]:>10}" for column in COLUMNS))
    return int(counts["all"]["worse"] + counts["all"]["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main())
