"""Kangaroo: stochastic descent with jumps, for assembly lines.

V. Marinescu and S. Matei, "Treating the precedence constraints in technological discrete event
systems". docs/algorithms/kangaroo.md lists the parameters and the departures from the paper.
"""

from simfactory.optimizers.papers.kangaroo.parameters import Parameters
from simfactory.optimizers.papers.kangaroo.solver import obstacle, solve

__all__ = ["Parameters", "obstacle", "solve"]
