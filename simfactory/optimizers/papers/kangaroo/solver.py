"""Kangaroo on an assembly line: runs the search and words the proposal."""

from simfactory.analysis.judge.line_verdict import unevenness
from simfactory.model.errors import UnsupportedError
from simfactory.model.line import Line, LinePlan
from simfactory.optimizers.common.contract import Evaluator, LineProposal, LineRequest
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.lines.bounds import lower_bound
from simfactory.optimizers.lines.goal import loads_of
from simfactory.optimizers.papers.kangaroo.parameters import Parameters


def obstacle(line: Line, objective: str, evaluator: Evaluator | None) -> str | None:
    """Kangaroo takes every line."""
    return None


def solve(line: Line, request: LineRequest) -> LineProposal:
    """Search for the best partition of the tasks among the stations."""
    objective, custom = request.objective, request.custom_objective
    parameters = parse_parameters(Parameters, request.parameters)
    if custom and line.stations is None:
        raise UnsupportedError("an objective function needs the line's stations; give their number")
    with request.budget.compiling():
        from simfactory.optimizers.papers.kangaroo.search import KangarooSearch
        from simfactory.optimizers.papers.kangaroo.walker import compile_kernels

        compile_kernels()

    search = KangarooSearch(line, request, parameters)
    bound = None if custom else request.bound or lower_bound(line, objective)
    if objective == "stations" and bound is not None:
        plan, is_feasible = search.shorten(bound)
    else:
        assert line.stations is not None
        plan, is_feasible = search.balance(line.stations, bound)
    return LineProposal(
        plan=plan if is_feasible else None,
        value=_value(line, plan, objective) if is_feasible and not custom else None,
        bound=bound,
        history=search.history,
        statistics={
            "evaluator": request.evaluator or "kernel",
            "iterations": search.iterations,
            **search.counts,
            **({"custom_objective": search.best} if custom else {}),
        },
    )


def _value(line: Line, plan: LinePlan, objective: str) -> int:
    """The search compares floats, which cannot hold the squares of large loads exactly."""
    if objective == "stations":
        return max(plan.station) + 1
    loads = loads_of(line, plan, len(line.scenario.stations))
    assert loads is not None, "the plan is feasible"
    return unevenness(loads) if objective == "smoothness" else max(loads)
