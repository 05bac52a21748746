"""Iterated beam search for assembly lines. docs/algorithms/beam.md describes it."""

from dataclasses import dataclass

from simfactory.model.line import Line
from simfactory.optimizers.common.contract import Evaluator, LineProposal, LineRequest
from simfactory.optimizers.common.parameters import parse_parameters, setting
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.lines.filling import filled
from simfactory.optimizers.lines.goal import Goal

_MAX_STATIONS = 2**15 - 1
# Tasks looked at in one round, which then takes some milliseconds.
_EFFORT_PER_ROUND = 1_500_000
_LOADS_PER_ITERATION = 100


@dataclass(frozen=True, kw_only=True)
class Parameters:
    max_width: int = setting(20_000, "most partial lines kept for each station", min=1)


def obstacle(line: Line, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation":
        return "beam scores partial lines, which cannot be simulated"
    if objective == "smoothness":
        return "beam does not minimize smoothness"
    if (line.stations or len(line.order)) > _MAX_STATIONS:
        return f"beam takes at most {_MAX_STATIONS:,} stations"
    return None


def solve(line: Line, request: LineRequest) -> LineProposal:
    width, budget = parse_parameters(Parameters, request.parameters).max_width, request.budget
    goal = Goal(line, request)
    goal.offer_plan(filled(line, request.objective, budget=budget))
    if goal.is_met:
        return goal.proposal({})
    with budget.compiling():
        from simfactory.optimizers.lines.beam.explorer import Explorer, graphs_of

        graphs = graphs_of(line)
        Explorer(goal, graphs, 1, request.seed, 0).work(1)
    team = [Explorer(goal, graphs, width, request.seed, k) for k in range(request.workers)]
    effort, iterations = 1 + _EFFORT_PER_ROUND // (len(line.order) + 20), 0
    with side_by_side(lambda explorer: explorer.work(effort), team) as run_round:
        while not goal.is_met and not budget.is_spent(iterations):
            run_round()
            for explorer in team:
                if explorer.found:
                    goal.offer_plan(explorer.found)
            iterations = team[0].spent // _LOADS_PER_ITERATION
            budget.report(None, iterations)
    return goal.proposal(
        {
            "loads": sum(explorer.loads for explorer in team),
            "passes": sum(explorer.passes for explorer in team),
            "width": int(max(explorer.width for explorer in team)),
        }
    )
