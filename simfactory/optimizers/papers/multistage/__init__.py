"""Multistage programming: dynamic programming over partial schedules, with three ways to prune.

Yang Dehong, "Application of multistage programming method to scheduling problems at complex
systems with technological multi-route". docs/algorithms/multistage.md lists the parameters and
the departures from the paper.
"""

from simfactory.optimizers.papers.multistage.coverage import SUPPORTED, obstacle
from simfactory.optimizers.papers.multistage.parameters import Parameters
from simfactory.optimizers.papers.multistage.solver import solve

__all__ = ["SUPPORTED", "Parameters", "obstacle", "solve"]
