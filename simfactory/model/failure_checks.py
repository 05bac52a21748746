"""What the failures of a machine or a station must satisfy."""

from typing import get_args

from simfactory.model.distribution import planned
from simfactory.model.inspector import Inspector
from simfactory.model.scenario_fields import FailureClock, Failures


def check_failures(owner: Inspector, failures: object) -> None:
    if isinstance(failures, Failures):
        at = owner.inside(("failures",), "failures")
        if at.duration(("uptime",), failures.uptime) and not planned(failures.uptime):
            at.reject(("uptime",), 0, "more than 0")
        at.duration(("repair",), failures.repair)
        at.member(("clock",), failures.clock, get_args(FailureClock), "clock")
    elif failures is not None:
        owner.reject(("failures",), failures, "Failures(uptime=..., repair=...)")
