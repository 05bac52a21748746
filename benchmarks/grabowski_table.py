"""Rebuilds Table 1 of Grabowski and Pempera beside the published one, and times H3 and H4.

usage: python benchmarks/grabowski_table.py [--seed N] [--r-from-jobs N] [--release-limit T]

grabowski_table1.csv holds the published figures. Each cell is printed as ours / the paper's, and
starred where the two differ by more than two samples of 100 instances should. The last two
options test the explanations of those cells in docs/algorithms/no_wait_heuristics.md.
"""

import argparse
import csv
import math
import time
from pathlib import Path
from statistics import NormalDist

import numpy as np

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import no_wait_heuristics
from simfactory.optimizers.papers.no_wait_heuristics.compiled import STEPS
from simfactory.optimizers.papers.no_wait_heuristics.instances import draw, latest_release
from simfactory.optimizers.papers.no_wait_heuristics.rules import new_partial_order, priority_list
from simfactory.optimizers.special.no_wait.line import plain_line, starts_of

ALGORITHMS = ("h1", "h2", "h3", "h4", "h5")

PUBLISHED = Path(__file__).with_name("grabowski_table1.csv")
INSTANCES = 100
CELLS = 600
# If both tables came from the same programs, one run in twenty would show any star.
STANDARD_ERRORS = NormalDist().inv_cdf(1 - 0.05 / 2 / CELLS)
ROUNDING = 0.005


def makespan(line, algorithm, seed):
    partial = new_partial_order(priority_list(algorithm, line, seed))
    if algorithm in STEPS:
        STEPS[algorithm](line, partial, 0, len(partial.order))
    return starts_of(line, partial.order)[-1] + line.leaves[partial.order[-1], -1]


def sample_errors(rng, jobs, machines, latest):
    """Return the percent by which each heuristic misses the best of the five, by instance."""
    lines = (plain_line(*draw(rng, jobs, machines, latest)) for _ in range(INSTANCES))
    found = np.array(
        [[makespan(line, name, rng.integers(2**32)) for name in ALGORITHMS] for line in lines]
    )
    return 100 * (found / found.min(axis=1, keepdims=True) - 1)


def share_cell(errors, published):
    ours = 100 * np.mean(errors == 0)
    pooled = (ours + published) / 2
    noise = math.sqrt(2 * pooled * (100 - pooled) / INSTANCES)
    return f"{ours:.0f} / {published:.0f}", abs(ours - published) > STANDARD_ERRORS * noise


def error_cell(errors, published, published_share):
    # The paper gives no spread. It is at least that of equal errors on the instances it missed,
    # which matters where our own sample has hardly a miss.
    misses = max(1, 100 - published_share) / 100
    least_variance = published**2 * (1 / misses - 1)
    variance = errors.var(ddof=1)
    noise = math.sqrt((variance + max(variance, least_variance)) / INSTANCES)
    differs = abs(errors.mean() - published) > STANDARD_ERRORS * noise + ROUNDING
    return f"{errors.mean():.2f} / {published:.2f}", differs


def print_row(*cells):
    print(f"| {' | '.join(cells)} |")


def print_table(seed, r_from_jobs, release_limit):
    names = [name.upper() for name in ALGORITHMS]
    heads = ["alpha", "n x m", *(f"p {name}" for name in names), *(f"r {name}" for name in names)]
    print_row(*heads)
    print_row(*["---"] * len(heads))
    starred = 0
    with PUBLISHED.open(newline="") as file:
        rows = [{key: float(text) for key, text in row.items()} for row in csv.DictReader(file)]
    for number, row in enumerate(rows):
        jobs, machines, alpha = int(row["jobs"]), int(row["machines"]), row["alpha"]
        measured = r_from_jobs or jobs
        latest = min(latest_release(measured, machines, alpha) * jobs // measured, release_limit)
        errors = sample_errors(np.random.default_rng([seed, number]), jobs, machines, latest)
        samples = dict(zip(ALGORITHMS, errors.T, strict=True)).items()
        cells = [share_cell(sample, row[f"best_{h}"]) for h, sample in samples]
        cells += [error_cell(sample, row[f"error_{h}"], row[f"best_{h}"]) for h, sample in samples]
        starred += sum(differs for _, differs in cells)
        texts = (text + " *" * bool(differs) for text, differs in cells)
        print_row(f"{alpha:g}", f"{jobs}x{machines}", *texts)
    print(f"\n* {starred} of {CELLS} cells differ by over {STANDARD_ERRORS:.1f} standard errors.")


def seconds_for(work, *arguments, **options):
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


def print_speed(seed):
    print("\nSeconds on 20 machines at alpha 0.5. Twice the jobs should cost the kernel 4 times.\n")
    heads = ["Heuristic", "Jobs", "Kernel", "Ratio", "Scenario to plan", "With the plant's replay"]
    print_row(*heads)
    print_row(*["---"] * len(heads))
    for name in STEPS:
        before = None
        for jobs in (1000, 2000):
            scenario = no_wait_heuristics.random_scenario(jobs, 20, alpha=0.5, seed=seed)
            drawn = draw(np.random.default_rng(seed), jobs, 20, latest_release(jobs, 20, 0.5))
            kernel = seconds_for(makespan, plain_line(*drawn), name, seed)
            request = Request(algorithm=name, objective="makespan", budget=Budget())
            method = seconds_for(no_wait_heuristics.solve, shop_of(scenario), request)
            whole = seconds_for(sf.solve, scenario, algorithm=name, progress=False)
            ratio, before = f"{kernel / before:.1f}" if before else "", kernel
            times = (f"{kernel:.3f}", ratio, f"{method:.2f}", f"{whole:.2f}")
            print_row(name.upper(), f"{jobs:,}", *times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--r-from-jobs", type=int, help="take R from this n, for every n")
    parser.add_argument("--release-limit", type=int, default=math.inf, help="the latest release")
    options = parser.parse_args()
    seconds = seconds_for(print_table, options.seed, options.r_from_jobs, options.release_limit)
    print(f"The table took {seconds:.1f} s.")
    print_speed(options.seed)


if __name__ == "__main__":
    main()
