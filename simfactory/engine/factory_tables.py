"""Lays out what the engine needs for batches, waits, supplies, teams and maintenance.

A row of zeros means none of these, so a plain shop's tables cost no time to make.
"""

from itertools import accumulate, chain
from typing import Any, NamedTuple, get_args

import numpy as np

from simfactory.engine.factory_layout import ServicePlan, Supply, Taker, Team, Terms, Way
from simfactory.model.arrays import Calendars, ShopArrays, arrays_of, flat
from simfactory.model.features import RECIPE_FEATURES, features_of
from simfactory.model.recipes import run_out
from simfactory.model.records import Links, Table, table
from simfactory.model.scenario import MaintenanceClock
from simfactory.model.shop import NEVER, NO_WAIT, NOTHING, Shop, WaitLimits
from simfactory.model.supplies import Supplies
from simfactory.model.trace import Ints


class FactoryTables(NamedTuple):
    terms: Table[Terms]
    ways: Table[Way]
    teams: Table[Team]
    receipts: Ints
    sites: Ints
    supplies: Table[Supply]
    plans: Table[ServicePlan]
    takers: Table[Taker]
    recipes: int
    transfer_lots: int
    is_factory: bool


def tables_of(shop: Shop) -> tuple[ShopArrays, FactoryTables]:
    links, calendars, supplies = Links(), Calendars(), Supplies(shop)
    options = sum(len(step.times) for step in shop.operations)
    terms, ways, teams = table(Terms, len(shop.operations)), table(Way, options), table(Team, 0)
    if is_factory := _is_factory(shop):
        terms = _terms(shop, supplies, links)
        ways, teams = _ways(shop, links, calendars)
    takers = supplies.takers(None)
    counts = np.array([len(own) for own in takers], np.int64)
    is_freed = [crew.free_in_pauses for crew in shop.crews] + [False] * len(shop.materials)
    return arrays_of(shop, links, calendars, by_site=True), FactoryTables(
        terms,
        ways,
        teams,
        np.array([*supplies.receipts, (NEVER, 0, 0)], np.int64),
        np.array(shop.sites, np.int64),
        table(
            Supply,
            len(takers),
            **dict.fromkeys(("free", "unclaimed"), supplies.initial),
            waiting=NOTHING,
            next_taker=counts.cumsum() - counts,
            is_freed=is_freed,
            is_material=np.arange(len(takers)) >= supplies.crews,
        ),
        _plans(shop),
        table(
            Taker,
            int(counts.sum()),
            operation=[*chain.from_iterable(takers)],
            supply=np.repeat(np.arange(len(takers)), counts),
        ),
        int(ways["recipe"].max()) + 1,
        int(terms["transfer_lots"].sum()),
        is_factory,
    )


def _is_factory(shop: Shop) -> bool:
    return (
        shop.has_scarce_supplies
        or shop.has_batches
        or bool(features_of(shop) & RECIPE_FEATURES)
        or any(machine.maintenance for machine in shop.machines)
        or any(job.has_chances or job.listed.transfer_size for job in shop.jobs)
        or any(step.wait or step.same_machine for step in shop.operations)
    )


def _terms(shop: Shop, supplies: Supplies, links: Links) -> Table[Terms]:
    steps, size = shop.operations, len(shop.operations)
    jobs, waits = [shop.jobs[step.job] for step in steps], [step.wait or NO_WAIT for step in steps]
    columns: dict[str, Any] = links.ranges("group", (step.same_machine for step in steps))
    for name in ("takes", "gives", "claims"):
        amounts = getattr(supplies, name)
        columns |= links.ranges(name, (flat(amounts.get(k, ())) for k in range(size)))
    columns |= {name: [getattr(wait, name) for wait in waits] for name in WaitLimits._fields}
    for name in ("load", "transfer_lots", "transfer_share", "has_chances"):
        columns[name] = [getattr(job, name) for job in jobs]
    return table(
        Terms,
        size,
        **columns,
        quantity=[float(job.listed.quantity) for job in jobs],
        lots_from=[0, *accumulate(columns["transfer_lots"])][:-1],
        has_wait=[step.wait is not None for step in steps],
        keeps_setup=[step.keeps_setup for step in steps],
        overlaps=[step.overlaps for step in steps],
    )


def _ways(shop: Shop, links: Links, calendars: Calendars) -> tuple[Table[Way], Table[Team]]:
    teams: list[tuple[int, int, list[int]]] = []
    known: dict[object, tuple[int, int]] = {}
    recipes: dict[tuple[int, int], int] = {}
    ways = []
    for operation, step in enumerate(shop.operations):
        for machine, time in step.times.items():
            able = shop.staffings_on(operation, machine) if step.staffings else [NOTHING]
            if (key := (machine, step.crews, step.staffings, *able)) not in known:
                known[key] = len(teams), len(teams) + len(able)
                for staffing, team in zip(able, map(step.team, able), strict=True):
                    hours = calendars.number(shop.availability(machine, team))
                    teams.append((staffing, hours, flat(team)))
            spec, recipe = shop.machines[machine], 0
            if spec.capacity or spec.min_run:
                recipe = recipes.setdefault((machine, step.family), len(recipes))
            fixed = step.fixed[machine] if step.fixed else time
            interval = step.intervals.get(machine, 0) if step.intervals else 0
            limits = shop.batch_limits(operation, machine)
            ways.append((fixed, *known[key], recipe, *limits, interval, run_out(step, machine)))
    names = tuple(Way.__annotations__)
    staffings, hours_of, crews = zip(*teams, strict=True)
    return (
        table(Way, len(ways), **dict(zip(names, zip(*ways, strict=True), strict=True))),
        table(Team, len(teams), staffing=staffings, hours=hours_of, **links.ranges("crews", crews)),
    )


def _plans(shop: Shop) -> Table[ServicePlan]:
    plans = [plan for machine in shop.machines for plan in machine.maintenance]
    return table(
        ServicePlan,
        len(plans),
        every=[plan.every for plan in plans],
        clock=[get_args(MaintenanceClock).index(plan.clock) for plan in plans],
        used=[plan.used for plan in plans],
        due=[plan.first_due for plan in plans],
    )
