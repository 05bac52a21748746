"""Measures the CPU time that splitting lead times and trying remedies take, as a shop grows.

usage: python benchmarks/lead_times.py

All jobs are released at once and are late, so the queues are as long as they can be.
"""

import random
import time
from datetime import datetime
from itertools import pairwise

import simfactory as sf

MACHINES = [f"M{k}" for k in range(10)]


def job_shop(jobs: int) -> sf.Scenario:
    rng = random.Random(0)

    def route() -> list[sf.Operation]:
        return [
            sf.Operation(name, {name: rng.randint(5, 60)}, crews={"operators": 1})
            for name in rng.sample(MACHINES, len(MACHINES))
        ]

    return sf.Scenario(
        [sf.Machine(name, calendar="days") for name in MACHINES],
        [sf.Job(f"J{k}", route(), due=60) for k in range(jobs)],
        crews=[sf.Crew("operators", size=8)],
        calendars=[sf.Calendar("days", [sf.Shift("mon-fri", "06:00", "22:00")])],
        time_unit="minutes",
        start=datetime(2027, 3, 1),
    )


def main() -> None:
    print("operations  solve (s)  waits (s)  remedies (s)  tried")
    for jobs in (10, 100, 300, 1000, 10_000):
        marks = [time.process_time()]
        result = sf.solve(job_shop(jobs), algorithm="fifo", progress=False)
        for table in ("machines", "late", "remedies"):
            getattr(result, table)
            marks.append(time.process_time())
        solve, waits, remedies = (b - a for a, b in pairwise(marks))
        tried = len({(row.remedy, row.resource) for row in result.remedies.itertuples()})
        print(f"{jobs * len(MACHINES):10,} {solve:10.2f} {waits:10.2f} {remedies:13.2f} {tried:6}")


if __name__ == "__main__":
    main()
