"""Values of partitions where no kernel gives them: from the plant, or the user's function."""

import math
from collections.abc import Callable, Sequence
from typing import SupportsFloat

from simfactory.analysis.judge.line_rows import assignment_of
from simfactory.analysis.judge.line_verdict import in_units
from simfactory.model.errors import InputError
from simfactory.model.line import Line, LinePlan
from simfactory.optimizers.common.contract import LineRequest
from simfactory.optimizers.lines.replay import verdict_on_line

Scorer = Callable[[LinePlan, Sequence[int], int], tuple[float, float, float]]
"""Takes a plan, with the loads and the count of impossible tasks that the search has for it."""


def scorer_for(line: Line, request: LineRequest) -> Scorer | None:
    """Return None where the kernel can do the scoring."""
    function, is_simulated = request.custom_objective, request.evaluator == "simulation"

    def score(plan: LinePlan, loads: Sequence[int], impossible: int) -> tuple[float, float, float]:
        steps: SupportsFloat | None = None
        if is_simulated:
            verdict = verdict_on_line(line, plan)
            loads = [int(load) for load in verdict.loads]
            impossible = sum(found.kind == "ineligible" for found in verdict.violations)
            is_smoothness = request.objective == "smoothness"
            steps = verdict.objectives["smoothness" if is_smoothness else "cycle_time"]
        if impossible:
            return float(impossible), 0.0, 0.0
        excess = sum(max(0, load - line.cycle_time) for load in loads) if line.cycle_time else 0
        if function:
            steps = 0 if excess else _called(function, line, plan, loads)
        return 0.0, float(excess), float(steps or 0)

    return score if function or is_simulated else None


def _called(
    function: Callable[..., float], line: Line, plan: LinePlan, loads: Sequence[int]
) -> float:
    by_id = {
        station.id: in_units(line, "cycle_time", load)
        for station, load in zip(line.scenario.stations, loads, strict=True)
    }
    value = function(assignment_of(line, plan), by_id)
    if not isinstance(value, SupportsFloat) or math.isnan(value):
        raise InputError(
            f"the objective function returned {value!r:.80}; expected a number"
            " (math.inf for an assignment that is not wanted)"
        )
    return float(value)
