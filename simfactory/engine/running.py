"""Gives the kernel its memory, runs it, and reads traces out of it."""

import threading
from typing import Any

import numpy as np

from simfactory.engine import layout
from simfactory.engine.draws import Draws
from simfactory.engine.kernel import replicate
from simfactory.engine.offers import SPARE_OFFERS_PER_OPTION
from simfactory.engine.policy import Policies, Policy
from simfactory.model.arrays import CONCURRENT, arrays_of
from simfactory.model.plan import Plan
from simfactory.model.records import Table, table
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.streams import Streams
from simfactory.model.trace import STATES, Breakdown, Ints, Trace, first_attempts

_TRACE_COLUMNS = (
    *("machine", "arrival", "loaded", "setup_start", "setup_end", "setup_work"),
    *("start", "finish", "departure", "cleared"),
)


class Engine:
    """One shop, ready to be run. With ``streams`` its durations are drawn, and machines fail."""

    def __init__(self, shop: Shop, streams: Streams | None = None) -> None:
        self.shop = shop
        self.arrays = arrays_of(shop)
        self.policies = Policies(shop, self.arrays)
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
        per_job, per_run = np.empty((3, rows, jobs), np.int64), np.empty((2, rows), np.int64)
        per_machine = np.zeros((*machines, len(STATES)), np.int64), np.full(machines, NOTHING)
        results = layout.Results._make((*per_job, *per_machine, *per_run))
        return self.engine.draws.batch(replications, self._failures), results

    def trace(self, replication: int = 0) -> Trace:
        """Run one replication. After a deadlock, only the plant can say who waits for whom."""
        _, drift = self.results(range(replication, replication + 1), with_machines=False)
        run, end, streams = self._run, self._end, self.engine.draws.streams
        causes = run.activities["unblocked_by"]
        unblocked = np.flatnonzero(causes != layout.NOT_BLOCKED)
        breakdowns = [
            Breakdown(machine, begin, min(begin + length, end))
            for machine, count in enumerate(run.stations["failures"].tolist())
            for begin, length in zip(
                run.failed_at[machine, :count].tolist(), run.repairs[machine].tolist(), strict=False
            )
            if begin < min(begin + length, end)
        ]
        return Trace(
            shop=self.engine.shop.with_drift(drift[0].tolist()),
            order=run.order[: run.counters.started].copy(),
            unblocked_by=dict(zip(unblocked.tolist(), causes[unblocked].tolist(), strict=True)),
            breakdowns=breakdowns,
            maintenance=[],
            stretches=[],
            waits={},
            end=end,
            is_sampled=streams is not None,
            **first_attempts(self.engine.shop)
            | {name: run.activities[name].copy() for name in (*_TRACE_COLUMNS, "batch")},
        )

    def _allocate(self) -> None:
        arrays, draws, policy = self.engine.arrays, self.engine.draws, self.policy
        options, steps, jobs, machines = map(len, arrays[:4])
        longest = int((arrays.jobs["steps_to"] - arrays.jobs["steps_from"]).max())
        pool = self._pools * (options + 4 * machines)
        self._kept: dict[range, tuple[layout.Batch, layout.Results]] = {}
        policy.facts.is_sampled = draws.streams is not None
        fresh, self._state = _in_one_block(self._blank_tables())
        lengths = {
            **dict.fromkeys(("order", "finish_order", "undone"), steps),
            **dict.fromkeys(("due", "last_tried"), 2 * longest),
            **dict.fromkeys(("entered", "drift"), jobs),
            **dict.fromkeys(("inputs_to_fill", "outputs_to_fill", "may_stay"), machines),
            **dict.fromkeys(("contenders", "passed_over", "snapshot", "reached"), machines),
            **{"open_routes": options, "alert": pool, "marks": 3 * machines, "draws": draws.width},
            **dict.fromkeys(("uptimes", "repairs", "failed_at"), (machines, self._failures)),
        }
        queues = {"queue": policy.queue, "own_queue": policy.own_queue}
        self._run = layout.Run(
            **arrays._replace(calendars=arrays.calendars.copy())._asdict(),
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

    def _blank_tables(self) -> dict[str, Any]:
        arrays, posts = self.engine.arrays, self.policy.posts
        steps, jobs, machines = arrays.steps, arrays.jobs, arrays.machines
        is_apart = jobs["routing"][steps["job"]] == CONCURRENT
        unmet = jobs["after_to"] - jobs["after_from"]
        opened = np.flatnonzero(unmet == 0)[::-1]

        def blank(fields: type, rows: int, empty: str, **columns: object) -> Any:
            return table(fields, rows, **dict.fromkeys(empty.split(), NOTHING), **columns)

        times = " ".join(name for name in _TRACE_COLUMNS if name != "setup_work")
        return {
            "counters": blank(layout.Counters, 1, "free_offer", opened=len(opened)),
            "opened": np.resize(opened, len(jobs)),
            "free_crew": arrays.crew_sizes,
            "activities": blank(
                layout.Activity,
                len(steps),
                f"{times} option",
                batch=np.arange(len(steps)),
                unblocked_by=layout.NOT_BLOCKED,
            ),
            "tasks": blank(
                layout.Task,
                len(steps),
                "given tentative next_booked",
                part=np.where(is_apart, np.arange(len(steps)), jobs["steps_from"][steps["job"]]),
                unmet=steps["after_to"] - steps["after_from"],
            ),
            "lots": table(
                layout.Lot, len(jobs), left=jobs["steps_to"] - jobs["steps_from"], unmet=unmet
            ),
            "parts": blank(
                layout.Part,
                len(steps),
                "store last origin",
                **dict.fromkeys(("routes_from", "routes_to"), steps["options_from"]),
            ),
            "stations": blank(
                layout.Station,
                len(machines),
                "option operation latest blocked_by alarm first_booked promised passed_over_at"
                " holder reached_from",
                family=machines["initial_family"],
                own_queue=posts["own_queue"],
            ),
            "stores": blank(
                layout.Store,
                2 * len(machines),
                "first last waiting freed_by",
                capacity=np.column_stack(
                    [machines["input_store"], machines["output_store"]]
                ).ravel(),
            ),
            "queues": blank(layout.Queue, 2 * self.policy.facts.queues, "with_slack urgent"),
        }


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


def _in_one_block(tables: dict[str, Any]) -> tuple[dict[str, Any], layout.State]:
    """Return views of one block of memory that are shaped as the tables, and its first content."""
    blank = np.concatenate([each.view(np.int64) for each in tables.values()])
    memory, views, offset = blank.copy(), {}, 0
    for name, each in tables.items():
        views[name] = np.ndarray(each.shape, each.dtype, memory, offset)
        offset += each.nbytes
    return views, layout.State(memory, blank)
