"""Chooses the machines and people of running work, where the scenario leaves them open."""

import math
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime

from simfactory.experiments.work_begun.revising import revised
from simfactory.model.errors import InputError
from simfactory.model.expansion import single_machines
from simfactory.model.indexing import shop_of
from simfactory.model.matching import distinct_machines
from simfactory.model.progress_checks import machines_at
from simfactory.model.scenario import Job, Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING


def seated(scenario: Scenario, schedule: Schedule) -> Scenario:
    """Where ``at`` leaves the machine of running work open, choose one that suits the schedule."""
    if not any(job.at and job.at.remaining is not None for job in scenario.jobs):
        return scenario
    shop, places = shop_of(scenario), scenario.machines_by_name()
    jobs = [shop.jobs[shop.operations[k].job] for k in shop.running]
    choices = {job.id: machines_at(job.listed, places) for job in jobs}
    seat = {job.id: shop.sites[min(shop.operations[job.operations.start].times)] for job in jobs}
    if all(len(machines) == 1 for machines in choices.values()):
        return scenario
    running = {(job.id, job.listed.operations[0].id) for job in jobs}
    first_need: dict[int, int] = {}
    for rank, entry in enumerate(schedule.without_times() if _is_sortable(schedule) else schedule):
        named = places.get(entry.machine, [])
        if entry[:2] in running:
            choices[entry.job] = [m for m in choices[entry.job] if m in named] or choices[entry.job]
        elif len(named) == 1:
            first_need.setdefault(named[0], rank)
    # The longest work takes the machine that other rows ask for last.
    jobs.sort(key=lambda job: -max(shop.operations[job.operations.start].times.values()))
    unlimited = {m for m, machine in enumerate(single_machines(scenario)) if machine.unlimited}
    seats = {j.id: min(outside) for j in jobs if (outside := unlimited & {*choices[j.id]})}
    loads: dict[object, list[str]] = {}
    for name in (job.id for job in jobs if job.id not in seats):
        able = sorted(choices[name], key=lambda m: -first_need.get(m, math.inf))
        # Lots share a batch where the schedule says so, or else where the scenario has put them.
        is_batch = all(shop.machines[m].capacity for m in able)
        key = (*able, seat[name] if able[1:] else NOTHING) if is_batch else name
        choices[name] = able
        loads.setdefault(key, []).append(name)
    found = distinct_machines({own[0]: choices[own[0]] for own in loads.values()})
    seats |= {name: found[own[0]] for own in loads.values() for name in own} if found else {}
    if found is None or seats == seat:
        return scenario
    listed = (
        replace(job, at=replace(job.at, machine=shop.machines[seats[job.id]].id))
        if job.at and job.id in seats
        else job
        for job in scenario.jobs
    )
    return _if_possible(scenario, listed)


def staffed(scenario: Scenario, schedule: Schedule) -> Scenario:
    """Where ``at`` does not say who is on running work that asks for a skill, the schedule may."""
    if not schedule.crews or not any(job.at for job in scenario.jobs):
        return scenario
    shop, teams = shop_of(scenario), dict[str, dict[str, int]]()
    for step in (shop.operations[k] for k in shop.running):
        name = shop.jobs[step.job].id
        tools = {hold.crew for hold in shop.jobs[step.job].listed.holds}
        stated = schedule.crews.get((name, step.id), {}) if step.by_skill else {}
        teams[name] = {crew: n for crew, n in stated.items() if n and crew not in tools}
    jobs = [
        replace(job, at=replace(job.at, crews=teams[job.id]))
        if job.at and not job.at.crews and teams.get(job.id)
        else job
        for job in scenario.jobs
    ]
    return _if_possible(scenario, jobs) if any(teams.values()) else scenario


def _if_possible(scenario: Scenario, jobs: Iterable[Job]) -> Scenario:
    """Where the schedule asks for what cannot be, its verdict will say so."""
    try:
        return shop_of(revised(scenario, jobs=list(jobs))).scenario
    except InputError:
        return scenario


def _is_sortable(schedule: Schedule) -> bool:
    """Dates cannot be compared with numbers, nor those with an offset with those without."""
    times = (time for entry in schedule for time in entry[3:5] if time is not None)
    return len({isinstance(time, datetime) and (time.tzinfo is None,) for time in times}) == 1
