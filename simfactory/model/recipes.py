"""What an operation's interval and ``keeps_setup`` mean for its machine, as planned."""

from typing import Protocol


class _Step(Protocol):
    """What is read here of a `ShopOperation`, whose own module imports this one."""

    times: dict[int, int]
    intervals: dict[int, int] | None
    family: int
    keeps_setup: bool


def busy_time(step: _Step, machine: int) -> int:
    """Return the work for which an operation keeps its machine and its crews."""
    time = step.times[machine]
    return min(time, step.intervals.get(machine, time)) if step.intervals else time


def run_out(step: _Step, machine: int) -> int:
    """Return the rest of its time, which nothing holds up."""
    return step.times[machine] - busy_time(step, machine)


def family_after(step: _Step, before: int) -> int:
    """Return what a machine is set up for after an operation."""
    return before if step.keeps_setup else step.family
