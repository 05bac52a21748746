"""Runs a seeded random plant of streams as a long run and in SimPy, and lists where they differ."""

import random
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

import simfactory as sf
from simfactory.engine.long_run import obstacle
from simfactory.engine.long_run.running import LongRunner
from simfactory.experiments.long_run.cutting import cut_down
from simfactory.model.rules import RULES
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_rule

UNTIL = 240
# In Berlin, the clocks change within the run.
START = datetime(2027, 3, 22)
FAMILIES = ("red", "blue", "green")


class RandomPlant:
    """Most times are small whole numbers, since ties are where two event loops part."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        names = (
            "random copies setups shifts crews failures maintenance batches unlimited transport"
            " waits chances intervals same_machine progress gate priorities rules choices"
            " past zone dated pins places efficiency fractions own groups deadlines"
        )
        self.features = {name for name in names.split() if rng.random() < 0.4}

    def uses(self, feature, share=0.5):
        return feature in self.features and self.rng.random() < share

    def time(self, mean):
        if not self.uses("random"):
            return self.rng.randint(1, 2 * mean - 1)
        name, parameters = self.rng.choice(
            [
                ("uniform", {"low": 0.5, "high": 2 * mean}),
                ("triangular", {"low": 0.5, "mode": mean, "high": 2 * mean}),
                ("normal", {"mean": mean, "sd": 2}),
                ("lognormal", {"mean": mean, "sd": 1}),
                ("exponential", {"mean": mean}),
                ("gamma", {"shape": 2, "scale": mean / 2}),
                ("weibull", {"shape": 1.5, "scale": mean}),
                ("empirical", {"values": [mean + 2, 1, mean], "weights": [1, 2, 3]}),
            ]
        )
        return sf.Distribution(name, **parameters)

    def hours(self):
        keys = {"calendar": "days"} if self.uses("shifts") else {}
        begin = self.rng.randint(0, 100)
        if self.uses("dated", 0.3):
            keys["available"] = [(0, begin), (begin + 5, self.rng.choice([150, 500]))]
        return keys | ({"unavailable": [(begin, begin + 9)]} if self.uses("shifts", 0.3) else {})

    def machine(self, name):
        rng, keys = self.rng, {"group": self.rng.choice([None, "left", "right"]), **self.hours()}
        if name == "m0" and "unlimited" in self.features:
            return sf.Machine(name, unlimited=True, **self.hours())
        keys["copies"] = rng.randint(2, 4) if self.uses("copies", 0.7) else 1
        keys["efficiency"] = rng.choice([0.7, 1.25]) if self.uses("efficiency") else 1
        if name == "m1" and "batches" in self.features:
            keys["batch"] = sf.Batch(rng.randint(6, 12), minimum=rng.choice([0, 4, 6]))
        if self.uses("setups", 0.7):
            keys["default_setup"] = self.time(2)
            keys["setups"] = [sf.Setup("red", "blue", self.time(3))] * rng.randint(0, 1)
            keys["initial_family"] = rng.choice([None, "red"])
            keys["setup_needs_part"] = rng.random() < 0.5
            keys["min_run"] = 0 if "batch" in keys else rng.choice([0, 0, 2, 3])
            keys["setup_crews"] = {"setters": 1} if self.uses("crews") else {}
        if self.uses("failures"):
            clock = rng.choice(["working", "elapsed"])
            keys["failures"] = sf.Failures(uptime=self.time(20), repair=self.time(3), clock=clock)
        keys["maintenance"] = [
            sf.Maintenance(rng.randint(20, 50), self.time(3), clock=clock, staggered=True)
            for clock in ("working", "elapsed", "units")
            if self.uses("maintenance", 0.4)
        ]
        keys["rule"] = rng.choice(list(RULES)) if self.uses("rules") else None
        return sf.Machine(name, **keys)

    def lot_time(self, machine):
        keys = {"fixed": self.time(4), "per_unit": self.rng.choice([0, 0, 1])}
        if self.uses("setups", 0.2) and not machine.unlimited:
            keys["setup"] = self.time(2)
        if self.uses("intervals") and not (machine.batch or machine.unlimited):
            keys |= {"interval": self.rng.randint(1, 3), "interval_per_unit": 0.5}
        return sf.LotTime(**keys)

    def operation(self, place, machines):
        rng, keys = self.rng, {}
        able = rng.sample(machines, 2 if self.uses("choices") else 1)
        times = {each.id: self.lot_time(each) for each in able}
        if able[0].copies > 1 and self.uses("choices", 0.1):
            times[f"{able[0].id}#2"] = self.lot_time(able[0])
        if able[0].group and self.uses("groups"):
            times[able[0].group] = times.pop(able[0].id)
        if any(each.batch for each in able):
            if self.uses("batches", 0.3):
                keys |= {"batch": sf.Batch(5, minimum=3), "family": "small"}
        else:
            keys["crews"] = {"operators": 1} if self.uses("crews") else {}
            keys["interruptible"] = not self.uses("shifts", 0.2)
            if self.uses("setups", 0.2):
                keys["keeps_setup"] = True
            elif self.uses("setups"):
                keys["family"] = rng.choice(FAMILIES)
        if place and self.uses("waits"):
            keys |= {"min_wait": rng.choice([0, 3]), "max_wait": rng.randint(3, 12)}
            keys |= {"wait_from": f"o{rng.randrange(place)}", "expedite": rng.random() < 0.7}
        if self.uses("chances", 0.3):
            keys["probability"] = 0.5
        if self.uses("chances", 0.3):
            keys["rework"] = sf.Rework(0.2, back_to=f"o{rng.randint(0, place)}")
        keys["scrap"] = 0.2 * self.uses("chances", 0.3)
        return sf.Operation(f"o{place}", times, **keys)

    def product(self, name, machines):
        steps = [self.operation(place, machines) for place in range(self.rng.randint(1, 5))]
        alike = {}
        for step in steps:
            alike.setdefault(min(step.machines), []).append(step.id)
        groups = [own for own in alike.values() if len(own) > 1 and self.uses("same_machine", 0.9)]
        return sf.Product(name, steps, same_machine=groups, family=self.rng.choice(FAMILIES))

    def date(self, hours):
        return START + timedelta(hours=hours)

    def place(self, operation, machines):
        """Return a name under which the operation lists machines, or one of its copies."""
        name = self.rng.choice(list(operation.machines))
        copies = [copy for each in machines if each.id == name for copy in each.copy_ids()]
        return self.rng.choice([name, *copies])

    def progress(self, product, machines):
        position = self.rng.randrange(len(product.operations))
        step, done = product.operations[position], product.operations[:position]
        return {
            "operation": step.id,
            "remaining": self.rng.choice([None, None, 3]),
            "machine": self.place(step, machines) if self.uses("places") else None,
            "ended": {each.id: self.date(-2) for each in done if self.uses("past")},
        }

    def job(self, name, product, machines):
        rng = self.rng
        keys = {
            "product": product.id,
            "quantity": rng.randint(1, 3) + 0.25 * self.uses("fractions"),
            "weight": rng.choice([1, 1.5]),
        }
        # Where working hours end, the plant's rules take that end for a missing due date.
        is_due = "dated" in self.features or rng.random() < 0.8
        keys["due"] = rng.randint(10, 60) if is_due else None
        keys["priority"] = rng.randint(0, 2) if "priorities" in self.features else 0
        if self.uses("past", 0.3):
            keys["due"] = self.date(-5.5)
        if self.uses("deadlines"):
            keys["deadline"] = rng.randint(30, 90)
        if self.uses("own"):
            keys |= {"product": None, "operations": product.operations}
            keys["same_machine"] = product.same_machine
        if self.uses("pins"):
            step = rng.choice(product.operations)
            keys["pins"] = [sf.Pin(step.id, machine=self.place(step, machines))]
        if self.uses("progress"):
            return sf.Job(name, at=self.progress(product, machines), **keys)
        gap = rng.choice([0, self.time(8), self.time(8), self.time(15), self.time(15)])
        copies, release = rng.choice([1, 5, 25, 25]), rng.choice([0, 0, 7])
        release = self.date(-20) if self.uses("past") else release
        return sf.Job(name, copies=copies, interarrival=gap, release=release, **keys)

    def scenario(self):
        """Features may clash, so it takes a few tries."""
        for _ in range(1000):
            with suppress(sf.InputError):
                if not obstacle(scenario := self._scenario()):
                    return scenario
        raise AssertionError(f"no plant has {self.features}")

    def _scenario(self):
        rng = self.rng
        machines = [self.machine(f"m{k}") for k in range(rng.randint(2, 5))]
        products = [self.product(f"p{k}", machines) for k in range(rng.randint(1, 3))]
        places = sorted({each.group or each.id for each in machines})
        legs = ((a, b) for a in places for b in places if self.uses("transport", 0.7))
        jobs = [self.job(f"J{k}", rng.choice(products), machines) for k in range(rng.randint(1, 6))]
        if self.features & {"failures", "maintenance"}:
            # A trace has no stops after its last operation.
            jobs.append(sf.Job("late", [sf.Operation("o", {"m1": 1})], release=UNTIL))
        return sf.Scenario(
            machines,
            jobs,
            products=products,
            crews=[sf.Crew("operators", size=2, **self.hours()), sf.Crew("setters")],
            transport=[sf.Transport(a, b, self.time(2)) for a, b in legs],
            calendars=[
                sf.Calendar(
                    "days", [sf.Shift(["mon", "tue", "wed", "thu", "fri", "sat"], "02:00", "22:00")]
                )
            ],
            wip_limit=rng.randint(2, 8) if "gate" in self.features else None,
            start=START,
            time_zone="Europe/Berlin" if "zone" in self.features else None,
            time_unit="hours",
        )


def ledgers(seed):
    """Return the plant's ledger and the long run's."""
    scenario, rule = RandomPlant(seed).scenario(), random.Random(seed).choice(list(RULES))
    runner = LongRunner(scenario, rule, seed, UNTIL)
    edges = np.array([0, 7, 100, UNTIL]) * runner.clock.ticks_per_unit
    # With all copies spelt out, the plant knows as well as the long run that more will come.
    cut = cut_down(scenario, 100 * UNTIL, seed, range(1, 2), runner.clock)
    cut, window = replace(cut, until=UNTIL), (0, int(edges[-1]))
    trace = run_rule(cut.shop, rule, SampledDurations(cut.streams, 1))
    return cut.ledger(trace, 1, edges, window), runner.run(1, edges, window=window)


def differences(plant, engine):
    found = [
        f"{part}.{name}"
        for part in ("visits", "lots", "machines")
        for ours, theirs in [(getattr(plant, part), getattr(engine, part))]
        for name in ours.dtype.names
        if ours.shape != theirs.shape or not np.allclose(ours[name], theirs[name], 1e-12, 0)
    ]
    # The plant has run on to its end, and so knows which machine took a lot that was still waiting.
    is_over = plant.lots["completed"].sum() == plant.lots["released"].sum()
    return [name for name in found if is_over or name != "machines.queued"]
