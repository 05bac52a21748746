"""The figures of the example order_book."""

from pathlib import Path

import pytest

import simfactory as sf

SCENARIOS = Path(__file__).parents[2] / "scenarios"


@pytest.fixture(scope="module")
def plant():
    return sf.load(SCENARIOS / "order_book.xlsx")


def test_both_files_are_copied_and_read_without_a_warning(run, plant):
    assert run("examples order_book").status == 0
    ran = run("validate order_book.xlsx order_book_schedule.csv")
    assert (ran.status, ran.err) == (1, "")
    assert (len(plant.jobs), len(plant.products)) == (25, 7)
    assert sum(machine.copies for machine in plant.machines) == 12
    assert (plant.objective, plant.time_zone) == ("total_tardiness", "Europe/Berlin")
    progress = [(job.at.operation, job.at.remaining) for job in plant.jobs if job.at]
    assert progress == [("Grind", 95), ("Mill", 210), ("Harden", None)]


def test_the_erp_export_has_four_faults(plant):
    result = sf.validate(plant, SCENARIOS / "order_book_schedule.csv")
    assert {(v.kind, v.job, v.operation, round(v.amount)) for v in result.violations} == {
        # 100 pieces of 4.5 minutes take 500 at an efficiency of 90%.
        ("duration", "WO-7311", "Turn", 50),
        ("precedence", "WO-7307", "Inspect", 396),
        # All three lathes are busy until 19:39, and then the lot needs its setup of 30 minutes.
        ("machine_busy", "WO-7325", "Turn", 99),
        ("unavailable", "WO-7310", "Inspect", 615),
    }
    assert (round(result.metrics["total_tardiness"]), result.metrics["tardy_jobs"]) == (4867, 3)


def test_the_order_of_work_matters_and_so_does_chance(plant):
    fifo, edd = (sf.solve(plant, algorithm=rule) for rule in ("fifo", "edd"))
    assert [round(each.metrics["total_tardiness"]) for each in (fifo, edd)] == [4867, 31]
    risk = sf.simulate(plant, edd.schedule, replications=20, seed=1)
    assert risk.metrics["total_tardiness"] > edd.metrics["total_tardiness"]
