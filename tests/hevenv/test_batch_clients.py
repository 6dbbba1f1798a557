import gymnasium
import numpy as np
import pytest
from moviepy import VideoFileClip

from cycles import Cycle
from hevenv import HybridEnv, InputError

HOP = Cycle([0, 2, 4, 2, 0])


def batches(**arguments):
    return [
        gymnasium.make_vec("hevenv/Prius-v0", 2, mode, cycle=HOP, alpha=(0, 1), **arguments)
        for mode in ("vector_entry_point", "sync")
    ]


def test_a_batch_draws_what_separate_environments_draw():
    pictures = []
    for envs in batches(render_mode="rgb_array"):
        envs.reset(seed=0)
        for _ in range(7):  # into the next episode
            envs.step(np.array([[1, 0], [-1, 0]], np.float32))
        pictures.append(envs.call("render"))
    np.testing.assert_array_equal(*pictures)
    assert np.any(pictures[0][0] != pictures[0][1])


def test_gymnasium_records_a_video_of_a_batch(tmp_path):
    envs = gymnasium.make_vec("hevenv/Prius-v0", 2, cycle=HOP, render_mode="rgb_array")
    envs = gymnasium.wrappers.vector.RecordVideo(envs, str(tmp_path / "videos"))
    envs.reset(seed=0)
    for _ in range(4):
        envs.step(envs.action_space.sample())
    envs.close()
    (file,) = (tmp_path / "videos").glob("*.mp4")
    with VideoFileClip(file) as video:
        assert (np.prod(video.size), video.n_frames >= 4) == (2 * 640 * 480, True)


def test_call_answers_as_separate_environments_do():
    answers = []
    for envs in batches():
        envs.reset(seed=0)
        alphas = [task.alpha for task in envs.call("task")]
        envs.call("set_wrapper_attr", "alpha", 0.3)
        names = ("observation_space", "action_names", "render")
        answers.append([alphas, envs.call("get_wrapper_attr", "alpha"), *map(envs.call, names)])
    assert answers[0] == answers[1]


@pytest.mark.parametrize("name", ["step", "snapshot"])
def test_call_says_what_a_batch_cannot_do(name):
    with pytest.raises(AttributeError, match="sync"):
        batches()[0].call(name)


def test_get_attr_gives_a_method_and_does_not_call_it():
    envs = batches(render_mode="rgb_array")[0]
    assert envs.get_attr("render") == (envs.render,) * 2
    assert envs.get_attr("step") == (envs.step,) * 2


def test_one_dict_may_hold_the_arguments():
    env = HybridEnv({"vehicle": "ioniq", "action": "costate"}, preview_s=3)
    assert (env.vehicle.name, env.action_mode, env.preview_s) == ("ioniq", "costate", 3)
    assert HybridEnv({}).vehicle.name == "prius"
    with pytest.raises(InputError, match="'alpah'"):
        HybridEnv({"alpah": 0})
