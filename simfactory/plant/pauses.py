"""Work that is done in stretches: it lets crews go when it pauses, or moves on in transfer lots.

Between two stretches the workstation is idle, but keeps its operation.
"""

from simfactory.model.availability import Availability
from simfactory.model.shop import Shop
from simfactory.model.trace import Stretch
from simfactory.plant.claims import Claims
from simfactory.plant.flow import Flow
from simfactory.plant.part import Part
from simfactory.plant.recorder import Recorder
from simfactory.plant.stock import Stock
from simfactory.plant.workstation import IDLE, SETTING_UP, Interrupted, Workstation


class Pauses:
    def __init__(self, shop: Shop, log: Recorder, stock: Stock, flow: Flow, claims: Claims) -> None:
        self.lots: dict[int, list[int]] = {}
        """For each operation that feeds the next, when its transfer lots were done."""
        self._shop = shop
        self._log = log
        self._stock = stock
        self._flow = flow
        self._claims = claims

    def begin(
        self, station: Workstation, state: int, length: int, hours: Availability | None, now: int
    ) -> None:
        """Start a setup or an operation, whose crews have been taken."""
        shop, operation, is_setup = self._shop, station.operation, state == SETTING_UP
        team = station.spec.setup_crews if is_setup else station.team
        freed = tuple(need for need in team if shop.crews[need[0]].free_in_pauses)
        is_first = not is_setup and self._log.row[operation] == operation
        is_fed = is_first and operation - 1 in self.lots and shop.operations[operation].overlaps
        feeds = is_first and operation in self.lots
        if not (freed or is_fed or feeds):
            station.begin(state, length, hours)
            return
        marks = shop.transfer_marks(operation, station.index, length) if is_fed or feeds else []
        station.work = Interrupted(state, hours, freed, marks or [length], is_fed, feeds)
        self._go_on(station, station.work, now)

    def _go_on(self, station: Workstation, work: Interrupted, now: int) -> None:
        stretches = self._log.stretches
        if work.stretch is None or stretches[work.stretch].end < now:
            work.stretch, row = len(stretches), self._log.row[station.operation]
            stretches.append(Stretch(row, now, now, work.state == SETTING_UP))
        left, station.left = work.marks[work.lot] - work.done, 0
        station.begin(work.state, left, work.hours, stops_at_pause=bool(work.freed))

    def stop(self, station: Workstation, work: Interrupted, now: int) -> bool:
        """End a stretch, and return whether there is work left."""
        assert work.stretch is not None
        self._log.stretches[work.stretch] = self._log.stretches[work.stretch]._replace(end=now)
        work.done = work.marks[work.lot] - station.left
        if not station.left:
            work.lot += 1
            if work.feeds:
                self.lots[station.operation].append(now)
        if work.lot == len(work.marks):
            station.work = None
            return False
        station.state = IDLE
        return True

    def resume(
        self, station: Workstation, work: Interrupted, part: Part, now: int, has_first_call: bool
    ) -> None:
        if work.has_let_go and not self._stock.can_serve(work.freed):
            self._claims.contend(station)
            return
        arrival: int | None = 0
        if work.is_fed:
            done = self.lots[station.operation - 1]
            travel = self._flow.travel(part, station.operation, station.index)
            arrival = done[work.lot] + travel if work.lot < len(done) else None
        if arrival is None or not station.can_begin(now, arrival, work.hours):
            if work.freed and not work.has_let_go:
                self._stock.release(work.freed)
                work.has_let_go = True
        elif not work.has_let_go or self._claims.claim(station, work.freed, has_first_call):
            work.has_let_go = False
            self._go_on(station, work, now)
