"""CP-SAT for assembly lines: asks for a plan one step better than the best, until there is none."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simfactory.model.line import IMPOSSIBLE, Line, LinePlan
from simfactory.optimizers.common.contract import Evaluator, LineProposal, LineRequest
from simfactory.optimizers.general.cp_sat import Parameters
from simfactory.optimizers.lines.bounds import work_of
from simfactory.optimizers.lines.filling import filled
from simfactory.optimizers.lines.goal import Goal

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar

__all__ = ["Parameters", "model_size", "obstacle", "solve"]

_LARGEST_MODEL = 200_000


def model_size(line: Line) -> int:
    """Return about how many terms the model has."""
    work = int(work_of(line).own.sum())
    stations = line.stations or 1 + 2 * work // (line.cycle_time or 1)
    return len(line.order) * stations * (3 if line.has_workers else 1)


def obstacle(line: Line, objective: str, evaluator: Evaluator | None) -> str | None:
    if evaluator == "simulation" or objective == "smoothness":
        return "cp-sat minimizes a line's cycle time or its stations, with a model of its own"
    if model_size(line) > _LARGEST_MODEL:
        return f"cp-sat takes lines of up to {_LARGEST_MODEL:,} pairs of a task and a station"
    return None


def solve(line: Line, request: LineRequest) -> LineProposal:
    from ortools.sat.python.cp_model import CpModel

    from simfactory.optimizers.common.cp_sat_runner import CpRunner
    from simfactory.optimizers.general.cp_sat.portfolio import Portfolio

    goal, runner = Goal(line, request), CpRunner(request)
    goal.offer_plan(filled(line, request.objective, budget=request.budget))
    while not goal.is_met and not runner.is_spent():
        # Far from the bound, steps of one tick would take for ever.
        target = goal.value - 1 - (0 if request.incumbent else (goal.value - 1 - goal.bound) // 4)
        model = CpModel()
        places, posts = _formulate(model, line, *goal.limits(target))
        result = runner.search(model, Portfolio(is_small=True, is_linear=False).apply)
        if result.values:
            goal.offer_plan(_plan(line, result.values, places, posts))
        elif result.is_complete:
            goal.bound = target + 1
        else:
            break
    return goal.proposal({})


def _formulate(
    model: "CpModel", line: Line, cycle_time: int, count: int
) -> tuple[list["IntVar"], list["IntVar"]]:
    """Return each task's station, and each worker's where workers differ."""
    has_posts = line.has_workers and not line.is_uniform
    columns = len(line.scenario.workers) if has_posts else count
    posts = [model.new_int_var(0, columns - 1, "") for _ in range(columns * has_posts)]
    model.add_all_different(posts)
    _, head, tail = (-(-work // max(1, cycle_time)) for work in work_of(line))
    places, loads = [], [[] for _ in range(columns)]  # type: ignore[var-annotated]
    for task, times in enumerate(line.table(columns).tolist()):
        place, chosen = model.new_int_var(0, count - 1, ""), []
        window = range(columns) if has_posts else range(head[task] - 1, count - tail[task] + 1)
        for column, time in enumerate(times):
            if time != IMPOSSIBLE and time <= cycle_time and column in window:
                chosen.append(literal := model.new_bool_var(""))
                model.add(place == (posts[column] if has_posts else column)).only_enforce_if(
                    literal
                )
                loads[column].append(time * literal)
        model.add_exactly_one(chosen)
        places.append(place)
    for load in filter(None, loads):
        model.add(sum(load) <= cycle_time)
    for task, earlier in enumerate(line.after):
        for other in earlier:
            model.add(places[other] <= places[task])
    return places, posts


def _plan(
    line: Line, values: Sequence[int], places: list["IntVar"], posts: list["IntVar"]
) -> LinePlan:
    workers = list(range(len(line.scenario.workers)))
    if posts:
        workers.sort(key=lambda worker: values[posts[worker].index])
    return LinePlan([values[place.index] for place in places], workers or None)
