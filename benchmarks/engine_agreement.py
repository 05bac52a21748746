"""Runs seeded random shops in the plant and in the engine, and fails if any trace differs.

usage: python benchmarks/engine_agreement.py [--shops 20000] [--factories | --long-runs]

The tests run the first few of the same shops. See tests/engine/agreement.py and long_agreement.py
for what is compared.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from loky import get_reusable_executor

from simfactory.model.errors import ConsistencyError

sys.path.insert(0, str(Path(__file__).parents[1]))


def tally(seeds: range, are_factories: bool) -> Counter:
    from tests.engine.agreement import compared
    from tests.random_shops import random_factory, random_scenario

    seen = Counter(shops=len(seeds), differing=0, faulty=0)
    for seed in seeds:
        try:
            runs = list(compared(seed, random_factory if are_factories else random_scenario))
        except ConsistencyError as fault:
            print(f"seed {seed}: {fault}", flush=True)
            seen.update(faulty=1)
            continue
        for trace, differences in runs:
            seen.update(
                runs=1,
                differing=bool(differences),
                deadlocked=not trace.is_finished,
                with_failures=bool(trace.breakdowns),
                with_blocking=bool(trace.unblocked_by),
            )
            if differences:
                print(f"seed {seed}: {', '.join(differences)}", flush=True)
    return seen


def tally_long_runs(seeds: range) -> Counter:
    from tests.engine.long_agreement import differences, ledgers

    seen = Counter(shops=len(seeds), differing=0)
    for seed in seeds:
        plant, engine = ledgers(seed)
        if found := differences(plant, engine):
            print(f"seed {seed}: {', '.join(found[:3])}", flush=True)
        seen.update(visits=len(plant.visits), differing=bool(found))
    return seen


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=20_000)
    parser.add_argument("--factories", action="store_true", help="with ovens, waits and the like")
    parser.add_argument("--long-runs", action="store_true", help="with lots made as they arrive")
    args = parser.parse_args()
    seeds, count = range(args.shops), partial(tally, are_factories=args.factories)
    count = tally_long_runs if args.long_runs else count
    total = count(seeds[:1])  # Compiles the engine once for all workers.
    for part in get_reusable_executor().map(count, (seeds[k : k + 250] for k in seeds[1::250])):
        total.update(part)
    print(", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in total.items()))
    sys.exit(total["differing"] + total["faulty"] > 0)


if __name__ == "__main__":
    main()
