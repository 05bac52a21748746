"""Says what the judge found on a chosen machine in terms of the work centre that the row names."""

from collections.abc import Iterable, Mapping

from simfactory.analysis.judge.violation import Finding
from simfactory.analysis.judge.work_centres.timed import Assigned
from simfactory.model.errors import some
from simfactory.model.shop import Shop

_WHATEVER_THE_MACHINE = ("missing", "duplicate", "ineligible", "release")


def name_work_centres(
    shop: Shop, findings: Iterable[Finding], centres: Mapping[int, str], assigned: Assigned
) -> None:
    """``centres`` has the name in the row of each operation whose machine was chosen for it."""
    places, clock = shop.scenario.machines_by_name(), shop.clock
    centre_of = {machine: name for name in set(centres.values()) for machine in places[name]}
    for found in findings:
        name = centres.get(found.operation)
        if found.kind in _WHATEVER_THE_MACHINE or found.machine not in centre_of:
            continue
        machine = shop.machines[found.machine].id
        if (
            found.kind in ("machine_busy", "batch")
            and name
            and found.amount
            and found.operation in assigned.overloaded
        ):
            assert found.time is not None and found.amount is not None
            size = len(places[name])
            able = len(shop.operations[found.operation].times.keys() & places[name])
            which = "both" if size == 2 else f"all {size}"
            busy = f"{which} machines of {name} are busy"
            if able < size:
                those = (
                    "the one that can do it is" if able == 1 else f"the {able} that can do it are"
                )
                busy = f"of the {size} machines of {name}, {those} busy"
            found.message = (
                f"{shop.label(found.operation)} is planned on {name} at"
                f" {clock.say_instant(found.time)}, {clock.say_span(found.amount)} too early:"
                f" {busy}, and {machine} can take it at"
                f" {clock.say_instant(found.time + found.amount)}."
            )
        elif name:
            size = len(places[name])
            found.message += f" Its row names {name}, of whose {size} machines this was chosen."
        elif found.kind in ("machine_busy", "setup"):
            name = centre_of[found.machine]
            size = len(places[name])
            found.message += f" Other rows name {name}, and were spread over its {size} machines."


def doubt(
    findings: Iterable[Finding], centres: Mapping[int, str], assigned: Assigned
) -> str | None:
    """Return a caution, if a better choice of machines might avoid one of the findings."""
    is_certain = assigned.is_exact or all(
        found.kind in _WHATEVER_THE_MACHINE
        or (found.kind == "machine_busy" and assigned.overloaded.get(found.operation))
        for found in findings
    )
    if is_certain:
        return None
    listed = some(sorted(set(centres.values())), 5)
    return (
        f"The machines in {listed} were chosen by a search that does not try every choice,"
        " so another choice may have fewer faults. Name the machines to settle it."
    )
