"""H1 to H5: five ways to order the jobs of a no-wait flow line with release dates.

J. Grabowski and J. Pempera, "Sequencing of jobs in constrained flow-shop problem".
docs/algorithms/no_wait_heuristics.md has the departures from the paper, and its Table 1.
"""

from simfactory.optimizers.papers.no_wait_heuristics.instances import random_scenario
from simfactory.optimizers.papers.no_wait_heuristics.solver import (
    SUPPORTED,
    Parameters,
    obstacle,
    solve,
)

__all__ = ["SUPPORTED", "Parameters", "obstacle", "random_scenario", "solve"]
