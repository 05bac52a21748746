"""Measures the compiled engine against SimPy, and each on two cores against one.

usage: python benchmarks/replications.py [--cases schedule rule line]
"""

import argparse
import random
import sys
import time

import simfactory as sf

JOBS, OPERATIONS_PER_JOB, MACHINES = 200, 10, 20
CASES = ("schedule", "rule", "line")
# SimPy makes only the first tenth of the replications.
SIMPY_DIVISOR = 10


def risky_shop() -> sf.Scenario:
    """Return a job shop with triangular times, setups, and machines that fail."""
    rng = random.Random(0)
    names = [f"M{k}" for k in range(MACHINES)]
    failures = sf.Failures(
        uptime=sf.Distribution("exponential", mean=1500),
        repair=sf.Distribution("lognormal", mean=40, sd=20),
    )

    def operation(machine: str) -> sf.Operation:
        mode = rng.randint(10, 90)
        time = sf.Distribution("triangular", low=mode - 5, mode=mode, high=mode + 20)
        return sf.Operation(machine, {machine: time})

    jobs = [
        sf.Job(
            f"J{k}",
            [operation(machine) for machine in rng.sample(names, OPERATIONS_PER_JOB)],
            family=rng.choice("abcd"),
            due=rng.randint(1500, 7000),
        )
        for k in range(JOBS)
    ]
    return sf.Scenario([sf.Machine(m, default_setup=8, failures=failures) for m in names], jobs)


def flow_line() -> sf.Scenario:
    """Return eight stages of two machines with small stores, setters, failures and arrivals."""
    rng = random.Random(0)
    failures = sf.Failures(uptime=sf.Distribution("exponential", mean=400), repair=20)
    equipment = {"output_store": 0, "default_setup": 2, "setup_crews": {"setters": 1}}
    stages = [
        sf.Machine(k, copies=2, input_store=rng.randint(1, 4), failures=failures, **equipment)
        for k in range(8)
    ]

    def operation(stage: sf.Machine) -> sf.Operation:
        time = sf.Distribution("lognormal", mean=rng.randint(6, 12), sd=3)
        return sf.Operation(stage.id, {stage.id: time})

    arrivals = {"copies": 150, "interarrival": sf.Distribution("exponential", mean=36)}
    jobs = [
        sf.Job(name, list(map(operation, stages)), due=rng.randint(150, 400), **arrivals)
        for name in "ABCD"
    ]
    return sf.Scenario(stages, jobs, crews=[sf.Crew("setters", size=2)])


def assembly_line() -> tuple[sf.AssemblyLine, sf.Assignment]:
    """Return six stations that fail, with two places before each, and three tasks on each."""
    failures = sf.Failures(uptime=sf.Distribution("exponential", mean=3000), repair=120)
    stations = [sf.Station(f"S{k}", store=2, failures=failures) for k in range(6)]
    tasks = [sf.Task(k, sf.Distribution("normal", mean=15 + k % 7, sd=3)) for k in range(18)]
    assignment = sf.Assignment((task.id, stations[k // 3].id) for k, task in enumerate(tasks))
    return sf.AssemblyLine(stations, tasks), assignment


def case(name: str) -> tuple[tuple, dict]:
    """Return the arguments and options of `sf.simulate`."""
    if name == "schedule":
        scenario = risky_shop()
        schedule = sf.solve(scenario, algorithm="edd", progress=False).schedule
        return (scenario, schedule), {"replications": 1000}
    if name == "rule":
        return (flow_line(),), {"rule": "atc", "replications": 1000}
    return assembly_line(), {"units": 200, "replications": 1000}


def measure(name: str) -> None:
    arguments, options = case(name)
    options["progress"] = False
    # Loads or compiles the engine, which is not what is measured.
    first = sf.simulate(*arguments, **options | {"replications": 2, "evaluator": "kernel"})
    rates, samples = [], []
    for evaluator, workers in (("simulation", 1), ("simulation", 2), ("kernel", 1), ("kernel", 2)):
        count = options["replications"] // (1 if evaluator == "kernel" else SIMPY_DIVISOR)
        chosen = {"evaluator": evaluator, "workers": workers, "replications": count}
        began = time.perf_counter()
        samples.append(sf.simulate(*arguments, **options | chosen).samples)
        seconds = time.perf_counter() - began
        rates.append(count * len(first.trace) / seconds)
        print(
            f"{name:9}{evaluator:11}{workers} of the cores: {count:5} runs in {seconds:5.1f} s,"
            f" {rates[-1]:9,.0f} operations/s, {rates[-1] / rates[0]:5.1f} times the first"
        )
    if not all(each.head(len(samples[0])).equals(samples[0]) for each in samples):
        sys.exit("the results differ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    for name in parser.parse_args().cases:
        measure(name)


if __name__ == "__main__":
    main()
