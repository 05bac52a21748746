"""No-wait flow lines as tours of their jobs: local search, bounds and proofs.

docs/algorithms/or_opt.md describes the method.
"""

from simfactory.optimizers.special.or_opt.parameters import Parameters
from simfactory.optimizers.special.or_opt.solver import SUPPORTED, obstacle, solve

__all__ = ["SUPPORTED", "Parameters", "obstacle", "solve"]
