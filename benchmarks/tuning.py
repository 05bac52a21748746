"""Checks `tune` against an exact Markov chain and against full enumeration.

usage: python benchmarks/tuning.py [--cases markov stores machines nine] [--seeds 5]
"""

import argparse
import sys
import time
from itertools import product
from pathlib import Path
from statistics import mean

import simfactory as sf
from simfactory.experiments.trial import ShopTrial

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.experiments.markov_line import exact_throughput, line

STORES = "machines.fed.input_store"
QUIET = {"progress": False, "workers": 1}
REPLICATIONS = 200
# Winners are judged on replications that neither way of choosing has seen.
JUDGE = {"replications": 2000, "seed": 10_000}


def markov(seeds: range) -> None:
    print("| Mean times | Question | Exact optimum | Largest loss | Interval holds the truth |")
    for means, budget, target in [
        ((1, 0.8, 1.2), 8, None),
        ((1.1, 1, 0.7), 20, None),
        ((1, 1, 1), None, 0.8),
        ((1, 0.8, 1.2), None, 0.75),
    ]:
        sizes = range((budget or 12) + 1)
        truth = {d: exact_throughput(means, d) for d in product(sizes, sizes)}
        if target:
            least = min(sum(d) for d in truth if truth[d] >= target)
            question = {"target": {"throughput": target}}
        else:
            best = max(value for d, value in truth.items() if sum(d) <= budget)
            question = {"budget": budget, "objective": "throughput"}
        losses, covered, wrong = [], 0, 0
        for seed in seeds:
            options = {"choose": {STORES: sizes}, "warm_up": 60, "seed": seed, **question}
            found = sf.tune(line(means, 300), **options, **QUIET)
            value = truth[tuple(found.design.values())]
            losses.append(found.cost - least if target else 1 - value / best)
            low, high = found.intervals["throughput"]
            covered += low <= value <= high
            wrong += bool(target) and found.status == "confirmed" and value < target
        asked = f"fewest places for {target}" if target else f"{budget} places"
        loss = (
            f"{max(losses):g} places, {wrong} wrongly confirmed" if target else f"{max(losses):.3%}"
        )
        exact = sum(abs(each) < 1e-12 for each in losses)
        print(f"| {means} | {asked} | {exact} of {len(seeds)} | {loss} | {covered} |", flush=True)


def workshop() -> sf.Scenario:
    """Return four work centres in a row, of which three need a fitter."""
    times = {"saw": 5, "mill": 11, "weld": 8, "paint": 6}
    steps = [
        sf.Operation(
            name,
            {name: sf.Distribution("lognormal", mean=mean, sd=mean / 2)},
            crews={} if name == "mill" else {"fitters": 1},
        )
        for name, mean in times.items()
    ]
    jobs = [sf.Job("frame", steps, copies=60)]
    return sf.Scenario(list(times), jobs, crews=[sf.Crew("fitters")], wip_limit=14)


def throughputs(
    plant: sf.Scenario, designs: list[dict], replications: int, seed: int = 0, warm_up: int = 0
) -> list[float]:
    options = {"seed": seed, "warm_up": warm_up, "evaluator": "kernel", "is_checked": False}
    trials = (ShopTrial(scenario=sf.vary(plant, design), **options) for design in designs)
    return [trial.tally(range(replications)).per_run["throughput"].mean() for trial in trials]


def all_of(choose: dict) -> list[dict]:
    return [dict(zip(choose, values, strict=True)) for values in product(*choose.values())]


def effort(results: list, designs: int) -> str:
    """Return the replications of search and confirmation, beside those of an enumeration."""
    facts = [result.statistics for result in results]
    runs = mean(each["search_replications"] + each["fresh_replications"] for each in facts)
    tried = mean(each["designs_tried"] for each in facts)
    saved = designs * REPLICATIONS / runs
    return (
        f"{tried:,.0f} of {designs:,} designs, {runs:,.0f} replications, {saved:,.0f} times fewer"
    )


def stores(seeds: range) -> None:
    plant = line((1, 1.2, 0.9, 1.1, 0.8), 60)
    choose = {f"machines.M{k}.input_store": range(9) for k in range(2, 6)}
    designs = [design for design in all_of(choose) if sum(design.values()) <= 8]
    values = throughputs(plant, designs, REPLICATIONS, seed=5000)
    winner = designs[values.index(max(values))]
    question = {"choose": choose, "budget": 8, "objective": "throughput"}
    results = [sf.tune(plant, seed=seed, **question, **QUIET) for seed in seeds]
    best, *ours = throughputs(plant, [winner, *(each.design for each in results)], **JUDGE)
    same = sum(each.design == winner for each in results)
    print(f"8 places in 4 stores: {same} of {len(seeds)} as enumerated, largest loss")
    print(f"  {1 - min(ours) / best:.3%}; {effort(results, len(designs))}", flush=True)


def machines(seeds: range) -> None:
    plant = workshop()
    prices = {"machines.saw.copies": 20, "machines.mill.copies": 90, "machines.weld.copies": 35}
    prices |= {"machines.paint.copies": 50, "crews.fitters.size": 60}
    choose = dict.fromkeys(prices, range(1, 4)) | {"machines.mill.copies": range(1, 5)}
    choose["crews.fitters.size"] = range(1, 8)
    designs = all_of(choose)
    values = throughputs(plant, designs, REPLICATIONS, seed=5000)
    costs = [sum(prices[path] * units for path, units in each.items()) for each in designs]
    for target in (0.15, 0.22, 0.26):
        least = min(cost for cost, value in zip(costs, values, strict=True) if value >= target)
        question = {"choose": choose, "cost": prices, "target": {"throughput": target}}
        results = [sf.tune(plant, seed=seed, **question, **QUIET) for seed in seeds]
        judged = throughputs(plant, [each.design for each in results], **JUDGE)
        print(
            f"machines for {target}: enumerated {least}, tuned {[each.cost for each in results]};"
        )
        print(
            f"  {sum(v < target for v in judged)} miss; {effort(results, len(designs))}", flush=True
        )


def nine(seeds: range) -> None:
    seeds = seeds[:2]  # Each takes long, and there is no exact answer to count hits of.
    plant = line((1, 0.9, 1.1, 0.8, 1.3, 1, 0.7, 1.2, 1, 0.9), 100)
    question = {"choose": {STORES: range(21)}, "budget": 20, "objective": "throughput"}
    began = time.process_time()
    results = [sf.tune(plant, seed=seed, warm_up=30, **question, **QUIET) for seed in seeds]
    seconds = (time.process_time() - began) / len(seeds)
    even = dict(zip(results[0].design, (2, 2, 2, 3, 3, 2, 2, 2, 2), strict=True))
    base, *ours = throughputs(plant, [even, *(r.design for r in results)], warm_up=30, **JUDGE)
    print(
        f"20 places in 9 stores: {min(ours) / base - 1:.2%} to {max(ours) / base - 1:.2%} above an"
    )
    print(f"  even spread; {effort(results, 10_015_005)}; {seconds:.0f} s of processor time")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (markov, stores, machines, nine)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.cases:
        cases[name](range(arguments.seeds))
