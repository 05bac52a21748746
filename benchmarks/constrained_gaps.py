"""Prints auto's gap on public shops without stores, with no-wait jobs or with shared crews.

usage: python benchmarks/constrained_gaps.py DATA [--families F ...] [--others | --instances N ...]

No table of values is at hand for job shops without swaps. Their gap is to the values with swaps,
which they cannot reach. docs/benchmarks.md says what the folder DATA holds.
"""

import random
from dataclasses import replace
from itertools import islice
from pathlib import Path

from constrained_plants import with_no_wait, with_operators, with_stores
from public_gaps import Family, best_known, print_gaps

import simfactory as sf

_JOB_SHOPS, _LAWRENCE = "jobshop/instances/{}", "la21 la26 la31 la36"
FAMILIES = {
    "swap": Family(_JOB_SHOPS, "jobshop/best_known_blocking_swap.csv", "jsplib", 6, _LAWRENCE),
    "no-swap": Family(_JOB_SHOPS, "jobshop/best_known_blocking_swap.csv", "jsplib", 25, _LAWRENCE),
    "no-wait": Family(_JOB_SHOPS, "jobshop/best_known_nowait.csv", "jsplib", 2, _LAWRENCE),
    "blocking-flow": Family(
        "flowshop/taillard/{}.txt",
        "flowshop/best_known_blocking.csv",
        "taillard",
        1.5,
        "ta041 ta051 ta081",
    ),
    "operators": Family(
        _JOB_SHOPS,
        "jobshop/best_known_operators.csv",
        "jsplib",
        1,
        "la21:operators=7 la21:operators=8 ta01:operators=9",
    ),
    "project": Family(
        "rcpsp/{}.sm",
        "rcpsp/best_known.csv",
        "psplib",
        3,
        "j60/j6013_1 j120/j12016_1 j120/j12058_1",
    ),
}
OPERATIONS = {"blocking-flow": range(250, 4001), "project": range(60, 121)}
"""The sizes that the second sample is drawn from. Job shops have 150 to 300 operations."""


def read_project(path: Path) -> sf.Scenario:
    """Read a PSPLIB file. An activity is a job on a machine of its own, and a resource a crew."""
    *_, successors, requests, [sizes] = filter(None, map(_numbers, path.read_text().split("*\n")))
    # The first and last activities only mark the project's start and end.
    successors, requests = successors[1:-1], requests[1:-1]
    jobs = []
    for activity, _, duration, *needs in requests:
        crews = {f"R{k}": need for k, need in enumerate(needs, 1) if need}
        work = sf.Operation("O1", {f"M{activity}": duration}, crews=crews)
        after = [f"A{other}" for other, _, _, *later in successors if activity in later]
        jobs.append(sf.Job(f"A{activity}", [work], after=after))
    machines = [sf.Machine(f"M{row[0]}") for row in requests]
    crews = [sf.Crew(f"R{k}", size=size) for k, size in enumerate(sizes, 1)]
    return sf.Scenario(machines, jobs, crews=crews, name=path.stem)


def _numbers(section: str) -> list[list[int]]:
    rows = (line.split() for line in section.splitlines())
    return [list(map(int, row)) for row in rows if row and all(map(str.isdigit, row))]


def load(data: Path, family: str, name: str) -> sf.Scenario:
    spec, (stem, _, operators) = FAMILIES[family], name.partition(":operators=")
    path = data / spec.path.format(stem)
    if family == "project":
        return read_project(path)
    shop = sf.load(path, format=spec.format)
    if family == "operators":
        return with_operators(shop, int(operators))
    if family == "no-wait":
        return with_no_wait(shop)
    shop = with_stores(shop, 0, swaps=family == "swap")
    return replace(shop, same_order=family == "blocking-flow")


def others(data: Path, family: str) -> list[str]:
    """Draw up to six more instances of about the same sizes, always the same ones."""
    spec, sizes = FAMILIES[family], OPERATIONS.get(family, range(150, 301))
    names = sorted(best_known(data / spec.table).keys() - set(spec.instances.split()))
    random.Random(spec.table).shuffle(names)

    def fits(name: str) -> bool:
        return sum(len(job.operations) for job in load(data, family, name).jobs) in sizes

    return sorted(islice(filter(fits, names), 6))


if __name__ == "__main__":
    print_gaps(__doc__, FAMILIES, others, load)
