"""Finds the team for an operation, and lets machines contend for what they share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from simfactory.model.availability import Availability
from simfactory.model.shop import NEVER, NOTHING, Amounts, Shop
from simfactory.plant.controller import Controller
from simfactory.plant.recorder import Recorder
from simfactory.plant.stock import Stock
from simfactory.plant.workstation import Workstation


class Team(NamedTuple):
    staffing: int
    hours: Availability | None
    begins: int


class Claims:
    def __init__(self, shop: Shop, controller: Controller, log: Recorder, stock: Stock) -> None:
        self.contenders: dict[Workstation, Any] = {}
        """Workstations that want something that another may want, with their rank."""
        self._shop = shop
        self._controller = controller
        self._log = log
        self._stock = stock

    def claim(self, station: Workstation, needs: Amounts, has_first_call: bool) -> bool:
        """Take what is needed, or else contend for it."""
        if has_first_call and self._stock.can_serve(needs):
            self._stock.take(needs)
            return True
        self.contend(station)
        return False

    def contend(self, station: Workstation) -> None:
        """Join those who are served by rank once the instant has settled."""
        rank = self._controller.rank(station.operation, station.index, is_shared=True)
        step = self._shop.operations[station.operation]
        can_wait = 0 if station.work else (not step.is_running) + (step.pin == NOTHING)
        self.contenders[station] = (can_wait, station.setup_due > 0, rank, station.index)

    def staff(self, station: Workstation, unbroken: int, now: int) -> Team | None:
        """Return the team that can begin soonest, of those for which all else is there.

        Work that lacks something is asked again at every instant, and sets no alarm. Otherwise two
        machines on different shifts could wake each other for ever in a deadlock.
        """
        operation, stock, planned = station.operation, self._stock, self._controller.staffing
        step, batch = self._shop.operations[operation], (operation, *station.others)
        allowed = self._shop.staffings_on(operation, station.index) if step.staffings else [NOTHING]
        if operation in planned and self._log.row[operation] == operation:
            allowed = [k for k in allowed if k in (planned[operation], NOTHING)]
        able = [k for k in allowed if stock.can_serve(stock.needs(step.team(k), batch))]
        if not able or not self.is_in_turn(batch):
            self.contend(station)
            return None
        team = self.soonest_team(station, operation, able, unbroken, now)
        if team.begins > now and len(able) < len(allowed):
            # A team that is busy now may be free before this one's shift begins.
            self.contend(station)
        return team

    def soonest_team(
        self, station: Workstation, operation: int, staffings: list[int], unbroken: int, now: int
    ) -> Team:
        """Return the first of the staffings whose hours let the work begin soonest."""
        best, step = Team(NOTHING, None, NEVER), self._shop.operations[operation]
        for staffing in staffings:
            hours = self._shop.availability(station.index, step.team(staffing))
            if (begins := station.resumes_at(now, hours, unbroken)) < best.begins:
                best = Team(staffing, hours, begins)
            if begins == now:
                break
        return best

    def is_in_turn(self, batch: Sequence[int]) -> bool:
        return all(self._stock.ahead_of(k, self.is_over)[0] == NOTHING for k in batch)

    def is_over(self, operation: int) -> bool:
        """Whether an operation has started, or never will be due."""
        is_left_out = operation in self._log.void or operation in self._controller.skipped
        return is_left_out or self._log.start[operation] != NOTHING
