"""The choice among equal plans, and each order's chance of being on time."""

from dataclasses import replace
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.compiled.kernels import kernel
from simfactory.optimizers.common.budget import Budget, NotCompiledError
from simfactory.plant.follower import Follower
from tests.shorthand import job

QUICK = {"iterations": 3000, "workers": 1}
ALTERNATING = sf.Scenario(
    [sf.Machine("m", default_setup=10)],
    [job(f"J{k}", f"m:{6 - k}", family="ab"[k % 2], due=200 + k) for k in range(6)],
    objective="total_tardiness",
)
RISKY = sf.Scenario(
    [sf.Machine("m", default_setup=1, initial_family="a")],
    [
        sf.Job(
            "risky",
            [sf.Operation("o", {"m": {"distribution": "uniform", "low": 0, "high": 20}})],
            due=22,
            family="a",
        ),
        job("sure", "m:10", due=22, weight=10, family="b"),
    ],
    objective="total_tardiness",
)


def test_by_setups_and_then_by_finishing_early():
    result = sf.solve(ALTERNATING, **QUICK)
    assert result.objectives == (("total_tardiness", 0, 0),)
    assert result.status == "optimal"
    assert result.metrics["total_setup"] == 10
    assert [entry.job for entry in result.schedule] == ["J5", "J3", "J1", "J4", "J2", "J0"]
    assert sf.solve(ALTERNATING, tie_breaks=False, **QUICK).metrics["total_setup"] == 50


def test_the_simulated_outcome_counts_before_setups():
    result = sf.solve(RISKY, **QUICK)
    assert [entry.job for entry in result.schedule] == ["sure", "risky"]
    assert (result.objective.value, result.metrics["total_setup"]) == (0, 2)


def test_no_tie_break_costs_anything_on_paper():
    risky, sure = RISKY.jobs
    result = sf.solve(replace(RISKY, jobs=[replace(risky, due=21), sure]), **QUICK)
    assert [entry.job for entry in result.schedule] == ["risky", "sure"]


def test_a_few_iterations_in_the_plant_do_not_bring_thousands_more(monkeypatch):
    runs, run = [], Follower.__init__
    monkeypatch.setattr(Follower, "__init__", lambda *given: runs.append(1) or run(*given))
    shop = replace(ALTERNATING, jobs=[replace(each, copies=3) for each in ALTERNATING.jobs])
    result = sf.solve(shop, algorithm="annealing", evaluator="simulation", iterations=20, workers=1)
    assert "total_setup" in result.statistics["tie_breaks"]
    assert 0 < len(runs) < 100


def test_not_for_rules_papers_lists_or_benchmark_files(tmp_path):
    (path := tmp_path / "two.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    results = [
        sf.solve(ALTERNATING, algorithm="edd"),
        sf.solve(ALTERNATING, algorithm="lds", **QUICK),
        sf.solve(ALTERNATING, objective=["total_tardiness", "tardy_jobs"], **QUICK),
        sf.solve(sf.load(path, format="jsplib"), **QUICK),
    ]
    assert not any("tie_breaks" in result.statistics for result in results)
    assert "tie_breaks" in sf.solve(replace(results[-1].scenario), **QUICK).statistics


@pytest.mark.parametrize(
    "algorithm", ["auto", "edd", lambda _: [("sure", "a", "m"), ("risky", "o", "m")]]
)
def test_the_chances_are_those_of_simulate(algorithm, tmp_path):
    result = sf.solve(RISKY, algorithm=algorithm, iterations=100)
    figures = result.to_dict()["simulated"]
    again = sf.simulate(RISKY, result.schedule, replications=figures["replications"])
    assert list(result.jobs["on_time_probability"]) == list(again.jobs["on_time_probability"])
    assert figures["metrics"] == again.metrics
    assert result.metrics == sf.validate(RISKY, result.schedule).metrics
    result.save(tmp_path)
    assert "On paper it meets every due date" in (tmp_path / "report.html").read_text()


def test_without_chance_there_are_no_chances():
    result = sf.solve(ALTERNATING, **QUICK)
    assert "simulated" not in result.to_dict()
    assert "on_time_probability" not in result.jobs


def test_the_demo_is_on_time_in_simulation():
    cell = sf.load(Path(__file__).parents[2] / "scenarios" / "gearbox_cell.yaml")
    result = sf.solve(cell, algorithm="annealing", iterations=8000, workers=1)
    assert result.objective.value == 0
    assert result.to_dict()["simulated"]["metrics"]["total_tardiness"] < 10


def test_a_compilation_can_be_declined():
    budget, namespace = Budget(), {}
    exec("def fresh(number): return number + 1", namespace)
    fresh = kernel(namespace["fresh"])
    with (
        pytest.raises(NotCompiledError),
        budget.part().compiling_only_if(False),
        budget.compiling(),
    ):
        fresh(1)
    assert not fresh.signatures
