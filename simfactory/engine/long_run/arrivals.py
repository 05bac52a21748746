"""Lays out the listed jobs as the streams that release a long run's lots."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from simfactory.engine.long_run.layout import FIXED_KEYS, Stream
from simfactory.engine.long_run.tables import Tables
from simfactory.model.distribution import planned
from simfactory.model.expansion import whole_job
from simfactory.model.ledger import sources_of
from simfactory.model.records import Table, table_of
from simfactory.model.rules import MOST_MISFITS
from simfactory.model.scenario import Job
from simfactory.model.shop import NEVER, NOTHING, ShopJob
from simfactory.model.time import exact, is_never


def streams_of(tables: Tables) -> Table[Stream]:
    streams = table_of(Stream, list(_streams(tables)))
    streams["source"] = sources_of(tables.scenario)[1]
    streams["key"] = tables.streams.job_keys(tables.scenario.jobs).view(np.int64)
    return streams


def _streams(tables: Tables) -> Iterator[dict[str, Any]]:
    scenario, shop, templates = tables.scenario, tables.shop, tables.templates
    weight_scale = math.lcm(*{exact(job.weight).denominator for job in scenario.jobs})
    for job, place, passed in zip(scenario.jobs, templates.template, templates.passed, strict=True):
        template, release = shop.jobs[place], shop.clock.ticks(job.release)
        dates = [
            date for date in (job.due, job.deadline) if date is not None and not is_never(date)
        ]
        yield {
            "steps_from": template.operations.start,
            "steps_to": template.operations.stop,
            "begins_at": template.operations.start + passed,
            "done": len(whole_job(scenario, job).operations) - len(template.operations),
            "gap": tables.times.of(job.interarrival),
            "copies": job.copies,
            "reserve": _reserve(tables, job, template),
            "release": max(0, release),
            "listed_release": release,
            "promise": shop.clock.ticks(dates[0]) if dates else NEVER,
            "weight": float(exact(job.weight) * weight_scale),
            "priority": float(job.priority),
            "quantity": float(job.quantity),
            "is_begun": job.at is not None,
            "is_running": shop.operations[template.operations.start].is_running,
        }


def _reserve(tables: Tables, job: Job, template: ShopJob) -> int:
    """Return how many of a stream's copies a machine can ever look at, if that is not all.

    Copies that arrive together rank alike, so they enter in their order, if they all begin with
    the same operation. One more comes forward whenever one enters.
    """
    step = tables.steps[template.operations.start]
    lanes = [tables.lanes[lane] for lane in range(step.lanes_from, step.lanes_to)]
    if planned(job.interarrival) or job.at or step.probability < 1:
        return 0
    for lane in lanes:
        centre = tables.centres[lane.centre]
        # A batch is filled by the ranks on arrival, and a copy that came forward later has another.
        if centre.is_unlimited or (lane.capacity and centre.rule not in FIXED_KEYS):
            return 0
    needed = max(lane.capacity // max(template.load, 1) for lane in lanes) + 1 + MOST_MISFITS
    return int(needed) if needed < job.copies else 0


def assumptions(tables: Tables) -> list[str]:
    """Say what is assumed of orders in progress, as `Shop.caveats` does for each on its own."""
    shop, templates = tables.shop, tables.templates
    is_within = np.zeros(len(shop.operations), bool)
    for k, step in enumerate(shop.operations):
        origin = step.wait.origin if step.wait else NOTHING
        for begin in (origin, step.back_to, *step.same_machine[:1]):
            is_within[begin + 1 : k + 1] |= begin != NOTHING
    begun = zip(templates.template, templates.passed, strict=True)
    count = sum(is_within[shop.jobs[place].operations[passed]] for place, passed in begun)
    return [
        f"{count:,} orders in progress are within a wait, a same_machine group or a rework loop."
        " Such a wait counts from time 0, the group may take any machine, and rework goes back no"
        " further than `at`"
    ] * bool(count)
