"""The data behind Figures 2 and 3 of Wala's paper, on its case study.

usage: python benchmarks/wala_figures.py

The paper gives ten trains but no other settings. Here the first population is wholly random,
nothing restarts, and each figure is a mean over seeds.
"""

from pathlib import Path
from statistics import fmean

from simfactory.formats.loading import read_scenario
from simfactory.model.indexing import shop_of
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.papers import evol

CASE_STUDY = Path(__file__).parents[1] / "scenarios" / "wala_case_study.yaml"
POPULATION_SIZES = (10, 20, 50, 100, 200)
CROSSOVERS = ("pmx", "ox", "cx")
TRAINS = 10
TRAIN_LENGTH = 100
SEEDS = 100
PAPERS_BEST = 196


def histories(shop, population_size):
    settings = {
        "population_size": population_size,
        "train_length": TRAIN_LENGTH,
        "restart_after": None,
        "start_from_rules": False,
    }
    for seed in range(SEEDS):
        budget = Budget(iterations=TRAINS * TRAIN_LENGTH)
        request = Request(objective="makespan", budget=budget, seed=seed, parameters=settings)
        yield evol.solve(shop, request).history


def print_row(label, cells, style=""):
    print(f"{label:>8}" + "".join(f"{cell:>9{style}}" for cell in cells))


def main():
    shop = shop_of(read_scenario(CASE_STUDY))
    runs = {size: list(histories(shop, size)) for size in POPULATION_SIZES}

    def mean(size, train, column):
        return fmean(history[train][column] for history in runs[size])

    print(f"Means of {SEEDS} seeds, with {TRAIN_LENGTH} iterations in a train.")
    print("\nFigure 2: best makespan after each train, by population size")
    print_row("train", [f"M={size}" for size in runs])
    for train in range(TRAINS + 1):
        print_row(train, [mean(size, train, "best") for size in runs], ".1f")
    shares = [fmean(run[-1]["best"] == PAPERS_BEST for run in each) for each in runs.values()]
    print_row(f"at {PAPERS_BEST}", shares, ".0%")

    print("\nFigure 3: crossover probabilities in each train, at M=50")
    print_row("train", [name.upper() for name in CROSSOVERS])
    for train in range(1, TRAINS + 1):
        print_row(train, [mean(50, train, f"{name}_probability") for name in CROSSOVERS], ".3f")


if __name__ == "__main__":
    main()
