"""Tree and discrepancy searches for parallel machines with precedence and setups.

B. Gacias, C. Artigues and P. Lopez, "Tree and local search for parallel machine scheduling
problems with precedence constraints and setup times", PMS 2008.
docs/algorithms/discrepancy.md lists the parameters and the departures from the paper.
"""

from simfactory.optimizers.papers.discrepancy.coverage import SUPPORTED, obstacle
from simfactory.optimizers.papers.discrepancy.instances import random_instance
from simfactory.optimizers.papers.discrepancy.parameters import Parameters
from simfactory.optimizers.papers.discrepancy.solver import solve

__all__ = ["SUPPORTED", "Parameters", "obstacle", "random_instance", "solve"]
