"""Constraint programming with OR-Tools' CP-SAT: schedules, bounds and proofs for any scenario.

docs/algorithms/cp_sat.md says what the model holds exactly and what it relaxes.
"""

from simfactory.optimizers.general.cp_sat.coverage import (
    SUPPORTED,
    Parameters,
    model_size,
    obstacle,
)
from simfactory.optimizers.general.cp_sat.solver import solve

__all__ = ["SUPPORTED", "Parameters", "model_size", "obstacle", "solve"]
