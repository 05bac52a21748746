"""Chooses among CP-SAT's searches. Its own choice suits eight workers or more."""

from typing import NamedTuple

from ortools.sat.python.cp_model import CpSolver

from simfactory.model.features import Feature
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.pools import is_small

_WORKERS_FOR_ALL_SEARCHES = 8
_BY_PROPAGATION = ("no_lp", "quick_restart_no_lp", "default_lp", "max_lp", "core")
_BY_RELAXATION = ("max_lp", "no_lp", "quick_restart_no_lp", "default_lp", "core")


class Portfolio(NamedTuple):
    is_small: bool
    """A proof is within reach, so complete searches come before neighbourhood search."""
    is_linear: bool
    """At heart an assignment or a tour, which the linear relaxation bounds well."""
    has_solution: bool = False

    @classmethod
    def of(cls, builder: ModelBuilder, objective: str | None) -> "Portfolio":
        is_one_stage = Feature.MULTIPLE_OPERATIONS not in builder.features
        is_linear = objective == "total_setup" or (objective == "makespan" and is_one_stage)
        return cls(is_small(builder.pools.values()), is_linear)

    def apply(self, solver: CpSolver) -> None:
        parameters = solver.parameters
        workers = parameters.num_workers
        # A literal for each pair on a machine: a gain on small models, a burden on large ones.
        parameters.use_strong_propagation_in_disjunctive = self.is_small
        if workers >= _WORKERS_FOR_ALL_SEARCHES:
            return
        if self.has_solution and not self.is_small:
            complete = max(1, workers // 2)
            parameters.interleave_search |= workers == 1
        else:
            complete = max(min(workers, 2), workers * 2 // 3)
            parameters.use_lns = workers > complete
            parameters.interleave_search &= workers > 1
        searches = _BY_RELAXATION if self.is_linear else _BY_PROPAGATION
        parameters.subsolvers.extend(searches[:complete])
        parameters.num_full_subsolvers = complete
        if workers == 1 and not parameters.interleave_search:
            parameters.linearization_level = 2 if self.is_linear else 0
        parameters.use_feasibility_jump = False
        parameters.use_feasibility_pump = False
        parameters.use_rins_lns = self.is_linear
        parameters.ignore_subsolvers.append("ls*")
