"""Settles a tour with CP-SAT, on the few arcs that a shorter one could still use."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.cp_sat_runner import run
from simfactory.optimizers.special.or_opt.assignment import cycle_from


class Answer(NamedTuple):
    tour: Ints | None
    is_proved: bool
    """No tour of these arcs is shorter than this one or, without one, than the limit."""


def shorter_tour(lengths: Ints, arcs: Ints, limit: int, effort: float, budget: Budget) -> Answer:
    """Look for a tour below the limit. ``effort`` is in CP-SAT's deterministic seconds."""
    tails, heads = arcs.T
    # The circuit constraint would pass over a node that has no arcs.
    if min(len(set(tails)), len(set(heads))) < len(lengths):
        return Answer(None, is_proved=True)
    model = cp_model.CpModel()
    is_taken = [model.new_bool_var("") for _ in arcs]
    model.add_circuit(list(zip(tails.tolist(), heads.tolist(), is_taken, strict=True)))
    length = cp_model.LinearExpr.weighted_sum(is_taken, lengths[tails, heads].tolist())
    model.add(length < limit)
    model.minimize(length)

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.max_deterministic_time = 1, effort
    # Cuts at the root do the work. Presolve finds nothing in a circuit, and takes longer.
    settings.linearization_level, settings.cp_model_presolve = 2, False
    settings.symmetry_level = 0
    result = run(solver, model, budget)
    if result.values is None:
        return Answer(None, result.is_complete)
    successor = heads[[bool(result.values[arc.index]) for arc in is_taken]]
    return Answer(np.array(cycle_from(successor, 0)), result.is_complete)
