"""Checks the values of batches, maintenance, materials, waits, tools and a lot's chances."""

from collections.abc import Collection, Mapping
from typing import Any, get_args

from simfactory.model.distribution import planned
from simfactory.model.errors import KeyPath
from simfactory.model.factory_fields import (
    Batch,
    Hold,
    Maintenance,
    MaintenanceClock,
    Material,
    Receipt,
    Rework,
)
from simfactory.model.inspector import Inspector
from simfactory.model.scenario_fields import Crew, Job, Machine, Operation, Product
from simfactory.model.time import exact, is_never, spell

_PLAIN = Machine("")
_NOT_FOR_UNLIMITED = (
    *("copies", "input_store", "output_store", "setups", "default_setup", "setup_needs_part"),
    *("setup_crews", "initial_family", "failures", "maintenance", "batch", "rule", "min_run"),
)


def check_skills(at: Inspector, crew: Crew, crews: Collection[str]) -> None:
    at.flag("free_in_pauses", crew.free_in_pauses)
    for position, skill in at.records("skills", crew.skills, object):
        if at.name(("skills", position), skill) and skill in crews:
            at.reject(("skills", position), skill, "a name that no crew has", "a skill")


def check_material(at: Inspector, material: Material) -> None:
    at.number(("stock",), material.stock)
    for position, receipt in at.records("receipts", material.receipts, Receipt):
        here = at.inside(("receipts", position), f"receipt {position + 1}")
        here.positive(("quantity",), receipt.quantity)
        if here.instant(("time",), receipt.time, signed=True) and is_never(receipt.time):
            here.report(("time",), "a delivery in 9999 never comes; leave it out")


def _check_batch(at: Inspector, batch: object) -> None:
    if isinstance(batch, Batch):
        here = at.inside(("batch",), "batch")
        valid = (
            here.positive(("capacity",), batch.capacity),
            here.number(("minimum",), batch.minimum),
        )
        if all(valid) and batch.minimum > batch.capacity:
            most = f"at most the capacity, {spell(exact(batch.capacity))}"
            here.reject(("minimum",), batch.minimum, most)
    elif batch is not None:
        at.reject(("batch",), batch, "a capacity, and perhaps a minimum, as {capacity: 10}")


def check_machine_kind(at: Inspector, machine: Machine) -> None:
    _check_batch(at, machine.batch)
    if machine.batch and machine.min_run:
        why = "as a batch has a minimum of its own"
        at.report(("min_run",), f"min_run cannot be combined with batch, {why}")
    _check_maintenance(at, machine)
    if at.flag("unlimited", machine.unlimited) and machine.unlimited:
        for key in _NOT_FOR_UNLIMITED:
            if getattr(machine, key) != getattr(_PLAIN, key):
                why = "as all its work goes on side by side"
                at.report((key,), f"unlimited cannot be combined with {key}, {why}")


def _check_maintenance(at: Inspector, machine: Machine) -> None:
    share_of_time = 0.0
    for position, plan in at.records("maintenance", machine.maintenance, Maintenance):
        here = at.inside(("maintenance", position), f"maintenance {position + 1}")
        valid = (
            here.positive(("every",), plan.every),
            here.duration(("duration",), plan.duration),
            here.number(("used",), plan.used, signed=True),
            here.flag("staggered", plan.staggered),
            here.member(("clock",), plan.clock, get_args(MaintenanceClock), "clock"),
        )
        if all(valid) and plan.clock == "elapsed":
            share_of_time += planned(plan.duration) / exact(plan.every)
    if share_of_time >= 1:
        at.report(("maintenance",), "its maintenance by elapsed time leaves no time for work")


def check_step(
    at: Inspector, step: Operation, steps: Collection[str], materials: Collection[str]
) -> None:
    """Check an operation's waits, materials, chances and batch."""
    _check_batch(at, step.batch)
    if at.flag("keeps_setup", step.keeps_setup) and step.keeps_setup and step.family is not None:
        at.report(("family",), "keeps_setup cannot be combined with a family, which sets one")
    if at.flag("expedite", step.expedite) and not step.expedite and step.max_wait is None:
        at.report(("expedite",), "expedite needs a max_wait")
    limits = {"min_wait": step.min_wait, "max_wait": step.max_wait}
    valid = [value is not None and at.number((key,), value) for key, value in limits.items()]
    if all(valid) and step.max_wait is not None and step.min_wait > step.max_wait:
        at.reject(("max_wait",), step.max_wait, f"at least min_wait, {spell(exact(step.min_wait))}")
    if step.wait_from is not None:
        at.member(("wait_from",), step.wait_from, steps, "operation")
        if not step.has_wait:
            at.report(("wait_from",), "wait_from needs a min_wait or a max_wait")
    for key in ("consumes", "produces"):
        amounts = at.mapping(key, getattr(step, key), "an amount of each material, as {steel: 2}")
        for name, amount in amounts.items():
            at.member((key, name), name, materials, "material")
            at.number((key, name), amount, f"the amount of {name!r} that it {key}")
    _share(at, ("scrap",), step.scrap, may_be_all=False)
    _share(at, ("probability",), step.probability, may_be_all=True)
    if isinstance(step.rework, Rework):
        here = at.inside(("rework",), "rework")
        _share(here, ("probability",), step.rework.probability, may_be_all=False)
        if step.rework.back_to is not None:
            here.member(("back_to",), step.rework.back_to, steps, "operation")
    elif step.rework is not None:
        at.reject(("rework",), step.rework, "a chance, as {probability: 0.1, back_to: grind}")


def _share(at: Inspector, path: KeyPath, value: Any, *, may_be_all: bool) -> None:
    if at.number(path, value) and (value > 1 or (value == 1 and not may_be_all)):
        most = "at most 1" if may_be_all else "below 1"
        at.reject(path, value, f"a share {most}, such as 0.02 for 2%")


def check_ties(
    at: Inspector, owner: Job | Product, steps: Collection[str], crews: Mapping[str, Any]
) -> None:
    """Check what ties a routing's operations together: a machine or a tool."""
    for position, group in at.records("same_machine", owner.same_machine, tuple):
        path = ("same_machine", position)
        if at.members(path, group, steps, "operation") and len(set(group)) < 2:
            at.reject(path, list(group), "two operations or more", "a same_machine group")
    for position, hold in at.records("holds", owner.holds, Hold):
        here = at.inside(("holds", position), f"the hold of {hold.crew!r}")
        here.member(("from",), hold.from_operation, steps, "operation")
        here.member(("to",), hold.to_operation, steps, "operation")
        here.count(("count",), hold.count, 1)
        is_known = here.member(("crew",), hold.crew, crews, "crew")
        if is_known and getattr(crews[hold.crew], "free_in_pauses", False):
            why = "as a held tool stays with its job"
            here.report(("crew",), f"holds cannot be combined with free_in_pauses, {why}")
