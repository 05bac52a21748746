"""How far in time a shop reaches, and whether its work fits into its working hours."""

from datetime import timedelta

from simfactory.model.errors import InputError
from simfactory.model.recipes import busy_time
from simfactory.model.shop import Shop, ShopCrew, ShopMachine
from simfactory.model.time import Clock

MAX_TICKS = 2**53
_MAX_CALENDAR_WEEKS = 52_000
_WEEK = timedelta(weeks=1)
# The horizon allows the longest changeover before every operation. No run comes near that where
# the longest is a 999999 that forbids a sequence, so this part only has to fit 64 bits.
_MAX_HORIZON = 2**60


def check_countable(ticks: int, clock: Clock) -> None:
    """Refuse a time that 64-bit arithmetic and floats could not carry exactly."""
    if abs(ticks) > MAX_TICKS:
        raise InputError(
            f"times reach {ticks // clock.ticks_per_unit:,} in steps of 1/{clock.ticks_per_unit:,},"
            f" which is over the limit of {MAX_TICKS:,} steps; round them to fewer decimal places"
        )


def horizon_of(shop: Shop) -> int:
    clock, steps = shop.clock, shop.operations
    owners: list[ShopMachine | ShopCrew] = [*shop.machines, *shop.crews]
    instants = [owner.availability.settled for owner in owners if owner.availability]
    instants += [max(step.release, step.pin) for step in steps if step.release or step.pin > 0]
    for job in shop.jobs:
        instants.append(job.release)
        check_countable(max(abs(job.due or 0), abs(job.deadline or 0)), clock)
    instants += [material.receipts[-1][0] for material in shop.materials if material.receipts]
    work = sum(max(step.times.values()) for step in steps)
    work += sum(step.wait.least for step in steps if step.wait)
    work += sum(max(step.setups.values()) for step in steps if step.setups)
    work += len(steps) * max(shop.transport.values(), default=0)
    if shop.scenario.calendars and work > _MAX_CALENDAR_WEEKS * clock.ticks(clock.span(_WEEK)):
        raise InputError(
            f"the work spans {clock.say_span(work)}, but shift calendars reach"
            f" {_MAX_CALENDAR_WEEKS:,} weeks at most; check time_unit"
        )
    changeover = max(max([m.default_setup, *m.setups.values()]) for m in shop.machines)
    check_countable(max(instants) + work + changeover, clock)
    horizon = max(instants) + work + len(steps) * changeover
    if horizon > _MAX_HORIZON:
        check_countable(horizon, clock)
    return horizon


def limit_to_working_hours(shop: Shop, end_of_time: int) -> None:
    """Give a deadline to the jobs that may need a machine or crew whose working hours end."""

    def closing(owners: list[ShopMachine] | list[ShopCrew]) -> set[int]:
        hours = (owner.availability for owner in owners)
        return {k for k, each in enumerate(hours) if each and each.settled >= end_of_time}

    machines, crews = closing(shop.machines), closing(shop.crews)
    machines |= {k for k, each in enumerate(shop.machines) if crews & {*dict(each.setup_crews)}}
    for step in shop.operations if machines or crews else ():
        needed = (crew for team in (step.crews, *step.staffings) for crew, _ in team)
        if not machines.isdisjoint(step.times) or not crews.isdisjoint(needed):
            job, shop.end_of_time = shop.jobs[step.job], end_of_time - 1
            job.deadline = end_of_time - 1 if job.deadline is None else job.deadline


def check_windows(shop: Shop) -> None:
    """Refuse work that no shift could ever hold, which would otherwise wait for ever."""
    if not shop.scenario.calendars:
        return
    problems: dict[str, None] = {}
    for position, machine in enumerate(shop.machines):
        hours = shop.availability(position, machine.setup_crews)
        if hours and not hours.holds(0):
            problems[f"machine {machine.id!r} and its setup crews share no shift"] = None
    for position, step in enumerate(shop.operations):
        # A calendar has a shift, so only crews and work that may not pause can fail to fit.
        if step.interruptible and not step.crews and not step.staffings:
            continue
        fitting = {
            machine: time
            for machine, time in step.times.items()
            if not (hours := shop.availability(machine, step.crews))
            or hours.holds(0 if step.interruptible else busy_time(step, machine))
            if not step.staffings or shop.staffings_on(position, machine)
        }
        if not fitting:
            need = "share no shift" if step.interruptible else "have no shift that holds it whole"
            problems[f"{shop.label(position)}: its machines and crews {need}"] = None
        elif len(fitting) < len(step.times):
            step.times = fitting
            for other in (shop.operations[k] for k in step.same_machine):
                other.times = {m: time for m, time in other.times.items() if m in fitting}
    if problems:
        raise InputError(*problems)
