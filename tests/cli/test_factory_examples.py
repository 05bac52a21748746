"""The examples heat_treatment and furniture_plant, and the faults of their schedules."""

from pathlib import Path

import pytest

import simfactory as sf

SCENARIOS = Path(__file__).parents[2] / "scenarios"
NAMES = ["heat_treatment.yaml", "furniture_plant.xlsx"]


def faults(name):
    result = sf.validate(SCENARIOS / name, SCENARIOS / f"{Path(name).stem}_schedule.csv")
    return {(v.kind, v.job, v.operation): v for v in result.violations}


@pytest.mark.parametrize("name", NAMES)
def test_both_files_are_copied_and_read_without_a_warning(run, name):
    assert run(f"examples {name}").status == 0
    ran = run(f"validate {name} {Path(name).stem}_schedule.csv")
    assert (ran.status, ran.err) == (1, "")


def test_the_heat_treatment_schedule_has_five_faults():
    found = faults("heat_treatment.yaml")
    overfull = found.pop(("batch", "HT-515", "harden"))
    assert "710" in overfull.message
    assert "late racker" in found.pop(("crew", "HT-506", "test")).message
    assert {key: fault.amount for key, fault in found.items()} == {
        # All seven fixtures are taken at 09:00, and the first comes back at 10:40.
        ("crew", "HT-508", "rack"): 100,
        # Plating ends at 13:58, and baking starts at 18:30.
        ("wait", "HT-504", "bake"): 32,
        # The dies cool for one hour of two.
        ("wait", "HT-516", "unrack"): 60,
    }


def test_the_furniture_schedule_has_six_faults():
    assert {key: fault.amount for key, fault in faults("furniture_plant.xlsx").items()} == {
        # The first twenty legs leave the CNC at 12:48.
        ("precedence", "WO-816", "Sand"): 13,
        # The oak comes at 09:00 the next day.
        ("material", "WO-812", "Rip"): 1130,
        # The one frame jig is still in the press.
        ("crew", "WO-814", "Glue"): 20,
        # The glue stands for 45 minutes, and may for 20.
        ("wait", "WO-812", "Press"): 25,
        # The table tops are not yet sanded.
        ("material", "SO-2103", "Assemble"): 100,
        # The lacquer has had under 4 hours of its 12.
        ("wait", "SO-2103", "Pack"): 486,
    }


def test_the_furniture_has_three_levels_of_components():
    products = {each.id: each for each in sf.load(SCENARIOS / "furniture_plant.xlsx").products}

    def depth(name):
        steps = products[name].operations if name in products else ()
        return max((1 + depth(part) for step in steps for part in step.consumes), default=0)

    assert depth("Dining table") == depth("Sideboard") == 3


@pytest.mark.parametrize("name", NAMES)
def test_a_rule_finds_a_plan_that_can_be_simulated(name):
    plant = sf.load(SCENARIOS / name)
    plan = sf.solve(plant, algorithm="edd")
    assert not sf.validate(plant, plan.schedule).violations
    risk = sf.simulate(plant, plan.schedule, replications=10, seed=1)
    assert risk.status == "feasible"
    assert risk.metrics["total_completion"] != plan.metrics["total_completion"]
