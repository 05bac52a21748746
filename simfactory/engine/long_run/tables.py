"""Lays out a scenario's templates as the tables of a long run."""

from collections.abc import Iterator
from itertools import accumulate, chain
from typing import Any, get_args

import numpy as np

from simfactory.engine.long_run.layout import Centre, Lane, ServicePlan, Station, Step
from simfactory.engine.long_run.times import Times
from simfactory.model.arrays import Calendars, flat
from simfactory.model.factory_indexing import service_of
from simfactory.model.pins import dispatch_priorities
from simfactory.model.recipes import busy_time
from simfactory.model.records import Links, Table, table, table_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import MaintenanceClock, Scenario
from simfactory.model.shop import NEVER, NO_WAIT, NOTHING, Shop, ShopOperation, WaitLimits
from simfactory.model.streams import Streams
from simfactory.model.templates import templates_of
from simfactory.model.trace import Ints
from simfactory.model.urgency import atc_scales, remaining_work


class Tables:
    """What all replications share. ``shop`` is that of the templates."""

    def __init__(self, scenario: Scenario, shop: Shop, streams: Streams, rule: str) -> None:
        self.scenario, self.shop, self.streams = scenario, shop, streams
        self.templates = templates_of(scenario)
        self.times, self._links, self._calendars = Times(shop.clock), Links(), Calendars()
        self._centre_of: dict[int, int] = {}
        """For the first machine of each centre in the shop, its row."""
        self.centres = table_of(Centre, list(self._centres(rule)))
        self.lanes = table_of(Lane, list(self._lanes()))
        self.centres["has_minimum"][self.lanes["centre"][self.lanes["minimum"] > 0]] = True
        self.steps, self.marks = self._steps()
        self.travel = self._travel()
        self.stations, self.plans = self._stations()
        self.calendars, self.links = self._calendars.table(self._links), self._links.array()

    def _centres(self, rule: str) -> Iterator[dict[str, Any]]:
        shop, first, position = self.shop, 0, 0
        for listed, machine in enumerate(self.scenario.machines):
            is_pooled, failures = self.templates.is_pooled[listed], machine.failures
            for copy in range(1 if is_pooled else machine.copies):
                spec = shop.machines[position + copy]
                self._centre_of[position + copy] = len(self._centre_of)
                setup_hours = shop.availability(position + copy, spec.setup_crews)
                yield {
                    "machines_from": first + copy,
                    "machines_to": first + (machine.copies if is_pooled else copy + 1),
                    "listed": listed,
                    "rule": list(RULES).index(spec.rule or rule),
                    "hours": self._calendars.number(spec.availability),
                    "setup_hours": self._calendars.number(setup_hours),
                    **self._links.span("crews", flat(spec.setup_crews)),
                    "default_setup": self.times.of(machine.default_setup),
                    "uptime": self.times.of(failures.uptime) if failures else NOTHING,
                    "repair": self.times.of(failures.repair) if failures else NOTHING,
                    "is_unlimited": machine.unlimited,
                    **{name: getattr(spec, name) for name in _AS_IN_THE_SHOP},
                }
            first += machine.copies
            position += self.templates.scenario.machines[listed].copies

    def _choices(self, step: ShopOperation) -> list[int]:
        return [machine for machine in step.times if self.shop.sites[machine] in self._centre_of]

    def _lanes(self) -> Iterator[dict[str, Any]]:
        shop, times, remaining = self.shop, self.times, remaining_work(self.shop)
        due_scales, setup_scales = atc_scales(shop, self._users())
        into: dict[tuple[int, int], list[int]] = {}
        for machine in self._centre_of:
            spec = shop.machines[machine]
            for pair, time in sorted(spec.setups.items()):
                row = times.row(time, spec.random_setups.get(pair))
                into.setdefault((machine, pair[1]), []).extend((pair[0], row))
        changeovers = {key: self._links.span("changeovers", own) for key, own in into.items()}
        for operation, step in enumerate(shop.operations):
            for machine in self._choices(step):
                time, interval = step.times[machine], (step.intervals or {}).get(machine, NEVER)
                setup = (step.setups or {}).get(machine, 0)
                capacity, minimum = shop.batch_limits(operation, machine)
                yield {
                    "family": step.family,
                    "keeps_setup": step.keeps_setup,
                    "remaining_work": remaining[operation],
                    "load": shop.jobs[step.job].load,
                    "may_not_fit": bool(step.crews) or not step.interruptible,
                    "centre": self._centre_of[shop.sites[machine]],
                    "work": times.row(time, (step.random_times or {}).get(machine)),
                    "lot_setup": times.row(setup, (step.random_setups or {}).get(machine)),
                    "fixed": (step.fixed or step.times)[machine],
                    "interval": interval,
                    "unbroken": 0 if step.interruptible else busy_time(step, machine),
                    "is_unbroken": not step.interruptible,
                    "hours": self._calendars.number(shop.availability(machine, step.crews)),
                    **changeovers.get((machine, step.family), {}),
                    "capacity": capacity,
                    "minimum": minimum,
                    "due_scale": due_scales[machine],
                    "setup_scale": setup_scales[machine],
                }

    def _users(self) -> list[int]:
        """Return for each operation how many listed jobs have it still to do."""
        changes = [0] * (len(self.shop.operations) + 1)
        for template, passed in zip(self.templates.template, self.templates.passed, strict=True):
            operations = self.shop.jobs[template].operations
            changes[operations.start + passed] += 1
            changes[operations.stop] -= 1
        return list(accumulate(changes[:-1]))

    def _steps(self) -> tuple[Table[Step], int]:
        """Also return how many marks a lot needs at most."""
        shop, steps = self.shop, self.shop.operations
        waits, counts = [s.wait or NO_WAIT for s in steps], [len(self._choices(s)) for s in steps]
        priorities = [float(job.priority) for job in self.scenario.jobs]
        made = table(
            Step,
            len(steps),
            lanes_from=np.cumsum(counts) - counts,
            lanes_to=np.cumsum(counts),
            key=self.streams.step_keys(steps).view(np.int64),
            boost=np.array(dispatch_priorities(shop)) * (max(priorities) - min(priorities) + 1),
            binds_until=[step.same_machine[-2] if step.same_machine else NOTHING for step in steps],
            **{name: [getattr(step, name) for step in steps] for name in _AS_IN_THE_OPERATION},
            **{name: [getattr(wait, name) for wait in waits] for name in WaitLimits._fields},
            **self._links.ranges("crews", (flat(step.crews) for step in steps)),
            **dict.fromkeys(("ended_mark", "attempt_mark", "machine_mark"), NOTHING),
        )
        widest = 0
        for job in shop.jobs:
            marks: dict[tuple[str, int], int] = {}
            for k in job.operations:
                step, origin = steps[k], waits[k].origin
                repeated = range(step.back_to, k + 1) if step.rework else ()
                for name, owner, row in chain(
                    [("ended_mark", origin, origin)] * (origin != NOTHING),
                    (("attempt_mark", each, each) for each in repeated),
                    (("machine_mark", first, k) for first in step.same_machine[:1]),
                ):
                    made[name][row] = marks.setdefault((name, owner), len(marks))
            widest = max(widest, len(marks))
        return made, widest

    def _travel(self) -> Ints:
        shop, count = self.shop, len(self.centres)
        travel, copies = np.zeros((count, count), np.int64), self._copies()
        for source, target in {*shop.transport, *shop.random_transport}:
            # Within a pooled centre, the way to the second copy stands for that to any other.
            is_within = target == source + 1 and target not in self._centre_of
            stop = source if is_within else target
            if source in self._centre_of and stop in self._centre_of:
                centres, leg = (self._centre_of[source], self._centre_of[stop]), (source, target)
                if not is_within or copies[centres[0]] > 1:
                    time = shop.transport.get(leg, 0)
                    travel[centres] = self.times.row(time, shop.random_transport.get(leg))
        return travel

    def _copies(self) -> Ints:
        return np.asarray(self.centres["machines_to"] - self.centres["machines_from"])

    def _stations(self) -> tuple[Table[Station], Table[ServicePlan]]:
        shop, clocks, stations = self.shop, get_args(MaintenanceClock), list[dict[str, Any]]()
        centres = np.repeat(np.arange(len(self.centres)), self._copies()).tolist()
        specs, plans = [shop.machines[k] for k in self._centre_of], list[dict[str, Any]]()
        for machine in self.scenario.machines:
            for copy in range(1, machine.copies + 1):
                centre, first = centres[len(stations)], len(plans)
                for plan in machine.maintenance:
                    scales = shop.clock.ticks_per_unit, shop.load_scale
                    own = service_of(plan, copy, machine.copies, *scales)
                    plans.append(
                        {
                            **{"every": own.every, "used": own.used, "due": own.first_due},
                            "clock": clocks.index(own.clock),
                            "duration": self.times.of(own.duration),
                        }
                    )
                stations.append(
                    {
                        **{"centre": centre, "family": specs[centre].initial_family},
                        **{"plans_from": first, "plans_to": len(plans), "uptime": NEVER},
                        "can_stop": bool(machine.failures or machine.maintenance),
                        "fails_by_clock": bool(
                            machine.failures and machine.failures.clock == "elapsed"
                        ),
                    }
                )
        return table_of(Station, stations), table_of(ServicePlan, plans)


_AS_IN_THE_SHOP = ("min_run", "has_setups", "has_changeovers", "setup_needs_part")
_AS_IN_THE_OPERATION = ("probability", "scrap", "rework", "back_to", "pin")
