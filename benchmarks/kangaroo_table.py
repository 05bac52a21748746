"""Rebuild Table I of Marinescu and Matei, and measure Kangaroo on Scholl's SALBP-2 set.

    python benchmarks/kangaroo_table.py [--objective cycle_time]
    python benchmarks/kangaroo_table.py --scholl FOLDER [--stop-at 5.8] [--every 10]

FOLDER holds scholl/*.IN2 and best_known.csv, whose rows have an ``instance`` such as BUXEY:m=7
and its best known cycle time under ``upper``.
"""

import argparse
import csv
import logging
import random
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from statistics import mean, median_low
from typing import Any

import simfactory as sf

# The paper's errors of 5.8% and 2.9% are 1/17 and 1/34, which suggests these optima.
SIZES = {(32, 8): 17, (64, 16): 17, (128, 16): 34}
ERRORS = {"5.8%": 17, "2.9%": 34}
PUBLISHED = {
    (32, "5.8%"): "9-17",
    (64, "5.8%"): "11-34",
    (128, "5.8%"): "9-164",
    (128, "2.9%"): "13-304",
    (128, "optimum"): "16,394",
}
SETTINGS = {
    "first variant": {"descent": "all", "start": "random", "return_after": None},
    "second variant": {"descent": "most_loaded", "start": "random", "return_after": None},
    "second, returning": {"descent": "most_loaded", "start": "random"},
    "defaults": {},
}


def planted_line(tasks: int, stations: int, cycle_time: int, seed: int) -> sf.AssemblyLine:
    """Return a line whose tasks, taken in order, fill every station exactly."""
    rng, times = random.Random(seed), []
    for _ in range(stations):
        cuts = sorted(rng.sample(range(1, cycle_time), tasks // stations - 1))
        times += [end - begin for begin, end in pairwise([0, *cuts, cycle_time])]
    listed = []
    for task, time in enumerate(times):
        nearby = range(max(0, task - 2 * tasks // stations), task)
        after = rng.sample(nearby, min(len(nearby), rng.randint(1, 2)))
        listed.append(sf.Task(f"T{task}", time, after=[f"T{earlier}" for earlier in after]))
    # The order of the list must not give the planted partition away.
    rng.shuffle(listed)
    return sf.AssemblyLine(stations, listed)


def kangaroo(line: sf.AssemblyLine, **options: object) -> sf.LineResult:
    return sf.solve(line, algorithm="kangaroo", workers=1, progress=False, **options)


def spread(counts: list[int | None]) -> str:
    """Word the iterations that the runs needed; None stands for a run that never got there."""
    reached = sorted(count for count in counts if count is not None)
    if not reached:
        return "never"
    share = f" in {len(reached)} of {len(counts)}" if len(reached) < len(counts) else ""
    return f"{median_low(reached):,} ({reached[0]:,}-{reached[-1]:,}){share}"


def iterations_to(
    line: sf.AssemblyLine, optimum: int, excesses: list[int], **options: Any
) -> list[int | None]:
    """Count the iterations until the best partition's cycle time is within each excess."""
    history = kangaroo(line, **options).history

    @cache
    def cycle_time_at(smoothness: float) -> float:
        # The history has only the objective, so the same walk is made again up to that value.
        parameters = {**options["parameters"], "target": smoothness + 1e-3}
        return kangaroo(line, **{**options, "parameters": parameters}).metrics["cycle_time"]

    def is_within(best: float, excess: int) -> bool:
        if options["objective"] == "cycle_time":
            return best <= optimum + excess
        # The smoothness is at most the idle time of all stations, and that rules out most rows.
        return best <= excess * len(line.stations) and cycle_time_at(best) <= optimum + excess

    return [
        next((row.iteration for row in history.itertuples() if is_within(row.best, excess)), None)
        for excess in excesses
    ]


def table_one(lines: int, iterations: int, objective: str = "smoothness") -> None:
    print(f"Iterations: median (least-most) over {lines} lines, of at most {iterations:,}\n")
    print(f"| tasks x stations | error | paper | {' | '.join(SETTINGS)} |")
    print("| --- " * (3 + len(SETTINGS)) + "|")
    for (tasks, stations), optimum in SIZES.items():
        planted = [planted_line(tasks, stations, optimum, seed) for seed in range(lines)]
        excesses = {label: optimum // share for label, share in ERRORS.items() if share <= optimum}
        excesses["optimum"] = 0
        count = partial(iterations_to, objective=objective, iterations=iterations)
        counts = [
            [count(line, optimum, [*excesses.values()], parameters=chosen) for line in planted]
            for chosen in SETTINGS.values()
        ]
        for k, label in enumerate(excesses):
            cells = [spread([run[k] for run in runs]) for runs in counts]
            published = PUBLISHED.get((tasks, label), "")
            print(f"| {tasks} x {stations} | {label} | {published} | {' | '.join(cells)} |")


def scholl(folder: Path, seconds: float, stop_at: float | None, every: int) -> None:
    with open(folder / "best_known.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if ":m=" in row["instance"]][::every]
    gaps, times = {}, {}
    for row in rows:
        name, best = row["instance"], int(row["upper"])
        graph, stations = name.split(":m=")
        line = sf.load(folder / "scholl" / f"{graph}.IN2", format="in2", stations=int(stations))
        target = None if stop_at is None else best * (1 + stop_at / 100)
        result = kangaroo(line, time_limit=seconds, parameters={"target": target})
        if result.objective.bound > best:
            raise SystemExit(f"{name}: the bound {result.objective.bound} is above {best}")
        gaps[name] = 100 * (result.objective.value / best - 1)
        times[name] = result.statistics["seconds"]
    worst, slowest = max(gaps, key=gaps.get), max(times, key=times.get)
    print(f"{len(gaps)} instances, {sum(gap <= 5.8 for gap in gaps.values())} within 5.8%")
    print(f"{sum(gap <= 0 for gap in gaps.values())} at the best known")
    print(f"mean gap {mean(gaps.values()):.2f}%, worst {gaps[worst]:.2f}% ({worst})")
    print(f"mean time {mean(times.values()):.2f} s, longest {times[slowest]:.2f} s ({slowest})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lines", type=int, default=10, help="planted lines of each size")
    parser.add_argument("--iterations", type=int, default=2_000_000, help="on each of them")
    parser.add_argument("--objective", choices=("smoothness", "cycle_time"), default="smoothness")
    parser.add_argument("--scholl", type=Path, metavar="FOLDER")
    parser.add_argument("--seconds", type=float, default=5.0, help="for each Scholl instance")
    parser.add_argument("--stop-at", type=float, metavar="PERCENT", help="end a run at this gap")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take each Nth instance")
    options = parser.parse_args()
    # Some IN2 files end with a remark in a DOS code page, which is no cause for a warning.
    logging.getLogger("simfactory").setLevel(logging.ERROR)
    if options.scholl:
        scholl(options.scholl, options.seconds, options.stop_at, options.every)
    else:
        table_one(options.lines, options.iterations, options.objective)


if __name__ == "__main__":
    main()
