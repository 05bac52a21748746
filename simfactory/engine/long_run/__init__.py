"""A dispatching rule for years: the engine's loop for lots that are made as they arrive.

The engine has a row for each operation of each job, and a queue for each machine. Here a lot is one
row, which the next lot takes over, its route is its template's, and the copies of a work centre
share one queue. Nothing is kept of a visit but its part in the ledger's sums. Events, failures and
maintenance are the engine's own code, and the rest does what the engine's modules of the same name
do, in the same order. `layout` describes the data.
"""

from collections.abc import Iterator

from simfactory.model.features import RECIPE_FEATURES, Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Scenario
from simfactory.model.shop import Shop
from simfactory.model.templates import Templates, templates_of

SUPPORTED = RECIPE_FEATURES | {
    Feature[name]
    for name in (
        *("MULTIPLE_OPERATIONS", "ALTERNATIVE_MACHINES", "RELEASES", "DEADLINES", "SETUPS"),
        *("LOT_SETUPS", "SETUP_NEEDS_PART", "AVAILABLE_FROM", "CALENDARS", "CREWS", "TRANSPORT"),
        *("RUNNING_WORK", "BATCHES", "MIN_WAITS", "MAX_WAITS", "SAME_MACHINE"),
    )
}


def obstacle(scenario: Scenario) -> str | None:
    """Name what keeps a long run from making this scenario's lots as they arrive, if anything."""
    templates = templates_of(scenario)
    shop = shop_of(templates.scenario)
    # These steer a rule even where they make no difference to a plan.
    used = {
        Feature.JOB_PRECEDENCE: any(job.after for job in scenario.jobs),
        Feature.FINITE_STORES: any(each.input_store is not None for each in scenario.machines),
        Feature.SAME_ORDER: scenario.same_order,
        Feature.MATERIALS: scenario.materials,
        Feature.SKILLS: any(crew.skills for crew in scenario.crews),
        Feature.FREED_CREWS: any(crew.free_in_pauses for crew in scenario.crews),
    }
    features = features_of(shop) - SUPPORTED | {feature for feature in used if used[feature]}
    names = sorted(feature.value for feature in features)
    return ", ".join([*names, *_of_unlimited_machines(shop, templates)]) or None


def _of_unlimited_machines(shop: Shop, templates: Templates) -> Iterator[str]:
    bays = [sum(shop.sites[m] != m for m in step.times) for step in shop.operations]
    if max(bays) > 1:
        yield "a choice among unlimited machines"
    # The plant asks its bays in turn whom the gate lets in, and a long run has no fixed bays.
    for place, passed in {*zip(templates.template, templates.passed, strict=True)}:
        for operation in shop.jobs[place].operations[passed:] if shop.wip_limit else ():
            if bays[operation]:
                yield "wip_limit with a first operation on an unlimited machine"
                return
            if shop.operations[operation].probability == 1:
                break
