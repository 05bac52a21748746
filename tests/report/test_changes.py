"""The reports of reschedule, compare and tune."""

import html
import json
import pickle
import re
from datetime import datetime
from types import SimpleNamespace

import pandas as pd
import pytest

import simfactory as sf
from tests.experiments.markov_line import line
from tests.report.samples import HOSTILE
from tests.report.test_browser import browser, open_report, texts  # noqa: F401
from tests.shorthand import NO_STORES, job, machines

QUICK = {"iterations": 200, "workers": 1}


def table(page, title):
    """Return the rows of the table under a heading, as text."""
    section = page.split(f"<h2>{title}</h2>")[1].split("</section>")[0]
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in section.split("<tr>"))
    return [[html.unescape(cell) for cell in row] for row in rows if row]


def answer(page):
    found = re.search(r'"verdict (\w+)".*?<strong>(.*?)</strong><p>(.*?)</p>', page, re.DOTALL)
    return tuple(map(html.unescape, found.groups()))


def breakdown(a="J1", b="J2", machine="A", **options):
    """A is down from 2 to 12 with J1 on it, and J2 goes to B behind J3."""
    jobs = [
        sf.Job(a, [sf.Operation("a", {machine: 4})], due=5),
        sf.Job(b, [sf.Operation("a", {machine: 3, "B": 3})], due=9),
        job("J3", "B:5", due=9),
    ]
    shop = sf.Scenario([machine, "B"], jobs, objective="total_tardiness", **options)
    old = sf.Schedule([(a, "a", machine, 0), (b, "a", machine, 4), ("J3", "a", "B", 0)])
    return sf.reschedule(shop, old, now=2, down={machine: 12}, **QUICK)


def test_a_reschedule_leads_with_the_newly_late_orders(tmp_path):
    result = breakdown()
    columns = ["id", "change", "completion_before", "completion", "shift", "lateness"]
    assert result.changes[columns].to_numpy().tolist() == [
        ["J1", "newly late", 4, 14, 10, 9],
        ["J2", "later", 7, 8, 1, -1],
        ["J3", "unchanged", 5, 5, 0, -4],
    ]
    result.save(tmp_path)
    assert pd.read_csv(tmp_path / "changes.csv")["shift"].tolist() == [10, 1, 0]
    for page in ((tmp_path / "report.html").read_text(), result._repr_html_()):
        tone, headline, details = answer(page)
        assert (tone, headline) == ("warn", "1 order is newly late: J1")
        assert details.startswith(
            "2 orders end later, by up to 10. What happened: A is down until 12."
        )
        assert table(page, "Figures before and after")[0] == [
            "Total tardiness",
            "0",
            "17",
            "9",
            "+9",
        ]
        assert table(page, "What moves") == [["J2", "a", "A", "B", "4", "5", "+1"]]
        assert page.count("<h2>What moves</h2>") == 1


def test_old_against_new_has_both_places_of_each_operation():
    figure = breakdown().plot_changes()
    rows = figure.layout.yaxis.ticktext
    bars = {
        (trace.name, rows[y], base, length)
        for trace in figure.data
        for y, base, length in zip(trace.y, trace.base, trace.x, strict=True)
        if trace.name != "Unchanged"
    }
    assert bars == {
        ("Only its end moves", "A, before", 0, 4),
        ("Only its end moves", "after", 0, 14),
        ("Other machine", "A, before", 4, 3),
        ("Other machine", "after", 5, 3),
    }
    marks = {shape.name: (shape.x0, shape.x1) for shape in figure.layout.shapes if shape.name}
    assert marks == {"Down": (2, 12), "Now": (2, 2)}


def test_before_is_the_schedule_as_written_though_the_scenario_was_edited():
    shop = sf.Scenario([sf.Machine("A", unavailable=[(1, 6)])], [job("J1", "A:2 A:2", due=5)])
    old = sf.Schedule([("J1", "a", "A", 0, 2), ("J1", "b", "A", 2, 4)])
    (row,) = sf.reschedule(shop, old, now=0.5, **QUICK).changes.itertuples()
    assert (row.change, row.completion_before, row.completion) == ("newly late", 4, 9)


def test_a_new_order_is_no_part_of_the_figures_before():
    shop = sf.Scenario(["A"], [job("J1", "A:4"), job("J2", "A:2"), job("J3", "A:3")])
    old = sf.Schedule([("J1", "a", "A", 0), ("J2", "a", "A", 4)])
    result = sf.reschedule(shop, old, now=1, late={("J1", "a"): 1}, **QUICK)
    page = result._repr_html_()
    _, headline, details = answer(page)
    assert headline == "2 orders end later, by up to 1"
    assert details.startswith("What happened: J1 (a) takes 1 longer; 1 new order, J3.")
    assert table(page, "Figures before and after")[0] == ["Makespan", "6", "10", "10", "+4", "7"]
    assert "Late jobs" not in page


def test_other_results_have_no_changes():
    result = sf.simulate(sf.Scenario(["A"], [job("J1", "A:4")]))
    assert result.changes.empty
    with pytest.raises(sf.InputError, match="only the result of reschedule"):
        result.plot_changes()


def one_step(low, high, name="a"):
    time = sf.Distribution("uniform", low=low, high=high) if low < high else low
    return sf.Scenario(["A"], [sf.Job("J", [sf.Operation(name, {"A": time})])])


def compared(base, replications=20, **variants):
    return sf.compare(base, variants=variants, replications=replications, workers=1)


@pytest.mark.parametrize(
    ("other", "replications", "tone", "headline"),
    [
        (one_step(9, 19), 20, "good", "other is best, by more than noise"),
        (one_step(11, 21), 20, "good", "base is best, by more than noise"),
        (one_step(10, 20, "b"), 20, "warn", "leads, but 1 other is within noise of it"),
        (one_step(10, 20), 20, "warn", "All give the same makespan"),
        (one_step(9, 19), 1, "warn", "other is best in the one replication"),
    ],
)
def test_a_comparison_tells_a_gain_from_noise(other, replications, tone, headline):
    report = compared(one_step(10, 20), replications, other=other).attrs["report"]
    found = answer(report._repr_html_())
    assert found[0] == tone
    assert found[1].endswith(headline)
    assert report.startswith(found[1])


def test_more_throughput_is_better_and_a_sweep_has_its_curve():
    sweep = {"machines.A.efficiency": ["2", "0.5", "1", "2"]}
    frame = sf.compare(
        one_step(4, 4), sweep=sweep, objective="throughput", replications=2, workers=1
    )
    report = frame.attrs["report"]
    assert report.startswith("machines.A.efficiency=2 is best")
    (curve,) = report.plot().data
    assert (curve.x, curve.y) == ((0.5, 1, 2), (0.125, 0.25, 0.5))
    assert table(report._repr_html_(), "Figures before and after")[:2] == [
        ["Throughput", "0.5", "0.25", "-0.25", "-50.0%", "worse"],
        ["Makespan", "2", "4", "+2", "+100.0%", "worse"],
    ]


def test_an_alternative_that_deadlocks_has_no_rank():
    jobs = [job("J1", "A:2 B:3"), job("J2", "B:4 A:3")]
    stuck = sf.Scenario(machines("AB", **NO_STORES), jobs)
    report = compared(stuck, 2, roomy=sf.Scenario(["A", "B"], jobs)).attrs["report"]
    assert report == (
        "Only roomy can be ranked. Its makespan is 7."
        ' Not ranked, as some runs did not finish: "base".'
    )
    assert answer(compared(stuck, 2).attrs["report"]._repr_html_())[0] == "bad"


def test_the_frame_still_travels_with_its_report(tmp_path):
    frame = compared(one_step(10, 20), other=one_step(9, 19))
    report = pickle.loads(pickle.dumps(pd.concat([frame, frame.copy()]))).attrs["report"]
    assert json.loads(json.dumps(frame.attrs))["report"] == report
    assert answer(report.save(tmp_path / "a.html").read_text())[0] == "good"
    with pytest.raises(sf.InputError, match=r"ends in \.html"):
        report.save(tmp_path / "plant.yaml")


def tuned(plant=None):
    choose = {"machines.fed.input_store": range(3)}
    return sf.tune(
        plant or line((1, 1, 1), 30), choose=choose, budget=2, replications=20, workers=1
    )


def test_a_tuning_sets_today_against_the_chosen_design(tmp_path):
    found = tuned()
    found.save(tmp_path)
    page, change = (tmp_path / "tuning.html").read_text(), found.to_dict()["change"]["makespan"]
    assert answer(page)[:2] == ("good", found.message.split("\n")[0])
    assert [row[1:3] for row in table(page, "The design")] == [["0", "1"], ["0", "1"]]
    name, _, _, gain, _, verdict = table(page, "Figures before and after")[0]
    mean, margin = map(float, gain.split(" ± "))
    assert (name, verdict) == ("Makespan", "better")
    assert [mean - margin, mean + margin] == pytest.approx(change["interval"], abs=0.1)
    assert table(page, "The runners-up")[0][-1] == "chosen"
    assert "<h2>Benefit against budget</h2>" in page


def saved_as_report(write):
    return SimpleNamespace(save=lambda folder: write(folder / "report.html"))


def test_ids_with_html_stay_text(open_report, tmp_path):  # noqa: F811
    variants = {name: one_step(k, 19) for k, name in enumerate(HOSTILE, 1)}
    step = sf.Operation("a", {HOSTILE[1]: 2})
    plant = sf.Scenario([HOSTILE[1]], [sf.Job("J", [step], copies=2)], name=HOSTILE[0])
    sf.tune(plant, choose={"machines.*.copies": [1, 2]}, replications=10, workers=1).save(tmp_path)
    for result, shown in (
        (breakdown(*HOSTILE[:3], start=datetime(2027, 1, 4), time_unit="hours"), HOSTILE[:3]),
        (saved_as_report(compared(one_step(10, 20), **variants).attrs["report"].save), HOSTILE),
        (saved_as_report((tmp_path / "tuning.html").replace), HOSTILE[:2]),
    ):
        page = open_report(result)
        assert all(name in page.inner_text("main") for name in shown)
        assert page.locator(".chart .main-svg").count()
        assert page.locator("main img, main a, main script").count() == 0
        assert page.evaluate("window.hit") is None


def test_a_large_plant_is_shown_some_machines_at_a_time(open_report):  # noqa: F811
    names = [f"M{k}" for k in range(20)]
    shop = sf.Scenario(names, [job(f"J{name}", f"{name}:4") for name in names])
    old = sf.Schedule([(f"J{name}", "a", name, 0) for name in names])
    page = open_report(sf.reschedule(shop, old, now=1, down=dict.fromkeys(names, 3), **QUICK))
    assert len(table(page.content(), "What happened")) == 20
    drawn = page.locator("section", has_text="Old against new").locator(".chart")
    assert drawn.locator(".ytick").all_text_contents()[::2] == [f"{m}, before" for m in names[:13]]
    drawn.locator(".updatemenu-header").click()
    drawn.locator(".updatemenu-dropdown-button", has_text="Machines 14 to 20 of 20").click()
    drawn.locator(".ytick", has_text="M19, before").wait_for()
    drawn.locator(".bars .point path").nth(19).hover(force=True)
    assert texts(page, ".hovertext") == ["JM19 (a)Before: M19, 0 to 4After: M19, 0 to 6"]
