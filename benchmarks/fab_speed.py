"""Times a long run of an SMT2020 fab against the SimPy plant, and measures its peak memory.

python benchmarks/fab_speed.py DATA [--fab HVLM] [--days 3] [--years 1 4]

Both run the first days on the same draws, and all their visits must be equal. Rates are lot steps
in a second of CPU, without what either needs to set itself up. Each length of run is then made by
the command, in a process of its own.

The exit status is 1 if a visit differs, if the engine is under 40 times as fast, or if the longest
run takes a tenth more memory than the shortest.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import simfactory as sf
from simfactory.engine.long_run.running import LongRunner
from simfactory.experiments.long_run.cutting import cut_down
from simfactory.model.ledger import Ledger
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_rule

DAY = 1440


def in_engine(runner: LongRunner, days: int, *, is_traced: bool = False) -> tuple[Ledger, float]:
    end = days * DAY * runner.clock.ticks_per_unit
    began = time.process_time()
    ledger = runner.run(0, np.array([0, end]), window=(0, end * is_traced))
    return ledger, time.process_time() - began


def in_plant(fab: sf.Scenario, runner: LongRunner, days: int) -> tuple[Ledger, float]:
    cut = cut_down(fab, days * DAY, 0, range(1), runner.clock)
    durations, seconds = SampledDurations(cut.streams, 0), []
    # A run of one tick takes what the plant needs to set itself up and to write its trace.
    for end in (1, days * DAY * runner.clock.ticks_per_unit):
        began = time.process_time()
        trace = run_rule(cut.shop, "fifo", durations, until=end)
        seconds.append(time.process_time() - began)
    return cut.ledger(trace, 0, np.array([0, end]), (0, end)), seconds[1] - seconds[0]


def by_command(folder: Path, years: int) -> tuple[float, float]:
    """Return the peak memory in MB, and the seconds of CPU."""
    command = [sys.executable, "-m", "simfactory", "simulate", folder, "--json", "--until"]
    child = subprocess.Popen([*command, str(years * 365 * DAY)], stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"the run of {years} years failed")
    return used.ru_maxrss / 1024, used.ru_utime + used.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--fab", default="HVLM")
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--years", type=int, nargs="+", default=[1, 4])
    args = parser.parse_args()
    folder = args.data / f"SMT2020_{args.fab}"
    # A child starts from this process's peak, so these come first. The very first may compile.
    by_command(folder, 1)
    peaks = []
    for years in args.years:
        megabytes, seconds = by_command(folder, years)
        peaks.append(megabytes)
        print(f"{years} years: {megabytes:.0f} MB, {seconds:.0f} s of CPU", flush=True)
    fab = sf.load(folder)
    runner = LongRunner(fab, "fifo", 0, 365 * DAY)
    ours, _ = in_engine(runner, args.days, is_traced=True)
    year, seconds = in_engine(runner, 365)
    engine_rate = year.machines["lots"].sum() / seconds
    theirs, seconds = in_plant(fab, runner, args.days)
    plant_rate = len(theirs.visits) / seconds
    is_equal = np.array_equal(ours.visits, theirs.visits)
    print(
        f"first {args.days} days: {len(ours.visits):,} visits, {'equal' if is_equal else 'UNEQUAL'}"
    )
    ratio = engine_rate / plant_rate
    print(f"steps a second: engine {engine_rate:,.0f}, plant {plant_rate:,.0f}, ratio {ratio:.0f}")
    sys.exit(not is_equal or ratio < 40 or max(peaks) > 1.1 * min(peaks))


if __name__ == "__main__":
    main()
