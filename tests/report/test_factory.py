"""Results of shops with batches, waits, tools, skills, materials, transfer lots and chances."""

import json
from datetime import datetime

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import simfactory as sf
from simfactory.cli.result_printing import print_result
from simfactory.report.figures.gantt import gantt
from simfactory.report.page.playback import playback
from tests.random_shops import random_factory
from tests.report import samples
from tests.shorthand import job, rows

OLD_KEYS = set(samples.blocking().to_dict())


def bars(result, name, by="machine"):
    """Return the place, begin and length of each bar of a kind."""
    kinds = [each for each in gantt(result._subject, by).data if each["name"] in name.split("|")]
    return sorted(bar for k in kinds for bar in zip(k["y"], k["base"], k["x"], strict=True))


def work(result, by="machine"):
    return bars(result, "Working|Critical path", by)


def values(frame):
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def printed(result, capsys):
    print_result(result, [], details=True)
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_batches_say_how_full_they_were(capsys):
    oven = sf.Machine("oven", batch=sf.Batch(10))
    jobs = [job(k, "oven:5", family="f", quantity=n) for k, n in (("A", 6), ("B", 2.5), ("C", 5))]
    result = sf.validate(sf.Scenario([oven], jobs), rows("A,a,oven,0 B,a,oven,0 C,a,oven,5"))
    assert values(result.batches) == [
        ["oven-1", "oven", "f", 0, 5, 8.5, 10, 0.85, ["A", "B"]],
        ["oven-2", "oven", "f", 5, 10, 5, 10, 0.5, ["C"]],
    ]
    assert set(result.to_dict()) - OLD_KEYS == {"batches"}
    assert list(result.trace.batch) == ["oven-1", "oven-1", "oven-2"]
    assert list(result.schedule.to_frame().batch) == list(result.trace.batch)
    assert work(result) == [(0, 0, 5), (0, 5, 5)]
    assert "load: 8.5 of 10 (85%)" in result.gantt().to_json()
    assert "oven 2 3 67.5% 50.0%" in printed(result, capsys)
    listed = result._dispatch_lists()["oven"]
    assert (listed["no."], listed["batch_load"]) == ([1, 1, 2], [8.5, 8.5, 5])


def test_an_unlimited_machine_is_one_entry_without_utilisation(capsys):
    plant = [sf.Machine("plater", unlimited=True, unavailable=[(20, 22)]), "saw"]
    result = sf.simulate(sf.Scenario(plant, [job("J", "saw:1 plater:20", copies=4)]))
    plater, saw = result.to_dict()["machines"]
    assert set(plater.values()) == {"plater", None, True}
    assert (saw["working"], saw["unlimited"]) == (4, False)
    assert "plater (unlimited)" in printed(result, capsys)
    names = gantt(result._subject, "machine").layout["yaxis"]["ticktext"]
    assert names == ["", "plater", "", "", "saw"]
    before_the_break = [bar for bar in work(result) if bar[0] < 4 and bar[1] < 20]
    assert before_the_break == [(0, 1, 19), (1, 2, 18), (2, 3, 17), (3, 4, 16)]
    assert bars(result, "Unavailable") == [(1.5, 20, 2)]
    lists, run = result._dispatch_lists(), playback(result._subject)
    assert (list(lists), lists["plater"]["start"]) == (["plater", "saw"], [1, 2, 3, 4])
    assert [each["id"] for each in run["machines"]] == ["plater", "saw"]
    assert set(run["visits"]["machine"]) == set(run["stretches"]["machine"]) == {0, 1}
    assert len(result.stores) == len(result.stores.drop_duplicates(["machine", "store", "time"]))


def test_a_wait_that_is_too_long_is_marked():
    steps = [sf.Operation("glue", {"A": 2}), sf.Operation("press", {"B": 1}, max_wait=3)]
    scenario = sf.Scenario(["A", "B"], [sf.Job("J", steps, copies=2)])
    result = sf.validate(scenario, rows("J#1,glue,A,0 J#2,glue,A,2 J#2,press,B,5 J#1,press,B,9"))
    assert values(result.waits) == [
        ["J#2", "press", "glue", 4, 5, 1, None, 3, 0],
        ["J#1", "press", "glue", 2, 9, 7, None, 3, 4],
    ]
    assert bars(result, "Wait too long", "job") == [(0, 2, 7)]
    assert bars(result, "Wait with a limit", "job") == [(1, 4, 1)]


def test_a_wait_that_chance_makes_too_long_is_told(tmp_path, capsys):
    slow = sf.Operation("a", {"B": sf.Distribution("uniform", low=8, high=9)})
    steps = [sf.Operation("glue", {"A": 2}), sf.Operation("press", {"B": 1}, max_wait=3)]
    scenario = sf.Scenario(["A", "B"], [sf.Job("J", steps), sf.Job("K", [slow])])
    result, words = sf.simulate(scenario), "Longer than their max_wait: 1 of 1 wait."
    assert result.feasible
    assert words in printed(result, capsys)
    assert words in samples.report_of(result, tmp_path)[0]
    assert "Wait too long" in [each.name for each in result.gantt().data]
    study = sf.simulate(scenario, replications=3, workers=1)
    assert "In 100% of the replications, a max_wait is exceeded." in printed(study, capsys)


def test_tools_and_skills_say_who():
    steps = [sf.Operation("load", {"A": 2}, crews={"weld": 1}), sf.Operation("cure", {"B": 10})]
    jobs = [sf.Job("J", steps, copies=2, holds=[sf.Hold("mould", "load", "cure")])]
    crews = [sf.Crew("mould"), sf.Crew("fitter", skills=["weld"], unavailable=[(5, 50)])]
    scenario = sf.Scenario(["A", "B"], jobs, crews=[*crews, sf.Crew("welder", skills=["weld"])])
    result = sf.solve(scenario, algorithm="fifo")
    assert values(result.holds) == [
        ["mould", 1, "J#1", "load", "cure", 0, 12],
        ["mould", 1, "J#2", "load", "cure", 12, 24],
    ]
    assert bars(result, "Tool held") == [(2, 0, 12), (2, 12, 12)]
    for frame in (result.trace, result.schedule.to_frame()):
        assert list(frame.crews.dropna()) == ["fitter", "welder"]
    assert '<td style="text-align: left">welder</td>' in result.schedule._repr_html_()
    assert sf.validate(scenario, result.schedule.to_frame()).schedule == result.schedule
    lists = result._dispatch_lists()
    assert (lists["A"]["crews"], lists["B"]["tools"]) == (["fitter", "welder"], ["mould", "mould"])
    assert "crews" not in lists["B"]


@pytest.mark.parametrize("name", ["Prüfer, spät", "shift: 2", 'a "b"; c'])
def test_a_schedule_as_a_frame_keeps_crews_of_any_name(name):
    step = sf.Operation("a", {"A": 1}, crews={"weld": 3})
    crews = [sf.Crew(name, skills=["weld"]), sf.Crew("B", size=2, skills=["weld"])]
    scenario = sf.Scenario(["A"], [sf.Job("J", [step])], crews=crews)
    schedule = sf.Schedule([("J", "a", "A", 0)], crews={("J", "a"): {name: 1, "B": 2}})
    assert sf.validate(scenario, schedule.to_frame()).schedule.crews == schedule.crews


def test_transfer_lots_overlap_and_their_pauses_are_no_work():
    result = samples.transfer_lots()
    assert work(result) == [(0, 0, 8), (1, 4, 2), (1, 8, 2)]
    assert work(result, "job") == [(-0.25, 0, 8), (0.25, 4, 2), (0.25, 8, 2)]
    assert bars(result, "Paused") == [(1, 6, 2)]
    assert (list(result.trace.paused), list(result.machines.working)) == ([0, 2], [8, 4])


def test_work_pauses_for_its_crew_but_not_before_it_starts():
    step = sf.Operation("a", {"A": {"setup": 1, "fixed": 4}}, crews={"weld": 1})
    crew = sf.Crew("fitter", skills=["weld"], unavailable=[(7, 9)])
    plant = [sf.Machine("A", unavailable=[(2, 3)])]
    result = sf.validate(sf.Scenario(plant, [sf.Job("J", [step])], crews=[crew]), rows("J,a,A,5"))
    assert (work(result), bars(result, "Paused")) == ([(0, 5, 2), (0, 9, 2)], [(0, 7, 2)])
    assert (bars(result, "Unavailable"), bars(result, "Unavailable", "job")) == ([(0, 2, 1)], [])


def test_materials_have_a_balance_a_course_and_a_pegging(tmp_path):
    legs = sf.Operation("turn", {"A": 5}, consumes={"wood": 0.5}, produces={"leg": 1})
    table = sf.Operation("fit", {"B": 4}, consumes={"leg": 4})
    scenario = sf.Scenario(
        ["A", "B"],
        [sf.Job("legs", [legs], quantity=3), sf.Job("table", [table])],
        materials=[
            sf.Material("wood", stock=1, receipts=[sf.Receipt(2, 1), sf.Receipt(99, 7)]),
            sf.Material("leg", stock=2),
        ],
        start=datetime(2027, 1, 4),
        time_unit="hours",
    )
    result = sf.solve(scenario, algorithm="fifo")
    assert values(result.materials) == [
        ["wood", 1, 1, 0, 1.5, 0.5, 0.5, 2],
        ["leg", 2, 0, 3, 4, 1, 1, 7],
    ]
    assert values(result.stock)[:3] == [["wood", 0, 1], ["wood", 2, 0.5], ["wood", 99, 7.5]]
    assert values(result.pegging) == [
        ["legs", "turn", "wood", 1, "stock", None, 0, 2],
        ["legs", "turn", "wood", 0.5, "receipt", None, 2, 2],
        ["table", "fit", "leg", 2, "stock", None, 0, 7],
        ["table", "fit", "leg", 2, "order", "legs", 7, 7],
    ]
    assert [each.y for each in result.plot_stock().data] == [(1, 0.5, 0.5), (2, 1, 1)]
    book = CalamineWorkbook.from_path(result.to_excel(tmp_path / "result.xlsx"))
    assert book.get_sheet_by_name("pegging").to_python()[-1][-1] == datetime(2027, 1, 4, 7)
    assert book.get_sheet_by_name("A").to_python()[-1][-1] == "wood: 1.5"
    assert all(text in scenario._repr_html_() for text in ("7 at 99", "consumes leg: 4"))


def test_a_shop_without_the_features_has_none_of_their_rows():
    result = samples.blocking()
    assert not OLD_KEYS & {"batches", "waits", "holds", "materials", "stock", "pegging"}
    assert (len(result.batches), len(result.pegging), len(result.holds)) == (0, 0, 0)
    with pytest.raises(sf.InputError, match="has no materials"):
        result.plot_stock()


def test_scrap_and_sampling_leave_their_marks():
    never, surely = 1e-9, 1 - 1e-9
    steps = [
        sf.Operation("check", {"A": 1}, probability=never),
        sf.Operation("cast", {"A": 2}, scrap=surely),
        sf.Operation("pack", {"A": 3}),
    ]
    result = sf.simulate(sf.Scenario(["A"], [sf.Job("J", steps, quantity=3), job("K", "A:1")]))
    assert values(result.trace[["operation", "machine", "scrapped", "skipped"]]) == [
        ["cast", "A", 3, None],
        ["a", "A", 0, None],
        ["check", None, 0, "not sampled"],
        ["pack", None, 0, "all scrapped"],
    ]
    assert (list(result.jobs.good), result.metrics["yield"]) == ([0, 1], 0.25)
    assert "J (cast): 3 of 3 units scrapped" in result.gantt().to_json()


def test_rework_is_drawn_as_such_and_loses_no_units():
    step = sf.Operation("a", {"A": 2}, rework=sf.Rework(0.6))
    result = sf.simulate(sf.Scenario(["A"], [sf.Job("J", [step], copies=5)]))
    repeats = bars(result, "Rework|Rework on the critical path")
    assert len(repeats) == result.jobs.repeats.sum() == len(result.trace) - 5 > 0
    assert len(work(result)) == 5
    assert result.metrics["yield"] == 1


def test_maintenance_is_told_from_breakdowns_and_breaks(capsys):
    machine = sf.Machine(
        "A",
        maintenance=[sf.Maintenance(10, 5)],
        failures=sf.Failures(uptime=15, repair=2),
        unavailable=[(12, 13)],
    )
    result = sf.simulate(sf.Scenario([machine], [job("J", "A:10", copies=2)]))
    assert bars(result, "Maintenance") == [(0, 10, 2), (0, 13, 2)]
    assert (bars(result, "Unavailable"), bars(result, "Breakdown")) == ([(0, 12, 1)], [(0, 20, 2)])
    assert values(result.machines[["down", "maintenance"]]) == [[6, 4]]
    assert "id working breakdown maintenance off shift idle of open hours" in printed(
        result, capsys
    )
    shares = {each.name: each.x[0] * 26 for each in result.plot_states().data}
    assert shares == pytest.approx({"Working": 20, "Breakdown": 2, "Maintenance": 4})


def test_caveats_are_warned_of_once_and_summed_up(caplog):
    jobs = [job(f"J{k}", "A:1 A:1", quantity=4, transfer_size=2) for k in range(9)]
    scenario = sf.Scenario(["A"], jobs)
    results = [sf.simulate(scenario), sf.solve(scenario, algorithm="fifo")]
    table = sf.compare(scenario, sweep={"jobs.J0.due": [5, 9]}, replications=2, workers=1)
    (warning,) = caplog.messages
    assert warning.startswith("job 'J0': transfer_size changes nothing")
    assert warning.endswith("; likewise job 'J1', job 'J2', job 'J3' and 5 more")
    assert [each.reading["scenario"]["warnings"] for each in results] == [[warning]] * 2
    assert table.attrs["reading"]["scenario"]["warnings"] == [warning]


def results_of(seed):
    scenario = random_factory(seed)
    plan = sf.solve(scenario, algorithm="edd", workers=1)
    yield plan
    yield sf.simulate(scenario, rule="fifo", seed=seed)
    if plan.schedule:
        hasty = sf.Schedule((*entry[:3], entry.start // 2) for entry in plan.schedule)
        yield sf.validate(scenario, hasty)
        yield sf.simulate(scenario, plan.schedule, seed=seed, replications=2, workers=1)


@pytest.mark.parametrize("seed", range(20))
def test_every_result_of_a_random_factory_can_be_shown(seed, tmp_path, capsys):
    for result in results_of(seed):
        _, data = samples.report_of(result, tmp_path)
        book = result.to_excel(tmp_path / "result.xlsx")
        if result.algorithm == "edd" and result.feasible:
            assert sf.validate(result.scenario, book).schedule == result.schedule
        print_result(result, [], details=True)
        document = json.loads(result.to_json())
        if not data["schedule"]["views"]:
            continue
        names = [name for machine in result.scenario.machines for name in machine.copy_ids()]
        assert [machine["id"] for machine in document["machines"]] == names
        assert [machine["id"] for machine in data["schedule"]["playback"]["machines"]] == names
        assert_no_bar_hides_another(data["schedule"]["views"]["machine"])
        for material in document.get("materials", ()):
            pegs = (peg for peg in document["pegging"] if peg["material"] == material["id"])
            assert sum(peg["quantity"] for peg in pegs) == pytest.approx(material["consumed"])
            supply = material["stock"] + material["received"] + material["produced"]
            assert supply - material["consumed"] == pytest.approx(material["left"])
            assert material["lowest"] >= 0
        for wait in document.get("waits", ()):
            assert wait["wait"] >= (wait["min_wait"] or -np.inf) - 1e-9
            assert not wait["excess"] or not result.feasible or result._run().is_sampled
        held = [hold for hold in document.get("holds", ()) if hold["end"] is not None]
        sizes = {crew.id: crew.size for crew in result.scenario.crews}
        for hold in held:
            rivals = (each for each in held if each["start"] <= hold["start"] < each["end"])
            taken = sum(each["count"] for each in rivals if each["crew"] == hold["crew"])
            assert taken <= sizes[hold["crew"]]


def assert_no_bar_hides_another(view):
    """The breaks of an unlimited machine lie behind its work, so they are left out."""
    boxes, closed = [], ("Off shift", "Unavailable")
    for kind in (k for k in view["data"] if k["type"] == "bar" and k["name"] not in closed):
        is_dated = isinstance(kind["base"][0], str)
        begin = np.array(kind["base"], "M8[ms]" if is_dated else float).astype(float)
        top = np.add(kind["y"], kind["offset"])
        boxes += zip(begin, begin + kind["x"], top, top + kind["width"], strict=True)
    left, right, top, bottom = np.array(boxes).reshape(-1, 4).T
    overlaps = (left[:, None] < right - 1e-6) & (top[:, None] < bottom)
    assert not np.triu(overlaps & overlaps.T, 1).any()


def test_validate_says_that_it_leaves_maintenance_out():
    machine = sf.Machine("A", maintenance=[sf.Maintenance(1, 5)])
    rows = sf.Schedule([("J", "a", "A", 0)])
    result = sf.validate(sf.Scenario([machine], [job("J", "A:2")]), rows)
    assert result.feasible
    assert result.message.startswith("Maintenance is left out")
    assert not sf.validate(sf.Scenario(["A"], [job("J", "A:2")]), rows).message
