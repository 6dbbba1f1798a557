"""The report in headless Chromium, opened from a file."""

import os
import shutil
from functools import cache

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import Select, WebDriverWait
from typer.main import get_command

import hevbench
from baselines.scoring.gaps import run_gap_percent
from cycles import Cycle
from hevbench.cli import app

NAME = '<img src=x onerror="document.title=1"></script><b>&amp;'
KINDS = ("plain", "seeds", "fuel cell")


@pytest.fixture(scope="module")
def chrome():
    browser, driver = (shutil.which(name) for name in ("chromium", "chromedriver"))
    if not (browser and driver) and not os.environ.get("CI"):
        pytest.skip("needs chromium and chromedriver on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.add_argument("--headless")
    options.add_argument("--disable-background-networking")
    # Chromium's sandbox refuses the superuser, and cannot start on GitHub's runners.
    is_superuser = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_superuser or os.environ.get("RUNNER_ENVIRONMENT") == "github-hosted":
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


def constant(*entries):
    def policy(_):
        return list(entries)

    policy.action = "power"
    return policy


@pytest.fixture(scope="module")
def reports(short_drive, tmp_path_factory):
    """Each kind of board, and the address of its report."""
    cycles = [short_drive, Cycle([0, 3, 6, 9, 12, 9, 4, 0], name=NAME)]
    kinds = {
        "plain": ("prius", {"rule": "rule", "mpc": "mpc", NAME: "a-ecms"}),
        "seeds": ("prius", {"rule": "rule", "ours": [constant(1, -0.6), constant(1, -1)]}),
        "fuel cell": ("mirai", {"rule": "rule", "ours": constant(0.0)}),
        "crowded": ("prius", {f"agent {n}": constant(1, n / 100) for n in range(24)}),
    }

    @cache
    def report(kind):
        out = tmp_path_factory.mktemp("report")
        board = hevbench.board(*kinds[kind], cycles, [0, 0.1], out=out, jobs=1)
        return board, (out / "report.html").as_uri()

    return report


@pytest.fixture
def open_report(chrome, reports):
    def opened(kind, width=1400):
        board, address = reports(kind)
        is_phone = width < 800
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": is_phone}
        chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        chrome.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})
        chrome.get("about:blank")
        chrome.get(address)
        wait(chrome, lambda: text_of(chrome, "run-figures"))
        return board

    yield opened
    assert chrome.get_log("browser") == []


def wait(chrome, condition):
    WebDriverWait(chrome, 60, 0.05).until(lambda _: condition())


def text_of(chrome, element_id):
    return chrome.find_element("id", element_id).text


def texts(chrome, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(each => each.textContent)"
    return chrome.execute_script(script, selector)


def choose(chrome, menu, label):
    Select(chrome.find_element("id", menu)).select_by_visible_text(label)


def drawn(chrome, plot, path):
    return chrome.execute_script(f"return document.getElementById('{plot}').{path}")


def click(chrome, element):
    """With the pointer, since plotly's marks lie under a layer that takes the clicks."""
    chrome.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    ActionChains(chrome, 0).move_to_element(element).pause(0.2).click().perform()


def in_first_seed(row, score):
    """A board stores the series of its first seed alone."""
    return next(s for s in row.seeds[0] if (s.cycle, s.alpha) == (score.cycle, score.alpha))


def wait_for_run(chrome, name, score):
    """The menus and the words, which are written after the plots, must both be this run's."""
    words = f"{name} has a gap of {run_gap_percent(score):,.2f}%"
    wait(chrome, lambda: text_of(chrome, "run-figures").startswith(words))
    assert texts(chrome, "[id^=run-] :checked") == [name, score.cycle, f"{score.alpha:g}"]


def test_it_opens_offline_and_shows_names_as_text(chrome, open_report):
    open_report("plain")
    assert chrome.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert (chrome.title, chrome.find_elements("tag name", "img")) == ("hevenv board: prius", [])
    assert NAME in texts(chrome, "#front .legendtext")
    assert NAME in texts(chrome, "#controllers dt")


@pytest.mark.parametrize("kind", KINDS)
def test_the_ranking_is_whole_grouped_and_explained(chrome, open_report, kind):
    table = open_report(kind).ranking_table()
    headings = texts(chrome, "#ranking tr:first-of-type th")
    assert set(headings) == set(table.headings) - {"knows"} == set(texts(chrome, "#columns dt"))
    cells = [row[table.headings.index(heading)] for row in table.rows for heading in headings]
    assert texts(chrome, "#ranking td") == cells
    groups = texts(chrome, ".group")
    assert len(groups) == len({row[1] for row in table.rows})
    assert groups[-1] == "Does not see the road ahead"


@pytest.mark.parametrize(("kind", "seeds"), [("seeds", "2 seeds"), ("fuel cell", "1 seed")])
def test_it_opens_with_the_verdict(chrome, open_report, kind, seeds):
    board = open_report(kind)
    gaps = {each["controller"]: each["pooled_gap_percent"] for each in board.ranking()}
    first = chrome.find_element("tag name", "body").text.splitlines()[1]
    assert first.startswith("ours ")
    assert (
        f"its rival rule: {gaps['ours']:.2f}% against {gaps['rule']:.2f}% above the optimum, "
        f"with {seeds}."
    ) in first


def test_the_commands_to_try_next_are_whole(chrome, open_report):
    open_report("plain")
    lines = "\n".join(texts(chrome, "pre")).splitlines()
    assert len(lines) > 3
    for program, name, *arguments in map(str.split, lines):
        assert program == "hevbench"
        get_command(app).commands[name].make_context(name, arguments)  # raises on a wrong option


def test_a_standard_cycle_is_described(chrome, short_drive, tmp_path):
    hevbench.board("prius", ["rule"], ["us06", short_drive], [0], out=tmp_path, jobs=1)
    chrome.get((tmp_path / "report.html").as_uri())
    assert texts(chrome, "#cycles dt") == ["us06"]
    assert texts(chrome, "#cycles dd")[0].endswith("hard acceleration. It lasts 600 s.")


@pytest.mark.filterwarnings("error:constrained_layout")  # a long legend must leave room to draw
def test_many_lines_differ_and_the_toolbar_hides_no_name(chrome, open_report):
    open_report("crowded")
    looks = drawn(chrome, "front", "data.map(({ line }) => line.color + line.dash)")
    assert len(set(looks)) == len(looks) == 25
    legend, toolbar = (
        chrome.find_element("css selector", f"#front .{part}").rect
        for part in ("legend", "modebar")
    )
    assert legend["x"] + legend["width"] <= toolbar["x"]


def test_choosing_a_cycle_draws_its_front_and_keeps_hidden_lines_hidden(chrome, open_report):
    board = open_report("plain")
    click(chrome, chrome.find_elements("css selector", "#front .legendtoggle")[1])
    wait(chrome, lambda: drawn(chrome, "front", "data[1].visible") == "legendonly")
    choose(chrome, "front-cycle", "short")
    fuel = [score.l_per_100km for score in board["dp"].scores[:2]]
    assert drawn(chrome, "front", "data[0].y") == pytest.approx(fuel)
    assert drawn(chrome, "front", "data[1].visible") == "legendonly"


def test_choosing_a_run_draws_its_own_trace_and_engine_points(chrome, open_report, short_drive):
    board = open_report("plain")
    choose(chrome, "run-row", "rule")
    wait_for_run(chrome, "rule", board["rule"].scores[0])
    steps = hevbench.run("prius", short_drive, "rule", 0).trace.steps
    np.testing.assert_allclose(drawn(chrome, "trace", "data[4].y"), steps["soc"], atol=1e-4)
    battery_kw = drawn(chrome, "trace", "data[5].y")
    np.testing.assert_allclose(battery_kw, steps["battery_w"] / 1000, atol=0.1)
    torques = drawn(chrome, "source", "data[3].y")
    np.testing.assert_allclose(torques, steps["engine_nm"][steps["engine_on"]], atol=0.5)


@pytest.mark.parametrize("kind", ["seeds", "fuel cell"])
def test_the_worst_gap_opens_its_run_and_says_what_is_odd(chrome, open_report, kind):
    row = open_report(kind)["ours"]
    worst = max(row.scores, key=run_gap_percent)
    shown = in_first_seed(row, worst)
    click(chrome, chrome.find_element("link text", f"{run_gap_percent(worst):.2f}"))
    wait_for_run(chrome, "ours", shown)
    words = texts(chrome, "#run-figures p")[0]
    assert f"{run_gap_percent(worst):,.2f}%" in words
    fuel = "hydrogen" if kind == "fuel cell" else "fuel"
    assert f"{shown.raw_fuel_g:.1f} g of {fuel} that it used count as {shown.fuel_g:.1f} g" in words
    assert f"the best plan that also ends at {shown.soc_end:.1%}" in words
    assert ("first seed" in words) == (kind == "seeds")


def test_a_cell_opens_the_worst_run_behind_it(chrome, open_report):
    row = open_report("seeds")["ours"]
    links = chrome.find_elements("css selector", "#by-cycle td:last-child a")
    off_balance = []
    for link, cycle in zip(links, ["short", NAME], strict=True):
        worst = max((s for s in row.scores if s.cycle == cycle), key=run_gap_percent)
        click(chrome, link)
        wait_for_run(chrome, "ours", in_first_seed(row, worst))
        off_balance.append("off balance" in texts(chrome, "#run-figures p")[0])
    assert off_balance == [True, False]


def test_a_point_on_the_front_of_all_cycles_opens_its_worst_run(chrome, open_report):
    row = open_report("fuel cell")["ours"]
    best, worst = sorted((s for s in row.scores if s.alpha == 0.1), key=run_gap_percent)
    choose(chrome, "run-cycle", best.cycle)
    points = chrome.find_elements("css selector", "#front .scatterlayer .point")
    click(chrome, [each for each in points if "0, 114, 178" in each.get_attribute("style")][-1])
    wait_for_run(chrome, "ours", worst)


def test_back_restores_the_run_in_the_menus_and_the_plots(chrome, open_report):
    board = open_report("plain")
    choose(chrome, "run-row", "rule")
    choose(chrome, "run-alpha", "0.1")
    choose(chrome, "front-cycle", "short")
    click(chrome, chrome.find_element("css selector", "#ranking a"))
    wait(chrome, lambda: text_of(chrome, "run-figures").startswith("dp"))
    chrome.back()
    wait_for_run(chrome, "rule", board["rule"].scores[1])
    chrome.get("about:blank")
    chrome.back()
    wait_for_run(chrome, "rule", board["rule"].scores[1])
    shows_one_cycle = drawn(chrome, "front", "data[0].y[0]") == board["dp"].scores[0].l_per_100km
    assert texts(chrome, "#front-cycle :checked") == [
        "short" if shows_one_cycle else "all cycles as one trip"
    ]


def test_a_saved_figure_is_named_for_what_it_shows(chrome, open_report, tmp_path):
    open_report("plain")
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    chrome.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    choose(chrome, "front-cycle", "short")
    click(chrome, chrome.find_element("css selector", "#front [data-title^=Download]"))
    wait(chrome, lambda: list(tmp_path.glob("*.png")))
    assert [file.name for file in tmp_path.glob("*.png")] == ["prius-front-short.png"]


@pytest.mark.parametrize("width", [1400, 380])
def test_nothing_spills_sideways_when_the_window_is_resized(chrome, open_report, width):
    open_report("plain")
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    fits = "return innerWidth == arguments[0] && document.documentElement.scrollWidth <= innerWidth"
    assert WebDriverWait(chrome, 30).until(lambda _: chrome.execute_script(fits, width))


@pytest.mark.parametrize("kind", KINDS)
def test_a_phone_shows_the_scores_and_nothing_spills_sideways(chrome, open_report, kind):
    open_report(kind, width=390)
    assert chrome.execute_script("return document.documentElement.scrollWidth") == 390
    score = chrome.find_element("xpath", "//th[.='pooled gap %']").rect
    assert score["x"] + score["width"] < 390


def test_a_swipe_on_a_plot_scrolls_the_page(chrome, open_report):
    open_report("plain", width=390)
    chrome.execute_script("document.getElementById('front').scrollIntoView()")
    top, axis = (
        chrome.execute_script("return scrollY"),
        drawn(chrome, "front", "layout.yaxis.range"),
    )
    for kind, heights in {"touchStart": [350], "touchMove": range(330, 150, -20)}.items():
        for y in heights:
            touch = {"type": kind, "touchPoints": [{"x": 200, "y": y}]}
            chrome.execute_cdp_cmd("Input.dispatchTouchEvent", touch)
    chrome.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    wait(chrome, lambda: chrome.execute_script("return scrollY") > top + 100)
    assert drawn(chrome, "front", "layout.yaxis.range") == axis


def test_the_gap_against_knowledge_starts_at_0_and_needs_two_levels(chrome, open_report):
    gaps = {
        each["controller"]: each["pooled_gap_percent"] for each in open_report("plain").ranking()
    }
    assert drawn(chrome, "knowledge", "data[0].y") == [min(gaps[NAME], gaps["rule"]), gaps["mpc"]]
    ticks = texts(chrome, "#knowledge .ytick")
    assert (ticks[0], len(ticks) > 2) == ("0", True)
    open_report("seeds")
    assert not chrome.find_element("id", "knowing").is_displayed()


def test_a_fuel_cell_cars_page_speaks_of_hydrogen_and_draws_its_stack(chrome, open_report):
    board = open_report("fuel cell")
    choose(chrome, "front-cycle", "short")
    choose(chrome, "front-wear", "stack life")
    hours = [score.stack_life_h for score in board["dp"].scores[:2]]
    assert drawn(chrome, "front", "data[0].x") == pytest.approx(hours)
    text = chrome.find_element("tag name", "body").text
    assert "stack, kW" in text
    assert [word for word in ("engine", "L/100", "litre") if word in text] == []
