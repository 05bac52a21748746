"""The tables that every run must find fresh, and the one block of memory that holds them."""

from typing import Any

import numpy as np

from simfactory.engine import layout
from simfactory.engine.factory_tables import FactoryTables
from simfactory.engine.policy import Policy
from simfactory.model.arrays import BY_CLOCK, CONCURRENT, ShopArrays
from simfactory.model.records import table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints

TRACE_COLUMNS = (
    *("machine", "arrival", "loaded", "setup_start", "setup_end", "setup_work"),
    *("start", "finish", "departure", "cleared"),
)


def blank_tables(
    shop: Shop, arrays: ShopArrays, factory: FactoryTables, policy: Policy, rows: int
) -> dict[str, Any]:
    steps, jobs, machines = arrays.steps, arrays.jobs, arrays.machines
    each = np.arange(len(steps))
    is_apart = (jobs["routing"][steps["job"]] == CONCURRENT) | factory.terms["overlaps"]
    is_apart[jobs["steps_from"]] = True
    unmet = jobs["after_to"] - jobs["after_from"]
    opened = np.flatnonzero(unmet == 0)[::-1]
    has_minimum = np.zeros(len(machines), bool)
    if shop.has_batches:
        has_minimum[arrays.options["machine"][factory.ways["minimum"] > 0]] = True

    def blank(fields: type, count: int, empty: str, /, **columns: object) -> Any:
        return table(fields, count, **dict.fromkeys(empty.split(), NOTHING), **columns)

    times = " ".join(name for name in TRACE_COLUMNS if name != "setup_work")
    return {
        "counters": blank(layout.Counters, 1, "free_offer", opened=len(opened), rows=len(steps)),
        "opened": np.resize(opened, len(jobs)),
        "supplies": factory.supplies,
        "plans": factory.plans,
        "batch_queues": np.full(factory.recipes, NOTHING),
        "short_runs": np.zeros(factory.recipes, np.int64),
        "activities": blank(
            layout.Activity,
            rows,
            f"{times} option team",
            batch=np.arange(rows),
            unblocked_by=layout.NOT_BLOCKED,
        ),
        "tasks": blank(
            layout.Task,
            len(steps),
            "given tentative next_booked next_in_batch shared_machine",
            part=np.maximum.accumulate(each * is_apart),
            row=each,
            ended=NEVER,
            unmet=steps["after_to"] - steps["after_from"],
        ),
        "lots": table(
            layout.Lot,
            len(jobs),
            left=jobs["steps_to"] - jobs["steps_from"],
            unmet=unmet,
            passed_at=NOTHING,
            quantity=[float(job.listed.quantity) for job in shop.jobs],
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
            " holder reached_from awaited",
            family=machines["initial_family"],
            own_queue=policy.posts["own_queue"],
            capacity=[spec.capacity for spec in shop.machines],
            has_minimum=has_minimum,
            min_run=[spec.min_run for spec in shop.machines],
            **_stopping(shop, machines["failure_clock"]) if policy.facts.is_sampled else {},
        ),
        "stores": blank(
            layout.Store,
            2 * len(machines),
            "first last waiting freed_by",
            capacity=np.column_stack([machines["input_store"], machines["output_store"]]).ravel(),
        ),
        "queues": blank(layout.Queue, 2 * policy.facts.queues, "with_slack urgent"),
    }


def _stopping(shop: Shop, clocks: Ints) -> dict[str, Any]:
    """Return the stations' columns on failures and maintenance."""
    plans = np.array([len(spec.maintenance) for spec in shop.machines])
    free_since = np.zeros(len(plans), np.int64)
    free_since[[next(iter(shop.operations[k].times)) for k in shop.running]] = NEVER
    return {
        "can_stop": (clocks != NOTHING) | (plans > 0),
        "fails_by_clock": clocks == BY_CLOCK,
        "plans_from": plans.cumsum() - plans,
        "plans_to": plans.cumsum(),
        "free_since": free_since,
    }


def in_one_block(tables: dict[str, Any]) -> tuple[dict[str, Any], layout.State]:
    """Return views of one block of memory that are shaped as the tables, and its first content."""
    blank = np.concatenate([each.view(np.int64) for each in tables.values()])
    memory, views, offset = blank.copy(), {}, 0
    for name, each in tables.items():
        views[name] = np.ndarray(each.shape, each.dtype, memory, offset)
        offset += each.nbytes
    return views, layout.State(memory, blank)
