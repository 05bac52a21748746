"""Everything that a scenario must satisfy, whether it came from a file or from Python."""

from datetime import date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from simfactory.model.calendar import WEEKDAYS, Calendar, Shift
from simfactory.model.combination_checks import check_combinations
from simfactory.model.errors import InputError, Problem
from simfactory.model.factory_checks import check_machine_kind, check_material, check_skills
from simfactory.model.factory_fields import Material
from simfactory.model.failure_checks import check_failures
from simfactory.model.inspector import Inspector
from simfactory.model.job_checks import JobChecker, check_crew_needs, ids_of
from simfactory.model.objective import levels_of
from simfactory.model.pin_checks import check_pins
from simfactory.model.progress_checks import check_progress
from simfactory.model.route_checks import check_job_order
from simfactory.model.rules import RULES
from simfactory.model.scenario_fields import (
    MAX_OPERATIONS,
    Crew,
    Machine,
    Setup,
    Transport,
    UncheckedScenario,
)
from simfactory.model.time import UNIT_SECONDS

MAX_MACHINE_COPIES = 10_000
# Above this, the figure is far more likely a percentage than a machine so much faster than planned.
_MAX_EFFICIENCY = 10
_CLOCK_SETTINGS = ("start", "time_unit", "time_zone")


def find_problems(scenario: UncheckedScenario) -> list[Problem]:
    return _Checker(scenario).run()


class _Checker:
    def __init__(self, scenario: UncheckedScenario) -> None:
        self.scenario = scenario
        has_start, has_zone = scenario.start is not None, scenario.time_zone is not None
        self.top = Inspector([], has_start=has_start, has_zone=has_zone)
        self.calendars = ids_of(scenario.calendars)
        self.crews = ids_of(scenario.crews)
        self.jobs = ids_of(scenario.jobs)
        self.machines = ids_of(scenario.machines)
        groups = (getattr(machine, "group", None) for machine in self.machines.values())
        self.places = {**self.machines, **dict.fromkeys(g for g in groups if isinstance(g, str))}
        self.has_clock = False

    def run(self) -> list[Problem]:
        scenario, top = self.scenario, self.top
        self.settings()
        self.has_clock = not any(p.path[0] in _CLOCK_SETTINGS for p in top.problems)
        for at, calendar in top.identified("calendars", scenario.calendars, Calendar):
            self.calendar(at, calendar)
        for at, crew in top.identified("crews", scenario.crews, Crew):
            at.count(("size",), crew.size, 1)
            self.working_time(at, crew)
            check_skills(at, crew, self.crews)
        for at, material in top.identified("materials", scenario.materials, Material):
            check_material(at, material)
        for at, machine in top.identified("machines", scenario.machines, Machine, required=True):
            self.machine(at, machine)
        self.transport()
        JobChecker(top, scenario, self.places).run()
        if not top.problems:
            self.size()
        if not top.problems:
            check_job_order(top, scenario.jobs)
        if not top.problems and any(job.pins for job in scenario.jobs):
            check_pins(top, scenario)
        if not top.problems:
            check_combinations(top, scenario)
        if not top.problems and any(job.at for job in scenario.jobs):
            check_progress(top, scenario)
        return top.problems

    def settings(self) -> None:
        scenario, top = self.scenario, self.top
        if scenario.name is not None and not isinstance(scenario.name, str):
            top.reject(("name",), scenario.name, "text")
        if scenario.time_unit is not None:
            top.member(("time_unit",), scenario.time_unit, UNIT_SECONDS, "time unit")
        if isinstance(scenario.start, datetime) and 1900 <= scenario.start.year < 9000:
            top.instant(("start",), scenario.start)
        elif scenario.start is not None:
            top.reject(("start",), scenario.start, "a date and time, such as 2027-01-04 06:00")
        if scenario.time_zone is not None:
            self.time_zone(scenario.time_zone)
        try:
            levels_of(scenario.objective)
        except InputError as error:
            top.report(("objective",), error.problems[0].message)
        top.flag("same_order", scenario.same_order)
        top.flag("allow_swap", scenario.allow_swap)
        if scenario.wip_limit is not None:
            top.count(("wip_limit",), scenario.wip_limit, 1)

    def time_zone(self, name: Any) -> None:
        try:
            ZoneInfo(name)
        except (LookupError, ValueError, TypeError, OSError):
            known = sorted(available_timezones() - {name} if isinstance(name, str) else ())
            self.top.member(("time_zone",), name, known, "time zone")
        if not self.top.has_start:
            self.top.report(("time_zone",), "a time_zone needs the scenario's start")

    def calendar(self, at: Inspector, calendar: Calendar) -> None:
        if not at.has_start:
            at.report((), "shifts need the scenario's start, such as start: 2027-01-04 06:00")
        if calendar.shifts == ():
            at.report(("shifts",), "shifts is empty; expected at least one shift")
        for position, shift in at.records("shifts", calendar.shifts, Shift):
            here = at.inside(("shifts", position), f"shift {position + 1}")
            if here.members(("days",), shift.days, WEEKDAYS, "weekday") and not shift.days:
                here.report(("days",), "days is empty; expected weekdays, such as mon-fri")
            for key, value in (("start", shift.start), ("end", shift.end)):
                if not isinstance(value, time) or value.tzinfo is not None or value.microsecond:
                    here.reject((key,), value, "a time of day, such as 06:00")
        for position, holiday in at.records("holidays", calendar.holidays, object):
            if type(holiday) is not date or not 1900 <= holiday.year < 9000:
                at.reject(("holidays", position), holiday, "a date, such as 2027-05-01", "holiday")

    def working_time(self, at: Inspector, owner: Machine | Crew) -> None:
        if owner.calendar is not None:
            at.member(("calendar",), owner.calendar, self.calendars, "calendar")
        for key in ("unavailable", "available"):
            for position, period in at.pairs(key, getattr(owner, key), "[from, until]"):
                path = (key, position)
                valid = [at.instant((*path, end), period[end]) for end in (0, 1)]
                if all(valid) and self.has_clock:
                    begin, end = map(self.scenario.clock.units, period)
                    if begin > end:
                        at.reject(path, period[1], "a time after its beginning", "a period's end")

    def machine(self, at: Inspector, machine: Machine) -> None:
        group = machine.group
        if group is not None and at.name(("group",), group) and group in self.machines:
            at.reject(("group",), group, "a name that no machine has")
        for key in ("input_store", "output_store"):
            if getattr(machine, key) is not None:
                at.count((key,), getattr(machine, key), 0)
        at.instant(("available_from",), machine.available_from)
        self.working_time(at, machine)
        if at.positive(("efficiency",), machine.efficiency) and (
            machine.efficiency > _MAX_EFFICIENCY
        ):
            at.reject(("efficiency",), machine.efficiency, "a share, such as 0.9 for 90%")
        self.machine_copies(at, machine)
        if machine.rule is not None:
            at.member(("rule",), machine.rule, RULES, "rule")
        if machine.initial_family is not None:
            at.name(("initial_family",), machine.initial_family)
        self.setups(at, machine)
        check_failures(at, machine.failures)
        check_machine_kind(at, machine)

    def machine_copies(self, at: Inspector, machine: Machine) -> None:
        if not at.count(("copies",), machine.copies, 1) or machine.copies == 1:
            return
        if machine.copies > MAX_MACHINE_COPIES:
            at.reject(("copies",), machine.copies, f"at most {MAX_MACHINE_COPIES:,}")
            return
        if taken := next((copy for copy in machine.copy_ids() if copy in self.places), None):
            at.report(("copies",), f"its copy {taken!r} has the id of another machine or group")
        self.places |= dict.fromkeys(machine.copy_ids())

    def setups(self, at: Inspector, machine: Machine) -> None:
        seen = set()
        for position, setup in at.records("setups", machine.setups, Setup):
            pair = (setup.from_family, setup.to_family)
            here = at.inside(("setups", position), f"setup from {pair[0]!r} to {pair[1]!r}")
            here.duration(("time",), setup.time)
            if here.name(("from",), pair[0]) and here.name(("to",), pair[1]):
                if pair in seen:
                    here.report((), "this pair is listed twice")
                seen.add(pair)
        at.duration(("default_setup",), machine.default_setup)
        at.flag("setup_needs_part", machine.setup_needs_part)
        at.count(("min_run",), machine.min_run, 0)
        check_crew_needs(at, "setup_crews", machine.setup_crews, self.crews)

    def transport(self) -> None:
        seen = set()
        for position, leg in self.top.records("transport", self.scenario.transport, Transport):
            pair = (leg.from_machine, leg.to_machine)
            at = self.top.inside(("transport", position), f"transport {pair[0]!r} to {pair[1]!r}")
            at.duration(("time",), leg.time)
            ends = zip(("from", "to"), pair, strict=True)
            known = [at.member((key,), name, self.places, "machine") for key, name in ends]
            if all(known):
                if pair in seen:
                    at.report((), "this pair is listed twice")
                seen.add(pair)

    def size(self) -> None:
        """Copies are counted when they are spelt out, which a long run does not do."""
        arcs = 0
        for position, job in enumerate(self.scenario.jobs):
            at = self.top.inside(("jobs", position), f"job {job.id!r}")
            arcs += job.copies * sum(self.jobs[earlier].copies for earlier in job.after)
            if arcs > MAX_OPERATIONS:
                found = f"with copies {job.copies:,} there are {arcs:,} pairs of jobs in order"
                at.report(("copies",), f"{found}; the limit is {MAX_OPERATIONS:,}")
                return
        positions = {name: position for position, name in enumerate(self.jobs)}
        for taken in (name for name in self.jobs if "#" in name):
            name, _, number = taken.rpartition("#")
            is_copy = number.isascii() and number.isdigit() and not number.startswith("0")
            if is_copy and name in self.jobs and 1 < self.jobs[name].copies >= int(number):
                at = self.top.inside(("jobs", positions[name]), f"job {name!r}")
                at.report(("copies",), f"its copy {taken!r} has the id of another job")
