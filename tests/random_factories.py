"""Adds ovens, waits, tools, skills, materials and chances to a random scenario."""

from dataclasses import replace

import simfactory as sf

_INTERVALS = ("interval", "interval_per_unit")


def furnished(scenario, features, rng):
    """Raises InputError where the features clash."""
    return _Furnisher(scenario, features, rng).scenario()


class _Furnisher:
    def __init__(self, base, features, rng):
        self.base, self.features, self.rng = base, features, rng
        names = [machine.id for machine in base.machines]
        self.oven = names[0] if "batches" in features else None
        self.outside = names[-1] if "unlimited" in features and names[-1] != self.oven else None
        self.oven_crews = self.needs({})
        self.limits = {
            family: sf.Batch(rng.randint(4, 9), minimum=rng.choice([0, 0, 2, 4]))
            for family in "ab"
            if self.uses("batch_limits", 0.7)
        }

    def uses(self, feature, share=0.5):
        return feature in self.features and self.rng.random() < share

    def scenario(self):
        base, rng = self.base, self.rng
        jobs = [self.job(job) for job in base.jobs]
        crews = [replace(c, free_in_pauses=self.uses("freed_crews", 0.8)) for c in base.crews]
        if "skills" in self.features:
            crews += [
                self.crew("first", skills=["weld", "paint"]),
                self.crew("second", skills=["paint"], size=rng.randint(1, 2)),
                self.crew("third", skills=["weld"]),
            ]
        if "freed_crews" in self.features:
            crews.append(self.crew("operator", size=rng.randint(1, 2)))
        if "holds" in self.features:
            crews += [sf.Crew("mould", size=rng.randint(1, 2)), sf.Crew("pallet")]
        machines = [self.machine(machine) for machine in base.machines]
        return replace(base, machines=machines, jobs=jobs, crews=crews, materials=self.stock(jobs))

    def breaks(self, share):
        begins = [self.rng.randint(0, 20) for _ in range(2) if self.rng.random() < share]
        return [(begin, begin + self.rng.randint(1, 5)) for begin in begins]

    def crew(self, name, **keys):
        calendar = "days" if self.base.calendars and self.rng.random() < 0.4 else None
        keys |= {"free_in_pauses": self.uses("freed_crews", 0.8), "calendar": calendar}
        return sf.Crew(name, unavailable=self.breaks(0.2), **keys)

    def stock(self, jobs):
        """Most shops get all that they need in the end, and some fall short."""
        materials, rng = [], self.rng
        for name in ("steel", "leg") if "materials" in self.features else ():
            steps = ((job.quantity, step) for job in jobs for step in job.operations)
            lack = sum(n * (s.consumes.get(name, 0) - s.produces.get(name, 0)) for n, s in steps)
            lack = max(0, lack + rng.choice([0, 0, 0, 1, 4, 8, -1]))
            late = [rng.randint(0, lack // 2) for _ in range(2)]
            receipts = [sf.Receipt(rng.randint(0, 20), size) for size in late if size]
            materials.append(sf.Material(name, stock=lack - sum(late), receipts=receipts))
        return materials

    def machine(self, machine):
        rng = self.rng
        if machine.id == self.outside:
            hours = {"calendar": machine.calendar, "unavailable": machine.unavailable}
            return sf.Machine(machine.id, unlimited=True, **hours)
        if machine.id == self.oven:
            batch = sf.Batch(rng.randint(4, 8), minimum=rng.choice([0, 0, 0, 0, 2, 3]))
            machine = replace(machine, batch=batch)
        if not machine.default_setup and (self.uses("min_runs", 0.8) or self.uses("kept_setups")):
            machine = replace(machine, default_setup=rng.randint(1, 3))
        if machine.id != self.oven and self.uses("min_runs", 0.7):
            machine = replace(machine, min_run=rng.randint(2, 3))
        if "freed_crews" in self.features:
            machine = replace(machine, unavailable=[*machine.unavailable, *self.breaks(0.6)])
            if self.uses("freed_crews", 0.3):
                machine = replace(machine, setup_crews={**machine.setup_crews, "operator": 1})
        plans = [
            sf.Maintenance(
                rng.randint(7, 14), rng.randint(0, 3), clock=clock, used=rng.randint(0, 8)
            )
            for clock in ("working", "elapsed", "units")
            if self.uses("maintenance", 0.4)
        ]
        return replace(machine, maintenance=plans)

    def needs(self, crews):
        needs = dict(crews) | ({"operator": 1} if self.uses("freed_crews", 0.6) else {})
        skills = (skill for skill in ("weld", "paint") if self.uses("skills", 0.4))
        return needs | {skill: self.rng.choice([1, 1, 1, 2]) for skill in skills}

    def job(self, job):
        rng, ids = self.rng, [step.id for step in job.operations]
        is_lot = job.routing == "sequence" and not job.no_wait
        has_units = {"batches", "transfer_lots", "scrap", "materials"} & self.features
        overlaps = is_lot and self.uses("transfer_lots", 0.8)
        steps = [
            self.step(step, ids[:k], is_lot, overlaps) for k, step in enumerate(job.operations)
        ]
        holds = [
            sf.Hold(crew, *sorted(rng.choices(ids, k=2)))
            for crew, share in (("mould", 0.7), ("pallet", 0.25))
            if job.routing == "sequence" and self.uses("holds", share)
        ]
        group = rng.sample(range(len(ids)), 2) if ids[1:] and self.uses("same_machine", 0.7) else []
        for k in group:
            shared = [machine.id for machine in self.base.machines if machine.id != self.outside]
            times = {name: steps[k].machines.get(name) or rng.randint(1, 6) for name in shared[-2:]}
            steps[k] = replace(steps[k], machines=times)
        family = rng.choice("aab") if self.oven or "min_runs" in self.features else job.family
        is_whole = is_lot and not overlaps
        return replace(
            job,
            operations=[self.recipe(self.fitted(step), family, is_whole) for step in steps],
            family=family,
            quantity=rng.randint(1 + overlaps, 4) if has_units else job.quantity,
            transfer_size=rng.randint(1, 2) if overlaps else None,
            holds=holds,
            same_machine=[[ids[k] for k in group]] if group else [],
        )

    def fitted(self, step):
        """Give an operation what its kind of machine demands."""
        times = dict(step.machines)
        if isinstance(time := times.get(self.outside), sf.LotTime):
            times[self.outside] = replace(time, setup=0)
        if self.oven not in times:
            return replace(step, machines=times)
        time = times[self.oven]
        is_split = isinstance(time, sf.LotTime)
        times[self.oven] = replace(time, fixed=time.fixed or 1) if is_split else time or 1
        return replace(step, machines=times, crews=self.oven_crews, interruptible=True)

    def recipe(self, step, family, may_run_out):
        rng, times = self.rng, dict(step.machines)
        for name, time in times.items():
            if may_run_out and name not in (self.oven, self.outside) and self.uses("intervals"):
                time = time if isinstance(time, sf.LotTime) else sf.LotTime(fixed=time)
                times[name] = replace(time, **{rng.choice(_INTERVALS): rng.randint(1, 2)})
        if self.oven in times:
            step = replace(step, batch=self.limits.get(step.family or family))
        elif self.uses("kept_setups", 0.4):
            step = replace(step, keeps_setup=True, family=None)
        return replace(step, machines=times)

    def step(self, step, earlier, is_lot, overlaps):
        rng, keys = self.rng, {"crews": self.needs(step.crews)}
        if (overlaps or self.uses("scrap")) and rng.random() < 0.85:
            keys["machines"] = {
                name: {"fixed": rng.choice([0, 0, 1]), "per_unit": rng.randint(1, 2)}
                for name in step.machines
            }
        for key, name in (("consumes", "steel"), (rng.choice(["consumes", "produces"]), "leg")):
            if self.uses("materials", 0.3):
                keys[key] = keys.get(key, {}) | {name: rng.randint(1, 2)}
        if not is_lot:
            return replace(step, **keys)
        if earlier:
            least = rng.randint(1, 5) * self.uses("min_waits")
            most = least + rng.choice([0, 1, 3, 6]) if self.uses("max_waits") else None
            keys |= {"min_wait": least, "max_wait": most}
            if (least or most is not None) and rng.random() < 0.2:
                keys["wait_from"] = origin = rng.choice(earlier)
                if most is not None and origin != earlier[-1]:
                    keys["max_wait"] = most + 6
        if self.uses("rework", 0.4):
            keys["rework"] = sf.Rework(0.35, back_to=rng.choice([None, *earlier]))
        keys |= {
            "scrap": 0.3 * self.uses("scrap"),
            "probability": 1 - self.uses("sampling", 0.3) / 2,
        }
        return replace(step, **keys)
