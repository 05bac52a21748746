"""Prints auto's gap to the best known values beside the peer's, on public instances.

usage: python benchmarks/public_gaps.py DATA [--families F ...] [--others | --instances NAME ...]

The peer is PyJobShop (the extra `peer`), and for assembly lines a plain CP-SAT model.
docs/benchmarks.md says what the folder DATA holds.
"""

import argparse
import csv
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from ortools.sat.python import cp_model

import simfactory as sf
from simfactory.model.line import IMPOSSIBLE, line_of


class Family(NamedTuple):
    path: str
    table: str
    format: str
    target: float
    instances: str


FAMILIES = {
    "flow": Family(
        "flowshop/taillard/{}.txt", "flowshop/best_known.csv", "taillard", 0.8, "ta021 ta051 ta081"
    ),
    "no-wait": Family(
        "flowshop/taillard/{}.txt",
        "flowshop/best_known_nowait.csv",
        "taillard",
        0.2,
        "ta051 ta081 ta101",
    ),
    # Both samples of hybrid lines are among those proved optimal, since other values are weak.
    "hybrid": Family(
        "hybrid/{}.txt",
        "hybrid/best_known_solver.csv",
        "hybrid-flow",
        1,
        "naderi/51 naderi/425 naderi/1151",
    ),
    "job": Family("jobshop/instances/{}", "jobshop/best_known.csv", "jsplib", 2, "ta21 abz7 swv06"),
    "flexible": Family(
        "fjsp/{}.txt",
        "fjsp/best_known.csv",
        "fjsplib",
        2,
        "brandimarte/mk15 dauzere/09a behnke/behnke44",
    ),
    "parallel": Family(
        "parallel/vallada_ruiz/large/{}.txt",
        "parallel/best_known.csv",
        "vallada-ruiz",
        3,
        "I_50_10_S_1-99_1 I_50_20_S_1-124_1 I_100_10_S_1-124_1",
    ),
    "line": Family(
        "salbp/scholl/{}.IN2",
        "salbp/best_known.csv",
        "in2",
        0.4,
        "SCHOLL:m=30 MUKHERJE:m=20 WEE-MAG:m=20",
    ),
    "workers": Family(
        "alwabp/{}", "alwabp/best_known.csv", "alwabp", 2, "tonge/42 wee-mag/62 wee-mag/12"
    ),
}

OTHERS = {
    "flow": "ta025 ta028 ta055 ta058 ta085 ta088",
    "no-wait": "ta055 ta058 ta085 ta088 ta105 ta108",
    "hybrid": "naderi/25 naderi/126 naderi/490 naderi/625 naderi/810 naderi/1233",
    "job": "ta25 ta28 abz8 abz9 swv08 yn2",
    "flexible": "brandimarte/mk10 brandimarte/mk13 dauzere/08a dauzere/15a behnke/behnke39"
    " behnke/behnke49",
    "parallel": "I_50_10_S_1-9_1 I_50_20_S_1-9_1 I_50_20_S_1-49_1 I_100_10_S_1-9_1"
    " I_100_10_S_1-99_1 I_100_20_S_1-124_1",
    "line": "SCHOLL:m=41 ARC111:m=19 ARC83:m=17 BARTHOL2:m=44 MUKHERJE:m=15 WEE-MAG:m=27",
    "workers": " ".join(f"{name}/{k}" for name in ("tonge", "wee-mag") for k in range(9, 80, 10)),
}
"""More instances of about the same sizes."""


def load(data: Path, family: str, name: str) -> sf.Scenario | sf.AssemblyLine:
    spec, (stem, _, stations) = FAMILIES[family], name.partition(":m=")
    return sf.load(
        data / spec.path.format(stem),
        format=spec.format,
        no_wait=family == "no-wait",
        stations=int(stations) if stations else None,
    )


def best_known(table: Path) -> dict[str, float]:
    """Return each instance's best known makespan or cycle time."""
    with open(table, newline="") as file:
        rows = [
            r for r in csv.DictReader(file) if r["objective"].endswith(("makespan", "cycle_time"))
        ]
    return {row["instance"]: float(row["upper"]) for row in reversed(rows) if row["upper"]}


def plain_cp_sat(scenario: sf.AssemblyLine, time_limit: float, workers: int) -> float | None:
    """Return the cycle time that the textbook assignment model reaches."""
    line, model = line_of(scenario), cp_model.CpModel()
    count = len(scenario.stations)
    times = line.table(count).tolist()
    cycle_time = model.new_int_var(0, sum(map(max, times)), "")
    posts = [model.new_int_var(0, count - 1, "") if line.has_workers else k for k in range(count)]
    model.add_all_different(posts)
    places = [model.new_int_var(0, count - 1, "") for _ in times]
    does = [
        {k: model.new_bool_var("") for k in range(count) if row[k] != IMPOSSIBLE} for row in times
    ]
    for task, options in enumerate(does):
        model.add_exactly_one(options.values())
        for column, literal in options.items():
            model.add(places[task] == posts[column]).only_enforce_if(literal)
        for earlier in line.after[task]:
            model.add(places[earlier] <= places[task])
    for k in range(count):
        model.add(
            sum(row[k] * x[k] for row, x in zip(times, does, strict=True) if k in x) <= cycle_time
        )
    model.minimize(cycle_time)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = time_limit, workers
    is_solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return line.clock.plain(solver.value(cycle_time)) if is_solved else None


def peer_gap(
    scenario: sf.Scenario | sf.AssemblyLine, best: float, seconds: float, workers: int
) -> str:
    from peer import can_translate, solve_with_pyjobshop

    if isinstance(scenario, sf.AssemblyLine):
        value = plain_cp_sat(scenario, seconds, workers)
    elif can_translate(scenario):
        value = solve_with_pyjobshop(scenario, "makespan", seconds, workers)
    else:
        return "cannot state"
    return "nothing" if value is None else f"{value / best - 1:.2%}"


def print_gaps(
    usage: str,
    families: dict[str, Family],
    others: Callable[[Path, str], list[str]],
    load: Callable[[Path, str, str], sf.Scenario | sf.AssemblyLine],
) -> None:
    """Run the command for these families, given a family's second sample and how to read one."""
    parser = argparse.ArgumentParser(description=usage.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--families", nargs="+", choices=families, default=list(families))
    parser.add_argument("--others", action="store_true", help="a second, wider sample")
    parser.add_argument("--instances", nargs="+", help="in place of each family's own")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--no-peer", action="store_true")
    args = parser.parse_args()
    print(f"{'instance':22}{'best known':>11}{'ours':>8}{'gap':>8}{'seconds':>8}{'peer':>14}")
    for family in args.families:
        spec, gaps = families[family], []
        values = best_known(args.data / spec.table)
        sample = others(args.data, family) if args.others else spec.instances.split()
        for name in args.instances or sample:
            scenario, best = load(args.data, family, name), values[name]
            ours = sf.solve(
                scenario, time_limit=args.time_limit, workers=args.workers, progress=False
            )
            if not ours.feasible:
                raise RuntimeError(f"our plan for {name} does not hold")
            gaps.append(ours.objective.value / best - 1)
            peer = "not run"
            if not args.no_peer:
                peer = peer_gap(scenario, best, args.time_limit, args.workers)
            figures = f"{best:11g}{ours.objective.value:8g}{gaps[-1]:8.2%}"
            print(f"{name:22}{figures}{ours.statistics['seconds']:8.1f}{peer:>14}", flush=True)
        print(f"{family}: mean gap {fmean(gaps):.2%}, target {spec.target}%\n")


if __name__ == "__main__":
    print_gaps(__doc__, FAMILIES, lambda _, family: OTHERS[family].split(), load)
