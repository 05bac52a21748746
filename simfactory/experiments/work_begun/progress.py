"""The state of the jobs at time 0, as a scenario and a schedule tell it together."""

from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from simfactory.analysis.judge.rows import PAST_ROWS, done_operations, read_rows
from simfactory.experiments.work_begun.past import Past
from simfactory.experiments.work_begun.revising import without_past
from simfactory.experiments.work_begun.seating import seated, staffed
from simfactory.model.errors import some
from simfactory.model.plan import Plan
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import Shop


class Progress(NamedTuple):
    scenario: Scenario
    notes: list[str]

    def tell(self, schedule: Schedule) -> None:
        reading = schedule.reading or Reading()
        for note in self.notes:
            reading.warn(f"{schedule.source or 'schedule'}: {note}")


def after_past_of(scenario: Scenario, schedule: Schedule) -> Scenario:
    """Return the scenario with only the work left that the schedule has not done by time 0."""
    changed = progress_at_start(scenario, schedule).scenario
    return without_past(changed) if PAST_ROWS in changed._derived else scenario


def progress_at_start(scenario: Scenario, schedule: Schedule, *, is_fact: bool = False) -> Progress:
    """A start before time 0 counts where the release allows it, or the schedule ``is_fact``."""
    notes = []
    if done := done_operations(scenario):
        passed = [f"{e.job} ({e.operation})" for e in schedule if e[:2] in done]
        notes += [f"passed over as done before time 0: {some(passed)}"] if passed else []
    scenario = staffed(seated(scenario, schedule), schedule)
    start = scenario.clock.start
    is_early = (
        entry.start < 0  # type: ignore[operator]
        if not isinstance(entry.start, datetime)
        else start is not None and entry.start.replace(tzinfo=None) <= start.replace(hour=23)
        for entry in schedule
    )
    if not schedule.is_timed or not any(is_early):
        return Progress(scenario, notes)
    scenario, more = Past(read_rows(scenario, schedule), schedule, is_fact).written_in()
    return Progress(scenario, [*notes, *more])


def with_running_work(shop: Shop, plan: Plan) -> Plan:
    """Work that is running at time 0 goes on, ahead of all else, wherever the plan has put it."""
    start = list(plan.start or ())
    if not (moved := [k for k in shop.running if start[k] > shop.operations[k].pin]):
        return plan
    for operation in moved:
        start[operation] = shop.operations[operation].pin
    order = list(dict.fromkeys([*shop.running, *plan.order]))
    return replace(plan, order=order, start=start, end=None)
