import multiprocessing
import subprocess
import sys
import warnings

import gymnasium
import mo_gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from mo_gymnasium.wrappers import LinearReward, MORecordEpisodeStatistics
from mo_gymnasium.wrappers.vector import MOSyncVectorEnv
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from cycles import Cycle
from hevenv import CHALLENGE, InputError, load_vehicle
from tests.conftest import any_engine_car, engine_cars_only

IDS = [name for name in gymnasium.registry if name.startswith("hevenv/")]
HOPS = [Cycle([0, 2, 4, 5, 3, 0], name="a"), Cycle([0, 1, 3, 5, 7, 8, 6, 3, 0], 0.02, name="b")]


def episode(env, seed=0):
    """The rewards and infos of one episode of random actions."""
    env.reset(seed=seed)
    env.action_space.seed(seed)
    rewards, infos, terminated = [], [], False
    while not terminated:
        observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        assert observation in env.observation_space
        assert not truncated
        rewards.append(reward)
        infos.append(info)
    return np.array(rewards), infos


def test_the_ids_are_registered():
    names = ("Prius", "MultiMode", "PlugIn", "Prius2010", "Ioniq", "Mirai", "Bus", "Hybrid")
    assert {f"hevenv/{name}-v0" for name in names} | {*CHALLENGE.values()} == set(IDS)


@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_pass_without_a_warning(env_id, action):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gymnasium.make(env_id, action=action, alpha=(0, 0.5)).unwrapped)
        sb3_check_env(gymnasium.make(env_id, action=action, preview_s=3))


@any_engine_car
def test_rewards_sum_to_minus_the_cost_and_the_end_terms(any_vehicle, action, short_drive):
    env = gymnasium.make(
        "hevenv/Hybrid-v0", vehicle=any_vehicle, cycle=short_drive, alpha=0.1, action=action
    )
    rewards, infos = episode(env)
    fuel_g, wear, shortfall_kj, cost_usd = (
        sum(info[key] for info in infos) for key in ("fuel_g", "wear", "shortfall_kj", "cost_usd")
    )
    wear += sum(info["shortfall_wear"] for info in infos)
    usd_per_g, battery_usd, size = 2.62 / 2800, 3000, 1
    if any_vehicle.name == "bus":
        usd_per_g, battery_usd, size = 3.06 / (840 * 3.785411784), 20_000, 4
    rewards = size * np.array(rewards)
    assert cost_usd == pytest.approx(
        usd_per_g * fuel_g + 0.1 * battery_usd * wear + 0.002 * shortfall_kj, rel=1e-12
    )
    (p, q), drift = any_vehicle.reward_terms(0.1), infos[-1]["soc"] - any_vehicle.battery.soc_start
    end_terms = p * drift - q * drift**2 if any_vehicle.goal.sustains_charge else 0
    assert len(rewards) == short_drive.duration_s
    assert rewards.sum() == pytest.approx(-1000 * cost_usd + end_terms, rel=1e-12)


@pytest.mark.parametrize("vector_reward", [False, True])
def test_the_batch_gives_the_trajectories_of_single_environments_across_resets(
    vehicle, action, vector_reward
):
    car = load_vehicle(vehicle, {"goal.training_duration_s": [10, 30]})
    arguments = {
        "vehicle": car,
        "cycle": [*HOPS, "train"],
        "alpha": (0, 1),
        "action": action,
        "preview_s": 4,
    }
    arguments |= {"ambient_k": (280, 315), "vector_reward": vector_reward}
    native = gymnasium.make_vec("hevenv/Hybrid-v0", 5, **arguments)
    single = MOSyncVectorEnv if vector_reward else gymnasium.vector.SyncVectorEnv
    singles = single([lambda: gymnasium.make("hevenv/Hybrid-v0", **arguments)] * 5)
    assert type(native).__name__ == "HybridVectorEnv"
    np.testing.assert_equal(native.reset(seed=3)[0], singles.reset(seed=3)[0])
    native.action_space.seed(0)
    ends = 0
    for _ in range(400):
        actions = native.action_space.sample()
        (*ours, our_info), (*theirs, their_info) = native.step(actions), singles.step(actions)
        for mine, other in zip(ours, theirs, strict=True):
            np.testing.assert_array_equal(mine.astype(other.dtype), other)
        for key in (key for key in their_info if not key.startswith("_")):
            mask = their_info[f"_{key}"]
            np.testing.assert_array_equal(our_info[f"_{key}"], mask)
            np.testing.assert_array_equal(our_info[key][mask], their_info[key][mask])
        ends += ours[2].sum()
    assert ends > 15


def test_a_reset_mask_restarts_only_its_environments():
    envs = gymnasium.make_vec("hevenv/Prius-v0", 2, cycle="udds")
    first, _ = envs.reset(seed=0)
    moved = envs.step(np.ones((2, 2)))[0]
    after, _ = envs.reset(options={"reset_mask": np.array([True, False])})
    np.testing.assert_array_equal(after, [first[0], moved[1]])


def test_a_seed_fixes_the_drive_and_another_seed_or_episode_changes_it():
    env = gymnasium.make("hevenv/Prius-v0")
    first, again, other = (episode(env, seed)[0] for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert len({first.size, other.size, env.reset()[1]["duration_s"]}) == 3


def test_alpha_and_ambient_are_drawn_from_their_ranges_and_observed():
    env = gymnasium.make("hevenv/PlugIn-v0", cycle=HOPS[0], alpha=(0.1, 0.3), ambient_k=(290, 320))
    observations, infos = zip(*(env.reset(seed=seed) for seed in range(100)), strict=True)
    for key, name, low, high in (
        ("alpha", "alpha", 0.1, 0.3),
        ("ambient_k", "temperature", 290, 320),
    ):
        drawn = np.array([info[key] for info in infos])
        seen = np.array(observations)[:, env.unwrapped.observation_names.index(name)]
        assert low <= drawn.min() < drawn.max() <= high
        assert np.ptp(drawn) > 0.9 * (high - low)
        assert np.all(np.diff(seen[drawn.argsort()]) >= 0)
        assert np.ptp(seen) > 0.1


def test_the_preview_is_the_coming_demand_and_ends_in_zeros():
    env = gymnasium.make("hevenv/Prius-v0", cycle=HOPS[0], preview_s=7)
    first, _ = env.reset()
    later = [env.step([0, 0])[0][2] for _ in range(5)]
    np.testing.assert_array_equal(first[7:], [*later, 0, 0])
    assert np.count_nonzero(later) == 4


@engine_cars_only
def test_mo_gymnasium_weights_give_the_scalar_reward(vehicle, short_drive):
    arguments = {"vehicle": vehicle, "cycle": short_drive, "alpha": 0.2}
    env = MORecordEpisodeStatistics(
        mo_gymnasium.make("hevenv/Hybrid-v0", vector_reward=True, **arguments)
    )
    vectors, infos = episode(env)
    scalars, _ = episode(gymnasium.make("hevenv/Hybrid-v0", **arguments))
    assert all(vector in env.unwrapped.reward_space for vector in vectors)
    assert infos[-1]["episode"]["r"][1] == pytest.approx(
        (-1000 * 20_000 / 4 if vehicle.name == "bus" else -3e6)
        * sum(info["wear"] + info["shortfall_wear"] for info in infos),
        rel=1e-4,
    )
    np.testing.assert_allclose(
        episode(LinearReward(env, np.array([1, 0.2])))[0], scalars, atol=1e-9
    )


def test_a_frame_shows_the_episode_so_far():
    env = gymnasium.make("hevenv/Prius-v0", cycle=HOPS[1], render_mode="rgb_array")
    env.reset()
    before = env.render()
    for _ in range(5):
        env.step([1, -0.5])
    assert (before.shape, before.dtype) == ((480, 640, 3), np.uint8)
    assert np.any(env.render() != before)


@pytest.mark.parametrize("context", ["spawn", "fork"])
def test_workers_in_other_processes_give_the_same_steps(context):
    from baselines import Dp, evaluate, tasks_for

    if context not in multiprocessing.get_all_start_methods():
        pytest.skip(f"needs {context}")
    evaluate(Dp(), tasks_for("prius", HOPS, [0, 1]))  # our threads have run before the fork
    away = gymnasium.make_vec("hevenv:hevenv/Prius-v0", 2, "async", {"context": context})
    here = gymnasium.make_vec("hevenv/Prius-v0", 2)
    for envs in (away, here):
        envs.reset(seed=5)
    for _ in range(30):
        np.testing.assert_array_equal(away.step(np.ones((2, 2)))[1], here.step(np.ones((2, 2)))[1])
    away.close()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vehicle": "tesla"}, "choose from prius, multimode, plugin"),
        ({"cycle": "ftp"}, "udds, hwfet"),
        ({"cycle": []}, "empty list"),
        ({"alpha": -0.1}, "0 or more"),
        ({"alpha": float("nan")}, "finite"),
        ({"alpha": (0.5, 0.1)}, r"range \(low, high\)"),
        ({"action": "torque"}, "choose from power, costate, direct"),
        ({"preview_s": 1.5}, "whole number from 0"),
        ({"ambient_k": 25}, "ambient_k"),
        ({"alhpa": 0.1}, "unexpected keyword argument 'alhpa'; choose from"),
        ({"settings": {"battery.soc_start": 0.9}}, "0.4 to 0.8"),
    ],
)
@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_bad_arguments_get_one_line(make, arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        make("hevenv/Hybrid-v0", **arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("bad", [[np.nan, 0], [0, np.inf], [0], [0, 0, 0], "go", None])
def test_a_bad_action_raises_and_moves_nothing(bad):
    env, twin = (gymnasium.make("hevenv/Prius-v0", cycle=HOPS[0]) for _ in range(2))
    env.reset(), twin.reset()
    with pytest.raises(
        InputError, match=r"2 finite numbers from -1 to 1 \(engine, battery_power\)"
    ):
        env.step(bad)
    assert env.step([1, 0])[4] == twin.step([1, 0])[4]


def test_stepping_after_the_end_asks_for_a_reset():
    env = gymnasium.make("hevenv/Prius-v0", cycle=HOPS[0])
    episode(env)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])


def test_importing_and_stepping_loads_no_heavy_library():
    code = (
        "import sys, gymnasium, hevenv; env = gymnasium.make('hevenv/Prius-v0'); env.reset(); "
        "env.step([0, 0]); print({'torch', 'cvxpy', 'matplotlib', 'plotly'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_step_limit_truncates_the_native_batch_as_it_does_gymnasiums_own():
    native, plain = (
        gymnasium.make_vec("hevenv/Prius-v0", 4, mode, cycle=[*HOPS, "train"], max_episode_steps=5)
        for mode in ("vector_entry_point", "sync")
    )
    for envs in (native, plain):
        envs.reset(seed=2)
    truncations = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (40, 4, 2)):
        ours, theirs = native.step(actions), plain.step(actions)
        np.testing.assert_equal(ours[:4], theirs[:4])
        truncations += ours[3].sum()
    assert truncations > 4


def test_mo_gymnasium_sums_the_native_batchs_vector_rewards():
    from mo_gymnasium.wrappers.vector import MORecordEpisodeStatistics

    envs = gymnasium.make_vec("hevenv/Prius-v0", 3, cycle=HOPS[1], vector_reward=True)
    envs, total, ended = MORecordEpisodeStatistics(envs), 0.0, [False]
    envs.reset(seed=0)
    while not all(ended):
        _, rewards, ended, _, infos = envs.step(np.full((3, 2), 0.3))
        total += rewards
    np.testing.assert_allclose(infos["episode"]["r"], total, rtol=1e-5)
