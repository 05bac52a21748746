"""What an operation's interval and ``keeps_setup`` mean for its machine, as planned."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simfactory.model.shop import ShopOperation


def busy_time(step: "ShopOperation", machine: int) -> int:
    """Return the work for which an operation keeps its machine and its crews."""
    time = step.times[machine]
    return min(time, step.intervals.get(machine, time)) if step.intervals else time


def run_out(step: "ShopOperation", machine: int) -> int:
    """Return the rest of its time, which nothing holds up."""
    return step.times[machine] - busy_time(step, machine)


def family_after(step: "ShopOperation", before: int) -> int:
    """Return what a machine is set up for after an operation."""
    return before if step.keeps_setup else step.family
