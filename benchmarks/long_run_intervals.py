"""Measures how often a long run's 95% intervals hold a queue's true mean, and its warnings come.

usage: long_run_intervals.py [SEEDS]
"""

import sys

import simfactory as sf

# Load, arrivals in a run, and replications.
CASES = (
    *((0.5, 10_000, 1), (0.8, 2_000, 1), (0.8, 100_000, 1), (0.9, 10_000, 1), (0.9, 200_000, 1)),
    *((0.8, 10_000, 10), (0.9, 200, 1), (0.9, 200, 50), (0.98, 2_000, 10)),
    *((1.05, 1_000, 20), (1.05, 50_000, 1), (1.2, 2_000, 1)),
)


def queue(load: float) -> sf.Scenario:
    """Return an M/M/1 queue with one arrival in a unit of time."""
    serve = sf.Operation("serve", {"server": sf.Distribution("exponential", mean=load)})
    gap = sf.Distribution("exponential", mean=1)
    return sf.Scenario(["server"], [sf.Job("part", [serve], copies=10**9, interarrival=gap)])


def main(seeds: int) -> None:
    print("| Load | Arrivals | Runs | Holds the mean | Too short | Holds, unwarned | Overloaded |")
    for load, arrivals, replications in CASES:
        scenario, truth = queue(load), load / (1 - load)
        held = short = quiet_held = overloaded = 0
        for seed in range(seeds):
            run = sf.simulate(
                scenario,
                until=arrivals,
                warm_up="auto",
                replications=replications,
                seed=seed,
                workers=1,
                evaluator="kernel",
                progress=False,
            )
            low, high = run.intervals["mean_flow_time"] or (0, 0)
            is_short = any("too short" in warning for warning in run.warnings)
            held += low <= truth <= high
            quiet_held += low <= truth <= high and not is_short
            short += is_short
            overloaded += any("grows" in warning for warning in run.warnings)
        quiet = f"{quiet_held} of {seeds - short}"
        shares = [f"{held / seeds:.0%}", f"{short / seeds:.0%}", quiet] if load < 1 else [""] * 3
        cells = [load, f"{arrivals:,}", replications, *shares, f"{overloaded / seeds:.0%}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
