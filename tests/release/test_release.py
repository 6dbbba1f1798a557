"""All that each release offers still works. Neither the records nor the tolerances may change."""

import json
from importlib.metadata import version
from pathlib import Path

import gymnasium
import minari
import numpy as np
import pytest

import agents
import hevbench
import hevenv
from baselines import reference_controller
from hevbench.cli import main
from hevbench.runs.controllers import load_controller
from tests.release import offering

RELEASES = {
    file.stem: json.loads(file.read_text(encoding="utf-8"))
    for file in sorted(Path(__file__).parent.glob("*.json"))
}
GAP_SLACK = 0.03  # points, by which DP's own grid may move a gap
# The first release took these through ``**``, where no signature shows them.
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


def each_released(part):
    """The entries of one part of every record, as ``name`` and ``released``."""
    cases = [
        pytest.param(name, released, id=f"{commit}-{name}")
        for commit, record in RELEASES.items()
        for name, released in record.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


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


@each_released("exports")
def test_exported_names_keep_their_arguments_and_members(name, released):
    now = offering.exports(name)
    for export, old in released.items():
        assert now[export].get("value") == old.get("value"), export
        assert broken_calls(old.get("call", []), now[export].get("call", [])) == [], export
        for member, call in old.get("members", {}).items():
            assert broken_calls(call or [], now[export]["members"][member] or []) == [], member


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


@each_released("flags")
def test_commands_keep_their_flags_and_defaults(name, released):
    now = offering.flags()[name]
    assert {flag: now.get(flag) for flag in released} == released
    assert [flag for flag in now.keys() - released.keys() if now[flag][2]] == []


@each_released("environment_ids")
def test_environment_ids_keep_their_arguments(name, released):
    assert offering.environment_ids()[name] == released


@each_released("fingerprints")
def test_vehicles_keep_their_fingerprints(name, released):
    assert offering.fingerprints()[name] == released


@each_released("trajectories")
def test_a_seed_gives_the_released_trajectory_and_another_does_not(name, released):
    now = offering.trajectory(*name.split())
    assert now["reset"] == pytest.approx(released["reset"])
    np.testing.assert_allclose(now["observations"], released["observations"], atol=1e-5)
    np.testing.assert_allclose(now["rewards"], released["rewards"], rtol=1e-4, atol=1e-4)
    sums = {key: now["info_sums"][key] for key in released["info_sums"]}
    assert sums == pytest.approx(released["info_sums"], rel=1e-4)
    other = offering.trajectory(*name.split(), seed=8)
    assert not np.allclose(other["rewards"], released["rewards"], rtol=0.1, atol=0.1)


@pytest.mark.parametrize("commit", RELEASES)
def test_built_in_drives_are_the_released_ones(commit):
    now = offering.drives()
    for name, figures in RELEASES[commit]["drives"].items():
        assert now[name] == pytest.approx(figures, rel=1e-9), name


@each_released("default_boards")
def test_the_default_board_keeps_its_rows_cycles_and_weights(name, released):
    """A name is kept if it loads a controller of the board, whatever that is called there."""
    now, car = offering.default_board(name), hevenv.load_vehicle(name)

    def identities(names):
        return {(each := load_controller(name, car)).fingerprint or each.name for name in names}

    assert identities(released["controllers"]) <= identities(now["controllers"])
    assert (now["cycles"], now["alphas"]) == (released["cycles"], released["alphas"])


@each_released("cells")
def test_dp_and_the_rules_keep_their_figures_and_no_other_is_worse(name, released):
    rows = {}
    for cell in released:
        rows.setdefault(cell.split()[0], []).append(cell)
    cells = offering.cells(name, list(rows))
    for row, own in rows.items():
        if row not in offering.EXACT:
            old, new = (pooled_gap(each, own, rows["dp"]) for each in (released, cells))
            assert new <= old + GAP_SLACK, row
            continue
        for cell in own:
            old, new = released[cell], cells[cell]
            assert new["cost_usd"] == pytest.approx(old["cost_usd"], rel=3e-4), cell
            assert new["gap_percent"] == pytest.approx(old["gap_percent"], 3e-4, GAP_SLACK), cell
            # Plans of nearly one cost may trade a little fuel for wear.
            assert new["fuel_g"] == pytest.approx(old["fuel_g"], rel=2e-3), cell
            assert new["wear"] == pytest.approx(old["wear"], rel=0.02), cell
            assert new["soc_end"] == pytest.approx(old["soc_end"], abs=0.003), cell


def pooled_gap(cells, own, dps):
    own_usd, dp_usd = (sum(cells[cell]["cost_usd"] for cell in each) for each in (own, dps))
    return 100 * (own_usd / dp_usd - 1)


@pytest.mark.slow
@each_released("pooled_gaps")
def test_no_reference_or_agent_is_worse_on_the_standard_suite(name, released):
    now = offering.pooled_gaps(name, list(released))
    assert {row: now[row] for row, gap in released.items() if now[row] > gap + GAP_SLACK} == {}


@each_released("default_boards")
def test_results_come_under_the_name_that_was_asked_for(name, released):
    car, names = hevenv.load_vehicle(name), released["controllers"]
    assert [load_controller(each, car).name for each in names] == names


@pytest.mark.parametrize(
    ("vehicle", "asked", "other"),
    [
        ("prius", "ppo-preview", "imitation-preview"),
        ("prius", "imitation-preview", "ppo-preview"),
        ("plugin", "ppo", "imitation"),
    ],
)
def test_an_agent_with_two_names_answers_to_each(vehicle, asked, other, short_drive, tmp_path):
    board, twin = (hevbench.board(vehicle, [n], short_drive, [0], jobs=1) for n in (asked, other))
    assert [each["controller"] for each in board.ranking()] == ["dp", asked]
    assert board[other] is board[asked]
    assert board[asked].learnt == "by imitation"
    assert [row.name for row in board.merge(twin).rows] == ["dp", asked]
    assert hevbench.run(vehicle, short_drive, asked, alpha=0).name == asked
    assert agents.load_agent(asked, vehicle).name == asked
    folder = hevbench.dataset(tmp_path, vehicle, asked, episodes=1, cycle=short_drive, alpha=0)
    assert folder.name == f"{vehicle}-{asked}-v0"


def test_a_default_agent_is_left_out_by_its_older_name(quick_vehicle_file, tmp_path):
    others = set(offering.default_board("prius")["controllers"]) - {"dp", "imitation-preview"}
    left_out = [f"--without={name}" for name in (*others, "ppo-preview")]
    with pytest.raises(SystemExit, match="0"):
        main(["board", f"--vehicle={quick_vehicle_file}", f"--out={tmp_path}", *left_out])
    assert [row.name for row in hevbench.load_board(tmp_path).rows] == ["dp"]


@pytest.mark.parametrize("dataset", ["dataset-v1/prius-ppo-v0", "dataset-v2/ioniq-ppo-v0"])
def test_a_released_dataset_opens_and_replays(dataset):
    folder = Path(__file__).parents[1] / "fixtures" / dataset
    stored = minari.MinariDataset(folder / "data")
    env = stored.recover_environment()
    for episode, about in zip(stored, stored.storage.get_episode_metadata([0, 1]), strict=True):
        first, _ = env.reset(seed=int(about["seed"]))
        observations, rewards, *_ = zip(*map(env.step, episode.actions), strict=True)
        np.testing.assert_allclose([first, *observations], episode.observations, atol=1e-5)
        np.testing.assert_allclose(rewards, episode.rewards, rtol=1e-4, atol=1e-4)


def test_the_version_is_the_installed_one(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out.split() == ["hevenv", version("hevenv")]
    assert hevenv.__version__ == version("hevenv")
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {hevenv.__version__}\n" in citation
