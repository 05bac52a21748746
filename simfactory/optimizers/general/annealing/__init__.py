"""Simulated annealing on a list of operations, for any shop and any objective.

docs/algorithms/annealing.md describes the method and its parameters.
"""

from simfactory.model.features import BASIC_FEATURES
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.solver import obstacle, solve
from simfactory.optimizers.general.annealing.stability import Stability

SUPPORTED = BASIC_FEATURES

__all__ = ["SUPPORTED", "Parameters", "Stability", "obstacle", "solve"]
