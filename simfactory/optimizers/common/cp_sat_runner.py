"""Runs CP-SAT within a budget, for shops, lines and tours, and leaves Ctrl-C to the caller."""

import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from simfactory.model.errors import UnsupportedError
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request

_POLL_SECONDS = 0.02
_WORK_PER_ITERATION = 0.001
"""In CP-SAT's deterministic seconds."""
_WORK_TO_COMPLETE_A_HINT = 0.5
_MOST_VARIABLES_IN_COPIES = 1_000_000
"""Each worker holds its own copy of the model, at some kilobytes for a variable."""
_LOADING_PER_BUILDING = 3
"""The solver needs this many times as long to take a model in as we need to build it."""

OnSolution = Callable[[int, Sequence[int]], bool]
"""Takes a solution's objective and values, and returns whether to stop."""


class Result(NamedTuple):
    is_complete: bool
    """The search ended with a proof, of an optimum or that there is no solution."""
    values: Sequence[int] | None
    bound: int | None


class _Callback(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: OnSolution) -> None:
        super().__init__()
        self._on_solution = on_solution
        self._has_stopped = False
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        if self._has_stopped:
            return
        try:
            values = list(self.response_proto.solution)
            self._has_stopped = self._on_solution(round(self.objective_value), values)
        except Exception as error:
            # It cannot pass through the solver's own threads.
            self.error, self._has_stopped = error, True
        if self._has_stopped:
            self.stop_search()


class CpRunner:
    """Shares one request's time and iterations among several runs of the solver."""

    def __init__(self, request: Request[Any]) -> None:
        self._request = request
        self._budget = budget = request.budget
        self.is_repeatable = budget.iterations is not None
        self._work = 0.0
        self._most_work = (budget.iterations or math.inf) * _WORK_PER_ITERATION
        self.reserve = 0.0
        """Seconds to keep back for what follows a search."""

    @property
    def seconds_left(self) -> float:
        return self._budget.remaining - self.reserve

    def is_spent(self) -> bool:
        return self.seconds_left <= 0 or self._work >= self._most_work

    def while_building(self) -> Callable[[], bool]:
        """Return a test of whether a model that is begun now has become too large to search."""
        budget, began = self._budget, self._budget.elapsed
        return lambda: self.seconds_left <= _LOADING_PER_BUILDING * (budget.elapsed - began)

    def hint(
        self, model: cp_model.CpModel, decisions: Iterable[tuple[cp_model.IntVar, int]]
    ) -> None:
        """Start from a solution. CP-SAT takes it at once only if every variable has a value."""
        known = {variable.index: int(value) for variable, value in decisions}
        _set_hint(model, list(known), list(known.values()))
        solver = self._solver(share=0.25)
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.stop_after_first_solution = True
        solver.parameters.num_workers = 1
        solver.parameters.interleave_search = False
        solver.parameters.max_deterministic_time = _WORK_TO_COMPLETE_A_HINT
        if values := run(solver, model, self._budget, self.reserve).values:
            _set_hint(model, range(len(values)), values)

    def search(
        self,
        model: cp_model.CpModel,
        configure: Callable[[cp_model.CpSolver], None],
        on_solution: OnSolution | None = None,
        *,
        share: float = 1.0,
    ) -> Result:
        """Search with this share of the budget that is left."""
        solver = self._solver(share)
        copies = max(2, _MOST_VARIABLES_IN_COPIES // len(model.proto.variables))
        solver.parameters.num_workers = min(self._request.workers, copies)
        configure(solver)
        result = run(solver, model, self._budget, self.reserve, on_solution)
        self._work += max(solver.response_proto.deterministic_time, _WORK_PER_ITERATION)
        return result

    def _solver(self, share: float) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.random_seed = self._request.seed % 2**31
        parameters.max_time_in_seconds = max(0.0, self.seconds_left * share)
        parameters.max_deterministic_time = max(0.0, (self._most_work - self._work) * share)
        parameters.interleave_search = self.is_repeatable
        return solver


def run(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    budget: Budget,
    reserve: float = 0.0,
    on_solution: OnSolution | None = None,
) -> Result:
    """Solve until the solver's own limits, Ctrl-C, or the last ``reserve`` seconds."""
    solver.parameters.catch_sigint_signal = False
    # Probing creeps through long horizons a tick at a time.
    solver.parameters.cp_model_probing_level = 0
    callback = _Callback(on_solution) if on_solution else None
    # Python handles signals in the main thread only, so that one must stay out of the solver.
    with ThreadPoolExecutor(1, "simfactory") as pool:
        running = pool.submit(solver.solve, model, callback)
        try:
            while wait([running], _POLL_SECONDS).not_done and budget.remaining > reserve:
                budget.report(None)
        finally:
            while not running.done():
                solver.stop_search()
                wait([running], _POLL_SECONDS)
    status = running.result()
    if callback and callback.error:
        raise callback.error
    if status == cp_model.MODEL_INVALID:
        raise UnsupportedError(f"cp-sat cannot take the scenario: {solver.solution_info()[:200]}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Result(status == cp_model.INFEASIBLE, None, None)
    values = list(solver.response_proto.solution)
    return Result(status == cp_model.OPTIMAL, values, round(solver.best_objective_bound))


def _set_hint(model: cp_model.CpModel, variables: Sequence[int], values: Sequence[int]) -> None:
    model.clear_hints()  # type: ignore[no-untyped-call]
    model.proto.solution_hint.vars.extend(variables)
    model.proto.solution_hint.values.extend(values)
