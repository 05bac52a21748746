"""Turns the waits of a run that stood still into rings of who waits for whom, and shortages."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from simfactory.analysis.activities import per_job
from simfactory.analysis.judge.materials import say_lack
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Consequence, Finding, Kind, listing
from simfactory.analysis.metrics.stock import accounts
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace

_LINKS_SHOWN = 12
_SHORTAGES: dict[str, Kind] = {"material": "material", "tool": "crew"}


def deadlocks(trace: Trace, table: Timetable, known: Iterable[Finding] = ()) -> list[Finding]:
    """Return a finding for each ring, and for each shortage that never ends.

    Work that is stuck behind one is its knock-on. Where a ``known`` fault of the plan explains the
    lack of a tool or material, that takes the place of a new finding.
    """
    if not (waits := trace.waits):
        return []
    standstill = _Standstill(trace, table, known)
    stuck_in: dict[int, Finding] = {}
    for row in waits:
        path: dict[int, None] = {}
        while row not in stuck_in and row not in path:
            if row not in waits:
                label = table.label(next(iter(path)))
                raise ConsistencyError(f"{label} never started, for no reason")
            path[row] = None
            if waits[row].other != NOTHING or waits[row].reason not in (*_SHORTAGES, "held"):
                row = waits[row].other
        behind = list(path)
        if row in path:
            behind, ring = behind[: behind.index(row)], behind[behind.index(row) :]
            found = standstill.explain(ring)
            stuck_in.update(dict.fromkeys(ring, found))
            if all(found.operation != trace.operation[k] for k in ring):
                behind += ring
        for other in reversed(behind):
            stuck_in[other] = stuck_in[row]
            message = f"{table.label(other)} never starts."
            stuck_in[other].knock_on.append(
                Consequence(int(trace.operation[other]), waits[other].machine, None, None, message)
            )
    return standstill.findings


class _Standstill:
    def __init__(self, trace: Trace, table: Timetable, known: Iterable[Finding]) -> None:
        self.findings: list[Finding] = []
        self._trace, self._table, self._shop = trace, table, trace.shop
        self._last_end = per_job(trace, np.maximum, trace.finish)
        self._stock = [
            sum(x.amount for x in added) - sum(x.amount for x in taken)
            for added, taken in accounts(table, table.end)
        ]
        self._batches = defaultdict[int, list[int]](list)
        for row in trace.waits:
            self._batches[trace.batch[row]].append(row)
        self._known = {(trace.batch[x.operation], x.kind): x for x in known}
        left_out = {x.operation: x for x in self._known.values() if table.is_left_out(x.operation)}
        self._withheld = {h.crew: left_out[h.last] for h in trace.shop.holds if h.last in left_out}
        """By its number in a `Wait`, each supply that a row missing from the plan would give."""
        for operation, found in left_out.items():
            for material, _ in table.steps[operation].produces:
                self._withheld[len(trace.shop.crews) + material] = found

    def explain(self, ring: list[int]) -> Finding:
        trace, first = self._trace, self._trace.waits[ring[0]]
        if first.reason == "held":
            return self._unreleased
        found = self._shortage(ring[0]) if first.other == NOTHING else self._deadlock(ring)
        if first.other == NOTHING and first.supply in self._withheld:
            return self._withheld[first.supply]
        for row in (k for k in ring if trace.waits[k].reason in _SHORTAGES):
            if cause := self._known.get((trace.batch[row], _SHORTAGES[trace.waits[row].reason])):
                if found.kind != "material":
                    cause.message += f" {found.message}"
                return cause
        self.findings.append(found)
        return found

    @cached_property
    def _unreleased(self) -> Finding:
        """One finding for all the jobs that a user's process holds back to the end."""
        rows = [row for row, wait in self._trace.waits.items() if wait.reason == "held"]
        jobs = list(dict.fromkeys(self._shop.jobs[self._table.steps[k].job].id for k in rows))
        message = f"A process holds {listing(jobs)} back, and none releases "
        message += "them." if len(jobs) > 1 else "it."
        time = max(self._trace.end, int(self._table.release[rows[0]]))
        self.findings.append(self._finding("unreleased", rows[0], time, message))
        return self.findings[-1]

    def _finding(self, kind: Kind, row: int, time: int, message: str) -> Finding:
        operation, machine = int(self._trace.operation[row]), self._trace.waits[row].machine
        return Finding(kind, operation, machine, time, None, message)

    def _since(self, rows: list[int]) -> int:
        return max(0, *(int(self._last_end[self._table.steps[k].job]) for k in rows))

    def _shortage(self, row: int) -> Finding:
        table, (_, _, reason, supply) = self._table, self._trace.waits[row]
        if reason == "material":
            why = f"{self._lack(row)}; enough never comes"
        else:
            crew, is_batch = self._shop.crews[supply], self._batches[table.batch[row]] != [row]
            why = f"{'its batch' if is_batch else 'it'} needs more of {crew.id} than is ever free"
        time = max(self._since([row]), int(table.release[row]))
        return self._finding(
            _SHORTAGES[reason], row, time, f"{table.label(row)} never starts: {why}."
        )

    def _deadlock(self, ring: list[int]) -> Finding:
        time, links = self._since(ring), [self._link(row) for row in ring[:_LINKS_SHOWN]]
        if len(ring) > _LINKS_SHOWN:
            links.append(f"and {len(ring) - _LINKS_SHOWN} more waits close the ring")
        message = f"Deadlock from {self._shop.clock.say_instant(time)}: {'; '.join(links)}."
        return self._finding("deadlock", ring[0], time, message)

    def _lack(self, row: int) -> str:
        table, shop = self._table, self._shop
        material = self._trace.waits[row].supply - len(shop.crews)
        job, in_stock = shop.jobs[table.steps[row].job], self._stock[material]
        # A rule lets a no-wait job start only with the material of its whole route.
        route = job.operations if job.no_wait else ()
        takers = {"it": [row], "its batch": self._batches[table.batch[row]], "its route": route}
        for who, rows in takers.items():
            amounts = ((k, dict(table.steps[k].consumes).get(material, 0)) for k in rows)
            needed = sum(table.for_units(k, amount, is_output=False) for k, amount in amounts)
            if needed > in_stock:
                return f"{who} {say_lack(shop.materials[material], needed, in_stock)}"
        return f"what is left of {shop.materials[material].id} is set aside for other work"

    def _link(self, row: int) -> str:
        shop, table, (machine, other, reason, supply) = (
            self._shop,
            self._table,
            self._trace.waits[row],
        )
        waiter, awaited = f"{table.label(row)} waits for", table.label(other)
        job = shop.jobs[table.steps[other].job].id
        if reason == "material":
            wanted = shop.materials[supply - len(shop.crews)].id
            return f"{waiter} {wanted} from {awaited} ({self._lack(row)})"
        if reason == "tool":
            step = table.steps[other].id
            return f"{waiter} {shop.crews[supply].id}, which {job} holds while its {step} waits"
        if reason == "turn":
            wanted = ([x.id for x in shop.crews] + [x.id for x in shop.materials])[supply]
            return f"{waiter} {wanted}, which must go to {awaited} first"
        if reason == "precedence" or machine == NOTHING:
            return f"{waiter} {awaited} to end"
        if reason == "order" and table.batch[row] == table.batch[other]:
            return f"{waiter} {awaited}, which is in its batch on {shop.machines[machine].id}"
        if reason == "order":
            return f"{waiter} {shop.machines[machine].id}, which must do {awaited} first"
        return f"{waiter} {shop.machines[machine].id}, which is blocked by the part of {job}"
