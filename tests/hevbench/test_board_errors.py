import json
from pathlib import Path

import minari
import numpy as np
import pytest

import agents
import hevbench
from baselines import Controller, Dp, Policy, reference_controller
from baselines.scoring.gaps import pooled_gap_percent
from hevbench.cli import main
from hevenv import InputError, load_vehicle
from hevenv.suites import suite_cycles

FIXTURES = Path(__file__).parents[1] / "fixtures"
TINY = {"steps": 64, "hyperparameters": {"envs": 2, "batch_size": 32}, "checkpoints": 1}


def fading(past_mps, seconds):
    return past_mps[-1] + (past_mps[-1] - past_mps[-2]) * np.cumsum(
        0.75 ** np.arange(1, seconds + 1)
    )


@pytest.fixture
def small(short_drive, tmp_path):
    def score(controllers, vehicle="prius", **more):
        return hevbench.board(
            vehicle, controllers, short_drive, [0, 0.1], **{"cache": tmp_path, "jobs": 1} | more
        )

    return score


def costs(board, row):
    return [score.raw_cost_usd for score in board[row].scores]


def test_all_rows_get_one_draw_and_dp_the_truth(small, short_drive):
    board = small(["sdp", "ecms", "mip", "ppo"], errors="high", jobs=2)
    assert not board.failures
    draws = {
        (s.details["hidden_mass_kg"], s.details["hidden_load_w"])
        for r in board.rows
        for s in r.scores
    }
    ((mass_kg, load_w),) = draws
    run = hevbench.run("prius", short_drive, "sdp", 0.1, errors="high")
    true = run.trace.task.vehicle.chassis
    assert (true.mass_kg, true.accessories_w) == pytest.approx((1531 + mass_kg, 500 + load_w))
    assert costs(board, "sdp")[1] == run.score.raw_cost_usd
    assert costs(board, "dp")[1] == Dp().drive(run.trace.task).total("cost_usd")
    assert all(score.gap_percent > 0 for row in board.rows[1:] for score in row.scores)
    assert "with errors: high" in str(board)
    assert "mip planned once on the believed car" in " ".join(str(board).split())


def test_stored_cells_serve_only_their_own_errors(small):
    lighter = load_vehicle("prius", {"chassis.accessories_w": 100})
    cases = (None, {"soc_bias": 0.05}, {"soc_bias": 0.1}, {"model": lighter})
    found = [costs(small(["sdp"], errors=errors), "sdp")[0] for errors in (*cases, *cases)]
    assert (len(set(found)), found[:4]) == (4, found[4:])


def test_boards_keep_their_errors_and_merge_only_if_those_agree(small, tmp_path):
    small(["rule"], errors={"level": "low", "model": "prius"}, out=tmp_path / "low")
    low = hevbench.load_board(tmp_path / "low")
    again = small(["mo-ecms"], errors=low.setup.errors)
    assert [row.name for row in low.merge(again).rows] == ["dp", "rule", "mo-ecms"]
    with pytest.raises(InputError, match=r"differ in errors \(low, model prius against none\)"):
        low.merge(small(["rule"]))
    assert hevbench.load_board(FIXTURES / "board-v4.json").setup.errors == {}
    assert hevbench.load_board(FIXTURES / "board-v5.json").setup.errors["soc_bias"] == 0.02


def test_a_wrong_engine_map_costs_a_frozen_agent():
    true = load_vehicle("prius", {"powertrain.engine.fuel.best_speed_rad_s": 450})
    knowing, misled = (
        hevbench.run(true, "val-suburban", "ppo", 0, errors=errors).score
        for errors in (None, {"model": "prius"})
    )
    assert misled.gap_percent > 1.5 * knowing.gap_percent
    assert "trained_on_another_vehicle" not in misled.details


def test_a_users_planner_gets_the_believed_task_alone(short_drive):
    class Planner(Controller):
        def drive(self, task):
            self.task = task
            return Dp().drive(task)

    run = hevbench.run("prius", short_drive, planner := Planner(), errors="high")
    assert planner.task.vehicle == load_vehicle("prius") != run.trace.task.vehicle
    assert planner.task.soc_start == pytest.approx(0.6 + run.score.details["soc_start_error"])
    assert run.score.gap_percent > 0


def test_a_policy_behind_wrappers_meets_the_same_errors(short_drive):
    def follow(observation):
        return [observation[2] + observation[-1] - 0.2, observation[3]]

    plain, wrapped = (
        hevbench.run(
            "prius", short_drive, Policy(follow, preview_s=3, route=True, wrap=wrap), errors="high"
        )
        for wrap in (None, lambda env: env)
    )
    assert wrapped.score.raw_cost_usd == plain.score.raw_cost_usd


def test_a_forecast_that_is_right_changes_nothing(short_drive):
    def cheat(past_mps, seconds):
        return np.r_[short_drive.speed_mps, np.zeros(seconds)][past_mps.size :][:seconds]

    perfect, fed = (hevbench.run("prius", short_drive, "mpc", forecast=f) for f in (None, cheat))
    assert fed.score.raw_cost_usd == pytest.approx(perfect.score.raw_cost_usd, rel=1e-4)


def test_a_row_with_a_predictor_knows_the_present_only(small):
    board = small(["mpc", "route-mpc", "imitation-preview"], forecast=fading)
    labels = [row.knowledge for row in board.rows[1:]]
    assert labels == ["present only", "route map", "present only"]
    assert costs(board, "mpc") != costs(small(["mpc"]), "mpc")
    with pytest.raises(InputError, match=r"forecast by .*:fading against none"):
        board.merge(small(["rule"]))
    with pytest.raises(InputError, match="no controller here has one"):
        small(["sdp"], forecast=fading)
    assert (
        "must be a list of 10 finite speeds"
        in small(["mpc"], forecast=lambda *_: [1]).failures["mpc"]
    )


def test_a_long_drive_is_read_in_parts_that_join(short_drive, monkeypatch):
    def cost_usd(name):
        return hevbench.run("prius", short_drive, name, errors="low").score.raw_cost_usd

    whole_usd = [cost_usd(name) for name in ("route-mpc", "ecms")]
    monkeypatch.setattr("baselines.causal.LONGEST_READING_S", 47)
    assert [cost_usd(name) for name in ("route-mpc", "ecms")] == pytest.approx(whole_usd, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["prius", "ioniq"])
def test_mpc_stays_a_strong_rival(name):
    cycles = suite_cycles(load_vehicle(name), "world", validation=True)

    def gaps(**wrong):
        board = hevbench.board(name, ["sdp", "mpc"], cycles, [0, 0.1], **wrong)
        return [pooled_gap_percent(board[row].scores) for row in ("sdp", "mpc")]

    for wrong in ({"errors": "low"}, {"errors": "high"}, {"forecast": fading}):
        blind, forecasting = gaps(**wrong)
        assert forecasting < blind + 0.05, wrong


def test_a_run_keeps_its_errors_and_asks_for_its_predictor(quick_vehicle_file, tmp_path):
    out = tmp_path / "run"
    agent = agents.train(
        quick_vehicle_file, out=out, errors="low", forecast=fading, preview_s=2, **TINY
    )
    about = agents.load_agent(out).description
    assert (about.errors["payload"], about.forecast.endswith(":fading")) == (0.08, True)
    board = hevbench.board(
        quick_vehicle_file, [agent], about.vehicle["goal"]["validation_cycles"], errors="low",
        forecast=fading, jobs=1,
    )  # fmt: skip
    assert board.ranking()[1]["mean_gap_percent"] == pytest.approx(about.validation_gap_percent)
    with pytest.raises(InputError, match=r"has a forecast; pass .*:fading"):
        agents.resume(out)
    assert agents.resume(out, forecast=fading).description.errors == about.errors


@pytest.mark.parametrize(
    ("controller", "action"),
    [
        ("ppo", "costate"),
        ("sdp", "power"),
        ("a-ecms", "costate"),
        ("dp", "direct"),
        ("ppo", "direct"),
    ],
)
def test_a_dataset_records_its_errors_and_replays(controller, action, tmp_path):
    folder = hevbench.dataset(
        tmp_path, "prius", controller, episodes=3, errors="high", cycle="val-suburban",
        action=action, alpha=0.1, jobs=1,
    )  # fmt: skip
    stored = minari.MinariDataset(folder / "data")
    env = stored.recover_environment()
    assert env.spec.kwargs["errors"]["soc_bias"] == 0.05
    for episode, about in zip(stored, stored.storage.get_episode_metadata(range(3)), strict=True):
        env.reset(seed=int(about["seed"]))
        np.testing.assert_allclose([env.step(each)[1] for each in episode.actions], episode.rewards)
    returns = [episode.rewards.sum() for episode in stored]
    assert np.mean(returns) > 1.06 * stored.storage.metadata["ref_max_score"]


def test_the_command_takes_errors_and_a_model(capsys):
    words = ["run", "--cycle=us06", "--controller=rule", "--json", "--errors=high", "--model=prius"]
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--errors", "payload=0"])
    figures = json.loads(capsys.readouterr().out)
    assert (figures["hidden_mass_kg"], figures["errors"].endswith("model prius")) == (0, True)
    for bad, named in (("hihg", "level of errors 'hihg'"), ("soc_bias=0,05", "'05'")):
        with pytest.raises(SystemExit, match="2"):
            main(["run", "--errors", bad])
        assert named in capsys.readouterr().err


def test_a_reference_for_another_car_knows_the_one_that_it_drives(short_drive):
    heavy = load_vehicle("prius", {"chassis.accessories_w": 2500})
    knowing, misled = (
        hevbench.run(heavy, short_drive, reference_controller("rule", "prius"), errors=errors)
        for errors in (None, {"model": "prius"})
    )
    assert misled.score.soc_end < knowing.score.soc_end - 0.005
