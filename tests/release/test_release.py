"""All that commit f198173 offers still works. Neither the record nor the tolerances may change."""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import agents
import hevbench
import hevenv
from baselines import reference_controller
from tests.release import offering

RELEASED = json.loads(Path(__file__).with_name("f198173.json").read_text(encoding="utf-8"))
# The release took these through ``**``, where no signature shows them.
ENVIRONMENT = {
    "cycle": "us06",
    "alpha": 0.1,
    "action": "costate",
    "preview_s": 3,
    "ambient_k": 300,
    "settings": {"chassis.mass_kg": 1600},
}
MIP_OPTIONS = {
    "solver": "HIGHS",
    "time_limit_s": 5,
    "gap": 0.01,
    "block_s": 2,
    "soc_end": 0.5,
    "max_temperature_k": 330,
    "solver_options": {},
}


def broken_calls(released, now):
    """The parameters that stop a call to the released signature from meaning the same."""
    named = [each for each in released if not each[1].startswith("VAR")]
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(now)}
    broken = []
    for place, (name, kind, default) in enumerate(named):
        new_place, new_kind, new_default = by_name.pop(name, (None, None, None))
        moved = kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind)
        if new_kind is None or moved or default not in (None, new_default):
            broken.append(name)
    required = (name for name, (_, kind, default) in by_name.items() if default is None)
    return broken + [name for name in required if not by_name[name][1].startswith("VAR")]


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (lambda a, b=1, new=2, *, c=3: 0, []),
        (lambda b, a=1, *, c=3: 0, ["a", "b"]),
        (lambda a, b=2, *, c=3: 0, ["b"]),
        (lambda a, b=1, *, new: 0, ["c", "new"]),
    ],
)
def test_the_check_of_signatures_sees_a_break(changed, broken):
    released = offering.parameters(lambda a, b=1, *, c=3: 0)
    assert broken_calls(released, offering.parameters(changed)) == broken


@pytest.mark.parametrize("package", RELEASED["exports"])
def test_exported_names_keep_their_arguments_and_members(package):
    now = offering.exports(package)
    for name, released in RELEASED["exports"][package].items():
        assert now[name].get("value") == released.get("value"), name
        assert broken_calls(released.get("call", []), now[name].get("call", [])) == [], name
        for member, call in released.get("members", {}).items():
            assert broken_calls(call or [], now[name]["members"][member] or []) == [], member


def test_arguments_that_no_signature_showed_still_work(quick_vehicle_file, tmp_path):
    made = hevenv.HybridEnv(**ENVIRONMENT), hevenv.HybridVectorEnv(**ENVIRONMENT)
    for env in (*made, agents.HybridVecEnv(**ENVIRONMENT, render_mode=None, vector_reward=False)):
        assert (env.vehicle.chassis.mass_kg, env.action_names[0]) == (1600, "price")
        assert len(env.observation_names) == 10
    assert made[0].observation_space == gymnasium.spaces.Box(-5, 5, (10,), np.float32)
    assert reference_controller("mip", **MIP_OPTIONS).name == "mip"
    assert reference_controller("mo-ecms", reference_soc=0.5).name == "mo-ecms"
    settings = {key: value for key, value in ENVIRONMENT.items() if key != "settings"}
    settings |= {"algo": "ppo", "steps": 64, "hyperparameters": {"envs": 1, "batch_size": 32}}
    settings |= {"vehicle": quick_vehicle_file, "checkpoints": 1}
    alone = agents.train(seed=3, out=tmp_path / "one", **settings)
    folder = hevbench.train_seeds([3], out=tmp_path / "many", **settings)
    assert agents.load_agent(folder / "seed-3").fingerprint == alone.fingerprint


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_commands_keep_their_flags_and_defaults(command):
    released, now = RELEASED["flags"][command], offering.flags()[command]
    assert {flag: now.get(flag) for flag in released} == released
    assert [flag for flag in now.keys() - released.keys() if now[flag][2]] == []


def test_environment_ids_keep_their_arguments():
    now = offering.environment_ids()
    assert {key: now.get(key) for key in RELEASED["environment_ids"]} == RELEASED["environment_ids"]


@pytest.mark.parametrize("case", RELEASED["trajectories"])
def test_a_seed_gives_the_released_trajectory_and_another_does_not(case):
    released, now = RELEASED["trajectories"][case], offering.trajectory(*case.split())
    assert now["reset"] == pytest.approx(released["reset"])
    np.testing.assert_allclose(now["observations"], released["observations"], atol=1e-5)
    np.testing.assert_allclose(now["rewards"], released["rewards"], rtol=1e-4, atol=1e-4)
    sums = {key: now["info_sums"][key] for key in released["info_sums"]}
    assert sums == pytest.approx(released["info_sums"], rel=1e-4)
    other = offering.trajectory(*case.split(), seed=8)
    assert not np.allclose(other["rewards"], released["rewards"], rtol=0.1, atol=0.1)


def test_built_in_drives_are_the_released_ones():
    now = offering.drives()
    for name, figures in RELEASED["drives"].items():
        assert now[name] == pytest.approx(figures, rel=1e-9), name


@pytest.mark.parametrize("name", RELEASED["default_boards"])
def test_the_default_board_keeps_its_rows_cycles_weights_and_figures(name):
    released, now = RELEASED["default_boards"][name], offering.default_board(name)
    assert set(released["controllers"]) <= set(now["controllers"])
    assert (now["cycles"], now["alphas"]) == (released["cycles"], released["alphas"])
    cells = offering.cells(name)
    for cell, figures in RELEASED["cells"][name].items():
        assert cells[cell]["cost_usd"] == pytest.approx(figures["cost_usd"], rel=3e-4), cell
        assert cells[cell]["gap_percent"] == pytest.approx(
            figures["gap_percent"], rel=3e-4, abs=0.03
        ), cell
        # Plans of nearly one cost may trade a little fuel for wear.
        assert cells[cell]["fuel_g"] == pytest.approx(figures["fuel_g"], rel=2e-3), cell
        assert cells[cell]["wear"] == pytest.approx(figures["wear"], rel=0.02), cell
        assert cells[cell]["soc_end"] == pytest.approx(figures["soc_end"], abs=0.003), cell
