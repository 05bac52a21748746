"""Small results of each kind, and a way to read their reports."""

import json
import random
from datetime import datetime
from pathlib import Path

import simfactory as sf
from simfactory.model.scenario import Product
from tests.shorthand import NO_STORES, job, machines, rows

GEARBOX = Path(__file__).parents[2] / "scenarios" / "gearbox_cell.yaml"
HOSTILE = [
    "</script><script>window.hit=1</script>",
    "<img src=x onerror=hit=1>",
    "<b>&amp;</b> $x$ %{y}",
    "<a href=x>{{ 7*7 }}</a>",
]


def blocking(**options):
    """J2 ends on A at 4, and blocks it until B is free at 8. B has a break from 3 to 4."""
    plant = [
        sf.Machine("A", default_setup=1, **NO_STORES),
        sf.Machine("B", unavailable=[(3, 4)], **NO_STORES),
    ]
    jobs = [job("J1", "A:2 B:5", due=9), job("J2", "A:1 B:2", due=9)]
    schedule = rows("J1,a,A J2,a,A J1,b,B J2,b,B")
    return sf.validate(sf.Scenario(plant, jobs, **options), schedule)


def deadlock():
    jobs = [job("J1", "A:2 B:3"), job("J2", "B:4 A:3")]
    scenario = sf.Scenario(machines("AB", **NO_STORES), jobs)
    return sf.validate(scenario, rows("J1,a,A J2,a,B J1,b,B J2,b,A"))


def risky(name="J1"):
    """The first job is on time in half of the runs, and J2 always."""
    step = sf.Operation("a", {"A": sf.Distribution("uniform", low=2, high=6)})
    scenario = sf.Scenario(["A", "B"], [job("J2", "B:1", due=5), sf.Job(name, [step], due=4)])
    return sf.simulate(scenario, rule="edd", replications=60, workers=1)


def hostile_shop():
    title, machine, first, second = HOSTILE
    jobs = [sf.Job(name, [sf.Operation(title, {machine: 4})], due=5) for name in (first, second)]
    schedule = sf.Schedule([(first, title, machine, 0), (second, title, machine, 3)])
    return sf.validate(sf.Scenario([machine], jobs, name=title), schedule)


def orders(**labels):
    """Lots of 60 and 120 minutes after setups of 30, in the night when Berlin's clocks go back.

    The work runs from 01:00 to 02:00 in summer time, and from 02:30 in summer time to 03:30.
    """
    product = Product("shaft", [sf.Operation("turn", {"lathe": {"setup": 30, "per_unit": 6}})])
    jobs = [
        sf.Job("A", product="shaft", quantity=10, due=60, labels=labels),
        sf.Job("B", product="shaft", quantity=20, due=datetime(2027, 11, 2, 14)),
    ]
    return sf.Scenario(
        ["lathe"],
        jobs,
        products=[product],
        time_unit="minutes",
        start=datetime(2027, 10, 31, 0, 30),
        time_zone="Europe/Berlin",
    )


def transfer_lots():
    """B works on the halves of the lot from 4 to 6 and from 8 to 10. It takes steel and a jig."""
    steps = [
        sf.Operation("a", {"A": {"per_unit": 2}}),
        sf.Operation("b", {"B": {"per_unit": 1}}, consumes={"steel": 1}),
    ]
    lot = sf.Job("J", steps, quantity=4, transfer_size=2, holds=[sf.Hold("jig", "b", "b")])
    stock = [sf.Material("steel", stock=5)]
    return sf.simulate(sf.Scenario(["A", "B"], [lot], crews=[sf.Crew("jig")], materials=stock))


def hostile_line():
    """Its first task is done after the second, and the first station is overloaded."""
    title, station, first, second = HOSTILE
    tasks = [sf.Task(first, 3), sf.Task(second, 6, after=[first])]
    line = sf.AssemblyLine([station, "S2"], tasks, name=title, cycle_time=5)
    return sf.validate(line, sf.Assignment({first: "S2", second: station}))


def impossible():
    return sf.solve(sf.AssemblyLine(2, [sf.Task("weld", 9)], cycle_time=5))


def large(job_count):
    """Return a run of a job shop with five operations in each job."""
    rng, names = random.Random(0), "ABCDEFGHIJ"
    routes = (
        " ".join(f"{m}:{rng.randint(1, 9)}" for m in rng.sample(names, 5)) for _ in range(job_count)
    )
    jobs = [job(f"J{k}", route, release=3 * k) for k, route in enumerate(routes)]
    return sf.simulate(sf.Scenario(machines(names), jobs, start=datetime(2027, 1, 4)), rule="fifo")


def overlapping(job_count):
    """Each job is planned to start an hour before the one ahead of it ends."""
    jobs = [job(f"J{k}", "A:2") for k in range(job_count)]
    schedule = sf.Schedule([(each.id, "a", "A", k) for k, each in enumerate(jobs)])
    return sf.validate(sf.Scenario(["A"], jobs), schedule)


def report_of(result, folder):
    """Return the report's markup without its scripts, and the data that is embedded in it."""
    result.save(folder)
    text = (folder / "report.html").read_text(encoding="utf-8")
    markup, _, rest = text.partition('<script type="application/json" id="data">')
    return markup, json.loads(rest.partition("</script>")[0])
