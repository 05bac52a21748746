"""The report in headless Chromium."""

import os
import shutil
from datetime import datetime
from importlib.util import find_spec

import pytest

import simfactory as sf
from tests.report import samples
from tests.report.samples import HOSTILE
from tests.shorthand import job

# The legend's keys have a bar of no size.
BARS = "#gantt .bars .point path:not([d='M0,0Z'])"
TRACES = "document.querySelector('#gantt .plot').data"
RANGE = "document.querySelector('#gantt .plot').layout.xaxis.range"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None or find_spec("playwright") is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("the browser tests need playwright, and chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        # A time zone far from UTC shows any date that the browser shifts.
        yield chromium.new_context(timezone_id="Pacific/Auckland", reduced_motion="reduce")
        chromium.close()


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a result's report. Any error, warning or request for another file fails the test."""
    page, faults, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: request.url == address or faults.append(request.url))

    def open_(result):
        result.save(tmp_path)
        page.goto(address)
        return page

    yield open_
    page.close()
    assert faults == []


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def hover_text(page, selector):
    page.locator(selector).first.hover(force=True)
    return page.locator("#gantt .hovertext").text_content()


def test_zoom_views_and_playback(open_report):
    page = open_report(samples.blocking(start=datetime(2027, 1, 4, 6), time_unit="hours"))
    assert hover_text(page, BARS) == (
        "J2 (a) on AWorkingfrom Mon 4 Jan 2027, 09:00to Mon 4 Jan 2027, 10:00"
    )
    whole = page.evaluate(RANGE)
    page.click("[aria-label='Zoom in']")
    zoomed = page.evaluate(RANGE)
    assert whole[0] < zoomed[0] < "2027-01-04T11" < zoomed[1] < whole[1]
    page.click("text=By job")
    assert (texts(page, "#gantt .ytick"), page.evaluate(RANGE)) == (["J1", "J2"], zoomed)
    page.click("text=Whole run")
    assert page.evaluate(RANGE) == whole

    area = page.locator("#gantt .nsewdrag").bounding_box()
    page.mouse.move(area["x"] + 0.55 * area["width"], area["y"] + 20)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.75 * area["width"], area["y"] + 20, steps=3)
    page.mouse.up()
    page.wait_for_function(f"() => {RANGE}[0].startsWith('2027-01-04T11')")
    assert page.evaluate(RANGE)[1].startswith("2027-01-04T13")

    page.fill("[aria-label=Time]", "5")
    assert texts(page, "output") == ["Mon 4 Jan 2027, 11:00"]
    assert texts(page, ".machine") == ["Blockeda", "Workingb"]
    assert page.locator(".floor g path").count() == 1
    place = page.locator(".part", has_text="J2").bounding_box()
    page.click("[aria-label='Next event']")
    assert (texts(page, ".machine"), texts(page, ".part")) == (["Idle", "Workingb"], ["J2"])
    assert page.locator(".part").bounding_box()["x"] > place["x"]
    page.click("[data-play]")
    page.wait_for_selector("text=jobs done: 2 of 2")


def test_tooltips_and_playback_know_orders_and_the_time_zone(open_report):
    page = open_report(sf.simulate(samples.orders(**{HOSTILE[1]: HOSTILE[0]}), rule="edd"))
    assert hover_text(page, BARS) == (
        f"A (turn) on latheproduct: shaftquantity: 10{HOSTILE[1]}: {HOSTILE[0]}"
        "Critical pathfrom Sun 31 Oct 2027, 01:00to Sun 31 Oct 2027, 02:00"
    )
    for minutes, time in ((149, "02:59"), (150, "02:00"), (240, "03:30")):
        page.fill("[aria-label=Time]", str(minutes))
        assert texts(page, "output") == [f"Sun 31 Oct 2027, {time}"]
    assert page.locator("main img, main a, main script").count() == 0
    assert page.evaluate("window.hit") is None


def test_a_lot_on_two_machines_with_its_stock_and_tool(open_report):
    page = open_report(samples.transfer_lots())
    assert texts(page, ".supplies") == ["Stock: steel\xa05\nTools: jig free"]
    page.fill("[aria-label=Time]", "7")
    assert (texts(page, ".machine"), texts(page, ".part")) == (["Workinga", "Pausedb"], ["J", "J"])
    assert texts(page, ".tally")[0].startswith("Parts at workstations: 1 ")
    assert texts(page, ".supplies") == ["Stock: steel\xa01\nTools: jig with J"]
    page.click("text=By job")
    first, second = (each.bounding_box() for each in page.locator("#gantt .point path").all()[:2])
    assert first["y"] + first["height"] < second["y"]


def test_deadlock_can_be_seen(open_report):
    page = open_report(samples.deadlock())
    page.fill("[aria-label=Time]", "1")
    assert texts(page, ".machine") == ["Workinga", "Workinga"]
    page.click("text=Show in playback")
    assert texts(page, ".machine") == ["Deadlockeda", "Deadlockeda"]
    assert page.locator(".floor g path").count() == 2


@pytest.mark.parametrize("make", [samples.hostile_shop, samples.hostile_line])
def test_violations_link_to_the_chart_and_ids_stay_text(open_report, make):
    result = make()
    page = open_report(result)
    page.locator("text=Show on chart").first.click()
    shown = page.locator(".hovertext").text_content()
    assert result.violations[0].message.replace(" ", "") in shown.replace(" ", "")
    assert texts(page, "h1") == [HOSTILE[0]]
    assert texts(page, "#gantt .ytick")[0] == texts(page, ".station > b")[0] == HOSTILE[1]
    page.click("[data-view=job]")
    assert HOSTILE[1] in hover_text(page, BARS)
    assert page.locator("main img, main a, main script").count() == 0
    assert page.evaluate("window.hit") is None


def test_colours_and_the_route_of_an_order(open_report):
    page = open_report(samples.blocking())

    def fills():
        paths = page.locator(BARS).all()
        return {each.evaluate("path => path.style.fill") for each in paths}

    assert page.input_value("[aria-label=Colour]") == "lateness"
    assert texts(page, "#gantt .legendtext")[:2] == ["Late", "On time"]
    assert texts(page, "#gantt .textpoint") == ["J1", "J2"]
    by_lateness = fills()
    page.select_option("[aria-label=Colour]", "order")
    assert "rgb(240, 134, 90)" in by_lateness - fills()

    page.click("td >> text=J2")
    assert texts(page, ".found") == ["J2 · ends 10, due 9, late by 1"]
    assert page.evaluate(f"{TRACES}.filter(t => t.meta === 'lit').flatMap(t => t.base)") == [3, 8]
    assert page.evaluate(f"{TRACES}.find(t => t.name === 'Route').x") == [4, 8, None]
    page.locator(BARS).nth(1).click(force=True)
    page.wait_for_function("() => document.querySelector('.found').textContent.startsWith('J1')")
    for query, answer in (("j", "2 match: J1, J2"), ("K", "Nothing has"), ("", "")):
        page.fill("[aria-label='Find an order']", query)
        assert texts(page, ".found")[0].startswith(answer)
    assert page.evaluate(f"{TRACES}.every(t => t.meta !== 'lit' && (t.opacity ?? 1) === 1)")


def test_an_assembly_is_lit_up_with_its_parts(open_report):
    jobs = [job("part", "A:2"), job("other", "A:3"), job("whole", "B:1", after=["part"])]
    page = open_report(sf.simulate(sf.Scenario(["A", "B"], jobs), rule="fifo"))
    page.fill("[aria-label='Find an order']", "whole")
    assert page.evaluate(f"{TRACES}.find(t => t.name === 'Route').y") == [0, 1, None]


def test_the_last_of_many_violations_is_listed_and_marked(open_report):
    result = samples.overlapping(300)
    page = open_report(result)
    assert texts(page, "tr.group td")[:3] == ["Machine busy", "A", "299"]
    assert page.locator(".violations li").last.is_hidden()
    page.click("tr.group")
    page.locator("text=Show on chart").last.click()
    shown = page.locator(".hovertext").text_content()
    assert result.violations[-1].message.replace(" ", "") in shown.replace(" ", "")


def test_risk_charts_are_drawn(open_report):
    page = open_report(samples.risky(HOSTILE[2]))
    assert texts(page, ".chart")[0].count(HOSTILE[2]) == 1
    page.locator("td button").first.click()
    assert texts(page, ".found")[0].startswith(HOSTILE[2])
    assert texts(page, "#gantt .textpoint").count(HOSTILE[2]) == 1
    assert page.locator(".chart.js-plotly-plot").count() == 7


def test_ten_thousand_operations_draw_only_what_is_in_view(open_report):
    page = open_report(samples.large(2000))
    assert texts(page, ".density")[0].startswith("10,000 bars are in view")
    assert page.locator("#gantt .point").count() < 10
    for _ in range(4):
        page.click("[aria-label='Zoom in']")
    assert 400 < page.locator("#gantt .point").count() < 900
    page.fill("[aria-label='Find an order']", "J1500")
    assert page.evaluate(f"{TRACES}.filter(t => t.meta === 'lit').flatMap(t => t.x).length") == 5
    page.click("[data-view=job]")
    assert "J1500" in texts(page, "#gantt .ytick")
    page.fill("[aria-label='First row']", "1964")
    assert texts(page, "#gantt .ytick")[-1] == "J1999"
