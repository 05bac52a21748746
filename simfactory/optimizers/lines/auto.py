"""Runs the beam search on an assembly line, with CP-SAT for proofs where they are near."""

from dataclasses import replace

from simfactory.model.line import Line
from simfactory.optimizers.auto import Parameters
from simfactory.optimizers.common.contract import Evaluator, LineProposal, LineRequest
from simfactory.optimizers.common.phases import Phases
from simfactory.optimizers.lines import beam
from simfactory.optimizers.lines import cp_sat as line_cp_sat
from simfactory.optimizers.papers import kangaroo

__all__ = ["Parameters", "obstacle", "solve"]

# Sizes of CP-SAT's model.
_TINY, _PROVABLE = 150, 2500


def obstacle(line: Line, objective: str, evaluator: Evaluator | None) -> str | None:
    return None


def solve(line: Line, request: LineRequest) -> LineProposal:
    if request.custom_objective or beam.obstacle(line, request.objective, request.evaluator):
        start = None
        if line.stations and not beam.obstacle(line, "cycle_time", request.evaluator):
            # The shortest cycle time is a smooth line already, and a feasible one.
            part = request.budget.part(0.3, reports=False)
            start = beam.solve(
                line, replace(request, objective="cycle_time", budget=part, bound=None)
            )
        found = kangaroo.solve(line, replace(request, incumbent=start.plan if start else None))
        return replace(found, algorithm="kangaroo")
    phases, size = Phases(line, request, request.bound), line_cp_sat.model_size(line)
    if size <= _TINY:
        phases.run("cp-sat", 0.2)
    if size <= _PROVABLE:
        phases.run("beam", 0.08)
        phases.run("cp-sat", 0.12 if line.has_workers else 0.3)
    phases.run("beam")
    return phases.proposal()
