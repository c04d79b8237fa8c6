"""The map in a real browser, opened from disk."""

import os
import shutil
from dataclasses import replace

import pytest

from beamhop.city.model import ImportRecord
from beamhop.report.folder import write_plan
from support.plans import AWKWARD_NAMES, links_in_line, plan_of, plan_serving_nobody, rescheduled


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a folder's map. Any request, dialog, or console message then fails the test."""
    page = browser.new_page(offline=True)
    trouble = []

    def open_map(folder, width=1280):
        address = (folder / "map.html").as_uri()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: trouble.append(message))
        page.goto(address)
        return page

    yield open_map
    page.close()
    assert trouble == []


def popup_text(page):
    return page.locator(".popup").last.inner_text()


def test_map_shows_the_plan_with_no_network(visit, written):
    page = visit(written)
    counts = {"gateway": 1, "station": 2, "relay": 1, "unserved": 1}
    assert {kind: page.locator(f".site .{kind}").count() for kind in counts} == counts
    assert page.locator("path.link").count() == 3
    panel = page.inner_text("#panel")
    for text in ("2 of 3", "2.31 Gb/s", "estimated height", "55 m under its roof"):
        assert text in panel
    assert "© Town survey" in page.inner_text(".leaflet-control-attribution")
    assert "Height estimated" in page.inner_text(".legend")
    assert page.inner_text(".leaflet-control-scale").endswith(" m")


def test_clicks_explain_links_sites_and_buildings(visit, written):
    page = visit(written)
    page.locator("path.link").last.click(force=True)  # The busiest is on top.
    assert all(text in popup_text(page) for text in ("G → S2", "100.5 m", "180.7°", "b1"))

    page.evaluate("void map.closePopup()")
    tower = page.get_by_title("Unserved S9").bounding_box()
    page.mouse.click(tower["x"] - 12, tower["y"] - 12)
    assert popup_text(page).split() == ["Building", "b0", "Height", "here", "60", "m"]

    page.get_by_role("button", name="S9", exact=True).click()
    assert "55 m under its roof" in popup_text(page)


def test_no_site_is_hidden_by_the_legend_or_lost_under_another(visit, tmp_path):
    sites = {
        "G": ("gateway", 0, 0, 20),
        "S": ("station", 600, 500, 20),
        "above": ("station", 600, 500, 30),
    }
    page = visit(write_plan(plan_of(sites, [(0.5, [("G", s)]) for s in ("S", "above")]), tmp_path))
    symbol = page.get_by_title("Station S").bounding_box()
    assert symbol["x"] + symbol["width"] < page.locator(".legend").bounding_box()["x"]
    page.get_by_title("Station above").click()
    page.locator(".popup").get_by_role("button", name="S", exact=True).click()
    assert popup_text(page).split()[:2] == ["Station", "S"]


def test_users_text_stays_text(visit, awkward):
    page = visit(awkward)
    text = " ".join(AWKWARD_NAMES)
    assert page.inner_text("#panel").count(text) == 3  # Source, warning and assumption.
    assert text in page.inner_text(".leaflet-control-attribution")
    for name in AWKWARD_NAMES:
        page.evaluate("(id) => void markers.get(id).openPopup()", name)
        assert popup_text(page).count(name) >= 2  # The id, and the user's column.
    assert page.locator("img").count() == 0


def test_long_path_is_cut_to_its_folder_and_name(visit, tmp_path):
    plan, source = plan_serving_nobody(), "/home/data/leeds/buildings.gpkg"
    city = replace(plan.city, record=ImportRecord(source=source))
    page = visit(write_plan(replace(plan, city=city), tmp_path))
    assert page.inner_text("#subtitle") == "leeds/buildings.gpkg · 60 GHz"


def test_phone_needs_no_sideways_scrolling(visit, awkward):
    page = visit(awkward, width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#map_plan").bounding_box()["width"] == 360


def test_plan_that_serves_nobody_has_a_map(visit, tmp_path):
    panel = visit(write_plan(plan_serving_nobody(), tmp_path)).inner_text("#panel")
    assert "0 of 1" in panel
    assert "out of range" in panel


def test_map_promises_the_surviving_rate_and_names_the_interferer(visit, tmp_path):
    page = visit(write_plan(rescheduled(links_in_line(), interference="none"), tmp_path))
    assert "0.962" in page.locator("#headline").inner_text()
    text = page.evaluate("linkPopup(plan.links[1]).textContent")
    assert "Worst SINRInterfererT6.1 dBG>S" in text
