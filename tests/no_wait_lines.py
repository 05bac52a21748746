"""Seeded random no-wait lines, and their values by the plant, for the no-wait methods' tests."""

import random
from itertools import pairwise, permutations

import simfactory as sf
from simfactory.optimizers.common.replay import fitness
from simfactory.optimizers.papers.no_wait_heuristics.simulated import plan_of

RIGID = ("releases", "late_machines", "transport", "stores", "zero_times", "decimals")


def random_line(seed, features, *, jobs=6, machines=3):
    """Return a no-wait line with short times, which make many ties. J1 has a due date."""
    rng = random.Random(seed)
    names = [f"M{k + 1}" for k in range(machines)]

    def uses(feature, share=0.5):
        return feature in features and rng.random() < share

    def machine(name):
        pairs = permutations("abc", 2) if uses("setups", 0.8) else ()
        return sf.Machine(
            name,
            available_from=rng.randint(0, 12) * uses("late_machines"),
            input_store=0 if "stores" in features and "transport" not in features else None,
            output_store=0 if "stores" in features else None,
            setups=[sf.Setup(a, b, rng.choice([0, 1, 3, 25])) for a, b in pairs if uses("setups")],
            default_setup=2 * uses("setups"),
            initial_family=rng.choice([None, "a"]),
            setup_needs_part=uses("setup_needs_part"),
            unavailable=[(14, 17)] * uses("breaks"),
        )

    def operation(name):
        time = rng.randint(1, 9) + 0.000000001 * uses("decimals")
        return sf.Operation(
            f"on-{name}",
            {name: 0 if uses("zero_times", 0.3) else round(time, 9)},
            release=rng.randint(0, 25) if uses("releases", 0.1) else None,
            family="c" if uses("setups", 0.1) else None,
        )

    def job(number):
        route = [name for name in names if not uses("skips", 0.3)] or names
        return sf.Job(
            f"J{number + 1}",
            [operation(name) for name in route],
            family=rng.choice("abc"),
            release=rng.randint(0, 6 * jobs) * uses("releases", 0.8),
            due=rng.randint(5, 9 * jobs) if number == 0 or rng.random() < 0.8 else None,
            weight=rng.choice([1, 2, 0.5]),
            no_wait=True,
        )

    return sf.Scenario(
        [machine(name) for name in rng.sample(names, machines)],
        [job(number) for number in range(jobs)],
        transport=[sf.Transport(a, b, 2) for a, b in pairwise(names) if uses("transport")],
    )


def some_of(seed, features):
    rng = random.Random(f"features {seed}")
    return [feature for feature in features if rng.random() < 0.5]


def line_from(*times, releases=None, **details):
    """Return a no-wait line with these times for each job; None skips a machine."""
    return sf.Scenario(
        [f"M{k + 1}" for k in range(len(times[0]))],
        [
            sf.Job(
                f"J{j + 1}",
                [
                    sf.Operation(f"O{k + 1}", {f"M{k + 1}": time})
                    for k, time in enumerate(row)
                    if time is not None
                ],
                release=releases[j] if releases else 0,
                no_wait=True,
            )
            for j, row in enumerate(times)
        ],
        **details,
    )


def plant_value(shop, order, objective):
    return fitness(shop, plan_of(shop, order), objective)
