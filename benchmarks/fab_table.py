"""Runs the SMT2020 fabs, and prints their figures beside those of the authors' AutoSched run.

python benchmarks/fab_table.py DATA [--fabs HVLM LVHM] [--days 1460] [--warm-up 365] [--tools 10]

DATA holds SMT2020_HVLM and SMT2020_LVHM, and the authors' reports in reference/HVLM and
reference/LVHM. Their rows Period_3 cover years 2 to 4 of one run. --tools adds the tool groups
whose queues differ most, which is where a difference in cycle time comes from.

The exit status is 1 if throughput is off by over 1%, a cycle time by over 5%, or an area's
utilisation by over 2 points.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import simfactory as sf

DAY = 1440
REFERENCE_DAYS = 1095


class Figure(NamedTuple):
    name: str
    ours: float
    theirs: float
    limit: float = float("inf")

    @property
    def is_share(self) -> bool:
        return self.name.endswith("%")

    @property
    def gap(self) -> float:
        """In points for a share, and otherwise in percent."""
        return self.ours - self.theirs if self.is_share else 100 * (self.ours / self.theirs - 1)

    @property
    def is_off(self) -> bool:
        return not abs(self.gap) <= self.limit

    def __str__(self) -> str:
        gap = f"{self.gap:+.1f}{'' if self.is_share else '%'}{' (off)' * self.is_off}"
        return f"| {self.name} | {self.ours:,.1f} | {self.theirs:,.1f} | {gap} |"


def report(folder: Path, name: str) -> pd.DataFrame:
    """Return a report's rows for years 2 to 4, by what they describe."""
    rows = pd.read_csv(folder / f"{name}.rep", sep="\t", encoding="utf-16", index_col=False)
    return rows[rows["PERIOD"] == "Period_3"].set_index(rows.columns[2], drop=False)


def days(text: str) -> float:
    hours, minutes, seconds = map(int, text.split(":"))
    return (60 * hours + minutes + seconds / 60) / DAY


def figures(result: Any, folder: Path) -> Iterator[Figure]:
    ours, theirs = result.metrics, report(folder, "perf").iloc[0]
    yield Figure("lots a day", ours["throughput"] * DAY, theirs["LOTCOMPS"] / REFERENCE_DAYS, 1)
    # AutoSched counts a lot from its release, also while it waits for its first tool.
    yield Figure("WIP, lots", ours["mean_wip"] + ours["mean_backlog"], theirs["WIPLOTAVG"])
    yield Figure("on time, %", 100 * ours["on_time_share"], theirs["ONTIME%"])
    yield Figure("cycle days, all", ours["mean_flow_time"] / DAY, days(theirs["CYCLEAVG"]), 5)
    orders, jobs = report(folder, "order"), {job.id: job for job in result.scenario.jobs}
    for stream in result.streams.itertuples():
        cycle = days(orders.loc[jobs[stream.id].labels["order"], "CYCLEAVG"])
        yield Figure(f"cycle days, {stream.id}", stream.mean_flow_time / DAY, cycle, 5)
    areas = report(folder, "stngrp")
    for area in result.groups.itertuples():
        yield Figure(f"{area.id}, busy %", 100 * area.utilisation, areas.loc[area.id, "UTIL%"], 2)


def tool_groups(result: Any, folder: Path, count: int) -> pd.DataFrame:
    """Each cell has our figure, and then AutoSched's."""
    ours = result.machines.set_index("id")
    theirs = report(folder, "stnfam").loc[ours.index]
    pairs = {
        "queue": (ours["mean_queue"], theirs["FWLAVG"]),
        "busy %": (100 * ours["utilisation"], theirs["UTIL%"]),
        "setup %": (100 * ours["setup_share"], theirs["SETUP%"]),
        "down %": (100 * ours["down_share"], theirs["DOWN%"]),
        "maintenance %": (100 * ours["maintenance_share"], theirs["PM%"]),
    }
    cells = {k: a.combine(b, "{:.1f} / {:.1f}".format) for k, (a, b) in pairs.items()}
    worst = (ours["mean_queue"] - theirs["FWLAVG"]).abs().nlargest(count).index
    return pd.DataFrame(cells).loc[worst]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--fabs", nargs="+", default=["HVLM", "LVHM"])
    parser.add_argument("--days", type=float, default=1460)
    parser.add_argument("--warm-up", type=float, default=365)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tools", type=int, default=0)
    options = parser.parse_args()
    is_off = False
    for fab in options.fabs:
        scenario = sf.load(options.data / f"SMT2020_{fab}")
        folder, began = options.data / "reference" / fab, time.process_time()
        until, warm_up = options.days * DAY, options.warm_up * DAY
        result = sf.simulate(scenario, until=until, warm_up=warm_up, seed=options.seed)
        print(f"\n{fab}: {options.days:g} days in {time.process_time() - began:.0f} s of CPU")
        print(*result.warnings, sep="\n")
        rows = list(figures(result, folder))
        print(f"| {fab} | simfactory | AutoSched | gap |\n| --- | ---: | ---: | ---: |")
        print(*rows, sep="\n")
        if options.tools:
            print(f"\n{tool_groups(result, folder, options.tools).to_string()}")
        is_off |= any(row.is_off for row in rows)
    return is_off


if __name__ == "__main__":
    sys.exit(main())
