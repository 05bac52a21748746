"""Finds what is allowed in a scenario, but was probably not meant."""

import difflib
from collections.abc import Iterator

from simfactory.model.expansion import routed_jobs
from simfactory.model.scenario import Scenario

_MOST_FAMILIES = 300


def misspelt_families(scenario: Scenario) -> Iterator[str]:
    """Yield a warning for each family that only setups name, beside a like one that they lack.

    A table of setups may well list products that are not ordered just now, so this is no error.
    """
    listed = {f for m in scenario.machines for s in m.setups for f in (s.from_family, s.to_family)}
    if not listed:
        return
    jobs = routed_jobs(scenario)
    used = {step.family or job.family or job.id for job in jobs for step in job.operations}
    unused = sorted(listed - used - {machine.initial_family for machine in scenario.machines})
    unlisted = {family.casefold(): family for family in sorted(used - listed)[:_MOST_FAMILIES]}
    for family in unused[:_MOST_FAMILIES]:
        for near in difflib.get_close_matches(family.casefold(), unlisted, n=1, cutoff=0.8):
            yield (
                f"setups name the family {family!r}, which no job has, and none names"
                f" {unlisted[near]!r}; did you mean that?"
            )
