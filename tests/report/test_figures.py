from datetime import datetime

import pytest

import simfactory as sf
from tests.report import samples
from tests.shorthand import job, machines, rows


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def bars(figure):
    names = figure.layout.yaxis.ticktext
    return {
        trace.name: [
            (names[row], begin, begin + length)
            for row, begin, length in zip(trace.y, trace.base, trace.x, strict=True)
        ]
        for trace in figure.data
        if trace.type == "bar"
    }


def test_gantt_by_machine_shows_each_state():
    assert bars(samples.blocking().gantt()) == {
        "Working": [("A", 3, 4)],
        "Critical path": [("A", 0, 2), ("B", 2, 3), ("B", 4, 8), ("B", 8, 10)],
        "Setup": [("A", 2, 3)],
        "Blocked": [("A", 4, 8)],
        "Unavailable": [("B", 3, 4)],
    }


def test_gantt_by_job_shows_what_holds_each_job_up_and_its_due_date():
    figure = samples.blocking().gantt(by="job")
    assert bars(figure)["Unavailable"] == [("J1", 3, 4)]
    assert bars(figure)["Blocked"] == [("J2", 4, 8)]
    met, missed = (traces(figure)[f"Due date {word}"] for word in ("met", "missed"))
    assert (met.x, met.y, missed.x, missed.y) == ((9,), (0,), (9,), (1,))


def test_gantt_shows_repairs():
    failures = sf.Failures(uptime=3, repair=2)
    scenario = sf.Scenario(machines("A", failures=failures), [job("J1", "A:4")])
    assert bars(sf.simulate(scenario, rule="fifo").gantt())["Breakdown"] == [("A", 3, 5)]


def test_a_stop_within_the_shifts_is_told_from_the_nights():
    days = sf.Calendar("days", [sf.Shift("mon-fri", "08:00", "16:00")])
    machine = sf.Machine("A", calendar="days", unavailable=[(14, 16)])
    options = {"calendars": [days], "start": datetime(2027, 1, 4), "time_unit": "hours"}
    drawn = traces(sf.simulate(sf.Scenario([machine], [job("J", "A:7")], **options)).gantt())
    assert [time[8:13] for time in drawn["Off shift"].base] == ["04T00", "04T16"]
    assert (drawn["Unavailable"].base[0][8:13], drawn["Unavailable"].x) == ("04T14", (7_200_000,))


def test_gantt_colours_by_lateness_product_and_label():
    result = sf.simulate(samples.orders(customer="Acme"), rule="edd")
    drawn = traces(result.gantt(colour="lateness"))
    late, on_time = (drawn[name].marker.color for name in ("Late", "On time"))
    assert drawn["Critical path"].marker.color == (late, on_time)
    assert len(set(traces(result.gantt(colour="order"))["Critical path"].marker.color)) == 2
    drawn = traces(result.gantt(colour="product"))
    assert drawn["Critical path"].marker.color == (drawn["shaft"].marker.color,) * 2
    jobs = [job(name, "A:1", labels={"customer": who}) for name, who in ("Jx", "Ky", "Lx")]
    drawn = traces(sf.simulate(sf.Scenario(["A"], jobs)).gantt(colour="customer"))
    assert drawn["Critical path"].marker.color == tuple(drawn[who].marker.color for who in "xyx")


def test_due_dates_have_names():
    jobs = [job(name, "A:1", due=2) for name in "JKL"]
    drawn = traces(sf.simulate(sf.Scenario(["A"], jobs)).gantt())
    assert (drawn["Due date met"].text, drawn["Due date missed"].text) == (("J +1",), ("L",))
    assert drawn["Due date met"].hovertext == ("J, K",)


def test_every_one_of_many_violations_is_marked_and_counted():
    result = samples.overlapping(300)
    figure = result.gantt()
    marks = traces(figure)["Violation"]
    assert (list(marks.x), marks.mode) == ([each.time for each in result.violations], "markers")
    assert f"({len(result.violations)})" in figure.layout.yaxis.ticktext[0]


def test_a_stations_tasks_are_stacked_against_the_cycle_time():
    tasks = [sf.Task("a", {"Al": 3, "Bo": 1}), sf.Task("b", {"Al": 4, "Bo": 9}, after=["a"])]
    line = sf.AssemblyLine(2, tasks, workers=["Bo", "Al"], cycle_time=5)
    first = line.stations[0].id
    given = sf.Assignment([("a", first, "Al"), ("b", first, "Al")])
    stack = sf.validate(line, given).plot_loads().data[0]
    assert (stack.text, stack.x, stack.base, stack.y) == (("a", "b"), (0, 0), (0, 3), (3, 4))
    assert stack.marker.color[0] != stack.marker.color[1]


def test_gantt_has_real_dates():
    figure = samples.blocking(start=datetime(2027, 1, 4, 6), time_unit="hours").gantt()
    blocked = traces(figure)["Blocked"]
    assert figure.layout.xaxis.type == "date"
    assert (blocked.base, blocked.x) == (("2027-01-04T10:00:00.000",), (4 * 3_600_000,))


def test_a_run_beyond_the_calendar_is_drawn_in_units():
    jobs = [job("J1", "A:900000")]
    scenario = sf.Scenario(["A"], jobs, start=datetime(2027, 1, 4), time_unit="weeks")
    assert bars(sf.simulate(scenario, rule="fifo").gantt()) == {"Critical path": [("A", 0, 900000)]}


def test_work_of_no_length_has_a_mark():
    scenario = sf.Scenario(machines("AB"), [job("J1", "A:2 B:0")])
    mark = traces(sf.validate(scenario, rows("J1,a,A J1,b,B")).gantt())["Work of no length"]
    assert (mark.x, mark.y) == ((2,), (1,))


def test_violations_are_marked_at_their_planned_time():
    mark = traces(samples.hostile_shop().gantt())["Violation"]
    assert (mark.x, mark.text) == ((3,), ("1",))


def test_state_shares_are_those_of_the_table():
    result = samples.blocking()
    shares = {name: list(trace.x) for name, trace in traces(result.plot_states()).items()}
    assert shares["Blocked"] == list(result.machines.blocked_share) == [0.4, 0]
    assert [sum(row) for row in zip(*shares.values(), strict=True)] == pytest.approx([1, 1])


def test_store_levels():
    scenario = sf.Scenario(machines("AB"), [job("J1", "A:1 B:5"), job("J2", "A:1 B:1")])
    plant, store = sf.simulate(scenario, rule="fifo").plot_stores().data
    assert (store.x, store.y) == ((0, 2, 6, 7), (0, 1, 0, 0))
    assert max(plant.y) == 2


def test_convergence_follows_the_history():
    result = sf.solve(samples.GEARBOX, algorithm="edd")
    assert list(result.plot_convergence().data[0].y) == list(result.history.best)


def test_risk_figures():
    result = samples.risky()
    at_risk, safe = result.plot_risk().data
    assert (at_risk.hovertext, at_risk.x) == (("J1",), (result.jobs.on_time_probability[1],))
    assert (safe.hovertext, safe.x) == (("J2",), (1,))
    assert bars(result.plot_completions())["80% of the runs"][1] == (
        "J1",
        result.jobs.completion_p10[1],
        pytest.approx(result.jobs.completion_p90[1]),
    )
    histogram = result.plot_spread(metric="tardy_jobs").data[0]
    assert histogram.x == (0, 1)
    assert histogram.y[0] == pytest.approx(result.jobs.on_time_probability[1])


def test_line_figures():
    result = samples.hostile_line()
    loads, limit, overload = result.plot_loads().data
    assert (loads.y, limit.y, overload.x) == ((6, 3), (5, 5), (0,))
    arrows, tasks, *_ = result.plot_precedence().data
    assert (arrows.x, tasks.text) == ((0, 1, None), ("2", "1"))


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: samples.blocking().gantt(by="crew"), "'crew'; expected 'machine' or 'job'"),
        (lambda: samples.deadlock().gantt(colour="lateness"), "coloured by 'state', 'order'"),
        (lambda: samples.blocking().plot_batches(), "no batches"),
        (lambda: samples.blocking().plot_risk(), "no replications"),
        (lambda: samples.blocking().plot_convergence(), "no history of a search"),
        (lambda: samples.risky().plot_spread(metric="cost"), "'cost'; expected one of makespan"),
        (lambda: samples.impossible().gantt(), "no run to draw: .*weld"),
        (lambda: samples.impossible().plot_loads(), "no run to draw"),
    ],
)
def test_a_figure_that_does_not_apply_says_why(draw, words):
    with pytest.raises(sf.InputError, match=words):
        draw()
