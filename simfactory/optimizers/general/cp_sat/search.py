"""Searches the model, replays what it finds, and tightens it where the plant disagrees."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cp_sat_runner import CpRunner
from simfactory.optimizers.general.cp_sat import cuts
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.formulation import decisions, formulate, plan_of
from simfactory.optimizers.general.cp_sat.horizon import Horizon, horizons
from simfactory.optimizers.general.cp_sat.incumbent import ReplayedIncumbent
from simfactory.optimizers.general.cp_sat.objective import add_objective
from simfactory.optimizers.general.cp_sat.portfolio import Portfolio
from simfactory.optimizers.general.cp_sat.resumptions import (
    add_resumption_rules,
    resumption_rules_size,
)
from simfactory.optimizers.general.cp_sat.variables import OutOfTimeError

_MOST_PAIRS_IN_STORE_RULES = 4_000
_MOST_PAIRS_OF_STRETCHES = 20_000
_SHARE_FOR_REPLAYS = 0.2
"""A replay holds up the solver, so beyond this share of the time solutions have to wait."""


class ModelSearch:
    """Its schedules go to the incumbent, and what it proves stays here."""

    _builder: ModelBuilder

    def __init__(
        self,
        shop: Shop,
        request: Request,
        runner: CpRunner,
        incumbent: ReplayedIncumbent,
        bound: int,
    ) -> None:
        self._shop = shop
        self._objective, self._caps = request.objective, request.caps
        self._budget = request.budget
        self._runner = runner
        self._incumbent = incumbent
        self.bound = bound
        self.is_infeasible = False
        self.refusals = 0
        """Solutions whose value the plant did not reach."""
        self._rules: list[Callable[[], None]] = []
        """Each adds rules of the plant that the model leaves out until a solution is refused."""
        self._stops_at_first = False
        self._waiting: list[tuple[int, Sequence[int]]] = []
        self._replay_seconds = 0.0

    def run(self) -> None:
        incumbent = self._incumbent
        known_end = incumbent.solution.end if incumbent.solution else 0
        with suppress(OutOfTimeError):
            cutoffs = {**self._caps, self._objective: incumbent.value}
            for horizon in horizons(self._shop, cutoffs, known_end):
                if self._is_open():
                    self._build(horizon)
                    self._search(proves=not horizon.is_restrictive)

    def _is_open(self) -> bool:
        return not self._runner.is_spent() and self._incumbent.is_beaten_by(self.bound)

    def _build(self, horizon: Horizon) -> None:
        runner, began = self._runner, self._budget.elapsed
        builder, stores = formulate(self._shop, self._objective, horizon, runner.while_building())
        self._builder = builder
        add_objective(builder, self._objective, self.bound, self._incumbent.value, self._caps)
        builder.is_late = runner.is_spent
        # The solver overruns its limit by more, the larger the model is.
        runner.reserve = self._incumbent.replay_seconds + (self._budget.elapsed - began) / 2
        pairs = cuts.store_rules_size(builder, stores) if stores else 0
        self._rules = []
        if stores and 0 < pairs <= _MOST_PAIRS_IN_STORE_RULES:
            self._rules.append(partial(cuts.add_store_rules, builder, stores))
        if 0 < resumption_rules_size(builder) <= _MOST_PAIRS_OF_STRETCHES:
            self._rules.append(partial(add_resumption_rules, builder))

    def _search(self, *, proves: bool) -> None:
        runner, incumbent, builder = self._runner, self._incumbent, self._builder
        portfolio = Portfolio.of(builder, self._objective)
        # A search that is stopped to add them would end at a different point each time.
        if runner.is_repeatable:
            self._add_rules()
        while self._is_open():
            if guide := incumbent.solution.as_plan() if incumbent.solution else incumbent.closest:
                runner.hint(builder.model, decisions(builder, guide))
            has_solution = incumbent.solution is not None
            self._stops_at_first = not (has_solution or portfolio.is_small or runner.is_repeatable)
            portfolio = portfolio._replace(has_solution=has_solution)
            result = runner.search(builder.model, portfolio.apply, self._on_solution)
            self._replay_waiting()
            if result.values is None or result.bound is None:
                self.is_infeasible = proves and result.is_complete and incumbent.value is None
                return
            if proves:
                self.bound = max(self.bound, result.bound)
            if not incumbent.is_beaten_by(result.bound):
                return
            if self.refusals and self._rules:
                self._add_rules()
            elif result.is_complete:
                cuts.forbid_orders(builder, plan_of(builder, result.values))
                proves = False
            elif not (self._stops_at_first and incumbent.solution):
                return

    def _add_rules(self) -> None:
        while self._rules:
            self._rules.pop()()

    def _on_solution(self, value: int, values: Sequence[int]) -> bool:
        incumbent = self._incumbent
        self._waiting = [*self._waiting[-3:], (value, values)]
        is_due = self._replay_seconds <= _SHARE_FOR_REPLAYS * (self._budget.elapsed + 1)
        if is_due or value <= self.bound or self._runner.is_repeatable:
            self._replay_waiting()
        must_change = (self.refusals and self._rules) or (
            self._stops_at_first and incumbent.solution
        )
        return bool(must_change) or not incumbent.is_beaten_by(self.bound)

    def _replay_waiting(self) -> None:
        """Replay the newest solution, and older ones only if that falls short of them."""
        incumbent = self._incumbent
        while self._waiting:
            value, values = self._waiting.pop()
            if incumbent.is_beaten_by(value):
                incumbent.replay(plan_of(self._builder, values))
                self._replay_seconds += incumbent.replay_seconds
                self.refusals += incumbent.is_beaten_by(value)
            if not self._budget.remaining:
                self._waiting.clear()
