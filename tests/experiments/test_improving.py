import json
import random
from dataclasses import replace
from datetime import datetime

import pytest

import simfactory as sf
from tests.random_shops import random_orders, random_scenario, with_pins

QUICK = {"iterations": 300, "workers": 1, "progress": False}


def job(name, machine, **keys):
    return sf.Job(name, [sf.Operation("o", {machine: 5})], **keys)


SHOP = sf.Scenario(
    ["M", "N"],
    [job("A", "M", due=10), job("B", "M", due=5), job("C", "N", due=50), job("D", "N", due=50)],
    objective="total_tardiness",
)
IDLE = [("D", "o", "N", 7), ("C", "o", "N", 20)]
LATE = sf.Schedule([("A", "o", "M", 0), ("B", "o", "M", 5), *IDLE])


@pytest.mark.parametrize("algorithm", ["auto", "cp-sat", "annealing", "priority-search"])
def test_only_what_gains_is_moved(algorithm, tmp_path):
    result = sf.solve(SHOP, start_from=LATE, algorithm=algorithm, **QUICK)
    assert result.moved[["job", "planned_start", "start"]].values.tolist() == [
        ["B", 5, 0],
        ["A", 0, 5],
    ]
    assert "total_tardiness goes from 5 to 0" in result.message
    result.save(tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    assert (saved["statistics"]["before"], len(saved["moved"])) == (5, 2)
    assert (tmp_path / "moved.csv").exists()


def test_a_schedule_that_cannot_be_bettered_stays():
    rows = [("B", "o", "M", 0), ("A", "o", "M", 5), *IDLE]
    result = sf.solve(SHOP, start_from=sf.Schedule(rows), **QUICK)
    assert [row[:4] for row in result.schedule] == rows
    assert (result.status, len(result.moved)) == ("optimal", 0)


def test_a_later_objective_counts_as_a_gain():
    result = sf.solve(SHOP, start_from=LATE, objective=["tardy_jobs", "makespan"], **QUICK)
    assert "makespan goes from 25 to 10" in result.message


@pytest.mark.parametrize(
    ("objective", "gain"),
    [
        ("total_tardiness", "total_tardiness goes from 5h to 0."),
        ("max_lateness", "max_lateness goes from 5h to 0."),
        (
            ["tardy_jobs", "makespan"],
            "tardy_jobs goes from 1 to 0 and makespan goes from 1d 1h to 10h.",
        ),
    ],
)
def test_a_plant_with_dates_says_its_gain_in_spans(objective, gain):
    dated = replace(SHOP, start=datetime(2027, 1, 4), time_unit="hours")
    assert gain in sf.solve(dated, start_from=LATE, objective=objective, **QUICK).message


def test_a_faulty_schedule_is_repaired_first():
    rows = [("A", "o", "N", 5), ("D", "o", "N", 7), ("C", "o", "N", 10)]
    result = sf.solve(SHOP, start_from=sf.Schedule(rows), **QUICK)
    assert (result.status, result.statistics["repaired"]) == ("optimal", 1)
    assert all(word in result.message for word in ("missing", "ineligible", "repaired first"))
    assert result.moved.set_index("job").planned_machine["A"] == "N"


def test_a_method_that_takes_no_start_says_so():
    with pytest.raises(sf.UnsupportedError, match="edd cannot start from a schedule"):
        sf.solve(SHOP, start_from=LATE, algorithm="edd")
    with pytest.raises(sf.InputError, match="--robust cannot start from a schedule"):
        sf.solve(SHOP, start_from=LATE, robust=True)


def test_a_saved_result_is_not_mistaken_for_its_schedule(tmp_path):
    sf.validate(SHOP, LATE).save(tmp_path)
    with pytest.raises(sf.InputError, match=r"no table; .* such as the schedule\.csv"):
        sf.solve(SHOP, start_from=tmp_path / "result.json")


def test_without_tie_breaks_no_work_is_put_back():
    result = sf.solve(SHOP, start_from=LATE, tie_breaks=False, **QUICK)
    assert result.objective.value == 0
    assert {"C", "D"} & set(result.moved["job"])
    again = sf.solve(SHOP, start_from=result.schedule, tie_breaks=False, **QUICK)
    assert again.moved.empty


@pytest.mark.parametrize("seed", range(30))
def test_the_result_is_never_worse_than_a_feasible_start(seed):
    scenario = with_pins(random_scenario(seed), seed, 0.1)
    given = random_orders(scenario, seed)
    if seed % 3 == 1:
        given = sf.solve(scenario, algorithm="spt").schedule
    elif seed % 3 == 2:
        given = sf.Schedule(random.Random(seed).sample(given.entries, len(given) - 1))
    before = sf.validate(scenario, given)
    result = sf.solve(scenario, start_from=given, algorithm="annealing", **QUICK)
    assert result.feasible
    assert sf.validate(scenario, result.schedule).objective.value == result.objective.value
    if before.feasible:
        assert result.objective.value <= before.objective.value == result.statistics["before"]
        assert result.objective.value < before.objective.value or not len(result.moved)
