"""Iterated greedy search for flow lines, with one machine or several at each stage.

docs/algorithms/iterated_greedy.md describes the methods and names their sources.
"""

from simfactory.optimizers.special.iterated_greedy.coverage import SUPPORTED, obstacle
from simfactory.optimizers.special.iterated_greedy.parameters import Parameters
from simfactory.optimizers.special.iterated_greedy.solver import solve

__all__ = ["SUPPORTED", "Parameters", "obstacle", "solve"]
