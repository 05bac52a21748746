"""Tabu search with path relinking, for job shops and flexible job shops.

docs/algorithms/tabu.md describes the method and names its sources.
"""

from simfactory.optimizers.special.tabu.coverage import SUPPORTED, obstacle
from simfactory.optimizers.special.tabu.parameters import Parameters
from simfactory.optimizers.special.tabu.solver import solve

__all__ = ["SUPPORTED", "Parameters", "obstacle", "solve"]
