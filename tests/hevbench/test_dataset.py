import minari
import numpy as np
import pytest

import hevbench
from agents import load_agent
from hevenv import InputError


def episodes_in(folder):
    return list(minari.MinariDataset(folder / "data"))


@pytest.mark.parametrize(
    ("controller", "action", "noise"),
    [("dp", "power", 0), ("dp", "direct", 0.1), ("a-ecms", "costate", 0), ("ppo", "costate", 0)],
)
def test_replaying_a_dataset_gives_its_rewards(
    controller, action, noise, command, quick_vehicle_file, tmp_path, monkeypatch
):
    options = f"--controller {controller} --action {action} --noise {noise} --episodes 2 --jobs 1"
    assert command("dataset", "--vehicle", quick_vehicle_file, *options.split())[0] == 0
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    stored = minari.load_dataset(f"quick-{controller}-v0")
    env, returns = stored.recover_environment(), []
    for episode, about in zip(stored, stored.storage.get_episode_metadata(range(2)), strict=True):
        np.testing.assert_array_equal(
            env.reset(seed=int(about["seed"]))[0], episode.observations[0]
        )
        assert [env.step(each)[1] for each in episode.actions] == episode.rewards.tolist()
        returns.append(episode.rewards.sum())
    normalised = minari.get_normalized_score(stored, np.mean(returns))
    assert (
        normalised < 0.999
        if noise
        else normalised == pytest.approx(1, abs=1e-4 if controller == "dp" else 0.1)
    )


def test_a_seed_repeats_on_any_number_of_cores_and_nothing_is_overwritten(
    quick_vehicle_file, tmp_path
):
    def record(name, **more):
        folder = hevbench.dataset(
            tmp_path / name, quick_vehicle_file, "rule", episodes=2, noise=0.1, **more
        )
        return [episode.actions.tolist() for episode in episodes_in(folder)]

    assert record("a", jobs=1) == record("b", jobs=2) != record("c", jobs=1, seed=1)
    with pytest.raises(InputError, match="exists already"):
        record("a")
    with pytest.raises(InputError, match="costate actions cannot express rule"):
        record("d", jobs=1, action="costate")


@pytest.mark.parametrize(
    ("name", "arguments"), [("ppo-preview", {}), ("ppo-route", {"route_error": 0.3})]
)
def test_an_agents_actions_follow_from_the_recorded_observations(name, arguments, tmp_path):
    folder = hevbench.dataset(
        tmp_path, "prius", name, episodes=1, jobs=1, cycle="us06", **arguments
    )
    (episode,) = episodes_in(folder)
    np.testing.assert_allclose(
        load_agent(name).act(episode.observations[:-1]), episode.actions, atol=1e-4
    )


def test_a_planner_is_recorded_with_what_it_knows_and_feels_the_maps_error(tmp_path, short_drive):
    def record(name, **more):
        out = tmp_path / f"{len(list(tmp_path.iterdir()))}"
        folder = hevbench.dataset(out, "prius", name, episodes=1, jobs=1, cycle=short_drive, **more)
        return episodes_in(folder)[0]

    assert record("mpc-3s").observations.shape[1] == 7 + 3
    with pytest.warns(UserWarning, match="acts on preview_s=3"):
        assert record("mpc-3s", preview_s=0).observations.shape[1] == 7
    assert record("route-ecms").rewards.sum() != record("route-ecms", route_error=0.5).rewards.sum()


def test_a_time_limit_cuts_episodes_and_vector_rewards_are_stored(tmp_path, short_drive):
    arguments = {"cycle": short_drive, "max_episode_steps": 50, "vector_reward": True}
    folder = hevbench.dataset(tmp_path, episodes=1, jobs=1, **arguments)
    stored = minari.MinariDataset(folder / "data")
    (episode,), env = stored, stored.recover_environment()
    env.reset(seed=int(next(iter(stored.storage.get_episode_metadata([0])))["seed"]))
    _, rewards, terminations, truncations, _ = zip(*map(env.step, episode.actions), strict=True)
    assert episode.rewards.shape == (50, 2)
    np.testing.assert_array_equal(episode.rewards, rewards)
    np.testing.assert_array_equal(
        [episode.terminations, episode.truncations], [terminations, truncations]
    )
    assert truncations[-1]
