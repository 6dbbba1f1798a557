import inspect
import re
import warnings
from importlib import import_module
from pathlib import Path

import pytest

import hevbench
from baselines.scoring.gaps import pooled_gap_percent
from hevenv import HybridEnv, InputError, load_vehicle
from hevenv.vehicles.loading import VEHICLE_NAMES

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for pattern in ("README.md", "CONTRIBUTING.md", "docs/*.md", "docs/results/*.md")
    for page in sorted(ROOT.glob(pattern))
}
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page, text in PAGES.items()
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.S), 1)
}


FIRST_SCRIPT = EXAMPLES.pop("README-1")


@pytest.mark.slow
def test_the_readmes_script_reaches_the_gap_that_it_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(FIRST_SCRIPT, names := {"__name__": "example"})
    assert pooled_gap_percent(names["board"]["mine"].scores) < 2
    assert (tmp_path / "my-board" / "report.html").exists()


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_each_example_runs_and_prints_a_result(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "example"})
    printed = capsys.readouterr().out
    assert bool(printed) == ("print(" in code)
    assert "failed" not in printed


def test_the_vehicle_file_and_map_in_the_manual_load(tmp_path):
    text = PAGES[ROOT / "docs/vehicles.md"]
    (tmp_path / "car.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.S)[1])
    (tmp_path / "engine.csv").write_text(re.search(r"    speed_rpm/.*?\n\n", text, re.S)[0])
    assert load_vehicle(tmp_path / "car.toml").powertrain.engine.fuel.speed_rpm == (
        1000,
        3000,
        5200,
    )


def test_the_five_speed_car_in_the_manual_is_scored(tmp_path):
    text = re.findall(r"```toml\n(.*?)```", PAGES[ROOT / "docs/vehicles.md"], re.S)[1]
    (tmp_path / "car.toml").write_text(text)
    run = hevbench.run(tmp_path / "car.toml", "us06", "rule")
    assert (run.trace.steps["gear"].max(), run.score.gap_percent > 0) == (5, True)


def test_the_fuel_cell_car_in_the_manual_has_its_curve(tmp_path):
    text = re.findall(r"```toml\n(.*?)```", PAGES[ROOT / "docs/vehicles.md"], re.S)[2]
    (tmp_path / "car.toml").write_text(text)
    percent = load_vehicle(tmp_path / "car.toml").stack.efficiency_curve()[1]
    assert (percent.max(), percent[-1]) == pytest.approx((58, 44))


def test_the_range_extender_in_the_manual_is_scored(tmp_path):
    text = re.findall(r"```toml\n(.*?)```", PAGES[ROOT / "docs/vehicles.md"], re.S)[3]
    (tmp_path / "car.toml").write_text(text)
    with warnings.catch_warnings(action="error"):
        HybridEnv(tmp_path / "car.toml")
        score = hevbench.run(tmp_path / "car.toml", "urban-65", "cdcs").score
    assert (score.soc_end < 0.2, score.engine_starts > 0, score.gap_percent > 0) == (True,) * 3


@pytest.mark.parametrize("name", VEHICLE_NAMES)
def test_the_score_to_beat_is_the_least_gap_of_a_blind_reference(name):
    results = PAGES[ROOT / f"docs/results/{name}.md"]
    board = re.search(r"## The suite `standard`\n(.*?)(\n## |\Z)", results, re.S)[1]
    gaps = re.findall(r"\| (?:present only|trip distance) \| \w+ \| (?:– \| )?([\d.]+)", board)
    shown = re.search(rf"(?m)^\| \[`{name}`\].* ([\d.]+) \|$", PAGES[ROOT / "README.md"])[1]
    assert f"The score to beat is {shown}%" in results
    assert shown == min(gaps, key=float)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", PAGES[page])
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", ["cycles", "hevenv", "baselines", "agents", "hevbench"])
def test_the_api_page_lists_exactly_what_a_package_exports(name):
    package, page = import_module(name), PAGES[ROOT / "docs/api.md"]
    section = re.search(rf"## {name}\n(.*?)(## |\Z)", page, re.S)[1]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", section, re.M)))
    assert sorted(listed) == sorted(package.__all__)
    assert set(listed) <= set(dir(package))
    assert [each for each in listed if not getattr(package, each).__doc__] == []


@pytest.mark.parametrize("name", ["cycles", "hevenv", "baselines", "agents", "hevbench"])
def test_help_explains_every_argument_and_points_to_no_page(name):
    package = import_module(name)
    for export in filter(callable, (getattr(package, each) for each in package.__all__)):
        if export is not InputError:
            missing = set(inspect.signature(export).parameters) - set(
                re.findall(r"\w+", export.__doc__)
            )
            assert (missing, ".md" in export.__doc__) == (set(), False), export
