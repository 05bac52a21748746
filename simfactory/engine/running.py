"""Gives the kernel its memory, runs it, and reads traces out of it."""

import threading
from typing import Any, cast

import numpy as np

from simfactory.engine import factory_layout, layout
from simfactory.engine.draws import Draws
from simfactory.engine.factory_tables import tables_of
from simfactory.engine.kernel import replicate
from simfactory.engine.offers import SPARE_OFFERS_PER_OPTION
from simfactory.engine.policy import Policies, Policy
from simfactory.engine.state import TRACE_COLUMNS, blank_tables, in_one_block
from simfactory.model.fates import Fate
from simfactory.model.plan import Plan
from simfactory.model.records import Table, table
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.streams import Streams
from simfactory.model.trace import (
    STATES,
    Ints,
    Stretch,
    Trace,
    drawn_attempts,
    first_attempts,
    stops_until,
)

_SHOP_TABLES = ("options", "steps", "jobs", "machines", "travel", "links")


class Engine:
    """One shop, ready to be run. With ``streams`` its durations are drawn, and machines fail."""

    def __init__(self, shop: Shop, streams: Streams | None = None) -> None:
        self.shop = shop
        self.arrays, self.factory = tables_of(shop)
        if streams:
            # Drift moves a release from its own date, and only then is it raised to time 0.
            self.arrays.jobs["release"] -= [job.early for job in shop.jobs]
        self.policies = Policies(shop, self.arrays, self.factory)
        self.draws = Draws(shop, streams)

    def runner(self, policy: Policy) -> "Runner":
        return Runner(self, policy)


class Runner:
    """An engine under one policy, with the memory for a run. Each thread needs its own.

    Between runs, a search may change the policy's decisions in place.
    """

    def __init__(self, engine: Engine, policy: Policy) -> None:
        self.engine = engine
        self.policy = policy
        self._pools = 1
        self._rows, self._draws = len(engine.shop.operations), engine.draws.width
        self._failures = 16 if engine.draws.streams else 1
        self._allocate()

    @property
    def activities(self) -> Table[layout.Activity]:
        """Those of the last run, until the next one overwrites them."""
        return self._run.activities

    def follow(self, plan: Plan) -> None:
        """Change to another timed plan, which is cheaper than a new runner."""
        policy = self.engine.policies.following(plan)
        np.copyto(self.policy.decisions, policy.decisions)  # type: ignore[arg-type]
        self.policy.posts["first_in_lane"] = policy.posts["first_in_lane"]
        self.policy.set_turns(policy.decisions["turn"])

    def results(
        self, replications: range, *, with_machines: bool = True, is_repeated: bool = False
    ) -> tuple[layout.Results, Ints]:
        """Run the replications. Also return how far each moved its jobs' dates.

        A search runs the same ones again and again, without machines. If it says so, their draws
        are kept, and the next call overwrites the results.
        """
        while True:
            kept = self._kept.get(replications) if is_repeated else None
            batch, results = kept or self._prepare(replications, with_machines)
            if batch.fates.shape[1] > self._rows or batch.draws.shape[1] > self._draws:
                self._rows = max(self._rows, batch.fates.shape[1])
                self._draws = max(self._draws, batch.draws.shape[1])
                self._allocate()
            if is_repeated:
                self._kept[replications] = batch, results
            self._end = replicate(self._run, self._state, batch, results)
            if not (overflow := self._run.counters.overflow):
                return results, batch.drift
            self._failures *= 2 if overflow == layout.OUT_OF_FAILURES else 1
            self._pools *= 2 if overflow == layout.POOLS_FULL else 1
            self._allocate()

    def _prepare(
        self, replications: range, with_machines: bool
    ) -> tuple[layout.Batch, layout.Results]:
        shop, rows = self.engine.shop, len(replications)
        jobs, machines = len(shop.jobs), (rows * with_machines, len(shop.machines))
        per_job, per_run = np.empty((3, rows, jobs), np.int64), np.empty((3, rows), np.int64)
        per_machine = np.zeros((*machines, len(STATES)), np.int64), np.full(machines, NOTHING)
        results = layout.Results._make((*per_job, np.empty((rows, jobs)), *per_machine, *per_run))
        return self.engine.draws.batch(replications, self._failures), results

    def trace(self, replication: int = 0) -> Trace:
        """Run one replication. After a deadlock, only the plant can say who waits for whom."""
        _, drift = self.results(range(replication, replication + 1), with_machines=False)
        run, end, streams = self._run, self._end, self.engine.draws.streams
        shop, count = self.engine.shop, run.counters.rows
        rows, fates = (cast(Any, each)[:count] for each in (run.activities, run.fates))
        causes = rows["unblocked_by"]
        unblocked = np.flatnonzero(causes != layout.NOT_BLOCKED)
        stops: list[Any] = [
            (machine, *stop)
            for machine, stopped in enumerate(run.stations["stops"].tolist())
            for stop in run.stops[machine, :stopped].tolist()
        ]
        stretches = (
            run.stretches[name][: run.counters.stretches].tolist() for name in Stretch._fields
        )
        attempts = drawn_attempts(fates) if run.facts.has_fates else first_attempts(shop)
        return Trace(
            shop=shop.with_drift(drift[0].tolist()),
            order=run.order[: run.counters.started].copy(),
            unblocked_by=dict(zip(unblocked.tolist(), causes[unblocked].tolist(), strict=True)),
            stretches=list(map(Stretch, *stretches)),
            waits={},
            end=end,
            is_sampled=streams is not None,
            **stops_until(stops, end)
            | attempts
            | {name: rows[name].copy() for name in (*TRACE_COLUMNS, "batch")}
            | {"staffing": np.append(run.teams["staffing"], NOTHING)[rows["team"]]},
        )

    def _allocate(self) -> None:
        arrays, draws, policy = self.engine.arrays, self.engine.draws, self.policy
        factory = self.engine.factory
        options, _, jobs, machines = map(len, arrays[:4])
        longest = int((arrays.jobs["steps_to"] - arrays.jobs["steps_from"]).max())
        pool = self._pools * (options + 4 * machines)
        self._kept: dict[range, tuple[layout.Batch, layout.Results]] = {}
        policy.facts.is_sampled = draws.streams is not None
        policy.facts.has_fates = draws.streams is not None and self.engine.shop.has_chances
        policy.facts.draws_per_attempt = draws.width
        blank = blank_tables(self.engine.shop, arrays, factory, policy, self._rows)
        fresh, self._state = in_one_block(blank)
        lengths = {
            **dict.fromkeys(("order", "finish_order", "interval_order"), self._rows),
            **dict.fromkeys(("undone", "batch"), self._rows),
            **dict.fromkeys(("due", "last_tried"), 2 * longest),
            **dict.fromkeys(("entered", "drift"), jobs),
            **dict.fromkeys(("inputs_to_fill", "outputs_to_fill", "may_stay"), machines),
            **dict.fromkeys(("contenders", "passed_over", "snapshot", "reached"), machines),
            **{"open_routes": options, "alert": pool, "marks": 3 * machines, "draws": self._draws},
            **dict.fromkeys(("uptimes", "repairs"), (machines, self._failures)),
            "services": (len(factory.plans), self._failures),
            "stops": (machines, self._failures, 3),
            **{"lot_times": factory.transfer_lots, "added": len(factory.supplies)},
        }
        queues = {"queue": policy.queue, "own_queue": policy.own_queue}
        self._run = layout.Run(
            **{name: getattr(arrays, name) for name in _SHOP_TABLES},
            **{
                name: getattr(factory, name)
                for name in ("terms", "ways", "teams", "receipts", "sites")
            },
            calendars=arrays.calendars.copy(),
            takers=policy.takers,
            fates=table(Fate, self._rows),
            stretches=table(factory_layout.Stretch, pool),
            facts=policy.facts,
            decisions=policy.decisions,
            posts=policy.posts,
            routes=table(layout.Route, options, **queues, **draws.routes),
            assemblies=policy.assemblies,
            draw_links=draws.links.array(),
            counters=fresh.pop("counters")[0],
            offers=table(layout.Offer, 2 * pool + SPARE_OFFERS_PER_OPTION * options),
            events=table(layout.Event, pool),
            arrivals=table(layout.Event, pool),
            visits=table(layout.Visit, options),
            members=table(layout.Member, longest + 1),
            path=table(layout.Stop, 3 * machines),
            **fresh,
            **{name: np.empty(length, np.int64) for name, length in lengths.items()},
        )


class Runners:
    """Gives each thread a runner of its own, under one policy."""

    def __init__(self, engine: Engine, policy: Policy) -> None:
        self.engine = engine
        self._policy = policy
        self._local = threading.local()

    @property
    def own(self) -> Runner:
        if not hasattr(self._local, "runner"):
            self._local.runner = Runner(self.engine, self._policy)
        runner: Runner = self._local.runner
        return runner
