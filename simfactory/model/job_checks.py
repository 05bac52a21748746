"""Checks products and jobs, with their operations."""

from collections.abc import Mapping
from typing import Any, get_args

from simfactory.model.errors import KeyPath, suggestion
from simfactory.model.expansion import ROUTING_KEYS, with_routing
from simfactory.model.factory_checks import check_step, check_ties
from simfactory.model.inspector import Inspector
from simfactory.model.lot import INTERVAL_KEYS, LOT_KEYS, LotTime
from simfactory.model.pin_checks import check_pin_fields
from simfactory.model.route_checks import check_route
from simfactory.model.scenario_fields import (
    Job,
    Operation,
    Product,
    Routing,
    UncheckedScenario,
    WorkInProgress,
)
from simfactory.model.time import MAX_MAGNITUDE, is_never

_NO_ROUTING = Job("")
_ROUTE = "at least one operation, or a product"


def ids_of(records: Any) -> dict[str, Any]:
    named = ((getattr(record, "id", None), record) for record in records or ())
    return {name: record for name, record in named if isinstance(name, str)}


def check_crew_needs(at: Inspector, key: str, needs: object, crews: Mapping[str, Any]) -> None:
    """An operation's ``crews`` may name a skill. Those of a setup may not."""
    listed = at.mapping(key, needs, "a number of people for each crew")
    skills = () if crews.keys() >= listed.keys() else _skills(crews)
    for crew, need in listed.items():
        path, label = (key, crew), f"the number of {crew!r} needed"
        if crew in skills and key != "crews":
            at.report(path, f"{key} cannot be combined with skills; name a crew, not {crew!r}")
        elif crew in skills:
            at.count(path, need, 1, label)
        elif at.member(path, crew, [*crews, *skills] if skills else crews, "crew"):
            size = getattr(crews[crew], "size", None)
            if at.count(path, need, 1, label) and isinstance(size, int) and need > size:
                at.reject(path, need, f"at most the crew's size, {size}", label)


def _skills(crews: Mapping[str, Any]) -> list[str]:
    lists = (getattr(crew, "skills", None) or () for crew in crews.values())
    return [skill for own in lists for skill in own if isinstance(skill, str)]


class JobChecker:
    def __init__(
        self, top: Inspector, scenario: UncheckedScenario, places: Mapping[str, object]
    ) -> None:
        """``places`` are the names of machines, work centres and groups."""
        self.top = top
        self.scenario = scenario
        self.places = places
        self.positions = {} if top.problems else scenario.machines_by_name()
        self.crews = ids_of(scenario.crews)
        self.jobs = ids_of(scenario.jobs)
        self.materials = ids_of(scenario.materials)
        self.products = ids_of(scenario.products)

    def run(self) -> None:
        top, sound = self.top, dict[str, Product]()
        for at, product in top.identified("products", self.scenario.products, Product):
            known = len(top.problems)
            self.routing(at, product)
            if len(top.problems) == known:
                check_route(at, with_routing(_NO_ROUTING, product), self.positions)
            if len(top.problems) == known:
                sound[product.id] = product
        for at, job in top.identified("jobs", self.scenario.jobs, Job, required=True):
            known = len(top.problems)
            self.job(at, job)
            if len(top.problems) > known or (job.product and job.product not in sound):
                continue
            made = sound.get(job.product or "")
            # A product's own routing has been checked once for all its jobs.
            if job.operations or job.no_wait or job.distinct_machines:
                check_route(at, with_routing(job, made), self.positions)
            if job.at is not None:
                self.progress(at, job.at, with_routing(job, made))
            if job.pins != ():
                check_pin_fields(at, with_routing(job, made), self.places)

    def job(self, at: Inspector, job: Job) -> None:
        self.release(at, job.release)
        for key, value in (("due", job.due), ("deadline", job.deadline)):
            if value is not None:
                at.instant((key,), value, signed=True)
        at.number(("weight",), job.weight)
        at.number(("priority",), job.priority, signed=True)
        at.positive(("quantity",), job.quantity)
        at.count(("copies",), job.copies, 1)
        at.duration(("interarrival",), job.interarrival)
        at.members(("after",), job.after, self.jobs, "job")
        for name, text in at.mapping("labels", job.labels, "text for each label").items():
            if at.name(("labels", name), name) and not isinstance(text, str):
                at.reject(("labels", name), text, "text", f"the label {name!r}")
        if job.product is not None:
            at.member(("product",), job.product, self.products, "product")
        if job.operations != ():
            self.routing(at, job)
        elif job.product is None:
            at.report(("operations",), f"operations is empty; expected {_ROUTE}")
        else:
            self.product_order(at, job)

    def product_order(self, at: Inspector, job: Job) -> None:
        self.habits(at, job)
        product = self.products.get(job.product) if isinstance(job.product, str) else None
        if getattr(product, "operations", None) == ():
            at.report(("product",), f"neither it nor its product {job.product!r} has operations")
        for key in ROUTING_KEYS:
            if getattr(job, key) != getattr(_NO_ROUTING, key):
                at.report((key,), f"{key} belongs with the operations; give it to the product")

    def progress(self, at: Inspector, given: object, job: Job) -> None:
        if not isinstance(given, WorkInProgress):
            at.reject(("at",), given, "an operation, and perhaps its machine and time remaining")
            return
        at.member(("at", "operation"), given.operation, ids_of(job.operations), "operation")
        if given.machine is not None:
            at.member(("at", "machine"), given.machine, self.places, "machine")
        if given.remaining is not None:
            at.duration(("at", "remaining"), given.remaining, "remaining")
        here = at.inside(("at",), "at")
        for name, time in here.mapping("ended", given.ended, "a time for each operation").items():
            here.member(("ended", name), name, ids_of(job.operations), "operation")
            here.instant(("ended", name), time, signed=True)
        for name, count in here.mapping("crews", given.crews, "a number of each crew").items():
            here.member(("crews", name), name, self.crews, "crew")
            here.count(("crews", name), count, 1)
        if given.crews and given.remaining is None:
            here.report(("crews",), "crews are for running work; give its remaining time")

    def release(self, at: Inspector, release: object) -> None:
        if at.instant(("release",), release) and is_never(release):
            at.report(("release",), "a release in 9999 never comes; leave out work that is on hold")

    def habits(self, at: Inspector, owner: Job | Product) -> None:
        """Check what a job may state whether or not it has operations of its own."""
        if owner.family is not None:
            at.name(("family",), owner.family)
        at.flag("no_wait", owner.no_wait)
        at.flag("distinct_machines", owner.distinct_machines)
        if owner.transfer_size is not None:
            at.positive(("transfer_size",), owner.transfer_size)

    def routing(self, at: Inspector, owner: Job | Product) -> None:
        self.habits(at, owner)
        at.member(("routing",), owner.routing, get_args(Routing), "routing")
        steps = ids_of(owner.operations)
        for here, step in at.identified("operations", owner.operations, Operation):
            self.operation(here, step, steps)
        check_ties(at, owner, steps, self.crews)
        for position, pair in at.pairs("exclusive", owner.exclusive, "two operation ids"):
            at.members(("exclusive", position), pair, steps, "operation")
        for position, group in at.records("synchronized", owner.synchronized, tuple):
            path = ("synchronized", position)
            if at.members(path, group, steps, "operation") and len(set(group)) < 2:
                at.reject(path, list(group), "two operations or more", "a synchronized group")

    def operation(self, at: Inspector, operation: Operation, steps: dict[str, Any]) -> None:
        if operation.machines == {}:
            at.report(("machines",), "machines is empty; expected a time for at least one machine")
        times = at.mapping("machines", operation.machines, "a time for each machine, as {saw: 5}")
        for place, length in times.items():
            if place not in self.places:
                at.member(("machines", place), place, self.places, "machine")
            if type(length) is not int or not 0 <= length <= MAX_MAGNITUDE:
                _check_time(at, ("machines", place), length)
        if operation.after != ():
            at.members(("after",), operation.after, steps, "operation")
        if operation.family is not None:
            at.name(("family",), operation.family)
        if operation.release is not None:
            self.release(at, operation.release)
        if operation.crews != {}:
            check_crew_needs(at, "crews", operation.crews, self.crews)
        if operation.overrun != 0:
            at.number(("overrun",), operation.overrun, signed=True)
        if not operation.is_plain:
            check_step(at, operation, steps, self.materials)
        at.flag("interruptible", operation.interruptible)


def _check_time(at: Inspector, path: KeyPath, time: object) -> None:
    label = f"the time on {path[-1]!r}"
    if isinstance(time, LotTime):
        for key in LOT_KEYS:
            check = at.number if key in INTERVAL_KEYS else at.duration
            check((*path, key), getattr(time, key), label=f"{key} in {label}")
    elif isinstance(time, dict) and any(key in time for key in LOT_KEYS):
        unknown = next(key for key in time if key not in LOT_KEYS)
        hint = suggestion(unknown, LOT_KEYS)
        at.report((*path, unknown), f"{label}: unknown key {unknown!r}; {hint}")
    elif isinstance(time, dict):
        allowed = "a number, a lot's time such as {setup: 5, per_unit: 2}, or a distribution"
        at.reject(path, time, f"{allowed} such as {{distribution: exponential, mean: 5}}", label)
    else:
        at.duration(path, time, label)
