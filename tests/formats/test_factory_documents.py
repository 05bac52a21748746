import json

import jsonschema
import pytest

import simfactory as sf
from simfactory.formats.documents.json_schema import schema_text
from simfactory.formats.documents.writer import scenario_text
from tests.random_shops import random_factory

PLANT = """\
time_unit: minutes
start: 2027-01-04 06:00
crews: [{id: fixture, size: 2}, {id: early, skills: weld, free_in_pauses: yes}]
materials: [shafts, {id: steel, stock: 2.5, receipts: [{time: 2027-01-04 09:00, quantity: 9}]}]
machines:
  - {id: oven, batch: {capacity: 10, minimum: 2}}
  - {id: plater, unlimited: yes}
  - {id: saw, maintenance: [{every: 480, duration: 30, clock: units, used: 7}]}
jobs:
  - id: A
    quantity: 4
    transfer_size: 2
    at: {operation: harden, ended: {cut: 2027-01-04 05:30}}
    same_machine: [cut, trim]
    holds: [{crew: fixture, from: harden, to: trim, count: 2}]
    operations:
      - {id: cut, machines: {saw: 5}, consumes: {steel: 0.5}, crews: {weld: 1}}
      - {id: harden, machines: {oven: 60}, max_wait: 120, scrap: 0.02}
      - {id: trim, machines: {saw: 5}, min_wait: 1.5, wait_from: cut, produces: {shafts: 1}}
      - {id: test, machines: {plater: 5}, probability: 0.25, rework: {probability: 0.1}}
"""
TUNNEL = """\
machines:
  - {id: kiln, batch: {capacity: 10}}
  - id: bench
    copies: 2
    default_setup: 5
    min_run: 3
    maintenance: [{every: 40, duration: 3, clock: elapsed, used: -2.5, staggered: yes}]
jobs:
  - id: A
    quantity: 4
    operations:
      - {id: fire, machines: {kiln: 60}, batch: {capacity: 8, minimum: 4}}
      - id: etch
        machines: {bench#1: {fixed: 9, interval: 2.5}, bench#2: {per_unit: 2, interval_per_unit: 1}}
        max_wait: 30
        expedite: no
        keeps_setup: yes
"""


def test_random_factories_read_back_equal_and_fit_the_schema(load):
    validator = jsonschema.Draft202012Validator(json.loads(schema_text()))
    for scenario in [load(PLANT), load(TUNNEL), *map(random_factory, range(30))]:
        assert load(scenario_text(scenario, "yaml")) == scenario
        text = scenario_text(scenario, "json")
        assert load(text) == scenario
        validator.validate(json.loads(text))


def test_the_keys_become_the_models_records(load):
    scenario = load(PLANT)
    assert scenario.machines[0].batch == sf.Batch(10, minimum=2)
    assert scenario.machines[2].maintenance == (sf.Maintenance(480, 30, clock="units", used=7),)
    assert scenario.jobs[0].holds == (sf.Hold("fixture", "harden", "trim", count=2),)
    assert scenario.clock.units(scenario.jobs[0].at.ended["cut"]) == -30
    assert scenario.clock.units(scenario.materials[1].receipts[0].time) == 180


def test_the_keys_of_intervals_least_runs_and_recipes(load):
    scenario = load(TUNNEL)
    (fire, etch), bench = scenario.jobs[0].operations, scenario.machines[1]
    assert (bench.min_run, bench.maintenance[0].staggered) == (3, True)
    assert fire.batch == sf.Batch(8, minimum=4)
    assert (etch.expedite, etch.keeps_setup) == (False, True)
    assert etch.machines["bench#1"] == sf.LotTime(fixed=9, interval=2.5)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("{capacity: 10, minimum: 2}", "10", 6, "expected a mapping of capacity, minimum"),
        ("minimum: 2", "minimun: 2", 6, "did you mean 'minimum'"),
        ("minimum: 2", "minimum: 12", 6, "at most the capacity"),
        ("every: 480, ", "", 8, "the key 'every' is missing"),
        (", quantity: 9", "", 4, "receipt 1: the key 'quantity' is missing"),
        ("to: trim", "to: trimm", 15, "did you mean 'trim'"),
        ("{steel: 0.5}", "{stele: 0.5}", 17, "did you mean 'steel'"),
        ("scrap: 0.02", "scrap: 2", 18, "0.02 for 2%"),
        ("{probability: 0.1}", "0.1", 20, "expected a mapping of probability, back_to"),
        ("05:30", "07:30", 13, "time 0 or earlier"),
    ],
)
def test_a_fault_is_reported_once_at_its_line(load, right, wrong, line, words):
    with pytest.raises(sf.InputError) as caught:
        load(PLANT.replace(right, wrong))
    (problem,) = caught.value.problems
    assert problem.place.endswith(f"line {line}")
    assert words in problem.message
