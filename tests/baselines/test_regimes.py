"""The multi-mode car with a price on each change of mode, whose four modes are then regimes."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import agents
from baselines import Dp, reference_controller, score
from cycles import Cycle, load_cycle
from hevbench.runs.controllers import default_controllers
from hevenv import HybridEnv, InputError, Task, load_vehicle


def car(change_g):
    return load_vehicle("multimode", {"powertrain.mode_change_g": change_g})


def changes(trace):
    return np.count_nonzero(np.diff(trace.steps["mode"], prepend=0))


def test_a_price_of_0_is_the_released_car_and_a_negative_one_is_refused():
    assert car(0) == load_vehicle("multimode") != car(0.3)
    with pytest.raises(InputError, match="mode_change_g"):
        car(-1)


def test_each_change_of_mode_burns_its_fuel_and_a_start_its_own_too():
    entries = {"dual": (-1, -1), "single": (-1, 1), "split": (1, -1), "parallel": (1, 1)}
    plan = ["dual", "single", "single", "parallel", "split", "split", "dual"]
    fuel_g = []
    for change_g in (0.1, 0.4):
        env = HybridEnv(car(change_g), cycle=Cycle(np.full(9, 12.0)))
        env.reset()
        observations, *_, infos = zip(*(env.step([*entries[m], 0]) for m in plan), strict=True)
        assert [env.vehicle.mode_names[info["mode"]] for info in infos] == plan
        seen = np.array(observations)[:, env.observation_names.index("mode")]
        np.testing.assert_allclose(3 * seen, [info["mode"] for info in infos], atol=1e-6)
        fuel_g.append(np.array([info["fuel_g"] for info in infos]))
    np.testing.assert_allclose(fuel_g[1] - fuel_g[0], [0, 0.3, 0, 0.3, 0.3, 0, 0.3], atol=1e-12)
    np.testing.assert_allclose(fuel_g[0][[0, 1, 2, 6]], [0, 0.1, 0, 0.1], atol=1e-12)
    assert fuel_g[0][4] - fuel_g[0][5] == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("action", "names"),
    [
        ("power", ("engine", "mode", "battery_power")),
        ("discrete", ("engine", "mode", "battery_power")),
        ("costate", ("price", "engine_bias", "mode_bias")),
        ("direct", ("engine", "mode", "speed", "torque", "friction", "share")),
    ],
)
def test_every_action_mode_can_choose_every_mode(action, names):
    env = HybridEnv(car(0.3), cycle="val-suburban", action=action)
    check_env(env, skip_render_check=True)
    env.reset(seed=0), env.action_space.seed(0)
    modes = {env.step(env.action_space.sample())[4]["mode"] for _ in range(800)}
    assert (env.action_names, modes) == (names, {0, 1, 2, 3})


def test_dp_changes_mode_far_less_often_and_its_actions_replay():
    free, priced = (Dp().drive(Task(car(change_g), "udds", 0.1)) for change_g in (0, 0.3))
    assert changes(priced) < changes(free) / 4
    env = HybridEnv(car(0.3), cycle="udds", alpha=0.1)
    env.reset()
    cost_usd = sum(env.step(each)[4]["cost_usd"] for each in priced.actions("power").values)
    assert cost_usd == pytest.approx(priced.total("cost_usd"), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "most_percent"),
    [
        *[("mip", 0.2), ("mpc", 1.5), ("sdp", 4), ("ecms", 6), ("mo-ecms", 6), ("route-ecms", 6)],
        pytest.param("a-ecms", 4, marks=pytest.mark.slow),
    ],
)
def test_each_solver_respects_the_price(name, most_percent):
    drive = Cycle(load_cycle("val-urban").speed_mps[:400])
    free, priced = (
        reference_controller(name, car(g)).drive(Task(car(g), drive, 0.1)) for g in (0, 0.3)
    )
    assert changes(priced) < changes(free) / 2
    assert -0.1 < score(priced).gap_percent < most_percent


@pytest.mark.slow
@pytest.mark.parametrize("action", ["costate", "power"])
def test_a_warm_start_teaches_it(action, tmp_path):
    settings = {"powertrain.mode_change_g": 0.3, "goal.validation_cycles": ["val-suburban"]}
    tuned = {"envs": 16, "batch_size": 256, "lesson_s": 60_000, "lesson_steps": 3000}
    agent = agents.train(
        load_vehicle("multimode", settings), action=action, alpha=0.1, warm_start="mpc",
        steps=1024, hyperparameters=tuned, checkpoints=1, out=tmp_path / "run",
    )  # fmt: skip
    assert agent.description.validation_gap_percent < 10


def test_its_default_board_leaves_out_the_agents_that_cannot_choose_a_mode():
    assert "ppo" in set(default_controllers(car(0))) - set(default_controllers(car(0.3)))
