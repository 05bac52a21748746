"""Settles a tour with CP-SAT, on the few arcs that a shorter one could still use."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.or_opt.assignment import cycle_from

_POLL_SECONDS = 0.02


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
    settings.catch_sigint_signal = False
    # Cuts at the root do the work. Presolve finds nothing in a circuit, and takes longer.
    settings.linearization_level, settings.cp_model_presolve = 2, False
    settings.cp_model_probing_level = settings.symmetry_level = 0
    # This thread stays in Python, to see Ctrl-C and the clock.
    with ThreadPoolExecutor(1, "simfactory") as pool:
        call = pool.submit(solver.solve, model)
        try:
            while budget.remaining and wait([call], _POLL_SECONDS).not_done:
                budget.report(None)
        finally:
            while wait([call], _POLL_SECONDS).not_done:
                solver.stop_search()
    status = call.result()
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Answer(None, status == cp_model.INFEASIBLE)
    successor = heads[[solver.boolean_value(arc) for arc in is_taken]]
    return Answer(np.array(cycle_from(successor, 0)), status == cp_model.OPTIMAL)
