import random
import signal
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.model.errors import UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import cp_sat
from simfactory.optimizers.general.cp_sat import horizon, search

WALA = Path(__file__).parents[2] / "scenarios" / "wala_case_study.yaml"


def job(name, *times, **options):
    steps = [sf.Operation(f"O{k}", machines) for k, machines in enumerate(times)]
    return sf.Job(name, steps, **options)


def solve(scenario, objective="makespan", *, budget=None, **options):
    request = Request(objective=objective, budget=budget or Budget(seconds=60), **options)
    return cp_sat.solve(shop_of(scenario), request)


def proved(scenario, objective="makespan"):
    proposal = solve(scenario, objective)
    assert verdict_on(shop_of(scenario), proposal.plan).objectives[objective] == proposal.bound
    return proposal.value


def job_shop(seed, jobs, machines, **stores):
    rng, names = random.Random(seed), [f"M{k}" for k in range(machines)]
    routes = ([{m: rng.randint(1, 30)} for m in rng.sample(names, machines)] for _ in range(jobs))
    listed = [job(f"J{k}", *route) for k, route in enumerate(routes)]
    return sf.Scenario([sf.Machine(name, **stores) for name in names], listed)


def test_the_case_study_is_proved():
    result = sf.solve(WALA, algorithm="cp-sat", time_limit=60, workers=2, progress=False)
    assert (result.status, result.objective.value) == ("optimal", 194)
    assert sf.validate(WALA, result.schedule).violations == ()


@pytest.mark.parametrize(("allow_swap", "makespan"), [(False, 12), (True, 6)])
def test_a_ring_of_three_turns_only_if_parts_may_swap(allow_swap, makespan):
    machines = [sf.Machine(name, input_store=0, output_store=0) for name in "ABC"]
    jobs = [job(a + b, {a: 3}, {b: 3}) for a, b in ("AB", "BC", "CA")]
    assert proved(sf.Scenario(machines, jobs, allow_swap=allow_swap)) == makespan


def test_an_operation_of_no_length_cannot_fall_inside_another():
    jobs = [job("x", {"A": 10}), job("y", {"B": 5}, {"A": 0}, {"C": 5})]
    assert proved(sf.Scenario(list("ABC"), jobs)) == 15


def test_an_operation_of_no_length_needs_its_crew():
    long = sf.Job("x", [sf.Operation("o", {"A": 10}, crews={"fitters": 2})])
    check = sf.Operation("check", {"B": 0}, crews={"fitters": 1})
    short = sf.Job("y", [sf.Operation("a", {"B": 5}), check, sf.Operation("c", {"B": 5})])
    assert proved(sf.Scenario(["A", "B"], [long, short], crews=[sf.Crew("fitters", size=2)])) == 15


def test_a_detour_through_a_third_family_beats_the_direct_setup():
    cheap = [sf.Setup("a", "b", 1), sf.Setup("b", "c", 1)]
    jobs = [job(name, {"A": time}) for name, time in (("c", 1), ("b", 3), ("a", 2))]
    scenario = sf.Scenario([sf.Machine("A", setups=cheap, default_setup=50)], jobs)
    assert proved(scenario, "total_completion") == 2 + 6 + 8
    assert proved(scenario, "total_setup") == 2


def test_decimals_and_jobs_without_due_dates():
    jobs = [job("x", {"A": 0.3}, due=0.3, weight=1.5), job("y", {"A": 0.001}, due=0.1)]
    scenario = sf.Scenario(["A"], [*jobs, job("z", {"A": 7})])
    result = sf.solve(scenario, algorithm="cp-sat", objective="total_tardiness", progress=False)
    assert (result.status, result.objective.value) == ("optimal", 0.0015)


def test_plans_come_without_needless_idle_time():
    scenario = job_shop(1, 5, 4)
    plan = solve(scenario).plan
    shifted = verdict_on(shop_of(scenario), Plan(plan.order, plan.machine)).trace
    assert list(plan.start) == shifted.start.tolist()


def test_a_conflict_names_only_the_jobs_that_cause_it():
    tight = [job(name, {"A": 5}, deadline=14) for name in ("axle", "wheel", "hub")]
    loose = [job("bolt", {"A": 1}, deadline=40), job("nut", {"B": 2}, deadline=2)]
    proposal = solve(sf.Scenario(["A", "B"], [loose[0], *tight, loose[1]]))
    assert proposal.plan is None
    assert proposal.infeasible == (
        "The deadlines of axle (14), wheel (14) and hub (14) cannot all be met:"
        " at least one must move."
    )


def test_a_deadline_that_fails_by_itself_comes_with_the_earliest_end():
    proposal = solve(sf.Scenario(["A"], [job("axle", {"A": 5}, release=3, deadline=6)]))
    assert "axle (6)" in proposal.infeasible
    assert "before 8" in proposal.infeasible


def test_other_conflicts_name_the_rule():
    steps = [sf.Operation(name, {"A": 1}, family=name) for name in ("rough", "finish")]
    jobs = [sf.Job("shaft", steps, no_wait=True), job("pin", {"B": 1}, {"B": 1}, no_wait=True)]
    proposal = solve(sf.Scenario([sf.Machine("A", default_setup=2), "B"], jobs))
    assert proposal.infeasible == "No schedule exists: the plant cannot honour no_wait of shaft."


def test_deadlines_that_no_rule_meets_are_met():
    scenario = job_shop(2, 6, 4)
    best = proved(scenario)
    tight = replace(scenario, jobs=[replace(each, deadline=best) for each in scenario.jobs])
    assert solve(tight, "total_completion").plan is not None


def test_a_horizon_that_may_be_too_short_proves_nothing(monkeypatch):
    shifts = sf.Calendar("days", [sf.Shift("mon", "06:00", "07:00")])
    scenario = sf.Scenario(
        [sf.Machine("A", calendar="days")],
        [job("x", {"A": 1}, deadline=7, copies=2), job("y", {"A": 1})],
        calendars=[shifts],
        time_unit="hours",
        start=datetime(2027, 1, 4),
    )
    assert "x#1" in solve(scenario).infeasible
    monkeypatch.setattr(horizon, "_MOST_SHIFTS_IN_DOMAINS", 1)
    monkeypatch.setattr(horizon, "_weeks", lambda hours, work: 50)
    proposal = solve(scenario)
    assert (proposal.plan, proposal.infeasible) == (None, None)


def test_refused_solutions_are_cut_off_and_only_sound_cuts_prove(monkeypatch):
    scenario = job_shop(157, 5, 3, input_store=1, output_store=0)
    exact = solve(scenario, "total_completion")
    assert exact.statistics["refused"] > 0
    assert exact.value == exact.bound
    monkeypatch.setattr(search, "_MOST_PAIRS_IN_STORE_RULES", 0)
    loose = solve(scenario, "total_completion")
    assert verdict_on(shop_of(scenario), loose.plan).is_feasible
    assert loose.bound <= exact.value < loose.value


def test_an_incumbent_is_proved_and_a_known_bound_ends_the_search():
    scenario = job_shop(3, 6, 5)
    best = solve(scenario)
    again = solve(scenario, incumbent=best.plan)
    assert (again.bound, len(again.history)) == (best.value, 1)
    told = solve(scenario, incumbent=best.plan, bound=best.value)
    assert (told.bound, "refused" in told.statistics) == (best.value, False)


@pytest.mark.parametrize(("jobs", "workers"), [(9, 2), (21, 1), (21, 2)])
def test_runs_counted_in_iterations_repeat(jobs, workers):
    scenario = job_shop(4, jobs, 5)
    one, other = (
        solve(scenario, "total_completion", budget=Budget(iterations=10), workers=workers)
        for _ in range(2)
    )
    assert one.value > one.bound == other.bound
    assert one.plan.start == other.plan.start


def test_ctrl_c_during_the_search_returns_the_best_so_far():
    scenario, seen = job_shop(5, 20, 10), []

    def interrupt_once_searching(progress):
        seen.append(progress.best)
        if len(seen) > 5 and seen[-1] == seen[-2] and "sent" not in seen:
            seen.append("sent")
            signal.raise_signal(signal.SIGINT)

    result = sf.solve(
        scenario,
        algorithm="cp-sat",
        objective="total_completion",
        time_limit=3600,
        progress=interrupt_once_searching,
    )
    assert result.status == "feasible"


def test_a_budget_that_ends_while_building_still_gives_a_schedule():
    class Impatient(Budget):
        questions = 0

        @property
        def remaining(self):
            self.questions += 1
            return 0.0 if self.questions > 40 else 60.0

    proposal = solve(job_shop(6, 20, 10), "total_completion", budget=Impatient(seconds=60))
    assert proposal.bound < proposal.value
    assert proposal.statistics["refused"] == 0


def test_a_model_that_would_exhaust_memory_is_refused():
    jobs = [job("x", {"A": 1}, copies=2000)]
    assert cp_sat.model_size(shop_of(sf.Scenario(["A"], jobs))) == 2000
    with pytest.raises(UnsupportedError, match=r"4,002,000 choices .* memory"):
        sf.solve(sf.Scenario([sf.Machine("A", default_setup=1)], jobs), algorithm="cp-sat")
