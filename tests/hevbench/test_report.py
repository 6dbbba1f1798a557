"""The report in headless Chromium, opened from a file."""

import os
import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

import hevbench
from cycles import Cycle

NAME = '<img src=x onerror="document.title=1"></script><b>&amp;'


@pytest.fixture(scope="module")
def page(short_drive, tmp_path_factory):
    browser, driver = (shutil.which(name) for name in ("chromium", "chromedriver"))
    if not (browser and driver) and not os.environ.get("CI"):
        pytest.skip("needs chromium and chromedriver on the PATH")
    out = tmp_path_factory.mktemp("report")
    cycles = [short_drive, Cycle([0, 3, 6, 9, 12, 9, 4, 0], name=NAME)]
    board = hevbench.board(
        "prius", {"rule": "rule", NAME: "a-ecms"}, cycles, [0, 0.1], out=out, jobs=1
    )
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.add_argument("--headless")
    options.add_argument("--disable-background-networking")
    # Chromium's sandbox refuses the superuser, and cannot start on GitHub's runners.
    is_superuser = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_superuser or os.environ.get("RUNNER_ENVIRONMENT") == "github-hosted":
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.get((out / "report.html").as_uri())
        WebDriverWait(chrome, 60).until(lambda _: chrome.find_element("id", "run-figures").text)
        yield chrome, board


def test_it_opens_offline_without_errors_and_shows_names_as_text(page):
    chrome, board = page
    assert chrome.get_log("browser") == []
    assert chrome.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert (chrome.title, chrome.find_elements("tag name", "img")) == ("hevenv board: prius", [])
    assert NAME in [
        each.text for each in chrome.find_elements("css selector", "#front .legendtext")
    ]
    cells = [cell.text for cell in chrome.find_elements("css selector", "#ranking td")]
    assert cells == [cell for row in board.ranking_table().rows for cell in row]


def test_choosing_a_cycle_draws_its_front(page):
    chrome, board = page
    Select(chrome.find_element("id", "front-cycle")).select_by_visible_text("short")
    drawn = chrome.execute_script("return document.getElementById('front').data[0].y")
    assert drawn == pytest.approx([score.l_per_100km for score in board["dp"].scores[:2]])


def test_choosing_a_run_draws_its_own_trace_and_engine_points(page, short_drive):
    chrome, _ = page
    Select(chrome.find_element("id", "run-row")).select_by_visible_text("rule")
    WebDriverWait(chrome, 60).until(
        lambda _: chrome.find_element("id", "run-figures").text.startswith("rule")
    )
    steps = hevbench.run("prius", short_drive, "rule", 0).trace.steps
    soc, battery_kw = chrome.execute_script(
        "return [4, 5].map(i => document.getElementById('trace').data[i].y)"
    )
    np.testing.assert_allclose(soc, steps["soc"], atol=1e-4)
    np.testing.assert_allclose(battery_kw, steps["battery_w"] / 1000, atol=0.1)
    torques = chrome.execute_script("return document.getElementById('source').data[3].y")
    np.testing.assert_allclose(torques, steps["engine_nm"][steps["engine_on"]], atol=0.5)


@pytest.mark.parametrize("width", [1400, 380])
def test_nothing_spills_sideways(page, width):
    chrome, _ = page
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    fits = "return innerWidth == arguments[0] && document.documentElement.scrollWidth <= innerWidth"
    assert WebDriverWait(chrome, 30).until(lambda _: chrome.execute_script(fits, width))


def test_it_draws_the_gap_against_knowledge(page):
    chrome, board = page
    drawn = chrome.execute_script("return document.getElementById('knowledge').data[0].y")
    assert drawn == [pytest.approx(board.ranking()[1]["pooled_gap_percent"])]


def test_a_fuel_cell_cars_page_speaks_of_hydrogen_and_draws_its_stack(page, short_drive, tmp_path):
    chrome, home = page[0], page[0].current_url
    board = hevbench.board("mirai", ["rule"], cycles=[short_drive], alphas=[0, 0.1], out=tmp_path)
    chrome.get((tmp_path / "report.html").as_uri())
    try:
        WebDriverWait(chrome, 60).until(lambda _: chrome.find_element("id", "run-figures").text)
        Select(chrome.find_element("id", "front-wear")).select_by_visible_text("stack life")
        hours = chrome.execute_script("return document.getElementById('front').data[0].x")
        assert hours == pytest.approx([score.stack_life_h for score in board["dp"].scores])
        text = chrome.find_element("tag name", "body").text
        assert "stack, kW" in text
        assert [word for word in ("engine", "L/100", "litre") if word in text] == []
        assert chrome.get_log("browser") == []
    finally:
        chrome.get(home)
        WebDriverWait(chrome, 60).until(lambda _: chrome.find_element("id", "run-figures").text)
