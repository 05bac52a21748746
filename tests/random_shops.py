"""Seeded random scenarios and schedules for property tests."""

import random
from dataclasses import replace
from datetime import datetime
from itertools import permutations

import simfactory as sf
from simfactory.model.expansion import routed_jobs
from simfactory.model.indexing import shop_of
from tests.random_factories import furnished

FEATURES = (
    "alternatives",
    "releases",
    "setups",
    "setup_needs_part",
    "stores",
    "swap",
    "no_wait",
    "any_order",
    "concurrent",
    "job_precedence",
    "distinct",
    "same_order",
    "breaks",
    "shifts",
    "crews",
    "transport",
    "zero_times",
    "lots",
    "in_progress",
    "dated_hours",
    "time_zone",
    "large_crews",
)
PLANNED_FACTORY = (
    *("batches", "unlimited", "min_waits", "max_waits", "holds", "same_machine", "skills"),
    *("freed_crews", "materials", "transfer_lots"),
)
DRAWN_FACTORY = ("scrap", "rework", "sampling", "maintenance")
RECIPES = ("intervals", "batch_limits", "kept_setups", "min_runs")


def random_factory(seed, features=None, *, others=None, **sizes):
    """Return a scenario with ovens, waits and the like, and with a few of the other features."""
    rng = random.Random(f"factory {seed}")
    if features is None:
        features = rng.sample(PLANNED_FACTORY + DRAWN_FACTORY, rng.choice([1, 2, 3, 5, 8]))
    if others is None:
        others = rng.sample(FEATURES, rng.choice([0, 1, 2, 4]))
    for attempt in range(1000):
        # Some features cannot be combined, so the others give way one by one.
        shop = random_scenario(f"{seed}/{attempt}", list(others)[attempt // 8 :], **sizes)
        try:
            scenario = furnished(shop, set(features), rng)
            shop_of(scenario)
        except sf.InputError:
            continue
        return scenario
    raise AssertionError(f"no scenario has all of {features}")


def random_fab(seed, features=None, **sizes):
    """Return a factory with intervals, least runs, kept setups or an operation's batch limits."""
    rng = random.Random(f"fab {seed}")
    if features is None:
        features = rng.sample(RECIPES, rng.randint(1, 4))
        features += rng.sample(PLANNED_FACTORY + DRAWN_FACTORY, rng.choice([0, 1, 2, 4]))
    others = rng.sample(FEATURES, rng.choice([0, 1, 2, 4]))
    needed = ["batches"] if "batch_limits" in features else []
    return random_factory(f"fab {seed}", [*features, *needed], others=others, **sizes)


def random_scenario(seed, features=None, *, jobs=5, machines=3, operations=3):
    """Return a small scenario with the given features, or with a random few of them."""
    rng = random.Random(seed)
    if features is None:
        features = rng.sample(FEATURES, rng.choice([0, 1, 2, 3, 4, 6, 9]))
    while True:
        try:
            return _Maker(rng, set(features), machines).scenario(jobs, operations)
        except sf.InputError:
            continue  # Random relations can contradict each other.


def random_orders(scenario, seed):
    """Return a schedule without times whose rows respect all precedence."""
    rng = random.Random(seed)
    graph = scenario.precedence_graph()
    steps = {(job.id, step.id): step for job in routed_jobs(scenario) for step in job.operations}
    places = {(job.id, job.at.operation): job.at for job in scenario.jobs if job.at}
    pinned = {(j.id, p.operation): p.machine for j in scenario.jobs for p in j.pins if p.machine}
    rows = []
    while graph:
        running = [node for node, at in places.items() if node in graph and at.remaining]
        node = rng.choice(running or [node for node in graph if not graph.pred[node]])
        able = [places[node].machine] if node in places else list(steps[node].machines)
        able = [pinned[node]] if node in pinned else able
        rows.append((*node, rng.choice(able)))
        graph.remove_node(node)
    return sf.Schedule(rows)


class _Maker:
    def __init__(self, rng, features, machines):
        self.rng = rng
        self.features = features
        self.names = [f"M{k + 1}" for k in range(rng.randint(min(2, machines), machines))]

        self.has_shifts = bool({"shifts", "time_zone"} & features)
        large = {"fitters": (3, 7), "kW": (40, 900)} if "large_crews" in features else {}
        self.sizes = {name: rng.randint(*limits) for name, limits in large.items()}

    def uses(self, feature, share=0.5):
        return feature in self.features and self.rng.random() < share

    def scenario(self, jobs, operations):
        rng = self.rng
        pairs = [pair for pair in permutations(self.names, 2) if self.uses("transport")]
        shifts = [sf.Shift("mon-fri", "06:00", "18:00"), sf.Shift("sat", "22:00", "08:00")]
        has_zone = "time_zone" in self.features
        # The clocks go forward on the Sunday after the second of these Thursdays.
        start = datetime(2027, 3, 25, 8) if has_zone else datetime(2027, 1, 7, 8)
        return sf.Scenario(
            [self.machine(name) for name in self.names],
            [self.job(k, operations) for k in range(rng.randint(min(2, jobs), jobs))],
            time_unit="hours",
            start=start if self.has_shifts else None,
            time_zone="Europe/Berlin" if has_zone else None,
            calendars=[sf.Calendar("days", shifts)] if self.has_shifts else [],
            same_order="same_order" in self.features,
            allow_swap="swap" in self.features,
            crews=self.crews(),
            transport=[sf.Transport(a, b, rng.randint(1, 3)) for a, b in pairs],
        )

    def crews(self):
        crews = [sf.Crew(name, size=size, **self.hours()) for name, size in self.sizes.items()]
        if "crews" in self.features:
            crews.append(sf.Crew("crew", size=self.rng.randint(1, 2), **self.hours()))
        return crews

    def needs(self, share):
        needs = {"crew": 1} if self.uses("crews", share) else {}
        large = (name for name in self.sizes if self.rng.random() < share)
        return needs | {name: self.rng.randint(1, self.sizes[name]) for name in large}

    def hours(self):
        begins = [self.rng.randint(0, 25) for _ in range(2) if self.uses("breaks")]
        hours = {
            "unavailable": [(begin, begin + self.rng.randint(1, 4)) for begin in begins],
            "calendar": "days" if self.uses("shifts") or self.uses("time_zone") else None,
        }
        if self.uses("dated_hours"):
            begin = self.rng.randint(0, 12)
            # Without a calendar these are all the hours there are, so the last period is long.
            later = (34, 40) if hours["calendar"] else (begin + 9, 3000)
            hours["available"] = [(begin, begin + self.rng.randint(2, 7)), later]
        return hours

    def machine(self, name):
        rng = self.rng
        has_stores = bool({"stores", "swap"} & self.features)
        has_setups = self.uses("setups", 0.7) or self.uses("setup_needs_part", 0.7)
        return sf.Machine(
            name,
            input_store=rng.choice([0, 0, 1, 2, None]) if has_stores else None,
            output_store=rng.choice([0, 0, 0, 1, None]) if has_stores else None,
            available_from=rng.randint(0, 4) * self.uses("releases"),
            initial_family=rng.choice([None, "a"]),
            setups=[sf.Setup(a, b, rng.randint(0, 4)) for a, b in permutations("abc", 2)]
            * has_setups,
            setup_needs_part=self.uses("setup_needs_part"),
            setup_crews=self.needs(0.3),
            **self.hours(),
        )

    def job(self, number, most):
        rng = self.rng
        routings = [r for r in ("any_order", "concurrent") if self.uses(r)]
        routing = rng.choice(routings or ["sequence"])
        ids = [f"O{k + 1}" for k in range(rng.randint(1, most))]
        is_related = routing == "concurrent" and len(ids) > 1
        job = sf.Job(
            f"J{number + 1}",
            [self.operation(name, ids[:k]) for k, name in enumerate(ids)],
            family=rng.choice("abc"),
            release=rng.randint(0, 10) * self.uses("releases"),
            due=rng.randint(5, 30),
            weight=rng.randint(1, 3),
            after=[f"J{k + 1}" for k in range(number) if self.uses("job_precedence", 0.25)],
            no_wait=routing != "concurrent" and self.uses("no_wait", 0.6),
            routing=routing,
            exclusive=[rng.sample(ids, 2)] if is_related and rng.random() < 0.5 else [],
            synchronized=[rng.sample(ids, 2)] if is_related and rng.random() < 0.5 else [],
            distinct_machines=self.uses("distinct"),
            quantity=rng.randint(1, 3) if self.uses("lots") else 1,
        )
        if not self.uses("in_progress", 0.4):
            return job
        step = rng.choice(job.operations[:2])
        at = {"operation": step.id, "machine": rng.choice(list(step.machines))}
        return replace(job, at=at | {"remaining": rng.choice([None, 1, 4])})

    def time(self):
        time = 0 if self.uses("zero_times", 0.3) else self.rng.randint(1, 6)
        if not self.uses("lots", 0.7):
            return time
        return {"setup": self.rng.randint(0, 3), "fixed": time // 2, "per_unit": time % 2}

    def operation(self, name, earlier):
        rng = self.rng
        count = rng.randint(1, len(self.names)) if self.uses("alternatives", 0.7) else 1
        return sf.Operation(
            name,
            {machine: self.time() for machine in rng.sample(self.names, count)},
            after=[other for other in earlier if rng.random() < 0.2],
            release=rng.randint(0, 15) if self.uses("releases", 0.2) else None,
            crews=self.needs(0.5),
            interruptible=not (self.uses("breaks", 0.3) or self.uses("shifts", 0.3)),
        )


def with_pins(scenario, seed, share=0.3):
    """Return the scenario with some of a rule's decisions pinned, so that they can all be kept."""
    rng, pins = random.Random(seed), {}
    result = sf.solve(scenario, algorithm=rng.choice(["fifo", "spt", "edd"]), progress=False)
    for job, operation, machine, start, *_ in result.schedule or ():
        if rng.random() < share:
            keys = rng.choice([{"machine": machine}, {"start": start}, None, None])
            pin = sf.Pin(operation, **keys or {"machine": machine, "start": start})
            pins.setdefault(job, []).append(pin)
    # Work that is running at time 0 takes no pin.
    jobs = [
        replace(job, pins=[p for p in own if not job.at or p.operation != job.at.operation])
        for job in scenario.jobs
        for own in [pins.get(job.id, ())]
    ]
    return replace(scenario, jobs=jobs)


def with_randomness(scenario, seed):
    """Return the scenario with some of its times random, and some of its machines failing."""
    rng = random.Random(seed)

    def blurred(time):
        if isinstance(time, sf.LotTime):
            parts = ("setup", "fixed", "per_unit")
            drawn = {part: blurred(getattr(time, part)) for part in parts if getattr(time, part)}
            return replace(time, **drawn)
        choices = [
            time,
            sf.Distribution("exponential", mean=time),
            sf.Distribution("triangular", low=0, mode=time, high=2 * time),
            sf.Distribution("empirical", values=[0, time, 2 * time]),
            sf.Distribution("normal", mean=time, sd=time / 10),
        ]
        return rng.choice(choices)

    def machine(m):
        clock = rng.choice(["working", "elapsed"])
        failures = sf.Failures(uptime=blurred(rng.randint(2, 9)), repair=blurred(2), clock=clock)
        setups = [replace(setup, time=blurred(setup.time)) for setup in m.setups]
        return replace(
            m, setups=setups, failures=rng.choice([None, None if m.unlimited else failures])
        )

    def operation(step):
        return replace(step, machines={m: blurred(time) for m, time in step.machines.items()})

    return replace(
        scenario,
        machines=[machine(each) for each in scenario.machines],
        jobs=[replace(job, operations=map(operation, job.operations)) for job in scenario.jobs],
        transport=[replace(leg, time=blurred(leg.time)) for leg in scenario.transport],
    )
