"""Gives a long run its memory, and runs it in slices."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from simfactory.compiled.special import special_function
from simfactory.engine.layout import Event
from simfactory.engine.long_run import layout
from simfactory.engine.long_run.arrivals import assumptions, streams_of
from simfactory.engine.long_run.kernel import CLOSE, GO_ON, OPEN, simulate
from simfactory.engine.long_run.tables import Tables
from simfactory.model.distribution import Distribution
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.ledger import Ledger, Visit, long_run_clock
from simfactory.model.records import record, table
from simfactory.model.rules import RULES
from simfactory.model.scenario import Scenario
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.streams import Streams
from simfactory.model.templates import templates_of
from simfactory.model.time import Exact
from simfactory.model.trace import Ints

MOST_LOTS = 1_000_000
_MOST_OFFERS = 4_000_000
_GROWTH = 4
# A slice is doubled or halved until it takes about this long.
_SECONDS_PER_SLICE = 0.1


class LongRunner:
    """One scenario under one rule, ready to be run until a time. Each thread needs its own."""

    def __init__(self, scenario: Scenario, rule: str, seed: int, until: Exact) -> None:
        shop = _shop_of_templates(scenario, until)
        self.clock, self._rule = shop.clock, rule
        self._tables = tables = Tables(scenario, shop, Streams(shop, seed), rule)
        self._streams = streams_of(tables)
        self.caveats = [*shop.caveats, *assumptions(tables)]
        names = ("steps", "lanes", "centres", "travel", "calendars", "links")
        self._shop = {name: getattr(tables, name) for name in names} | tables.times.tables()
        self._shop["normal_quantile"] = special_function("ndtri", 1)
        self._shop["gamma_quantile"] = special_function("gammaincinv", 2)
        self._offers = int((tables.steps["lanes_to"] - tables.steps["lanes_from"]).max()) + 1
        self._most_lots = min(MOST_LOTS, _MOST_OFFERS // self._offers)
        self._lots = 256 + 2 * int(np.count_nonzero(self._streams["release"] == 0))
        self._pools, self._rounds = 1, 1024

    def run(
        self,
        replication: int,
        edges: Ints,
        *,
        window: tuple[int, int] = (0, 0),
        go_on: Callable[[int], bool] = lambda _: True,
    ) -> Ledger:
        """Run to the last edge, or until ``go_on`` says no, or far too many lots are waiting."""
        while True:
            ledger = Ledger.blank(self._tables.scenario, self.clock, edges)
            run = self._allocate(replication, ledger, window)
            visits, counters = self._run_in_slices(run, go_on), run.counters
            is_overloaded = (
                counters.overflow == layout.OUT_OF_LOTS and self._lots >= self._most_lots
            )
            if is_overloaded or not counters.overflow:
                counters.overflow = 0
                if closed := self._closed(run, ledger, visits):
                    return closed
            if counters.overflow == layout.OUT_OF_LOTS:
                self._lots = min(_GROWTH * self._lots, self._most_lots)
            else:
                self._pools *= _GROWTH

    def _run_in_slices(self, run: layout.LongRun, go_on: Callable[[int], bool]) -> list[Any]:
        counters, visits = run.counters, list[Any]()
        simulate(run, OPEN, 0)
        while not counters.overflow and counters.now < run.edges[-1] and go_on(int(counters.now)):
            began = perf_counter()
            simulate(run, GO_ON, self._rounds)
            is_short = perf_counter() - began < _SECONDS_PER_SLICE
            self._rounds = min(2 * self._rounds, 2**20) if is_short else -(-self._rounds // 2)
            visits.append(_emptied(run))
            if sum(map(len, visits)) > MAX_OPERATIONS:
                found = f"the window of the trace has over {MAX_OPERATIONS:,} operations"
                raise InputError(f"{found}; choose a shorter one")
        return visits

    def _closed(self, run: layout.LongRun, ledger: Ledger, visits: list[Any]) -> Ledger | None:
        """Return the periods that are complete, unless the last visits do not fit their pool."""
        periods = int(np.searchsorted(ledger.edges, run.counters.now, "right")) - 1
        run.counters.period = max(periods - 1, 0)
        simulate(run, CLOSE, 0)
        if run.counters.overflow:
            return None
        kept = np.concatenate([*visits, _emptied(run)])
        kept = kept[np.lexsort([kept[name] for name in _VISIT_ORDER[::-1]])]
        cut = {"lots": ledger.lots[:periods], "machines": ledger.machines[:periods]}
        return replace(ledger, edges=ledger.edges[: periods + 1], visits=kept, **cut)

    def _allocate(
        self, replication: int, ledger: Ledger, window: tuple[int, int]
    ) -> layout.LongRun:
        tables, lots, listed = self._tables, self._lots, len(self._tables.stations)
        size = listed + lots * bool(tables.centres["is_unlimited"].any())
        stations: Any = table(layout.Station, size, uptime=NEVER, family=NOTHING)
        stations[:listed] = tables.stations
        stations["alarm"] = stations["passed_over_at"] = NOTHING
        counters, pool = record(layout.Counters), self._pools * (4 * listed + 2 * lots)
        counters.rule, counters.far_due = list(RULES).index(self._rule), tables.shop.far_due
        counters.wip_limit, counters.free_lot = tables.shop.wip_limit or NEVER, NOTHING
        counters.ticks_per_unit, counters.listed_machines = self.clock.ticks_per_unit, listed
        counters.offers_per_lot, (counters.window_from, counters.window_to) = self._offers, window
        run = layout.LongRun(
            **self._shop,
            counters=counters,
            purposes=np.zeros(len(layout.PURPOSES), np.uint64),
            streams=self._streams.copy(),
            releases=np.argsort(self._streams["release"], kind="stable"),
            stations=stations,
            holder=np.full(size, NOTHING),
            plans=tables.plans.copy(),
            free_crews=np.array([crew.size for crew in tables.shop.crews], np.int64),
            lots=table(layout.Lot, lots),
            marks=np.zeros((lots, tables.marks), np.int64),
            offers=table(layout.Offer, lots * self._offers),
            queues=table(
                layout.Queue, 2 * (len(tables.centres) + size), first=NOTHING, last=NOTHING
            ),
            events=table(Event, pool),
            arrivals=table(Event, pool),
            alert=np.empty(8 * pool, np.int64),
            begun=np.empty(size, np.int64),
            contenders=np.empty(size, np.int64),
            passed_over=np.empty(size, np.int64),
            scratch=np.empty(listed + lots, np.int64),
            family_loads=np.empty(len(tables.shop.families), np.int64),
            edges=ledger.edges,
            lot_sums=ledger.lots.view(float).reshape(*ledger.lots.shape, -1),
            machine_sums=ledger.machines.view(float).reshape(*ledger.machines.shape, -1),
            visits=table(Visit, (4096 + pool) * (window[0] < window[1])),
        )
        self._key(run, replication)
        return run

    def _key(self, run: layout.LongRun, replication: int) -> None:
        """Give everything that draws the key of its stream in this replication."""
        scenario = self._tables.scenario

        def keys(names: list[Any]) -> Ints:
            return self._tables.streams.keys([(name, replication) for name in names]).view(np.int64)

        copies = [(name, machine) for machine in scenario.machines for name in machine.copy_ids()]
        failing = [place for place, (_, machine) in enumerate(copies) if machine.failures]
        for purpose in ("uptime", "repair"):
            run.stations[f"{purpose}_key"][failing] = keys(
                [(purpose, copies[k][0]) for k in failing]
            )
        plans = [("maintenance", name, k) for name, m in copies for k in range(len(m.maintenance))]
        run.plans["key"] = keys(plans)
        jobs = scenario.jobs
        drawing = [k for k, job in enumerate(jobs) if isinstance(job.interarrival, Distribution)]
        run.streams["gap_key"][drawing] = keys([("gap", jobs[k].id) for k in drawing])
        run.purposes[:] = keys(list(layout.PURPOSES)).view(np.uint64)


_VISIT_ORDER = ("start", "job", "number", "operation", "attempt")


def _emptied(run: layout.LongRun) -> Any:
    visits: Any = run.visits
    count, run.counters.visits = run.counters.visits, 0
    return visits[:count].copy()


def _shop_of_templates(scenario: Scenario, until: Exact) -> Shop:
    templates = templates_of(scenario)
    first, *others = templates.scenario.jobs
    # Working hours are laid out as far as the scenario's dates reach.
    dated = replace(templates.scenario, jobs=[replace(first, deadline=int(until) + 1), *others])
    natural = shop_of(templates.scenario).clock.refined(templates.denominator)
    shop = shop_of(dated, denominator=long_run_clock(natural, until).ticks_per_unit)
    return replace(shop, is_long_run=True)
