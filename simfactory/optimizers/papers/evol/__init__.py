"""EVOL: an evolutionary search over permutations, and its use on flow lines.

K. Wala, "Evolutionary algorithm for the CIM production scheduling".
docs/algorithms/evol.md lists the parameters and the departures from the paper.
"""

from simfactory.optimizers.papers.evol.coverage import SUPPORTED, obstacle
from simfactory.optimizers.papers.evol.parameters import Parameters
from simfactory.optimizers.papers.evol.permutations import Evolution, evolve
from simfactory.optimizers.papers.evol.solver import solve

__all__ = ["SUPPORTED", "Evolution", "Parameters", "evolve", "obstacle", "solve"]
