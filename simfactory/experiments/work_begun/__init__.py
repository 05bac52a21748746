"""Writes what a schedule has done or begun before time 0 into the scenario, as ``at``."""

from simfactory.experiments.work_begun.progress import (
    Progress,
    after_past_of,
    progress_at_start,
    with_running_work,
)
from simfactory.experiments.work_begun.revising import revised, without_past, writable

__all__ = [
    "Progress",
    "after_past_of",
    "progress_at_start",
    "revised",
    "with_running_work",
    "without_past",
    "writable",
]
