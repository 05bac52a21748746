"""Moves each lot along its route: what is due next, on which part, and from when."""

from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.backlog import Backlog
from simfactory.plant.controller import Controller
from simfactory.plant.flow import Flow
from simfactory.plant.part import UNDER_WAY, Part
from simfactory.plant.recorder import Recorder
from simfactory.plant.stock import Stock
from simfactory.plant.workstation import Workstation


def parts_of(shop: Shop) -> list[Part]:
    """Return the part that each operation works on."""
    parts: list[Part] = []
    for job in shop.jobs:
        if job.routing != "concurrent" and job.transfer_lots == 1:
            parts += [Part()] * len(job.operations)
            continue
        for step in map(shop.operations.__getitem__, job.operations):
            is_apart = job.routing == "concurrent" or step.overlaps or not step.after
            parts.append(Part() if is_apart else parts[-1])
    return parts


class Progress:
    def __init__(
        self, shop: Shop, controller: Controller, flow: Flow, log: Recorder, stock: Stock
    ) -> None:
        self.parts = parts_of(shop)
        self.backlog = Backlog(shop, controller.skipped)
        self._shop = shop
        self._steps = shop.operations
        self._controller = controller
        self._flow = flow
        self._log = log
        self._stock = stock
        self._ended = [NOTHING] * len(shop.operations)
        """When each operation last ended, or its lot passed it by."""

    def open_jobs(self, now: int) -> None:
        while self.backlog.opened:
            position = self.backlog.opened.pop()
            if (job := self._shop.jobs[position]).has_chances and self._log.fates is not None:
                first = next((k for k in job.operations if k not in self._log.void), NOTHING)
                self._release(self._next_attempt(position, first), now)
            else:
                self._release(self.backlog.open(position), now)

    def will_feed(self, operation: int) -> bool:
        """Whether an operation that starts hands its lot on in transfer lots."""
        log, following = self._log, operation + 1
        is_done_next = following not in log.void and following not in self._controller.skipped
        return self._shop.feeds(operation) and log.row[operation] == operation and is_done_next

    def finish(self, operation: int, station: Workstation, now: int, has_fed: bool) -> None:
        """End an operation, and send its part on."""
        part, log, position = self.parts[operation], self._log, self._steps[operation].job
        row = part.last = log.row[operation]
        log.finish[row] = self._ended[operation] = now
        job = self._shop.jobs[position]
        if job.has_chances and log.fates is not None:
            due, is_gap = self._follow_fate(operation, row, now), False
        else:
            if self._stock.supplies.gives:
                self._stock.give(operation, row)
            due = self.backlog.complete(operation)
            # Where a faulty schedule leaves an operation out, the part sits out the gap outside.
            is_gap = bool(due) and due[0] != operation + 1 and job.routing == "sequence"
        if due and not is_gap and self.parts[due[0]] is part:
            part.routes, part.ready_since = self._controller.routes(due), now
            if self._steps[due[0]].wait:
                self._keep_waiting(due[0])
            self._flow.send(part, station, now)
            self._controller.offer(part)
            return
        self._flow.leave(part, station, now)
        if is_gap or job.routing != "sequence":
            self._release(due, now)
        elif due and not has_fed:
            self.hand_on(due[0], row, now)

    def hand_on(self, operation: int, source: int, now: int) -> None:
        """Send a lot, or its first transfer lot, from a row to an operation with another part."""
        part = self.parts[operation]
        part.place, part.last, part.left_at = UNDER_WAY, source, now
        part.origin = self._log.machine[source]
        self._release([operation], now)

    def _follow_fate(self, operation: int, row: int, now: int) -> list[int]:
        fate, job = self._log.fates[row], self._steps[operation].job
        if fate["is_first_pass"]:
            self._stock.give(operation, row)
        if not fate["good"]:
            self._stock.write_off(self._shop.jobs[job].operations)
        due = self._next_attempt(job, int(fate["following"]))
        for passed_by in range(operation + 1, due[0] if due else 0):
            self._ended[passed_by] = now
        return due

    def _next_attempt(self, job: int, row: int) -> list[int]:
        """Return the operation of this row, or of the next that the schedule has not left out."""
        log = self._log
        while row != NOTHING and log.operation_of[row] in self._controller.skipped:
            row = int(log.fates[row]["following"])
        if row == NOTHING:
            self.backlog.close(job)
            return []
        operation = log.operation_of[row]
        log.row[operation] = row
        if row != operation:
            self._controller.repeat(operation)
        return [operation]

    def _release(self, due: list[int], now: int) -> None:
        """Let parts that are outside the plant come in for the operations that are due."""
        shares_part = len(due) > 1 and self.parts[due[0]] is self.parts[due[1]]
        for operations in [due] if shares_part else ([operation] for operation in due):
            part = self.parts[operations[0]]
            part.routes, part.ready_since = self._controller.routes(operations), now
            self._keep_waiting(operations[0])
            self._controller.offer(part)

    def _keep_waiting(self, operation: int) -> None:
        if (wait := self._steps[operation].wait) and wait.least:
            ended = wait.since if wait.origin == NOTHING else self._ended[wait.origin]
            if wait.origin == NOTHING or ended != NOTHING:
                not_before = self._controller.not_before
                not_before[operation] = max(not_before[operation], ended + wait.least)
