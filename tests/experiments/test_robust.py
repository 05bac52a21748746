import pytest

import simfactory as sf
from tests.random_shops import random_scenario, with_randomness
from tests.shorthand import job

# On paper the flaky machine is quicker. Its repairs add half to its time, and more on a bad day.
FLAKY = sf.Failures(uptime=sf.Distribution("exponential", mean=20), repair=10)


def choice(steady_time):
    step = sf.Operation("a", {"flaky": 10, "steady": steady_time})
    return sf.Scenario([sf.Machine("flaky", failures=FLAKY), "steady"], [sf.Job("J1", [step])])


def robust(scenario, **options):
    return sf.solve(scenario, robust=True, algorithm="spt", iterations=30, workers=1, **options)


def test_the_robust_plan_beats_the_deterministic_optimum_on_fresh_draws():
    result = robust(choice(12))
    assert [entry.machine for entry in result.schedule] == ["steady"]
    assert (result.objective.value, result.statistics["deterministic_plan_planned"]) == (12, 10)
    assert result.statistics["mean_gain"] == pytest.approx(15 - 12, abs=0.7)
    assert result.statistics["mean_gain_low"] > 2
    assert result.metrics == sf.simulate(choice(12), result.schedule, replications=1000).metrics


def test_a_quantile_asks_for_more_caution_than_the_mean():
    assert robust(choice(18)).schedule.entries[0].machine == "flaky"
    cautious = robust(choice(18), quantile=0.95)
    assert (cautious.schedule.entries[0].machine, cautious.objective.value) == ("steady", 18)


def test_a_robust_plan_validates_whatever_the_features():
    plans = 0
    for seed in range(15):
        scenario = with_randomness(random_scenario(seed), seed)
        result = robust(scenario, replications=5)
        if result.status != "unknown":
            assert sf.validate(scenario, result.schedule).feasible, seed
            plans += 1
    assert plans >= 13


def test_a_no_wait_job_moves_to_the_steady_machine():
    steps = [sf.Operation("a", {"saw": 2}), sf.Operation("b", {"flaky": 10, "steady": 12})]
    jobs = [sf.Job("J1", steps, no_wait=True), job("J2", "saw:1")]
    scenario = sf.Scenario([sf.Machine("flaky", failures=FLAKY), "steady", "saw"], jobs)
    for evaluator in ("kernel", "simulation"):
        result = robust(scenario, evaluator=evaluator, replications=20)
        assert result.objective.value == 14
        assert sf.validate(scenario, result.schedule).feasible


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (sf.Scenario(["A"], [job("J1", "A:1")]), {"robust": True}, "needs a distribution"),
        (choice(12), {"robust": True, "quantile": 90}, "quantile is 90; expected a number between"),
        (choice(12), {"quantile": 0.9}, "go with --robust"),
    ],
)
def test_bad_input(scenario, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.solve(scenario, **options)
